"""Small campaigns that between them take every path through the core."""

import math

import numpy as np
from hypothesis import strategies as st

import bidopt as bo

NARROW = bo.Discount([0.9, 0.93, 0.96, 0.99])
WIDE = bo.Discount([0.25, 0.5, 0.75, 1.0], [1, 2, 3, 1])
HUMPS = bo.Tabulated([0.8, 1, 3.6, 4, 8], [0, 0.12, 0.13, 0.5, 0.55])
RIVALS = bo.SecondPrice([0.5, 1, 2.5, 4], [3, 1, 2, 2])

KEYWORDS = [
    bo.Keyword("beta", 60, 20, bo.BetaPosition(12.5, 0.8), NARROW),
    bo.Keyword("logistic", 40, 9, bo.Logistic(0.4, 2, 3), WIDE),
    bo.Keyword("humps", 25, 12, HUMPS, bo.Discount([0.5, 1])),
    bo.Keyword("priced", 30, 8, bo.Tabulated([1, 3, 5], [0.1, 0.3, 0.35], prices=[0.5, 2, 3]), max_bid=4),
    bo.Keyword("rivals", 15, 6, RIVALS),
]
CAMPAIGNS = {
    "smooth": bo.Campaign(KEYWORDS[:2]),
    "every curve": bo.Campaign(KEYWORDS),
    "ticks and limits": bo.Campaign(KEYWORDS, tick=0.5, min_bid=1, max_bid=6),
    "revenue": bo.Campaign(KEYWORDS[:3], cost_weight=0),
    "traffic": bo.Campaign(KEYWORDS[:2], traffic=[1, 0, 3], cost_weight=1.3),
    "own traffic": bo.Campaign(
        [
            bo.Keyword(k.name, k.rate, k.value, k.curve, k.price, traffic=[i, 1, 2 - i])
            for i, k in enumerate(KEYWORDS[:2])
        ]
    ),
}


def states(policy, budgets=41, times=11):
    """A column of budgets and a row of times that cover a policy."""
    return np.linspace(0, policy.budget, budgets)[:, None], np.linspace(0, policy.horizon, times)


def log_uniform(low, high):
    return st.floats(math.log(low), math.log(high)).map(math.exp)


@st.composite
def campaigns(draw):
    """A campaign of up to four keywords with bids of a few units, and a budget for a few to a few hundred clicks."""
    keywords = []
    for index in range(draw(st.integers(1, 4))):
        curve = draw(
            st.builds(bo.BetaPosition, log_uniform(1, 60), log_uniform(0.3, 2))
            | st.builds(bo.Logistic, st.floats(0.05, 1), log_uniform(0.5, 8), log_uniform(0.8, 5))
            | st.sampled_from([HUMPS, RIVALS])
        )
        price = None if curve is RIVALS else draw(st.sampled_from([None, NARROW, WIDE]))
        keywords.append(bo.Keyword(f"k{index}", draw(log_uniform(5, 500)), draw(log_uniform(3, 40)), curve, price))
    rules = draw(
        st.fixed_dictionaries(
            {},
            optional={
                "tick": st.sampled_from([0.25, 0.5]),
                "min_bid": st.just(1.0),
                "max_bid": st.just(5.0),
                "cost_weight": st.sampled_from([0.0, 1.3]),
                "traffic": st.just([1, 4, 2]),
            },
        )
    )
    if "min_bid" in rules or any(keyword.curve is HUMPS for keyword in keywords):
        rules.setdefault("tick", 0.5)  # A staircase with no tick takes seconds to solve.
    return bo.Campaign(keywords, **rules), draw(log_uniform(8, 400))
