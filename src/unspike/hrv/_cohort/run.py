"""`cohort`: many recordings to one table, resumably."""

import csv
import inspect
import itertools
import json
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from unspike import __version__
from unspike._core.checks import integer, unused
from unspike._core.errors import ArgumentError, describe, require
from unspike._core.summary import Summarised, Summary, counted
from unspike.hrv._cohort import folders
from unspike.hrv._cohort.discovery import discover
from unspike.hrv._cohort.pool import outcomes
from unspike.hrv._cohort.tables import Tables
from unspike.hrv._correction.correct import correct
from unspike.hrv._metrics.display import plot_cohort
from unspike.hrv._metrics.measure import metrics
from unspike.hrv._metrics.periods import Periods, parsed
from unspike.hrv._metrics.result import flat_metrics
from unspike.hrv._output.analysis import Options, analyse
from unspike.hrv._output.assessment import concerns
from unspike.hrv._output.files import TIDY_ENDINGS, files, tidy_tables
from unspike.hrv._readers.contents import Event
from unspike.hrv._readers.events import read_bids_events
from unspike.hrv._readers.period_table import is_named
from unspike.hrv._readers.read import read
from unspike.hrv._recording import HUMAN_LIMITS
from unspike.io._locks import WRITING_PATIENCE, locked
from unspike.io._ownership import path_digest
from unspike.io._write import remove_partials

_PATIENCE = 3.0  # seconds, for the workers of a run that was killed to end too


@dataclass(frozen=True, repr=False)
class Cohort(Summarised):
    """What `cohort` wrote, and how its recordings fared.

    Attributes
    ----------
    table : pathlib.Path
        The CSV file. The index page has the same name, and ends in ``.html``.
    processed, skipped, failed : int
        The recordings that were measured in this run, that an earlier run had finished, and that
        gave an error.
    notes : tuple of str
        Which files were skipped.
    without_metrics, with_concerns : int
        Of the recordings that did not fail: those that have no RMSSD, and those that have one but
        need a look. The table's column `concerns` says why.
    """

    __module__ = "unspike.hrv"

    table: Path
    processed: int
    skipped: int
    failed: int
    notes: tuple[str, ...] = ()
    without_metrics: int = 0
    with_concerns: int = 0

    def rows(self) -> Iterator[dict[str, str]]:
        """The table's rows, one at a time."""
        with self.table.open(encoding="utf-8", newline="") as file:
            yield from csv.DictReader(file)

    def to_frame(self) -> Any:
        """Return the table as a pandas DataFrame."""
        return require("pandas", "frames").read_csv(self.table)

    def plot(self, ax: Any = None, metric: str = "rmssd") -> Any:
        """Draw `metric` for each recording on `ax`, or on new Matplotlib axes, and return them.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.
        metric : str, default "rmssd"
            The name of the metric to draw.
        """
        return plot_cohort(list(self.rows()), ax, metric)

    def _summary(self) -> Summary:
        facts = {
            "processed": f"{self.processed:,}",
            "already finished": f"{self.skipped:,}",
            "failed": f"{self.failed:,}" + ("; see the column 'error'" if self.failed else ""),
            "with no metrics": f"{self.without_metrics:,}",
            "need a look": f"{self.with_concerns:,}",
            "table": str(self.table),
        }
        total = self.processed + self.skipped + self.failed
        return Summary(f"Cohort of {counted(total, 'recording')}", facts, notes=self.notes)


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
    events: bool | str | os.PathLike[str] = False,
    progress: Callable[[int, int], None] | None = None,
) -> Cohort:
    """Read, correct and measure many recordings into ``cohort.csv``, a row each.

    ``cohort.html`` is an index of their reports. A bad file becomes a row with its error, and the
    rest go on. Running again skips each finished recording, unless its content, the settings or
    unspike's version changed.

    Parameters
    ----------
    paths : path-like or iterable of path-like
        Files, and folders to search. Links are followed. Hidden files, documents, earlier outputs
        and the signals of annotated WFDB records are skipped, with a note.
    output : str or path-like
        The folder for the table and the index page, and for each recording's own files under
        ``recordings``. A second run into it is refused until the first ends. If it holds another
        ``cohort.csv``, the table takes another name.
    jobs : int, default 1
        The number of worker processes, each with one thread. Above 1, call this under
        ``if __name__ == "__main__":``. With an executor, it is the number of workers to keep busy.
    executor : Executor, optional
        Any `concurrent.futures.Executor`. Its workers must see the inputs under the same paths;
        only the caller writes.
    table_only : bool, default False
        Leave out the corrected intervals, changes, JSON and report of each recording.
    read_options : dict, optional
        Keyword arguments for `read`.
    correct_options : dict, optional
        Keyword arguments for `correct`.
    metrics_options : dict, optional
        Keyword arguments for `metrics`.
    periods : dict of str to dict, optional
        Each recording's own periods, by its file's name. They add to any in `metrics_options`.
        Windows and periods go into ``cohort_by_window.csv`` and ``cohort_by_period.csv``.
    events : bool, str or path-like, default False
        True also measures each recording's own `Recording.events`, as periods. The path of a BIDS
        events file measures those events in every recording.
    progress : callable, optional
        Called with the number of finished recordings and their total.

    Returns
    -------
    Cohort
        Where the table is, and how many recordings were processed, skipped or failed.

    Examples
    --------
    >>> for seed in range(3):
    ...     np.savetxt(f"subject{seed}.txt", unspike.study.tachogram(400, seed=seed).intervals)
    >>> result = unspike.hrv.cohort([f"subject{i}.txt" for i in range(3)], "out", table_only=True)
    >>> [row["status"] for row in result.rows()]
    ['ok', 'ok', 'ok']
    """
    jobs = integer("jobs", jobs, 1, 100_000)
    folder = Path(output).resolve()
    options = Options(
        dict(read_options or {}),
        dict(correct_options or {}),
        dict(metrics_options or {}),
        events if isinstance(events, bool) else _listed_events(events),
    )
    _check(options)
    # It has no effect, and the check has warned once for all the recordings.
    options = replace(options, correct={k: v for k, v in options.correct.items() if k != "method"})
    given = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    found = discover(given, folder)
    if not (inputs := sorted(found.recordings)):
        raise ValueError(
            " ".join(["no recordings were found in the given paths; check them.", *found.notes()])
        )
    for name, own in (periods or {}).items():
        parsed(own)
        if not any(is_named(path, name) for path in inputs):
            raise ArgumentError(
                "periods",
                f"names the file {name!r}, which is not among the recordings",
                "correct the name, or remove its periods",
            )
    (folder / folders.RECORDINGS).mkdir(parents=True, exist_ok=True)
    counts = {"processed": 0, "skipped": 0, "failed": 0}
    fingerprints: dict[Path, str] = {}

    def count(outcome: str) -> None:
        counts[outcome] += 1
        if progress:
            progress(sum(counts.values()), len(inputs))

    def unfinished() -> Iterator[_Task]:
        for path in inputs:
            own = options.with_periods(path, periods or {})
            settings = json.dumps([__version__, asdict(own)], sort_keys=True, default=repr)
            own_folder = folders.folder_of(path, folder)
            fingerprint = folders.fingerprint(path, settings)
            fingerprints[path] = fingerprint
            if folders.is_finished(own_folder, fingerprint, table_only):
                count("skipped")
            else:
                folders.refuse_if_edited(own_folder)
                yield _Task(path, own, threads, table_only, fingerprint)

    threads = None if jobs == 1 and not executor else 1
    asked = options.metrics.get("window"), options.metrics.get("periods") or periods or events
    endings = [*itertools.compress(TIDY_ENDINGS, asked)]
    with locked(folder / folders.RECORDINGS, _PATIENCE):
        for task, outcome in outcomes(_process, unfinished(), min(jobs, len(inputs)), executor):
            failed = isinstance(outcome, BaseException)
            row, contents = (_failure(outcome), {}) if failed else outcome
            folders.store(folders.folder_of(task.path, folder), task.fingerprint, row, contents)
            count("processed" if row["status"] == "ok" else "failed")
        with locked(folder, WRITING_PATIENCE):
            remove_partials(folder)
            tables = Tables(folder, path_digest(*given), fingerprints, endings)
            extended = bool(options.metrics.get("extended"))
            table, states, notes = tables.write(extended, found.passed_over)
    counts |= {"without_metrics": states["no metrics"], "with_concerns": states["needs a look"]}
    return Cohort(table, **counts, notes=(*found.notes(), *notes))


def _listed_events(path: str | os.PathLike[str]) -> tuple[Event, ...]:
    if not (events := read_bids_events(path)):
        raise ArgumentError(
            "events", "is no table of onset and duration", "give a BIDS events file"
        )
    return tuple(events)


def _check(options: Options) -> None:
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


def _process(task: _Task) -> tuple[dict[str, Any], dict[str, bytes]]:
    try:
        if task.path.is_dir():
            os.listdir(task.path)  # for the error that kept it from being searched
        opened = task.options.open(task.path, task.threads)
        analysis = analyse(task.path, opened, task.options, task.threads)
        texts = {} if task.table_only else files(analysis, analysis.document())
    except Exception as error:  # whatever is wrong with one file, the others go on
        return _failure(error), {}
    recording = analysis.correction.original
    notes = [
        *analysis.notes,
        *sorted({f"Some metrics are absent: {why}." for why in analysis.metrics.absent.values()}),
    ]
    row: dict[str, Any] = {"status": "ok", "format": recording.format, "notes": " ".join(notes)}
    row["concerns"] = " ".join(concerns(analysis))
    row |= {"start_time": analysis.start_time or "", "tables": tidy_tables(analysis.metrics)}
    return row | analysis.quality() | flat_metrics(analysis.metrics), texts


def _failure(error: BaseException) -> dict[str, Any]:
    return {"status": "error", "error": describe(error)}
