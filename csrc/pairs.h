/* The coefficients of one row's pairs. */
#ifndef UNSPIKE_PAIRS_H
#define UNSPIKE_PAIRS_H

#include "lanes.h"

static void pair_coefficients(const double *y, const double *g, const double *cosecant,
                              ptrdiff_t n, double *out)
{
    vec y0 = splat(y[0]), g0 = splat(g[0]);
    for (ptrdiff_t d = 1; d < n; d += LANES)
        store(out + d - 1, mul(sub(mul(y0, load(g + d)), mul(load(y + d), g0)), load(cosecant + d)));
}

#endif
