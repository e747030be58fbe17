"""The campaigns with known answers, and one whose answer is arithmetic."""

import json
import math
from functools import cache
from pathlib import Path

import bidopt as bo

CASES = Path(__file__).parents[1] / "cases"
NAMES = ["ten-keywords", "non-monotone-bids", "reserve-price", "two-humps", "search-account", "second-price"]
CURVES = {"competition": bo.BetaPosition, "ceiling": bo.Logistic, "bids": bo.Tabulated, "prices": bo.SecondPrice}


@cache
def case(name):
    """The campaign, and its true value at each of several budgets."""
    data = json.loads((CASES / f"{name}.json").read_text())
    keywords = []
    for given in data["keywords"]:
        curve = next(kind for field, kind in CURVES.items() if field in given["curve"])(**given["curve"])
        price = bo.Discount(given["ratios"]) if given.get("ratios") else None
        keywords.append(bo.Keyword(given["name"], given["rate"], given["value"], curve, price))
    return bo.Campaign(keywords, **data["rules"]), dict(zip(data["budgets"], data["values"], strict=True))


def sure_click(name, rate, value, price=1.0, **options):
    """Every query is clicked, and costs `price`, at a bid of `price` or more."""
    return bo.Keyword(name, rate, value, bo.SecondPrice([price], [1]), **options)


def capped_poisson_mean(mean, cap):
    """E min(N, cap) for a Poisson N, as the sum of P(N > n) over n < cap."""
    below = total = 0.0
    for n in range(cap):
        below += math.exp(-mean) * mean**n / math.factorial(n)
        total += 1 - below
    return total


def near(samples, expected, sigmas=4):
    """Whether the mean of independent samples is within sampling error of `expected`."""
    return abs(samples.mean() - expected) <= sigmas * samples.std(ddof=1) / math.sqrt(len(samples))
