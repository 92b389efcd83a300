"""The `unspike` command."""

import argparse
import io
import os
import re
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

import unspike
from unspike._core.errors import ArgumentError, describe
from unspike.cli._common import flag
from unspike.cli._examples import examples_for

__all__ = ["main"]


class _Parser(argparse.ArgumentParser):
    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        """Each command refuses what it does not know, so that it can suggest its own flags."""
        parsed, unknown = super().parse_known_args(args, namespace)
        if unknown:
            flags = [flag for action in self._actions for flag in action.option_strings]
            typed = next((word for word in unknown if word.startswith("-")), "")
            advice = _suggestion(typed.partition("=")[0], flags)
            self.error(f"unrecognized arguments: {' '.join(unknown)}{advice}")
        return parsed, unknown

    def error(self, message: str) -> NoReturn:
        if match := re.search(r"invalid choice: '(.*)' \(choose from (.*)\)", message):
            message += _suggestion(match[1], match[2].replace("'", "").split(", "))
        joint = " See" if message.endswith("?") else "; see"
        self.exit(2, f"{self.prog}: {message}{joint} {self.prog} --help\n")


def _suggestion(typed: str, known: list[str]) -> str:
    from difflib import get_close_matches

    bare = {name.lstrip("-"): name for name in known}
    word = typed.lstrip("-").lower().replace("_", "-")
    longer = [name for name in bare if len(word) > 2 and name.startswith(word)]
    alike = longer or get_close_matches(word, bare, 1)
    return f"; did you mean {' or '.join(bare[name] for name in alike)}?" if alike else ""


def _parser() -> argparse.ArgumentParser:
    from unspike.cli import _demo, _hrv, _series, _study

    # No abbreviations: a flag added later could make one ambiguous and break a script.
    parser = _Parser(
        prog="unspike",
        description=unspike.__doc__,
        epilog="Run unspike COMMAND --help for its options, and examples.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"unspike {unspike.__version__}")
    commands = parser.add_subparsers(
        title="commands", dest="command", required=True, metavar="COMMAND"
    )

    def add(name: str, summary: str) -> argparse.ArgumentParser:
        return commands.add_parser(
            name,
            help=summary,
            description=summary,
            epilog=examples_for(name),
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )

    for module in (_demo, _hrv, _series, _study):
        module.register(add)
    add("config", "show the version, instruction set and threads").set_defaults(
        run=lambda _: unspike.show_config()
    )
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status: 1 for bad input, 2 for bad usage."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    args = None
    try:
        args = _parser().parse_args(argv)
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            status = args.run(args) or 0
        sys.stdout.flush()
        return status
    except KeyboardInterrupt:
        print("unspike: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (ValueError, OSError, ImportError, MemoryError) as error:
        print("unspike:", describe(_for_the_shell(error, args)), file=sys.stderr)
        return 1


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    """Without the line of source code, which means nothing to a user of the command."""
    print(f"unspike: warning: {message}", file=sys.stderr)


def _for_the_shell(error: Exception, args: argparse.Namespace | None) -> Exception:
    """Names the flag, the column or the file that is at fault."""
    if isinstance(error, ArgumentError):
        name = flag(error.argument) if hasattr(args, error.argument) else error.argument
        return ValueError(
            error._for_the_shell(getattr(args, "subjects", {}).get(error.argument, name))
        )
    if isinstance(error, unspike.ReadError) and (file := getattr(args, "file", None)):
        return ValueError(f"{file}: {error}")
    return error
