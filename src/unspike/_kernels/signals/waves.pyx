"""An ECG or a pulse wave at the detector's working rate, and the fit of a template to it.

A windowed sinc resamples it (Smith and Gossett, ICASSP 1984). The energy is that of Pan and
Tompkins (1985, doi:10.1109/TBME.1985.325532). The cost is linear in the samples.
"""

cimport cython
from libc.math cimport fabsf, floor
from libc.string cimport memset

from unspike._kernels.base.workspace cimport PAD, Workspace, clamp

cdef enum:
    TAPS = 7   # of the vector filter
    LAGS = 16  # at which a template is tried at once

cdef double HEIGHT = 6  # of a usual beat, over the root of its energy


@cython.final
cdef class Waves(Workspace):
    """`phases` has a row of the resampling filter for each fraction of a sample, from 0 to 1."""

    def __init__(self, Py_ssize_t capacity, phases, sharp_taps, envelope_taps):
        cdef Py_ssize_t size = capacity + 2 * EDGE + SHARP_TAPS + PAD
        self.phases = phases
        self.sharp_taps = sharp_taps
        self.envelope_taps = envelope_taps
        self.smooth = self.doubles(size) + EDGE
        self.sharp = self.doubles(size) + EDGE
        self.squares = self.doubles(size) + EDGE
        self.energy = self.doubles(size) + EDGE

    cdef void load(self, const double* samples, Py_ssize_t count, double first, double step,
                   Py_ssize_t n) noexcept nogil:
        # Place i is at first + i * step among the samples. The first and last samples go on.
        cdef Py_ssize_t i, k, start, width = self.phases.shape[1]
        cdef const double* taps
        cdef double position, whole
        self.n = n
        for i in range(-EDGE, n + EDGE):
            position = first + i * step
            whole = <Py_ssize_t> position if position >= 0 else floor(position)
            taps = &self.phases[<int> ((position - whole) * (self.phases.shape[0] - 1) + 0.5), 0]
            start = <Py_ssize_t> whole + 1 - width // 2
            if 0 <= start <= count - width:
                self.smooth[i] = self.vector.dot(taps, samples + start, width)
                continue
            self.smooth[i] = 0
            for k in range(width):
                self.smooth[i] += taps[k] * samples[min(max(start + k, 0), count - 1)]
        self.filter(self.smooth, &self.sharp_taps[0], SHARP_TAPS, self.sharp)
        for i in range(-EDGE, n + EDGE):
            self.squares[i] = self.sharp[i] * self.sharp[i]
        self.filter(self.squares, &self.envelope_taps[0], ENVELOPE_TAPS, self.energy)

    cdef void filter(self, const double* x, const double* taps, int count,
                     double* out) noexcept nogil:
        # The last tap is 0, and the rest are centred. Within half of them of the edges, it gives 0.
        cdef int part, half = count // 2 - 1
        cdef Py_ssize_t length = self.n + 2 * (EDGE - half)
        memset(out - EDGE, 0, (self.n + 2 * EDGE) * sizeof(double))
        for part in range(count // TAPS):
            self.vector.add_filtered(x - EDGE + TAPS * part, taps + TAPS * part, length,
                                     out - EDGE + half)
        memset(out - EDGE + half + length, 0, (half + PAD) * sizeof(double))

    cdef Fit fit(self, const double* template, Py_ssize_t near, int reach) noexcept nogil:
        # Within `reach`, up to 6, of `near`. A parabola through the best three lags refines it.
        cdef double products[LAGS]
        cdef const double* window = self.sharp + near - HALF_CORE - reach - 1
        cdef int lag, part, best = 1
        cdef double bend, slope, fraction
        memset(products, 0, sizeof(products))
        for part in range(CORE // TAPS):
            self.vector.add_filtered(window + TAPS * part, template + TAPS * part, 2 * reach + 3,
                                     products)
        for lag in range(2, 2 * reach + 2):
            if products[lag] > products[best]:
                best = lag
        slope = (products[best + 1] - products[best - 1]) / 2
        bend = 2 * products[best] - products[best + 1] - products[best - 1]
        fraction = clamp(slope / bend, -0.5, 0.5) if bend > 0 else 0
        return Fit(near - reach - 1 + best + fraction, products[best] + slope * fraction / 2,
                   self.vector.dot(window + best, window + best, CORE))


cdef void cut_out(const double* wave, double start, int length, double* out) noexcept nogil:
    # The wave from a place between two samples, by Lagrange's cubic.
    cdef double whole = floor(start), t = start - whole
    cdef const double* x = wave + <Py_ssize_t> whole
    cdef double before = -t * (t - 1) * (t - 2) / 6, own = (t + 1) * (t - 1) * (t - 2) / 2
    cdef double following = -(t + 1) * t * (t - 2) / 2, last = (t + 1) * t * (t - 1) / 6
    cdef int k
    for k in range(length):
        out[k] = before * x[k - 1] + own * x[k] + following * x[k + 1] + last * x[k + 2]


cdef void remove_baseline(double* whole) noexcept nogil:
    # It is the line that has the means of the two halves.
    cdef double first = 0, second = 0
    cdef int k, half = WHOLE // 2
    for k in range(half):
        first += whole[k]
        second += whole[half + k]
    cdef double slope = (second - first) / (half * half)
    cdef double start = first / half - slope * (half - 1) / 2
    for k in range(WHOLE):
        whole[k] -= start + slope * k


cdef void outline(const double* whole, double size, float* row) noexcept nogil:
    # A beat's waveform at half the rate, from -2 to 2. `size` is its slope, with a polarity.
    cdef double scale = 1 / (HEIGHT * size) if size else 0
    cdef int k
    for k in range(WHOLE // 2):
        row[k] = scale * (whole[2 * k] + whole[2 * k + 1])
    for k in range(WHOLE // 2):
        row[k] /= <float> 1 + fabsf(row[k]) / <float> 2


def dead_runs(const double[::1] samples, Py_ssize_t shortest):
    """The start and stop of each run of one value that is at least that long, which is over 1."""
    cdef Py_ssize_t start, stop, i = 0, n = samples.shape[0], stride = shortest // 2
    found = []
    while i + stride < n:  # such a run holds two samples that are a stride apart
        if samples[i] != samples[i + stride]:
            i += stride
            continue
        start, stop = i, i + 1
        while start > 0 and samples[start - 1] == samples[i]:
            start -= 1
        while stop < n and samples[stop] == samples[i]:
            stop += 1
        if stop - start >= shortest:
            found.append((start, stop))
        i = stop
    return found
