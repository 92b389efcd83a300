"""What was written against a release still runs, and what it stored still opens."""

import gzip
import inspect
import pickle
import runpy
import subprocess
import sys
from operator import attrgetter
from pathlib import Path

import api
import numpy as np
import pytest
from released import results

import unspike
from unspike import hrv

HERE = Path(__file__).parent


def stored(kind):
    """What each release stored of this kind, by the name of its file."""
    paths = sorted(HERE.glob(f"{kind}_*.pickle.gz"))
    return {path.name: pickle.loads(gzip.decompress(path.read_bytes())) for path in paths}


STORED = {
    f"{file} {name}": pair
    for file, pairs in stored("results").items()
    for name, pair in pairs.items()
}


def assert_holds(found, wanted):
    """`found` may have more fields than a release knew of."""
    if isinstance(wanted, dict):
        for name, value in wanted.items():
            assert_holds(found[name], value)
    elif isinstance(wanted, list):
        for pair in zip(found, wanted, strict=True):
            assert_holds(*pair)
    elif np.asarray(wanted).dtype.kind == "f":
        np.testing.assert_allclose(found, wanted, rtol=1e-9, atol=1e-12)
    else:
        np.testing.assert_array_equal(found, wanted)


@pytest.mark.filterwarnings("ignore:This forecast was paired by position")
@pytest.mark.parametrize("program", sorted(path.name for path in HERE.glob("program_*.py")))
def test_a_program_written_against_a_release(program, command):
    assert "figures" in runpy.run_path(str(HERE / program))


@pytest.mark.parametrize("name", STORED)
def test_a_stored_result_opens_whole_and_can_be_stored_again(name):
    stored, contents = STORED[name]
    thing = pickle.loads(stored)
    assert_holds(results.readable(thing), contents)
    assert len(repr(thing)) <= 2000
    assert_holds(results.readable(pickle.loads(pickle.dumps(thing))), contents)


@pytest.mark.parametrize("file", stored("functions"))
def test_every_stored_function_opens_as_todays(file):
    for name, pickled in stored("functions")[file].items():
        assert pickle.loads(pickled) is attrgetter(name.removeprefix("unspike."))(unspike), name


def test_a_stored_function_opens_before_anything_else_is_imported():
    pickled = stored("functions")["functions_0.1.0.pickle.gz"]["unspike.clean"]
    script = f"import pickle; assert pickle.loads({pickled!r})([3, 4, 3, 90, 4, 3, 5]).changed[3]"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


@pytest.mark.parametrize("file", stored("streams"))
def test_a_stored_stream_resumes(file):
    for stream, rest, wanted in stored("streams")[file]:
        name = "changed" if isinstance(stream, unspike.Stream) else "flagged"
        found = [getattr(part, name) for part in (stream.push(rest), stream.close())]
        assert np.concatenate(found).tolist() == wanted


@pytest.mark.parametrize("version", ["0.1.0", "0.2.0", "0.3.0"])
def test_stored_results_serve_todays_functions(version, tmp_path):
    correction, figures, model = (
        pickle.loads(STORED[f"results_{version}.pickle.gz {name}"][0])
        for name in ("correction", "metrics", "dated ssa")
    )
    assert hrv.metrics(correction, extended=True)["rmssd"] == pytest.approx(figures["rmssd"], 0.02)
    assert figures.to_frame()["rmssd"][0] == figures["rmssd"]
    assert len(hrv.correct(correction.original).kinds) == len(correction.to_frame())
    assert correction.counts["missed"] == (correction.kinds == "missed").sum()
    assert "RMSSD" in hrv.report(correction, tmp_path / "page.html", figures).read_text("utf-8")
    assert str(model.forecast(1).index[0].date()) == "2024-03-02"


def test_each_public_class_names_its_public_module():
    classes = {
        name: member
        for module in api.modules()
        for name, member in api.objects(module)
        if inspect.isclass(member)
    }
    assert {f"{member.__module__}.{member.__name__}" for member in classes.values()} == {*classes}


def test_new_pickles_name_no_private_module(command):
    pickles = {name: pickle.dumps(thing, 2) for name, thing in results.made().items()}
    for name, pickled in (pickles | results.functions()).items():
        # The one exception is the Series of a forecast, whose module must therefore stay.
        stored = pickled.replace(b"unspike._compat.positional", b"unspike")
        modules = [
            line.rpartition(b"unspike")[2] for line in stored.split(b"\n") if b"cunspike" in line
        ]
        assert modules and not any(b"._" in module for module in modules), name


def test_a_module_that_never_existed_is_still_not_found():
    with pytest.raises(ModuleNotFoundError):
        __import__(f"{unspike.__name__}._nothing")
