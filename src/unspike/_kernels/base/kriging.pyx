"""Interpolation under a Gaussian model whose precision matrix Q is banded.

All n constrained solves share one factorisation, of Q at the unknown samples. For an
autoregression, this is the interpolation of Janssen, Veldhuis and Vries (1986). The cost is
O(n p^2) at most, for bandwidth p.
"""

import numpy as np

cimport cython

# Rounding can use up a pivot when the model is nearly deterministic. It keeps this share of Q's.
cdef double LEAST_PIVOT = 1e-14
cdef double SINGULAR = 1e-13  # the least share of its variance that one more lag may leave

cdef enum:
    FEW_NEAR = 16  # unknowns; up to here a plain loop is quicker than a call for vectors


@cython.final
cdef class Kriging(Workspace):
    """The caller points band[i] at Q[i, i:i + order + 1] and sets `gradient` to Q z - b."""

    def __init__(self, Py_ssize_t length, Py_ssize_t order, Py_ssize_t unknowns):
        self.order = order
        self.band = <double**> self.allocate(length, sizeof(double*))
        self.gradient = self.doubles(length)
        self.factor = self.doubles(unknowns * (order + 1))
        self.covariance = self.doubles(unknowns * (2 * min(2 * order, unknowns) + 1))
        self.shift = self.doubles(unknowns)
        self.coupling = self.doubles(2 * order + 1)
        self.index = <Py_ssize_t*> self.allocate(unknowns, sizeof(Py_ssize_t))
        self.reach = <Py_ssize_t*> self.allocate(unknowns, sizeof(Py_ssize_t))
        self.far_reach = <Py_ssize_t*> self.allocate(unknowns, sizeof(Py_ssize_t))

    cdef void solve(self, double* z, const uint8_t* unknown, Py_ssize_t n) noexcept nogil:
        # Moves the unknown z to their conditional means, by an L D L' factorisation in the band.
        cdef Py_ssize_t i, a, e, f, m = 0, p = self.order, width
        cdef Py_ssize_t* index = self.index
        cdef Py_ssize_t* reach = self.reach
        cdef double* shift = self.shift
        cdef double* row
        cdef double* later
        cdef double ratio
        for i in range(n):
            if unknown[i]:
                index[m] = i
                m += 1
        self.n = n
        self.count = m
        width = self.width = _reaches(index, m, p, reach) + 1
        for a in range(m):
            shift[a] = -self.gradient[index[a]]
            for e in range(reach[a] + 1):
                self.factor[a * width + e] = self.band[index[a]][index[a + e] - index[a]]
        for a in range(m):
            row = self.factor + a * width
            row[0] = max(row[0], LEAST_PIVOT * self.band[index[a]][0])
            for e in range(1, reach[a] + 1):
                ratio = row[e] / row[0]
                later = row + e * width - e
                for f in range(e, reach[a] + 1):
                    later[f] -= ratio * row[f]
                shift[a + e] -= ratio * shift[a]
                row[e] = ratio
        for a in range(m - 1, -1, -1):
            row = self.factor + a * width
            shift[a] /= row[0]
            for e in range(1, reach[a] + 1):
                shift[a] -= row[e] * shift[a + e]
            z[index[a]] += shift[a]

    cdef void invert(self, Py_ssize_t span) noexcept nogil:
        # Takahashi's recurrence: the covariances of unknowns at most `span` samples apart.
        cdef Py_ssize_t a, b, e, last
        cdef Py_ssize_t stride = 2 * _reaches(self.index, self.count, span, self.far_reach)
        cdef const double* row
        cdef const double* later
        cdef double* own
        self.stride = stride
        for a in range(self.count - 1, -1, -1):
            row = self.factor + a * self.width
            own = self.covariance + a * stride
            last = a + self.far_reach[a]
            for b in range(a + 1, last + 1):
                own[b] = 0
            for e in range(1, self.reach[a] + 1):
                later = own + e * stride
                for b in range(a + 1, last + 1):
                    own[b] -= row[e] * later[b]
            own[a] = 1 / row[0]
            for e in range(1, self.reach[a] + 1):
                own[a] -= row[e] * own[a + e]
            for b in range(a + 1, last + 1):
                self.covariance[b * stride + a] = own[b]

    cdef void leave_one_out(self, const double* z, double* expected,
                            double* variance) noexcept nogil:
        # After solve: each sample's mean and variance given all known samples but itself.
        cdef Py_ssize_t i, a, b, near, first = 0, last = 0, p = self.order
        cdef const Py_ssize_t* index = self.index
        cdef double* coupling = self.coupling
        cdef const double* covariances
        cdef double precision, gradient, explained
        self.invert(2 * p)
        for i in range(self.n):
            while last < self.count and index[last] <= i + p:
                last += 1
            while first < last and index[first] < i - p:
                first += 1
            near = last - first
            precision = self.band[i][0]
            gradient = self.gradient[i]
            if not near:
                variance[i] = 1 / precision
                expected[i] = z[i] - gradient * variance[i]
                continue
            # The unknowns near it have moved, and their doubt takes from its precision.
            for a in range(near):
                b = index[first + a]
                coupling[a] = self.band[b][i - b] if b < i else self.band[i][b - i]
                gradient += coupling[a] * self.shift[first + a]
            for a in range(near):
                covariances = self.covariance + (first + a) * self.stride + first
                if near > FEW_NEAR:
                    explained = self.vector.dot(covariances, coupling, a)
                else:
                    explained = 0
                    for b in range(a):
                        explained += covariances[b] * coupling[b]
                precision -= coupling[a] * (2 * explained + covariances[a] * coupling[a])
            variance[i] = 1 / max(precision, LEAST_PIVOT * self.band[i][0])
            expected[i] = z[i] - gradient * variance[i]
        for a in range(self.count):
            expected[index[a]] = z[index[a]]
            variance[index[a]] = self.covariance[a * self.stride + a]


cdef Py_ssize_t _reaches(const Py_ssize_t* index, Py_ssize_t m, Py_ssize_t span,
                         Py_ssize_t* reach) noexcept nogil:
    # How many later unknowns lie within `span` samples of each; returns the largest number.
    cdef Py_ssize_t a, last = 0, largest = 0
    for a in range(m):
        while last + 1 < m and index[last + 1] - index[a] <= span:
            last += 1
        reach[a] = last - a
        largest = max(largest, last - a)
    return largest


cdef double levinson(const double* autocovariance, Py_ssize_t order, double* whitener,
                     double* variances) noexcept nogil:
    # The whitening filter (1, -a1, ..., -ap) and its innovation variance; `variances`, unless
    # NULL, receives that of every order. It stops raising the order at a singular covariance.
    cdef Py_ssize_t k
    cdef double variance = autocovariance[0]
    cdef bint is_regular = variance > 0
    whitener[0] = 1
    for k in range(order + 1):
        if k:
            whitener[k] = 0
            is_regular = is_regular and raise_order(autocovariance, k, whitener, &variance)
        if variances != NULL:
            variances[k] = variance
    return variance


cdef bint raise_order(const double* autocovariance, Py_ssize_t k, double* whitener,
                      double* variance) noexcept nogil:
    # One step of Levinson and Durbin's recursion, from order k - 1 to k, in place. whitener[k] must
    # be 0. If the covariance is singular, it changes nothing and returns False.
    cdef Py_ssize_t j
    cdef double reflection = 0, low, high
    for j in range(k):
        reflection -= whitener[j] * autocovariance[k - j]
    if not reflection * reflection < variance[0] * variance[0] * (1 - SINGULAR):
        return False
    reflection /= variance[0]
    for j in range(k // 2 + 1):
        low, high = whitener[j], whitener[k - j]
        whitener[j] = low + reflection * high
        whitener[k - j] = high + reflection * low
    variance[0] *= 1 - reflection * reflection
    return True


@cython.final
cdef class Stationary(Workspace):
    """The exact inverse of an autoregression's Toeplitz covariance, in O(p^2) memory."""

    def __init__(self, Py_ssize_t length, Py_ssize_t order, Py_ssize_t unknowns):
        self.kriging = Kriging(length, order, unknowns)
        self.table = self.doubles((3 * order + 3) * (order + 1))
        self.whitener = self.doubles(order + 1)

    cdef void load(self, Py_ssize_t n, double variance) noexcept nogil:
        # Gohberg and Semencul's formula. Rows away from both ends are equal, and share storage.
        cdef Py_ssize_t i, d, p = self.kriging.order
        cdef const double* a = self.whitener
        cdef double* row = self.table
        cdef double change
        for d in range(p + 1):
            row[d] = a[d] / variance
        self.kriging.band[0] = row
        for i in range(1, n):
            if i <= p or i >= n - 2 * p:
                row += p + 1
                for d in range(min(p + 1, n - i)):
                    change = a[i] * a[i + d] if i + d <= p else 0
                    change -= a[n - i] * a[n - i - d] if n - i <= p else 0
                    row[d] = row[d - p - 1] + change / variance
            self.kriging.band[i] = row

    cdef void differentiate(self, const double* z, Py_ssize_t n) noexcept nogil:
        # Sets the gradient to Q z.
        cdef Py_ssize_t i, d, terms
        cdef double* gradient = self.kriging.gradient
        cdef const double* row
        for i in range(n):
            gradient[i] = 0
        for i in range(n):
            row = self.kriging.band[i]
            terms = min(self.kriging.order + 1, n - i)
            gradient[i] += self.vector.dot(row, z + i, terms)
            for d in range(1, terms):
                gradient[i + d] += row[d] * z[i]


def levinson_durbin(const double[::1] autocovariance):
    """The AR coefficients of the highest order, and the innovation variance of every order."""
    cdef Py_ssize_t order = autocovariance.shape[0] - 1
    cdef double[::1] whitener = np.empty(order + 1), variances = np.empty(order + 1)
    with nogil:
        levinson(&autocovariance[0], order, &whitener[0], &variances[0])
    return -np.asarray(whitener)[1:], np.asarray(variances)


def interpolate_ar(const double[::1] centred, const uint8_t[::1] unknown,
                   const double[::1] coefficients, bint errors=True):
    """The series with its unknown samples at their means, and their variances per unit noise."""
    cdef Py_ssize_t a, n = centred.shape[0], order = coefficients.shape[0]
    cdef Py_ssize_t count = np.count_nonzero(unknown)
    cdef Stationary model = Stationary(n, order, count)
    cdef double[::1] z = np.where(unknown, 0.0, centred), variance = np.zeros(count)
    with nogil:
        model.whitener[0] = 1
        for a in range(order):
            model.whitener[a + 1] = -coefficients[a]
        model.load(n, 1)
        model.differentiate(&z[0], n)
        model.kriging.solve(&z[0], &unknown[0], n)
        if errors:
            model.kriging.invert(order)
            for a in range(count):
                variance[a] = model.kriging.covariance[a * model.kriging.stride + a]
    return np.asarray(z), np.asarray(variance)
