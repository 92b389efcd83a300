"""Products with a narrow trajectory matrix X[i, j] = y[i + j], which is never formed."""

from libc.string cimport memset

from unspike._kernels.base.workspace cimport Job, Workspace

cdef enum:
    TAPS = 8  # taken in one pass; more would wait on one chain of sums


def lagged_products(const double[:, ::1] rows, double[:, :, ::1] grams):
    """Fills each X X'. Along a diagonal, one product leaves the sum and another enters."""
    cdef Py_ssize_t size = grams.shape[1], columns = rows.shape[1] - size + 1, row, lag, i
    cdef Workspace space = Workspace()
    cdef const double* y
    cdef double total
    with nogil:
        for row in range(rows.shape[0]):
            y = &rows[row, 0]
            for lag in range(size):
                total = space.vector.dot(y, y + lag, columns)
                for i in range(size - lag):
                    if i:
                        total += (y[i - 1 + columns] * y[i - 1 + columns + lag]
                                  - y[i - 1] * y[i - 1 + lag])
                    grams[row, i, i + lag] = grams[row, i + lag, i] = total


def project_windows(Job job, const double[:, ::1] rows, const double[:, :, ::1] vectors,
                    const Py_ssize_t[::1] ranks, double[:, ::1] out):
    """The means of the antidiagonals of U' U X, where U is a row's first `rank` vectors."""
    cdef Py_ssize_t n = rows.shape[1], size = vectors.shape[2], columns = n - size + 1, row, k, t
    cdef Workspace space = Workspace()
    cdef double* padded = space.doubles(n + size - 1)
    cdef double* weights = padded + size - 1
    with nogil:
        while (row := job.claim()) >= 0:
            memset(&out[row, 0], 0, n * sizeof(double))
            for k in range(ranks[row]):
                memset(weights, 0, columns * sizeof(double))
                _add_filtered(space, &rows[row, 0], 1, &vectors[row, k, 0], size, columns, weights)
                _add_filtered(space, weights, -1, &vectors[row, k, 0], size, n, &out[row, 0])
            for t in range(n):
                out[row, t] /= min(t + 1, n - t, size)


cdef void _add_filtered(Workspace space, const double* x, Py_ssize_t step, const double* taps,
                        Py_ssize_t size, Py_ssize_t n, double* out) noexcept nogil:
    # out[t] += the sum of taps[i] x[t + step i]
    cdef Py_ssize_t first = 0
    while first < size:
        space.vector.combine(out, x + step * first, step, taps + first, min(TAPS, size - first), n,
                             out)
        first += TAPS
