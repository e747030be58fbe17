import multiprocessing
import os
import pickle
import tracemalloc
from datetime import timedelta

import pytest

from bidopt.serving import MemoryLedger
from tests.serving.holds import DAY, hold


def test_it_cannot_be_copied_to_another_process():
    with pytest.raises(TypeError, match="SQLiteLedger"):
        pickle.dumps(MemoryLedger())


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_child_cannot_spend_the_budget_again():
    def child():
        with pytest.raises(RuntimeError, match="between processes"):
            hold(ledger, 1)
        assert hold(MemoryLedger(), 1) is not None

    ledger = MemoryLedger()
    process = multiprocessing.get_context("fork").Process(target=child)
    process.start()
    process.join()
    assert process.exitcode == 0
    assert hold(ledger, 1) is not None


def test_memory_stays_bounded_over_many_days():
    ledger, used = MemoryLedger(keep_days=2), []
    tracemalloc.start()
    try:
        for number in range(40):
            day = DAY + timedelta(number)
            for _ in range(100):
                ledger.settle(day, hold(ledger, 2, day=day, keyword="k"), 0, 1, None)
                hold(ledger, 2, day=day, timeout=30)
            if number in (3, 39):  # other threads allocate too, so count only the ledger and its callers
                snapshot = tracemalloc.take_snapshot().filter_traces([tracemalloc.Filter(True, "*serving*")])
                used.append(sum(trace.size for trace in snapshot.traces))
    finally:
        tracemalloc.stop()
    assert 0 < used[1] < 2 * used[0]
