"""A campaign as a finite Markov decision process for QuantEcon's `backward_induction`.

    python -m benchmarks.quantecon_baseline

Each time step brings at most one query. Drawing the next keyword in the same move as the click would multiply the
entries of the transition matrix by the number of keywords, so a step is two moves:

    state (B)        ->  (B, k) with chance rate_k / time_steps, and otherwise (B, no query)
    state (B, k)     ->  (B - price) after a click at the chosen bid, and otherwise (B)

A price between two budget nodes is shared between them, which is linear interpolation. The matrix is sparse, with
equal destinations merged, and bids above the best bid with no budget are left out, since none is ever the best.
"""

import time
import warnings
from typing import Any, NamedTuple

import numpy as np
from quantecon.markov import DiscreteDP, backward_induction
from scipy import sparse

import bidopt as bo


class Run(NamedTuple):
    """V(B, 1) at each budget node, and the time of `backward_induction` alone."""

    budgets: np.ndarray
    values: np.ndarray
    seconds: float
    cpu_seconds: float


def bid_menu(keyword: bo.Keyword, budget_step: float, bid_step: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The bids worth trying, the expected profit of each, and its chance of lowering the budget by 0, 1, ... nodes."""
    ratios = np.array(keyword.price.ratios)
    weights = np.array(keyword.price.weights) / sum(keyword.price.weights)
    bids = np.arange(0, keyword.value / ratios.min(), bid_step)
    chances = np.concatenate([[0], keyword.curve(bids[1:])])
    profits = chances * (keyword.value - bids * (ratios @ weights))
    count = profits.argmax() + 1
    bids, chances, profits = bids[:count], chances[:count, None], profits[:count]

    whole, part = np.divmod(np.outer(bids, ratios) / budget_step, 1)
    rows, nodes = np.arange(count)[:, None], whole.astype(int)
    drops = np.zeros((count, nodes.max() + 2))
    drops[:, :1] = 1 - chances
    np.add.at(drops, (rows, nodes), chances * weights * (1 - part))
    np.add.at(drops, (rows, nodes + 1), chances * weights * part)
    return bids, profits, drops


def encode(campaign: bo.Campaign, budget: float, budget_step: float, bid_step: float, time_steps: int) -> Any:
    """The `DiscreteDP`. Its states come in blocks of budget nodes: between queries, then one block for each keyword."""
    nodes = np.arange(round(budget / budget_step) + 1)
    size = len(nodes)
    arrivals = [keyword.rate / time_steps for keyword in campaign.keywords]
    menus = [bid_menu(keyword, budget_step, bid_step) for keyword in campaign.keywords]
    if (idle := 1 - sum(arrivals)) < -1e-9:
        raise ValueError("time_steps must be at least the number of queries a day")
    if idle > 1e-9:
        arrivals.append(idle)
        menus.append((np.zeros(1), np.zeros(1), np.ones((1, 1))))
    states = size * (len(menus) + 1)

    moves = [sparse.kron([[0, *arrivals]], sparse.identity(size), format="csr")]
    rewards, state_of, action_of = [np.zeros(size)], [nodes], [np.zeros(size, int)]
    for block, (bids, profits, drops) in enumerate(menus, 1):
        node, action = np.nonzero(bids <= nodes[:, None] * budget_step)
        entries = sparse.csr_matrix(drops)[action].tocoo()
        places = entries.row, node[entries.row] - entries.col
        moves.append(sparse.csr_matrix((entries.data, places), (len(node), states)))
        rewards.append(profits[action])
        state_of.append(block * size + node)
        action_of.append(action)
    transitions = sparse.vstack(moves, format="csr")
    transitions.eliminate_zeros()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "infinite horizon")
        return DiscreteDP(np.concatenate(rewards), transitions, 1, np.concatenate(state_of), np.concatenate(action_of))


def run(
    campaign: bo.Campaign, budget: float, budget_step: float = 1, bid_step: float = 0.25, time_steps: int = 1100
) -> Run:
    """Solve a campaign of the paper's model over one day. Building the process and compiling are not timed."""
    process = encode(campaign, budget, budget_step, bid_step, time_steps)
    backward_induction(process, 1)
    start, cpu_start = time.perf_counter(), time.process_time()
    values, _ = backward_induction(process, 2 * time_steps)
    seconds, cpu_seconds = time.perf_counter() - start, time.process_time() - cpu_start
    budgets = np.arange(round(budget / budget_step) + 1) * budget_step
    return Run(budgets, values[0, : len(budgets)].copy(), seconds, cpu_seconds)


if __name__ == "__main__":
    result = run(bo.examples.ten_keywords(), 2500)
    print(f"V(2500, 1) = {result.values[-1]:.2f} in {result.seconds:.1f} s ({result.cpu_seconds:.1f} s of CPU)")
