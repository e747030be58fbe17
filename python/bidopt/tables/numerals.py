"""Reading numbers before it is known whether the file's decimal mark is a point or a comma.

Each cell gives a value and a style. `1.5` and `1,234.5` prove that the mark is a point. `1.234` proves nothing: its
value is given as 1.234, and is a thousand times that if the file turns out to use decimal commas.
"""

import math
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bidopt.tables.cells import Cells, Offsets

NEUTRAL, POINT, COMMA, MAYBE_POINT, MAYBE_COMMA, INVALID = range(6)

_BLANKS = frozenset({"", "-", "--", "\u2013", "\u2014"})
_WIDE = {0xFF01 + offset: 0x21 + offset for offset in range(94)}
_TIDY = _WIDE | str.maketrans("\u2212\u2013\u00a0\u202f\u2009\u2019", "--   '")
_CURRENCY = r"(?:[A-Z]{0,3}[$¢£¤¥\u20a0-\u20bf\u0e3f\uffe5円元]|[A-Z]{3}|kr\.?|zł|Kč|Ft|Rp|Rs\.?|Fr\.)"
_NUMBER = re.compile(
    rf"'?(?P<sign>[-+]?) ?(?:{_CURRENCY} ?(?P<inner_sign>-?))?(?P<digits>[0-9.,](?:[0-9.,' ]*[0-9.,])?)"
    rf"(?P<exponent>[eE][-+]?[0-9]{{1,3}})? ?(?:(?P<percent>%)|{_CURRENCY})?"
)
_GROUPED = re.compile(r"[1-9][0-9]{0,2}(?P<mark>[.,' ])(?:(?:[0-9]{3}(?P=mark))*|(?:[0-9]{2},)+)[0-9]{3}")
_DECIMAL = re.compile(r"(?P<whole>.*?)(?:(?P<mark>[.,])(?P<fraction>[0-9]*))?")
_LONGEST = 400
_WIDEST_PLAIN = 24
_POWERS = np.array([float(10**power) for power in range(_WIDEST_PLAIN + 1)])
_ROWS_AT_ONCE = 16_000


def parse_cell(text: str) -> tuple[float, int]:
    """The value and style of one cell. A blank is NaN."""
    if text in _BLANKS:
        return math.nan, NEUTRAL
    if text.startswith('="') and text.endswith('"'):
        text = text[2:-1]
    if text.startswith("(") and text.endswith(")"):  # An accountant's minus.
        text = "-" + text[1:-1]
    match = _NUMBER.fullmatch(" ".join(text.translate(_TIDY).split())) if len(text) <= _LONGEST else None
    if not match:
        return math.nan, INVALID
    digits, style = _plain_digits(match["digits"], bool(match["exponent"]))
    if style == INVALID:
        return math.nan, INVALID
    exponent = int(match["exponent"][1:]) if match["exponent"] else 0
    value = float(f"{digits}e{exponent - 2 if match['percent'] else exponent}")
    if not math.isfinite(value):
        return math.nan, INVALID
    return -value if "-" in (match["sign"], match["inner_sign"]) else value, style


def _plain_digits(digits: str, has_exponent: bool) -> tuple[str, int]:
    if not has_exponent and (grouped := _GROUPED.fullmatch(digits)):
        mark = grouped["mark"]
        if mark in ".," and digits.count(mark) == 1 and digits.replace(mark, "").isdigit():
            return digits.replace(",", "."), MAYBE_POINT if mark == "." else MAYBE_COMMA
        return re.sub(r"\D", "", digits), {".": COMMA, ",": POINT}.get(mark, NEUTRAL)
    parts = _DECIMAL.fullmatch(digits)
    assert parts
    whole, mark, fraction = parts["whole"], parts["mark"], parts["fraction"] or ""
    if not (whole.isdigit() or (not whole and fraction)):
        if not _GROUPED.fullmatch(whole) or (mark and mark in whole):
            return "", INVALID
        whole = re.sub(r"\D", "", whole)
    return f"{whole}.{fraction}", {".": POINT, ",": COMMA}.get(mark, NEUTRAL)


def parse_columns(
    cells: Cells, columns: Sequence[int], clean: Callable[[str], str] | None = None
) -> tuple[NDArray[np.float64], NDArray[np.uint8]]:
    """The value and style of every cell, as [column, row]. `clean` rewrites the cells that are not bare numerals."""
    shape = len(columns), len(cells.first)
    values, styles = np.empty(shape), np.empty(shape, np.uint8)
    for at in range(0, shape[1], _ROWS_AT_ONCE):  # Rows outermost, so that their text is read from the cache.
        rows = slice(at, at + _ROWS_AT_ONCE)
        block = cells.select(rows)
        for index, column in enumerate(columns):
            values[index, rows], styles[index, rows] = _parse_bare(cells.bytes, *block.spans(column))
    for index, column in enumerate(columns):
        others = np.flatnonzero(styles[index] == INVALID)
        texts = cells.strings(*cells.select(others).spans(column))
        parsed = {text: parse_cell(clean(text).strip() if clean else text) for text in set(texts)}
        values[index, others] = [parsed[text][0] for text in texts]
        styles[index, others] = [parsed[text][1] for text in texts]
    return values, styles


def _windows(data: NDArray[np.uint8], starts: Offsets, width: int) -> NDArray[np.uint8]:
    """The `width` bytes from each start, as [place, row]."""
    if starts.max() + width > len(data):
        first = starts.min()
        data, starts = np.concatenate([data[first:], np.zeros(width, np.uint8)]), starts - first
    overlapping: Any = np.ndarray(len(data) - width + 1, f"V{width}", data.data, strides=(1,))
    return np.ascontiguousarray(overlapping[starts].view(np.uint8).reshape(-1, width).T)


def _parse_bare(data: NDArray[np.uint8], starts: Offsets, lengths: Offsets) -> tuple[Any, Any]:
    """`parse_cell` for empty cells and for digits with at most one mark, all at once. The rest are INVALID."""
    width = min(_WIDEST_PLAIN, max(8, -(-int(lengths.max()) // 8) * 8))
    place = np.arange(width, dtype=np.uint8)[:, None]
    size = np.minimum(lengths, 255).astype(np.uint8)
    chars = _windows(data, starts, width)
    chars *= place < size
    digits = chars - np.uint8(ord("0"))
    is_digit, is_point, is_comma = digits < 10, chars == ord("."), chars == ord(",")
    count, points, commas = (
        flags.view(np.uint8).sum(axis=0, dtype=np.uint8) for flags in (is_digit, is_point, is_comma)
    )
    marks = points + commas
    whole = ((is_point | is_comma) * place).sum(axis=0, dtype=np.uint8)
    decimals = (count - whole) * (marks == 1)

    # Join neighbouring digits in pairs, fours and eights. Any other place adds 0 and multiplies by 1.
    value: Any = digits * is_digit
    scale: Any = is_digit * np.uint8(9) + np.uint8(1)
    for dtype in (np.uint8, np.uint16, np.uint32):
        right = scale[1::2].astype(dtype, copy=False)
        value, scale = value[0::2] * right + value[1::2], scale[0::2] * right
    mantissa, rough = value[0].astype(np.uint64), value[0].astype(np.float64)
    for part in range(1, len(value)):
        mantissa, rough = mantissa * scale[part] + value[part], rough * scale[part]

    bare = (count + marks == size) & (count > 0) & (marks <= 1) & (decimals <= 20) & (rough < 1e18)
    values = _divide(mantissa.view(np.int64) * bare, _POWERS.take(decimals * bare))
    maybe = (decimals == 3) & (whole >= 1) & (whole <= 3) & (digits[0] != 0)
    styles = np.where(bare, points * POINT + commas * COMMA + maybe * np.uint8(MAYBE_POINT - POINT), INVALID)
    values[size == 0], styles[size == 0] = np.nan, NEUTRAL
    return values, styles


def _divide(mantissa: NDArray[np.int64], power: NDArray[np.float64]) -> NDArray[np.float64]:
    """The double nearest to mantissa / power, as `float` gives it, also where the mantissa has over 53 bits."""
    high = mantissa.astype(np.float64)
    quotient = high / power
    long = np.flatnonzero(mantissa > 2**53)
    if len(long):
        quotient[long] = _corrected(mantissa.take(long), high.take(long), power.take(long))
    return quotient


def _corrected(mantissa: NDArray[np.int64], high: NDArray[np.float64], power: NDArray[np.float64]) -> Any:
    quotient = high / power
    # Dekker's exact product gives the remainder, and with it the correction.
    product = quotient * power
    (q_high, q_low), (p_high, p_low) = _halves(quotient), _halves(power)
    lost = ((q_high * p_high - product) + q_high * p_low + q_low * p_high) + q_low * p_low
    remainder = (high - product) + (mantissa - high.astype(np.int64)) - lost
    return quotient + remainder / power


def _halves(x: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    spread = x * (2.0**27 + 1)
    high = spread - (spread - x)
    return high, x - high
