"""Accounts whose curves are known exactly, and their best bids by `scipy.optimize`, to check the planner against."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from bidopt.learning.beliefs import Estimate
from bidopt.planning.bid_plan import BidPlan, Choices, plan_bids
from bidopt.planning.goals import CPA, CampaignRule, Goal, Target

MARGIN = 0.5


@dataclass(frozen=True, eq=False)
class KnownCurves:
    """Stands in for the learner's beliefs. Clicks follow an S-curve in the bid, and the price is a power of the bid."""

    bids: np.ndarray
    most_clicks: np.ndarray
    midpoint: np.ndarray
    steepness: np.ndarray
    price_power: np.ndarray
    rate: np.ndarray
    sale: np.ndarray

    @classmethod
    def draw(cls, seed: int, count: int) -> KnownCurves:
        rng = np.random.default_rng(seed)
        midpoint = rng.lognormal(0.5, 0.4, count)
        bids = (midpoint * rng.lognormal(-0.3, 0.3, count)).round(2)
        shapes = rng.uniform(1, 4, count), rng.uniform(0.6, 1, count)
        values = 0.05 * rng.lognormal(0, 0.3, count), 70 * bids * rng.lognormal(0, 0.2, count)
        return cls(bids, rng.lognormal(2, 1, count), midpoint, *shapes, *values)

    def expected(self, bids: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rising = (bids.T / self.midpoint) ** self.steepness
        clicks = self.most_clicks * rising / (1 + rising)
        return clicks.T, (clicks * 0.7 * self.bids * (bids.T / self.bids) ** self.price_power).T

    @property
    def conversion_rate(self) -> Estimate:
        return Estimate(*[self.rate] * 3)

    @property
    def revenue(self) -> Estimate:
        return Estimate(*[self.rate * self.sale] * 3)

    @property
    def value(self) -> Estimate:
        return Estimate(*[MARGIN * self.rate * self.sale] * 3)

    @property
    def value_doubt(self) -> np.ndarray:
        return np.zeros(len(self.bids))

    def highest_bids(self, worth: np.ndarray, least_return: float) -> np.ndarray:
        return self.bids * (worth / (0.7 * self.bids)) ** (1 / self.price_power)

    def exploration(self, bids: np.ndarray, worth: np.ndarray) -> np.ndarray:
        return np.zeros(bids.shape)

    def figures(self, bids: np.ndarray) -> dict[str, np.ndarray]:
        """Each keyword's spend, conversions, revenue and profit a day."""
        clicks, spend = self.expected(bids)
        revenue = clicks * self.revenue.mean
        return {
            "spend": spend,
            "conversions": clicks * self.rate,
            "revenue": revenue,
            "profit": MARGIN * revenue - spend,
        }

    @property
    def campaigns(self) -> dict[str, np.ndarray]:
        """The first third of the keywords are a campaign called "first"."""
        return {"first": np.arange(len(self.bids)) < len(self.bids) / 3}

    def choices(self, step: float = 0.3, tick: float = 0.01) -> Choices:
        low = np.maximum(np.ceil(self.bids * (1 - step) / tick - 1e-9), 1)
        high = np.floor(self.bids * (1 + step) / tick + 1e-9)
        return Choices(self.bids, np.ones(len(self.bids), bool), low, high, tick)

    def plan(self, goal: Goal, step: float = 0.3) -> BidPlan:
        return plan_bids(self, self.choices(step), goal, self.campaigns, 1.0)

    def goals(self) -> dict[str, Goal]:
        """Goals of each kind, set near today's figures so that they bind."""
        today = self.figures(self.bids)
        spend, conversions, revenue = (float(today[name].sum()) for name in ("spend", "conversions", "revenue"))
        roas = Target("target_roas", 1.05 * revenue / spend)
        first = CampaignRule(budget=0.7 * float(today["spend"][self.campaigns["first"]].sum()))
        return {
            "budget": Goal(0.8 * spend),
            "loose budget": Goal(10 * spend),
            "ROAS": Goal(None, roas),
            "ACoS": Goal(None, Target("target_acos", spend / revenue)),
            "CPA": Goal(None, Target(CPA, 0.95 * spend / conversions)),
            "ROAS and budget": Goal(0.7 * spend, roas),
            "a campaign's budget": Goal(0.8 * spend, None, {"first": first}),
        }

    def objective(self, goal: Goal, bids: np.ndarray) -> float:
        return float(self.figures(bids)[goal.target.maximises if goal.target else "profit"].sum())

    def slack(self, goal: Goal, bids: np.ndarray) -> np.ndarray:
        """What each budget and target has to spare, which is negative where it is broken."""
        figures = self.figures(bids)
        spend = figures["spend"]
        spare = [rule.budget - spend[self.campaigns[name]].sum() for name, rule in goal.rules.items()]
        if goal.budget is not None:
            spare.append(goal.budget - spend.sum())
        if goal.target is not None:
            kind, number = goal.target
            result = figures[goal.target.maximises].sum()
            spare.append((result / number if kind == "target_roas" else result * number) - spend.sum())
        return np.array(spare)

    def best_by_scipy(self, goal: Goal, step: float = 0.3) -> float:
        """The most that any bids within the step can bring, with no ticks between the lowest and the highest."""
        _, _, low, high, tick = self.choices(step)
        scale = self.figures(self.bids)["spend"].sum(), self.objective(goal, self.bids)
        found = minimize(
            lambda ratios: -self.objective(goal, ratios * self.bids) / abs(scale[1]),
            np.ones(len(self.bids)),
            method="SLSQP",
            bounds=list(zip(low * tick / self.bids, high * tick / self.bids, strict=True)),
            constraints={"type": "ineq", "fun": lambda ratios: self.slack(goal, ratios * self.bids) / scale[0]},
            options={"maxiter": 1000, "ftol": 1e-10},
        )
        if not found.success:
            raise RuntimeError(found.message)
        return self.objective(goal, found.x * self.bids)
