"""What goes into the review page. `test_pages_in_a_browser.py` tries the page itself."""

import dataclasses
import json
import re
import sys
from pathlib import Path

import numpy as np
import pytest

import bidopt as bo
from bidopt.account.observations import Observations
from bidopt.account.records import Auctions, Record
from bidopt.analysis.pages import evidence
from bidopt.analysis.pages.review import render_review
from bidopt.analysis.pages.sheet_pieces import cut
from bidopt.learning.beliefs import Estimate
from bidopt.planning.outcomes import DayTotals
from bidopt.platforms.registry import FORMATS
from bidopt.platforms.workflows.reviewing import review_of
from tests.analysis.html_pages import Page
from tests.analysis.reviews import sheet_changes, write_account


@pytest.fixture(scope="module")
def proposal(tmp_path_factory):
    return bo.optimize(write_account(tmp_path_factory.mktemp("account") / "report.csv"), budget=500)


@pytest.fixture(scope="module")
def review(proposal):
    return review_of(proposal, proposal.format)


@pytest.fixture
def page_of(review, tmp_path):
    def rendered(**changed):
        (tmp_path / "review.html").write_bytes(render_review(dataclasses.replace(review, **changed)))
        return (tmp_path / "review.html").read_text("utf-8")

    return rendered


def row_text(page, label):
    row = re.search(f'<th scope="row">{label}</th>(.*?)</tr>', page, re.DOTALL)[1]
    return " ".join(re.sub("<[^>]*>", "", row).split())


@pytest.mark.slow
def test_today_stands_against_proposed_with_intervals(page_of):
    intervals = {"today": {"profit": (80, 120)}, "change": {"profit": (-5, 45.5), "return": (0.1, 0.9)}}
    page = page_of(
        today=DayTotals(200, 100, 8, 600, 100), proposed=DayTotals(160, 90, 8, 560, 120), intervals=intervals
    )
    assert row_text(page, "Spend") == "200.00 160.00 −40.00"
    assert row_text(page, "Cost per conversion") == "25.00 20.00 −5.00"
    assert row_text(page, "Return on spend") == "3.00× 3.50× +0.50× +0.10 to +0.90"
    assert row_text(page, "Profit") == "100.00 80.00 to 120.00 120.00 +20.00 −5.00 to +45.50"
    assert 'class="better"' not in page  # A gain that may well be a loss is not shown in green.


def test_what_is_unknown_is_a_dash(page_of):
    nothing = DayTotals(0, 0, None, float("nan"), float("nan"))
    page = page_of(today=nothing, proposed=nothing, intervals={}, next_week={})
    for label in ("Conversions", "Cost per conversion", "Revenue", "Return on spend", "Profit"):
        assert row_text(page, label) == "– – –"


def test_warnings_follow_the_figures_and_stay_text(page_of, tmp_path):
    text = page_of(warnings=[("Pass `margin` for <i>a.csv</i>.", True), ("Mild\u202e.", False)], currency="<u>")
    assert text.index("Return on spend") < text.index("<strong>Serious.</strong> Pass") < text.index('id="budget"')
    assert "Pass <code>margin</code> for &lt;i&gt;a.csv&lt;/i&gt;." in text and r"Mild\u202e." in text
    assert "<u>" not in text and "<b>" not in text and text.count("</script>") == 2 and "<!--" not in text


def test_the_changes_add_up_to_the_proposal(proposal, review):
    assert len(proposal.changes) > 10
    for name in ("spend", "profit"):
        gain = getattr(proposal.proposed, name) - getattr(proposal.today, name)
        assert getattr(review.changes, name).sum() == pytest.approx(gain)
    assert np.all(review.changes.low < review.changes.value) and np.all(review.changes.value < review.changes.high)


def test_a_larger_budget_never_earns_less_profit_by_being_spent(proposal, review):
    curve = review.curve
    assert np.interp(proposal.proposed.spend, curve["budget"], curve["profit"]) == pytest.approx(
        proposal.proposed.profit
    )
    assert np.all(curve["spend"] <= curve["budget"]) and curve["profit"][-1] >= 0.999 * curve["profit"].max()


@pytest.mark.slow
def test_a_history_brings_the_track_record(tmp_path):
    options = {"budget": 500, "history": tmp_path / "history"}
    first = bo.optimize(write_account(tmp_path / "first.csv"), **options)
    second = write_account(tmp_path / "second.csv", range(14, 16))
    bo.optimize(second, **options).write_review(tmp_path / "review.html")
    spent = sum(float(line.split(",")[-3]) for line in second.read_text("utf-8").splitlines()[1:]) / 2
    (row,) = [row for row in Page(tmp_path / "review.html").rows if row and row[0].startswith("2026-03-16")]
    assert row[0].endswith("2 days") and row[2] == f"{spent:.2f} predicted {first.proposed.spend:.2f}"


class Straight:
    """Beliefs in which clicks and the price both equal the bid."""

    bids = np.array([1.0, 2.0, 3.0])
    clicks = price = staticmethod(lambda bids: Estimate(bids, bids / 2, bids * 2))


def test_observed_points_gather_the_periods_at_one_bid():
    log = Auctions(*np.array([[2.0, 4], [30, 10], [3, 2], [5, 7]]), 5, 0)
    keywords = [Record("google", "a"), Record("google", "unchanged"), Record("log", "logged", auctions=log)]
    # Each row is a keyword, its days, its bid, and its clicks and cost. A bid of 0 is a pause.
    rows = [(0, 1, 1, 4, 3), (0, 2, 1, 6, 5), (0, 1, 0.25, 1, 0.2), (0, 5, 0, 0, 0), (0, 7, np.nan, 14, 9)]
    keyword, days, bid, clicks, cost = np.array([*rows, (1, 1, 2, 9, 9), (2, 8, np.nan, 5, 12)]).T
    unknown, undated = np.full(len(days), np.nan), np.zeros(len(days), int)
    seen = Observations(
        keywords, keyword.astype(int), undated, days, bid, unknown, clicks, cost, unknown, unknown, undated
    )
    found = evidence.keyword_curves(seen, Straight, np.array([2, 0]), np.array([1.3, 2, 0]))
    logged, reported = (dict(zip(evidence.SERIES, each, strict=True)) for each in found)

    def points(series):
        return [point for point in zip(*map(series.get, evidence.OBSERVED_SERIES), strict=True) if point[1]]

    assert points(reported) == [(0.25, 1, 1, 0.2), (1, 3, 10, 8), (1, 7, 14, 9)]
    assert points(logged) == [(2, 6, 3, 5), (4, 2, 2, 7)]  # Its 8 days are shared as its auctions are.
    assert (
        reported["bid"][[0, -1]] == pytest.approx([0.25, 1.3 * 1.5]) and (reported["high"] == 2 * reported["bid"]).all()
    )
    assert evidence.observed_totals(seen, "clicks").tolist() == [25, 9, 5]
    assert np.isnan(evidence.observed_totals(seen, "conversions")).all()


@pytest.mark.parametrize("name", [name for name, upload in FORMATS.items() if upload.extension != ".xlsx"])
def test_the_pieces_of_a_sheet_join_to_the_saved_bytes(name):
    upload = FORMATS[name]
    changes = sheet_changes(9, upload.platform)
    for content, batch in zip(upload.write(changes), upload.batches(changes), strict=True):
        pieces = cut(content, upload.extension, len(batch))
        assert (pieces.head + pieces.separator.join(pieces.rows) + pieces.tail).encode() == content


def test_a_sheet_with_too_few_rows_is_refused():
    with pytest.raises(ValueError, match="of 2 changes has 1 rows"):
        cut(json.dumps({"operations": [{}]}).encode(), ".json", 2)


def test_a_failure_keeps_the_old_page_and_says_what_to_install(proposal, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "jinja2", None)
    (tmp_path / "review.html").write_text("old")
    with pytest.raises(ImportError, match=r"\[platforms\]"):
        proposal.write_review(tmp_path / "review.html")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_cut_that_loses_profit_is_put_down_to_the_budget():
    example = Path(__file__).parents[2] / "examples" / "google-keywords.csv"
    changes = review_of(bo.optimize(example, budget=200, value_per_conversion=60), "google-editor").changes
    losing = np.array(changes.why)[(changes.new < changes.old) & (changes.profit < 0)]
    assert any("budget is limited" in why for why in losing)
    assert not any("saves more" in why for why in losing)
