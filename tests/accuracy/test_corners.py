"""Curves with corners and coarse ticks, where the best bid leaps from one peak to another."""

import numpy as np
import pytest

import bidopt as bo
from tests.oracle.lattice import allowed_bids, brute_force, prices_and_chances

pytestmark = pytest.mark.slow


def best_on_average(campaign, budgets):
    """What one keyword earns by the best mix of two bids, if the budget need only hold on average. V is never more."""
    (keyword,) = campaign
    prices, chances = prices_and_chances(keyword, allowed_bids(campaign, keyword, keyword.value))
    spend = keyword.rate * (prices * chances).sum(1)
    profit = keyword.rate * keyword.value * chances.sum(1) - spend
    low, high = np.triu_indices(len(spend), 1)
    share = np.minimum((budgets[:, None] - spend[low]) / (spend[high] - spend[low]), 1)
    return (profit[low] + share * (profit[high] - profit[low])).max(1, where=share >= 0, initial=0)


def test_curves_that_rise_from_a_bid_of_nothing_are_right_where_the_whole_budget_can_be_bid():
    # With no tick, the first cells are far narrower than the gaps between the listed prices.
    curve, count, budget = bo.Tabulated([0.5, 1, 1.7], [0.05, 0.056, 0.07]), 20, 5
    policy = bo.solve(bo.Campaign([bo.Keyword(f"k{i}", 400 / count, 1.45, curve) for i in range(count)]), budget)

    # Equal keywords are one with all their traffic. A tick of a thousandth loses under 1e-5 on bids of 0.1 to 0.4.
    merged = bo.Campaign([bo.Keyword("all", 400, 1.45, curve)], tick=0.001, max_bid=0.5)
    budgets, truth = brute_force(merged, budget / 5, 0.001, 96)
    missed = np.abs(policy.value(budgets, 1) - truth[-1])[budgets >= budget / 10]
    assert policy.status == "solved"
    assert missed.max() <= 1e-4 * policy.value(budget, 1)


@pytest.mark.parametrize(("midpoint", "steepness", "budget"), [(0.25, 3, 2470), (0.25, 3, 6174), (0.4, 1.5, 2872)])
def test_a_busy_keyword_that_switches_between_ticks_stays_under_its_bound_at_every_budget(midpoint, steepness, budget):
    keyword = bo.Keyword("busy", 400_000, 4 * midpoint, bo.Logistic(0.1, midpoint, steepness))
    campaign = bo.Campaign([keyword], tick=0.01)
    policy, budgets = bo.solve(campaign, budget), np.linspace(0.1, 1, 91) * budget
    bound = best_on_average(campaign, budgets)
    assert policy.status == "solved"
    assert (policy.value(budgets, 1) - bound).max() <= 1e-4 * bound[-1]


def test_a_hollow_in_a_busy_keywords_curve_does_not_inflate_its_values():
    curve = bo.Tabulated([0.1, 0.2, 0.3], [0.02, 0.025, 0.08])
    keyword = bo.Keyword("busy", 400_000, 0.8, curve, bo.Discount([0.63, 0.87]))
    campaign, budget = bo.Campaign([keyword], tick=0.01), 1440
    policy, budgets = bo.solve(campaign, budget), np.linspace(0.5, 1, 11) * budget
    bound = best_on_average(campaign, budgets)

    # These budgets mix the bids at the two ends of the hollow. The mix can follow the day's luck at no cost, so V falls
    # short of the bound only in the day's last few clicks, of which each earns under 0.8.
    assert np.abs(policy.value(budgets, 1) - bound).max() <= 1e-4 * bound[-1] + 3 * 0.8
