"""The choice of one bid for each keyword, against arithmetic and against trying every choice."""

import itertools

import numpy as np
import pytest

from bidopt.planning.allocation import Candidates, Limit, allocate, chosen

BOTH = np.array([True, True])


def tables(spend, worth, least_slope=1.0):
    spend, worth = np.array(spend, float), np.array(worth, float)
    return Candidates(spend, worth, worth, np.full(len(spend), least_slope))


def two_keywords(least_slope=1.0):
    """The first keyword's steps return 4, 2 and 0.5 for each unit of spend, and the second's 3, 1.5 and 0.25."""
    return tables([[0, 10, 20, 30]] * 2, [[0, 40, 60, 65], [0, 30, 45, 47.5]], least_slope)


@pytest.mark.parametrize(
    ("budget", "choice", "price"),
    [(5, [0, 0], 4), (15, [1, 0], 3), (25, [1, 1], 2), (35, [2, 1], 1.5), (99, [2, 2], 1)],
)
def test_a_budget_buys_the_steepest_steps_and_none_that_loses_money(budget, choice, price):
    found = allocate(two_keywords(), [Limit(BOTH, budget)])
    assert found.choice.tolist() == choice
    assert found.money_price.tolist() == [price, price]
    assert found.held_by.tolist() == [0 if price > 1 else -1] * 2


def test_what_one_campaign_may_not_spend_goes_to_the_others():
    found = allocate(two_keywords(), [Limit(np.array([True, False]), 11), Limit(BOTH, 31)])
    assert found.choice.tolist() == [1, 2]
    assert found.held_by.tolist() == [0, -1]


def test_a_target_spends_its_surplus_on_steps_that_return_less_than_they_cost():
    # The running surplus of worth over spend is 10, 15, 10, 2 and then -7.
    found = allocate(tables([[0, 10, 20, 30]] * 2, [[0, 20, 25, 26], [0, 15, 17, 17.5]], 0.01), [Limit(BOTH, None)])
    assert found.choice.tolist() == [2, 2]


def test_a_target_out_of_reach_gets_the_nearest_ratio():
    # Worth over spend is 4/20 at the lowest bids, and after each step 12/30, 18/40, 20/50 and 21/60.
    found = allocate(tables([[10, 20, 30]] * 2, [[2, 10, 12], [2, 8, 9]], 0.01), [Limit(BOTH, None)])
    assert found.choice.tolist() == [1, 1]


def test_a_budget_under_the_lowest_bids_leaves_them_lowest():
    assert allocate(tables([[10, 20]] * 2, [[50, 90]] * 2), [Limit(BOTH, 5)]).choice.tolist() == [0, 0]


def test_a_step_too_large_for_the_budget_leaves_it_to_smaller_ones():
    found = allocate(tables([[0, 100], [0, 5], [0, 4]], [[0, 900], [0, 15], [0, 8]]), [Limit(np.ones(3, bool), 10)])
    assert found.choice.tolist() == [0, 1, 1]


@pytest.mark.parametrize("seed", range(20))
def test_curves_of_any_shape_come_close_to_the_best_of_all_choices(seed):
    rng = np.random.default_rng(seed)
    candidates = tables(rng.exponential(1, (4, 6)).cumsum(axis=1), rng.exponential(3, (4, 6)).cumsum(axis=1))
    first = np.array([True, True, False, False])
    limits = [Limit(first, candidates.spend[first, 3].sum()), Limit(first | True, candidates.spend[:, 2].sum())]
    every = np.array(list(itertools.product(range(6), repeat=4)))
    spend, worth = candidates.spend[range(4), every], candidates.worth[range(4), every]
    allowed = np.all([spend[:, limit.members].sum(axis=1) < limit.budget for limit in limits], axis=0)

    choice = allocate(candidates, limits).choice
    assert all(chosen(candidates.spend, choice)[limit.members].sum() <= limit.budget for limit in limits)
    # With four keywords and six bids each, one step is a large part of the budget, and the method is not exact.
    assert chosen(candidates.worth - candidates.spend, choice).sum() >= 0.9 * (worth - spend).sum(axis=1)[allowed].max()


def test_a_large_keyword_fills_the_room_that_many_small_ones_cannot():
    # The large keyword's middle bid is under the line between the other two, so it is no step, and its top one is too
    # dear. Every move of a small keyword loses less than the middle bid does, but none of them pays.
    small = 200
    found = allocate(
        tables([[0, 60, 100]] + [[0, 1, 2]] * small, [[0, 100, 200]] + [[0, 0.9, 1.8]] * small),
        [Limit(np.ones(small + 1, bool), 70)],
    )
    assert found.choice.tolist() == [1] + [0] * small
