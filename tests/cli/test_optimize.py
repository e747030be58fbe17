"""`bidopt optimize`."""

import json

import pytest

import bidopt as bo
from bidopt.cli import main
from tests.support.shop_reports import KEYWORDS, new_bids, write_report


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_report("report.csv")
    return tmp_path


def run(*flags):
    return main(["optimize", "report.csv", *flags])


def test_the_summary_has_what_a_decision_needs(capsys, folder):
    assert run("--monthly-budget", "$12,380", "--target-roas", "300%", "-o", "bids.csv") == 0
    printed = capsys.readouterr().out
    for part in ("Tuesday 31 March 2026", "spent 12,000.00 of 12,380.00", "The budget binds, not the target", "80%"):
        assert part in printed
    for part in ("cheap boots", "daily budget to set", "Wrote bids.csv", "google-editor"):
        assert part in printed
    assert "`" not in printed
    assert "Boots,All,cheap boots,Exact,1.05" in (folder / "bids.csv").read_text()


def test_the_json_has_the_bids_of_the_library(capsys):
    assert run("--budget", "380", "--max-step", "20%", "--json") == 0
    result, proposal = json.loads(capsys.readouterr().out), bo.optimize("report.csv", budget=380, max_step=0.2)
    assert {change["keyword"]: change["bid"] for change in result["changes"]} == new_bids(proposal)
    assert result["proposed"] == vars(proposal.proposed)
    assert (result["day"], result["binding"], result["files"]) == ("2026-03-31", "budget", [])
    reasons = {change["keyword"]: change["reason"] for change in result["changes"]}
    assert "loses money" in reasons["cheap boots"] and "more clicks pay" in reasons["red shoes"]


def test_the_second_run_needs_only_the_history(capsys, folder):
    assert run("--budget", "380", "--max-step", "0.1", "--history", "account.db", "-o", "first.csv") == 0
    assert run("--history", "account.db", "-o", "second.csv") == 0
    assert "Kept from the last run: --budget 380, --max-step 0.1" in capsys.readouterr().out
    assert (folder / "first.csv").read_bytes() == (folder / "second.csv").read_bytes()


def test_a_run_that_writes_nothing_leaves_the_remembered_options(capsys):
    assert run("--budget", "380", "--history", "account.db", "-o", "first.csv") == 0
    assert run("--budget", "100", "--target-roas", "9", "--history", "account.db") == 0
    assert run("--history", "account.db", "-o", "second.csv") == 0
    assert "Kept from the last run: --budget 380." in capsys.readouterr().out


def test_the_review_page_is_written(folder):
    assert run("--budget", "10", "--review", "review.html") == 0
    page = (folder / "review.html").read_text("utf-8")
    assert "cheap boots" in page and "--max-step" in page


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["-o", "bids.xlsx", "--review", "review.html"], "writes a .csv file"),
        (["-o", "report.csv"], "is also an input"),
        (["-o", "account.db"], "is also --history"),
        (["-o", "same.csv", "--review", "./same.csv"], "is also --output"),
        (["--review", "missing/review.html"], "no folder"),
        (["--max-step", "30"], "30%"),
    ],
)
def test_a_run_that_cannot_write_its_files_changes_none(capsys, folder, flags, message):
    assert run("--budget", "380", "--history", "account.db") == 0
    before = {path: path.read_bytes() for path in folder.iterdir()}
    assert run("--budget", "300", "--history", "account.db", *flags) in (1, 2)
    assert message in capsys.readouterr().err
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_names_cannot_command_the_terminal(capsys):
    write_report(
        "report.csv", keywords={f"\x1b[2J{text}": ("\x1b]0;x", *rest) for text, (_, *rest) in KEYWORDS.items()}
    )
    assert run("--budget", "380") == 0
    printed = capsys.readouterr().out
    assert "cheap boots" in printed and "\x1b" not in printed
