from libc.math cimport sqrt

from unspike._kernels.base.workspace cimport Workspace

# Places and lengths are in samples at the working rate, at which a QRS complex takes about a dozen.
cpdef enum:
    EDGE = 80        # beyond each end, so that no window needs a check
    HALF_CORE = 10
    CORE = 21        # a template's length: the steep part of a beat
    LEAD = 24        # samples before a beat, which hold its P wave
    WHOLE = 64       # from there to the end of its T wave
    SHARP_TAPS = 28  # both are multiples of the vector filter's seven
    ENVELOPE_TAPS = 14


cdef struct Fit:     # of a template to the sharp wave
    double place     # where its centre fits best
    double product   # of the two, there
    double power     # the wave's own sum of squares, there


cdef class Waves(Workspace):
    cdef const double[:, ::1] phases
    cdef const double[::1] sharp_taps, envelope_taps
    cdef Py_ssize_t n    # samples at the working rate
    cdef double *smooth  # the signal at the working rate, without mains hum
    cdef double *sharp   # its slope, without slow waves
    cdef double *energy  # the local mean of that, squared
    cdef double *squares  # of the sharp wave

    cdef void load(self, const double* samples, Py_ssize_t count, double first, double step,
                   Py_ssize_t n) noexcept nogil
    cdef void filter(self, const double* x, const double* taps, int count,
                     double* out) noexcept nogil
    cdef Fit fit(self, const double* template, Py_ssize_t near, int reach) noexcept nogil


cdef void cut_out(const double* wave, double start, int length, double* out) noexcept nogil
cdef void remove_baseline(double* whole) noexcept nogil
cdef void outline(const double* whole, double size, float* row) noexcept nogil


cdef inline double contrast(double a, double b) noexcept nogil:
    # From -1 to 1, for two sizes.
    return (a - b) / (a + b) if a + b > 0 else 0


cdef inline double correlation(double product, double power, double other_power) noexcept nogil:
    return product / sqrt(power * other_power) if power * other_power > 0 else 0


cdef inline double similarity(double product, double power, double other_power) noexcept nogil:
    # Unlike a correlation, it is 1 only if the sizes agree too.
    return 2 * product / (power + other_power) if power + other_power > 0 else 0


cdef inline double stretched(double agreement) noexcept nogil:
    # A correlation, on a scale that tells 0.99 from 0.9 as well as 0.9 from 0.
    return contrast(0.3, sqrt(max(1 - agreement, 0)))
