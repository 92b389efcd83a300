"""Band powers, by Welch's method and by Lomb and Scargle's; and the breathing rate.

Each segment is transformed once. The transform is linear, so where its columns differ only the
differences are transformed: each varying beat's, or each column's, whichever are fewer.
"""

cimport cython
from libc.math cimport INFINITY, rint, sqrt
from libc.string cimport memset

from unspike._kernels.base.workspace cimport Buffer, square
from unspike._kernels.metrics.family cimport (
    Family, Span, reason_code, stored_column, varying_in)
from unspike._kernels.metrics.gridding cimport (
    SPREAD, Cut, Gridder, Plan, Segment, Transform, cut_span, find_segment)
from unspike._kernels.metrics.imputation cimport MOST_COLUMNS, Series

from unspike._kernels.metrics.time_domain import DETRENDED, SHORTFALL

BANDS = {"ulf": (0.0, 0.0033), "vlf": (0.0033, 0.04), "lf": (0.04, 0.15), "hf": (0.15, 0.4)}
# With those bands, the seconds of beats that each needs. They scale with the band's edge.
NEEDED = {"ulf": 3600, "vlf": 300, "lf": 120, "hf": 60}
_STEMS = (*BANDS, *[f"{band}_peak" for band in BANDS], "lf_nu", "hf_nu", "lf_hf", "total_power",
          "ln_hf")
NAMES = {method: tuple([f"{stem}_{method}" for stem in _STEMS])
         for method in ("welch", "lomb", "ar")}
NAMES["welch"] += ("breathing_rate",)

cdef double NEARLY = SHORTFALL
cdef double SLOW_SAMPLING = 16  # grid points in the shortest period of ULF or VLF
cdef double LOMB_SAMPLING = 10  # the same for Lomb's sums, which are then right to 0.1%
cdef double VLF_CYCLES = 10     # of its lowest frequency, in a segment
cdef double MOST_ALIASED = 0.99  # beyond this, a frequency's sine and cosine cannot be told apart
cdef double TINY = 1e-12         # as a power, in ms^2
# Breathing wanders, so the spectrum is averaged over this share of the HF band's width.
cdef double BREATHING_WIDTH = 0.16
# How many times the lowest point between it and the LF band the peak must be. In five minutes of
# noise with no breathing in it, about one spectrum in ten has such a peak.
cdef double PROMINENCE = 2.5

cdef int NO_SUCH_BAND = reason_code("this preset has no such band")
cdef int IS_DETRENDED = reason_code(DETRENDED)
cdef int NO_POWER = reason_code("the band holds no power")
cdef int NO_HF_POWER = reason_code("there is no HF power")
cdef int NEEDS_HF = reason_code("needs the HF band")
cdef int NO_CLEAR_PEAK = reason_code("the HF band has no clear peak", True)


cdef class BandPowers(Family):
    """What the three kinds of spectrum share."""

    cdef set_up_bands(self, settings, str method):
        cdef Band* band = self.bands
        edges, kubios = settings.bands, settings.kubios
        self.set_up(NAMES[method], normal_only=False)
        self.counts_vlf = settings.nu_denominator == "vlf+lf+hf"
        self.gridder, self.transform = Gridder(), Transform()
        cdef Plan fast = Plan(settings.segment, edges["hf"][1], settings.resample_rate, 0, kubios,
                              kubios)
        for name in BANDS:
            band.low, band.high = edges.get(name, (0, 0))
            band.plan, band.impossible = fast, 0 if name in edges else NO_SUCH_BAND
            # Each slow band has its own resolution, where there is a ULF to be kept out of VLF.
            band.is_slow = name in ("ulf", "vlf") and "ulf" in edges
            if band.is_slow:
                band.plan = Plan(VLF_CYCLES / edges["ulf"][1] if name == "vlf" else INFINITY,
                                 band.high, SLOW_SAMPLING * band.high, 0.5 / band.high,
                                 False, False)
                band.needed = NEEDED[name] * BANDS["ulf"][1] / edges["ulf"][1]
                band.impossible = IS_DETRENDED if settings.detrend and not kubios else 0
            else:
                edge = "hf" if name == "hf" else "lf"
                band.needed = NEEDED[edge] * BANDS[edge][0] / edges[edge][0]
            band.too_short = reason_code(
                f"needs {band.needed:{'.3g' if band.needed < 1000 else '.0f'}} s of beats")
            band += 1

    cdef bint needs(self, int band) noexcept nogil:
        if self.wanted[band] or self.wanted[PEAKS + band] or self.wanted[<int> TOTAL_POWER]:
            return True
        if band == VLF:
            return self.counts_vlf and self.wants(LF_NU, HF_NU)
        return band != ULF and self.wants(LF_NU, self.count - 1 if band == HF else LF_HF)

    cdef bint is_feasible(self, int band, const Span* span, const Plan* plan) noexcept nogil:
        # If it is not, or if it is not needed, it is marked as absent.
        cdef int reason = self.bands[band].impossible
        cdef double extent = 0
        if span.stop > span.first:
            extent = span.series.times[span.stop - 1] - span.series.times[span.first]
        if not reason and min(plan.seconds, extent) < NEARLY * self.bands[band].needed:
            reason = self.bands[band].too_short
        self.lack_everywhere(band, band, span, reason or NO_SUCH_BAND)
        return not reason and self.needs(band)

    cdef void put_peak(self, int band, int column, const double* density, Py_ssize_t bins,
                       double width) noexcept nogil:
        cdef Py_ssize_t k
        cdef double highest = 0
        for k in range(1, bins if self.wanted[PEAKS + band] else 0):
            if density[k] > highest and self.bands[band].low <= k * width <= self.bands[band].high:
                highest = density[k]
                self.put(PEAKS + band, column, k * width)
        if highest < TINY:
            self.lack(PEAKS + band, PEAKS + band, column, NO_POWER)

    cdef void derive(self, const Span* span) noexcept nogil:
        # From the band powers. Each metric is absent wherever one of its parts is.
        cdef double[4] power
        cdef int[4] absent
        cdef int band, column, no_hf, no_ratio
        cdef double whole
        for column in range(span.columns):
            for band in range(4):
                absent[band] = self.reasons[band * MOST_COLUMNS + column]
                power[band] = 0 if absent[band] else self.values[band * MOST_COLUMNS + column]
                if absent[band]:
                    self.lack(PEAKS + band, PEAKS + band, column, absent[band])
            no_hf = absent[<int> HF] or (NO_HF_POWER if power[<int> HF] < TINY else 0)
            no_ratio = absent[<int> LF] or no_hf
            whole = power[<int> LF] + power[<int> HF] + self.counts_vlf * power[<int> VLF]
            self.put(LF_NU, column, 100 * power[<int> LF] / whole)
            self.put(HF_NU, column, 100 * power[<int> HF] / whole)
            self.lack(LF_NU, HF_NU, column, no_ratio or self.counts_vlf * absent[<int> VLF])
            self.put(LF_HF, column, power[<int> LF] / power[<int> HF])
            self.lack(LF_HF, LF_HF, column, no_ratio)
            self.put(LN_HF, column, power[<int> HF])
            self.lack(LN_HF, LN_HF, column, no_hf)
            # With ULF where the recording is long enough to have it, as the Task Force defines it.
            self.put(TOTAL_POWER, column, power[0] + power[1] + power[2] + power[3])
            self.lack(TOTAL_POWER, TOTAL_POWER, column,
                      absent[<int> VLF] or absent[<int> LF] or absent[<int> HF])


@cython.final
cdef class Periodogram(BandPowers):
    """`kept` may be None, or three arrays that receive each row's density behind LF and HF: the
    densities end to end, where each begins, and each one's number of bins and their width."""

    cdef bint is_lomb, keeps
    cdef int sparse
    cdef double[::1] kept
    cdef const Py_ssize_t[::1] places
    cdef double[:, ::1] shapes
    cdef Buffer for_bins, for_changes, responses

    # The spectrum that is being estimated.
    cdef Py_ssize_t bins
    cdef double width         # Hz
    cdef double* densities    # a row for each column, in ms^2/Hz; and one that they share
    cdef double* first        # the transform of the segment's first column
    cdef double* other        # and of another
    cdef double* quadratic    # for Lomb, each bin's weights of re^2, im^2 and their product

    def __init__(self, settings, method, kept):
        self.set_up_bands(settings, method)
        self.is_lomb, self.keeps = method == "lomb", kept is not None
        if self.keeps:
            self.kept, self.places, self.shapes = kept
        self.sparse = reason_code(
            f"normal beats cover less than {settings.min_coverage:.0%} of every segment")
        for band in range(4 if self.is_lomb else 0):
            self.bands[band].plan.rate = LOMB_SAMPLING * self.bands[band].plan.top

    cdef int measure(self, const Span* span) except -1 nogil:
        cdef bint has_fast = False, is_usable = False
        cdef int band, column
        cdef const Band* own
        for band in range(4):
            own = self.bands + band
            if not self.is_feasible(band, span, &own.plan):
                continue
            if own.is_slow or not has_fast:
                is_usable, has_fast = self.estimate(span, &own.plan), not own.is_slow
            if not is_usable:
                self.lack_everywhere(band, band, span, self.sparse)
            for column in range(span.columns if is_usable else 0):
                self.put(band, column, self.power(own, self.densities + column * self.bins))
                self.put_peak(band, column, self.densities + column * self.bins, self.bins,
                              self.width)
        self.derive(span)
        is_usable = not self.reasons[HF * MOST_COLUMNS]
        if is_usable and self.keeps and span.row >= 0:
            self.store(span)
        for column in range(0 if self.is_lomb else span.columns):
            self.lack(BREATHING_RATE, BREATHING_RATE, column, NEEDS_HF)
            if is_usable and self.wanted[<int> BREATHING_RATE]:
                self.find_breathing(column)
        return 0

    cdef int estimate(self, const Span* span, const Plan* plan) except -1 nogil:
        # The mean density over the segments. Returns whether any is usable.
        cdef Cut cut = cut_span(span, plan)
        cdef Segment segment
        cdef Py_ssize_t number, k, used = 0
        cdef Py_ssize_t bins = <Py_ssize_t> (plan.top * cut.seconds + TINY) + 2
        cdef int column
        if not cut.count:
            return False
        self.bins, self.width = bins, 1 / cut.seconds
        self.densities = self.room(&self.for_bins, (span.columns + 10) * bins)
        self.first = self.densities + (span.columns + 1) * bins
        self.other, self.quadratic = self.first + 2 * bins, self.first + 6 * bins
        memset(self.densities, 0, (span.columns + 1) * bins * sizeof(double))
        self.transform.resize(cut.points)
        for number in range(cut.count):
            if find_segment(span, &cut, number, &segment):
                segment.method = SPREAD if self.is_lomb else segment.method
                self.add_segment(span, &segment, self.gridder.plan(
                    span.series, &segment, cut.points, plan,
                    self.transform.taper if plan.seconds < INFINITY else NULL, True))
                used += 1
                if not self.job.advance(0):
                    break
        cdef const double* shared = self.densities + span.columns * bins
        for column in range(span.columns):
            for k in range(bins):
                self.densities[column * bins + k] = (
                    (self.densities[column * bins + k] + shared[k]) / max(used, 1))
        return used > 0

    cdef int add_segment(self, const Span* span, const Segment* segment,
                         const double* grid) except -1 nogil:
        cdef const Series* series = span.series
        cdef Py_ssize_t k, j, size = 2 * self.bins
        cdef Py_ssize_t count = varying_in(span, segment.first, segment.stop)
        cdef double one = 1
        cdef int column
        if self.is_lomb:
            self.weigh_bins()
        self.transform.apply(grid, self.bins, self.first)
        self.add_power(self.first, 0 if count else span.columns)
        if not count:
            return 0
        cdef Py_ssize_t row = series.varied[segment.first]
        cdef double* changes = self.room(&self.for_changes, 2 * count)
        cdef Py_ssize_t* beats = <Py_ssize_t*> (changes + count)
        cdef bint by_beat = count < span.columns - 1
        cdef double* responses = self.room(&self.responses, by_beat * count * size)
        for j in range(count):
            beats[j] = series.varying[row + j] - segment.first
            if by_beat:
                self.transform.apply(self.gridder.grid_of_few(beats + j, &one, 1), self.bins,
                                     responses + j * size)
        for column in range(1, span.columns):
            for j in range(count):
                changes[j] = (series.other_values[(row + j) * series.columns
                                                  + stored_column(span, column)]
                              - series.values[series.varying[row + j]])
            if by_beat:
                memset(self.other, 0, size * sizeof(double))
                for j in range(count):
                    for k in range(size if changes[j] else 0):
                        self.other[k] += changes[j] * responses[j * size + k]
            else:
                self.transform.apply(self.gridder.grid_of_few(beats, changes, count), self.bins,
                                     self.other)
            for k in range(size):
                self.other[k] += self.first[k]
            self.add_power(self.other, column)
        return 0

    cdef void weigh_bins(self) noexcept nogil:
        # Lomb's two squared sums at his time offset, each over its own weight, need no angle: they
        # follow from the window's transform at twice the frequency.
        cdef double* window = self.other
        cdef const double* gains = self.transform.gains
        cdef double cosine, sine, scale
        cdef Py_ssize_t k
        self.transform.apply(self.gridder.window, 2 * self.bins - 1, window)
        cdef double share = 1 / max(window[0], TINY)
        for k in range(self.bins):
            scale = gains[2 * k] * share
            cosine, sine = window[4 * k] * scale, window[4 * k + 1] * scale
            if square(cosine) + square(sine) > square(MOST_ALIASED):
                scale = MOST_ALIASED / sqrt(square(cosine) + square(sine))
                cosine, sine = cosine * scale, sine * scale
            scale = square(gains[k]) / (1 - square(cosine) - square(sine))
            self.quadratic[3 * k] = (1 - cosine) * scale
            self.quadratic[3 * k + 1] = (1 + cosine) * scale
            self.quadratic[3 * k + 2] = -2 * sine * scale

    cdef void add_power(self, const double* transform, int column) noexcept nogil:
        cdef double* density = self.densities + column * self.bins
        cdef double scale = 2 * self.gridder.step / max(self.gridder.energy, TINY), real, imaginary
        cdef const double* weights = self.quadratic
        cdef Py_ssize_t k
        for k in range(self.bins):
            real, imaginary = transform[2 * k], transform[2 * k + 1]
            density[k] += scale * (
                real * (real * weights[3 * k] + imaginary * weights[3 * k + 2])
                + square(imaginary) * weights[3 * k + 1] if self.is_lomb
                else square(real) + square(imaginary))

    cdef double power(self, const Band* band, const double* density) noexcept nogil:
        # A bin that straddles an edge counts in proportion.
        cdef double total = 0, width = self.width
        cdef Py_ssize_t k
        for k in range(max(<Py_ssize_t> (band.low / width), 1),
                       min(<Py_ssize_t> (band.high / width) + 2, self.bins)):
            total += density[k] * max(min(k * width + width / 2, band.high)
                                      - max(k * width - width / 2, band.low), 0)
        return total

    cdef void store(self, const Span* span) noexcept nogil:
        # The mean over the imputations.
        cdef double* out = &self.kept[self.places[span.row]]
        cdef Py_ssize_t k
        cdef int column
        self.shapes[span.row, 0], self.shapes[span.row, 1] = self.bins, self.width
        for k in range(self.bins):
            out[k] = self.densities[k]
        for column in range(1, span.imputations):
            for k in range(self.bins):
                out[k] += self.densities[column * self.bins + k]
        for k in range(self.bins if span.imputations > 1 else 0):
            out[k] /= span.imputations

    cdef void find_breathing(self, int column) noexcept nogil:
        # In breaths a minute. Breathing that is slower than the HF band looks like the LF waves.
        cdef const double* density = self.densities + column * self.bins
        cdef const Band* band = self.bands + <int> HF
        cdef Py_ssize_t half = max(
            <Py_ssize_t> rint(BREATHING_WIDTH * (band.high - band.low) / self.width / 2), 1)
        cdef Py_ssize_t k, j, first = 0
        cdef double total, moment, lowest = INFINITY, highest = 0
        self.lack(BREATHING_RATE, BREATHING_RATE, column, NO_CLEAR_PEAK)
        while first * self.width < band.low:
            first += 1
        for k in range(max(first - 2 * half, 1), self.bins):  # a peak's foot may lie below the band
            if k * self.width >= band.high:
                break
            total = moment = 0
            for j in range(k - half, k + half + 1):
                total += density[min(max(j, 0), self.bins - 1)]
                moment += density[min(max(j, 0), self.bins - 1)] * j
            lowest = min(lowest, total)
            if k >= first and total > max(PROMINENCE * lowest, highest):
                highest = total
                self.put(BREATHING_RATE, column, 60 * self.width * moment / total)
