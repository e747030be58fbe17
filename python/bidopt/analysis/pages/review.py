"""The review page: what a proposal would change, why, and what it should bring.

The page is made from a `Review`, which is plain data. The figures at its top are in the HTML itself. Its scripts draw
the budget curve and the table of changes, a page of rows at a time, and put the download together.
"""

from __future__ import annotations

import dataclasses
import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from bidopt._base.checks import Floats
from bidopt._base.text import printable
from bidopt.account.history.runs import TrackedRun
from bidopt.analysis.pages import evidence
from bidopt.analysis.pages.drawing import decimals, number
from bidopt.analysis.pages.rendering import packed, render
from bidopt.analysis.pages.sheet_pieces import Pieces
from bidopt.planning.outcomes import DayTotals

_SCRIPTS = ("common.js", "chart.js", "budget.js", "keyword.js", "download.js", "changes.js")
_FIGURES = {
    "spend": "Spend",
    "clicks": "Clicks",
    "conversions": "Conversions",
    "cost_per_conversion": "Cost per conversion",
    "revenue": "Revenue",
    "return": "Return on spend",
    "profit": "Profit",
}
_UNKNOWN = "–"


@dataclass(frozen=True)
class Changes:
    """The table of changes. Each field has an entry for each change, and a number is NaN where it is unknown.

    `old` is the standing bid, which is a guess from the price paid where `old_is_guess`, and `new` is 0 for a pause.
    `clicks` and `conversions` are those observed. `value`, from `low` to `high`, is what a click is worth. `spend` and
    `profit` are what the change adds to the day's.
    """

    keyword: Sequence[str]
    match: Sequence[str]
    ad_group: Sequence[str]
    campaign: Sequence[str]
    why: Sequence[str]
    old: Floats
    old_is_guess: Sequence[bool]
    new: Floats
    clicks: Floats
    conversions: Floats
    value: Floats
    low: Floats
    high: Floats
    spend: Floats
    profit: Floats


class LimitRoom(NamedTuple):
    """A budget or a target that leaving out changes can break.

    `breach` says so, as the end of a sentence. The whole sheet leaves this much `room` under it, in money a day, and
    each of its `changes` has `used` some.
    """

    breach: str
    room: float
    changes: list[int]
    used: Floats


class SheetFile(NamedTuple):
    """One file of the sheet, and the index of the change in each of its rows."""

    name: str
    changes: list[int]
    pieces: Pieces


class CampaignRow(NamedTuple):
    """One campaign's figures, and the daily budget to set for it on the platform."""

    name: str
    today: DayTotals
    proposed: DayTotals
    daily_budget: float
    left_alone: bool


@dataclass(frozen=True)
class Review:
    """All that the page shows. Fields that `Proposal` also has mean the same here.

    `summary` has sentences on the goal, and `warnings` each warning's text and whether it is serious. `curve` has a
    rising "budget", and the day's figures by name at each. `curves` is what `evidence.keyword_curves` returns.
    """

    day: date | None
    currency: str | None
    limits: Sequence[LimitRoom]
    summary: Sequence[str]
    today: DayTotals
    proposed: DayTotals
    intervals: Mapping[str, Mapping[str, tuple[float, float]]]
    next_week: Mapping[str, tuple[float, float]]
    warnings: Sequence[tuple[str, bool]]
    curve: Mapping[str, Floats]
    changes: Changes
    curves: Floats
    format: str
    sheet: Sequence[SheetFile]
    campaigns: Sequence[CampaignRow] = ()
    track_record: Sequence[TrackedRun] = ()
    notes: Sequence[str] = ()
    measured: Sequence[str] = ()
    assumed: Sequence[str] = ()


def render_review(review: Review) -> bytes:
    """Return the page."""
    day = review.day and f" for {review.day:%A} {review.day.day} {review.day:%B %Y}"
    return render(
        "review",
        "platforms",
        _SCRIPTS,
        title=f"Proposed bids{day or ''}",
        review=review,
        figures=list(_figure_rows(review)),
        known=_known,
        data=_script_data(review),
    )


def _places(amount: float) -> int:
    """Two decimals, or none from 1,000 up, as in the scripts. An amount under a tenth gets more."""
    return 0 if abs(amount) >= 999.995 else max(decimals(amount, 2), 2)


def _known(amount: float | None, places: int | None = None, *, signed: bool = False) -> str:
    """Format a number that may be unknown."""
    if amount is None or not math.isfinite(amount):
        return _UNKNOWN
    text = number(amount, _places(amount) if places is None else places)
    return "+" + text if signed and amount > 0 and text.strip("0.") else text.replace("-", "−")


def _figures(totals: DayTotals) -> dict[str, float | None]:
    """A day's figures by name, with the two ratios. None is unknown."""
    figures = dataclasses.asdict(totals)
    figures["cost_per_conversion"] = totals.spend / totals.conversions if totals.conversions else None
    figures["return"] = totals.revenue / totals.spend if totals.spend else None
    return {name: None if value is None or not math.isfinite(value) else value for name, value in figures.items()}


def _figure_rows(review: Review) -> Iterator[dict[str, Any]]:
    """Today against proposed: for each figure, the text of three cells and of their intervals."""
    today, proposed = _figures(review.today), _figures(review.proposed)
    for name, label in _FIGURES.items():
        before, after = today[name], proposed[name]
        places = _places(max(abs(before or 0), abs(after or 0)))
        # The change is that of the rounded figures, so that a row adds up.
        change = None if before is None or after is None else round(after, places) - round(before, places)
        unit, cells = "×" if name == "return" else "", []
        for side, value in (("today", before), ("proposed", after), ("change", change)):
            ends = () if value is None else review.intervals.get(side, {}).get(name, ())
            middle, *texts = (_known(each, places, signed=side == "change") for each in (value, *ends))
            cells.append({"middle": middle + unit * (value is not None), "ends": texts})
        low, high = review.intervals.get("change", {}).get(name, (0, 0))
        verdict = "" if name != "profit" else "better" if low > 0 else "worse" if high < 0 else ""
        yield {"name": name, "label": label, "cells": cells, "verdict": verdict}


def _listed(column: Any, digits: int = 6) -> list[Any]:
    """Make a column fit for JSON: text printable, numbers cut to `digits`, and None for NaN."""
    if isinstance(column, np.ndarray):
        return [float(f"{value:.{digits}g}") if math.isfinite(value) else None for value in column.tolist()]
    return [printable(value) if isinstance(value, str) else value for value in column]


def _script_data(review: Review) -> dict[str, Any]:
    changes = {
        name: _listed(column, 12 if name in ("old", "new") else 6) for name, column in vars(review.changes).items()
    }
    # Clearing the last 10 of a number's 23 bits keeps four digits, more than a picture shows, and packs far smaller.
    curves = review.curves.astype("<f4").view("<u4") + np.uint32(1 << 9) & np.uint32(0xFFFFFC00)
    return {
        "limits": [
            {"breach": printable(breach), "room": room, "changes": indexes, "used": _listed(used, 9)}
            for breach, room, indexes, used in review.limits
        ],
        "today": _figures(review.today),
        "proposed": _figures(review.proposed),
        "curve": {name: _listed(values, 9) for name, values in review.curve.items() if np.isfinite(values).all()},
        "changes": changes,
        "curves": {
            "series": evidence.SERIES,
            "points": evidence.POINTS,
            "packed": packed(curves.astype("<u4").tobytes()),
        },
        "sheet": [
            {"name": name, "changes": indexes, "packed": packed(json.dumps(vars(pieces)).encode())}
            for name, indexes, pieces in review.sheet
        ],
    }
