"""Bid from a policy in production, under a daily budget that holds across workers, late clicks and crashes."""

from bidopt.serving._bidder import Bidder
from bidopt.serving._clock import ManualClock
from bidopt.serving._ledger import Auction, Ledger, LedgerError, Totals, UnknownOfferError
from bidopt.serving._memory import MemoryLedger
from bidopt.serving._offer import Offer
from bidopt.serving._redis import RedisLedger
from bidopt.serving._sqlite import SQLiteLedger
from bidopt.serving._status import Status

__all__ = [
    "Auction",
    "Bidder",
    "Ledger",
    "LedgerError",
    "ManualClock",
    "MemoryLedger",
    "Offer",
    "RedisLedger",
    "SQLiteLedger",
    "Status",
    "Totals",
    "UnknownOfferError",
]
