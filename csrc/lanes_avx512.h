#include <immintrin.h>

typedef __m512d vec;
typedef __mmask8 mask;
typedef __m512i tally;

static inline vec load(const double *x) { return _mm512_loadu_pd(x); }
static inline void store(double *x, vec v) { _mm512_storeu_pd(x, v); }
static inline vec splat(double x) { return _mm512_set1_pd(x); }
static inline vec add(vec a, vec b) { return _mm512_add_pd(a, b); }
static inline vec sub(vec a, vec b) { return _mm512_sub_pd(a, b); }
static inline vec mul(vec a, vec b) { return _mm512_mul_pd(a, b); }
static inline vec lesser(vec a, vec b) { return _mm512_min_pd(a, b); }
static inline vec greater(vec a, vec b) { return _mm512_max_pd(a, b); }
static inline vec magnitude(vec a) { return _mm512_abs_pd(a); }
static inline mask below(vec a, vec b) { return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ); }
static inline vec choose(mask m, vec yes, vec no) { return _mm512_mask_blend_pd(m, no, yes); }
static inline int count(mask m) { return _mm_popcnt_u32(m); }

static inline vec load_first(const double *x, ptrdiff_t n, vec fill)
{
    return _mm512_mask_loadu_pd(fill, (mask)((1u << n) - 1), x);
}

static inline int pack(double *out, mask m, vec v)
{
    store(out, _mm512_maskz_compress_pd(m, v));
    return count(m);
}

static inline tally no_marks(void) { return _mm512_setzero_si512(); }
static inline tally mark(tally t, mask m)
{
    return _mm512_mask_sub_epi64(t, m, t, _mm512_set1_epi64(-1));
}
static inline ptrdiff_t all_marks(tally t) { return (ptrdiff_t)_mm512_reduce_add_epi64(t); }
static inline mask marks_below(tally t, ptrdiff_t n)
{
    return _mm512_cmplt_epi64_mask(t, _mm512_set1_epi64(n));
}

#define FOLD(name, op)                                                                    \
    static inline double name(vec v)                                                      \
    {                                                                                     \
        __m256d four = _mm256_##op##_pd(_mm512_castpd512_pd256(v),                        \
                                        _mm512_extractf64x4_pd(v, 1));                    \
        __m128d two = _mm_##op##_pd(_mm256_castpd256_pd128(four),                         \
                                    _mm256_extractf128_pd(four, 1));                      \
        return _mm_cvtsd_f64(_mm_##op##_sd(two, _mm_unpackhi_pd(two, two)));              \
    }
FOLD(total, add)
FOLD(least, min)
FOLD(most, max)
