"""A day's share of a monthly budget."""

import calendar
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np

from bidopt._base.checks import Floats

# No later run can correct the last day's luck, which is about a quarter of its spend. Going over is worse than falling
# short, so the plan keeps back this share of an average day's budget: 0.7% of the month.
_KEPT_BACK = 0.2
# For the same reason, and because a step cannot make up for several slow days at the very end, the month runs a little
# ahead and eases off. The last day gives up this many standard deviations of a day's spend, up to a limit, and each day
# before it this share of what the next one does. That puts the month about one day ahead.
_EASING, _MOST_EASING, _FADING = 1.75, 0.4, 0.65


@dataclass(frozen=True)
class Month:
    """Where a monthly budget stands on the morning of the day that is planned.

    Attributes
    ----------
    budget
        The budget of the calendar month.
    spent
        The spend on the month's earlier days, with an estimate for those that no report covers.
    days_estimated
        How many of those days no report covers.
    days_left
        The days to come, counting the one that is planned.
    day_budget
        That day's share of what is left.
    """

    budget: float
    spent: float
    days_estimated: int
    days_left: int
    day_budget: float


def days_left(day: date) -> int:
    """The days from this one to the end of its month, both counted."""
    return calendar.monthrange(day.year, day.month)[1] - day.day + 1


def plan_month(
    budget: float, day: date, spend: Mapping[date, float], weekdays: Floats, levels: Floats, scatter: float = 0.0
) -> Month:
    """Share what is left of a month's budget among its days, so that the same bids could stand until near its end.

    `spend` has the days that reports cover, and is not empty. `weekdays` has the traffic of each day of the week
    from Monday, and `levels` the traffic that is expected on each day from `day` to the end of the month. `scatter` is
    the standard deviation of the logarithm of a day's spend.
    """
    earlier = np.arange(day.replace(day=1).toordinal(), day.toordinal())
    known, amounts = np.array([(when.toordinal(), spend[when]) for when in sorted(spend)]).T
    # A day that no report covers is taken to be like the known days on either side, apart from its weekday.
    usual = amounts / weekdays[(known.astype(int) - 1) % 7]
    spent = float(np.interp(earlier, known, usual) @ weekdays[(earlier - 1) % 7])
    left = max(budget * (1 - _KEPT_BACK / (len(earlier) + len(levels))) - spent, 0.0)
    estimated = int(np.count_nonzero(~np.isin(earlier, known)))
    levels = levels * (1 - min(_EASING * scatter, _MOST_EASING) * _FADING ** np.arange(len(levels))[::-1])
    return Month(budget, spent, estimated, len(levels), float(left * levels[0] / levels.sum()))
