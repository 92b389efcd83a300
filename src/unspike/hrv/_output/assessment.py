"""Whether a recording's metrics can be used as they are, for the report and a cohort's index."""

from unspike.hrv._detection.rhythm import SINUS_ASSUMED
from unspike.hrv._output.analysis import Analysis

_GOOD_COVERAGE = 0.8  # of the time; HRV studies commonly reject a recording with less
_WIDEST = 0.5  # of RMSSD; nine in ten labelled windows have a narrower uncertainty interval


def concerns(analysis: Analysis) -> list[str]:
    """Sentences that say why someone should look at the recording. None means that it is usable."""
    metrics, correction = analysis.metrics, analysis.correction
    found = []
    if "rmssd" not in metrics:
        found.append(f"RMSSD could not be measured: {metrics.absent['rmssd']}.")
        reasons = dict.fromkeys(segment.reason for segment in correction.unusable)
        found += [f"Beats were left uncorrected because {reason}." for reason in reasons]
    else:
        low, high = metrics.bounds.get("rmssd", (0, 0))
        if metrics.coverage < _GOOD_COVERAGE:
            found.append(f"Normal beats cover only {metrics.coverage:.0%} of the time.")
        if high - low > _WIDEST * metrics["rmssd"]:
            found.append(f"RMSSD could be anywhere from {low:.1f} to {high:.1f} ms.")
    found += [note for note in correction.original.notes if note.endswith(SINUS_ASSUMED)]
    # An already corrected list has a note that says only that.
    return [*found, *(correction.notes if correction.original.kinds is None else ())]
