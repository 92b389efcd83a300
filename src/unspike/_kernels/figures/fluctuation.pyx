"""The boxes of detrended fluctuation analysis."""

from libc.stdint cimport int32_t

from unspike._kernels.base.workspace cimport Job

cdef enum:
    TOGETHER = 4  # boxes; each sum waits on its last term, and several hide that delay


cdef struct Queue:
    const double* boxes[TOGETHER]
    double* totals[TOGETHER]
    int count


def mean_squares(Job job, const double[:, ::1] values, const int32_t[::1] varied,
                 const Py_ssize_t[::1] run_stops, const Py_ssize_t[:, ::1] spans,
                 Py_ssize_t smallest, double[:, :, ::1] out):
    """For each span, box size and row: the running sum's mean squared distance from its box's line.

    A span is a first interval, a stop, the number of the run that it begins in, and whether its
    first row stands for all. Boxes tile each run from its start. `varied` counts the intervals so
    far in which the rows differ, so most boxes are measured once. `out` must hold zeros.
    """
    cdef Py_ssize_t rows = values.shape[0], task, span, size, run, first, stop, row, count
    cdef double shared
    cdef double* totals
    cdef Queue queue
    with nogil:
        task = job.claim()
        while task >= 0:
            span, size = task // out.shape[1], smallest + task % out.shape[1]
            totals, shared = &out[span, size - smallest, 0], 0
            first, run, count, queue.count = spans[span, 0], spans[span, 2], 0, 0
            while first < spans[span, 1]:
                stop = min(run_stops[run], spans[span, 1])
                while first + size <= stop:
                    if spans[span, 3] or varied[first + size] == varied[first]:
                        _add(&queue, &values[0, first], &shared, size)
                    else:
                        for row in range(rows):
                            _add(&queue, &values[row, first], totals + row, size)
                    first, count = first + size, count + size
                first, run = stop, run + 1
            _measure(&queue, size)
            for row in range(rows):
                totals[row] = (totals[row] + shared) / max(count, 1)
            task = job.claim()


cdef inline void _add(Queue* queue, const double* box, double* total,
                      Py_ssize_t size) noexcept nogil:
    queue.boxes[queue.count], queue.totals[queue.count] = box, total
    queue.count += 1
    if queue.count == TOGETHER:
        _measure(queue, size)


cdef void _measure(Queue* queue, Py_ssize_t size) noexcept nogil:
    # Taking x[0] from every value only tilts the running sum, and keeps its squares small. The sum
    # of that sum's own running sum gives its moment about the centre.
    cdef double[TOGETHER] origin, profile, total, squares, twice
    cdef double moment, centre = (size + 1) / 2.0, share = 1.0 / size
    cdef double tilt = 12 / (size * (size * size - 1.0))
    cdef Py_ssize_t i
    cdef int k
    if not queue.count:
        return
    for k in range(TOGETHER):
        if k >= queue.count:
            queue.boxes[k] = queue.boxes[0]
        origin[k] = queue.boxes[k][0]
        profile[k] = total[k] = squares[k] = twice[k] = 0
    for i in range(1, size):
        for k in range(TOGETHER):
            profile[k] += queue.boxes[k][i] - origin[k]
            total[k] += profile[k]
            twice[k] += total[k]
            squares[k] += profile[k] * profile[k]
    for k in range(queue.count):
        moment = centre * total[k] - twice[k]
        queue.totals[k][0] += max(squares[k] - share * total[k] * total[k] - tilt * moment * moment,
                                  0)
    queue.count = 0
