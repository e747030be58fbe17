"""What `bo.optimize` earns when it is run every evening on the day's report, in the worlds of `benchmarks.worlds`.

Each bidder runs for 60 days and moves a bid by at most 30% a day. A day's profit is the true expectation for the bids
that stood, so luck enters only through what the bidder is shown. A full run takes about a quarter of an hour.
"""

from __future__ import annotations

import argparse
import copy
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

import bidopt as bo
from benchmarks.goals import FIRST_SEED, compared_gains, ratio_and_error
from benchmarks.worlds import WORLDS, World, make_world
from bidopt.learning.learner import learn
from bidopt.learning.valuing import Worth

STEP = 0.3
ONE_RIVAL = ("dense", "thin", "budget", "sparse")
_FUTURES = 10  # Weeks that are run from each forecast, to see how often its intervals hold.
Bidder = Callable[[World], None]


def keep(world: World) -> None:
    """Never change a bid."""


def managers_rule(world: World, target: float = 0.8) -> None:
    """Step towards `target` times the last 30 days' revenue a click, over the modifier on every bid.

    A keyword waits for 20 clicks. One that had no impression in the last three days is raised by a tenth.
    """
    days = range(max(len(world.days) - 30, 0), len(world.days))
    figures = np.array([world.figures(day, False) for day in days])
    _, clicks, _, _, revenue = figures.sum(axis=0)
    wanted = np.where(clicks >= 20, target * revenue / np.maximum(clicks, 1) / world.modifier, world.bids)
    unseen = (figures[-3:, 0].sum(axis=0) == 0) & (clicks < 20)
    wanted = np.where(unseen, np.minimum(1.1 * world.bids, revenue.sum() / max(clicks.sum(), 1)), wanted)
    world.bids = np.maximum(np.clip(wanted, (1 - STEP) * world.bids, (1 + STEP) * world.bids).round(2), 0.01)


def told_the_curves(world: World) -> None:
    """Learn the values as `optimize` does, and step towards the best bids for them on the true curves and days."""
    if len(world.days) > 5 and len(world.days) % 3:  # Values change slowly, so every third day is enough.
        return
    values = learn(world.observations(), Worth(None, None, None)).value.mean
    steps = np.maximum((world.bids[:, None] * np.linspace(1 - STEP, 1 + STEP, 31)).round(2), 0.01)
    believed, (clicks, cost) = replace(world, conversion_rate=values / world.sale), world.expected(steps)
    choices = [(values[:, None] * clicks - markup * cost).argmax(axis=1) for markup in np.geomspace(1, 3, 40)]
    bids = [steps[np.arange(len(steps)), choice] for choice in choices]
    world.bids = max(bids, key=lambda each: believed.outcome(each).profit)


@dataclass
class Optimizer:
    """Runs `bo.optimize` on the day's report, uploads its sheet, and notes how good its forecasts were."""

    folder: Path
    report_days: int = 1
    covered: list[list[bool]] = field(default_factory=list)  # Next week's spend and conversions, in their intervals.
    gains: list[tuple[float, float]] = field(default_factory=list)  # Predicted, and in the true mean profit.

    def __call__(self, world: World) -> None:
        report, before = self.folder / "report.csv", world.bids
        world.write_report(report, self.report_days)
        proposal = bo.optimize(report, budget=world.budget, history=self.folder / "account.db", max_step=STEP)
        world.apply(proposal.changes)
        gain = world.outcome(world.bids).profit - world.outcome(before).profit
        self.gains.append((proposal.proposed.profit - proposal.today.profit, gain))
        if len(world.days) % 7 == 0:
            intervals = [proposal.next_week[name] for name in ("spend", "conversions")]
            for number in range(_FUTURES):
                future = copy.copy(world)
                future.days, future.rng = (
                    list(world.days),
                    np.random.default_rng([number, round(1e6 * world.bids.sum())]),
                )
                week = np.mean([future.run_day() for _ in range(7)], axis=0)
                self.covered.append([low <= x <= high for x, (low, high) in zip(week[[0, 2]], intervals, strict=True)])


def run(world: World, bidder: Bidder, days: int) -> tuple[np.ndarray, float]:
    """Each day's expected profit, and the highest bid."""
    profits, highest = [], 0.0
    for _ in range(days):
        profits.append(world.outcome(world.bids).profit)
        highest = max(highest, world.bids.max())
        world.run_day()
        bidder(world)
    return np.array(profits), highest


def score(name: str, profits: np.ndarray, kept: np.ndarray, best: np.ndarray) -> str:
    """The world's own measure with its standard error, from profits of [seed, day] and a day's kept and best ones."""
    late = profits[:, profits.shape[1] // 2 :].mean(axis=1)
    if name == "sparse":
        top, bottom, form = -profits.sum(axis=1), np.ones(len(best)), "{:,.0f} ± {:,.0f}"
    elif name in ONE_RIVAL:
        top, bottom, form = profits.mean(axis=1), best, "{:.3f} ± {:.3f}"
    elif name == "best":
        top, bottom, form = 100 * (best - profits.mean(axis=1)), best, "{:.1f}% ± {:.1f}"
    else:
        top, bottom, form = 100 * (late - kept), best - kept, "{:.0f}% ± {:.0f}"
    ratio, error = ratio_and_error(top, bottom)
    return form.format(ratio + 0.0, error)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--worlds", nargs="+", choices=WORLDS, default=list(WORLDS))
    parser.add_argument("--accounts", type=int, default=6, help="for each world")
    parser.add_argument(
        "--seed", type=int, default=FIRST_SEED, help="the first; the model was tuned on seeds under 200"
    )
    parser.add_argument("--days", type=int, default=60)
    parser.add_argument("--report-days", type=int, default=1, help="over 1, reports are by day and restate conversions")
    args = parser.parse_args()
    measures = dict.fromkeys(WORLDS, "Share of the gain, second half") | dict.fromkeys(
        ONE_RIVAL, "Profit over the best"
    )
    measures |= {"sparse": "Loss", "best": "Profit lost"}
    headings = ["World", "Measure", "Keep the bids", "Managers' rule", "Told the curves", "optimize", "Highest bid"]
    headings += ["Spend covered", "Conversions covered", "Gains predicted", "Came", "Ratio"]
    print("| " + " | ".join(headings) + " |\n|---|---" + "|---:" * (len(headings) - 2) + "|")
    for name in args.worlds:
        profits: list[list[np.ndarray]] = [[], [], [], []]
        best, highest, covered, gains = [], 0.0, [], []
        for seed in range(args.seed, args.seed + args.accounts):
            world = make_world(name, seed)
            best.append(world.outcome(world.best_bids()).profit)
            with tempfile.TemporaryDirectory() as folder:
                optimizer = Optimizer(Path(folder), args.report_days)
                for table, bidder in zip(profits, (keep, managers_rule, told_the_curves, optimizer), strict=True):
                    if bidder is not told_the_curves or name not in ONE_RIVAL:
                        earned, top = run(copy.deepcopy(world), bidder, args.days)
                        table.append(earned)
            highest, covered = max(highest, top), covered + optimizer.covered
            gains.append(np.sum(optimizer.gains, axis=0))
        kept = np.array(profits[0])[:, 0]
        cells = [score(name, np.array(table), kept, np.array(best)) if table else "" for table in profits]
        cells += [f"{highest:.2f}", *(f"{share:.0%}" for share in np.mean(covered or [[np.nan] * 2], axis=0))]
        cells += compared_gains(*np.transpose(gains), kept)
        print(f"| {name} | {measures[name]} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
