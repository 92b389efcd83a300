/* Row medians by Batcher's sorting networks, one row a lane. Included by primitives.c.
 *
 * All indices are constants, so the values stay in registers. Sorting does no arithmetic, so this
 * file may use the machine's own vector width without changing any result. */

#if defined(UNSPIKE_AVX2)
typedef __m256d wire;
#define WIRES 4
#define WIRE(op) _mm256_##op##_pd
#define wire_load WIRE(loadu)
#define wire_store WIRE(storeu)
#define wire_splat WIRE(set1)
#define wire_add WIRE(add)
#define wire_sub WIRE(sub)
#define wire_mul WIRE(mul)
#define wire_min WIRE(min)
#define wire_max WIRE(max)
#else
typedef vec wire;
#define WIRES LANES
#define wire_load load
#define wire_store store
#define wire_splat splat
#define wire_add add
#define wire_sub sub
#define wire_mul mul
#define wire_min lesser
#define wire_max greater
#endif

#define ORDER(i, j)                       \
    {                                     \
        wire low = wire_min(v[i], v[j]);  \
        v[j] = wire_max(v[i], v[j]);      \
        v[i] = low;                       \
    }

/* Merges the two sorted halves of `size` values, which start at i and lie s apart. */
#define MERGE2(i, s) ORDER(i, (i) + (s))
#define MERGE4(i, s) MERGE2(i, 2 * (s)) MERGE2((i) + (s), 2 * (s)) ORDER((i) + (s), (i) + 2 * (s))
#define STITCH(size, i, s) for (int k = 1; k < (size) - 1; k += 2) ORDER((i) + k * (s), (i) + (k + 1) * (s))
#define MERGE8(i, s) MERGE4(i, 2 * (s)) MERGE4((i) + (s), 2 * (s)) STITCH(8, i, s)
#define MERGE16(i, s) MERGE8(i, 2 * (s)) MERGE8((i) + (s), 2 * (s)) STITCH(16, i, s)
#define MERGE32(i, s) MERGE16(i, 2 * (s)) MERGE16((i) + (s), 2 * (s)) STITCH(32, i, s)
#define SORT4(i) ORDER(i, (i) + 1) ORDER((i) + 2, (i) + 3) MERGE4(i, 1)
#define SORT8(i) SORT4(i) SORT4((i) + 4) MERGE8(i, 1)

/* Sorts the coefficients of pairs `first` to `first + 15`. Past the last pair it pads with as many
 * low values as high ones, which leaves the median where it is. */
static void sort_sixteen(const double *y, const double *g, const double *cosecant, ptrdiff_t first,
                         ptrdiff_t n, wire *out)
{
    wire y0 = wire_load(y), g0 = wire_load(g), v[16];
    for (int k = 0; k < 16; k++) {
        ptrdiff_t d = first + k;
        v[k] = d < n ? wire_mul(wire_sub(wire_mul(y0, wire_load(g + d)), wire_mul(wire_load(y + d), g0)),
                                wire_splat(cosecant[d]))
                     : wire_splat(k % 2 ? INFINITY : -INFINITY);
    }
    SORT8(0) SORT8(8) MERGE16(0, 1)
    for (int k = 0; k < 16; k++)
        out[k] = v[k];
}

static void merge_sixteens(wire *v) { MERGE32(0, 1) }

static void row_medians(const double *y, const double *g, const double *cosecant, ptrdiff_t n,
                        double *out)
{
    wire v[64];
    int half = n <= 33 ? 16 : 32;
    for (ptrdiff_t i = 0; i < n; i += WIRES) {
        for (int run = 0; run < 2 * half; run += 16)
            sort_sixteen(y + i, g + i, cosecant, run + 1, n, v + run);
        if (half == 32)
            merge_sixteens(v), merge_sixteens(v + 32);
        /* Pairing two sorted halves from opposite ends splits the values at their median. */
        wire lower = wire_splat(-INFINITY), upper = wire_splat(INFINITY);
        for (int k = 0; k < half; k += 2) {
            wire a = v[k], b = v[2 * half - 1 - k], c = v[k + 1], d = v[2 * half - 2 - k];
            lower = wire_max(lower, wire_max(wire_min(a, b), wire_min(c, d)));
            upper = wire_min(upper, wire_min(wire_max(a, b), wire_max(c, d)));
        }
        wire_store(out + i, wire_mul(wire_add(lower, upper), wire_splat(0.5)));
    }
}
