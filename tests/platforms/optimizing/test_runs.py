"""One run after another with a history."""

from datetime import date
from zoneinfo import ZoneInfo

import numpy as np
import pytest

import bidopt as bo
from tests.support.shop_reports import FIGURES, KEYWORDS, new_bids

NEXT_DAY = date(2026, 3, 31)


def uploaded(proposal):
    return {text: {"Max. CPC": bid} for text, bid in new_bids(proposal).items()}


def test_a_second_run_on_the_same_report_proposes_the_same_sheet(report, history):
    first, again = (bo.optimize(report(), budget=380, history=history) for _ in range(2))
    assert first.changes and first.changes == again.changes
    assert first.today == again.today
    assert bo.optimize(report(), budget=380).changes == first.changes


def test_the_next_step_is_from_the_bid_that_stands(report, history):
    first = bo.optimize(report(), budget=380, history=history)
    ignored = bo.optimize(report(NEXT_DAY, 1), history=history)
    followed = bo.optimize(report(date(2026, 4, 1), 1, cells=uploaded(ignored)), history=history)
    assert [new_bids(proposal)["cheap boots"] for proposal in (first, ignored, followed)] == [1.05, 1.05, 0.74]
    assert [(run.day, run.applied) for run in followed.track_record] == [
        (NEXT_DAY, 0),
        (date(2026, 4, 1), len(ignored.changes)),
    ]
    assert followed.track_record[0].predicted["spend"] == first.proposed.spend


@pytest.mark.parametrize(("days", "rough"), [(5, True), (30, False)])
def test_a_gain_from_a_short_history_is_called_rough(report, history, days, rough):
    proposal = bo.optimize(report(NEXT_DAY, days), budget=380, history=history)
    assert any("predicted gain is rough" in note for note in proposal.notes) == rough


def test_a_day_with_nothing_does_not_stop_the_runs(report, history):
    bo.optimize(report(), budget=380, history=history)
    proposal = bo.optimize(report(NEXT_DAY, 1, dict.fromkeys(KEYWORDS, dict.fromkeys(FIGURES, 0))), history=history)
    assert new_bids(proposal)["cheap boots"] < 1.5


@pytest.mark.slow
def test_options_are_remembered_until_one_replaces_them(report, history):
    def run(**options):
        return bo.optimize(report(), history=history, **options)

    first = run(
        budget=np.float32(380), target_roas=3.2, max_step=0.1, value_per_conversion=40, timezone=ZoneInfo("CET")
    )
    assert run().changes == first.changes
    assert "`target_roas` 3.2" in run().notes[0]
    other = run(target_cpa=13, monthly_budget=12_400, value_per_click=3)
    assert "cost per conversion of 13.00" in other.goal and other.month.budget == 12_400
    assert other.today.revenue == pytest.approx(3 * other.today.clicks)
    assert new_bids(other)["cheap boots"] == 1.35
    assert new_bids(run(max_step=0.3))["cheap boots"] == 1.05
    assert "most profit" in run(budget=380, forget_options=True).goal
    assert "most profit" in run().goal


def test_the_file_of_campaigns_is_read_again_from_any_folder(report, history, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "rules.toml").write_text("[Boots]\nleave_alone = true")
    assert "cheap boots" not in new_bids(bo.optimize(report(), budget=380, campaigns="rules.toml", history=history))
    monkeypatch.chdir(tmp_path.parent)
    (tmp_path / "rules.toml").write_text("")
    assert "cheap boots" in new_bids(bo.optimize(report(), history=history))
    (tmp_path / "rules.toml").unlink()
    with pytest.raises(bo.InputError, match="last run.*`forget_options`"):
        bo.optimize(report(), history=history)


@pytest.mark.parametrize("options", [{"format": "amazon"}, {"campaigns": {"Hats": {"budget": 5}}}, {"budget": -1}])
def test_a_refused_run_leaves_the_history_as_it_was(report, history, options):
    bo.optimize(report(), budget=380, history=history)
    before = history.read_bytes()
    with pytest.raises(bo.InputError):
        bo.optimize(report(NEXT_DAY, 1), history=history, **options)
    assert history.read_bytes() == before


def test_an_error_about_a_remembered_option_says_where_it_came_from(report, history):
    path = report()
    path.write_text(path.read_text().replace("Cost", "Koszt"))
    bo.optimize(path, budget=380, columns={"cost": "Koszt"}, customer_id=1234567890, history=history)
    with pytest.raises(bo.InputError, match="`columns` was kept from the last run"):
        bo.optimize(report(NEXT_DAY, 1), history=history)
    assert bo.optimize(path, history=history).changes[0].record.customer_id == "1234567890"


def test_a_history_refuses_days_that_contradict_the_dates(report, history):
    with pytest.raises(bo.InputError, match="`days` contradicts"):
        bo.optimize(report(), budget=380, days=10, history=history)
    assert not history.exists()
