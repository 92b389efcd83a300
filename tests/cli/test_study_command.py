import csv
import json
from pathlib import Path

import pytest

from unspike.study import _experiments

pytestmark = pytest.mark.slow


def test_a_parameter_file_drives_all_four_experiments(command, monkeypatch):
    monkeypatch.setattr(_experiments, "_RUNS", 10)
    Path("p.txt").write_text(
        "Model parameters\n\nphi_1 0.2\nSeed 4\nNbTermes 25\nM 1\n"
        "Sensitivity min -40\nSensitivity_nb_points 7\n"
    )
    assert command("study", "p.txt", "-o", "out")[0] == 0
    assert len(list(Path("out").glob("*.png"))) == 4
    tables = {
        path.stem: list(csv.DictReader(path.read_text().splitlines()))
        for path in Path("out").glob("*.csv")
    }
    assert {name: len(rows) for name, rows in tables.items()} == {
        "example": 25,
        "contamination": 48,
        "sensitivity": 7,
        "timing": 30,
    }
    assert tables["sensitivity"][0]["shift"] == "-40.0"
    assert json.loads(Path("out/parameters.json").read_text())["parameters"]["phi_1"] == 0.2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("gamma 0.1\ngama 0.2", "line 2: unknown key 'gama'"),
        ("M 2\nm 3", "twice"),
        ("NbTermes 2.5", "whole number"),
        ("gamma", "gamma must be"),
        ("Sensitivity_pos 50", "below nbtermes"),
        ("phi_1 2", "stationary"),
    ],
)
def test_a_bad_parameter_file(command, text, message):
    Path("p.txt").write_text(text)
    status, _, errors = command("study", "p.txt", "-o", "out")
    assert (status, message in errors, Path("out").exists()) == (1, True, False)
