#include <immintrin.h>

typedef struct { __m256d low, high; } vec;
typedef vec mask;
typedef struct { __m256i low, high; } tally;

#define HALVES(name, op) \
    static inline vec name(vec a, vec b) { return (vec){op(a.low, b.low), op(a.high, b.high)}; }
#define LESS_THAN(a, b) _mm256_cmp_pd(a, b, _CMP_LT_OQ)
HALVES(add, _mm256_add_pd)
HALVES(sub, _mm256_sub_pd)
HALVES(mul, _mm256_mul_pd)
HALVES(lesser, _mm256_min_pd)
HALVES(greater, _mm256_max_pd)
HALVES(without, _mm256_andnot_pd)
HALVES(below, LESS_THAN)

static inline vec load(const double *x) { return (vec){_mm256_loadu_pd(x), _mm256_loadu_pd(x + 4)}; }
static inline vec splat(double x) { return (vec){_mm256_set1_pd(x), _mm256_set1_pd(x)}; }
static inline vec magnitude(vec a) { return without(splat(-0.0), a); }

static inline void store(double *x, vec v)
{
    _mm256_storeu_pd(x, v.low);
    _mm256_storeu_pd(x + 4, v.high);
}

static inline vec choose(mask m, vec yes, vec no)
{
    return (vec){_mm256_blendv_pd(no.low, yes.low, m.low),
                 _mm256_blendv_pd(no.high, yes.high, m.high)};
}

static inline int count(mask m)
{
    return _mm_popcnt_u32(_mm256_movemask_pd(m.low) | _mm256_movemask_pd(m.high) << 4);
}

static inline vec load_first(const double *x, ptrdiff_t n, vec fill)
{
    static const double ramp[2 * LANES] = {-1, -1, -1, -1, -1, -1, -1, -1};
    mask m = load(ramp + LANES - n);
    vec v = {_mm256_maskload_pd(x, _mm256_castpd_si256(m.low)),
             _mm256_maskload_pd(x + 4, _mm256_castpd_si256(m.high))};
    return choose(m, v, fill);
}

static inline int pack_half(double *out, __m256d m, __m256d v)
{
#define PICK(a, b, c, d) {2 * a, 2 * a + 1, 2 * b, 2 * b + 1, 2 * c, 2 * c + 1, 2 * d, 2 * d + 1}
    static const int32_t picks[16][8] = {
        PICK(0, 0, 0, 0), PICK(0, 0, 0, 0), PICK(1, 0, 0, 0), PICK(0, 1, 0, 0),
        PICK(2, 0, 0, 0), PICK(0, 2, 0, 0), PICK(1, 2, 0, 0), PICK(0, 1, 2, 0),
        PICK(3, 0, 0, 0), PICK(0, 3, 0, 0), PICK(1, 3, 0, 0), PICK(0, 1, 3, 0),
        PICK(2, 3, 0, 0), PICK(0, 2, 3, 0), PICK(1, 2, 3, 0), PICK(0, 1, 2, 3)};
    int bits = _mm256_movemask_pd(m);
    __m256i order = _mm256_loadu_si256((const __m256i *)picks[bits]);
    _mm256_storeu_pd(out, _mm256_castps_pd(_mm256_permutevar8x32_ps(_mm256_castpd_ps(v), order)));
    return _mm_popcnt_u32(bits);
}

static inline int pack(double *out, mask m, vec v)
{
    int kept = pack_half(out, m.low, v.low);
    return kept + pack_half(out + kept, m.high, v.high);
}

static inline tally no_marks(void) { return (tally){_mm256_setzero_si256(), _mm256_setzero_si256()}; }

static inline tally mark(tally t, mask m)
{
    return (tally){_mm256_sub_epi64(t.low, _mm256_castpd_si256(m.low)),
                   _mm256_sub_epi64(t.high, _mm256_castpd_si256(m.high))};
}

static inline ptrdiff_t all_marks(tally t)
{
    __m256i four = _mm256_add_epi64(t.low, t.high);
    __m128i two = _mm_add_epi64(_mm256_castsi256_si128(four), _mm256_extracti128_si256(four, 1));
    return (ptrdiff_t)_mm_cvtsi128_si64(_mm_add_epi64(two, _mm_unpackhi_epi64(two, two)));
}

static inline mask marks_below(tally t, ptrdiff_t n)
{
    __m256i limit = _mm256_set1_epi64x(n);
    return (mask){_mm256_castsi256_pd(_mm256_cmpgt_epi64(limit, t.low)),
                  _mm256_castsi256_pd(_mm256_cmpgt_epi64(limit, t.high))};
}

#define FOLD(name, op)                                                       \
    static inline double name(vec v)                                         \
    {                                                                        \
        __m256d four = _mm256_##op##_pd(v.low, v.high);                      \
        __m128d two = _mm_##op##_pd(_mm256_castpd256_pd128(four),            \
                                    _mm256_extractf128_pd(four, 1));         \
        return _mm_cvtsd_f64(_mm_##op##_sd(two, _mm_unpackhi_pd(two, two))); \
    }
FOLD(total, add)
FOLD(least, min)
FOLD(most, max)
