"""The paper's Fig. 1 as one would write it with Numba: plain loops, one thread, and every ticked bid tried."""

import numba
import numpy as np

import bidopt as bo


@numba.njit
def _march(queries, worths, chances, bid_counts, tick, ratios, weights, cell, cells, steps):
    values = np.zeros(cells + 2)  # The spare node is only ever given weight 0.
    per_cell = 1 / cell
    for _ in range(steps):
        updated = values.copy()
        for node in range(1, cells + 1):
            affordable = int(node * cell / tick + 1e-9)
            for k in range(len(queries)):
                best = 0.0
                for ticks in range(1, min(bid_counts[k], affordable) + 1):
                    after = 0.0
                    for r in range(len(ratios)):
                        price = ratios[r] * ticks * tick
                        place = max(node - price * per_cell, 0.0)
                        below = int(place)
                        left = values[below] + (place - below) * (values[below + 1] - values[below])
                        after += weights[r] * (left - price)
                    best = max(best, chances[k, ticks - 1] * (worths[k] + after - values[node]))
                updated[node] += queries[k] * best
        values = updated
    return values[:-1]


def finite_difference(campaign: bo.Campaign, budget: float, horizon: float, cells: int, steps: int) -> np.ndarray:
    """V(B, horizon) at each budget node, for a campaign with a tick whose keywords share one discount."""
    keywords = campaign.keywords
    (price,) = {keyword.price for keyword in keywords}
    ratios, weights = np.array(price.ratios), np.array(price.weights) / sum(price.weights)
    queries = np.array([keyword.rate * horizon / steps for keyword in keywords])
    worths = np.array([keyword.value for keyword in keywords])
    bid_counts = (worths / (ratios @ weights) / campaign.tick).astype(np.int64)  # A higher bid loses money.
    bids = campaign.tick * np.arange(1, bid_counts.max() + 1)
    chances = np.array([keyword.curve(bids) for keyword in keywords])
    return _march(queries, worths, chances, bid_counts, campaign.tick, ratios, weights, budget / cells, cells, steps)
