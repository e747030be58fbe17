"""Generated search accounts: heavy-tailed rates, and each keyword with its own curve, value and price law."""

import math
from typing import Any

import numpy as np

import bidopt as bo

# The budget is what the account spends when the last unit of it earns this much more than it costs.
SHADOW_PRICE = 0.6


def account_columns(keywords: int, clicks_a_day: float, seed: int = 0, slices: int = 0, **rules: Any) -> dict[str, Any]:
    """The columns of `account`'s campaign, for `Campaign.from_columns`. NaN marks the other curve family's cells."""
    return _generate(keywords, clicks_a_day, seed, slices, rules)[0]


def account(
    keywords: int, clicks_a_day: float, seed: int = 0, slices: int = 0, **rules: Any
) -> tuple[bo.Campaign, float]:
    """A campaign, and a budget that binds and buys about `clicks_a_day`.

    With `slices`, each keyword has its own traffic profile; nothing else depends on it. `rules` are the campaign's.
    """
    columns, budget = _generate(keywords, clicks_a_day, seed, slices, rules)
    return bo.Campaign.from_columns(columns, **rules), budget


def _generate(
    keywords: int, clicks_a_day: float, seed: int, slices: int, rules: dict[str, Any]
) -> tuple[dict[str, Any], float]:
    rng = np.random.default_rng(seed)
    value = rng.lognormal(math.log(4), 0.8, keywords)
    going_bid = value * rng.lognormal(math.log(0.45), 0.5, keywords)  # Rivals bid more where a click is worth more.
    logistic = rng.random(keywords) < 0.5
    price_low = rng.integers(45, 90, keywords)

    def only(family: np.ndarray, numbers: np.ndarray) -> np.ndarray:
        return np.where(family, numbers, np.nan)

    columns = {
        "keyword": [f"keyword {index}" for index in range(keywords)],
        "rate": rng.lognormal(0, 2, keywords),  # The busiest 1% of a large account have over a third of its queries.
        "value": value,
        "competition": only(~logistic, going_bid * rng.uniform(4, 12, keywords)),
        "decay": only(~logistic, rng.uniform(0.8, 2.5, keywords)),
        "ceiling": only(logistic, rng.uniform(0.02, 0.2, keywords)),
        "midpoint": only(logistic, going_bid),
        "steepness": only(logistic, rng.uniform(1.2, 4, keywords)),
        "price_low": price_low / 100,
        "price_high": (price_low + rng.integers(2, 12, keywords)) / 100,
    }
    unscaled = bo.Campaign.from_columns(columns, **rules)
    _, _, spend, clicks = unscaled._market.respond(max(unscaled.cost_weight, 1) + SHADOW_PRICE, math.inf, 0)
    if clicks <= 0:
        raise ValueError("these rules leave no click worth buying")
    columns["rate"] *= clicks_a_day / clicks
    if slices:
        columns["traffic"] = _profiles(rng, keywords, slices)
    return columns, float(f"{spend * clicks_a_day / clicks:.4g}")


def _profiles(rng: np.random.Generator, keywords: int, slices: int) -> np.ndarray:
    """One daily peak for each keyword, most of them in the afternoon, 3 to 20 times as busy as the quietest slice."""
    peak = rng.normal(0.6, 0.2, (keywords, 1))
    depth = rng.uniform(0.55, 1.5, (keywords, 1))
    return np.exp(depth * np.cos(2 * np.pi * ((np.arange(slices) + 0.5) / slices - peak)))
