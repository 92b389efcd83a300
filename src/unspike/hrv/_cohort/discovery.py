"""Finds the recordings under the given paths, and accounts for everything else there."""

import contextlib
import os
import re
from collections import Counter, deque
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from unspike.hrv._cohort.folders import is_recording_folder, is_stored
from unspike.hrv._output.analysis import printable
from unspike.hrv._output.files import RECEIPT
from unspike.hrv._readers.companions import E4_FILES, companions
from unspike.hrv._readers.devices.beat_list import BEATS_TITLE
from unspike.hrv._readers.devices.corrected_list import CORRECTED_TITLE
from unspike.hrv._readers.devices.registry import device_beats
from unspike.hrv._readers.devices.wfdb_record import listed_files
from unspike.hrv._readers.headings import Heading, mentions_beats
from unspike.hrv._readers.request import Request
from unspike.io._open import open_source

_DOCUMENTS = {".md", ".pdf", ".png", ".jpg", ".html", ".json", ".py", ".xws", ".docx"}
# How each kind of table and JSON file that unspike writes begins.
_RESULT = re.compile(
    rb"file,status,error,format,|index,time_s,interval_ms,kind,|(file,)?kind,name,start_s,"
    rb'|\{\s*"format_version": \d+,\s*"(unspike|fingerprint)"'
)
_BEATS_IN_JSON = re.compile(rb'"(DeviceLog|suunto/sml|R-R)"|\A\W{0,8}\[\s*([\d.]+\s*,\s*){8}')
_JSON_KEY = re.compile(rb'"([^"\n]{1,40})"\s*:\s*([\[{]?)')
# What a BIDS dataset keeps beside its physiological recordings.
_BIDS_OTHER = re.compile(
    r"\.(nii(\.gz)?|bval|bvec)$|^participants\.tsv$|^(README|CHANGES|LICENSE)$"
    r"|^(sub|task)-\w.*_(events|channels|electrodes|scans|sessions|stim)\.tsv(\.gz)?$"
)
_INDEX_TITLE = b"<title>HRV cohort</title>"
_FEWEST_OBJECTS = 8
_HEAD = 2**16
_NAMED_IN_A_NOTE = 5
_OWN = "result(s) of unspike"


@dataclass
class Discovery:
    """A path that cannot be read counts as a recording, so that it gets a row with its error."""

    recordings: set[Path] = field(default_factory=set)
    passed_over: dict[str, list[str]] = field(default_factory=dict)

    def skip(self, path: Path, what: str) -> None:
        self.passed_over.setdefault(what, []).append(printable(str(path)))

    def notes(self) -> list[str]:
        notes = []
        for what, paths in self.passed_over.items():
            names = ", ".join(repr(Path(path).name) for path in paths[:_NAMED_IN_A_NOTE])
            more = ", ..." if len(paths) > _NAMED_IN_A_NOTE else ""
            notes.append(f"Skipped {len(paths):,} {what}: {names}{more}.")
        return notes


def discover(paths: Iterable[str | os.PathLike[str]], output: Path) -> Discovery:
    found = Discovery()
    folders = deque[Path]()
    seen = set()
    for given in sorted({Path(os.path.abspath(path)) for path in paths}):
        if os.path.isdir(given):
            folders.append(given)
        elif output in Path(os.path.realpath(given)).parents and _is_result(given):
            found.skip(given, _OWN)
        else:
            found.recordings.add(given)
    given_folders = set(folders)
    while folders:
        folder = folders.popleft()
        if (real := os.path.realpath(folder)) in seen:
            if folder.is_symlink():
                found.skip(folder, "link(s) to a folder that is already included")
            continue
        seen.add(real)
        if folder.name.startswith(".") and folder not in given_folders:
            found.skip(folder, "hidden folder(s)")
            continue
        try:
            entries = sorted(folder.iterdir())
        except OSError:
            found.recordings.add(folder)
            continue
        spare = _spare_wfdb_files(entries)
        parts = {own for path in entries for own in _parts_of(path)}
        for path in entries:
            if os.path.isdir(path):
                # Links wait, so that a folder is known by its own name if it can be.
                (folders.append if path.is_symlink() else folders.appendleft)(path)
            elif path in spare:
                found.skip(path, "WFDB header(s) or signal(s)")
            elif path in parts or _BIDS_OTHER.search(path.name):
                found.skip(path, "file(s) that go with a recording")
            elif what := _other_than_a_recording(path):
                found.skip(path, what)
            else:
                found.recordings.add(path)
    return found


def _spare_wfdb_files(entries: list[Path]) -> set[Path]:
    """A record counts once: by its annotations if it has any, and otherwise by its header."""
    listed = {path: listed_files(path) for path in entries if path.suffix.lower() == ".hea"}
    stems = {header.stem for header in listed}
    spare = {own for files in listed.values() for own in files}
    spare |= {path for path in entries if path.suffix.lower() == ".dat" and path.stem in stems}
    others = (path for path in entries if path not in spare and path not in listed)
    annotated = {path.stem for path in others if path.stem in stems and _marks_beats(path)}
    return spare | {path for path, files in listed.items() if not files or path.stem in annotated}


def _parts_of(path: Path) -> list[Path]:
    return (
        companions(path)
        if path.suffix.lower() in (".vhdr", ".set", ".fif") or path.name in E4_FILES
        else []
    )


def _marks_beats(path: Path) -> bool:
    """Annotations of sleep stages, say, do not."""
    with contextlib.suppress(OSError, ValueError):
        if path.is_file() and (source := open_source(path)).kind == "wfdb":
            return device_beats(source, Request()) is not None
    return False


def _other_than_a_recording(path: Path) -> str | None:
    suffix = path.suffix.lower()
    if path.name.startswith((".", "~$")):
        return "hidden file(s)"
    if not os.path.exists(path):
        return None
    if not os.path.isfile(path):
        return "pipe(s) or device(s)"
    if _is_result(path):
        return _OWN
    if suffix in _DOCUMENTS and not (suffix == ".json" and _may_hold_beats(path)):
        return "document(s) or picture(s)"
    return None


def _may_hold_beats(path: Path) -> bool:
    head = _head(path)
    if head is None or _BEATS_IN_JSON.search(head):
        return True
    # One "duration" is a setting. A list of them, or one in each of many objects, is data.
    keys = Counter(_JSON_KEY.findall(head))
    return any(
        (is_list or count >= _FEWEST_OBJECTS) and _speaks_of_beats(key.decode(errors="ignore"))
        for (key, is_list), count in keys.items()
    )


def _speaks_of_beats(key: str) -> bool:
    return mentions_beats(key) or Heading.of(key).names_intervals


def _is_result(path: Path) -> bool:
    """By its content. A corrected list that was taken away from its fellows is a recording."""
    if is_stored(path.name) and is_recording_folder(path.parent):
        return True
    head, (stem, _, ending) = _head(path) or b"", path.name.rpartition("_")
    if ending == "report.html" or head.startswith((CORRECTED_TITLE.encode(), BEATS_TITLE.encode())):
        return path.with_name(f"{stem}_{RECEIPT}").exists()
    return _RESULT.match(head) is not None or _INDEX_TITLE in head


def _head(path: Path) -> bytes | None:
    with contextlib.suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(_HEAD)
    return None
