"""Saying what a plan aims for, what holds it back, and what can be had where a budget or a target cannot."""

from collections.abc import Callable
from functools import cache

import numpy as np

from bidopt._base.formats import amount, percent
from bidopt._base.text import shown
from bidopt.planning.allocation import chosen
from bidopt.planning.bid_plan import BidPlan, Choices, Constraint
from bidopt.planning.goals import ACOS, CPA, LIKELY_A_PERCENTAGE, Goal, Target
from bidopt.platforms.workflows.optimizing.options import Options
from bidopt.platforms.workflows.sheets.warnings import SheetWarning

# The step limit is said to hold the plan back when bids that rise by a whole step have this share of the spend. A
# target that leaves less than this share of the spend all but stops the account, which is serious.
_NOTABLE_SHARE = 0.1
# Google shows a return of 4 as 400%, and no account aims for a hundred times its spend.
_UNLIKELY_RETURN = 100


def what_binds(plan: BidPlan, choices: Choices) -> str:
    """Return "budget", "target", "step" or "none", for the account as a whole."""
    own = [index for index, constraint in enumerate(plan.constraints) if constraint.campaign is None]
    # One that is not kept comes first. If both are kept, the later one cut deeper.
    for index in [*(index for index in own[::-1] if not plan.keeps(index)), *filter(plan.binds, own[::-1])]:
        return _kind(plan.constraints[index])
    spend = chosen(plan.candidates.spend, plan.allocation.choice)
    at_the_top = choices.free & (plan.bids > choices.standing) & (np.rint(plan.bids / choices.tick) >= choices.high)
    return "step" if spend[at_the_top].sum() > _NOTABLE_SHARE * spend.sum() else "none"


def describe_goal(goal: Goal, budget: float | None, plan: BidPlan, binding: str, cut_short: bool) -> str:
    """Return a few sentences on the goal and on what binds. If days are `cut_short`, it may aim under `budget`."""
    aim = "profit" if goal.target is None else f"{goal.target.maximises} at {goal.target}"
    within = "" if budget is None else f", within a budget of {amount(budget)} a day"
    own = [
        f"In {shown(constraint.campaign)} its own {_kind(constraint)} binds."
        for index, constraint in enumerate(plan.constraints)
        if constraint.campaign is not None and plan.binds(index)
    ]
    limits = [name for name, limit in (("budget", goal.budget), ("target", goal.target)) if limit is not None]
    if binding in limits:
        verdict = f"The {binding} binds" + "".join(f", not the {name}" for name in limits if name != binding)
        verdict += ": it is what holds bids back"
        if binding == "budget" and goal.budget and goal.budget != budget:
            verdict += ". Aiming under it earns more, since fewer days run out"
    else:
        verdict = {0: "", 1: "The {} does not bind. ", 2: "Neither the {} nor the {} binds. "}[len(limits)]
        verdict = verdict.format(*limits) + (
            "`max_step` holds bids back, so a later run may spend more"
            if binding == "step"
            else f"More clicks would cost more than they are worth{', except as follows' if own else ''}"
        )
    if (plan.allocation.money_price[~plan.targeted] < 1).any():
        own.append("Clicks that may just fail to pay are bought too, so that more of the month's budget is used.")
    if cut_short:
        own.append(
            "The platform may be cutting busy days short, so both forecasts allow for days that stop at the budget."
        )
    return " ".join([f"The bids aim for the most {aim}{within}. {verdict}.", *own])


def shortfalls(plan: BidPlan, choices: Choices, without_step_limit: Callable[[], BidPlan]) -> list[SheetWarning]:
    """Return a warning for each budget or target that the plan does not keep, which says what can be had."""
    eventual, found = cache(without_step_limit), []
    for index, constraint in enumerate(plan.constraints):
        if plan.keeps(index):
            continue
        spend, worth = plan.totals(index)
        if constraint.budget == 0:
            message = (
                f"The budget is spent. Even after a step down, the bids would spend about {amount(spend)} a day: "
                "pause the campaigns until there is more."
            )
            found.append(SheetWarning(message, "budget_spent"))
            continue
        later = eventual().keeps(index)
        whose = "" if constraint.campaign is None else f" of {shown(constraint.campaign)}"
        opening = f"The {_kind(constraint)}{whose} cannot be met {'within one step' if later else 'by any bids'}."
        if constraint.target is None:
            message = f"{opening} The lowest bids allowed would spend {amount(spend)}"
            if fixed := plan.candidates.spend[constraint.members & ~choices.free, 0].sum():
                message += f", of which {amount(fixed)} is on keywords that may not be changed"
            message += f". Set the daily budgets on the platform{', or raise `max_step`' if later else ''}."
            found.append(SheetWarning(message, "budget_not_kept"))
            continue
        final_spend, final_worth = eventual().totals(index)
        message = f"{opening} These bids come nearest, with {_result(constraint.target, spend, worth)}."
        if final_spend > 0:
            final = _result(constraint.target, final_spend, final_worth)
            message += f" Further runs can reach {final}, on a spend of {amount(final_spend)} a day."
        found.append(SheetWarning(message, "target_not_met", not later or final_spend < _NOTABLE_SHARE * spend))
    return found


def likely_percentages(options: Options) -> list[SheetWarning]:
    """Return a warning for each number that is so large that a percentage was probably meant."""
    numbers = [("`max_step`", options.max_step, LIKELY_A_PERCENTAGE)]
    for campaign, target in [(None, options.target), *((name, rule.target) for name, rule in options.rules.items())]:
        if target and target.kind != CPA:
            name = f"`{target.kind}`" if campaign is None else f"In `campaigns`, the {target.kind} of {shown(campaign)}"
            numbers.append((name, target.number, LIKELY_A_PERCENTAGE if target.kind == ACOS else _UNLIKELY_RETURN))
    return [
        SheetWarning(f"{name} is {percent(number)}. For {number:g}%, write {number / 100:g}.", "likely_percentage")
        for name, number, least in numbers
        if number >= least
    ]


def _kind(constraint: Constraint) -> str:
    return "budget" if constraint.target is None else "target"


def _result(target: Target, spend: float, worth: float) -> str:
    return str(target.reached(spend, worth / target.allowance)) if worth > 0 else f"no {target.maximises}"
