"""Small versions of the closed loops in `benchmarks.goals`. Busier shops stand in for averaging over many months."""

import numpy as np
import pytest

from benchmarks import goals, optimize_speed
from bidopt.platforms.workflows.reviewing import review_of

pytestmark = [pytest.mark.slow, pytest.mark.slow_to_sanitize]


@pytest.mark.parametrize(("name", "seed", "backstops"), [("slots", 100, True), ("flat", 109, False)])
def test_a_month_ends_on_its_budget(name, seed, backstops):
    """The budgets are 50% and 95% of what the best bids would spend."""
    assert 0.98 <= goals.month(name, seed, backstops, count=30) <= 1.01


@pytest.mark.parametrize(("name", "seed", "kind"), [("modifier", 102, "target_roas"), ("flat", 101, "target_cpa")])
def test_the_result_is_near_its_target(name, seed, kind):
    expected, _ = goals.on_target(name, seed, kind, days=8, count=30, daily_clicks=4000)
    assert expected == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(
    ("name", "capped", "accounts"),
    [
        ("slots", True, 12),
        ("modifier", False, 10),
        ("flat", True, 12),
        ("dense", True, 5),
        ("thin", True, 8),
        ("budget", True, 4),
        ("sparse", True, 1),
    ],
)
def test_a_first_runs_predicted_gain_is_within_a_third_of_what_comes(name, capped, accounts):
    predicted, came, *_ = np.sum([goals.gains(name, 100 + seed, 1, capped)[0] for seed in range(accounts)], axis=0)
    assert came > 0 and predicted == pytest.approx(came, rel=1 / 3)


def test_little_is_promised_where_the_bids_are_already_the_best():
    predicted, _, profit, _ = np.sum([goals.gains("best", seed, 1)[0] for seed in range(100, 103)], axis=0)
    assert predicted < 0.02 * profit


def test_the_timed_run_writes_a_sheet(tmp_path):
    optimize_speed.timed_run(tmp_path, 0.9 * optimize_speed.prepare(tmp_path, 50, 5))
    assert len((tmp_path / "bids.csv").read_text("utf-8-sig").splitlines()) > 10


@pytest.mark.parametrize(("capped", "low", "high"), [(False, 0.995, 1), (True, 0.9, 0.99)])
def test_bids_leave_room_only_under_a_budget_that_cuts_days_short(capped, low, high):
    with goals.open_shop("slots", 100, capped, count=30) as shop:
        proposal = shop.propose(budget=shop.world.budget, value_per_click=10)
        assert low < proposal.workings.plan.spend / shop.world.budget <= high
        assert ("cutting busy days short" in proposal.goal) == capped
        assert proposal.campaigns[0].daily_budget == pytest.approx(shop.world.budget, abs=0.01)


def test_forecasts_of_days_that_are_cut_short_agree_with_the_reports_and_with_each_other():
    with goals.open_shop("slots", 100, capped=True) as shop:
        proposal = shop.propose(budget=shop.world.budget)
    today, proposed, review = proposal.today, proposal.proposed, review_of(proposal, proposal.format)
    assert today.spend == pytest.approx(np.mean([day.cost.sum() for day in shop.world.days]), rel=0.03)
    assert sum(campaign.proposed.profit for campaign in proposal.campaigns) == pytest.approx(proposed.profit)
    assert review.changes.profit.sum() == pytest.approx(proposed.profit - today.profit)
    assert review.changes.spend.sum() == pytest.approx(proposed.spend - today.spend)
    for name in ("spend", "clicks", "conversions", "revenue", "profit"):
        low, high = proposal.intervals["proposed"][name]
        assert low < getattr(proposed, name) < high
        at_the_budget = np.interp(shop.world.budget, review.curve["budget"], review.curve[name])
        assert at_the_budget == pytest.approx(getattr(proposed, name))
