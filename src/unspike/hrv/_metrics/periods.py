"""Named segments of a recording, in seconds or in clock time."""

import numbers
import re
from collections.abc import Mapping
from datetime import datetime, time, timedelta, timezone
from typing import Any, TypeAlias

from unspike._core.checks import number
from unspike._core.errors import ArgumentError
from unspike.io._dates import parse_moment

Moment: TypeAlias = float | str | time | datetime
Periods: TypeAlias = Mapping[str, tuple[Moment, Moment]]

_DAY = 86_400
_ANY_DATE = datetime(2000, 1, 1)


def parsed(periods: Periods) -> dict[str, tuple[Any, Any]]:
    """Each end as seconds, a time or a date and time."""
    if not isinstance(periods, Mapping):
        raise TypeError("periods must map each name to a start and a stop")
    found = {}
    for name, ends in periods.items():
        if (
            not isinstance(name, str)
            or isinstance(ends, str)
            or not hasattr(ends, "__len__")
            or len(ends) != 2
        ):
            raise ArgumentError("periods", f"must give {name!r} a name as text, a start and a stop")
        found[name] = _moment(name, ends[0]), _moment(name, ends[1])
    return found


def _moment(name: str, value: Any) -> float | time | datetime:
    if isinstance(value, time | datetime):
        return value
    if isinstance(value, numbers.Real):
        return number(f"an end of the period {name!r}", value)
    if isinstance(value, str) and re.fullmatch(r"[+-]?\d+(\.\d*)?", value.strip()):
        return _moment(name, float(value))
    if not isinstance(value, str) or (moment := parse_moment(value)) is None:
        raise ArgumentError(
            "periods",
            f"gives {name!r} the end {value!r}",
            "use seconds, a time such as 23:30, or a date and time such as 2024-03-09 23:30",
        )
    return moment


def in_seconds(periods: Periods, origin: datetime | time | None) -> dict[str, tuple[float, float]]:
    """From `origin`, when the recording began. A time of day is the first that ends after that."""
    found = {}
    for name, (first, last) in parsed(periods).items():
        start, stop = (_since(origin, end, name) for end in (first, last))
        if isinstance(last, time):
            stop = start + (stop - start) % _DAY
        elif isinstance(first, time):
            start = stop - (stop - start) % _DAY
        if isinstance(first, time) and isinstance(last, time):
            days = -(-stop // _DAY) - 1
            start, stop = start - days * _DAY, stop - days * _DAY
        if stop <= start:
            raise ArgumentError(
                "periods",
                f"makes {name!r} stop no later than it starts",
                "give its start first, and then its stop",
            )
        found[name] = start, stop
    return found


def _since(origin: datetime | time | None, moment: float | time | datetime, name: str) -> float:
    if not isinstance(moment, time | datetime):
        return moment

    def refusal(why: str, remedy: str = "give it in seconds") -> ArgumentError:
        return ArgumentError("periods", f"gives {name!r} in clock time, but {why}", remedy)

    if origin is None:
        raise refusal("the recording has no start time")
    if isinstance(origin, time):
        if isinstance(moment, datetime):
            raise refusal("the recording's date is not known", "give only the time of day")
        origin = datetime.combine(_ANY_DATE, origin)
    if moment.tzinfo is None and origin.tzinfo is timezone.utc:
        raise refusal("the recording's clock is UTC", "add your offset, as in 23:30+02:00, or Z")
    if moment.tzinfo is not None and origin.tzinfo is None:
        raise refusal("the recording's zone is not known", "leave out the offset")
    if isinstance(moment, time):
        moment = datetime.combine(origin.date(), moment)
    return (moment.replace(tzinfo=moment.tzinfo or origin.tzinfo) - origin) / timedelta(seconds=1)
