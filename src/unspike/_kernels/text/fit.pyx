"""Walks the records of a FIT file, as Garmin's FIT protocol lays them out."""

from libc.stdint cimport int64_t, uint8_t, uint16_t

import numpy as np

cdef enum:
    COMPRESSED_TIME = 0x80
    DEFINITION = 0x40
    DEVELOPER_FIELDS = 0x20
    TIMESTAMP = 253
    LOCAL_TYPES = 16

cdef struct Definition:
    const uint8_t* fields  # a number, a size and a type for each
    int count, size, message
    bint big_endian

cdef uint16_t[256] CRC
for byte in range(256):
    remainder = byte
    for _ in range(8):
        remainder = remainder >> 1 ^ 0xA001 * (remainder & 1)
    CRC[byte] = remainder


def crc(bytes data, Py_ssize_t start, Py_ssize_t stop):
    """The CRC-16 of a span. It is 0 for one that ends with its own."""
    cdef const uint8_t* at = data
    cdef uint16_t total = 0
    cdef Py_ssize_t i
    for i in range(start, stop):
        total = total >> 8 ^ CRC[(total ^ at[i]) & 255]
    return total


cdef inline int64_t unsigned_at(const uint8_t* at, int size, bint big_endian) noexcept:
    cdef int64_t value = 0
    cdef int i
    for i in range(size):
        value = value << 8 | at[i if big_endian else size - 1 - i]
    return value


def walk(bytes data, Py_ssize_t start, Py_ssize_t stop, wanted):
    """The values of the wanted fields, which are rows of a message, a field and a value's size.

    Returns a row for each value: the row of `wanted`, the offset of its record and the value. A
    compressed time stands as the field for a time stamp. Also where the last whole record ends,
    and whether the next is of a type that has no definition.
    """
    cdef const int64_t[:, ::1] sought = np.array(wanted, np.int64)
    found = np.empty((1024, 3), np.int64)
    cdef int64_t[:, ::1] out = found
    cdef Definition[LOCAL_TYPES] definitions
    cdef Definition* current
    cdef const uint8_t* base = data
    cdef Py_ssize_t at = start, following, count = 0, place, kind, offset
    cdef int64_t time = -1
    cdef int i, size
    cdef uint8_t header
    for i in range(LOCAL_TYPES):
        definitions[i].fields = NULL
    while at < stop:
        header = base[at]
        current = &definitions[header >> 5 & 3 if header & COMPRESSED_TIME else header & 15]
        if header & DEFINITION and not header & COMPRESSED_TIME:
            following = define(current, base, at, stop)
            if following > stop:
                break
            at = following
            continue
        if current.fields == NULL:
            return found[:count], at, True
        if at + 1 + current.size > stop:
            break
        if count + (current.size + 1) * sought.shape[0] > out.shape[0]:
            out = found = np.resize(found, (2 * count + (current.size + 1) * sought.shape[0], 3))
        if header & COMPRESSED_TIME and time >= 0:
            time += (header - time) & 31
            for kind in range(sought.shape[0]):
                if sought[kind, 0] == current.message and sought[kind, 1] == TIMESTAMP:
                    out[count, 0], out[count, 1], out[count, 2] = kind, at, time
                    count += 1
        place = at + 1
        for i in range(current.count):
            size = current.fields[3 * i + 1]
            if current.fields[3 * i] == TIMESTAMP and size == 4:
                time = unsigned_at(base + place, 4, current.big_endian)
            for kind in range(sought.shape[0]):
                if sought[kind, 0] == current.message and sought[kind, 1] == current.fields[3 * i]:
                    offset = place
                    while offset + sought[kind, 2] <= place + size:
                        out[count, 0], out[count, 1] = kind, at
                        out[count, 2] = unsigned_at(base + offset, sought[kind, 2],
                                                    current.big_endian)
                        count, offset = count + 1, offset + sought[kind, 2]
            place += size
        at += 1 + current.size
    return found[:count], at, False


cdef Py_ssize_t define(Definition* into, const uint8_t* base, Py_ssize_t at,
                       Py_ssize_t stop) noexcept:
    # Returns where the record ends, which is past `stop` if it is cut short.
    cdef int part, i, count
    cdef Py_ssize_t place = at + 5
    into.size = 0
    for part in range(1 + (base[at] & DEVELOPER_FIELDS > 0)):
        if place >= stop or place + 1 + 3 * base[place] > stop:
            return stop + 1
        count, place = base[place], place + 1
        if part == 0:
            into.fields, into.count, into.big_endian = base + place, count, base[at + 2] == 1
            into.message = unsigned_at(base + at + 3, 2, into.big_endian)
        for i in range(count):
            into.size += base[place + 3 * i + 1]
        place += 3 * count
    return place
