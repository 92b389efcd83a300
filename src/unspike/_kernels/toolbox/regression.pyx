"""Least-squares and robust fits of many series to the same terms, by modified Gram-Schmidt.

`terms` has a row for each term. A sample that is NaN has no weight.
"""

cimport cython
from libc.math cimport fabs, isnan, sqrt

from unspike._kernels.base.workspace cimport Job, Workspace, square

cdef enum:
    MOST_ITERATIONS = 60  # in each stage of a robust fit

cdef double MAD_TO_SIGMA = 1.482602218505602
cdef double BIWEIGHT_CUTOFF = 4.685  # standard deviations, for 95% efficiency
cdef double ABSOLUTE_FLOOR = 0.05    # of the scale; smaller residuals all get the largest weight
# A stage ends when no coefficient moves by this share of the scale. The first is only a start.
cdef double ABSOLUTE_TOLERANCE = 1e-2, BIWEIGHT_TOLERANCE = 1e-7
cdef double DISTINCT = 0.5     # if each keeps this share of its norm, Q is orthogonal to rounding
cdef double DEPENDENT = 1e-12  # a term is left out if the earlier ones leave this share of its norm


def gram_polynomials(double[:, ::1] out):
    """Fills it with polynomials of degree 0 up that are orthogonal on evenly spaced samples, each
    with a mean square of 1. They stay so to rounding while the degree is below the root of n."""
    cdef Py_ssize_t n = out.shape[1], k
    cdef int i, count = n
    cdef double middle = (n - 1) / 2.0, step, last_step = 0, inverse
    cdef double* new
    cdef const double *last
    cdef const double *older
    out[0, :] = 1
    for k in range(1, out.shape[0]):
        step = k / 2.0 * sqrt((<double> n * n - k * k) / (4.0 * k * k - 1))
        new, last, older, inverse = &out[k, 0], &out[k - 1, 0], &out[max(k - 2, 0), 0], 1 / step
        for i in range(count):
            new[i] = ((i - middle) * last[i] - last_step * older[i]) * inverse
        last_step = step


def project(Job job, const double[:, ::1] rows, const double[:, ::1] terms, double[:, ::1] out):
    """The fits of complete rows to orthogonal terms that have a mean square of 1."""
    cdef Py_ssize_t n = rows.shape[1], count = terms.shape[0], row, j
    cdef Workspace space = Workspace()
    cdef double* coefficients = space.doubles(count)
    with nogil:
        while (row := job.claim()) >= 0:
            for j in range(count):
                coefficients[j] = space.vector.dot(&rows[row, 0], &terms[j, 0], n) / n
            space.vector.combine(NULL, &terms[0, 0], n, coefficients, count, n, &out[row, 0])


def combine(const double[:, ::1] coefficients, const double[:, ::1] terms, double[:, ::1] out):
    """A matrix product whose bits do not depend on the other rows, as BLAS's do."""
    cdef Workspace space = Workspace()
    cdef Py_ssize_t row, n = out.shape[1]
    with nogil:
        for row in range(out.shape[0]):
            space.vector.combine(NULL, &terms[0, 0], n, &coefficients[row, 0], terms.shape[0], n,
                                 &out[row, 0])


@cython.final
cdef class Regression(Workspace):
    cdef const double[:, ::1] terms
    cdef Py_ssize_t count, n
    cdef Py_ssize_t rank       # the terms that the weighted samples can tell apart
    cdef bint is_unweighted    # whether the factors are those of a complete row with equal weights
    cdef bint is_well_conditioned
    cdef double *roots         # of the weights
    cdef double *basis         # Q, a row for each term
    cdef double *triangle      # R
    cdef double *rest          # the weighted residuals
    cdef double *previous
    cdef double *scratch

    def __init__(self, const double[:, ::1] terms):
        self.terms, self.count, self.n = terms, terms.shape[0], terms.shape[1]
        self.roots = <double*> self.reserve(self.n, sizeof(double))
        self.basis = <double*> self.reserve(self.count * self.n, sizeof(double))
        self.triangle = self.doubles(self.count * self.count)
        self.rest = <double*> self.reserve(self.n, sizeof(double))
        self.previous = self.doubles(self.count)
        self.scratch = <double*> self.reserve(self.n, sizeof(double))

    def fit(self, Job job, const double[:, ::1] rows, bint robust, double[:, ::1] coefficients,
            double[:, ::1] roots=None):
        """`roots`, if given, gets the square root of each sample's final weight."""
        cdef Py_ssize_t row, i
        with nogil:
            while (row := job.claim()) >= 0:
                self.weigh(&rows[row, 0], NULL, job)
                self.solve(&rows[row, 0], &coefficients[row, 0], NULL)
                if robust:
                    # The biweight needs a start clear of outliers: least absolute deviations.
                    self.reweigh(&rows[row, 0], False, &coefficients[row, 0], job)
                    self.reweigh(&rows[row, 0], True, &coefficients[row, 0], job)
                if roots is not None:
                    for i in range(self.n):
                        roots[row, i] = self.roots[i]

    def nested(self, Job job, const double[:, ::1] rows, const double[:, ::1] roots,
               double[:, ::1] squares, double[::1] lagged):
        """The weighted sum of squared residuals with none, one, two and so on of the terms; and
        with all of them, the sum of the products of successive residuals. `roots` may be None."""
        cdef Py_ssize_t row, i
        cdef double last, total
        cdef const double* own = NULL
        with nogil:
            while (row := job.claim()) >= 0:
                if roots is not None:
                    own = &roots[row, 0]
                self.weigh(&rows[row, 0], own, job)
                self.solve(&rows[row, 0], self.previous, &squares[row, 0])
                last = total = 0
                for i in range(self.n):
                    if not isnan(rows[row, i]):
                        total += last * self.rest[i]
                        last = self.rest[i]
                lagged[row] = total

    cdef void weigh(self, const double* y, const double* roots, Job job) noexcept nogil:
        cdef Py_ssize_t i
        cdef bint is_unweighted = roots == NULL and self.vector.all_finite(y, self.n)
        if is_unweighted and self.is_unweighted:
            return
        for i in range(self.n):
            self.roots[i] = roots[i] if roots != NULL else not isnan(y[i])
        self.factor(job)
        self.is_unweighted = is_unweighted

    cdef void factor(self, Job job) noexcept nogil:
        cdef Py_ssize_t n = self.n, i, j
        cdef double whole, left, inverse
        cdef double* column
        cdef const double* term
        cdef const double* roots = self.roots
        self.is_unweighted, self.is_well_conditioned, self.rank = False, True, 0
        for j in range(self.count):
            column, term = self.basis + j * n, &self.terms[j, 0]
            for i in range(n):
                column[i] = term[i] * roots[i]
            whole = sqrt(self.vector.dot(column, column, n))
            for i in range(j if job.advance(0) else 0):
                self.triangle[i * self.count + j] = self.remove(i, column)
            left = sqrt(self.vector.dot(column, column, n))
            inverse = 1 / left if left > DEPENDENT * whole else 0
            self.triangle[j * self.count + j] = inverse
            self.rank += inverse > 0
            self.is_well_conditioned &= left > DISTINCT * whole
            for i in range(n):
                column[i] *= inverse

    cdef inline double remove(self, Py_ssize_t j, double* x) noexcept nogil:
        # Takes out of x its part along the j-th row of the basis, and returns the size of that.
        cdef const double* direction = self.basis + j * self.n
        cdef double minus = -self.vector.dot(direction, x, self.n)
        self.vector.combine(x, direction, 0, &minus, 1, self.n, x)
        return -minus

    cdef void solve(self, const double* y, double* coefficients, double* squares) noexcept nogil:
        cdef Py_ssize_t i, j, count = self.count
        cdef double* rest = self.rest
        cdef const double* roots = self.roots
        if self.is_unweighted and self.is_well_conditioned and squares == NULL:
            for j in range(count):
                coefficients[j] = self.vector.dot(self.basis + j * self.n, y, self.n)
        else:
            for i in range(self.n):
                rest[i] = (0 if isnan(y[i]) else y[i]) * roots[i]
            for j in range(count + 1):
                if squares != NULL:
                    squares[j] = self.vector.dot(rest, rest, self.n)
                if j < count:
                    coefficients[j] = self.remove(j, rest)
        for j in range(count - 1, -1, -1):
            for i in range(j + 1, count):
                coefficients[j] -= self.triangle[j * count + i] * coefficients[i]
            coefficients[j] *= self.triangle[j * count + j]  # the diagonal holds inverses

    cdef void reweigh(self, const double* y, bint is_biweight, double* coefficients,
                      Job job) noexcept nogil:
        # Iteratively reweighted least squares, with the scale estimated anew each time.
        cdef Py_ssize_t i, known, n = self.n, rank = self.rank
        cdef double scale, limit, moved, largest
        cdef double tolerance = BIWEIGHT_TOLERANCE if is_biweight else ABSOLUTE_TOLERANCE
        cdef double* sizes = self.roots
        for _ in range(MOST_ITERATIONS):
            self.vector.combine(NULL, &self.terms[0, 0], n, coefficients, self.count, n, sizes)
            known = 0
            for i in range(n):
                self.rest[known] = sizes[i] = fabs(y[i] - sizes[i])
                known += not isnan(sizes[i])
            scale = max(MAD_TO_SIGMA * self.median(self.rest, known, self.scratch), 1e-300)
            limit = (BIWEIGHT_CUTOFF if is_biweight else ABSOLUTE_FLOOR) * scale
            for i in range(n):
                if is_biweight:
                    sizes[i] = 1 - square(sizes[i] / limit) if sizes[i] < limit else 0
                else:
                    sizes[i] = sqrt(limit / sizes[i]) if sizes[i] > limit else not isnan(sizes[i])
            for i in range(self.count):
                self.previous[i] = coefficients[i]
            self.factor(job)
            if self.rank < rank:  # too few samples have weight, and a fit to them could be anything
                return
            self.solve(y, coefficients, NULL)
            moved = largest = 0
            for i in range(self.count):
                moved = max(moved, fabs(coefficients[i] - self.previous[i]))
                largest = max(largest, fabs(coefficients[i]))
            if moved <= tolerance * scale + 1e-15 * largest or not job.advance(0):
                return
