/* The repeated median of a short series, screened on 16-bit keys.
 *
 * A key is a coefficient on a linear scale, rounded. Networks sort four times as many rows of keys as
 * of doubles, and so place every row's median within a step or two. Only the rows that come that near
 * the middle one, most often just one, need their exact median. */
#ifndef UNSPIKE_SCREENING_H
#define UNSPIKE_SCREENING_H

#include "bits.h"
#include "keys.h"
#include "pairs.h"
#include "primitives.h"
#include "select.h"
#include "wires.h"

#define KEYS_A_SPREAD 2048 /* leaves room for medians of 16 times the samples' typical size */
#define KEY_DOUBT 2        /* rounding two keys and halving each moves their mean over this range */
#define MOST_EXACT_ROWS 12 /* beyond this the exact networks are quicker */
#define ROWS 64
#define WRAP 32            /* keys before a line's first row, which repeat its last */
#define LINE (WRAP + ROWS)

#define ORDER(i, j) ORDER_BY(keys, keys_min, keys_max, i, j)

/* Sorts eight distances' keys. Row i's pair with i - d is that row's pair with i, to the bit. */
static inline void sort_sixteen_keys(const int16_t *lines, ptrdiff_t first, ptrdiff_t n, keys *out)
{
    keys v[16];
    for (int k = 0; k < 8; k++) {
        ptrdiff_t d = first + k;
        v[2 * k] = d <= n / 2 ? keys_load(lines + (d - 1) * LINE) : keys_splat(INT16_MIN);
        v[2 * k + 1] = d <= n / 2 ? keys_load(lines + (d - 1) * LINE - d) : keys_splat(INT16_MAX);
    }
    SORT16
    for (int k = 0; k < 16; k++)
        out[k] = v[k];
}

static void merge_sixteen_keys(keys *v) { MERGE32(0, 1) }
#undef ORDER

/* A line of keys for each distance up to `farthest`. Loads that straddle cache lines are the main
 * cost, so the distances go in steps of a wire, and each step needs only one new wire of partners. */
static inline void store_keys(const double *y, const double *g, const double *cosecant,
                              ptrdiff_t farthest, double scale, int16_t *lines)
{
    wire own_y[4], own_g[4], other_y[4], other_g[4], parts[4];
    for (int k = 0; k < 4; k++)
        own_y[k] = wire_load(y + k * WIRES), own_g[k] = wire_load(g + k * WIRES);
    for (ptrdiff_t first = 1; first <= WIRES; first++) {
        for (int k = 1; k < 4; k++)
            other_y[k] = wire_load(y + first + (k - 1) * WIRES), other_g[k] = wire_load(g + first + (k - 1) * WIRES);
        for (ptrdiff_t d = first; d <= farthest; d += WIRES) {
            wire scaled = wire_splat(scale * cosecant[d]);
            for (int k = 0; k < 4; k++) {
                other_y[k] = k < 3 ? other_y[k + 1] : wire_load(y + d + 3 * WIRES);
                other_g[k] = k < 3 ? other_g[k + 1] : wire_load(g + d + 3 * WIRES);
                parts[k] = wire_mul(wire_sub(wire_mul(own_y[k], other_g[k]), wire_mul(other_y[k], own_g[k])), scaled);
            }
            keys_store(lines + (d - 1) * LINE, rounded_keys(parts));
        }
    }
}

/* The keys of each row's two middle coefficients. */
static void middle_keys(const double *y, const double *g, const double *cosecant, ptrdiff_t n,
                        double scale, int16_t *lowers, int16_t *uppers)
{
    _Alignas(64) int16_t lines[UNSPIKE_NETWORK_LIMIT / 2 * LINE + WRAP];
    keys v[64];
    int half = n <= 33 ? 16 : 32;
    for (ptrdiff_t i = 0; i < n; i += KEYS)
        store_keys(y + i, g + i, cosecant, n / 2, scale, lines + WRAP + i);
    for (int16_t *line = lines; line < lines + n / 2 * LINE; line += LINE)
        for (int at = (WRAP - half) / KEYS * KEYS; at < WRAP; at += KEYS)
            keys_store(line + at, keys_load(line + n + at));
    for (ptrdiff_t i = 0; i < n; i += KEYS) {
        for (int run = 0; run < 2 * half; run += 16)
            sort_sixteen_keys(lines + WRAP + i, run / 2 + 1, n, v + run);
        if (half == 32)
            merge_sixteen_keys(v), merge_sixteen_keys(v + 32);
        keys lower = keys_splat(INT16_MIN), upper = keys_splat(INT16_MAX);
        for (int k = 0; k < half; k += 2) {
            keys a = v[k], b = v[2 * half - 1 - k], c = v[k + 1], d = v[2 * half - 2 - k];
            lower = keys_max(lower, keys_max(keys_min(a, b), keys_min(c, d)));
            upper = keys_min(upper, keys_min(keys_max(a, b), keys_max(c, d)));
        }
        keys_store(lowers + i, lower);
        keys_store(uppers + i, upper);
    }
}

/* A bit for each of the first n keys that is below the limit. */
static inline uint64_t rows_below(const int16_t *x, ptrdiff_t n, int limit)
{
    uint64_t rows = 0;
    for (ptrdiff_t i = 0; i < n; i += KEYS)
        rows |= keys_below(keys_load(x + i), keys_splat((int16_t)limit)) << i;
    return rows & (((uint64_t)1 << n) - 1);
}

/* The largest key that has at most n / 2 others below it. */
static inline int median_key(const int16_t *x, ptrdiff_t n)
{
    _Alignas(64) int16_t ranks[ROWS];
    for (ptrdiff_t i = 0; i < n; i += KEYS) {
        keys own = keys_load(x + i), even = keys_splat(0), odd = keys_splat(0);
        for (ptrdiff_t j = 1; j < n; j += 2) {
            odd = keys_tally_below(odd, keys_splat(x[j]), own);
            even = keys_tally_below(even, keys_splat(x[j + 1]), own);
        }
        keys_store(ranks + i, keys_add(odd, keys_tally_below(even, keys_splat(x[0]), own)));
    }
    uint64_t rows;
    int rank = (int)n / 2; /* which no key has if the median is tied with a lower one */
    while (!(rows = rows_below(ranks, n, rank + 1) & ~rows_below(ranks, n, rank)))
        rank--;
    return x[lowest_bit(rows)];
}

static double row_median(const double *y, const double *g, const double *cosecant, ptrdiff_t n,
                         double guess)
{
    double pairs[ROWS + UNSPIKE_PAD], scratch[ROWS + UNSPIKE_PAD], lower, upper;
    pair_coefficients(y, g, cosecant, n, pairs);
    vec limit = splat(guess), top = splat(INFINITY), lows = splat(-INFINITY), highs = top;
    ptrdiff_t under = 0;
    SCAN(pairs, n - 1, top, {
        mask is_under = below(v, limit);
        under += count(is_under);
        lows = greater(lows, choose(is_under, v, splat(-INFINITY)));
        highs = lesser(highs, choose(is_under, top, v));
    });
    if (under == n / 2) /* the guess lies between the two middle values, as a key's nearly always does */
        lower = most(lows) + 0.0, upper = least(highs) + 0.0;
    else
        lower = select_rank(pairs, n - 1, n / 2 - 1, guess, &upper, scratch);
    return (lower + upper) * 0.5;
}

/* Returns how many rows were in doubt; with over MOST_EXACT_ROWS, it has found nothing. */
static int screened_median(const double *y, const double *g, const double *cosecant, ptrdiff_t n,
                           double spread, double *found)
{
    _Alignas(64) int16_t lowers[ROWS] = {0}, uppers[ROWS] = {0}, means[ROWS];
    double scale = KEYS_A_SPREAD / spread, exact[MOST_EXACT_ROWS + UNSPIKE_PAD];
    middle_keys(y, g, cosecant, n, scale, lowers, uppers);
    for (int i = 0; i < ROWS; i++)
        means[i] = (int16_t)((lowers[i] >> 1) + (uppers[i] >> 1));
    /* Where just one of the two saturates, or they do on opposite sides, their mean says nothing. */
    uint64_t unknown = (rows_below(lowers, n, INT16_MIN + 1) ^ rows_below(uppers, n, INT16_MIN + 1)) |
                       (rows_below(lowers, n, INT16_MAX) ^ rows_below(uppers, n, INT16_MAX));
    if (bits_set(unknown) > MOST_EXACT_ROWS)
        return (int)n;
    for (; unknown; unknown &= unknown - 1) {
        int i = lowest_bit(unknown);
        double key = scale * row_median(y + i, g + i, cosecant, n, 0);
        means[i] = (int16_t)floor(key < INT16_MIN ? INT16_MIN : key > INT16_MAX - 1 ? INT16_MAX - 1 : key);
    }
    int middle = median_key(means, n), listed = 0;
    if (abs(middle) > INT16_MAX - 4 * KEY_DOUBT)
        return (int)n;
    uint64_t under = rows_below(means, n, middle - KEY_DOUBT);
    uint64_t doubtful = rows_below(means, n, middle + KEY_DOUBT + 1) & ~under;
    if (bits_set(doubtful) > MOST_EXACT_ROWS)
        return (int)n;
    for (; doubtful; doubtful &= doubtful - 1) {
        int i = lowest_bit(doubtful);
        exact[listed++] = row_median(y + i, g + i, cosecant, n, (means[i] + 0.5) * (spread / KEYS_A_SPREAD));
    }
    *found = listed == 1 ? exact[0] + 0.0 : select_rank(exact, listed, n / 2 - bits_set(under), NAN, NULL, exact);
    return listed;
}

#endif
