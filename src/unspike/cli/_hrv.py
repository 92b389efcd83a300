"""`unspike hrv`."""

import argparse
import contextlib
import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import unspike
from unspike._core.checks import unused
from unspike._core.methods import METHODS
from unspike.cli._common import (
    FILE_OPTIONS,
    AddCommand,
    add_file_options,
    add_follow,
    as_input,
    given,
    method_name,
    progress,
)

# The shares of the time that have passed once a long recording is corrected, and measured.
_CORRECTING = 0.3
_MEASURED = 0.55
_READ = (*FILE_OPTIONS, "format", "column", "time_column", "use_times", "every_row", "unit")
_CORRECT = ("method", "min_interval", "max_interval", "max_missed", "labels", "sensor")
_METRICS = (
    "window",
    "step",
    "detrend",
    "smoothness",
    "segment",
    "resample_rate",
    "extended",
    "preset",
    "min_coverage",
)


def register(add: AddCommand) -> None:
    parser = add("hrv", "correct artifacts and ectopic beats, and measure heart-rate variability")
    parser.set_defaults(run=_run)
    parser.add_argument(
        "paths",
        nargs="*",
        type=Path,
        metavar="PATH",
        help="RR intervals, beat times, or a raw ECG or PPG; - is standard input. Several files, "
        "or a folder, are a cohort",
    )
    parser.add_argument(
        "-o", "--output", type=Path, metavar="DIR", help="write the results and the report here"
    )
    parser.add_argument("--json", action="store_true", help="print JSON instead of the summary")
    parser.add_argument(
        "--threads", type=int, metavar="N", help="threads for one file (default: all processors)"
    )
    add_follow(parser)
    group = add_file_options(parser)
    group.add_argument("--format", help="table, signal, or a device's layout, such as polar_hrm")
    group.add_argument(
        "--time-column", metavar="NAME", help="the column of timestamps, or of beat times"
    )
    group.add_argument(
        "--ignore-times",
        dest="use_times",
        action="store_false",
        default=None,
        help="ignore the timestamps, and so any gaps that they show",
    )
    group.add_argument(
        "--every-row",
        action="store_true",
        default=None,
        help="take each row for one beat, even if values repeat or look like a summary",
    )
    group.add_argument(
        "--unit", choices=["ms", "s", "us"], help="the unit of the intervals or beat times"
    )
    group = parser.add_argument_group("correction")
    group.add_argument(
        "--method",
        type=method_name,
        choices=METHODS,
        metavar="NAME",
        help="accepted for older scripts; it has no effect",
    )
    group.add_argument(
        "--min-interval",
        type=float,
        metavar="MS",
        help="the shortest possible RR interval (default: 250)",
    )
    group.add_argument(
        "--max-interval",
        type=float,
        metavar="MS",
        help="the longest possible RR interval (default: 2500)",
    )
    group.add_argument(
        "--max-missed",
        type=int,
        metavar="N",
        help="the most missed beats in a row to restore (default: 5)",
    )
    group.add_argument(
        "--sensor", choices=["ecg", "optical"], help="optical is for a watch, ring or camera (PPG)"
    )
    group.add_argument(
        "--use-labels",
        dest="labels",
        action="store_true",
        default=None,
        help="follow the file's own beat labels",
    )
    group.add_argument(
        "--overrides",
        type=Path,
        metavar="FILE",
        help="your own classification of some intervals, as the report saves them",
    )
    group = parser.add_argument_group("HRV metrics")
    group.add_argument(
        "--window", type=float, metavar="S", help="also measure each window of so many seconds"
    )
    group.add_argument(
        "--step",
        type=float,
        metavar="S",
        help="seconds from one window to the next (default: their length)",
    )
    group.add_argument(
        "--periods",
        type=Path,
        metavar="FILE",
        help="also measure the periods in this table of name,start,stop, or BIDS events file",
    )
    group.add_argument(
        "--events",
        action="store_true",
        default=None,
        help="also measure each of the file's own annotations, markers or comments",
    )
    group.add_argument(
        "--extended",
        action="store_true",
        default=None,
        help="add the entropies, the AR spectrum and more",
    )
    group.add_argument(
        "--preset",
        type=method_name,
        choices=["kubios"],
        help="use that program's definitions of the metrics",
    )
    group.add_argument(
        "--min-coverage",
        type=float,
        metavar="SHARE",
        help="the share of the time that NN and restored intervals must cover for there to be "
        "metrics (default: 0.5)",
    )
    group.add_argument(
        "--detrend",
        type=method_name,
        choices=["smoothness_priors"],
        help="remove the slow trend first",
    )
    group.add_argument(
        "--smoothness", type=float, metavar="LAMBDA", help="how smooth that trend is (default: 500)"
    )
    group.add_argument(
        "--band",
        nargs=3,
        action="append",
        metavar=("NAME", "LOW", "HIGH"),
        help="new edges in Hz for ulf, vlf, lf or hf",
    )
    group.add_argument(
        "--segment",
        type=float,
        metavar="S",
        help="seconds in each segment of the spectrum for LF and HF (default: 300)",
    )
    group.add_argument(
        "--resample-rate",
        type=float,
        metavar="HZ",
        help="the rate at which the intervals are resampled for Welch's method (default: 4)",
    )
    group = parser.add_argument_group("cohorts")
    group.add_argument(
        "--jobs", type=int, metavar="N", help="worker processes (default: all processors)"
    )
    group.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster instead")
    group.add_argument(
        "--table-only", action="store_true", default=None, help="write no files for each recording"
    )


def _run(args: argparse.Namespace) -> int:
    if args.follow:
        from unspike.cli._follow import follow_beats

        args.file = args.paths[0] if args.paths else Path("-")
        follow_beats(args)
        return 0
    if not args.paths:
        args.refuse("the following arguments are required: PATH")
    return _analyse(args)


def _analyse(args: argparse.Namespace) -> int:
    from unspike.hrv._output.analysis import Options
    from unspike.hrv._readers.events import read_bids_events
    from unspike.hrv._readers.period_table import read_periods

    bands = (
        {"bands": {name: (float(low), float(high)) for name, low, high in args.band}}
        if args.band
        else {}
    )
    args.subjects = {"labels": "--use-labels"}
    listed = tuple((args.periods and _read_beside(read_bids_events, args.periods)) or ())
    if listed:
        unused("with a BIDS events file, which takes their place", events=args.events)
    args.own_periods = (
        _read_beside(read_periods, args.periods) if args.periods and not listed else {}
    )
    periods = {"periods": args.own_periods.pop("")} if "" in args.own_periods else {}
    options = Options(
        given(args, _READ),
        given(args, _CORRECT),
        given(args, _METRICS) | bands | periods,
        listed or bool(args.events),
    )
    if (
        len(args.paths) > 1
        or args.paths[0].is_dir()
        or given(args, ("jobs", "scheduler", "table_only"))
    ):
        return _many(args, options)
    args.file = args.paths[0]
    args.subjects["rr"] = str(args.file)
    return _one(args, options)


def _one(args: argparse.Namespace, options: Any) -> int:
    from unspike._core.threads import reporting
    from unspike.hrv._output.analysis import analyse
    from unspike.hrv._output.files import to_json
    from unspike.hrv._output.folder import save
    from unspike.hrv._output.summary import summary

    options = options.with_periods(args.file, args.own_periods)
    if args.own_periods and "periods" not in options.metrics:
        raise ValueError(
            f"{args.periods} has no period for {args.file.name}; "
            "add a row for it, or one with no file"
        )
    source = as_input(args.file)
    opened = options.open(source, args.threads)
    if args.overrides:
        overrides = _overrides(args.overrides, len(opened.recording.intervals))
        options = replace(options, correct={**options.correct, "overrides": overrides})
    saved = None
    beside = filter(None, (args.overrides, args.periods))
    with progress(Path(source).name) as advance:
        with reporting(partial(advance, share=_CORRECTING)):
            analysis = analyse(source, opened, options, args.threads)
        advance(_MEASURED)
        if args.output:
            saved = save(analysis, source, args.output, beside)
    if saved:
        for note in saved.notes:
            print("unspike:", note, file=sys.stderr)
    if args.json:
        print(to_json(saved.document if saved else analysis.document()), end="")
    elif saved:
        print(*summary(analysis), *(f"Wrote {path}" for path in saved.paths), sep="\n")
    else:
        print(*summary(analysis), sep="\n")
        print("Add -o DIR to write the corrected intervals, all metrics and a report.")
    return 0


def _read_beside(reader: Callable[[Path], Any], path: Path) -> Any:
    """An error must name this file, and not the recording."""
    try:
        return reader(path)
    except unspike.ReadError as error:
        raise ValueError(f"{path}: {error}") from None


def _overrides(path: Path, intervals: int) -> dict[int | range, str]:
    from unspike.hrv._readers.overrides import read_overrides

    saved = _read_beside(read_overrides, path)
    if saved.intervals not in (None, intervals):
        raise ValueError(
            f"{path} was made for a recording of {saved.intervals:,} intervals, and this one has "
            f"{intervals:,}; save the overrides from this recording's own report"
        )
    return saved.classes


def _many(args: argparse.Namespace, options: Any) -> int:
    from unspike._core.threads import thread_count
    from unspike.cli._cluster import Cluster
    from unspike.hrv._output.files import to_json

    if args.output is None:
        raise ValueError("a cohort needs a folder for its table: add -o DIR")
    unused("to a cohort, where --jobs shares out the work", threads=args.threads)
    unused("to a cohort, as it names one recording's beats", overrides=args.overrides)
    with contextlib.ExitStack() as stack:
        executor = None
        jobs = thread_count(None) if args.jobs is None else args.jobs
        if args.scheduler:
            unused("with --scheduler, whose workers do the jobs", jobs=args.jobs)
            executor = stack.enter_context(Cluster(args.scheduler))
            jobs = executor.threads
        result = unspike.hrv.cohort(
            args.paths,
            args.output,
            jobs=jobs,
            executor=executor,
            table_only=bool(args.table_only),
            read_options=options.read,
            correct_options=options.correct,
            metrics_options=options.metrics,
            periods=args.own_periods,
            events=args.periods if isinstance(options.events, tuple) else options.events,
            progress=stack.enter_context(progress("recordings", delay=0)),
        )
    if args.json:
        print(to_json(vars(result) | {"table": str(result.table)}), end="")
    else:
        print(
            f"{result.processed} processed, {result.skipped} already finished, "
            f"{result.failed} failed; {result.without_metrics} with no metrics, "
            f"{result.with_concerns} more needing a look"
        )
        print(f"Wrote {result.table}", f"Wrote {result.table.with_suffix('.html')}", sep="\n")
    for note in result.notes:
        print("unspike:", note, file=sys.stderr)
    if not result.failed:
        return 0
    for row in result.rows():
        if row["error"]:
            print(f"unspike: {row['file']!r}: {row['error']}", file=sys.stderr)
    return 1
