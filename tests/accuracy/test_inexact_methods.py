"""Campaigns that the solver does not treat exactly, against brute force: blurred jumps and pools."""

import dataclasses

import numpy as np
import pytest

import bidopt as bo
from benchmarks.real_accounts import real_size_account
from tests.oracle.campaigns import small_account
from tests.oracle.lattice import brute_force, evaluate

pytestmark = pytest.mark.slow

ORACLE_ERROR = 1e-5


def with_own_minimums(problem):
    """Keywords that differ in their lowest bids scatter the jumps of V, so the default blurs them."""
    tick = problem.campaign.tick
    own = [dataclasses.replace(k, min_bid=min(tick * (3 + i % 3), k.max_bid)) for i, k in enumerate(problem.campaign)]
    return problem._replace(campaign=problem.campaign.replace(keywords=own), steps=48)


def without_discounts(problem):
    plain = [dataclasses.replace(keyword, price=None) for keyword in problem.campaign]
    return problem._replace(campaign=problem.campaign.replace(keywords=plain), unit=problem.campaign.tick)


def with_rivals(problem):
    """Every other keyword meets rivals who bid whole units, on and between ticks."""
    rivals = bo.SecondPrice([0.05, 0.315, 0.6, 1.125], [0.01, 0.02, 0.03, 0.02])
    mixed = [dataclasses.replace(k, curve=rivals, price=None) if i % 2 else k for i, k in enumerate(problem.campaign)]
    return problem._replace(campaign=problem.campaign.replace(keywords=mixed))


PROBLEMS = {
    "3 clicks": lambda: small_account(11, 3, keywords=10),
    "10 clicks": lambda: small_account(12, 10, keywords=9),
    "prices on the ticks": lambda: without_discounts(small_account(13, 10, keywords=12, tick=0.02)),
    "rivals' prices": lambda: with_rivals(small_account(14, 5, keywords=10)),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_values_at_whole_ticks_and_the_bids_keep_the_promise(name):
    problem = with_own_minimums(PROBLEMS[name]())
    budgets, truth = brute_force(*problem)
    policy, best = bo.solve(problem.campaign, problem.budget), truth[-1, -1]

    missed = np.abs(policy.value(budgets, np.linspace(0, 1, len(truth))[:, None]) - truth) - ORACLE_ERROR * best
    promised = budgets >= problem.budget / 10
    on_ticks = np.arange(len(budgets)) % round(problem.campaign.tick / problem.unit) == 0
    assert missed[-1, promised & on_ticks].max() <= 1e-4 * best
    assert missed[-1, promised].max() <= policy.info.value_error
    assert missed.max() <= policy.error

    regret = best - evaluate(policy, problem.unit, problem.steps)[1][-1, -1]
    assert regret - ORACLE_ERROR * best <= min(1e-4 * best, policy.info.regret)


@pytest.mark.parametrize(
    ("account", "tick", "min_bid", "parts"),
    [((10, 20, 2), 0.01, 0, 1), ((10, 30, 224), 0.02, 0.5, 2), ((12, 60, 357), 0.05, 0.1, 4)],
    ids=["no discount and no minimum", "halves of a tick", "quarters of a coarse tick"],
)
def test_prices_in_parts_of_a_tick_keep_the_promise_at_a_tenth_of_the_budget(account, tick, min_bid, parts):
    # V is then a staircase at every budget, and a smooth V would be half a step too low at the whole ticks.
    campaign, budget = real_size_account(*account)
    prices = [bo.Discount(sorted({round(ratio * parts) / parts or 1 for ratio in k.price.ratios})) for k in campaign]
    keywords = [dataclasses.replace(keyword, price=price) for keyword, price in zip(campaign, prices, strict=True)]
    campaign = campaign.replace(keywords=keywords, tick=tick, min_bid=min_bid, max_bid=2)
    budget = round(0.7 * budget, 1)
    policy = bo.solve(campaign, budget)

    # Errors are largest at the lowest budgets, whose values do not depend on those above.
    budgets, truth = brute_force(campaign, budget / 7, tick / parts, 48)
    missed = np.abs(policy.value(budgets, 1) - truth[-1])[budgets >= budget / 10]
    assert policy.status == "solved"
    assert missed.max() <= 1e-4 * policy.value(budget, 1)


def test_a_pool_of_cornered_curves_stays_inside_tol_and_its_error():
    random = np.random.default_rng(16)
    curves = (
        lambda: bo.SecondPrice(random.choice(np.arange(2, 30), 4) / 10, random.uniform(0.2, 1, 4)),
        lambda: bo.Tabulated([0.5, 1, 2, 3], np.sort(random.uniform(0.02, 0.9, 4))),
    )
    keywords = [bo.Keyword(f"k{i}", random.uniform(2, 12), random.uniform(3, 6), curves[i % 2]()) for i in range(40)]
    campaign, budget, tol = bo.Campaign(keywords, tick=0.1, max_bid=3), 80, 3e-3
    budgets, truth = brute_force(campaign, budget, 0.1, 120)
    policy, best = bo.solve(campaign, budget, tol=tol), truth[-1, -1]
    assert policy.info.keywords_searched < 10

    missed = np.abs(policy.value(budgets, np.linspace(0, 1, len(truth))[:, None]) - truth)
    assert (missed <= np.where(budgets >= budget / 10, tol, 10 * tol) * best).all()
    assert missed.max() <= policy.error
    assert missed[-1, budgets >= budget / 10].max() <= policy.info.value_error
