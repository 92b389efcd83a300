"""Running medians, median absolute deviations and Hampel filters, all exact.

Rows are taken end to end, and a task is a segment of that. Windows are centred and stand still at
the ends of a row, unless the caller gives each one's bounds. They are found in one of three ways:

- Narrow, centred, and with every sample finite: a sorting network.
- Up to WIDE: eight sorted windows slide along eight parts of the segment, one in each lane.
- Wider: tiles of a few windows are sorted once, and a window is a set of ranks, in which cursors
  move a step or two for each sample. Suomela (2014, arXiv:1406.1717) shows that none can do better
  than a sort.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY, NAN, fabs, isfinite, isnan
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcpy, memset

from unspike._kernels.base.workspace cimport NARROW, PAD, Job, Workspace


cdef extern from "bits.h" nogil:
    int lowest_bit(uint64_t word)
    int highest_bit(uint64_t word)

cdef enum:
    LANES = 8
    WIDE = 230         # samples: where ranks were measured to overtake lanes
    TILE = 4           # windows, which leaves a rank set dense enough to step through
    STRETCH = 16376    # samples, at least, in a task; a power of two would make the lanes collide
    PIECE = 512        # samples, that a network takes at once


cpdef inline Py_ssize_t stretch_for(Py_ssize_t width):
    return max(STRETCH, (TILE - 1) * width)


cdef inline double _finite(double value) noexcept nogil:
    # A sample that is not finite sorts last.
    return value if fabs(value) < INFINITY else INFINITY


cdef inline double _finite_if(double value, bint is_wanted) noexcept nogil:
    cdef double[2] choices = [INFINITY, _finite(value)]  # compilers would branch on a choice
    return choices[is_wanted]


cdef inline double _unsigned_zero(double value) noexcept nogil:
    # -0.0 and 0.0 tie, and the three ways of sorting would break the tie differently.
    return value + 0.0


cdef inline double _kth_distance(const double* lane, Py_ssize_t n, double centre,
                                 Py_ssize_t k) noexcept nogil:
    # The k + 1 values nearest the centre are adjacent, so bisect for where they begin.
    cdef Py_ssize_t low = 0, high = n - k - 1, middle
    cdef bint is_later
    while low < high:
        middle = (low + high) // 2
        is_later = centre - lane[LANES * middle] > lane[LANES * (middle + k + 1)] - centre
        low = middle + 1 if is_later else low
        high = high if is_later else middle
    return max(centre - lane[LANES * low], lane[LANES * (low + k)] - centre)


cdef inline (double, double) _lane_statistics(const double* lane, Py_ssize_t known,
                                              bint needs_deviation) noexcept nogil:
    # The median and the deviation of the `known` samples that a sorted window begins with.
    if not known:
        return NAN, NAN
    cdef Py_ssize_t middle = known >> 1
    cdef double centre = lane[LANES * middle], spread = NAN
    cdef double[2] choices = [0.5 * centre + 0.5 * lane[LANES * ((known - 1) >> 1)], centre]
    centre = choices[known & 1]
    if needs_deviation:
        spread = _kth_distance(lane, known, centre, middle)
        if known % 2 == 0:
            spread = 0.5 * spread + 0.5 * _kth_distance(lane, known, centre, middle - 1)
    return _unsigned_zero(centre), _unsigned_zero(spread)


# A set of ranks is an array of words: rank r is bit r % 64 of word r // 64.

cdef struct Cursor:
    Py_ssize_t rank   # where it stands
    Py_ssize_t below  # the members of the set with a lower rank


cdef inline void _toggle(uint64_t* members, Py_ssize_t rank) noexcept nogil:
    members[rank >> 6] ^= <uint64_t> 1 << (rank & 63)


cdef inline Py_ssize_t _first_from(const uint64_t* members, Py_ssize_t rank) noexcept nogil:
    # The lowest member that is at least that rank.
    cdef uint64_t word = members[rank >> 6] >> (rank & 63)
    while not word:
        rank = (rank | 63) + 1
        word = members[rank >> 6]
    return rank + lowest_bit(word)


cdef inline Py_ssize_t _last_to(const uint64_t* members, Py_ssize_t rank) noexcept nogil:
    # The highest member that is at most that rank.
    cdef uint64_t word = members[rank >> 6] << (63 - (rank & 63))
    while not word:
        rank = (rank | 63) - 64
        word = members[rank >> 6]
    return rank - 63 + highest_bit(word)


cdef inline Py_ssize_t _seek(const uint64_t* members, Cursor* cursor, Py_ssize_t k) noexcept nogil:
    # The rank of the k-th member.
    cursor.rank = _first_from(members, cursor.rank)
    while cursor.below < k:
        cursor.rank = _first_from(members, cursor.rank + 1)
        cursor.below += 1
    while cursor.below > k:
        cursor.rank = _last_to(members, cursor.rank - 1)
        cursor.below -= 1
    return cursor.rank


@cython.final
cdef class Windows(Workspace):
    cdef Py_ssize_t width
    cdef bint needs_deviations
    cdef double *medians      # for each sample of a segment, that of its window
    cdef double *deviations   # and the median distance from it
    cdef double *sorted       # the samples of a tile, or of a window in each lane
    cdef Py_ssize_t *ranks    # for each sample of a tile, its place there; or 0 if it is not finite
    cdef uint64_t *members    # the set of the ranks in the window
    cdef double *scratch
    cdef const Py_ssize_t[:, ::1] bounds
    cdef Py_ssize_t *starts   # of the windows of a segment, if they are not found from the width
    cdef Py_ssize_t *stops

    def __init__(self, Py_ssize_t width, Py_ssize_t size, const Py_ssize_t[:, ::1] bounds=None):
        """`size` is the number of samples. `width` is odd, or else the length of the rows.

        Or `bounds` has the start and the stop of each sample's window in a row. Neither falls, each
        window holds its own sample, and `width` is the largest.
        """
        cdef Py_ssize_t stretch = min(stretch_for(width), size)
        cdef Py_ssize_t tile = min((TILE + 1) * width, size) + 2 if width > WIDE else 0
        self.width, self.bounds = width, bounds
        self.medians = <double*> self.reserve(2 * (stretch + PAD), sizeof(double))
        self.deviations = self.medians + stretch + PAD
        self.sorted = self.doubles(max(tile, LANES * (min(width, WIDE) + 1),
                                       PIECE + NARROW if width <= NARROW else 0))
        self.scratch = <double*> self.reserve(width, sizeof(double))
        if tile or bounds is not None:
            self.starts = <Py_ssize_t*> self.reserve(stretch, sizeof(Py_ssize_t))
            self.stops = <Py_ssize_t*> self.reserve(stretch, sizeof(Py_ssize_t))
            self.ranks = <Py_ssize_t*> self.allocate(tile, sizeof(Py_ssize_t))
            self.members = <uint64_t*> self.allocate(tile // 64 + 1, sizeof(uint64_t))

    def run(self, Job job, const double[:, ::1] rows, double[:, ::1] out,
            double[:, ::1] deviations, double threshold, uint8_t[:, ::1] changed,
            double to_sigma):
        """Windows hold finite samples alone. Returns whether an infinity had none near it.

        With `deviations`, `out` gets the medians. Without, it gets the rows with each sample
        replaced that is over `threshold` sigmas from its median; at a negative one, every sample.
        `changed` then marks those that differ.
        """
        cdef const double* y = &rows[0, 0]
        cdef Py_ssize_t size = out.shape[0] * out.shape[1], start, count
        cdef Py_ssize_t stretch = stretch_for(self.width)
        cdef bint is_stranded = False
        self.needs_deviations = deviations is not None or threshold >= 0
        with nogil:
            start = job.claim() * stretch
            while start >= 0:
                count = min(stretch, size - start)
                if self.bounds is not None:
                    self.slide_bounds(y, start, count, job)
                else:
                    if self.width < rows.shape[1]:
                        self.slide(y, start, start + count, size, job)
                    self.stand_at_ends(y, start, start + count, rows.shape[1])
                if deviations is not None:
                    memcpy(&out[0, 0] + start, self.medians, count * sizeof(double))
                    memcpy(&deviations[0, 0] + start, self.deviations, count * sizeof(double))
                elif self.replace(y + start, count, threshold, to_sigma, &out[0, 0] + start,
                                  &changed[0, 0] + start):
                    is_stranded = True
                job.advance(count)
                start = job.claim() * stretch
        return is_stranded

    cdef bint replace(self, const double* y, Py_ssize_t count, double threshold, double to_sigma,
                      double* out, uint8_t* changed) noexcept nogil:
        # Returns whether an infinity had no finite sample in its window.
        cdef Py_ssize_t i
        cdef const double* medians = self.medians
        cdef const double* deviations = self.deviations
        cdef double value, median, limit
        cdef bint is_stranded = False
        for i in range(count):
            value = y[i]
            median = medians[i]
            limit = 0 if threshold < 0 else threshold * (to_sigma * deviations[i])
            out[i] = median if fabs(value - median) > limit else value
        for i in range(count):
            changed[i] = fabs(out[i] - y[i]) > 0
        if self.vector.all_finite(y, count):
            return False
        for i in range(count):
            if fabs(y[i]) == INFINITY:
                out[i], changed[i] = medians[i], True
                is_stranded = is_stranded or isnan(medians[i])
        return is_stranded

    cdef void slide(self, const double* y, Py_ssize_t start, Py_ssize_t stop, Py_ssize_t size,
                    Job job) noexcept nogil:
        # Finds the windows of the segment that fit in the samples. `at` and `end` count from start.
        cdef Py_ssize_t half = self.width // 2, part, i
        cdef Py_ssize_t at = max(start, half) - start, end = min(stop, size - half) - start
        cdef const double* x
        while at < end and job.advance(0):
            x = y + start + at - half
            part = min(PIECE, end - at) if self.width <= NARROW else end - at
            if self.width <= NARROW and self.vector.all_finite(x, part + 2 * half):
                memcpy(self.sorted, x, (part + 2 * half) * sizeof(double))  # which has padding
                self.vector.narrow_medians(self.sorted, part, self.width, self.medians + at,
                                           self.deviations + at)
            elif self.width <= WIDE:
                self.in_lanes(x, part, self.medians + at, self.deviations + at)
            else:
                part = min((TILE - 1) * self.width, part)
                for i in range(part):
                    self.starts[at + i], self.stops[at + i] = i, i + self.width
                self.by_ranks(x, at, at + part, job)
            at += part

    cdef void slide_bounds(self, const double* y, Py_ssize_t start, Py_ssize_t count,
                           Job job) noexcept nogil:
        cdef Py_ssize_t length = self.bounds.shape[1], column = start % length, at, widest = 0
        for at in range(count):
            self.starts[at] = start + at - column + self.bounds[0, column]
            self.stops[at] = start + at - column + self.bounds[1, column]
            widest = max(widest, self.stops[at] - self.starts[at])
            column = column + 1 if column + 1 < length else 0
        if widest <= WIDE:
            self.bounds_in_lanes(y, count, widest)
            return
        at = 0
        while at < count and job.advance(0):
            self.by_ranks(y, at, min(at + (TILE - 1) * widest, count), job)
            at += (TILE - 1) * widest

    cdef void bounds_in_lanes(self, const double* y, Py_ssize_t count,
                              Py_ssize_t width) noexcept nogil:
        # In each step a lane drops a sample, takes one in, or both, until it holds its next window.
        cdef Py_ssize_t each = (count - 1) // LANES + 1, lane, at, busy = LANES, low, high, held
        cdef Py_ssize_t[LANES] places, ends, lows, highs, known
        cdef double[LANES] leaving, entering
        cdef double* sorted = self.sorted
        cdef const Py_ssize_t* starts = self.starts
        cdef const Py_ssize_t* stops = self.stops
        cdef bint drops, takes
        for at in range(LANES * (width + 1)):
            sorted[at] = INFINITY
        for lane in range(LANES):
            places[lane] = min(lane * each, count - each)
            ends[lane] = places[lane] + each
            lows[lane] = highs[lane] = starts[places[lane]]
            known[lane] = 0
        while busy:
            held = 0
            for lane in range(LANES):
                at, low, high = min(places[lane], ends[lane] - 1), lows[lane], highs[lane]
                drops, takes = low < starts[at], high < stops[at]
                leaving[lane] = _finite_if(y[low], drops)
                entering[lane] = _finite_if(y[high - 1 + takes], takes)
                lows[lane], highs[lane] = low + drops, high + takes
                held = max(held, known[lane])
                known[lane] += (entering[lane] < INFINITY) - (leaving[lane] < INFINITY)
            self.vector.slide_sorted(sorted, min(held + 1, width), leaving, entering)
            busy = 0
            for lane in range(LANES):
                # Written at every step, which is quicker than a branch; the last one is right.
                at = min(places[lane], ends[lane] - 1)
                self.medians[at], self.deviations[at] = _lane_statistics(sorted + lane, known[lane],
                                                                         self.needs_deviations)
                places[lane] += (lows[lane] == starts[at]) & (highs[lane] == stops[at])
                busy += places[lane] < ends[lane]

    cdef void in_lanes(self, const double* x, Py_ssize_t count, double* medians,
                       double* deviations) noexcept nogil:
        cdef Py_ssize_t width = self.width, half = width // 2, each = (count - 1) // LANES + 1
        cdef Py_ssize_t lane, t, at, known
        cdef Py_ssize_t[LANES] firsts
        cdef double[LANES] leaving, entering, spreads
        cdef double* sorted = self.sorted
        for t in range(LANES * (width + 1)):
            sorted[t] = INFINITY
        for lane in range(LANES):
            firsts[lane] = min(lane * each, count - each)
        for t in range(each + width - 1):
            for lane in range(LANES):
                leaving[lane] = _finite(x[firsts[lane] + t - width]) if t >= width else INFINITY
                entering[lane] = _finite(x[firsts[lane] + t])
            self.vector.slide_sorted(sorted, min(t + 1, width), leaving, entering)
            if t + 1 < width:
                continue
            if self.needs_deviations:
                self.vector.sorted_deviations(sorted, half, spreads)
            for lane in range(LANES):
                at = firsts[lane] + t + 1 - width
                if sorted[LANES * (width - 1) + lane] == INFINITY:
                    known = width - 1
                    while known and sorted[LANES * (known - 1) + lane] == INFINITY:
                        known -= 1
                    medians[at], deviations[at] = _lane_statistics(sorted + lane, known,
                                                                   self.needs_deviations)
                    continue
                medians[at] = _unsigned_zero(sorted[LANES * half + lane])
                if self.needs_deviations:
                    deviations[at] = spreads[lane]

    cdef Py_ssize_t rank_tile(self, const double* x, Py_ssize_t size) noexcept with gil:
        # Ranks begin at 1, between two members that stand for infinities. Returns the upper one.
        cdef Py_ssize_t i, known = 0
        cdef double[::1] values = np.empty(size)
        for i in range(size):
            values[i] = _finite(x[i])
        cdef const Py_ssize_t[::1] order = np.asarray(values).argsort()
        with nogil:
            for i in range(size):
                self.sorted[i + 1] = values[order[i]]
                known += values[order[i]] < INFINITY
                self.ranks[order[i]] = i + 1 if values[order[i]] < INFINITY else 0
            self.sorted[0] = -INFINITY
            self.sorted[known + 1] = INFINITY
        return known + 1

    cdef void by_ranks(self, const double* y, Py_ssize_t first, Py_ssize_t stop,
                       Job job) noexcept nogil:
        # For those samples of the segment, whose starts and stops are places in y.
        cdef Py_ssize_t origin = self.starts[first], entered = origin, left = origin
        cdef Py_ssize_t top = self.rank_tile(y + origin, self.stops[stop - 1] - origin)
        cdef Py_ssize_t at, rank, known = 0
        cdef uint64_t* members = self.members
        cdef double* medians = self.medians
        cdef double* deviations = self.deviations
        cdef Cursor middle = Cursor(rank=1, below=1), low = middle, high = middle
        cdef double centre
        memset(members, 0, (top // 64 + 1) * sizeof(uint64_t))
        _toggle(members, 0)
        _toggle(members, top)
        for at in range(first, stop):
            while entered < self.stops[at]:
                if rank := self.ranks[entered - origin]:
                    _toggle(members, rank)
                    known += 1
                    middle.below += rank < middle.rank
                    low.below += rank < low.rank
                    high.below += rank < high.rank
                entered += 1
            while left < self.starts[at]:
                if rank := self.ranks[left - origin]:
                    _toggle(members, rank)
                    known -= 1
                    middle.below -= rank < middle.rank
                    low.below -= rank < low.rank
                    high.below -= rank < high.rank
                left += 1
            if not known:
                medians[at] = deviations[at] = NAN
                continue
            centre = self.sorted[_seek(members, &middle, known // 2 + 1)]
            if known % 2 == 0:
                centre = 0.5 * centre + 0.5 * self.sorted[_last_to(members, middle.rank - 1)]
            medians[at] = _unsigned_zero(centre)
            if self.needs_deviations:
                deviations[at] = _unsigned_zero(self.deviation(&low, &high, known, centre))
                if at % 256 == 0 and not job.advance(0):
                    return

    cdef inline double deviation(self, Cursor* low, Cursor* high, Py_ssize_t known,
                                 double centre) noexcept nogil:
        # The half of the window that is nearest the centre has adjacent ranks. Slides the cursors
        # up or down to its ends, of which the further one gives the median distance.
        cdef const uint64_t* members = self.members
        cdef const double* sorted = self.sorted
        cdef Py_ssize_t k = known // 2, first = min(low.below, known - k), other
        cdef double left = centre - sorted[_seek(members, low, first)]
        cdef double right = sorted[_seek(members, high, first + k)] - centre
        while True:
            other = _first_from(members, high.rank + 1)
            if not sorted[other] - centre < left:
                break
            high[0] = Cursor(other, high.below + 1)
            low[0] = Cursor(_first_from(members, low.rank + 1), low.below + 1)
            left, right = centre - sorted[low.rank], sorted[other] - centre
        while True:
            other = _last_to(members, low.rank - 1)
            if not centre - sorted[other] < right:
                break
            low[0] = Cursor(other, low.below - 1)
            high[0] = Cursor(_last_to(members, high.rank - 1), high.below - 1)
            left, right = centre - sorted[other], sorted[high.rank] - centre
        if known % 2:
            return max(left, right)
        if left > right:
            other = _first_from(members, low.rank + 1)
            return 0.5 * left + 0.5 * max(centre - sorted[other], right)
        return 0.5 * right + 0.5 * max(left, sorted[_last_to(members, high.rank - 1)] - centre)

    cdef void stand_at_ends(self, const double* y, Py_ssize_t start, Py_ssize_t stop,
                            Py_ssize_t length) noexcept nogil:
        # Within half a window of each end of a row, the window stands still.
        cdef Py_ssize_t row, begin, end, width = self.width, half = width // 2
        for row in range(start // length, (stop - 1) // length + 1):
            begin, end = row * length, (row + 1) * length
            if width == length:
                self.stand(y + begin, max(begin, start) - start, min(end, stop) - start)
            else:
                self.stand(y + begin, max(begin, start) - start, min(begin + half, stop) - start)
                self.stand(y + end - width, max(end - half, start) - start, min(end, stop) - start)

    cdef void stand(self, const double* x, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
        # Gives these samples of the segment the one window at x.
        cdef Py_ssize_t i, known = 0
        cdef double centre = NAN, spread = NAN
        if first >= stop:
            return
        for i in range(self.width):
            self.sorted[known] = x[i]
            known += isfinite(x[i]) != 0
        if known:
            centre = self.median(self.sorted, known, self.scratch)
        if known and self.needs_deviations:
            for i in range(known):
                self.sorted[i] = fabs(self.sorted[i] - centre)
            spread = self.median(self.sorted, known, self.scratch)
        for i in range(first, stop):
            self.medians[i] = centre
            self.deviations[i] = spread


def time_bounds(const int64_t[::1] times, uint64_t before, uint64_t after, bint is_centred,
                Py_ssize_t[:, ::1] out):
    """Fills the starts and stops of pandas's windows in time, and returns the most samples in one;
    or 0 if the times fall. A window holds what is less than `before` earlier than its sample.

    A centred one also holds what is up to `after` later. Any other ends with its own sample, even
    if the next has the same time.
    """
    cdef Py_ssize_t n = times.shape[0], i, start = 0, stop = 0, widest = 0
    cdef uint64_t now
    with nogil:
        for i in range(n):
            if i and times[i] < times[i - 1]:
                widest = 0
                break
            # Unsigned differences cannot overflow. Most windows move by under three samples,
            # and those steps take no branch.
            now = times[i]
            for _ in range(2):
                start += now - <uint64_t> times[start] >= before
            while now - <uint64_t> times[start] >= before:
                start += 1
            stop = max(stop, i + 1)
            while is_centred and stop < n and <uint64_t> times[stop] - now <= after:
                stop += 1
            out[0, i], out[1, i] = start, stop
            widest = max(widest, stop - start)
    return widest
