typedef struct { double at[LANES]; } vec;
/* Masks and tallies hold doubles too, so that compilers vectorise them on SSE2. */
typedef vec mask;
typedef vec tally;

#define EACH(expression)            \
    vec v;                          \
    for (int i = 0; i < LANES; i++) \
        v.at[i] = (expression);     \
    return v

static inline double smaller(double a, double b) { return a < b ? a : b; }
static inline double larger(double a, double b) { return a > b ? a : b; }
static inline double plus(double a, double b) { return a + b; }

static inline vec load(const double *x) { EACH(x[i]); }
static inline vec load_first(const double *x, ptrdiff_t n, vec fill) { EACH(i < n ? x[i] : fill.at[i]); }
static inline vec splat(double x) { EACH(x); }
static inline vec add(vec a, vec b) { EACH(a.at[i] + b.at[i]); }
static inline vec sub(vec a, vec b) { EACH(a.at[i] - b.at[i]); }
static inline vec mul(vec a, vec b) { EACH(a.at[i] * b.at[i]); }
static inline vec lesser(vec a, vec b) { EACH(smaller(a.at[i], b.at[i])); }
static inline vec greater(vec a, vec b) { EACH(larger(a.at[i], b.at[i])); }
static inline vec magnitude(vec a) { EACH(fabs(a.at[i])); }
static inline mask below(vec a, vec b) { EACH(a.at[i] < b.at[i] ? 1.0 : 0.0); }
static inline vec choose(mask m, vec yes, vec no) { EACH(m.at[i] > 0 ? yes.at[i] : no.at[i]); }

static inline void store(double *x, vec v)
{
    for (int i = 0; i < LANES; i++)
        x[i] = v.at[i];
}

static inline int pack(double *out, mask m, vec v)
{
    int kept = 0;
    for (int i = 0; i < LANES; i++) {
        out[kept] = v.at[i];
        kept += (int)m.at[i];
    }
    return kept;
}

#define FOLD(name, op)                                                     \
    static inline double name(vec v)                                       \
    {                                                                      \
        return op(op(op(v.at[0], v.at[4]), op(v.at[2], v.at[6])),          \
                  op(op(v.at[1], v.at[5]), op(v.at[3], v.at[7])));         \
    }
FOLD(total, plus)
FOLD(least, smaller)
FOLD(most, larger)

static inline int count(mask m) { return (int)total(m); }
static inline tally no_marks(void) { return splat(0); }
static inline tally mark(tally t, mask m) { return add(t, m); }
static inline ptrdiff_t all_marks(tally t) { return (ptrdiff_t)total(t); }
static inline mask marks_below(tally t, ptrdiff_t n) { return below(t, splat((double)n)); }
