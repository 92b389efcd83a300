"""What each beat label means."""

import enum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from unspike._core.errors import ArgumentError


class Beat(enum.IntEnum):
    UNKNOWN = 0
    SINUS = 1
    PREMATURE = 2
    FALSE = 3
    OTHER = 4  # escape and paced beats, which are neither sinus nor early


# WFDB's codes, in which case matters, and words.
MEANINGS = {
    label: beat
    for beat, labels in {
        Beat.UNKNOWN: ("Q", "?", "U", "", "unknown"),
        Beat.SINUS: (*"NLRB", "normal", "sinus"),
        Beat.PREMATURE: (*"AaJSVrF", "premature", "ectopic"),
        Beat.FALSE: ("|", "extra", "artefact", "artifact"),
        Beat.OTHER: (*"ejnE/fP", "escape", "paced"),
    }.items()
    for label in labels
}
ATRIAL = ("A", "a", "J", "S")  # the premature beats that arise above the ventricles


def meaning(label: Any) -> Beat | None:
    """None if it is no beat label."""
    if label is None or (isinstance(label, float) and np.isnan(label)):
        return Beat.UNKNOWN
    if not isinstance(label, str):
        return None
    label = label.strip()
    return MEANINGS.get(label if len(label) == 1 else label.lower())


def as_texts(labels: Any) -> NDArray[np.str_]:
    """Labels that have been checked, with an empty one for None and NaN."""
    return np.array([label.strip() if isinstance(label, str) else "" for label in labels])


def classify(labels: NDArray[Any]) -> NDArray[np.uint8]:
    listed = labels.tolist()
    meanings = {label: meaning(label) for label in dict.fromkeys(listed)}
    for label, beat in meanings.items():
        if beat is None:
            raise ArgumentError(
                "labels",
                f"holds {label!r} at index {listed.index(label)}, which is no beat label",
                "use WFDB's beat codes, or normal, premature, extra, paced, escape or unknown",
            )
    return np.fromiter(map(meanings.__getitem__, listed), np.uint8, len(listed))
