"""The cleaners' second stage: flag against the filtered series, then interpolate every sample.

This is Algorithm 3 of Cady (2005). A segment costs O(n^2) for its spectrum, and at most O(n p^2)
for the interpolation, with p the longest lag.
"""

cimport cython
from libc.math cimport fabs, sqrt
from libc.stdint cimport uint8_t

from unspike._kernels.base.workspace cimport Job, Workspace, clamp
from unspike._kernels.base.kriging cimport Stationary, levinson
from unspike._kernels.fourier.spectrum cimport Smoother

# Lags past this one follow from the earlier ones by maximum entropy, which bands the precision.
LONGEST_LAG = 256


@cython.final
cdef class Interpolator(Workspace):
    cdef Py_ssize_t n           # samples in a segment
    cdef Py_ssize_t order       # the longest lag
    cdef double flag_threshold  # median absolute deviations from the filtered series
    cdef const double[:, ::1] tapers
    cdef Smoother smoother
    cdef Stationary model
    cdef uint8_t *flagged
    cdef double *z         # the samples, standardised as the filtered series is
    cdef double *smooth    # that series
    cdef double *residual  # the one less the other
    cdef double *scratch

    def __init__(self, weights, tapers, flag_threshold):
        """`weights` and `tapers` give each candidate width's frequency and lag windows."""
        cdef Py_ssize_t n = weights.shape[1]
        self.n = n
        self.order = min(n - 1, LONGEST_LAG)
        self.flag_threshold = flag_threshold
        self.tapers = tapers
        self.smoother = Smoother(weights)
        self.model = Stationary(n, self.order, n)
        self.flagged = <uint8_t*> self.allocate(n, 1)
        self.z = self.doubles(n)
        self.smooth = self.doubles(n)
        self.residual = self.doubles(n)
        self.scratch = self.doubles(n)

    def run(self, Job job, const double[:, ::1] y, const double[:, ::1] filtered,
            double[:, ::1] expected, double[:, ::1] sigma):
        cdef Py_ssize_t row
        with nogil:
            while (row := job.claim()) >= 0:
                self.interpolate(&y[row, 0], &filtered[row, 0], &expected[row, 0], &sigma[row, 0],
                                 job)
                job.advance(1)

    cdef void interpolate(self, const double* y, const double* filtered, double* expected,
                          double* sigma, Job job) noexcept nogil:
        cdef Py_ssize_t i, n = self.n, width
        cdef double centre, unit, mean = 0, middle, cutoff
        cdef double* z = self.z
        cdef double* smooth = self.smooth
        centre, unit = self.standardise(filtered, n, smooth, self.scratch)
        for i in range(n):
            mean += smooth[i] / n
        for i in range(n):
            smooth[i] -= mean
            z[i] = clamp((y[i] - centre) / unit, -1e60, 1e60) - mean
            self.residual[i] = z[i] - smooth[i]
        middle = self.median(self.residual, n, self.scratch)
        for i in range(n):
            sigma[i] = fabs(self.residual[i] - middle)
        cutoff = self.flag_threshold * self.median(sigma, n, self.scratch)
        for i in range(n):
            self.flagged[i] = fabs(self.residual[i]) > cutoff
            if self.flagged[i]:
                z[i] = 0
        width = self.smoother.smooth(smooth, job)
        if not job.advance(0):
            return
        for i in range(self.order + 1):
            self.scratch[i] = (self.tapers[width, i]
                               * self.vector.dot(smooth, smooth + i, n - i) / n)
        if self.scratch[0] == 0:
            for i in range(n):
                expected[i] = filtered[i]
                sigma[i] = 0
            return
        self.model.load(n, levinson(self.scratch, self.order, self.model.whitener, NULL))
        self.model.differentiate(z, n)
        self.model.kriging.solve(z, self.flagged, n)
        self.model.kriging.leave_one_out(z, expected, sigma)
        for i in range(n):
            expected[i] = centre + unit * (expected[i] + mean)
            sigma[i] = unit * sqrt(sigma[i])
