"""`cohort`: many recordings to one table, resumably."""

import csv
import hashlib
import inspect
import itertools
import json
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from unspike import __version__
from unspike._core.checks import integer, unused
from unspike._core.errors import ArgumentError, describe, require
from unspike.hrv._cohort.pool import outcomes
from unspike.hrv._correction.correct import correct
from unspike.hrv._figures.metrics import flat_figures, metrics, tidy_columns
from unspike.hrv._figures.names import LABELS
from unspike.hrv._figures.periods import Periods, parsed
from unspike.hrv._formats.period_table import is_named
from unspike.hrv._formats.read import read
from unspike.hrv._formats.recording import HUMAN_LIMITS, KINDS
from unspike.hrv._output.analysis import Options, analyse, printable
from unspike.hrv._output.files import ENDINGS, TIDY_ENDINGS, files, tidy_tables, to_json
from unspike.io._source import MAX_BYTES
from unspike.io._write import Outputs, remove_partials

ROW_VERSION = 1
_QUALITY = ("intervals", "duration_s", "flagged_share", "normal_coverage", "gaps", "gap_s")
_FIRST = ("file", "status", "error", "format", *_QUALITY, *KINDS[:-1], *LABELS, "notes", "folder")
_TABLE = "cohort.csv"
_ENDINGS = (*ENDINGS, *TIDY_ENDINGS)
_NOT_RECORDINGS = {".hea", ".md", ".pdf", ".png", ".jpg", ".html", ".json", ".py", ".xws", ".docx"}


@dataclass(frozen=True)
class Cohort:
    """The `table` that was written, and how many recordings were `processed` in this run,
    `skipped` as finished by an earlier one, or `failed`."""

    table: Path
    processed: int
    skipped: int
    failed: int

    def rows(self) -> Iterator[dict[str, str]]:
        """The table's rows, one at a time."""
        with self.table.open(encoding="utf-8", newline="") as file:
            yield from csv.DictReader(file)


@dataclass(frozen=True)
class _Task:
    path: Path
    options: Options
    threads: int | None
    table_only: bool
    fingerprint: str


def cohort(
    paths: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
    output: str | os.PathLike[str],
    *,
    jobs: int = 1,
    executor: Executor | None = None,
    table_only: bool = False,
    read_options: Mapping[str, Any] | None = None,
    correct_options: Mapping[str, Any] | None = None,
    metrics_options: Mapping[str, Any] | None = None,
    periods: Mapping[str, Periods] | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Cohort:
    """Read, correct and measure many recordings into ``cohort.csv``, a row each.

    A bad file becomes a row with its error, and the rest go on. Running again skips what is
    finished, unless its content, the settings or unspike's version changed.

    Parameters
    ----------
    paths
        Files, and folders to search. Hidden files, WFDB headers and signals, documents and earlier
        outputs in them are passed over.
    output
        The folder for the table, and for each recording's own files under ``recordings``. One run
        at a time may use it.
    jobs
        Worker processes, each on one thread. Above 1, call this under
        ``if __name__ == "__main__":``. With an executor, it is the number of workers to keep busy.
    executor
        Any `concurrent.futures.Executor`. Its workers must see the inputs under the same paths;
        only the caller writes.
    table_only
        Leave out the corrected intervals, changes, JSON and report of each recording.
    read_options, correct_options, metrics_options
        Keyword arguments for `read`, `correct` and `metrics`.
    periods
        Each recording's own periods, by its file's name. They add to any in `metrics_options`.
        Windows and periods go into ``cohort_by_window.csv`` and ``cohort_by_period.csv``.
    progress
        Called with the number of finished recordings and their total.

    Examples
    --------
    >>> for seed in range(3):
    ...     np.savetxt(f"subject{seed}.txt", unspike.study.tachogram(400, seed=seed).intervals)
    >>> result = unspike.hrv.cohort([f"subject{i}.txt" for i in range(3)], "out", table_only=True)
    >>> [row["status"] for row in result.rows()]
    ['ok', 'ok', 'ok']
    """
    jobs, folder = integer("jobs", jobs, 1, 100_000), Path(output).resolve()
    options = Options(
        dict(read_options or {}), dict(correct_options or {}), dict(metrics_options or {})
    )
    _check(options, table_only)
    inputs = _discover([paths] if isinstance(paths, str | os.PathLike) else paths, folder)
    for name, own in (periods or {}).items():
        parsed(own)
        if not any(is_named(path, name) for path in inputs):
            raise ArgumentError(
                "periods", f"names the file {name!r}, which is not among the recordings"
            )
    (folder / "recordings").mkdir(parents=True, exist_ok=True)
    remove_partials(folder)
    counts = {"processed": 0, "skipped": 0, "failed": 0}

    def count(outcome: str) -> None:
        counts[outcome] += 1
        if progress:
            progress(sum(counts.values()), len(inputs))

    def unfinished() -> Iterator[_Task]:
        for path in inputs:
            own = options.with_periods(path, periods or {})
            settings = json.dumps([__version__, asdict(own)], sort_keys=True, default=repr)
            task = _Task(
                path,
                own,
                None if jobs == 1 and not executor else 1,
                table_only,
                _fingerprint(path, settings),
            )
            if _is_finished(task, _home(folder, path)):
                count("skipped")
            else:
                yield task

    for task, outcome in outcomes(_process, unfinished(), min(jobs, len(inputs)), executor):
        row, texts = (_failure(outcome), {}) if isinstance(outcome, BaseException) else outcome
        _store(task, _home(folder, task.path), row, texts)
        count("processed" if row["status"] == "ok" else "failed")
    tidy = tidy_columns(bool(options.metrics.get("extended")))
    asked = options.metrics.get("window"), options.metrics.get("periods") or periods
    with Outputs() as outputs:
        # Scripts may count columns, so the released ones come first.
        columns = [
            *dict.fromkeys((*_FIRST, "excluded", "start_time", *tidy[tidy.index("mean_nn") :]))
        ]
        outputs.write_csv(
            folder / _TABLE, columns, (_row(path, folder, columns) for path in inputs)
        )
        for ending in itertools.compress(TIDY_ENDINGS, asked):
            rows = (row for path in inputs for row in _tidy_rows(path, folder, ending, tidy))
            outputs.write_csv(folder / f"cohort_{ending}", ["file", *tidy], rows)
    return Cohort(folder / _TABLE, **counts)


def _check(options: Options, table_only: bool) -> None:
    """A wrong setting would fail every recording, so it fails the call instead."""
    inspect.signature(read).bind("path", **options.read)
    limits = [
        options.correct.get(f"{end}_interval", default)
        for end, default in zip(("min", "max"), HUMAN_LIMITS, strict=True)
    ]
    unused(
        "to a cohort, as it names one recording's beats", overrides=options.correct.get("overrides")
    )
    if not isinstance(options.correct.get("labels"), bool | None):
        raise ArgumentError("labels", "must be True for a cohort, to use each file's own")
    shared: dict[str, Any] = {**options.correct, "labels": None}
    unplaced: dict[str, Any] = {**options.metrics, "periods": None}
    metrics(correct([sum(limits) / 2] * 5, unit="ms", threads=1, **shared), **unplaced)
    parsed(options.metrics.get("periods") or {})
    if not table_only:
        require("jinja2", "cli")


def _discover(paths: Iterable[str | os.PathLike[str]], output: Path) -> list[Path]:
    found = set()
    for given in (Path(os.path.abspath(path)) for path in paths):
        if not given.is_dir():
            found.add(given)
        for root, folders, names in os.walk(given):
            here = Path(root)
            # A folder of results, this run's or another's, holds no recordings.
            results = here.resolve() == output or _TABLE in names
            folders[:] = [
                name
                for name in folders
                if not name.startswith(".") and not (results and name == "recordings")
            ]
            found |= {here / name for name in names if _is_recording(here / name)}
    if output / _TABLE in {path.resolve() for path in found}:
        raise ValueError(f"cannot write {output / _TABLE}: it is an input; choose another folder")
    if not found:
        raise ValueError("no recordings were found in the given paths")
    return sorted(found)


def _is_recording(path: Path) -> bool:
    signal = path.suffix == ".dat" and path.with_suffix(".hea").exists()
    stems = (path.name.removesuffix(f"_{e}") for e in _ENDINGS if path.name.endswith(f"_{e}"))
    ours = path.name == _TABLE or any(
        path.with_name(_TABLE if stem == "cohort" else f"{stem}_metrics.json").exists()
        for stem in stems
    )
    other = path.name.startswith((".", "~$")) or path.suffix.lower() in _NOT_RECORDINGS
    return not (signal or ours or other) and (path.is_file() or not path.exists())


def _home(folder: Path, path: Path) -> Path:
    """The digest keeps apart files of one name in different folders."""
    digest = hashlib.sha256(os.fsencode(path)).hexdigest()[:12]
    return folder / "recordings" / f"{re.sub(r'[^A-Za-z0-9_]+', '_', path.stem)[:60]}-{digest}"


def _fingerprint(path: Path, settings: str) -> str:
    digest = hashlib.sha256(settings.encode())
    for part in (path, path.with_suffix(".hea")):
        try:
            if part.is_file() and part.stat().st_size <= MAX_BYTES:
                with part.open("rb") as file:
                    while piece := file.read(2**20):
                        digest.update(piece)
        except OSError:
            pass  # reading it will give the error that belongs in its row
    return digest.hexdigest()


def _is_finished(task: _Task, home: Path) -> bool:
    """Failures are tried again: the cause may have been the machine's."""
    try:
        stored = json.loads((home / "row.json").read_bytes())
        same = stored["format_version"] == ROW_VERSION and stored["fingerprint"] == task.fingerprint
        whole = task.table_only or all((home / ending).exists() for ending in ENDINGS)
        return same and whole and stored["row"]["status"] == "ok"
    except (OSError, ValueError, KeyError, TypeError):
        return False


def _process(task: _Task) -> tuple[dict[str, Any], dict[str, bytes]]:
    try:
        analysis = analyse(
            task.path, read(task.path, **task.options.read), task.options, task.threads
        )
        texts = {} if task.table_only else files(analysis, analysis.document())
    except Exception as error:  # whatever is wrong with one file, the others go on
        return _failure(error), {}
    recording = analysis.correction.original
    notes = [
        *analysis.notes,
        *sorted({f"Some figures are absent: {why}." for why in analysis.metrics.absent.values()}),
    ]
    row: dict[str, Any] = {"status": "ok", "format": recording.format, "notes": " ".join(notes)}
    row |= {"start_time": analysis.start_time or "", "tables": tidy_tables(analysis.metrics)}
    return row | analysis.quality() | flat_figures(analysis.metrics), texts


def _failure(error: BaseException) -> dict[str, Any]:
    return {"status": "error", "error": describe(error)}


def _store(task: _Task, home: Path, row: dict[str, Any], texts: dict[str, bytes]) -> None:
    """row.json goes first and comes back last, so it never vouches for stale files."""
    home.mkdir(exist_ok=True)
    remove_partials(home)
    for name in ("row.json", *_ENDINGS):
        (home / name).unlink(missing_ok=True)
    stored = {"format_version": ROW_VERSION, "fingerprint": task.fingerprint, "row": row}
    with Outputs() as outputs:
        for name, text in (texts | {"row.json": to_json(stored).encode()}).items():
            outputs.write_bytes(home / name, text)


def _stored(path: Path, folder: Path) -> dict[str, Any]:
    return json.loads((_home(folder, path) / "row.json").read_bytes())["row"]


def _row(path: Path, folder: Path, columns: list[str]) -> list[Any]:
    home = _home(folder, path).relative_to(folder).as_posix()
    row = _stored(path, folder) | {"file": printable(str(path)), "folder": home}
    return [row.get(column, "") for column in columns]


def _tidy_rows(path: Path, folder: Path, ending: str, columns: list[str]) -> Iterator[list[Any]]:
    for row in _stored(path, folder).get("tables", {}).get(ending, ()):
        yield [printable(str(path)), *(row.get(column, "") for column in columns)]
