"""The time and memory of `fit` on reports of up to 1,000,000 rows, each in a process of its own (Linux and macOS).

The baseline is a bare pass of `csv.reader` over the same file.
"""

from __future__ import annotations

import argparse
import csv
import multiprocessing
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from bidopt.platforms import fit

_HEADER = (
    "Keyword status,Keyword,Match type,Campaign,Ad group,Currency code,Max. CPC,Impr.,Clicks,Cost,Conversions,Day\n"
)


def write_report(path: Path, rows: int, days: int) -> int:
    """A Google report with a row for each keyword and day. Returns its clicks."""
    rng = np.random.default_rng(0)
    clicks = rng.poisson(rng.lognormal(0, 1, rows))
    conversions, dates = rng.binomial(clicks, 0.04).tolist(), np.datetime64("2026-01-01") + np.arange(days)
    with open(path, "w", encoding="utf-8") as file:
        file.write(_HEADER)
        for row, count in enumerate(clicks.tolist()):
            keyword, day = divmod(row, days)
            bid = 0.5 + keyword % 200 / 100
            file.write(
                f"Enabled,[keyword {keyword}],Exact match,Campaign {keyword // 1000},Group {keyword // 20},USD,"
                f"{bid:.2f},{20 * count + 5},{count},{0.7 * bid * count:.2f},{conversions[row]}.00,{dates[day]}\n"
            )
    return int(clicks.sum())


def measure(path: Path) -> tuple[float, float, float, int]:
    """Processor seconds for `csv.reader` and for `fit`, the growth in peak memory in bytes, and the clicks read."""

    def peak() -> int:
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)

    before, start = peak(), time.process_time()
    with open(path, encoding="utf-8", newline="") as file:
        sum(1 for _ in csv.reader(file))
    middle = time.process_time()
    clicks = fit(path, value_per_conversion=60).read["clicks"]
    return middle - start, time.process_time() - middle, peak() - before, clicks


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, nargs="+", default=[100_000, 1_000_000])
    sizes = parser.parse_args().rows
    print("| Rows | Keywords | File, MB | Seconds | Times `csv.reader` | µs a row | Memory, MB | Bytes a row |")
    print("|---:" * 8 + "|")
    context = multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as folder, context.Pool(1, maxtasksperchild=1) as pool:
        path = Path(folder) / "report.csv"
        for days in (50, 1):
            for rows in sizes:
                clicks = pool.apply(write_report, (path, rows, days))
                baseline, seconds, memory, read = pool.apply(measure, (path,))
                if read != clicks:
                    raise SystemExit(f"read {read} clicks of {clicks}")
                print(
                    f"| {rows:,} | {rows // days:,} | {path.stat().st_size / 1e6:.0f} | {seconds:.1f} | "
                    f"{seconds / baseline:.1f} | {1e6 * seconds / rows:.1f} | "
                    f"{memory / 1e6:.0f} | {memory / rows:.0f} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
