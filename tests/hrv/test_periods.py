import csv
import json
from dataclasses import replace
from datetime import datetime, time, timedelta, timezone
from pathlib import Path

import numpy as np
import pytest
from support import LAYOUTS, RR, wfdb_file

from unspike import hrv
from unspike.hrv._readers.period_table import read_periods

# Ten minutes each at 60, 120 and 80 bpm.
INTERVALS = np.r_[[990, 1010] * 300, [495, 505] * 600, [740, 760] * 400].astype(float)
PLAIN = hrv.Recording(INTERVALS, np.cumsum(INTERVALS) / 1000, np.zeros(0, int), "plain")
EVENING = datetime(2024, 3, 9, 23, 45)
UTC = EVENING.replace(tzinfo=timezone.utc)


@pytest.mark.parametrize(
    ("start", "ends"),
    [
        (None, (600, 1200)),
        (None, ("600", "1200.0")),
        (EVENING, ("23:55", "00:05")),
        (EVENING, ("11:55 pm", 1200)),
        (EVENING, (600, "0:05:00")),
        (EVENING, ("2024-03-09 23:55", "2024-03-10T00:05:00")),
        (EVENING, (datetime(2024, 3, 9, 23, 55), time(0, 5))),
        (EVENING.time(), ("23:55", "00:05")),
        (UTC, ("01:55+02:00", "02:05+02:00")),
        (UTC, ("23:55Z", "00:05Z")),
        (EVENING.replace(tzinfo=timezone(timedelta(hours=-5))), ("23:55", "00:05")),
    ],
)
def test_every_way_to_name_one_period(start, ends):
    task = hrv.metrics(replace(PLAIN, start=start), periods={"task": ends}).periods["task"]
    assert (task.start, task.stop, task["mean_hr"]) == pytest.approx((600, 1200, 120), abs=0.1)


def test_periods_that_reach_outside_the_recording():
    periods = {"early": ("23:40", "23:55"), "tomorrow": ("12:00", "13:00")}
    found = hrv.metrics(replace(PLAIN, start=EVENING), periods=periods).periods
    assert (found["early"].start, found["early"].coverage) == pytest.approx((-300, 2 / 3), abs=0.01)
    assert (found["tomorrow"].start, found["tomorrow"].values) == (12.25 * 3600, {})


@pytest.mark.parametrize(
    ("start", "ends", "message"),
    [
        (None, ("23:55", "00:05"), "no start time"),
        (UTC, ("23:55", "00:05"), "clock is UTC"),
        (EVENING, ("23:55Z", "00:05Z"), "zone is not known"),
        (EVENING.time(), ("2024-03-09 23:55", "00:05"), "date is not known"),
        (None, (600, 600), "no later"),
        (None, (0, "noon"), "'noon'"),
        (None, (0, np.inf), "finite"),
        (None, (600,), "a start and a stop"),
    ],
)
def test_a_period_that_cannot_be_placed_is_refused(start, ends, message):
    with pytest.raises(ValueError, match=message):
        hrv.metrics(replace(PLAIN, start=start), periods={"task": ends})


def test_the_frame_has_a_row_for_each_stretch():
    result = hrv.metrics(INTERVALS, window=600, periods={"rest": (0, 100)})
    frame = result.to_frame()
    assert frame["kind"].tolist() == ["whole", "window", "window", "window", "period"]
    assert frame["mean_hr"].tolist()[1:] == pytest.approx([60, 120, 80, 60], abs=0.1)
    assert frame["rmssd_high"].iloc[0] == result["rmssd"]
    assert np.isnan(frame["lf_welch"].iloc[-1])


def rows_of(path):
    with open(path) as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(
    "text",
    [
        "name,start,stop\n=rest,0,590\ntask,620,1190\n",
        "=rest 0 590\ntask  620 1190\n",
        "\ufeffStudy 4\r\nEnd;Period;Start\r\n590,0;=rest;0\r\n1190;task;620;\r\n",
        "file,name,start,stop\nrr,=rest,0,590\n,task,620,1190\nother.txt,task,0,9\n",
    ],
)
def test_the_command_measures_a_file_of_periods(command, text):
    np.savetxt("rr.txt", INTERVALS)
    Path("p.csv").write_text(text, "utf-8")
    status, output, _ = command("hrv", "rr.txt", "--periods", "p.csv", "--window", 600, "-o", ".")
    assert (status, "task, 0:10:20 to 0:19:50" in output) == (0, True)
    rows = {row["name"]: float(row["mean_hr"]) for row in rows_of("rr_by_period.csv")}
    assert rows == pytest.approx({"'=rest": 60, "task": 120}, abs=0.1)
    assert len(rows_of("rr_by_window.csv")) == 3
    assert json.loads(Path("rr_metrics.json").read_text())["periods"]["task"]["bounds"]["rmssd"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,0,5\na,6,9\n", "p.csv: line 2: there is already"),
        ("a,0,09/03/2024 23:55\n", "line 1: in '09/03/2024 23:55', day and month could stand"),
        ('a,0,"1,200"\n', "is neither"),
        ("name,start,stop\n", "no periods"),
        ("a,23:00,23:30\n", "--periods gives 'a' in clock time"),
        ("file,name,start,stop\nother,a,0,5\n", "no period for rr.txt"),
    ],
)
def test_a_bad_file_of_periods_is_named(command, text, message):
    np.savetxt("rr.txt", INTERVALS)
    Path("p.csv").write_text(text)
    assert message in command("hrv", "rr.txt", "--periods", "p.csv")[2]


def test_each_recording_of_a_cohort_can_have_its_own_periods(command):
    Path("in").mkdir()
    for name in "ab":
        np.savetxt(f"in/{name}.txt", INTERVALS)

    def run(stop):
        Path("p.csv").write_text(f"file,name,start,stop\n,rest,0,590\nb.txt,task,620,{stop}\n")
        return command("hrv", "in", "-o", "out", "--jobs", 1, "--periods", "p.csv", "--extended")[1]

    assert "2 processed" in run(1100)
    assert "1 processed, 1 already" in run(1190)
    rows = rows_of("out/cohort_by_period.csv")
    assert [(Path(r["file"]).stem, r["name"], r["stop_s"]) for r in rows] == [
        ("a", "rest", "590.0"),
        ("b", "rest", "590.0"),
        ("b", "task", "1190.0"),
    ]
    assert all(row["rmssd_low"] and row["tinn"] for row in rows_of("out/cohort.csv"))
    with pytest.raises(ValueError, match=r"'c\.txt', which is not among"):
        hrv.cohort("in", "out", periods={"c.txt": {"rest": (0, 9)}})


def lines(*parts):
    return "\n".join(map(str, parts)).encode()


@pytest.mark.parametrize(
    ("content", "start"),
    [
        (LAYOUTS["logger.csv", "hrv_logger"], "2023-06-30T11:59:47+00:00"),
        (LAYOUTS["IBI.csv", "empatica"], "2019-06-11T19:05:05+00:00"),
        (LAYOUTS["clock.csv", "beat_times"], "2024-03-09T23:59:55"),
        (LAYOUTS["ams.txt", "vu_ams"], "14:08:00"),
        (LAYOUTS["pairs.txt", "table"], None),
        (
            lines(
                "[Params]", "Date=20080125", "StartTime=08:57:29.0", "Interval=238", "[HRData]", *RR
            ),
            "2008-01-25T08:57:29",
        ),
        (
            lines("[HEADER]", "STARTTIME=25.01.2008 08:57.29", "[CUSTOM1]", *RR),
            "2008-01-25T08:57:29",
        ),
        (
            lines(
                "<sml><Header><DateTime>2015-06-01T07:00:00</DateTime></Header><R-R><Data>",
                *RR,
                "</Data></R-R></sml>",
            ),
            "2015-06-01T07:00:00",
        ),
        (wfdb_file(RR), "1989-04-25T13:05:00.010000"),
    ],
    ids=range(9),
)
def test_a_files_start_time_is_kept(tmp_path, content, start):
    (tmp_path / "a").write_bytes(content)
    (tmp_path / "a.hea").write_text("a 0 1000 0 13:5:0 25/4/1989\n")
    found = hrv.read(tmp_path / "a").start
    assert (found and found.isoformat()) == start


@pytest.mark.parametrize("day", ["19.03.2024", "3/19/2024", "19 Mar 2024"])
def test_periods_are_dated_as_tables_are(tmp_path, day):
    (tmp_path / "p.csv").write_text(f"rest,{day} 10:00:10,{day} 10:01\n")
    ends = "2024-03-19T10:00:10", "2024-03-19T10:01:00"
    assert read_periods(tmp_path / "p.csv") == {"": {"rest": ends}}
