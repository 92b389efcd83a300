"""The repeated-median and biweight filters on segments of prime length.

They are Tatum and Hurvich's, as in Algorithms 1 and 2 of Cady (2005). A sweep fits n / 2 sinusoids,
strongest first, at O(n log n) each.
"""

cimport cython
from libc.math cimport floor
from libc.stdlib cimport qsort

cdef enum:
    BETWEEN_CHECKS = 16  # fits, between looks for an interrupt


cdef int _strongest_first(const void* first, const void* second) noexcept nogil:
    cdef const Ranked* a = <const Ranked*> first
    cdef const Ranked* b = <const Ranked*> second
    if a.power != b.power:
        return -1 if a.power > b.power else 1
    return -1 if a.frequency < b.frequency else 1


@cython.final
cdef class Filter(Workspace):
    def __init__(self, weights, settings, newton=True):
        cdef Py_ssize_t n = weights.shape[1]
        self.n = n
        self.sweeps = settings.sweeps
        self.refine = settings.biweight
        self.least_squares = settings.start == "least_squares"
        self.location_tuning = settings.location_tuning
        self.regression_tuning = settings.regression_tuning
        self.pairs = RepeatedMedian(n)
        self.biweight = Biweight(n, settings.max_iterations, settings.tolerance, newton)
        self.smoother = Smoother(weights)
        self.order = <Ranked*> self.allocate(n // 2, sizeof(Ranked))
        self.residual = self.doubles(n)
        self.scratch = self.doubles(n)
        self.coefficients = self.doubles(n)

    def run(self, Job job, const double[:, ::1] segments, double[:, ::1] fitted,
            double[:, ::1] coefficients=None):
        """Filter the rows that this thread claims. Coefficients go level, a1, b1, a2, b2, ..."""
        cdef Py_ssize_t row, i
        cdef bint keep = coefficients is not None
        with nogil:
            while (row := job.claim()) >= 0:
                self.filter(&segments[row, 0], &fitted[row, 0], job, COUNTED)
                if keep:
                    for i in range(self.n):
                        coefficients[row, i] = self.coefficients[i]

    cdef void rank_frequencies(self, Job job) noexcept nogil:
        cdef Py_ssize_t k, half = self.n // 2
        cdef double top = 1e-300
        self.smoother.smooth(self.residual, job)
        for k in range(1, half + 1):
            top = max(top, self.smoother.smoothed[k])
        for k in range(1, half + 1):
            # Rounded, so that a flat spectrum is not ordered by its rounding errors.
            self.order[k - 1] = Ranked(floor(1e9 * (self.smoother.smoothed[k] / top) + 0.5), k)
        qsort(self.order, half, sizeof(Ranked), _strongest_first)

    cdef (double, double) fit_frequency(self, Py_ssize_t k) noexcept nogil:
        cdef double a, b
        self.pairs.arrange(self.residual, k)
        if self.least_squares:
            a = 2 * self.vector.dot(self.pairs.y, self.pairs.cosine, self.n) / self.n
            b = 2 * self.vector.dot(self.pairs.y, self.pairs.sine, self.n) / self.n
        else:
            a, b = self.pairs.fit()
        if self.refine:
            return self.biweight.regress(self.pairs.y, self.pairs.cosine, self.pairs.sine, a, b,
                                         self.regression_tuning)
        return a, b

    cdef void filter(self, const double* y, double* fitted, Job job,
                     Progress progress) noexcept nogil:
        cdef Py_ssize_t n = self.n, half = n // 2, t, m, k, step
        cdef double* residual = self.residual
        cdef double* coefficients = self.coefficients
        cdef const double* cosine = self.pairs.cosine
        cdef const double* sine = self.pairs.sine
        cdef double centre, unit, level, a, b, wave
        centre, unit = self.standardise(y, n, residual, self.scratch)
        self.rank_frequencies(job)
        for t in range(n):
            fitted[t] = coefficients[t] = 0
        for step in range(self.sweeps * half):
            k = self.order[step % half].frequency
            level = self.vector.select(residual, n, half, 0, NULL, self.scratch)
            if self.refine:
                level = self.biweight.locate(residual, level, self.location_tuning)
            for t in range(n):
                residual[t] -= level
            a, b = self.fit_frequency(k)
            m = 0
            # The fit is summed apart: y minus the residual would keep a huge outlier's rounding.
            for t in range(n):
                wave = a * cosine[2 * m] + b * sine[2 * m]
                residual[t] -= wave
                fitted[t] += wave
                m += k
                m -= n if m >= n else 0
            coefficients[0] += level
            coefficients[2 * k - 1] += a
            coefficients[2 * k] += b
            if (step + 1) % BETWEEN_CHECKS == 0:
                if not job.advance(BETWEEN_CHECKS if progress == COUNTED else 0):
                    return
        if progress == COUNTED:
            job.advance(self.sweeps * half % BETWEEN_CHECKS)
        for t in range(n):
            fitted[t] = centre + unit * (fitted[t] + coefficients[0])
        for t in range(n):
            coefficients[t] *= unit
        coefficients[0] += centre
