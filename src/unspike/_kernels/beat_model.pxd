"""The laws of docs/beat-model.md, and what a path learns from the intervals that it accounts for.

Every fitted number is a field of `Parameters`, and has its meaning in parameters.tsv. Variances
are relative: of an error divided by the expected interval. Only + - * / and square roots are used,
which round alike on every processor.
"""

from libc.math cimport fabs, sqrt

from unspike._kernels.base cimport clamp, square

cdef enum:
    LAGS = 6
    RUN = 3        # premature beats in a row, beyond which they are a run of fast beats
    FEATURES = 7   # the steps between lags, the distance to the level, and the last slowing

cdef enum:  # rhythms
    CALM, DEEP, IRREGULAR, RHYTHMS

cdef enum:  # what a detected beat is. From EARLY on it is not trusted, and a step stays open.
    SINUS, LOST, CHAOTIC, EARLY, SHIFTED, SPURIOUS


cdef struct SinusLaw:
    double entry, start, first_noise, first_weight
    double momentum, pull, rebound, learning, forgetting, level_rate, fastest_fall
    double noise_floor, noise_rate, noise_clip, burst_share, burst_rate, wild_rate
    double skew, tilt_up, tilt_down
    double tail_share, tail_noise, tail_wild, tail_floor, tail_skew
    double noise_limit, zigzag_limit, zigzag_onset, ectopy_limit, fault_odds
    double slow_limits, slow_tail, sawtooth, slow_sawtooth, largest_slowing, largest_speeding


cdef struct Parameters:
    SinusLaw sinus[2]
    double long_step_rate, clear_jump, clear_knee
    double tick_share, swing_rate, learning_clip, learning_damping, span_growth
    double repair_doubt, gap_doubt, lost_doubt, entry_doubt, unsettled
    double premature_rate, premature_slow, premature_recent, premature_cycle
    double fault_weight, slow_rate, recent_rate, familiar, habit_rate
    double couplet_rate, couplet_gain, triplet_rate, run_stay, run_steady, run_spread, run_slow
    double run_widest, run_pause, run_pause_spread
    double coupling, coupling_spread, coupling_habit, habit_spread, early_floor, early_noise
    double early_steps
    double full_pause, pause_jitter, pause, pause_up, pause_down, pause_habit, pause_spread
    double missed_rate, missed_again, extra_rate, shifted_rate
    double missed_gain, extra_gain, shifted_gain, early_shifts, bout_gain, fault_ceiling
    double shift_floor, shift_steps, shift_reach, shift_anywhere, shift_habit, shift_spread
    double extra_margin
    double lost_rate, lost_gain, lost_stay, lost_lasting, lost_repairable
    double lost_multiples, lost_spread
    double irregular_entry, irregular_start, irregular_level_rate, irregular_spread_rate
    double irregular_floor, irregular_scale, irregular_skew, irregular_pull, irregular_odds
    double direction_rate, direction_weight, breathing_weight, direction_limit


cdef struct Course:
    # Where the sinus rhythm stands: its last intervals, newest first, and the next one expected.
    double lag[LAGS]
    double weight[FEATURES]
    double level, expected


cdef struct Path:
    # All that one account of the intervals so far needs in order to judge the next.
    Course course
    double noise, burst, wild_up, wild_down, doubt, step, long_step, swing, seen, age
    double ectopy, recent_ectopy, couplets, coupling, coupling_noise, pause, run_noise
    double missed, extra, shifted, shift, bout, lost
    double elapsed, due, last  # in the open step: time taken, time expected, the last interval
    int rhythm, mark, beats, inputs, history, youth, since, cycle


cdef inline double student3(double squared, double variance) noexcept nogil:
    # Student's t with 3 degrees of freedom, as a share of its peak.
    return square(3 * variance / (3 * variance + squared))


cdef inline double student7(double squared, double variance) noexcept nogil:
    return square(square(7 * variance / (7 * variance + squared)))


cdef inline double heavy(double error, double up, double down) noexcept nogil:
    # The density of t(3), with one scale above zero and another below.
    cdef double peak = 0.36755259694786135
    return 2 * peak / (up + down) * student3(error * error, square(up if error > 0 else down))


cdef inline double light(double error, double up, double down) noexcept nogil:
    # The same for t(7).
    cdef double peak = 0.38499145083226743
    return 2 * peak / (up + down) * student7(error * error, square(up if error > 0 else down))


cdef inline double gate(double size, double squared_threshold) noexcept nogil:
    # From 0 for a fault too small to be told from sinus variation, through 1/2, to 1.
    cdef double power = square(size * size)
    return power / (power + square(squared_threshold)) if size > 0 else 0


cdef inline double cutoff(double x) noexcept nogil:
    return 1 / (1 + square(square(x * x)))


cdef inline void describe(const Course* course, double* features) noexcept nogil:
    cdef int k
    for k in range(LAGS - 1):
        features[k] = course.lag[k] - course.lag[k + 1]
    features[LAGS - 1] = course.level - course.lag[0]
    features[LAGS] = max(features[0], 0)


cdef inline void forecast(Course* course, const SinusLaw* law) noexcept nogil:
    cdef double features[FEATURES]
    cdef double expected = course.lag[0]
    cdef int k
    describe(course, features)
    for k in range(FEATURES):
        expected += course.weight[k] * features[k]
    course.expected = clamp(max(expected, (1 - law.fastest_fall) * course.lag[0]),
                            course.level / 2, 2 * course.level)


cdef inline void append(Course* course, const SinusLaw* law, double interval) noexcept nogil:
    cdef int k
    for k in range(LAGS - 1, 0, -1):
        course.lag[k] = course.lag[k - 1]
    course.lag[0] = interval
    course.level += law.level_rate * (interval - course.level)
    forecast(course, law)


cdef inline double usual_weight(const SinusLaw* law, int k) noexcept nogil:
    return (law.momentum if k == 0 else law.pull if k == LAGS - 1
            else -law.rebound if k == LAGS else 0)


cdef inline void restart(Course* course, double level) noexcept nogil:
    cdef int k
    for k in range(LAGS):
        course.lag[k] = level
    course.level = course.expected = level


cdef inline void renew(Path* path, const SinusLaw* law, double level) noexcept nogil:
    # A sinus rhythm of which nothing is known but its level.
    cdef int k
    restart(&path.course, level)
    for k in range(FEATURES):
        path.course.weight[k] = usual_weight(law, k)
    path.noise = path.burst = path.step = path.long_step = path.swing = square(law.first_noise)
    path.wild_up = path.wild_down = path.noise / 2
    path.seen = law.first_weight


cdef inline double innovation(const Path* path, const Parameters* p, double tick) noexcept nogil:
    # The variance of one sinus interval about its forecast.
    cdef const SinusLaw* law = &p.sinus[path.rhythm]
    return (path.noise + law.burst_share * (path.burst - path.noise) + square(law.noise_floor)
            + square(p.tick_share * tick / path.course.expected))


cdef inline double span_variance(const Path* path, const Parameters* p, double variance,
                                 int beats) noexcept nogil:
    # Of the sum of `beats` intervals, if one has this `variance`.
    if beats == 1:
        return variance + path.doubt
    cdef const double* weight = &path.course.weight[0]
    cdef double carried = 2 + weight[0] + weight[LAGS] / 2 - weight[LAGS - 1]
    return (variance * (1 + (beats - 1) * square(carried) * (1 + p.span_growth * (beats - 2)))
            + beats * beats * path.doubt)


cdef inline double sinus_density(const Path* path, const SinusLaw* law, double error,
                                 double variance, int beats, double slowness) noexcept nogil:
    cdef double height = path.course.lag[0] / path.course.level - 1
    height /= sqrt(height * height + path.swing + square(law.noise_floor))
    cdef double scale = sqrt(variance)
    cdef double tail = law.tail_noise * variance + beats * square(
        law.tail_floor * square(1 + law.slow_tail * slowness))
    cdef double up = sqrt(tail + beats * law.tail_wild * path.wild_up) * law.tail_skew
    cdef double down = sqrt(tail + beats * law.tail_wild * path.wild_down) / law.tail_skew
    cdef double usual = (1 - law.tail_share) * light(
        error, scale * law.skew * (1 + law.tilt_up * height),
        scale / law.skew * (1 + law.tilt_down * height))
    cdef double rare = law.tail_share * heavy(error, up, down)
    if error > 0:
        return usual + rare * cutoff(error / law.largest_slowing)
    return (usual + rare) * cutoff(error / law.largest_speeding)


cdef inline double plausibility(const Path* path, const SinusLaw* law, double slowness,
                                double direction) noexcept nogil:
    # A sinus rhythm is predictable, and does not zigzag: a breath takes three beats or more.
    # It varies most when it is slow, and then it is a sawtooth.
    cdef double zigzag = max(path.step - law.zigzag_onset * path.swing, 0)
    cdef double allowance = square(square(square(1 + law.slow_limits * slowness)
                                          * (1 + law.sawtooth * max(direction, 0))))
    return (1 + law.slow_sawtooth * max(slowness, 0) * max(direction, 0)) / (
        1 + (square(path.noise / square(law.noise_limit))
             + square(zigzag / square(law.zigzag_limit))) / allowance
        + square(path.recent_ectopy * path.step / square(law.ectopy_limit)))


cdef inline double familiarity(const Parameters* p, double rate) noexcept nogil:
    return rate / (rate + p.familiar)


cdef inline double fault_chance(const Path* path, const Parameters* p, double base, double gain,
                                double rate) noexcept nogil:
    return min(base + gain * (rate + p.bout_gain * path.bout), p.fault_ceiling)


cdef inline double premature_chance(const Path* path, const Parameters* p) noexcept nogil:
    cdef double odds
    if path.mark == EARLY:
        if path.inputs > 1:
            return p.triplet_rate if path.inputs == 2 else p.run_stay
        odds = p.couplet_rate + p.couplet_gain * path.couplets
    elif path.mark > EARLY:
        return 0
    else:
        odds = (p.premature_rate + p.premature_slow * path.ectopy
                + p.premature_recent * path.recent_ectopy)
        if path.since == path.cycle:
            odds += p.premature_cycle * path.recent_ectopy
        odds *= p.sinus[path.rhythm].fault_odds
    return odds / (1 + odds)


cdef inline double coupling_density(const Path* path, const Parameters* p, double ratio,
                                    double variance) noexcept nogil:
    # Of a premature beat's interval, as a ratio to the one expected.
    cdef double habit, centre, spread
    cdef double early = gate(
        1 - ratio, square(p.early_floor) + square(p.early_noise) * variance
        + square(p.early_steps) * path.long_step)
    if path.mark == EARLY and path.inputs >= RUN:
        spread = min(sqrt(path.run_noise / 2 + square(p.run_spread) + variance), p.run_widest)
        return (early + (1 - early) * p.run_slow) * heavy(ratio - path.last / path.course.expected,
                                                          spread, spread)
    if path.mark == EARLY:
        habit, centre = p.run_steady, path.last / path.course.expected
        spread = p.coupling_spread / 2
    else:
        habit, centre = p.coupling_habit * familiarity(p, path.ectopy), path.coupling
        spread = sqrt(path.coupling_noise + square(p.habit_spread))
    return early * ((1 - habit) * light(ratio - p.coupling, p.coupling_spread, p.coupling_spread)
                    + habit * heavy(ratio - centre, spread, spread))


cdef inline double pause_density(const Path* path, const Parameters* p, double ratio,
                                 double variance) noexcept nogil:
    # Of the interval after a premature beat that reset the sinus node.
    if path.inputs > RUN:
        return light(ratio - p.run_pause, p.run_pause_spread, p.run_pause_spread)
    cdef double habit = p.pause_habit * familiarity(p, path.ectopy)
    cdef double spread = sqrt(square(p.pause_spread) + variance)
    return ((1 - habit) * light(ratio - p.pause, sqrt(square(p.pause_up) + variance),
                                sqrt(square(p.pause_down) + variance))
            + habit * heavy(ratio - path.pause, spread, spread))


cdef inline double shift_density(const Path* path, const Parameters* p, double shift,
                                 double variance) noexcept nogil:
    # Of a misplaced beat's distance from where the true one was expected.
    cdef double habit = p.shift_habit * familiarity(p, path.shifted)
    cdef double least = square(p.shift_floor) + square(p.shift_steps) * path.long_step
    cdef double reach = p.shift_reach * sqrt(least)
    cdef double spread = sqrt(square(p.shift_spread * path.shift) + variance)
    return gate(shift * shift, least * least) * (
        (1 - habit) * ((1 - p.shift_anywhere) * light(shift, reach, reach) + p.shift_anywhere)
        + habit * light(fabs(shift) - path.shift, spread, spread) / 2)


cdef inline double clarity(const Path* path, const Parameters* p, double interval) noexcept nogil:
    # One moved beat leaves a jump between its two intervals, which sinus variation can imitate.
    if path.inputs != 1 or path.beats != 1:
        return 1
    cdef double clear = p.clear_jump * path.long_step / (sqrt(path.long_step) + p.clear_knee)
    return 1 - cutoff(square((interval - path.last) / (path.course.level * clear)))


cdef inline double lost_chance(const Path* path, const Parameters* p) noexcept nogil:
    if path.mark == LOST:
        return p.lost_lasting if path.history == 7 else p.lost_stay
    return min(p.lost_rate + p.lost_gain * path.lost, p.fault_ceiling)


cdef inline double lost_density(const Path* path, const Parameters* p, double ratio,
                                int max_missed) noexcept nogil:
    # Of an interval while the signal is lost: anything, and once it stays lost, whole multiples.
    cdef double anything = 1 / square(1 + ratio)
    cdef bint repairable
    if not 1.5 < ratio < 64:
        return anything
    if path.mark != LOST:
        repairable = path.rhythm != IRREGULAR and ratio < max_missed + 1.5
        return anything * (p.lost_repairable if repairable else 1)
    cdef int beats = <int> (ratio + 0.5)
    cdef double spread = p.lost_spread * beats
    return ((1 - p.lost_multiples) * anything
            + p.lost_multiples / (beats * (beats - 1)) * light(ratio - beats, spread, spread))


cdef inline void learn(Path* path, const Parameters* p, double interval, double variance,
                       double trust) noexcept nogil:
    # From a normal interval. `trust` is the share of its error that is the sinus node's own.
    cdef const SinusLaw* law = &p.sinus[path.rhythm]
    cdef Course* course = &path.course
    cdef double features[FEATURES]
    cdef double error = interval / course.expected - 1, squared = trust * error * error
    cdef double least = 1 / path.seen, limit = p.learning_clip * sqrt(variance)
    cdef double power = p.learning_damping * variance * square(course.expected), gain
    cdef int k
    describe(course, features)
    for k in range(FEATURES):
        power += square(features[k])
    gain = trust * law.learning * clamp(error, -limit, limit) * course.expected / power
    for k in range(FEATURES):
        course.weight[k] += (gain * features[k]
                             + law.forgetting * (usual_weight(law, k) - course.weight[k]))
    path.noise += max(law.noise_rate, least) * (min(squared, law.noise_clip * variance)
                                                - path.noise)
    path.burst += law.burst_rate * (squared - path.burst)
    gain = max(law.wild_rate, least)
    path.wild_up += gain * ((squared if error > 0 else 0) - path.wild_up)
    path.wild_down += gain * ((0 if error > 0 else squared) - path.wild_down)
    squared = square((interval - course.lag[0]) / course.level)
    path.long_step += trust * max(p.long_step_rate, least) * (squared - path.long_step)
    gain = trust * max(p.swing_rate, least)
    path.step += gain * (squared - path.step)
    path.swing += gain * (square(interval / course.level - 1) - path.swing)
    path.seen += trust


cdef inline void settle(Path* path, const Parameters* p, double interval, double variance,
                        double jitter) noexcept nogil:
    # Closes the open step on a sinus beat, and shares the error between its true intervals.
    cdef const SinusLaw* law = &p.sinus[path.rhythm]
    cdef Course* course = &path.course
    cdef int k, beats = path.beats + 1
    cdef double each = (path.elapsed + interval - path.due - course.expected) / beats
    cdef double total = span_variance(path, p, variance, beats) + jitter
    cdef double moved = beats * beats * path.doubt / total
    if beats == 1:
        learn(path, p, path.elapsed + interval, variance, 1 - moved)
    else:
        each *= 1 - jitter / total
    # Part of the error is in the level itself, about which there was doubt.
    for k in range(LAGS):
        course.lag[k] = max(course.lag[k] + each * (1 if k < beats - 1 else moved),
                            course.lag[k] / 2)
    course.level = max(course.level + moved * each, course.level / 2)
    append(course, law, max(course.expected + each, course.expected / 4))
    path.doubt = (1 - moved) * path.doubt + (p.repair_doubt * variance if beats > 1 else 0)


cdef inline void pass_beat(Path* path, const Parameters* p) noexcept nogil:
    # A true beat goes by unseen, and its forecast stands in for it.
    path.due += path.course.expected
    path.beats += 1
    append(&path.course, &p.sinus[path.rhythm], path.course.expected)


cdef inline void count_faults(Path* path, const Parameters* p, int mark, int missed,
                              bint late) noexcept nogil:
    # Faults come in bouts, so each is as likely as it has lately been common. A beat that is
    # shifted early may be premature, and so says less of the detector.
    cdef bint onset = mark == EARLY and path.mark != EARLY
    cdef double rate = max(p.slow_rate, 1 / (p.fault_weight + path.age))
    path.age += 1
    path.ectopy += rate * (onset - path.ectopy)
    path.recent_ectopy += p.recent_rate * (onset - path.recent_ectopy)
    path.missed += rate * ((missed > 0) - path.missed)
    path.extra += rate * ((mark == SPURIOUS) - path.extra)
    path.shifted += rate * ((mark == SHIFTED) * (1 if late else p.early_shifts) - path.shifted)
    path.lost += rate * ((mark == LOST) - path.lost)
    path.bout += p.recent_rate * ((missed > 0 or mark == SPURIOUS) - path.bout)
    if onset:
        path.cycle, path.since = path.since, 0
    path.since = min(path.since + 1, 1 << 20)
