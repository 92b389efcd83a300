"""Corrects and measures many recordings. A task is one recording, from its intervals to its rows.

Each step is the same compiled one that `hrv.correct` and `hrv.metrics` take.
"""

import numpy as np

cimport cython
from libc.math cimport isnan, rint
from libc.stdint cimport uint8_t
from libc.string cimport memset

from unspike._kernels.base.workspace cimport Buffer, Job, Workspace
from unspike._kernels.beats.network cimport OUTPUTS, WholeNetwork, chunk_count
from unspike._kernels.beats.repairs cimport Repairer, Timed, recall, settle
from unspike._kernels.beats.search cimport Given, Search, Steps, Kind, steps_in
from unspike._kernels.metrics.imputation cimport Beats, Imputed
from unspike._kernels.metrics.measurer cimport Measurer


cdef struct Item:  # a bare list has no times, and one that is still to be corrected has no codes
    Beats beats
    double scale  # ms in a bare list's unit; 0 if it cannot be used
    double paused


@cython.final
cdef class Recordings(Workspace):
    """Each is a contiguous array of doubles; a tuple of the fields of Beats, from `intervals` to
    `optical`, and the seconds for which the recorder was off; or None if it has an error."""

    cdef Item* items
    cdef list kept
    cdef readonly Py_ssize_t count, longest, total

    def __init__(self, list recordings, bint optical):
        cdef Item* item
        self.kept, self.count = recordings, len(recordings)
        item = self.items = <Item*> self.allocate(self.count, sizeof(Item))
        for own in recordings:
            item.beats.optical = optical
            if isinstance(own, tuple):
                item.beats = Beats(len(own[0]), _doubles(own[0]), _doubles(own[1]), _bytes(own[2]),
                                   _bytes(own[3]), _doubles(own[4]), _doubles(own[5]),
                                   _doubles(own[6]), own[7])
                item.scale, item.paused = 1, own[8]
            elif own is not None and len(own):
                item.beats.n, item.beats.intervals = len(own), _doubles(own)
            self.longest, self.total = max(self.longest, item.beats.n), self.total + item.beats.n
            item += 1

    def leave_out(self, Py_ssize_t number):
        self.items[number].scale = 0

    def survey(self, scales, limits, bint must_fit, Py_ssize_t fewest, double largest):
        """Each one's start and stop in seconds, or NaN for a list that cannot be used.

        A bare list's unit is the only one of the `scales` in which its median is within the limits.
        Unless it `must_fit`, a lone scale is taken as it is.
        """
        cdef double[:, ::1] ends = np.full((2, self.count), np.nan)
        cdef double* present = self.doubles(2 * self.longest)
        cdef double low = limits[0], high = limits[1], typical, scale, total, value
        cdef tuple own_scales = tuple(scales)
        cdef Py_ssize_t number, i, n, fitting
        cdef Item* item
        for number in range(self.count):
            item, n, total, fitting = self.items + number, 0, 0, 0
            if item.beats.times != NULL:
                ends[0, number] = item.beats.times[0] - item.beats.intervals[0] / 1000
                ends[1, number] = item.beats.times[item.beats.n - 1]
                continue
            for i in range(item.beats.n):
                value = present[n] = item.beats.intervals[i]
                n += value > 0
                fitting -= value < 0 or value > largest
            if fitting < 0 or n < fewest:
                continue
            typical = self.median(present, n, present + self.longest)
            for scale in own_scales:
                if low <= typical * scale <= high or (len(own_scales) == 1 and not must_fit):
                    item.scale, fitting = scale, fitting + 1
            if fitting != 1:
                item.scale = 0
                continue
            for i in range(n):
                total += present[i] * item.scale
            ends[0, number], ends[1, number] = 0, total / 1000
        return np.asarray(ends)


cdef const double* _doubles(const double[::1] array) except? NULL:
    return &array[0] if array is not None else <const double*> NULL


cdef const uint8_t* _bytes(const uint8_t[::1] array) except? NULL:
    return &array[0] if array is not None else <const uint8_t*> NULL


@cython.final
cdef class Pipeline(Workspace):
    """One thread's. The `network` is None if nothing is to be corrected, and it sees intervals that
    are rounded to 1 / `grid` ms."""

    cdef Imputed imputed
    cdef Measurer measurer
    cdef WholeNetwork network
    cdef Search search
    cdef Repairer repairer
    cdef double grid
    cdef Buffer listed, classified, corrected

    def __init__(self, imputed, measurer, network=None, search=None, repairer=None, grid=0):
        self.imputed, self.measurer = imputed, measurer
        self.network, self.search, self.repairer, self.grid = network, search, repairer, grid

    def run(self, Job job, Recordings recordings, const Py_ssize_t[::1] rows, bint in_windows):
        """Recording k has the table's rows from rows[k] up to rows[k + 1]."""
        cdef Py_ssize_t task, row
        cdef const Item* item
        cdef Beats beats
        self.measurer.follow(job)
        with nogil:
            while (task := job.claim()) >= 0:
                item = recordings.items + task
                if item.scale and rows[task + 1] > rows[task]:
                    beats = item.beats
                    if beats.times == NULL:
                        self.time(&beats, item.scale)
                    if item.beats.codes == NULL and self.network is not None:
                        self.correct(&beats)
                    self.imputed.impute(beats)
                for row in range(rows[task], rows[task + 1] if item.scale else 0):
                    self.measurer.measure(self.imputed, row, 0 if in_windows else item.paused, 0,
                                          self.measurer.family_count)
                    if not job.advance(0):
                        break
                job.advance(1)

    cdef int time(self, Beats* beats, double scale) except -1 nogil:
        # NaN is a gap of unknown length, and 0 a beat that was counted twice.
        cdef double* intervals = self.room(&self.listed, 3 * beats.n)
        cdef double* times = intervals + beats.n
        cdef uint8_t* after_gap = <uint8_t*> (times + beats.n)
        cdef Py_ssize_t i, n = 0
        cdef double total = 0
        memset(after_gap, 0, 2 * beats.n + 1)
        for i in range(beats.n):
            if beats.intervals[i] > 0:
                intervals[n] = beats.intervals[i] * scale
                total += intervals[n]
                times[n] = total / 1000
                n += 1
            elif n and isnan(beats.intervals[i]):
                after_gap[n] = True
        beats[0] = Beats(n, intervals, times, after_gap, after_gap + beats.n + 1, NULL, NULL,
                         NULL, beats.optical)
        return 0

    cdef int correct(self, Beats* beats) except -1 nogil:
        cdef Py_ssize_t i, n = beats.n
        cdef Timed out, given = Timed(n, <double*> beats.intervals, <double*> beats.times)
        cdef double* rounded = self.room(&self.classified, (3 + OUTPUTS // 2) * n)
        cdef double* probability = rounded + n
        cdef float* evidence = <float*> (probability + n)
        cdef uint8_t* unlabelled = <uint8_t*> (evidence + OUTPUTS * n)
        cdef uint8_t* free = unlabelled + n
        cdef Steps steps = steps_in(free + 2 * n, n)
        memset(unlabelled, 0, n)
        memset(free, Kind.FREE, n)
        for i in range(n):
            rounded[i] = max(rint(given.intervals[i] * self.grid), 1) / self.grid
        self.network.describer.optical = beats.optical
        for i in range(chunk_count(n)):
            self.network.run_chunk(rounded, beats.after_gap, n, i, evidence)
        self.search.classify(Given(rounded, evidence, beats.after_gap, unlabelled, free), n, steps,
                             probability)

        out.n = settle(steps, given.intervals, free, n, self.search.longest, free + n)
        out.intervals = self.room(&self.corrected, 6 * out.n)
        out.times = out.intervals + out.n
        cdef double* premature = out.times + out.n
        cdef double* uncertain = premature + out.n
        cdef Py_ssize_t* source = <Py_ssize_t*> (uncertain + out.n)
        cdef uint8_t* codes = <uint8_t*> (source + out.n)
        cdef uint8_t* after_gap = codes + out.n
        self.repairer.repair(given, beats.after_gap, steps, out, source)
        for i in range(out.n):
            codes[i] = steps.classes[source[i]]
            after_gap[i] = beats.after_gap[source[i]] and (not i or source[i] != source[i - 1])
        recall(given, out, codes, source, probability, NULL, premature, uncertain)
        beats[0] = Beats(out.n, out.intervals, out.times, after_gap, codes, premature, uncertain,
                         NULL, beats.optical)
        return 0
