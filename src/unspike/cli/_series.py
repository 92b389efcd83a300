"""The commands that work on series: clean, fill, denoise, detrend, smooth and forecast."""

import argparse
import inspect
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import unspike
from unspike._core.errors import ArgumentError, require
from unspike._core.methods import METHODS
from unspike.cli._common import (
    FILE_OPTIONS,
    AddCommand,
    add_file_options,
    add_follow,
    as_input,
    flag,
    given,
    method_name,
    progress,
)

if TYPE_CHECKING:
    from unspike.cli._input import Sheet
    from unspike.cli._views import Part


_LISTED_GROUPS = 50  # of --by, that the summary tells of


def _threshold(text: str) -> str | float:
    return text if text in ("universal", "sure") else float(text)


def _periods(text: str) -> str | list[float]:
    word = text.lower()
    return word if word in ("auto", "none") else [float(part) for part in text.split(",")]


def _band(text: str) -> float | tuple[float, ...]:
    return tuple(map(float, text.split(","))) if "," in text else float(text)


def _codes(text: str) -> list[float]:
    return [float(part) for part in text.split(",")]


def _max_gap(text: str) -> int:
    return 2**31 - 1 if text == "all" else int(text)


# The flags that are keyword arguments of the methods. bool is a switch, and list takes numbers.
_FLAGS: dict[str, tuple[Any, str]] = {
    "adaptive": (bool, "lower the rank step by step"),
    "alpha": (float, "the newest sample's weight"),
    "atoms": (str, "the waves to build the signal from: gabor or mdct"),
    "basis": (str, "the wavelet, such as haar (default: sym8)"),
    "block": (int, "samples that are taken together"),
    "circular": (float, "for angles, the whole circle: 360 for degrees"),
    "components": (list, "the SSA components to use, counted from 0"),
    "contamination": (float, "the share of outliers to guard against"),
    "cutoff": (float, "the frequency that is halved, in cycles a sample"),
    "dead": (method_name, "what a flatline or stuck value becomes: missing (default), or keep"),
    "degree": (int, "the degree of the polynomial"),
    "harmonics": (int, "the number of sinusoids in the season"),
    "level": (int, "the depth of the wavelet transform"),
    "local": (bool, "one cubic through the four nearest samples"),
    "lower": (float, "the least value that is physically possible"),
    "max_burst": (int, "the longest run of outliers to replace (default: 12)"),
    "max_gap": (_max_gap, "leave longer gaps empty; a number, or all"),
    "missing": (_codes, "codes that stand for a missing sample, as in --missing=-9999,999"),
    "mode": (str, "hard or soft thresholding"),
    "noise": (float, "the noise's standard deviation"),
    "order": (int, "the order of the autoregression or the filter"),
    "period": (float, "the length of the season, in samples"),
    "rank": (int, "components to keep"),
    "replace": (method_name, "what a bad sample becomes: estimate (default), or nan"),
    "resolution": (float, "the step to which the data was rounded"),
    "robust": (bool, "resist outliers"),
    "side": (method_name, "both, high or low: the outliers to replace"),
    "smoothness": (float, "lambda: the larger, the smoother the trend (default: 500)"),
    "start": (method_name, "where the biweight starts: repeated_median or least_squares"),
    "steps": (int, "values to forecast (default: 10)"),
    "sweeps": (int, "passes over the frequencies"),
    "threads": (int, "the number of threads (default: all processors)"),
    "threshold": (float, "how far out is too far, in standard deviations"),
    "upper": (float, "the greatest value that is physically possible"),
    "window": (int, "the width of the window, in samples"),
}

# Each command's summary, its methods with the default first, and its flags.
_COMMANDS = {
    "clean": (
        "repair outliers and short gaps",
        METHODS,
        "lower upper missing replace side period max_burst threshold max_gap resolution dead "
        "circular "
        "block sweeps start threads",
    ),
    "fill": (
        "fill gaps",
        ("autoregressive", "constant", "linear", "cubic", "low_rank"),
        "max_gap circular order window rank adaptive local",
    ),
    "denoise": (
        "remove white noise",
        (
            "butterworth",
            "moving_average",
            "dct",
            "wavelet",
            "matching_pursuit",
            "basis_pursuit",
            "dictionary",
            "ssa",
            "emd",
        ),
        "cutoff order window rank threshold mode basis level atoms noise",
    ),
    "detrend": (
        "remove a trend",
        ("polynomial", "seasonal", "low_pass", "ssa", "smoothness_priors", "wavelet", "emd"),
        "degree period harmonics robust cutoff order window components smoothness basis level",
    ),
    "smooth": ("smooth, with standard errors", ("exponential", "running_mean"), "alpha window"),
    "forecast": (
        "predict the next values",
        ("auto", "recurrent", "vector", "exponential", "minimax", "kalman"),
        "steps period window components robust order block contamination threshold",
    ),
}


def register(add: AddCommand) -> None:
    for command, (summary, methods, flags) in _COMMANDS.items():
        parser = add(command, summary)
        parser.set_defaults(run=_run)
        parser.add_argument(
            "file",
            nargs="?" if command == "clean" else None,
            type=Path,
            metavar="FILE",
            help="a table or a heartbeat file, or - for standard input",
        )
        parser.add_argument(
            "-o",
            "--output",
            type=Path,
            metavar="OUT.csv",
            help="write the result as CSV; - for standard output",
        )
        parser.add_argument(
            "--plot", type=Path, metavar="OUT.png", help="draw it: .png, .svg or .pdf"
        )
        parser.add_argument(
            "--method",
            type=method_name,
            choices=methods,
            metavar="NAME",
            help=f"{methods[0]} (default), {', '.join(methods[1:])}",
        )
        if command == "clean":
            add_follow(parser)
            parser.add_argument(
                "--by",
                metavar="COLUMN",
                help="group the rows by this column, such as a sensor, and clean each group alone",
            )
        add_file_options(parser, several_columns=True)
        group = parser.add_argument_group(
            "tuning (chosen from the data by default; each suits some methods)"
        )
        for name in flags.split():
            kind, text = _FLAGS[name]
            if (command, name) == ("denoise", "threshold"):
                kind = _threshold
                text = "the least coefficient to keep: universal, sure, or standard deviations"
            if (command, name) == ("denoise", "cutoff"):
                kind = _band
                text = f"{text}; LOW,HIGH passes a band"
            if command != "detrend" and name == "period":
                kind = _periods
                text = "the season: auto (default), none, or lengths in samples, such as 48,336"
            metavar = {int: "N", float: "X"}.get(kind)
            how: dict[str, Any] = {"type": kind, "metavar": metavar}
            if kind is bool:
                how = {"action": "store_true", "default": None}
            elif kind is list:
                how = {"type": int, "nargs": "+", "metavar": "I"}
            group.add_argument(flag(name), help=text, **how)


def _function(command: str, method: str) -> Callable[..., Any]:
    if command == "forecast":
        from unspike.cli._forecast import FORECASTS

        return FORECASTS[method]
    return getattr(unspike if command == "clean" else getattr(unspike, command), method)


def _default_method(args: argparse.Namespace) -> str:
    if args.command == "forecast" and given(args, ("window", "components", "robust")):
        return "recurrent"  # these are SSA's own options
    return _COMMANDS[args.command][1][0]


def _run(args: argparse.Namespace) -> None:
    from unspike.cli._input import load_sheets
    from unspike.cli._views import table
    from unspike.io._write import Outputs

    args.method = args.method or _default_method(args)
    if getattr(args, "follow", False):
        from unspike.cli._follow import follow_series

        args.file = args.file or Path("-")
        return follow_series(args)
    if args.file is None:
        args.refuse("the following arguments are required: FILE")
    function = _function(args.command, args.method)
    options = given(args, _COMMANDS[args.command][2].split())
    for name in options.keys() - inspect.signature(function).parameters.keys():
        raise ArgumentError(name, f"does not apply to --method {args.method}", "leave it out")
    if options.get("period") == "none":
        options["period"] = None
    piped = str(args.output) == "-"
    outputs = Outputs(args.file, args.file.parent / f"{args.file.stem}.hea")
    paths = [path for path in (None if piped else args.output, args.plot) if path]
    for path in paths:
        outputs.check(path)
    if args.output and args.output.suffix.lower() in (".xlsx", ".xls"):
        raise ValueError(f"cannot write {args.output}: the output is CSV, so name it .csv")
    if args.plot:
        from unspike._core.drawing import MOST_SERIES
        from unspike.cli._picture import draw, picture_format

        require("matplotlib", "plot")
        picture_format(args.plot)
    source = as_input(args.file)
    by = getattr(args, "by", None)
    sheets, lines = load_sheets(source, args.column, by, given(args, FILE_OPTIONS))
    if args.plot and sum(len(sheet.series) for sheet in sheets) > MOST_SERIES:
        remedy = "name fewer with --column" if by is None else "plot a part of the table"
        raise ValueError(f"--plot draws at most {MOST_SERIES} columns; {remedy}")
    parts = []
    with progress(args.command) as advance:
        for done, sheet in enumerate(sheets):
            if (args.command, args.method) == ("clean", "clean"):
                options["times"] = sheet.times
            own = partial(advance, start=done / len(sheets), share=1 / len(sheets))
            part, told = _apply(args, sheet, partial(function, **options), own)
            parts.append(part)
            which = "" if sheet.group is None else f"{sheet.group!r}: "
            if done < _LISTED_GROUPS:
                lines += [which + line for line in (*sheet.notes, *told)]
    if len(sheets) > _LISTED_GROUPS:
        lines.append(
            f"And {len(sheets) - _LISTED_GROUPS:,} more groups, whose results are in the output."
        )
    views = parts[0].views
    with outputs:
        if args.output and not piped:
            outputs.write_bytes(args.output, table(args.command, parts))
        if args.plot:
            method = "" if args.method == args.command else f" ({args.method})"
            page = draw(parts, f"{Path(source).name}: {args.command}{method}")
            with outputs.open(args.plot, binary=True) as file:
                page.savefig(file, format=picture_format(args.plot))
    if piped:
        sys.stdout.buffer.write(table(args.command, parts))
    columns = f"{'columns' if len(views) > 1 else 'column'} {', '.join(map(repr, views))}"
    hints = [] if args.output else ["Add -o OUT.csv to write the result."]
    print(
        f"{Path(source).name}, {columns}: {sum(len(s.slots) for s in sheets):,} samples",
        *lines,
        *(f"Wrote {path}" for path in paths),
        *hints,
        sep="\n",
        file=sys.stderr if piped else sys.stdout,
    )


def _apply(
    args: argparse.Namespace, sheet: "Sheet", method: Callable[[Any], Any], advance: Any
) -> tuple["Part", list[str]]:
    """The results, and the lines to print. `advance` takes the share of the sheet that is done."""
    import numpy as np

    from unspike._core.summary import listed
    from unspike._core.threads import reporting
    from unspike.cli._views import Part, view

    present = np.zeros(sheet.slots[-1] + 1, bool)
    present[sheet.slots] = True
    count = len(sheet.series)
    shown = present | (args.command == "fill")
    views = {}
    lines = []
    for done, (name, y) in enumerate(sheet.series.items()):
        group = "" if sheet.group is None else f" of {sheet.group!r}"
        args.subjects = {"y": f"column {name!r}{group}"}
        with reporting(lambda share, done=done: advance((done + share) / count)):  # type: ignore[misc]
            result = method(y)
        views[name] = one = view(args.command, y, shown, result)
        which = f"{name!r}, " if count > 1 else ""
        settings = f" ({used})" if (used := listed(one.settings)) else ""
        lines += [f"{which}{args.method}{settings}: {one.summary}"]
        lines += getattr(result, "notes", ())
    return Part(sheet, views, shown), lines
