import os
import signal
from pathlib import Path

import pytest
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


@pytest.fixture(scope="session")
def data():
    folder = Path(
        os.environ.get("UNSPIKE_DATA", Path(__file__).parents[2] / "shared/data")
    ).resolve()
    if not folder.is_dir():
        stop = pytest.fail if os.environ.get("UNSPIKE_REQUIRE_DATA") else pytest.skip
        stop(f"no real recordings in {folder}; set UNSPIKE_DATA")
    return folder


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
