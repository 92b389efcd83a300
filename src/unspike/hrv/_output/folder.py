"""Puts one recording's files in a folder, beside whatever is there."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from unspike._compat.outputs import describes_same_recording
from unspike.hrv._output.analysis import Analysis
from unspike.hrv._output.files import RECEIPT, files, to_json
from unspike.io._locks import WRITING_PATIENCE, locked
from unspike.io._ownership import (
    Receipt,
    checksum,
    in_the_way,
    listed_outputs,
    path_digest,
    stale_notes,
    stems,
)
from unspike.io._source import StandardInput
from unspike.io._write import Outputs


@dataclass(eq=False, repr=False)
class Saved:
    """The `notes` tell of files that were spared, or that earlier runs left."""

    document: dict[str, Any]
    paths: list[Path]
    notes: list[str]


def save(
    analysis: Analysis, source: os.PathLike[str], folder: Path, inputs: Iterable[Path]
) -> Saved:
    """The files take the name of `source`, or the first like it under which nothing is lost."""
    document = analysis.document()
    contents = files(analysis, document)
    # A pipe has no path, so its beats stand for it.
    beats = analysis.correction.original.intervals
    piped = isinstance(source, StandardInput)
    document["source"] = checksum([beats.tobytes()]) if piped else path_digest(source)
    folder.mkdir(parents=True, exist_ok=True)
    spared = None
    with locked(folder, WRITING_PATIENCE):
        for stem in stems(Path(source).stem):
            paths = {ending: folder / f"{stem}_{ending}" for ending in contents}
            receipt = paths.pop(RECEIPT)
            obstacle = in_the_way(receipt, paths.values(), partial(_is_same_input, document))
            if obstacle is None:
                break
            spared = spared or obstacle
        checksums = {path.name: checksum([contents[ending]]) for ending, path in paths.items()}
        document |= (listed := listed_outputs(receipt, checksums))
        with Outputs(Path(source), *inputs) as outputs:
            for ending, target in paths.items():
                outputs.write_bytes(target, contents[ending])
            outputs.write_text(receipt, to_json(document))
    written = [folder / f"{stem}_{ending}" for ending in contents]
    notes = stale_notes(listed)
    if spared:
        notes.append(
            f"{spared} is not a result for this input, or has been edited, so the results have "
            f"another name, as in {written[0].name}"
        )
    return Saved(document, written, notes)


def _is_same_input(document: dict[str, Any], earlier: Receipt) -> bool:
    if "source" in earlier:
        return earlier["source"] == document["source"]
    return describes_same_recording(earlier, document)
