/* Counts of concordant pairs. Included by primitives.c. */

static void slopes(const double *y, const double *f, const double *inverse, ptrdiff_t n, double trial,
                   double *out)
{
    for (ptrdiff_t i = 0; i < n; i += LANES)
        store(out + i, mul(sub(load(y + i), mul(splat(trial), load(f + i))), load(inverse + i)));
}

static void count_concordant(const double *w, ptrdiff_t n, const int32_t *rows, ptrdiff_t listed,
                             int32_t *counts)
{
    for (ptrdiff_t r = 0; r < listed; r++) {
        ptrdiff_t i = rows[r];
        vec own = splat(w[i]);
        tally before = no_marks(), after = no_marks();
        SCAN(w, i, own, before = mark(before, below(v, own)));
        SCAN(w + i + 1, n - i - 1, own, after = mark(after, below(own, v)));
        counts[r] = (int32_t)(all_marks(before) + all_marks(after));
    }
}

#define GROUPS 16 /* of buckets */
#define GROUP_SIZE 32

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
 * fell below it. Only the pairs within a bucket are left in doubt. */
static void bound_concordant(const double *w, ptrdiff_t n, double centre, double spread,
                             const int32_t *rows, ptrdiff_t listed, int32_t *least, int32_t *most,
                             int32_t *scratch)
{
    _Alignas(32) int16_t below_group[GROUPS] = {0}, below_bucket[GROUPS * GROUP_SIZE] = {0};
    int16_t inside[GROUPS * GROUP_SIZE] = {0};
    int32_t *buckets = scratch, *earlier = scratch + n;
    const double middle = GROUPS * GROUP_SIZE / 2, reach = middle - 0.5;
    /* Every operation is monotone even when rounded, so no two buckets are out of order. */
    for (ptrdiff_t i = 0; i < n; i++) {
        double away = w[i] - centre;
        buckets[i] = (int32_t)(middle + copysign(reach - reach * (spread / (fabs(away) + spread)), away));
    }
    for (ptrdiff_t i = 0; i < n; i++) {
        uint32_t bucket = buckets[i], group = bucket / GROUP_SIZE;
        int32_t under = below_group[group] + below_bucket[bucket];
        earlier[i] = under - ((int32_t)i - under - inside[bucket]++); /* those below, less those above */
        add_beyond(below_group, GROUPS, group);
        add_beyond(below_bucket + group * GROUP_SIZE, GROUP_SIZE, bucket % GROUP_SIZE);
    }
    for (ptrdiff_t r = 0; r < listed; r++) {
        uint32_t bucket = buckets[rows[r]];
        most[r] = earlier[rows[r]] + (int32_t)n - 1 - below_group[bucket / GROUP_SIZE] - below_bucket[bucket];
        least[r] = most[r] - (inside[bucket] - 1);
    }
}
