from unspike._kernels.base.workspace cimport Job, Workspace
from unspike._kernels.fourier.biweight cimport Biweight
from unspike._kernels.fourier.median cimport RepeatedMedian
from unspike._kernels.fourier.spectrum cimport Smoother


cdef struct Ranked:
    double power
    Py_ssize_t frequency


cdef class Filter(Workspace):
    cdef Py_ssize_t n, sweeps
    cdef bint refine, least_squares
    cdef double location_tuning, regression_tuning
    cdef RepeatedMedian pairs
    cdef readonly Biweight biweight
    cdef Smoother smoother
    cdef Ranked *order
    cdef double *residual
    cdef double *scratch
    cdef double *coefficients

    cdef void rank_frequencies(self, Job job) noexcept nogil
    cdef (double, double) fit_frequency(self, Py_ssize_t k) noexcept nogil
    cdef void filter(self, const double* y, double* fitted, Job job, bint report) noexcept nogil
