"""What `optimize` returns."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING, Any

from bidopt._base.checks import Floats
from bidopt._base.files import FilePath
from bidopt.account.changes import BidChange
from bidopt.account.history.runs import TrackedRun
from bidopt.account.observations import Observations
from bidopt.errors import InputError
from bidopt.learning.beliefs import Beliefs
from bidopt.planning.allocation import Indexes
from bidopt.planning.bid_plan import BidPlan
from bidopt.planning.goals import Goal
from bidopt.planning.months import Month
from bidopt.planning.outcomes import DayTotals
from bidopt.platforms.workflows.optimizing.reasons import explain_changes
from bidopt.platforms.workflows.sheets.movement import Movement
from bidopt.platforms.workflows.sheets.uploads import find_format, identifiable, save_sheet
from bidopt.platforms.workflows.sheets.warnings import SheetWarning

if TYPE_CHECKING:
    from bidopt.platforms.workflows.optimizing.forecasts import Forecast

_CURVE_POINTS = 100


@dataclass(frozen=True)
class CampaignPlan:
    """One campaign's part of a proposal.

    Attributes
    ----------
    name : str
        Its name, or its id. It is empty if the exports have neither.
    today, proposed : DayTotals
        What it is expected to bring in a day, at today's bids and at the proposed ones.
    daily_budget : float
        The daily budget to give it on the platform, as a backstop.
    left_alone : bool
        Whether `campaigns` said not to change its bids.
    """

    name: str
    today: DayTotals
    proposed: DayTotals
    daily_budget: float
    left_alone: bool


@dataclass(frozen=True, eq=False)
class Workings:
    """What a proposal was worked out from, for the review page. Arrays have an entry for each keyword.

    `indexes` has the keyword of each change. `values_known` is False where revenue and profit rest on a stand-in, such
    as a target cost per conversion.
    """

    observations: Observations
    beliefs: Beliefs
    forecast: Forecast
    indexes: Indexes
    plan: BidPlan
    goal: Goal
    values_known: bool

    @property
    def after(self) -> Floats:
        """The proposed bids."""
        return self.plan.bids

    @property
    def worth(self) -> Floats:
        """What a click is worth to the goal."""
        return self.plan.worth

    @property
    def hidden(self) -> tuple[str, ...]:
        """The figures that rest on a stand-in, and so would only mislead a reader."""
        return () if self.values_known else ("revenue", "profit")

    @cached_property
    def reasons(self) -> list[str]:
        """One sentence for each change that says why it is made."""
        return explain_changes(self.indexes, self.plan, self.forecast, self.observations)

    def curve(self) -> dict[str, Floats]:
        """The `spend`, `clicks`, `conversions`, `revenue` and `profit` of the best bids at each daily budget.

        Each is taken to be served the same share of its traffic as the proposed bids are.
        """
        beliefs = self.beliefs
        figures = {"conversions": beliefs.conversion_rate, "revenue": beliefs.revenue, "profit": beliefs.value}
        curve = self.plan.at_other_budgets({name: figure.mean for name, figure in figures.items()}, _CURVE_POINTS)
        curve["profit"] -= curve["spend"]
        return {name: self.forecast.served[1] * figure for name, figure in curve.items()}


@dataclass(frozen=True, eq=False, repr=False)
class Proposal:
    """The bids to hold for a day, what they are expected to bring, and how sure that is.

    Attributes
    ----------
    changes : tuple of BidChange
        The bids to change, the most valuable first.
    today, proposed : DayTotals
        The `spend`, `clicks`, `conversions`, `revenue` and `profit` that are expected at today's bids and at the
        proposed ones: on an average day or, with a monthly budget, on `day`. If the reports show that the platform
        cuts busy days short, or are of too few days to rule it out, both allow for days that stop at `budget`.
    intervals : dict
        For "today", "proposed" and the "change" between them, an 80% interval of each of those figures and of
        "cost_per_conversion" and "return". They show how well the expected figures are known. One day's luck adds more.
    next_week : dict
        An 80% interval of what each of the five figures will really average over seven days at the proposed bids.
    rises, falls, stops : Movement
        How many `keywords` move each way, and their `spend_share` of today's spend.
    warnings : list of str
        Reasons to look twice before uploading. Each also has a `name`, and says whether it is `serious`.
    goal : str
        What the bids aim for, and what holds them back.
    binding : str
        What holds them back: "budget", "target", "step" (`max_step`), or "none" if more spend would not pay.
    day : datetime.date or None
        The day that is planned, if the reports have dates.
    budget : float or None
        That day's budget.
    month : Month or None
        With a monthly budget: its `budget`, what is `spent`, the `days_estimated` in that figure, and the `days_left`.
    campaigns : tuple of CampaignPlan
        Each campaign's `name`, its figures `today` and `proposed`, and the `daily_budget` to set on the platform.
    currency : str or None
        The currency of every amount, if it is known.
    format : str
        The format in which `save` writes the sheet by default.
    read, notes, measured, assumed : list of str
        Sentences on what was read, on what was left as it is, on what rests on data, and on what does not.
    track_record : list of TrackedRun
        With a history, what each earlier run predicted and what happened.
    workings : Workings
        What the review page is drawn from. It is not part of the supported interface.
    """

    changes: tuple[BidChange, ...]
    today: DayTotals
    proposed: DayTotals
    intervals: dict[str, dict[str, tuple[float, float]]]
    next_week: dict[str, tuple[float, float]]
    rises: Movement
    falls: Movement
    stops: Movement
    warnings: list[SheetWarning]
    goal: str
    binding: str
    day: date | None
    budget: float | None
    month: Month | None
    campaigns: tuple[CampaignPlan, ...]
    currency: str | None
    format: str
    read: list[str]
    notes: list[str]
    measured: list[str]
    assumed: list[str]
    track_record: list[TrackedRun]
    workings: Workings

    def __repr__(self) -> str:
        names = [warning.name for warning in self.warnings]
        return f"Proposal({len(self.changes)} changes, today={self.today}, proposed={self.proposed}, warnings={names})"

    def save(self, path: FilePath, format: str | None = None) -> list[str]:
        """Write the sheet to upload.

        Parameters
        ----------
        path
            The file to write. Its extension must suit the format.
        format
            "google-editor", "google-api", "microsoft", "amazon" or "table". By default it is `self.format`.

        Returns
        -------
        list of str
            The files written. Google API requests past 10,000 operations go to `name-2.json`, and so on.

        Raises
        ------
        InputError
            If the extension contradicts the format, or the format cannot identify every changed keyword.
        """
        return save_sheet(path, self.changes, self._checked(format))

    def write_review(self, path: FilePath, format: str | None = None) -> None:
        """Write the review page: one HTML file that works offline, and shows why each bid changes.

        Parameters
        ----------
        path
            The file to write, such as "review.html".
        format
            The format of the sheet that the page can download. By default it is `self.format`.
        """
        from bidopt.platforms.workflows.reviewing import write_review

        write_review(self, path, self._checked(format))

    def _checked(self, format: str | None) -> str:
        format = self.format if format is None else format
        find_format(format)
        if self.changes and not identifiable([change.record for change in self.changes], format, []).all():
            raise InputError(
                f"a sheet in the `format` {format} would lack some of the changes, so it would not do what the "
                "proposal says. Pass `format` to `optimize`, which then plans with those keywords left as they are"
            )
        return format


def prediction_of(proposal: Proposal) -> dict[str, Any]:
    """Return what a history keeps of a proposal for the track record: its figures, and those of "today"."""
    return asdict(proposal.proposed) | {"today": asdict(proposal.today)}
