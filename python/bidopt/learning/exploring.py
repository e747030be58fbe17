"""How high a bid may go, and what trying it is worth for what it teaches.

Tables are [keyword, node], and money is in units of each keyword's reference bid. `doubt` is the variance of the
logarithm of a keyword's worth.
"""

import numpy as np

from bidopt._base.checks import Floats
from bidopt.learning.curves import Curves
from bidopt.learning.family import CENTRE, NODES, Table

_HORIZON = 30.0  # Days for which a lesson is expected to pay.
_CURIOSITY = 0.15  # The share of a profit's standard deviation that is added to it. It moves a bid by a few percent.
_CLICKS_TO_LEARN = 2.0  # With fewer a day, a trial of another bid shows little.
_CLIMB = 0.05  # The share of the best profit that coming a factor of e nearer to its bid is worth.
_BIDS = np.exp(NODES).astype(np.float32)


def _profits(curves: Curves, clicks: Table, worth: Floats) -> Table:
    return np.asarray(clicks * (worth.astype(np.float32)[:, None] - _BIDS * np.exp(curves.price)))


def _hope(doubt: Floats) -> Floats:
    """The logarithm of how much more a click may well be worth: one standard deviation, within limits."""
    return np.clip(np.sqrt(doubt), 0.1, 0.5)


def ceilings(curves: Curves, worth: Floats, doubt: Floats, least_return: float) -> Floats:
    """The logarithm of the best bid for a hopeful worth, or of the bid whose price is the worth, if that is lower.

    Nor is it one that would cost more than the hopeful worth if it paid the part of itself that lower bids pay. That
    guards against a wrong belief that prices have stopped rising.
    """
    rows, hope = np.arange(len(worth)), _hope(doubt) - np.log(least_return)
    best = NODES[_profits(curves, np.exp(curves.clicks), worth * np.exp(hope)).argmax(axis=1)]
    most_paid = np.minimum(curves.price[:, : CENTRE + 1].max(axis=1), 0)
    best = np.minimum(best, np.log(worth + 1e-300) + hope - most_paid)
    prices, limit = np.maximum.accumulate(curves.price + NODES.astype(np.float32), axis=1), np.log(worth + 1e-300)
    node = np.clip((prices <= limit[:, None]).sum(axis=1) - 1, 0, len(NODES) - 2)
    part = (limit - prices[rows, node]) / np.maximum(prices[rows, node + 1] - prices[rows, node], 1e-6)
    return np.asarray(np.minimum(best, NODES[node] + np.minimum(part, 1) * (NODES[node + 1] - NODES[node])))


def bonuses(curves: Curves, worth: Floats, doubt: Floats, lesson: Floats, curious: bool) -> Table:
    """What each bid adds to a day's profit by what it teaches.

    `lesson` is the information on a keyword's worth that one click brings, over what is known. Trials of the curve
    count only if `curious`: they teach nothing to a user who keeps no history.
    """
    rows, clicks, hope = np.arange(len(worth)), np.exp(curves.clicks), _hope(doubt)
    profits = _profits(curves, clicks, worth)
    best, hoped = profits.argmax(axis=1), _profits(curves, clicks, worth * np.exp(hope)).argmax(axis=1)

    # Not knowing the worth loses half of its variance times the rate at which the best clicks grow with it. Clicks
    # remove a share of that loss, which is why a keyword that was stopped on thin evidence is tried again.
    loss = 0.5 * doubt * worth * np.maximum(clicks[rows, hoped] - clicks[rows, best], 0) / hope
    learnt = clicks * (_HORIZON * lesson).astype(np.float32)[:, None]
    table = learnt / (1 + learnt) * loss.astype(np.float32)[:, None]

    if curious:  # The doubt about the clicks is least where the keyword has been seen, and grows to either side.
        unsure = np.minimum(curves.clicks_doubt, 1)
        unsure = np.sqrt(unsure**2 - unsure.min(axis=1, keepdims=True) ** 2)
        table += _CURIOSITY * unsure * np.maximum(profits, 0) * clicks / (clicks + _CLICKS_TO_LEARN)

    # A keyword far below its best bid wins nothing at the next step either, but that step leads there.
    below = np.maximum(NODES[best][:, None] - NODES, 0).astype(np.float32)
    table -= _CLIMB * np.maximum(profits[rows, best], 0)[:, None] * below
    return np.asarray(table)
