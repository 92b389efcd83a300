"""Reads numbers as people write them, and writes the shortest text that reads back exactly.

Few digits are read by one exact division (Clinger 1990), and many are written with Dekker's exact
product (1971). Python's own conversions, which are slower, do the rest. The cost is linear.
"""

from cpython.conversion cimport PyOS_double_to_string
from cpython.mem cimport PyMem_Free
from libc.math cimport INFINITY, NAN, fabs, frexp, isnan, rint, signbit
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcpy, memmove, strcmp, strlen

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

cdef enum:  # Unicode
    NO_BREAK_SPACE = 0xA0
    THIN_SPACE = 0x2009
    NARROW_NO_BREAK_SPACE = 0x202F
    IDEOGRAPHIC_SPACE = 0x3000
    CURLY_APOSTROPHE = 0x2019
    MINUS_SIGN = 0x2212
    # The forms of East Asian keyboards, which are in the same order as ASCII's.
    FULL_WIDTH_PLUS = 0xFF0B
    FULL_WIDTH_NINE = 0xFF19

cdef double CLOSE_CALL = 1e-9  # of the last digit; Python's conversion settles what is nearer

cdef double[EXACT_POWERS + 1] TENS
TENS[:] = [float(10 ** <object> power) for power in range(EXACT_POWERS + 1)]


cdef inline bint _is_digit(char c) noexcept:
    return c'0' <= c <= c'9'


cdef inline const char* _after_sign(const char* text) noexcept:
    return text + 1 if text[0] == c'-' or text[0] == c'+' else text


cdef inline bint _equals(const char* text, const char* other) noexcept:
    return strcmp(text, other) == 0


cdef bint _simplify(const uint8_t* at, const uint8_t* end, char* out) noexcept:
    # From UTF-8 to trimmed lower-case ASCII, with a space for any mark that only groups digits.
    # Returns False if the cell is too long, or has a character that no number has.
    cdef Py_ssize_t size = 0
    cdef int code
    while at < end:
        code = at[0]
        at += 1
        if code == 0xC2 and at < end:  # two bytes, of which the second is the code
            code = at[0]
            at += 1
        elif code >> 4 == 0xE and at + 1 < end:  # three bytes
            code = (code & 0x0F) << 12 | (at[0] & 0x3F) << 6 | (at[1] & 0x3F)
            at += 2
        if code in (c'\t', c'\n', NO_BREAK_SPACE, THIN_SPACE, NARROW_NO_BREAK_SPACE,
                    IDEOGRAPHIC_SPACE):
            code = c' '
        elif size and code in (c'\'', CURLY_APOSTROPHE):
            code = c' '
        elif code == MINUS_SIGN:
            code = c'-'
        elif FULL_WIDTH_PLUS <= code <= FULL_WIDTH_NINE:
            code += c'+' - FULL_WIDTH_PLUS
        elif c'A' <= code <= c'Z':
            code += c'a' - c'A'
        if code > 127 or size == LONGEST:
            return False
        if size or code != c' ':
            out[size] = code
            size += 1
    while size and out[size - 1] == c' ':
        size -= 1
    out[size] = 0
    return True


cdef int _read_word(const char* word, double* value) noexcept:
    # The form of a cell that has no digit.
    cdef const char* bare = _after_sign(word)
    if _equals(bare, "inf") or _equals(bare, "infinity"):
        value[0] = -INFINITY if word[0] == c'-' else INFINITY
        return WHOLE
    cdef bint is_missing = (
        _equals(word, "") or _equals(word, "-") or _equals(bare, "nan") or _equals(word, "na")
        or _equals(word, "n/a") or _equals(word, "#n/a") or _equals(word, "null")
        or _equals(word, "none"))
    return MISSING if is_missing else TEXT


cdef inline const char* _after_exponent(const char* at) noexcept:
    # Or `at` itself, if no whole exponent begins there.
    if at[0] != c'e':
        return at
    cdef const char* digit = _after_sign(at + 1)
    if not _is_digit(digit[0]):
        return at
    while _is_digit(digit[0]):
        digit += 1
    return digit


cdef int _read_cell(const uint8_t* start, const uint8_t* stop, double* value) except -1:
    # Returns its form.
    cdef char[LONGEST + 1] word
    cdef char[LONGEST + 2] digits
    value[0] = NAN
    if not _simplify(start, stop, word):
        return TEXT

    # Marks part the digits into groups. Every mark but the last must group thousands.
    cdef const char* first = _after_sign(word)
    cdef const char* at = first
    cdef int marks = 0, count = 0, first_group = 0, last_group = 0
    cdef char grouping = 0, last_mark = 0
    cdef uint64_t whole = 0
    while _is_digit(at[0]) or at[0] in b"., ":
        if _is_digit(at[0]):
            whole = 10 * whole + (at[0] - c'0')
            digits[count] = at[0]
            count += 1
            last_group += 1
        else:
            if marks == 0:
                first_group = last_group
            elif last_group != 3 or grouping not in (0, last_mark):
                return TEXT
            marks += 1
            grouping = last_mark
            last_mark = at[0]
            last_group = 0
        at += 1
    if count == 0:
        return _read_word(word, value)
    cdef const char* exponent = at
    cdef const char* end = _after_exponent(exponent)
    if end[0]:
        return TEXT

    # The last mark begins the decimals, unless it is a space or has come before.
    cdef char decimal_mark = last_mark
    if last_mark and last_mark in (grouping, c' '):
        if last_group != 3 or grouping not in (0, last_mark):
            return TEXT
        grouping = last_mark
        decimal_mark = 0
    cdef bint can_group = 1 <= first_group <= 3 and first[0] != c'0'
    if grouping and not can_group:
        return TEXT

    cdef int decimals = last_group if decimal_mark else 0
    cdef bint has_exponent = end > exponent
    if count <= EXACT_DIGITS and not has_exponent:
        value[0] = whole / TENS[decimals]
    else:
        memmove(&digits[count - decimals + 1], &digits[count - decimals], decimals)
        digits[count - decimals] = c'.'
        memcpy(&digits[count + 1], exponent, end - exponent + 1)
        value[0] = PyOS_string_to_double(digits, NULL, NULL)
    if word[0] == c'-':
        value[0] = -value[0]

    cdef bint is_doubtful = marks == 1 and can_group and decimals == 3 and not has_exponent
    if decimal_mark == c'.' or grouping == c',':
        return DOUBTFUL_POINT if is_doubtful else POINT
    if decimal_mark == c',' or grouping == c'.':
        return DOUBTFUL_COMMA if is_doubtful else COMMA
    return WHOLE


def read_number(bytes cell):
    """One cell's form and value."""
    cdef double value
    cdef const uint8_t* start = cell
    return _read_cell(start, start + len(cell), &value), value


def read_numbers(const uint8_t[::1] data, const int64_t[::1] starts, const int64_t[::1] stops):
    """Each cell's form, and its value or NaN."""
    cdef uint8_t[::1] forms = np.empty(len(starts), np.uint8)
    cdef double[::1] values = np.empty(len(starts))
    cdef const uint8_t* text = &data[0] if data.shape[0] else NULL
    cdef Py_ssize_t i
    for i in range(starts.shape[0]):
        forms[i] = _read_cell(text + starts[i], text + stops[i], &values[i])
    return forms.base, values.base


cdef inline double _upper_half(double x) noexcept nogil:
    # Its first 26 bits, so that the product of two halves is exact.
    cdef double spread = (2.0 ** 27 + 1) * x
    return spread - (spread - x)


cdef inline double _rounding_of_product(double x, double y) noexcept nogil:
    # What x * y lacks of the exact product.
    cdef double x_upper = _upper_half(x), y_upper = _upper_half(y)
    cdef double x_lower = x - x_upper, y_lower = y - y_upper
    return (x_upper * y_upper - x * y) + x_upper * y_lower + x_lower * y_upper + x_lower * y_lower


cdef int64_t _shortest_digits(double size, int decimals) noexcept nogil:
    # Of `size` times 10^decimals, which has 17 digits: the roundest whole number that is nearer
    # to it than to any other double; or 0 in a close call.
    cdef double scale = TENS[decimals]
    cdef int64_t whole = <int64_t> (size * scale)
    cdef double rest = _rounding_of_product(size, scale)
    cdef int exponent
    cdef double fraction = frexp(size, &exponent)
    cdef double reach = scale * size / fraction * 2.0 ** -54  # half way to the next double
    cdef int64_t grain = 100
    cdef double tail, miss
    cdef bint is_at_reach, is_a_tie
    while grain:
        tail = whole % grain + rest
        miss = rint(tail / grain) * grain - tail
        is_at_reach = fabs(fabs(miss) - reach) < CLOSE_CALL
        is_a_tie = grain < 100 and fabs(miss) > grain / 2.0 - CLOSE_CALL
        if is_at_reach or is_a_tie:
            return 0
        if fabs(miss) < reach:
            # Below a power of two the doubles are closer together, and the reach is less.
            return 0 if fraction == 0.5 and miss else whole + <int64_t> rint(rest + miss)
        grain //= 10
    return 0


cdef Py_ssize_t _write_plain(double value, int fewest_decimals, uint8_t* out) noexcept nogil:
    # What repr gives, if that has no exponent and is no close call. Returns its length, or 0.
    cdef double size = fabs(value)
    if size and not 1e-4 <= size < TENS[EXACT_DIGITS - 1]:
        return 0
    cdef int decimals = FEW_DECIMALS
    cdef uint64_t digits = <uint64_t> (size * TENS[decimals] + 0.5)
    if digits >= TENS[EXACT_DIGITS] or digits / TENS[decimals] != size:
        while size * TENS[decimals] < 1e16:
            decimals += 1
        if size * TENS[decimals] >= 1e17:
            decimals -= 1
        digits = _shortest_digits(size, decimals)
        if not digits:
            return 0
    while decimals > 4 and digits % 10000 == 0:  # four zeros at a time is quicker
        digits //= 10000
        decimals -= 4
    while decimals > fewest_decimals and digits % 10 == 0:
        digits //= 10
        decimals -= 1

    cdef char[WIDEST] backwards
    cdef int i, length = 0
    cdef int shortest = decimals + 2 if decimals else 1  # with the 0 before the point
    while digits or length < shortest:
        if decimals and length == decimals:
            backwards[length] = c'.'
        else:
            backwards[length] = c'0' + digits % 10
            digits //= 10
        length += 1
    backwards[length] = c'-'
    length += signbit(value) != 0  # with no branch, since signs are often random
    for i in range(length):
        out[i] = backwards[length - 1 - i]
    return length


def write_numbers(const double[::1] values, bint whole):
    """The shortest text that reads back as each value, followed by a space; and where each begins.

    NaN is an empty cell. With `whole`, a whole number has no ".0".
    """
    cdef uint8_t[::1] data = np.empty(WIDEST * len(values) + 1, np.uint8)
    cdef int64_t[::1] offsets = np.empty(len(values) + 1, np.int64)
    cdef Py_ssize_t i, size = 0, length
    cdef char* text
    cdef int flags = 0 if whole else Py_DTSF_ADD_DOT_0
    with nogil:
        for i in range(values.shape[0]):
            offsets[i] = size
            length = _write_plain(values[i], 0 if whole else 1, &data[size])
            if length == 0 and not isnan(values[i]):
                with gil:
                    text = PyOS_double_to_string(values[i], c'r', 0, flags, NULL)
                    length = strlen(text)
                    memcpy(&data[size], text, length)
                    PyMem_Free(text)
            data[size + length] = c' '
            size += length + 1
    offsets[values.shape[0]] = size
    return data.base[:size], offsets.base
