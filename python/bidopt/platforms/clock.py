"""Durations, and where a moment falls in the budget's period."""

import re
from dataclasses import dataclass
from datetime import datetime, time, timedelta, tzinfo

from bidopt._text import shown
from bidopt.errors import InputError
from bidopt.platforms.auction_log import parse_time

DAY = 86_400.0
_UNITS = {"d": DAY, "h": 3600.0, "m": 60.0, "s": 1.0}
_PART = re.compile(r"([0-9]{1,9}(?:\.[0-9]*)?|\.[0-9]+) ?(d|days?|h|hours?|m|min|minutes?|s) ?")


def seconds(duration: str | timedelta, flag: str) -> float:
    """The length of a duration such as "1h", "90m" or "1h30m"."""
    if isinstance(duration, timedelta) and duration >= timedelta(0):
        return duration.total_seconds()
    if isinstance(duration, str) and duration and (duration == "0" or not _PART.sub("", duration)):
        return sum(float(number) * _UNITS[unit[0]] for number, unit in _PART.findall(duration))
    raise InputError(f"{flag} must be a duration with its unit, such as 1h or 30m, not {shown(duration)}")


@dataclass(frozen=True)
class Clock:
    """`start` and `now` are seconds since 1970. `day` is this day's length, which a change of clocks alters."""

    start: float
    now: float
    day: float

    def elapsed(self, moment: float) -> float:
        """Days since the period began."""
        return (moment - self.start) / self.day


def read_clock(
    as_of: str | datetime | None, start: str | datetime | None, zone: tzinfo | None, horizon: float
) -> Clock:
    """Place `as_of` in the period that begins at `start`, or at the last midnight of the account's zone."""
    try:
        now = datetime.now(zone) if as_of is None else _moment(as_of, zone, "--as-of")
        if start is not None:
            clock = Clock(_moment(start, zone or now.tzinfo, "--start").timestamp(), now.timestamp(), DAY)
        elif horizon > 1:
            raise InputError(f"the policy covers {horizon:g} days; pass --start, the time at which they began")
        else:
            midnight = now.replace(hour=0, minute=0, second=0, microsecond=0, fold=0)
            begin, end = midnight.timestamp(), (midnight + timedelta(days=1)).timestamp()
            clock = Clock(begin, now.timestamp(), end - begin)
    except InputError:
        raise
    except (OverflowError, OSError, ValueError):
        raise InputError("--as-of or --start is out of range") from None
    if not 0 <= clock.elapsed(clock.now) < horizon:
        raise InputError(
            f"--as-of is {clock.elapsed(clock.now):.4g} days after the budget's start, outside the {horizon:g} that "
            "the policy covers; check --start"
        )
    return clock


def _moment(given: str | datetime, zone: tzinfo | None, flag: str) -> datetime:
    """A time in the account's zone. Without a zone it keeps its own offset, or is this computer's local time."""
    moment = given if isinstance(given, datetime) else None
    if isinstance(given, str):
        moment = parse_time(given)
        if match := re.fullmatch(r"([01]?[0-9]|2[0-3]):([0-5][0-9])(?::([0-5][0-9]))?", given):
            moment = datetime.combine(datetime.now(zone).date(), time(int(match[1]), int(match[2]), int(match[3] or 0)))
    if moment is None:
        raise InputError(f"{flag} must be a time such as 14:30 or 2026-01-05T14:30+01:00, not {shown(given)}")
    if zone is None:
        return moment
    return moment.astimezone(zone) if moment.tzinfo else moment.replace(tzinfo=zone)
