"""The bids to hold for a day: from what is believed of each keyword, and a goal, to one whole number of ticks each.

Every goal becomes a worth for each keyword's clicks. For profit it is the click's value. Under a target it is the spend
that the target allows for what the click brings, so that the target is met when spend is no more than worth.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bidopt._base.checks import Floats
from bidopt._base.money import whole_ticks
from bidopt.learning.beliefs import Beliefs
from bidopt.planning.allocation import Allocation, Candidates, Flags, Limit, Steps, allocate, chosen
from bidopt.planning.goals import CPA, Goal, Target

# A target is an average, so the last clicks bought may cost more than it allows. They may cost five times as much,
# which very flat curves need. Without such an end, a loose target would raise bids for ever to win nothing.
_LEAST_SLOPE_UNDER_A_TARGET = 0.2
# Candidate bids are this share apart, which loses about 0.01% of the gain that any bid at all could make.
_SPACING = 0.02
# A table of candidates is kept between these sizes. A small account needs closer ones to use all of a budget, and a
# large one can do with fewer, though never with under six on each side of the standing bid.
_FEWEST_CELLS, _MOST_CELLS, _FEWEST_A_SIDE = 3_000, 1_500_000, 6
# A change must add a share of what the keyword's clicks are worth, which keeps changes that gain nothing off the sheet.
# An unsure value wavers from day to day, and its bid would follow, so the share grows with the variance of the value's
# logarithm. In simulated shops this left a sixth of the changes, and all of the profit.
_HURDLE_PER_DOUBT, _LEAST_HURDLE, _MOST_HURDLE = 0.05, 1e-4, 6e-3


class Choices(NamedTuple):
    """The bids that each keyword may have. `low` and `high` count ticks, and matter only where it is `free`.

    `standing` is 0 for a keyword that does not run.
    """

    standing: Floats
    free: Flags
    low: Floats
    high: Floats
    tick: float


class Constraint(NamedTuple):
    """A budget or a target, of one campaign or, if that is None, of the account."""

    campaign: str | None
    members: Flags
    budget: float | None
    target: Target | None


@dataclass(frozen=True, eq=False)
class BidPlan:
    """The chosen bids and how they came about. Arrays have an entry for each keyword.

    Attributes
    ----------
    bids
        The bids to hold.
    known_best
        The bids that would be chosen if nothing could be learnt by trying others.
    unlimited
        Those that would be chosen if, besides, no budget or target held them back.
    worth
        What a click is worth to the goal.
    targeted
        Whether that goal is a target, and not profit.
    constraints, allocation
        The budgets and targets, and which of them held each keyword back.
    candidate_bids, candidates, clicks
        The tables that were chosen from, for the day that is planned.
    """

    bids: Floats
    known_best: Floats
    unlimited: Floats
    worth: Floats
    targeted: Flags
    constraints: list[Constraint]
    allocation: Allocation
    candidate_bids: Floats
    candidates: Candidates
    clicks: Floats

    @property
    def spend(self) -> float:
        """What the bids are expected to spend on a whole day."""
        return float(chosen(self.candidates.spend, self.allocation.choice).sum())

    def binds(self, index: int) -> bool:
        """Whether a constraint holds any bid back, or is not kept."""
        return bool((self.allocation.held_by == index).any()) or not self.keeps(index)

    def keeps(self, index: int) -> bool:
        """Whether the bids keep a constraint, in expectation."""
        spend, worth = self.totals(index)
        budget = self.constraints[index].budget
        return spend <= (worth if budget is None else budget) * (1 + 1e-9)

    def totals(self, index: int) -> tuple[float, float]:
        """The spend and the worth of the keywords that a constraint covers."""
        members, tables = self.constraints[index].members, (self.candidates.spend, self.candidates.worth)
        spend, worth = (float(chosen(table, self.allocation.choice)[members].sum()) for table in tables)
        return spend, worth

    def at_other_budgets(self, per_click: Mapping[str, Floats], points: int) -> dict[str, Floats]:
        """The spend, the clicks and the totals of `per_click`, for the best bids at a range of account budgets.

        The range is all that the step limit allows, whatever the account's target. The plan itself is among the points.
        """
        steps = Steps(replace(self.candidates, least_slope=np.zeros(len(self.bids))))
        own = [_limit(constraint) for constraint in self.constraints if constraint.campaign is not None]
        taken, everyone = steps.within(own)[0], np.ones(len(self.bids), bool)
        spend = steps.totals(self.candidates.spend, everyone, taken)
        places = np.unique(np.searchsorted(spend, np.linspace(spend[0], spend[-1], points)))
        places = places[~np.isclose(spend[places], self.spend, rtol=1e-6, atol=0)]
        position = np.searchsorted(spend[places], self.spend)
        tables = {"spend": self.candidates.spend, "clicks": self.clicks}
        tables |= {name: self.clicks * figure[:, None] for name, figure in per_click.items()}
        return {
            name: np.insert(
                steps.totals(table, everyone, taken)[places], position, chosen(table, self.allocation.choice).sum()
            )
            for name, table in tables.items()
        }


def plan_bids(
    beliefs: Beliefs, choices: Choices, goal: Goal, campaigns: Mapping[str, Flags], level: float, explore: bool = True
) -> BidPlan:
    """Choose the best bids for a day whose traffic is `level` times the average.

    `campaigns` has the keywords of each campaign that has a rule in `goal`.
    """
    constraints = _constraints(goal, campaigns, len(choices.standing))
    worth, targeted = beliefs.value.mean.copy(), np.zeros(len(choices.standing), bool)
    for _, members, _, target in constraints:
        if target is not None:
            brings = beliefs.conversion_rate if target.kind == CPA else beliefs.revenue
            worth[members], targeted[members] = target.allowance * brings.mean[members], True
    least_slope = np.where(targeted, _LEAST_SLOPE_UNDER_A_TARGET, goal.least_return)

    ceiling = beliefs.highest_bids(worth / np.where(targeted, least_slope, 1.0), goal.least_return)
    bids = _candidate_bids(choices, ceiling)
    clicks, spend = (level * table for table in beliefs.expected(bids))
    earned = clicks * worth[:, None]
    hurdle = np.clip(_HURDLE_PER_DOUBT * beliefs.value_doubt, _LEAST_HURDLE, _MOST_HURDLE)[:, None] * earned
    # The smallest float settles the tie for a keyword that wins nothing at any of its bids.
    gain = earned + (bids == choices.standing[:, None]) * (hurdle + np.finfo(float).tiny)
    candidates, limits = Candidates(spend, earned, gain, least_slope), list(map(_limit, constraints))
    unlimited = chosen(bids, (gain - least_slope[:, None] * spend).argmax(axis=1))
    allocation = allocate(candidates, limits)
    known_best = chosen(bids, allocation.choice)
    if explore and choices.free.any():
        # What a trial teaches is worth less when money is dear, so it is valued at the price that was just found.
        price = allocation.money_price
        lesson = price[:, None] * beliefs.exploration(bids, worth / price)
        candidates = replace(candidates, gain=gain + lesson)
        allocation = allocate(candidates, limits)
    best = chosen(bids, allocation.choice)
    return BidPlan(best, known_best, unlimited, worth, targeted, constraints, allocation, bids, candidates, clicks)


def _constraints(goal: Goal, campaigns: Mapping[str, Flags], count: int) -> list[Constraint]:
    """The campaigns' constraints and then the account's, with each target before the budget beside it."""
    found, without_own_target = [], np.ones(count, bool)
    for name, rule in goal.rules.items():
        if rule.target is not None:
            found.append(Constraint(name, campaigns[name], None, rule.target))
            without_own_target &= ~campaigns[name]
        if rule.budget is not None:
            found.append(Constraint(name, campaigns[name], rule.budget, None))
    if goal.target is not None:
        found.append(Constraint(None, without_own_target, None, goal.target))
    if goal.budget is not None:
        found.append(Constraint(None, np.ones(count, bool), goal.budget, None))
    return found


def _limit(constraint: Constraint) -> Limit:
    return Limit(constraint.members, constraint.budget)


def _candidate_bids(choices: Choices, ceiling: Floats) -> Floats:
    """A table of rising bids with the standing one in it. A keyword above its `ceiling` steps down towards it."""
    standing, free, low, high, tick = choices
    high = np.clip(whole_ticks(np.minimum(ceiling, high * tick), tick), low, high)
    middle = np.clip(standing / tick, low, high)

    def side(end: Floats) -> Floats:
        wanted = np.abs(np.log(end / middle))[free].max(initial=0) / _SPACING
        wanted = np.clip(wanted, _FEWEST_CELLS / (2 * len(middle)), _MOST_CELLS / (2 * len(middle)))
        # Twice as many candidates as there are ticks in the widest range reach every one of them.
        count = math.ceil(min(max(wanted, _FEWEST_A_SIDE), 2 * np.abs(end - middle)[free].max(initial=0)))
        return np.rint(middle[:, None] * (end / middle)[:, None] ** (np.arange(1, count + 1) / max(count, 1)))

    bids = np.hstack([side(low)[:, ::-1], middle[:, None], side(high)]) * tick
    bids.sort(axis=1)  # Rounding can carry a candidate past a standing bid that is not a whole number of ticks.
    kept = ~free[:, None] | np.isclose(bids, standing[:, None], rtol=1e-9, atol=0)
    return np.where(kept, standing[:, None], bids)
