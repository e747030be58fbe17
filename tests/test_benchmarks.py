"""The benchmarks run, and their accounts are what they claim to be. Nothing here depends on speed."""

import numpy as np
import pytest

import bidopt as bo
from benchmarks.__main__ import main
from benchmarks.accounts import account, account_columns
from benchmarks.measuring import at_least, at_most


def test_an_accounts_budget_binds_and_buys_the_clicks_asked_for():
    campaign, budget = account(20, 400)
    assert budget < 0.75 * bo.unconstrained(campaign).spend
    days = bo.simulate(bo.solve(campaign, budget, tol=1e-2), 30, seed=0)
    assert days.clicks.mean() == pytest.approx(400, rel=0.05)


def test_an_account_is_heavy_tailed_and_mixed():
    columns = account_columns(5000, 1e5, slices=24)
    rates = np.sort(columns["rate"])
    assert rates[-50:].sum() > 0.25 * rates.sum()
    assert 0.4 < np.isnan(columns["ceiling"]).mean() < 0.6
    assert len(set(columns["traffic"].argmax(axis=1))) > 12
    assert np.array_equal(columns["rate"], account_columns(5000, 1e5)["rate"])


def test_a_missed_target_is_called_missed():
    assert "missed" in at_least(1.6, 1.7)[1] and "met" in at_least(1.8, 1.7)[1]
    assert "missed" in at_most(1.8, 1.7)[1] and "met" in at_most(1.6, 1.7)[1]


def test_a_quick_run_prints_whole_tables(capsys):
    sections = ["cases", "building", "traffic", "bids"]
    assert main(["--quick", *sections]) == 0
    printed = capsys.readouterr().out
    tables = [block.splitlines() for block in printed.split("\n\n") if block.startswith("|")]
    assert printed.count("\n## ") == len(sections) and len(tables) == 5
    assert all(len(table) > 2 and len({line.count("|") for line in table}) == 1 for table in tables)
