"""The numbers and names that each field of the model accepts."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from bidopt._text import shown
from bidopt.errors import InputError, LimitError

Floats: TypeAlias = NDArray[np.float64]
Numbers: TypeAlias = Iterable[float]
Where: TypeAlias = Callable[[int], str]
"""Says which keyword an index stands for, to begin an error message."""

MAX_KEYWORDS = 5_000_000
# A product or a ratio of several amounts in this range stays far inside the range of a double.
SMALLEST = 1e-30
LARGEST = 1e15
_NOT_NUMBERS = (str, bytes, bool, np.bool_, complex, np.complexfloating)


@dataclass(frozen=True, slots=True)
class Range:
    """The numbers from `low` to `high`, and 0 if `zero` is set."""

    low: float
    high: float
    zero: bool

    def number(self, value: Any, field: str) -> float:
        """Return `value` as a float in this range."""
        if type(value) is not float:
            value = as_float(value, field)
        if self.low <= value <= self.high or (self.zero and value == 0):
            return value + 0.0  # type: ignore[no-any-return]  # The sum turns -0.0 into 0.0.
        raise InputError(self.complaint(value, field))

    def numbers(self, values: Any, field: str) -> tuple[float, ...]:
        """Return one or more numbers in this range."""
        if isinstance(values, np.ndarray):
            values = values.tolist()
        if type(values) not in (list, tuple):
            if isinstance(values, str | bytes | Mapping | Set) or not isinstance(values, Iterable):
                raise InputError(f"{field} must be a list of numbers, not {shown(values)}")
            values = list(values)
        if not values:
            raise InputError(f"{field} must not be empty")
        all_floats = set(map(type, values)) == {float}
        if all_floats and self.low <= min(values) and max(values) <= self.high and not math.isnan(sum(values)):
            return tuple(values)
        return tuple([self.number(value, field) for value in values])

    def check(self, values: Floats, field: str, where: Where, only: NDArray[np.bool_] | None = None) -> None:
        """Check an array with a row for each keyword, or those of its entries that `only` selects."""
        if values.size == 0:
            return
        if only is None and self.low <= values.min() and values.max() <= self.high:
            return
        good = (values >= self.low) & (values <= self.high)
        if self.zero:
            good |= values == 0
        if only is not None:
            good |= ~only
        if not good.all():
            first = np.unravel_index(good.argmin(), good.shape)
            raise InputError(f"{where(int(first[0]))}: {self.complaint(float(values[first]), field)}")

    def complaint(self, value: float, field: str) -> str:
        """Say what is wrong with a value outside this range."""
        if not math.isfinite(value):
            rule = "a finite number"
        elif value > self.high:
            rule = f"at most {self.high:g}"
        elif value <= 0:
            rule = "0 or more" if self.zero else "above 0"
        else:
            rule = f"{'0 or ' if self.zero else ''}at least {self.low:g}"
        return f"{field} must be {rule}, not {value!r}"


AMOUNT = Range(SMALLEST, LARGEST, zero=True)
POSITIVE = Range(SMALLEST, LARGEST, zero=False)
CHANCE = Range(0.0, 1.0, zero=True)
EXPONENT = Range(1e-6, 1e4, zero=False)
RATIO = Range(1e-9, 1.0, zero=False)
WEIGHT = Range(0.0, 1e100, zero=True)


def as_float(value: Any, field: str) -> float:
    """Return any kind of real number as a float."""
    if not isinstance(value, _NOT_NUMBERS) and not getattr(value, "ndim", 0):
        try:
            return float(value)
        except OverflowError:
            return math.inf
        except (TypeError, ValueError):
            pass
    raise InputError(f"{field} must be a number, not {shown(value)}")


def first_tick(bid: float, tick: float) -> int:
    """The fewest ticks, at least one, that reach `bid`. A bid within rounding of a tick counts as on it."""
    return max(1, math.ceil(bid / tick * (1 - 1e-15) - 1e-9))


def last_tick(bid: float, tick: float) -> int:
    """The most ticks that do not pass `bid`."""
    return math.floor(bid / tick * (1 + 1e-15) + 1e-9)


def keyword_label(name: object) -> str:
    """Name a keyword in an error message."""
    return f"keyword {shown(name)}"


def check_name(name: object) -> str:
    """Return a keyword's name as plain text."""
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"a keyword's name must be text that is not blank, not {shown(name)}")
    return name if type(name) is str else "".join(name)


def check_count(count: int) -> None:
    """Refuse a campaign with no keywords or too many."""
    if count == 0:
        raise InputError("keywords is empty: a campaign needs at least one keyword")
    if count > MAX_KEYWORDS:
        raise LimitError(f"a campaign can have at most {MAX_KEYWORDS:,} keywords")


def check_distinct(names: Sequence[str], where: Where | None = None) -> None:
    """Refuse duplicate names."""
    hashes = np.sort(np.fromiter(map(hash, names), np.int64, len(names)))  # Quicker than filling a set.
    if (hashes[1:] != hashes[:-1]).all():
        return
    seen = set()
    for index, name in enumerate(names):
        if name in seen:
            label = where(index) if where else keyword_label(name)
            raise InputError(f"{label}: duplicate name; every keyword needs a name of its own")
        seen.add(name)


def check_same_length(first: Sequence[float], first_field: str, second: Sequence[float], second_field: str) -> None:
    """Refuse two lists that should pair up and do not."""
    if len(first) != len(second):
        raise InputError(
            f"{first_field} and {second_field} must have the same length, not {len(first)} and {len(second)}"
        )


def scaled(weights: tuple[float, ...], total: float, field: str) -> tuple[float, ...]:
    """Scale weights to add up to `total`. Weights that already do are kept to the last bit, so files round-trip."""
    found = math.fsum(weights)
    if found == 0:
        raise InputError(f"{field} must not be all zero")
    if abs(found - total) <= 1e-12 * total:
        return weights
    return tuple([weight / found * total for weight in weights])


def law(points: tuple[float, ...], weights: Any, field: str) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Return a discrete law as sorted, distinct points and positive weights that add up to 1."""
    if weights is None:
        if list(points) == sorted(set(points)):
            return points, (1 / len(points),) * len(points)
        weights = (1.0,) * len(points)
    weights = WEIGHT.numbers(weights, "weights")
    check_same_length(points, field, weights, "weights")
    merged: dict[float, float] = {}
    for point, weight in sorted(zip(points, scaled(weights, 1.0, "weights"), strict=True)):
        if weight > 0:
            merged[point] = min(merged.get(point, 0.0) + weight, 1.0)
    return tuple(merged), tuple(merged.values())
