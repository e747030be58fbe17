"""Simulated accounts that run day by day at standing bids, write reports and take bid sheets.

The worlds with one rival follow the laws of AdCraft (Gomrokchi, Levin, Roach and White, 2023). The small shops have
little evidence, days that vary, and conversions that arrive late. In all of them a day ends when its budget is spent.

    world = make_world("slots", seed=0)
    world.run_day()
    world.write_report(path)
    world.apply(bo.optimize(path, budget=world.budget, history=history).changes)
"""

from __future__ import annotations

import csv
import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from bidopt.account.observations import Observations
from bidopt.account.records import ENABLED, EXACT, Record

FIRST_DAY = date(2026, 3, 1)
BIDS = np.geomspace(0.005, 50, 1200)
"""The bids at which the true curves are tabulated, under 1% apart."""
_PRODUCTS = ["shoes", "boots", "sandals", "slippers", "insoles", "socks", "laces", "gaiters", "clogs", "trainers"]
_WORDS = ["buy", "sale", "best", "online", "cheap", "men", "women", "kids", "wide", "vegan", "review", "outlet", "red"]
_PRICE_CONCENTRATION = 12  # One click's price, over the most it can be, is Beta: give or take about 0.1.
_NORMAL = np.array([NormalDist().inv_cdf((rank + 0.5) / 200) for rank in range(200)])  # Equally likely values.


class Outcome(NamedTuple):
    """An account's figures for a day."""

    spend: float
    clicks: float
    conversions: float
    revenue: float
    profit: float


class Day(NamedTuple):
    """One day by keyword. `conversions` and `revenue` have a row for each delay in days after the click."""

    bids: np.ndarray
    impressions: np.ndarray
    clicks: np.ndarray
    cost: np.ndarray
    conversions: np.ndarray
    revenue: np.ndarray


@dataclass(eq=False)
class World:
    """True curves as tables of [keyword, `BIDS`] for an average day, the bids that stand, and the days so far."""

    rng: np.random.Generator
    impressions: np.ndarray
    clicks: np.ndarray
    cost: np.ndarray
    conversion_rate: np.ndarray
    sale: np.ndarray  # The mean revenue of a conversion.
    sale_scatter: float
    bids: np.ndarray
    budget: float
    modifier: float = 1.0  # The most that a click can cost, over its bid.
    weekdays: np.ndarray = field(default_factory=lambda: np.ones(7))
    level_scatter: float = 0.0
    level_correlation: float = 0.5
    keyword_scatter: float = 0.0  # Of one keyword's traffic on one day.
    delays: np.ndarray = field(default_factory=lambda: np.ones(1))  # The share of conversions by days of delay.
    days: list[Day] = field(default_factory=list)
    _level: float = 0.0

    @property
    def value(self) -> np.ndarray:
        """Each keyword's revenue a click."""
        return self.conversion_rate * self.sale

    @property
    def names(self) -> list[str]:
        return [f"{_WORDS[k % 13]} {_PRODUCTS[k // 15 % 10]} {k}" for k in range(len(self.bids))]

    @property
    def today(self) -> date:
        """The day that `run_day` will run next."""
        return FIRST_DAY + timedelta(len(self.days))

    def expected(self, bids: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Clicks and cost on an average day with no budget, for bids of [keywords] or [keywords, candidates]."""
        return _read_off(self.clicks, bids), _read_off(self.cost, bids)

    def outcome(self, bids: np.ndarray, budget: float | None = None) -> Outcome:
        """The mean day at these bids, over busy days that the budget cuts short and quiet ones that it does not."""
        clicks, cost = self.expected(bids)
        # A day's spend varies with its level, with each keyword's own traffic, and with the luck of its clicks.
        luck = cost**2 @ (self.keyword_scatter**2 + 1 / np.maximum(clicks, 1e-12)) / max(cost.sum(), 1e-12) ** 2
        levels = np.outer(self.weekdays, _unit_lognormal(math.sqrt(self.level_scatter**2 + math.log1p(luck)), _NORMAL))
        served = np.minimum(levels, (budget or self.budget) / max(cost.sum(), 1e-12))
        share = float(served.mean() / levels.mean())
        figures = [cost.sum(), clicks.sum(), clicks @ self.conversion_rate, clicks @ self.value]
        return Outcome(*(share * float(figure) for figure in [*figures, figures[3] - figures[0]]))

    def bids_for(self, worth: np.ndarray) -> np.ndarray:
        """The whole cents that earn the most if a click is worth `worth`."""
        cents = np.unique(np.maximum(BIDS.round(2), 0.01))
        clicks, cost = self.expected(np.broadcast_to(cents, (len(worth), len(cents))))
        return cents[(worth[:, None] * clicks - cost).argmax(axis=1)]

    def best_bids(self) -> np.ndarray:
        """The constant bids with the most profit under the budget."""
        choices = [self.bids_for(self.value / markup) for markup in np.geomspace(1, 3, 40)]
        return max(choices, key=lambda bids: self.outcome(bids).profit)

    def run_day(self, budget: float | None = None) -> Outcome:
        """Run the next day at the standing bids, and return what its clicks cost and will bring."""
        rng, count = self.rng, len(self.bids)
        carried = self.level_correlation if self.days else 0.0
        self._level = carried * self._level + math.sqrt(1 - carried**2) * rng.normal()
        level = self.weekdays[self.today.weekday()] * _unit_lognormal(self.level_scatter, self._level)
        level = level * _unit_lognormal(self.keyword_scatter, rng.normal(size=count))
        clicks, cost = self.expected(self.bids)
        owners = rng.permutation(np.repeat(np.arange(count), rng.poisson(level * clicks)))
        most = self.modifier * self.bids[owners]
        mean = np.clip(cost[owners] / clicks[owners] / most, 1e-3, 1 - 1e-3)
        prices = most * rng.beta(_PRICE_CONCENTRATION * mean, _PRICE_CONCENTRATION * (1 - mean))
        served = int(np.searchsorted(prices.cumsum(), budget or self.budget))
        level = level * (served / len(owners) if len(owners) else 1.0)
        owners, prices = owners[:served], prices[:served]
        unclicked = rng.poisson(level * np.maximum(_read_off(self.impressions, self.bids) - clicks, 0))

        buyers = owners[rng.random(served) < self.conversion_rate[owners]]
        sales = self.sale[buyers] * _unit_lognormal(self.sale_scatter, rng.normal(size=len(buyers)))
        cells = rng.choice(len(self.delays), len(buyers), p=self.delays) * count + buyers
        late = [np.bincount(cells, each, len(self.delays) * count).reshape(-1, count) for each in (None, sales)]
        won, paid = np.bincount(owners, minlength=count), np.bincount(owners, prices, count).round(2)
        self.days.append(Day(self.bids.copy(), won + unclicked, won, paid, *late))
        return Outcome(float(paid.sum()), served, len(buyers), float(sales.sum()), float(sales.sum() - paid.sum()))

    def figures(self, day: int, restated: bool) -> list[np.ndarray]:
        """A day's impressions, clicks, cost, conversions and revenue, as a report made now would give them.

        Conversions count on the day of their click if `restated`, and otherwise on the day they arrive.
        """
        then = self.days[day]
        if restated:
            late = [figure[: len(self.days) - day].sum(axis=0) for figure in then[4:]]
        else:
            delays = range(min(len(self.delays), day + 1))
            late = [sum(self.days[day - delay][column][delay] for delay in delays) for column in (4, 5)]
        return [*then[1:4], *late]

    def write_report(self, path: Path, days: int = 1) -> None:
        """A Google Ads keyword report of the last day, or by day of the last `days`, with conversions restated."""
        span = range(max(len(self.days) - days, 0), len(self.days))
        dates = [FIRST_DAY + timedelta(day) for day in span]
        headings = "Keyword status,Keyword,Match type,Campaign,Ad group,Ad group ID,Keyword ID,Currency code,Max. CPC"
        headings += ",Impr.,Clicks,Cost,Conversions,Conv. value" + ",Day" * (days > 1)
        period = " - ".join(f"{day:%B} {day.day}, {day.year}" for day in (dates[0], dates[-1]))
        rows: list[list[Any]] = [["Search keyword report"], [period], headings.split(",")]
        records = self.records()
        for day, when in zip(span, dates, strict=True):
            for r, shown, clicks, *amounts in zip(records, *self.figures(day, days > 1), strict=True):
                names = ["Enabled", f"[{r.text}]", "Exact match", r.campaign, r.ad_group, r.ad_group_id, r.keyword_id]
                cells = [f"{r.bid:.2f}", shown, clicks, *(f"{amount:.2f}" for amount in amounts)]
                rows.append([*names, "USD", *cells, *[when] * (days > 1)])
        with open(path, "w", encoding="utf-8", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows(rows)

    def records(self) -> list[Record]:
        """The keywords, in ad groups of 15 and campaigns of 75."""
        return [
            Record(
                "google",
                name,
                EXACT,
                campaign=f"Shop {1 + k // 75}",
                ad_group=f"{_PRODUCTS[k // 15 % 10]} {k // 15}",
                keyword_id=str(5000 + k),
                ad_group_id=str(100 + k // 15),
                state=ENABLED,
                bid=bid,
            )
            for k, (name, bid) in enumerate(zip(self.names, self.bids.tolist(), strict=True))
        ]

    def observations(self, restated: bool = False) -> Observations:
        """What a history of every day's report holds, made without the files."""
        count, days = len(self.bids), len(self.days)
        figures = np.concatenate([self.figures(day, restated) for day in range(days)], axis=1)
        first = np.repeat(FIRST_DAY.toordinal() + np.arange(days), count)
        bids = np.concatenate([day.bids for day in self.days])
        reported = np.full_like(first, first[-1]) if restated else first
        keyword = np.tile(np.arange(count), days)
        budgets = dict.fromkeys(first[::count].tolist(), self.budget)
        return Observations(self.records(), keyword, first, np.ones(len(first)), bids, *figures, reported, budgets)

    def apply(self, changes: Iterable[Any]) -> None:
        """Upload the `BidChange` objects of a sheet."""
        self.bids = self.bids.copy()
        for change in changes:  # A keyword's text ends in its number.
            self.bids[int(re.findall(r"\d+", change.keyword)[0])] = change.new


def _read_off(table: np.ndarray, bids: np.ndarray) -> np.ndarray:
    place = np.interp(np.log(np.maximum(bids.T, BIDS[0])), np.log(BIDS), np.arange(len(BIDS)))
    left, rows = np.minimum(place.astype(int), len(BIDS) - 2), np.arange(len(table))
    return (table[rows, left] + (place - left) * (table[rows, left + 1] - table[rows, left])).T * (bids > 0)


def _unit_lognormal(scatter: float, normal: Any) -> Any:
    return np.exp(scatter * normal - scatter**2 / 2)


def _paid(chances: np.ndarray, bids: np.ndarray) -> np.ndarray:
    """The mean of a rival's bid, counted where it is beaten, from the chance of beating it at each of `bids`."""
    return np.cumsum(np.diff(chances, prepend=0.0) * bids * math.sqrt(BIDS[0] / BIDS[1]), axis=-1)


def one_rival(seed: int, auctions: float, conversion_rate: float, budget: float = 100_000, count: int = 100) -> World:
    """Each auction has one rival, and a click costs that rival's bid. Every bid starts at 0.60."""
    rng = np.random.default_rng(seed)

    def draw(low: float, median: float, high: float) -> np.ndarray:
        return np.interp(rng.random(count), [0, 0.5, 1], [low, median, high])

    centre = draw(0.30, 0.55, 1.0)[:, None]
    scale = np.maximum(0.01, centre * draw(0.01, 0.15, 0.30)[:, None])

    def laplace(bids: np.ndarray) -> np.ndarray:
        return 0.5 - 0.5 * np.sign(bids - centre) * np.expm1(-abs(bids - centre) / scale)

    wins = auctions * (laplace(BIDS) - laplace(-BIDS))
    clicks = wins * draw(0.1, 0.5, 0.9)[:, None]
    rates, sale = np.full(count, conversion_rate), draw(0.3, 1.0, 1.5)
    return World(rng, wins, clicks, _paid(clicks, BIDS), rates, sale, 0.15, np.full(count, 0.6), budget)


def _steady_rivals(rng: np.random.Generator, going: np.ndarray, bids: np.ndarray) -> np.ndarray:
    """Four slots, and five rivals who each keep to a bid of their own, give or take 30%, in 500 sampled auctions."""
    count, clicked = len(going), np.array([0, 0, 0.2, 0.35, 0.6, 1.0])  # By the number of rivals beaten.
    usual = 0.7 * going[..., None] * rng.lognormal(0, 0.5, (count, 1, 5))
    rivals = np.sort(usual * rng.lognormal(0, 0.3, (count, 500, 5)))
    cells = np.minimum(np.searchsorted(bids, rivals), len(bids) - 1) + len(bids) * np.arange(count)[:, None, None]
    added = np.diff(clicked > 0), np.diff(clicked), np.diff(clicked[1:] * rivals, prepend=0.0)
    tables = [np.bincount(cells.ravel(), (each * np.ones_like(rivals)).ravel(), count * len(bids)) for each in added]
    return np.reshape(tables, (3, count, -1)).cumsum(axis=2) / 500


def _plateaus(rng: np.random.Generator, going: np.ndarray, bids: np.ndarray) -> np.ndarray:
    """Four rivals who hardly vary, with long stretches on which neither clicks nor prices answer the bid."""
    rivals = np.sort(going * rng.lognormal(-0.2, 0.5, (len(going), 4)))
    beaten = 1 / (1 + (rivals[..., None] / bids) ** 7)
    clicks = np.tensordot([0.2, 0.15, 0.25, 0.4], beaten, (0, 1))
    price = np.minimum(0.97 * bids, rivals[:, :1] + (np.diff(rivals)[..., None] * beaten[:, 1:]).sum(axis=1))
    # No one bids far past the top slot. This tiny charge keeps the best bid from being any bid at all up there.
    return np.array([beaten[:, 0], clicks, clicks * (price + 0.01 * bids)])


def _s_curves(rng: np.random.Generator, going: np.ndarray, bids: np.ndarray) -> np.ndarray:
    clicks = 1 / (1 + (going / bids) ** 2)
    return np.array([clicks, clicks, clicks * bids * rng.uniform(0.6, 0.9, going.shape)])


def _powers(rng: np.random.Generator, going: np.ndarray, bids: np.ndarray) -> np.ndarray:
    clicks = np.minimum(bids / going, 8) ** rng.uniform(0.3, 0.7, going.shape)
    return np.array([clicks**0.7, clicks, clicks * bids * rng.uniform(0.6, 0.9, going.shape)])


def _slow_prices(rng: np.random.Generator, going: np.ndarray, bids: np.ndarray) -> np.ndarray:
    """S-curves whose price grows as the square root of the bid."""
    clicks = 1 / (1 + (going / bids) ** rng.uniform(1.5, 3, going.shape))
    return np.array([clicks**0.7, clicks, clicks * np.minimum(0.95 * bids, np.sqrt(bids * going / 2))])


_OTHER_CURVES = {
    "steady rivals": _steady_rivals,
    "plateaus": _plateaus,
    "s-curves": _s_curves,
    "powers": _powers,
    "slow prices": _slow_prices,
}


def small_shop(
    seed: int,
    curves: str = "slots",
    modifier: float = 1.0,
    bid_error: float = 0.5,
    count: int = 150,
    daily_clicks: float = 250,
) -> World:
    """Heavy-tailed keywords of which 4% of clicks convert. The budget is what the first bids spend on an average day.

    Those are the bids that are best when spend must return 1.3, times a log-normal error of `bid_error`. With no error
    they are the best bids under the budget. `curves` is "slots", "flat", or one of `VARIANTS`.
    """
    rng = np.random.default_rng(seed)
    rates = 0.04 * _unit_lognormal(
        0.5, 0.5 * rng.normal(size=count)[np.arange(count) // 15] + rng.normal(0, 0.87, count)
    )
    going = 0.45 * 60 * np.sqrt(rates * 0.04)[:, None] * rng.lognormal(0, 0.4, (count, 1))  # Dearer where worth more.
    bids = BIDS * modifier
    if curves == "flat":
        clicks = bids / (bids + going)
        shown, cost = clicks**0.7, clicks * bids * rng.uniform(0.6, 0.9, (count, 1))
    elif curves == "steps":
        entries = going * np.cumprod(rng.uniform(1.3, 1.8, (count, 4)), axis=1) / 3
        passed = np.clip((bids / entries[..., None] - 0.9) / 0.2, 0, 1)
        shown, clicks = passed[:, 0], np.tensordot([0.15, 0.2, 0.25, 0.4], passed, (0, 1))
        cost = clicks * np.minimum(bids, (np.diff(entries, prepend=0.0)[..., None] * (passed > 0)).sum(axis=1))
    elif curves != "slots":
        shown, clicks, cost = _OTHER_CURVES[curves](rng, going, bids)
    else:  # Five rivals and four slots. A click costs the next bid down.
        beaten = 1 / (1 + (0.5 * going / bids) ** (1.7 / rng.uniform(0.6, 1.0, (count, 1))))
        shown, clicks, cost = np.zeros((3, count, len(bids)))
        for above, clicked in enumerate([1.0, 0.6, 0.35, 0.2]):
            ways = math.comb(5, above) * (1 - beaten) ** above
            shown += ways * beaten ** (5 - above)
            clicks += clicked * ways * beaten ** (5 - above)
            cost += clicked * ways * _paid(beaten ** (5 - above), bids)
    traffic = rng.lognormal(0, 1.5, (count, 1))
    tables = traffic * shown / rng.uniform(0.03, 0.1, (count, 1)), traffic * clicks, traffic * cost
    world = World(rng, *tables, rates, np.full(count, 60.0), 0.6, np.ones(count), math.inf, modifier)
    world.weekdays = np.array([1.1, 1.1, 1.05, 1.05, 1.0, 0.8, 0.9])
    world.level_scatter, world.keyword_scatter = 0.2, 0.2
    world.delays = np.append(0.5, 0.5 * 0.7 ** np.arange(14) / (0.7 ** np.arange(14)).sum())
    world.bids = np.maximum(world.bids_for(world.value / 1.3) * rng.lognormal(0, bid_error, count), 0.05).round(2)
    scale = daily_clicks / world.expected(world.bids)[0].sum()
    for table in tables:
        table *= scale
    world.budget = round(float(world.expected(world.bids)[1].sum()), 2)
    if not bid_error:
        world.bids = world.best_bids()
    return world


WORLDS: dict[str, Callable[..., World]] = {
    "dense": partial(one_rival, auctions=128, conversion_rate=0.8),
    "thin": partial(one_rival, auctions=16, conversion_rate=0.5),
    "budget": partial(one_rival, auctions=128, conversion_rate=0.8, budget=1000),
    "sparse": partial(one_rival, auctions=64, conversion_rate=0.1),
    "slots": small_shop,
    "modifier": partial(small_shop, modifier=1.8),
    "flat": partial(small_shop, curves="flat"),
    "best": partial(small_shop, bid_error=0.0),
}
VARIANTS = {name: partial(small_shop, curves=name) for name in ("steps", *_OTHER_CURVES)}
"""Shops with other curves. In "steps", rivals never vary."""


def make_world(name: str, seed: int, **settings: Any) -> World:
    """One of `WORLDS` or `VARIANTS`, before its first day."""
    return (WORLDS | VARIANTS)[name](seed, **settings)
