"""From observations to beliefs: the days' levels and the curves in turn, and then the values."""

import math
from typing import Any, NamedTuple

import numpy as np

from bidopt._base.checks import Floats
from bidopt._base.formats import counted
from bidopt.account.observations import Observations
from bidopt.learning.beliefs import Beliefs
from bidopt.learning.curves import CLICK_NOISE, IMPRESSION_NOISE, PRICE_NOISE, TOTAL_NOISE, Account, CurveFit, Curves
from bidopt.learning.evidence import Evidence, Noise, Source
from bidopt.learning.family import NODES, nearest_nodes
from bidopt.learning.levels import LEVEL_HALF_LIFE, Periods, find_periods, forecast, served_levels, traffic
from bidopt.learning.markets import guess_market
from bidopt.learning.numerics import posterior_weights, sums, weighted_mean
from bidopt.learning.sharing import find_groups
from bidopt.learning.values import Notes, learn_values
from bidopt.learning.valuing import Worth

_BLOCK = 1500  # Curves are fitted for this many keywords at a time, which bounds the memory.
_ROUNDS = 2
_RECENT = 7.0  # The half-life in days of a keyword's volume, which predicted best on a real account.
_DRIFTS = np.geomspace(0.02, 1.0, 9)[:, None] ** 2  # Variances of the logarithm of its recent over its usual volume.


def learn(
    observations: Observations, worth: Worth, *, budget: float | None = None, mean_power: float = -1.0
) -> Beliefs:
    """Learn each keyword's clicks, price and value. The same observations give the same beliefs.

    `budget` stands for the days whose own is not known. Values that neither the observations nor `worth` give are NaN.
    Expected clicks are a mean of this power over each keyword's possible curves. By default it is the harmonic mean,
    with which the gains that are predicted for one step come true in simulated accounts.
    """
    periods = find_periods(observations, budget)
    fitted, account, shared_doubt = _fit_curves(observations, periods, worth, mean_power)
    curves, (_, spend, _, expected, variance) = fitted.curves, fitted.by_period
    days, factor = forecast(periods, spend, expected, variance)
    # Pooling moves clicks between keywords of different prices, so both totals are set to what was seen.
    recent = 0.5 ** (periods.age / LEVEL_HALF_LIFE)
    seen, due = fitted.by_period[:2] @ recent, fitted.by_period[2:4] @ recent
    dearer = float(seen[1] / seen[0] * due[0] / due[1]) if seen.all() and due.all() else 1.0
    curves.clicks[:] += math.log(factor / dearer)
    curves.price[:] += math.log(dearer)

    notes = Notes([], [])
    _describe(observations, fitted, round(days.cut_short), notes)
    groups = find_groups(observations.keywords)
    willing = _marginal_cost(fitted, sums(observations.keyword, observations.clicks, groups.count))
    values = learn_values(observations, periods, groups, worth, willing, notes)
    bids = np.array(
        [record.bid or math.exp(x) for record, x in zip(observations.keywords, fitted.standing, strict=True)]
    )
    has_history = bool((observations.reported != observations.reported[:1]).any() or observations.budgets)
    posterior = fitted.reference, curves, values, days, account.total_noise, shared_doubt, has_history
    revenue, value, conversion_rate = values.estimates()
    first = np.exp(fitted.chosen)
    return Beliefs(bids, first, revenue, value, conversion_rate, notes.measured, notes.assumed, *posterior)


class _Fitted(NamedTuple):
    """All keywords' curves, their bids as in `Evidence`, and how far their bids have ranged."""

    curves: Curves
    standing: Floats
    chosen: Floats
    reference: Floats
    ranged: Floats
    by_period: Floats  # Clicks and cost, what the curves expect of both, and the variance of the cost.


def _fit_curves(
    seen: Observations, periods: Periods, worth: Worth, mean_power: float
) -> tuple[_Fitted, Account, float]:
    """Learn what the account shares from the keywords with the most clicks, and then fit all, block by block."""
    source, count = Source(seen, periods), len(seen.keywords)
    busiest = source.evidence(np.sort(np.argsort(-source.clicks, kind="stable")[:_BLOCK]))
    account = Account(len(periods.days), guess_market(seen, worth, busiest), mean_power)
    lead = CurveFit(busiest, account)
    shape = lead.first_guess()
    for _ in range(_ROUNDS):
        _update_levels(lead.evidence, account, periods, shape)
        curves = lead.update(lead=True)
        _update_noise(lead.evidence, account, curves)
        shape = np.exp(lead.evidence.places.read(curves.impressions))
    shared_doubt = min(lead.shared_doubt, 1.0)
    if count <= _BLOCK:
        return _finished(lead.evidence, account, periods, curves), account, shared_doubt

    # Keywords of one ad group are kept together, since they lend each other the most.
    order = sorted(range(count), key=lambda k: (seen.keywords[k].campaign, seen.keywords[k].ad_group))
    whole = None
    for block in np.array_split(np.array(order), -(-count // _BLOCK)):
        fit = CurveFit(source.evidence(block), account)
        for _ in range(_ROUNDS):
            curves = fit.update(lead=False)
        part = _finished(fit.evidence, account, periods, curves)
        columns: list[Any] = [*part.curves, *part[1:5]]
        if whole is None:
            empty: list[Any] = [np.empty((count, *column.shape[1:]), column.dtype) for column in columns]
            whole = _Fitted._make([Curves(*empty[:-4]), *empty[-4:], np.zeros_like(part.by_period)])
        targets: list[Any] = [*whole.curves, *whole[1:5]]
        for target, column in zip(targets, columns, strict=True):
            target[block] = column
        whole.by_period[:] += part.by_period
    assert whole
    return whole, account, shared_doubt


def _by_period(seen: Evidence, figures: Floats, periods: Periods) -> Floats:
    return sums(seen.rows.period + 1, figures, len(periods.days) + 1)[1:]


def _scaled(seen: Evidence, figures: Floats, shape: Floats) -> Floats:
    """`shape` times the factor for each keyword that gives back its total of `figures`."""
    keyword, count = seen.rows.keyword, len(seen.records)
    return shape * (sums(keyword, figures, count) / (sums(keyword, shape, count) + 1e-300))[keyword]


def _update_levels(seen: Evidence, account: Account, periods: Periods, shape: Floats) -> None:
    """Estimate each period's level, given each row's impressions a day up to a factor for its keyword."""
    rows, count, noise = seen.rows, len(seen.records), account.impression_noise
    if len(periods.days) < 2 or not rows.impressions.any():
        return
    weight = noise.count_weights(rows.keyword, rows.impressions, rows.days, count)[rows.keyword] * (rows.period >= 0)
    shown, levels = _by_period(seen, weight * rows.impressions, periods), account.levels
    for _ in range(3):
        due = weight * _scaled(seen, rows.impressions, rows.days * shape * levels[rows.period]) / levels[rows.period]
        expected = _by_period(seen, due, periods)
        levels = np.append((shown + 0.5) / (expected + 0.5), 1.0)
    x = seen.x - (sums(rows.keyword, due * seen.x, count) / (sums(rows.keyword, due, count) + 1e-300))[rows.keyword]
    lift = _by_period(seen, due * x, periods) / (expected + 1e-300)
    x, due = x - np.append(lift, 0.0)[rows.period], due * levels[rows.period]
    score, information = float((weight * rows.impressions - due) @ x), float(due @ x**2)
    served = served_levels(periods, traffic(shown, expected, expected / noise.persistence), lift, score, information)
    account.levels = np.append(served, 1.0)


def _update_noise(seen: Evidence, account: Account, curves: Curves) -> None:
    """Estimate how far rows stray from the curves."""
    rows = seen.rows
    served = rows.days * account.levels[rows.period]
    shown, clicked = (np.exp(seen.places.read(table)) for table in (curves.impressions, curves.clicks))

    def of_counts(noise: Noise, counts: Floats, shape: Floats, least: Noise) -> Noise:
        due = _scaled(seen, counts, shape)
        return noise.refitted(rows.keyword, counts - due, due, due**2 / rows.days, least)

    # The least drifts keep a keyword with very many clicks from ruling out every curve that is not exactly its own.
    account.impression_noise = of_counts(IMPRESSION_NOISE, rows.impressions, served * shown, Noise(0.7, 0.08**2))
    account.click_noise = of_counts(CLICK_NOISE, rows.clicks, rows.impressions * clicked / shown, Noise(0.5, 0.05**2))
    account.total_noise = of_counts(TOTAL_NOISE, rows.clicks, served * clicked, Noise(0.3, 1e-4))
    paid = (rows.clicks > 0) & (rows.cost > 0)
    prices = _scaled(seen, rows.cost, paid * rows.clicks * rows.bid * np.exp(seen.places.read(curves.price)))
    errors = np.log(np.where(paid, rows.cost, 1.0) / np.where(paid, prices, 1.0))
    luck = paid / np.maximum(rows.clicks, 1)
    account.price_noise = PRICE_NOISE.refitted(rows.keyword, errors, luck, 1 / rows.days, Noise(0.05**2, 0.02**2))


def _finished(seen: Evidence, account: Account, periods: Periods, curves: Curves) -> _Fitted:
    """Add up what the curves expect of each period, and then move each keyword's clicks to its recent volume."""
    rows, count, noise = seen.rows, len(seen.records), account.total_noise
    clicks = rows.days * np.exp(seen.places.read(curves.clicks))
    price = rows.bid * np.exp(seen.places.read(curves.price))
    variance = clicks * price**2 * (noise.luck + account.price_noise.luck + noise.drift * clicks / rows.days)
    figures = rows.clicks, rows.cost, clicks, clicks * price, variance
    by_period = np.array([_by_period(seen, figure, periods) for figure in figures])

    noise, recent = account.impression_noise, np.append(0.5 ** (periods.age / _RECENT), 1.0)[rows.period]
    shape = rows.days * account.levels[rows.period] * np.exp(seen.places.read(curves.impressions))
    due = _scaled(seen, seen.weight * rows.impressions, seen.weight * shape) / seen.weight
    shown, expected = (sums(rows.keyword, recent * figure, count) + 0.5 for figure in (rows.impressions, due))
    luck = sums(rows.keyword, recent**2 * due * (noise.luck + noise.drift * due / rows.days), count) + 1.0
    luck, gaps = luck / expected**2, np.log(shown / expected)
    drift = posterior_weights(-0.5 * (np.log(_DRIFTS + luck) + gaps**2 / (_DRIFTS + luck)).sum(axis=1)) @ _DRIFTS[:, 0]
    factors = np.exp(gaps * drift / (drift + luck))
    spend = sums(rows.keyword, recent * clicks * price, count)
    curves.clicks[:] += np.log(factors / weighted_mean(factors, spend, 1.0))[:, None]

    middle = sums(rows.keyword, seen.x, count) / np.maximum(np.bincount(rows.keyword, minlength=count), 1)
    ranged = sums(rows.keyword, abs(seen.x - middle[rows.keyword]), count)
    return _Fitted(
        curves._replace(impressions=curves.impressions[:, :0]),
        seen.standing,
        seen.chosen,
        seen.reference,
        ranged,
        by_period,
    )


def _marginal_cost(fitted: _Fitted, clicks: Floats) -> Floats:
    """The cost of one more click at the bid that the advertiser chose, kept within four times the price."""
    curves, x = fitted.curves, fitted.chosen - fitted.reference
    node = np.clip(nearest_nodes(x), 2, len(NODES) - 3)
    rows = np.arange(len(node))
    more = np.maximum(curves.clicks[rows, node + 2] - curves.clicks[rows, node - 2], 1e-6)
    dearer = curves.price[rows, node + 2] - curves.price[rows, node - 2] + NODES[node + 2] - NODES[node - 2]
    markup = curves.price[rows, node] + np.log(np.clip(1 + dearer / more, 1, 4))  # Over the bid.
    # Where there are few clicks, the advertiser knew the keyword's own curve no better than we do.
    own = clicks / (clicks + 5)
    markup = own * markup + (1 - own) * weighted_mean(markup, own + 1e-9)
    return np.asarray(np.exp(fitted.chosen + markup))


def _describe(seen: Observations, fitted: _Fitted, cut_short: int, notes: Notes) -> None:
    simulated = np.array([record.simulation is not None for record in seen.keywords])
    tried = fitted.ranged > 0.05
    if tried.any():
        notes.measured.append(f"Clicks and prices by bid, for {counted(tried.sum(), 'keyword')} seen at several bids.")
    if simulated.any():
        notes.measured.append(f"The platform's simulations of {counted(simulated.sum(), 'keyword')}.")
    if others := int((~tried & ~simulated).sum()):
        source = "similar keywords" if others < len(tried) else "what is usual, and is very unsure"
        notes.assumed.append(
            f"For {counted(others, 'keyword')} seen at one bid or none, the effect of a change is taken from {source}."
        )
    if cut_short:
        notes.measured.append(f"The budget cut {counted(cut_short, 'day')} short, which is not taken for low demand.")
