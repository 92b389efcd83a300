/* The repeated median of a short series, by sorting networks with a row a lane. */
#ifndef UNSPIKE_NETWORKS_H
#define UNSPIKE_NETWORKS_H

#include "keys.h"
#include "primitives.h"
#if defined(KEYS)
#include "screening.h"
#endif
#include "select.h"
#include "wires.h"

#define FEWEST_SCREENED 15 /* samples; below this the exact networks are as quick */

#define ORDER(i, j) ORDER_BY(wire, wire_min, wire_max, i, j)

/* Sorts the coefficients of pairs `first` to `first + 15`. Past the last pair it pads with as many
 * low values as high ones, which leaves the median where it is. */
static void sort_sixteen(const double *y, const double *g, const double *cosecant, ptrdiff_t first,
                         ptrdiff_t n, wire *out)
{
    wire y0 = wire_load(y), g0 = wire_load(g), v[16];
    for (int k = 0; k < 16; k++) {
        ptrdiff_t d = first + k;
        v[k] = d < n ? wire_mul(wire_sub(wire_mul(y0, wire_load(g + d)), wire_mul(wire_load(y + d), g0)),
                                wire_splat(cosecant[d]))
                     : wire_splat(k % 2 ? INFINITY : -INFINITY);
    }
    SORT16
    for (int k = 0; k < 16; k++)
        out[k] = v[k];
}

static void merge_sixteens(wire *v) { MERGE32(0, 1) }

static void row_medians(const double *y, const double *g, const double *cosecant, ptrdiff_t n,
                        double *out)
{
    wire v[64];
    int half = n <= 33 ? 16 : 32;
    for (ptrdiff_t i = 0; i < n; i += WIRES) {
        for (int run = 0; run < 2 * half; run += 16)
            sort_sixteen(y + i, g + i, cosecant, run + 1, n, v + run);
        if (half == 32)
            merge_sixteens(v), merge_sixteens(v + 32);
        /* Pairing two sorted halves from opposite ends splits the values at their median. */
        wire lower = wire_splat(-INFINITY), upper = wire_splat(INFINITY);
        for (int k = 0; k < half; k += 2) {
            wire a = v[k], b = v[2 * half - 1 - k], c = v[k + 1], d = v[2 * half - 2 - k];
            lower = wire_max(lower, wire_max(wire_min(a, b), wire_min(c, d)));
            upper = wire_min(upper, wire_min(wire_max(a, b), wire_max(c, d)));
        }
        wire_store(out + i, wire_mul(wire_add(lower, upper), wire_splat(0.5)));
    }
}
#undef ORDER

static double repeated_median(const double *y, const double *g, const double *cosecant, ptrdiff_t n,
                              double spread, int *doubtful)
{
    double medians[UNSPIKE_NETWORK_LIMIT + UNSPIKE_PAD];
    *doubtful = 0;
#if defined(KEYS)
    if (n >= FEWEST_SCREENED) {
        double found = 0;
        *doubtful = spread > 1e-200 ? screened_median(y, g, cosecant, n, spread, &found) : (int)n;
        if (*doubtful <= MOST_EXACT_ROWS)
            return found;
    }
#else
    (void)spread;
#endif
    row_medians(y, g, cosecant, n, medians);
    return select_rank(medians, n, n / 2, NAN, NULL, medians);
}

#endif
