#include <arm_neon.h>

#define PARTS (LANES / 2)

typedef struct { float64x2_t part[PARTS]; } vec;
typedef struct { uint64x2_t part[PARTS]; } mask;
typedef mask tally;

#define EACH(type, expression)      \
    type v;                         \
    for (int i = 0; i < PARTS; i++) \
        v.part[i] = (expression);   \
    return v

static inline vec load(const double *x) { EACH(vec, vld1q_f64(x + 2 * i)); }
static inline vec splat(double x) { EACH(vec, vdupq_n_f64(x)); }
static inline vec add(vec a, vec b) { EACH(vec, vaddq_f64(a.part[i], b.part[i])); }
static inline vec sub(vec a, vec b) { EACH(vec, vsubq_f64(a.part[i], b.part[i])); }
static inline vec mul(vec a, vec b) { EACH(vec, vmulq_f64(a.part[i], b.part[i])); }
/* These give the number where one side is NaN, as x86 does when that side is the first. */
static inline vec lesser(vec a, vec b) { EACH(vec, vminnmq_f64(a.part[i], b.part[i])); }
static inline vec greater(vec a, vec b) { EACH(vec, vmaxnmq_f64(a.part[i], b.part[i])); }
static inline vec magnitude(vec a) { EACH(vec, vabsq_f64(a.part[i])); }
static inline mask below(vec a, vec b) { EACH(mask, vcltq_f64(a.part[i], b.part[i])); }
static inline vec choose(mask m, vec yes, vec no) { EACH(vec, vbslq_f64(m.part[i], yes.part[i], no.part[i])); }

static inline vec load_first(const double *x, ptrdiff_t n, vec fill)
{
    EACH(vec, 2 * i + 1 < n ? vld1q_f64(x + 2 * i)
              : 2 * i < n   ? vld1q_lane_f64(x + 2 * i, fill.part[i], 0)
                            : fill.part[i]);
}

static inline void store(double *x, vec v)
{
    for (int i = 0; i < PARTS; i++)
        vst1q_f64(x + 2 * i, v.part[i]);
}

static inline int pack(double *out, mask m, vec v)
{
    int kept = 0;
    for (int i = 0; i < PARTS; i++) {
        vst1q_lane_f64(out + kept, v.part[i], 0);
        kept += (int)(vgetq_lane_u64(m.part[i], 0) & 1);
        vst1q_lane_f64(out + kept, v.part[i], 1);
        kept += (int)(vgetq_lane_u64(m.part[i], 1) & 1);
    }
    return kept;
}

static inline tally no_marks(void) { EACH(tally, vdupq_n_u64(0)); }
static inline tally mark(tally t, mask m) { EACH(tally, vsubq_u64(t.part[i], m.part[i])); }
static inline mask marks_below(tally t, ptrdiff_t n) { EACH(mask, vcltq_u64(t.part[i], vdupq_n_u64((uint64_t)n))); }

static inline ptrdiff_t all_marks(tally t)
{
    return (ptrdiff_t)vaddvq_u64(vaddq_u64(vaddq_u64(t.part[0], t.part[2]), vaddq_u64(t.part[1], t.part[3])));
}

static inline int count(mask m) { return (int)all_marks(mark(no_marks(), m)); }

#define FOLD(name, op, across)                                                      \
    static inline double name(vec v)                                                \
    {                                                                               \
        return across(op(op(v.part[0], v.part[2]), op(v.part[1], v.part[3])));      \
    }
FOLD(total, vaddq_f64, vaddvq_f64)
FOLD(least, vminq_f64, vminvq_f64)
FOLD(most, vmaxq_f64, vmaxvq_f64)
