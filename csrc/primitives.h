/* The vector primitives, as one table of functions for each instruction set.
 *
 * Inputs hold no NaN. Buffers need UNSPIKE_PAD spare values at the end, because whole vectors are
 * loaded and stored; only the arguments of select, find, count_concordant, dot, combine, sum_up_to,
 * all_finite and extremes need none. */
#ifndef UNSPIKE_PRIMITIVES_H
#define UNSPIKE_PRIMITIVES_H

#include <stddef.h>
#include <stdint.h>

#define UNSPIKE_PAD 16
#define UNSPIKE_TAPS 7
#define UNSPIKE_NETWORK_LIMIT 63
#define UNSPIKE_NARROW 11
#define UNSPIKE_CHANNELS 32
#define UNSPIKE_NO_VALUE 1e200

typedef struct {
    const char *name;

    /* The k-th smallest of x (from 0). A guess near the answer saves work; pass NAN for none.
     * If `next` is not NULL it receives the (k + 1)-th. scratch holds n values. */
    double (*select)(const double *x, ptrdiff_t n, ptrdiff_t k, double guess, double *next,
                     double *scratch);

    /* The first index at which x equals value, or 0. */
    ptrdiff_t (*find)(const double *x, ptrdiff_t n, double value);

    /* out[d - 1] = (y[0] g[d] - y[d] g[0]) cosecant[d], for 0 < d < n. */
    void (*pair_coefficients)(const double *y, const double *g, const double *cosecant,
                              ptrdiff_t n, double *out);

    /* The median over i of the median of pair_coefficients(y + i, g + i), for odd n up to
     * UNSPIKE_NETWORK_LIMIT. y and g hold 2 n + 32 values, each minus the one n before it; and
     * cosecant[n - d] = cosecant[d]. `spread` is a guess at the typical size of y, which affects only
     * the speed. `doubtful` gets the number of rows that were not screened out by it. */
    double (*repeated_median)(const double *y, const double *g, const double *cosecant, ptrdiff_t n,
                              double spread, int *doubtful);

    /* out = (y - trial f) inverse */
    void (*slopes)(const double *y, const double *f, const double *inverse, ptrdiff_t n, double trial,
                   double *out);

    /* For each listed i: how many w[j] are below w[i] with j < i, or above it with j > i. */
    void (*count_concordant)(const double *w, ptrdiff_t n, const int32_t *rows, ptrdiff_t listed,
                             int32_t *counts);

    /* Counts that are on the same side of n / 2 as those, for n below 32,768. It takes O(n) if the w
     * have about this centre and this spread, which is positive. It returns 0 rather than compare
     * more than `budget` pairs. scratch holds 4 n integers, and grouped n values. */
    int (*count_by_buckets)(const double *w, ptrdiff_t n, double centre, double spread,
                            const int32_t *rows, ptrdiff_t listed, ptrdiff_t budget, int32_t *counts,
                            int32_t *scratch, double *grouped);

    /* out = |y - a c - b s| */
    void (*distances)(const double *y, const double *c, const double *s, ptrdiff_t n, double a,
                      double b, double *out);

    /* With r = y - a c - b s, biweight w and its influence's slope v at r / cutoff, the sums of
     * w cc, w cs, w ss, w rc, w rs, and then the same five with v. */
    void (*biweight_sums)(const double *y, const double *c, const double *s, ptrdiff_t n, double a,
                          double b, double cutoff, double sums[10]);

    /* The same for r = y - level: the sums of w, w r, v and v r. */
    void (*location_sums)(const double *y, ptrdiff_t n, double level, double cutoff,
                          double sums[4]);

    double (*dot)(const double *x, const double *y, ptrdiff_t n);

    /* out[i] += the sum of taps[j] x[i + j] over UNSPIKE_TAPS taps, for i up to a multiple of 8. */
    void (*add_filtered)(const double *x, const double *taps, ptrdiff_t n, double *out);

    /* The same for i below n, where each tap and each out[i] is a row of 8. */
    void (*add_filtered_rows)(const double *x, const double *taps, ptrdiff_t n, double *out);

    /* out, 8 by 8, = the sum of weights[i] v v', where v is UNSPIKE_TAPS values from x[i], and 1. */
    void (*lagged_moments)(const double *x, const double *weights, ptrdiff_t n, double *out);

    /* The sum of the x that are at most `cutoff`, which is not negative; and how many are above. */
    double (*sum_up_to)(const double *x, ptrdiff_t n, double cutoff, ptrdiff_t *above);

    /* Whether no x is NaN or infinite. */
    int (*all_finite)(const double *x, ptrdiff_t n);

    /* The least and the greatest x that is not NaN; with none, infinity and minus infinity. Returns
     * whether every x is finite. */
    int (*extremes)(const double *x, ptrdiff_t n, double *low, double *high);

    /* out = start + the sum of weights[j] terms[j stride + i] over j below count. out may be start,
     * and a start of NULL is zero. */
    void (*combine)(const double *start, const double *terms, ptrdiff_t stride, const double *weights,
                    ptrdiff_t count, ptrdiff_t n, double *out);

    /* The median and median absolute deviation of x[i] to x[i + width - 1], for i below count. The
     * width is odd, from 3 to UNSPIKE_NARROW. */
    void (*narrow_medians)(const double *x, ptrdiff_t count, ptrdiff_t width, double *medians,
                           double *deviations);

    /* `sorted` has rows of 8: `width` in which each column rises, and then one of infinities. Takes
     * a value out of each column, and puts another in. */
    void (*slide_sorted)(double *sorted, ptrdiff_t width, const double *leaving, const double *entering);

    /* The median absolute deviation of each such column, where the width is 2 half + 1. */
    void (*sorted_deviations)(const double *sorted, ptrdiff_t half, double *out);

    /* For n rows of UNSPIKE_CHANNELS: out = max(least, the three inputs side by side, times the
     * weights, plus the bias). The bias is the last row of `weights`. */
    void (*dense_layer)(const float *const inputs[3], const float *weights, float least, ptrdiff_t n,
                        float *out);

    /* The first bins of the discrete Fourier transform of n real values, as pairs of a real and an
     * imaginary part. `circle` has the cosine and sine of each n-th of a turn. `parts` divides n,
     * leaving no prime factor above 5, and is best near 8. scratch holds 32 n / parts values. */
    void (*lowest_bins)(const double *x, ptrdiff_t n, ptrdiff_t parts, const double *circle,
                        ptrdiff_t bins, double *out, double *scratch);

    /* `rows`, `stride` apart, hold `tested` + 1 values of each of n templates, and then its weight.
     * counts[0] gets the weight of those that are closer than `limit` to the probe in the first
     * `tested` values, counts[1] that of the same with a last value below UNSPIKE_NO_VALUE, and
     * counts[2] that of those that are close in all. Each that counts in [0] or [2] has `gain` added
     * in the first or second row of `tallies`. If that is NULL, counts[1] is counts[0]. */
    void (*match_templates)(const double *rows, ptrdiff_t stride, int tested, ptrdiff_t n,
                            const double *probe, double limit, double gain, double *tallies,
                            double counts[3]);
} unspike_primitives;

/* The index-th instruction set that this processor runs, best first, or NULL past the last. */
const unspike_primitives *unspike_instruction_set(int index);

#endif
