from libc.stdint cimport uint8_t

from unspike._kernels.base.workspace cimport Workspace


cdef class Kriging(Workspace):
    cdef Py_ssize_t order     # Q is 0 further than this from its diagonal
    cdef double **band        # for each sample, its row of Q from the diagonal on
    cdef double *gradient     # for each sample, its entry of Q z - b
    cdef Py_ssize_t n         # samples
    cdef Py_ssize_t count     # the unknown ones

    # Each of these has an entry or a row for each unknown.
    cdef Py_ssize_t *index      # its sample
    cdef Py_ssize_t *reach      # the later unknowns within `order` samples of it
    cdef Py_ssize_t *far_reach  # the same, within the span that `invert` was given
    cdef double *shift          # from its first value to its mean
    cdef double *factor         # L D L' of Q among the unknowns: its D, and then its column of L
    cdef Py_ssize_t width       # of a row of that
    cdef double *covariance     # that of unknowns a and b is at a * stride + b
    cdef Py_ssize_t stride

    cdef double *coupling  # one sample's entries of Q with the unknowns near it

    cdef void solve(self, double* z, const uint8_t* unknown, Py_ssize_t n) noexcept nogil
    cdef void invert(self, Py_ssize_t span) noexcept nogil
    cdef void leave_one_out(self, const double* z, double* expected,
                            double* variance) noexcept nogil


cdef class Stationary(Workspace):
    cdef Kriging kriging
    cdef double *table     # the distinct rows of the precision's band
    cdef double *whitener  # the filter (1, -a1, ..., -ap), which the caller sets

    cdef void load(self, Py_ssize_t n, double variance) noexcept nogil
    cdef void differentiate(self, const double* z, Py_ssize_t n) noexcept nogil


cdef double levinson(const double* autocovariance, Py_ssize_t order, double* whitener,
                     double* variances) noexcept nogil
cdef bint raise_order(const double* autocovariance, Py_ssize_t k, double* whitener,
                      double* variance) noexcept nogil
