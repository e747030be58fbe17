"""Three of the plots on the paper's ten keywords: the picture in the README.

python examples/pictures.py docs/images/overview.png
"""

import sys

from matplotlib.figure import Figure

import bidopt as bo
from bidopt import analysis


def main(path: str) -> None:
    campaign = bo.examples.ten_keywords()
    policy = bo.solve(campaign, budget=1000)

    figure = Figure((12.5, 3.5), layout="constrained")
    bids, spend, budget = figure.subplots(1, 3, gridspec_kw={"wspace": 0.06})
    analysis.plot_bid_map(policy, "k1", bids).set_title("What to bid on one keyword")
    analysis.plot_spend(bo.simulate(policy, days=300, paths=300), spend).set_title("How the budget is spent")
    analysis.plot_budget_curve(bo.plan(campaign), budget, budget=1000).set_title("What each budget earns")
    figure.savefig(path, dpi=100, pil_kwargs={"optimize": True})


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "overview.png")
