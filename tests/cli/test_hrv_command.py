import csv
import json
from pathlib import Path

import numpy as np
import pytest

from unspike import hrv, study

BEATS = study.tachogram(900, missed=0.01, extra=0.01, premature=0.01, resolution=1, seed=0)


@pytest.fixture
def recording(command):
    times = np.cumsum(BEATS.intervals) / 1000 + 30 * (np.arange(len(BEATS.intervals)) >= 400)
    np.savetxt("rr.csv", np.c_[times, BEATS.intervals], "%.3f", ",", header="time,rr", comments="")
    return "rr.csv"


def test_the_four_outputs_agree_with_the_library(command, recording):
    status, output, _ = command("hrv", recording, "-o", "out/deep", "--json", "--window", 300)
    result, document = hrv.correct(hrv.read(recording)), json.loads(output)
    assert status == 0
    assert document == json.loads(Path("out/deep/rr_metrics.json").read_text())
    assert (document["format_version"], document["quality"]["gaps"], len(document["windows"])) == (
        1,
        1,
        2,
    )
    assert document["metrics"] == hrv.metrics(result).values
    assert document["settings"]["metrics"]["window"] == 300

    again = hrv.read("out/deep/rr_corrected.txt")
    np.testing.assert_allclose(again.intervals, result.intervals, atol=1e-6)
    np.testing.assert_allclose(again.times, result.times, atol=1e-6)
    np.testing.assert_array_equal(again.gaps, result.gaps)
    assert np.loadtxt("out/deep/rr_corrected.txt").sum() / 1000 == pytest.approx(result.times[-1])

    with Path("out/deep/rr_changes.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [row["kind"] for row in rows] == result.kinds.tolist()
    listed = [float(value) for row in rows for value in row["corrected_ms"].split()]
    np.testing.assert_allclose(listed, result.intervals, atol=1e-3)


def test_format_1_of_the_corrected_list_opens(tmp_path):
    (tmp_path / "a").write_text(
        "# unspike corrected RR intervals in ms, format 1\n"
        "# gap: value 3\n800.0\n810.5\n5000.0\n790.0\n"
    )
    recording = hrv.read(tmp_path / "a")
    assert (recording.intervals.tolist(), recording.gaps.tolist()) == ([800, 810.5, 790], [2])
    assert recording.times[-1] == pytest.approx(7.4005)


def test_the_summary_alone_writes_nothing(command, recording):
    status, output, _ = command("hrv", recording)
    assert (status, "RMSSD" in output, "missed" in output, "1 gap(s)" in output) == (
        0,
        True,
        True,
        True,
    )
    assert [path.name for path in Path().iterdir()] == [recording]


def test_a_cohort_with_a_bad_file_ends_with_status_1(command, recording):
    Path("bpm.txt").write_text("70\n71\n72\n70\n70\n")
    status, output, errors = command(
        "hrv", recording, "bpm.txt", "-o", "out", "--jobs", 1, "--table-only"
    )
    assert (status, "1 processed" in output, "bpm" in errors) == (1, True, True)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--jobs", 2], "-o DIR"),
        (["--step", 5], "--step does not apply"),
        (["--max-missed", 99], "--max-missed must be at most 12"),
        (["-o", "rr.csv"], "exists"),
        (["--band", "xx", 1, 2], "band"),
    ],
)
def test_bad_flags_give_one_line(command, recording, flags, message):
    status, _, errors = command("hrv", recording, *flags)
    assert (status, errors.count("\n"), message in errors) == (1, 1, True)


def test_a_gap_of_unknown_length_is_no_value_in_the_corrected_list(command):
    np.savetxt("rr.txt", np.insert(BEATS.intervals, [100, 300], np.nan))
    command("hrv", "rr.txt", "-o", ".")
    assert np.loadtxt("rr_corrected.txt").min() > 250
    assert (
        hrv.read("rr_corrected.txt").gaps.tolist() == hrv.correct(hrv.read("rr.txt")).gaps.tolist()
    )
