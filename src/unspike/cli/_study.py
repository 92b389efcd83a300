"""`unspike study`."""

import argparse
from pathlib import Path

from unspike._core.errors import require
from unspike.cli._common import AddCommand, progress


def register(add: AddCommand) -> None:
    parser = add("study", "repeat Cady's four experiments on six methods")
    parser.set_defaults(run=_run)
    parser.add_argument(
        "file", nargs="?", type=Path, metavar="CONFIG", help="a parameter file in Cady's format"
    )
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="DIR", help="for the figures and tables"
    )


def _run(args: argparse.Namespace) -> None:
    from unspike.study._experiments import EXPERIMENTS, run_study
    from unspike.study._parameters import Parameters, read_parameters

    require("matplotlib", "plot")
    parameters = read_parameters(args.file) if args.file else Parameters()
    with progress("experiments") as advance:
        run_study(parameters, args.file, args.output, advance)
    print(f"Wrote a figure and a table for each of {', '.join(EXPERIMENTS)} to {args.output}")
