"""How a solve says that it ended, and what `max_work` does."""

import dataclasses
import pickle
from pathlib import Path

import numpy as np
import pytest

import bidopt as bo
from tests.analysis.known import case
from tests.oracle.campaigns import small_account
from tests.oracle.lattice import brute_force, evaluate

SAMPLES = Path(__file__).parents[1] / "samples"
TEN, TEN_VALUES = case("ten-keywords")


def test_more_work_gives_a_better_policy_and_each_says_how_good_it_is():
    limits = (0, 3000, 120_000)
    policies = [bo.solve(TEN, 2500, tol=1e-9, max_work=limit) for limit in limits]
    budgets = [budget for budget in TEN_VALUES if budget <= 2500]
    for policy, limit in zip(policies, limits, strict=True):
        assert policy.status == "work_limit"
        assert policy.info.work <= 1.1 * limit + policies[0].info.work
        assert policy.value(budgets, 1) == pytest.approx([TEN_VALUES[b] for b in budgets], abs=policy.error + 0.03)
    assert policies[0].error < 0.2 * TEN_VALUES[2500]
    assert policies[-1].error < policies[0].error / 100


def test_ample_work_changes_nothing():
    free, limited = bo.solve(TEN, 2500), bo.solve(TEN, 2500, max_work=1e9)
    assert (limited.status, limited.error, limited.value(2500, 1)) == ("solved", free.error, free.value(2500, 1))


def test_max_work_is_refused_with_a_grid():
    with pytest.raises(bo.InputError, match="max_work"):
        bo.solve(TEN, 50, grid=bo.UniformGrid(10, 500), max_work=5)


@pytest.mark.slow
@pytest.mark.parametrize(("keywords", "min_bid", "max_work"), [(6, 0.5, 0), (12, 0.05, None)])
def test_errors_are_not_understated_where_jumps_are_left_out_or_blurred(keywords, min_bid, max_work):
    problem = small_account(5, 8, keywords=keywords, min_bid=min_bid)._replace(steps=48)
    campaign = problem.campaign
    if max_work is None:  # Lowest bids of their own scatter the jumps, as in a fitted campaign.
        own = [dataclasses.replace(k, min_bid=min(min_bid + 0.05 * i, k.max_bid)) for i, k in enumerate(campaign)]
        campaign = campaign.replace(keywords=own)
    budgets, truth = brute_force(campaign, *problem[1:])
    policy = bo.solve(campaign, problem.budget, max_work=max_work)
    assert policy.status == ("solved" if max_work is None else "work_limit")
    missed = np.abs(policy.value(budgets, np.linspace(0, 1, len(truth))[:, None]) - truth)
    assert missed.max() <= policy.error
    assert missed[-1, budgets >= problem.budget / 10].max() <= policy.info.value_error
    regret = truth[-1, -1] - evaluate(policy, problem.unit, problem.steps)[1][-1, -1]
    assert regret <= policy.info.regret + 1e-5 * truth[-1, -1]
    assert max_work == 0 or regret <= 1e-4 * truth[-1, -1]


@pytest.mark.slow
@pytest.mark.slow_to_sanitize
def test_tall_scattered_jumps_end_approximate_with_no_warning_and_good_bids():
    problem = small_account(6, 4, keywords=10, tick=0.02)
    own = [dataclasses.replace(k, min_bid=min(0.5 + 0.06 * i, k.max_bid)) for i, k in enumerate(problem.campaign)]
    campaign = problem.campaign.replace(keywords=own)
    budgets, truth = brute_force(campaign, problem.budget, problem.unit, 32)
    policy = bo.solve(campaign, problem.budget)
    assert policy.status == "approximate"
    assert np.abs(policy.value(budgets, 1) - truth[-1])[budgets >= problem.budget / 10].max() <= policy.info.value_error
    assert truth[-1, -1] - evaluate(policy, problem.unit, 32)[1][-1, -1] <= 1e-4 * truth[-1, -1]


@pytest.mark.parametrize("options", [{}, {"max_work": 0}, {"grid": bo.UniformGrid(10, 500), "tol": 0.1}])
def test_the_status_and_the_info_are_saved_and_pickled(options, tmp_path):
    policy = bo.solve(TEN, 50, **options)
    policy.save(tmp_path / "policy")
    for again in (bo.load(tmp_path / "policy"), pickle.loads(pickle.dumps(policy))):
        assert (again.status, again.info, again.error) == (policy.status, policy.info, policy.error)


def test_stored_policies_have_a_status_with_or_without_the_info():
    released, later = bo.load(SAMPLES / "policy-v1.bidopt"), bo.load(SAMPLES / "policy-v1-with-info.bidopt")
    assert (released.status, released.info.passes, released.info.regret) == ("solved", None, None)
    assert released.info.budget_nodes > 1
    assert (later.status, later.info.passes, later.info.keywords_searched) == ("work_limit", 2, 10)
