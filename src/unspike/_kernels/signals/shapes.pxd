from unspike._kernels.base.workspace cimport Workspace
from unspike._kernels.signals.peaks cimport Peaks
from unspike._kernels.signals.waves cimport CORE, Waves

# A beat's shape is CORE samples of the sharp wave, and then WHOLE of the smooth one.
cpdef enum:
    SHAPE = 85


cdef struct Beat:
    Py_ssize_t peak  # its number among the peaks
    double odds      # the log odds that the first network gave it
    double place     # samples
    double weight    # in its neighbours' templates
    double interval  # samples, from the beat before
    double step      # the size of its change from the interval before
    double misfit    # one less the similarity of its whole shape to its template's
    double mismatch  # the same, for the correlation of the sharp part


cdef class Shapes(Workspace):
    cdef Waves waves
    cdef Peaks peaks
    cdef Beat *beats
    cdef Py_ssize_t count
    cdef double *shapes     # a row a beat
    cdef double *templates  # the same, of the running template
    cdef double *weights    # that each row of it was made from
    cdef double overall[SHAPE]  # the weighted mean of all the shapes

    cdef void measure(self, float** features) noexcept nogil
    cdef void cut_shapes(self) noexcept nogil
    cdef void make_templates(self) noexcept nogil
    cdef void add_fading(self, Py_ssize_t first, int direction) noexcept nogil
    cdef void describe_shape(self, Py_ssize_t k, float* row) noexcept nogil
    cdef void describe_context(self, Py_ssize_t k, float* row) noexcept nogil
    cdef double agreement(self, const double* a, const double* b, int start,
                          int stop) noexcept nogil
    cdef double size(self, const double* a, int start, int stop) noexcept nogil


cdef double median_near(const double* values, Py_ssize_t stride, Py_ssize_t k,
                        Py_ssize_t count) noexcept nogil
