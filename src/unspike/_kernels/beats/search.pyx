"""Chooses the account of the intervals that agrees best with the evidence and with arithmetic.

An account cuts the intervals into steps, each from one trusted beat to the next. The best one comes
from dynamic programming over the cuts (Viterbi's algorithm for a semi-Markov chain), in linear
time. Scores are log odds. docs/beat-model.md states the model.
"""

cimport cython
from libc.math cimport INFINITY, NAN, fabs, isnan, ldexp, rint
from libc.stdint cimport uint8_t

from unspike._kernels.base.workspace cimport Workspace, clamp, square
from unspike._kernels.beats.network cimport (
    ENDS_FALSE, ENDS_PREMATURE, ENDS_SINUS, HOLDS_MORE, HOLDS_NONE, HOLDS_ONE, HOLDS_TWO,
    IS_FAST_RUN, IS_FAULT, IS_IRREGULAR, IS_LOST, IS_NORMAL, OUTPUTS)

cdef enum:
    LONGEST_STEP = 8           # intervals; past that, too little is trusted to repair from
    LONGEST_PREMATURE_RUN = 3  # beats; more are a run of fast beats
    NEIGHBOURS = 2             # normal intervals on each side, whose mean is the usual interval
    NEIGHBOURHOOD = 16         # intervals on each side, among which they are sought

cdef double PLAINLY_NORMAL = 6  # log odds, which no arithmetic overturns
# The network's endings and counts repeat its class, so they count for less. Its kind of fault
# counts for more, or a fault that fits poorly would be left as a loss of signal.
cdef double REPEATED_WEIGHT = 0.5, KIND_WEIGHT = 2
# The cost of a change of rhythm, or of a loss of signal. It keeps a segment in one piece.
cdef double RHYTHM_CHANGE = 2
cdef double NO_REPAIR = 7      # the cost of leaving a fault as it is: more than that of a poor fit
cdef double BEAT_SPREAD = 0.15  # the standard deviation of a true interval, over the usual one
# A step's span misses the rhythm if a beat at its end is misplaced too. That costs up to POOR_FIT,
# and half of it at so many of the rhythm's own changes.
cdef double POOR_FIT = 6, POOR_FIT_FROM = 4
# For each interval of a step that mends only a detector's faults. Such a repair is nearly exact, so
# a false alarm costs little; and a detector errs most beside its errors.
cdef double DETECTOR_FAULT = 1
cdef double RESET = 0.5  # of an interval: the most that a premature beat takes from its step's span
cdef double DROPOUT_FROM = 1.75  # true intervals; a shorter one has no room for a beat
# Intervals cannot tell a premature beat with a full pause from one that was marked early. Detectors
# seldom err by this share of an interval, so such a beat is called premature.
cdef double CLEARLY_EARLY = 0.13
# The network learns from more faults, and cleaner labels, than real records have. This line takes
# its log odds to those of the fitted subjects' own labels; even odds become 3 to 1.
cdef double CALIBRATION_SLOPE = 0.6, CALIBRATION_SHIFT = 1.1
cdef double OVERRIDE_PENALTY = 1e6  # the cost of failing an override, which the caller then reports


@cython.final
cdef class Search(Workspace):
    def __init__(self, Py_ssize_t capacity, limits, max_missed):
        self.shortest, self.longest = limits
        self.max_missed = max_missed
        self.endings = <Step*> self.reserve((capacity + 1) * RHYTHMS, sizeof(Step))

    def run(self, const double[::1] intervals, const float[:, ::1] evidence,
            const uint8_t[::1] after_gap, const uint8_t[::1] known, const uint8_t[::1] fixed,
            uint8_t[:, ::1] steps, double[::1] probability):
        """The rows of `steps` receive the fields of Steps. `probability` is of being normal."""
        cdef Py_ssize_t n = intervals.shape[0]
        with nogil:
            self.classify(
                Given(&intervals[0], &evidence[0, 0], &after_gap[0], &known[0], &fixed[0]),
                n, steps_in(&steps[0, 0], n), &probability[0])

    cdef void classify(self, Given given, Py_ssize_t n, Steps steps,
                       double* probability) noexcept nogil:
        cdef Py_ssize_t k
        self.given = given
        cdef Step* step = self.best_ending(0, n, RHYTHMS)
        while n:
            n -= step.inputs
            for k in range(n, n + step.inputs):
                steps.classes[k], steps.rhythms[k] = step.class_code, step.rhythm
                steps.inputs[k] = steps.beats[k] = 0
                probability[k] = _probability(CALIBRATION_SLOPE * self.log_odds(k)
                                              + CALIBRATION_SHIFT)
            steps.inputs[n], steps.beats[n] = step.inputs, step.beats
            step = self.endings + n * RHYTHMS + step.previous

    cdef void solve(self, Py_ssize_t first, Py_ssize_t stop, int rhythm,
                    Step* account) noexcept nogil:
        # Puts each step at the place of its first interval, counted from `first`.
        cdef Py_ssize_t n = stop - first
        cdef Step* step = self.best_ending(first, stop, rhythm)
        while n:
            n -= step.inputs
            account[n] = step[0]
            step = self.endings + n * RHYTHMS + step.previous

    cdef Step* best_ending(self, Py_ssize_t first, Py_ssize_t stop, int rhythm) noexcept nogil:
        # The last step of the best account. `rhythm` is the one before, or RHYTHMS for none.
        cdef Py_ssize_t i, n = stop - first
        cdef Step* last = self.endings + n * RHYTHMS
        cdef int k
        for i in range((n + 1) * RHYTHMS):
            self.endings[i].score = -INFINITY
        for k in range(RHYTHMS):
            if rhythm == k or rhythm == RHYTHMS:
                self.endings[k].score = 0
        self.stop = stop
        for i in range(n):
            self.offer_alone(self.endings + i * RHYTHMS, first + i)
            if self.may_be_repaired(first + i):
                self.offer_repairs(self.endings + i * RHYTHMS, first + i)
        rhythm = SINUS
        for k in range(RHYTHMS):
            if last[k].score > last[rhythm].score:
                rhythm = k
        return last + rhythm

    cdef inline bint may_be_repaired(self, Py_ssize_t i) noexcept nogil:
        # A user's class may need its neighbour, however normal that looks.
        return (self.log_odds(i) < PLAINLY_NORMAL or self.given.fixed[max(i - 1, 0)] != FREE
                or self.given.fixed[min(i + 1, self.stop - 1)] != FREE)

    cdef double ratio_to_local_mean(self, Py_ssize_t i) noexcept nogil:
        # Interval i over the mean of the nearest ones that are likely to be normal, or NaN.
        cdef double total = 0
        cdef int found = 0, enough, side
        cdef Py_ssize_t j
        for side in range(-1, 2, 2):
            j = i + side
            enough = found + NEIGHBOURS
            while found < enough and 0 <= j < self.stop and side * (j - i) <= NEIGHBOURHOOD:
                if self.log_odds(j) > 0:
                    total += self.given.intervals[j]
                    found += 1
                j += side
        return self.given.intervals[i] * found / total if found else NAN

    cdef double local_variability(self, Py_ssize_t i) noexcept nogil:
        # The mean change from one likely normal interval to the next, as a share of them, or NaN.
        cdef double changes = 0, total = 0
        cdef Py_ssize_t j
        for j in range(max(i - NEIGHBOURHOOD, 1), min(i + NEIGHBOURHOOD + 1, self.stop)):
            if self.log_odds(j) > 0 and self.log_odds(j - 1) > 0:
                changes += fabs(self.given.intervals[j] - self.given.intervals[j - 1])
                total += self.given.intervals[j]
        return changes / total if total else NAN

    cdef void offer_alone(self, Step* before, Py_ssize_t i) noexcept nogil:
        # The steps that leave interval i as it is.
        cdef double interval = self.given.intervals[i], unrepaired
        cdef int known = self.given.known[i], fixed = self.given.fixed[i]
        if fixed == NORMAL or fixed == EXCLUDED:
            _offer(before, 0, 1, 1, fixed, SINUS)
            return
        if fixed != FREE:
            _offer(before, -OVERRIDE_PENALTY, 1, 1, UNEXPLAINED, SINUS)
            return
        cdef double trusted = self.ending_score(i, trusted=True)
        if not known & NOT_NORMAL and self.shortest <= interval <= self.longest:
            _offer(before, self.log_odds(i) + trusted, 1, 1, NORMAL, SINUS)
        _offer(before, self.kind_score(i, IS_IRREGULAR), 1, 1, UNUSABLE, IRREGULAR)
        if known & LABELLED_NORMAL:
            return
        _offer(before, self.kind_score(i, IS_FAST_RUN), 1, 1, UNUSABLE, FAST_RUN)
        unrepaired = (self.kind_score(i, IS_FAULT) + trusted + self.count_score(i, HOLDS_ONE)
                      - NO_REPAIR)
        cdef bint hides_beats = (not known & NO_HIDDEN_BEAT and self.may_be_repaired(i)
                                 and self.ratio_to_local_mean(i) > DROPOUT_FROM)
        _offer(before, max(self.kind_score(i, IS_LOST) - RHYTHM_CHANGE, unrepaired), 1, 1,
               DROPOUT if hides_beats or interval > self.longest else UNEXPLAINED, SINUS)

    cdef void offer_repairs(self, Step* before, Py_ssize_t first) noexcept nogil:
        # The steps from `first` that are repaired. The beats inside one are not trusted.
        cdef Fault fault = Fault(inputs=0, premature=0, named=0, has_room=False,
                                 first=self.given.intervals[first], span=0, ratio=0, count=0,
                                 more=INFINITY, fewer=INFINITY,
                                 variability=self.local_variability(first))
        cdef double score = 0
        cdef int known
        cdef bint crosses_gap
        cdef Py_ssize_t i
        for i in range(first, min(first + LONGEST_STEP, self.stop)):
            if not self.may_be_repaired(i):
                return
            self.lengthen(&fault, i)
            crosses_gap = i > first and self.given.after_gap[i]
            if crosses_gap or _names(&fault, NORMAL) or _names(&fault, EXCLUDED):
                return
            known = self.given.known[i]
            score += self.kind_score(i, IS_FAULT)
            if not known & (PREMATURE_END | FALSE_END):
                self.offer_repair(before, &fault, score + self.ending_score(i, trusted=True))
            fault.premature += self.ends_premature(i)
            if known & SINUS_END or fault.premature > LONGEST_PREMATURE_RUN:
                return
            score += self.ending_score(i, trusted=False)

    cdef inline void lengthen(self, Fault* fault, Py_ssize_t i) noexcept nogil:
        cdef int count = HOLDS_NONE
        while count < HOLDS_MORE and self.count_score(i, count) < 0:
            count += 1
        fault.count += count - HOLDS_NONE
        fault.more = min(fault.more, -self.count_score(i, min(count + 1, <int> HOLDS_MORE)))
        if count > HOLDS_NONE:
            fault.fewer = min(fault.fewer, -self.count_score(i, count - 1))
        fault.inputs += 1
        fault.span += self.given.intervals[i]
        fault.ratio += self.ratio_to_local_mean(i)
        fault.has_room |= not self.given.known[i] & NO_HIDDEN_BEAT
        if self.given.fixed[i] != FREE:
            fault.named |= 1 << self.given.fixed[i]

    cdef inline void offer_repair(self, Step* before, const Fault* fault,
                                  double score) noexcept nogil:
        # With the network's count of the beats, and with the count that arithmetic gives.
        cdef int fewest = 1, beats, class_code
        cdef int most = fault.inputs + self.max_missed if fault.has_room else fault.inputs
        cdef double[2] counts = [fault.count, fault.count if isnan(fault.ratio) else fault.ratio]
        cdef double count
        if _names(fault, MISSED):
            fewest = fault.inputs + 1
        elif fault.inputs == 1 and fault.named:
            return
        elif fault.inputs == 1 or _names(fault, MISPLACED) or _names(fault, PREMATURE):
            fewest = 2
        if _names(fault, EXTRA):
            most = fault.inputs - 1
        cdef bint is_too_long = fault.ratio > most + 0.5 and not fault.named
        if fewest > most or is_too_long:
            return
        for count in counts:
            beats = <int> rint(clamp(count, fewest, most))
            if not (fault.named or self.shortest * beats <= fault.span <= self.longest * beats):
                continue
            if beats != fault.inputs:
                class_code = MISSED if beats > fault.inputs else EXTRA
            elif fault.premature or fault.first * beats < (1 - CLEARLY_EARLY) * fault.span:
                class_code = PREMATURE
            else:
                class_code = MISPLACED
            _offer(before, score - _miscount(fault, beats), fault.inputs, beats, class_code, SINUS)

    cdef inline bint ends_premature(self, Py_ssize_t i) noexcept nogil:
        cdef const float* evidence = self.given.evidence + i * OUTPUTS
        if self.given.known[i] & (PREMATURE_END | FALSE_END):
            return self.given.known[i] & PREMATURE_END != 0
        if self.given.known[i] & TRUE_END:
            return True
        return evidence[<int> ENDS_PREMATURE] > max(evidence[<int> ENDS_SINUS],
                                                    evidence[<int> ENDS_FALSE])

    cdef inline double log_odds(self, Py_ssize_t i) noexcept nogil:
        # That interval i is normal.
        cdef const float* evidence = self.given.evidence + i * OUTPUTS
        cdef double other
        if self.given.fixed[i] != FREE or self.given.known[i] & NOT_NORMAL:
            return INFINITY if self.given.fixed[i] == NORMAL else -INFINITY
        if not self.given.known[i] & LABELLED_NORMAL:
            return evidence[<int> IS_NORMAL]
        # Labels rule out every fault, but say nothing of the rhythm.
        other = max(evidence[<int> IS_FAULT], evidence[<int> IS_FAST_RUN], evidence[<int> IS_LOST])
        return max(evidence[<int> IS_NORMAL], other - evidence[<int> IS_IRREGULAR])

    cdef inline double kind_score(self, Py_ssize_t i, int kind) noexcept nogil:
        # How far that kind of interval is behind the likeliest.
        cdef const float* evidence = self.given.evidence + i * OUTPUTS
        cdef bint is_known_fault = self.given.known[i] & NOT_NORMAL or self.given.fixed[i] != FREE
        if is_known_fault and (kind == IS_FAULT or kind == IS_FAST_RUN):
            return 0
        return KIND_WEIGHT * (<double> evidence[kind] - max(
            evidence[<int> IS_FAULT], evidence[<int> IS_IRREGULAR], evidence[<int> IS_FAST_RUN],
            evidence[<int> IS_LOST]))

    cdef inline double count_score(self, Py_ssize_t i, int count) noexcept nogil:
        # The same, for a count of the true beats in it.
        cdef const float* evidence = self.given.evidence + i * OUTPUTS
        return REPEATED_WEIGHT * (<double> evidence[count] - max(
            evidence[<int> HOLDS_NONE], evidence[<int> HOLDS_ONE], evidence[<int> HOLDS_TWO],
            evidence[<int> HOLDS_MORE]))

    cdef inline double ending_score(self, Py_ssize_t i, bint trusted) noexcept nogil:
        # The same, for trusting or distrusting the beat that ends interval i.
        cdef const float* evidence = self.given.evidence + i * OUTPUTS
        if self.given.known[i] & (SINUS_END | PREMATURE_END | FALSE_END):
            return 0
        cdef float other = evidence[<int> ENDS_PREMATURE]
        if not self.given.known[i] & TRUE_END:
            other = max(other, evidence[<int> ENDS_FALSE])
        cdef double lead = <double> evidence[<int> ENDS_SINUS] - other
        return REPEATED_WEIGHT * min(lead if trusted else -lead, 0)


cdef inline bint _names(const Fault* fault, int class_code) noexcept nogil:
    # Whether the user has given that class to one of its intervals.
    return fault.named & (1 << class_code) != 0


cdef inline double _miscount(const Fault* fault, int beats) noexcept nogil:
    # The cost of that count: by the network, and by how badly the step's span fits it.
    cdef double cost = 0, misfit, tolerance
    if beats > fault.count:
        cost = (beats - fault.count) * fault.more
    elif beats < fault.count:
        cost = (fault.count - beats) * fault.fewer
    if not fault.premature:
        cost -= DETECTOR_FAULT * fault.inputs
    if isnan(fault.ratio):
        return cost
    misfit = square(fault.ratio - clamp(fault.ratio, beats - RESET * fault.premature, beats))
    cost += misfit / (2 * beats * square(BEAT_SPREAD))
    if misfit and not isnan(fault.variability) and not fault.premature:
        # Changes add up from beat to beat, so a longer span is less sure.
        tolerance = beats * (beats + 1) / 2. * square(POOR_FIT_FROM * fault.variability)
        cost += POOR_FIT * misfit / (misfit + tolerance)
    return cost


cdef inline void _offer(Step* before, double score, int inputs, int beats, int class_code,
                        int rhythm) noexcept nogil:
    # Extends the accounts that end at `before` by a step, and keeps the result if it is the best.
    cdef Step* after = before + inputs * RHYTHMS + rhythm
    cdef double total
    cdef int previous
    for previous in range(RHYTHMS):
        total = before[previous].score + score - (RHYTHM_CHANGE if previous != rhythm else 0)
        if total > after.score:
            after[0] = Step(total, inputs, beats, class_code, rhythm, previous)


cdef inline double _probability(double log_odds) noexcept nogil:
    # The C library's exp differs between systems in its last bit. This is good to 1e-7.
    cdef double halvings = clamp(log_odds, -40, 40) * 1.4426950408889634  # over log 2
    cdef double whole = rint(halvings), x = (whole - halvings) * 0.6931471805599453
    cdef double series = 1 + x * (1 + x * (1 / 2. + x * (1 / 6. + x * (
        1 / 24. + x * (1 / 120. + x * (1 / 720.))))))
    return 0 if log_odds < -40 else 1 / (1 + ldexp(series, -<int> whole))
