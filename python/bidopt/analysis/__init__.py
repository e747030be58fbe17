"""What a policy is worth: simulation, baselines and budget planning."""

from bidopt.analysis.comparison import Baseline, Comparison, compare
from bidopt.analysis.planning import Plan, plan
from bidopt.analysis.simulation import Paths, Simulation, simulate
from bidopt.analysis.splits import BudgetSplits

__all__ = [
    "Baseline",
    "BudgetSplits",
    "Comparison",
    "Paths",
    "Plan",
    "Simulation",
    "compare",
    "plan",
    "simulate",
]
