"""Numbers as people write them, and as unspike writes them."""

from cpython.conversion cimport PyOS_double_to_string
from cpython.mem cimport PyMem_Free
from libc.math cimport INFINITY, NAN, fabs, frexp, rint, signbit
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcpy, strcmp, strlen

import numpy as np


cdef extern from "Python.h":
    enum:
        Py_DTSF_ADD_DOT_0
    # Unlike strtod, it does not depend on the locale.
    double PyOS_string_to_double(const char* text, char** end, void* overflow) except? -1.0


# What a cell shows of its column's decimal mark. In the two doubtful forms, as in 1.114 and 1,114,
# the mark may group thousands instead; their value is given as if it began decimals.
cpdef enum:
    MISSING
    WHOLE
    POINT
    COMMA
    DOUBTFUL_POINT
    DOUBTFUL_COMMA
    TEXT

cdef enum:
    LONGEST = 400  # of a number, in characters
    WIDEST = 25  # -1.2345678901234567e-308, and a space
    EXACT_DIGITS = 15  # so many decimal digits come back from a double unchanged
    FEW_DECIMALS = 4  # most values that are written have no more
    EXACT_POWERS = 22  # a double holds the powers of ten exactly, up to this one

cdef double[EXACT_POWERS + 1] TENS
TENS[:] = [float(10 ** <object> power) for power in range(EXACT_POWERS + 1)]


cdef inline bint is_digit(char c) noexcept:
    return c'0' <= c <= c'9'


cdef Py_ssize_t simplify(const uint8_t* at, const uint8_t* end, char* out) noexcept:
    # Trimmed lower-case ASCII, with a space for any mark that only groups digits; or else -1.
    cdef Py_ssize_t size = 0
    cdef int code
    while at < end:
        code, at = at[0], at + 1
        if code == 0xC2 and at < end:
            code, at = at[0], at + 1
        elif code >> 4 == 0xE and at + 1 < end:
            code, at = (code & 15) << 12 | (at[0] & 63) << 6 | at[1] & 63, at + 2
        if code in (9, 10, 0xA0, 0x2009, 0x202F, 0x3000) or (size and code in (39, 0x2019)):
            code = c' '
        elif code == 0x2212:
            code = c'-'
        elif 0xFF0B <= code <= 0xFF19:  # the full-width forms of East Asian keyboards
            code -= 0xFEE0
        if code > 127 or size == LONGEST:
            return -1
        out[size] = code + 32 * (c'A' <= code <= c'Z')
        size += size > 0 or code != c' '
    while size and out[size - 1] == c' ':
        size -= 1
    out[size] = 0
    return size


cdef int read_word(const char* word, double* value) noexcept:
    cdef const char* bare = word + (word[0] == c'-' or word[0] == c'+')
    if not (strcmp(bare, "inf") and strcmp(bare, "infinity")):
        value[0] = -INFINITY if word[0] == c'-' else INFINITY
        return WHOLE
    if (word[0] and strcmp(word, "na") and strcmp(word, "n/a") and strcmp(word, "#n/a")
            and strcmp(bare, "nan") and strcmp(word, "null") and strcmp(word, "none")
            and strcmp(word, "-")):
        return TEXT
    return MISSING


cdef int read_cell(const uint8_t* start, const uint8_t* stop, double* value) except -1:
    cdef char[LONGEST + 1] word
    cdef char[LONGEST + 2] plain
    value[0] = NAN
    if simplify(start, stop, word) < 0:
        return TEXT
    cdef const char* first = &word[word[0] == c'-' or word[0] == c'+']
    cdef const char* at = first
    cdef int marks = 0, digits = 0, lead = 0, run = 0, decimals = 0
    cdef char grouping = 0, mark = 0
    cdef uint64_t whole = 0
    while is_digit(at[0]) or at[0] in b"., ":
        if is_digit(at[0]):
            whole, plain[digits] = 10 * whole + (at[0] - c'0'), at[0]
            digits, run = digits + 1, run + 1
        else:
            if marks == 0:
                lead = run
            elif run != 3 or grouping not in (0, mark):
                return TEXT
            marks, grouping, mark, run = marks + 1, mark, at[0], 0
        at += 1
    if digits == 0:
        return read_word(word, value)
    cdef bint can_group = 1 <= lead <= 3 and first[0] != c'0'
    if mark and (mark == grouping or mark == c' '):
        if run != 3 or grouping not in (0, mark):
            return TEXT
        grouping, mark = mark, 0
    if grouping and not can_group:
        return TEXT
    cdef int form = (
        POINT if mark == c'.' or grouping == c',' else COMMA if mark == c',' or grouping == c'.'
        else WHOLE
    )
    if marks == 1 and mark and can_group and run == 3 and not at[0]:
        form += DOUBTFUL_POINT - POINT
    decimals = run if mark else 0
    cdef const char* exponent = at
    if at[0] == c'e':
        at += 1 + (at[1] == c'-' or at[1] == c'+')
        if not is_digit(at[0]):
            return TEXT
        while is_digit(at[0]):
            at += 1
    if at[0]:
        return TEXT
    if digits <= EXACT_DIGITS and not exponent[0]:
        value[0] = whole / TENS[decimals]
    else:
        for run in range(digits, digits - decimals, -1):
            plain[run] = plain[run - 1]
        plain[digits - decimals] = c'.'
        memcpy(&plain[digits + 1], exponent, at - exponent + 1)
        value[0] = PyOS_string_to_double(plain, NULL, NULL)
    if word[0] == c'-':
        value[0] = -value[0]
    return form


def read_number(bytes cell):
    """One cell's form and value."""
    cdef double value
    cdef const uint8_t* start = cell
    return read_cell(start, start + len(cell), &value), value


def read_numbers(const uint8_t[::1] data, const int64_t[::1] starts, const int64_t[::1] stops):
    """Each cell's form, and its value or NaN."""
    forms, values = np.empty(len(starts), np.uint8), np.empty(len(starts))
    cdef uint8_t[::1] form = forms
    cdef double[::1] value = values
    cdef const uint8_t* base = &data[0] if data.shape[0] else NULL
    cdef Py_ssize_t i
    for i in range(starts.shape[0]):
        form[i] = read_cell(base + starts[i], base + stops[i], &value[i])
    return forms, values


cdef inline double upper_half(double x) noexcept:
    cdef double spread = 134217729.0 * x  # 2^27 + 1
    return spread - (spread - x)


cdef int64_t shortest_digits(double size, int decimals) noexcept:
    # Of `size` times 10^decimals, which has 17 digits: the roundest whole number that is nearer
    # to it than to any other double; or 0 in a close call. Dekker's product gives it exactly.
    cdef double scale = TENS[decimals], product = size * scale
    cdef double a = upper_half(size), b = upper_half(scale), miss
    cdef double rest = ((a * b - product) + a * (scale - b) + (size - a) * b
                        + (size - a) * (scale - b))
    cdef int exponent
    cdef double fraction = frexp(size, &exponent), reach = scale * size / fraction * 2.0 ** -54
    cdef int64_t whole = <int64_t> product, grain = 100, tail
    while grain:
        tail = whole % grain
        miss = rint((tail + rest) / grain) * grain - (tail + rest)
        if fabs(fabs(miss) - reach) < 1e-9 or grain < 100 and fabs(miss) > grain / 2.0 - 1e-9:
            break
        if fabs(miss) < reach:
            return 0 if fraction == 0.5 and miss else whole + <int64_t> rint(rest + miss)
        grain //= 10
    return 0


cdef Py_ssize_t write_plain(double value, bint whole, uint8_t* out) noexcept:
    # What repr gives, if that has no exponent and is no close call; or else 0.
    cdef double size = fabs(value)
    if size and not 1e-4 <= size < TENS[EXACT_DIGITS - 1]:
        return 0
    cdef int decimals = FEW_DECIMALS, count = 0, i
    cdef uint64_t digits = <uint64_t> (size * TENS[decimals] + 0.5)
    if digits >= TENS[EXACT_DIGITS] or digits / TENS[decimals] != size:
        while size * TENS[decimals] < 1e16:
            decimals += 1
        decimals -= size * TENS[decimals] >= 1e17
        if not (digits := shortest_digits(size, decimals)):
            return 0
    while decimals > 4 and digits % 10000 == 0:
        digits, decimals = digits // 10000, decimals - 4
    while decimals > (not whole) and digits % 10 == 0:
        digits, decimals = digits // 10, decimals - 1
    cdef char[WIDEST] backwards
    while digits or count <= decimals + (decimals > 0):
        if count == decimals > 0:
            backwards[count] = c'.'
        else:
            backwards[count], digits = c'0' + digits % 10, digits // 10
        count += 1
    backwards[count] = c'-'
    count += signbit(value) != 0
    for i in range(count):
        out[i] = backwards[count - 1 - i]
    return count


def write_numbers(const double[::1] values, bint whole):
    """The shortest text that reads back as each value, followed by a space; and where each begins.

    NaN is an empty cell. With `whole`, a whole number has no ".0".
    """
    data = np.empty(WIDEST * len(values) + 1, np.uint8)
    offsets = np.empty(len(values) + 1, np.int64)
    cdef uint8_t[::1] out = data
    cdef int64_t[::1] begins = offsets
    cdef Py_ssize_t i, size = 0, count
    cdef char* text
    cdef int flags = 0 if whole else Py_DTSF_ADD_DOT_0
    for i in range(values.shape[0]):
        begins[i], count = size, write_plain(values[i], whole, &out[size])
        if count == 0 and values[i] == values[i]:
            text = PyOS_double_to_string(values[i], c'r', 0, flags, NULL)
            count = strlen(text)
            memcpy(&out[size], text, count)
            PyMem_Free(text)
        out[size + count] = c' '
        size += count + 1
    begins[values.shape[0]] = size
    return data[:size], offsets
