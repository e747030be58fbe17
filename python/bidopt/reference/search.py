"""The "one-dimensional numerical optimization algorithm" of Fig. 1, for an objective that may have several peaks."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from decimal import Decimal

from bidopt.reference.auction import SLACK

_GOLDEN = (math.sqrt(5) - 1) / 2
_EVEN_POINTS = 48
_HALVINGS = 30  # also try high / 2, high / 4, ...: the best bid can be a tiny share of the range


def ticks(low: float, high: float, tick: float) -> list[float]:
    """Every positive whole number of ticks in [low, high]."""
    first = max(1, math.ceil(low / tick * (1 - SLACK)))
    top, bottom = Decimal(repr(tick)).as_integer_ratio()  # so that 3 ticks of 0.1 are 0.3
    return [n * top / bottom for n in range(first, math.floor(high / tick * (1 + SLACK)) + 1)]


def _golden_section(objective: Callable[[float], float], low: float, high: float) -> float:
    left, right = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
    at_left, at_right = objective(left), objective(right)
    for _ in range(40):  # leaves 4e-9 of the interval
        if at_left >= at_right:
            high, right, at_right = right, left, at_left
            left = high - _GOLDEN * (high - low)
            at_left = objective(left)
        else:
            low, left, at_left = left, right, at_right
            right = low + _GOLDEN * (high - low)
            at_right = objective(right)
    return left


def peaks(objective: Callable[[float], float], low: float, high: float, corners: Iterable[float]) -> list[float]:
    """Scan [low, high], and refine around every point that stands above its neighbours. Returns bids, ascending."""
    even = [low + (high - low) * i / _EVEN_POINTS for i in range(_EVEN_POINTS)]
    halves = [high / 2**i for i in range(_HALVINGS)]
    bids = sorted({bid for bid in (*even, *halves, *corners) if low <= bid <= high})
    gains = [-math.inf, *map(objective, bids), -math.inf]
    found = []
    for i, bid in enumerate(bids):
        if gains[i] < gains[i + 1] >= gains[i + 2]:
            found += [bid, _golden_section(objective, bids[max(i - 1, 0)], bids[min(i + 1, len(bids) - 1)])]
    return sorted(found)
