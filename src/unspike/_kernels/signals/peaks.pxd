from unspike._kernels.base.workspace cimport Workspace
from unspike._kernels.signals.waves cimport CORE, Waves

cpdef enum:
    APART = 5  # samples: a peak of the energy is the highest within this distance


cdef enum Measure:  # by which peaks are compared
    SIZE, GAIN


cdef struct Peak:     # of the energy: a candidate for a beat
    Py_ssize_t at     # its sample
    double size       # the root of its energy
    double level      # that of the usual beat nearby
    double power      # the sharp wave's sum of squares about it
    double place      # where the template fits it best
    double gain       # its share of the template, there
    double agreement  # their correlation
    double likeness   # their similarity


cdef class Peaks(Workspace):
    cdef Waves waves
    cdef int refractory  # samples: no two beats are closer
    cdef int block       # samples: there is a beat in nearly every one
    cdef Peak *peaks
    cdef Py_ssize_t count
    cdef Py_ssize_t *strong  # the peaks that a plain threshold would take for the beats
    cdef Py_ssize_t strong_count
    cdef double template[CORE]  # the sharp wave of the commonest shape
    cdef double template_power  # its sum of squares
    cdef double polarity        # 1 or -1: the sign of its steepest part
    cdef double *maxima         # the root of each block's greatest energy
    cdef double *scratch
    cdef double *background  # running sums of the energy's fourth root, which beats hardly raise

    cdef void find(self) noexcept nogil
    cdef void list_peaks(self) noexcept nogil
    cdef void list_strong(self) noexcept nogil
    cdef double strongest(self, Py_ssize_t k, int side, int nearest, int furthest,
                          Measure measure) noexcept nogil
    cdef double vote(self, Py_ssize_t s, double likeness) noexcept nogil
    cdef void seed_template(self) noexcept nogil
    cdef void average_template(self, Py_ssize_t voters, double shift) noexcept nogil
    cdef double background_between(self, Py_ssize_t start, Py_ssize_t stop) noexcept nogil
    cdef void describe(self, float** features) noexcept nogil
    cdef void describe_rhythm(self, Py_ssize_t k, float* row) noexcept nogil
    cdef void describe_wave(self, Py_ssize_t k, float* row) noexcept nogil
    cdef void describe_context(self, Py_ssize_t k, Py_ssize_t following, float* row) noexcept nogil
