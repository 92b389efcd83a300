"""No command replaces a file in its folder that it did not write for the same input."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from unspike import study


def recording(path, seed=0):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    np.savetxt(path, study.tachogram(200, seed=seed).intervals, "%.0f")
    return path


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir() if path.is_file()}


@pytest.mark.parametrize("second", ["b/rr.txt", "a/rr.csv"])
def test_another_input_of_the_same_name_gets_other_files_and_keeps_them(command, second):
    command("hrv", recording("a/rr.txt"), "-o", "out")
    first = contents("out")
    for _ in range(2):
        status, _, errors = command("hrv", recording(second, 1), "-o", "out")
        assert (status, "rr-2_corrected.txt" in errors, len(contents("out"))) == (0, True, 8)
    assert first.items() < contents("out").items()


def test_the_same_input_replaces_its_results_when_changed_or_moved(command):
    for seed, flags in enumerate((["--window", 60], [], ["--window", 30])):
        assert command("hrv", recording("a/rr.txt", seed), "-o", "out", *flags)[2] == ""
    shutil.move("a", "b")
    assert command("hrv", "b/rr.txt", "-o", "out")[2] == ""
    assert len(contents("out")) == 5


@pytest.mark.parametrize("ending", ["corrected.txt", "changes.csv", "metrics.json", "report.html"])
@pytest.mark.parametrize("after_a_run", [False, True])
def test_a_file_that_the_user_wrote_or_edited_stays(command, ending, after_a_run):
    recording("rr.txt")
    if after_a_run:
        command("hrv", "rr.txt", "-o", ".")
    with Path(f"rr_{ending}").open("a") as file:
        file.write("mine")
    before = contents(".")
    assert command("hrv", "rr.txt", "-o", ".")[0] == 0
    assert before.items() < contents(".").items()


def test_a_link_in_the_folder_is_not_written_through(command):
    Path("rr_report.html").symlink_to("elsewhere")
    assert command("hrv", recording("rr.txt"), "-o", ".")[0] == 0
    assert not Path("elsewhere").exists()


def test_results_that_name_no_source_are_known_by_their_recording(command):
    document = json.loads(command("hrv", recording("rr.txt"), "-o", "out", "--json")[1])
    del document["source"], document["outputs"]
    for seed, count in ((0, 4), (1, 8)):
        Path("out/rr_metrics.json").write_text(json.dumps(document))
        command("hrv", recording("rr.txt", seed), "-o", "out")
        assert len(contents("out")) == count


@pytest.mark.parametrize("name", ["timing.csv", "parameters.json"])
def test_the_study_refuses_before_it_starts(command, name):
    Path(name).write_text("mine")
    status, _, errors = command("study", "-o", ".")
    assert (status, name in errors, contents(".")) == (1, True, {name: b"mine"})
