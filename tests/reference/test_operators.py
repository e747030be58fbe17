"""Gamma, M, M* and D against arithmetic and the paper's numbers."""

import math

import numpy as np
import pytest

import bidopt as bo
from bidopt import reference as ref


def zero(budget, time_left):
    return 0.0


def one_keyword(curve, price=None, value=10, rate=4, **rules):
    return bo.Campaign([bo.Keyword("k", rate, value, curve, price)], **rules)


def test_gains_follow_equation_12():
    campaign = one_keyword(bo.Tabulated([4], [0.8]), bo.Discount([0.5, 1], [3, 1]), cost_weight=2)

    def f(budget, time_left):
        return budget**2 * time_left

    # A bid of 2 pays 1 (chance 3/4) or 2, so 1.25 on average, and leaves 4 or 3 of a budget of 5. G(2) = 0.4.
    gamma = 10 - 2 * 1.25 + (0.75 * 16 + 0.25 * 9 - 25) * 0.5
    assert ref.click_gain(campaign, "k", f, 2, 5, 0.5) == pytest.approx(gamma)
    assert ref.query_gain(campaign, 0, f, 2, 5, 0.5) == pytest.approx(0.4 * gamma)


@pytest.mark.parametrize(
    ("curve", "price", "gain"),
    [
        (bo.BetaPosition(2, 0.8), None, (1 - 0.8 / 3.8) * (1 - 0.8 / 4.8) * 7),  # the paper's product for whole a
        (bo.Logistic(0.6, 6, 2), None, 0.6 / 5 * 7),
        (bo.Tabulated([1, 2], [0.1, 0.3]), None, 0.3 * 7),
        (bo.Tabulated([2, 4], [0.1, 0.3], prices=[1, 3]), bo.Discount([0.5]), 0.2 * (10 - 1)),
        (bo.SecondPrice([0, 3, 5], [1, 1, 2]), None, 0.25 * 10 + 0.25 * 7),
    ],
)
def test_every_curve_at_a_bid_of_3_and_at_0(curve, price, gain):
    campaign = one_keyword(curve, price)
    assert ref.query_gain(campaign, "k", zero, 3, 5, 1) == pytest.approx(gain, rel=1e-12)
    assert ref.query_gain(campaign, "k", zero, 0, 5, 1) == 0


def test_best_bids_without_a_budget_are_table_2():
    campaign = bo.examples.ten_keywords()
    bids, gains = zip(*(ref.best_bid(campaign, k, zero, 1000, 1) for k in range(10)), strict=True)
    assert bids == pytest.approx([16.29, 9.02, 11.68, 8.18, 8.65, 8.37, 10.48, 4.49, 8.65, 12.69], abs=0.005)
    assert np.dot(gains, [keyword.rate for keyword in campaign]) == pytest.approx(4917.04, abs=0.005)


@pytest.mark.parametrize(
    ("rules", "budget", "bid"),
    [
        ({}, 100, 5),
        ({}, 2, 2),
        ({}, 0, 0),
        ({"max_bid": 3}, 100, 3),
        ({"min_bid": 7}, 100, 7),
        ({"min_bid": 7}, 6.9, 0),
        ({"min_bid": 11}, 100, 0),  # every allowed bid loses money
        ({"tick": 3}, 100, 6),
        ({"tick": 0.1}, 0.7 - 0.4, 0.3),
        ({"tick": 2, "min_bid": 6.5}, 100, 8),
        ({"cost_weight": 2}, 100, 2.5),
        ({"cost_weight": 0}, 100, 20),
    ],
)
def test_best_bid_keeps_the_rules(rules, budget, bid):
    # The gain b / 20 * (10 - cost_weight * b) is a parabola.
    found, gain = ref.best_bid(one_keyword(bo.Tabulated([20], [1]), **rules), "k", zero, budget, 1)
    assert found == pytest.approx(bid, abs=1e-6)
    assert gain == pytest.approx(bid / 20 * (10 - rules.get("cost_weight", 1) * bid))


def test_a_keywords_own_limits_narrow_the_campaigns():
    limits = [{"max_bid": 3}, {"min_bid": 6}, {"max_bid": 9}, {"min_bid": 9}]
    keywords = [bo.Keyword(str(i), 1, 10, bo.Tabulated([20], [1]), **own) for i, own in enumerate(limits)]
    campaign = bo.Campaign(keywords, tick=1, max_bid=8)
    assert [ref.best_bid(campaign, k, zero, 100, 1)[0] for k in range(4)] == [3, 6, 5, 0]


@pytest.mark.parametrize(("value", "bid", "gain"), [(4.5, 1, 0.12 * 3.5), (12, 4, 0.5 * 8)])
def test_the_higher_of_two_peaks_wins(value, bid, gain):
    campaign = one_keyword(bo.Tabulated([0.8, 1, 3.6, 4, 8], [0, 0.12, 0.13, 0.5, 0.55]), value=value)
    assert ref.best_bid(campaign, "k", zero, 50, 1) == pytest.approx((bid, gain))


def test_a_second_price_bid_beats_exactly_the_rivals_worth_beating():
    campaign = one_keyword(bo.SecondPrice([1, 9.99, 10.01], [1, 1, 2]))
    bid, gain = ref.best_bid(campaign, "k", zero, 50, 1)
    assert 9.99 - 1e-7 <= bid < 10.01
    assert gain == pytest.approx(0.25 * 9 + 0.25 * 0.01)


def test_operator_on_zero_is_the_worth_of_the_first_query():
    # M* is 1.25, and the rate is 2 in the first half of the day and 6 in the second.
    campaign = one_keyword(bo.Tabulated([20], [1]), traffic=[1, 3], tick=1)
    for time_left, queries in [(0, 0), (0.25, 1.5), (0.75, 3.5), (1, 4)]:
        expected = 1.25 * (1 - math.exp(-queries))
        assert ref.apply_operator(campaign, zero, 9, time_left, time_steps=7) == pytest.approx(expected, rel=1e-12)


def test_operator_error_falls_with_the_square_of_the_step():
    # For f = T^2, M* is 1.25 again, and (15) integrates by parts.
    campaign = one_keyword(bo.Tabulated([20], [1]), tick=1)
    exact = 1 - 2 / 4 + (2 / 16 + 1.25) * (1 - math.exp(-4))
    coarse, fine = (ref.apply_operator(campaign, lambda b, t: t * t, 9, 1, time_steps=n) - exact for n in (20, 40))
    assert coarse / fine == pytest.approx(4, rel=0.01)
    assert abs(fine) < 2e-4


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda c: ref.best_bid(c, "k", zero, math.nan, 1), "budget"),
        (lambda c: ref.best_bid(c, "k", zero, 1, -1), "time_left"),
        (lambda c: ref.best_bid(c, "other", zero, 1, 1), "other"),
        (lambda c: ref.query_gain(c, "k", zero, 2, 1, 1), "bid"),
        (lambda c: ref.apply_operator(c, zero, 1, 2), "horizon"),
        (lambda c: ref.finite_difference(c, 1, budget_cells=0, time_steps=1), "budget_cells"),
        (lambda c: ref.finite_difference(c, 1, budget_cells=1, time_steps=2.5), "time_steps"),
        (lambda c: ref.finite_difference(c, 1, budget_cells=1, time_steps=1)(2, 1), "budget"),
        (lambda c: ref.truncation_bound(c, -1), "n must"),
        (lambda c: ref.bids_needed(c, 0), "shortfall"),
    ],
)
def test_bad_arguments_are_named(call, named):
    with pytest.raises(ValueError, match=named):
        call(one_keyword(bo.Tabulated([20], [1])))
