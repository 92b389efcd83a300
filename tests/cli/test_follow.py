import csv
import io
import os
import subprocess
import sys

import numpy as np
import pytest
from support import rows, spiky

import unspike
from unspike import hrv, study

Y = spiky(200).values.round(3)
RR = study.tachogram(200, missed=0.02, extra=0.02, resolution=1, seed=0).intervals


@pytest.fixture
def follow(command, monkeypatch):
    def run(text, *arguments):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
        status, output, errors = command(*arguments, "--follow")
        return status, list(csv.DictReader(output.splitlines())), errors

    return run


def test_clean_keeps_the_lines_and_adds_the_streams_results(follow):
    status, table, _ = follow(
        rows("note;x", ["=a"] * 200, Y, between=";"), "clean", "--column", "x"
    )
    stream = unspike.Stream()
    assert (status, {row["note"] for row in table}) == (0, {"'=a"})
    assert [float(row["x_clean"]) for row in table] == [
        *stream.push(Y).values,
        *stream.close().values,
    ]


def test_hrv_gives_verdicts_repairs_and_running_figures(follow):
    _, table, _ = follow(
        rows("# seconds", RR / 1000).replace("\n", "\r\n"), "hrv", "-", "--window", 60
    )
    stream = hrv.Stream()
    assert [row["kind"] for row in table] == [*stream.push(RR).kinds, *stream.close().kinds]
    corrected = [float(value) for row in table for value in row["corrected_ms"].split()]
    assert sum(corrected) == pytest.approx(RR.sum(), abs=0.01)
    assert float(table[-1]["mean_hr"]) == pytest.approx(60_000 / np.mean(corrected[-70:]), rel=0.02)


def test_a_bad_line_ends_the_run_and_loses_nothing_before_it(follow):
    status, table, errors = follow(rows("", RR[:100]) + "oops\n800\n", "hrv")
    assert (status, len(table), "line 101: 'oops'" in errors) == (1, 100, True)


@pytest.mark.parametrize(
    "arguments",
    [
        ["hrv", "-o", "out"],
        ["hrv", "--extended"],
        ["hrv", "--ignore-times"],
        ["clean", "--period", 7],
    ],
)
def test_flags_that_need_the_whole_input_are_refused(follow, arguments):
    status, _, errors = follow("800\n", *arguments)
    assert (status, "does not apply to --follow" in errors) == (1, True)


def test_results_come_while_the_input_is_still_open():
    command, pipe = [sys.executable, "-m", "unspike", "hrv", "--follow"], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True) as process:
        process.stdin.write(rows("", RR[:70]))
        process.stdin.flush()
        lines = [process.stdout.readline() for _ in range(63)]
        assert (lines[-1].startswith("61,"), process.poll()) == (True, None)
        process.stdin.close()
        assert len(process.stdout.readlines()) == 8


def test_a_code_for_no_reading_is_a_dropout(follow):
    status, table, _ = follow(rows("", [*RR[:100], -1, *RR[100:]]), "hrv")
    assert (status, len(table), table[100]["kind"]) == (0, len(RR) + 1, "dropout")


def test_the_beats_before_an_impossible_one_are_written(follow):
    status, table, errors = follow(rows("", [*RR[:100], -850, *RR[100:]]), "hrv")
    assert (status, len(table), "line 101: -850" in errors) == (1, 100, True)


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_output_is_utf8_whatever_the_pipe_or_the_input(encoding):
    done = subprocess.run(
        [sys.executable, "-m", "unspike", "clean", "--follow", "--column", "2"],
        input=rows("lieu,débit", ["Zürich"] * 200, Y).encode(encoding),
        capture_output=True,
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
    )
    assert done.stdout.count("Zürich".encode()) == 200
