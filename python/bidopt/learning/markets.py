"""What kind of market an account is in: how steep its curves are, where its bids lie on them, and what sets prices.

A gain from moving a bid depends on all three. So they are guessed from what even unmoved bids show, and are then
weighed together by how keywords answered their own bids.
"""

import math
from typing import NamedTuple

import numpy as np

from bidopt._base.checks import Floats
from bidopt.account.observations import Observations
from bidopt.learning.evidence import Evidence, centred
from bidopt.learning.family import MIDPOINTS, PRICE_PRIOR, SET_BY_RIVALS, STEEPNESSES, Table
from bidopt.learning.numerics import posterior_weights, sums
from bidopt.learning.sharing import Normal, Slope
from bidopt.learning.valuing import Worth

OWN_STEEPNESS, OWN_MIDPOINT = 0.4, 0.6
"""How far the logarithms of one keyword's steepness and midpoint are from the account's, as standard deviations."""
# With midpoints at the bids, these make the elasticity of clicks about 1, and anything from 0.2 to 5 unsurprising.
_STEEPNESS, _STEEPNESS_DOUBT, _MIDPOINT_DOUBT = 2.1, 0.65, 0.35
_USUAL_RETURN = 1.8  # At an elasticity of 1, the best bids return about this much over their cost.
# For each factor of e more, the midpoint is taken to lie this much lower, within limits. The steepness falls in
# proportion, within a limit either way. Together they put the elasticity's prior mean between about 0.4 and 2.5.
_SATURATION, _SHIFTS, _MOST_SHARPENING = 0.85, (-0.35, 0.5), 0.6
_CHANCE_CORRELATION = 0.07  # Keywords differ in ways that give correlations of this size, however many there are.
# A correlation counts from this many standard errors, and fully from that many.
_SUGGESTIVE, _CONVINCING = 1.5, 4.0
# Where rivals set prices, a second price is this much likelier than a first, as a logarithm, and curves are steeper.
_RIVALS_ODDS, _RIVALS_STEEPNESS = 3.0, 1.5
_MOST_STEEPENING = 4.0  # The slope across keywords can be any size if their prices hardly differ.
# Prices follow one's own bid fully if headroom varies under the first share as much as bids do, and not at all over the
# second. That counts from the first number of keywords, and fully from the second.
_FOLLOWING, _KEYWORDS_TO_FOLLOW = (0.25, 0.5), (10, 40)
_DEVIATIONS = np.linspace(-3, 3, 9)  # The account's steepness and midpoint are tried at these standard deviations.


class Market(NamedTuple):
    """Priors of the logarithms of an account's steepness and its midpoint over the bid, and of the price rules.

    `rivals` says from 0 to 1 how clearly rivals' bids are seen to set the prices.
    """

    steepness: Slope
    midpoint: Slope
    price_rules: Floats
    rivals: float


def guess_market(seen: Observations, worth: Worth, evidence: Evidence) -> Market:
    """The first guess, from the account's return and from how its prices compare with its bids.

    An advertiser whose clicks return far more than they cost, and who yet bids no higher, is probably where curves
    level off. If prices are seen to follow the bids instead, the curves are probably gentle too. One who barely breaks
    even is probably where they are steep.
    """
    excess, trust = _excess_return(seen, worth)
    rivals, steepening, following = _signs_of_rivals(evidence)
    steepness = math.log(_STEEPNESS + _RIVALS_STEEPNESS * rivals + steepening)
    steepness += trust * min(max(-excess, -_MOST_SHARPENING), _MOST_SHARPENING) * (following if excess > 0 else 1.0)
    midpoint = trust * min(max(-_SATURATION * excess, _SHIFTS[0]), _SHIFTS[1])
    rules = PRICE_PRIOR + _RIVALS_ODDS * rivals * SET_BY_RIVALS
    return Market(Slope(1.0, steepness, _STEEPNESS_DOUBT), Slope(1.0, midpoint, _MIDPOINT_DOUBT), rules, rivals)


def _excess_return(seen: Observations, worth: Worth) -> tuple[float, float]:
    """The logarithm of the account's return over the usual one, and from 0 to 1, how well its sales show it."""
    columns = seen.clicks, seen.cost, seen.conversions, seen.revenue
    clicks, cost, conversions, revenue = (float(each.sum(where=each > 0, dtype=np.float64)) for each in columns)
    revenue = clicks * worth.per_click if worth.per_click else conversions * (worth.per_conversion or 0) or revenue
    if not (revenue and cost):
        return 0.0, 0.0
    sales = conversions if conversions and not worth.per_click else clicks / 30
    return math.log(revenue * (worth.margin or 1.0) / cost / _USUAL_RETURN), sales / (sales + 10)


def _signs_of_rivals(seen: Evidence) -> tuple[float, float, float]:
    """How clearly rivals set the prices, the steepness that impressions suggest, and how clearly one's own bids do.

    The first and the last are from 0 to 1. A keyword's *headroom* is the logarithm of its bid over its price. If one's
    own bid sets the price, it hardly varies. If rivals do, keywords that bid more have more of it, and those with
    little lose most auctions. The lack of either sign proves nothing, since advertisers bid more where rivals do.
    """
    rows = seen.rows
    figures = rows.clicks, rows.cost, rows.clicks * rows.bid, rows.impressions, rows.days
    totals = np.array([sums(rows.keyword, figure, len(seen.records)) for figure in figures])
    clicks, cost, offered, impressions, days = totals[:, (totals > 0).all(axis=0)]
    if not len(clicks):
        return 0.0, 0.0, 0.0
    weights = clicks / (clicks + 2)  # The mean price of very few clicks is mostly luck.
    weights /= weights.sum()
    logs = np.log([offered / cost, offered / clicks, impressions / days]).round(2)  # Less may be only rounding.
    ranks = np.array([centred(_ranks(each), weights) for each in logs])
    covariances = (ranks * weights) @ ranks.T + 1e-6 * np.eye(3)
    correlations = covariances[0, 1:] / np.sqrt(covariances[0, 0] * covariances.diagonal()[1:])
    errors = correlations / math.sqrt(weights @ weights + _CHANCE_CORRELATION**2)
    rivals = np.interp(errors.max(), (_SUGGESTIVE, _CONVINCING), (0, 1))
    headroom = centred(logs[0], weights)
    slope = weights @ (headroom * logs[2]) / (weights @ headroom**2 + 1e-9)
    slope *= 1 - _SUGGESTIVE / max(errors[1], _SUGGESTIVE)
    spread = math.sqrt((weights @ headroom**2 + 1e-4) / (weights @ centred(logs[1], weights) ** 2 + 1e-4))
    following = np.interp(spread, _FOLLOWING, (1, 0)) * np.interp(1 / (weights @ weights), _KEYWORDS_TO_FOLLOW, (0, 1))
    return float(rivals), min(max(float(slope), 0.0), _MOST_STEEPENING), float(following * (1 - rivals))


def _ranks(figures: Floats) -> Floats:
    """Each figure's place among them, so that a few odd keywords make no correlation. Equal figures share one."""
    ordered = np.sort(figures)
    return np.asarray((np.searchsorted(ordered, figures) + np.searchsorted(ordered, figures, "right")) / 2)


def steepness_scores(mean: Floats, variance: Floats | float) -> Floats:
    """The logarithm of each steepness's prior weight, on a new last axis. The grid's coarseness adds variance."""
    return np.asarray(-0.5 * (np.log(STEEPNESSES) - mean[..., None]) ** 2 / (np.asarray(variance)[..., None] + 0.03))


def midpoint_scores(mean: Floats, variance: Floats | float) -> Floats:
    """The same for each midpoint, with the heavy tails of Student's t."""
    squares = (MIDPOINTS - mean[..., None]) ** 2 / (8 * np.asarray(variance)[..., None] + 0.1)
    return np.asarray(np.log(np.gradient(MIDPOINTS)) - 4.5 * np.log1p(squares))


class MarketGrid:
    """The account's steepness and midpoint on a grid, so that they can be weighed together with each price rule.

    Taken in turn, they can settle on a wrong pair: a sharp rise in clicks at a steady price also fits a gentle price
    rule on a curve that never levels off, which promises far too much from the next raise.
    """

    def __init__(self, market: Market, midpoints: Floats) -> None:
        """`midpoints` has the prior mean of each keyword's, over its reference bid."""
        self.shifts = market.steepness.deviation * _DEVIATIONS, market.midpoint.deviation * _DEVIATIONS
        steep = np.exp(steepness_scores(market.steepness.mean + self.shifts[0], OWN_STEEPNESS**2))
        middle = np.exp(midpoint_scores(midpoints[:, None] + self.shifts[1], OWN_MIDPOINT**2))
        self.steep, self.middle = (each / each.sum(axis=-1, keepdims=True) for each in (steep, middle))

    def scores(self, likelihoods: Table) -> Floats:
        """The log posterior of [steepness, midpoint], from each keyword's likelihood of each curve."""
        by_trait = likelihoods.reshape(-1, len(STEEPNESSES), len(MIDPOINTS))
        fits = np.log(self.steep @ by_trait @ self.middle.transpose(0, 2, 1)).sum(axis=0)
        return np.asarray(fits - 0.5 * np.add.outer(_DEVIATIONS**2, _DEVIATIONS**2))

    def moved(self, scores: Floats, steepness: Normal, midpoint: Normal) -> tuple[Normal, Normal]:
        """The keywords' priors, with the account's part replaced by its posterior under [rule, steepness, midpoint]."""
        weights = posterior_weights(scores).sum(axis=0)

        def move(prior: Normal, own: float, chances: Floats, shifts: Floats) -> Normal:
            shift = chances @ shifts
            return Normal(prior.mean + shift, np.full(len(prior.mean), own**2 + chances @ (shifts - shift) ** 2))

        return (
            move(steepness, OWN_STEEPNESS, weights.sum(axis=1), self.shifts[0]),
            move(midpoint, OWN_MIDPOINT, weights.sum(axis=0), self.shifts[1]),
        )
