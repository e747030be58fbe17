"""The pacing baselines, each tuned for the campaign at hand.

All but the held policy bid as if money had a fixed price p: each keyword maximises G(b) (value - p * price paid). They
differ in how they choose p from a ladder of prices around the Lagrangian one, p*.

    constant       one p all day, and bids stop when the money does
    lagrangian     the p whose expected spend over the time left is `pace` times the budget left
    dual_descent   ln p = ln p* + gain * (spent - pace * planned spend) / budget

`pace`, `gain` and the constant p are tuned on simulated days other than those that score them.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import TypeAlias

import numpy as np

from bidopt import _core
from bidopt.analysis._checks import Progress
from bidopt.analysis.estimates import estimate
from bidopt.analysis.simulation import make_simulator
from bidopt.model.checks import Floats
from bidopt.policy import Policy

HOUR = 1 / 24
_TUNING_QUERIES = 4e5  # for each setting tried
_FEWEST_TUNING_DAYS, _MOST_TUNING_DAYS = 4, 4000
_OTHER_DAYS = 0x5DEECE66D  # turns the scoring seed into the tuning seed

Pacer: TypeAlias = tuple["_core.Bidder", float]
"""A bidder, and the days between its updates (0 for none)."""


class Arena:
    """A policy's campaign, budget and horizon, in which bidders are tuned and scored."""

    def __init__(self, policy: Policy, threads: int) -> None:
        self.budget, self.horizon = policy.budget, policy.horizon
        self._cost_weight = policy.campaign.cost_weight
        self._threads = threads
        self._simulator = make_simulator(policy.campaign, self.budget, self.horizon, self.horizon)
        self.queries = self._simulator.queries
        affordable = int(min(_TUNING_QUERIES / max(self.queries, 1), _MOST_TUNING_DAYS))
        self.tuning_days = affordable if affordable >= _FEWEST_TUNING_DAYS else 0
        self.optimal = _core.Bidder.of_policy(policy._engine, [])
        self.ladder = _core.PriceLadder(policy.campaign._market, self.budget, self.horizon, threads)

    def play(self, bidder: _core.Bidder, days: int, seed: int, hold: float = 0, progress: Progress = None) -> Floats:
        """[days, 3] Each day's value, and its luck in revenue and in spend."""
        run = self._simulator.run(bidder, days, seed, hold, 0, 0, [], self._threads, progress)
        value = run["revenue"] - self._cost_weight * run["spend"]
        return np.column_stack([value, run["revenue_luck"], run["spend_luck"]])

    def tune(self, make: Callable[..., _core.Bidder], steps: Sequence[int], seed: int, hold: float = 0) -> Pacer:
        """Find the whole numbers for which `make(*numbers)` earns most, by a compass search from zeros."""
        best = (0,) * len(steps)

        @cache
        def score(point: tuple[int, ...]) -> float:
            return estimate(self.play(make(*point), self.tuning_days, seed ^ _OTHER_DAYS, hold)).mean

        while self.tuning_days and any(steps):
            for axis, step in enumerate(steps):
                for move in (step, -step):
                    for _ in range(8):
                        trial = (*best[:axis], best[axis] + move, *best[axis + 1 :])
                        if not score(trial) > score(best):
                            break
                        best = trial
            steps = [step // 2 for step in steps]
        return make(*best), hold


def _held(arena: Arena, seed: int) -> Pacer:
    return arena.optimal, HOUR


def _lagrangian(arena: Arena, seed: int, hold: float = 0) -> Pacer:
    unit = arena.ladder.noise / 4
    return arena.tune(lambda pace: arena.ladder.resolving(math.exp(pace * unit)), [4], seed, hold)


def _dual_descent(arena: Arena, seed: int) -> Pacer:
    unit = arena.ladder.noise / 4

    def make(gain: int, pace: int) -> _core.Bidder:
        return arena.ladder.dual_descent(4 * 2 ** (gain / 2), math.exp(pace * unit))

    return arena.tune(make, [2, 4], seed)


def _constant(arena: Arena, seed: int) -> Pacer:
    """Start from the rung that is best if a day's demand for money is normal, and what exceeds the budget is lost."""
    ladder = arena.ladder

    def approximate_value(rung: int) -> float:
        value, spend, variance = ladder.totals(rung)
        if not variance > 0:
            return value
        sd = math.sqrt(variance)
        z = (spend - arena.budget) / sd
        excess = sd * (math.exp(-z * z / 2) / math.sqrt(2 * math.pi) + z * math.erfc(-z / math.sqrt(2)) / 2)
        return value * (1 - excess / spend)

    start = max(range(len(ladder)), key=approximate_value)
    return arena.tune(lambda move: ladder.constant(min(max(start + move, 0), len(ladder) - 1)), [16], seed)


PACERS: dict[str, Callable[[Arena, int], Pacer]] = {
    "held_hourly": _held,
    "lagrangian": _lagrangian,
    "lagrangian_hourly": partial(_lagrangian, hold=HOUR),
    "dual_descent": _dual_descent,
    "constant": _constant,
}
