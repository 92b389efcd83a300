"""Plain NumPy twins of the compiled kernels, for checking them.

They are slow, validate nothing, and follow the kernels, so their signatures may change.
"""

from unspike.reference.beats.bridge import bridge
from unspike.reference.beats.live_beats import live_verdicts
from unspike.reference.beats.network import beat_evidence, beat_features
from unspike.reference.beats.search import BeatSearch
from unspike.reference.figures.measures import count_matches, mean_squares, on_grid, span_moments
from unspike.reference.fourier.filters import (
    biweight_fit,
    fourier_cleaner,
    fourier_filter,
    interpolate,
    repeated_median,
    smooth_periodogram,
)
from unspike.reference.series.chunks import clean_chunk
from unspike.reference.series.dead import dead_kinds
from unspike.reference.series.judge import Judge
from unspike.reference.series.live_samples import live_window
from unspike.reference.series.local_ar import LocalModel
from unspike.reference.series.periods import find_periods, season_of
from unspike.reference.series.sequential import (
    exponential_smoothing,
    interpolate_ar,
    kalman_predictions,
    levinson_durbin,
    minimax_predictions,
    running_mean,
    running_median,
    walk_innovations,
)
from unspike.reference.signals.detector import detect_beats
from unspike.reference.signals.waves import Peaks, Waves, dead_runs
from unspike.reference.text.files import (
    join_cells,
    read_number,
    split_cells,
    walk_fit,
    write_number,
)

__all__ = [
    "BeatSearch",
    "Judge",
    "LocalModel",
    "Peaks",
    "Waves",
    "beat_evidence",
    "beat_features",
    "biweight_fit",
    "bridge",
    "clean_chunk",
    "count_matches",
    "dead_kinds",
    "dead_runs",
    "detect_beats",
    "exponential_smoothing",
    "find_periods",
    "fourier_cleaner",
    "fourier_filter",
    "interpolate",
    "interpolate_ar",
    "join_cells",
    "kalman_predictions",
    "levinson_durbin",
    "live_verdicts",
    "live_window",
    "mean_squares",
    "minimax_predictions",
    "on_grid",
    "read_number",
    "repeated_median",
    "running_mean",
    "running_median",
    "season_of",
    "smooth_periodogram",
    "span_moments",
    "split_cells",
    "walk_fit",
    "walk_innovations",
    "write_number",
]
