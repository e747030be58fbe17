"""What a campaign says about one keyword: its click chance G_k and prices (1), its allowed bids, and its traffic.

Only the parameters of the model's classes are read. Every formula is worked out here a second time.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Sequence
from typing import TypeAlias

from bidopt.model import BetaPosition, Campaign, Keyword, Logistic, SecondPrice, Tabulated

KeywordLike: TypeAlias = Keyword | str | int
Law: TypeAlias = list[tuple[float, float]]  # (outcome, probability)

SLACK = 1e-9  # relative; a bid of 0.3 fits a budget of 0.7 - 0.4, which is a little less in binary


def find(campaign: Campaign, keyword: KeywordLike) -> Keyword:
    return keyword if isinstance(keyword, Keyword) else campaign.keywords[campaign.index(keyword)]


def _polyline(xs: Sequence[float], ys: Sequence[float], x: float) -> float:
    """Straight lines from (0, 0) through the points, flat after the last. x is above 0."""
    i = bisect_left(xs, x)
    if i == len(xs):
        return ys[-1]
    x0, y0 = (xs[i - 1], ys[i - 1]) if i else (0.0, 0.0)
    return y0 + (ys[i] - y0) * (x - x0) / (xs[i] - x0)


def _beaten_rivals(curve: SecondPrice, bid: float) -> Law:
    return [rival for rival in zip(curve.prices, curve.weights, strict=True) if rival[0] <= bid * (1 + SLACK)]


def _discounts(keyword: Keyword) -> Law:
    """H_k, the law of the ratio R of the price paid to the bid."""
    return (
        [(1.0, 1.0)] if keyword.price is None else list(zip(keyword.price.ratios, keyword.price.weights, strict=True))
    )


def click_chance(keyword: Keyword, bid: float) -> float:
    """G_k(b). A bid of 0 stays out."""
    curve = keyword.curve
    if bid == 0:
        return 0.0
    if isinstance(curve, BetaPosition):  # the formula after (35)
        a, m = curve.competition, curve.decay
        return math.exp(math.lgamma(a + bid) - math.lgamma(bid) + math.lgamma(m + bid) - math.lgamma(m + a + bid))
    if isinstance(curve, Logistic):
        exponent = curve.steepness * (math.log(curve.midpoint) - math.log(bid))
        return curve.ceiling / (1 + math.exp(min(exponent, 700)))  # exp overflows a little further on
    if isinstance(curve, SecondPrice):
        return sum(chance for _, chance in _beaten_rivals(curve, bid))
    if isinstance(curve, Tabulated):
        return _polyline(curve.bids, curve.probabilities, bid)
    return float(curve(bid))


def price_law(keyword: Keyword, bid: float) -> Law:
    """The price paid for a click won at this bid: R * b in the paper."""
    curve = keyword.curve
    prices = [(bid, 1.0)]
    if isinstance(curve, SecondPrice) and bid > 0 and (rivals := _beaten_rivals(curve, bid)):
        win = click_chance(keyword, bid)
        prices = [(price, chance / win) for price, chance in rivals]
    elif isinstance(curve, Tabulated) and curve.prices is not None and bid > 0:
        prices = [(_polyline(curve.bids, curve.prices, bid), 1.0)]
    return [(ratio * price, p * q) for price, p in prices for ratio, q in _discounts(keyword)]


def corners(keyword: Keyword) -> tuple[float, ...]:
    """The bids at which G_k jumps or bends. It is flat after the last."""
    curve = keyword.curve
    if isinstance(curve, SecondPrice):
        return curve.prices
    return curve.bids if isinstance(curve, Tabulated) else ()


def bid_limits(campaign: Campaign, keyword: Keyword) -> tuple[float, float]:
    """The lowest and highest bid allowed, apart from 0. A keyword's own limits narrow the campaign's."""
    highest = min((limit for limit in (campaign.max_bid, keyword.max_bid) if limit is not None), default=math.inf)
    return max(campaign.min_bid, keyword.min_bid or 0.0), highest


def highest_useful_bid(campaign: Campaign, keyword: Keyword) -> float:
    """No higher bid does better, at any budget. It is infinite if clicks cost nothing and G_k rises for ever."""
    if bends := corners(keyword):
        return bends[-1] or 1.0  # when every rival asks 0, any bid wins
    mean_discount = sum(ratio * chance for ratio, chance in _discounts(keyword))  # rho_k (2)
    cost = campaign.cost_weight * mean_discount
    return keyword.value / cost if cost else math.inf  # Remark 1


def traffic_profile(campaign: Campaign, keyword: Keyword) -> list[float]:
    """The keyword's query rate in each equal slice of the horizon, first slice first."""
    weights = keyword.traffic or campaign.traffic or (1.0,)
    mean = math.fsum(weights) / len(weights)
    return [keyword.rate * weight / mean for weight in weights]


def queries(campaign: Campaign, keyword: Keyword, horizon: float, less_left: float, more_left: float) -> float:
    """The mean number of queries while the time left falls from `more_left` to `less_left`: lambda_k * delta_T."""
    rates = traffic_profile(campaign, keyword)[::-1]  # time left runs against the clock
    edges = [i * horizon / len(rates) for i in range(len(rates) + 1)]
    return sum(rate * max(0.0, min(more_left, edges[i + 1]) - max(less_left, edges[i])) for i, rate in enumerate(rates))
