"""Picks fields out of the records of a FIT file.

The layout is that of Garmin's FIT protocol: a record either defines one of 16 local types of
message, or is a message of such a type. The cost is one pass.
"""

cimport cython
from libc.stdint cimport int64_t, uint8_t, uint16_t

import numpy as np

cdef enum:  # the bits of a record's first byte
    COMPRESSED_TIME = 0x80
    DEFINITION = 0x40
    DEVELOPER_FIELDS = 0x20
    LOCAL_TYPE = 0x0F
    # With COMPRESSED_TIME, the five lowest bits are those of the time, and the next two the type.
    TIME_BITS = 0x1F
    COMPRESSED_TYPE = 0x60

cdef enum:
    TIMESTAMP = 253    # the field's number, in every message
    LOCAL_TYPES = 16
    CRC_POLYNOMIAL = 0xA001

cdef enum:  # the columns of `wanted`
    MESSAGE, FIELD, VALUE_SIZE


cdef packed struct Field:  # as a definition lists it
    uint8_t number
    uint8_t size       # bytes, which may hold several values
    uint8_t base_type


cdef struct Definition:
    const Field* fields  # in the file; NULL until the type is defined
    int count            # of those
    int size             # bytes in a message, with the developer's fields
    int message          # its global number
    bint big_endian


cdef uint16_t[256] CRC  # the remainder of each byte
for byte in range(256):
    remainder = byte
    for _ in range(8):
        remainder = (remainder >> 1) ^ (CRC_POLYNOMIAL if remainder & 1 else 0)
    CRC[byte] = remainder


def crc(bytes data, Py_ssize_t start, Py_ssize_t stop):
    """The CRC-16 of a span. It is 0 for one that ends with its own."""
    cdef const uint8_t* at = data
    cdef uint16_t total = 0
    cdef Py_ssize_t i
    for i in range(start, stop):
        total = (total >> 8) ^ CRC[(total ^ at[i]) & 0xFF]
    return total


def walk(bytes data, Py_ssize_t start, Py_ssize_t stop, wanted):
    """The values of the wanted fields, which are rows of a message, a field and a value's size.

    Returns a row for each value: the row of `wanted`, the offset of its record and the value. A
    compressed time stands as the field for a timestamp. Also where the last whole record ends,
    and whether the next is of a type that has no definition.
    """
    cdef _Picker picker = _Picker(wanted)
    cdef Definition[LOCAL_TYPES] definitions
    cdef Definition* definition
    cdef const uint8_t* file = data
    cdef Py_ssize_t at = start, end
    cdef uint8_t header
    cdef bint is_undefined = False
    for local_type in range(LOCAL_TYPES):
        definitions[local_type].fields = NULL
    while at < stop:
        header = file[at]
        if header & COMPRESSED_TIME:
            definition = &definitions[(header & COMPRESSED_TYPE) >> 5]
        else:
            definition = &definitions[header & LOCAL_TYPE]
        if header & DEFINITION and not header & COMPRESSED_TIME:
            end = _define(definition, file, at, stop)
        elif definition.fields == NULL:
            is_undefined = True
            break
        else:
            end = at + 1 + definition.size
            if end <= stop:
                picker.pick(definition, file, at)
        if end > stop:
            break
        at = end
    return picker.found.base[: picker.count], at, is_undefined


@cython.final
cdef class _Picker:
    cdef const int64_t[:, ::1] wanted
    cdef int64_t[:, ::1] found  # the rows that `walk` returns, with room for more
    cdef Py_ssize_t count       # of those
    cdef int64_t time           # s: the last timestamp, or -1

    def __init__(self, wanted):
        self.wanted = np.array(wanted, np.int64)
        self.found = np.empty((1024, 3), np.int64)
        self.time = -1

    cdef int pick(self, const Definition* definition, const uint8_t* file,
                  Py_ssize_t record) except -1:
        # Takes the wanted values from the message at that offset.
        cdef Py_ssize_t most = (definition.size + 1) * self.wanted.shape[0]
        cdef Py_ssize_t i, kind, size, offset, place = record + 1
        cdef Field field
        if self.count + most > self.found.shape[0]:
            self.found = np.resize(self.found.base, (2 * self.count + most, 3))
        if file[record] & COMPRESSED_TIME and self.time >= 0:
            self.time += (file[record] - self.time) & TIME_BITS
            for kind in range(self.wanted.shape[0]):
                if self.is_wanted(kind, definition.message, TIMESTAMP):
                    self.add(kind, record, self.time)
        for i in range(definition.count):
            field = definition.fields[i]
            if field.number == TIMESTAMP and field.size == 4:
                self.time = _unsigned_at(file + place, 4, definition.big_endian)
            for kind in range(self.wanted.shape[0]):
                if not self.is_wanted(kind, definition.message, field.number):
                    continue
                size = self.wanted[kind, <int> VALUE_SIZE]
                offset = place
                while offset + size <= place + field.size:
                    self.add(kind, record, _unsigned_at(file + offset, size, definition.big_endian))
                    offset += size
            place += field.size
        return 0

    cdef inline bint is_wanted(self, Py_ssize_t kind, int message, int field) noexcept:
        cdef const int64_t* wanted = &self.wanted[kind, 0]
        return wanted[<int> MESSAGE] == message and wanted[<int> FIELD] == field

    cdef inline void add(self, Py_ssize_t kind, Py_ssize_t record, int64_t value) noexcept:
        self.found[self.count, 0] = kind
        self.found[self.count, 1] = record
        self.found[self.count, 2] = value
        self.count += 1


cdef Py_ssize_t _define(Definition* definition, const uint8_t* file, Py_ssize_t record,
                        Py_ssize_t stop) noexcept:
    # Returns where the record ends, which is past `stop` if it is cut short. After its first byte
    # come a spare one, the byte order, two for the message's number, and one or two lists.
    cdef Py_ssize_t fields = record + 5
    definition.size = 0
    cdef Py_ssize_t end = _add_sizes(definition, file, fields, stop)
    if end > stop:
        return end
    definition.count = file[fields]
    definition.fields = <const Field*> (file + fields + 1)
    definition.big_endian = file[record + 2] == 1
    definition.message = _unsigned_at(file + record + 3, 2, definition.big_endian)
    if file[record] & DEVELOPER_FIELDS:
        return _add_sizes(definition, file, end, stop)
    return end


cdef Py_ssize_t _add_sizes(Definition* definition, const uint8_t* file, Py_ssize_t at,
                           Py_ssize_t stop) noexcept:
    # Of a list, which is a count and so many fields. Returns where it ends.
    if at >= stop:
        return stop + 1
    cdef const Field* fields = <const Field*> (file + at + 1)
    cdef Py_ssize_t i, end = at + 1 + file[at] * sizeof(Field)
    if end <= stop:
        for i in range(file[at]):
            definition.size += fields[i].size
    return end


cdef inline int64_t _unsigned_at(const uint8_t* at, int size, bint big_endian) noexcept:
    cdef int64_t value = 0
    cdef int i
    for i in range(size):
        value = (value << 8) | at[i if big_endian else size - 1 - i]
    return value
