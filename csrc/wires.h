/* The machine's own vector, for sorting networks: a value a wire, and a problem a lane.
 *
 * Nothing is summed across these lanes, so their number changes no result. */
#ifndef UNSPIKE_WIRES_H
#define UNSPIKE_WIRES_H

#include "lanes.h"

#if defined(UNSPIKE_AVX512)
typedef __m512d wire;
#define WIRES 8
#define WIRE(op) _mm512_##op##_pd
#define wire_if_below(a, b, yes, no) choose(below(a, b), yes, no)
#elif defined(UNSPIKE_AVX2)
typedef __m256d wire;
#define WIRES 4
#define WIRE(op) _mm256_##op##_pd
#define wire_if_below(a, b, yes, no) _mm256_blendv_pd(no, yes, LESS_THAN(a, b))
#endif

#if defined(WIRE)
#define wire_load WIRE(loadu)
#define wire_store WIRE(storeu)
#define wire_splat WIRE(set1)
#define wire_add WIRE(add)
#define wire_sub WIRE(sub)
#define wire_mul WIRE(mul)
#define wire_min WIRE(min)
#define wire_max WIRE(max)
#elif defined(UNSPIKE_NEON)
typedef float64x2_t wire;
#define WIRES 2
#define wire_load vld1q_f64
#define wire_store vst1q_f64
#define wire_splat vdupq_n_f64
#define wire_add vaddq_f64
#define wire_sub vsubq_f64
#define wire_mul vmulq_f64
#define wire_min vminq_f64
#define wire_max vmaxq_f64
#define wire_if_below(a, b, yes, no) vbslq_f64(vcltq_f64(a, b), yes, no)
#else
typedef double wire;
#define WIRES 1
#define wire_load(x) (*(x))
#define wire_store(x, v) (*(x) = (v))
#define wire_splat(x) (x)
#define wire_add(a, b) ((a) + (b))
#define wire_sub(a, b) ((a) - (b))
#define wire_mul(a, b) ((a) * (b))
#define wire_min smaller
#define wire_max larger
#define wire_if_below(a, b, yes, no) ((a) < (b) ? (yes) : (no))
#endif

/* Batcher's networks, on an array v. The user defines ORDER(i, j), which puts two values in order.
 * All indices are constants, so the values stay in registers.
 *
 * A merge joins the two sorted halves of so many values, which start at i and lie s apart. */
#define MERGE2(i, s) ORDER(i, (i) + (s))
#define MERGE4(i, s) MERGE2(i, 2 * (s)) MERGE2((i) + (s), 2 * (s)) ORDER((i) + (s), (i) + 2 * (s))
#define STITCH(size, i, s) for (int k = 1; k < (size) - 1; k += 2) ORDER((i) + k * (s), (i) + (k + 1) * (s))
#define MERGE8(i, s) MERGE4(i, 2 * (s)) MERGE4((i) + (s), 2 * (s)) STITCH(8, i, s)
#define MERGE16(i, s) MERGE8(i, 2 * (s)) MERGE8((i) + (s), 2 * (s)) STITCH(16, i, s)
#define MERGE32(i, s) MERGE16(i, 2 * (s)) MERGE16((i) + (s), 2 * (s)) STITCH(32, i, s)
#define SORT4(i) ORDER(i, (i) + 1) ORDER((i) + 2, (i) + 3) MERGE4(i, 1)
#define SORT8(i) SORT4(i) SORT4((i) + 4) MERGE8(i, 1)
#define SORT16 SORT8(0) SORT8(8) MERGE16(0, 1)

#define ORDER_BY(type, min, max, i, j) \
    {                                  \
        type low = min(v[i], v[j]);    \
        v[j] = max(v[i], v[j]);        \
        v[i] = low;                    \
    }

#endif
