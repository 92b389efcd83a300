"""Sums the beat model over accounts of the intervals, by a beam search in one pass.

Each interval extends every path by every move that the model allows. Paths that agree on the last
few moves are merged, and the moves are kept as the edges of a lattice. A pass back through it gives
each interval's probability of being normal, and the account that agrees best with those.
"""

from enum import IntEnum

cimport cython
from libc.math cimport INFINITY, fabs, sqrt
from libc.stdint cimport int32_t, uint8_t, uint16_t
from libc.string cimport memset

from unspike._kernels.base cimport Job, Workspace, clamp, square
from unspike._kernels.beat_model cimport (
    CALM, CHAOTIC, DEEP, EARLY, IRREGULAR, LOST, RHYTHMS, RUN, SHIFTED, SINUS, SPURIOUS, Course,
    Parameters, Path, SinusLaw, append, clarity, count_faults, coupling_density, fault_chance, gate,
    innovation, light, lost_chance, lost_density, pass_beat, pause_density, plausibility,
    premature_chance, renew, restart, settle, shift_density, sinus_density, span_variance)
from unspike._kernels.beat_parameters cimport read_parameters

Mark = IntEnum("Mark", {"SINUS": SINUS, "LOST": LOST, "CHAOTIC": CHAOTIC, "EARLY": EARLY,
                        "SHIFTED": SHIFTED, "SPURIOUS": SPURIOUS})

LONGEST_PREMATURE_RUN = RUN

cdef double BEAM = 1e-3     # moves lighter than this share of the best are dropped
cdef double RIVAL = 0.2     # unless they are this share of the best in their own lane
cdef double ABANDON = 1e-7  # a run or a new rhythm that is this far behind cannot recover
cdef double ORDINARY = 1.2  # standard deviations; no fault begins with an interval nearer than this
cdef double NEWCOMER_DENSITY = 2  # about the most that a new rhythm, with its doubts, can give
cdef double LEAST = 1e-200  # the weight of a move that the user asks for and the model rules out
cdef double VOUCHED_FOR = 0.05  # least density between labelled beats; irregular ones have about 1
cdef double TIE_BREAK = 0.1  # of a move's own probability, in choosing between kinds of fault


@cython.final
cdef class Decoder(Workspace):
    def __init__(self, Py_ssize_t capacity, parameters, limits, max_missed, threshold):
        """An interval is flagged if its probability of being normal is below `threshold`."""
        read_parameters(&self.p, parameters)
        self.max_missed, self.threshold = max_missed, threshold
        self.shortest, self.longest = limits
        self.paths = <Path*> self.allocate(WIDTH + RHYTHMS, sizeof(Path))
        self.spare = <Path*> self.allocate(WIDTH + RHYTHMS, sizeof(Path))
        self.edges = <Edge*> self.reserve(capacity * MOVES, sizeof(Edge))
        self.first_edge = <int32_t*> self.allocate(capacity + 1, sizeof(int32_t))
        self.choices = <uint8_t*> self.allocate(capacity * WIDTH, 1)

    def run(self, Job job, const Py_ssize_t[:, ::1] chunks, const double[::1] levels,
            const double[::1] ticks, const double[::1] intervals, const uint8_t[::1] after_gap,
            const uint16_t[::1] forbidden, uint8_t[::1] marks, uint8_t[::1] missed,
            uint8_t[::1] verdicts, double[::1] probability):
        """Give each interval its last beat's mark, the beats missed in it, its verdict, and
        the probability that it is normal.

        A chunk begins near its one of `levels`. Bit v of `forbidden` rules out verdict v, and bit
        8 + m rules out mark m.
        """
        cdef Py_ssize_t task, i, begin, n, slot
        cdef const Edge* edge
        with nogil:
            task = job.claim()
            while task >= 0:
                begin, n = chunks[task, 0], chunks[task, 3] - chunks[task, 0]
                self.decode(levels[task], ticks[task], &intervals[begin], &after_gap[begin],
                            &forbidden[begin], n)
                slot = self.look_back(0, n, chunks[task, 1] - begin, chunks[task, 2] - begin,
                                      &probability[begin])
                for i in range(chunks[task, 2] - begin):
                    edge = self.edges + self.first_edge[i] + self.choices[i * WIDTH + slot]
                    slot = edge.child
                    if begin + i >= chunks[task, 1]:
                        marks[begin + i], missed[begin + i] = edge.mark, edge.missed
                        verdicts[begin + i] = edge.verdict
                job.advance(1)
                task = job.claim()

    cdef void decode(self, double level, double tick, const double* intervals,
                     const uint8_t* after_gap, const uint16_t* forbidden,
                     Py_ssize_t n) noexcept nogil:
        cdef Py_ssize_t i
        self.tick = tick
        self.begin(level)
        for i in range(min(n, WARM_UP)):
            self.advance(i, intervals[i], after_gap[i], forbidden[i])
        self.rewind(level)
        for i in range(n):
            self.advance(i, intervals[i], after_gap[i], forbidden[i])

    cdef void begin(self, double level) noexcept nogil:
        cdef Path* path = self.paths
        memset(path, 0, sizeof(Path))
        path.coupling, path.coupling_noise = self.p.coupling, square(self.p.coupling_spread)
        path.pause, path.cycle = self.p.pause, -1
        renew(path, &self.p.sinus[CALM], level)
        path.doubt = square(self.p.gap_doubt)
        self.plain, self.count, self.weights[0] = path[0], 1, 1
        self.plain.rhythm = DEEP
        renew(&self.plain, &self.p.sinus[DEEP], level)
        self.chaos_level, self.chaos_spread = level, self.p.irregular_floor
        self.direction = self.breathing = 0
        self.rewind(level)

    cdef void rewind(self, double level) noexcept nogil:
        # Back to the first interval, with each rhythm's best path and what it has learnt.
        cdef Path* path
        cdef int rhythm, k, found, leader = self.heaviest(-1)
        for rhythm in range(RHYTHMS):
            found, path = self.heaviest(rhythm), self.spare + rhythm
            if found < 0:
                self.enter(path, self.paths + leader, rhythm)
            else:
                path[0] = self.paths[found]
        self.paths, self.spare, self.count = self.spare, self.paths, RHYTHMS
        self.weights[CALM], self.weights[DEEP] = self.p.sinus[CALM].start, self.p.sinus[DEEP].start
        self.weights[IRREGULAR], self.previous, self.before = self.p.irregular_start, level, level
        for k in range(RHYTHMS + 1):
            path = self.paths + k if k < RHYTHMS else &self.plain
            restart(&path.course, level)
            path.doubt = path.history = path.youth = 0
            self.interrupt(path)

    cdef int heaviest(self, int rhythm) noexcept nogil:
        cdef int k, found = -1
        for k in range(self.count):
            if (rhythm in (-1, self.paths[k].rhythm)
                    and (found < 0 or self.weights[k] > self.weights[found])):
                found = k
        return found

    cdef void interrupt(self, Path* path) noexcept nogil:
        # No step crosses a gap in the clock.
        path.mark = CHAOTIC if path.rhythm == IRREGULAR else SINUS
        path.beats = path.inputs = 0
        path.elapsed = path.due = 0
        path.doubt = max(path.doubt, square(self.p.gap_doubt) + path.swing)

    cdef void enter(self, Path* path, const Path* source, int rhythm) noexcept nogil:
        # The rhythm changes. The history of faults carries over.
        path[0] = source[0]
        path.rhythm, path.youth = rhythm, YOUTH if rhythm == CALM else 0
        if rhythm == CALM:
            renew(path, &self.p.sinus[CALM], self.chaos_level)
            path.doubt = square(self.p.entry_doubt)
        elif rhythm == DEEP:
            path.course, path.doubt = self.plain.course, self.plain.doubt
            path.noise, path.burst = self.plain.noise, self.plain.burst
            path.wild_up, path.wild_down = self.plain.wild_up, self.plain.wild_down
            path.step, path.swing = self.plain.step, self.plain.swing
            path.long_step, path.seen = self.plain.long_step, self.plain.seen

    cdef void advance(self, Py_ssize_t i, double interval, bint after_gap,
                      int forbidden) noexcept nogil:
        cdef int k, rhythm, source, old = self.count
        cdef double weight
        if after_gap:
            self.interrupt(&self.plain)
            for k in range(old):
                self.interrupt(self.paths + k)
        self.slowness = clamp(self.chaos_level / sqrt(self.shortest * self.longest), 0.5, 2) - 1
        self.offered, self.top, self.forbidden, self.interval = 0, 0, forbidden, interval
        memset(self.best, 0, sizeof(self.best))
        for k in range(old):
            self.extend(k, k, interval)
        for rhythm in range(RHYTHMS):
            source = 0  # the paths are in order of weight
            while source < old and not _may_change(self.paths + source, rhythm):
                source += 1
            if source == old:
                continue
            weight = self.weights[source] * (self.p.irregular_entry if rhythm == IRREGULAR
                                             else self.p.sinus[rhythm].entry)
            if self.competes(weight * NEWCOMER_DENSITY / interval,
                             YOUNG if rhythm == CALM else rhythm):
                self.enter(self.paths + old + rhythm, self.paths + source, rhythm)
                self.weights[old + rhythm] = weight
                self.extend(old + rhythm, source, interval)
        if not self.offered:  # the user's verdicts contradict each other, which the caller reports
            self.forbidden = 0
            self.offer(0, 0, LOST, 0, False, 1)
        self.merge(i, interval)
        self.watch(interval)

    cdef inline double clipped(self, double interval, double level) noexcept nogil:
        return clamp(clamp(interval, level / 2, 2 * level), self.shortest, self.longest)

    cdef void watch(self, double interval) noexcept nogil:
        # Takes the interval at face value.
        cdef Parameters* p = &self.p
        cdef double level = self.plain.course.level
        cdef double taken = self.clipped(interval, level)
        settle(&self.plain, p, taken, innovation(&self.plain, p, self.tick), 0)
        level = self.chaos_level
        taken = self.clipped(interval, level)
        self.chaos_spread += p.irregular_spread_rate * (fabs(taken / level - 1) - self.chaos_spread)
        self.chaos_level += p.irregular_level_rate * (taken - level)
        cdef double rate = max(p.direction_rate, 1 / (self.plain.seen + p.direction_weight))
        self.direction += rate * ((taken < self.previous) - (taken > self.previous)
                                  - self.direction)
        self.breathing += rate * (
            (1 if (taken > level) != (self.before > level) else -1) - self.breathing)
        self.previous, self.before = taken, self.previous

    cdef inline double unit(self, const Path* path) noexcept nogil:
        # The interval that the path expects.
        if path.rhythm != IRREGULAR:
            return path.course.expected
        return self.chaos_level + self.p.irregular_pull * (self.previous - self.chaos_level)

    cdef void extend(self, int parent, int origin, double interval) noexcept nogil:
        # Offers every move from one path. Densities are of ratios, so each is divided by `unit`.
        cdef Parameters* p = &self.p
        cdef const Path* path = self.paths + parent
        cdef double weight = self.weights[parent], unit = self.unit(path), spread
        cdef double lost = lost_chance(path, p)
        if path.rhythm == IRREGULAR:
            spread = sqrt(square(p.irregular_scale * self.chaos_spread) + square(p.irregular_floor))
            self.offer(parent, origin, CHAOTIC, 0, False,
                       weight * (1 - lost) * p.irregular_odds / unit
                       * (1 - gate(self.direction + p.breathing_weight * self.breathing,
                                   square(p.direction_limit)))
                       * light(interval / unit - 1, spread * p.irregular_skew,
                               spread / p.irregular_skew))
        else:
            if self.extend_sinus(parent, origin, interval, weight * (1 - lost) / unit
                                 * plausibility(path, &p.sinus[path.rhythm], self.slowness,
                                                self.direction)):
                return
        self.offer(parent, origin, LOST, 0, False,
                   weight * lost * lost_density(path, p, interval / unit, self.max_missed) / unit)

    cdef bint extend_sinus(self, int parent, int origin, double interval,
                           double weight) noexcept nogil:
        # Returns whether the interval is so ordinary that no fault need be tried.
        cdef Parameters* p = &self.p
        cdef const Path* path = self.paths + parent
        cdef const SinusLaw* law = &p.sinus[path.rhythm]
        cdef double unit = path.course.expected, single = innovation(path, p, self.tick)
        cdef double chance = premature_chance(path, p), jitter = 0, variance, error, density
        # Where the user knows of a fault, even one that is hard to see must be tried.
        cdef bint faulty = self.forbidden & (1 << NORMAL)
        cdef bint ordinary = (path.mark == SINUS and not faulty
                              and self.shortest <= interval <= self.longest
                              and square(interval - unit) < square(ORDINARY * unit) * single)
        if self.forbidden & (256 << SINUS):  # labelled, so its time is no evidence against it
            self.offer(parent, origin, EARLY, 0, False,
                       weight * light(0, sqrt(single), sqrt(single)))
        elif chance and not ordinary and (interval < unit or path.inputs >= RUN or faulty):
            self.offer(parent, origin, EARLY, 0, False,
                       weight * chance * coupling_density(path, p, interval / unit, single))
        weight *= 1 - chance
        cdef bint named = faulty or self.forbidden & (1 << UNEXPLAINED)
        cdef double clear = 1 if named else clarity(path, p, interval)
        if path.mark == EARLY:
            chance = p.full_pause if path.inputs <= RUN else 0
            self.offer(parent, origin, SINUS, 0, True, weight * (1 - chance) * clear
                       * pause_density(path, p, interval / unit, single + path.doubt))
            if not chance:
                return False
            weight, jitter = weight * chance, square(p.pause_jitter)

        cdef double missed = fault_chance(path, p, p.missed_rate, p.missed_gain, path.missed)
        cdef double extra = fault_chance(path, p, p.extra_rate, p.extra_gain, path.extra)
        cdef double shifted = fault_chance(path, p, p.shifted_rate, p.shifted_gain, path.shifted)
        cdef double now = path.elapsed + interval, due = path.due + unit
        cdef bint room = path.inputs + 1 < LONGEST_STEP
        cdef Course ahead
        cdef int skipped, beats
        weight *= 1 - extra
        for skipped in range(self.max_missed + 1):
            # This beat is measured against the true one that comes after `skipped` others.
            beats, error = path.beats + 1 + skipped, (now - due) / unit
            chance = weight * (1 - (p.missed_again if skipped else missed))
            if error < 1 or not skipped:
                variance = span_variance(path, p, single, beats) + jitter
                if (self.shortest * beats <= now <= self.longest * beats
                        or self.forbidden & (1 << UNEXPLAINED)):
                    density = sinus_density(path, law, error, variance, beats, self.slowness)
                    if self.forbidden & (1 << MISSED):
                        density = max(density, VOUCHED_FOR)
                    self.offer(parent, origin, SINUS, skipped, False,
                               chance * (1 - shifted) * (1 if skipped else clear) * density)
                if ordinary:
                    return True
                if room and fabs(error) < 0.5:  # any further, and it is nearer another beat
                    self.offer(parent, origin, SHIFTED, skipped, False,
                               chance * shifted * shift_density(path, p, error, variance))
                if room and error < 0:
                    self.offer(parent, origin, SPURIOUS, skipped, False, chance * extra
                               * gate(-error, square(p.extra_margin) + variance))
            if error < 0 and not (faulty and not skipped):
                break
            if not skipped:
                ahead = path.course
            weight *= p.missed_again if skipped else missed
            append(&ahead, law, ahead.expected)
            due += ahead.expected
        return False

    cdef inline void offer(self, int parent, int origin, int mark, int missed, bint reset,
                           double weight) noexcept nogil:
        cdef const Path* path = self.paths + parent
        cdef Move* move
        cdef int verdict, k, lane = (YOUNG if path.youth else FAST
                                     if mark == EARLY and path.inputs >= RUN else path.rhythm)
        if self.forbidden:
            weight = max(weight, LEAST * self.weights[parent])
        if not self.competes(weight, lane):
            return
        verdict = _verdict(path.mark, mark, missed)
        if mark == LOST and self.interval > min(2, self.max_missed + 1.5) * self.unit(path):
            verdict = DROPOUT
        if self.forbidden & (1 << verdict | 256 << mark):
            return
        move = self.moves + self.offered
        if self.offered == MOVES:
            move = self.moves
            for k in range(MOVES):
                if self.moves[k].weight < move.weight:
                    move = self.moves + k
        else:
            self.offered += 1
        self.best[lane], self.top = max(self.best[lane], weight), max(self.top, weight)
        move.weight, move.parent, move.origin, move.verdict = weight, parent, origin, verdict
        move.mark, move.missed, move.reset, move.lane = mark, missed, reset, lane
        move.key = (lane if lane == YOUNG else path.rhythm) << 16 | mark << 2
        move.key |= ((path.history << 1 | (verdict != NORMAL)) & 7) << 5
        if mark >= EARLY:
            move.key |= (min(path.inputs + 1, LONGEST_STEP) << 8
                         | min(path.beats + missed + (mark != SPURIOUS), LONGEST_STEP) << 12)

    cdef inline bint competes(self, double weight, int lane) noexcept nogil:
        if weight > BEAM * self.top:
            return True
        return weight > RIVAL * self.best[lane] and (lane < RHYTHMS or weight > ABANDON * self.top)

    cdef void merge(self, Py_ssize_t i, double interval) noexcept nogil:
        # Moves with one key become one path, which has the traits of the heaviest.
        cdef int leaders[MOVES]
        cdef int group[MOVES]
        cdef int slots[MOVES]
        cdef int order[MOVES]
        cdef double totals[MOVES]
        cdef int k, g, j, groups = 0, kept = 0, seen = 0
        cdef Move* move
        cdef Edge* edge = self.edges + self.first_edge[i]
        for k in range(self.offered):
            move, group[k] = self.moves + k, -1
            if not self.competes(move.weight, move.lane):
                continue
            g = 0
            while g < groups and self.moves[leaders[g]].key != move.key:
                g += 1
            if g == groups:
                leaders[g], totals[g], groups = k, 0, groups + 1
            if move.weight > self.moves[leaders[g]].weight:
                leaders[g] = k
            group[k] = g
            totals[g] += move.weight
        for g in range(groups):
            j = g
            while j and totals[order[j - 1]] < totals[g]:
                order[j], j = order[j - 1], j - 1
            order[j], slots[g] = g, -1
        for j in range(groups):
            g = order[j]
            move = self.moves + leaders[g]
            if kept < WIDTH - (LANES - 1) or not seen & (1 << move.lane):
                seen |= 1 << move.lane
                self.follow(self.spare + kept, move, interval)
                self.weights[kept], slots[g] = totals[g] / totals[order[0]], kept
                kept += 1
        for k in range(self.offered):
            if group[k] >= 0 and slots[group[k]] >= 0:
                move = self.moves + k
                edge.share = move.weight / totals[group[k]]
                edge.parent, edge.child, edge.verdict = move.origin, slots[group[k]], move.verdict
                edge.mark, edge.missed = move.mark, move.missed
                edge += 1
        self.first_edge[i + 1] = edge - self.edges
        self.paths, self.spare, self.count = self.spare, self.paths, kept

    cdef void follow(self, Path* path, const Move* move, double interval) noexcept nogil:
        # The path after the move.
        cdef Parameters* p = &self.p
        path[0] = self.paths[move.parent]
        count_faults(path, p, move.mark, move.missed,
                     path.elapsed + interval > path.due + path.course.expected)
        if path.rhythm != IRREGULAR:
            self.follow_sinus(path, move, interval)
        path.history, path.youth = (move.key >> 5) & 7, max(path.youth - 1, 0)
        path.mark, path.last = move.mark, interval
        if move.mark >= EARLY:
            path.inputs, path.elapsed = path.inputs + 1, path.elapsed + interval
        else:
            path.beats = path.inputs = 0
            path.elapsed = path.due = 0

    cdef void follow_sinus(self, Path* path, const Move* move, double interval) noexcept nogil:
        cdef Parameters* p = &self.p
        cdef double unit = path.course.expected, single = innovation(path, p, self.tick)
        cdef double ratio = interval / unit, rate
        cdef int _
        for _ in range(move.missed):
            pass_beat(path, p)
        if path.mark == EARLY and path.inputs == 1:
            path.couplets += p.habit_rate * ((move.mark == EARLY) - path.couplets)
        if move.mark == SINUS and path.mark == EARLY:
            path.pause += p.habit_rate * (min(ratio, 2) - path.pause)
            if move.reset:
                pass_beat(path, p)
                path.doubt += p.repair_doubt * single * path.beats
            else:
                settle(path, p, interval, single, square(p.pause_jitter))
            path.doubt += square(p.unsettled)
        elif move.mark == SINUS:
            settle(path, p, interval, single, 0)
        elif move.mark == LOST:
            if path.mark == LOST and 1.5 < ratio < 3.5:  # such a multiple still shows the rate
                path.course.expected = interval / <int> (ratio + 0.5)
            pass_beat(path, p)
            path.doubt += single + square(p.lost_doubt) * min(ratio, 16)
        elif move.mark == EARLY:
            if path.mark != EARLY:
                path.coupling_noise += p.habit_rate * (square(min(ratio, 1) - path.coupling)
                                                       - path.coupling_noise)
                path.coupling += p.habit_rate * (min(ratio, 1) - path.coupling)
                path.run_noise = 0
            else:
                path.run_noise += p.habit_rate * (square((interval - path.last) / unit)
                                                  - path.run_noise)
            pass_beat(path, p)
        elif move.mark == SHIFTED:
            pass_beat(path, p)
            rate = p.habit_rate if path.shift else 1
            path.shift += rate * (fabs(path.elapsed + interval - path.due) / unit - path.shift)

    cdef int look_back(self, Py_ssize_t low, Py_ssize_t n, Py_ssize_t first, Py_ssize_t stop,
                       double* probability) noexcept nogil:
        # Fills in the probabilities from `first` to `stop`, and each path's best next edge.
        # Returns the best path to take at interval `low`.
        cdef double mass[WIDTH]
        cdef double value[WIDTH]
        cdef double earlier_mass[WIDTH]
        cdef double earlier_value[WIDTH]
        cdef double total = 0, normal, gain, through
        cdef const Edge* edges
        cdef Py_ssize_t i
        cdef int k, count, start = 0
        for k in range(self.count):
            total += self.weights[k]
        for k in range(WIDTH):
            mass[k], value[k] = self.weights[k] / total if k < self.count else 0, 0
        for i in range(n - 1, low - 1, -1):
            edges = self.edges + self.first_edge[i]
            count = self.first_edge[i + 1] - self.first_edge[i]
            normal = total = 0
            for k in range(WIDTH):
                earlier_mass[k], earlier_value[k] = 0, -INFINITY
            for k in range(count):
                through = edges[k].share * mass[edges[k].child]
                earlier_mass[edges[k].parent] += through
                total += through
                normal += through if edges[k].verdict == NORMAL else 0
            normal /= total
            for k in range(count):
                gain = (value[edges[k].child] + TIE_BREAK * edges[k].share * mass[edges[k].child]
                        + (normal - self.threshold if edges[k].verdict == NORMAL else 0))
                if gain > earlier_value[edges[k].parent]:
                    earlier_value[edges[k].parent] = gain
                    self.choices[i * WIDTH + edges[k].parent] = k
            for k in range(WIDTH):
                mass[k], value[k] = earlier_mass[k], earlier_value[k]
            if first <= i < stop:
                probability[i] = normal
        for k in range(WIDTH):
            if value[k] + TIE_BREAK * mass[k] > value[start] + TIE_BREAK * mass[start]:
                start = k
        return start


cdef inline int _verdict(int first, int last, int missed) noexcept nogil:
    cdef int mark = first if last == SINUS and first >= EARLY else last
    if mark == SINUS:
        return MISSED if missed else NORMAL
    return (UNEXPLAINED if mark == LOST else UNUSABLE if mark == CHAOTIC
            else PREMATURE if mark == EARLY else MISPLACED if mark == SHIFTED else EXTRA)


cdef inline bint _may_change(const Path* path, int rhythm) noexcept nogil:
    # After a run or a loss, the level that the path remembers may be the wrong one.
    cdef bint adrift = path.mark == LOST or path.mark == EARLY and path.inputs > RUN
    if rhythm == path.rhythm:
        return adrift and rhythm == CALM
    return adrift or path.mark < EARLY
