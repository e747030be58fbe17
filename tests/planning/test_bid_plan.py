"""Plans on curves that are known exactly."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.known_curves import KnownCurves
from bidopt.planning.bid_plan import plan_bids
from bidopt.planning.goals import CampaignRule, Goal, Target

ACCOUNT = KnownCurves.draw(500, 24)
TODAY = {name: figure.sum() for name, figure in ACCOUNT.figures(ACCOUNT.bids).items()}
FIRST = ACCOUNT.campaigns["first"]


@pytest.mark.slow
@pytest.mark.parametrize("name", ACCOUNT.goals())
@pytest.mark.parametrize("step", [0.3, 0.8])
def test_the_plan_is_within_a_thousandth_of_scipys(name, step):
    goal = ACCOUNT.goals()[name]
    bids = ACCOUNT.plan(goal, step).bids
    assert (ACCOUNT.slack(goal, bids) >= 0).all()
    assert (abs(bids / ACCOUNT.bids - 1) <= step + 1e-9).all()
    assert np.allclose(bids, bids.round(2), rtol=0, atol=1e-12)
    assert ACCOUNT.objective(goal, bids) == pytest.approx(ACCOUNT.best_by_scipy(goal, step), rel=1e-3)


def test_a_return_and_its_cost_of_sales_are_one_target():
    roas, acos = (
        ACCOUNT.plan(Goal(None, target)).bids for target in (Target("target_roas", 5), Target("target_acos", 0.2))
    )
    assert np.array_equal(roas, acos)


def test_a_campaigns_own_target_takes_the_place_of_the_accounts():
    goal = Goal(None, Target("target_roas", 5), {"first": CampaignRule(target=Target("target_cpa", 14))})
    figures = ACCOUNT.figures(ACCOUNT.plan(goal, step=0.8).bids)
    assert 13.9 < figures["spend"][FIRST].sum() / figures["conversions"][FIRST].sum() <= 14
    assert 5 <= figures["revenue"][~FIRST].sum() / figures["spend"][~FIRST].sum() < 5.02


def test_keywords_that_may_not_change_still_use_the_budget():
    choices = ACCOUNT.choices()._replace(free=~FIRST)
    bids = plan_bids(ACCOUNT, choices, Goal(0.9 * TODAY["spend"]), {}, 1.0).bids
    assert np.array_equal(bids[FIRST], ACCOUNT.bids[FIRST])
    assert ACCOUNT.figures(bids)["spend"].sum() == pytest.approx(0.9 * TODAY["spend"], rel=1e-3)


def test_a_busy_day_gets_the_bids_of_a_smaller_budget():
    busy = plan_bids(ACCOUNT, ACCOUNT.choices(), Goal(TODAY["spend"]), {}, 1.25).bids
    assert ACCOUNT.figures(busy)["spend"].sum() == pytest.approx(TODAY["spend"] / 1.25, rel=1e-3)


class UnsureValues(KnownCurves):
    value_doubt = np.ones(len(ACCOUNT.bids))


@pytest.mark.parametrize(("kind", "least_gain"), [(KnownCurves, 1e-4), (UnsureValues, 6e-3)])
def test_a_bid_changes_only_for_a_gain_that_grows_with_the_doubt_about_its_value(kind, least_gain):
    best = ACCOUNT.plan(Goal(1e6), step=5).bids
    standing = (best * np.linspace(0.75, 1.25, len(best))).round(2)
    changed = (
        plan_bids(kind(**vars(ACCOUNT)), replace(ACCOUNT, bids=standing).choices(0.5), Goal(1e6), {}, 1.0).bids
        != standing
    )
    before, after = ACCOUNT.figures(standing), ACCOUNT.figures(best)
    gain = (after["profit"] - before["profit"]) / (before["profit"] + before["spend"])
    clear = abs(gain / least_gain - 1) > 0.2  # Candidates are a few ticks apart, so a near tie may go either way.
    assert np.array_equal(changed[clear], gain[clear] > least_gain)
    assert 0 < np.count_nonzero(gain > 6e-3) < np.count_nonzero(gain > 1e-4)


def test_bids_that_are_already_the_best_do_not_change():
    best = ACCOUNT.plan(Goal(1e6), step=5).bids
    choices = replace(ACCOUNT, bids=best).choices()
    assert np.array_equal(plan_bids(ACCOUNT, choices, Goal(1e6), {}, 1.0).bids, best)


def test_a_keyword_that_can_win_nothing_keeps_its_bid():
    idle = replace(ACCOUNT, most_clicks=np.where(FIRST, 0.0, ACCOUNT.most_clicks))
    assert np.array_equal(idle.plan(Goal(TODAY["spend"] / 2)).bids[FIRST], ACCOUNT.bids[FIRST])


class Curious(KnownCurves):
    def exploration(self, bids, worth):
        return 1e3 * bids * FIRST[:, None]


def test_exploring_keeps_the_budget_and_buys_no_click_for_more_than_its_worth():
    curious = Curious(**vars(ACCOUNT) | {"sale": ACCOUNT.sale * np.where(FIRST, 0.5, 1)})
    plan = curious.plan(Goal(TODAY["spend"]), step=0.8)
    clicks, spend = curious.expected(plan.bids)
    assert (plan.bids[FIRST] > plan.known_best[FIRST]).all()
    assert spend.sum() <= TODAY["spend"]
    assert (spend / clicks <= curious.value.mean).all()


def test_the_curve_of_other_budgets_agrees_with_planning_for_them():
    plan = ACCOUNT.plan(Goal(0.9 * TODAY["spend"]))
    curve = plan.at_other_budgets({"revenue": ACCOUNT.revenue.mean}, 100)
    assert (np.diff(curve["spend"]) > 0).all()
    assert np.isclose(curve["spend"], ACCOUNT.figures(plan.bids)["spend"].sum(), rtol=1e-12).sum() == 1
    other = ACCOUNT.figures(ACCOUNT.plan(Goal(0.6 * TODAY["spend"])).bids)
    read_off = np.interp(other["spend"].sum(), curve["spend"], curve["revenue"])
    assert read_off == pytest.approx(other["revenue"].sum(), rel=1e-3)
