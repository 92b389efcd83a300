"""Delimited text to cells, and back. A cell is a span of bytes in a shared buffer."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t

import numpy as np

cdef enum:
    TAB = 9
    NEWLINE = 10
    SPACE = 32
    QUOTE = 34
    HASH = 35
    COMMA = 44


cdef inline int blank_at(const uint8_t* at, const uint8_t* end, uint8_t delimiter) noexcept nogil:
    # The length of the space here, if there is one: ASCII, no-break or ideographic.
    if at[0] == SPACE or at[0] == TAB:
        return at[0] != delimiter or delimiter == SPACE
    if at[0] == 0xC2 and at + 1 < end and at[1] == 0xA0:
        return 2
    return 3 * (at[0] == 0xE3 and at + 2 < end and at[1] == 0x80 and at[2] == 0x80)


def split(bytes text, uint8_t delimiter):
    """Cuts text with LF line endings into cells, without their quotes and padding.

    Returns the cells, each followed by the delimiter; where each begins, with one entry more for
    the end; each row's first cell, likewise; how many of its cells there are up to the last that
    is not empty; its line; and the line of a quotation mark that is never closed, or 0. Blank rows
    and lines that begin with "# " are left out. A space as the delimiter stands for any blanks.
    """
    cdef Py_ssize_t most_rows = text.count(b"\n") + 1
    cdef Py_ssize_t most_cells = most_rows + text.count(delimiter)
    if delimiter == SPACE:
        most_cells += text.count(TAB)
    data = np.empty(len(text) + 2, np.uint8)
    offsets, firsts = np.empty(most_cells + 1, np.uint32), np.empty(most_rows + 1, np.int64)
    widths, lines = np.empty(most_rows, np.int32), np.empty(most_rows, np.int32)
    cdef uint8_t[::1] out = data
    cdef uint32_t[::1] begins = offsets
    cdef int64_t[::1] first = firsts
    cdef int32_t[::1] width = widths, line_of = lines
    cdef const uint8_t* at = text
    cdef const uint8_t* end = at + len(text)
    cdef Py_ssize_t size = 0, kept, cells = 0, rows = 0
    cdef int line = 0, opened, unclosed = 0, skip
    cdef bint hashed, quoted = False
    with nogil:
        while at < end and not unclosed:
            line += 1
            hashed = at[0] == HASH
            if hashed and (at + 1 == end or at[1] == SPACE or at[1] == NEWLINE):
                while at < end and at[0] != NEWLINE:
                    at += 1
                at += 1
                continue
            first[rows], width[rows], line_of[rows] = cells, 0, line
            while True:
                while at < end and (skip := blank_at(at, end, delimiter)):
                    at += skip
                if delimiter == SPACE and cells > first[rows] and (at == end or at[0] == NEWLINE):
                    break
                begins[cells], opened = size, line
                quoted = at < end and at[0] == QUOTE
                if quoted:
                    at += 1
                    while at < end and not (hashed and at[0] == NEWLINE):
                        if at[0] == QUOTE:
                            at += 1
                            if at == end or at[0] != QUOTE:
                                break
                        line += at[0] == NEWLINE
                        out[size] = at[0]
                        size, at = size + 1, at + 1
                    else:
                        unclosed = 0 if hashed else opened
                kept = size
                while at < end and at[0] != delimiter and at[0] != NEWLINE:
                    if delimiter == SPACE and at[0] == TAB:
                        break
                    skip = blank_at(at, end, delimiter) if at[0] <= SPACE or at[0] > 127 else 0
                    for _ in range(max(skip, 1)):
                        out[size] = at[0]
                        size, at = size + 1, at + 1
                    if not skip:
                        kept = size
                        if line > opened:  # text after the mark that seemed to close it
                            unclosed = opened
                if kept > begins[cells]:
                    width[rows] = cells + 1 - first[rows]
                out[kept] = delimiter
                size, cells = kept + 1, cells + 1
                if at == end or at[0] == NEWLINE:
                    break
                at += 1
            at += 1
            # "" alone is how a missing value is written in a table of one column.
            if width[rows] or (quoted and cells == first[rows] + 1):
                rows += 1
            else:
                cells = first[rows]
                size = begins[cells]
        begins[cells], first[rows] = size, cells
    return (
        data[:size], offsets[: cells + 1], firsts[: rows + 1], widths[:rows], lines[:rows], unclosed
    )


def join(columns, Py_ssize_t rows, bint as_csv):
    """Row after row, from each column's buffer and the starts and stops of its cells."""
    endings = [COMMA * as_csv] * (len(columns) - 1) + [NEWLINE * as_csv]
    places = np.zeros(rows + 1, np.int64)
    for (data, starts, stops), ending in zip(columns, endings):
        copy_column(data, starts, stops, places[1:], None, ending, len(columns) == 1)
    np.cumsum(places, out=places)
    text = np.empty(places[rows], np.uint8)
    for (data, starts, stops), ending in zip(columns, endings):
        copy_column(data, starts, stops, places, text, ending, len(columns) == 1)
    return text.tobytes()


cdef void copy_column(const uint8_t[::1] data, const int64_t[::1] starts, const int64_t[::1] stops,
                      int64_t[::1] place, uint8_t[::1] out, uint8_t ending, bint alone) noexcept:
    # Moves each row's place past its cell. Without `out` it only measures, and without an ending
    # it quotes nothing.
    cdef Py_ssize_t row, i, at, marks
    cdef bint quoted, writing = out is not None
    with nogil:
        for row in range(starts.shape[0]):
            quoted, marks, at = ending and alone and starts[row] == stops[row], 0, place[row]
            for i in range(starts[row], stops[row] if ending else 0):
                marks += data[i] == QUOTE
                quoted |= (data[i] == COMMA) | (data[i] == NEWLINE) | (data[i] == QUOTE)
            place[row] += stops[row] - starts[row] + marks + 2 * quoted + (ending != 0)
            if not writing:
                continue
            if quoted:
                out[at] = out[place[row] - 2] = QUOTE
                at += 1
            for i in range(starts[row], stops[row]):
                out[at] = data[i]
                at += 1
                if marks and data[i] == QUOTE:
                    out[at] = QUOTE
                    at += 1
            if ending:
                out[place[row] - 1] = ending
