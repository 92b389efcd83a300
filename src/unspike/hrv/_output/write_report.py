"""`report`: the command's HTML page, from Python."""

import os
import warnings
from pathlib import Path

import numpy as np

from unspike._core.errors import ArgumentError, ReadError
from unspike.hrv._correction.result import Correction
from unspike.hrv._detection.channel import Channel
from unspike.hrv._metrics.measure import metrics as measure
from unspike.hrv._metrics.result import Metrics
from unspike.hrv._output.analysis import Analysis, Options, printable
from unspike.hrv._output.report import render
from unspike.hrv._readers.read import opened
from unspike.hrv._recording import Recording
from unspike.io._write import Outputs

_SAME_END = 1e-3  # s


def report(
    correction: Correction, path: str | os.PathLike[str], metrics: Metrics | None = None
) -> Path:
    """Write the HTML report that ``unspike hrv`` writes: one file, which needs no network.

    Parameters
    ----------
    correction : Correction
        The result of `correct`. If its beats were found in a signal file, that file is read again
        so that the report can show the signal.
    path : str or path-like
        The file to write. One that exists is replaced, unless it is the recording itself.
    metrics : Metrics, optional
        The result of `metrics` for this correction, with your own periods and settings. By default,
        they are computed with the default settings.

    Returns
    -------
    pathlib.Path
        The file that was written.

    Examples
    --------
    >>> rr = unspike.study.tachogram(600, premature=0.01, seed=0).intervals
    >>> unspike.hrv.report(unspike.hrv.correct(rr), "report.html").name
    'report.html'
    """
    if not isinstance(correction, Correction):
        raise TypeError(
            f"correction must be the result of unspike.hrv.correct, not {type(correction).__name__}"
        )
    if not isinstance(metrics, Metrics | None):
        raise TypeError(
            f"metrics must be the result of unspike.hrv.metrics, not {type(metrics).__name__}"
        )
    if metrics is not None and abs(metrics.stop - correction.times[-1]) > _SAME_END:
        raise ArgumentError(
            "metrics", "are of another recording", "pass unspike.hrv.metrics(correction)"
        )
    origin = correction.original._origin
    target = Path(path)
    outputs = Outputs(*([origin.path] if origin else []))
    outputs.check(target)
    analysis = Analysis(
        printable(origin.path.name if origin else target.stem),
        correction._of_original(),
        measure(correction) if metrics is None else metrics,
        Options(read=origin.options if origin else {}),
        None,
        _signal_of(correction.original),
    )
    with outputs:
        outputs.write_bytes(target, render(analysis, analysis.document()))
    return target


def _signal_of(recording: Recording) -> Channel | None:
    """A recording does not keep its signal, which can take gigabytes."""
    if (origin := recording._origin) is None or not origin.is_signal:
        return None
    try:
        again = opened(origin.path, **origin.options)
        if np.array_equal(again.recording.times, recording.times):
            return again.channel
    except (OSError, ReadError):
        pass
    warnings.warn(
        f"The report does not show the signal, because {origin.path} has moved or changed.",
        stacklevel=3,
    )
    return None
