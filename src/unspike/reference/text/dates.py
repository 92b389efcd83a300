"""The fields of one date or time, and the calendar."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray


def shape_of(cell: bytes) -> bytes:
    return re.sub(rb"\d", b"0", cell[:80])


def date_fields(cell: bytes, spans: NDArray, traits: NDArray) -> tuple[float, ...]:
    """The year, month and day, the time of day and the zone's lead, by the kernel's tables."""
    divisor, named_month, half, sign, summer = traits
    found: list[Any] = [int(cell[start:stop]) if stop else None for start, stop in spans]
    year, month, quarter, day = found[:4]
    hour, minute, second, fraction, zone_hour, zone_minute = (own or 0 for own in found[4:])
    month = 3 * quarter - 2 if quarter is not None else named_month or month or 0
    lead = 3600 * zone_hour + 60 * zone_minute
    is_wrong = second > 60 or (minute > 59 and hour > 0) or (hour > 24 and year is not None)
    hour = hour if half < 0 else hour % 12 + half
    of_day = 3600 * hour + 60 * minute + second + fraction / divisor
    of_day = np.nan if is_wrong or lead >= 86_400 else of_day
    return year or 0, month, 1 if day is None else day, of_day, sign * (lead + summer)


def days_since_1970(year: NDArray, month: NDArray, day: NDArray) -> tuple[NDArray, NDArray]:
    year = np.where(year < 100, year + np.where(year < 69, 2000, 1900), year)
    months = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
    first, following = (m.astype("datetime64[D]").astype(np.int64) for m in (months, months + 1))
    days, is_month = first + day - 1, (month >= 1) & (month <= 12)
    return days * is_month, is_month & (day >= 1) & (days < following)
