"""One unattended run: pull, choose paced bids, write the review page, and validate or apply them."""

import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from typing import Any

from bidopt._base.files import FilePath
from bidopt._base.formats import amount
from bidopt._base.text import shown
from bidopt.account.history import History
from bidopt.account.history.runs import APPLIED, PROPOSED, REFUSED, SENT, Run
from bidopt.errors import InputError
from bidopt.platforms.google.api.queries import MANUAL
from bidopt.platforms.workflows.connector.pacing import Pace, part_of_day
from bidopt.platforms.workflows.connector.pulling import Pull, pull
from bidopt.platforms.workflows.connector.sending import Change, Delivery, send
from bidopt.platforms.workflows.connector.session import Session
from bidopt.platforms.workflows.optimizing.choices import Restriction
from bidopt.platforms.workflows.optimizing.options import Options, check_options, to_remember, with_remembered
from bidopt.platforms.workflows.optimizing.proposal import Proposal, prediction_of
from bidopt.platforms.workflows.optimizing.proposing import Account, propose
from bidopt.platforms.workflows.sheets.warnings import SheetWarning

STALE = "stale_data"
"""The name of the one serious warning that cannot be accepted."""
APPLYING = "applying"
"""The name of a fact: the campaigns and options of the last run that applied bids. A mere trial leaves them alone."""
_FRESH_SECONDS = 3600.0
"""Changes are sent only for this long after the pull. By then an hourly run would have pulled again."""
_ON_PACE = 0.1
"""After the day's first run, bids change only to move spend by more than this share. Each change uses up quota."""
_MISSING_SHARE = 0.25
"""Today's figures are missing if hours that should have had this share of the day's spend show no impression."""
_OF_PACING = ("spend_change", "budget_not_kept")


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a run did.

    Attributes
    ----------
    held_by
        The serious warnings that kept the changes from being sent.
    on_pace
        Whether the bids that an earlier run set today were left as they are.
    delivery
        What the API made of `changes`, or None if they were not sent.
    number
        The run's number in the history, if it applied changes.
    """

    proposal: Proposal | None
    changes: list[Change]
    notes: list[str]
    held_by: Sequence[SheetWarning] = ()
    on_pace: bool = False
    delivery: Delivery | None = None
    number: int | None = None


def run(
    session: Session,
    names: Sequence[str],
    given: Mapping[str, Any],
    *,
    review: FilePath | None,
    apply: bool = False,
    accept: Collection[str] = (),
    forget_options: bool = False,
) -> Outcome:
    """Run on the campaigns with these names or ids. `given` has options of `optimize`, which are None if not given."""
    history, notes = session.history, list[str]()
    last = {} if forget_options else history.fact(APPLYING, {})
    if not (names := names or last.get("campaigns", ())):
        raise InputError("name each campaign whose bids may be changed, with `campaign`")
    settings = with_remembered(given, last.get("options", {}), notes)
    options = check_options(settings)

    pulled = pull(session, names)
    today, notes = pulled.time.date(), notes + pulled.notes
    if history.last_day is None:
        message = "The API reports no impressions for these campaigns, so there is nothing to learn from."
        return Outcome(None, [], notes, [SheetWarning(message, STALE)])
    aims = {"campaigns": [campaign.id for campaign in pulled.campaigns], "options": to_remember(settings)}
    earlier = [each for each in history.runs(since=today) if "sent" in each.facts and APPLIED in each.fates][::-1]
    # The day is planned afresh for a new goal, for yesterday's figures once they come, and if changes were not sent.
    basis = aims | {"last_day": history.last_day.isoformat()}
    planned = bool(earlier) and earlier[-1].facts["basis"] == basis and PROPOSED not in earlier[-1].fates
    pace = Pace(pulled, [_pace_of(each) for each in earlier])
    proposal = _propose(history, pulled, replace(options, as_of=today, format="google-api"), pace, earlier, notes)
    proposal = _with_checks(proposal, history, pulled, pace, planned)

    changes = [Change(c.record, c.record.bid or 0.0, float(c.new or 0)) for c in proposal.changes]
    held_by = [w for w in proposal.warnings if w.serious and (w.name not in accept or w.name == STALE)]
    before, after = _whole_days(proposal)
    on_pace = planned and not held_by and abs(after - before) <= _ON_PACE * before
    if review is not None and not (on_pace and os.path.exists(review)):  # The page that is there explains the bids.
        proposal.write_review(review)
    if held_by or on_pace:
        return Outcome(proposal, [] if on_pace else changes, notes + pace.describe(), held_by, on_pace)

    deadline = pulled.time.timestamp() + _FRESH_SECONDS
    if not apply:
        delivery = send(session.api, changes, validate_only=True, record=lambda *_: None, deadline=deadline)
        return Outcome(proposal, changes, notes, delivery=delivery)
    with history.transaction():
        # A day is held to the prediction of the run that planned it, since those that pace are for a part of it.
        predicted = None if planned else prediction_of(proposal)
        history.record_run(proposal.changes, day=today, budget=options.budget, predicted=predicted)
        history.set_fact(APPLYING, aims)
        (stored,) = history.runs(1)
    stored.facts |= {"sent": pulled.time.isoformat(), "basis": basis}
    stored.facts["spend"] = [before, after]
    delivery = send(session.api, changes, validate_only=False, record=_Recorder(history, stored), deadline=deadline)
    return Outcome(proposal, changes, notes, delivery=delivery, number=stored.number)


def _whole_days(proposal: Proposal) -> list[float]:
    """What today's bids and the proposed ones would spend on a day that is not cut short, which is their pace."""
    return list(proposal.workings.forecast.spend.sum(axis=1).tolist())


def _pace_of(run: Run) -> tuple[float, float, float]:
    before, after = run.facts["spend"]
    return part_of_day(datetime.fromisoformat(run.facts["sent"])), before, after


def _propose(
    history: History, pulled: Pull, options: Options, pace: Pace, earlier: list[Run], notes: list[str]
) -> Proposal:
    """Propose bids for the named campaigns that bid manually. The other named ones only count towards the budget."""
    named = {campaign.id for campaign in pulled.campaigns}
    manual = {campaign.id for campaign in pulled.campaigns if campaign.strategy in MANUAL}
    if not manual:
        first = pulled.campaigns[0]
        raise InputError(f"no campaign that is named bids manually: {shown(first.name)} has {first.strategy}")
    origins: dict[str, float] = {}
    for run in reversed(earlier):
        rows = zip(history.records_of(run), run.old.tolist(), run.fates.tolist(), strict=True)
        origins |= {record.key: old for record, old, fate in rows if fate == APPLIED}
    restriction = Restriction(
        allows=lambda record: record.campaign_id in manual and record.bid is not None,
        origin=lambda record: origins.get(record.key),
        pace=pace.budget_for,
    )
    observations = history.observations(only=lambda record: record.campaign_id in named)
    currency, tick = pulled.account.currency, pulled.account.tick
    spend, tracked = history.spend_by_day(), history.track_record()
    return propose(
        Account(observations, spend, currency, tick, pulled.read, history.assumed, notes, tracked), options, restriction
    )


def _with_checks(proposal: Proposal, history: History, pulled: Pull, pace: Pace, planned: bool) -> Proposal:
    """Add the warnings of stale data, and make those that only pacing has caused no reason to hold back."""
    before, after = _whole_days(proposal)
    within_budget = pace.budget is not None and after <= pace.budget
    warnings = [SheetWarning(message, STALE) for message in _staleness(history, pulled, pace, before)]
    for warning in proposal.warnings:
        paced = planned or (warning.name == "budget_not_kept" and within_budget and pace.paced < after)
        warnings.append(SheetWarning(warning, warning.name, False) if warning.name in _OF_PACING and paced else warning)
    return replace(proposal, warnings=warnings, notes=proposal.notes + pace.describe())


def _staleness(history: History, pulled: Pull, pace: Pace, daily_spend: float) -> list[str]:
    """Say which figures should have come and have not.

    The API has no rows for a day without impressions, so a gap is normal on a weekday that had none a week before.
    """
    spend, found = history.spend_by_day(), []

    def runs_on(day: date) -> bool:
        return spend.get(day - timedelta(7), 1.0) > 0

    last = max(spend, default=pulled.complete - timedelta(1))
    if any(runs_on(last + timedelta(gap + 1)) for gap in range((pulled.complete - last).days)):
        found.append(f"The API's figures end on {last}, though they should reach {pulled.complete}.")
    if runs_on(pulled.time.date()) and not pulled.today.any() and pace.expected > _MISSING_SHARE * daily_spend > 0:
        found.append(f"The API shows no impression today, though about {amount(pace.expected)} should have been spent.")
    return found


class _Recorder:
    """Stores what is about to be sent, and then the answer, so that a kill in between leaves a trace to follow up."""

    def __init__(self, history: History, run: Run) -> None:
        self._history, self._run, self._stored = history, run, 0

    def __call__(self, delivery: Delivery, sending: list[int]) -> None:
        run, fresh = self._run, delivery.done[self._stored :]
        run.fates[[*delivery.refused, *delivery.left]] = REFUSED
        run.fates[fresh], run.fates[sending] = APPLIED, SENT
        run.facts |= {"unanswered": bool(sending), "inherited": sorted(delivery.inherited)}
        with self._history.transaction():
            self._history.save_run(run)
            if fresh:
                self._history.set_bids(run, fresh, run.new[fresh].tolist())
        self._stored += len(fresh)
