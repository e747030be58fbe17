"""The curves that a keyword may have, tabulated once for all keywords.

With `x` the logarithm of a bid over the keyword's reference bid, it wins this share of its possible clicks:

    G(x) = 1 / (1 + exp(-steepness * (x - midpoint)))

Each pair of a steepness and a midpoint is one *curve*, and tables have the shape [curve, node], for fixed nodes of `x`.
Since all keywords share them, the likelihood of every curve for every keyword is a product of two matrices.
"""

from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from bidopt._base.checks import Floats

Table: TypeAlias = NDArray[np.float32]

CENTRE = 48
"""The node of the reference bid."""
_NEAR, _STEP = 0.5, 0.066
NODES = _NEAR * np.sinh(_STEP * np.arange(-CENTRE, CENTRE + 1))
"""They are 3% apart at the reference bid, and reach to nearly 400 times and a 400th of it."""
STEEPNESSES = np.geomspace(0.5, 32, 11)
MIDPOINTS = _NEAR * np.sinh(np.linspace(-2.7, 2.7, 37))
_STRAYS = 0.005  # This share of the auctions has a gentle curve, so that one click at a low bid rules out no steep one.

# Impressions level off sooner than clicks, because a higher place is also clicked more often. They follow G to a power,
# with the curve moved down by some log-odds. Each triple ends in its prior weight.
_IMPRESSION_RULES = [(1.0, 0.0, 3), (0.7, 0.0, 3), (0.4, 0.0, 2), (0.05, 0.0, 0.5), (1.0, 1.2, 2), (1.0, 2.5, 1)]
# The price is a mix of one's own bid and the mean beaten bid, as in an auction for several places. Each triple has the
# share of one's own bid, a power of the bid by which prices may grow more slowly still, and its prior weight.
_PRICE_RULES = [
    (0.0, 1.0, 2.5),
    (0.2, 1.0, 2),
    (0.5, 1.0, 2),
    (1.0, 1.0, 2.5),
    (1.0, 0.8, 0.9),
    (1.0, 0.55, 0.6),
]
IMPRESSION_PRIOR = np.log([rule[2] for rule in _IMPRESSION_RULES])
PRICE_PRIOR = np.log([rule[2] for rule in _PRICE_RULES])
SET_BY_RIVALS = np.array([1 - own * power for own, power, _ in _PRICE_RULES])
"""For each price rule, how far the price is set by rivals and not by one's own bid, from 0 to 1."""


class Family(NamedTuple):
    """Logarithms, up to a factor for each keyword. `impressions` and `prices` have a table for each rule."""

    clicks: Table
    impressions: Table
    prices: Table  # The price over the bid.


@lru_cache(maxsize=1)
def family() -> Family:
    """The tables, which are made on first use."""
    parts = 4  # The integral for the mean beaten bid is taken in this many steps from node to node.
    x = _NEAR * np.sinh(_STEP * np.arange(-CENTRE * parts, CENTRE * parts + 1) / parts)
    steepness = np.repeat(STEEPNESSES, len(MIDPOINTS))[:, None]
    above = x - np.tile(MIDPOINTS, len(STEEPNESSES))[:, None]

    def won(above: Floats, shift: float = 0.0) -> Floats:
        main, strays = (1 / (1 + np.exp(-slope * above - shift)) for slope in (steepness, np.minimum(steepness, 2)))
        return np.asarray((1 - _STRAYS) * main + _STRAYS * strays)

    clicks = won(above)
    gentlest = np.minimum(steepness, 2)
    below = clicks[:, :1] * np.exp(x[0]) * gentlest / (1 + gentlest)
    paid = np.cumsum(np.hstack([below, np.diff(clicks) * np.exp((x[1:] + x[:-1]) / 2)]), axis=1)
    beaten, above = (paid / clicks / np.exp(x))[:, ::parts], above[:, ::parts]
    impressions = [power * np.log(won(above, shift)) for power, shift, _ in _IMPRESSION_RULES]
    prices = [np.log(own + (1 - own) * beaten) + (power - 1) * above for own, power, _ in _PRICE_RULES]
    return Family(*(np.array(table, np.float32) for table in (np.log(clicks[:, ::parts]), impressions, prices)))


class Places(NamedTuple):
    """Bids as places in tables of [keyword, node]: the flat index of the node below, and the way to the next."""

    cell: NDArray[np.intp]
    fraction: Floats

    def read(self, table: Any) -> Floats:
        """The table's figures at these bids."""
        below = table.take(self.cell)
        return np.asarray(below + self.fraction * (table.take(self.cell + 1) - below))

    def read_smoothly(self, table: Any) -> Floats:
        """The same by a cubic spline (Catmull and Rom's). With straight lines, the best bid would always be a node."""
        node, t = self.cell % len(NODES), self.fraction
        below, above = table.take(self.cell), table.take(self.cell + 1)
        rise = above - below
        left = (below - table.take(self.cell - (node > 0)) - rise) * (node > 0)
        right = (table.take(self.cell + 1 + (node < len(NODES) - 2)) - above - rise) * (node < len(NODES) - 2)
        return np.asarray(below + t * (rise + 0.5 * (1 - t) * ((1 - t) * left - t * right)))

    def tally(self, figures: Any, keywords: int) -> Table:
        """A table of sums, in which each figure is split between the nodes on either side of its bid."""
        size, upper = keywords * len(NODES), figures * self.fraction
        table = np.bincount(self.cell, figures - upper, size) + np.bincount(self.cell + 1, upper, size)
        return table.astype(np.float32).reshape(keywords, -1)


def places(keyword: Any, x: Floats) -> Places:
    """Where bids lie, given as logarithms over their keywords' reference bids. Any beyond the nodes is at an end."""
    place = np.clip(np.arcsinh(x / _NEAR) / _STEP + CENTRE, 0, 2 * CENTRE - 1e-9)
    node = place.astype(np.intp)
    return Places(keyword * len(NODES) + node, place - node)


def nearest_nodes(x: Floats) -> NDArray[np.intp]:
    """The node nearest to each `x`."""
    at = places(0, x)
    return np.rint(at.cell + at.fraction).astype(np.intp)
