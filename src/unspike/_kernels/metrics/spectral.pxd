from unspike._kernels.metrics.family cimport Family, Span
from unspike._kernels.metrics.gridding cimport Gridder, Plan, Transform

cdef enum:  # the metrics
    ULF, VLF, LF, HF
    PEAKS  # and then one for each band
    LF_NU = 8, HF_NU, LF_HF, TOTAL_POWER, LN_HF, BREATHING_RATE


cdef struct Band:
    double low, high  # Hz
    Plan plan
    bint is_slow      # whether that is its own, and not LF's and HF's
    double needed     # s of beats
    int too_short     # the reason, with less
    int impossible    # the reason why no span has it, or 0


cdef class BandPowers(Family):
    cdef Band bands[4]
    cdef bint counts_vlf  # in the normalised units
    cdef Gridder gridder
    cdef Transform transform

    cdef set_up_bands(self, settings, str method)
    cdef bint needs(self, int band) noexcept nogil
    cdef bint is_feasible(self, int band, const Span* span, const Plan* plan) noexcept nogil
    cdef void put_peak(self, int band, int column, const double* density, Py_ssize_t bins,
                       double width) noexcept nogil
    cdef void derive(self, const Span* span) noexcept nogil
