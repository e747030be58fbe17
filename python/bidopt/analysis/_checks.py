"""Arguments that several analyses take."""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from bidopt._text import shown
from bidopt.errors import InputError, LimitError
from bidopt.model import Campaign
from bidopt.model.checks import AMOUNT

Progress: TypeAlias = Callable[[float], object] | None

MAX_DAYS = 10_000_000


def whole_number(value: Any, field: str, lowest: int) -> int:
    """Return any kind of integer, `lowest` or more, as an int."""
    try:
        number = operator.index(value)
    except TypeError:
        number = None
    if number is None or isinstance(value, bool) or number < lowest:
        raise InputError(f"{field} must be a whole number, {lowest} or more, not {shown(value)}")
    return number


def check_days(days: Any, fewest: int) -> int:
    """Return a number of days to simulate."""
    count = whole_number(days, "days", fewest)
    if count > MAX_DAYS:
        raise LimitError(f"days can be at most {MAX_DAYS:,}")
    return count


def check_seed(seed: Any) -> int:
    """Return a seed that fits 64 bits."""
    number = whole_number(seed, "seed", 0)
    if number >> 64:
        raise InputError("seed must be below 2**64")
    return number


def check_campaign(campaign: object, field: str) -> Campaign:
    """Return `campaign` if it is one."""
    if not isinstance(campaign, Campaign):
        raise InputError(f"{field} must be a Campaign, not a {type(campaign).__name__}")
    return campaign


def within(given: float | None, solved: float, field: str) -> float:
    """Return a budget or a horizon that a policy covers: by default the one it was solved for."""
    amount = solved if given is None else AMOUNT.number(given, field)
    if amount > solved:
        raise InputError(f"{field} {amount!r} is more than the {solved!r} that the policy was solved for")
    return amount


def check_progress(progress: object) -> None:
    """Refuse a `progress=` that cannot be called."""
    if progress is not None and not callable(progress):
        raise InputError(f"progress must be a function of the fraction done, not {shown(progress)}")


def stage(progress: Progress, index: int, count: int) -> Progress:
    """The `progress=` of one of `count` equal stages of a job."""
    return None if progress is None else lambda fraction: progress((index + fraction) / count)
