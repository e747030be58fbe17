"""The posterior of each keyword's clicks and price as functions of its bid.

A keyword has one of the curves of `family`, and three factors: its *volume* of impressions at an endless bid, its
click rate, and its price over its bid. Impressions, clicks, prices, the impression share and the platform's simulation
each weigh the curves, with the factors integrated out. The priors of the curve and of the factors come from the other
keywords, through `sharing`.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from bidopt._base.checks import Floats
from bidopt.learning.evidence import Evidence, Noise, centred
from bidopt.learning.family import (
    CENTRE,
    IMPRESSION_PRIOR,
    MIDPOINTS,
    NODES,
    STEEPNESSES,
    Places,
    Table,
    family,
    nearest_nodes,
    places,
)
from bidopt.learning.markets import OWN_MIDPOINT, OWN_STEEPNESS, Market, MarketGrid, midpoint_scores, steepness_scores
from bidopt.learning.numerics import posterior_weights, sums, weighted_mean, wright_omega
from bidopt.learning.sharing import Normal, Slope, Spread, find_groups, pool_normal

# A bid above the account's usual one is partly high by mistake. Its midpoint over the bid follows this power of it.
_HIGH = -0.2
_JUDGES = 60  # The keywords with the most clicks, which decide among the rules for impressions and for prices.
_SHARE_POWER = 0.8  # Lower places are clicked less often, so a share of impressions overstates that of clicks.
_SHARE_ERROR = 0.08  # An impression share is also lost to the budget and to queries that the ad does not suit.
_MIXING = 10.0  # A log's bids alternate within each day, so a day's own level blurs them this many times less.
_SIMULATION_ERROR = 0.08
# Where rivals set prices, a higher bid adds only auctions that the lower one lost, so one more click costs about the
# bid or more. A curve on which it costs under this share keeps only this weight, for bids that the platform lowers.
_LEAST_MARGINAL_COST, _LOWERED = 0.93, 0.05
_LOG_STEEPNESS = np.log(STEEPNESSES)
_PRICE_SPREADS = np.geomspace(0.02, 1.0, 8)[:, None]
# The priors of the noise: of impressions, of clicks given those, of clicks whatever the impressions, and of prices.
IMPRESSION_NOISE, CLICK_NOISE = Noise(1.5, 0.2**2), Noise(1.0, 0.1**2)
TOTAL_NOISE, PRICE_NOISE = Noise(1.2, 0.2**2), Noise(0.3**2, 0.05**2)


class Account:
    """What all keywords share. It starts as the prior, and is learnt from the keywords with the most clicks."""

    def __init__(self, periods: int, market: Market, mean_power: float) -> None:
        self.mean_power = mean_power
        self.levels = np.ones(periods + 1)  # The traffic that each period served, and a last 1 for rows of no period.
        self.market, self.steepness, self.midpoint = market, market.steepness, market.midpoint
        self.impression_rules, self.price_rules = map(posterior_weights, (IMPRESSION_PRIOR, market.price_rules))
        self.impression_noise, self.click_noise = IMPRESSION_NOISE, CLICK_NOISE
        self.total_noise, self.price_noise = TOTAL_NOISE, PRICE_NOISE


class Curves(NamedTuple):
    """Posterior tables of [keyword, node], as logarithms or as the standard deviations of logarithms."""

    impressions: Table
    clicks: Table
    clicks_doubt: Table
    price: Table  # Over the bid.
    price_doubt: Table
    elasticity: Floats  # Of clicks at the standing bid, for each keyword, and the variance of its logarithm.
    elasticity_doubt: Floats


class _Counts(NamedTuple):
    """Weighted counts and their exposure, by keyword and node."""

    counts: Table
    exposure: Table

    def weigh(self, logs: Table, rows: Any = slice(None)) -> tuple[Table, Table, Table]:
        """For each curve: the log-likelihood of where the counts fell, their total, and the log of their exposure."""
        counts = self.counts[rows]
        total, exposure = counts.sum(axis=1, keepdims=True), np.log(self.exposure[rows] @ np.exp(logs).T + 1e-20)
        return counts @ logs.T - total * exposure, total, exposure


class _Logs(NamedTuple):
    """Logarithms seen with normal noise: their precisions, and those times their gaps from the keyword's mean."""

    precisions: Table
    gaps: Table
    mean: Floats

    def weigh(self, logs: Table, rows: Any = slice(None)) -> tuple[Table, Table, Table]:
        """For each curve: the log-likelihood of their shape, the offset that fits best, and the variance of that."""
        precisions = self.precisions[rows]
        total = precisions.sum(axis=1, keepdims=True) + 1e-6
        mean = (precisions / total) @ logs.T
        scores = self.gaps[rows] @ logs.T - 0.5 * (precisions @ (logs * logs).T - total * mean * mean)
        return scores, _column(self.mean[rows]) - mean, 1 / total


def _logs(keyword: Any, at: Places, figures: Floats, precisions: Floats, count: int) -> _Logs:
    mean = sums(keyword, precisions * figures, count) / (sums(keyword, precisions, count) + 1e-300)
    return _Logs(at.tally(precisions, count), at.tally(precisions * (figures - mean[keyword]), count), mean)


def _column(figures: Any) -> Table:
    return np.asarray(figures, np.float32)[:, None]


def _normalised(scores: Table) -> tuple[Table, Floats]:
    """Each keyword's weights of the curves, and the logarithm of what they added up to."""
    top = scores.max(axis=1, keepdims=True)
    weights = np.exp(np.maximum(scores - top, -25))  # Smaller weights would underflow in products, which is slow.
    total = weights.sum(axis=1, keepdims=True)
    weights /= total
    return weights, (top + np.log(total))[:, 0].astype(np.float64)


def _moments(weights: Table, figures: Any) -> Normal:
    mean = (weights * figures).sum(axis=1, keepdims=True)
    return Normal(mean[:, 0].astype(np.float64), (weights * (figures - mean) ** 2).sum(axis=1).astype(np.float64))


def _own_evidence(prior: Normal, posterior: Normal) -> Normal:
    """The normal observation that would turn the prior into the posterior, or a vague one that moves it as far."""
    variance = prior.variance + 1e-6
    slope = (posterior.mean - prior.mean) / variance
    curvature = np.maximum((variance - posterior.variance) / variance**2, slope**2 / 6) + 1e-9
    return Normal(prior.mean + slope / curvature, np.maximum(1 / curvature - variance, 1e-3))


def _likeness(factors: Normal, noise: Table) -> float:
    """The log-likelihood that keywords' price factors, as logarithms, are drawn about one level."""
    trust = 1 / (_PRICE_SPREADS**2 + factors.variance + noise)
    gaps = factors.mean - (trust @ factors.mean / trust.sum(axis=1))[:, None]
    return float(np.logaddexp.reduce(0.5 * ((np.log(trust) - trust * gaps**2).sum(axis=1) - np.log(trust.sum(axis=1)))))


def _marginal_cost_scores(ratios: Table, prices: Table) -> Table:
    """The logarithm of each curve's weight, by what one more click would cost at the reference bid.

    A keyword that pays far under its bid is thus taken to be where its curve levels off.
    """
    logs = family().clicks, prices + NODES.astype(np.float32)
    more, dearer = (np.maximum(table[:, CENTRE + 1] - table[:, CENTRE - 1], np.float32(1e-6)) for table in logs)
    over = ratios + (prices[:, CENTRE] + np.log1p(dearer / more) - math.log(_LEAST_MARGINAL_COST))
    return np.asarray(np.log(_LOWERED + 0.5 + 0.5 * np.tanh(over / 0.08)))  # A smooth step, some 8% to either side.


class CurveFit:
    """The fit of some keywords. Each `update` weighs the curves again, and pools what they show into new priors."""

    def __init__(self, evidence: Evidence, account: Account) -> None:
        self.evidence, self.account, self.count = evidence, account, len(evidence.records)
        self.groups = find_groups(evidence.records)
        self.clicks = sums(evidence.rows.keyword, evidence.rows.clicks, self.count)
        self.priors = account.steepness, account.midpoint
        ones = np.ones(self.count)
        self.steepness = Normal(
            account.steepness.mean * ones, (account.steepness.deviation**2 + OWN_STEEPNESS**2) * ones
        )
        # The midpoint is measured from the bid that the advertiser chose.
        self.midpoint = Normal(
            account.midpoint.mean + _HIGH * centred(evidence.chosen, np.minimum(self.clicks, 1)),
            (account.midpoint.deviation**2 + OWN_MIDPOINT**2) * ones,
        )
        self.shift = evidence.reference - evidence.chosen
        self.volume: Normal | None = None
        self.simulated = self._simulations()
        self.shares = self._shares()
        self.shared_doubt = 1.0
        self.shown: dict[str, Normal] = {}

    def _simulations(self) -> tuple[_Logs, _Logs] | None:
        """The simulations' clicks and prices. Only their shapes are used, since reports show the levels better."""
        curves = [(k, r.simulation) for k, r in enumerate(self.evidence.records) if r.simulation]
        if not curves:
            return None
        keyword = np.concatenate([np.full(len(curve.bids), k) for k, curve in curves])
        bids, clicks, cost = np.concatenate([[curve.bids, curve.clicks, curve.cost] for _, curve in curves], axis=1)
        keyword, bids, clicks, cost = (column[bids > 0] for column in (keyword, bids, clicks, cost))
        at, paid = places(keyword, np.log(bids) - self.evidence.reference[keyword]), (clicks > 0) & (cost > 0)
        clicks = np.maximum(clicks, 0.25)  # Platforms round them.
        precisions = 1 / (_SIMULATION_ERROR**2 + 0.25 / clicks**2)
        prices = np.log(np.where(paid, cost / clicks / bids, 1.0))
        return (
            _logs(keyword, at, np.log(clicks), precisions, self.count),
            _logs(keyword, at, prices, precisions * paid, self.count),
        )

    def _prior(self) -> Table:
        """The logarithm of each curve's prior weight."""
        steep = steepness_scores(*self.steepness)
        middle = midpoint_scores(self.midpoint.mean - self.shift, self.midpoint.variance)
        return (steep.astype(np.float32)[:, :, None] + middle.astype(np.float32)[:, None, :]).reshape(self.count, -1)

    def _tally(self) -> tuple[_Counts, _Counts, _Logs]:
        seen, account, rows, count = self.evidence, self.account, self.evidence.rows, self.count
        days = np.where(rows.period < 0, _MIXING, 1.0) * rows.days

        def counts(figures: Floats, exposure: Floats, noise: Noise) -> _Counts:
            weight = seen.weight * noise.count_weights(rows.keyword, figures, days, count)[rows.keyword]
            return _Counts(seen.places.tally(weight * figures, count), seen.places.tally(weight * exposure, count))

        paid, noise = (rows.clicks > 0) & (rows.cost > 0), account.price_noise
        clicks = np.where(paid, rows.clicks, 1.0)
        precisions = paid * seen.weight / (noise.persistence * (noise.luck / clicks + noise.drift / rows.days))
        # The logarithm of a mean of few prices is too low on average, by half of its variance.
        ratios = np.log(np.where(paid, rows.cost / clicks / rows.bid, 1.0)) + noise.luck / (2 * np.maximum(clicks, 1))
        return (
            counts(rows.impressions, rows.days * account.levels[rows.period], account.impression_noise),
            counts(rows.clicks, rows.impressions, account.click_noise),
            _logs(rows.keyword, seen.places, ratios, precisions, count),
        )

    def _shares(self) -> Table | None:
        """The log-likelihood of each keyword's impression share, with the heavy tails of Student's t."""
        shares = np.array([record.share or np.nan for record in self.evidence.records])
        if np.isnan(shares).all():
            return None
        won = family().clicks.T[nearest_nodes(self.evidence.latest - self.evidence.reference)]
        gaps = np.nan_to_num(np.exp(_SHARE_POWER * won) - _column(shares))
        return np.asarray(-2.5 * np.log1p(gaps**2 / np.float32(4 * _SHARE_ERROR**2)))

    def _choose_rules(self, simulated: Table | None, shown: _Counts, clicked: _Counts, prices: _Logs) -> None:
        """Weigh the account's rules for impressions, and then for prices, by how well they explain the judges.

        The first time, the account's steepness and midpoint are weighed with the price rules, and the priors move.
        """
        tables, account = family(), self.account
        judges = np.argsort(-self.clicks, kind="stable")[:_JUDGES]
        prior = self._prior()[judges]
        base = prior if simulated is None else prior + simulated[judges]
        grid = None if self.shown else MarketGrid(account.market, (self.midpoint.mean - self.shift)[judges])

        def impression_scores(table: Table) -> Table:
            return shown.weigh(table, judges)[0] + clicked.weigh(tables.clicks - table, judges)[0]

        if self.evidence.has_impressions:
            totals = [_normalised(base + impression_scores(table))[1].sum() for table in tables.impressions]
            account.impression_rules = posterior_weights(np.array(totals) + IMPRESSION_PRIOR)
        base = base + impression_scores(self._tables()[0]) + (0 if self.shares is None else self.shares[judges])
        fits = []
        for table, odds in zip(tables.prices, account.market.price_rules, strict=True):
            scores, offsets, noise = prices.weigh(table, judges)
            scores += base + self.simulated[1].weigh(table, judges)[0] if self.simulated else base
            weights, evidence = _normalised(scores - prior if grid else scores)
            fit = odds + evidence.sum() + (grid.scores(weights) if grid else np.zeros((1, 1)))
            if self.shares is not None:
                # Shares place the keywords on their curves, so together they show how the price follows the bid.
                fit += _likeness(_moments(_normalised(scores)[0], offsets), noise[:, 0])
            fits.append(fit)
        account.price_rules = posterior_weights(np.array(fits)).sum(axis=(1, 2))
        if grid:
            self.steepness, self.midpoint = grid.moved(np.array(fits), self.steepness, self.midpoint)

    def _tables(self) -> tuple[Table, Table]:
        """The tables of impressions and of prices under the account's rules."""
        tables, account = family(), self.account
        shown = np.tensordot(account.impression_rules.astype(np.float32), tables.impressions, 1)
        prices = np.tensordot(account.price_rules.astype(np.float32), tables.prices, 1)
        return shown if self.evidence.has_impressions else tables.clicks, prices

    def update(self, *, lead: bool) -> Curves:
        """Weigh the curves by the evidence. The fit that has the `lead` also learns what the account shares."""
        seen, tables = self.evidence, family()
        shown, clicked, prices = self._tally()
        simulated = self.simulated[0].weigh(tables.clicks)[0] if self.simulated else None
        if lead:
            self._choose_rules(simulated, shown, clicked, prices)
        prior = self._prior()
        scores = prior.copy() if simulated is None else prior + simulated
        impression_table, price_table = self._tables()
        if self.simulated:
            scores += self.simulated[1].weigh(price_table)[0]
        fit, impressions, exposure = shown.weigh(impression_table)
        price_fit, offsets, offset_noise = prices.weigh(price_table)
        click_fit, clicks, chances = clicked.weigh(tables.clicks - impression_table)
        scores += fit + price_fit + click_fit
        self._pool_shapes(prior, scores, lead)
        scores += self._prior() - prior + (0 if self.shares is None else self.shares)

        volume_fit, volumes, volume_doubt = self._volumes(scores, impressions, exposure)
        scores += volume_fit
        weights = _normalised(scores)[0]
        ratio_fit, ratios, ratio_doubt = self._price_ratios(weights, offsets, offset_noise)
        scores += ratio_fit
        if rivals := self.account.market.rivals:
            scores += rivals * _marginal_cost_scores(ratios, price_table)
        weights = _normalised(scores)[0]
        rates, rate_doubt = self._click_rates(weights, clicks, chances) if seen.has_impressions else (1.0, 0.0)
        self._pool_volumes(weights, volumes, volume_doubt)
        # Sizes are taken relative to each keyword's usual one, so that their squares stay within single precision.
        usual = (weights * volumes).sum(axis=1, keepdims=True)
        sizes = np.exp(np.minimum(volumes - usual, 15))
        shown_mean = np.log((weights * sizes) @ np.exp(impression_table)) + usual
        sizes *= rates
        won, by_size = np.exp(tables.clicks), weights * sizes
        mean = by_size @ won
        squares = (by_size * sizes * ((1 + volume_doubt) * (1 + rate_doubt))) @ (won * won)
        # The plain mean is led by the few curves that promise most at bids never tried, and bids are chosen where the
        # promise is greatest. A mean of a lower power gives more say to curves that level off above the bid or fall
        # away below it, and changes no known curve.
        power = np.float32(self.account.mean_power)
        by_power, powers = weights * np.maximum(sizes, np.float32(1e-9)) ** power, np.exp(power * tables.clicks)
        powered = by_power @ powers
        cost = (by_power * np.exp(ratios)) @ (powers * np.exp(price_table))
        ratios -= (weights * ratios).sum(axis=1, keepdims=True)
        price_variance = (weights * ratios**2).sum(axis=1, keepdims=True) + 2 * (weights * ratios) @ price_table
        price_variance += weights @ price_table**2 - (weights @ price_table) ** 2
        slopes = np.gradient(tables.clicks, NODES.astype(np.float32), axis=1)
        slope = _moments(weights, slopes.T[nearest_nodes(seen.standing - seen.reference)])
        return Curves(
            shown_mean,
            np.log(powered) / power + usual,
            np.sqrt(np.maximum(np.log(squares) - 2 * np.log(mean), 1e-6)),
            np.log(cost / powered),
            np.sqrt(np.maximum(price_variance, 0) + ratio_doubt),
            slope.mean,
            np.log1p(slope.variance / np.maximum(slope.mean, 1e-6) ** 2),
        )

    def _volumes(self, scores: Table, counts: Table, exposure: Table) -> tuple[Table, Table, Table]:
        """For each curve: the log-likelihood of the total, the log of the mean volume, and its variance.

        Volumes are log-normal, since a few keywords have most of the traffic. The integral is Laplace's.
        """
        logs = np.log(counts[:, 0] + 0.5) - _moments(_normalised(scores)[0], exposure).mean
        if self.volume is None:
            ran = exposure.max(axis=1) > -20
            usual = weighted_mean(logs, ran)
            spread = weighted_mean((logs - usual) ** 2, ran) + 1.0
            self.volume = Normal(np.full(self.count, usual), np.full(self.count, spread))
        # The largest keywords are larger than a log-normal law allows, which is no sign that they win every auction.
        excess = np.maximum(logs - self.volume.mean, 0) * (counts[:, 0] > 1)
        mean, variance = _column(self.volume.mean), _column(self.volume.variance + excess**2)
        omega = wright_omega(exposure + (np.log(variance) + mean + variance * counts))
        due = omega / variance  # The impressions expected at the likeliest volume.
        likeliest = np.where(omega > 1, np.log(due) - exposure, mean + variance * counts - omega)
        fit = counts * (likeliest + exposure) - due - (likeliest - mean) ** 2 / (2 * variance) - 0.5 * np.log1p(omega)
        doubt = variance / (1 + omega)
        return fit, likeliest + doubt / (2 + 2 * omega), doubt

    def _price_ratios(self, weights: Table, offsets: Table, noise: Table) -> tuple[Table, Table, Table]:
        """For each curve: the log-likelihood of the prices' level, the log of their factor, and its variance."""
        offset = _moments(weights, offsets)
        seen = Normal(offset.mean, offset.variance + noise[:, 0])
        boosts = np.log([max(record.multiplier or 1.0, 1.0) for record in self.evidence.records])
        slopes = [Slope(1.0, math.log(0.9), 0.6), Slope(boosts, 0.5, 0.3)]  # A stated boost applies to some clicks.
        prior = pool_normal(self.groups, seen, slopes, Spread(0.12, 1.0)).prior
        # A keyword far from the others has a boost of its own, and is not pulled to them.
        variance = _column(np.maximum(prior.variance, (seen.mean - prior.mean) ** 2 / 6 - seen.variance))
        gaps, own = offsets - _column(prior.mean), variance / (variance + noise)
        return -0.5 * gaps * gaps / (variance + noise), _column(prior.mean) + own * gaps, own * noise

    def _click_rates(self, weights: Table, clicks: Table, chances: Table) -> tuple[Table, Table]:
        """For each curve, the click rate with its relative variance. Ads differ too much for it to weigh curves."""
        exposure = np.exp(chances)
        counts, usual = clicks[:, 0].astype(np.float64), np.exp(_moments(weights, chances).mean) + 1e-12
        level = (counts.sum() + 0.5) / (usual.sum() + 10)
        # The logarithm of a count is taken along its tangent at a first estimate, so that a count of 0 has one.
        first = (counts + 2) / (usual + 2 / level)
        seen = Normal(np.log(first) + counts / (first * usual) - 1, 1 / (first * usual))
        prior = pool_normal(self.groups, seen, [Slope(1.0, math.log(level), 1.0)], Spread(0.5, 0.6)).prior
        shape = _column(1 / prior.variance)
        exposure += shape / _column(np.exp(prior.mean + np.minimum(prior.variance, 1) / 2))
        return (clicks + shape) / exposure, 1 / (clicks + shape)

    def _pool_shapes(self, prior: Table, scores: Table, lead: bool) -> None:
        """Replace the priors of the steepness and the midpoint by what the other keywords show.

        Only how each keyword answered its own bids is pooled, with its impression share for the midpoint. Differences
        between keywords are no evidence of what a bid does, because their bids were not chosen at random.
        """
        shape = self.count, len(STEEPNESSES), len(MIDPOINTS)
        before, after = (_normalised(each)[0].reshape(shape) for each in (prior, scores))
        seen = _own_evidence(*(_moments(grid.sum(axis=2), _LOG_STEEPNESS) for grid in (before, after)))
        steep = pool_normal(self.groups, self._steadied("steepness", seen), [self.priors[0]], Spread(0.35, 0.5))
        if self.shares is not None:
            after = _normalised(scores + self.shares)[0].reshape(shape)
        midpoints = MIDPOINTS + self.shift[:, None]
        seen = _own_evidence(*(_moments(grid.sum(axis=1), midpoints) for grid in (before, after)))
        high = Slope(centred(self.evidence.chosen, np.minimum(self.clicks, 1)), _HIGH, 0.2)
        middle = pool_normal(self.groups, self._steadied("midpoint", seen), [self.priors[1], high], Spread(0.5, 0.4))
        self.steepness, self.midpoint = steep.prior, middle.prior
        if lead:
            self.account.steepness = Slope(1.0, steep.level, math.sqrt(steep.level_variance + 0.1**2))
            self.account.midpoint = Slope(1.0, middle.level, math.sqrt(middle.level_variance + 0.1**2))
            shared = steep.level_variance + middle.level_variance
            self.shared_doubt = shared / float(np.median(self.steepness.variance + self.midpoint.variance))

    def _steadied(self, trait: str, seen: Normal) -> Normal:
        """The mean of what the keywords show of a trait now and showed before.

        Data that only rule some curves out show nothing once the prior has left those, and it would then swing back.
        """
        before = self.shown.get(trait, seen)
        precision = 1 / seen.variance + 1 / before.variance
        self.shown[trait] = Normal(
            (seen.mean / seen.variance + before.mean / before.variance) / precision, 2 / precision
        )
        return self.shown[trait]

    def _pool_volumes(self, weights: Table, volumes: Table, doubt: Table) -> None:
        assert self.volume
        volume = _moments(weights, volumes - doubt / 2)
        seen = _own_evidence(self.volume, Normal(volume.mean, volume.variance + (weights * doubt).sum(axis=1)))
        level = Slope(1.0, float(self.volume.mean.mean()), 2.0)
        self.volume = pool_normal(self.groups, seen, [level], Spread(1.3, 0.6)).prior

    def first_guess(self) -> Floats:
        """Each row's impressions a day, up to a factor for each keyword, by the middle curve of the prior."""
        return np.asarray(1 / (1 + np.exp(-1.5 * (self.evidence.x + self.shift[self.evidence.rows.keyword]))))
