import csv
import json
import pickle
import struct
from pathlib import Path

import numpy as np
import pytest
from support import rows

from unspike import hrv, study
from unspike.hrv._readers.contents import Event
from unspike.hrv._readers.events import as_periods

RR = study.tachogram(600, seed=0).intervals.round()
BEGINS = (np.cumsum(RR) - RR) / 1000
STAGES = np.repeat(["rest", "task", "rest"], 200)
BIDS = "onset\tduration\ttrial_type\n10\t120\trest\n150\tn/a\ttask\n300\t120\trest\n"


def test_a_marker_lasts_until_the_next_and_no_name_is_lost():
    events = [Event("a", 30), Event("a 2", 5, 2), Event("a", 10), Event("", 10), Event("late", 99)]
    notes = []
    assert as_periods(events, 1, 50, notes) == {
        "a 2": (4, 6),
        "a": (9, 29),
        "event": (9, 29),
        "a 3": (29, 98),
    }
    assert "Left out 1" in notes[0]


def test_a_column_of_conditions_gives_events_that_survive_pickling(read):
    recording = pickle.loads(pickle.dumps(read(rows("rr,condition", RR, STAGES))))
    assert [*recording.events] == ["rest", "task", "rest 2"]
    assert recording.events["task"] == pytest.approx(BEGINS[[200, 400]])
    found = hrv.metrics(hrv.correct(recording), periods=recording.events).periods["task"]
    assert found["mean_nn"] == pytest.approx(RR[200:400].mean(), rel=0.002)


def test_wfdb_comments_and_rhythms_are_events(read):
    beats = struct.pack("<H", 1 << 10 | 200) * 10
    rhythm = struct.pack("<HH", 28 << 10, 63 << 10 | 5) + b"(AFIB\0"
    assert read(beats + rhythm + beats + b"\0\0", rate=250).events == {"AFIB": (7.2, 15.2)}


def periods(command, *arguments):
    found = json.loads(command("hrv", *arguments, "--json")[1])
    return {name: own["start_s"] for name, own in found["periods"].items()}, found["notes"]


def test_the_command_measures_events_only_on_request_and_beside_the_user_s_periods(command):
    Path("a.csv").write_text(rows("rr,condition", RR, STAGES))
    Path("p.csv").write_text("task,5,100")
    assert periods(command, "a.csv") == ({}, ["The file has 3 event(s); --events measures each."])
    found, _ = periods(command, "a.csv", "--events", "--periods", "p.csv")
    assert [*found] == ["task", "rest", "task (event)", "rest 2"]
    np.savetxt("b.txt", RR)
    assert "no events" in periods(command, "b.txt", "--events")[1][-1]


def test_a_bids_events_file_gives_periods_for_one_file_or_a_cohort(command):
    Path("events.tsv").write_text(BIDS)
    for name in ("a.txt", "b.txt"):
        np.savetxt(name, RR)
    expected = {"rest": 10, "task": 150, "rest 2": 300}
    assert periods(command, "a.txt", "--periods", "events.tsv")[0] == expected
    command("hrv", "a.txt", "b.txt", "--periods", "events.tsv", "-o", "out", "--jobs", 1)
    table = csv.DictReader(Path("out/cohort_by_period.csv").read_text().splitlines())
    assert [float(row["stop_s"]) for row in table] == [130, 300, 420] * 2


def test_a_bad_events_file_is_named(command):
    Path("events.tsv").write_text(BIDS.replace("150", "soon"))
    assert "events.tsv: line 3" in command("hrv", "a.txt", "--periods", "events.tsv")[2]


def test_only_the_first_of_very_many_periods_are_printed(command):
    Path("a.csv").write_text(rows("rr,event", RR, np.where(np.arange(600) % 10, "", "go")))
    assert "40 more period(s)" in command("hrv", "a.csv", "--events")[1]
