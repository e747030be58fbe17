"""What today's bids and the proposed ones are expected to bring, in all and by campaign, and how sure that is."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from bidopt._base.checks import Floats
from bidopt._base.money import whole_ticks
from bidopt.account.records import Record
from bidopt.learning.beliefs import Beliefs, Totals
from bidopt.planning.allocation import Flags, Indexes
from bidopt.planning.goals import Goal
from bidopt.planning.outcomes import DayTotals
from bidopt.platforms.workflows.optimizing.campaign_rules import campaign_of
from bidopt.platforms.workflows.optimizing.proposal import CampaignPlan

# A platform's budget is there to stop a runaway day. Half as much again as the forecast cuts few ordinary days short.
_HEADROOM = 1.5


class Forecast:
    """A day whose traffic is `level` times the average. Its arrays are [today or proposed, keyword].

    `clicks` and `spend` are those of a whole day. If the platform may stop a day at a `cap`, each set of bids is
    `served` only a share of them on average, and all totals allow for that. `more_clicks` and `more_spend` are
    what each keyword's change adds to a whole day's.
    """

    def __init__(self, beliefs: Beliefs, today: Floats, proposed: Floats, level: float, cap: float | None) -> None:
        self.beliefs, self.level, self.cap, self.bids = beliefs, level, cap, np.array([today, proposed])
        self.clicks, self.spend = (level * table.T for table in beliefs.expected(self.bids.T))
        self.more_clicks, self.more_spend = self.clicks[1] - self.clicks[0], self.spend[1] - self.spend[0]
        self._draws = [beliefs.draws(bids) for bids in self.bids]
        self.served = np.array([self._served(draws.spend) for draws in self._draws])
        self._has_conversions = bool(np.isfinite(beliefs.conversion_rate.mean).all())

    def _served(self, spend: Floats) -> float:
        """The share of the traffic that is served on average, from draws of an average whole day's spend."""
        if self.cap is None:
            return 1.0
        doubt = math.log1p(spend.var() / max(spend.mean() ** 2, 1e-300))
        return float(self.beliefs.days.served(np.asarray(spend.mean()), self.cap, doubt))

    def totals(self) -> tuple[DayTotals, DayTotals]:
        """Return the account's figures at today's bids and at the proposed ones."""
        return self._grouped(np.zeros(self.bids.shape[1], np.intp))[0]

    def _grouped(self, groups: Indexes) -> list[tuple[DayTotals, DayTotals]]:
        beliefs, sides = self.beliefs, []
        for clicks, spend in zip(self.served[:, None] * self.clicks, self.served[:, None] * self.spend, strict=True):
            brought = [clicks * each.mean for each in (beliefs.conversion_rate, beliefs.revenue, beliefs.value)]
            columns = [np.bincount(groups, column).tolist() for column in (spend, clicks, *brought)]
            sides.append(
                [
                    DayTotals(cost, count, conversions if self._has_conversions else None, revenue, value - cost)
                    for cost, count, conversions, revenue, value in zip(*columns, strict=True)
                ]
            )
        return list(zip(*sides, strict=True))

    def added(self) -> tuple[Floats, Floats]:
        """Return what each keyword's change adds to the spend and to the profit. They add up to the account's.

        A change in the share that is served is put down to the keywords by what they add to a whole day's spend. The
        part of it that comes of a less sure spend is put down to them by how far they move it, either way.
        """
        more = self.more_spend
        crowding = np.zeros(len(more))
        if self.cap is not None and more.any():
            by_spend = np.diff(self.beliefs.days.served(self.spend.sum(axis=1), self.cap, self.beliefs.days.doubt))
            by_doubt = np.diff(self.served) - by_spend
            crowding = by_spend * more / (more.sum() or 1.0) + by_doubt * abs(more) / abs(more).sum()
        figures = self.spend, self.clicks * self.beliefs.value.mean - self.spend
        spend, profit = (self.served[1] * (after - before) + crowding * before.sum() for before, after in figures)
        return spend, profit

    def intervals(self) -> dict[str, dict[str, tuple[float, float]]]:
        """Return 80% intervals of the expected figures "today", "proposed", and of the "change" between them."""
        today, proposed = map(self._figures, self._draws)
        change = {name: proposed[name] - today[name] for name in today if name in proposed}
        return {"today": _intervals(today), "proposed": _intervals(proposed), "change": _intervals(change)}

    def _figures(self, whole: Totals) -> dict[str, Floats]:
        level = self.level * (1.0 if self.cap is None else self.beliefs.days.served(whole.spend, self.cap))
        figures = {name: level * draws for name, draws in whole._asdict().items()}
        for name, above, below in (("cost_per_conversion", "spend", "conversions"), ("return", "revenue", "spend")):
            if (figures[below] > 0).all():
                figures[name] = figures[above] / figures[below]
        return figures

    def next_week(self, budget: float | None) -> dict[str, tuple[float, float]]:
        """Return 80% intervals of what the next seven days will average, each cut short at any `budget`."""
        return _intervals(self.beliefs.draws(self.bids[1], days=7, budget=budget)._asdict())

    def by_campaign(
        self, records: Sequence[Record], goal: Goal, campaigns: Mapping[str, Flags], tick: float
    ) -> tuple[CampaignPlan, ...]:
        """Return each running campaign's figures and backstop, the one that spends most first.

        The backstops share the goal's budget as the expected spend does, but each is enough for a click.
        """
        places: dict[str, int] = {}
        groups = np.array([places.setdefault(campaign_of(record), len(places)) for record in records])
        spend = np.bincount(groups, self.spend[1]).astype(float)
        # A campaign whose budget is under its bids could buy no click. Such a campaign spends next to nothing anyway.
        least = np.zeros(len(spend))
        np.maximum.at(least, groups, self.bids[1])
        backstops, alone = _HEADROOM * spend, np.zeros(len(spend), bool)
        for name, rule in goal.rules.items():
            own = np.unique(groups[campaigns[name]])
            alone[own] = rule.leave_alone
            if rule.budget is not None:
                backstops[own] = _shared(rule.budget, spend[own], backstops[own])
                least[own] = np.minimum(least[own], rule.budget)
        if goal.budget is not None:
            backstops, least = _shared(goal.budget, spend, backstops), np.minimum(least, goal.budget)
        backstops = np.round(whole_ticks(np.maximum(backstops, least), tick) * tick, 12)
        running, totals = np.bincount(groups, self.bids[0]) > 0, self._grouped(groups)
        plans = [
            CampaignPlan(name, *totals[place], float(backstops[place]), bool(alone[place]))
            for name, place in places.items()
            if running[place]
        ]
        return tuple(sorted(plans, key=lambda plan: -plan.proposed.spend))


def _shared(budget: float, spend: Floats, most: Floats) -> Floats:
    """Cut `most` down to a total of `budget`: first what it has over `spend`, and then all of it in proportion."""
    if most.sum() <= budget:
        return most
    base = np.minimum(spend, most)
    if base.sum() >= budget:
        return base * budget / float(base.sum())
    return base + (most - base) * float((budget - base.sum()) / (most - base).sum())


def _intervals(draws: Mapping[str, Floats]) -> dict[str, tuple[float, float]]:
    known = {name: values for name, values in draws.items() if np.isfinite(values).all()}
    lows, highs = np.quantile(list(known.values()), (0.1, 0.9), axis=1).tolist()
    return dict(zip(known, zip(lows, highs, strict=True), strict=True))
