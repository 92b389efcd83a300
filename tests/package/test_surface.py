import subprocess
import sys

import api
import pytest

from unspike._core import errors


def test_nothing_public_has_disappeared_or_is_unrecorded():
    recorded, present = set(api.RECORD.read_text().splitlines()), set(api.surface())
    # An argument may gain a default.
    assert not {line for line in recorded - present if line.replace(")", "=)") not in present}
    assert not present - recorded, "new public names: run make surface"


def loaded_by(code):
    script = f"{code}; import sys; print(*sys.modules)"
    return set(
        subprocess.run(
            [sys.executable, "-c", script], capture_output=True, text=True, check=True
        ).stdout.split()
    )


def test_importing_loads_nothing_and_the_array_api_needs_no_extra():
    assert not {"numpy", "scipy"} & loaded_by("import unspike")
    extras = {
        "matplotlib",
        "pandas",
        "pywt",
        "sklearn",
        "tqdm",
        "openpyxl",
        "distributed",
        "unspike.reference",
    }
    assert not extras & loaded_by("from unspike import *")


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pywt", None)
    with pytest.raises(ImportError, match=r'pip install "\.\[denoise\]"'):
        errors.require("pywt", "denoise")


def test_hrv_loads_only_the_parts_that_are_used():
    assert "numpy" not in loaded_by("import unspike.hrv")
    loaded = loaded_by("from unspike.hrv import read")
    assert {name.split(".")[2] for name in loaded if "hrv." in name} == {
        "_detection",
        "_labels",
        "_readers",
        "_recording",
    }
    assert not {"edfio", "wfdb", "unspike.hrv._detection.detect"} & set(loaded)
