"""What a campaign expects from standing bids."""

from typing import Any

import numpy as np

from bidopt.model import Campaign
from bidopt.model.checks import Floats
from bidopt.model.columns import LOGISTIC, SECOND_PRICE, TABULATED, Columns


def outcomes(campaign: Campaign, bids: Floats, keywords: Any = None) -> tuple[Floats, Floats]:
    """Clicks and cost a day, at mean traffic, for one bid on each keyword, or on each of the indices `keywords`."""
    columns = campaign._columns
    keywords = np.arange(len(campaign)) if keywords is None else keywords
    kinds, entered = columns.kind[keywords], bids > 0
    chances, prices = np.zeros(len(bids)), bids.copy()

    rows = entered & (kinds == LOGISTIC)
    ceiling, midpoint, steepness = columns.params[keywords[rows]].T
    chances[rows] = ceiling * np.exp(-np.logaddexp(0, steepness * np.log(midpoint / bids[rows])))
    rows = entered & (kinds == TABULATED)
    chances[rows], prices[rows] = _interpolate(columns, keywords[rows], bids[rows])
    for row in np.flatnonzero(entered & (kinds != LOGISTIC) & (kinds != TABULATED)):  # No export gives these.
        index = keywords[row]
        chances[row] = campaign.keywords[index].curve(bids[row])
        if kinds[row] == SECOND_PRICE and chances[row]:
            points = slice(*columns.point_start[index : index + 2])
            rivals = columns.point_price[points]
            prices[row] = np.average(rivals, weights=columns.point_chance[points] * (rivals <= bids[row]))

    ratios = np.add.reduceat(columns.law_ratio * columns.law_weight, columns.law_start[:-1])
    clicks = columns.rate[keywords] * chances
    return clicks, clicks * prices * ratios[columns.law[keywords]]


def _interpolate(columns: Columns, keywords: Any, bids: Floats) -> tuple[Floats, Floats]:
    """Each keyword's table at its bid, by a bisection of all the tables at once."""
    first = columns.point_start[keywords]
    low, high = first, columns.point_start[keywords + 1] - 1
    while (low < high).any():
        middle = (low + high) // 2
        above = (columns.point_bid[middle] < bids) & (low < high)
        low, high = np.where(above, middle + 1, low), np.where(above, high, middle)

    def segment(values: Floats) -> tuple[Floats, Floats]:
        before = np.where(high > first, values[high - 1], 0.0)
        return before, values[high] - before

    start, width = segment(columns.point_bid)
    part = np.minimum((bids - start) / width, 1.0)
    (chance, more), (price, dearer) = segment(columns.point_chance), segment(columns.point_price)
    return chance + part * more, price + part * dearer


class Traffic:
    """A campaign's traffic over a horizon. Keywords with their own profiles count by their rates."""

    def __init__(self, campaign: Campaign, horizon: float) -> None:
        columns = campaign._columns
        profile = columns.traffic
        if columns.profiles.size and columns.rate.any():
            profile = columns.rate @ columns.profiles / columns.rate.sum()
        self._times = np.linspace(0, horizon, len(profile) + 1)
        self._totals = np.append(0.0, np.cumsum(profile)) * horizon / len(profile)

    def between(self, start: float, end: float) -> float:
        """The traffic between two times since the start, in days of mean traffic. There is none past the horizon."""
        first, last = np.interp((start, end), self._times, self._totals)
        return max(float(last - first), 0.0)
