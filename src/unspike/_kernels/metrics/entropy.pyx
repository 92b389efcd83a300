"""Sample, approximate and multiscale entropy, from exact counts of matching templates.

Those are of Richman and Moorman (2000), Pincus (1991) and Costa et al. (2002). The distinct
templates are sorted by their first value, so the time is the number of pairs that match in that.
Another column recounts only the templates that differ from the first's, if its tolerance makes no
other difference.
"""

cimport cython
from libc.math cimport INFINITY, NAN, fabs, isnan, nextafter, sqrt
from libc.stdint cimport int32_t, uint64_t
from libc.string cimport memcpy, memset

from unspike._kernels.base.elementary cimport logarithm
from unspike._kernels.base.workspace cimport NO_VALUE, PAD, Buffer, first_from, square
from unspike._kernels.metrics.family cimport Family, Span, reason_code, run_stop, sort_by
from unspike._kernels.metrics.imputation cimport MOST_COLUMNS, Series

from unspike._kernels.metrics.time_domain import CONSTANT

cpdef enum:
    SCALES = 20

cdef enum:
    HIGHEST_DIMENSION = 10
    FEWEST = 50      # values; with fewer, a handful of matches decides the entropy
    MOST = 500_000   # intervals, since the time can grow with their square
    IMPUTED_VALUES = 100_000  # imputations times intervals, for the same reason
    FEWEST_IMPUTATIONS = 4
    WORTH_RECOUNTING = 8  # of the templates: if more than one in so many differ, all are counted

cdef enum:  # the metrics of the first scale
    SAMPLE, APPROXIMATE, FIRST_SCALE

FINE = ("sample_entropy", "approximate_entropy", "multiscale_entropy_1")
COARSE = tuple([f"multiscale_entropy_{scale}" for scale in range(2, SCALES + 1)])
cdef int[SCALES] TOO_SHORT = [reason_code(f"needs {FEWEST * scale} intervals")
                              for scale in range(1, SCALES + 1)]
cdef uint64_t GOLDEN = 0x9E3779B97F4A7C15  # 2^64 over the golden ratio, which spreads keys evenly
cdef int TOO_LONG = reason_code(f"the limit is {MOST:,} intervals; use windows or periods")
cdef int NO_VARIATION = reason_code(CONSTANT), NO_MATCHES = reason_code("too few templates match")


cdef struct Templates:
    Py_ssize_t count, extending  # of them all, and of those that a value follows
    # The pairs that match: in all but that value; the same, among the extending; and in it too.
    double pairs[3]
    double tolerance
    double limit  # the next number above it

    # Each distinct template has a place. The first `ranked` are in the order of their keys.
    Py_ssize_t ranked, listed
    Py_ssize_t stride  # from one row to the next
    double* keys       # their first values
    double* rows       # each of their values, and then the one that follows or NO_VALUE
    double* weights    # the next row: how often each occurs
    double* tallies    # two rows: the templates that match each, without and with that value
    int32_t* places    # for each value of the series, that of the template that it begins


@cython.final
cdef class Entropy(Family):
    """For the first scale, or else for the `coarse` ones."""

    cdef int dimension, first_scale, last_scale
    cdef double share  # of the standard deviation, within which two values match
    cdef bint as_kubios
    cdef Buffer for_columns, for_series, for_changes, scratch
    cdef Buffer for_templates[2]

    # At the scale that is being measured.
    cdef Py_ssize_t n
    cdef int32_t* left  # for each value, how many its run has from it on
    cdef bint tallies   # whether each template's own matches are counted

    def __init__(self, settings, coarse):
        self.set_up(COARSE if coarse else FINE, normal_only=False)
        self.first_scale, self.last_scale = 2 if coarse else 1, SCALES if coarse else 1
        self.dimension, self.share = settings.entropy_dimension, settings.entropy_tolerance
        self.as_kubios = settings.kubios

    cdef int measure(self, const Span* span) except -1 nogil:
        cdef Py_ssize_t n = span.stop - span.first
        cdef int metric, column, scale, used = min(max(IMPUTED_VALUES // max(n, 1),
                                                       <int> FEWEST_IMPUTATIONS), span.imputations)
        cdef double[MOST_COLUMNS] tolerances
        for metric in range(self.count):
            scale = 1 if self.first_scale == 1 else self.first_scale + metric
            self.lack_everywhere(metric, metric, span,
                                 TOO_LONG if n > MOST else TOO_SHORT[scale - 1])
        if not FEWEST <= n <= MOST:
            return 0
        cdef double* columns = self.room(&self.for_columns, span.columns * n)
        self.round_as_recorded(span, 0, used, columns)
        self.round_as_recorded(span, span.imputations, span.columns, columns)
        for column in range(span.columns):  # the tolerance is the same at every scale
            tolerances[column] = (NAN if used <= column < span.imputations
                                  else self.share * _deviation(columns + column * n, n))
        for scale in range(self.first_scale, min(self.last_scale, n // FEWEST) + 1):
            if scale == 1 or self.wanted[scale - self.first_scale]:
                self.measure_scale(span, scale, columns, tolerances)
        for column in range(span.columns):
            if tolerances[column] == 0:
                self.lack(0, self.count - 1, column, NO_VARIATION)
        return 0

    cdef int round_as_recorded(self, const Span* span, int first, int stop,
                               double* columns) except -1 nogil:
        # Copies those columns, with each imputed value moved to the nearest that was seen. Counts
        # of close values depend on the recorder's resolution, which draws ignore.
        cdef const Series* series = span.series
        cdef Py_ssize_t i, row, at, count = 0, n = span.stop - span.first
        cdef double* seen = self.room(&self.scratch, 4 * n)
        cdef double* own
        cdef int column
        for column in range(first, stop):
            memcpy(columns + column * n, self.column(span, column, span.first, span.stop, True),
                   n * sizeof(double))
        for i in range(n if first < stop else 0):
            seen[count] = columns[first * n + i]
            count += series.normal[span.first + i]
        if count == 0 or count == n:
            return 0
        sort_by(seen, <int32_t*> (seen + n), count, seen + 2 * n)
        for row in range(series.varied[span.first], series.varied[span.stop]):
            for column in range(first, first if series.normal[series.varying[row]] else stop):
                own = columns + column * n + series.varying[row] - span.first
                if seen[0] < own[0] <= seen[count - 1]:
                    at = first_from(seen, count, own[0])
                    own[0] = seen[at - (own[0] <= (seen[at] + seen[at - 1]) / 2)]
        return 0

    cdef int measure_scale(self, const Span* span, int scale, const double* columns,
                           const double* tolerances) except -1 nogil:
        cdef Py_ssize_t n = span.stop - span.first
        cdef double* first = self.room(&self.for_series, 3 * (n // scale))
        cdef double* other = first + n // scale
        cdef Templates base, own
        cdef int column, metric = FIRST_SCALE if scale == 1 else scale - self.first_scale
        self.left = <int32_t*> (other + n // scale)
        self.tallies = scale == 1 and self.wanted[<int> APPROXIMATE]
        self.coarsen(span, scale, columns, first)
        if self.n < FEWEST:
            return 0
        self.count_all(first, tolerances[0], &base, 0)
        for column in range(span.columns):
            own = base
            if column and not isnan(tolerances[column]):
                self.coarsen(span, scale, columns + column * n, other)
                if not self.recount(first, other, tolerances[column], &base, &own):
                    self.count_all(other, tolerances[column], &own, 1)
            self.put(metric, column, self.sample_entropy(&own))
            if own.extending < 2 or not own.pairs[2]:
                self.lack(metric, metric, column, NO_MATCHES)
            if scale == 1:
                self.put(SAMPLE, column, self.sample_entropy(&own))
                self.lack(SAMPLE, SAMPLE, column, self.reasons[metric * MOST_COLUMNS + column])
                self.put(APPROXIMATE, column,
                         self.approximate_entropy(&own) if self.tallies else NAN)
                self.lack(APPROXIMATE, APPROXIMATE, column, NO_MATCHES * (own.extending < 2))
            if isnan(tolerances[column]):
                for metric in range(SAMPLE if scale == 1 else metric, metric + 1):
                    self.put(metric, column, NAN)
        return 0

    cdef void coarsen(self, const Span* span, int scale, const double* x,
                      double* out) noexcept nogil:
        # The means of so many values at a time, within each run of adjacent intervals.
        cdef Py_ssize_t k, count, first = span.first, stop
        cdef double total
        cdef int j
        self.n = 0
        while first < span.stop:
            stop = run_stop(span, first)
            count = (stop - first) // scale
            for k in range(count):
                total = 0
                for j in range(scale):
                    total += x[first - span.first + k * scale + j]
                out[self.n + k], self.left[self.n + k] = total / scale, count - k
            self.n, first = self.n + count, stop

    cdef inline bint begins_template(self, Py_ssize_t i) noexcept nogil:
        # Richman and Moorman leave out those that no value follows. The other counts need them.
        return self.left[i] >= self.dimension + (not self.tallies and not self.as_kubios)

    cdef inline int length_from(self, Py_ssize_t i) noexcept nogil:
        return min(self.left[i], self.dimension + 1)

    cdef inline void read_template(self, const double* x, Py_ssize_t start, double* out,
                                   Py_ssize_t stride) noexcept nogil:
        cdef int k
        for k in range(self.dimension):
            out[k * stride] = x[start + k]
        out[self.dimension * stride] = (x[start + self.dimension]
                                        if self.left[start] > self.dimension else NO_VALUE)

    cdef int make_room(self, Templates* own, int slot) except -1 nogil:
        own.stride = self.n + self.n // WORTH_RECOUNTING + PAD
        own.keys = self.room(&self.for_templates[slot], (self.dimension + 6) * own.stride)
        own.rows = own.keys + own.stride
        own.weights = own.rows + (self.dimension + 1) * own.stride
        own.tallies = own.weights + own.stride
        own.places = <int32_t*> (own.tallies + 2 * own.stride)
        return 0

    cdef int list_distinct(self, const double* x, Templates* own) except -1 nogil:
        # A recorder's resolution makes most templates of a long series repeat. A hash table, at
        # most half full, finds the first of each.
        cdef Py_ssize_t i, slot, slots = 2
        cdef int k, length
        cdef uint64_t code, bits = 0
        while slots < 2 * self.n:
            slots *= 2
        cdef int32_t* starts = <int32_t*> self.room(&self.scratch, self.n + slots // 2)
        cdef int32_t* firsts = starts + self.n  # for each value, where its template first began
        cdef int32_t* table = firsts + self.n
        memset(table, -1, slots * sizeof(int32_t))
        own.count = own.extending = own.ranked = 0
        for i in range(self.n):
            if not self.begins_template(i):
                continue
            code, length = 0, self.length_from(i)
            for k in range(length):
                memcpy(&bits, x + i + k, sizeof(bits))
                code = (code ^ bits ^ (bits >> 32)) * GOLDEN
            slot = (code >> 32) & (slots - 1)
            while table[slot] >= 0 and not (self.length_from(table[slot]) == length
                                            and _are_equal(x + table[slot], x + i, length)):
                slot = (slot + 1) & (slots - 1)
            if table[slot] < 0:
                table[slot] = starts[own.ranked] = i
                own.keys[own.ranked] = x[i]
                own.ranked += 1
            firsts[i] = table[slot]
            own.count += 1
            own.extending += length > self.dimension
        own.listed = own.ranked
        sort_by(own.keys, starts, own.ranked, own.tallies)
        for i in range(own.ranked):
            self.read_template(x, starts[i], own.rows + i, own.stride)
            own.places[starts[i]], own.weights[i] = i, 0
        for i in range(self.n):
            if self.begins_template(i):
                own.places[i] = own.places[firsts[i]]
                own.weights[own.places[i]] += 1
        return 0

    cdef int count_all(self, const double* x, double tolerance, Templates* own,
                       int slot) except -1 nogil:
        cdef Py_ssize_t i, stop = 0
        cdef double weight
        cdef int k
        self.make_room(own, slot)
        self.list_distinct(x, own)
        own.tolerance, own.limit = tolerance, nextafter(tolerance, INFINITY)
        memset(own.pairs, 0, sizeof(own.pairs))
        memset(own.tallies, 0, 2 * own.stride * sizeof(double))
        for i in range(own.ranked):
            weight = own.weights[i]
            for k in range(3 if own.rows[self.dimension * own.stride + i] < NO_VALUE else 1):
                own.pairs[k] += weight * (weight - 1) / 2  # among its own copies
            own.tallies[i] += weight
            own.tallies[own.stride + i] += weight
            while stop < own.ranked and own.keys[stop] - own.keys[i] <= tolerance:
                stop += 1
            self.match(own, i, i + 1, stop, weight, True)
            if i % 1024 == 0 and not self.job.advance(0):
                break
        return 0

    cdef inline void match(self, Templates* own, Py_ssize_t place, Py_ssize_t first,
                           Py_ssize_t stop, double gain, bint are_near) noexcept nogil:
        # Adds the pairs of so many copies of one template with those from `first` up to `stop`. If
        # they `are_near`, their first values are known to match.
        cdef int k, skipped = are_near and self.dimension > 1
        cdef double[HIGHEST_DIMENSION + 1] probe
        cdef double[3] found
        for k in range(self.dimension + 1):
            probe[k] = own.rows[k * own.stride + place]
        cdef bint extends = probe[self.dimension] < NO_VALUE
        probe[self.dimension] *= 1 if extends else -1
        self.vector.match_templates(
            own.rows + skipped * own.stride + first, own.stride, self.dimension - skipped,
            stop - first, &probe[skipped], own.limit, gain,
            own.tallies + first if self.tallies else NULL, found)
        for k in range(3 if extends else 1):
            own.pairs[k] += gain * found[k]
        if gain > 0:
            own.tallies[place] += found[0]
            own.tallies[own.stride + place] += found[2]

    cdef int recount(self, const double* first, const double* x, double tolerance,
                     const Templates* base, Templates* own) except -1 nogil:
        # Takes out the templates that differ, and then adds them anew. Returns False, having done
        # nothing, if that would be wrong or slow.
        cdef Py_ssize_t* starts = <Py_ssize_t*> self.room(&self.for_changes, self.n)
        cdef Py_ssize_t i, k, low, high, count = 0
        for i in range(self.n):
            starts[count] = i
            count += (self.begins_template(i)
                      and not _are_equal(x + i, first + i, self.length_from(i)))
        if count > self.n // WORTH_RECOUNTING or not self.is_equivalent(first, base, tolerance):
            return False
        self.make_room(own, 1)
        for k in range(self.dimension + 5):
            memcpy(own.keys + k * own.stride, base.keys + k * own.stride,
                   base.ranked * sizeof(double))
        own.tolerance, own.limit = tolerance, nextafter(tolerance, INFINITY)
        for k in range(count):
            i = base.places[starts[k]]
            own.weights[i] -= 1
            low, high = _near(own.keys, own.ranked, own.keys[i], tolerance)
            self.match(own, i, low, high, -1, True)
        for k in range(count):
            i = own.listed
            self.read_template(x, starts[k], own.rows + i, own.stride)
            own.weights[i] = own.tallies[i] = own.tallies[own.stride + i] = 1
            low, high = _near(own.keys, own.ranked, own.rows[i], tolerance)
            self.match(own, i, low, high, 1, True)
            self.match(own, i, own.ranked, i, 1, False)
            own.listed += 1
        return True

    cdef bint is_equivalent(self, const double* first, const Templates* base,
                            double tolerance) noexcept nogil:
        # Whether no two of the first column's values match under just one of the two tolerances.
        cdef double low = min(tolerance, base.tolerance), high = max(tolerance, base.tolerance)
        cdef (Py_ssize_t, Py_ssize_t) fewer, more
        cdef double* lasts = <double*> self.scratch.data
        cdef Py_ssize_t i, j = 0, k, count = 0
        if low == high:
            return True
        for i in range(base.ranked):
            while j < base.ranked and base.keys[j] - base.keys[i] <= low:
                j += 1
            if j < base.ranked and base.keys[j] - base.keys[i] <= high:
                return False
        for i in range(self.n):  # the last values of a run are no template's first
            if self.begins_template(i):
                continue
            fewer = _near(base.keys, base.ranked, first[i], low)
            more = _near(base.keys, base.ranked, first[i], high)
            if more[1] - more[0] > fewer[1] - fewer[0]:
                return False
            for k in range(count):
                if low < fabs(lasts[k] - first[i]) <= high:
                    return False
            lasts[count] = first[i]
            count += 1
        return True

    cdef double sample_entropy(self, const Templates* own) noexcept nogil:
        cdef double shorter = own.pairs[1]
        if self.as_kubios:  # each count is a share of all the pairs of templates of its length
            shorter = own.pairs[0] * (own.extending * (own.extending - 1.0)
                                      / (own.count * (own.count - 1.0)))
        return logarithm(shorter / own.pairs[2])

    cdef double approximate_entropy(self, const Templates* own) noexcept nogil:
        cdef double shorter = 0, longer = 0
        cdef Py_ssize_t i
        for i in range(own.listed):
            if own.weights[i]:
                shorter += own.weights[i] * logarithm(own.tallies[i] / own.count)
            if own.weights[i] and own.rows[self.dimension * own.stride + i] < NO_VALUE:
                longer += own.weights[i] * logarithm(own.tallies[own.stride + i] / own.extending)
        return shorter / own.count - longer / own.extending


cdef inline bint _are_equal(const double* x, const double* y, int n) noexcept nogil:
    cdef int k
    for k in range(n):
        if x[k] != y[k]:
            return False
    return True


cdef (Py_ssize_t, Py_ssize_t) _near(const double* keys, Py_ssize_t n, double value,
                                    double tolerance) noexcept nogil:
    # The rising keys that are within the tolerance of the value. The search allows for rounding.
    cdef double slack = 1e-9 * (fabs(value) + tolerance)
    cdef Py_ssize_t low = first_from(keys, n, value - tolerance - slack)
    cdef Py_ssize_t high = first_from(keys, n, value + tolerance + slack)
    while low < high and value - keys[low] > tolerance:
        low += 1
    while low < high and keys[high - 1] - value > tolerance:
        high -= 1
    return low, high


cdef double _deviation(const double* x, Py_ssize_t n) noexcept nogil:
    cdef double total = 0, squares = 0
    cdef Py_ssize_t i
    for i in range(n):
        total += x[i] - x[0]
        squares += square(x[i] - x[0])
    return sqrt(max(squares - square(total) / n, 0) / (n - 1))
