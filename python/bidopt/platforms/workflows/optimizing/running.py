"""`optimize`: reading the downloads into a history, proposing bids, and recording the run."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date, timedelta
from inspect import signature
from typing import Any

from bidopt._base.files import FilePath
from bidopt._base.formats import amount, counted
from bidopt._base.times import Duration, Zone
from bidopt.account.history import History
from bidopt.account.observations import UNDATED, from_records
from bidopt.account.records import Export, Record
from bidopt.errors import InputError
from bidopt.platforms.exports import Source
from bidopt.platforms.workflows.gathering import Read, choose_tick, gather, read_exports, settle
from bidopt.platforms.workflows.optimizing.options import (
    MAX_STEP,
    blaming_remembered,
    check_options,
    to_remember,
    with_remembered,
)
from bidopt.platforms.workflows.optimizing.proposal import Proposal, prediction_of
from bidopt.platforms.workflows.optimizing.proposing import Account, propose

_READING = ("days", "hours", "timezone", "currency", "tick", "columns", "encoding", "decimal")


def optimize(
    exports: Source | Iterable[Source],
    *,
    budget: float | None = None,
    monthly_budget: float | None = None,
    history: FilePath | None = None,
    target_roas: float | None = None,
    target_cpa: float | None = None,
    target_acos: float | None = None,
    max_step: float = MAX_STEP,
    campaigns: FilePath | Mapping[str, Mapping[str, Any]] | None = None,
    value_per_conversion: float | None = None,
    value_per_click: float | None = None,
    margin: float | None = None,
    as_of: str | date | None = None,
    format: str | None = None,
    customer_id: str | None = None,
    max_changes: int | None = None,
    bid_range: float | None = None,
    include_paused: bool | None = None,
    days: Duration | None = None,
    hours: Source | None = None,
    timezone: Zone | None = None,
    currency: str | None = None,
    tick: float | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    forget_options: bool = False,
) -> Proposal:
    """Learn from an ad platform's reports, and propose the bids to hold for a day.

    With no target the bids earn the most profit within the budget. Nothing is sent to the platform.

    Parameters
    ----------
    exports : path, data frame, or a list of them
        Keyword reports from Google Ads, Microsoft Advertising or Amazon, with any change histories, bid simulations or
        lists of today's bids. A bidder's auction logs will also do.
    budget, monthly_budget : float, optional
        The most to spend in expectation on all the keywords: on an average day, or in the calendar month.
    history : path, optional
        A file that keeps what each run read and proposed, so that later runs learn from it. It is made if it is
        missing. It also remembers the options, apart from `as_of`, `days` and `hours`. One that is given replaces the
        remembered one, and any that conflicts with it.
    target_roas, target_cpa, target_acos : float, optional
        At most one of: revenue over spend, spend for each conversion, and spend over revenue. The bids then bring the
        most revenue, or conversions, that meets it in expectation.
    max_step : float
        The most that a bid moves in one run, up or down, as a share of itself. A bid may always move by one tick.
    campaigns : path or mapping, optional
        A TOML file with a table for each campaign that has its own `budget`, target or `value_per_conversion`, or has
        ``leave_alone = true``. A mapping of the same shape will also do.
    value_per_conversion, value_per_click : float, optional
        What one is worth. Without either, the reports' own conversion values are used.
    margin : float, optional
        The share of that value that is profit, above 0 and at most 1.
    as_of : str or datetime.date, optional
        The day that the bids are for. By default it is the day after the reports end, whatever the clock says.
    format : str, optional
        "google-editor", "google-api", "microsoft", "amazon" or "table". By default it is the platform's usual one.
    customer_id : str, optional
        Google's id of the account, where the reports lack it.
    max_changes : int, optional
        The most bids to change. The plan allows for the others staying as they are.
    bid_range : float, optional
        A factor within which each bid also stays of today's.
    include_paused : bool, optional
        Also set the bids in paused campaigns and ad groups, as if they ran. Nothing is ever enabled.
    days : float or duration, optional
        The days that a report covers, if it does not say.
    hours : path or data frame, optional
        A report by hour, as for `fit`. It is checked, but cannot change bids that stand all day.
    timezone : str or tzinfo, optional
        The account's zone.
    currency, tick : optional
        The currency where the reports do not give it, and the step between bids where the currency's is not wanted.
    columns : mapping, optional
        Headings in other languages, such as ``{"cost": "Koszt"}``.
    encoding, decimal : str, optional
        The code page of files that are not Unicode, and the decimal mark of those whose numbers do not show it.
    forget_options : bool
        Use only the options that are given now, and remember those.

    Returns
    -------
    Proposal
        The changes, what they are expected to bring, and any warnings. Its `save` writes the sheet.

    Raises
    ------
    InputError
        If an option or a report cannot be used, or a report is from another account than the history's. The history is
        then as it was.

    Examples
    --------
    >>> proposal = bo.optimize("examples/google-keywords.csv", budget=200, value_per_conversion=60)
    >>> proposal.proposed.spend <= 200
    True
    >>> proposal.save("bids.csv")
    ['bids.csv']
    """
    arguments = locals()
    with proposal_in_history(exports, history, {name: arguments[name] for name in OPTIONS}, forget_options) as proposal:
        return proposal


OPTIONS = tuple(name for name in signature(optimize).parameters if name not in ("exports", "history", "forget_options"))
"""The names of the options that `proposal_in_history` takes."""


@contextmanager
def proposal_in_history(
    exports: Source | Iterable[Source],
    path: FilePath | None,
    given: Mapping[str, Any],
    forget_options: bool,
    trial: bool = False,
) -> Iterator[Proposal]:
    """Give the proposal of `optimize`. The history stores the run when the block ends, and nothing if it raises.

    Of a `trial`, whose bids no one will upload, it stores only the reports, unless it has no options to keep.
    """
    with History(path) as history, history.transaction():
        notes: list[str] = []
        settings = with_remembered(given, {} if forget_options else history.options, notes)
        with blaming_remembered(settings, given):
            options, found = check_options(settings), _read(exports, settings, notes)
            if path is None and not _fits_a_history(found.files, options.as_of):
                proposal = propose(_joined(found, notes), options)
            else:
                proposal = propose(_recorded(history, found, options.as_of, notes), options)
        if path is not None and (forget_options or not trial or not history.options):
            # The budget that is recorded is the one at which the platform may cut the day short.
            cap = sum(campaign.daily_budget for campaign in proposal.campaigns) if proposal.month else options.budget
            predicted, remembered = prediction_of(proposal), to_remember(settings)
            history.record_run(proposal.changes, day=options.as_of, budget=cap, predicted=predicted, options=remembered)
        yield proposal


def _read(exports: Source | Iterable[Source], settings: Mapping[str, Any], notes: list[str]) -> Read:
    """Read the exports, and give them what the user says of the account."""
    found = read_exports(exports, **{name: settings.get(name) for name in _READING})
    if "hours" in settings:
        notes.append("`hours` changes no bid, because these bids stand for a whole day.")
    for export in found.files:
        export.currency = export.currency or found.currency
        for record in export.records if "customer_id" in settings else ():
            record.customer_id = record.customer_id or str(settings["customer_id"]).replace("-", "")
    return found


def _recorded(history: History, exports: Read, as_of: date | None, notes: list[str]) -> Account:
    """The account that a history shows once the exports are added to it."""
    files, currency, tick, _, assumed = exports
    for export in files:
        if export.measured and export.period and export.days not in (None, export.period.days):
            raise InputError(f"a history goes by the dates in {export.source}, which `days` contradicts; leave it out")
        settle(export.records, tick or choose_tick(export.records, currency or history.currency, []))
    history.add(files, today=as_of)
    if history.last_day is None:
        raise InputError(f"{files[0].source} has no clicks or cost. Pass a keyword report with it")
    observations, spend = history.observations(), history.spend_by_day()
    tick = tick or choose_tick(observations.keywords, history.currency, assumed)
    read = [*map(_described, files), _extent(observations.keywords, len(spend), history.last_day)]
    assumed += history.assumed
    return Account(observations, spend, history.currency, tick, read, assumed, notes, history.track_record())


def _fits_a_history(files: Sequence[Export], as_of: date | None) -> bool:
    """Whether the files are of one account and say which days they cover. They may then overlap, or be by day."""
    reports = [export for export in files if export.measured]
    dated = all(export.days and (export.period.days == export.days if export.period else as_of) for export in reports)
    accounts = {record.customer_id for export in files for record in export.records} - {""}
    return bool(reports) and dated and len({export.platform for export in files}) == 1 and len(accounts) <= 1


def _joined(exports: Read, notes: list[str]) -> Account:
    """The account that files show when they are added up, as `fit` adds them."""
    reports, spend = [export for export in exports.files if export.measured], defaultdict[date, float](float)
    periods = [export.period for export in reports if export.period and export.period.days == export.days]
    for export, period in zip(reports, periods, strict=True) if len(periods) == len(reports) else ():
        cost = sum(record.cost for record in export.records)
        for day in range(period.days):
            spend[period.first + timedelta(day)] += cost / period.days
    found = gather(exports)
    observations = from_records(found.records, max(spend).toordinal() if spend else UNDATED)
    read = [*map(_described, exports.files), _extent(found.records, found.read["days"], max(spend, default=None))]
    return Account(observations, spend, found.currency, found.tick, read, found.assumed, notes, [])


def _described(export: Export) -> str:
    skipped = [f"left out {count:,} {what}" for what, count in export.skipped.items()]
    return "; ".join(filter(None, [f"{export.source}: {export.kind}", export.check, *skipped]))


def _extent(records: Sequence[Record], days: float, last_day: date | None) -> str:
    clicks, cost = sum(record.clicks for record in records), sum(record.cost for record in records)
    conversions = [record.conversions for record in records if record.conversions is not None]
    return (
        f"{counted(len(records), 'keyword')} over {counted(days, 'day')}{f' to {last_day}' if last_day else ''}: "
        f"{counted(round(clicks), 'click')}, cost {amount(cost)}"
        + (f", {counted(round(sum(conversions), 1), 'conversion')}" if conversions else "")
    )
