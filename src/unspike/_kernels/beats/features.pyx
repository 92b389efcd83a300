"""What the beat network sees of each interval: its contrasts with its neighbours and its level.

A contrast, (a - b) / (a + b), is about half the log of a ratio. It has no unit, is bounded whatever
the input, and needs only arithmetic, which rounds alike on every processor. Interval i's features
use the intervals up to i + 1, so a stream has the same ones. They are this project's own. The
cost is linear.
"""

from libc.math cimport fabsf, sqrt
from libc.stdint cimport uint8_t
from libc.string cimport memset

import numpy as np

from unspike._kernels.base.workspace cimport CHANNELS

# Contrasts are measured against a few typical steps, about where a fault begins to stand out.
cdef float STEPS_TO_A_FAULT = 4
cdef float LEAST_STEP = 0.001  # a contrast; it keeps a paced rhythm's scale over 0
cdef float USUAL_STEP = 0.02   # a contrast; a resting adult's, as a scale that is the same for all


cdef void describe(Describer* describer, const double* intervals, const uint8_t* after_gap,
                   Py_ssize_t i, Py_ssize_t n, float* row) noexcept nogil:
    # Fills in interval i's row. Call it for i = 0, 1, 2 and so on.
    cdef float own = intervals[i], following = intervals[min(i + 1, n - 1)]
    cdef float last = intervals[max(i - 1, 0)]
    cdef float second_last = intervals[max(i - 2, 0)], third_last = intervals[max(i - 3, 0)]
    cdef float pair = (own + following) / 2
    if i == 0:
        describer.intervals.count = describer.pairs.count = describer.steps.count = 0
        _insert(&describer.intervals, own)
    if i + 1 < n or i == 0:
        _admit(describer, intervals, i, own, following)

    cdef float level = _quantile(&describer.intervals, 1, 2)
    cdef float pair_level = _quantile(&describer.pairs, 1, 2)
    # Among dense faults only the smaller steps are the rhythm's. On a coarse clock they are 0.
    cdef float small = STEPS_TO_A_FAULT * (_quantile(&describer.steps, 1, 3) + LEAST_STEP)
    cdef float large = STEPS_TO_A_FAULT * (_quantile(&describer.steps, 2, 3) + LEAST_STEP)
    cdef float usual = STEPS_TO_A_FAULT * USUAL_STEP
    cdef float step = _contrast(own, last), height = _contrast(own, level)
    cdef float bend = _contrast(own, (last + following) / 2)

    memset(row, 0, CHANNELS * sizeof(float))
    row[0] = 1  # tells an interval from the zeros beyond a recording's ends
    row[1] = 2 * height
    row[2] = _squashed(height, large)
    row[3] = _squashed(height, usual)
    row[4] = 2 * step
    row[5] = _squashed(step, small)
    row[6] = _squashed(step, large)
    row[7] = _squashed(step, usual)
    row[8] = _squashed(_contrast(own, second_last), small)
    row[9] = _squashed(_contrast(own, third_last), large)
    row[10] = _squashed(_contrast(following, own), small)
    row[11] = _squashed(_contrast(following, last), small)
    row[12] = _squashed(bend, small)
    row[13] = _squashed(bend, usual)
    # These are near 0 for a moved beat, an extra one and a missed one.
    row[14] = _squashed(_contrast(pair, last), small)
    row[15] = _squashed(_contrast(pair, level), large)
    row[16] = _squashed(_contrast(2 * pair, level), usual)
    row[17] = _squashed(_contrast(own, 2 * level), usual)
    row[18] = _squashed(_contrast(own, 3 * level), usual)
    row[19] = _squashed(_contrast(pair_level, level), usual)
    # The rhythm as a whole, and how far those quantiles can be trusted.
    row[20] = 2 * _squashed(small, usual / 2) - 1
    row[21] = 2 * _squashed(large, usual) - 1
    row[22] = 2 * _contrast(large, small)
    row[23] = 3 * _contrast(level, <float> sqrt(describer.shortest * describer.longest))
    row[24] = <float> 1 - <float> describer.steps.count / <float> STEP_WINDOW
    row[25] = after_gap[i]
    row[26] = describer.optical
    row[27] = (intervals[i] > describer.longest) - (intervals[i] < describer.shortest)


def features(const double[::1] intervals, const uint8_t[::1] after_gap, limits, bint optical):
    """Each interval's row of features."""
    cdef Describer describer
    cdef Py_ssize_t i, n = intervals.shape[0]
    cdef float[:, ::1] rows = np.empty((n, CHANNELS), np.float32)
    describer.shortest, describer.longest = limits
    describer.optical = optical
    for i in range(n):
        describe(&describer, &intervals[0], &after_gap[0], i, n, &rows[i, 0])
    return rows.base


cdef inline void _admit(Describer* describer, const double* intervals, Py_ssize_t i, float own,
                        float following) noexcept nogil:
    # Moves the three windows on, to end with the interval that follows i.
    cdef Py_ssize_t old = i - LEVEL_WINDOW
    if old + 1 >= 0:
        _remove(&describer.intervals, intervals[old + 1])
    if old >= 0:
        _remove(&describer.pairs, (<float> intervals[old] + <float> intervals[old + 1]) / <float> 2)
    old = i - STEP_WINDOW
    if old >= 0:
        _remove(&describer.steps, fabsf(_contrast(intervals[old + 1], intervals[old])))
    _insert(&describer.intervals, following)
    _insert(&describer.pairs, (own + following) / <float> 2)
    _insert(&describer.steps, fabsf(_contrast(following, own)))


cdef inline float _contrast(float a, float b) noexcept nogil:
    return (a - b) / (a + b)


cdef inline float _squashed(float value, float scale) noexcept nogil:
    # From -1 to 1, and a half where the value is the scale.
    return value / (fabsf(value) + scale)


cdef inline float _quantile(const Ranked* ranked, int parts, int out_of) noexcept nogil:
    return ranked.values[ranked.count * parts // out_of]


cdef inline void _insert(Ranked* ranked, float value) noexcept nogil:
    # Each place takes the middle one of three values. With no branch, the loop is vectorised.
    cdef int k
    cdef float* values = ranked.values
    values[ranked.count] = max(values[ranked.count - 1], value) if ranked.count else value
    for k in range(ranked.count - 1, 0, -1):
        values[k] = min(values[k], max(values[k - 1], value))
    values[0] = min(values[0], value)
    ranked.count += 1


cdef inline void _remove(Ranked* ranked, float value) noexcept nogil:
    cdef int k
    cdef float own, above
    ranked.count -= 1
    for k in range(ranked.count):
        own = ranked.values[k]
        above = ranked.values[k + 1]
        ranked.values[k] = own if own < value else above
