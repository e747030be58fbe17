"""Time for the bidder: where it comes from, and which of the account's days it falls in."""

from __future__ import annotations

from collections.abc import Callable
from datetime import date, datetime, time, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from bidopt._text import shown
from bidopt.errors import InputError
from bidopt.serving._amounts import as_float

Clock = Callable[[], float | datetime]
_YEAR_9000 = 2.2e11


class ManualClock:
    """A clock that moves only when told to, for tests and simulations.

    `start` is POSIX seconds, a datetime with a time zone, or ISO 8601 text with a UTC offset.
    """

    def __init__(self, start: float | datetime | str) -> None:
        if isinstance(start, str):
            try:
                start = datetime.fromisoformat(start.replace("Z", "+00:00"))
            except ValueError:
                raise InputError(f"start must look like 2025-03-30T09:00+02:00; got {shown(start)}") from None
        self.now = to_seconds("start", start)

    def __call__(self) -> float:
        return self.now

    def advance(self, seconds: float) -> None:
        self.now += seconds


def to_seconds(name: str, moment: object) -> float:
    is_aware = isinstance(moment, datetime) and moment.utcoffset() is not None
    seconds = moment.timestamp() if isinstance(moment, datetime) and is_aware else as_float(moment)
    if not 0 <= seconds < _YEAR_9000:
        raise InputError(
            f"{name} must be seconds since 1970, or a date and time with a UTC offset; got {shown(moment)}"
        )
    return seconds


def find_zone(zone: str | tzinfo) -> tzinfo:
    if isinstance(zone, tzinfo):
        return zone
    if zone == "UTC":
        return timezone.utc  # needs no time zone database
    try:
        return ZoneInfo(zone)
    except (ZoneInfoNotFoundError, ValueError, TypeError, OSError):
        raise InputError(
            f"timezone must be an IANA name such as 'Europe/Istanbul', or a tzinfo; got {shown(zone)} "
            f"(a system with no time zone database needs `pip install tzdata`)"
        ) from None


def day_bounds(day: date, zone: tzinfo) -> tuple[float, float]:
    """When a local day starts and ends. A midnight that the clocks skip counts as the moment they jump."""
    start, end = (datetime.combine(day + timedelta(days), time(), zone).timestamp() for days in (0, 1))
    return start, end


def day_at(now: float, zone: tzinfo) -> tuple[date, float, float]:
    """The local day that holds `now`, with its start and end."""
    day = datetime.fromtimestamp(now, zone).date()
    if now >= day_bounds(day, zone)[1]:  # the clocks went back across midnight: a day that has ended stays ended
        day += timedelta(1)
    return day, *day_bounds(day, zone)
