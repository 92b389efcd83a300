"""A paragraph for a paper's methods section, written from the settings and the counts."""

from collections.abc import Iterator
from typing import Any

from unspike import __version__
from unspike._core.summary import counted
from unspike.hrv._correction.counts import corrected_beats
from unspike.hrv._output.analysis import Analysis
from unspike.hrv._recording import KINDS, REPAIRED, clock


def methods_paragraph(analysis: Analysis) -> str:
    quality = analysis.quality()
    sentences = [*_source(analysis, quality), *_correction(analysis, quality), *_metrics(analysis)]
    return " ".join(sentences)


def _source(analysis: Analysis, quality: dict[str, Any]) -> Iterator[str]:
    channel = analysis.channel
    is_optical = analysis.correction.settings.get("sensor") == "optical"
    yield f"Heart-rate variability was analysed with unspike {__version__}."
    if analysis.correction.original.quality is not None:
        signal = "pulse wave" if is_optical else "ECG"
        rate = f", sampled at {channel.rate:.4g} Hz," if channel else ""
        yield f"Beats were detected in the {signal}{rate} and timed by alignment to a template."
    intervals = counted(quality["intervals"], "pulse interval" if is_optical else "RR interval")
    gaps = f", with {counted(quality['gaps'], 'gap')}" if quality["gaps"] else ""
    yield f"The recording held {intervals} over {clock(quality['duration_s'])} (h:mm:ss){gaps}."


def _correction(analysis: Analysis, quality: dict[str, Any]) -> Iterator[str]:
    settings, counts = analysis.correction.settings, analysis.counts
    if analysis.correction.original.kinds is not None:
        yield "The intervals had been classified and corrected in an earlier run."
    else:
        evidence = " and the beats' labels" if settings.get("labels") else ""
        yield (
            "Artifacts and ectopic beats were identified by unspike's neural-network classifier, "
            f"from the intervals{evidence}, with physiological limits of "
            f"{settings['min_interval']:g} to {settings['max_interval']:g} ms."
        )
    if overridden := sum(last - first + 1 for first, last, _ in settings.get("overrides", ())):
        yield f"The class of {counted(overridden, 'interval')} was set manually."
    if corrected := sum(counts["beats"][kind] for kind in REPAIRED):
        yield (
            f"Correction was applied to {counted(corrected, 'beat')} "
            f"({corrected_beats(counts['beats'])}), by autoregressive interpolation that preserves "
            "the total time."
        )
    else:
        yield "No beats were corrected."
    if left := sum(counts["intervals"][kind] for kind in KINDS[1:] if kind not in REPAIRED):
        yield f"The analysis excluded {counted(left, 'uncorrected interval')}."
    yield (
        f"In all, {quality['flagged_share']:.2%} of the intervals were flagged, and "
        f"normal-to-normal (NN) intervals covered {analysis.metrics.coverage:.1%} of the time."
    )


def _metrics(analysis: Analysis) -> Iterator[str]:
    metrics = analysis.metrics
    settings = metrics.settings
    if not metrics.values:
        yield "That was too little for HRV metrics of the whole recording."
        return
    if settings.get("preset"):
        yield "The metrics follow the definitions of Kubios HRV."
    if analysis.correction.original.timing_error is not None:
        yield "Timing noise was estimated from the waveform, and removed where it mattered."
    elif settings.get("sensor") == "optical":
        yield "The optical sensor's timing noise was estimated from the intervals, and removed."
    if settings["detrend"]:
        yield f"The trend was removed by smoothness priors (λ = {settings['smoothness']:g})."
    yield "Time-domain and Poincaré metrics used NN intervals only."
    if "hf_welch" in metrics:
        lf, hf = ("{:g}\u2013{:g} Hz".format(*settings["bands"][band]) for band in ("lf", "hf"))
        yield (
            f"Power in the LF ({lf}) and HF ({hf}) bands was estimated by Welch's method, after "
            f"resampling at {settings['resample_rate']:g} Hz, with Hann windows of up to "
            f"{settings['segment']:g} s and 50% overlap."
        )
    boxes = [
        "{}\u2013{} beats ({})".format(*settings[sizes], symbol)
        for name, sizes, symbol in (
            ("dfa_alpha1", "dfa_short", "\u03b11"),
            ("dfa_alpha2", "dfa_long", "\u03b12"),
        )
        if name in metrics
    ]
    if boxes:
        yield f"Detrended fluctuation analysis used boxes of {' and '.join(boxes)}."
    if any(low < high for low, high in metrics.bounds.values()):
        yield (
            "Lost and corrected intervals were filled by multiple imputation, which also gave 95% "
            "uncertainty intervals."
        )
