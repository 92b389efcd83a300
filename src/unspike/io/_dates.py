"""Parses dates and times, alone or in columns, as people and devices write them.

Cells that differ only in their digits have one shape. Each shape is parsed once, with its digits
as zeros, and the fields of all its cells are then read together.
"""

import functools
import re
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta, timezone
from typing import Any

import numpy as np
from numpy.typing import NDArray

import unspike._kernels.text.dates as kernel
from unspike._core.arrays import Flags, Floats
from unspike.io._cells import Cells

DAY = 86_400
EXCEL_DAYS_TO_1970 = 25_569
DAYS_TO_2100 = 47_482
YEARS = (1800, 2200)  # in which digits are taken for a date
_MOST_SHAPES = 2000  # every month, weekday and width of a number comes to fewer
_MOST_DECIMALS = 18  # that a 64-bit integer holds
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
# The patterns match shapes, in which every digit is 0. A ~ stands for any kind of space.
_SPACE = rb"(?:\s|\xc2\xa0|\xe2\x80\xaf)"
_TIME = (
    rb"(?<![0:])(?P<hour>0{1,4}):(?P<minute>00?)(?::(?P<second>00?))?(?:[.,:](?P<fraction>0{1,9}))?"
    rb"(?:~*(?P<half>[ap])\.?m\.?)?"
)
_COMPACT_TIME = rb"(?<=0{8}[T_ ])(?P<hour>00)(?P<minute>00)(?P<second>00)(?:\.(?P<fraction>0+))?"
_ZONE = (
    rb"~*(?P<zone>[a-z]{1,5})?~*(?:(?P<sign>[+-])(?P<zone_hour>00?)(?::?(?P<zone_minute>00))?)?"
    rb"(?:~+[a-z]{2,5}|~*[\[(].*[\])])?(?:~(?P<year>0000))?~*$"
)
_NAME = rb"(?P<name>%s)[a-z]*\.?" % "|".join(_MONTHS).encode()
_DAY = rb"(?P<day>00?)(?:st|nd|rd|th)?"
_YEAR = rb"(?P<year>0000|00)"
_DATES = (
    rb"(?P<year>0000)[-/.](?P<month>00?)[-/.](?P<day>00?)",
    rb"(?P<former>00?)(?P<mark>[-/.]) ?(?P<latter>00?)[-/.] ?" + _YEAR,
    _DAY + rb"[-/. ]*" + _NAME + rb"[-/, ]*" + _YEAR,
    _NAME + rb"[-/ ]*" + _DAY + rb"(?:[-/, ]+" + _YEAR + rb"|(?= +$))",
    rb"(?P<year>0000)[-/ ]" + _NAME + rb"(?:[-/ ](?P<day>00?))?",
    _NAME + rb"[-/ ]+(?P<year>0000)",
    rb"(?P<year>0000)[-/m](?P<month>00?)",
    rb"(?P<month>00?)[-/](?P<year>0000)",
    rb"(?P<year>0000)[- ]?q(?P<quarter>0)",
    rb"q(?P<quarter>0)[- ](?P<year>0000)",
    rb"(?P<year>0000)(?P<month>00)(?P<day>00)(?=[T_ ]+$)",
    "(?P<year>0000)\u5e74(?P<month>00?)\u6708(?P<day>00?)\u65e5".encode(),
)
_WEEKDAY = rb" *(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?"
_BEFORE_THE_TIME = rb"(?:[T/_,-]|~|at)*"
_LIKE_A_NUMBER = rb"[0.,e+ ]*"
_DATE_LIKE_A_NUMBER = rb" *(00?\. ?00?\. ?(00){1,2}|0000\.00\.00|0{8} 0{6}) *"
_SUMMER = re.compile(rb"[a-z]+dt|[cew]est|bst|mesz", re.I)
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


@dataclass(frozen=True)
class Times:
    """Each cell's wall time."""

    days: NDArray[np.int64]  # since 1970
    of_day: Floats  # s; NaN where a cell is no time
    ahead: Floats  # s: the wall time's lead on a steady clock
    layout: str  # a pattern for strftime
    dated: bool = True
    timed: bool = False
    zoned: bool = False
    may_be_minutes: bool = False  # the cells, like 12:30, could also be minutes and seconds
    order_in_doubt: bool = False  # that of day and month is a guess

    @property
    def known(self) -> Flags:
        return ~np.isnan(self.of_day)

    def take(self, rows: NDArray[Any]) -> "Times":
        return replace(self, days=self.days[rows], of_day=self.of_day[rows], ahead=self.ahead[rows])

    def on(self, dates: "Times") -> "Times":
        """These times of day, on those dates."""
        of_day = np.where(dates.known, self.of_day, np.nan)
        in_doubt = dates.order_in_doubt and not _runs_through_midnight(dates.days, of_day)
        return replace(self, days=dates.days, of_day=of_day, dated=True, order_in_doubt=in_doubt)

    def seconds(self, as_minutes: bool = False) -> Floats:
        """Since the first midnight. Without dates, a step back by most of a day is a new day."""
        known = self.known
        scale = 60 if as_minutes else 1
        seconds = self.of_day - self.ahead + self.ahead[known.argmax()]
        if self.dated:
            return seconds + DAY * (self.days - self.days[known.argmax()])
        steps = np.diff(seconds[known], prepend=seconds[known][:1])
        period = 3600 * scale if as_minutes or (self.of_day[known] < 3600).all() else DAY
        seconds[known] += period * np.cumsum(steps < -period / 2)
        return seconds / scale

    def first(self) -> datetime | time | None:
        """The first stamp, without its date if that is in doubt."""
        at = self.known.argmax()
        if not self.timed or self.of_day[at] >= DAY or (self.may_be_minutes and not self.dated):
            return None
        zone = timezone(timedelta(seconds=self.ahead[at])) if self.zoned else None
        since = timedelta(int(self.days[at]), float(self.of_day[at]))
        moment = datetime(1970, 1, 1, tzinfo=zone) + since
        return moment if self.dated and not self.order_in_doubt else moment.timetz()


@dataclass(frozen=True)
class _Shape:
    """A stamp with its digits as zeros, and where each of its fields is."""

    spans: dict[str, tuple[int, int]]
    text: bytes

    def __getitem__(self, field: str) -> bytes:
        return self.text[slice(*self.spans.get(field, (0, 0)))].lower()


@functools.cache
def _pattern(text: bytes) -> re.Pattern[bytes]:
    return re.compile(text.replace(b"~", _SPACE), re.I)


def _spans(match: re.Match[bytes]) -> dict[str, tuple[int, int]]:
    return {name: match.span(name) for name, text in match.groupdict().items() if text}


def _parse(text: bytes) -> _Shape | None:
    is_unlikely = (
        b"00" not in text or len(text) >= kernel.LONGEST or re.fullmatch(_LIKE_A_NUMBER, text)
    )
    if is_unlikely and not re.fullmatch(_DATE_LIKE_A_NUMBER, text):
        return None
    clock = _pattern(_TIME + _ZONE).search(text) or _pattern(_COMPACT_TIME + _ZONE).search(text)
    spans, rest = (_spans(clock), text[: clock.start()]) if clock else ({}, text.rstrip())
    if clock and not rest.strip():
        return _Shape(spans, text)
    for order in _DATES:
        if found := _pattern(_WEEKDAY + order + _BEFORE_THE_TIME).fullmatch(rest):
            spans = _spans(found) | spans
            break
    # A time after a date of an unknown form still counts as a time of day.
    return _Shape(spans, text) if "year" in spans or (clock and b"0" in rest) else None


def is_moment(cell: str) -> bool:
    return _parse(re.sub(rb"\d", b"0", cell.encode(errors="replace"))) is not None


def read_times(cells: Cells) -> Times | None:
    """None if no cell is a date or a time."""
    texts, which = kernel.shapes_of(cells.data, cells.starts, cells.stops, _MOST_SHAPES)
    if not any(shapes := [*map(_parse, texts)]):
        return None
    counts = np.bincount(which)
    parsed = {number: shape for number, shape in enumerate(shapes) if shape}
    usual = parsed[max(parsed, key=counts.__getitem__)]
    dated = "year" in usual.spans
    shapes = [shape if shape and ("year" in shape.spans) == dated else None for shape in shapes]
    fields, (of_day, ahead) = kernel.read_fields(cells.data, cells.starts, which, *_tables(shapes))
    unordered = np.array([bool(shape and shape["former"]) for shape in shapes])[which]
    days = np.zeros(len(cells), np.int64)
    order = ""
    doubt = False
    if dated:
        days, valid, order, doubt = _dates(fields, unordered, of_day, usual)
        of_day[~valid] = np.nan
    timed = any(shape["hour"] for shape in parsed.values())
    return Times(
        days,
        of_day,
        ahead,
        _layout(usual, order),
        dated=dated,
        timed=timed,
        zoned=bool(usual["sign"] or usual["zone"] in (b"z", b"utc", b"gmt")),
        may_be_minutes=timed and not (usual["second"] or usual["half"] or usual["fraction"]),
        order_in_doubt=doubt,
    )


def _tables(shapes: list[_Shape | None]) -> tuple[NDArray[np.int32], NDArray[np.int64]]:
    """The spans and traits by which the kernel reads each shape. It takes the day to come first."""
    spans = np.zeros((len(shapes), len(kernel.FIELDS), 2), np.int32)
    traits = np.zeros((len(shapes), 5), np.int64)
    for number, shape in enumerate(shapes):
        if shape is None:
            continue
        names = {"day": "former", "month": "latter"} if shape["former"] else {}
        if shape["fraction"] and not shape["second"]:  # as in 12:30.5
            names |= {"hour": "", "minute": "hour", "second": "minute"}
        places = {name: shape.spans.get(names.get(name, name), (0, 0)) for name in kernel.FIELDS}
        start, stop = places["fraction"]
        places["fraction"] = start, min(stop, start + _MOST_DECIMALS)
        digits = min(stop - start, _MOST_DECIMALS)
        if digits and shape.text[start - 1] == ord(":"):
            digits = max(digits, 3)  # after a colon it counts milliseconds, padded or not
        # A zone's name does not fix its offset (CST is in three places), but tells summer time.
        is_summer = not shape["sign"] and _SUMMER.fullmatch(shape["zone"])
        spans[number] = [*places.values()]
        traits[number] = (
            10**digits,
            _MONTHS.index(shape["name"].decode()) + 1 if shape["name"] else 0,
            {b"a": 0, b"p": 12}.get(shape["half"], -1),
            -1 if shape["sign"] == b"-" else 1,
            3600 if is_summer else 0,
        )
    return spans, traits


def calendar_days(year: Any, month: Any, day: Any) -> tuple[NDArray[np.int64], Flags]:
    """Days since 1970, and which of the dates exist."""
    parts = (np.asarray(own, np.int64) for own in np.broadcast_arrays(year, month, day))
    return kernel.days_since_1970(*parts)


def dates_in_numbers(values: Floats, serials: bool) -> Times | None:
    """Dates such as 20240305, or a spreadsheet's `serials`, which have no layout."""
    if not ((values > 0) & (values < 10**4 * YEARS[1])).all() or (values % 1).any():
        return None
    whole = values.astype(np.int64)
    zeros = np.zeros(len(values))
    layout = "%Y%m%d"
    days, real = calendar_days(whole // 10**4, whole // 100 % 100, whole % 100)
    if whole.min() < 10**4 * YEARS[0]:
        days = whole - EXCEL_DAYS_TO_1970
        layout = ""
        real = (days >= 0) & (days < DAYS_TO_2100) & serials
    return Times(days, zeros, zeros, layout) if real.all() else None


@dataclass(frozen=True)
class _Reading:
    """Of dates in one order, such as "dmy"."""

    order: str
    days: NDArray[np.int64]
    valid: Flags
    faults: tuple[int, int]  # dates that do not exist, and jumps
    distance: int  # days, from each date to the next

    @classmethod
    def of(cls, order: str, parts: tuple[Any, Any, Any], known: Flags) -> "_Reading":
        days, valid = calendar_days(*parts)
        steps = np.abs(np.diff(days[known & valid]))
        steps = steps[steps > 0]
        usual_step = np.sort(steps)[len(steps) // 4] if len(steps) else 0
        # Weekends, and months of unequal length, are no jumps.
        jumps = int(np.sum(steps > 1.2 * usual_step + 3))
        return cls(order, days, valid, (int(np.sum(known & ~valid)), jumps), int(steps.sum()))


def _dates(
    fields: NDArray[np.int64], unordered: Flags, of_day: Floats, usual: _Shape
) -> tuple[NDArray[np.int64], Flags, str, bool]:
    """Of 05/03/24's readings, the best has real dates, with few jumps, and those short.

    Returns its days, which of them exist, its order, and whether another reading is as good.
    """
    year, month, day = fields
    orders = {"dmy": (year, month, day)}
    if unordered.any() and usual["mark"] != b".":
        orders["mdy"] = year, np.where(unordered, day, month), np.where(unordered, month, day)
    if unordered.any() and len(usual["year"]) == 2 == len(usual["former"]):
        orders["ymd"] = np.where(unordered, day, year), month, np.where(unordered, year, day)
    if len(orders) == 1:
        return *calendar_days(year, month, day), "dmy", False
    readings = [_Reading.of(order, parts, ~np.isnan(of_day)) for order, parts in orders.items()]
    best = min(readings, key=lambda reading: (reading.faults, reading.distance))
    has_rival = any(
        other.faults == best.faults and (other.days != best.days).any() for other in readings
    )
    is_shown = _runs_through_midnight(best.days[best.valid], of_day[best.valid])
    return best.days, best.valid, best.order, has_rival and not is_shown


def _runs_through_midnight(days: NDArray[np.int64], of_day: Floats) -> bool:
    """Only that shows that the shortest reading of the dates is the right one."""
    known = ~np.isnan(of_day)
    steps = np.abs(np.diff(DAY * days[known] + of_day[known]))
    return bool(np.diff(days[known]).any() and steps.max() < DAY / 2)


def _layout(shape: _Shape, order: str) -> str:
    """What follows the seconds is left out. ISO's layout stands for those that strftime lacks."""
    if shape["quarter"] or (shape["fraction"] and not shape["second"]):
        return "%Y-%m-%d" if shape["year"] else "%H:%M:%S.%f"
    year = "%Y" if len(shape["year"]) == 4 else "%y"
    codes = {"year": year, "month": "%m", "day": "%d", "name": "%b", "minute": "%M", "second": "%S"}
    codes |= {"hour": "%H", "fraction": "%f"}
    if shape["former"]:
        by_letter = {"d": "%d", "m": "%m", "y": year}
        for name, letter in zip(("former", "latter", "year"), order, strict=True):
            codes[name] = by_letter[letter]
    parts = sorted((shape.spans[name], code) for name, code in codes.items() if shape[name])
    layout = ""
    (end, _), _ = parts[0]
    for (start, stop), code in parts:
        between = shape.text[end:start].decode(errors="ignore")
        layout += re.sub(r"[a-zA-SU-Z%]+", "", between) + code  # of letters, only ISO's T stays
        end = stop
    return layout
