"""Cuts delimited text into cells, and joins cells into text.

A cell is a span of bytes in a shared buffer. Quotation marks follow RFC 4180. The cost is one pass
to split, and two to join.
"""

from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t
from libc.string cimport memcpy

import numpy as np

cdef enum:
    TAB = 9
    NEWLINE = 10
    SPACE = 32
    QUOTE = 34
    HASH = 35
    COMMA = 44
    LAST_ASCII = 127


cdef struct Scanner:
    const uint8_t* at   # the next byte of the text
    const uint8_t* end  # just past its last
    uint8_t delimiter
    int line            # the one that is being read, counted from 1
    int unclosed        # the line of a quotation mark that is never closed, or 0
    uint8_t* cells      # the buffer that the cells are copied to
    Py_ssize_t size     # bytes in it so far


def split(bytes text, uint8_t delimiter):
    """Cuts text with LF line endings into cells, without their quotes and padding.

    Blank rows and lines that begin with "# " are left out. A space as the delimiter stands for any
    blanks. It returns:

    - the cells, each followed by the delimiter;
    - where each cell begins, with one entry more for the end;
    - each row's first cell, likewise;
    - how many cells each row has, up to the last that is not empty;
    - each row's line;
    - the line of a quotation mark that is never closed, or 0.
    """
    cdef Py_ssize_t most_rows = text.count(b"\n") + 1
    cdef Py_ssize_t most_cells = most_rows + text.count(delimiter)
    if delimiter == SPACE:
        most_cells += text.count(TAB)
    cdef uint8_t[::1] data = np.empty(len(text) + 2, np.uint8)
    cdef uint32_t[::1] offsets = np.empty(most_cells + 1, np.uint32)
    cdef int64_t[::1] firsts = np.empty(most_rows + 1, np.int64)
    cdef int32_t[::1] widths = np.empty(most_rows, np.int32)
    cdef int32_t[::1] lines = np.empty(most_rows, np.int32)
    cdef const uint8_t* start = text
    cdef Scanner scanner = Scanner(at=start, end=start + len(text), delimiter=delimiter, line=0,
                                   unclosed=0, cells=&data[0], size=0)
    cdef Py_ssize_t cells = 0, rows = 0
    cdef bint may_be_comment, is_quoted = False
    with nogil:
        while scanner.at < scanner.end and not scanner.unclosed:
            scanner.line += 1
            if _skip_comment(&scanner):
                continue
            may_be_comment = scanner.at[0] == HASH
            firsts[rows] = cells
            widths[rows] = 0
            lines[rows] = scanner.line
            while True:
                _skip_blanks(&scanner)
                if delimiter == SPACE and cells > firsts[rows] and _is_at_row_end(&scanner):
                    break  # blanks at the end of a line begin no cell
                offsets[cells] = scanner.size
                is_quoted = scanner.at < scanner.end and scanner.at[0] == QUOTE
                _copy_cell(&scanner, is_quoted, may_be_comment)
                if scanner.size > offsets[cells]:
                    widths[rows] = cells + 1 - firsts[rows]
                scanner.cells[scanner.size] = delimiter
                scanner.size += 1
                cells += 1
                if _is_at_row_end(&scanner):
                    break
                scanner.at += 1
            scanner.at += 1
            # "" alone is how a missing value is written in a table of one column.
            if widths[rows] or (is_quoted and cells == firsts[rows] + 1):
                rows += 1
            else:
                cells = firsts[rows]
                scanner.size = offsets[cells]
        offsets[cells] = scanner.size
        firsts[rows] = cells
    return (data.base[: scanner.size], offsets.base[: cells + 1], firsts.base[: rows + 1],
            widths.base[:rows], lines.base[:rows], scanner.unclosed)


cdef inline bint _is_at_row_end(const Scanner* scanner) noexcept nogil:
    return scanner.at == scanner.end or scanner.at[0] == NEWLINE


cdef inline int _blank_length(const Scanner* scanner) noexcept nogil:
    # The bytes of the next character if it is padding, and otherwise 0.
    cdef const uint8_t* at = scanner.at
    if at[0] == SPACE or at[0] == TAB:
        return 1 if at[0] != scanner.delimiter or scanner.delimiter == SPACE else 0
    if at[0] == 0xC2 and at + 1 < scanner.end and at[1] == 0xA0:
        return 2  # a no-break space
    if at[0] == 0xE3 and at + 2 < scanner.end and at[1] == 0x80 and at[2] == 0x80:
        return 3  # an ideographic space
    return 0


cdef inline void _skip_blanks(Scanner* scanner) noexcept nogil:
    cdef int length
    while scanner.at < scanner.end and (length := _blank_length(scanner)):
        scanner.at += length


cdef inline bint _skip_comment(Scanner* scanner) noexcept nogil:
    # Returns whether the line is one.
    cdef const uint8_t* at = scanner.at
    if at[0] != HASH:
        return False
    if at + 1 < scanner.end and at[1] != SPACE and at[1] != NEWLINE:
        return False
    while not _is_at_row_end(scanner):
        scanner.at += 1
    scanner.at += 1
    return True


cdef inline void _copy_byte(Scanner* scanner) noexcept nogil:
    scanner.cells[scanner.size] = scanner.at[0]
    scanner.size += 1
    scanner.at += 1


cdef inline void _copy_ordinary(Scanner* scanner) noexcept nogil:
    # Visible ASCII, and any lone space before more of it. The state stays in registers here.
    cdef const uint8_t* at = scanner.at
    cdef const uint8_t* last = scanner.end - 1
    cdef uint8_t* out = scanner.cells + scanner.size
    cdef uint8_t byte, shown, delimiter = scanner.delimiter
    while at < last:
        byte = at[0]
        shown = at[1] if byte == SPACE else byte
        if not SPACE < shown <= LAST_ASCII or shown == delimiter or byte == delimiter:
            break
        out[0] = byte
        at += 1
        out += 1
    scanner.at, scanner.size = at, out - scanner.cells


cdef inline void _copy_cell(Scanner* scanner, bint is_quoted, bint may_be_comment) noexcept nogil:
    # Stops at the delimiter or the end of the row.
    cdef int first_line = scanner.line, blank
    cdef uint8_t byte
    if is_quoted:
        _copy_quoted(scanner, may_be_comment)
    if scanner.line == first_line:
        _copy_ordinary(scanner)
    cdef Py_ssize_t unpadded = scanner.size
    while not _is_at_row_end(scanner):
        byte = scanner.at[0]
        if byte == scanner.delimiter or (byte == TAB and scanner.delimiter == SPACE):
            break
        blank = 0 if SPACE < byte <= LAST_ASCII else _blank_length(scanner)
        if blank:
            for _ in range(blank):
                _copy_byte(scanner)
            continue
        _copy_byte(scanner)
        unpadded = scanner.size
        if scanner.line > first_line:  # text after the mark that seemed to close it
            scanner.unclosed = first_line
    scanner.size = unpadded


cdef inline void _copy_quoted(Scanner* scanner, bint may_be_comment) noexcept nogil:
    # From the opening mark to just past the closing one. Two marks stand for one. In a comment, a
    # mark that is never closed is no error, and the quotation ends with its line.
    cdef int first_line = scanner.line
    scanner.at += 1
    while scanner.at < scanner.end:
        if scanner.at[0] == QUOTE:
            scanner.at += 1
            if scanner.at == scanner.end or scanner.at[0] != QUOTE:
                return
        elif scanner.at[0] == NEWLINE:
            if may_be_comment:
                return
            scanner.line += 1
        _copy_byte(scanner)
    if not may_be_comment:
        scanner.unclosed = first_line


def join(columns, Py_ssize_t rows, *, bint as_csv, bytes head=b""):
    """Row after row, from each column's buffer and the starts and stops of its cells.

    Unless `as_csv`, nothing is quoted and nothing comes between the cells.
    """
    endings = [COMMA] * (len(columns) - 1) + [NEWLINE] if as_csv else [0] * len(columns)
    is_alone = len(columns) == 1
    places = np.zeros(rows + 1, np.int64)
    places[0] = len(head)
    has_quotes = [
        _measure_column(data, starts, stops, places[1:], ending, is_alone)
        for (data, starts, stops), ending in zip(columns, endings)
    ]
    np.cumsum(places, out=places)  # from each row's length to where it begins
    cdef bytes text = PyBytes_FromStringAndSize(NULL, places[rows])
    cdef uint8_t* out = <uint8_t*> PyBytes_AS_STRING(text)
    memcpy(out, PyBytes_AS_STRING(head), len(head))
    for (data, starts, stops), ending, may_quote in zip(columns, endings, has_quotes):
        _copy_column(data, starts, stops, places, out, ending, is_alone, may_quote)
    return text


cdef uint8_t[256] NEEDS_QUOTES
NEEDS_QUOTES[<int> COMMA] = NEEDS_QUOTES[<int> NEWLINE] = NEEDS_QUOTES[<int> QUOTE] = True


cdef inline bint _is_quoted(const uint8_t* cell, Py_ssize_t length, bint is_alone) noexcept nogil:
    cdef uint8_t found = is_alone and not length  # or the row would be blank
    cdef Py_ssize_t i
    for i in range(length):
        found |= NEEDS_QUOTES[cell[i]]
    return found


cdef bint _measure_column(const uint8_t[::1] data, const int64_t[::1] starts,
                          const int64_t[::1] stops, int64_t[::1] lengths, uint8_t ending,
                          bint is_alone) noexcept:
    # Adds each cell to its row's length. Returns whether any is quoted, as none is with no ending.
    cdef Py_ssize_t row, i
    cdef bint has_quotes = False
    with nogil:
        for row in range(starts.shape[0]):
            lengths[row] += stops[row] - starts[row] + (ending != 0)
            if ending and _is_quoted(&data[0] + starts[row], stops[row] - starts[row], is_alone):
                has_quotes = True
                lengths[row] += 2
                for i in range(starts[row], stops[row]):
                    lengths[row] += data[i] == QUOTE
    return has_quotes


cdef void _copy_column(const uint8_t[::1] data, const int64_t[::1] starts, const int64_t[::1] stops,
                       int64_t[::1] places, uint8_t* out, uint8_t ending, bint is_alone,
                       bint may_quote) noexcept:
    # Moves each row's place past its cell.
    cdef Py_ssize_t row, i, at, length
    cdef const uint8_t* cell
    with nogil:
        for row in range(starts.shape[0]):
            at, cell, length = places[row], &data[0] + starts[row], stops[row] - starts[row]
            if may_quote and _is_quoted(cell, length, is_alone):
                out[at] = QUOTE
                for i in range(length):
                    out[at + 1] = out[at + 2] = cell[i]
                    at += 1 + (cell[i] == QUOTE)
                out[at + 1] = QUOTE
                at += 2
            else:
                memcpy(out + at, cell, length)
                at += length
            if ending:
                out[at] = ending
            places[row] = at + (ending != 0)
