"""From records to each keyword's curve and value. Nothing here opens a file or words a result."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bidopt._base.checks import Floats
from bidopt.account.history import History
from bidopt.account.merging import find_twins
from bidopt.account.observations import UNDATED, Observations, from_records
from bidopt.account.records import LOG, Export, Record
from bidopt.errors import InputError
from bidopt.learning import shapes
from bidopt.learning.anchors import BidsSeen, bids_seen
from bidopt.learning.beliefs import Beliefs
from bidopt.learning.learner import learn
from bidopt.learning.simulations import cleaned, simulated_bid
from bidopt.learning.valuing import Worth
from bidopt.platforms.workflows.gathering import settle

ENOUGH_CONVERSIONS = 4
"""With fewer, an account's conversion rate is not known to within half of itself."""


@dataclass(frozen=True)
class Estimates:
    """What was learnt of the chosen keywords. Each array and list has an entry for each, in their order.

    Attributes
    ----------
    shapes
        Clicks and price by bid.
    bids, seen
        Today's bid, which is an estimate where the exports have none, and the bids that earned the exports' figures.
    values, conversion_rates
        What a click is worth after the margin, and the conversions that it brings. Either may be NaN if unknown.
    beliefs
        All that the learner found, for every keyword in the exports.
    """

    shapes: list[shapes.Shape]
    bids: Floats
    seen: BidsSeen
    values: Floats
    conversion_rates: Floats
    beliefs: Beliefs


def dated_observations(files: Sequence[Export], days_given: bool) -> Observations | None:
    """Return the exports' figures by period and bid, if they tell more than their totals. They must not be joined yet.

    They tell more if they have rows by day, or are several reports, or include a change history.
    """
    reports = [export for export in files if export.measured]
    detailed = len(reports) > 1 or any(export.dated or export.events for export in files)
    platforms = {export.platform for export in files}
    if days_given or not detailed or not reports or len(platforms) > 1 or LOG in platforms:
        return None
    if not all(export.period for export in reports):
        return None
    with History(None) as history:
        try:
            history.add(files)
        except InputError:  # A history holds one account, whereas a campaign may span several.
            return None
        return history.observations()


def estimate(
    records: Sequence[Record],
    chosen: Sequence[Record],
    dated: Observations | None,
    worth: Worth,
    bid_range: float,
    tick: float,
) -> Estimates:
    """Learn from all the `records`, since those left out still show what clicks cost and are worth."""
    observations, index = _observations(records, chosen, dated, tick)
    # A fit's bids may move much further than a step, and that far out a harmonic mean would hold back clear gains.
    beliefs = learn(observations, worth, mean_power=0.2)
    standing = beliefs.bids.astype(np.float64)
    standing[index] = [_todays_bid(record, guess) for record, guess in zip(chosen, standing[index], strict=True)]
    seen = bids_seen(observations, standing)

    # Pooling moves clicks between keywords. Two factors bring the account's clicks and cost back to the exports' own.
    measured = np.array([record.measured for record in chosen])
    observed = np.array([[record.clicks, record.cost] for record in chosen]).T / [record.days for record in chosen]
    pooled = np.array(seen.mean(beliefs.expected))[:, index]
    totals = observed[:, measured].sum(axis=1), pooled[:, measured].sum(axis=1)
    factors = totals[0] / totals[1] if np.all(np.array(totals) > 0) else np.ones(2)

    ladder = standing[:, None] * shapes.table_factors(bid_range)
    grid = np.array(beliefs.expected(ladder))[:, index] * factors[:, None, None]
    one_point = ((seen.weights[index] > 0).sum(axis=1) == 1) & [not record.share for record in chosen]
    grid[:, one_point] *= shapes.caution(beliefs.clicks(ladder))[index][one_point]
    found = shapes.learnt_shapes(standing[index], bid_range, grid[0], grid[1])
    today, over_period = grid[:, :, grid.shape[2] // 2], pooled * factors[:, None]
    for row, record in enumerate(chosen):
        if record.simulation:
            found[row] = _simulated(
                record, float(standing[index[row]]), *(today if record.measured else observed)[:, row]
            )
        elif record.auctions and over_period[:, row].all():
            clicks, cost = over_period[:, row].tolist()
            found[row] = shapes.logged_shape(record.auctions, record.days or 1, clicks, cost / clicks)
    bids = standing[index]
    # A guessed bid that is under its price is a poor guess, unless the stated bids show that they are multiplied.
    if np.median([shape.multiplier for record, shape in zip(chosen, found, strict=True) if record.bid] or 1) == 1:
        for row, (record, shape) in enumerate(zip(chosen, found, strict=True)):
            if not record.bid and (factor := shape.multiplier) > 1:
                bids[row], seen.bids[index[row]] = bids[row] * factor, seen.bids[index[row]] * factor
                found[row] = shapes.Shape(*shape[:3], *(bid * factor for bid in shape[3:6]))
    values, rates = beliefs.value.mean[index], beliefs.conversion_rate.mean[index]
    if observations.reported.max(initial=UNDATED) == UNDATED:  # With dates, the learner allows for late conversions.
        factor = _to_totals(chosen, rates, "conversions")
        if not worth.per_click:
            values = values * (
                factor if worth.per_conversion else _to_totals(chosen, beliefs.revenue.mean[index], "revenue")
            )
        rates = rates * factor
    return Estimates(found, bids, BidsSeen(seen.bids[index], seen.weights[index]), values, rates, beliefs)


def _observations(
    records: Sequence[Record], chosen: Sequence[Record], dated: Observations | None, tick: float
) -> tuple[Observations, list[int]]:
    """Return what to learn from, and the place in it of each chosen keyword."""
    if dated is not None:
        places = {record: index for index, record in enumerate(dated.keywords)}
        twins = find_twins(list(dated.keywords), Export("the exports", "", chosen[0].platform, list(chosen)))
        if all(len(found) == 1 for found in twins):
            keywords = list(dated.keywords)
            settle(keywords, tick)
            for record, (twin,) in zip(chosen, twins, strict=True):
                keywords[places[twin]] = record
            ignored = np.array([record.automated for record in keywords])[dated.keyword]
            observations = replace(dated, keywords=keywords, bid=np.where(ignored, np.nan, dated.bid))
            return observations, [places[twin] for (twin,) in twins]
    places = {record: index for index, record in enumerate(records)}
    return from_records(records), [places[record] for record in chosen]


def _to_totals(records: Sequence[Record], each_click: Floats, name: str) -> float:
    """Return the factor that makes conversions or revenue add up to the exports' own, or part of it if few sold."""
    clicks = np.array([record.auctions.valued_clicks if record.auctions else record.clicks for record in records])
    totals = np.array([getattr(record, name) for record in records], np.float64)
    known = ~np.isnan(totals)
    total, expected = float(totals[known].sum()), float(clicks[known] @ each_click[known])
    sales = sum(record.conversions or bool(record.revenue) for record in records)
    return float((total / expected) ** min(sales / ENOUGH_CONVERSIONS, 1.0)) if total > 0 and expected > 0 else 1.0


def _todays_bid(record: Record, learnt: float) -> float:
    if record.auctions:
        return float(record.auctions.bids @ record.auctions.entered / record.auctions.entered.sum())
    return simulated_bid(record) if record.simulation else record.bid or learnt


def _simulated(record: Record, bid: float, clicks: float, cost: float) -> shapes.Shape:
    """Keep the simulation's own shape, which can have real steps, and put it through the keyword's point."""
    assert record.simulation
    bids, _, prices = cleaned(record.simulation)
    price = cost / clicks if clicks and cost else float(np.interp(bid, bids, prices))
    return shapes.simulated_shape(record.simulation, bid, bid, clicks, price)
