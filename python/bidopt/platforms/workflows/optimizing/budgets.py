"""Which day the bids are for, and how much they should be expected to spend on it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from bidopt._base.checks import Floats
from bidopt._base.formats import amount, counted
from bidopt.account.observations import UNDATED, Observations
from bidopt.errors import InputError
from bidopt.learning.beliefs import Beliefs
from bidopt.planning.bid_plan import BidPlan
from bidopt.planning.goals import Goal
from bidopt.planning.months import Month, days_left, plan_month
from bidopt.platforms.workflows.optimizing.options import Options
from bidopt.platforms.workflows.sheets.warnings import SheetWarning

# More than a week without reports makes a forecast, or a month's spend so far, too unsure to pass in silence.
_STALE_DAYS = 7
_AIMS = 200  # Spends that are tried, over all that one step can reach. They are under 1% apart.
# Advertisers expect a budget that they fill to stay nearly filled, and a platform may yet let busy days borrow from
# quiet ones. So the room that is left is at most this share of the standard deviation of a day's spend, and one run
# adds at most this share of the budget to it.
_MOST_ROOM, _ROOM_A_RUN = 0.25, 0.02
# Clicks clearly lose money if their return is this many standard deviations under their cost, or is under this share.
_DEVIATIONS, _LEAST_RETURN = 2.5, 0.7
# What hopeful bids would spend is itself wrong by about a tenth, so they surely miss a budget only under this share.
_WITHIN_REACH = 0.85


class PlannedDay(NamedTuple):
    """The day if it is known, its traffic over an average day's, its budget, and any month that this is a share of."""

    day: date | None
    level: float
    budget: float | None
    month: Month | None


def plan_day(
    beliefs: Beliefs,
    observations: Observations,
    spend_by_day: Mapping[date, float],
    options: Options,
    warnings: list[SheetWarning],
) -> PlannedDay:
    """Return the day to plan for. Appends to `warnings`.

    Platforms treat a daily budget as an average, and steady bids earn more than bids that chase each day's traffic. So
    only a monthly budget, whose days must add up, is planned for the traffic of the day itself.
    """
    day, levels = _day_planned(beliefs, options.as_of, warnings)
    # Easing off at a month's end takes daily runs, of which there is no sign unless single days are reported.
    scatter = beliefs.days.scatter if (observations.days == 1).any() else 0.0
    month = _month(spend_by_day, beliefs, options.monthly_budget, day, levels, scatter, warnings)
    if day and month and not month.days_estimated and _has_period_across(observations, day.replace(day=1)):
        message = (
            f"A period runs across the start of the month, so the month's spend so far, {amount(month.spent)}, "
            "is an estimate. Download the report by day, or for the month to date."
        )
        warnings.append(SheetWarning(message, "missing_days", serious=False))
    return (
        PlannedDay(day, float(levels[0]), month.day_budget, month)
        if month
        else PlannedDay(day, 1.0, options.budget, None)
    )


def with_room(budget: float, beliefs: Beliefs, standing: Floats, plan: BidPlan) -> float:
    """Return the spend to aim for, if days may stop at the `budget` that `plan` was made for.

    A day that is cut short pays high prices for its first clicks and misses cheaper ones later. So it can earn more to
    aim lower, and be cut short less often. Any room that the advertiser's own first bids left may be kept.
    """
    curve = plan.at_other_budgets({"value": beliefs.value.mean}, _AIMS)
    spend, value = (curve[name][curve["spend"] <= plan.spend] for name in ("spend", "value"))
    best = float(spend[((value - spend) * beliefs.days.served(spend, budget, beliefs.days.doubt)).argmax()])
    if best >= plan.spend:
        return budget
    today, first = beliefs.expected(np.column_stack([standing, beliefs.first_bids * (standing > 0)]))[1].sum(axis=0)
    least = min(budget * math.exp(-_MOST_ROOM * beliefs.days.scatter), first)
    # The last factor lets the plan reach that spend, whatever the order in which it is added up.
    return min(float(max(best, least, min(today, budget) - _ROOM_A_RUN * budget)) * (1 + 1e-6), budget)


def filling_month(plan_for: Callable[[Goal], BidPlan], goal: Goal, beliefs: Beliefs, planned: PlannedDay) -> Goal:
    """Return the goal for a day of a month, whose budget is spent unless the last clicks would clearly lose money.

    A day's estimate of what those clicks return is often wrong by a tenth. Money that is held back for it cannot be
    made up later, while spending it costs next to nothing. But a budget that even hopeful bids would not reach is only
    a limit, and the bids are then those with the most profit.
    """
    assert planned.month and planned.day
    hopeful = replace(goal, least_return=max(math.exp(-_DEVIATIONS * beliefs.return_doubt), _LEAST_RETURN))
    month_of_them = beliefs.expected(plan_for(hopeful).unlimited)[1].sum() * days_left(planned.day.replace(day=1))
    return hopeful if month_of_them >= _WITHIN_REACH * planned.month.budget else goal


def _has_period_across(seen: Observations, first: date) -> bool:
    before = seen.first < first.toordinal()
    return bool((before & (seen.first + seen.days > first.toordinal()) & (seen.cost > 0)).any())


def _day_planned(beliefs: Beliefs, as_of: date | None, warnings: list[SheetWarning]) -> tuple[date | None, Floats]:
    """Return the day that the bids are for, and the traffic that is expected on each day from it to its month's end.

    The clock is never read, so that the same inputs give the same bids.
    """
    if beliefs.last_day == UNDATED:
        return as_of, np.ones(days_left(as_of) if as_of else 1)
    last = date.fromordinal(beliefs.last_day)
    day = as_of or last + timedelta(1)
    if day < last:
        raise InputError(f"`as_of` is {day}, but the reports go on to {last}; it is the day that the bids are for")
    if (gap := (day - last).days - 1) > _STALE_DAYS:
        message = f"The reports end on {last}, and the {gap} days since then are unknown. Download them too."
        warnings.append(SheetWarning(message, "old_reports", serious=False))
    levels = beliefs.level(gap + days_left(day))
    return day, levels[gap:] if gap >= 0 else np.append(beliefs.weekdays[day.weekday()], levels)


def _month(
    spend: Mapping[date, float],
    beliefs: Beliefs,
    budget: float | None,
    day: date | None,
    levels: Floats,
    scatter: float,
    warnings: list[SheetWarning],
) -> Month | None:
    if budget is None:
        return None
    if day is None or not spend:
        raise InputError(
            "`monthly_budget` needs the month's spend so far, but the reports do not say which days they cover. "
            "Download them with their dates, or pass `budget` for a day"
        )
    month = plan_month(budget, day, spend, beliefs.weekdays, levels, scatter)
    if month.days_estimated:
        message = (
            f"No report covers {counted(month.days_estimated, 'day')} of this month, so its spend so far, "
            f"{amount(month.spent)}, is an estimate. Download the month to date."
        )
        warnings.append(SheetWarning(message, "missing_days", serious=month.days_estimated > _STALE_DAYS))
    return month
