from libc.stdint cimport uint8_t

cpdef enum:
    LEVEL_WINDOW = 15  # intervals: a few breaths, and so a level that follows a change in seconds
    STEP_WINDOW = 48   # steps: enough for a steady quantile, even where half of them are faulty


cdef struct Ranked:  # a sliding window
    int count        # values in it
    float values[STEP_WINDOW + 1]  # in rising order


cdef struct Describer:  # what the features need to know
    double shortest, longest  # ms, the physiological limits
    bint optical              # whether the sensor is
    Ranked intervals          # the latest, in ms
    Ranked pairs              # the means of the latest pairs of intervals, in ms
    Ranked steps              # the sizes of the latest contrasts between neighbours


cdef void describe(Describer* describer, const double* intervals, const uint8_t* after_gap,
                   Py_ssize_t i, Py_ssize_t n, float* row) noexcept nogil
