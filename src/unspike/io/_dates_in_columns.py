"""A date that is spread over columns of numbers: the year, the month, and perhaps day and hour."""

import numpy as np

from unspike._core.arrays import Floats
from unspike.io._dates import DAY, YEARS, Times, calendar_days
from unspike.io._table import Table

# Each part's pattern for strftime, its heading, and its range.
_PARTS = (
    ("%m", "month", 1, 12),
    ("%d", "day", 1, 31),
    ("%H", "hour", 0, 23),
    ("%M", "minute", 0, 59),
)


def are_years(values: Floats) -> bool:
    return bool(((values >= YEARS[0]) & (values < YEARS[1]) & (values % 1 == 0)).all())


def date_in_parts(table: Table, columns: list[int]) -> tuple[Times, dict[int, str | None]] | None:
    """The times, and each part's pattern; if some of those columns give each row its own time.

    A part is known by its heading, or else by standing next after the last, with values in range.
    """
    headed = {table.headings[i].casefold(): i for i in columns}
    numbers = {i: table[i].rough_numbers() for i in columns}
    with np.errstate(invalid="ignore"):
        years = [i for i in columns if are_years(numbers[i])]
    if not years:
        return None
    column = headed["year"] if headed.get("year") in years else years[0]
    layouts: dict[int, str | None] = {column: "%Y"}
    fields = [numbers[column], *(np.full(len(table), low) for _, _, low, _ in _PARTS)]
    for place, (pattern, heading, low, high) in enumerate(_PARTS, 1):
        column = headed.get(heading, column + 1)
        if column not in numbers or not np.isin(numbers[column], range(low, high + 1)).all():
            return None
        # Quarters and weekdays are in range too, but never reach its end.
        rolls_over = np.ptp(fields[place - 1]) > 0
        if heading not in headed and rolls_over and numbers[column].max() < 0.9 * high:
            return None
        fields[place] = numbers[column]
        layouts[column] = pattern
        year, month, day, hour, minute = (field.astype(np.int64) for field in fields)
        days, real = calendar_days(year, month, day)
        of_day = 3600.0 * hour + 60 * minute
        if real.all() and len(np.unique(days * DAY + of_day)) == len(table):
            return Times(days, of_day, np.zeros(len(table)), layout=""), layouts
    return None
