"""The beat search, an interval at a time.

Like a long recording, a stream is decoded in chunks, each with a lead-in. So its whole state
follows from the chunk's intervals, and those are all that has to be saved.
"""

cimport cython
from libc.math cimport isnan, rint
from libc.stdint cimport int64_t, uint8_t, uint16_t

import numpy as np

from unspike._kernels.base cimport Workspace, clamp
from unspike._kernels.beat_model cimport CHAOTIC, EARLY, RUN, SINUS, SPURIOUS
from unspike._kernels.beats cimport WARM_UP, WIDTH, Decoder, Edge, Verdict

from unspike._kernels.bridge import Role, bridge

cdef enum:
    DELAY = 8       # the most inputs that wait for a verdict
    CHUNK = 4480    # inputs, with the lead-in
    LEAD_IN = 384
    FEWEST = 5      # intervals, from which a rhythm can be judged
    MODELLED = 320  # outputs before a repair, from which its autoregression is fitted
    WIDEST = 200    # outputs from the inputs that wait, each of which may stand for 13 beats

cdef double GRID = 2.0 ** 16  # as in a whole recording's search


@cython.final
cdef class LiveBeats(Workspace):
    """`first_estimate` gives a chunk's level and tick. The last `remembered` outputs are kept."""

    cdef Decoder decoder
    cdef object first_estimate
    cdef double clearly_early, roughness, furthest
    # The chunk: every input, and of those that are intervals, a row each for the decoder.
    cdef double[::1] inputs
    cdef double *intervals
    cdef double *probability
    cdef uint8_t *after_gap
    cdef uint16_t *forbidden
    cdef Py_ssize_t size, settled, rows, settled_rows, begun, origin
    cdef bint gap_ahead, in_run
    # The outputs: each one's length, verdict and input, and whether it follows a gap.
    cdef double[::1] lengths
    cdef uint8_t[::1] kinds, breaks
    cdef int64_t[::1] sources
    cdef Py_ssize_t outputs, remembered, repairs
    cdef list verdicts

    def __init__(self, Decoder decoder, first_estimate, remembered, clearly_early, roughness,
                 furthest):
        self.decoder, self.first_estimate = decoder, first_estimate
        self.clearly_early, self.roughness, self.furthest = clearly_early, roughness, furthest
        self.inputs, self.remembered = np.zeros(CHUNK), max(remembered, MODELLED)
        self.intervals, self.probability = self.doubles(CHUNK), self.doubles(CHUNK)
        self.after_gap = <uint8_t*> self.allocate(CHUNK, 1)
        self.forbidden = <uint16_t*> self.allocate(CHUNK, sizeof(uint16_t))
        self.keep_outputs(np.zeros(0), np.zeros(0, np.uint8), np.zeros(0, np.uint8), 0)

    @staticmethod
    def capacity():
        return CHUNK

    @staticmethod
    def first_outside(const double[::1] values, double longest):
        """The index of the first that is negative or longer than that, or -1."""
        cdef Py_ssize_t i
        for i in range(values.shape[0]):
            if values[i] < 0 or values[i] > longest:
                return i
        return -1

    def recent(self):
        """The last outputs' lengths, verdicts, and whether each follows a gap."""
        last = slice(max(self.outputs - self.remembered, 0), self.outputs)
        return [np.array(part[last]) for part in (self.lengths.base, self.kinds.base,
                                                  self.breaks.base)]

    def save(self):
        return {
            "inputs": np.array(self.inputs[: self.size]), "settled": self.settled,
            "begun": self.begun, "origin": self.origin, "in_run": self.in_run,
            "repairs": self.repairs, "outputs": self.recent(),
        }

    def restore(self, saved):
        self.origin, self.in_run, self.repairs = saved["origin"], saved["in_run"], saved["repairs"]
        self.keep_outputs(*saved["outputs"], 0)
        self.load(saved["inputs"], saved["settled"], saved["begun"])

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
                self.load(np.array(self.inputs[CHUNK - LEAD_IN:]), self.settled - CHUNK + LEAD_IN,
                          LEAD_IN)
            self.take(values[i])
            if self.origin + self.size >= WARM_UP:
                self.settle(self.size - DELAY)
        if closing:
            self.settle(self.size)
        return (bytes(self.verdicts), self.lengths.base[first: self.outputs].copy(),
                self.sources.base[first: self.outputs].copy())

    def keep_outputs(self, lengths, kinds, breaks, room):
        self.outputs, room = len(lengths), room + CHUNK
        grown = [np.empty(len(lengths) + room, kind) for kind in (float, "u1", "u1", np.int64)]
        for part, kept in zip(grown, (lengths, kinds, breaks)):
            part[: len(kept)] = kept
        self.lengths, self.kinds, self.breaks, self.sources = grown

    cdef load(self, const double[::1] inputs, Py_ssize_t settled, Py_ssize_t begun):
        # The decoder begins once `begun` of the inputs are in.
        cdef Py_ssize_t i
        self.size = self.rows = self.settled_rows = self.begun = self.gap_ahead = 0
        for i in range(inputs.shape[0]):
            self.take(inputs[i])
            self.settled_rows += i < settled and inputs[i] > 0
            if i + 1 == begun:
                self.begin()
        self.settled = settled

    cdef void take(self, double value) noexcept:
        self.inputs[self.size], self.size = value, self.size + 1
        self.gap_ahead |= isnan(value) != 0
        if value > 0:
            self.intervals[self.rows] = max(rint(value * GRID), 1) / GRID
            self.after_gap[self.rows], self.gap_ahead = self.gap_ahead, False
            if self.begun:
                self.decoder.advance(self.rows, self.intervals[self.rows],
                                     self.after_gap[self.rows], 0)
            self.rows += 1

    cdef begin(self):
        if self.rows >= FEWEST:
            level, tick = self.first_estimate(np.array(<double[: self.rows]> self.intervals),
                                              self.origin == 0)
            self.decoder.decode(level, tick, self.intervals, self.after_gap, self.forbidden,
                                self.rows)
            self.begun = self.size

    cdef settle(self, Py_ssize_t stop):
        # Whole steps, until the inputs before `stop` have their verdicts.
        cdef const Edge* account[WARM_UP + DELAY]
        cdef Py_ssize_t row, slot, first = self.settled_rows
        if not self.begun:
            self.begin()
        if self.settled >= stop:
            return
        if self.begun and first < self.rows:
            slot = self.decoder.look_back(first, self.rows, first, self.rows, self.probability)
            for row in range(first, self.rows):
                account[row - first] = (self.decoder.edges + self.decoder.first_edge[row]
                                        + self.decoder.choices[row * WIDTH + slot])
                slot = account[row - first].child
        while self.settled < stop:
            if not self.inputs[self.settled] > 0:
                self.pass_over()
            elif self.begun:
                self.settle_step(account + self.settled_rows - first, self.rows - self.settled_rows)
            else:
                self.leave(Verdict.UNUSABLE)

    cdef pass_over(self):
        # NaN is a gap, and 0 a beat that was counted twice.
        cdef int verdict = Verdict.DROPOUT if isnan(self.inputs[self.settled]) else Verdict.EXTRA
        self.verdicts.append(verdict)
        self.settled += 1

    cdef void emit(self, double length, int verdict, Py_ssize_t source, bint broken) noexcept:
        self.lengths[self.outputs], self.kinds[self.outputs] = length, verdict
        self.sources[self.outputs], self.breaks[self.outputs] = self.origin + source, broken
        self.outputs += 1

    cdef leave(self, int verdict):
        self.emit(self.inputs[self.settled], verdict, self.settled,
                  self.after_gap[self.settled_rows])
        self.verdicts.append(verdict)
        self.settled, self.settled_rows = self.settled + 1, self.settled_rows + 1

    cdef settle_step(self, const Edge** account, Py_ssize_t known):
        # From one trusted beat to the next, with the verdicts of a whole recording's account.
        cdef Py_ssize_t count = 1, beats = 0, early = 0, k, row = self.settled_rows
        cdef double span = 0
        while (account[count - 1].mark >= EARLY and count < known
               and not self.after_gap[row + count]):
            count += 1
        for k in range(count):
            beats += account[k].missed + (account[k].mark != SPURIOUS)
            early, span = early + (account[k].mark == EARLY), span + self.intervals[row + k]
        cdef int last = account[count - 1].mark, verdict = account[0].verdict
        self.in_run = early > RUN or self.in_run and verdict == Verdict.PREMATURE
        if verdict == Verdict.NORMAL or verdict == Verdict.DROPOUT:
            self.leave(verdict)
        elif self.in_run or last == CHAOTIC:
            self.leave(Verdict.UNUSABLE)
        elif last != SINUS or beats == count == 1:
            self.leave(Verdict.UNEXPLAINED)
        else:
            early += self.intervals[row] * beats < (1 - self.clearly_early) * span
            verdict = (Verdict.MISSED if beats > count else Verdict.EXTRA if beats < count
                       else Verdict.PREMATURE if early else Verdict.MISPLACED)
            k = count
            while (k < known and account[k].verdict == Verdict.NORMAL
                   and not self.after_gap[row + k]):
                k += 1
            self.repair(count, beats, verdict, k - count)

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
                      k == 0 and self.after_gap[row])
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
            if i < self.outputs and (self.breaks[i] or self.kinds[i] >= Verdict.UNEXPLAINED):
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
