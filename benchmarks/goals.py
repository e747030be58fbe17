"""How well `optimize` meets a monthly budget or a target, and whether the gain that it predicts comes.

    python -m benchmarks.goals months      a month's spend against its budget
    python -m benchmarks.goals targets     the return, or the cost per conversion, against its target
    python -m benchmarks.goals gain        the predicted gain against the true one
    python -m benchmarks.goals curves      the plan on known curves against scipy.optimize

The first three run the accounts of `benchmarks.worlds`: a month of history, then a run of `optimize` each day.
"""

from __future__ import annotations

import argparse
import math
import os
import tempfile
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

import bidopt as bo
from benchmarks.known_curves import KnownCurves
from benchmarks.measuring import print_table
from benchmarks.worlds import VARIANTS, WORLDS, Outcome, World, make_world
from bidopt.platforms import Proposal

T = TypeVar("T")
SHOPS = ("slots", "modifier", "flat")
HISTORY_DAYS, MONTH_DAYS = 31, 30  # The worlds begin on 1 March, so the month that is planned is April.
FIRST_SEED = 50_000  # Nothing was tuned on seeds from here on.


class Shop:
    """A world whose advertiser downloads a report each morning, runs `optimize` and uploads the sheet."""

    def __init__(self, world: World, folder: Path, cap: float, days: int) -> None:
        self.world, self._report, self._history = world, folder / "report.csv", folder / "account.db"
        for _ in range(days):
            world.run_day(cap)
        world.write_report(self._report, days)

    def propose(self, **goal: Any) -> Proposal:
        return bo.optimize(self._report, history=self._history, **goal)

    def run_day(self, proposal: Proposal, cap: float) -> Outcome:
        """Upload the sheet, and run a day that the platform cuts short at `cap`."""
        self.world.apply(proposal.changes)
        outcome = self.world.run_day(cap)
        self.world.write_report(self._report)
        return outcome

    def truth(self) -> Outcome:
        """What the standing bids truly bring on an average day that is not cut short."""
        return self.world.outcome(self.world.bids, math.inf)


@contextmanager
def open_shop(name: str, seed: int, capped: bool = False, days: int = HISTORY_DAYS, **size: Any) -> Iterator[Shop]:
    with tempfile.TemporaryDirectory() as folder:
        world = make_world(name, seed, **size)
        yield Shop(world, Path(folder), world.budget if capped else math.inf, days)


def month(name: str, seed: int, backstops: bool, **size: Any) -> float:
    """April's spend over its budget, which binds: it is 50% to 95% of what the truly best bids spend without one."""
    with open_shop(name, seed, backstops, **size) as shop:
        unlimited = shop.world.expected(shop.world.bids_for(shop.world.value))[1].sum()
        budget, spent = MONTH_DAYS * unlimited * budget_share(seed), 0.0
        for _ in range(MONTH_DAYS):
            proposal = shop.propose(monthly_budget=budget)
            cap = max(sum(campaign.daily_budget for campaign in proposal.campaigns), 0.01)
            spent += shop.run_day(proposal, cap if backstops else math.inf).spend
        return spent / budget


def budget_share(seed: int) -> float:
    return 0.5 + 0.05 * (seed % 10)


def on_target(name: str, seed: int, kind: str, days: int = MONTH_DAYS, **size: Any) -> tuple[float, float]:
    """The return over its target: as the bids would bring it without luck, and as it came.

    The target is 85% to 130% of the first bids' return. For a cost per conversion, both are the target over the cost.
    """
    with open_shop(name, seed, **size) as shop:
        first, result = shop.truth(), "revenue" if kind == "target_roas" else "conversions"
        wanted = getattr(first, result) / first.spend * (0.85 + 0.15 * (seed % 4))
        totals = np.zeros((2, 2))
        for _ in range(days):
            came = shop.run_day(shop.propose(**{kind: wanted if kind == "target_roas" else 1 / wanted}), math.inf)
            totals += [(getattr(outcome, result), outcome.spend) for outcome in (shop.truth(), came)]
        expected, realised = totals[:, 0] / totals[:, 1] / wanted
        return float(expected), float(realised)


def gains(name: str, seed: int, runs: int, capped: bool = True, days: int = HISTORY_DAYS, **size: Any) -> np.ndarray:
    """For each run: the predicted gain in a day's profit, the gain that comes, and the profit before the run.

    The gain that comes is that in the true mean profit over all days, of which the busy ones are cut short if `capped`.
    Otherwise there is no budget to speak of. A last column has the true gain on a day of exactly average traffic.
    """
    with open_shop(name, seed, capped, days, **size) as shop:
        world, found = shop.world, []
        budget = world.budget if capped else 1e6

        def profits() -> np.ndarray:
            whole = shop.truth()
            return np.array([world.outcome(world.bids, budget).profit, whole.profit * min(budget / whole.spend, 1)])

        for _ in range(runs):
            proposal, before = shop.propose(budget=budget), profits()
            shop.run_day(proposal, budget)
            came, on_average_day = profits() - before
            found.append([proposal.proposed.profit - proposal.today.profit, came, before[0], on_average_day])
        return np.array(found)


def ratio_and_error(above: np.ndarray, below: np.ndarray) -> tuple[float, float]:
    """The ratio of two means over accounts, and its standard error."""
    ratio = above.sum() / below.sum()
    return ratio, (above - ratio * below).std() / math.sqrt(max(len(above) - 1, 1)) / abs(below.mean())


def compared_gains(predicted: np.ndarray, came: np.ndarray, profit: np.ndarray) -> list[str]:
    """Both gains as shares of the profit or loss before, and their ratio."""
    shares = ["{:.1%} ± {:.1%}".format(*ratio_and_error(each, abs(profit))) for each in (predicted, came)]
    return [*shares, "{:.2f} ± {:.2f}".format(*ratio_and_error(predicted, came))]


def in_parallel(function: Callable[..., T], cases: Sequence[tuple[Any, ...]], workers: int) -> list[T]:
    if workers == 1:
        return [function(*case) for case in cases]
    with ProcessPoolExecutor(workers) as pool:
        return list(pool.map(function, *zip(*cases, strict=True)))


def shops(seeds: range) -> list[tuple[str, int]]:
    return [(SHOPS[seed % len(SHOPS)], seed) for seed in seeds]


def mean_and_error(ratios: np.ndarray) -> str:
    error = ratios.std(ddof=1) / math.sqrt(len(ratios)) if len(ratios) > 1 else math.nan
    return f"{ratios.mean():.3f} ± {error:.3f}"


def months(seeds: range, workers: int) -> None:
    rows = []
    for backstops in (False, True):
        ratios = np.array(in_parallel(month, [(*shop, backstops) for shop in shops(seeds)], workers))
        kept = np.count_nonzero((ratios >= 0.98) & (ratios <= 1.01))
        label = "The recommended ones" if backstops else "None"
        missed = ", ".join(
            f"{x:.3f} at {budget_share(s):.0%}" for s, x in zip(seeds, ratios, strict=True) if not 0.98 <= x <= 1.01
        )
        rows.append([label, mean_and_error(ratios), f"{kept} of {len(seeds)}", missed])
    headings = ["Spend / budget", "Within 0.98 to 1.01", "Misses, with the budget over the best bids' spend"]
    print_table(["Platform's daily budgets", *headings], rows)


def targets(seeds: range, workers: int) -> None:
    rows = []
    for kind, label in (("target_roas", "Return / target"), ("target_cpa", "Target / cost per conversion")):
        expected, realised = np.transpose(in_parallel(on_target, [(*shop, kind) for shop in shops(seeds)], workers))
        rows.append(
            [label, mean_and_error(realised), mean_and_error(expected), f"{expected.min():.2f} to {expected.max():.2f}"]
        )
    print_table([f"Mean of {len(seeds)} months", "As it came", "Without luck", "Single shops, without luck"], rows)


def gain(seeds: range, workers: int, runs: int, days: int, worlds: Sequence[str]) -> None:
    def rows() -> Iterator[list[str]]:
        for name in worlds:
            for capped in (True,) if name in ("dense", "thin", "budget", "sparse", "best") else (True, False):
                found = np.array(in_parallel(gains, [(name, seed, runs, capped, days) for seed in seeds], workers))
                predicted, came, _, on_average_day = found.sum(axis=1).T
                cells = compared_gains(predicted, came, found[:, 0, 2])
                yield [name + ", no budget" * (not capped), *cells, f"{predicted.sum() / on_average_day.sum():.2f}"]

    print_table([f"Gain in {runs} run(s)", "Predicted", "Came", "Ratio", "Ratio to an average day's"], rows())


def curves(seeds: range, workers: int) -> None:
    rows = []
    for count in (10, 30):
        accounts, losses = [KnownCurves.draw(seed, count) for seed in seeds], []
        for account in accounts:
            for goal in account.goals().values():
                bids = account.plan(goal).bids
                if (account.slack(goal, bids) < 0).any():
                    raise RuntimeError(f"the plan does not keep {goal}")
                losses.append(1 - account.objective(goal, bids) / account.best_by_scipy(goal))
        rows.append([count, len(losses), f"{np.mean(losses):.3%}", f"{max(losses):.3%}"])
    print_table(["Keywords", "Plans", "Mean loss against scipy.optimize", "Worst"], rows)


def main() -> None:
    sections: dict[str, Callable[..., None]] = {
        section.__name__: section for section in (months, targets, gain, curves)
    }
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("section", nargs="?", choices=sections, help="by default, all of them")
    parser.add_argument("--accounts", type=int, default=20, help="the accounts in each row (default 20)")
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    parser.add_argument("--runs", type=int, default=1, help="for gain: the daily runs whose gains are added up")
    parser.add_argument("--days", type=int, default=HISTORY_DAYS, help="for gain: the days of history before them")
    parser.add_argument("--worlds", nargs="+", choices=[*WORLDS, *VARIANTS], default=list(WORLDS), help="for gain")
    args = parser.parse_args()
    sections["gain"] = partial(gain, runs=args.runs, days=args.days, worlds=args.worlds)
    for name in [args.section] if args.section else sections:
        sections[name](range(args.first_seed, args.first_seed + args.accounts), args.workers)


if __name__ == "__main__":
    main()
