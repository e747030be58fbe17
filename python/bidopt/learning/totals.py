"""Draws of an account's totals, for intervals on what a set of bids will bring and on its gain over another."""

import math
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np

from bidopt._base.checks import Floats
from bidopt.account.observations import Integers
from bidopt.learning.evidence import Noise
from bidopt.learning.levels import Days
from bidopt.learning.numerics import sums
from bidopt.learning.values import Values

_DRAWS = 600
_STREAMS = 64  # Keywords share this many streams of random numbers, with random signs, so the work does not grow.
_SOURCES = 10
_Sources: TypeAlias = list[tuple[int, Floats, Floats | float]]


class Totals(NamedTuple):
    """An account's figures a day, one for each draw. `profit` is the value of the clicks less their cost."""

    spend: Floats
    clicks: Floats
    conversions: Floats
    revenue: Floats
    profit: Floats


class Keywords(NamedTuple):
    """Each keyword's clicks and cost at its bid, and the relative errors of its clicks and its price.

    Each error has a part from the curve's level, and one from its slope, whose sign is the side that the bid is on.
    """

    clicks: Floats
    cost: Floats
    clicks_level: Floats
    clicks_slope: Floats
    price_level: Floats
    price_slope: Floats


@lru_cache(maxsize=1)
def _normals() -> Floats:
    """Fixed normal numbers, as [source of error, stream, draw]. The last stream is for what all keywords share."""
    half = np.random.default_rng(0).standard_normal((_SOURCES, _STREAMS + 1, _DRAWS // 2))
    half /= np.sqrt((half**2).mean(axis=2, keepdims=True))
    return np.concatenate([half, -half], axis=2)


def draw_totals(
    keywords: Keywords,
    ranks: Integers,
    values: Values,
    days: Days,
    noise: Noise,
    shared_slope: float,
    ahead: int | None,
    budget: float | None,
) -> Totals:
    """Each total is log-normal, about its mean, with errors that are sums over the keywords' independent ones.

    `ranks` orders the keywords by size, so that the largest have streams of their own. See `Beliefs.draws`.
    """
    clicks, rate, size = keywords.clicks, values.rate, values.size
    learnt = ~(values.stated >= 0)
    conversions = clicks * rate.mean
    revenue = clicks * np.where(learnt, rate.mean * size.mean, values.stated)
    luck = 1 / (ahead * np.maximum(clicks, 1e-12)) if ahead else np.zeros(len(clicks))
    # Each source of error is its relative size by keyword, and the part of its variance that all keywords share.
    of_clicks: _Sources = [
        (0, keywords.clicks_level, 0.0),
        (1, keywords.clicks_slope, shared_slope),
        (2, np.sqrt(luck * noise.persistence * (noise.luck + noise.drift * clicks)), 0.0),
    ]
    of_price: _Sources = [
        (3, keywords.price_level, 0.0),
        (4, keywords.price_slope, shared_slope),
        (5, 0.3 * np.sqrt(luck), 0.0),
    ]
    of_rate: _Sources = [
        (6, rate.shape**-0.5, np.minimum(rate.shared * rate.shape, 1.0)),
        (7, np.sqrt(luck * values.dispersion / rate.mean), 0.0),
    ]
    of_size: _Sources = [
        (8, size.shape**-0.5, np.minimum(size.shared * np.minimum(size.shape, 1e9), 1.0)),
        (9, np.sqrt(luck * values.sale_variance / rate.mean), 0.0),
    ]
    of_value: _Sources = [(source, error * learnt, shared) for source, error, shared in of_rate + of_size]
    rng = np.random.default_rng(1)
    stream, signs = ranks % _STREAMS, rng.choice([-1.0, 1.0], len(ranks))

    def drawn(figures: Floats, sources: _Sources) -> Floats:
        total = float(figures.sum())
        if not total > 0:
            return np.full(_DRAWS, total)
        errors = np.zeros(_DRAWS)
        for source, error, shared in sources:
            own = sums(stream, signs * figures * error * np.sqrt(1 - shared), _STREAMS)
            errors += np.append(own, figures @ (error * np.sqrt(shared))) @ _normals()[source] / total
        variance = float(errors.var()) + 1e-300
        factors = np.exp(errors * math.sqrt(math.log1p(variance) / variance))
        return np.asarray(total * factors / factors.mean())

    spend = drawn(keywords.cost, [*of_clicks, *of_price])
    level = np.exp(math.sqrt(days.doubt) * rng.standard_normal(_DRAWS))
    level /= level.mean()
    if ahead:
        daily = level * days.draws(ahead, _DRAWS, rng)
        level = (daily if budget is None else np.minimum(daily, budget / np.maximum(spend, 1e-30))).mean(axis=0)
    converted = drawn(conversions, [*of_clicks, *of_rate]) * (1.0 if values.counted else np.nan)
    earned = drawn(revenue, [*of_clicks, *of_value])
    totals = [level * total for total in (spend, drawn(clicks, of_clicks), converted, earned)]
    if ahead:  # A log-normal total is never 0, but the days may well bring no click, or no conversion.
        for total, events in zip(
            totals, (clicks, clicks, conversions, np.where(learnt, conversions, clicks)), strict=True
        ):
            total[np.argsort(total)[: round(_DRAWS * math.exp(-ahead * np.nansum(events)))]] *= 0
    return Totals._make([*totals, totals[3] * values.margin - totals[0]])
