"""The matrix of metrics that the kernel fills, with a column for each span of beats."""

import functools
from collections.abc import Callable, Sequence
from functools import partial
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import unspike._kernels.metrics.fluctuation as fluctuation
import unspike._kernels.metrics.measurer as measurer
import unspike._kernels.metrics.spectral as spectral
import unspike._kernels.metrics.time_domain as time_domain
from unspike._core.arrays import Floats
from unspike._core.seeded import seeded
from unspike._core.threads import run_in_threads
from unspike._kernels.metrics.family import REASONS, PythonFamily
from unspike._kernels.metrics.imputation import Imputed
from unspike.hrv._metrics.detrending import detrended
from unspike.hrv._metrics.numpy_family import Metric, NumpyFamily, Span
from unspike.hrv._metrics.registry import METRICS, NUMPY_FAMILIES
from unspike.hrv._metrics.settings import Settings
from unspike.hrv._recording import Recording, after_gap, gap_lengths

# Seconds. Over a longer gap the recorder was off, which does not make the rest of its data poor.
_PAUSE = 300
_SPECTRA = ("welch", "lomb")
_SECONDS_A_BEAT = 2e-8  # to measure it in one family, roughly
_BEATS_IN_A_TASK = 8000
_normal = seeded(lambda rng, count: rng.standard_normal(count))


class Table:
    """For spans from `starts` to `stops` seconds.

    Attributes
    ----------
    values : ndarray of shape (metrics, 3 or 1, spans)
        Each value and, with `bounds`, the low and high ends of its uncertainty interval; or NaN.
    reasons : ndarray of shape (metrics, spans)
        The code of the reason for each NaN.
    about : ndarray of shape (4, spans)
        The start, the stop, the number of normal intervals and their coverage.
    """

    def __init__(
        self,
        names: tuple[str, ...],
        ends: Floats,
        settings: Settings,
        bounds: bool = True,
        spectra: bool = True,
    ) -> None:
        """`ends` has a row of starts and one of stops."""
        count = ends.shape[1]
        self.names, self.settings, self.has_bounds = names, settings, bounds
        self.values = np.empty((len(names), 3 if bounds else 1, count))
        self.reasons = np.zeros((len(names), count), np.int32)
        self.about = np.zeros((measurer.ABOUT, count))
        self.about[:2] = ends
        self._spectra: dict[str, tuple[Floats, NDArray[np.intp], Floats]] = {}
        if spectra:
            seconds = np.minimum(ends[1] - ends[0], settings.segment)
            sizes = (settings.bands["hf"][1] * seconds).astype(np.intp) + 3
            places = sizes.cumsum()
            for method in _SPECTRA:
                self._spectra[method] = np.empty(places[-1]), places - sizes, np.zeros((count, 2))
        applying = tuple(k for k, own in enumerate(NUMPY_FAMILIES) if own.applies(settings))
        self._makers, self._places = _families(names, applying)

    def measurer(self) -> measurer.Measurer:
        """For one thread."""
        families = [make(self) for make in self._makers]
        given = self.settings.min_coverage, self.values, self.reasons, self.about
        return measurer.Measurer(families, self._places, *given)

    def imputed(self) -> Imputed:
        settings = self.settings
        smoothness = settings.smoothness
        detrend = smoothness and partial(detrended, smoothness=smoothness, settings=settings)
        return Imputed(_normal, _uniform, detrend, self.has_bounds)

    def fill(
        self, beats: Recording, codes: NDArray[np.uint8], paused: float, threads: int | None
    ) -> "Table":
        """With one recording's metrics. The recorder was off for `paused` s of the first span."""
        imputed = self.imputed()
        shape = self.values.shape
        if not imputed.load(*kernel_beats(beats, codes)):  # both ends will be the value itself
            self.values = np.empty_like(self.values[:, :1])
        others = self.about.shape[1] - 1
        measured = len(codes)
        if others:
            duration = beats.times[-1] - beats.times[0] + 1
            measured *= np.minimum(self.about[1] - self.about[0], duration).sum() / duration
        together = int(_BEATS_IN_A_TASK * others / (measured + 1)) + 1
        tasks = len(self._makers) + -(-others // together)
        run_in_threads(
            lambda job: self.measurer().run(job, imputed, paused, together),
            tasks,
            threads,
            seconds=self.seconds(measured),
            steps=tasks,
        )
        self.values = np.broadcast_to(self.values, shape)
        return self

    def seconds(self, beats: float) -> float:
        """To measure so many, roughly. The extended families take far longer than the rest."""
        return _SECONDS_A_BEAT * beats * len(self._makers) ** (1 + (len(self._makers) > 4))

    def column(self, name: str) -> Floats:
        return self.values[self.names.index(name), 0]

    def values_of(self, span: int) -> dict[str, float]:
        return self._present(span, self.values[:, 0, span].tolist())

    def bounds_of(self, span: int) -> dict[str, tuple[float, float]]:
        return self._present(span, zip(*self.values[:, 1:, span].T.tolist(), strict=True))

    def _present(self, span: int, entries: Any) -> dict[str, Any]:
        is_present = (self.reasons[:, span] == 0).tolist()
        return dict(compress(zip(self.names, entries, strict=True), is_present))

    def absent_from(self, span: int) -> dict[str, str]:
        codes = self.reasons[:, span].tolist()
        return {name: REASONS[code] for name, code in zip(self.names, codes, strict=True) if code}

    def spectra_of(self, span: int) -> dict[str, tuple[Floats, Floats]]:
        found = {}
        for method, (densities, places, shapes) in self._spectra.items():
            bins, width = shapes[span].tolist()
            if bins:
                found[method] = width * np.arange(bins), densities[places[span] :][: int(bins)]
        return found


def kernel_beats(beats: Recording, codes: NDArray[np.uint8] | None) -> tuple[Any, ...]:
    """The fields of the kernel's Beats."""
    premature, uncertain, timing_error = (
        None if own is None else np.ascontiguousarray(own, float)
        for own in (beats.recorded, beats.doubtful, beats.timing_error)
    )
    gaps = after_gap(len(beats.intervals), beats.gaps).view("u1")
    return (
        beats.intervals,
        beats.times,
        gaps,
        codes,
        premature,
        uncertain,
        timing_error,
        beats.sensor == "optical",
    )


def paused_seconds(beats: Recording) -> float:
    if not len(beats.gaps):
        return 0.0
    gaps = gap_lengths(beats) / 1000
    return float(gaps[gaps > _PAUSE].sum())


def _uniform(skipped: int, count: int) -> Floats:
    rng = np.random.default_rng(0)
    rng.standard_normal(skipped)
    return rng.uniform(-1, 1, count)


class _Maker(NamedTuple):
    names: Sequence[str]
    make: Callable[[Table], Any]


def _compiled(extended: bool) -> list[_Maker]:
    """The slowest come first, so that threads finish together."""

    def periodogram(method: str, table: Table) -> Any:
        return spectral.Periodogram(table.settings, method, table._spectra.get(method))

    usual = [
        *(_Maker(spectral.NAMES[method], partial(periodogram, method)) for method in _SPECTRA),
        _Maker(fluctuation.NAMES, lambda table: fluctuation.Fluctuation(table.settings)),
        _Maker(time_domain.NAMES, lambda table: time_domain.TimeDomain(table.settings)),
    ]
    if not extended:
        return usual
    import unspike._kernels.metrics.autoregressive as autoregressive
    import unspike._kernels.metrics.entropy as entropy
    import unspike._kernels.metrics.turbulence as turbulence

    return [
        _Maker(entropy.FINE, lambda table: entropy.Entropy(table.settings, False)),
        _Maker(entropy.COARSE, lambda table: entropy.Entropy(table.settings, True)),
        _Maker(
            spectral.NAMES["ar"],
            lambda table: autoregressive.Autoregressive(table.settings, _normal),
        ),
        *usual,
        _Maker(turbulence.NAMES, lambda table: turbulence.Turbulence(table.settings)),
    ]


def _in_numpy(family: NumpyFamily) -> _Maker:
    def make(table: Table) -> Any:
        def measure(*arrays: Any) -> Any:
            return family.measure(Span(*arrays), table.settings)

        return PythonFamily(family.metrics, family.normal_only, measure)

    return _Maker([*family.metrics], make)


@functools.lru_cache(32)
def _families(names: tuple[str, ...], applying: tuple[int, ...]) -> tuple[list[Any], list[Any]]:
    """What makes each family that is needed; and for each, its metrics' rows and traits."""
    left = {name: (row, _traits(METRICS[name])) for row, name in enumerate(names)}
    makers = [_in_numpy(NUMPY_FAMILIES[k]) for k in applying]
    makers += _compiled(any(METRICS[name].extended for name in names))
    places = [{name: left.pop(name) for name in own.names if name in left} for own in makers]
    return [*compress((own.make for own in makers), places)], [*filter(None, places)]


def _traits(metric: Metric) -> int:
    is_percentage = metric.unit in ("%", "n.u.") and not metric.signed
    return (
        measurer.SIGNED * metric.signed
        + measurer.PERCENTAGE * is_percentage
        + measurer.POWER * metric.unit.endswith("ms²")
        + measurer.LOGARITHM * metric.unit.startswith("ln ")
    )
