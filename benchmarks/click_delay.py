"""Profit lost because clicks are reported late, on the ten keywords.

    python -m benchmarks.click_delay [--days N]

A `Bidder` and the bare policy, which hears of every click at once, meet the same random days. Each bid is credited
with its expected profit, which has the same mean as the realised profit and far less noise.
"""

import argparse
import heapq
import math
from collections.abc import Callable
from datetime import date
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

import bidopt as bo
from bidopt.serving import ManualClock, MemoryLedger, Offer

CAMPAIGN = Path(__file__).parents[1] / "tests/cases/ten-keywords.csv"
DAY = 86_400.0
MINUTE = 60.0
BUDGETS = (50, 250, 2500)


class Query(NamedTuple):
    time: float
    keyword: int
    luck: float  # a click if it is below the click chance
    discount: float


class World:
    """The campaign's true behaviour, with click chances tabulated at every thousandth of a bid."""

    def __init__(self, campaign: bo.Campaign) -> None:
        self.keywords = campaign.keywords
        self.chances = [keyword.curve(np.arange(0, keyword.value * 1.2, 0.001)).tolist() for keyword in self.keywords]
        self.mean_discounts = [float(np.average(k.price.ratios, weights=k.price.weights)) for k in self.keywords]

    def day(self, seed: int) -> list[Query]:
        rng = np.random.default_rng(seed)
        queries: list[Query] = []
        for index, keyword in enumerate(self.keywords):
            count = rng.poisson(keyword.rate)
            discounts = rng.choice(keyword.price.ratios, count, p=keyword.price.weights).tolist()
            times, lucks = rng.uniform(0, DAY, count).tolist(), rng.random(count).tolist()
            queries += map(Query, times, [index] * count, lucks, discounts)
        return sorted(queries)

    def auction(self, query: Query, bid: float) -> tuple[float, float | None]:
        """The bid's expected profit, and the price paid if it is clicked."""
        chance = self.chances[query.keyword][round(bid * 1000)]
        profit = chance * (self.keywords[query.keyword].value - bid * self.mean_discounts[query.keyword])
        return profit, bid * query.discount if query.luck < chance else None


class GuaranteedOnly(MemoryLedger):
    """The simpler rule, for comparison: count every open offer as certain to be clicked, and charge no rent."""

    def reserve(
        self,
        day: date,
        now: float,
        expires: float,
        budget: int,
        quote: Callable[[int, int], tuple[int, int]],
        keyword: str | None,
    ) -> tuple[int, int] | None:
        return super().reserve(day, now, expires, budget, lambda remaining, free: quote(free, free), keyword)


# The click delay and the timeout in minutes, and the ledger.
SETTINGS = (
    (0, None, MemoryLedger),
    (1, None, MemoryLedger),
    (10, None, MemoryLedger),
    (1, 2, MemoryLedger),
    (1, 15, MemoryLedger),
    (1, None, GuaranteedOnly),
    (10, None, GuaranteedOnly),
    (1, 15, GuaranteedOnly),
)


def instant_profit(world: World, policy: bo.Policy, queries: list[Query]) -> float:
    budget, total = policy.budget, 0.0
    for query in queries:
        profit, price = world.auction(query, policy.bid(query.keyword, budget, 1 - query.time / DAY))
        total += profit
        budget -= price or 0
    return total


def delayed_profit(
    world: World,
    policy: bo.Policy,
    queries: list[Query],
    delay: float,
    timeout: float | None = None,
    ledger: type[MemoryLedger] = MemoryLedger,
) -> float:
    """Clicks are reported `delay` seconds after their offer. So are losses, unless they are left to a `timeout`."""
    clock = ManualClock(0)
    bidder = bo.Bidder(policy, ledger(), clock=clock, timeout=timeout or 15 * MINUTE)
    reports: list[tuple[float, Offer, float | None]] = []
    total = 0.0

    def deliver(until: float) -> None:
        while reports and reports[0][0] <= until:
            clock.now, offer, price = heapq.heappop(reports)
            if price is None:
                bidder.release(offer)
            else:
                bidder.settle(offer, price)

    for query in queries:
        deliver(query.time)
        clock.now = query.time
        if offer := bidder.offer(query.keyword):
            profit, price = world.auction(query, offer.bid)
            total += profit
            if timeout is None or price is not None:
                heapq.heappush(reports, (query.time + delay, offer, price))
    deliver(math.inf)
    totals = bidder.ledger.totals(date(1970, 1, 1), clock.now)
    if totals.spent > totals.budget or totals.overruns:
        raise AssertionError(f"the guarantee failed: {totals}")
    return total


def loss(instant: list[float], delayed: list[float]) -> str:
    shortfall = 100 * (np.array(instant) - delayed) / np.mean(instant)
    return f"{round(shortfall.mean(), 2) + 0.0:.2f}% ± {1.96 * shortfall.std(ddof=1) / math.sqrt(len(shortfall)):.2f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--days", type=int, default=100)
    world = World(campaign := bo.read_campaign(CAMPAIGN))
    days = [world.day(seed) for seed in range(parser.parse_args().days)]
    policies = [bo.solve(campaign, budget) for budget in BUDGETS]
    instant = [[instant_profit(world, policy, queries) for queries in days] for policy in policies]
    print(f"Profit lost against the bare policy over {len(days):,} days, with 95% intervals.\n")
    print(f"| Click delay | An unclicked offer is | {' | '.join(f'Budget {budget}' for budget in BUDGETS)} |")
    print("|---" * (2 + len(BUDGETS)) + "|")
    for delay, timeout, ledger in SETTINGS:
        run = partial(delayed_profit, world, delay=delay * MINUTE, timeout=timeout and timeout * MINUTE, ledger=ledger)
        cells = [loss(best, [run(policy, day) for day in days]) for policy, best in zip(policies, instant, strict=True)]
        fate = f"timed out at {timeout} min" if timeout else f"released at {delay} min"
        rule = " (simpler rule)" if ledger is GuaranteedOnly else ""
        print(f"| {delay} min | {fate}{rule} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
