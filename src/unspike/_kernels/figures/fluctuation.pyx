"""The fluctuations of detrended fluctuation analysis (Peng et al. 1995, doi:10.1063/1.166141).

A box's fluctuation is the squared distance of its running sum from that sum's least-squares line.
The cost is one pass over a span for each size of box.
"""

from libc.stdint cimport int32_t

from unspike._kernels.base.workspace cimport Job

cdef enum:
    TOGETHER = 4  # boxes; each sum waits on its last term, and several hide that delay

cdef enum:  # the columns of `spans`
    FIRST        # interval
    STOP
    FIRST_RUN    # the run of intervals, between long losses, that it begins in
    IS_SINGLE    # whether its first row stands for all


cdef struct Queue:  # of boxes that wait to be measured
    const double* boxes[TOGETHER]  # each one's first value, in ms
    double* totals[TOGETHER]       # where its fluctuation is to be added, in ms^2
    int count


def mean_squares(Job job, const double[:, ::1] values, const int32_t[::1] varied,
                 const Py_ssize_t[::1] run_stops, const Py_ssize_t[:, ::1] spans,
                 Py_ssize_t smallest, double[:, :, ::1] out):
    """For each span, box size and row of `values`: the mean fluctuation of an interval.

    Boxes tile each run from its start. `varied` counts the intervals so far in which the rows
    differ, so most boxes are measured once. `out` must hold zeros.
    """
    cdef Py_ssize_t rows = values.shape[0], sizes = out.shape[1]
    cdef Py_ssize_t task, size, run, first, stop, row, covered
    cdef const Py_ssize_t* span
    cdef double shared  # the fluctuation of the boxes that are the same in every row
    cdef double* totals
    cdef Queue queue
    queue.count = 0
    with nogil:
        while (task := job.claim()) >= 0:
            span = &spans[task // sizes, 0]
            size = smallest + task % sizes
            totals = &out[task // sizes, task % sizes, 0]
            first = span[<int> FIRST]
            run = span[<int> FIRST_RUN]
            shared = covered = 0
            while first < span[<int> STOP]:
                stop = min(run_stops[run], span[<int> STOP])
                while first + size <= stop:
                    if span[<int> IS_SINGLE] or varied[first + size] == varied[first]:
                        _add(&queue, &values[0, first], &shared, size)
                    else:
                        for row in range(rows):
                            _add(&queue, &values[row, first], totals + row, size)
                    first += size
                    covered += size
                first = stop
                run += 1
            _measure(&queue, size)
            for row in range(rows):
                totals[row] = (totals[row] + shared) / max(covered, 1)


cdef inline void _add(Queue* queue, const double* box, double* total,
                      Py_ssize_t size) noexcept nogil:
    queue.boxes[queue.count] = box
    queue.totals[queue.count] = total
    queue.count += 1
    if queue.count == TOGETHER:
        _measure(queue, size)


cdef void _measure(Queue* queue, Py_ssize_t size) noexcept nogil:
    # Empties the queue. Taking a box's first value from all of them only tilts the running sum, and
    # keeps its squares small. Summing that sum twice more gives its moment about the centre.
    cdef double[TOGETHER] origin, profile, total, squares, twice_summed
    cdef double centre = (size + 1) / 2.0
    cdef double level_weight = 1.0 / size
    cdef double slope_weight = 12 / (size * (size * size - 1.0))
    cdef double moment, about_level
    cdef Py_ssize_t i
    cdef int k
    if not queue.count:
        return
    for k in range(TOGETHER):
        if k >= queue.count:
            queue.boxes[k] = queue.boxes[0]
        origin[k] = queue.boxes[k][0]
        profile[k] = total[k] = squares[k] = twice_summed[k] = 0
    for i in range(1, size):
        for k in range(TOGETHER):
            profile[k] += queue.boxes[k][i] - origin[k]
            total[k] += profile[k]
            twice_summed[k] += total[k]
            squares[k] += profile[k] * profile[k]
    for k in range(queue.count):
        moment = centre * total[k] - twice_summed[k]
        about_level = squares[k] - level_weight * total[k] * total[k]
        queue.totals[k][0] += max(about_level - slope_weight * moment * moment, 0)
    queue.count = 0
