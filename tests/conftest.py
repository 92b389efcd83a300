import os
import signal
from pathlib import Path

import pytest
from data_folder import DATA
from hypothesis import HealthCheck, settings

from unspike._kernels.base import workspace
from unspike.cli import main

# A shell starts a background job with Ctrl-C ignored, and the tests of it would wait for ever.
signal.signal(signal.SIGINT, signal.default_int_handler)
os.environ.setdefault("MPLBACKEND", "Agg")
settings.register_profile(
    "quick",
    max_examples=40,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "data" in item.fixturenames:
            item.add_marker(pytest.mark.slow)


def _present(path):
    """Skips the test if it is absent, unless the recordings are required."""
    if not path.exists():
        stop = pytest.fail if os.environ.get("UNSPIKE_REQUIRE_DATA") else pytest.skip
        stop(f"no real recordings in {path}; see 'Real recordings' in docs/architecture.md")
    return path


class _DataFolder(type(Path())):
    """`make data` gets only some of the sets, so each is looked for when a test names it."""

    def __truediv__(self, name):
        _present(Path(self, Path(name).parts[0]))
        return Path(self, name)


@pytest.fixture(scope="session")
def data():
    return _DataFolder(_present(DATA.resolve()))


@pytest.fixture
def on_every_instruction_set():
    """Calls a function once for each, and returns the results."""
    original = workspace.instruction_set()

    def call(function):
        return [
            (workspace.use_instruction_set(name), function())[1]
            for name in workspace.instruction_sets()
        ]

    yield call
    workspace.use_instruction_set(original)


@pytest.fixture(params=workspace.instruction_sets())
def instruction_set(request):
    original = workspace.instruction_set()
    workspace.use_instruction_set(request.param)
    yield
    workspace.use_instruction_set(original)


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Runs `unspike` in an empty folder, and returns its status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run
