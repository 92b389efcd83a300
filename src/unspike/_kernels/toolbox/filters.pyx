"""Zero-phase recursive filters, and the smoothness-priors trend.

Both first take out the least-squares line, which they would pass anyway, to spare their accuracy.
"""

from libc.math cimport isnan

from unspike._kernels.base.workspace cimport Job, Workspace


cdef struct Line:
    double start
    double slope


cdef Line _fitted_line(const double* y, Py_ssize_t n, Py_ssize_t step) noexcept nogil:
    # Through n samples that lie `step` apart.
    cdef double total = 0, moment = 0, middle = (n - 1) / 2.0, t = -middle, rest
    cdef Py_ssize_t i
    for i in range(n):
        rest = y[i * step] - y[0]
        total += rest
        moment += t * rest
        t += 1
    cdef double slope = 12 * moment / (n * (<double> n * n - 1))
    return Line(y[0] + total / n - slope * middle, slope)


cdef inline void _add_line(const double* y, Py_ssize_t n, Line line, double sign,
                           double* out) noexcept nogil:
    cdef Py_ssize_t i
    cdef double t = 0
    for i in range(n):
        out[i] = y[i] + sign * (line.start + line.slope * t)
        t += 1


def zero_phase(Job job, const double[:, ::1] rows, double[:, ::1] out,
               const double[:, ::1] sections, Py_ssize_t reach, Py_ssize_t near, bint passes_line):
    """Filters each row forwards and backwards.

    `sections` has an even number of rows, each with SciPy's six coefficients of a second-order
    section and its two steady states for a unit input. Each end is continued for `reach` samples,
    mirrored about the line through its `near` samples.
    """
    cdef Py_ssize_t n = rows.shape[1], size = n + 2 * reach, row, i
    cdef Workspace space = Workspace()
    cdef double* padded = <double*> space.reserve(size, sizeof(double))
    cdef double* x = padded + reach
    cdef double first_slope, last_slope
    cdef Line line
    with nogil:
        while (row := job.claim()) >= 0:
            line = _fitted_line(&rows[row, 0], n, 1)
            _add_line(&rows[row, 0], n, line, -1, x)
            first_slope = _fitted_line(x, near, 1).slope
            last_slope = _fitted_line(x + n - 1, near, -1).slope
            for i in range(1, reach + 1):
                x[-i] = x[i] - 2 * i * first_slope
                x[n - 1 + i] = x[n - 1 - i] - 2 * i * last_slope
            _cascade(padded, size, 1, &sections[0, 0], sections.shape[0])
            _cascade(padded + size - 1, n + reach, -1, &sections[0, 0], sections.shape[0])
            _add_line(x, n, line, passes_line, &out[row, 0])


cdef void _cascade(double* x, Py_ssize_t n, Py_ssize_t step, const double* sections,
                   Py_ssize_t count) noexcept nogil:
    # In place, in transposed direct form II. A section waits on its own last output, so two run
    # in the time of one.
    cdef double initial = x[0], given, middle, result, first_a, first_b, second_a, second_b
    cdef double[8] p, q
    cdef Py_ssize_t pair, i
    for pair in range(count // 2):
        for i in range(8):
            p[i], q[i] = sections[16 * pair + i], sections[16 * pair + 8 + i]
        first_a, first_b = initial * p[6], initial * p[7]
        second_a, second_b = initial * q[6], initial * q[7]
        for i in range(n):
            given = x[i * step]
            middle = p[0] * given + first_a
            first_a = (p[1] * given + first_b) - p[4] * middle
            first_b = p[2] * given - p[5] * middle
            result = q[0] * middle + second_a
            second_a = (q[1] * middle + second_b) - q[4] * result
            second_b = q[2] * middle - q[5] * result
            x[i * step] = result


def smoothness_priors(Job job, const double[:, ::1] rows, const double[:, ::1] bridged,
                      double[:, ::1] out, double penalty, double gap_weight):
    """The trend that minimises the weighted squared distance to `bridged`, plus `penalty` times its
    squared second differences. Where `rows` is NaN the weight is `gap_weight`, and elsewhere 1."""
    cdef Py_ssize_t n = rows.shape[1], row, i
    cdef Workspace space = Workspace()
    cdef double* factor = <double*> space.reserve(3 * (n + 2), sizeof(double))
    cdef double* x
    cdef bint is_complete, was_complete = False
    cdef Line line
    with nogil:
        while (row := job.claim()) >= 0:
            x = &out[row, 0]
            line = _fitted_line(&bridged[row, 0], n, 1)
            _add_line(&bridged[row, 0], n, line, -1, x)
            is_complete = space.vector.all_finite(&rows[row, 0], n)
            if not (is_complete and was_complete):  # complete rows share one factor
                _factor(&rows[row, 0], n, penalty, gap_weight, factor)
                for i in range(n):
                    x[i] *= gap_weight if isnan(rows[row, i]) else 1
            was_complete = is_complete
            _solve(factor, n, x)
            _add_line(x, n, line, 1, x)


cdef void _factor(const double* y, Py_ssize_t n, double penalty, double gap_weight,
                  double* factor) noexcept nogil:
    # L D L' of the five-banded system: for each column, 1 / D and the two entries of L below it.
    cdef double pivot, below, far, starts, centres, ends
    cdef double from_last = 0, from_both = 0, from_last_below = 0, from_last_far = 0
    cdef Py_ssize_t i
    for i in range(n):
        # Whether a second difference starts, is centred, or ends at this sample.
        starts, centres, ends = i < n - 2, 0 < i < n - 1, i > 1
        pivot = penalty * (starts + 4 * centres + ends) + (gap_weight if isnan(y[i]) else 1)
        pivot = pivot - from_both - from_last
        below = -2 * penalty * (starts + centres) - from_last_below
        far = penalty * starts
        factor[3 * i] = 1 / pivot
        factor[3 * i + 1] = below / pivot
        factor[3 * i + 2] = far / pivot
        from_both = from_last_far
        from_last = below * factor[3 * i + 1]
        from_last_below = far * factor[3 * i + 1]
        from_last_far = far * factor[3 * i + 2]


cdef void _solve(const double* factor, Py_ssize_t n, double* x) noexcept nogil:
    cdef double near = 0, far = 0, value
    cdef Py_ssize_t i
    for i in range(n):
        value = x[i] - near
        near = far + factor[3 * i + 1] * value
        far = factor[3 * i + 2] * value
        x[i] = value * factor[3 * i]
    near = far = 0
    for i in range(n - 1, -1, -1):
        value = (x[i] - factor[3 * i + 2] * far) - factor[3 * i + 1] * near
        far, near = near, value
        x[i] = value
