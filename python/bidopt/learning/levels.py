"""The level of each day's traffic, which all keywords share, and the days that the budget cut short.

The logarithm of a day's level is a constant, plus its weekday's effect, plus a random part that carries over to the
next day. A day that spent its budget shows only that its level was at least what was served.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bidopt._base.checks import Floats
from bidopt.account.observations import UNDATED, Integers, Observations
from bidopt.learning.numerics import normal_cdf, posterior_weights, sums, weighted_mean

# On two real accounts a day's level varied by about 20%, with a correlation of 0.36 and 0.63 from one day to the next.
_SCATTERS = np.geomspace(0.003, 0.8, 16)
_SCATTER_PRIOR = -2 * np.log1p(np.log(_SCATTERS / 0.15) ** 2 / 3)  # Student's t, since some accounts are very steady.
_CORRELATION, _CORRELATION_DAYS = 0.45, 15.0  # The prior, and the number of days that it counts as.
LEVEL_HALF_LIFE = 28.0  # Days, for the level from which the coming days are forecast.
_EXCESSES = 0.1 * np.sinh(np.linspace(-3.0, 3.0, 31))  # Candidates for that level, about a first guess.
_MEAN_EXCESS = 0.25  # If every day was cut short, demand is taken to be about this far above what was served.
_MISSES = 0.0008, 0.004, 0.02  # Shares of a hard budget by which a day may miss it, down to a large account's click.
_FEWEST_DAYS = 3  # With fewer, spend that equals the budget may only show how the budget was chosen.
# A limit is allowed for if it is nearly certain, or if it is possible and there have been too few days to show it.
_NEARLY_CERTAIN, _POSSIBLE, _DAYS_TO_SHOW = 0.9, 0.3, 7
# A budget that limits spend is as likely as not to be *matched*: set at what the advertiser's own bids usually spend.
# It then misses that by this share of a day's standard deviation, as a mean of a week would. Any other budget may lie
# anywhere in a range of this width, as a logarithm.
_MATCHING_ERROR, _BUDGET_RANGE = 0.4, 2.0


@dataclass(frozen=True, eq=False)
class Periods:
    """The distinct periods of the rows, oldest first. `of_row` indexes them, and a budget is NaN if it is unknown."""

    of_row: Integers
    first: Integers
    days: Floats
    age: Floats  # From the period's middle to `last_day`.
    weekdays: Floats  # [period, weekday]: the share of its days that fall on each.
    spend: Floats
    budget: Floats
    last_day: int

    @property
    def single(self) -> np.ndarray[tuple[int, ...], np.dtype[np.bool_]]:
        """Which periods are one known day."""
        return np.asarray((self.days == 1) & (self.first != UNDATED))


def find_periods(seen: Observations, budget: float | None) -> Periods:
    """The periods of the rows. `budget` stands for the days whose own is not known."""
    lengths = np.clip(np.ceil(seen.days), 1, 2**16 - 1).astype(np.int64)
    lengths += seen.first.astype(np.int64) << 16
    keys = np.unique(lengths)
    of_row = np.searchsorted(keys, lengths).astype(np.int32)
    first, days = keys >> 16, (keys & 0xFFFF).astype(np.float64)
    dated = first != UNDATED
    last_day = int((first + days - 1)[dated].max(initial=UNDATED))
    age = np.where(dated, last_day - first - (days - 1) / 2, (days - 1) / 2)
    wait = (np.arange(7) - (first[:, None] - 1)) % 7  # Day 1 of the calendar was a Monday.
    weekdays = np.where(dated[:, None], np.ceil((days[:, None] - wait) / 7) / days[:, None], 1 / 7)
    budgets = np.array([seen.budgets.get(day, budget) or np.nan for day in first.tolist()], np.float64)
    return Periods(of_row, first, days, age, weekdays, sums(of_row, seen.cost, len(keys)), budgets, last_day)


class Traffic(NamedTuple):
    """For each period: the logarithm of what was seen over what the curves expect, and the variance of its noise."""

    excess: Floats
    noise: Floats


def traffic(seen: Floats, expected: Floats, variance: Floats) -> Traffic:
    """Compare totals by period. A period in which nothing is expected has so much noise that it says nothing."""
    some = expected > 1e-9
    expected = np.where(some, expected, 1.0)
    unit = np.where(some, variance / expected, 1e6) + 1e-12  # What one independent event adds to a total.
    return Traffic(np.log((seen + unit / 2) / (expected + unit / 2)), unit / (expected + unit / 2))


class _Cuts(NamedTuple):
    """For each period: the chance that it was cut short, and its expected excess had it not been.

    `limited` is the chance that days stop at a limit at all, and `matched` that this is a matched budget. The excess at
    which the first day's bids spend just that budget is `at_budget`.
    """

    chance: Floats
    excess: Floats
    limited: float = 0.0
    matched: float = 0.0
    at_budget: float = 0.0


def _cuts(periods: Periods, excess: Floats, noise: Floats, weekly: Floats) -> _Cuts:
    """Weigh four accounts of the spend: no limit, a hard budget, a budget kept on average, and a limit not stated.

    `weekly` is the part of each excess that is put down to its weekday.
    """
    cuts = _Cuts(np.zeros(len(excess)), excess.copy())
    days = np.flatnonzero(periods.single & (periods.spend > 0) & (noise < 1))[-120:]
    if not len(days):
        return cuts
    spend, seen, noise = periods.spend[days], (excess - weekly)[days], noise[days]
    stated = np.nan_to_num(np.log(spend / periods.budget[days]), nan=-9.0)
    overs = np.array([stated, stated, np.log(spend / spend.max())])[:, None, None, :]  # [limit, level, scatter, day]
    if abs(stated).min() > math.log(2) and (overs[2] > -0.02).sum() < _FEWEST_DAYS:
        return cuts

    def normal(gap: Floats, variance: Floats | float) -> Floats:
        return np.asarray(np.exp(-0.5 * np.minimum(gap**2 / variance, 60)) / np.sqrt(2 * math.pi * variance))

    levels = (np.median(seen) + _EXCESSES)[:, None, None]
    variance = _SCATTERS[::2, None] ** 2 + noise
    whole = normal(seen - levels, variance) + 0.01 * normal(seen - levels, 0.5)  # Some days are freaks.
    # A logistic law stands in for the normal one, since its tail has a closed form.
    scale = np.sqrt(variance) / 1.7
    reach = np.clip((levels - seen + np.minimum(overs, 0.5)) / scale, -30, 30)
    over = 1 / (1 + np.exp(-reach))
    hard = np.mean([normal(overs, miss**2) for miss in _MISSES], axis=0)
    hard[1] = normal(overs[1], 0.02**2 + noise)
    cut = over * hard
    either = cut + whole * np.where(overs < 0, 1.0, 0.02)
    prior = _SCATTER_PRIOR[::2] - np.maximum(_EXCESSES[:, None], 0) / _MEAN_EXCESS
    prior += np.log(np.gradient(_EXCESSES))[:, None]

    def matching(level: float) -> Floats:
        """The density of a matched budget being the one that is just spent at this level, by [level, scatter]."""
        # The second term is for the spacing of the levels, between which a narrower density would slip.
        return normal(levels[..., 0] - level, _MATCHING_ERROR**2 * variance.mean(axis=1) + 0.01**2)

    # The highest spend always equals the limit that is not stated, so that account starts far behind.
    limits = np.log(either).sum(axis=3) + np.log([0.4, 0.1, 0.0003])[:, None, None]
    unlimited = np.log(whole).sum(axis=2) + math.log(0.5)
    shown = len(days) >= _DAYS_TO_SHOW
    if shown:
        # With no limit too, advertisers state what they usually spend, or have bids that were planned to spend it. So
        # days that scatter about the budget are no sign in themselves that the platform keeps them there.
        unlimited += np.log1p(_BUDGET_RANGE * matching(float((seen - stated).mean())))
    weights = posterior_weights(np.concatenate([limits, unlimited[None]]) + prior)

    at_budget = float(excess[days[0]] - stated[0])
    odds = _BUDGET_RANGE * float((weights[:2] * matching(at_budget)).sum())
    limited = (float(weights[:3].sum()) + odds) / (1 + odds)
    # If the forecasts are not to allow for a limit, demand must not be raised for one either.
    if limited < (_NEARLY_CERTAIN if shown else _POSSIBLE):
        return cuts
    if len(days) >= _FEWEST_DAYS:
        shares = weights[:3, ..., None] * cut / either
        beyond = np.where(reach < 30, scale * np.log1p(np.exp(reach)) / over, levels - seen + overs) - overs
        cuts.chance[days] = shares.sum(axis=(0, 1, 2))
        cuts.excess[days] += (shares * beyond).sum(axis=(0, 1, 2))
    return cuts._replace(limited=limited, matched=odds / (1 + odds), at_budget=at_budget)


class _Fit(NamedTuple):
    coefficients: Floats  # The constant, the seven weekdays, and any others.
    covariance: Floats
    residuals: Floats
    variance: float  # Of a day's random part.


def _length_factor(periods: Periods) -> Floats:
    """The variance of a period's mean level over that of one day's, for a correlation of about a half."""
    return 3 / (periods.days + 2)


def _regress(periods: Periods, seen: Traffic, weights: Floats, others: Floats, prior: Floats, pull: Floats) -> _Fit:
    """Regress on a constant, the weekdays and `others`, whose priors have the precisions `prior` and scores `pull`."""
    design = np.hstack([np.ones((len(weights), 1)), periods.weekdays - 1 / 7, others])
    variances = _SCATTERS[:, None] ** 2 * _length_factor(periods) + seen.noise  # [scatter, period]
    # Weekdays differ about as much as days do otherwise, so an account with steady days gets no weekday effects.
    precisions = np.hstack([np.full((len(_SCATTERS), 1), 0.01), np.tile(1 / _SCATTERS[:, None] ** 2, 7)])
    precisions = np.hstack([precisions, np.tile(prior, (len(_SCATTERS), 1))])
    weighted = design.T * (weights / variances)[:, None, :]
    information = weighted @ design + precisions[:, :, None] * np.eye(design.shape[1])
    scores = weighted @ seen.excess + np.concatenate([np.zeros(8), pull])
    covariances = np.linalg.inv(information)
    coefficients = (covariances @ scores[..., None])[..., 0]
    misfit = (np.log(variances) + seen.excess**2 / variances) @ weights - (coefficients * scores).sum(axis=1)
    misfit += np.linalg.slogdet(information)[1] - np.log(precisions).sum(axis=1)
    chances = posterior_weights(_SCATTER_PRIOR - 0.5 * misfit)
    best = chances @ coefficients
    return _Fit(best, np.tensordot(chances, covariances, 1), seen.excess - design @ best, float(chances @ _SCATTERS**2))


def served_levels(periods: Periods, seen: Traffic, lift: Floats, score: float, information: float) -> Floats:
    """The traffic that each period served, over an average day's.

    When all bids rise together, more clicks may be the bids' doing or the days'. `lift` is each period's mean log bid,
    and the two are told apart by estimating how much steeper all curves are than was thought. The differences between
    keywords within periods give that estimate a `score` and an `information`, and whole days add theirs.
    """
    cut = _cuts(periods, *seen, np.zeros(len(lift))).chance
    # Days that follow each other are alike, so each counts as half of one when the curves' slope is judged.
    loose = Traffic(seen.excess, seen.noise + cut * _MEAN_EXCESS**2)
    prior, pull = np.array([information / 2 + 0.5, 1.0]), np.array([score / 2, 0.0])
    fit = _regress(periods, loose, np.full(len(cut), 0.5), np.column_stack([lift, cut]), prior, pull)
    own = fit.variance * _length_factor(periods) + cut * _MEAN_EXCESS**2
    logs = seen.excess - fit.coefficients[8] * lift - fit.residuals * seen.noise / (own + seen.noise)
    return np.asarray(np.exp(logs - weighted_mean(logs, periods.days / (1 + seen.noise))))


@dataclass(frozen=True)
class Days:
    """What the coming days' levels will be, over an average day's."""

    last_day: int
    weekdays: Floats
    variance: float  # Of the logarithm of a day's random part.
    correlation: float
    latest: float  # The random part of the last day, and the variance of that estimate.
    latest_variance: float
    doubt: float  # The variance of the logarithm of the average day itself.
    cut_short: float  # The expected number of days that the budget cut short.
    luck: float  # The variance that chance adds to the logarithm of a day's spend.
    limited: float  # The chance that the platform stops days at the budget, or 0 if that is not allowed for.

    @property
    def scatter(self) -> float:
        """The standard deviation of the logarithm of a whole day's spend, apart from its weekday."""
        return math.sqrt(self.variance + self.luck)

    def served(self, spend: Floats, budget: float, doubt: Floats | float = 0.0) -> Floats:
        """The share of all traffic that is served, if an average whole day costs `spend` and days may stop at `budget`.

        `doubt` is the variance of the logarithm of `spend` itself.
        """
        deviation = np.sqrt(self.scatter**2 + np.asarray(doubt))[..., None]
        room = budget / np.maximum(spend[..., None] * self.weekdays, 1e-9 * budget)
        z = np.log(room) / deviation
        shares = normal_cdf(z - deviation / 2) + room * normal_cdf(-z - deviation / 2)
        return np.asarray(1 - self.limited * (1 - shares @ self.weekdays / 7))

    def _ahead(self, count: int) -> tuple[Floats, Floats]:
        ahead = np.arange(1, count + 1)
        return self.weekdays[(self.last_day + ahead - 1) % 7], np.asarray(self.correlation**ahead, np.float64)

    def expected(self, count: int) -> Floats:
        """The mean level of each of the next days."""
        weekdays, carried = self._ahead(count)
        return weekdays * np.exp(carried * self.latest + carried**2 * (self.latest_variance - self.variance) / 2)

    def draws(self, count: int, draws: int, rng: np.random.Generator) -> Floats:
        """Levels of the next days, as [day, draw]."""
        shocks = rng.standard_normal((count + 1, draws))
        paths = shocks * math.sqrt(self.variance * (1 - self.correlation**2))
        paths[0] = self.latest + shocks[0] * math.sqrt(self.latest_variance)
        for day in range(count):
            paths[day + 1] += self.correlation * paths[day]
        return np.asarray(self._ahead(count)[0][:, None] * np.exp(paths[1:] - self.variance / 2))


def forecast(periods: Periods, spend: Floats, expected: Floats, variance: Floats) -> tuple[Days, float]:
    """The coming days, and the spend of an average whole day over what the curves expect, from totals by period."""
    seen = traffic(spend, expected, variance)
    weekly, nothing = np.zeros(len(spend)), np.zeros(0)
    for _ in range(2):
        cuts = _cuts(periods, *seen, weekly)
        whole = Traffic(cuts.excess, seen.noise)
        fit = _regress(periods, whole, np.ones(len(spend)), np.zeros((len(spend), 0)), nothing, nothing)
        weekdays = np.exp(fit.coefficients[1:8])
        weekdays /= weekdays.mean()
        weekly = np.log(periods.weekdays @ weekdays)
    # What a cut day would have spent is an expectation, so those days vary less than they would have.
    cut_share = weighted_mean(cuts.chance, periods.days)
    own = fit.variance / (1 - 0.5 * cut_share)

    recent = 0.5 ** (periods.age / LEVEL_HALF_LIFE)
    due = recent * expected * np.exp(weekly)
    spent = float(recent @ (spend * np.exp(whole.excess - seen.excess)))
    factor = spent / float(due.sum()) if spent > 0 and due.any() else 1.0

    single = periods.single & (seen.noise < 1)
    residuals = np.where(single, whole.excess - weekly - math.log(factor) + own / 2, 0.0)
    trust = np.where(single, own / (own + seen.noise), 0.0)
    pairs = np.where(np.diff(periods.first) == 1, trust[1:] * trust[:-1], 0.0)
    products = float(pairs @ (fit.residuals[1:] * fit.residuals[:-1])) / own
    correlation = (products + _CORRELATION * _CORRELATION_DAYS) / (float(pairs.sum()) + _CORRELATION_DAYS)
    correlation = min(max(correlation, 0.0), 0.85)
    last = np.flatnonzero(single & (periods.first == periods.last_day))
    known = float(trust[last].sum())
    latest = known * float(residuals[last].sum())

    shares = due / max(float(due.sum()), 1e-300)
    persistence = (1 + correlation) / (1 - correlation)
    doubt = min(own * persistence * float(shares**2 @ (1 / periods.days)), own) + (cut_share**4 * _MEAN_EXCESS) ** 2
    cut_short, luck = float(cuts.chance.sum()), float(shares @ np.minimum(seen.noise * periods.days, 1.0))

    # A matched budget is one more measure of the average day. Without it, bids would chase a few busy or quiet days,
    # and each turn would promise a gain that the next one takes back.
    gap, pull = cuts.at_budget - math.log(factor), doubt / (doubt + _MATCHING_ERROR**2 * (own + luck))
    shift = cuts.matched * pull * gap
    doubt += cuts.matched * pull * ((1 - cuts.matched) * pull * gap**2 - doubt)
    last_level = latest - known * shift, own * (1 - known)
    days = Days(periods.last_day, weekdays, own, correlation, *last_level, doubt, cut_short, luck, cuts.limited)
    return days, factor * math.exp(shift)
