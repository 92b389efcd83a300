"""The cohort's tables, under names that take nothing from anyone."""

import csv
import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from unspike import __version__
from unspike.hrv._cohort.folders import RECORDINGS, folder_of, stored_row
from unspike.hrv._cohort.index import index_page
from unspike.hrv._metrics.registry import labels
from unspike.hrv._metrics.result import tidy_columns
from unspike.hrv._output.analysis import printable
from unspike.hrv._output.files import to_json
from unspike.hrv._recording import KINDS, REPAIRED
from unspike.io._ownership import edited, listed_outputs, read_receipt, stale_notes, stems
from unspike.io._write import Outputs

RECEIPT_VERSION = 1
_QUALITY = ("intervals", "duration_s", "flagged_share", "normal_coverage", "gaps", "gap_s")
_FIRST = (
    "file",
    "status",
    "error",
    "format",
    *_QUALITY,
    *KINDS[:-1],
    *labels(extended=False),
    "notes",
    "folder",
)


@dataclass(frozen=True)
class Tables:
    """`source` stands for the paths that were given, and `inputs` has each recording in them,
    with its fingerprint in this run."""

    folder: Path
    source: str
    inputs: Mapping[Path, str]
    endings: Sequence[str]

    def write(
        self, extended: bool, passed_over: dict[str, list[str]]
    ) -> tuple[Path, Counter[str], list[str]]:
        """Returns the main table, the number of recordings in each state, and notes on files that
        were spared or that earlier runs left."""
        spared = None
        for stem in stems("cohort"):
            table = self.folder / f"{stem}.csv"
            receipt = self.folder / f"{stem}.json"
            tidy_paths = [self.folder / f"{stem}_{ending}" for ending in self.endings]
            index = table.with_suffix(".html")
            if (obstacle := self._in_the_way(receipt, table, [*tidy_paths, index])) is None:
                break
            spared = spared or obstacle
        tidy = tidy_columns(extended)
        # Scripts may count columns, so the released ones come first.
        released = (*_FIRST, "excluded", "start_time", *tidy[tidy.index("mean_nn") :])
        columns = [*dict.fromkeys(released), *(f"{kind}_beats" for kind in REPAIRED), "concerns"]
        files = [printable(str(path)) for path in self.inputs]
        page, states = index_page(map(self._row, self.inputs), files, table)
        with Outputs() as outputs:
            rows = ([row.get(name, "") for name in columns] for row in map(self._row, self.inputs))
            outputs.write_csv(table, columns, rows)
            outputs.write_bytes(index, page)
            for path, ending in zip(tidy_paths, self.endings, strict=True):
                outputs.write_csv(path, ["file", *tidy], self._tidy_rows(ending, tidy))
            record = {"format_version": RECEIPT_VERSION, "unspike": __version__}
            listed = listed_outputs(receipt, outputs.checksums())
            record |= {"source": self.source, "passed_over": passed_over}
            outputs.write_text(receipt, to_json(record | listed))
        notes = stale_notes(listed)
        if spared:
            notes.append(
                f"{spared.name} is not a result for these recordings, or has been edited, so the "
                f"table is {table.name}."
            )
        return table, states, notes

    def _in_the_way(self, receipt: Path, table: Path, beside: list[Path]) -> Path | None:
        earlier = read_receipt(receipt)
        if earlier is None or "outputs" not in earlier:
            # Version 0.1 wrote the main table alone, and no receipt.
            others = [receipt, *beside]
            if not self._is_covered(table, _FIRST):
                others.append(table)
            return next(filter(os.path.lexists, others), None)
        if obstacle := edited(earlier, [table, *beside]):
            return obstacle
        same = earlier.get("source") == self.source or not table.exists()
        return None if same or self._is_covered(table, None) else table

    def _is_covered(self, table: Path, header: Sequence[str] | None) -> bool:
        """Whether each of its rows is about one of the present inputs."""
        folders = {f"{RECORDINGS}/{folder_of(path, self.folder).name}" for path in self.inputs}
        try:
            with table.open(encoding="utf-8", newline="") as file:
                rows = csv.DictReader(file)
                fits = header is None or rows.fieldnames == list(header)
                return fits and all(row["folder"] in folders for row in rows)
        except (OSError, ValueError, csv.Error):
            return False

    def _row(self, path: Path) -> dict[str, Any]:
        own_folder = folder_of(path, self.folder)
        return stored_row(own_folder, self.inputs[path]) | {
            "file": printable(str(path)),
            "folder": f"{RECORDINGS}/{own_folder.name}",
        }

    def _tidy_rows(self, ending: str, columns: list[str]) -> Iterator[list[Any]]:
        for path, fingerprint in self.inputs.items():
            stored = stored_row(folder_of(path, self.folder), fingerprint)
            for row in stored.get("tables", {}).get(ending, ()):
                yield [printable(str(path)), *(row.get(column, "") for column in columns)]
