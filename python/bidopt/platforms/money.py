"""Currencies, and bids as whole numbers of ticks."""

import math
import re
from decimal import Decimal

from bidopt._text import shown
from bidopt.errors import InputError

# Bids in these are whole units. Where a platform would take a finer step, a whole unit is still a valid bid.
_WHOLE_UNITS = frozenset({"CLP", "COP", "HUF", "IDR", "ISK", "JPY", "KRW", "PYG", "TWD", "UGX", "VND", "XAF", "XOF"})
CENT = 0.01


def currency_code(text: object, where: str) -> str:
    """Check an ISO 4217 code."""
    if not isinstance(text, str) or not re.fullmatch(r"[A-Za-z]{3}", text):
        raise InputError(f"{where} must be a three-letter currency code such as USD, not {shown(text)}")
    return text.upper()


def one_currency(codes: set[str], where: str) -> str | None:
    """The only currency among these, if there is any."""
    if len(codes) > 1:
        raise InputError(f"{where}: amounts are in {' and '.join(sorted(codes)[:5])}; fit each currency on its own")
    return next(iter(codes), None)


def currency_tick(currency: str | None) -> float:
    """The step between bids."""
    return 1.0 if currency in _WHOLE_UNITS else CENT


def ticks_up(amount: float, tick: float) -> int:
    """The fewest ticks that reach an amount, forgiving its rounding error."""
    return math.ceil(amount / tick - 1e-6)


def ticks_down(amount: float, tick: float) -> int:
    """The most ticks within an amount, forgiving its rounding error."""
    return math.floor(amount / tick + 1e-6)


def exact(ticks: int, tick: float) -> Decimal:
    """A whole number of ticks without binary rounding: 201 cents are 2.01, where 201 * 0.01 is not."""
    return ticks * Decimal(int(tick) if tick % 1 == 0 else repr(tick))


def round_up(amount: float, tick: float) -> float:
    """The lowest whole number of ticks, one at least, that reaches an amount."""
    return round(max(1, ticks_up(amount, tick)) * tick, 12)
