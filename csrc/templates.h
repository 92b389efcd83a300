/* Counts matching templates, for the entropies. */
#ifndef UNSPIKE_TEMPLATES_H
#define UNSPIKE_TEMPLATES_H

#include "lanes.h"
#include "primitives.h"

/* `tallied` is a constant at each call. */
static inline void scan_templates(const double *rows, ptrdiff_t stride, int tested, ptrdiff_t n,
                                  const double *probe, double limit, int tallied, double gain,
                                  double *tallies, double counts[3])
{
    vec bound = splat(limit), far = splat(INFINITY), gains = splat(gain), zero = splat(0);
    vec own_first = splat(probe[0]), own_last = splat(probe[tested]);
    vec shorter = zero, extending = zero, longer = zero;
    for (ptrdiff_t i = 0; i < n; i += LANES) {
        /* Past the end, the other rows may hold NaN. `greater` then gives its second argument. */
        vec distance = n - i >= LANES ? load(rows + i) : load_first(rows + i, n - i, far);
        distance = magnitude(sub(distance, own_first));
        for (int k = 1; k < tested; k++)
            distance = greater(magnitude(sub(load(rows + k * stride + i), splat(probe[k]))), distance);
        vec last = load(rows + tested * stride + i);
        mask is_near = below(distance, bound);
        mask is_nearer = below(greater(magnitude(sub(last, own_last)), distance), bound);
        vec weights = choose(is_near, load(rows + (tested + 1) * stride + i), zero);
        shorter = add(shorter, weights);
        longer = add(longer, choose(is_nearer, weights, zero));
        if (tallied) {
            extending = add(extending, choose(below(last, splat(UNSPIKE_NO_VALUE)), weights, zero));
            store(tallies + i, add(load(tallies + i), choose(is_near, gains, zero)));
            store(tallies + stride + i, add(load(tallies + stride + i), choose(is_nearer, gains, zero)));
        }
    }
    counts[0] = total(shorter);
    counts[1] = tallied ? total(extending) : counts[0];
    counts[2] = total(longer);
}

static void match_templates(const double *rows, ptrdiff_t stride, int tested, ptrdiff_t n,
                            const double *probe, double limit, double gain, double *tallies,
                            double counts[3])
{
    if (tallies && tested == 1)
        scan_templates(rows, stride, 1, n, probe, limit, 1, gain, tallies, counts);
    else if (tallies)
        scan_templates(rows, stride, tested, n, probe, limit, 1, gain, tallies, counts);
    else if (tested == 1)
        scan_templates(rows, stride, 1, n, probe, limit, 0, 0, NULL, counts);
    else
        scan_templates(rows, stride, tested, n, probe, limit, 0, 0, NULL, counts);
}

#endif
