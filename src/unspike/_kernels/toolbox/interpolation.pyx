"""Fills gaps with curves through the known samples, and finds series of angles that wrap."""

from libc.math cimport fabs, isfinite, isnan
from libc.string cimport memcpy

from unspike._kernels.base.workspace cimport Job, Workspace

cpdef enum Curve:
    CONSTANT     # the mean of the two samples that bound the gap
    LINEAR
    SPLINE       # the not-a-knot cubic spline through all known samples
    LOCAL_CUBIC  # through the nearest four

cdef double ROUNDING = 1.001  # by which an angle that is rounded may pass the circle's end
# Shares of a circle: a step over WRAP wraps round, and one near half a turn could go either way.
cdef double WRAP = 0.75, NEAR_HALF = 0.15


def interpolate(Job job, const double[:, ::1] rows, double[:, ::1] out, Curve curve):
    """Samples that are not finite are unknown. A gap at an end repeats the nearest sample."""
    cdef Py_ssize_t n = rows.shape[1], row
    cdef Workspace space = Workspace.__new__(Workspace)
    cdef double* scratch = <double*> space.reserve(4 * n if curve >= SPLINE else 0, sizeof(double))
    with nogil:
        while (row := job.claim()) >= 0:
            memcpy(&out[row, 0], &rows[row, 0], n * sizeof(double))
            if curve >= SPLINE:
                _fill_cubic(&out[row, 0], n, curve == LOCAL_CUBIC, scratch)
            _fill_straight(&out[row, 0], n, curve == CONSTANT)


cdef void _fill_straight(double* y, Py_ssize_t n, bint is_level) noexcept nogil:
    cdef Py_ssize_t start = 0, stop, t
    cdef double before, after, slope
    while True:
        while start < n and isfinite(y[start]):
            start += 1
        stop = start + 1
        while stop < n and not isfinite(y[stop]):
            stop += 1
        if start >= n or stop - start == n:
            return
        before = y[start - 1] if start else y[stop]
        after = y[stop] if stop < n else before
        slope = 0 if is_level else (after - before) / (stop - start + 1)
        if is_level:
            before = (before + after) / 2
        for t in range(start, stop):
            y[t] = slope * (t - start + 1) + before
        start = stop


cdef void _fill_cubic(double* y, Py_ssize_t n, bint is_local, double* scratch) noexcept nogil:
    # Only between known samples, and only if there are three or more.
    cdef double *knots = scratch
    cdef double *values = scratch + n
    cdef double *slopes = scratch + 2 * n
    cdef Py_ssize_t count = 0, t, k, first
    for t in range(n):
        knots[count] = t
        values[count] = y[t]
        count += isfinite(y[t]) != 0
    if count < 3 or count == n:
        return
    is_local = is_local or count == 3  # where the spline is one parabola
    if not is_local:
        _spline_slopes(knots, values, count, slopes, scratch + 3 * n)
    for k in range(count - 1):
        for t in range(<Py_ssize_t> knots[k] + 1, <Py_ssize_t> knots[k + 1]):
            if is_local:
                first = max(min(k - 1, count - 4), 0)
                y[t] = _lagrange(knots + first, values + first, min(count, 4), t)
            else:
                y[t] = _hermite(knots + k, values + k, slopes + k, t)


cdef void _spline_slopes(const double* x, const double* y, Py_ssize_t n, double* slopes,
                         double* upper) noexcept nogil:
    # The tridiagonal system by elimination, with each row divided by its pivot. n is at least 4.
    cdef double left = x[1] - x[0], right = x[2] - x[1], both = left + right, inverse
    cdef double rise_left = (y[1] - y[0]) / left, rise_right = (y[2] - y[1]) / right
    cdef Py_ssize_t i
    upper[0] = both / right
    slopes[0] = ((left + 2 * both) * right * rise_left + left * left * rise_right) / both / right
    right, rise_right = left, rise_left
    for i in range(1, n - 1):
        left, rise_left = right, rise_right
        right = x[i + 1] - x[i]
        rise_right = (y[i + 1] - y[i]) / right
        inverse = 1 / (2 * (left + right) - right * upper[i - 1])
        upper[i] = left * inverse
        slopes[i] = (3 * (right * rise_left + left * rise_right) - right * slopes[i - 1]) * inverse
    both = left + right
    slopes[n - 1] = (right * right * rise_left + (2 * both + right) * left * rise_right) / both
    slopes[n - 1] = (slopes[n - 1] - both * slopes[n - 2]) / (left - both * upper[n - 2])
    for i in range(n - 2, -1, -1):
        slopes[i] -= upper[i] * slopes[i + 1]


cdef inline double _hermite(const double* x, const double* y, const double* slopes,
                            double t) noexcept nogil:
    cdef double width = x[1] - x[0], rise = (y[1] - y[0]) / width, u = t - x[0]
    cdef double bend = (slopes[0] + slopes[1] - 2 * rise) / width
    return y[0] + u * (slopes[0] + u * ((rise - slopes[0]) / width - bend + u * bend / width))


cdef inline double _lagrange(const double* x, const double* y, Py_ssize_t n,
                             double t) noexcept nogil:
    cdef double total = y[0], above, below
    cdef Py_ssize_t i, j
    for i in range(1, n):
        above = below = 1
        for j in range(n):
            if j != i:
                above *= t - x[j]
                below *= x[i] - x[j]
        total += (y[i] - y[0]) * (above / below)
    return total


def wrapping_circle(const double[:, ::1] rows, tuple circles):
    """The first circle that some row fills, jumping from one end of it to the other; or None."""
    cdef Workspace space = Workspace.__new__(Workspace)
    cdef Py_ssize_t row, k, found = len(circles)
    cdef double low, high, circle, end
    for row in range(rows.shape[0]):
        space.vector.extremes(&rows[row, 0], rows.shape[1], &low, &high)
        for k in range(found):
            circle = circles[k]
            end = ROUNDING * circle
            if not WRAP * circle < high - low <= end:
                continue
            if max(-low, high) <= end / 2 or (low >= 0 and high <= end):
                if _wraps(&rows[row, 0], rows.shape[1], circle):
                    found = k
                    break
    return circles[found] if found < len(circles) else None


cdef bint _wraps(const double* y, Py_ssize_t n, double circle) noexcept nogil:
    cdef Py_ssize_t t, wraps = 0, unclear = 0
    cdef double latest = y[0], step
    for t in range(1, n):
        step = fabs(y[t] - latest) / circle
        wraps += step > WRAP
        unclear += fabs(step - 0.5) < NEAR_HALF
        latest = latest if isnan(y[t]) else y[t]
    return wraps > unclear
