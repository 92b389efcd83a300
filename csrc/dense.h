/* One layer of the beat network.
 *
 * The channels of a row lie across the vector lanes, so each output is summed in the order of its
 * inputs whatever the vectors' width. */
#ifndef UNSPIKE_DENSE_H
#define UNSPIKE_DENSE_H

#include "lanes.h"
#include "primitives.h"

#if defined(UNSPIKE_AVX512)
#define SINGLES 16
#define ROWS_AT_ONCE 6
typedef __m512 singles;
#define SINGLES_OP(name) _mm512_##name##_ps
#elif defined(UNSPIKE_AVX2)
#define SINGLES 8
#define ROWS_AT_ONCE 3
typedef __m256 singles;
#define SINGLES_OP(name) _mm256_##name##_ps
#else /* compilers vectorise the loop over a row */
#define SINGLES 1
#define ROWS_AT_ONCE 1
typedef float singles;
#define SINGLES_OP(name) single_##name
static inline float single_loadu(const float *x) { return *x; }
static inline void single_storeu(float *x, float v) { *x = v; }
static inline float single_set1(float x) { return x; }
static inline float single_add(float a, float b) { return a + b; }
static inline float single_mul(float a, float b) { return a * b; }
static inline float single_max(float a, float b) { return a > b ? a : b; }
#endif

#define CHANNEL_VECTORS (UNSPIKE_CHANNELS / SINGLES)

/* `rows` is a constant at each call, so the sums stay in registers. */
static inline void dense_rows(const float *const inputs[3], const float *weights, float least,
                              ptrdiff_t first, int rows, float *out)
{
    const float *bias = weights + 3 * UNSPIKE_CHANNELS * UNSPIKE_CHANNELS;
    singles sums[ROWS_AT_ONCE][CHANNEL_VECTORS];
    for (int row = 0; row < rows; row++)
        for (int part = 0; part < CHANNEL_VECTORS; part++)
            sums[row][part] = SINGLES_OP(loadu)(bias + SINGLES * part);
    for (int tap = 0; tap < 3; tap++) {
        const float *in = inputs[tap] + UNSPIKE_CHANNELS * first;
        for (int channel = 0; channel < UNSPIKE_CHANNELS; channel++, weights += UNSPIKE_CHANNELS)
            for (int row = 0; row < rows; row++) {
                singles value = SINGLES_OP(set1)(in[UNSPIKE_CHANNELS * row + channel]);
                for (int part = 0; part < CHANNEL_VECTORS; part++) {
                    singles term = SINGLES_OP(mul)(value, SINGLES_OP(loadu)(weights + SINGLES * part));
                    sums[row][part] = SINGLES_OP(add)(sums[row][part], term);
                }
            }
    }
    for (int row = 0; row < rows; row++)
        for (int part = 0; part < CHANNEL_VECTORS; part++)
            SINGLES_OP(storeu)(out + UNSPIKE_CHANNELS * (first + row) + SINGLES * part,
                               SINGLES_OP(max)(sums[row][part], SINGLES_OP(set1)(least)));
}

static void dense_layer(const float *const inputs[3], const float *weights, float least, ptrdiff_t n,
                        float *out)
{
    ptrdiff_t row = 0;
    for (; row + ROWS_AT_ONCE <= n; row += ROWS_AT_ONCE)
        dense_rows(inputs, weights, least, row, ROWS_AT_ONCE, out);
    for (; row < n; row++)
        dense_rows(inputs, weights, least, row, 1, out);
}

#endif
