"""Runs every example in the docstrings, the README and the docs."""

import doctest
import re
import shlex
from operator import attrgetter
from pathlib import Path

import api
import numpy as np
import pytest
import simulate_ecg

import unspike

PAGES = [
    api.ROOT / "README.md",
    *sorted(set(api.ROOT.glob("docs/*.md")) - {api.ROOT / "docs/api.md"}),
]
DOCSTRINGS = {
    name: member.__doc__
    for module in api.modules()
    for name, member in api.objects(module)
    if ">>>" in member.__doc__
}


def assert_examples_hold(name, text):
    test = doctest.DocTestParser().get_doctest(text, {"np": np, "unspike": unspike}, name, None, 0)
    assert doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(test).failed == 0


@pytest.mark.parametrize("name", DOCSTRINGS)
def test_docstring(name, command):
    assert_examples_hold(name, DOCSTRINGS[name])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, command):
    """The examples may use day.txt, data.csv, ecg.edf and the folder recordings."""
    Path("recordings").mkdir()
    for seed, name in enumerate(["day.txt", "recordings/a.txt", "recordings/b.txt"]):
        np.savetxt(name, unspike.study.tachogram(2000, missed=0.01, seed=seed).intervals, "%.0f")
    np.savetxt(
        "data.csv",
        np.c_[np.arange(400), unspike.study.autoregression(400, seed=0)],
        "%g",
        ",",
        header="time,level",
        comments="",
    )
    text = page.read_text("utf-8")
    if "ecg.edf" in text:
        pytest.importorskip("edfio")
        simulate_ecg.write_example("ecg.edf")
    assert_examples_hold(page.name, "\n\n".join(re.findall(r"```pycon\n(.*?)```", text, re.S)))
    for block in re.findall(r"```sh\n(.*?)```", text, re.S):
        for line in re.findall(
            r"(?m)^unspike (?!study|.*--scheduler)(.*)", block
        ):  # those two have tests of their own
            status, _, errors = command(*shlex.split(line, comments=True))
            assert status == 0, (line, errors)
    for target in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / target).exists(), target


def test_the_map_of_the_sources_names_real_functions_and_tests():
    text = (api.ROOT / "docs/sources.md").read_text("utf-8")
    tests = "".join(path.read_text("utf-8") for path in api.ROOT.glob("tests/**/test_*.py"))
    rows = re.findall(r"(?m)^\|.*?\|(.*)\| `(\w+)` \|$", text)
    assert len(rows) > 30
    for functions, test in rows:
        assert f"def test_{test}(" in tests
        assert all(
            map(callable, (attrgetter(n)(unspike) for n in re.findall("`(.*?)`", functions)))
        )
