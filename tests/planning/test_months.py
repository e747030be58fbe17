"""A day's share of a monthly budget. April 2026 has 30 days, and begins on a Wednesday."""

from datetime import date

import numpy as np
import pytest

from bidopt.planning.months import days_left, plan_month

EVEN = np.ones(7)
WEEKEND_AT_HALF = np.array([1, 1, 1, 1, 1, 0.5, 0.5]) * 7 / 6
PLANNED = 3000 - 20  # A fifth of a day's budget is kept back for the last day's luck.


def april(first, last, amount):
    return {date(2026, 4, day): amount for day in range(first, last + 1)}


def test_the_days_left_count_the_day_itself():
    assert [days_left(date(*day)) for day in ((2026, 4, 1), (2026, 4, 30), (2028, 2, 28))] == [30, 1, 2]


def test_a_slow_start_is_made_up():
    month = plan_month(3000, date(2026, 4, 11), april(1, 10, 50), EVEN, np.ones(20))
    assert (month.spent, month.days_estimated, month.days_left) == (500, 0, 20)
    assert month.day_budget == pytest.approx((PLANNED - 500) / 20)


def test_last_months_spend_does_not_count():
    month = plan_month(3000, date(2026, 4, 1), {date(2026, 3, 31): 900}, EVEN, np.ones(30))
    assert (month.spent, month.day_budget) == (0, pytest.approx(PLANNED / 30))


def test_a_quiet_weekday_gets_a_smaller_share():
    # From Saturday the 25th, the days left weigh 0.5, 0.5, 1, 1, 1 and 1.
    month = plan_month(3000, date(2026, 4, 25), april(1, 24, 100), WEEKEND_AT_HALF, np.roll(WEEKEND_AT_HALF, 2)[:6])
    assert month.day_budget == pytest.approx((PLANNED - 2400) * 0.5 / 5)


def test_days_without_a_report_are_estimated_by_weekday():
    month = plan_month(3000, date(2026, 4, 8), april(2, 3, 100) | april(6, 6, 100), WEEKEND_AT_HALF, np.ones(23))
    assert (month.spent, month.days_estimated) == (pytest.approx(5 * 100 + 2 * 50), 4)


def test_a_month_whose_days_vary_runs_ahead_and_eases_off():
    def day_budget(day, scatter):
        return plan_month(3000, date(2026, 4, day), april(1, day - 1, 100), EVEN, np.ones(31 - day), scatter).day_budget

    # At a scatter of 0.2 the last day gives up 35% of its share, and the one before it 0.65 of that.
    assert day_budget(29, 0.2) == pytest.approx((PLANNED - 2800) * 0.7725 / (0.7725 + 0.65))
    assert 1.02 < day_budget(2, 0.2) / day_budget(2, 0.0) < 1.04
    assert day_budget(30, 0.2) == pytest.approx(PLANNED - 2900)


def test_a_spent_month_has_nothing_left():
    assert plan_month(3000, date(2026, 4, 21), april(1, 20, 200), EVEN, np.ones(10)).day_budget == 0
