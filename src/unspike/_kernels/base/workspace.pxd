from libc.stdint cimport int32_t, int64_t

# primitives.h says what each of these is.
cdef extern from "primitives.h" nogil:
    enum:
        PAD "UNSPIKE_PAD"
        NETWORK_LIMIT "UNSPIKE_NETWORK_LIMIT"
        NARROW "UNSPIKE_NARROW"
        CHANNELS "UNSPIKE_CHANNELS"

    const double NO_VALUE "UNSPIKE_NO_VALUE"

    ctypedef struct Primitives "unspike_primitives":
        const char* name
        double (*select)(const double*, Py_ssize_t, Py_ssize_t, double, double*,
                         double*) noexcept nogil
        Py_ssize_t (*find)(const double*, Py_ssize_t, double) noexcept nogil
        void (*pair_coefficients)(const double*, const double*, const double*, Py_ssize_t,
                                  double*) noexcept nogil
        double (*repeated_median)(const double*, const double*, const double*, Py_ssize_t, double,
                                  int*) noexcept nogil
        void (*slopes)(const double*, const double*, const double*, Py_ssize_t, double,
                       double*) noexcept nogil
        void (*count_concordant)(const double*, Py_ssize_t, const int32_t*, Py_ssize_t,
                                 int32_t*) noexcept nogil
        int (*count_by_buckets)(const double*, Py_ssize_t, double, double, const int32_t*,
                                Py_ssize_t, Py_ssize_t, int32_t*, int32_t*, double*) noexcept nogil
        void (*distances)(const double*, const double*, const double*, Py_ssize_t, double, double,
                          double*) noexcept nogil
        void (*biweight_sums)(const double*, const double*, const double*, Py_ssize_t, double,
                              double, double, double*) noexcept nogil
        void (*location_sums)(const double*, Py_ssize_t, double, double, double*) noexcept nogil
        double (*dot)(const double*, const double*, Py_ssize_t) noexcept nogil
        void (*add_filtered)(const double*, const double*, Py_ssize_t, double*) noexcept nogil
        void (*add_filtered_rows)(const double*, const double*, Py_ssize_t, double*) noexcept nogil
        void (*lagged_moments)(const double*, const double*, Py_ssize_t, double*) noexcept nogil
        double (*sum_up_to)(const double*, Py_ssize_t, double, Py_ssize_t*) noexcept nogil
        int (*all_finite)(const double*, Py_ssize_t) noexcept nogil
        int (*extremes)(const double*, Py_ssize_t, double*, double*) noexcept nogil
        void (*combine)(const double*, const double*, Py_ssize_t, const double*, Py_ssize_t,
                        Py_ssize_t, double*) noexcept nogil
        void (*narrow_medians)(const double*, Py_ssize_t, Py_ssize_t, double*,
                               double*) noexcept nogil
        void (*slide_sorted)(double*, Py_ssize_t, const double*, const double*) noexcept nogil
        void (*sorted_deviations)(const double*, Py_ssize_t, double*) noexcept nogil
        void (*dense_layer)(const float**, const float*, float, Py_ssize_t, float*) noexcept nogil
        void (*lowest_bins)(const double*, Py_ssize_t, Py_ssize_t, const double*, Py_ssize_t,
                            double*, double*) noexcept nogil
        void (*match_templates)(const double*, Py_ssize_t, int, Py_ssize_t, const double*, double,
                                double, double*, double*) noexcept nogil


cdef struct Buffer:  # memory of a Workspace that grows as needed, and then loses its content
    void* data
    Py_ssize_t size


cdef class Workspace:
    cdef const Primitives* vector  # those of the chosen instruction set
    cdef void* last_block          # of memory; each begins with a link to the one before

    cdef void* allocate(self, Py_ssize_t count, Py_ssize_t size) except NULL
    cdef void* reserve(self, Py_ssize_t count, Py_ssize_t size) except NULL
    cdef void* keep(self, void* memory) except NULL
    cdef double* doubles(self, Py_ssize_t count) except NULL
    cdef void* grown(self, Buffer* buffer, Py_ssize_t count, Py_ssize_t size) except NULL nogil
    cdef double* room(self, Buffer* buffer, Py_ssize_t count) except NULL nogil
    cdef double median(self, const double* x, Py_ssize_t n, double* scratch) noexcept nogil
    cdef (double, double) standardise(self, const double* x, Py_ssize_t n, double* out,
                                      double* scratch) noexcept nogil


cdef class Job:
    cdef readonly int64_t tasks
    # Atomic counters.
    cdef int64_t claimed  # tasks that threads have asked for
    cdef int64_t stops    # calls of `stop`
    cdef int64_t steps    # of progress, in the caller's own unit

    cdef Py_ssize_t claim(self) noexcept nogil
    cdef bint advance(self, int64_t steps) noexcept nogil


cdef Py_ssize_t bridge_gaps(double* y, Py_ssize_t n) noexcept nogil


cdef inline double clamp(double x, double low, double high) noexcept nogil:
    return low if x < low else high if x > high else x


cdef inline Py_ssize_t first_from(const double* rising, Py_ssize_t n, double limit) noexcept nogil:
    # The place of the first value that is at least the limit, or n.
    cdef Py_ssize_t low = 0, half
    while n > 1:
        half = n // 2
        low += half * (rising[low + half - 1] < limit)  # compilers would branch on a choice
        n -= half
    return low + 1 if n > 0 and rising[low] < limit else low


cdef inline Py_ssize_t first_after(const double* rising, Py_ssize_t n, double limit) noexcept nogil:
    cdef Py_ssize_t place = first_from(rising, n, limit)
    while place < n and rising[place] == limit:
        place += 1
    return place


cdef inline double square(double x) noexcept nogil:
    return x * x
