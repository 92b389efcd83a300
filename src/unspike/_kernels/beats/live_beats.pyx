"""The beat model, an interval at a time.

A stream is judged in chunks, each with a lead-in that is longer than the network's reach. So its
whole state follows from the chunk's intervals, and those are all that has to be saved.
"""

cimport cython
from libc.math cimport isnan, rint
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memset

import numpy as np

from unspike._kernels.base.workspace cimport Workspace, clamp
from unspike._kernels.beats.network cimport IS_NORMAL, LOOK_AHEAD, OUTPUTS, LiveNetwork
from unspike._kernels.beats.search cimport RHYTHMS, Given, Search, Step, Verdict

from unspike._kernels.beats.bridge import Role, bridge

cdef enum:
    DELAY = 8       # the most inputs that wait for a verdict
    WARM_UP = 60    # inputs that come before the first verdict, from which the unit is checked
    CHUNK = 4480    # inputs, with the lead-in
    LEAD_IN = 384
    FEWEST = 5      # intervals, from which a rhythm can be judged
    MODELLED = 320  # outputs before a repair, from which its autoregression is fitted
    WIDEST = 200    # outputs from the inputs that wait, each of which may stand for 13 beats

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
    cdef double roughness, furthest
    # The chunk: every input, and of those that are intervals, a row each for the model.
    cdef double[::1] inputs
    cdef double *intervals
    cdef float *evidence
    cdef uint8_t *after_gap
    cdef Py_ssize_t size, settled, rows, settled_rows
    cdef Py_ssize_t origin  # the inputs before the chunk
    cdef bint begun, gap_ahead
    cdef int rhythm         # of the last step that was settled, or RHYTHMS
    # The outputs: each one's length, verdict, mark and input.
    cdef double[::1] lengths
    cdef uint8_t[::1] kinds, marks
    cdef int64_t[::1] sources
    cdef Py_ssize_t outputs, remembered, repairs
    cdef list verdicts

    def __init__(self, weights, limits, optical, max_missed, check, remembered, roughness,
                 furthest):
        cdef uint8_t* no_labels = <uint8_t*> self.allocate(CHUNK, 1)
        cdef uint8_t* no_overrides = <uint8_t*> self.allocate(CHUNK, 1)
        memset(no_overrides, Verdict.FREE, CHUNK)
        self.network = LiveNetwork(weights, limits, optical)
        self.search = Search(WARM_UP + DELAY, limits, max_missed)
        self.check = check
        self.roughness, self.furthest = roughness, furthest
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
        """The last outputs' lengths, verdicts and marks."""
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
        self.origin, self.begun = saved["origin"], saved["begun"]
        self.rhythm, self.repairs = saved["rhythm"], saved["repairs"]
        self.keep_outputs(*saved["outputs"], 0)
        self.load(saved["inputs"], saved["settled"])

    def push(self, const double[::1] values, bint closing):
        """The verdicts that this settles; and those inputs' outputs, with the input of each."""
        cdef Py_ssize_t i, room = WIDEST + 13 * (values.shape[0] + self.size - self.settled)
        if (self.outputs + room > self.lengths.shape[0]
                or self.outputs > 4 * self.remembered + CHUNK):
            self.keep_outputs(*self.recent(), room)
        cdef Py_ssize_t first = self.outputs
        self.verdicts = []
        for i in range(values.shape[0]):
            if self.size == CHUNK:
                self.origin += CHUNK - LEAD_IN
                self.load(np.array(self.inputs[CHUNK - LEAD_IN:]), self.settled - CHUNK + LEAD_IN)
            self.take(values[i])
            if self.origin + self.size >= WARM_UP:
                self.settle(self.size - DELAY)
        if closing:
            self.settle(self.size)
        return (bytes(self.verdicts), self.lengths.base[first: self.outputs].copy(),
                self.sources.base[first: self.outputs].copy())

    def keep_outputs(self, lengths, kinds, marks, room):
        self.outputs, room = len(lengths), room + CHUNK
        grown = [np.empty(len(lengths) + room, kind) for kind in (float, "u1", "u1", np.int64)]
        for part, kept in zip(grown, (lengths, kinds, marks)):
            part[: len(kept)] = kept
        self.lengths, self.kinds, self.marks, self.sources = grown

    cdef load(self, const double[::1] inputs, Py_ssize_t settled):
        cdef Py_ssize_t i
        self.size = self.rows = self.settled_rows = self.gap_ahead = 0
        self.network.restart()
        for i in range(inputs.shape[0]):
            self.take(inputs[i])
            self.settled_rows += i < settled and inputs[i] > 0
        self.settled = settled

    cdef void take(self, double value) noexcept:
        self.inputs[self.size] = value
        self.size += 1
        self.gap_ahead |= isnan(value) != 0
        if value > 0:
            self.intervals[self.rows] = max(rint(value * GRID), 1) / GRID
            self.after_gap[self.rows], self.gap_ahead = self.gap_ahead, False
            self.rows += 1
            self.network.advance(self.intervals, self.after_gap, self.rows, self.evidence)

    cdef settle(self, Py_ssize_t stop):
        # Whole steps, until the inputs before `stop` have their verdicts.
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
                self.leave(Verdict.UNUSABLE)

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
        cdef int verdict = Verdict.DROPOUT if isnan(self.inputs[self.settled]) else Verdict.EXTRA
        self.verdicts.append(verdict)
        self.settled += 1

    cdef void emit(self, double length, int verdict, Py_ssize_t source, int mark) noexcept:
        self.lengths[self.outputs], self.kinds[self.outputs] = length, verdict
        self.sources[self.outputs], self.marks[self.outputs] = self.origin + source, mark
        self.outputs += 1

    cdef leave(self, int verdict):
        cdef int mark = AFTER_GAP if self.after_gap[self.settled_rows] else 0
        cdef double log_odds = self.evidence[self.settled_rows * OUTPUTS + IS_NORMAL]
        if verdict == Verdict.NORMAL and log_odds < SURELY_NORMAL:
            mark |= IN_DOUBT
        self.emit(self.inputs[self.settled], verdict, self.settled, mark)
        self.verdicts.append(verdict)
        self.settled, self.settled_rows = self.settled + 1, self.settled_rows + 1

    cdef settle_step(self, const Step* account, Py_ssize_t covered):
        cdef Py_ssize_t row = self.settled_rows, end = account.inputs
        self.rhythm = account.rhythm
        if account.verdict == Verdict.NORMAL or account.verdict >= Verdict.UNEXPLAINED:
            is_dropout = self.intervals[row] > self.search.longest
            self.leave(Verdict.DROPOUT if is_dropout else account.verdict)
            return
        while (end < covered and account[end].verdict == Verdict.NORMAL
               and not self.after_gap[row + end]):
            end += 1
        self.repair(account.inputs, account.beats, account.verdict, end - account.inputs)

    cdef repair(self, Py_ssize_t count, Py_ssize_t beats, int verdict, Py_ssize_t following):
        # Divides the step's time as the outputs before it, and the normal intervals after, suggest.
        cdef Py_ssize_t[WARM_UP + DELAY] places
        cdef Py_ssize_t k, first = self.outputs, row = self.settled_rows
        cdef double span = 0, total = 0
        for k in range(count):
            while not self.inputs[self.settled] > 0:
                self.pass_over()
            places[k], span = self.settled, span + self.inputs[self.settled]
            self.verdicts.append(verdict)
            self.settled, self.settled_rows = self.settled + 1, self.settled_rows + 1
        for k in range(beats):
            self.emit(span / beats, verdict, places[k * count // beats],
                      AFTER_GAP if k == 0 and self.after_gap[row] else 0)
        if beats == 1:
            return
        cdef double[:, ::1] moves = self.bridged(first, self.intervals + row + count, following)
        for k in range(beats):
            self.lengths[first + k] = clamp(
                1 + ((moves[k, 0] if k < beats - 1 else 0) - (moves[k - 1, 0] if k else 0))
                * beats / span, 1 - self.furthest, 1 + self.furthest)
            total += self.lengths[first + k]
        for k in range(beats):
            self.lengths[first + k] *= span / total

    cdef bridged(self, Py_ssize_t first, const double* ahead, Py_ssize_t following):
        cdef Py_ssize_t i, n = 0, low = max(first - MODELLED, 0)
        cdef Py_ssize_t size = self.outputs + following - low
        cdef double[::1] series = np.empty(size)
        cdef uint8_t[::1] roles = np.zeros(size, np.uint8), history = np.zeros(size, np.uint8)
        cdef double[:, ::1] shocks = np.empty((self.outputs - first - 1, 1))
        cdef int run = 0, tied = Role.TIED, closing = Role.CLOSING
        for i in range(low, self.outputs + following):
            if i < self.outputs and (self.marks[i] & AFTER_GAP
                                     or self.kinds[i] >= Verdict.UNEXPLAINED):
                run = 0
                if self.kinds[i] >= Verdict.UNEXPLAINED:
                    continue
            series[n] = self.lengths[i] if i < self.outputs else ahead[i - self.outputs]
            roles[n] = tied if first <= i < self.outputs - 1 else closing * (i == self.outputs - 1)
            history[n], n, run = run, n + 1, min(run + 1, 255)
        for i in range(shocks.shape[0]):
            self.repairs += 1
            shocks[i, 0] = self.roughness * (1 if _coin(self.repairs) else -1)
        return bridge(series[:n], roles[:n], history[:n], shocks)


cdef inline bint _coin(unsigned int count) noexcept:
    # Looks random, and needs no state but the count.
    return (count * count * 2654435769U) >> 31
