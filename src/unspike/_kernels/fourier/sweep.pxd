from unspike._kernels.base.workspace cimport Job, Workspace
from unspike._kernels.fourier.biweight cimport Biweight
from unspike._kernels.fourier.median cimport RepeatedMedian
from unspike._kernels.fourier.spectrum cimport Smoother


cdef enum Progress:  # whether a filter counts its steps for the progress bar
    SILENT, COUNTED


cdef struct Ranked:
    double power          # smoothed, in billionths of the greatest
    Py_ssize_t frequency  # cycles in the segment


cdef class Filter(Workspace):
    cdef Py_ssize_t n        # samples in a segment
    cdef Py_ssize_t sweeps   # through all the frequencies
    cdef bint refine         # whether the biweight follows each start
    cdef bint least_squares  # whether that start is least squares, and not the repeated median
    cdef double location_tuning, regression_tuning  # scales, at which a biweight reaches 0
    cdef RepeatedMedian pairs
    cdef readonly Biweight biweight
    cdef Smoother smoother
    cdef Ranked *order         # the frequencies, strongest first
    cdef double *residual      # what the fit so far leaves, standardised
    cdef double *coefficients  # the level, and then each frequency's cosine and sine
    cdef double *scratch

    cdef void rank_frequencies(self, Job job) noexcept nogil
    cdef (double, double) fit_frequency(self, Py_ssize_t k) noexcept nogil
    cdef void filter(self, const double* y, double* fitted, Job job,
                     Progress progress) noexcept nogil
