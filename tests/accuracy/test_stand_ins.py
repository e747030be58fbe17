"""Solves on a few stand-ins against solves that search every keyword."""

import numpy as np
import pytest

import bidopt as bo
from benchmarks.accounts import account
from benchmarks.real_accounts import real_size_account
from bidopt.solver.solving import solve_quietly, warning_for


def uneven_account(kind, clicks):
    """400 keywords with several peaks, or rivals' prices, each on its own scale."""
    random = np.random.default_rng(3)
    keywords = []
    for index, scale in enumerate(random.lognormal(0, 0.5, 400)):
        if kind == "humps":
            curve = bo.Tabulated(scale * np.array([0.3, 1, 3.6, 4, 8]), [0.005, 0.12, 0.13, 0.5, 0.55])
        else:
            curve = bo.SecondPrice(scale * np.sort(random.uniform(0.2, 6, 6)), random.random(6))
        keywords.append(
            bo.Keyword(str(index), random.lognormal(0, 1) * clicks / 200, scale * random.uniform(5, 20), curve)
        )
    campaign = bo.Campaign(keywords)
    return campaign, bo.unconstrained(campaign).spend / 3


ACCOUNTS = {
    "large": lambda: account(500, 3e5),
    "few clicks": lambda: account(500, 5000),
    "many keywords": lambda: account(3000, 8000),
    "reserve price": lambda: account(500, 1e5, min_bid=0.4, tick=0.05),
    "revenue": lambda: account(500, 1e5, cost_weight=0, max_bid=5),
    "own traffic": lambda: account(400, 1e5, slices=6),
    "several peaks": lambda: uneven_account("humps", 2e4),
    "second price": lambda: uneven_account("rivals", 2e4),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", ACCOUNTS)
def test_standing_in_stays_inside_tol_and_the_error(name):
    campaign, budget = ACCOUNTS[name]()
    # Searching every table is slow, and cannot give a reference for the default tol within the solver's limits.
    tol = 1.5e-3 if name in ("several peaks", "second price") else 1e-4
    stood_in = bo.solve(campaign, budget, tol=tol)
    assert stood_in.info.keywords_searched < len(campaign)
    searched = solve_quietly(campaign, budget, tol=tol / 2, may_stand_in=False)
    assert warning_for(searched) is None
    budgets, times = budget * np.geomspace(1e-5, 1, 101)[:, None], np.linspace(0, 1, 21)
    miss = np.abs(stood_in.value(budgets, times) - searched.value(budgets, times))
    allowed = tol * searched.value(budget, 1)
    assert miss.max() <= min(stood_in.error, 10 * allowed) + searched.error
    assert miss[budgets[:, 0] >= budget / 10].max() <= allowed

    by_default = bo.solve(campaign, budget)
    miss = np.abs(by_default.value(budgets, times) - searched.value(budgets, times))
    assert miss.max() <= by_default.error + searched.error
    assert miss[budgets[:, 0] >= budget / 10, -1].max() <= allowed + searched.info.value_error


@pytest.mark.slow
@pytest.mark.parametrize(("clicks", "seed"), [(10, 21), (100, 22), (1000, 23)])
def test_a_real_size_account_keeps_the_promise_on_some_of_its_keywords(clicks, seed):
    campaign, budget = real_size_account(600, clicks, seed)
    some, every = bo.solve(campaign, budget), solve_quietly(campaign, budget, may_stand_in=False)
    assert some.info.keywords_searched < 300
    budgets = np.round(np.linspace(budget / 10 + 0.01, budget, 200), 2)
    assert np.abs(some.value(budgets, 1) - every.value(budgets, 1)).max() <= 1e-4 * every.value(budget, 1)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["humps", "rivals"])
def test_hundreds_of_cornered_curves_reach_a_small_tol(kind):
    # With 20,000 clicks chance costs little, so the value is within a few clicks of the bound.
    campaign, budget = uneven_account(kind, 2e4)
    policy, bound = bo.solve(campaign, budget, tol=1e-4), bo.upper_bound(campaign, budget)
    assert policy.status == "solved"
    assert (1 - 1e-3) * bound <= policy.value(budget, 1) <= bound


@pytest.mark.slow
def test_a_hundred_thousand_keywords_come_close_to_the_bound_in_a_small_file(tmp_path):
    campaign, budget = account(100_000, 1e6)
    policy = bo.solve(campaign, budget)
    assert 0 <= bo.upper_bound(campaign, budget) - policy.value(budget, 1) <= 5e-4 * policy.value(budget, 1)
    policy.save(tmp_path / "policy.bidopt")
    assert (tmp_path / "policy.bidopt").stat().st_size < 50e6
