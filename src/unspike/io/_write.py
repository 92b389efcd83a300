"""Writes files whole or not at all, and keeps users' text from becoming formulas."""

import contextlib
import csv
import io
import itertools
import os
import shutil
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from types import TracebackType
from typing import IO, Any

import numpy as np

from unspike._kernels.text.delimited import join
from unspike._kernels.text.numerals import TEXT
from unspike.io._cells import Cells, is_number
from unspike.io._ownership import file_checksum

_PARTIAL = ".unspike-partial"
_FORMULA_STARTS = tuple("=+-@\uff1d\uff0b\uff0d\uff20")


class Outputs:
    """Files that appear together, under their own names, only if the whole block succeeds."""

    def __init__(self, *inputs: Path) -> None:
        self._inputs = inputs
        self._staged: dict[Path, Path] = {}
        self._removed: dict[Path, os.stat_result] = {}

    def __enter__(self) -> "Outputs":
        return self

    def check(self, path: Path) -> None:
        """Refuse early a path that cannot be written, or that would replace an input."""
        if not path.parent.is_dir():
            raise ValueError(
                f"cannot write {path}: the folder {path.parent} does not exist; create it first"
            )
        if path.exists() and not path.is_file():
            raise ValueError(f"cannot write {path}: it is not a regular file; choose another name")
        if path.exists() and any(p.exists() and path.samefile(p) for p in self._inputs):
            raise ValueError(f"cannot write {path}: it is the input; choose another name")

    @contextlib.contextmanager
    def open(self, path: Path, binary: bool = False) -> Iterator[IO[Any]]:
        self.check(path)
        path = path.resolve()  # write through a link, not over it
        if path in self._staged:
            raise ValueError(f"two outputs are both called {path.name}; rename one")
        partial = self._staged[path] = path.with_name(f".{os.urandom(6).hex()}{_PARTIAL}")
        text: dict[str, Any] = {"encoding": "utf-8", "errors": "backslashreplace", "newline": ""}
        unnamed = _unnamed_file(path.parent)
        with open(unnamed or partial, "wb" if binary else "w", **({} if binary else text)) as file:
            if earlier := path.stat() if path.exists() else self._removed.get(path):
                _take_permissions(unnamed or partial, earlier)
            yield file
            file.flush()
            os.fsync(file.fileno())
            if unnamed:
                _give_name(unnamed, partial)

    def remove(self, path: Path) -> None:
        """At once. If the file is written again, it gets back its permissions."""
        with contextlib.suppress(FileNotFoundError):
            self._removed[path.resolve()] = path.stat()
        path.unlink(missing_ok=True)

    def write_text(self, path: Path, text: str) -> None:
        with self.open(path) as file:
            file.write(text)

    def write_bytes(self, path: Path, data: bytes) -> None:
        with self.open(path, binary=True) as file:
            file.write(data)

    def checksums(self) -> dict[str, str]:
        """Of the files written so far, by name."""
        return {path.name: file_checksum(staged) or "" for path, staged in self._staged.items()}

    def write_csv(self, path: Path, header: Sequence[Any], rows: Iterable[Sequence[Any]]) -> None:
        with self.open(path) as file:
            write_rows(file, header, rows)

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None
    ) -> None:
        try:
            if error is None:
                for path, partial in self._staged.items():
                    partial.replace(path)
        finally:
            for partial in self._staged.values():
                partial.unlink(missing_ok=True)


def write_rows(file: IO[str], header: Sequence[Any], rows: Iterable[Sequence[Any]]) -> None:
    csv.writer(file, lineterminator="\n").writerows(inert_rows(itertools.chain([header], rows)))


def inert_rows(rows: Iterable[Sequence[Any]]) -> Iterator[Iterator[Any]]:
    return (map(_inert, row) for row in rows)


def csv_bytes(header: Sequence[str], columns: Sequence[Cells]) -> bytes:
    """A whole table. Columns of the user's text must have been made `inert`."""
    text = io.StringIO()
    if header:
        write_rows(text, header, ())
    head, rows = text.getvalue().encode(errors="backslashreplace"), len(columns[0])
    return join([(c.data, c.starts, c.stops) for c in columns], rows, as_csv=True, head=head)


def run_together(parts: Sequence[Cells | str]) -> bytes:
    """Row after row, with nothing between the parts. A plain text is the same in every row."""
    rows = next(len(part) for part in parts if isinstance(part, Cells))
    each = np.zeros(rows, np.intp)
    columns = (Cells.of_texts([p]).take(each) if isinstance(p, str) else p for p in parts)
    return join([(c.data, c.starts, c.stops) for c in columns], rows, as_csv=False)


def inert(cells: Cells) -> Cells:
    """The cells, with an apostrophe before any that a spreadsheet would take for a formula."""
    firsts = [text.encode()[0] for text in (*_FORMULA_STARTS, *" \t\n\u00a0\u2003\u3000")]
    rows = np.flatnonzero(np.isin(cells.letters(), firsts))
    rows = rows[cells.take(rows).numerals()[0] == TEXT]
    if not len(rows):
        return cells
    texts = (cells.data[cells.starts[row] : cells.stops[row]].tobytes().decode() for row in rows)
    return cells.replaced(rows, Cells.of_texts([*map(_inert, texts)]))


def _unnamed_file(folder: Path) -> int | None:
    """On Linux, a file with no name until it is whole, which even a kill cannot leave behind."""
    if hasattr(os, "O_TMPFILE") and os.path.isdir("/proc/self/fd"):
        with contextlib.suppress(OSError):  # not every file system has them
            return os.open(folder, os.O_TMPFILE | os.O_WRONLY, 0o666)
    return None


def _take_permissions(file: int | Path, earlier: os.stat_result) -> None:
    """Before anything is written, so that private results are never open to others."""
    if hasattr(os, "chown"):
        for owner in (earlier.st_uid, -1):  # only root may give a file away
            with contextlib.suppress(OSError):
                os.chown(file, owner, earlier.st_gid)
                break
    with contextlib.suppress(OSError):  # not every file system has them
        os.chmod(file, earlier.st_mode & 0o777)


def _give_name(descriptor: int, path: Path) -> None:
    source = f"/proc/self/fd/{descriptor}"
    try:
        # Any directory descriptor selects linkat, which can follow the link in /proc.
        os.link(source, path, src_dir_fd=descriptor)
    except OSError:  # some sandboxes forbid that
        path.touch(0o600)
        shutil.copyfile(source, path)
        _take_permissions(path, os.fstat(descriptor))


def remove_partials(folder: Path) -> None:
    """Clear what a killed process was writing. Only for a folder that no other run is using."""
    for partial in folder.glob(f".*{_PARTIAL}"):
        partial.unlink(missing_ok=True)


def _inert(cell: Any) -> Any:
    """A spreadsheet shows text after an apostrophe as it is."""
    if isinstance(cell, str):
        cell = cell.replace("\r", " ")
        formula = cell.lstrip().startswith(_FORMULA_STARTS) or cell[:1] == "\t"
        if formula and cell != "-" and not is_number(cell):
            return "'" + cell
    return cell
