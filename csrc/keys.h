/* Vectors of 16-bit integers, which hold four times as many values as a wire.
 *
 * rounded_keys turns four wires into one such vector, in order. Values beyond its range saturate. */
#ifndef UNSPIKE_KEYS_H
#define UNSPIKE_KEYS_H

#include "wires.h"

#if defined(UNSPIKE_AVX512)
typedef __m512i keys;
#define keys_load(x) _mm512_loadu_si512(x)
#define keys_store(x, v) _mm512_storeu_si512(x, v)
#define keys_splat _mm512_set1_epi16
#define keys_add _mm512_add_epi16
#define keys_min _mm512_min_epi16
#define keys_max _mm512_max_epi16
#define keys_tally_below(t, a, b) _mm512_mask_sub_epi16(t, _mm512_cmplt_epi16_mask(a, b), t, keys_splat(-1))
#define keys_below(a, b) ((uint64_t)_mm512_cmplt_epi16_mask(a, b))

static inline keys rounded_keys(const wire w[4])
{
    __m256i part[4];
    for (int k = 0; k < 4; k++) /* an overflow becomes the least integer */
        part[k] = _mm512_cvtpd_epi32(wire_min(w[k], wire_splat(INT16_MAX)));
    keys packed = _mm512_packs_epi32(_mm512_inserti64x4(_mm512_castsi256_si512(part[0]), part[1], 1),
                                     _mm512_inserti64x4(_mm512_castsi256_si512(part[2]), part[3], 1));
    return _mm512_permutexvar_epi64(_mm512_setr_epi64(0, 2, 4, 6, 1, 3, 5, 7), packed);
}

#elif defined(UNSPIKE_AVX2)
typedef __m256i keys;
#define keys_load(x) _mm256_loadu_si256((const __m256i *)(x))
#define keys_store(x, v) _mm256_storeu_si256((__m256i *)(x), v)
#define keys_splat _mm256_set1_epi16
#define keys_add _mm256_add_epi16
#define keys_min _mm256_min_epi16
#define keys_max _mm256_max_epi16
#define keys_tally_below(t, a, b) _mm256_sub_epi16(t, _mm256_cmpgt_epi16(b, a))

/* A bit for each lane in which a is below b. */
static inline uint64_t keys_below(keys a, keys b)
{
    keys is = _mm256_cmpgt_epi16(b, a);
    return (uint16_t)_mm_movemask_epi8(_mm_packs_epi16(_mm256_castsi256_si128(is), _mm256_extracti128_si256(is, 1)));
}

static inline keys rounded_keys(const wire w[4])
{
    __m128i part[4];
    for (int k = 0; k < 4; k++) /* an overflow becomes the least integer */
        part[k] = _mm256_cvtpd_epi32(wire_min(w[k], wire_splat(INT16_MAX)));
    return _mm256_packs_epi32(_mm256_set_m128i(part[2], part[0]), _mm256_set_m128i(part[3], part[1]));
}

#elif defined(UNSPIKE_NEON)
typedef int16x8_t keys;
#define keys_load vld1q_s16
#define keys_store vst1q_s16
#define keys_splat vdupq_n_s16
#define keys_add vaddq_s16
#define keys_min vminq_s16
#define keys_max vmaxq_s16
#define keys_tally_below(t, a, b) vsubq_s16(t, vreinterpretq_s16_u16(vcltq_s16(a, b)))

static inline uint64_t keys_below(keys a, keys b)
{
    static const uint16_t bits[8] = {1, 2, 4, 8, 16, 32, 64, 128};
    return vaddvq_u16(vandq_u16(vcltq_s16(a, b), vld1q_u16(bits)));
}

static inline keys rounded_keys(const wire w[4])
{
    int32x2_t part[4];
    for (int k = 0; k < 4; k++)
        part[k] = vqmovn_s64(vcvtnq_s64_f64(w[k]));
    return vcombine_s16(vqmovn_s32(vcombine_s32(part[0], part[1])), vqmovn_s32(vcombine_s32(part[2], part[3])));
}
#endif

#if WIRES > 1
#define KEYS (4 * WIRES)
#endif

#endif
