"""Each baseline's shortfall against the optimal policy, with half the width of its interval.

python -m benchmarks.baselines [--days N]
"""

import argparse
from pathlib import Path

import bidopt as bo
from bidopt.analysis import Comparison

TEN_KEYWORDS = Path(__file__).parents[1] / "tests/cases/ten-keywords.csv"
BUDGETS = (50, 250, 2500)


def print_table(columns: dict[str, Comparison]) -> None:
    comparisons = list(columns.values())
    rows = [
        ["", *columns],
        ["---", *["---:"] * len(columns)],
        ["Optimal policy: profit", *(f"{each.value:,.0f}" for each in comparisons)],
        ["Upper bound: above it by", *(f"{each.upper_bound / each.value - 1:.2%}" for each in comparisons)],
    ]
    for baseline in comparisons[0].baselines:
        found = [each[baseline.name] for each in comparisons]
        rows.append([baseline.label, *(f"{100 * b.shortfall:.2f} ± {50 * (b.high - b.low):.2f}%" for b in found)])
    print("\n".join(f"| {' | '.join(row)} |" for row in rows))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=10_000)
    days = parser.parse_args().days
    campaign = bo.read_campaign(TEN_KEYWORDS)
    print_table({f"Budget {budget:,}": bo.compare(bo.solve(campaign, budget), days) for budget in BUDGETS})


if __name__ == "__main__":
    main()
