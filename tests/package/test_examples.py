"""Runs every example in the docstrings, the README and the docs."""

import re
import shutil
from operator import attrgetter

import api
import numpy as np
import pages
import pytest

import unspike
from unspike.cli._demo import write_samples
from unspike.cli._examples import EXAMPLES

pytestmark = pytest.mark.slow

GUIDES = [*sorted(api.ROOT.glob("*.md")), *sorted(api.ROOT.glob("docs/*.md"))]
DOCSTRINGS = {
    name: member.__doc__
    for module in api.modules()
    for name, member in api.objects(module)
    if ">>>" in member.__doc__
}


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def sample_folder(tmp_path_factory):
    write_samples(folder := tmp_path_factory.mktemp("samples"))
    return folder


@pytest.fixture
def samples(sample_folder, tmp_path):
    shutil.copytree(sample_folder, tmp_path, dirs_exist_ok=True)


@pytest.mark.parametrize("name", DOCSTRINGS)
def test_docstring(name):
    pages.run_session(DOCSTRINGS[name], {"np": np, "unspike": unspike}, name)


@pytest.mark.parametrize("page", pages.TUTORIALS, ids=lambda page: page.name)
def test_a_tutorial_makes_its_own_data_and_the_pictures_that_it_shows(page, tmp_path):
    pages.run_page(page)
    shown = re.findall(r"\(\.\./images/(.*?)\)", page.read_text("utf-8"))
    assert shown
    assert set(shown) == {picture.name for picture in tmp_path.glob("*.png")}


@pytest.mark.parametrize("page", GUIDES, ids=lambda page: page.name)
def test_page(page, samples):
    pages.run_page(page)


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_examples_in_the_help(name, command, samples):
    for arguments in EXAMPLES[name].values():
        assert f"unspike {name} {arguments}" in command(name, "--help")[1]
        assert command(name, *arguments.split())[0] == 0


def test_the_readme_works_in_an_empty_folder(tmp_path):
    pages.run_page(api.ROOT / "README.md")
    assert (tmp_path / "demo/reports/beats_report.html").exists()


def test_the_readme_s_results_stand_on_the_pages_of_measurements():
    def numbers(text):
        return set(re.findall(r"\d[\d.,]*\d%?|\d%?", text))

    readme = (api.ROOT / "README.md").read_text("utf-8")
    claims = readme.partition("## How it compares")[2].partition("\n## ")[0]
    measured = [
        (api.ROOT / f"docs/{name}.md").read_text("utf-8") for name in ("accuracy", "performance")
    ]
    assert len(numbers(claims)) > 20
    assert numbers(claims) <= numbers("".join(measured))


def test_a_page_that_shows_the_wrong_output_is_caught(tmp_path):
    page = tmp_path / "page.md"
    for block in ("pycon\n>>> 1 + 1\n3", "console\n$ unspike config\nno", "sh\nunspike hrv absent"):
        page.write_text(f"```{block}\n```\n")
        with pytest.raises(AssertionError):
            pages.run_page(page)


@pytest.mark.parametrize("page", GUIDES + pages.TUTORIALS, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8")):
        assert (page.parent / target).exists(), target


def test_the_reference_lists_every_public_function_and_class():
    text = (api.ROOT / "docs/reference.rst").read_text("utf-8")
    listed = {attrgetter(name)(unspike) for name in re.findall(r"(?m)^   (\w[\w.]*)$", text)}
    members = [getattr(module, name) for module in api.modules() for name in module.__all__]
    assert listed == set(filter(callable, members))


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
