"""Finds the segments in which a sensor was dead: codes, frozen readings, and stays far out.

Each looks like something real too: a dry spell, a night without sun, a set point, a flood. So a
segment is dead only if the series comes to it in a way that it comes to nothing else. The rules are
this project's own. The cost is two passes over a row, and the quantiles of a few thousand of its
samples.
"""

cimport cython
from libc.math cimport INFINITY, NAN, fabs, isfinite, log
from libc.string cimport memset

from unspike._kernels.base.workspace cimport Job

KINDS = {"code": CODE, "frozen": FROZEN, "far out": FAR_OUT, "short code": SHORT_CODE}

cdef enum:
    MOST_SAMPLED = 4096   # samples that give the range and the step
    FEWEST_MOVES = 10     # steps, to show how the series moves
    FLANK = 5             # samples on each side of a run, that show from where it was reached
    SIDE = 48             # steps on each side of a run, that show how often it stands still
    SHORTEST_FROZEN = 24
    OFTEN = 6             # stays at one level that make it a state of the process, such as "off"

cdef double TRIMMED = 0.15     # of the samples at each end, which may be a stay far out
cdef double FAR = 16           # times the range of the rest: 34 standard deviations of noise
cdef double CODE_JUMP = 20     # typical steps
cdef double OUTERMOST = 0.02   # of the samples at each end, which may be spikes
cdef double CLEAR_JUMP = 3.5   # typical steps, which noise seldom takes
cdef double STATE_SHARE = 0.1  # of the samples, that a state takes
cdef double OFF_SHARE = 0.25   # and zero, which is also the commonest code: a weekend takes more
cdef double HELD_SHARE = 0.5   # in long runs; with more, holding still is what the series does
cdef double ONE_WAY = 0.9      # of the moves, in a total
# Minus the log of the chance of a frozen run, were its ties as common as those beside it. It is far
# beyond chance, because a smooth series lingers at its turning points.
cdef double FROZEN_SURPRISE = 60
cdef double JUMP_SURPRISE = 20  # the same, if the series then jumps to where it has got meanwhile


@cython.final
cdef class DeadStretches(Workspace):
    def __init__(self, Py_ssize_t capacity, Py_ssize_t longest):
        self.longest = longest
        self.z = <double*> self.reserve(capacity, sizeof(double))
        self.values = self.doubles(min(capacity, MOST_SAMPLED) + 2 * SIDE)
        self.scratch = self.doubles(min(capacity, MOST_SAMPLED) + 2 * SIDE)
        self.runs = <Run*> self.allocate(capacity // longest + 1, sizeof(Run))
        self.kinds = <uint8_t*> self.allocate(capacity, 1)

    def run(self, Job job, const double[:, ::1] rows, uint8_t[:, ::1] kinds):
        """`kinds` comes as zeros."""
        cdef Py_ssize_t row, t, seen
        with nogil:
            while (row := job.claim()) >= 0:
                if not self.find(&rows[row, 0], rows.shape[1]):
                    continue
                seen = 0
                for t in range(rows.shape[1]):
                    if isfinite(rows[row, t]):
                        kinds[row, t] = self.kinds[seen]
                        seen += 1

    cdef bint find(self, const double* y, Py_ssize_t length) noexcept nogil:
        # Whether any sample is dead; `kinds` then says which.
        cdef Py_ssize_t t, n = 0
        for t in range(length):
            self.z[n] = y[t]
            n += isfinite(y[t]) != 0
        self.n = n
        if n <= self.longest:
            return False
        self.list_runs()
        if not self.measure_the_rest():
            return False
        memset(self.kinds, ALIVE, n)
        cdef bint has_runs = self.mark_runs()
        return self.mark_far_stays() or has_runs

    cdef void list_runs(self) noexcept nogil:
        # A long run has two equal samples half its length apart, which few others have.
        cdef Py_ssize_t start, stop = 0, t, stride = (self.longest + 1) // 2
        cdef const double* z = self.z
        self.count = self.covered = 0
        for t in range(1, (self.n - 1) // stride + 1):
            start = t * stride
            if start < stop or z[start] != z[start - stride]:
                continue
            stop = start + 1
            while start and z[start - 1] == z[start]:
                start -= 1
            while stop < self.n and z[stop] == z[start]:
                stop += 1
            if stop - start > self.longest:
                self.runs[self.count] = Run(start, stop, z[start], ALIVE)
                self.count += 1
                self.covered += stop - start

    cdef inline double quantile(self, Py_ssize_t count, double share) noexcept nogil:
        return self.vector.select(self.values, count, <Py_ssize_t> (share * count), NAN, NULL,
                                  self.scratch)

    cdef bint measure_the_rest(self) noexcept nogil:
        # From the samples that differ from the one before. Returns whether there are enough.
        cdef Py_ssize_t t, count, moves = 0, rises = 0, stride
        cdef const double* z = self.z
        for t in range(1, self.n):
            moves += z[t] != z[t - 1]
            rises += z[t] > z[t - 1]
        if moves < FEWEST_MOVES:
            return False
        self.moves = moves
        self.rests = (max(rises, moves - rises) >= ONE_WAY * moves
                      or (self.count > 2 and self.covered > HELD_SHARE * self.n))
        stride = (moves - 1) // MOST_SAMPLED + 1
        count = self.sample_moves(stride, LEVELS)
        self.low = self.quantile(count, TRIMMED)
        self.high = self.quantile(count, 1 - TRIMMED)
        if self.count:  # only a run needs these
            self.lowest = self.quantile(count, OUTERMOST)
            self.highest = self.quantile(count, 1 - OUTERMOST)
            self.step = self.quantile(self.sample_moves(stride, STEPS), 0.5)
        return self.high > self.low

    cdef Py_ssize_t sample_moves(self, Py_ssize_t stride, Sampled what) noexcept nogil:
        # Puts one move in every `stride` into `values`, and returns how many that is.
        cdef Py_ssize_t t, count = 0, wait = 0
        cdef const double* z = self.z
        for t in range(1, self.n):
            wait -= z[t] != z[t - 1]
            if wait < 0:
                self.values[count] = fabs(z[t] - z[t - 1]) if what == STEPS else z[t]
                count += 1
                wait = stride - 1
        return count

    cdef inline double distance(self, double value) noexcept nogil:
        # From the range, in units of the least distance that is far.
        return max(self.low - value, value - self.high) / (FAR * (self.high - self.low))

    cdef double jump_to(self, const Run* run, Py_ssize_t start, Py_ssize_t stop,
                        Py_ssize_t nearest) noexcept nogil:
        # From the other values in a flank. One spike beside a flat segment does not make it a code.
        cdef Py_ssize_t t, count = 0
        for t in range(start, stop):
            self.values[count] = fabs(self.z[t] - run.value)
            count += self.values[count] > 0
        if count == 1 < stop - start and self.distance(run.value) <= 0:
            return 0
        return min(self.quantile(count, 0.49), fabs(self.z[nearest] - run.value))

    cdef int kind_of(self, const Run* run) noexcept nogil:
        cdef bint is_first = run.start == 0, is_last = run.stop == self.n
        cdef double jump = INFINITY
        if not is_first:
            jump = self.jump_to(run, max(run.start - FLANK, 0), run.start, run.start - 1)
        if not is_last:
            jump = min(jump, self.jump_to(run, run.stop, min(run.stop + FLANK, self.n), run.stop))
        if is_first and run.value == 0:  # nothing had begun yet
            return ALIVE
        # At an end, a value that is not far out may be where the series starts or stops.
        cdef bint may_be_code = self.distance(run.value) > 1 or not (is_first or is_last)
        cdef double outside = max(self.lowest - run.value, run.value - self.highest)
        cdef bint stands_apart = CLEAR_JUMP * self.step < outside < 2 * jump
        if may_be_code and (jump > CODE_JUMP * self.step or stands_apart):
            return CODE
        if run.value == 0 or self.rests or run.stop - run.start < SHORTEST_FROZEN:
            return ALIVE  # any series may rest at zero
        return FROZEN if self.is_frozen(run) or self.ends_with_a_jump(run) else ALIVE

    cdef bint ends_with_a_jump(self, const Run* run) noexcept nogil:
        # And stands still for longer than the ties of the whole series explain. This holds even
        # where the sensor fails again at once.
        cdef double ties = 1 - (self.moves - self.count) / (self.n - self.covered + 1.0)
        if run.stop == self.n or (run.stop - run.start) * -log(ties) < JUMP_SURPRISE:
            return False
        cdef double jump = self.jump_to(run, run.stop, min(run.stop + FLANK, self.n), run.stop)
        cdef double onward = fabs(self.z[min(run.stop + 1, self.n - 1)] - self.z[run.stop])
        return jump > CLEAR_JUMP * self.step and jump > 2 * onward  # as no ramp begins

    cdef bint is_frozen(self, const Run* run) noexcept nogil:
        # Whether the series moves too much on both sides of the run to have stood still so long.
        cdef Py_ssize_t t, side, start, stop, ties, straight, higher = 0, lower = 0
        cdef double commonest = 0, bend
        cdef const double* z = self.z
        for side in range(2):
            start = run.stop + 1 if side else max(run.start - SIDE, 1)
            stop = min(run.stop + 1 + SIDE, self.n) if side else run.start
            ties = straight = 0
            for t in range(start, stop):
                ties += z[t] == z[t - 1]
                bend = z[t] - 2 * z[t - 1] + z[max(t - 2, 0)]
                straight += fabs(bend) <= 1e-9 * self.step
                higher += z[t] > run.value
                lower += z[t] < run.value
            if stop - start >= FEWEST_MOVES:
                if straight > 0.9 * (stop - start):  # a programme of ramps and holds
                    return False
                commonest = max(commonest, (ties + 1.0) / (stop - start + 2))
        if not commonest or (run.stop - run.start) * -log(commonest) < FROZEN_SURPRISE:
            return False
        if higher and lower:
            return True
        for t in range(self.n):  # at the series' floor or ceiling, it is at rest or saturated
            if z[t] < run.value if higher else z[t] > run.value:
                return True
        return False

    cdef bint is_a_state(self, double value) noexcept nogil:
        # Whether the series often holds this value, or mostly comes to it gently.
        cdef Py_ssize_t k, stays = 0, samples = 0, gentle = 0
        for k in range(self.count):
            if self.runs[k].value == value:
                stays += 1
                samples += self.runs[k].stop - self.runs[k].start
                gentle += self.runs[k].kind == ALIVE
        if value != 0 and self.distance(value) > 1 and samples < self.n / 2:
            return False  # a machine is off at zero, and not at -9999
        cdef double share = STATE_SHARE if value else OFF_SHARE
        cdef bint is_often_held = stays >= OFTEN and samples >= share * self.n
        return is_often_held or 2 * gentle > stays

    cdef bint mark_runs(self) noexcept nogil:
        cdef Py_ssize_t k, t
        cdef const Run* run
        cdef double checked = NAN, known_code = NAN
        cdef bint is_state = False, found = False
        for k in range(self.count):
            self.runs[k].kind = self.kind_of(self.runs + k)
        for k in range(self.count):
            run = self.runs + k
            if run.kind != ALIVE and run.value != checked:
                checked = run.value
                is_state = self.is_a_state(run.value)
            if run.kind == ALIVE or is_state:
                continue
            found = True
            t = run.start + (run.kind == FROZEN and run.start > 0)  # the first reading was real
            memset(self.kinds + t, run.kind, run.stop - t)
            # A value that the series never takes otherwise is the same code in a short run.
            if run.kind == CODE and run.value != known_code and self.distance(run.value) > 1 / FAR:
                known_code = run.value
                for t in range(self.n):
                    if self.z[t] == run.value and self.kinds[t] == ALIVE:
                        self.kinds[t] = SHORT_CODE
        return found

    cdef bint mark_far_stays(self) noexcept nogil:
        # Unless they are so many that they are a state of the process.
        cdef Py_ssize_t t, k, count = 0
        cdef Run[OFTEN] stays
        stays[0] = self.next_far_stay(1)
        while stays[count].kind == FAR_OUT:
            count += 1
            if count == OFTEN:
                return False
            stays[count] = self.next_far_stay(stays[count - 1].stop + 1)
        for k in range(count):
            for t in range(stays[k].start, stays[k].stop):
                if self.kinds[t] == ALIVE or self.kinds[t] == SHORT_CODE:
                    self.kinds[t] = FAR_OUT
        return count > 0

    cdef Run next_far_stay(self, Py_ssize_t start) noexcept nogil:
        # Its kind is ALIVE if there is none. A flood is as far out, but recedes by degrees. A stay
        # at an end may be a new level.
        cdef const double* z = self.z
        cdef double reach = FAR * (self.high - self.low)
        cdef double low = self.low - reach, high = self.high + reach
        cdef Py_ssize_t stop
        cdef bint leaps_in, leaps_out
        while start < self.n:
            stop = start
            while stop < self.n and not low <= z[stop] <= high:
                stop += 1
            if stop - start > self.longest and stop < self.n and low <= z[start - 1] <= high:
                leaps_in = 2 * self.distance(z[start - 1]) < min(self.distance(z[start]), 1)
                leaps_out = 2 * self.distance(z[stop]) < min(self.distance(z[stop - 1]), 1)
                if leaps_in and leaps_out:
                    return Run(start, stop, NAN, FAR_OUT)
            start = stop + 1
        return Run(self.n, self.n, NAN, ALIVE)
