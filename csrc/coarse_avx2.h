/* A first sort of the coefficients, cut to 16 bits, which takes four times as many rows at once. It
 * bounds each row's median, so only a row or two need sorting exactly. Included by networks.h. */

#define FEWEST_COARSE 19  /* samples; below this the exact networks are as quick */
#define MOST_EXACT_ROWS 12 /* beyond this they are quicker */
#define KEYS 16           /* in a vector */
#define WRAP 32           /* keys before a line's first row, which repeat its last */
#define LINE (WRAP + 80)
#define KEY_ERROR 0.0079  /* a key keeps 7 bits after the point, and the float was rounded */

#define ORDER(i, j) ORDER_BY(__m256i, _mm256_min_epi16, _mm256_max_epi16, i, j)
#define KEYS_AT(x) _mm256_loadu_si256((const __m256i *)(x))

/* Turns the top half of a float's bits into an integer that sorts as the float does, and back. */
static inline __m256i flipped(__m256i bits)
{
    return _mm256_xor_si256(bits, _mm256_srli_epi16(_mm256_srai_epi16(bits, 15), 1));
}

static inline __m256i coefficient_keys(const double *y, const double *g, ptrdiff_t d, wire cosecant)
{
    __m128 quarter[4];
    for (int k = 0; k < 4; k++, y += WIRES, g += WIRES)
        quarter[k] = _mm256_cvtpd_ps(wire_mul(wire_sub(wire_mul(wire_load(y), wire_load(g + d)),
                                                       wire_mul(wire_load(y + d), wire_load(g))), cosecant));
    /* Packing works within each half of a vector. */
    __m256i even = _mm256_castps_si256(_mm256_set_m128(quarter[2], quarter[0]));
    __m256i odd = _mm256_castps_si256(_mm256_set_m128(quarter[3], quarter[1]));
    return flipped(_mm256_packs_epi32(_mm256_srai_epi32(even, 16), _mm256_srai_epi32(odd, 16)));
}

static inline void store_as_floats(float *out, __m256i keys)
{
    keys = _mm256_permute4x64_epi64(flipped(keys), 0xd8);
    _mm256_storeu_si256((__m256i *)out, _mm256_unpacklo_epi16(_mm256_setzero_si256(), keys));
    _mm256_storeu_si256((__m256i *)out + 1, _mm256_unpackhi_epi16(_mm256_setzero_si256(), keys));
}

/* Sorts eight distances' keys. Row i's pair with i - d is that row's pair with i, to the bit. */
static void sort_sixteen_keys(const int16_t *lines, ptrdiff_t first, ptrdiff_t n, __m256i *out)
{
    __m256i v[16];
    for (int k = 0; k < 8; k++) {
        ptrdiff_t d = first + k;
        v[2 * k] = d <= n / 2 ? KEYS_AT(lines + (d - 1) * LINE) : _mm256_set1_epi16(INT16_MIN);
        v[2 * k + 1] = d <= n / 2 ? KEYS_AT(lines + (d - 1) * LINE - d) : _mm256_set1_epi16(INT16_MAX);
    }
    SORT16
    for (int k = 0; k < 16; k++)
        out[k] = v[k];
}

static void merge_sixteen_keys(__m256i *v) { MERGE32(0, 1) }

/* Each row's two middle coefficients, within KEY_ERROR. */
static void coarse_middles(const double *y, const double *g, const double *cosecant, ptrdiff_t n,
                           float *lowers, float *uppers)
{
    _Alignas(32) int16_t lines[UNSPIKE_NETWORK_LIMIT / 2 * LINE];
    __m256i v[64];
    int half = n <= 33 ? 16 : 32;
    for (ptrdiff_t i = 0; i < n; i += KEYS)
        for (ptrdiff_t d = 1; d <= n / 2; d++)
            _mm256_store_si256((__m256i *)(lines + (d - 1) * LINE + WRAP + i),
                               coefficient_keys(y + i, g + i, d, wire_splat(cosecant[d])));
    for (int16_t *line = lines; line < lines + n / 2 * LINE; line += LINE)
        for (int at = n <= 33 ? KEYS : 0; at < WRAP; at += KEYS)
            _mm256_store_si256((__m256i *)(line + at), KEYS_AT(line + n + at));
    for (ptrdiff_t i = 0; i < n; i += KEYS) {
        for (int run = 0; run < 2 * half; run += 16)
            sort_sixteen_keys(lines + WRAP + i, run / 2 + 1, n, v + run);
        if (half == 32)
            merge_sixteen_keys(v), merge_sixteen_keys(v + 32);
        __m256i lower = _mm256_set1_epi16(INT16_MIN), upper = _mm256_set1_epi16(INT16_MAX);
        for (int k = 0; k < half; k++) {
            lower = _mm256_max_epi16(lower, _mm256_min_epi16(v[k], v[2 * half - 1 - k]));
            upper = _mm256_min_epi16(upper, _mm256_max_epi16(v[k], v[2 * half - 1 - k]));
        }
        store_as_floats(lowers + i, lower);
        store_as_floats(uppers + i, upper);
    }
}
#undef ORDER

/* Returns 0 if the bounds leave too many rows in doubt. */
static int screened_median(const double *y, const double *g, const double *cosecant, ptrdiff_t n,
                           double *found)
{
    enum { ROOM = UNSPIKE_NETWORK_LIMIT + UNSPIKE_PAD };
    float lowers[ROOM], uppers[ROOM];
    double lows[ROOM] = {0}, highs[ROOM] = {0}, pairs[ROOM], scratch[ROOM], exact[ROOM], upper;
    int doubtful[ROOM], listed = 0, rank = (int)n / 2, overflowed = 0;
    coarse_middles(y, g, cosecant, n, lowers, uppers);
    for (ptrdiff_t i = 0; i < n; i++) {
        double a = lowers[i], b = uppers[i], error = KEY_ERROR * (fabs(a) + fabs(b)) + 2 * FLT_MIN;
        lows[i] = (a + b - error) * 0.5;
        highs[i] = (a + b + error) * 0.5;
        overflowed |= error == INFINITY;
    }
    if (overflowed)
        return 0;
    double low = select_rank(lows, n, rank, 0, NULL, scratch);
    double high = select_rank(highs, n, rank, low, NULL, scratch);
    for (int i = 0; i < n; i++) {
        doubtful[listed] = i;
        listed += (highs[i] >= low) & (lows[i] <= high);
        rank -= highs[i] < low;
    }
    if (listed > MOST_EXACT_ROWS)
        return 0;
    for (int r = 0; r < listed; r++) {
        int i = doubtful[r];
        pair_coefficients(y + i, g + i, cosecant, n, pairs);
        double lower = select_rank(pairs, n - 1, n / 2 - 1, lows[i], &upper, scratch);
        exact[r] = (lower + upper) * 0.5;
    }
    *found = select_rank(exact, listed, rank, NAN, NULL, scratch);
    return 1;
}
