"""Shorthand for driving a ledger without a policy."""

import copy
from datetime import date

import pytest

from bidopt.serving import Auction, LedgerError, MemoryLedger, Totals

DAY = date(2025, 3, 30)
BUDGET = 1000


def hold(ledger, bid, *, cost=0, now=0.0, timeout=60.0, day=DAY, budget=BUDGET, keyword=None):
    """Ask for exactly `bid`, whatever is free, and return the key or None."""
    held = ledger.reserve(day, now, now + timeout, budget, lambda remaining, free: (bid, cost), keyword)
    if held is None:
        return None
    assert held[1] == bid
    return held[0]


def second_handle(ledger):
    """The same ledger as another worker would have it."""
    return ledger if isinstance(ledger, MemoryLedger) else copy.copy(ledger)


def check_sample(ledger):
    """What the files in samples/ hold: a click, a loss and an open offer, under a stored budget of 900."""
    first_key = 4_000_000_000_000_000
    assert (ledger.days(), ledger.get_budget()) == ([DAY], 900)
    assert ledger.totals(DAY, 30) == Totals(900, 80, 300, 30, offers=3, open_offers=1, clicks=1)
    assert list(ledger.auctions(DAY, 30)) == [
        Auction("red shoes", 1.5, 100, 80, 500),
        Auction("hats", 2, 200, None, None),
    ]
    assert ledger.settle(DAY, first_key, 30, 80, None) == "duplicate"
    assert ledger.settle(DAY, first_key + 2, 30, 300, None) == "settled"
    assert (hold(ledger, 521, now=30), hold(ledger, 520, now=30)) == (None, first_key + 3)
    with pytest.raises(LedgerError, match="dropped"):
        hold(ledger, 1, day=date(2025, 3, 1))
