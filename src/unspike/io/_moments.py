"""Single points in time: a time of day, or a date and time."""

import re
from datetime import date, datetime, time, timedelta, timezone

_MOMENT = re.compile(
    r"(?:(?P<date>\d{4}-\d\d-\d\d)[ T_]+)?(?P<hours>\d\d?):(?P<minutes>\d\d)"
    r"(?::(?P<seconds>\d\d(?:[.,]\d+)?))?\s*(?P<half>[ap]m)?\s*(?P<zone>Z|UTC|[+-]\d\d(?::?\d\d)?)?",
    re.I | re.A,
)
_UNIX_SECONDS = (1e9, 4.1e9)  # the years 2001 to 2099; a smaller stamp counts from something else
_ANY_DATE = date(2000, 1, 2)


def parse_moment(text: str) -> datetime | time | None:
    """Hours come first, and a date is in ISO's order. None if it is neither."""
    if not (match := _MOMENT.fullmatch(text.strip())):
        return None
    day, hours, minutes, seconds, half, zone = match.groups()
    hour = int(hours)
    if half:
        hour = hour % 12 + (12 if half.lower() == "pm" else 0)
    try:
        offset = None if zone is None else timezone.utc
        if zone and zone[0] in "+-":
            digits = zone[1:].replace(":", "").ljust(4, "0")
            lead = timedelta(hours=int(digits[:2]), minutes=int(digits[2:]))
            offset = timezone(-lead if zone[0] == "-" else lead)
        second, fraction = divmod(float((seconds or "0").replace(",", ".")), 1)
        moment = time(hour, int(minutes), int(second), min(round(1e6 * fraction), 999_999), offset)
        return datetime.combine(date.fromisoformat(day), moment) if day else moment
    except ValueError:
        return None


def from_unix(seconds: float) -> datetime | None:
    if not _UNIX_SECONDS[0] < seconds < _UNIX_SECONDS[1]:
        return None
    return datetime.fromtimestamp(seconds, timezone.utc)


def later(moment: datetime | time | None, seconds: float) -> datetime | time | None:
    """None if that is beyond the calendar."""
    try:
        if isinstance(moment, time):
            return (datetime.combine(_ANY_DATE, moment) + timedelta(seconds=seconds)).timetz()
        return moment and moment + timedelta(seconds=seconds)
    except (OverflowError, ValueError):
        return None
