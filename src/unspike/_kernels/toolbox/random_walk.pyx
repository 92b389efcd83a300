"""Kalman's filter for a random walk in white noise, and the likeliest variances of the two."""

from libc.math cimport NAN, exp, isnan, log, sqrt

from unspike._kernels.base.workspace cimport Job, square

# The logarithm of the steps' variance over the noise's is tried on a grid, and then refined.
cdef double LOWEST = -28, SPACING = 4, PRECISION = 1e-4
cdef int POINTS = 11
cdef double GOLDEN = 0.3819660112501051
cdef double EVIDENCE = 2  # in deviance: AIC's price for letting the level move at all


cdef struct Model:
    double deviance
    double process
    double noise


cdef (double, double, Py_ssize_t) _filter(const double* y, Py_ssize_t n, double process,
                                          double noise, double* errors) noexcept nogil:
    # Of the one-step errors: the sum of squares when standardised, the sum of the logarithms of
    # their variances, and their number. They are also stored, unless `errors` is NULL.
    cdef double level = NAN, doubt = 0, error, squares = 0, logs = 0, product = 1
    cdef double prior = NAN, variance = 0, inverse = 0, gain = 0, posterior = 0
    cdef Py_ssize_t i, count = 0
    for i in range(n):
        doubt += process
        if isnan(y[i]):
            continue
        if isnan(level):  # the first sample
            level, doubt = y[i], noise
            continue
        if doubt != prior:  # the filter soon settles, and then needs no division
            prior, variance = doubt, doubt + noise
            inverse = 1 / variance
            gain = prior * inverse
            posterior = gain * noise
        error = y[i] - level
        if errors != NULL:
            errors[count] = error * sqrt(inverse)
        squares += error * error * inverse
        level += gain * error
        doubt = posterior
        count += 1
        product *= variance
        if product > 1e200:
            logs += log(product)
            product = 1
    return squares, logs + log(product), count


cdef Model _model(const double* y, Py_ssize_t n, double process, double noise,
                  double stated) noexcept nogil:
    # With the variances in that ratio, at their likeliest scale or that of the stated noise.
    cdef double squares, logs
    cdef Py_ssize_t count
    squares, logs, count = _filter(y, n, process, noise, NULL)
    cdef double scale = squares / count if isnan(stated) else stated / noise
    return Model(logs + count * log(scale) + squares / scale, process * scale, noise * scale)


cdef Model _likeliest(const double* y, Py_ssize_t n, double lowest, double stated) noexcept nogil:
    cdef double middle = lowest, trial, low, high
    cdef Model best = _model(y, n, exp(lowest), 1, stated), other
    cdef int k
    for k in range(1, POINTS):
        other = _model(y, n, exp(lowest + SPACING * k), 1, stated)
        if other.deviance < best.deviance:
            best, middle = other, lowest + SPACING * k
    low, high = middle - SPACING, middle + SPACING
    while high - low > PRECISION:  # a golden-section search
        trial = middle + GOLDEN * ((high if high - middle > middle - low else low) - middle)
        other = _model(y, n, exp(trial), 1, stated)
        if other.deviance < best.deviance:
            best, middle, trial = other, trial, middle
        low, high = (trial, high) if trial < middle else (low, trial)
    if isnan(stated) and (other := _model(y, n, 1, 0, stated)).deviance < best.deviance:
        best = other
    other = _model(y, n, 0, 1, stated)
    return other if other.deviance < best.deviance + EVIDENCE else best


cdef (double, double) _variances(const double* y, Py_ssize_t n, double stated) noexcept nogil:
    cdef double spread = 0, last = NAN
    cdef Py_ssize_t i, known = 0
    for i in range(n):
        if not isnan(y[i]):
            spread += square(y[i] - last) if known else 0
            last = y[i]
            known += 1
    if known < 3:
        return 0, stated
    spread /= known - 1
    if spread < 1e-200 or stated > 1e30 * spread:
        return 0, 0 if isnan(stated) else stated
    if stated < 1e-12 * spread:
        return _model(y, n, 1, 0, NAN).process, stated
    cdef double shift = 0 if isnan(stated) else log(spread / stated) - 2 * SPACING
    cdef Model best = _likeliest(y, n, LOWEST + shift, stated)
    return best.process, best.noise


def fit_variances(Job job, const double[:, ::1] rows, double[:, ::1] found):
    """Fills a row for the steps, and one for the noise where that holds NaN. It stays NaN for a
    series with under three known samples. The series must be near a magnitude of 1."""
    cdef Py_ssize_t row
    with nogil:
        while (row := job.claim()) >= 0:
            found[0, row], found[1, row] = _variances(&rows[row, 0], rows.shape[1], found[1, row])


def innovations(const double[:, ::1] rows, const double[::1] process, const double[::1] noise,
                double[:, ::1] out):
    """Each row of `out` begins with the standardised errors of all known samples but the first."""
    cdef Py_ssize_t row
    with nogil:
        for row in range(rows.shape[0]):
            _filter(&rows[row, 0], rows.shape[1], process[row], noise[row], &out[row, 0])
