"""Why each bid changes, in one plain sentence."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from bidopt._base.formats import amount
from bidopt.account.observations import Observations
from bidopt.planning.allocation import Indexes
from bidopt.planning.bid_plan import BidPlan, Constraint

if TYPE_CHECKING:
    from bidopt.platforms.workflows.optimizing.forecasts import Forecast


def explain_changes(indexes: Indexes, plan: BidPlan, forecast: Forecast, observations: Observations) -> list[str]:
    """Return a sentence for each of the keywords at `indexes`."""
    before = forecast.bids[0]
    clicks, shown = (
        np.bincount(observations.keyword, column, len(before))
        for column in (observations.clicks, observations.impressions)
    )
    price = forecast.beliefs.price(before).mean
    direction = np.sign(plan.bids - before)
    trial = direction != np.sign(plan.known_best - before)
    loses = plan.worth * forecast.more_clicks < forecast.more_spend

    def explain(k: int) -> str:
        rises = direction[k] > 0
        if rises and shown[k] == 0 and clicks[k] == 0:
            return "It has had no impressions, and a higher bid will show whether it can win any."
        if trial[k]:
            return f"This is a small trial, to learn what a {'higher' if rises else 'lower'} bid brings."
        worth = amount(plan.worth[k])
        facts = f"The target allows about {worth} a click" if plan.targeted[k] else f"A click is worth about {worth}"
        facts += f" and {'one ' * bool(plan.targeted[k])}{'costs' if clicks[k] else 'would cost'} {amount(price[k])}"
        if rises and plan.targeted[k]:
            return f"{facts}, and more clicks here are among the best that the target leaves room for."
        if rises and plan.allocation.money_price[k] < 1:
            return f"{facts}, and more clicks here are among the best that the month's budget can still buy."
        if rises:
            return f"{facts}, so more clicks pay for the higher price."
        if price[k] > plan.worth[k]:
            return f"{facts}, so it {'pulls the result away from the target' if plan.targeted[k] else 'loses money'}."
        if plan.allocation.held_by[k] >= 0 and (loses[k] or plan.unlimited[k] >= before[k]):
            return f"{facts}, but {_held_back(plan.constraints[plan.allocation.held_by[k]])}."
        if loses[k]:
            return f"{facts}, and this cut goes further than is known to pay, to learn what a lower bid brings."
        return f"{facts}, but a lower bid saves more than the clicks that it loses are worth."

    return [explain(k) for k in indexes.tolist()]


def _held_back(constraint: Constraint) -> str:
    whose = "the" if constraint.campaign is None else "its campaign's"
    if constraint.target is None:
        return f"{whose} budget is limited and earns more on other keywords"
    return f"its dearest clicks are given up to meet {whose} target"
