"""From observations and options to a proposal. Nothing here opens a file."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial

import numpy as np

from bidopt._base.checks import Floats
from bidopt._base.formats import counted
from bidopt._base.money import exact
from bidopt.account.changes import BidChange
from bidopt.account.history.runs import TrackedRun
from bidopt.account.observations import Observations
from bidopt.account.records import Record
from bidopt.planning.allocation import Indexes
from bidopt.planning.bid_plan import BidPlan, Choices, plan_bids
from bidopt.planning.goals import Goal
from bidopt.platforms.workflows.listings import keyword_names
from bidopt.platforms.workflows.optimizing import verdicts
from bidopt.platforms.workflows.optimizing.budgets import filling_month, plan_day, with_room
from bidopt.platforms.workflows.optimizing.campaign_rules import find_campaigns
from bidopt.platforms.workflows.optimizing.choices import (
    Restriction,
    changeable_keywords,
    running_keywords,
    usual_format,
    within_a_step,
)
from bidopt.platforms.workflows.optimizing.forecasts import Forecast
from bidopt.platforms.workflows.optimizing.options import Options
from bidopt.platforms.workflows.optimizing.proposal import Proposal, Workings
from bidopt.platforms.workflows.optimizing.valuing import learn_account
from bidopt.platforms.workflows.sheets.movement import movements
from bidopt.platforms.workflows.sheets.notes import boost_notes, limit_notes
from bidopt.platforms.workflows.sheets.steps import platform_ticks
from bidopt.platforms.workflows.sheets.warnings import SheetWarning, spend_warnings

# To say what further runs can reach, bids may fall to the platform's lowest and rise to this many times today's.
_EVENTUAL_RISE = 4.0
# In simulated accounts, predicted gains were furthest off in the first week of a history.
_DAYS_FOR_A_FAIR_GAIN = 14


@dataclass(frozen=True, eq=False)
class Account:
    """What is known of an account.

    Attributes
    ----------
    observations
        The evidence, with each keyword's totals in its record.
    spend_by_day
        The spend on each day that a report covers.
    currency, tick
        The ISO code if it is known, and the step between bids.
    read, assumed, notes
        Sentences on what was read, on what had to be assumed to read it, and on the options that were remembered.
    track_record
        What earlier runs predicted, and what happened.
    """

    observations: Observations
    spend_by_day: Mapping[date, float]
    currency: str | None
    tick: float
    read: list[str]
    assumed: list[str]
    notes: list[str]
    track_record: list[TrackedRun]


def propose(account: Account, options: Options, restriction: Restriction | None = None) -> Proposal:
    """Learn from what is known of an account, and choose its bids."""
    observations, currency, tick = account.observations, account.currency, account.tick
    records, warnings, notes = observations.keywords, list[SheetWarning](), list(account.notes)
    campaigns = find_campaigns(options.rules, records)
    running = running_keywords(records, options.include_paused, warnings, notes)
    format = options.format or usual_format(records, warnings)
    free = changeable_keywords(records, running, format, options, campaigns, notes)
    planned = [record for record, runs in zip(records, running.tolist(), strict=True) if runs]
    notes += boost_notes(planned) + limit_notes(planned, currency)

    beliefs, can_choose, values_known = learn_account(observations, options, campaigns, running, warnings)
    free &= can_choose
    standing = np.where(running, beliefs.bids, 0.0)
    choices = within_a_step(records, standing, free, options, tick, currency, restriction)
    day, level, budget, month = when = plan_day(beliefs, observations, account.spend_by_day, options, warnings)
    cap = options.budget if beliefs.days.limited else None
    if budget is not None and restriction is not None:
        paced = restriction.pace(budget, level * float(beliefs.expected(standing)[1].sum()))
        budget, cap = paced, cap if paced == budget else None
    goal = Goal(budget, options.target, options.rules)
    if goal.target is None and choices.free.any():
        plan_for = partial(plan_bids, beliefs, choices, campaigns=campaigns, level=level, explore=False)
        if month:
            goal = filling_month(plan_for, goal, beliefs, when)
        elif cap is not None:
            goal = replace(goal, budget=with_room(cap, beliefs, standing, plan_for(goal)))

    plan = plan_bids(beliefs, choices, goal, campaigns, level)
    forecast = Forecast(beliefs, standing, plan.bids, level, cap)
    if options.max_changes is not None and len(ranked := _ranked(plan, forecast)[0]) > options.max_changes:
        notes.append(f"Left for later by `max_changes`: {counted(len(ranked) - options.max_changes, 'change')}.")
        choices = choices._replace(free=np.isin(np.arange(len(records)), ranked[: options.max_changes]))
        plan = plan_bids(beliefs, choices, goal, campaigns, level)
        forecast = Forecast(beliefs, standing, plan.bids, level, cap)

    floor, top = platform_ticks(records, tick, currency)

    def without_step_limit() -> BidPlan:
        high = np.clip(np.ceil(_EVENTUAL_RISE * standing / tick), floor, np.maximum(top, floor))
        wide = Choices(standing, free, floor, high, tick)
        return plan_bids(beliefs, wide, replace(goal, budget=goal.budget or None), campaigns, level, explore=False)

    binding = verdicts.what_binds(plan, choices)
    today, proposed = forecast.totals()
    warnings += verdicts.shortfalls(plan, choices, without_step_limit) + verdicts.likely_percentages(options)
    warnings += spend_warnings(today.spend, proposed.spend)
    # Later runs make up for a busy day of a month, so its backstops need only keep to what the whole month has left.
    # But if even the lowest bids outspend the day's share, only the backstops can keep the month.
    in_all = options.budget
    if month:
        outspent = proposed.spend > month.day_budget and not math.isclose(proposed.spend, month.day_budget)
        in_all = month.day_budget if outspent else max(month.budget - month.spent, 0.0)
    by_campaign = forecast.by_campaign(records, replace(goal, budget=in_all), campaigns, tick)
    if len(by_campaign) > 1 and budget is not None:
        notes.append(f"The {len(by_campaign):,} campaigns share one budget. `campaigns` can give one its own.")
    if 0 < len(account.spend_by_day) < _DAYS_FOR_A_FAIR_GAIN:
        notes.append("With under two weeks of reports, the predicted gain is rough, and may be off either way.")
    indexes, gains = _ranked(plan, forecast)
    stopped = (plan.bids < standing) & (np.rint(plan.bids / tick) <= floor)
    return Proposal(
        _changes(records, indexes, plan.bids, gains, tick),
        today,
        proposed,
        forecast.intervals(),
        forecast.next_week(options.budget),
        *movements(standing, plan.bids, stopped, forecast.spend[0]),
        sorted(warnings, key=lambda warning: not warning.serious),
        verdicts.describe_goal(goal, budget, plan, binding, cap is not None),
        binding,
        day,
        budget,
        month,
        by_campaign,
        currency,
        format,
        account.read,
        notes,
        list(beliefs.measured),
        account.assumed + beliefs.assumed,
        account.track_record,
        Workings(observations, beliefs, forecast, indexes, plan, goal, values_known),
    )


def _ranked(plan: BidPlan, forecast: Forecast) -> tuple[Indexes, Floats]:
    """Return the keywords whose bids change, the most valuable change first, and what each keyword's change adds."""
    gains = forecast.more_clicks * plan.worth - plan.allocation.money_price * forecast.more_spend
    changed = np.flatnonzero(plan.bids != forecast.bids[0])
    return changed[np.argsort(-gains[changed], kind="stable")], gains


def _changes(
    records: Sequence[Record], indexes: Indexes, bids: Floats, gains: Floats, tick: float
) -> tuple[BidChange, ...]:
    names, ticks = keyword_names(records), np.rint(bids[indexes] / tick).astype(int)
    return tuple(
        BidChange(names[index], "bid", records[index].bid, exact(count, tick), gain, records[index])
        for index, count, gain in zip(indexes.tolist(), ticks.tolist(), gains[indexes].tolist(), strict=True)
    )
