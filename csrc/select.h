/* Order statistics. */
#ifndef UNSPIKE_SELECT_H
#define UNSPIKE_SELECT_H

#include "lanes.h"

#define RANKED_DIRECTLY 16 /* values; fewer are ranked against each other, without branches */
#define WALK_LIMIT 3       /* ranks; a pivot this near the answer steps to it */

/* Runs `body` on every vector v of x, with `fill` in the lanes past the end. */
#define SCAN(x, n, fill, body)                                  \
    do {                                                        \
        ptrdiff_t at = 0;                                       \
        for (; at + LANES <= (n); at += LANES) {                \
            vec v = load((x) + at);                             \
            body;                                               \
        }                                                       \
        if (at < (n)) {                                         \
            vec v = load_first((x) + at, (n) - at, (fill));     \
            body;                                               \
        }                                                       \
    } while (0)

static inline double least_above(const double *x, ptrdiff_t n, double value)
{
    vec limit = splat(value), none = splat(INFINITY), best = none;
    SCAN(x, n, none, best = lesser(best, choose(below(limit, v), v, none)));
    return least(best);
}

static inline double most_below(const double *x, ptrdiff_t n, double value)
{
    vec limit = splat(value), none = splat(-INFINITY), best = none;
    SCAN(x, n, none, best = greater(best, choose(below(v, limit), v, none)));
    return most(best);
}

/* The k-th smallest is the largest value that has at most k others below it. */
static inline double rank_directly(const double *x, ptrdiff_t n, ptrdiff_t k, double *next)
{
    vec top = splat(INFINITY), none = splat(-INFINITY);
    vec a = n >= LANES ? load(x) : load_first(x, n, top);
    vec b = n > LANES ? load_first(x + LANES, n - LANES, top) : top;
    tally under_a = no_marks(), under_b = no_marks();
    for (ptrdiff_t j = 0; j < n; j++) {
        under_a = mark(under_a, below(splat(x[j]), a));
        under_b = mark(under_b, below(splat(x[j]), b));
    }
    if (next && k + 1 < n)
        *next = most(greater(choose(marks_below(under_a, k + 2), a, none),
                             choose(marks_below(under_b, k + 2), b, none)));
    return most(greater(choose(marks_below(under_a, k + 1), a, none),
                        choose(marks_below(under_b, k + 1), b, none)));
}

/* Three values spread over x; the pivot is the one most likely to lie just beyond rank k. */
static inline double pick_pivot(const double *x, ptrdiff_t n, ptrdiff_t k, uint32_t *state)
{
    *state = *state * 1664525u + 1013904223u;
    ptrdiff_t third = n / 3, first = (ptrdiff_t)((uint64_t)(*state >> 8) * (uint64_t)third >> 24);
    double a = x[first], b = x[first + third], c = x[first + 2 * third];
    double low = a < b ? a : b, high = a < b ? b : a;
    if (6 * k < n)
        return low < c ? low : c;
    if (6 * k > 5 * n)
        return high > c ? high : c;
    high = high < c ? high : c;
    return low > high ? low : high;
}

static double select_rank(const double *x, ptrdiff_t n, ptrdiff_t k, double guess, double *next,
                          double *scratch)
{
    double pivot = guess, found, following = INFINITY; /* the least value discarded from above */
    uint32_t state = 1;
    const double *all = x;
    ptrdiff_t all_n = n;
    int following_known = 0;

    for (;;) {
        if (n <= RANKED_DIRECTLY) {
            found = rank_directly(x, n, k, next ? &following : NULL);
            following_known = k + 1 < n;
            break;
        }
        if (isnan(pivot))
            pivot = pick_pivot(x, n, k, &state);
        vec limit = splat(pivot);
        ptrdiff_t under = 0, over = 0;
        SCAN(x, n, limit, (under += count(below(v, limit)), over += count(below(limit, v))));
        ptrdiff_t through = n - over, kept = 0;
        if (under <= k && k < through) {
            found = following = pivot;
            following_known = k + 1 < through;
            break;
        }
        if (k < under && under - k <= WALK_LIMIT) {
            pivot = most_below(x, n, pivot);
        } else if (k >= through && k - through < WALK_LIMIT) {
            pivot = least_above(x, n, pivot);
        } else {
            /* Packing in place is safe: a store never passes the vector that was just loaded. */
            if (k < under) {
                SCAN(x, n, limit, kept += pack(scratch + kept, below(v, limit), v));
            } else {
                SCAN(x, n, limit, kept += pack(scratch + kept, below(limit, v), v));
                k -= through;
            }
            x = scratch, n = kept, pivot = NAN;
        }
    }
    /* Adding zero turns -0 into 0: instruction sets may pick either from a tie. */
    if (next)
        *next = (following_known ? following : least_above(all, all_n, found)) + 0.0;
    return found + 0.0;
}

static ptrdiff_t find(const double *x, ptrdiff_t n, double value)
{
    vec wanted = splat(value);
    ptrdiff_t i = 0;
    for (; i + LANES <= n; i += LANES)
        if (count(below(splat(0), magnitude(sub(load(x + i), wanted)))) < LANES)
            break;
    for (; i < n; i++)
        if (x[i] == value)
            return i;
    return 0;
}

#endif
