/* Compiled once for each instruction set; primitives.h states each function's contract. */
#include "primitives.h"

#include <stdlib.h>

#include "bits.h"
#include "concordance.h"
#include "dense.h"
#include "filters.h"
#include "lanes.h"
#include "networks.h"
#include "pairs.h"
#include "select.h"
#include "templates.h"
#include "transform.h"
#include "windows.h"

static inline vec load_up_to(const double *x, ptrdiff_t n, vec fill)
{
    return n >= LANES ? load(x) : load_first(x, n, fill);
}

static void distances(const double *y, const double *c, const double *s, ptrdiff_t n, double a,
                      double b, double *out)
{
    vec va = splat(a), vb = splat(b);
    for (ptrdiff_t i = 0; i < n; i += LANES)
        store(out + i, magnitude(sub(sub(load(y + i), mul(va, load(c + i))), mul(vb, load(s + i)))));
}

/* With t = max(0, 1 - u^2), the weight is t^2 and the slope of the influence t (5 t - 4). */
static inline void biweight(vec r, vec inverse_cutoff, vec *weight, vec *slope)
{
    vec u = lesser(magnitude(mul(r, inverse_cutoff)), splat(1));
    vec t = sub(splat(1), mul(u, u));
    *weight = mul(t, t);
    *slope = mul(t, sub(mul(splat(5), t), splat(4)));
}

static void biweight_sums(const double *y, const double *c, const double *s, ptrdiff_t n, double a,
                          double b, double cutoff, double sums[10])
{
    vec va = splat(a), vb = splat(b), inverse = splat(1 / cutoff), zero = splat(0), sum[10];
    for (int k = 0; k < 10; k++)
        sum[k] = zero;
    for (ptrdiff_t i = 0; i < n; i += LANES) {
        vec vc = load_up_to(c + i, n - i, zero), vs = load_up_to(s + i, n - i, zero), w[2];
        vec r = sub(sub(load(y + i), mul(va, vc)), mul(vb, vs));
        biweight(r, inverse, &w[0], &w[1]);
        for (int k = 0; k < 2; k++) {
            vec wc = mul(w[k], vc), ws = mul(w[k], vs), *into = sum + 5 * k;
            into[0] = add(into[0], mul(wc, vc));
            into[1] = add(into[1], mul(wc, vs));
            into[2] = add(into[2], mul(ws, vs));
            into[3] = add(into[3], mul(wc, r));
            into[4] = add(into[4], mul(ws, r));
        }
    }
    for (int k = 0; k < 10; k++)
        sums[k] = total(sum[k]);
}

static void location_sums(const double *y, ptrdiff_t n, double level, double cutoff, double sums[4])
{
    vec centre = splat(level), inverse = splat(1 / cutoff), far = splat(1e300), w, slope;
    vec sum[4] = {splat(0), splat(0), splat(0), splat(0)};
    for (ptrdiff_t i = 0; i < n; i += LANES) {
        vec r = sub(load_up_to(y + i, n - i, far), centre);
        biweight(r, inverse, &w, &slope);
        sum[0] = add(sum[0], w);
        sum[1] = add(sum[1], mul(w, r));
        sum[2] = add(sum[2], slope);
        sum[3] = add(sum[3], mul(slope, r));
    }
    for (int k = 0; k < 4; k++)
        sums[k] = total(sum[k]);
}

static double dot(const double *x, const double *y, ptrdiff_t n)
{
    vec zero = splat(0), sum = zero;
    ptrdiff_t i = 0;
    for (; i + LANES <= n; i += LANES)
        sum = add(sum, mul(load(x + i), load(y + i)));
    if (i < n)
        sum = add(sum, mul(load_first(x + i, n - i, zero), load_first(y + i, n - i, zero)));
    return total(sum);
}

static int all_finite(const double *x, ptrdiff_t n)
{
    vec zero = splat(0), sum = zero;
    SCAN(x, n, zero, sum = add(sum, sub(v, v)));
    return total(sum) == 0;
}

static int extremes(const double *x, ptrdiff_t n, double *low, double *high)
{
    /* Two sets of running values, so that one's comparison overlaps with the other's. */
    vec lows[2] = {splat(INFINITY), splat(INFINITY)}, highs[2] = {splat(-INFINITY), splat(-INFINITY)};
    vec sum = splat(0);
    for (ptrdiff_t i = 0; i < n; i += 2 * LANES) {
        vec zeros[2];
        for (int k = 0; k < 2; k++) {
            ptrdiff_t at = i + k * LANES < n ? i + k * LANES : i;
            vec v = load_up_to(x + at, n - at, splat(x[0]));
            lows[k] = choose(below(v, lows[k]), v, lows[k]);
            highs[k] = choose(below(highs[k], v), v, highs[k]);
            zeros[k] = sub(v, v);
        }
        sum = add(sum, add(zeros[0], zeros[1]));
    }
    *low = least(lesser(lows[0], lows[1]));
    *high = most(greater(highs[0], highs[1]));
    return total(sum) == 0;
}

static void combine(const double *start, const double *terms, ptrdiff_t stride, const double *weights,
                    ptrdiff_t count, ptrdiff_t n, double *out)
{
    ptrdiff_t i = 0;
    for (; i + LANES <= n; i += LANES) {
        vec sum = start ? load(start + i) : splat(0);
        for (ptrdiff_t j = 0; j < count; j++)
            sum = add(sum, mul(splat(weights[j]), load(terms + j * stride + i)));
        store(out + i, sum);
    }
    for (; i < n; i++) {
        double sum = start ? start[i] : 0;
        for (ptrdiff_t j = 0; j < count; j++)
            sum += weights[j] * terms[j * stride + i];
        out[i] = sum;
    }
}

#if defined(UNSPIKE_AVX512)
const unspike_primitives unspike_avx512 = {"avx512",
#elif defined(UNSPIKE_AVX2)
const unspike_primitives unspike_avx2 = {"avx2",
#elif defined(UNSPIKE_NEON)
const unspike_primitives unspike_neon = {"neon",
#else
const unspike_primitives unspike_portable = {"portable",
#endif
    select_rank, find, pair_coefficients, repeated_median, slopes, count_concordant, count_by_buckets,
    distances, biweight_sums, location_sums, dot, add_filtered, add_filtered_rows,
    lagged_moments, sum_up_to, all_finite, extremes, combine, narrow_medians, slide_sorted,
    sorted_deviations, dense_layer, lowest_bins, match_templates};
