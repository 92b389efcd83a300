"""Runs the examples on the given Markdown pages, each page in an empty folder.

It needs only unspike, so it also serves to try the tutorials on a fresh install.

| Block | What must hold |
|---|---|
| `pycon` | Python prints what the page shows |
| `python` | It runs |
| `console` | Each `$ unspike` command prints what the page shows |
| `sh` | Each `unspike` command succeeds |
"""

import doctest
import io
import os
import re
import shlex
import sys
import tempfile
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path

from unspike.cli import main

ROOT = Path(__file__).resolve().parents[1]
TUTORIALS = sorted(ROOT.glob("docs/tutorials/*.md"))
_LENIENCE = doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS
# These take long or need a cluster, and have tests of their own.
_TESTED_ELSEWHERE = re.compile(r"^study|--scheduler")


def blocks(page):
    """The language and the text of each."""
    return re.findall(r"(?ms)^```(\w*)\n(.*?)^```", page.read_text("utf-8"))


def run_command(arguments):
    """The exit status, and all that it printed."""
    printed = io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True)
    with redirect_stdout(printed), redirect_stderr(printed):
        try:
            status = main(shlex.split(arguments, comments=True))
        except SystemExit as stop:
            status = stop.code
    return status, printed.buffer.getvalue().decode()


def run_session(text, names, title):
    session = doctest.DocTestParser().get_doctest(text, names, title, None, 0)
    outcome = doctest.DocTestRunner(optionflags=_LENIENCE).run(session, clear_globs=False)
    assert not outcome.failed, f"an example in {title} prints something else"
    names.update(session.globs)


def run_page(page):
    names = {}
    for language, text in blocks(page):
        if language == "pycon":
            run_session(text, names, page.name)
        elif language == "python":
            exec(text, names)
        elif language == "console":
            for arguments, shown in re.findall(r"(?m)^\$ unspike (.*)\n((?:[^$].*\n)*)", text):
                printed = run_command(arguments)[1]
                agrees = doctest.OutputChecker().check_output(shown, printed, _LENIENCE)
                assert agrees, f"unspike {arguments} prints:\n{printed}"
        elif language == "sh":
            for arguments in re.findall(r"(?m)^unspike (.*)", text):
                if not _TESTED_ELSEWHERE.search(arguments):
                    status, printed = run_command(arguments)
                    assert status == 0, f"unspike {arguments} fails:\n{printed}"


@contextmanager
def empty_folder():
    before = Path.cwd()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        try:
            yield
        finally:
            os.chdir(before)


if __name__ == "__main__":
    for page in [Path(name).resolve() for name in sys.argv[1:]]:
        with empty_folder():
            run_page(page)
            print(f"{page.name} wrote {', '.join(sorted(os.listdir()))}")
