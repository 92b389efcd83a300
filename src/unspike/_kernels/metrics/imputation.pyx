"""Multiple imputation of the intervals that artifacts and gaps hid.

A conditional mean is smoother than real beats, and would bias every spectrum. Draws are not, and
their spread gives the uncertainty intervals. docs/bounds.md describes the method. Only the beats
in which the imputations differ are stored more than once. The cost is linear.
"""

import numpy as np

cimport cython
from libc.math cimport NAN, ceil, fabs, isnan, rint, sqrt
from libc.stdint cimport int32_t, uint8_t

from unspike._kernels.base.workspace cimport Workspace, clamp, first_from, square
from unspike._kernels.beats.bridge cimport LONGEST_HISTORY, Bridge, RandomTable, Role
from unspike._kernels.beats.jitter cimport Jitter
from unspike._kernels.beats.repairs cimport is_repaired
from unspike._kernels.beats.search cimport Kind

cdef enum:
    # Many imputations steady a short recording's uncertainty. In a long one, artifacts average out.
    FEWEST_IMPUTATIONS = 6
    IMPUTED_VALUES = 400_000
    # In intervals. Beyond some three breaths the model knows only the level, and the count of the
    # beats is a guess.
    LONGEST_BRIDGE = 16
    FLANK = 4  # intervals on each side of a loss that give the level

cdef double INSTANT = 1e-6  # s; a shorter interval would give a spline two values at one time
cdef double FURTHEST = 0.5  # of its first guess: the most that a draw may move an interval
cdef double ROOM_FOR_A_BEAT = 1.5  # intervals from one beat to the next
# Timing noise is not quite white, and the rhythm not quite smooth. So the imputations
# take out different shares of its estimate, with this standard deviation.
cdef double NOISE_DOUBT = 0.35
# A pulse's delay also varies in ways that leave no mark on its shape. So the intervals may show up
# to this many times the variance that the waveform does, before the rest counts as the heart's.
cdef double UNSEEN_PULSE_NOISE = 2


cdef struct Loss:
    Py_ssize_t at     # the interval that follows it
    Py_ssize_t count  # of the intervals that would fit into it
    double opens      # s
    double span       # its length
    double level      # ms


@cython.final
cdef class Imputed(Workspace):
    """One recording at a time, ready to be measured.

    `normal(count)` gives seeded normal draws, and `uniform(skipped, count)` those from -1 to 1 that
    follow so many of them. `detrend(rows, times, joined)` gives new rows, unless it is None.
    """

    def __init__(self, normal, uniform, detrend, with_uncertainty):
        self.normal_draws = RandomTable(normal)
        self.uniform = uniform
        self.detrend = detrend
        self.with_uncertainty = with_uncertainty
        self.bridge = Bridge()
        self.jitter = Jitter()

    def load(self, const double[::1] intervals, const double[::1] times,
             const uint8_t[::1] after_gap, const uint8_t[::1] codes, const double[::1] premature,
             const double[::1] uncertain, const double[::1] timing_error, bint optical):
        """The arguments are the fields of Beats, and the last three arrays may be None. Returns
        whether any beat is imputed or uncertain."""
        cdef Beats beats = Beats(intervals.shape[0], &intervals[0], &times[0], &after_gap[0],
                                 &codes[0], NULL, NULL, NULL, optical)
        if premature is not None:
            beats.premature = &premature[0]
        if uncertain is not None:
            beats.uncertain = &uncertain[0]
        if timing_error is not None:
            beats.timing_error = &timing_error[0]
        self.kept = intervals, times, after_gap, codes, premature, uncertain, timing_error
        with nogil:
            self.impute(beats)
        return self.bridged.columns > 1

    def columns(self, bint complete):
        """A copy of one series: its times, normal and joined flags, intervals and values."""
        cdef const Series* series = &self.complete if complete else &self.bridged
        cdef Py_ssize_t i, n = series.n
        rows = np.empty((2, series.columns, n))
        for i in range(n):
            rows[0, :, i], rows[1, :, i] = series.intervals[i], series.values[i]
        for i in range(series.varied[n] * series.columns if n else 0):
            at = i % series.columns, series.varying[i // series.columns]
            rows[0][at], rows[1][at] = series.other_intervals[i], series.other_values[i]
        about = [(series.times[i], series.normal[i], series.joined[i]) for i in range(n)]
        return *np.reshape(about, (n, 3)).T, *rows

    cdef int impute(self, Beats beats) except -1 nogil:
        cdef Series* series = &self.bridged
        cdef uint8_t* roles
        cdef Py_ssize_t i, n
        cdef int count = 1
        self.beats = beats
        self.start = beats.times[0] - beats.intervals[0] / 1000
        self.stop = beats.times[beats.n - 1]
        self.complete.n = 0
        self.has_uncertain = False
        if beats.uncertain != NULL:
            for i in range(beats.n):
                self.has_uncertain |= not isnan(beats.uncertain[i])
        self.lay_out(&roles)
        n = series.n
        self.has_uncertain &= n > 0
        cdef bint hides_beats = n > 0 and (beats.codes[0] > 0 or beats.codes[beats.n - 1] > 0)
        for i in range(n):
            hides_beats |= not series.normal[i]
            if i and not series.joined[i]:
                hides_beats |= (series.times[i] - series.times[i - 1]
                                > ROOM_FOR_A_BEAT * series.intervals[i] / 1000)
        if hides_beats or has_timing_noise(&beats):
            count = <int> clamp(IMPUTED_VALUES // max(n, 1), FEWEST_IMPUTATIONS, MOST_IMPUTATIONS)
        cdef bint reclassifies = self.has_uncertain and self.with_uncertainty
        self.make_rows(series, count, count + RECLASSIFIED * reclassifies)
        self.bridge.unknowns = 0
        if hides_beats:
            self.draw(roles)
            if self.with_uncertainty:
                self.fill_long_losses()
        self.filter(series)
        self.filter(&self.complete)
        if reclassifies:
            self.reclassify()
        return 0

    cdef int make_room(self, Series* series, Py_ssize_t n) except -1 nogil:
        series.n = n
        series.times = self.room(&self.memory[series != &self.bridged][0], 5 * (n + 1))
        series.intervals = series.values = series.times + n
        series.seen = series.intervals + n
        series.elapsed = series.seen + n + 1
        series.varied = <int32_t*> (series.elapsed + n + 1)
        series.normal = <uint8_t*> (series.varied + n + 1)
        series.joined = series.normal + n
        series.varied[0] = 0
        return 0

    cdef int make_rows(self, Series* series, int imputations, int columns) except -1 nogil:
        # One for each varying beat, with its first column's interval in every column.
        cdef Py_ssize_t i, k, row, count = series.varied[series.n]
        series.imputations, series.columns = imputations, columns
        series.premature = self.room(&self.memory[series != &self.bridged][1],
                                     count * (columns + 2))
        series.varying = <Py_ssize_t*> (series.premature + count)
        series.other_intervals = series.other_values = series.premature + 2 * count
        for i in range(series.n if count else 0):
            if series.varied[i + 1] > (row := series.varied[i]):
                series.varying[row] = i
                series.premature[row] = NAN
                for k in range(columns):
                    series.other_intervals[row * columns + k] = series.intervals[i]
        return 0

    cdef int lay_out(self, uint8_t** roles) except -1 nogil:
        # The normal and repaired intervals, with first guesses across the short losses.
        cdef Beats beats = self.beats
        cdef Series* series = &self.bridged
        cdef Py_ssize_t i, k, at = 0, count = 0, added = 0, broken = 0
        cdef bint has_gap = False
        cdef double before = self.start
        cdef Py_ssize_t* kept = <Py_ssize_t*> self.room(&self.usable, 2 * beats.n)
        cdef double* guesses = <double*> (kept + beats.n)
        for i in range(beats.n):
            kept[count], guesses[count] = i, beats.intervals[i]
            broken += (beats.after_gap[i] | beats.codes[i]) > 0
            count += beats.codes[i] < Kind.UNEXPLAINED and beats.times[i] - before > INSTANT
            before = beats.times[i]
        if broken:
            _guess_premature(&beats, kept, count, guesses)

        cdef Loss* losses = <Loss*> self.grown(&self.losses, broken + beats.n - count + 1,
                                               sizeof(Loss))
        cdef Loss* loss = losses
        for k in range(1, count if broken or count < beats.n else 0):
            if kept[k] > kept[k - 1] + 1 or beats.after_gap[kept[k]]:
                loss.at, loss.opens = k, beats.times[kept[k - 1]]
                loss.span = 1000 * (beats.times[kept[k]] - loss.opens) - guesses[k]
                loss.level = _level_around(guesses, count, k)
                loss.count = <Py_ssize_t> clamp(rint(loss.span / loss.level), 0, LONGEST_BRIDGE + 1)
                loss.count = 0 if loss.count > LONGEST_BRIDGE else loss.count
                added += loss.count
                loss += 1
        loss.at = -1

        self.make_room(series, count + added)
        cdef uint8_t* role = <uint8_t*> self.grown(&self.scratch, 2 * series.n, 1)
        cdef int code, varied = 0
        cdef bint is_exact, follows
        roles[0], loss = role, losses
        for k in range(count):
            code, follows = beats.codes[kept[k]], k > 0
            if k == loss.at:
                # Only a lone dropout is known to run from one true beat to another.
                has_gap = beats.after_gap[kept[k]] or beats.after_gap[kept[k] - 1]
                is_exact = kept[k] == kept[k - 1] + 2 and not has_gap and loss.count > 2
                for i in range(loss.count):
                    series.times[at] = loss.opens + (i + 1) * (loss.span / loss.count) / 1000
                    series.intervals[at] = loss.span / loss.count if is_exact else loss.level
                    role[at] = (Role.FREE if not is_exact
                                else Role.TIED if i < loss.count - 1 else Role.CLOSING)
                    series.normal[at], series.joined[at] = False, True
                    at, varied = at + 1, varied + 1
                    series.varied[at] = varied
                follows = loss.count > 0
                loss += 1
            elif k and _keeps_its_span(code) and _keeps_its_span(beats.codes[kept[k - 1]]):
                role[at - 1] = Role.TIED
            series.times[at], series.intervals[at] = beats.times[kept[k]], guesses[k]
            role[at] = Role.CLOSING if _keeps_its_span(code) else Role.FREE if code else Role.KNOWN
            series.normal[at], series.joined[at] = code == Kind.NORMAL, follows
            at += 1
            varied += code > 0 or (self.has_uncertain and self.with_uncertainty
                                   and not isnan(beats.uncertain[kept[k]]))
            series.varied[at] = varied
        return 0

    cdef int draw(self, const uint8_t* roles) except -1 nogil:
        cdef Series* series = &self.bridged
        cdef uint8_t* history = <uint8_t*> roles + series.n
        cdef Py_ssize_t i, row, own
        cdef int k, run = 0, count = series.imputations
        cdef double guess, value
        for i in range(series.n):
            run = min(run + 1, <int> LONGEST_HISTORY) if series.joined[i] else 0
            history[i] = run
        own = self.bridge.load(series.intervals, roles, history, series.n, count)
        self.bridge.solve(self.normal_draws.first(own * count), count)
        cdef const double* moves = self.bridge.moves
        for row in range(series.varied[series.n]):
            i = series.varying[row]
            if series.normal[i]:
                continue
            guess = series.intervals[i]
            for k in range(count):
                value = guess + moves[k] if roles[i] % 2 else guess
                value -= moves[k - count] if i and roles[i - 1] == Role.TIED else 0
                series.other_intervals[row * series.columns + k] = clamp(
                    value, (1 - FURTHEST) * guess, (1 + FURTHEST) * guess)
            moves += count if roles[i] % 2 else 0
            series.intervals[i] = series.other_intervals[row * series.columns]
            own = first_from(self.beats.times, self.beats.n, series.times[i])
            if self.beats.premature != NULL and own < self.beats.n:
                if self.beats.times[own] == series.times[i]:
                    series.premature[row] = self.beats.premature[own]
        return 0

    cdef int fill_long_losses(self) except -1 nogil:
        # Each imputation takes a piece from nearby, tilted to meet the loss's two ends.
        cdef const Series* source = &self.bridged
        cdef Series* series = &self.complete
        cdef Py_ssize_t i, j, k, at = 0, n = source.n, found = 1, added = 0, donor, row
        cdef int column, count = source.imputations
        cdef double closes, wanted = 0, first, last, along
        for i in range(n):
            found += not source.joined[i]
        cdef Loss* losses = <Loss*> self.grown(&self.losses, found + 1, sizeof(Loss))
        cdef Loss* loss = losses
        for i in range(n + 1):
            if i == n or not source.joined[i]:
                closes = 0
                for column in range(count if i < n else 0):
                    closes += interval_at(source, i, column)
                closes = source.times[i] - closes / count / 1000 if i < n else self.stop
                loss.at, loss.opens = i, source.times[i - 1] if i else self.start
                loss.span = closes - loss.opens
                loss.level = _level_around(source.intervals, n, i)
                loss.count = <Py_ssize_t> clamp(rint(1000 * loss.span / loss.level), 0, 1e15)
                wanted += loss.count
                loss += loss.count > 0
        found, loss.at = loss - losses, -1
        if n < 2 or not found:
            return 0
        for k in range(found):  # a pause longer than the recording itself adds nothing but work
            losses[k].count = <Py_ssize_t> ceil(losses[k].count * min(1, n / wanted))
            added += losses[k].count

        self.make_room(series, n + added)
        loss = losses
        for i in range(n + 1):
            for j in range(loss.count if i == loss.at else 0):
                series.times[at] = loss.opens + loss.span * (j + 1) / loss.count
                series.intervals[at], series.normal[at], series.joined[at] = 0, False, True
                series.varied[at + 1] = series.varied[at] + 1
                at += 1
            if i < n:
                series.times[at], series.intervals[at] = source.times[i], source.intervals[i]
                series.normal[at] = source.normal[i]
                series.joined[at] = source.joined[i] or i == loss.at
                series.varied[at + 1] = series.varied[at] + (not source.normal[i])
                at += 1
            loss += i == loss.at
        self.make_rows(series, count, count)

        cdef double[::1] offsets
        with gil:
            offsets = self.uniform(self.bridge.unknowns * count, count * found)
        loss, row = losses, 0
        for i in range(n + 1):
            for column in range(count if i == loss.at else 0):
                donor = i + <Py_ssize_t> rint(max(2 * loss.count, LONGEST_BRIDGE * LONGEST_BRIDGE)
                                              * offsets[column * found + (loss - losses)])
                first = (interval_at(source, max(i - 1, 0), column)
                         / _mirrored(source, donor, column))
                last = (interval_at(source, min(i, n - 1), column)
                        / _mirrored(source, donor + loss.count + 1, column))
                # At either end of the recording there is only one side to meet.
                first, last = last if i == 0 else first, first if i == n else last
                for j in range(loss.count):
                    along = (j + 1.0) / (loss.count + 1)
                    series.other_intervals[(row + j) * count + column] = (
                        _mirrored(source, donor + j + 1, column)
                        * (first * (1 - along) + last * along))
            if i == loss.at:
                row += loss.count
                loss += 1
            if i < n and not source.normal[i]:
                for column in range(count):
                    series.other_intervals[row * count + column] = interval_at(source, i, column)
                series.premature[row] = source.premature[source.varied[i]]
                row += 1
        for k in range(row):
            series.intervals[series.varying[k]] = series.other_intervals[k * count]
        return 0

    cdef int filter(self, Series* series) except -1 nogil:
        # Takes out any timing noise and trend, after which the columns differ at every beat. Then
        # makes the running totals.
        cdef Py_ssize_t i, n = series.n
        cdef int k, width = series.columns
        cdef bint detrends = self.detrend is not None
        cdef double[:, ::1] rows
        cdef double* dense = NULL
        cdef double seen = 0, elapsed = 0
        if not n:
            return 0
        if has_timing_noise(&self.beats) or detrends:
            dense = self.room(&self.memory[series != &self.bridged][2],
                              n * (width * (1 + detrends) + 3))
            for i in range(n):
                dense[i] = (series.premature[series.varied[i]]
                            if series.varied[i + 1] > series.varied[i] else NAN)
                for k in range(width):
                    dense[3 * n + i * width + k] = interval_at(series, i, k)
            series.premature, series.varying = dense, <Py_ssize_t*> (dense + n)
            series.other_intervals = series.other_values = dense + 3 * n
            for i in range(n):
                series.varying[i], series.varied[i + 1] = i, i + 1
        if has_timing_noise(&self.beats):
            self.remove_timing_noise(series)
        if detrends:
            series.values, series.other_values = dense + 2 * n, dense + (3 + width) * n
            with gil:
                given = np.asarray(<double[:n, :width]> series.other_intervals)
                rows = self.detrend(given[:, :series.imputations].T.copy(),
                                    np.array(<double[:n]> series.times),
                                    np.array(<uint8_t[:n]> series.joined, bool))
            for i in range(n):
                series.values[i] = rows[0, i]
                for k in range(series.imputations):
                    series.other_values[i * width + k] = rows[k, i]
        series.seen[0] = series.elapsed[0] = 0
        for i in range(n):
            seen += series.intervals[i] * series.normal[i]
            elapsed += series.intervals[i]
            series.seen[i + 1], series.elapsed[i + 1] = seen / 1000, elapsed / 1000
        return 0

    cdef int remove_timing_noise(self, Series* series) except -1 nogil:
        cdef const Beats* beats = &self.beats
        cdef double[MOST_IMPUTATIONS] shares
        cdef double* column = series.intervals  # which is left with the first
        cdef double factor = UNSEEN_PULSE_NOISE if beats.optical else 1
        cdef Py_ssize_t i, own = 0, n = series.n
        cdef int k, width = series.columns
        _noise_shares(series.imputations, shares)
        self.jitter.load(series.joined, n)
        for i in range(n if beats.timing_error != NULL else 0):
            while own < beats.n - 1 and beats.times[own] < series.times[i]:
                own += 1
            self.jitter.most[i] = factor * square(beats.timing_error[own])
        for k in range(series.imputations - 1, -1, -1):
            for i in range(n):
                column[i] = series.other_intervals[i * width + k]
            self.jitter.remove(column, shares[k])
            for i in range(n):
                series.other_intervals[i * width + k] = column[i]
        return 0

    cdef void reclassify(self) noexcept nogil:
        # Two columns, made from the first. In one, each uncertain interval that passed gives
        # way to a line between its neighbours. In the other, each that was repaired is as recorded.
        cdef Series* series = &self.bridged
        cdef const double* x = series.intervals
        cdef Py_ssize_t row, i, at, before = 0, after = -1
        cdef double flagged, passed
        for row in range(series.varied[series.n]):
            i = series.varying[row]
            flagged = passed = x[i]
            if not series.normal[i] and not isnan(_uncertain_length(&self.beats, series, i)):
                passed = _uncertain_length(&self.beats, series, i)
            elif _passed_narrowly(&self.beats, series, i):
                if i > after:
                    before, after = i - 1, i + 1
                    while after < series.n and _passed_narrowly(&self.beats, series, after):
                        after += 1
                if before >= 0 and after < series.n:
                    flagged = (x[after] - x[before]) / (after - before) * (i - before) + x[before]
                elif before >= 0 or after < series.n:
                    flagged = x[before if before >= 0 else after]
            at = row * series.columns + series.imputations
            series.other_values[at] = series.values[i] + (flagged - x[i])
            series.other_values[at + 1] = series.values[i] + (passed - x[i])
            series.other_intervals[at], series.other_intervals[at + 1] = flagged, passed


cdef inline bint _keeps_its_span(int code) noexcept nogil:
    # A premature beat may have reset the sinus node, so its step's total says nothing.
    return is_repaired(code) and code != Kind.PREMATURE


cdef void _guess_premature(const Beats* beats, const Py_ssize_t* kept, Py_ssize_t count,
                           double* guesses) noexcept nogil:
    # On a line in time, between the nearest normal intervals.
    cdef Py_ssize_t k, before = -1, after = -1
    cdef double slope
    for k in range(count):
        if beats.codes[kept[k]] == Kind.NORMAL:
            before = k
        elif beats.codes[kept[k]] == Kind.PREMATURE:
            after = max(after, k)
            while after < count and beats.codes[kept[after]] != Kind.NORMAL:
                after += 1
            if before >= 0 and after < count:
                slope = ((guesses[after] - guesses[before])
                         / (beats.times[kept[after]] - beats.times[kept[before]]))
                guesses[k] = (slope * (beats.times[kept[k]] - beats.times[kept[before]])
                              + guesses[before])
            elif before >= 0 or after < count:
                guesses[k] = guesses[before if before >= 0 else after]


cdef double _level_around(const double* x, Py_ssize_t n, Py_ssize_t at) noexcept nogil:
    # The median of the intervals on both sides, by insertion.
    cdef double[2 * FLANK] ranked
    cdef double value
    cdef int k, j
    for k in range(2 * FLANK):
        value, j = x[min(max(at + k - FLANK, 0), n - 1)], k
        while j and ranked[j - 1] > value:
            ranked[j] = ranked[j - 1]
            j -= 1
        ranked[j] = value
    return ranked[FLANK - 1] / 2 + ranked[<int> FLANK] / 2


cdef inline double _mirrored(const Series* series, Py_ssize_t i, int column) noexcept nogil:
    # As if the series were reflected at each end, again and again.
    cdef Py_ssize_t period = 2 * series.n - 2
    i = (i if i > 0 else -i) % period
    return interval_at(series, min(i, period - i), column)


cdef void _noise_shares(int count, double* shares) noexcept nogil:
    # Evenly spread about 1, the nearest first, so that the first imputation is a typical one.
    cdef double share
    cdef int k, j
    for k in range(count):
        share = 1 + NOISE_DOUBT * sqrt(3) * (k * (2.0 / (count - 1)) - 1 if k < count - 1 else 1)
        j = k
        while j and fabs(shares[j - 1] - 1) > fabs(share - 1):
            shares[j] = shares[j - 1]
            j -= 1
        shares[j] = share


cdef double _uncertain_length(const Beats* beats, const Series* series,
                              Py_ssize_t i) noexcept nogil:
    cdef Py_ssize_t own = first_from(beats.times, beats.n, series.times[i])
    return beats.uncertain[own] if own < beats.n and beats.times[own] == series.times[i] else NAN


cdef inline bint _passed_narrowly(const Beats* beats, const Series* series,
                                  Py_ssize_t i) noexcept nogil:
    return series.normal[i] and not isnan(_uncertain_length(beats, series, i))
