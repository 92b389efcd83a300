/* Counts of concordant pairs. */
#ifndef UNSPIKE_CONCORDANCE_H
#define UNSPIKE_CONCORDANCE_H

#include "lanes.h"
#include "select.h"

static void slopes(const double *y, const double *f, const double *inverse, ptrdiff_t n, double trial,
                   double *out)
{
    for (ptrdiff_t i = 0; i < n; i += LANES)
        store(out + i, mul(sub(load(y + i), mul(splat(trial), load(f + i))), load(inverse + i)));
}

static inline int32_t concordant_with(const double *w, ptrdiff_t n, ptrdiff_t i)
{
    vec own = splat(w[i]);
    tally before = no_marks(), after = no_marks();
    SCAN(w, i, own, before = mark(before, below(v, own)));
    SCAN(w + i + 1, n - i - 1, own, after = mark(after, below(own, v)));
    return (int32_t)(all_marks(before) + all_marks(after));
}

static void count_concordant(const double *w, ptrdiff_t n, const int32_t *rows, ptrdiff_t listed,
                             int32_t *counts)
{
    for (ptrdiff_t r = 0; r < listed; r++)
        counts[r] = concordant_with(w, n, rows[r]);
}

#define GROUPS 16 /* of buckets */
#define GROUP_SIZE 32
#define FEW_DOUBTFUL 12 /* rows, whose direct counts cost as much as gathering the buckets */

/* From index GROUP_SIZE - 1 - k: zeros up to place k, and then ones. */
static const int16_t staircase[2 * GROUP_SIZE] = {
    [GROUP_SIZE] = 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1,
    1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1};

static inline void add_beyond(int16_t *totals, int size, int place)
{
    const int16_t *stairs = staircase + GROUP_SIZE - 1 - place;
#if defined(UNSPIKE_AVX2) || defined(UNSPIKE_AVX512)
    for (__m256i *at = (__m256i *)totals; at < (__m256i *)(totals + size); at++, stairs += 16)
        _mm256_storeu_si256(at, _mm256_add_epi16(_mm256_loadu_si256(at),
                                                 _mm256_loadu_si256((const __m256i *)stairs)));
#else
    for (int k = 0; k < size; k++)
        totals[k] += stairs[k];
#endif
}

/* Each w falls in a bucket, and running totals by group and within a group say how many earlier ones
 * fell below it. Only the pairs within a bucket are left in doubt, and they matter to few rows. */
static int count_by_buckets(const double *w, ptrdiff_t n, double centre, double spread,
                            const int32_t *rows, ptrdiff_t listed, ptrdiff_t budget, int32_t *counts,
                            int32_t *scratch, double *grouped)
{
    _Alignas(32) int16_t below_group[GROUPS] = {0}, below_bucket[GROUPS * GROUP_SIZE] = {0};
    int16_t inside[GROUPS * GROUP_SIZE] = {0};
    int32_t *buckets = scratch, *earlier = scratch + n, *places = scratch + 2 * n, *doubtful = scratch + 3 * n;
    const double middle = GROUPS * GROUP_SIZE / 2, reach = middle - 0.5;
    /* Every operation is monotone even when rounded, so no two buckets are out of order. */
    for (ptrdiff_t i = 0; i < n; i++) {
        double away = w[i] - centre;
        buckets[i] = (int32_t)(middle + copysign(reach - reach * (spread / (fabs(away) + spread)), away));
    }
    for (ptrdiff_t i = 0; i < n; i++) {
        uint32_t bucket = buckets[i], group = bucket / GROUP_SIZE;
        int32_t under = below_group[group] + below_bucket[bucket];
        places[i] = inside[bucket]++;
        earlier[i] = under - ((int32_t)i - under - places[i]); /* those below, less those above */
        add_beyond(below_group, GROUPS, group);
        add_beyond(below_bucket + group * GROUP_SIZE, GROUP_SIZE, bucket % GROUP_SIZE);
    }
    ptrdiff_t unsure = 0, pairs = 0;
    for (ptrdiff_t r = 0; r < listed; r++) {
        uint32_t bucket = buckets[rows[r]];
        int32_t beyond = (int32_t)n - below_group[bucket / GROUP_SIZE] - below_bucket[bucket] - inside[bucket];
        counts[r] = earlier[rows[r]] + beyond; /* of the pairs with other buckets */
        doubtful[unsure] = (int32_t)r;
        unsure += (uint32_t)(n / 2 - counts[r]) < (uint32_t)inside[bucket];
    }
    if (unsure <= FEW_DOUBTFUL && unsure * n <= budget) {
        for (ptrdiff_t k = 0; k < unsure; k++)
            counts[doubtful[k]] = concordant_with(w, n, rows[doubtful[k]]);
        return 1;
    }
    for (ptrdiff_t k = 0; k < unsure; k++)
        pairs += inside[buckets[rows[doubtful[k]]]];
    if (pairs > budget)
        return 0;
    for (int bucket = 0; bucket < GROUPS * GROUP_SIZE; bucket++)
        below_bucket[bucket] += below_group[bucket / GROUP_SIZE];
    for (ptrdiff_t i = 0; i < n; i++)
        grouped[below_bucket[buckets[i]] + places[i]] = w[i];
    for (ptrdiff_t k = 0; k < unsure; k++) {
        int32_t row = rows[doubtful[k]], bucket = buckets[row];
        counts[doubtful[k]] += concordant_with(grouped + below_bucket[bucket], inside[bucket], places[row]);
    }
    return 1;
}

#endif
