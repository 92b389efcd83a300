"""From the search's steps to the corrected intervals. Every trusted beat keeps its time.

A repair divides the time of its step anew, as the normal intervals around it suggest. The cost is
linear. docs/beat-model.md states the method.
"""

import numpy as np

cimport cython
from libc.math cimport NAN
from libc.stdint cimport uint8_t

from unspike._kernels.base.workspace cimport Workspace, clamp, first_from
from unspike._kernels.beats.bridge cimport LONGEST_HISTORY, Bridge, RandomTable, Role
from unspike._kernels.beats.search cimport FAST_RUN, IRREGULAR, Steps, Kind, steps_in

cdef enum:
    LONGEST_BRIEF_LOSS = 4  # intervals; a longer loss of signal is reported as unusable

# Probabilities of being normal: a flag is uncertain above the first, and a pass below the second.
# That is near 1, because one artifact that passes can double an RMSSD.
UNCERTAIN_FROM = 0.65
UNCERTAIN_TO = 0.95
cdef double LEAST_UNCERTAIN = UNCERTAIN_FROM, MOST_UNCERTAIN = UNCERTAIN_TO
cdef double SAME_TIME = 1e-7  # s


cdef Py_ssize_t settle(Steps steps, const double* intervals, const uint8_t* fixed, Py_ssize_t n,
                       double longest, uint8_t* reasons) noexcept nogil:
    # Gives each interval its final class. Returns how many the corrected series will have.
    cdef uint8_t* classes = steps.classes
    cdef Py_ssize_t i, loss_stop = 0, loss_start = 0, outputs = 0
    cdef int reason
    for i in range(n):
        outputs += steps.beats[i]
        reasons[i] = USABLE
        if classes[i] == Kind.NORMAL:
            continue
        if is_repaired(classes[i]):
            # One repair can mend several artifacts, and so fit the user's name for any of them.
            classes[i] = classes[i] if fixed[i] == Kind.FREE else fixed[i]
            continue
        if i >= loss_stop:
            loss_start = loss_stop = i
            while loss_stop < n and Kind.UNEXPLAINED <= classes[loss_stop] <= Kind.DROPOUT:
                loss_stop += 1
        reason = (TOO_IRREGULAR if steps.rhythms[i] == IRREGULAR
                  else IN_A_FAST_RUN if steps.rhythms[i] == FAST_RUN
                  else TOO_DAMAGED if loss_stop - loss_start > LONGEST_BRIEF_LOSS else USABLE)
        # No heart pauses for longer than the limit, whatever its rhythm.
        if intervals[i] > longest and (reason or i < loss_stop) and fixed[i] == Kind.FREE:
            classes[i] = Kind.DROPOUT
        elif reason:
            classes[i], reasons[i] = Kind.UNUSABLE, reason
    return outputs


@cython.final
cdef class Repairer(Workspace):
    """`shocks` gives each beat's move in standard errors. No interval ends up further than the
    share `furthest` from its step's mean."""

    def __init__(self, shocks, furthest):
        self.bridge = Bridge()
        self.shocks = RandomTable(shocks)
        self.furthest = furthest

    def run(self, const double[::1] intervals, const double[::1] times,
            const uint8_t[::1] after_gap, const uint8_t[::1] fixed, uint8_t[:, ::1] steps,
            double longest):
        """Finishes the classes in `steps`. Returns the reason why each input is unusable; and the
        corrected intervals, their times and their sources."""
        cdef Timed given = Timed(intervals.shape[0], <double*> &intervals[0], <double*> &times[0])
        cdef Steps own = steps_in(&steps[0, 0], given.n)
        cdef uint8_t[::1] reasons = (reason_array := np.empty(given.n, np.uint8))
        cdef Py_ssize_t count = settle(own, given.intervals, &fixed[0], given.n, longest,
                                       &reasons[0])
        outputs = np.empty(count), np.empty(count), np.empty(count, np.intp)
        cdef double[::1] corrected = outputs[0], ends = outputs[1]
        cdef Py_ssize_t[::1] source = outputs[2]
        with nogil:
            self.repair(given, &after_gap[0], own, Timed(count, &corrected[0], &ends[0]),
                        &source[0])
        return reason_array, *outputs

    cdef int repair(self, Timed given, const uint8_t* after_gap, Steps steps, Timed out,
                    Py_ssize_t* source) except -1 nogil:
        cdef Py_ssize_t i, k, at = 0, beats, count
        cdef const double* moves
        cdef double mean, total, carried, move, time
        if out.n > self.capacity:
            with gil:
                self.capacity = max(out.n, 2 * self.capacity)
                self.guesses = <double*> self.reserve(self.capacity, sizeof(double))
                self.roles = <uint8_t*> self.reserve(self.capacity, 1)
                self.history = <uint8_t*> self.reserve(self.capacity, 1)
        count = self.lay_out(given, after_gap, steps, out, source)
        count = self.bridge.load(self.guesses, self.roles, self.history, count, 1)
        if not count:
            return 0
        self.bridge.solve(self.shocks.first(count), 1)
        moves = self.bridge.moves
        for i in range(given.n):
            beats = steps.beats[i]
            if beats > 1:
                mean = out.intervals[at]
                total = carried = 0
                for k in range(beats):
                    move = moves[k] if k < beats - 1 else 0
                    out.intervals[at + k] = clamp((mean + move - carried) / mean,
                                                  1 - self.furthest, 1 + self.furthest)
                    total += out.intervals[at + k]
                    carried = move
                moves += beats - 1
                time = out.times[at + beats - 1]
                for k in range(beats - 1, -1, -1):
                    out.intervals[at + k] *= mean * beats / total
                    out.times[at + k] = time
                    time -= out.intervals[at + k] / 1000
            at += beats
        return 0

    cdef Py_ssize_t lay_out(self, Timed given, const uint8_t* after_gap, Steps steps, Timed out,
                            Py_ssize_t* source) noexcept nogil:
        # Divides each step evenly. Returns how many of the outputs are normal or repaired.
        cdef Py_ssize_t i = 0, k, at = 0, count = 0, inputs, beats
        cdef int history = 0
        cdef bint is_usable
        cdef double span
        while i < given.n:
            inputs, beats = steps.inputs[i], steps.beats[i]
            is_usable = steps.classes[i] < Kind.UNEXPLAINED
            history = 0 if after_gap[i] or not is_usable else history
            span = given.intervals[i]
            for k in range(1, inputs):
                span += given.intervals[i + k]
            for k in range(beats):
                out.intervals[at] = span / beats if beats > 1 else span
                out.times[at] = given.times[i + inputs - 1]
                source[at] = i + k * inputs // beats if k else i
                if is_usable:
                    self.guesses[count] = out.intervals[at]
                    self.roles[count] = (Role.KNOWN if steps.classes[i] == Kind.NORMAL
                                         else Role.TIED if k < beats - 1 else Role.CLOSING)
                    self.history[count] = history
                    history = min(history + 1, <int> LONGEST_HISTORY)
                    count += 1
                at += 1
            i += inputs
        return count


cdef void recall(Timed given, Timed out, const uint8_t* codes, const Py_ssize_t* source,
                 const double* probability, const uint8_t* is_atrial, double* premature,
                 double* uncertain) noexcept nogil:
    # For each output interval, its length as recorded if it was premature, and if its class is
    # uncertain; otherwise NaN. `codes` are the outputs' classes. `is_atrial` may be NULL.
    cdef Py_ssize_t k, stop = 0, shift = 0, own, first = 0
    cdef double recorded, chance
    cdef int code
    for k in range(out.n):
        code = codes[k]
        recorded = out.intervals[k]
        premature[k] = uncertain[k] = NAN
        if _was_moved(code):
            if k >= stop:  # the run ends on a trusted beat, which has kept its time
                stop = k + 1
                while stop < out.n and _was_moved(codes[stop]):
                    stop += 1
                shift = first_from(given.times, given.n, out.times[stop - 1] - SAME_TIME) + 1 - stop
            own = min(max(k + shift, 0), given.n - 1)
            recorded = given.intervals[own]
            if code == Kind.PREMATURE:
                first = first if k and codes[k - 1] == Kind.PREMATURE else own
                # Heart rate turbulence, which uses these, follows ventricular beats only.
                premature[k] = NAN if is_atrial != NULL and is_atrial[first] else recorded
        chance = probability[source[k]]
        if chance < MOST_UNCERTAIN and (chance > LEAST_UNCERTAIN or code == Kind.NORMAL):
            # A repair that changed the count of the beats cannot be undone an interval at a time.
            if code != Kind.MISSED and code != Kind.EXTRA and code != Kind.EXCLUDED:
                uncertain[k] = recorded


cdef inline bint _was_moved(int code) noexcept nogil:
    return code == Kind.PREMATURE or code == Kind.MISPLACED


def recorded_lengths(const double[::1] intervals, const double[::1] times,
                     const double[::1] corrected, const double[::1] corrected_times,
                     const uint8_t[::1] codes, const Py_ssize_t[::1] source,
                     const double[::1] probability, const uint8_t[::1] is_atrial):
    """Those of the premature intervals, and of the uncertain ones. `is_atrial` may be None."""
    cdef Py_ssize_t n = corrected.shape[0]
    found = np.empty(n), np.empty(n)
    cdef double[::1] premature = found[0], uncertain = found[1]
    cdef const uint8_t* atrial = NULL
    if is_atrial is not None:
        atrial = &is_atrial[0]
    recall(Timed(intervals.shape[0], <double*> &intervals[0], <double*> &times[0]),
           Timed(n, <double*> &corrected[0], <double*> &corrected_times[0]), &codes[0], &source[0],
           &probability[0], atrial, &premature[0], &uncertain[0])
    return found
