import math
import pickle

import numpy as np
import pytest

import bidopt as bo


@pytest.mark.parametrize("bid", [1e-9, 0.3, 7.0, 1e4, 1e12])
@pytest.mark.parametrize("competition", [1, 20, 100])
def test_beta_position_is_the_papers_product_for_whole_competition(competition, bid):
    expected = math.prod((j + bid) / (j + 0.8 + bid) for j in range(competition))
    assert bo.BetaPosition(competition, 0.8)(bid) == pytest.approx(expected, rel=1e-12, abs=0)


def test_beta_position_with_decay_one_is_the_mean_of_the_beta_law():
    bids = np.array([[0, 0.5], [2, 40]])
    np.testing.assert_allclose(bo.BetaPosition(2.5, 1)(bids), bids / (bids + 2.5), rtol=1e-13)


def test_logistic():
    curve = bo.Logistic(0.4, 2, 3)
    assert curve([0, 1e-300, 1, 2]).tolist() == pytest.approx([0, 0, 0.4 / 9, 0.2])
    assert type(curve(2)) is float


def test_tabulated_starts_at_the_origin_and_ends_flat():
    curve = bo.Tabulated([2, 4], [0.1, 0.5])
    assert curve([0, 1, 3, 9]).tolist() == pytest.approx([0, 0.05, 0.3, 0.5])
    assert curve == bo.Tabulated([0, 2, 4], [0, 0.1, 0.5], prices=[0, 2, 4])
    assert curve != bo.Tabulated([2, 4], [0.1, 0.5], prices=[1, 4])


def test_second_price_wins_ties_and_stays_out_at_zero():
    curve = bo.SecondPrice([3, 0, 1, 3, 9], [1, 1, 1, 1, 0])
    assert (curve.prices, curve.weights) == ((0, 1, 3), (0.25, 0.25, 0.5))
    assert curve([0, 0.5, 1, 2.99, 3]).tolist() == [0, 0.25, 0.5, 0.5, 1]


def test_discount_is_sorted_merged_and_scaled():
    assert bo.Discount([0.9, 0.5, 0.9, 0.9]) == bo.Discount(np.array([0.5, 0.7, 0.9]), [1, 0, 3])
    assert bo.Discount([0.5, 0.9], [1, 3]).weights == (0.25, 0.75)


@pytest.mark.parametrize(
    ("cls", "arguments", "message"),
    [
        (bo.BetaPosition, (0, 1), "competition must be above 0"),
        (bo.BetaPosition, (1, math.nan), "decay must be a finite"),
        (bo.Logistic, (1.1, 1, 1), "ceiling must be at most 1"),
        (bo.Logistic, (1, "2", 1), "midpoint must be a number"),
        (bo.Logistic, (1, 2, -1), "steepness must be above 0"),
        (bo.Tabulated, ([], []), "bids must not be empty"),
        (bo.Tabulated, ([1, 1], [0, 1]), "bids must increase"),
        (bo.Tabulated, ([1, 2], [0.5, 0.4]), "probabilities must not decrease"),
        (bo.Tabulated, ([1, 2, 3], [0.1, math.nan, 0.4]), "probabilities must be a finite"),
        (bo.Tabulated, ([0, 2], [0.1, 0.4]), "0 at bid 0"),
        (bo.Tabulated, ([1, 2], [0.1]), "same length"),
        (bo.SecondPrice, ([1, 2], [0, 0]), "weights must not be all zero"),
        (bo.SecondPrice, ([-1], [1]), "prices must be 0 or more"),
        (bo.Discount, ([0.0],), "ratios must be above 0"),
        (bo.Discount, ([1.5],), "ratios must be at most 1"),
        (bo.Discount, (0.9,), "ratios must be a list"),
    ],
)
def test_bad_arguments_are_named(cls, arguments, message):
    with pytest.raises(bo.InputError, match=message):
        cls(*arguments)


@pytest.mark.parametrize("prices", [[1, 2.5], [0, 1], [1, 0.5]])
def test_prices_must_be_positive_rising_and_within_the_bid(prices):
    with pytest.raises(bo.InputError, match="prices must"):
        bo.Tabulated([1, 2], [0.1, 0.2], prices=prices)


@pytest.mark.parametrize("bid", [-1, math.nan, [1, math.inf], "high"])
def test_a_curve_refuses_a_bad_bid(bid):
    with pytest.raises(bo.InputError, match="bid must be"):
        bo.Logistic(1, 1, 1)(bid)


@pytest.mark.parametrize(
    "item",
    [bo.BetaPosition(2, 1), bo.Logistic(1, 2, 3), bo.Tabulated([1], [1]), bo.SecondPrice([1], [2]), bo.Discount([1])],
)
def test_values_are_frozen_hashable_and_picklable(item):
    assert {item} == {pickle.loads(pickle.dumps(item))}
    with pytest.raises(AttributeError):
        setattr(item, item.__slots__[0], 1)
