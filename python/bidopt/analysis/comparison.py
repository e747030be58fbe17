"""How far simpler ways of bidding fall short of a policy."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from bidopt._threads import thread_count
from bidopt.analysis import splits
from bidopt.analysis._checks import Progress, check_days, check_progress, check_seed, stage
from bidopt.analysis.baselines import PACERS, Arena, Tuner
from bidopt.analysis.estimates import estimate
from bidopt.analysis.simulation import check_queries
from bidopt.bounds import upper_bound
from bidopt.errors import InputError
from bidopt.policy import Policy

_LABELS = {
    "held_hourly": "This policy, bids held for an hour",
    "lagrangian": "Lagrangian bids, re-solved at each query",
    "lagrangian_hourly": "Lagrangian bids, re-solved hourly",
    "dual_descent": "Dual-descent pacer",
    "constant": "Best constant bids, hard stop",
    "split_best": "Best split of the budget",
    "split_by_rate_value_over_competition": "Split by rate x value / competition",
    "split_by_rate_value": "Split by rate x value",
    "split_even": "Even split",
}
_DEFAULT_QUERIES = 1e6  # for each baseline
_FEWEST_DEFAULT_DAYS, _MOST_DEFAULT_DAYS = 4, 10_000
_FEWEST_TUNING_DAYS, _MOST_TUNING_DAYS = 100, 1000


@dataclass(frozen=True)
class Baseline:
    """One simpler way of bidding. Shortfalls are fractions of the policy's value."""

    name: str
    label: str
    value: float
    shortfall: float
    low: float
    high: float
    """`low` to `high` is a 95% confidence interval for the shortfall if `simulated`, and else the solver's error."""
    simulated: bool


@dataclass(frozen=True)
class Comparison:
    """A policy beside its upper bound and the baselines. `comparison["constant"]` finds a baseline by name."""

    budget: float
    horizon: float
    days: int
    value: float
    """The policy's value, as solved."""
    simulated: float
    """The policy's value, as estimated from the simulated days."""
    simulated_stderr: float
    upper_bound: float
    baselines: tuple[Baseline, ...]
    notes: tuple[str, ...]
    """What was left out, and why."""

    def __getitem__(self, name: str) -> Baseline:
        for baseline in self.baselines:
            if baseline.name == name:
                return baseline
        raise KeyError(f"no baseline {name!r}; there are {', '.join(baseline.name for baseline in self.baselines)}")

    __iter__ = None  # or Python would try to iterate with __getitem__(0)


def compare(
    policy: Policy, days: int | None = None, seed: int = 0, *, threads: int | None = None, progress: Progress = None
) -> Comparison:
    """Measure each baseline's shortfall against `policy`, at the budget and horizon that it was solved for.

    The policy and the pacing baselines meet the same simulated days, and each pacer is first tuned on other days. By
    default there are as many days as make about a million queries, from 4 to 10,000. The budget splits are solved
    rather than simulated, and are left out, with a note, above 1,000 keywords.
    """
    if not isinstance(policy, Policy):
        raise InputError(f"policy must be a Policy, as solve() returns, not a {type(policy).__name__}")
    seed = check_seed(seed)
    days = None if days is None else check_days(days, 2)
    check_progress(progress)
    campaign, budget, horizon = policy.campaign, policy.budget, policy.horizon
    arena = Arena(policy, thread_count(threads))
    if days is None:
        days = int(np.clip(_DEFAULT_QUERIES / max(arena.queries, 1), _FEWEST_DEFAULT_DAYS, _MOST_DEFAULT_DAYS))
    check_queries(days * arena.queries * (len(PACERS) + 1))

    value = float(policy.value(budget, horizon))

    def baseline(name: str, loss: float, margin: float, simulated: bool) -> Baseline:
        share, reach = (loss / value, margin / value) if value > 0 else (0.0, 0.0)
        return Baseline(name, _LABELS[name], value - loss, share, share - reach, share + reach, simulated)

    stages = len(PACERS) + 2
    optimal = arena.play(arena.optimal, days, seed, progress=stage(progress, 0, stages))
    tuner = Tuner(arena, min(days // 5, _MOST_TUNING_DAYS) if days >= 5 * _FEWEST_TUNING_DAYS else 0, seed)
    baselines, notes = [], []
    for index, (name, pacer) in enumerate(PACERS.items(), 1):
        bidder, hold = pacer(tuner)
        loss = estimate(optimal - arena.play(bidder, days, seed, hold, stage(progress, index, stages)))
        baselines.append(baseline(name, loss.mean, loss.margin, simulated=True))
    if not tuner.days:
        notes.append(
            f"The pacers keep their default settings: tuning them needs {5 * _FEWEST_TUNING_DAYS} days or more."
        )

    if len(campaign) <= splits.MAX_KEYWORDS:
        alone = splits.BudgetSplits(
            campaign, budget, horizon, tol=policy.tol, threads=threads, progress=stage(progress, stages - 1, stages)
        )
        error = math.fsum([alone.error, policy.error])
        for rule in reversed(splits.RULES):
            baselines.append(baseline(f"split_{rule}", value - alone.value(alone.shares(rule)), error, simulated=False))
    else:
        notes.append(
            f"The budget splits are left out: they need one solve for each of {len(campaign):,} keywords, and the "
            f"limit is {splits.MAX_KEYWORDS:,}."
        )
    seen = estimate(optimal)
    bound = float(upper_bound(campaign, budget, horizon))
    return Comparison(budget, horizon, days, value, seen.mean, seen.stderr, bound, tuple(baselines), tuple(notes))
