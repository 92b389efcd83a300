"""The beat model, an interval at a time.

A stream is judged in chunks, each with a lead-in that is longer than the network's reach. So its
whole state follows from the chunk's intervals, and those are all that has to be saved. The
cost of an interval and the memory are constant. docs/beat-model.md states the model.
"""

cimport cython
from libc.math cimport isnan, rint
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memset

import numpy as np

from unspike._kernels.base.workspace cimport Workspace, clamp
from unspike._kernels.beats.network cimport IS_NORMAL, LOOK_AHEAD, OUTPUTS, LiveNetwork
from unspike._kernels.beats.search cimport RHYTHMS, Given, Search, Step, Kind

from unspike._kernels.beats.bridge import Role, bridge

cdef enum:
    DELAY = 8       # the most inputs that wait for a class
    WARM_UP = 60    # inputs that come before the first class, from which the unit is checked
    CHUNK = 4480    # inputs, with the lead-in
    LEAD_IN = 384
    FEWEST = 5      # intervals, from which a rhythm can be judged
    MODELLED = 320  # outputs before a repair, from which its autoregression is fitted
    MOST_BEATS = 13  # that one input may stand for
    WIDEST = 200    # outputs from the inputs that wait

# The bits of an output's mark.
cpdef enum:
    AFTER_GAP = 1
    IN_DOUBT = 2

cdef double SURELY_NORMAL = 3.1  # log odds: a probability of 0.95, as for a whole recording
cdef double GRID = 2.0 ** 16  # as for a whole recording
cdef double PLAINLY_NORMAL = 6  # log odds, which the intervals that follow will not overturn


@cython.final
cdef class LiveBeats(Workspace):
    """`check` is given the first intervals. The last `remembered` outputs are kept."""

    cdef LiveNetwork network
    cdef Search search
    cdef object check
    cdef double roughness  # standard errors, by which a repaired beat moves off its mean
    cdef double furthest   # the most that a repaired interval may differ from its step's mean

    # The chunk. Every input is kept, and those that are intervals have a row each for the model.
    cdef double[::1] inputs       # ms; NaN is a gap
    cdef Py_ssize_t size          # how many they are
    cdef Py_ssize_t settled       # and how many have their classes
    cdef Py_ssize_t origin        # the inputs before the chunk
    cdef Py_ssize_t rows, settled_rows
    cdef double *intervals        # ms, rounded to the GRID
    cdef float *evidence
    cdef uint8_t *after_gap
    cdef bint gap_ahead           # whether a gap precedes the next interval
    cdef bint begun               # whether the first intervals have been checked
    cdef int rhythm               # of the last step that was settled, or RHYTHMS

    # The outputs.
    cdef double[::1] lengths      # ms
    cdef uint8_t[::1] kinds       # their classes
    cdef uint8_t[::1] marks       # AFTER_GAP and IN_DOUBT
    cdef int64_t[::1] sources     # the input that each came from
    cdef Py_ssize_t outputs       # how many they are
    cdef Py_ssize_t remembered
    cdef Py_ssize_t repairs       # the beats that have been placed, which seeds the next
    cdef list classes            # on the inputs that this push has settled

    def __init__(self, weights, limits, optical, max_missed, check, remembered, roughness,
                 furthest):
        cdef uint8_t* no_labels = <uint8_t*> self.allocate(CHUNK, 1)
        cdef uint8_t* no_overrides = <uint8_t*> self.allocate(CHUNK, 1)
        memset(no_overrides, Kind.FREE, CHUNK)
        self.network = LiveNetwork(weights, limits, optical)
        self.search = Search(WARM_UP + DELAY, limits, max_missed)
        self.check = check
        self.roughness = roughness
        self.furthest = furthest
        self.remembered = max(remembered, MODELLED)
        self.rhythm = RHYTHMS
        self.inputs = np.zeros(CHUNK)
        self.intervals = self.doubles(CHUNK)
        self.evidence = <float*> self.allocate(CHUNK * OUTPUTS, sizeof(float))
        self.after_gap = <uint8_t*> self.allocate(CHUNK, 1)
        self.search.given = Given(self.intervals, self.evidence, self.after_gap, no_labels,
                                  no_overrides)
        self.keep_outputs(np.zeros(0), np.zeros(0, np.uint8), np.zeros(0, np.uint8), 0)

    @staticmethod
    def first_outside(const double[::1] values, double longest):
        """The index of the first that is negative or longer than that, or -1."""
        cdef Py_ssize_t i
        for i in range(values.shape[0]):
            if values[i] < 0 or values[i] > longest:
                return i
        return -1

    def recent(self):
        """The last outputs' lengths, classes and marks."""
        last = slice(max(self.outputs - self.remembered, 0), self.outputs)
        return [np.array(part[last]) for part in (self.lengths.base, self.kinds.base,
                                                  self.marks.base)]

    def save(self):
        return {
            "inputs": np.array(self.inputs[: self.size]), "settled": self.settled,
            "begun": self.begun, "origin": self.origin, "rhythm": self.rhythm,
            "repairs": self.repairs, "outputs": self.recent(),
        }

    def restore(self, saved):
        self.origin = saved["origin"]
        self.begun = saved["begun"]
        self.rhythm = saved["rhythm"]
        self.repairs = saved["repairs"]
        self.keep_outputs(*saved["outputs"], 0)
        self.load(saved["inputs"], saved["settled"])

    def push(self, const double[::1] values, bint closing):
        """The classes that this settles; and those inputs' outputs, with the input of each."""
        cdef Py_ssize_t i
        cdef Py_ssize_t room = WIDEST + MOST_BEATS * (values.shape[0] + self.size - self.settled)
        cdef bint is_full = self.outputs + room > self.lengths.shape[0]
        cdef bint is_mostly_stale = self.outputs > 4 * self.remembered + CHUNK
        if is_full or is_mostly_stale:
            self.keep_outputs(*self.recent(), room)
        cdef Py_ssize_t first = self.outputs
        self.classes = []
        for i in range(values.shape[0]):
            if self.size == CHUNK:
                self.origin += CHUNK - LEAD_IN
                self.load(np.array(self.inputs[CHUNK - LEAD_IN:]), self.settled - CHUNK + LEAD_IN)
            self.take(values[i])
            if self.origin + self.size >= WARM_UP:
                self.settle(self.size - DELAY)
        if closing:
            self.settle(self.size)
        return (bytes(self.classes), self.lengths.base[first: self.outputs].copy(),
                self.sources.base[first: self.outputs].copy())

    def keep_outputs(self, lengths, kinds, marks, room):
        """Starts the outputs anew with these, and leaves room for more."""
        self.outputs = len(lengths)
        size = len(lengths) + room + CHUNK
        grown = [np.empty(size, kind) for kind in (float, np.uint8, np.uint8, np.int64)]
        for part, kept in zip(grown, (lengths, kinds, marks)):
            part[: len(kept)] = kept
        self.lengths, self.kinds, self.marks, self.sources = grown

    cdef load(self, const double[::1] inputs, Py_ssize_t settled):
        cdef Py_ssize_t i
        self.size = self.rows = self.settled_rows = self.gap_ahead = 0
        self.network.restart()
        for i in range(inputs.shape[0]):
            self.take(inputs[i])
            if i < settled and inputs[i] > 0:
                self.settled_rows += 1
        self.settled = settled

    cdef void take(self, double value) noexcept:
        self.inputs[self.size] = value
        self.size += 1
        self.gap_ahead |= isnan(value) != 0
        if value > 0:
            self.intervals[self.rows] = max(rint(value * GRID), 1) / GRID
            self.after_gap[self.rows] = self.gap_ahead
            self.gap_ahead = False
            self.rows += 1
            self.network.advance(self.intervals, self.after_gap, self.rows, self.evidence)

    cdef settle(self, Py_ssize_t stop):
        # Whole steps, until the inputs before `stop` have their classes.
        cdef Step account[WARM_UP + DELAY]
        if not self.begun and self.rows >= FEWEST:
            self.check(np.array(<double[: self.rows]> self.intervals))
            self.begun = True
        while self.settled < stop:
            if not self.inputs[self.settled] > 0:
                self.pass_over()
            elif self.begun:
                self.settle_step(account, self.look_ahead(account))
            else:
                self.leave(Kind.UNUSABLE)

    cdef Py_ssize_t look_ahead(self, Step* account) noexcept:
        # Finds the best account from the first row that waits. Returns the rows that it covers.
        cdef Py_ssize_t first = self.settled_rows, stop = self.rows - LOOK_AHEAD
        if first >= stop or self.evidence[first * OUTPUTS + IS_NORMAL] < PLAINLY_NORMAL:
            self.network.look_to_end(self.intervals, self.after_gap, self.rows, self.evidence)
            stop = self.rows
        self.search.solve(first, stop, self.rhythm, account)
        return stop - first

    cdef pass_over(self):
        # NaN is a gap, and 0 a beat that was counted twice.
        cdef int class_code = Kind.DROPOUT if isnan(self.inputs[self.settled]) else Kind.EXTRA
        self.classes.append(class_code)
        self.settled += 1

    cdef void emit(self, double length, int class_code, Py_ssize_t source, int mark) noexcept:
        self.lengths[self.outputs] = length
        self.kinds[self.outputs] = class_code
        self.sources[self.outputs] = self.origin + source
        self.marks[self.outputs] = mark
        self.outputs += 1

    cdef leave(self, int class_code):
        # Settles the next interval as it is.
        cdef int mark = AFTER_GAP if self.after_gap[self.settled_rows] else 0
        cdef double log_odds = self.evidence[self.settled_rows * OUTPUTS + IS_NORMAL]
        if class_code == Kind.NORMAL and log_odds < SURELY_NORMAL:
            mark |= IN_DOUBT
        self.emit(self.inputs[self.settled], class_code, self.settled, mark)
        self.classes.append(class_code)
        self.settled += 1
        self.settled_rows += 1

    cdef settle_step(self, const Step* account, Py_ssize_t covered):
        cdef Py_ssize_t row = self.settled_rows, end = account.inputs
        self.rhythm = account.rhythm
        if account.class_code == Kind.NORMAL or account.class_code >= Kind.UNEXPLAINED:
            is_dropout = self.intervals[row] > self.search.longest
            self.leave(Kind.DROPOUT if is_dropout else account.class_code)
            return
        while (end < covered and account[end].class_code == Kind.NORMAL
               and not self.after_gap[row + end]):
            end += 1
        self.repair(account.inputs, account.beats, account.class_code, end - account.inputs)

    cdef repair(self, Py_ssize_t count, Py_ssize_t beats, int class_code, Py_ssize_t following):
        # Divides the step's time as the outputs before it, and the normal intervals after, suggest.
        cdef Py_ssize_t[WARM_UP + DELAY] places
        cdef Py_ssize_t k, first = self.outputs, row = self.settled_rows
        cdef double span = 0, total = 0, start_move, end_move
        for k in range(count):
            while not self.inputs[self.settled] > 0:
                self.pass_over()
            places[k] = self.settled
            span += self.inputs[self.settled]
            self.classes.append(class_code)
            self.settled += 1
            self.settled_rows += 1
        for k in range(beats):
            self.emit(span / beats, class_code, places[k * count // beats],
                      AFTER_GAP if k == 0 and self.after_gap[row] else 0)
        if beats == 1:
            return
        cdef double[:, ::1] moves = self.bridged(first, self.intervals + row + count, following)
        for k in range(beats):
            start_move = moves[k - 1, 0] if k else 0  # the step's own ends stay where they are
            end_move = moves[k, 0] if k < beats - 1 else 0
            self.lengths[first + k] = clamp(1 + (end_move - start_move) * beats / span,
                                            1 - self.furthest, 1 + self.furthest)
            total += self.lengths[first + k]
        for k in range(beats):
            self.lengths[first + k] *= span / total

    cdef bridged(self, Py_ssize_t first, const double* ahead, Py_ssize_t following):
        # How far to move each beat inside the step whose outputs begin at `first`.
        cdef Py_ssize_t i, n = 0, low = max(first - MODELLED, 0)
        cdef Py_ssize_t size = self.outputs + following - low
        cdef double[::1] series = np.empty(size)
        cdef uint8_t[::1] roles = np.zeros(size, np.uint8), history = np.zeros(size, np.uint8)
        cdef double[:, ::1] shocks = np.empty((self.outputs - first - 1, 1))
        cdef int unbroken = 0, tied = Role.TIED, closing = Role.CLOSING
        for i in range(low, self.outputs + following):
            if i >= self.outputs:
                series[n] = ahead[i - self.outputs]
            elif self.kinds[i] >= Kind.UNEXPLAINED:
                unbroken = 0
                continue
            else:
                series[n] = self.lengths[i]
                if self.marks[i] & AFTER_GAP:
                    unbroken = 0
            if i == self.outputs - 1:
                roles[n] = closing
            elif first <= i < self.outputs:
                roles[n] = tied
            history[n] = unbroken
            unbroken = min(unbroken + 1, 255)
            n += 1
        for i in range(shocks.shape[0]):
            self.repairs += 1
            shocks[i, 0] = self.roughness * (1 if _coin(self.repairs) else -1)
        return bridge(series[:n], roles[:n], history[:n], shocks)


cdef inline bint _coin(unsigned int count) noexcept:
    # Looks random, and needs no state but the count.
    return (count * count * 2654435769U) >> 31
