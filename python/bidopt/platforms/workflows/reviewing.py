"""From a proposal to its review page."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from bidopt._base.checks import Floats
from bidopt._base.files import FilePath, atomic_write
from bidopt._base.formats import amount, counted
from bidopt._base.text import shown
from bidopt.account.changes import BidChange
from bidopt.analysis.pages.evidence import keyword_curves, observed_totals
from bidopt.analysis.pages.review import CampaignRow, Changes, LimitRoom, Review, SheetFile, render_review
from bidopt.analysis.pages.sheet_pieces import cut
from bidopt.platforms.workflows.sheets.movement import describe_movements
from bidopt.platforms.workflows.sheets.uploads import find_format
from bidopt.platforms.writing import Upload

if TYPE_CHECKING:
    from bidopt.platforms.workflows.optimizing.proposal import Proposal

# A limit that is missed by under this share counts as kept, since the page's figures are rounded.
_ROUNDING = 1e-4


def write_review(proposal: Proposal, path: FilePath, format: str | None = None) -> None:
    """Write the page, whole or not at all. Its download is in `format`, by default the proposal's own."""
    with atomic_write(path) as file:  # It is opened first, so that a bad path costs no work.
        file.write(render_review(review_of(proposal, format or proposal.format)))


def review_of(proposal: Proposal, format: str) -> Review:
    """Gather what the page shows."""
    workings, table = proposal.workings, _table(proposal)
    unknown: dict[str, Any] = dict.fromkeys(workings.hidden, math.nan)
    campaigns = [
        CampaignRow(c.name, replace(c.today, **unknown), replace(c.proposed, **unknown), c.daily_budget, c.left_alone)
        for c in proposal.campaigns
    ]
    return Review(
        day=proposal.day,
        currency=proposal.currency,
        limits=list(_limits(proposal, table)),
        summary=list(_summary(proposal)),
        today=replace(proposal.today, **unknown),
        proposed=replace(proposal.proposed, **unknown),
        intervals=proposal.intervals,
        next_week={name: ends for name, ends in proposal.next_week.items() if name not in unknown},
        warnings=[(str(warning), warning.serious) for warning in proposal.warnings],
        curve={name: figure for name, figure in _budget_curve(proposal).items() if name not in unknown},
        changes=table,
        curves=keyword_curves(workings.observations, workings.beliefs, workings.indexes, workings.after),
        format=format,
        sheet=sheet_files(proposal.changes, find_format(format)),
        campaigns=campaigns,
        track_record=proposal.track_record,
        notes=proposal.notes,
        measured=proposal.measured,
        assumed=proposal.assumed,
    )


def sheet_files(changes: Sequence[BidChange], upload: Upload) -> list[SheetFile]:
    """Write the sheet as it would be saved, and cut each of its files into a piece for each change."""
    if not changes:
        return []
    files = zip(upload.write(changes), upload.batches(changes), strict=True)
    return [
        SheetFile(
            f"bids{f'-{number}' * (number > 1)}{upload.extension}", batch, cut(content, upload.extension, len(batch))
        )
        for number, (content, batch) in enumerate(files, 1)
    ]


def _summary(proposal: Proposal) -> Iterator[str]:
    yield proposal.goal
    if month := proposal.month:
        yield (
            f"Of the month's {amount(month.budget)}, {amount(month.spent)} is spent, "
            f"with {counted(month.days_left, 'day')} to go."
        )
    if proposal.changes:
        yield describe_movements(proposal.rises, proposal.falls, proposal.stops) + "."


def _limits(proposal: Proposal, table: Changes) -> Iterator[LimitRoom]:
    """The account's budget, as the page's totals count spend, and then the plan's other budgets and targets."""
    plan, forecast, indexes = proposal.workings.plan, proposal.workings.forecast, proposal.workings.indexes
    if (budget := proposal.budget) is not None:
        room = (1 + _ROUNDING) * budget - proposal.proposed.spend
        yield LimitRoom(f"is over the budget of {amount(budget)}", room, [*range(len(indexes))], table.spend)
    more_spend, more_worth = forecast.more_spend[indexes], (plan.worth * forecast.more_clicks)[indexes]
    for index, (campaign, members, budget, target) in enumerate(plan.constraints):
        spend, worth = plan.totals(index)
        if target is not None:
            breach, most, used = f"misses the target of {target}", worth, more_spend - more_worth
        elif campaign is not None and budget is not None:
            breach, most, used = f"is over the budget of {amount(budget)}", budget, more_spend
        else:
            continue
        own, whose = np.flatnonzero(members[indexes]), "" if campaign is None else f" in {shown(campaign)}"
        yield LimitRoom(breach + whose, (1 + _ROUNDING) * most - spend, own.tolist(), used[own])


def _budget_curve(proposal: Proposal) -> dict[str, Floats]:
    """The day's figures at each budget. When profit is the goal, a budget past the best spend is left unspent."""
    curve = proposal.workings.curve()
    points = np.arange(len(curve["spend"]))
    if not proposal.workings.plan.targeted.any():
        proposed = np.abs(curve["spend"] - proposal.proposed.spend).argmin()
        points = np.minimum(points, max(curve["profit"].argmax(), proposed))
    # Where days stop at a budget that binds, it takes a budget above a spend to reach that spend on average.
    cap, spend = proposal.workings.forecast.cap, proposal.proposed.spend
    factor = cap / spend if cap and spend and proposal.binding == "budget" else 1.0
    return {"budget": factor * curve["spend"]} | {name: figure[points] for name, figure in curve.items()}


def _table(proposal: Proposal) -> Changes:
    workings, changes = proposal.workings, proposal.changes
    beliefs, indexes, records = workings.beliefs, workings.indexes, [change.record for change in changes]
    spend, profit = (figure[indexes] for figure in workings.forecast.added())
    value, low, high = (figure[indexes] for figure in beliefs.value)
    return Changes(
        keyword=[record.text or change.keyword for record, change in zip(records, changes, strict=True)],
        match=[record.match for record in records],
        ad_group=[record.ad_group for record in records],
        campaign=[record.campaign or record.campaign_id for record in records],
        why=workings.reasons,
        old=np.array([change.old or beliefs.bids[index] for change, index in zip(changes, indexes, strict=True)]),
        old_is_guess=[not change.old for change in changes],
        new=np.array([float(change.new or 0) for change in changes]),
        clicks=observed_totals(workings.observations, "clicks")[indexes],
        conversions=observed_totals(workings.observations, "conversions")[indexes],
        value=value,
        low=low,
        high=high,
        spend=spend,
        profit=np.full(len(profit), math.nan) if "profit" in workings.hidden else profit,
    )
