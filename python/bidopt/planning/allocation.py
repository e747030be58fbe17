"""Choosing one candidate bid for each keyword, to gain the most within budgets and targets.

This is a multiple-choice knapsack. Every keyword starts at its lowest candidate. The core lists the steps up that are
worth taking at some price of money, each with the gain that it adds for a unit of spend. Taking the steps in order of
that slope is optimal at every total along the way, so a budget or a target is a place at which to cut the list: for
its own keywords only, if it covers only some. What the last whole step leaves unspent is then filled.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from bidopt import _core
from bidopt._base.checks import Floats

Flags: TypeAlias = NDArray[np.bool_]
Indexes: TypeAlias = NDArray[np.intp]

# A round of filling tries every pair of the moves that lose least. More of either gains nothing measurable.
_FILLING_ROUNDS, _MOVES = 4, 120
# Filling stops at this share of the total spend, which is far under the error of any forecast.
_NOT_WORTH_FILLING = 1e-4
# A step that adds gain for no spend has an infinite slope. A price of money stops here, so that products stay finite.
_DEAREST = 1e9
# Sums that are made in different orders differ in their last bits. A limit is kept with this share to spare.
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Candidates:
    """What each keyword would do in a day at each of its bids. The tables are [keywords, bids], by rising bid.

    Attributes
    ----------
    spend
        What its clicks cost.
    worth
        What they are worth. A target is met where the total worth is at least the total spend.
    gain
        What is maximised: the worth, and any other reason to prefer a bid.
    least_slope
        For each keyword, the gain that a unit of spend must add even if no limit binds. It is 1 for profit.
    """

    spend: Floats
    worth: Floats
    gain: Floats
    least_slope: Floats


class Limit(NamedTuple):
    """A limit on the keywords in `members`: their spend is at most `budget`, or at most their worth if that is None."""

    members: Flags
    budget: float | None


class Allocation(NamedTuple):
    """The bids chosen, and what held each keyword back.

    Attributes
    ----------
    choice
        Each keyword's column in the tables.
    money_price
        For each keyword, the gain that a unit of spend had to add.
    held_by
        For each keyword, the index of the limit that set that price, or -1 if none did.
    """

    choice: Indexes
    money_price: Floats
    held_by: Indexes


class Steps:
    """The steps up from each keyword's lowest bid that are worth taking, with the steepest first."""

    def __init__(self, candidates: Candidates) -> None:
        self.candidates = candidates
        rising_spend = np.maximum.accumulate(candidates.spend, axis=1)
        keyword, column, slope = _core.efficient_steps(rising_spend, candidates.gain)
        start = np.where(np.diff(keyword, prepend=-1) == 0, np.roll(column, 1), 0)
        order = np.flatnonzero(slope > candidates.least_slope[keyword])
        order = order[np.argsort(-slope[order], kind="stable")]
        self.keyword, self.start, self.column, self.slope = keyword[order], start[order], column[order], slope[order]

    def totals(self, table: Floats, members: Flags, steps: Indexes) -> Floats:
        """The members' total of a table at their lowest bids, and then after each of `steps`."""
        keyword = self.keyword[steps]
        added = table[keyword, self.column[steps]] - table[keyword, self.start[steps]]
        return np.cumsum(np.append(table[members, 0].sum(), added))

    def within(self, limits: Sequence[Limit]) -> tuple[Indexes, Floats, Indexes]:
        """The steps that the limits allow, and each keyword's `money_price` and `held_by`."""
        taken = np.ones(len(self.slope), bool)
        money_price = self.candidates.least_slope.copy()
        held_by = np.full(len(money_price), -1)
        for index, limit in enumerate(limits):
            steps = np.flatnonzero(taken & limit.members[self.keyword])
            if (count := self._allowed(limit, steps)) < len(steps):
                taken[steps[count:]] = False
                held = limit.members & (money_price <= self.slope[steps[count]])
                money_price[held], held_by[held] = min(self.slope[steps[count]], _DEAREST), index
        return np.flatnonzero(taken), money_price, held_by

    def _allowed(self, limit: Limit, steps: Indexes) -> int:
        spend = self.totals(self.candidates.spend, limit.members, steps) * (1 + _ROUNDING)
        if limit.budget is not None:
            return int(np.flatnonzero(spend <= max(limit.budget, spend[0]))[-1])
        worth = self.totals(self.candidates.worth, limit.members, steps)
        # Where no number of steps meets the target, the one that comes nearest is taken.
        nearness = np.divide(worth, spend, out=np.ones(len(spend)), where=worth < spend)
        return int(np.flatnonzero(nearness == nearness.max())[-1])

    def choice(self, steps: Indexes) -> Indexes:
        """Each keyword's column once these steps are taken."""
        choice = np.zeros(len(self.candidates.spend), np.intp)
        np.maximum.at(choice, self.keyword[steps], self.column[steps])
        return choice


def allocate(candidates: Candidates, limits: Sequence[Limit]) -> Allocation:
    """Choose the bids that gain the most within the limits, or that come nearest to a limit that cannot be kept.

    Two limits either share no keyword, or the earlier one's keywords are all among the later one's.
    """
    steps = Steps(candidates)
    taken, money_price, held_by = steps.within(limits)
    allocation = Allocation(steps.choice(taken), money_price, held_by)
    for _ in range(_FILLING_ROUNDS):
        if not _fill(candidates, limits, allocation):
            break
    return allocation


def chosen(table: Floats, choice: Indexes) -> Floats:
    """Each keyword's entry in a table."""
    return table[np.arange(len(choice)), choice]


def _fill(candidates: Candidates, limits: Sequence[Limit], allocation: Allocation) -> bool:
    """Make the move of one or two keywords that adds the most in the room that is left. Return whether any did."""
    choice, money_price, held_by = allocation
    spend, worth = chosen(candidates.spend, choice), chosen(candidates.worth, choice)
    rooms = np.array([_room(limit, spend, worth) for limit in limits])
    if rooms[held_by[held_by >= 0]].max(initial=0) <= _NOT_WORTH_FILLING * spend.sum():
        return False
    more, added = candidates.spend - spend[:, None], candidates.gain - chosen(candidates.gain, choice)[:, None]
    loss = money_price[:, None] * more - added
    loss[:, 1:][np.diff(candidates.spend) == 0] = np.inf  # The same bid may be listed several times.
    richer, net = candidates.worth - worth[:, None], added - candidates.least_slope[:, None] * more
    fits = np.ones(loss.shape, bool)
    for limit, room in zip(limits, rooms, strict=True):
        loss[limit.members & (room < 0)] = np.inf  # These keywords are as near to their limit as they can be.
        fits[limit.members] &= _used(limit, more[limit.members], richer[limit.members]) <= room
    # A move that is too small to fill a useful part of the room only crowds out those that are not.
    loss[abs(more) <= _NOT_WORTH_FILLING * spend.sum()] = np.inf
    # A large keyword's moves all lose more than small keywords' do, so the best single move is always tried too.
    least = np.argpartition(loss, min(_MOVES, loss.size - 1), axis=None)[:_MOVES]
    best = np.union1d(least, np.where(fits & np.isfinite(loss), net, 0).argmax())
    keyword, column = np.unravel_index(best[np.isfinite(loss.flat[best])], loss.shape)

    def paired(amounts: Floats) -> Floats:
        """The totals of each pair of moves. A move that is paired with itself is made alone."""
        return np.add.outer(amounts, amounts) - np.diag(amounts)

    more, richer = more[keyword, column], richer[keyword, column]
    total = paired(net[keyword, column])
    total *= (keyword[:, None] != keyword) | np.eye(len(keyword), dtype=bool)
    for limit, room in zip(limits, rooms, strict=True):
        total *= paired(limit.members[keyword] * _used(limit, more, richer)) <= max(room, 0)
    if total.max(initial=0) <= 0:
        return False
    pair = list(np.unravel_index(total.argmax(), total.shape))
    choice[keyword[pair]] = column[pair]
    return True


def _used(limit: Limit, more_spend: Floats, more_worth: Floats) -> Floats:
    """How much of a limit's room moves take up."""
    return more_spend - more_worth if limit.budget is None else more_spend


def _room(limit: Limit, spend: Floats, worth: Floats) -> float:
    most = worth[limit.members].sum() if limit.budget is None else limit.budget
    return float(most - spend[limit.members].sum() * (1 + _ROUNDING))
