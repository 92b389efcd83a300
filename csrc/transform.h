/* The lowest bins of a discrete Fourier transform of any length.
 *
 * The series is dealt into interleaved subsequences, one to a lane. Stockham's algorithm transforms
 * them together, and only the bins that are wanted are then combined. */
#ifndef UNSPIKE_TRANSFORM_H
#define UNSPIKE_TRANSFORM_H

#include "lanes.h"

#define EXACT_TURN 32 /* bins; a phase that is advanced by multiplication is reset this often */

typedef struct { vec re, im; } pair;

static inline pair load_pair(const double *x, ptrdiff_t i)
{
    return (pair){load(x + 2 * LANES * i), load(x + 2 * LANES * i + LANES)};
}

static inline void store_pair(double *x, ptrdiff_t i, pair a)
{
    store(x + 2 * LANES * i, a.re);
    store(x + 2 * LANES * i + LANES, a.im);
}

static inline pair pair_sum(pair a, pair b) { return (pair){add(a.re, b.re), add(a.im, b.im)}; }
static inline pair pair_less(pair a, pair b) { return (pair){sub(a.re, b.re), sub(a.im, b.im)}; }
static inline pair pair_scaled(pair a, double s) { return (pair){mul(a.re, splat(s)), mul(a.im, splat(s))}; }
/* a - i b, and a + i b */
static inline pair pair_less_i(pair a, pair b) { return (pair){add(a.re, b.im), sub(a.im, b.re)}; }
static inline pair pair_sum_i(pair a, pair b) { return (pair){sub(a.re, b.im), add(a.im, b.re)}; }

/* a (cosine - i sine) */
static inline pair pair_turned(pair a, vec cosine, vec sine)
{
    return (pair){add(mul(a.re, cosine), mul(a.im, sine)), sub(mul(a.im, cosine), mul(a.re, sine))};
}

/* The transform of 2, 3, 4 or 5 values, in place. */
static inline void butterfly(pair *a, int radix)
{
    if (radix == 2) {
        pair sum = pair_sum(a[0], a[1]);
        a[1] = pair_less(a[0], a[1]);
        a[0] = sum;
    } else if (radix == 3) {
        pair sum = pair_sum(a[1], a[2]), odd = pair_scaled(pair_less(a[1], a[2]), 0.86602540378443865);
        pair even = pair_less(a[0], pair_scaled(sum, 0.5));
        a[0] = pair_sum(a[0], sum), a[1] = pair_less_i(even, odd), a[2] = pair_sum_i(even, odd);
    } else if (radix == 4) {
        pair even_sum = pair_sum(a[0], a[2]), even_step = pair_less(a[0], a[2]);
        pair odd_sum = pair_sum(a[1], a[3]), odd_step = pair_less(a[1], a[3]);
        a[0] = pair_sum(even_sum, odd_sum), a[1] = pair_less_i(even_step, odd_step);
        a[2] = pair_less(even_sum, odd_sum), a[3] = pair_sum_i(even_step, odd_step);
    } else {
        const double c1 = 0.30901699437494742, s1 = 0.95105651629515357; /* of a fifth of a turn */
        const double c2 = -0.80901699437494742, s2 = 0.58778525229247313; /* and of two fifths */
        pair outer = pair_sum(a[1], a[4]), outer_step = pair_less(a[1], a[4]);
        pair inner = pair_sum(a[2], a[3]), inner_step = pair_less(a[2], a[3]);
        pair even1 = pair_sum(a[0], pair_sum(pair_scaled(outer, c1), pair_scaled(inner, c2)));
        pair even2 = pair_sum(a[0], pair_sum(pair_scaled(outer, c2), pair_scaled(inner, c1)));
        pair odd1 = pair_sum(pair_scaled(outer_step, s1), pair_scaled(inner_step, s2));
        pair odd2 = pair_less(pair_scaled(outer_step, s2), pair_scaled(inner_step, s1));
        a[0] = pair_sum(a[0], pair_sum(outer, inner));
        a[1] = pair_less_i(even1, odd1), a[4] = pair_sum_i(even1, odd1);
        a[2] = pair_less_i(even2, odd2), a[3] = pair_sum_i(even2, odd2);
    }
}

/* One pass over `stride` interleaved transforms of `length`. `radix` is a constant at each call. */
static inline void stockham_pass(const double *x, double *y, ptrdiff_t length, ptrdiff_t stride,
                                 int radix, const double *circle, ptrdiff_t n)
{
    ptrdiff_t rest = length / radix, spacing = n / length;
    for (ptrdiff_t j = 0; j < rest; j++)
        for (ptrdiff_t q = 0; q < stride; q++) {
            pair a[5];
            for (int r = 0; r < radix; r++)
                a[r] = load_pair(x, q + stride * (j + r * rest));
            butterfly(a, radix);
            for (int k = 0; k < radix; k++) {
                const double *root = circle + 2 * j * k * spacing;
                store_pair(y, q + stride * (radix * j + k),
                           j && k ? pair_turned(a[k], splat(root[0]), splat(root[1])) : a[k]);
            }
        }
}

/* Returns whichever of x and y holds the result. */
static inline double *stockham(double *x, double *y, ptrdiff_t length, const double *circle, ptrdiff_t n)
{
    for (ptrdiff_t stride = 1; length > 1;) {
        int radix = length % 4 == 0 ? 4 : length % 2 == 0 ? 2 : length % 3 == 0 ? 3 : 5;
        if (radix == 4)
            stockham_pass(x, y, length, stride, 4, circle, n);
        else if (radix == 2)
            stockham_pass(x, y, length, stride, 2, circle, n);
        else if (radix == 3)
            stockham_pass(x, y, length, stride, 3, circle, n);
        else
            stockham_pass(x, y, length, stride, 5, circle, n);
        double *written = y;
        y = x, x = written, length /= radix, stride *= radix;
    }
    return x;
}

/* For each lane, the point of the circle at (first + lane) times k. */
static inline pair lane_roots(const double *circle, ptrdiff_t n, ptrdiff_t first, ptrdiff_t k)
{
    double roots[2 * LANES];
    ptrdiff_t at = (ptrdiff_t)((int64_t)first * k % n), step = k % n;
    for (int lane = 0; lane < LANES; lane++, at += step, at -= at >= n ? n : 0)
        roots[lane] = circle[2 * at], roots[LANES + lane] = circle[2 * at + 1];
    return load_pair(roots, 0);
}

static void lowest_bins(const double *x, ptrdiff_t n, ptrdiff_t parts, const double *circle,
                        ptrdiff_t bins, double *out, double *scratch)
{
    ptrdiff_t length = n / parts;
    vec zero = splat(0);
    for (ptrdiff_t k = 0; k < 2 * bins; k++)
        out[k] = 0;
    for (ptrdiff_t first = 0; first < parts; first += LANES) {
        for (ptrdiff_t i = 0; i < length; i++) {
            const double *row = x + i * parts + first;
            vec values = parts - first >= LANES ? load(row) : load_first(row, parts - first, zero);
            store_pair(scratch, i, (pair){values, zero});
        }
        const double *partial = stockham(scratch, scratch + 2 * LANES * length, length, circle, n);
        pair step = lane_roots(circle, n, first, 1), phase = {splat(1), zero};
        for (ptrdiff_t k = 0, i = 0; k < bins; k++, i = i + 1 < length ? i + 1 : 0) {
            if (k && k % EXACT_TURN == 0)
                phase = lane_roots(circle, n, first, k);
            pair terms = pair_turned(load_pair(partial, i), phase.re, phase.im);
            out[2 * k] += total(terms.re);
            out[2 * k + 1] += total(terms.im);
            phase = pair_turned(phase, step.re, sub(zero, step.im));
        }
    }
}

#endif
