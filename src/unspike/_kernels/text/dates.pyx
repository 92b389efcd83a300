"""Reads columns of dates and times, once Python has worked out where each shape has its fields.

A cell's shape is its text with every digit as 0.
"""

import numpy as np

from libc.math cimport NAN
from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.string cimport memcmp, memcpy

cpdef enum:
    LONGEST = 80  # bytes of a cell that are looked at

# The fields of a layout, each as where its digits start and stop.
FIELDS = ("year", "month", "quarter", "day", "hour", "minute", "second", "fraction", "zone_hour",
          "zone_minute")
cdef enum:
    YEAR, MONTH, QUARTER, DAY, HOUR, MINUTE, SECOND, FRACTION, ZONE_HOUR, ZONE_MINUTE, FIELD_COUNT

cdef enum:
    CENTURY_BEGINS = 69  # as in POSIX, 69 is 1969 and 68 is 2068
    SECONDS_IN_A_DAY = 86400

cdef int[13] DAYS_BEFORE = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365]


def shapes_of(const uint8_t[::1] data, const int64_t[::1] starts, const int64_t[::1] stops,
              Py_ssize_t most):
    """The distinct shapes, or none if there are over `most`; and which of them each cell has."""
    cdef int32_t[::1] which = np.empty(len(starts), np.int32)
    cdef uint8_t[LONGEST] shape, last
    cdef Py_ssize_t row, i, length, last_length = -1
    cdef const uint8_t* text
    cdef int32_t number = 0
    cdef dict numbers = {}
    for row in range(starts.shape[0]):
        text, length = &data[0] + starts[row], min(stops[row] - starts[row], LONGEST)
        for i in range(length):
            shape[i] = c'0' if <uint8_t> (text[i] - c'0') < 10 else text[i]
        if length != last_length or memcmp(shape, last, length):
            number = numbers.setdefault(shape[:length], len(numbers))
            if len(numbers) > most:
                return [], which.base
            memcpy(last, shape, length)
            last_length = length
        which[row] = number
    return list(numbers), which.base


def read_fields(const uint8_t[::1] data, const int64_t[::1] starts, const int32_t[::1] which,
                const int32_t[:, :, ::1] spans, const int64_t[:, ::1] traits):
    """Rows of years, months and days; and rows of the time of day and the zone's lead, in seconds.

    Each shape has `spans` for the FIELDS, and five `traits`: what the fraction is divided by, or 0
    to skip its cells; a month that is named, or 0; the hour at which its half of the day begins, or
    -1; the sign of its zone; and the seconds that summer time adds. A cell that is no time has NaN.
    """
    cdef int64_t[:, ::1] dates = np.ones((3, len(starts)), np.int64)
    cdef double[:, ::1] clock = np.zeros((2, len(starts)))
    cdef int64_t[FIELD_COUNT] fields
    cdef int64_t value, hour, lead
    cdef Py_ssize_t row, k, i
    cdef const uint8_t* text
    cdef const int32_t* own
    cdef const int64_t* trait
    with nogil:
        for row in range(starts.shape[0]):
            text = &data[0] + starts[row]
            own, trait = &spans[which[row], 0, 0], &traits[which[row], 0]
            clock[0, row] = NAN
            if not trait[0]:
                continue
            for k in range(FIELD_COUNT):
                value = 0
                for i in range(own[2 * k], own[2 * k + 1]):
                    value = 10 * value + (text[i] - c'0')
                fields[k] = value
            dates[0, row] = fields[YEAR]
            dates[1, row] = (3 * fields[QUARTER] - 2 if own[2 * QUARTER + 1]
                             else trait[1] or fields[MONTH])
            dates[2, row] = fields[DAY] if own[2 * DAY + 1] else 1
            hour, lead = fields[HOUR], 3600 * fields[ZONE_HOUR] + 60 * fields[ZONE_MINUTE]
            clock[1, row] = trait[3] * (lead + trait[4])
            if fields[SECOND] > 60 or (fields[MINUTE] > 59 and hour > 0):
                continue
            if (hour > 24 and own[2 * YEAR + 1]) or lead >= SECONDS_IN_A_DAY:
                continue
            hour = hour if trait[2] < 0 else hour % 12 + trait[2]
            clock[0, row] = ((3600 * hour + 60 * fields[MINUTE] + fields[SECOND])
                             + <double> fields[FRACTION] / trait[0])
    return dates.base, clock.base


def days_since_1970(const int64_t[:] years, const int64_t[:] months, const int64_t[:] days):
    """And which of the dates exist. A year below 100 is taken to lie from 1969 to 2068."""
    cdef int64_t[::1] out = np.zeros(len(years), np.int64)
    cdef uint8_t[::1] exists = np.zeros(len(years), np.uint8)
    cdef int64_t year, month, past
    cdef bint is_leap
    cdef Py_ssize_t row
    for row in range(years.shape[0]):
        year, month = years[row], months[row]
        if year < 100:
            year += 2000 if year < CENTURY_BEGINS else 1900
        if not 1 <= month <= 12:
            continue
        is_leap, past = year % 4 == 0 and (year % 100 != 0 or year % 400 == 0), year - 1
        out[row] = (365 * past + past // 4 - past // 100 + past // 400 - 719162  # the days to 1970
                    + DAYS_BEFORE[month - 1] + (is_leap and month > 2) + days[row] - 1)
        exists[row] = 1 <= days[row] <= (DAYS_BEFORE[month] - DAYS_BEFORE[month - 1]
                                         + (is_leap and month == 2))
    return out.base, exists.base.view(bool)
