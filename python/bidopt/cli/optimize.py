"""`bidopt optimize`: from a platform's downloads to the sheet of bids to hold for a day."""

from __future__ import annotations

import argparse
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any

from bidopt._base.formats import amount, counted, percent
from bidopt._base.text import printable
from bidopt.cli._arguments import Subparsers, add_json_flag, check_outputs
from bidopt.cli._exports import add_export_flags, collector_paused
from bidopt.cli._numbers import positive, positive_integer, positive_money, positive_share, share
from bidopt.cli._output import format_table, print_json, with_flags
from bidopt.cli._sheet_summary import comparison_table, warning_lines, warnings_as_json
from bidopt.planning.goals import ACOS, LIKELY_A_PERCENTAGE

if TYPE_CHECKING:
    from bidopt.platforms.workflows.optimizing import Proposal

# The summary fits a screen or two. The sheet, the review page and the JSON have the rest.
_CHANGES_SHOWN, _CAMPAIGNS_SHOWN = 5, 20


def register(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser(
        "optimize",
        help="turn an ad platform's report into a sheet of better bids",
        description="Learn from an ad platform's reports, and write the bids to hold for a day, ready to upload.",
        epilog="Nothing is sent to the platform. No upload has been tried on a live account: review your first one.",
    )
    add = parser.add_argument
    add("exports", nargs="+", metavar="EXPORT", help="a download from Google Ads, Microsoft Advertising or Amazon")
    add("-o", "--output", metavar="SHEET", help="where to write the sheet, such as bids.csv")
    add("--review", metavar="PAGE", help="also write a page that explains each change, such as review.html")
    add("--history", metavar="FILE", help="keeps each run's reports and options to learn from, such as account.db")
    add_goal_flags(parser)
    add = parser.add_argument_group("the sheet").add_argument
    add(
        "--format",
        metavar="NAME",
        help="google-editor, google-api, microsoft, amazon or table (default: the platform's)",
    )
    add("--customer-id", metavar="ID", help="Google's id of the account, if the export lacks it")
    add("--bid-range", type=positive, metavar="F", help="also keep each bid within this factor of today's")
    add("--include-paused", action="store_true", default=None, help="also set bids in paused campaigns")
    add_export_flags(parser)
    add_json_flag(parser)
    parser.set_defaults(run=run)


def add_goal_flags(parser: argparse.ArgumentParser, dated: bool = True) -> None:
    """Add the flags that say what to aim for and how fast, and if `dated` for which day."""
    add = parser.add_argument_group("the goal", "With no target, the bids earn the most profit.").add_argument
    add("--budget", type=positive_money, metavar="B", help="the most to spend on an average day, on all the campaigns")
    add("--monthly-budget", type=positive_money, metavar="B", help="the most to spend in the calendar month")
    add("--target-roas", type=positive_share, metavar="R", help="revenue over spend, such as 4 or 400%%")
    add("--target-acos", type=_small_share, metavar="A", help="spend over revenue, such as 25%%")
    add("--target-cpa", type=positive_money, metavar="X", help="spend for each conversion")
    add("--campaigns", metavar="FILE", help="a TOML file of campaigns with their own budget, target or value")
    add("--max-step", type=_small_share, metavar="S", help="the most that a bid moves in one run (default 30%%)")
    add("--max-changes", type=positive_integer, metavar="N", help="make only the N most valuable changes")
    if dated:
        add("--as-of", metavar="DATE", help="the day that the bids are for (default: the day after the reports end)")
    add("--forget-options", action="store_true", help="do not use the options that --history remembers")


def _small_share(text: str) -> float:
    """Read a share. A bare 30 would be 3,000%, so it is refused."""
    if (number := share(text)) >= LIKELY_A_PERCENTAGE and "%" not in text:
        raise argparse.ArgumentTypeError(f"write {text}% if you mean that, or {100 * number:g}% for so large a share")
    return number


def run(args: argparse.Namespace) -> None:
    from bidopt.platforms.workflows.optimizing.running import OPTIONS, proposal_in_history
    from bidopt.platforms.workflows.sheets.uploads import check_extension

    outputs = {"--history": args.history, "--output": args.output, "--review": args.review}
    check_outputs(outputs, (*args.exports, args.hours, args.campaigns))
    given = {name: getattr(args, name) for name in OPTIONS} | {"columns": dict(args.columns) or None}
    # The files are written before the history is, so that a run that cannot write them leaves no trace in it.
    trial = not (args.output or args.review or args.json)
    with (
        collector_paused(),
        proposal_in_history(args.exports, args.history, given, args.forget_options, trial) as proposal,
    ):
        if args.output:
            check_extension(args.output, proposal.format)
        if args.review:
            _with_flags(proposal).write_review(args.review)
        files = proposal.save(args.output) if args.output else []
    if args.json:
        print_json(as_json(proposal) | {"files": files, "review": args.review})
        return
    written = f"Wrote {', '.join(files)}" if files else "Pass -o to write the sheet"
    ending = [f"{written}: {counted(len(proposal.changes), 'change')}, in the format {proposal.format}"]
    ending += [f"Wrote {args.review}: open it to see why each bid changes"] if args.review else []
    print("\n".join([summary(proposal), "", *map(printable, ending)]))


def _with_flags(proposal: Proposal) -> Proposal:
    """The proposal with this command's flags in its sentences, where the library names its arguments."""
    from bidopt.platforms.workflows.sheets.warnings import SheetWarning

    return replace(
        proposal,
        goal=with_flags(proposal.goal),
        warnings=[SheetWarning(with_flags(warning), warning.name, warning.serious) for warning in proposal.warnings],
        notes=list(map(with_flags, proposal.notes)),
        assumed=list(map(with_flags, proposal.assumed)),
    )


def as_json(proposal: Proposal) -> dict[str, Any]:
    """Return everything that a proposal says, as plain values."""
    changes = [
        {"keyword": c.keyword, "action": c.action, "old_bid": c.old, "bid": float(c.new or 0), "gain": c.gain}
        | {"campaign": c.record.campaign, "ad_group": c.record.ad_group, "reason": reason}
        for c, reason in zip(proposal.changes, proposal.workings.reasons, strict=True)
    ]
    return {
        "day": proposal.day and proposal.day.isoformat(),
        "goal": with_flags(proposal.goal),
        **{name: getattr(proposal, name) for name in ("binding", "budget", "currency", "format")},
        "month": proposal.month and asdict(proposal.month),
        **{name: asdict(getattr(proposal, name)) for name in ("today", "proposed", "rises", "falls", "stops")},
        "intervals": proposal.intervals,
        "track_record": [asdict(run) | {"day": run.day.isoformat()} for run in proposal.track_record],
        "next_week": proposal.next_week,
        "campaigns": [asdict(campaign) for campaign in proposal.campaigns],
        "warnings": warnings_as_json(proposal.warnings),
        **{name: list(map(with_flags, getattr(proposal, name))) for name in ("read", "notes", "measured", "assumed")},
        "changes": changes,
    }


def summary(proposal: Proposal) -> str:
    """Return what an advertiser needs in order to decide, with the warnings last, where they are seen."""
    from bidopt.platforms.workflows.sheets.movement import describe_movements

    parts = [
        _indented("Read", proposal.read),
        _indented("Assumed", proposal.assumed),
        _indented("Notes", proposal.notes),
        _goal(proposal),
        _outlook(proposal),
        [describe_movements(proposal.rises, proposal.falls, proposal.stops), *_changes(proposal)],
        _campaigns(proposal),
        warning_lines(proposal.warnings),
    ]
    return "\n\n".join("\n".join(lines) for lines in parts if lines)


def _indented(title: str, sentences: list[str]) -> list[str]:
    return [title, *(f"  {printable(with_flags(sentence))}" for sentence in sentences)] if sentences else []


def _goal(proposal: Proposal) -> list[str]:
    day, month = proposal.day, proposal.month
    when = f"for {day:%A} {day.day} {day:%B %Y}" if day and month else "for an average day"
    lines = [f"Plan {when}" + (f", in {proposal.currency}" if proposal.currency else "")]
    if month:
        lines.append(
            f"The month has spent {amount(month.spent)} of {amount(month.budget)}, "
            f"with {counted(month.days_left, 'day')} left."
        )
    return [*lines, printable(with_flags(proposal.goal))]


def _outlook(proposal: Proposal) -> list[str]:
    """Today against proposed, with the ratios in which targets are set, and how sure the gain is."""
    today, proposed, target = proposal.today, proposal.proposed, proposal.workings.goal.target
    hidden: dict[str, Any] = dict.fromkeys(proposal.workings.hidden)
    lines = [comparison_table(replace(today, **hidden), replace(proposed, **hidden))]
    if today.revenue and today.spend and proposed.spend and not hidden:
        before, after = today.revenue / today.spend, proposed.revenue / proposed.spend
        lines.append(f"The return goes from {amount(before)} to {amount(after)}.")
        if target and target.kind == ACOS:
            lines[-1] = f"The ACoS goes from {percent(1 / before, 1)} to {percent(1 / after, 1)}."
    if today.conversions and proposed.conversions:
        before, after = today.spend / today.conversions, proposed.spend / proposed.conversions
        lines.append(f"The cost per conversion goes from {amount(before)} to {amount(after)}.")
    for name in [*([target.maximises] if target else []), "profit"] if proposal.changes else ():
        if name not in hidden and name in proposal.intervals["change"]:
            low, high = proposal.intervals["change"][name]
            gain = getattr(proposed, name) - getattr(today, name)
            lines.append(f"The change in {name} is {gain:+,.2f} a day (80% interval: {low:+,.2f} to {high:+,.2f}).")
    return lines


def _changes(proposal: Proposal) -> list[str]:
    rows = []
    for change in proposal.changes[:_CHANGES_SHOWN]:
        new = f"{change.new:,f}"
        old = "unknown" if change.old is None else f"{change.old:,.{len(new.partition('.')[2])}f}"
        rows.append((change.keyword, old, new))
    return [format_table(("The changes that matter most", "bid", "new bid"), rows)] if rows else []


def _campaigns(proposal: Proposal) -> list[str]:
    rows = [
        (
            (plan.name or "(not named in the report)") + " (left alone)" * plan.left_alone,
            *(f"{figure:,.2f}" for figure in (plan.today.spend, plan.proposed.spend, plan.daily_budget)),
        )
        for plan in proposal.campaigns[:_CAMPAIGNS_SHOWN]
    ]
    more = len(proposal.campaigns) - len(rows)
    table = [format_table(("Campaign", "spend today", "proposed", "daily budget to set"), rows)] if rows else []
    return table + ([f"The review page and --json have the other {counted(more, 'campaign')}."] if more else [])
