"""A case for every public function that processes data. A test fails if one has none."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, partial

import numpy as np
import peers
import scipy
from peers import each

import unspike
from unspike import fourier, predict, smooth, ssa, study

SHORT, LONG, ROWS = 300, 100_000, (1000, 200)


@dataclass
class Case:
    """The public function `name` with those `options`, of which the field `read` is read.

    `peers` are other public ways to the result. If they are exact, `edge` is the number of samples
    at each end on which they may differ. `call` stands in for the function.
    """

    name: str
    options: dict = field(default_factory=dict)
    peers: tuple[Callable, ...] = ()
    edge: int | None = None
    read: str | None = "values"
    gaps: bool = False
    long: int = LONG
    rows: tuple[int, int] = ROWS
    call: Callable | None = None

    @property
    def title(self):
        shown = ", ".join(f"{name}={value!r}" for name, value in self.options.items())
        return f"{self.name}({shown})" + f".{self.read}" * (self.read not in ("values", None))

    def shapes(self):
        has_rows = not self.call or "axis" in self.options
        return {"short": (SHORT,), "long": (self.long,)} | ({"rows": self.rows} if has_rows else {})

    def ours(self, y):
        if self.call:
            result = self.call(y, **self.options)
        else:
            module, _, name = self.name.rpartition(".")
            function = getattr(getattr(unspike, module) if module else unspike, name)
            result = function(y, axis=-1, **self.options)
        return getattr(result, self.read) if self.read else result


@cache
def _times(n):
    return (1000 * np.random.default_rng(0).integers(1, 120, n).cumsum()).astype("M8[ms]")


def _median_in_time(y, **options):
    return unspike.outliers.running_median(y, times=_times(len(y)), **options)


def _channels(y):
    return np.array([y + np.sin(np.arange(len(y)) / 9), y[::-1] - y, np.roll(y, 99) ** 2])


MINIMAX, KALMAN = predict.Predictor([0.75, -0.5]), predict.KalmanPredictor([0.75, -0.5])
SLOW = {"long": 20_000, "rows": (20, 200)}
FOURIER = {"long": 1999, "rows": (50, 199)}
WAVELET = {"level": 3, "threshold": 4, "noise": 1}
CASES = [
    Case("clean"),
    *(Case(name, read=None, **FOURIER) for name in ("repeated_median_filter", "biweight_filter")),
    *(Case(name, **FOURIER) for name in ("repeated_median_cleaner", "biweight_cleaner")),
    Case("forecast", {"steps": 24}, call=unspike.forecast),
    Case("outliers.running_median", {"window": 21}, (peers.median,), 10),
    Case(
        "outliers.running_median",
        {"window": 21, "center": False},
        (lambda y: peers.bottleneck.move_median(y, 21, 1),),
        0,
    ),
    Case(
        "outliers.running_median",
        {"window": "1h", "center": False},
        (lambda y: peers.median_in_time(y, _times(len(y))),),
        0,
        call=_median_in_time,
    ),
    Case("outliers.running_mad", {"window": 21}, (peers.mad,), read=None),
    Case("outliers.running_mad", {"window": 21, "center": False}, (peers.mad,), read=None),
    Case("outliers.hampel", {"window": 21}, (peers.hampel,)),
    Case("outliers.hampel", {"window": 21}, (peers.hampel,), read="score"),
    Case("outliers.global_threshold", {"threshold": 4}, (peers.global_threshold,), 9),
    Case("outliers.autoregressive"),
    Case("smooth.running_mean", {"window": 21}, (peers.mean,), 10),
    Case("smooth.running_mean", {"window": 21}, (lambda y: y - peers.mean(y),), 10, "residual"),
    Case("smooth.running_mean", read="sigma"),
    Case("smooth.exponential", {"alpha": 0.2}, (peers.exponential,), 0),
    Case("smooth.exponential", {}, (each(peers.fitted_exponential),), rows=(100, 200)),
    Case(
        "smooth.identify_variances",
        peers=(peers.fitted_exponential,),
        read="process",
        call=smooth.identify_variances,
    ),
    Case("fill.linear", {}, (peers.linear_by_numpy, peers.linear_by_polars), 0, gaps=True),
    Case("fill.constant", {}, (peers.constant,), 0, gaps=True),
    Case("fill.cubic", {}, (each(peers.spline),), 0, gaps=True),
    Case("fill.autoregressive", {"order": 2}, (each(peers.kalman_fill),), gaps=True, **SLOW),
    Case("fill.low_rank", {"rank": 4}, gaps=True, **SLOW),
    Case("denoise.moving_average", {"window": 21}, (peers.mean,), 10),
    Case("denoise.moving_average"),
    Case("denoise.butterworth", {"cutoff": 0.2}, (peers.butterworth,), 50),
    Case("denoise.butterworth"),
    Case("denoise.dct", {"threshold": 3, "noise": 1}, (peers.dct,), 0),
    Case("denoise.dct"),
    Case("denoise.wavelet", WAVELET, (peers.wavelet,), 0),
    Case("denoise.wavelet"),
    Case("denoise.ssa", {"window": 50, "rank": 4}, (each(peers.ssa),), 0),
    Case("denoise.emd", {"drop": 1}, (each(peers.without_first_mode),), **SLOW),
    Case("denoise.dictionary", **SLOW),
    Case("denoise.matching_pursuit", **SLOW),
    Case("denoise.basis_pursuit", **SLOW),
    Case(
        "denoise.ica",
        {"keep": 2},
        (lambda y: peers.fast_ica(_channels(y)),),
        call=lambda y, keep: unspike.denoise.ica(_channels(y), axis=1, keep=keep),
    ),
    Case("detrend.polynomial", {"degree": 1}, (partial(peers.without_terms, degree=1),), 0),
    Case("detrend.polynomial", {"degree": 3}, (partial(peers.without_terms, degree=3),), 0),
    Case(
        "detrend.polynomial",
        {"degree": 1, "robust": False},
        (peers.without_line_across_gaps,),
        0,
        gaps=True,
    ),
    Case(
        "detrend.polynomial",
        {"degree": 1, "robust": True},
        (each(peers.without_robust_line),),
        rows=(100, 200),
    ),
    Case("detrend.polynomial"),
    Case(
        "detrend.seasonal",
        {"period": 24, "harmonics": 3, "degree": 1},
        (partial(peers.without_terms, degree=1, harmonics=3),),
        0,
    ),
    Case("detrend.seasonal"),
    Case("detrend.low_pass", {"cutoff": 0.2}, (lambda y: y - peers.butterworth(y),), 50),
    Case("detrend.smoothness_priors", {}, (peers.smoothness_priors,), 0),
    Case("detrend.wavelet", {"level": 3}, (peers.without_slow_wavelets,)),
    Case(
        "detrend.ssa",
        {"window": 50, "components": (0, 1, 2, 3)},
        (lambda y: y - each(peers.ssa)(y),),
        0,
    ),
    Case("detrend.emd", {"keep": 1}, (each(peers.without_first_mode),), **SLOW),
    # SciPy's slopes take time and memory of order n squared.
    Case(
        "detrend.slope",
        {},
        (each(lambda y: scipy.stats.siegelslopes(y)[0]),),
        read="slope",
        long=5000,
    ),
    Case(
        "detrend.slope",
        {"method": "theil_sen"},
        (each(lambda y: scipy.stats.theilslopes(y)[0]),),
        read="slope",
        long=5000,
    ),
    Case(
        "ssa.SSA",
        {"window": 50, "rank": 4},
        (peers.ssa,),
        0,
        None,
        call=lambda y, **options: ssa.SSA(y, **options).reconstruct(range(4)),
    ),
    Case("ssa.exponential", call=ssa.exponential),
    Case(
        "fourier.smoothed_periodogram",
        {"window": "bartlett", "width": 30},
        (peers.lag_window_spectrum,),
        read="power",
        call=fourier.smoothed_periodogram,
    ),
    Case("fourier.robust_spectrum", read="power", long=1999, call=fourier.robust_spectrum),
    Case("fourier.robust_coefficients", read=None, long=1999, call=fourier.robust_coefficients),
    Case("predict.fit", read=None, call=predict.fit),
    Case(
        "predict.Predictor",
        {"axis": -1},
        (peers.clipped_prediction,),
        read=None,
        call=MINIMAX.predict,
    ),
    Case("predict.KalmanPredictor", {"axis": -1}, read=None, call=KALMAN.predict),
    Case(
        "sklearn.Cleaner",
        read=None,
        call=lambda y: unspike.sklearn.Cleaner().fit_transform(y[:, None]),
    ),
    Case("study.contaminate", {"share": 0.1, "seed": 0}, call=study.contaminate),
]

# These take beats, files or live values, and each is timed in a file of its own.
ELSEWHERE = {
    "hrv.read": "test_job.py",
    "hrv.correct": "test_job.py",
    "hrv.metrics": "test_metrics.py",
    "hrv.features": "test_metrics.py",
    "hrv.detect": "test_signals.py",
    "hrv.report": "test_job.py",
    "hrv.cohort": "test_job.py",
    "hrv.Stream": "test_streams.py",
    "unspike.Stream": "test_streams.py",
}
# Formulas, simulations, and studies whose time is that of the method that they are given.
NO_DATA = {
    *("show_config", "smooth.optimal_alpha", "smooth.running_mean_gain", "predict.threshold_for"),
    *("predict.AR1Performance", "study.autoregression", "study.tachogram", "study.breakdown_point"),
    *("study.complexity_fit", "study.contamination_curve", "study.sensitivity_curve"),
}
