"""Budget splits, against arithmetic, brute force and the paper's Table 3."""

import csv
import itertools

import numpy as np
import pytest

import bidopt as bo
from bidopt.analysis import BudgetSplits
from tests.analysis.known import CASES, capped_poisson_mean, case, sure_click

HEURISTICS = ("even", "by_rate_value", "by_rate_value_over_competition")


def test_the_papers_shares():
    keywords = [
        bo.Keyword("beta", 10, 6, bo.BetaPosition(3, 1)),
        bo.Keyword("logistic", 5, 4, bo.Logistic(0.5, 2, 2)),
        bo.Keyword("table", 4, 5, bo.Tabulated([2, 6, 9], [0.1, 0.5, 0.6])),  # half of 0.6 at a bid of 4
        bo.Keyword("second", 10, 10, bo.SecondPrice([1, 20, 30], [2, 2, 1])),  # the median is 20
    ]
    splits = BudgetSplits(bo.Campaign(keywords), 40, tol=0.1)
    np.testing.assert_allclose(splits.shares("even", 20), [5, 5, 5, 5])
    np.testing.assert_allclose(splits.shares("by_rate_value"), [12, 4, 4, 20])
    np.testing.assert_allclose(splits.shares("by_rate_value_over_competition"), [20, 10, 5, 5])


def test_the_best_split_of_staircases_is_the_brute_force_one():
    markets = [(3, 9, 3), (2, 14, 5), (6, 3.5, 1), (1, 30, 7)]  # rate, value, price
    campaign = bo.Campaign([sure_click(str(market), *market) for market in markets], tick=1)
    splits = BudgetSplits(campaign, 23)

    def worth(clicks):
        return sum((v - p) * capped_poisson_mean(r, n) for (r, v, p), n in zip(markets, clicks, strict=True))

    for budget in (2, 6, 11, 23):
        choices = itertools.product(*(range(budget // price + 1) for _, _, price in markets))
        best = max(worth(clicks) for clicks in choices if np.dot(clicks, [3, 5, 1, 7]) <= budget)
        shares = splits.shares("best", budget)
        assert shares.sum() <= budget
        assert splits.value(shares) == pytest.approx(best, rel=1e-3)


def test_no_transfer_improves_the_best_split_and_the_optimum_beats_it():
    campaign, values = case("ten-keywords")
    splits = BudgetSplits(campaign, 250)
    shares = splits.shares("best")
    best = splits.value(shares)
    assert shares.sum() <= 250 + 1e-9
    assert max(splits.value(splits.shares(rule)) for rule in HEURISTICS) < best < values[250]
    for giver, taker in itertools.permutations(np.eye(10), 2):
        assert splits.value(shares + 0.5 * (taker - giver)) < best


def test_a_row_of_table_3():
    with (CASES / "paper-table-3.csv").open() as file:
        row = {key: float(cell) for key, cell in next(csv.DictReader(file)).items()}
    campaign = case("ten-keywords")[0].replace(tick=0.25, cost_weight=1 / 0.945)
    splits = BudgetSplits(campaign, 50, tol=0.05, grid=bo.UniformGrid(200, 250))
    for rule in HEURISTICS:
        shares = splits.shares(rule) - (0.25 if rule == "even" else 0)
        assert (shares % 0.25 == 0).all()
        assert round(100 * (1 - splits.value(shares) / row["value"]), 2) == row[rule]


def test_worthless_keywords_and_no_budget_are_ordinary():
    splits = BudgetSplits(bo.Campaign([sure_click("a", 0, 5), sure_click("b", 5, 0)]), 4)
    for rule, budget in itertools.product((*HEURISTICS, "best"), (0, 4)):
        assert splits.value(splits.shares(rule, budget)) == 0


def test_bad_arguments_are_named():
    splits = BudgetSplits(bo.Campaign([sure_click("a", 3, 5)]), 4)
    with pytest.raises(bo.InputError, match="rule must be one of even"):
        splits.shares("odd")
    with pytest.raises(bo.InputError, match="budget 5.0 is more"):
        splits.shares("even", 5)
    with pytest.raises(bo.InputError, match="2 amounts for 1"):
        splits.value([1, 1])
    with pytest.raises(bo.LimitError, match="1,001 keywords"):
        BudgetSplits(bo.Campaign([sure_click(str(index), 1, 2) for index in range(1001)]), 4)
