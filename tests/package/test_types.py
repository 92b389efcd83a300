"""What a type checker tells a user."""

import re
import typing
from pathlib import Path

import pytest
from mypy import api

from unspike._clean.flatlines import DEAD
from unspike._clean.method import REPLACEMENTS
from unspike._clean.model import SIDES
from unspike._compat.arguments import BEAT_MODEL
from unspike._core import choices
from unspike._core.methods import METHODS
from unspike._core.spectral_windows import LAG_WINDOWS
from unspike.hrv._recording import FILE_UNITS, MILLISECONDS, SENSORS

pytestmark = pytest.mark.slow

PROGRAM = """\
import numpy as np
import xarray as xr
import unspike
from unspike import hrv

x = np.zeros(100)
result = unspike.clean(x, side="high", period="auto")
x[result.changed] = np.asarray(result)[result.changed] + result.values.mean()
rmssd: float = hrv.metrics(hrv.correct([800, 810], unit="ms"))["rmssd"]
unspike.outliers.hampel([1, 2.5], window=3).sigma.max()
unspike.clean(xr.DataArray(x), axis="time").values.dims
unspike.sklearn.Cleaner(side="low")
unspike.claen(x)  # attr-defined
unspike.hrv.corect(x)  # attr-defined
unspike.detrend.polynomal(x)  # attr-defined
result.valeus  # attr-defined
result.values.meen()  # attr-defined
unspike.fill.linear([1.0]).values.dims  # attr-defined
unspike.forecast(x, 3).lower.meen()  # attr-defined
hrv.correct(x).intervals.meen()  # attr-defined
unspike.clean(x, treshold=3)  # call-overload
unspike.clean(x, side="hihg")  # call-overload
unspike.biweight_filter(x, window="parsen")  # call-overload
unspike.denoise.basis_pursuit(x, atoms="gabbor")  # arg-type
hrv.read("day.txt", unit="msec")  # arg-type
hrv.metrics(x, preset="kubois")  # arg-type
result.values = x  # misc
"""


def test_mypy_finds_each_slip_and_nothing_else(tmp_path, monkeypatch):
    monkeypatch.setenv("MYPYPATH", str(Path(__file__).parents[2] / "src"))
    monkeypatch.chdir(tmp_path)
    report = api.run(["--follow-imports=silent", "--ignore-missing-imports", "-c", PROGRAM])[0]
    found = {int(line): code for line, code in re.findall(r":(\d+): error: .*\[(.+)\]", report)}
    lines = enumerate(PROGRAM.splitlines(), 1)
    assert found == {at: line.split("# ")[1] for at, line in lines if "#" in line}, report


@pytest.mark.parametrize(
    ("alias", "accepted"),
    {
        "Side": SIDES,
        "Dead": DEAD,
        "Replacement": REPLACEMENTS,
        "LagWindow": LAG_WINDOWS,
        "Unit": MILLISECONDS,
        "FileUnit": FILE_UNITS,
        "Sensor": SENSORS,
        "BeatMethod": (*METHODS, BEAT_MODEL),
    }.items(),
)
def test_the_typed_choices_are_those_that_run(alias, accepted):
    assert set(typing.get_args(getattr(choices, alias))) == set(accepted)
