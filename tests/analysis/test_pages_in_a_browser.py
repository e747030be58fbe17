"""Both pages in Chromium, at desktop and phone width. Every test also fails on a script error or a request."""

import dataclasses
import io
import re
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from python_calamine import CalamineWorkbook

import bidopt as bo
from benchmarks.browser import CHROMIUM, PAINTED, chromium
from bidopt.analysis.pages import report
from bidopt.analysis.pages.review import Changes, render_review
from bidopt.platforms.registry import FORMATS
from bidopt.platforms.workflows.reviewing import review_of, sheet_files
from tests.analysis.reviews import AWKWARD, CAMPAIGNS, sheet_changes, write_account

pytestmark = [
    pytest.mark.slow,
    pytest.mark.slow_to_sanitize,
    pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed"),
]
DESKTOP, PHONE = 1280, 390
both_widths = pytest.mark.parametrize("width", [DESKTOP, PHONE])

# Returns each number that is split over two lines, or reaches outside the window or its own cell.
CUT_NUMBERS = """() => {
  const found = [], texts = document.createTreeWalker(document.querySelector("main"), NodeFilter.SHOW_TEXT);
  while (texts.nextNode()) {
    const node = texts.currentNode, cell = node.parentElement.closest("td, dl > div, svg");
    for (const match of cell ? node.data.matchAll(/[0-9][0-9,.]*[0-9]/g) : []) {
      const range = new Range();
      range.setStart(node, match.index);
      range.setEnd(node, match.index + match[0].length);
      const boxes = [...range.getClientRects()], room = cell.getBoundingClientRect();
      const outside = (box) => box.left < room.left - 1 || box.right > Math.min(room.right + 1, innerWidth);
      if (boxes.length > 1 || boxes.some(outside)) found.push(match[0]);
    }
  }
  return found;
}"""


# Playwright runs an event loop until it is closed, which would get in the way of other files' asyncio tests.
@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture
def visit(browser, tmp_path):
    """Open a page's bytes from a file."""
    faults, path = [], tmp_path / "page.html"
    context = browser.new_context(offline=True)
    context.on(
        "request", lambda sent: sent.url.startswith(("data:", "blob:", path.as_uri())) or faults.append(sent.url)
    )
    context.on("console", lambda message: faults.append(message.text))
    context.on("weberror", lambda failure: faults.append(failure.error))
    context.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))

    def opened(content, width=DESKTOP):
        path.write_bytes(content)
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 900})
        page.goto(path.as_uri())
        return page

    yield opened
    context.close()
    assert not faults


@pytest.fixture(scope="module")
def proposal(tmp_path_factory):
    return bo.optimize(write_account(tmp_path_factory.mktemp("account") / "report.csv"), budget=450)


@pytest.fixture(scope="module")
def review(proposal):
    return review_of(proposal, proposal.format)


def column(page, name):
    return page.locator(f"tr.change td.{name}").all_text_contents()


def keywords(page):
    return page.locator("tr.change button").all_text_contents()


def downloaded(page, number=0):
    with page.expect_download() as started:
        page.click(f"#download-{number}")
    return started.value.suggested_filename, Path(started.value.path()).read_bytes()


def resized(review, changes, format):
    """The review with other changes in its sheet, whose rows in the table repeat its own."""
    rows = np.arange(len(changes)) % len(review.curves)
    table = {name: np.asarray(each)[rows] for name, each in vars(review.changes).items()}
    table = {name: each if each.dtype == float else each.tolist() for name, each in table.items()}
    table["keyword"] = [change.keyword for change in changes]
    sheet = sheet_files(changes, FORMATS[format])
    fields = {"changes": Changes(**table), "curves": review.curves[rows], "limits": ()}
    return dataclasses.replace(review, **fields, sheet=sheet, format=format)


def assert_it_fits_every_width(page):
    for width in (DESKTOP, 1101, 901, 700, PHONE):  # The layout changes at 1,100 and at 900.
        page.set_viewport_size({"width": width, "height": 900})
        page.evaluate(PAINTED)
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.evaluate(CUT_NUMBERS) == [], width


@pytest.mark.slow
@both_widths
def test_the_table_sorts_filters_and_groups(visit, review, proposal, width):
    page, changes = visit(render_review(review), width), proposal.changes
    in_order = [change.record.text for change in changes]
    assert keywords(page) == in_order and set(AWKWARD) <= set(in_order)
    assert page.title().startswith("Proposed bids") and page.locator("main :is(img, b, script)").count() == 0
    assert column(page, "why") == list(review.changes.why)

    bids = [f"{bid:.2f}" for bid in sorted(change.new for change in changes)]
    for expected, way in ((bids[::-1], "descending"), (bids, "ascending")):
        page.click("#sort-new")
        assert column(page, "new") == expected and page.text_content(f"[aria-sort={way}]") == "New bid"
    page.keyboard.press("Enter")  # The heading has kept the focus, and a third press restores the first order.
    assert keywords(page) == in_order

    page.fill("#search", "CAFE")
    assert keywords(page) == [AWKWARD[4]]
    page.fill("#search", "")
    page.select_option("#show", "lowered")
    page.select_option("#campaign", label=CAMPAIGNS[1])
    lowered = [c.record.text for c in changes if c.new < c.old and c.record.campaign == CAMPAIGNS[1]]
    assert keywords(page) == lowered != []
    page.select_option("#show", "all")
    page.select_option("#campaign", "")

    page.check("#group")
    groups = page.locator("tr.group button").all_text_contents()
    assert sorted(groups) == sorted(CAMPAIGNS)
    assert keywords(page) == [c.record.text for name in groups for c in changes if c.record.campaign == name]
    page.click("tr.group button")
    assert keywords(page) == [c.record.text for name in groups[1:] for c in changes if c.record.campaign == name]


@pytest.mark.slow
@both_widths
def test_the_download_is_the_saved_sheet_without_the_unticked_changes(visit, review, proposal, tmp_path, width):
    page = visit(render_review(review), width)
    proposal.save(tmp_path / "saved.csv")
    assert downloaded(page) == ("bids.csv", (tmp_path / "saved.csv").read_bytes())

    page.select_option("#show", "lowered")
    page.uncheck("thead input")
    page.click("#sort-keyword")
    page.select_option("#show", "all")
    raised = [change for change in proposal.changes if change.new > change.old]
    assert downloaded(page)[1] == FORMATS["google-editor"].write(raised)[0]
    # With only the raises, spend is today's and more, which the budget does not cover.
    spend = proposal.today.spend + review.changes.spend[review.changes.new > review.changes.old].sum()
    words = page.text_content("#ticked")
    assert float(re.search(r"spend ([0-9.]+)", words)[1]) == pytest.approx(spend, abs=0.011)
    assert words.startswith(f"{len(raised)} of {len(proposal.changes)}") and "over the budget of 450.00" in words

    page.click("thead input")
    page.uncheck("thead input")
    assert page.is_disabled("#download-0")


def test_leaving_out_cuts_says_which_budgets_and_targets_then_break(visit, tmp_path):
    report = write_account(tmp_path / "report.csv")
    today = bo.optimize(report, budget=1e4)
    budget = round(0.9 * next(each.today.spend for each in today.campaigns if each.name == CAMPAIGNS[0]))
    target = round(1.05 * today.today.revenue / today.today.spend, 2)
    proposal = bo.optimize(report, target_roas=target, campaigns={CAMPAIGNS[0]: {"budget": budget}})
    page = visit(render_review(review_of(proposal, "google-editor")))
    assert "That" not in page.text_content("#ticked")

    page.uncheck("thead input")
    words = page.text_content("#ticked")
    assert f"over the budget of {budget}.00 in '{CAMPAIGNS[0]}'" in words
    assert f"misses the target of a return of {target:.2f}." in words


def test_without_a_value_the_page_shows_no_revenue_or_profit(visit, tmp_path):
    report = write_account(tmp_path / "report.csv")
    report.write_text(report.read_text("utf-8").replace("Conv. value", "Notes"), "utf-8")
    page = visit(render_review(review_of(bo.optimize(report, target_cpa=12), "google-editor")))
    for name in ("Revenue", "Return on spend", "Profit"):
        assert not re.search("[0-9]", page.locator("#totals tr", has_text=name).text_content())
    assert page.locator("#budget-figure option").all_text_contents() == ["Conversions", "Clicks"]
    assert set(page.locator("td.profit").all_text_contents()) == {"–"} and "profit" not in page.text_content("#ticked")


def cells(workbook):
    """A workbook's cells as two separate readers find them."""
    assert zipfile.ZipFile(io.BytesIO(workbook)).testzip() is None
    (sheet,) = openpyxl.load_workbook(io.BytesIO(workbook))
    typed = [(cell.coordinate, cell.value, cell.data_type, cell.number_format) for row in sheet for cell in row]
    return sheet.title, typed, CalamineWorkbook.from_filelike(io.BytesIO(workbook)).get_sheet_by_index(0).to_python()


@pytest.mark.slow
@pytest.mark.parametrize("format", FORMATS)
def test_every_format_downloads_as_it_would_be_saved(visit, review, format):
    upload = FORMATS[format]
    changes, unticked = sheet_changes(9, upload.platform), (2, 3, 8)
    page = visit(render_review(resized(review, changes, format)))
    for row in unticked:
        page.locator("tr.change input").nth(row).uncheck()
    expected = upload.write([change for row, change in enumerate(changes) if row not in unticked])
    names, found = zip(
        *(downloaded(page, number) for number in range(page.locator("#sheet button").count())), strict=True
    )
    read = cells if upload.extension == ".xlsx" else bytes
    assert list(map(read, found)) == list(map(read, expected))
    assert names == (f"bids{upload.extension}", f"bids-2{upload.extension}")[: len(expected)]


@pytest.mark.slow
@both_widths
def test_the_curves_open_and_the_budget_control_reads_one_off(visit, review, proposal, width):
    curve = {"budget": [100, 300, 900], "spend": [100, 300, 600], "clicks": [50, 90, 120], "profit": [10, 50, 80]}
    page = visit(
        render_review(dataclasses.replace(review, curve={k: np.array(v, float) for k, v in curve.items()})), width
    )
    assert page.locator("#budget-chart .label").all_text_contents() == ["Today", "Proposed"]
    for budget, reading, remark in (
        ("150", ["150.00", "60.00", "20.00"], "run again"),
        ("5000", ["600.00", "120.00", "80.00"], "no more than 600.00"),
        ("0", ["100.00", "50.00", "10.00"], "under 100.00"),
    ):
        page.fill("#budget-amount", budget)
        assert page.locator("#reading dd").all_text_contents() == reading and remark in page.text_content("#reading p")
    page.fill("#budget-slider", "300")
    assert page.input_value("#budget-amount") == "300.00" and page.locator("#reading dd").last.text_content() == "50.00"

    page.locator("tr.change button").nth(3).click()
    page.wait_for_selector(".detail svg")
    change = proposal.changes[3]
    point = f"{review.changes.clicks[3]:.0f} clicks in 14 days at a bid of {change.old:.2f}"
    assert page.locator(".detail .observed title").all_text_contents() == [point, point]
    assert change.record.text in page.get_attribute(".detail svg", "aria-label")
    page.locator("tr.change td.why").nth(3).click()
    assert page.locator(".detail").count() == 0


@pytest.mark.slow
def test_twenty_thousand_changes_put_one_page_of_rows_in_the_document(visit, review):
    changes = sheet_changes(20_000, "google")
    page = visit(render_review(resized(review, changes, "google-editor")))
    assert page.locator("main *").count() < 2000 and "Page 1 of 400" in page.text_content("#showing")
    page.click("#next")
    assert keywords(page)[0].endswith(" 50")
    page.check("#group")
    assert page.locator("tr.group").count() == 3 and not keywords(page)
    page.fill("#search", "19999")
    page.uncheck("tr.change input")
    page.click("td.keyword")
    page.wait_for_selector(".detail svg")
    assert downloaded(page)[1] == FORMATS["google-editor"].write(changes[:-1])[0]


@pytest.mark.slow
def test_a_proposal_with_no_change_still_has_its_page(visit, tmp_path):
    proposal = bo.optimize(write_account(tmp_path / "report.csv"), budget=450, max_changes=0)
    proposal.write_review(tmp_path / "review.html")
    page = visit((tmp_path / "review.html").read_bytes())
    assert "No bid needs to change" in page.text_content("#changes") and page.locator("#budget-chart svg").count() == 1


@pytest.mark.slow
@pytest.mark.parametrize("scale", [1, 20_000])  # The larger is like an account in rupiah.
def test_no_number_on_the_review_page_is_cut_off(visit, tmp_path, scale):
    options = {"budget": 450 * scale, "history": tmp_path / "history"}
    bo.optimize(write_account(tmp_path / "first.csv", scale=scale), **options)
    bo.optimize(write_account(tmp_path / "second.csv", [14], scale), **options).write_review(tmp_path / "review.html")
    page = visit((tmp_path / "review.html").read_bytes())
    page.click("td.keyword")
    page.wait_for_selector(".detail svg")
    assert page.is_visible("#track-record table")
    assert_it_fits_every_width(page)


@pytest.mark.slow
def test_no_number_in_the_report_is_cut_off(visit, tmp_path, monkeypatch):
    monkeypatch.setattr(report, "_ROWS_SHOWN", 1)
    names = [*AWKWARD, "w" * 80, "shoe"]
    campaign = bo.Campaign([bo.Keyword(name, 100, 9e5, bo.Logistic(0.5, 2e5, 2)) for name in names])
    report.write_report(bo.solve(campaign, 2e7), tmp_path / "report.html", days=20)
    page = visit((tmp_path / "report.html").read_bytes(), PHONE)
    # A picture that is shrunk much further has text too small to read.
    assert page.evaluate("[...document.images].every((image) => image.width / image.naturalWidth > 0.8)")
    assert page.evaluate("[...document.images].every((image) => image.naturalWidth > 0)")
    page.click("summary")
    assert page.title() == "Bidding report" and set(page.locator("bdi").all_text_contents()) == set(names)
    assert_it_fits_every_width(page)
