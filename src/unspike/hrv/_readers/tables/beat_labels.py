"""A table's column of beat labels."""

import numpy as np
from numpy.typing import NDArray

from unspike._core.arrays import Flags
from unspike.hrv._labels import Beat, meaning
from unspike.hrv._readers.headings import Heading
from unspike.io._table import Table

_LONGEST_LABEL = 12


def labels_in(table: Table, headings: list[Heading]) -> NDArray[np.str_] | None:
    """The column that is headed as labels, or has no heading, and is nearly all beat labels."""
    for column, heading in enumerate(headings):
        if heading.names_labels or (not heading.words and table[column].kind == "text"):
            texts, which = table[column].cells.categories(_LONGEST_LABEL)
            known = np.array([meaning(text) is not None for text in texts])[which]
            present = ~table[column].missing
            if present.any() and known[present].mean() > 0.8:
                return np.array(texts)[which]
    return None


def beat_rows(labels: NDArray[np.str_]) -> Flags:
    """Other marks stand for rhythms, noise and events. So does none, where every beat has one."""
    texts, which = np.unique(labels, return_inverse=True)
    meanings = [*map(meaning, texts.tolist())]
    all_marked = Beat.SINUS in meanings or np.mean(labels == "") < 0.5
    return np.array([beat is not None for beat in meanings])[which] & ~(all_marked & (labels == ""))
