"""What has been learnt of an account, and the questions that the choice of bids asks of it."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from bidopt._base.checks import Floats
from bidopt.learning import exploring
from bidopt.learning.curves import Curves
from bidopt.learning.evidence import Noise
from bidopt.learning.family import Places, places
from bidopt.learning.levels import Days
from bidopt.learning.numerics import Estimate, lognormal_estimate
from bidopt.learning.totals import Keywords, Totals, draw_totals
from bidopt.learning.values import Values

__all__ = ["Beliefs", "Estimate", "Totals"]

# An account's cost of one more click rests on the slopes of its curves, which in simulated shops leave it this unsure.
_MARGINAL_COST_DOUBT = 0.1
# Where no rival bids higher, the price stays low at any bid, but a new rival could charge nearly all of it. So no bid
# rises past this many times a click's worth, which leaves room for adjustments that halve it.
_MOST_BID_OVER_WORTH = 2.0


@dataclass(frozen=True, eq=False)
class Beliefs:
    """Each keyword's clicks, price and value. Bids have the shape [keywords] or [keywords, candidates], and 0 is none.

    Attributes
    ----------
    bids, first_bids
        The standing bids, and the earliest on record. One that the reports lack is inferred from the price paid.
    revenue, value, conversion_rate
        What a click brings: revenue, the margin's part of it, and conversions. Each is NaN if it cannot be known.
    measured, assumed
        Sentences that say what rests on data and what does not.
    reference, curves, values, days, noise
        The posterior: tables about each keyword's reference bid, as a logarithm; what clicks bring; the coming days'
        levels; and how much one keyword's clicks vary by chance.
    shared_doubt
        The part of the variance of a curve's slope that all keywords have in common.
    has_history
        Whether the observations were kept from earlier runs, so that what a trial shows will be kept too.
    """

    bids: Floats
    first_bids: Floats
    revenue: Estimate
    value: Estimate
    conversion_rate: Estimate
    measured: list[str]
    assumed: list[str]
    reference: Floats = field(repr=False)
    curves: Curves = field(repr=False)
    values: Values = field(repr=False)
    days: Days = field(repr=False)
    noise: Noise = field(repr=False)
    shared_doubt: float = field(repr=False)
    has_history: bool = field(repr=False)

    @property
    def sale_size(self) -> Floats:
        """Each keyword's revenue a conversion, or a typical sale if conversions are not counted."""
        return self.values.size.mean

    @property
    def sale_scatter(self) -> float:
        """The standard deviation of one keyword's sales over their mean."""
        return math.sqrt(self.values.sale_variance)

    @property
    def elasticity(self) -> Estimate:
        """By how many percent clicks grow for each percent that the standing bid does."""
        return lognormal_estimate(self.curves.elasticity, np.sqrt(self.curves.elasticity_doubt))

    @property
    def return_doubt(self) -> float:
        """The standard deviation of the logarithm of what one more unit of spend returns, over the whole account."""
        shared = self.values.rate.shared + self.values.size.shared if self.value_doubt.any() else 0.0
        return math.sqrt(shared + _MARGINAL_COST_DOUBT**2)

    @property
    def weekdays(self) -> Floats:
        """Each weekday's traffic over an average day's, from Monday."""
        return self.days.weekdays

    @property
    def last_day(self) -> int:
        """The last day observed, as `date.toordinal` gives it, or 0 if no report has dates."""
        return self.days.last_day

    def with_conversion_values(self, sizes: Floats) -> "Beliefs":
        """These beliefs, with each keyword's revenue a conversion stated. NaN keeps what was learnt."""
        given, size = sizes >= 0, self.values.size
        stated = sizes if self.values.counted else np.nan
        size = size._replace(mean=np.where(given, stated, size.mean), shape=np.where(given, np.inf, size.shape))
        values = replace(self.values, size=size, stated=np.where(given, np.nan, self.values.stated))
        revenue, value, _ = values.estimates()
        return replace(self, values=values, revenue=revenue, value=value)

    def level(self, days_ahead: int = 1) -> Floats:
        """The traffic expected on each of the days after `last_day`, over an average day's."""
        return self.days.expected(days_ahead)

    def _x(self, bids: Floats) -> Floats:
        return np.asarray((np.log(np.maximum(bids, 1e-300)).T - self.reference).T)

    def _places(self, bids: Floats) -> Places:
        return places(np.arange(len(bids)).reshape(-1, *[1] * (bids.ndim - 1)), self._x(bids))

    def expected(self, bids: Floats) -> tuple[Floats, Floats]:
        """Expected clicks and cost on an average day that the budget does not cut short."""
        at = self._places(bids)
        clicks = np.exp(at.read_smoothly(self.curves.clicks)) * (bids > 0)
        return clicks, clicks * bids * np.exp(at.read_smoothly(self.curves.price))

    def clicks(self, bids: Floats) -> Estimate:
        """Clicks on an average day."""
        return lognormal_estimate(self.expected(bids)[0], self._places(bids).read(self.curves.clicks_doubt))

    def price(self, bids: Floats) -> Estimate:
        """The mean price of a click."""
        at = self._places(bids)
        return lognormal_estimate(bids * np.exp(at.read_smoothly(self.curves.price)), at.read(self.curves.price_doubt))

    @cached_property
    def value_doubt(self) -> Floats:
        """The variance of the logarithm of each keyword's value."""
        return np.where(self.values.stated >= 0, 0.0, 1 / self.values.rate.shape + 1 / self.values.size.shape)

    def highest_bids(self, worth: Floats, least_return: float = 1.0) -> Floats:
        """The highest bids that are worth trying if a click is worth `worth`. At none is the price above that.

        One more click need only bring `least_return` times its cost.
        """
        ceilings = exploring.ceilings(self.curves, worth * np.exp(-self.reference), self.value_doubt, least_return)
        return np.minimum(np.exp(self.reference + ceilings), np.maximum(self.bids, _MOST_BID_OVER_WORTH * worth))

    def exploration(self, bids: Floats, worth: Floats) -> Floats:
        """What trying each bid for a day is worth for what it teaches, in units of `worth * clicks - cost`."""
        scale = np.exp(self.reference)
        rate, doubt = self.values.rate, self.value_doubt
        lesson = rate.mean / self.values.dispersion / rate.shape * (doubt > 0)
        table = exploring.bonuses(self.curves, worth / scale, doubt, lesson, self.has_history)
        gains = self._places(bids).read(table).T - self._places(self.bids).read(table)
        return np.asarray((gains * scale).T)

    def draws(self, bids: Floats, days: int | None = None, budget: float | None = None) -> Totals:
        """Draws of the account's figures a day. Those of two sets of bids are paired, so they can be subtracted.

        Without `days` they show the doubt about the average whole day. With it, they are of what the next `days` days
        will really average, with their weekdays, levels and luck, each stopping at the `budget` if there is one.
        """
        if days is None and budget is not None:
            raise ValueError("a budget stops single days, so it needs days")
        at, curves = self._places(bids), self.curves
        parts = []
        for table in (curves.clicks_doubt, curves.price_doubt):
            # The doubt is least where the keyword has been seen. What it adds elsewhere is doubt about the slope.
            surest, least = table.argmin(axis=1), np.minimum(table.min(axis=1), 1.5).astype(np.float64)
            side = np.sign(at.cell % table.shape[1] + at.fraction - surest)
            parts += [least, side * np.sqrt(np.maximum(np.minimum(at.read(table), 1.5) ** 2 - least**2, 0))]
        keywords = Keywords(*self.expected(bids), *parts)
        return draw_totals(keywords, self._ranks, self.values, self.days, self.noise, self.shared_doubt, days, budget)

    @cached_property
    def _ranks(self) -> np.ndarray[tuple[int, ...], np.dtype[np.intp]]:
        return np.argsort(np.argsort(-self.expected(self.bids)[1], kind="stable"), kind="stable")
