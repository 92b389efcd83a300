"""Plain NumPy reference implementations of the compiled kernels, for checking them.

They are slow, validate nothing, and follow the kernels, so their signatures may change.
"""

from unspike.reference.beats.bridge import bridge
from unspike.reference.beats.jitter import noise_and_steps, without_jitter
from unspike.reference.beats.live_beats import live_classes
from unspike.reference.beats.network import beat_evidence, beat_features
from unspike.reference.beats.repairs import final_classes, recorded_lengths, repair
from unspike.reference.beats.search import BeatSearch
from unspike.reference.fourier.filters import (
    biweight_fit,
    fourier_cleaner,
    fourier_filter,
    interpolate,
    repeated_median,
    smooth_periodogram,
)
from unspike.reference.metrics.imputation import impute
from unspike.reference.metrics.measurer import span_metrics
from unspike.reference.series.chunks import clean_chunk
from unspike.reference.series.cuts import chunk_edges
from unspike.reference.series.dead import dead_kinds
from unspike.reference.series.description import describe
from unspike.reference.series.guarantees import Context
from unspike.reference.series.judge import Judge
from unspike.reference.series.live_samples import live_window
from unspike.reference.series.local_ar import LocalModel
from unspike.reference.series.periods import find_periods, season_of
from unspike.reference.series.ragged import ragged_stretches
from unspike.reference.series.repair import repair as repair_series
from unspike.reference.series.sequential import (
    exponential_smoothing,
    interpolate_ar,
    kalman_predictions,
    levinson_durbin,
    minimax_predictions,
    running_mean,
    running_median,
    time_bounds,
    window_statistics,
)
from unspike.reference.signals.detector import detect_beats
from unspike.reference.signals.resampling import average_down, quantise
from unspike.reference.signals.waves import Peaks, Waves, dead_runs
from unspike.reference.text.dates import date_fields, days_since_1970, shape_of
from unspike.reference.text.files import (
    join_cells,
    read_number,
    split_cells,
    walk_fit,
    write_number,
)
from unspike.reference.toolbox.filters import smoothness_priors, zero_phase
from unspike.reference.toolbox.forecasting import best_autoregression, smooth_trend
from unspike.reference.toolbox.interpolation import fill_gaps, wrapping_circle
from unspike.reference.toolbox.random_walk import walk_deviance, walk_innovations
from unspike.reference.toolbox.regression import (
    nested_squares,
    regress,
    siegel_slope,
    theil_sen_slope,
)
from unspike.reference.toolbox.trajectory import low_rank_series

__all__ = [
    "BeatSearch",
    "Context",
    "Judge",
    "LocalModel",
    "Peaks",
    "Waves",
    "average_down",
    "beat_evidence",
    "beat_features",
    "best_autoregression",
    "biweight_fit",
    "bridge",
    "chunk_edges",
    "clean_chunk",
    "date_fields",
    "days_since_1970",
    "dead_kinds",
    "dead_runs",
    "describe",
    "detect_beats",
    "exponential_smoothing",
    "fill_gaps",
    "final_classes",
    "find_periods",
    "fourier_cleaner",
    "fourier_filter",
    "impute",
    "interpolate",
    "interpolate_ar",
    "join_cells",
    "kalman_predictions",
    "levinson_durbin",
    "live_classes",
    "live_window",
    "low_rank_series",
    "minimax_predictions",
    "nested_squares",
    "noise_and_steps",
    "quantise",
    "ragged_stretches",
    "read_number",
    "recorded_lengths",
    "regress",
    "repair",
    "repair_series",
    "repeated_median",
    "running_mean",
    "running_median",
    "season_of",
    "shape_of",
    "siegel_slope",
    "smooth_periodogram",
    "smooth_trend",
    "smoothness_priors",
    "span_metrics",
    "split_cells",
    "theil_sen_slope",
    "time_bounds",
    "walk_deviance",
    "walk_fit",
    "walk_innovations",
    "window_statistics",
    "without_jitter",
    "wrapping_circle",
    "write_number",
    "zero_phase",
]
