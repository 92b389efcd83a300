"""The commands that work on one column: clean, fill, denoise, detrend, smooth and forecast."""

import argparse
import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import unspike
from unspike._clean.method import METHODS
from unspike._core.errors import ArgumentError, require
from unspike.cli._common import (
    FILE_OPTIONS,
    AddCommand,
    add_file_options,
    flag,
    given,
    method_name,
    progress,
)


def _threshold(text: str) -> str | float:
    return text if text in ("universal", "sure") else float(text)


def _periods(text: str) -> str | list[float]:
    word = text.lower()
    return word if word in ("auto", "none") else [float(part) for part in text.split(",")]


def _max_gap(text: str) -> int:
    return 2**31 - 1 if text == "all" else int(text)


# The flags that are keyword arguments of the methods. bool is a switch, and list takes numbers.
_FLAGS: dict[str, tuple[Any, str]] = {
    "adaptive": (bool, "lower the rank step by step"),
    "alpha": (float, "the newest sample's weight"),
    "basis": (str, "the wavelet"),
    "block": (int, "samples that are taken together"),
    "components": (list, "SSA components, from 0"),
    "contamination": (float, "the share of outliers to guard against"),
    "cutoff": (float, "in cycles a sample"),
    "degree": (int, "of the polynomial"),
    "harmonics": (int, "sinusoids for the season"),
    "max_burst": (int, "the longest run that may be replaced (default: 12)"),
    "max_gap": (_max_gap, "leave longer gaps empty; a number, or all"),
    "mode": (str, "hard or soft thresholding"),
    "noise": (float, "the noise's standard deviation"),
    "order": (int, "of the model or the filter"),
    "period": (float, "of the season, in samples"),
    "rank": (int, "components to keep"),
    "resolution": (float, "the step to which the data was rounded"),
    "robust": (bool, "resist outliers"),
    "side": (method_name, "both, high or low: the outliers to replace"),
    "smoothness": (float, "lambda"),
    "start": (method_name, "repeated_median or least_squares"),
    "steps": (int, "values to forecast (default: 10)"),
    "sweeps": (int, "passes over the frequencies"),
    "threads": (int, "default: all processors"),
    "threshold": (float, "in standard deviations"),
    "window": (int, "in samples"),
}

# Each command's summary, its methods with the default first, and its flags.
_COMMANDS = {
    "clean": (
        "repair outliers and short gaps",
        METHODS,
        "side period max_burst threshold max_gap resolution block sweeps start threads",
    ),
    "fill": (
        "fill gaps",
        ("autoregressive", "constant", "linear", "cubic", "low_rank"),
        "max_gap order window rank adaptive",
    ),
    "denoise": (
        "remove white noise",
        (
            "butterworth",
            "moving_average",
            "dct",
            "wavelet",
            "matching_pursuit",
            "dictionary",
            "ssa",
            "emd",
        ),
        "cutoff order window rank threshold mode basis noise",
    ),
    "detrend": (
        "remove a trend",
        ("polynomial", "seasonal", "low_pass", "ssa", "smoothness_priors"),
        "degree period harmonics robust cutoff order window components smoothness",
    ),
    "smooth": ("smooth, with standard errors", ("exponential", "running_mean"), "alpha window"),
    "forecast": (
        "predict the next values",
        ("recurrent", "vector", "exponential", "minimax"),
        "steps window components robust order block contamination threshold",
    ),
}


def register(add: AddCommand) -> None:
    for command, (summary, methods, flags) in _COMMANDS.items():
        parser = add(command, summary)
        parser.set_defaults(run=_run)
        parser.add_argument(
            "file", type=Path, metavar="FILE", help="a text table, a workbook or a heartbeat file"
        )
        parser.add_argument(
            "-o", "--output", type=Path, metavar="OUT.csv", help="write the result as CSV"
        )
        parser.add_argument(
            "--plot", type=Path, metavar="OUT.png", help="draw it: .png, .svg or .pdf"
        )
        parser.add_argument(
            "--method",
            type=method_name,
            choices=methods,
            default=methods[0],
            metavar="NAME",
            help=f"{methods[0]} (default), {', '.join(methods[1:])}",
        )
        add_file_options(parser)
        group = parser.add_argument_group(
            "tuning (chosen from the data by default; each suits some methods)"
        )
        for name in flags.split():
            kind, text = _FLAGS[name]
            if (command, name) == ("denoise", "threshold"):
                kind, text = _threshold, f"universal, sure, or a number {text}"
            if (command, name) == ("clean", "period"):
                kind, text = _periods, "auto (default), none, or samples, such as 48,336"
            how: dict[str, Any] = {"type": kind}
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


def _run(args: argparse.Namespace) -> None:
    from unspike._core.threads import reporting
    from unspike.cli._input import load_column
    from unspike.cli._views import draw, picture_format, view
    from unspike.io._write import Outputs

    function = _function(args.command, args.method)
    options = given(args, _COMMANDS[args.command][2].split())
    for name in options.keys() - inspect.signature(function).parameters.keys():
        raise ArgumentError(name, f"does not apply to --method {args.method}", "leave it out")
    if options.get("period") == "none":
        options["period"] = None
    outputs = Outputs(args.file)
    for path in filter(None, (args.output, args.plot)):
        outputs.check(path)
    if args.output and args.output.suffix.lower() in (".xlsx", ".xls"):
        raise ValueError(f"cannot write {args.output}: the output is CSV, so name it .csv")
    if args.plot:
        require("matplotlib", "plot")
        picture_format(args.plot)
    column = load_column(args.file, args.column, given(args, FILE_OPTIONS))
    args.subjects = {"y": f"column {column.name!r}"}
    with progress(args.command) as advance, reporting(advance):
        result = function(column.values, **options)
    shown = view(args.command, column, result)
    with outputs:
        if args.output:
            outputs.write_csv(args.output, shown.header, shown.rows())
        if args.plot:
            with outputs.open(args.plot, binary=True) as file:
                draw(shown, column, f"{args.file.name}: {args.command} ({args.method})").savefig(
                    file, format=picture_format(args.plot)
                )
    print(
        f"{args.file.name}, column {column.name!r}: {len(column.values):,} samples",
        *column.notes,
        sep="\n",
    )
    print(
        f"{args.method}{_settings(shown.settings)}: {shown.summary}",
        *getattr(result, "notes", ()),
        sep="\n",
    )
    for path in filter(None, (args.output, args.plot)):
        print(f"Wrote {path}")
    if not args.output:
        print("Add -o OUT.csv to write the result.")


def _settings(settings: Mapping[str, Any]) -> str:
    def show(value: Any) -> str:
        if isinstance(value, list):
            return " ".join(map(show, value))
        return f"{value:.4g}" if isinstance(value, float) else str(value)

    listed = ", ".join(
        f"{name} {show(value)}"
        for name, value in settings.items()
        if value is not None and value != []
    )
    return f" ({listed})" if listed else ""
