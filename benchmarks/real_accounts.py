"""Accounts as advertisers have them, with a tick and a minimum bid, solved at the default accuracy."""

import functools
import math
import pickle
import statistics
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import bidopt as bo
from benchmarks.known_values import BUDGET, TEN_KEYWORDS, quantecon_run
from benchmarks.measuring import Options, Timing, duration, in_new_process, megabytes, peak_memory, print_table, times
from bidopt.model.access import market_of

Problem = tuple[bo.Campaign, float]

# Each real export, and what `fit` must be told about it. A conversion is worth about twice what it cost.
EXPORTS = {
    "google-keywords-aud.csv": {"value_per_conversion": 150},
    "google-keywords-jpy-utf16.csv": {"value_per_conversion": 30_000},
    "google-keywords-usd-by-device.csv": {"value_per_conversion": 600},
    "google-keywords-brl-portuguese.csv": {"value_per_conversion": 20},
    "amazon-bulk-2018.xlsx": {"days": 30, "currency": "USD"},
}
_HEADER = ["Time", "Faster than QuantEcon", "Status", "Value error", "Regret"]


def real_size_account(keywords: int, clicks_a_day: float, seed: int = 7) -> Problem:
    """A campaign whose unconstrained bids get `clicks_a_day`, and a budget of 60% of what those bids spend."""
    random = np.random.default_rng([seed, keywords])
    shares, midpoints = random.lognormal(0, 1.5, keywords), random.lognormal(0, 0.6, keywords)
    values = midpoints * random.lognormal(1, 0.5, keywords)
    curves = [bo.Logistic(0.1, midpoint, random.uniform(1, 4)) for midpoint in midpoints]
    prices = [bo.Discount([ratio - 0.1, ratio, ratio + 0.1]) for ratio in random.uniform(0.5, 0.9, keywords)]

    def campaign(rates: np.ndarray) -> bo.Campaign:
        names = [f"keyword {index}" for index in range(keywords)]
        return bo.Campaign(map(bo.Keyword, names, rates, values, curves, prices), tick=0.01, min_bid=0.05)

    _, _, spend, clicks = market_of(campaign(shares)).respond(1, math.inf, 0)
    return campaign(shares * clicks_a_day / clicks), round(0.6 * spend * clicks_a_day / clicks, 2)


def fitted_exports(folder: Path) -> Iterator[tuple[str, Problem]]:
    """The campaign of each real export, with its own daily spend as the budget."""
    for name, arguments in EXPORTS.items():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            fitted = bo.fit(folder / name, **arguments)
        yield name, (fitted.campaign, fitted.observed["cost"])


def _peak_memory(problems: list[Problem]) -> float:
    for problem in problems:
        bo.solve(*problem)
    return peak_memory()


def _time_in_rounds(options: Options, problems: dict[Any, Problem]) -> dict[Any, Timing]:
    """Time each problem in several short spells, since a shared machine's speed drifts while the baseline runs too."""
    pickled = {key: pickle.dumps(campaign) for key, (campaign, _) in problems.items()}
    spells: dict[Any, list[Timing]] = {key: [] for key in problems}
    for _round in range(options.size(5, 1)):
        for key, (_, budget) in problems.items():
            spells[key] += options.race(
                options.solving(functools.partial(pickle.loads, pickled[key]), budget), seconds=0.05
            )
    return {key: Timing(statistics.median(t.seconds for t in each), each[-1].result) for key, each in spells.items()}


def real(options: Options) -> None:
    """Real accounts at the default accuracy"""
    baseline = quantecon_run(options).seconds
    print(
        f"QuantEcon took {duration(baseline)} for the ten keywords. Each solve gets a new copy of its campaign. "
        "The value error and the regret are the solve's own estimates, relative to its value.\n"
    )

    named = {"The ten keywords with a tick of 0.01": (TEN_KEYWORDS.campaign().replace(tick=0.01), BUDGET)}
    named |= fitted_exports(options.exports) if options.exports else {}
    sizes, traffic = options.size(((20, 150, 1000, 10_000), (10, 100, 1000, 10_000)), ((20,), (100,)))
    accounts = {(keywords, clicks): real_size_account(keywords, clicks) for keywords in sizes for clicks in traffic}
    larger = {(10 * keywords, clicks): real_size_account(10 * keywords, clicks) for keywords, clicks in accounts}
    timings = _time_in_rounds(options, {**larger, **named, **accounts})

    def cells(key: object) -> list[str]:
        seconds, policy = timings[key]
        value = policy.value(policy.budget, 1) or 1
        estimates = ["" if e is None else f"{e / value:.0e}" for e in (policy.info.value_error, policy.info.regret)]
        return [duration(seconds), times(baseline / seconds), policy.status, *estimates]

    print_table(["Campaign", "Keywords", *_HEADER], ([name, len(named[name][0]), *cells(name)] for name in named))
    rows = ([f"{keywords:,}", f"{clicks:,}", *cells((keywords, clicks))] for keywords, clicks in accounts)
    print_table(["Keywords", "Clicks a day", *_HEADER], rows)

    spent = [timings[size].seconds for size in accounts]
    growth = [timings[large].seconds / seconds for large, seconds in zip(larger, spent, strict=True)]
    memory = in_new_process(_peak_memory, [*named.values(), *accounts.values()])
    print_table(
        ["Over these accounts", "Measured"],
        [
            ["Faster than QuantEcon, median", times(baseline / statistics.median(spent))],
            ["Faster than QuantEcon, slowest", times(baseline / max(spent))],
            ["Time with ten times the keywords, at worst", times(max(growth))],
            ["Peak memory of a process that solves everything above", megabytes(memory)],
        ],
    )
