"""What `clean` can tell from the steps between samples alone, before it fits anything.

It levels the jumps across breaks in time and between set points, and finds the short excursions
that leave and return steeply. Those would otherwise pass for real events, and spoil the fit.
The rules are this project's own. The cost is one pass, and a few short medians for each steep step.
"""

cimport cython
from libc.math cimport INFINITY, NAN, fabs
from libc.string cimport memset

from unspike._kernels.base.workspace cimport square

cdef enum:
    TILE = 16           # samples that share a local step
    STEP_WINDOW = 64    # steps on each side of a tile that give it
    FEWEST_STEPS = 8    # on one side, for that side to count
    FLANK = 9           # samples on each side of an excursion that give its surroundings
    AT_A_BREAK = 5      # and of a break
    SHORTEST_STAY = 3
    PASSES = 2          # of the search for faults; a third mostly finds signal
    FEWEST_RECURRENCES = 8

# A local step is this quantile, so that up to an eighth of the samples may be spikes.
cdef double STEP_QUANTILE = 0.75
cdef double STEEP = 5        # local steps, for a fault's first step and for each sample of its core
cdef double BOX = 8, UPRIGHT = 0.6  # local steps, and the share of its height, in a box's edges
cdef double BOX_CORE = 0.4   # of the height; samples further out than this are a box's top
cdef double CORE = 0.1       # of the height; samples further out than this are the core
cdef double SHOULDER = 3     # local steps; samples further out, beside the core, belong to it
cdef double EDGE = 1.5       # local steps, for its first and last step, which no mere slope reaches
cdef double RECESSION = 0.02  # of the height; a flood has still more to fall, a flank after it
cdef double RETURN = 0.3     # of the height, by which the level after a fault may differ
# Of the height: the least second difference of a fault. A Gaussian line that is 4 samples wide at
# half its height bends by less, and so does a QRS complex at 250 Hz.
cdef double BEND = 0.4
cdef double ALIKE = 1.25     # the largest ratio of two heights that count as one shape
cdef double REGULAR = 1.5    # and of two successive spacings that count as a rhythm

cdef double BREAK_JUMP = 4   # typical steps; a smaller change across a break may be noise
cdef double STAY_JUMP = 6    # median steps that part two stays: four deviations of a step in noise
cdef double FLAT = 1.6       # median steps: the most deviation in a stay, 1.5 times that of noise
cdef double HELD_SHARE = 0.04  # of the samples, at a level that is often held
cdef double MOSTLY_FLAT = 0.7  # of the samples, in a series that has set points


cdef inline double _beyond(double deviation, double side) noexcept nogil:
    # To that side, or to either if it is 0.
    return side * deviation if side else fabs(deviation)


@cython.final
cdef class Screen(Workspace):
    def __init__(self, Py_ssize_t capacity, Py_ssize_t longest):
        self.longest = longest
        self.steps = self.doubles(capacity)
        self.scratch = self.doubles(capacity)
        self.excursions = <Excursion*> self.allocate(capacity // 2 + 1, sizeof(Excursion))
        self.stays = <Stay*> self.allocate(capacity // SHORTEST_STAY + 1, sizeof(Stay))
        self.gross = <uint8_t*> self.allocate(capacity, 1)

    cdef void load(self, double* z, Py_ssize_t n) noexcept nogil:
        self.z = z
        self.n = n
        self.measure_steps()

    cdef void measure_steps(self) noexcept nogil:
        cdef Py_ssize_t t, ties = 0, count = self.n - 1
        cdef const double* z = self.z
        cdef double* steps = self.steps
        for t in range(count):
            steps[t] = fabs(z[t + 1] - z[t])
        for t in range(count):
            ties += steps[t] == 0
        self.typical_step = self.median_step = 0
        if ties < count:
            self.typical_step = self.vector.select(steps, count, ties + (count - ties) // 2, NAN,
                                                   NULL, self.scratch)
            self.median_step = self.quantile(steps, 0, count, 0.5) if ties else self.typical_step

    cdef inline double quantile(self, const double* x, Py_ssize_t start, Py_ssize_t stop,
                                double share) noexcept nogil:
        cdef Py_ssize_t rank = <Py_ssize_t> (share * (stop - start))
        return self.vector.select(x + start, stop - start, rank, NAN, NULL, self.scratch)

    cdef void level_breaks(self, const uint8_t* broken, double* offset) noexcept nogil:
        # Moves the change of level across each break from z to offset.
        cdef Py_ssize_t t, start, stop, previous = 0
        cdef double jump, total = 0
        for t in range(1, self.n):
            if broken[t]:
                stop = t + 1
                while stop < min(t + AT_A_BREAK, self.n) and not broken[stop]:
                    stop += 1
                start = max(previous, t - AT_A_BREAK)
                jump = (self.quantile(self.z, t, stop, 0.5) - total
                        - self.quantile(self.z, start, t, 0.5))
                if fabs(jump) > BREAK_JUMP * self.typical_step:
                    total += jump
                previous = t
            if previous:
                self.z[t] -= total
                offset[t] += total
        if previous:
            self.measure_steps()

    cdef void level_set_points(self, double resolution, double* offset) noexcept nogil:
        # If the series rests at levels and moves among them, moves those levels from z to offset.
        cdef double step = max(self.median_step, resolution)
        cdef Py_ssize_t k, t, count = self.flat_stays(step), kept = 0
        cdef Stay* stays = self.stays
        cdef uint8_t* is_level = self.gross  # which is free until faults are sought
        cdef bint has_short_stay = False, is_short
        for k in range(count):
            is_short = stays[k].stop - stays[k].start <= self.longest
            is_level[k] = not is_short or self.is_often_held(k, count, step)
            if is_short and is_level[k]:
                has_short_stay = True
        if not has_short_stay:
            return
        for k in range(count):
            stays[kept] = stays[k]
            kept += is_level[k]
        k = 0
        for t in range(self.n):
            if k + 1 < kept and t == stays[k + 1].start:
                k += 1
            self.z[t] -= stays[k].level
            offset[t] += stays[k].level
        self.measure_steps()

    cdef Py_ssize_t flat_stays(self, double step) noexcept nogil:
        # Lists them, and returns their number; or 0 if they are not most of the series.
        cdef Py_ssize_t t, start = 0, stop, count = 0, covered = 0
        cdef double level, scatter
        cdef const double* z = self.z
        for stop in range(1, self.n + 1):
            if stop < self.n and self.steps[stop - 1] <= STAY_JUMP * step:
                continue
            if SHORTEST_STAY <= stop - start < self.n:
                level = scatter = 0
                for t in range(start, stop):
                    level += z[t] - z[start]
                    scatter += square(z[t] - z[start])
                level /= stop - start
                if scatter <= (stop - start) * (square(FLAT * step) + square(level)):
                    self.stays[count] = Stay(start, stop, z[start] + level)
                    count += 1
                    covered += stop - start
            start = stop
        return count if covered >= MOSTLY_FLAT * self.n else 0

    cdef bint is_often_held(self, Py_ssize_t which, Py_ssize_t count, double step) noexcept nogil:
        # Whether the series jumped to this stay's level, and spends time there at two other times,
        # once for longer than a fault lasts.
        cdef const Stay* stays = self.stays
        cdef double level = stays[which].level
        cdef Py_ssize_t k, others = 0, lasting = 0, samples = 0
        for k in range(max(which - 1, 0), min(which + 2, count)):
            if k != which and fabs(stays[k].level - level) <= STAY_JUMP * step / 2:
                return False  # a spike has cut one stay in two
        for k in range(count):
            if k != which and fabs(stays[k].level - level) <= FLAT * step:
                others += 1
                samples += stays[k].stop - stays[k].start
                lasting += stays[k].stop - stays[k].start > self.longest
        return others >= 2 and lasting >= 1 and samples >= HELD_SHARE * self.n

    cdef void find_faults(self) noexcept nogil:
        # Marks them in `gross`, and replaces them in z by straight lines. Frequent faults enlarge
        # the local steps and so hide each other, until those that were found are out of the way.
        cdef Py_ssize_t t
        memset(self.gross, 0, self.n)
        self.faults = 0
        for _ in range(PASSES):
            if not self.screen():
                break
            for t in range(self.n - 1):
                self.steps[t] = fabs(self.z[t + 1] - self.z[t])

    cdef Py_ssize_t screen(self) noexcept nogil:
        # One pass, which returns how many more it found.
        cdef Py_ssize_t t, k, first = self.faults, count = first, earliest = 0
        cdef double step, least = STEEP * self.typical_step
        cdef Excursion* found
        self.tile = -1
        for t in range(1, self.n):
            if self.steps[t - 1] > least and t > earliest and 2 * count < self.n:
                step = self.local_step(t)
                found = self.excursions + count
                if self.steps[t - 1] > STEEP * step and (
                        self.trace(t, earliest, step, False, found)
                        or self.trace(t, earliest, step, True, found)):
                    earliest = found.stop
                    count += 1
        cdef double* is_rhythm = self.scratch
        for k in range(first, count):
            is_rhythm[k] = self.recurs(k, count)
        for k in range(first, count):
            if is_rhythm[k]:
                continue
            self.excursions[self.faults] = self.excursions[k]
            found = self.excursions + self.faults
            self.faults += 1
            step = (self.z[found.stop] - self.z[found.start - 1]) / (found.stop - found.start + 1)
            for t in range(found.start, found.stop):
                self.gross[t] = True
                self.z[t] = self.z[found.start - 1] + step * (t - found.start + 1)
        return self.faults - first

    cdef double local_step(self, Py_ssize_t t) noexcept nogil:
        # That of the louder side, so that a change of variance condemns nothing.
        cdef Py_ssize_t before = t // TILE * TILE - 1, after = before + TILE + 1, count = self.n - 1
        cdef double step = self.typical_step
        if t // TILE == self.tile:
            return self.tile_step
        if before >= FEWEST_STEPS:
            step = max(step, self.quantile(self.steps, max(before - STEP_WINDOW, 0), before,
                                           STEP_QUANTILE))
        if count - after >= FEWEST_STEPS:
            step = max(step, self.quantile(self.steps, after, min(after + STEP_WINDOW, count),
                                           STEP_QUANTILE))
        elif before < FEWEST_STEPS:
            step = max(step, self.quantile(self.steps, 0, count, STEP_QUANTILE))
        self.tile = t // TILE
        self.tile_step = step
        return step

    cdef bint trace(self, Py_ssize_t t, Py_ssize_t earliest, double step, bint as_box,
                    Excursion* found) noexcept nogil:
        # Whether the steep step up to sample t is part of a fault that begins after `earliest`: one
        # that is high for its length, or else a box, with upright edges such as no real peak has.
        cdef const double* z = self.z
        cdef Py_ssize_t i, n = self.n, width = 2 * self.longest + 1
        cdef Py_ssize_t first = max(min(t - self.longest, n - width), 0)
        cdef double middle = self.quantile(z, first, min(first + width, n), 0.5)
        cdef Py_ssize_t peak = t if fabs(z[t] - middle) > fabs(z[t - 1] - middle) else t - 1
        cdef Py_ssize_t start = peak, stop = peak + 1
        cdef double height = fabs(z[peak] - middle), band, share = BOX_CORE if as_box else CORE
        cdef double side = 0 if not as_box else 1 if z[peak] > middle else -1
        # The core grows both ways from the peak, and is trimmed once its height is known.
        while stop - start <= self.longest:
            band = max(share * height, SHOULDER * step)
            if stop < n and _beyond(z[stop] - middle, side) > band:
                i = stop
                stop += 1
            elif start > 0 and _beyond(z[start - 1] - middle, side) > band:
                start -= 1
                i = start
            else:
                break
            if fabs(z[i] - middle) > height:
                peak = i
                height = fabs(z[i] - middle)
        while start < peak and fabs(z[start] - middle) <= share * height:
            start += 1
        while stop > peak + 1 and fabs(z[stop - 1] - middle) <= share * height:
            stop -= 1
        if stop - start > self.longest or start <= earliest or stop == n:
            return False

        # It must stand out from both flanks, and leave no tail.
        cdef double before = self.quantile(z, max(start - FLANK, 0), start, 0.5)
        cdef double after = self.quantile(z, stop, min(stop + FLANK, n), 0.5)
        cdef double sign = 1 if z[peak] > middle else -1, bend = 0, later, tail
        cdef Py_ssize_t core = stop - start
        height = min(sign * (z[peak] - before), sign * (z[peak] - after))
        cdef double edge = min(sign * (z[start] - z[start - 1]), sign * (z[stop - 1] - z[stop]))
        if edge < max(BOX * step, UPRIGHT * height) if as_box else height < STEEP * core * step:
            return False
        if max(fabs(before - middle), fabs(after - middle)) > RETURN * height:
            return False  # the top of a wider peak, or a change of level
        if stop + 2 * FLANK <= n:
            later = self.quantile(z, stop + FLANK, stop + 2 * FLANK, 0.5)
            tail = min(sign * (after - before), sign * (after - later))
            if tail > max(RECESSION * height, SHOULDER * step):
                return False

        # Its shoulders join it, from the first steep step to the last.
        while stop - start < self.longest:
            if start > earliest + 1 and sign * (z[start - 1] - before) > SHOULDER * step:
                start -= 1
            elif stop < n - 1 and sign * (z[stop] - after) > SHOULDER * step:
                stop += 1
            else:
                break
        while start < peak and fabs(z[start] - z[start - 1]) <= EDGE * step:
            start += 1
        while stop > peak + 1 and fabs(z[stop] - z[stop - 1]) <= EDGE * step:
            stop -= 1
        for i in range(start, stop):
            bend = max(bend, fabs(z[i - 1] - 2 * z[i] + z[i + 1]))
        found[0] = Excursion(start, stop, min(core, stop - start), sign * height,
                             self.is_offset(start, stop, step))
        return bend >= BEND * height

    cdef bint is_offset(self, Py_ssize_t start, Py_ssize_t stop, double step) noexcept nogil:
        # Whether the series moves on as usual within an excursion, but at another level.
        cdef Py_ssize_t t
        cdef double largest = 0
        for t in range(start, stop - 1):
            largest = max(largest, self.steps[t])
        return stop - start >= SHORTEST_STAY and 0 < largest < SHOULDER * step

    cdef bint recurs(self, Py_ssize_t which, Py_ssize_t count) noexcept nogil:
        # Whether its shape comes again and again in a rhythm, as a heartbeat's does.
        cdef const Excursion* own = self.excursions + which
        cdef const Excursion* other
        cdef Py_ssize_t k, alike = 0, regular = 0, last_start = 0
        cdef double spacing, last_spacing = INFINITY
        if own.core <= 1:  # a lone spike is a glitch, however regular
            return False
        for k in range(count):
            other = self.excursions + k
            if fabs(other.core - own.core) <= 1 and 1 / ALIKE < other.height / own.height < ALIKE:
                spacing = other.start - last_start if alike else INFINITY
                regular += alike > 1 and 1 / REGULAR < spacing / last_spacing < REGULAR
                alike += 1
                last_start = other.start
                last_spacing = spacing
        return alike >= FEWEST_RECURRENCES and 3 * regular >= 2 * (alike - 2)
