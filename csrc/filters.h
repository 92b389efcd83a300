/* Short filters and their sums. */
#ifndef UNSPIKE_FILTERS_H
#define UNSPIKE_FILTERS_H

#include "lanes.h"
#include "primitives.h"
#include "select.h"

static void add_filtered(const double *x, const double *taps, ptrdiff_t n, double *out)
{
    vec tap[UNSPIKE_TAPS];
    for (int j = 0; j < UNSPIKE_TAPS; j++)
        tap[j] = splat(taps[j]);
    for (ptrdiff_t i = 0; i < n; i += LANES) {
        vec sum = load(out + i);
        for (int j = 0; j < UNSPIKE_TAPS; j++)
            sum = add(sum, mul(tap[j], load(x + i + j)));
        store(out + i, sum);
    }
}

static void add_filtered_rows(const double *x, const double *taps, ptrdiff_t n, double *out)
{
    vec tap[UNSPIKE_TAPS];
    for (int j = 0; j < UNSPIKE_TAPS; j++)
        tap[j] = load(taps + LANES * j);
    for (ptrdiff_t i = 0; i < n; i++) {
        vec sum = load(out + LANES * i);
        for (int j = 0; j < UNSPIKE_TAPS; j++)
            sum = add(sum, mul(tap[j], splat(x[i + j])));
        store(out + LANES * i, sum);
    }
}

static void lagged_moments(const double *x, const double *weights, ptrdiff_t n, double *out)
{
    vec one = splat(1), sum[LANES];
    for (int j = 0; j < LANES; j++)
        sum[j] = splat(0);
    for (ptrdiff_t i = 0; i < n; i++) {
        vec weighted = mul(splat(weights[i]), load_first(x + i, UNSPIKE_TAPS, one));
        for (int j = 0; j < UNSPIKE_TAPS; j++)
            sum[j] = add(sum[j], mul(splat(x[i + j]), weighted));
        sum[UNSPIKE_TAPS] = add(sum[UNSPIKE_TAPS], weighted);
    }
    for (int j = 0; j < LANES; j++)
        store(out + LANES * j, sum[j]);
}

static double sum_up_to(const double *x, ptrdiff_t n, double cutoff, ptrdiff_t *above)
{
    vec limit = splat(cutoff), zero = splat(0), sum = zero;
    tally over = no_marks();
    SCAN(x, n, zero, (over = mark(over, below(limit, v)), sum = add(sum, choose(below(limit, v), zero, v))));
    *above = all_marks(over);
    return total(sum);
}

#endif
