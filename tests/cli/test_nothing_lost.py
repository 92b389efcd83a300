"""No command replaces a file in its folder that it did not write for the same input."""

import contextlib
import json
import os
from pathlib import Path

import numpy as np
import pytest

from unspike import hrv, study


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


def test_the_same_input_replaces_its_results_even_when_changed(command):
    for seed, flags in enumerate((["--window", 60], [], ["--window", 30])):
        errors = command("hrv", recording("a/rr.txt", seed), "-o", "out", *flags)[2]
        assert errors == "" if flags else "rr_by_window.csv is from an earlier run" in errors
    assert len(contents("out")) == 5


@pytest.mark.parametrize(("given", "stem"), [("a/rr.txt", "rr_metrics"), ("a", "cohort")])
def test_an_old_table_does_not_pass_for_a_reruns(command, given, stem):
    recording("a/rr.txt")
    jobs = ["--jobs", 1] if given == "a" else []
    command("hrv", given, "-o", "out", "--window", 60, *jobs)
    for _ in range(2):
        assert (
            "by_window.csv is from an earlier run" in command("hrv", given, "-o", "out", *jobs)[2]
        )
    receipt = json.loads(contents("out")[f"{stem}.json"])
    listed = {key: "by_window" in " ".join(receipt[key]) for key in ("outputs", "earlier_outputs")}
    assert listed == {"outputs": False, "earlier_outputs": True}


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX's locks")
def test_a_second_cohort_into_one_folder_is_refused(command, monkeypatch):
    monkeypatch.setattr("unspike.hrv._cohort.run._PATIENCE", 0)
    paths, others = [recording("a/1.txt"), recording("a/2.txt", 1)], []

    def start_others(done, total):
        others.append(command("hrv", "a", "-o", "out", "--jobs", 1, "--sensor", "optical"))
        assert command("hrv", paths[0], "-o", "out")[0] == 0  # whose files have other names

    found = hrv.cohort("a", "out", progress=start_others)
    assert all(status == 1 and "another run is writing" in errors for status, _, errors in others)
    assert [float(row["rmssd"]) for row in found.rows()] == [
        hrv.metrics(hrv.correct(hrv.read(path)))["rmssd"] for path in paths
    ]


def test_without_locks_a_mixed_table_is_still_not_written(command, monkeypatch):
    monkeypatch.setattr("unspike.hrv._cohort.run.locked", lambda *_: contextlib.nullcontext())
    recording("a/1.txt")
    with pytest.raises(ValueError, match="another run has written"):
        hrv.cohort(
            "a",
            "out",
            progress=lambda *_: hrv.cohort("a", "out", correct_options={"max_missed": 1}),
        )


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX's permissions")
@pytest.mark.parametrize("words", ["clean a/rr.txt -o out/a.csv", "hrv a -o out --jobs 1"])
def test_replaced_files_keep_their_permissions(command, words):
    Path("out").mkdir()
    recording("a/rr.txt")
    command(*words.split())
    files = {path: path.read_bytes() for path in Path("out").rglob("*") if path.is_file()}
    for path in files:
        path.chmod(0o600)
    recording("a/rr.txt", 1)
    command(*words.split())
    assert all(path.read_bytes() != before for path, before in files.items())
    assert {path.stat().st_mode & 0o777 for path in files} == {0o600}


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


def listed(result):
    return [Path(row["file"]).name for row in result.rows()]


def test_a_table_of_the_users_own_stays_and_is_not_taken_for_a_result(command):
    recording("recordings/a.txt")
    Path("cohort.csv").write_text("subject,age\na,40\n")
    for _ in range(2):
        result = hrv.cohort(".", ".", metrics_options={"window": 60})
        assert (result.table.name, listed(result)) == ("cohort-2.csv", ["cohort.csv", "a.txt"])
        assert "cohort-2.csv" in result.notes[-1]
    assert Path("cohort.csv").read_text() == "subject,age\na,40\n"


def test_a_table_is_replaced_only_if_nothing_in_it_is_lost(command):
    def table(*names):
        return hrv.cohort(map(recording, names), "out", table_only=True).table.name

    assert table("a.txt") == table("a.txt", "b.txt") == "cohort.csv"
    assert table("c.txt") == "cohort-2.csv"
    with Path("out/cohort.csv").open("a") as file:
        file.write("my remark\n")
    assert table("a.txt", "b.txt") == "cohort-3.csv"


def test_an_edited_list_in_a_cohort_stops_the_run(command):
    hrv.cohort(recording("a.txt"), "out")
    (edited,) = Path("out").glob("recordings/*/corrected.txt")
    edited.write_text("800\n")
    with pytest.raises(ValueError, match="has been edited"):
        hrv.cohort(recording("a.txt", 1), "out")
    assert edited.read_text() == "800\n"


def test_results_are_never_read_even_when_the_shell_lists_them(command):
    command("hrv", recording("a.txt"), "-o", ".", "--window", 60)
    recording("real_changes.csv")
    for _ in range(2):
        assert listed(hrv.cohort(list(Path().iterdir()), ".")) == ["a.txt", "real_changes.csv"]


def test_everything_in_a_folder_gets_a_row_or_a_note(command, monkeypatch):
    for name in ("in/a.txt", "in/.old/b.txt", "in/locked/c.txt", "away/d.txt", "in/notes.md"):
        recording(name)
    for link, target in (("linked", "../away"), ("loop", "."), ("broken.txt", "gone")):
        Path("in", link).symlink_to(target)
    os.mkfifo("in/pipe")

    def locked(function):
        def call(path):
            if Path(path).name == "locked":
                raise PermissionError(13, "Permission denied", str(path))
            return function(path)

        return call

    # Permissions do not bind root, who may be running the tests.
    monkeypatch.setattr(Path, "iterdir", locked(Path.iterdir))
    monkeypatch.setattr(os, "listdir", locked(os.listdir))
    status, output, errors = command("hrv", "in", "-o", "out", "--jobs", 1, "--table-only")
    assert (status, output.split(";")[0]) == (1, "2 processed, 0 already finished, 2 failed")
    for name in (".old", "loop", "pipe", "notes.md", "locked: Permission", "broken.txt"):
        assert name in errors
