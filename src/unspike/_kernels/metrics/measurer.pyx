"""From spans of beats to a matrix of metrics, with their 95% uncertainty intervals.

The families measure; this decides which series they are given, and combines their columns. A span
with no imputed or uncertain beat is measured once. docs/bounds.md describes the intervals.
"""

cimport cython
from libc.math cimport NAN, isnan, sqrt
from libc.stdint cimport int32_t, uint8_t

from unspike._kernels.base.elementary cimport exponential, logarithm
from unspike._kernels.base.workspace cimport Job, Workspace, first_after, square
from unspike._kernels.metrics.family cimport Family, Span, reason_code
from unspike._kernels.metrics.imputation cimport (
    MOST_COLUMNS, MOST_IMPUTATIONS, RECLASSIFIED, Beats, Imputed, Series, has_timing_noise)

cdef enum:  # which intervals count as normal
    AS_IMPUTED     # those that passed, after any filter
    AS_CLASSIFIED  # the same, as they were recorded
    IF_FLAGGED     # without the uncertain ones
    IF_PASSED      # with them

# The part of `min_coverage` that must be normal. Steady beats among frequent ectopic ones are worth
# measuring, but among an optical sensor's artifacts even the beats that pass are mostly noise.
cdef double NORMAL_SHARE = 0.4, OPTICAL_SHARE = 1
# The part that must be normal beyond doubt. Where fibrillation passes, hardly a beat is.
cdef double SURE_SHARE = 0.2
cdef double ROUNDING = 1e-9  # s
# The imputations know nothing of an artifact that passed in no doubt, or of a rare event that one
# hid. With these allowances the intervals hold nine times in ten, or more, in
# benchmarks/figure_scores.py. Powers need less, because their draws already vary widely.
cdef double ALLOWANCE = 2.05, POWER_ALLOWANCE = 1.53
cdef double WIDEST_LOG_RATIO = 100  # far past any meaning; it only keeps an end finite
# What Student's t stays within 95% of the time, from 1 degree of freedom up.
T_QUANTILES = (
    12.706204736175, 4.302652729749, 3.182446305284, 2.776445105198, 2.570581835636, 2.446911851145,
    2.364624251593, 2.306004135204, 2.262157162798, 2.228138851986, 2.200985160092, 2.178812829667,
    2.160368656463, 2.144786687918, 2.131449545560, 2.119905299221, 2.109815577833, 2.100922040241,
    2.093024054408, 2.085963447266, 2.079613844728, 2.073873067904, 2.068657610419, 2.063898561628,
    2.059538552753, 2.055529438643, 2.051830516480, 2.048407141795, 2.045229642133, 2.042272456301,
    2.039513446396,
)
cdef double[MOST_IMPUTATIONS - 1] QUANTILES = T_QUANTILES

cdef int FEW_NORMAL = reason_code("too few of the beats are normal")
cdef int NOT_SINUS = reason_code("the rhythm may not be sinus")


@cython.final
cdef class Measurer(Workspace):
    """One thread's. `places` gives each wanted metric's row in the table, and its traits.

    `values` has, for each of those rows, the value of each span and then perhaps the low and the
    high ends. `about` has the spans' starts and stops, and receives the rest.
    """

    def __init__(self, families, places, min_coverage, values, reasons, about):
        cdef Family family
        cdef Estimate* estimate
        self.owned = tuple(families)
        self.family_count = len(self.owned)
        self.families = <void**> self.reserve(self.family_count, sizeof(void*))
        self.estimates = <Estimate**> self.reserve(self.family_count, sizeof(Estimate*))
        for number, family in enumerate(self.owned):
            self.families[number] = <void*> family
            self.estimates[number] = <Estimate*> self.reserve(family.count, sizeof(Estimate))
            for metric, name in enumerate(family.names):
                estimate = self.estimates[number] + <int> metric
                estimate.row, estimate.traits = places[number].get(name, (-1, 0))
                family.wanted[metric] = estimate.row >= 0
        self.min_coverage = min_coverage
        self.low_coverage = reason_code(
            f"normal and restored beats cover less than {min_coverage:.0%} of the time")
        self.values, self.reasons, self.about = values, reasons, about

    cdef void follow(self, Job job) noexcept:
        cdef Family family
        for family in self.owned:
            family.job = job

    def run(self, Job job, Imputed imputed, double paused, Py_ssize_t together):
        """A task is one family for the first span, or all for so many others `together`. The
        recorder was off for `paused` seconds of the first."""
        cdef Py_ssize_t task, first, row
        self.follow(job)
        with nogil:
            while (task := job.claim()) >= 0:
                first = 1 + (task - self.family_count) * together
                if task < self.family_count:
                    self.measure(imputed, 0, paused, task, task + 1)
                else:
                    for row in range(first, min(first + together, self.about.shape[1])):
                        self.measure(imputed, row, 0, 0, self.family_count)
                job.advance(1)

    cdef int measure(self, Imputed imputed, Py_ssize_t row, double paused, int first_family,
                     int stop_family) except -1 nogil:
        cdef Survey survey = self.survey(imputed, row, paused)
        cdef Estimate* estimates
        cdef Estimate* own
        cdef int number, metric
        cdef double low, high
        for number in range(first_family, stop_family):
            estimates = self.estimates[number]
            if survey.shortfall:
                pass
            elif (<Family> self.families[number]).normal_only:
                self.from_normal(imputed, &survey, <Family> self.families[number], estimates)
            else:
                self.from_imputed(imputed, &survey, <Family> self.families[number], estimates)
            for metric in range((<Family> self.families[number]).count):
                own = estimates + metric
                if own.row < 0:
                    continue
                self.reasons[own.row, row] = survey.shortfall or own.reason
                if survey.shortfall or own.reason:
                    own.value = low = high = NAN
                else:
                    low, high = _interval(own)
                self.values[own.row, 0, row] = own.value
                if self.values.shape[1] > 1:
                    self.values[own.row, 1, row], self.values[own.row, 2, row] = low, high
        return 0

    cdef Survey survey(self, Imputed imputed, Py_ssize_t row, double paused) noexcept nogil:
        cdef const Series* series = &imputed.bridged
        cdef const Beats* beats = &imputed.beats
        cdef double start = self.about[<int> START, row], end = self.about[<int> STOP, row]
        cdef double needed = self.min_coverage * (end - start - paused) - ROUNDING
        cdef double seen = 0, elapsed = 0, sure = 0
        cdef Py_ssize_t i, imputed_count = 0
        cdef Survey survey
        survey.span = _span_of(series, start, end, self.min_coverage)
        survey.span.row = row
        if series.n:
            seen = series.seen[survey.span.stop] - series.seen[survey.span.first]
            elapsed = series.elapsed[survey.span.stop] - series.elapsed[survey.span.first]
        for i in range(series.varied[survey.span.first], series.varied[survey.span.stop]):
            imputed_count += not series.normal[series.varying[i]]
        survey.has_imputed, survey.has_uncertain = imputed_count > 0, False
        if imputed.has_uncertain:
            survey.first = first_after(beats.times, beats.n, start)
            survey.stop = first_after(beats.times, beats.n, end)
            for i in range(survey.first, survey.stop):
                if not isnan(beats.uncertain[i]):
                    survey.has_uncertain = imputed.with_uncertainty
                elif not beats.codes[i]:
                    sure += beats.intervals[i]
        survey.shortfall = 0
        if seen < needed * (OPTICAL_SHARE if beats.optical else NORMAL_SHARE):
            survey.shortfall = FEW_NORMAL
        elif elapsed < needed:
            survey.shortfall = self.low_coverage
        elif imputed.has_uncertain and not beats.optical and sure / 1000 < needed * SURE_SHARE:
            survey.shortfall = NOT_SINUS
        self.about[<int> NORMAL_INTERVALS, row] = (
            survey.span.stop - survey.span.first - imputed_count)
        self.about[<int> COVERAGE, row] = min(seen / max(end - start, ROUNDING), 1)
        return survey

    cdef int from_normal(self, Imputed imputed, const Survey* survey, Family family,
                         Estimate* estimates) except -1 nogil:
        # The value comes from the normal intervals, and the draws from all of each imputation's.
        cdef Span span = survey.span
        cdef int which
        if survey.has_imputed:
            self.select(imputed, survey, AS_IMPUTED, &span)
        family.measure(&span)
        _take_values(family, &span, estimates)
        if not imputed.with_uncertainty:
            return 0
        span = _completed(imputed, survey)
        if span.columns > 1:
            family.measure(&span)
            _take_draws(family, &span, estimates)
        cdef bint is_filtered = has_timing_noise(&imputed.beats) or imputed.detrend is not None
        for which in range(AS_CLASSIFIED if is_filtered else IF_FLAGGED,
                           IF_PASSED + 1 if survey.has_uncertain else 0):
            self.select(imputed, survey, which, &span)
            family.measure(&span)
            _take_shifts(family, 0, 1, estimates, which == AS_CLASSIFIED)
        return 0

    cdef int from_imputed(self, Imputed imputed, const Survey* survey, Family family,
                          Estimate* estimates) except -1 nogil:
        # The value is the mean over the imputations, because holes would distort these metrics.
        cdef Span span = survey.span
        if survey.has_imputed or has_timing_noise(&imputed.beats):
            span.imputations = span.series.imputations
        span.columns = span.imputations + RECLASSIFIED * survey.has_uncertain
        family.measure(&span)
        _take_values(family, &span, estimates)
        if survey.has_uncertain:
            _take_shifts(family, span.imputations, span.columns, estimates, False)
        if imputed.complete.n:
            span = _completed(imputed, survey)
            if span.stop - span.first > survey.span.stop - survey.span.first:
                family.measure(&span)
                _take_draws(family, &span, estimates)
        return 0

    cdef int select(self, Imputed imputed, const Survey* survey, int which,
                    Span* out) except -1 nogil:
        # Copies some of the span's intervals into a series of one column.
        cdef const Series* series = survey.span.series
        cdef const Beats* beats = &imputed.beats
        cdef Series* own = &self.selection
        cdef Py_ssize_t i, n = 0, first = survey.span.first, stop = survey.span.stop
        cdef bint is_taken = False, is_uncertain
        if which != AS_IMPUTED:
            first, stop = survey.first, survey.stop
        own.times = self.room(&self.selected, 3 * (stop - first) + (stop - first) // 4 + 1)
        own.normal = <uint8_t*> (own.times + 3 * (stop - first))
        own.joined = own.normal + (stop - first)
        own.intervals = own.values = own.times + (stop - first)
        if which == AS_IMPUTED and series.values != series.intervals:
            own.values = own.intervals + (stop - first)
        for i in range(first, stop):
            if which == AS_IMPUTED:
                own.times[n], own.joined[n] = series.times[i], is_taken & series.joined[i]
                own.intervals[n], own.values[n] = series.intervals[i], series.values[i]
                is_taken = series.normal[i]
            else:
                own.times[n], own.joined[n] = beats.times[i], is_taken & (not beats.after_gap[i])
                own.intervals[n] = beats.intervals[i]
                is_taken, is_uncertain = not beats.codes[i], not isnan(beats.uncertain[i])
                if is_uncertain and which != AS_CLASSIFIED:
                    own.intervals[n] = beats.intervals[i] if is_taken else beats.uncertain[i]
                    is_taken = which == IF_PASSED
            own.normal[n] = True
            n += is_taken
        own.n, own.imputations, own.columns = n, 1, 1
        out[0] = survey.span
        out.series, out.first, out.stop = own, 0, n
        return 0


cdef inline Span _span_of(const Series* series, double start, double end,
                          double min_coverage) noexcept nogil:
    return Span(series, first_after(series.times, series.n, start),
                first_after(series.times, series.n, end), start, end, min_coverage, 1, 1, -1)


cdef Span _completed(Imputed imputed, const Survey* survey) noexcept nogil:
    # The span with every loss filled.
    cdef Span span = survey.span
    if imputed.complete.n:
        span = _span_of(&imputed.complete, span.start, span.end, span.min_coverage)
    cdef bint is_filled = span.stop - span.first > survey.span.stop - survey.span.first
    span.row = -1
    if is_filled:  # the draws must count the segments that a long loss kept out of the value
        span.min_coverage = 0
    if is_filled or survey.has_imputed or has_timing_noise(&imputed.beats):
        span.imputations = span.columns = span.series.imputations
    return span


cdef int _collect(Family family, int metric, int first, int stop, double* values,
                  int* count) noexcept nogil:
    # Those columns' values, unless there is a reason for the metric's absence, which it returns.
    cdef const int32_t* reasons = family.reasons + metric * MOST_COLUMNS
    cdef int column, found = 0, reason = 0
    for column in range(first, stop):
        if reasons[column] > 0:
            return reasons[column]
        reason = reasons[column] or reason
        found += not reasons[column]
    if 2 * found <= stop - first:
        return reason
    count[0] = 0
    for column in range(first, stop):
        values[count[0]] = family.values[metric * MOST_COLUMNS + column]
        count[0] += not reasons[column] and not isnan(values[count[0]])
    return 0


cdef inline double _mean(const double* values, int count) noexcept nogil:
    # It is exactly their value if they all agree.
    cdef double total = 0
    cdef int k
    for k in range(1, count):
        total += values[k] - values[0]
    return values[0] + total / count if count > 1 else values[0]


cdef void _take_values(Family family, const Span* span, Estimate* estimates) noexcept nogil:
    cdef Estimate* own
    cdef int metric
    for metric in range(family.count):
        own = estimates + metric
        if own.row >= 0:
            own.reason = _collect(family, metric, 0, span.imputations, own.draws, &own.count)
            if not own.reason:
                own.value, own.first = _mean(own.draws, own.count), own.draws[0]
                own.down = own.up = 0


cdef void _take_draws(Family family, const Span* span, Estimate* estimates) noexcept nogil:
    cdef int metric
    for metric in range(family.count):
        if estimates[metric].row >= 0:
            _collect(family, metric, 0, span.imputations, estimates[metric].draws,
                     &estimates[metric].count)


cdef void _take_shifts(Family family, int first, int stop, Estimate* estimates,
                       bint is_the_origin) noexcept nogil:
    cdef Estimate* own
    cdef double[RECLASSIFIED] values
    cdef double shift
    cdef int metric, k, count
    for metric in range(family.count):
        own, count = estimates + metric, 0
        if own.row < 0 or own.reason:
            continue
        _collect(family, metric, first, stop, values, &count)
        if is_the_origin:
            own.first = values[0] if count else NAN
            continue
        for k in range(count if not isnan(own.first) else 0):
            shift = (logarithm(values[k] / own.first) if own.traits & LOGARITHM
                     else values[k] - own.first)
            own.down, own.up = min(own.down, shift), max(own.up, shift)


cdef (double, double) _interval(Estimate* own) noexcept nogil:
    # Where one more imputation would fall, as the true beats do; widened to hold the value, and for
    # the uncertain beats. Those two doubts are independent, so they add as variances do.
    cdef double low, high, centre, reach, scatter = 0
    cdef bint by_factor = own.traits & POWER and not own.traits & LOGARITHM and own.value > 0
    cdef int k
    if own.traits & LOGARITHM:
        own.value = logarithm(own.value)
        for k in range(own.count):
            own.draws[k] = logarithm(own.draws[k])
    low = high = own.value
    if own.count > 1:
        for k in range(own.count):
            by_factor &= own.draws[k] > 0
        for k in range(own.count if by_factor else 0):
            own.draws[k] = logarithm(own.draws[k] / own.value)
        centre = _mean(own.draws, own.count)
        for k in range(own.count):
            scatter += square(own.draws[k] - centre)
        reach = (QUANTILES[own.count - 2] * sqrt(scatter / (own.count - 1) * (1 + 1.0 / own.count))
                 * (POWER_ALLOWANCE if by_factor or own.traits & POWER and own.traits & LOGARITHM
                    else ALLOWANCE))
        low, high = centre - reach, centre + reach
        if by_factor:
            low = own.value * exponential(max(low, -WIDEST_LOG_RATIO))
            high = own.value * exponential(min(high, WIDEST_LOG_RATIO))
        low, high = min(low, own.value), max(high, own.value)
    if own.down or own.up:
        low = own.value - sqrt(square(own.value - low) + square(own.down))
        high = own.value + sqrt(square(high - own.value) + square(own.up))
    if not own.traits & SIGNED:
        low = min(max(low, 0), own.value)
    if own.traits & PERCENTAGE:
        high = max(min(high, 100), own.value)
    return low, high
