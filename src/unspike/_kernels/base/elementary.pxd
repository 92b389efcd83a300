"""Elementary functions from arithmetic alone. The C library's last bit differs between systems.

Each reduces its argument and sums a Taylor series, and is good to a few units in the last place.
"""

from libc.float cimport DBL_MIN
from libc.math cimport INFINITY, M_LN2, M_PI, NAN, fabs, ldexp, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memcpy


cdef inline int64_t round_down(double x) noexcept nogil:
    # The C library's floor is a call, on processors without SSE4.
    cdef int64_t whole = <int64_t> x
    return whole - (whole > x)


cdef inline double _odd_series(double x, double square) noexcept nogil:
    # x (1 + square / 3 + square^2 / 5 + ...), for a square of at most 0.04 in size.
    cdef double fourth = square * square
    return x + x * square * (
        (1 / 3. + fourth * (1 / 7. + fourth * (1 / 11. + fourth * (1 / 15. + fourth * (1 / 19.)))))
        + square * (1 / 5. + fourth * (1 / 9. + fourth * (1 / 13. + fourth * (
            1 / 17. + fourth * (1 / 21.))))))


cdef inline double logarithm(double x) noexcept nogil:
    # A subnormal number counts as 0. The bits give the nearest power of two, and x over it.
    cdef int64_t bits = 0
    if not DBL_MIN <= x < INFINITY:
        return -INFINITY if 0 <= x < 1 else x if x > 0 else NAN
    memcpy(&bits, &x, sizeof(bits))
    cdef int64_t exponent = ((bits + <int64_t> 0x95F619980C433) >> 52) - 1023  # 2 - sqrt(2)
    bits -= exponent * (<int64_t> 1 << 52)
    memcpy(&x, &bits, sizeof(bits))
    x = (x - 1) / (x + 1)
    return exponent * M_LN2 + 2 * _odd_series(x, x * x)


cdef inline double exponential(double x) noexcept nogil:
    # For x of up to 700 in size.
    cdef int k, doublings = <int> round_down(x / M_LN2 + 0.5)
    cdef double total = 1
    x -= doublings * M_LN2
    for k in range(13, 0, -1):
        total = 1 + total * x / k
    return ldexp(total, doublings)


cdef inline double phase(double real, double imaginary) noexcept nogil:
    # As atan2(imaginary, real). The angle of the nearer axis is halved twice.
    cdef double x = min(fabs(real), fabs(imaginary)) / max(fabs(real), fabs(imaginary), 1e-300)
    x /= 1 + sqrt(1 + x * x)
    x /= 1 + sqrt(1 + x * x)
    x = 4 * _odd_series(x, -x * x)
    x = M_PI / 2 - x if fabs(imaginary) > fabs(real) else x
    x = M_PI - x if real < 0 else x
    return -x if imaginary < 0 else x


cdef inline (double, double) cosine_and_sine(double turns) noexcept nogil:
    cdef int64_t quarters = round_down(4 * turns + 0.5)
    cdef double x = (4 * turns - quarters) * (M_PI / 2), s = x * x
    cdef double cosine = 1 + s * (-1 / 2. + s * (1 / 24. + s * (-1 / 720. + s * (1 / 40320. + s * (
        -1 / 3628800. + s * (1 / 479001600. + s * (-1 / 87178291200. + s / 20922789888000.)))))))
    cdef double sine = x + x * s * (-1 / 6. + s * (1 / 120. + s * (-1 / 5040. + s * (
        1 / 362880. + s * (-1 / 39916800. + s * (1 / 6227020800. + s * (-1 / 1307674368000.)))))))
    if quarters & 1:
        cosine, sine = -sine, cosine
    return (-cosine, -sine) if quarters & 2 else (cosine, sine)
