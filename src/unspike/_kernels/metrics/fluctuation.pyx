"""Detrended fluctuation analysis (Peng et al. 1995, doi:10.1063/1.166141).

A box's fluctuation is the squared distance of its running sum from that sum's least-squares line.
Boxes tile each run of adjacent intervals from its start. Three running totals give any box in a few
steps. They start again in each piece of a run, which keeps their rounding small; and only a piece
with a varying beat is measured in more than one column.
"""

cimport cython
from libc.string cimport memset

from unspike._kernels.base.elementary cimport logarithm
from unspike._kernels.base.workspace cimport Buffer, square
from unspike._kernels.metrics.family cimport Family, Span, reason_code, run_stop, varying_in

from unspike._kernels.metrics.time_domain import CONSTANT

cdef enum:
    PIECE = 256  # intervals in which boxes begin
    FEWEST_BOXES = 4

NAMES = ("dfa_alpha1", "dfa_alpha2")
cdef double NO_FLUCTUATION = 1e-18  # ms^2
cdef double ROUNDING = 1e-14        # of the running sum's squares
cdef int NO_VARIATION = reason_code(CONSTANT)


cdef struct Totals:  # of the running sum so far
    double sums, moments, squares


@cython.final
cdef class Fluctuation(Family):
    cdef Py_ssize_t sizes[2][2]  # for each exponent, the smallest box and the largest
    cdef double* weights[2]      # of each size's log mean fluctuation in the exponent
    cdef int needs_boxes[2]
    cdef Buffer for_totals, for_sizes

    def __init__(self, settings):
        cdef double mean, scatter
        cdef Py_ssize_t k, smallest, largest
        cdef double* weights
        self.set_up(NAMES, normal_only=False)
        for metric, (smallest, largest) in enumerate((settings.dfa_short, settings.dfa_long)):
            self.sizes[metric] = smallest, largest
            self.needs_boxes[metric] = reason_code(
                f"needs {FEWEST_BOXES} runs of {largest} intervals")
            weights = self.weights[metric] = self.doubles(largest - smallest + 1)
            mean = scatter = 0
            for k in range(largest - smallest + 1):
                weights[k] = logarithm(smallest + k)
                mean += weights[k] / (largest - smallest + 1)
            for k in range(largest - smallest + 1):
                scatter += square(weights[k] - mean)
            for k in range(largest - smallest + 1):
                weights[k] = (weights[k] - mean) / scatter / 2

    cdef int measure(self, const Span* span) except -1 nogil:
        cdef Py_ssize_t first, stop, boxes
        cdef int metric
        for metric in range(2):
            first, boxes = span.first, 0
            while first < span.stop and self.wanted[metric]:
                stop = run_stop(span, first)
                first, boxes = stop, boxes + (stop - first) // self.sizes[metric][1]
            if boxes < FEWEST_BOXES:
                self.lack_everywhere(metric, metric, span, self.needs_boxes[metric])
            else:
                self.find_exponent(span, metric)
        return 0

    cdef int find_exponent(self, const Span* span, int metric) except -1 nogil:
        cdef Py_ssize_t smallest = self.sizes[metric][0], largest = self.sizes[metric][1]
        cdef Py_ssize_t k, run = span.first, first, stop, end, count = largest - smallest + 1
        # For each size: the intervals in its boxes, the fluctuation that all columns share, and
        # each column's own.
        cdef double* covered = self.room(&self.for_sizes, (span.columns + 2) * count)
        cdef double* shared = covered + count
        cdef double* own = shared + count
        cdef double exponent, total = 0, squares = 0
        cdef int column, columns
        memset(covered, 0, (span.columns + 2) * count * sizeof(double))
        while run < span.stop:
            first, stop = run, run_stop(span, run)
            for k in range(count):
                covered[k] += _whole_boxes(stop - run, smallest + k)
            while first + smallest <= stop:
                end = min(first + PIECE + largest - 1, stop)
                columns = span.columns if varying_in(span, first, end) else 1
                for column in range(columns):
                    total = self.add_piece(self.column(span, column, first, end, True), end - first,
                                           first - run, metric,
                                           own + column * count if columns > 1 else shared)
                squares += total
                first += PIECE
            run = stop
        for column in range(span.columns):
            exponent = 0
            for k in range(count):
                total = own[column * count + k] + shared[k]
                if total < NO_FLUCTUATION * covered[k] + ROUNDING * squares:
                    self.lack(metric, metric, column, NO_VARIATION)
                    break
                exponent += self.weights[metric][k] * logarithm(total / covered[k])
            else:
                self.put(metric, column, exponent)
        return 0

    cdef double add_piece(self, const double* x, Py_ssize_t n, Py_ssize_t before, int metric,
                          double* out) except -1 nogil:
        # The boxes that begin in a piece, which has so many intervals `before` it in its run.
        # Returns the running sum's squares. Taking a level from x only tilts that sum.
        cdef Totals* totals = <Totals*> self.room(&self.for_totals, 3 * (n + 1))
        cdef Py_ssize_t i, first, size
        cdef Totals so_far = Totals(0, 0, 0)
        cdef double level = self.vector.sum_up_to(x, n, 1e300, &i) / n, running = 0
        cdef double sums, moment, level_weight, slope_weight, total
        level = x[0] if -1e-9 < level - x[0] < 1e-9 else level  # so that a constant sums to 0
        totals[0] = so_far
        for i in range(n):
            running += x[i] - level
            so_far = Totals(so_far.sums + running, so_far.moments + running * i,
                            so_far.squares + square(running))
            totals[i + 1] = so_far
        for size in range(self.sizes[metric][0], self.sizes[metric][1] + 1):
            level_weight, slope_weight = 1.0 / size, 12 / (size * (size * size - 1.0))
            first, total = _whole_boxes(before + size - 1, size) - before, 0
            while first < min(<Py_ssize_t> PIECE, n - size + 1):
                sums = totals[first + size].sums - totals[first].sums
                moment = (totals[first + size].moments - totals[first].moments
                          - (first + (size - 1) / 2.0) * sums)
                total += (totals[first + size].squares - totals[first].squares
                          - level_weight * square(sums) - slope_weight * square(moment))
                first += size
            out[size - self.sizes[metric][0]] += total
        return so_far.squares


cdef inline Py_ssize_t _whole_boxes(unsigned int n, unsigned int size) noexcept nogil:
    # The intervals that they hold. Dividing is far quicker in 32 bits.
    return n - n % size
