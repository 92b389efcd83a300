"""Timestamps in every spelling, and intervals that must agree with them."""

from datetime import datetime, timedelta, timezone

import numpy as np
import pytest
from support import rows

from unspike import ReadError, study

RR = study.tachogram(400, resolution=1, seed=3).intervals.astype(int)
START = datetime(2024, 3, 5, 23, 58, 10)


def moments(lost=40.0):
    seconds = np.cumsum(RR) / 1000 + lost * (np.arange(len(RR)) >= 200)
    return [START + timedelta(seconds=s) for s in seconds]


def formatted(layout):
    return lambda t: t.strftime(layout.replace("%f", f"{t.microsecond // 1000:03}"))


SPELLINGS = {
    layout: formatted(layout)
    for layout in (
        "%Y-%m-%dT%H:%M:%S.%fZ",
        "%Y-%m-%d %H:%M:%S.%f-05",
        "%Y-%m-%d %H:%M:%S.%f +0530",
        "%Y-%m-%dT%H:%M:%S.%f+01:00[Europe/Oslo]",
        "%Y/%m/%d %H:%M:%S JST",
        "%d.%m.%Y %H:%M:%S,%f",
        "%d/%m/%y %H:%M:%S",
        "%m/%d/%Y %I:%M:%S\u202f%p",
        "%d-%b-%Y %H:%M:%S.%f",
        "%b %d, %Y at %I:%M:%S %p",
        "%a %b %d %H:%M:%S CET %Y",
        "%a, %d %b %Y %H:%M:%S GMT",
        "%Y%m%dT%H%M%S",
        "%Y%m%d%H%M%S",
        "%H%M%S",
        "%H:%M:%S:%f",
        "%M:%S.%f",
        "%M:%S",
        "%d/%m/%Y;%H:%M:%S",
        "%m/%d/%Y %H:%M",
        "%H:%M",
    )
} | {
    "Excel": lambda t: (t - datetime(1899, 12, 30)) / timedelta(1),
    "minutes": lambda t: (t - START) / timedelta(minutes=1),
    "nanoseconds": lambda t: int(t.replace(tzinfo=timezone.utc).timestamp() * 1e9),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("lost", [0, 40])
def test_every_spelling_shows_a_gap_and_no_other(read, spelling, lost):
    header = "date;time;rr" if ";" in spelling else "time;rr"
    recording = read(rows(header, map(SPELLINGS[spelling], moments(lost)), RR, between=";"))
    assert (recording.intervals.tolist(), recording.notes) == (RR.tolist(), ())
    assert recording.times[-1] == pytest.approx(RR.sum() / 1000 + lost, abs=1.5)
    assert (len(recording.gaps) > 0) == (lost > 0)
    if ("%Y" in spelling and "%S" in spelling) or spelling in ("Excel", "nanoseconds"):
        assert abs(recording.start.replace(tzinfo=None) - START) < timedelta(seconds=1.1)


@pytest.mark.parametrize(
    "layout", ["%d.%m.%Y %X", "%d/%m/%Y %X", "%m/%d/%Y %X", "%F,%X", "%Y%m%d,%X", "453%d,%X"]
)
def test_a_gap_of_days(read, layout):
    header = "date,time,rr" if "," in layout else "time,rr"
    recording = read(rows(header, map(formatted(layout), moments(3 * 86400)), RR))
    assert recording.times[-1] == pytest.approx(RR.sum() / 1000 + 3 * 86400, abs=1.5)


@pytest.mark.parametrize("zones", [("+02:00", "+01:00"), (" CEST", " CET"), (" PDT", " PST")])
def test_the_end_of_summer_time_is_no_gap_if_the_zone_is_given(read, zones):
    stamps = [
        f"{t - timedelta(hours=i >= 200):%F %X}{zones[i >= 200]}" for i, t in enumerate(moments(0))
    ]
    assert not len(read(rows("time,rr", stamps, RR)).gaps)


def test_beats_lost_one_at_a_time_add_up_to_a_gap(read):
    kept = np.delete(np.arange(len(RR)), [200, 203, 206, 209])
    arrivals = 1_700_000_000_000 + np.cumsum(RR) // 1000 * 1000
    recording = read(rows("timestamp,rr", arrivals[kept], RR[kept]))
    assert len(recording.gaps) and all(190 < gap < 220 for gap in recording.gaps)
    assert recording.times[-1] == pytest.approx(RR.sum() / 1000, abs=1)


@pytest.mark.parametrize("drift", [0.995, 1.005, 1.024])
def test_a_drifting_clock_is_no_gap(read, drift):
    assert not len(read(rows("t,rr", np.cumsum(RR) * drift // 1000, RR)).gaps)


@pytest.mark.parametrize("heading", ["rr", "RR (1/1024 s)", "RR_interval [s/1024]"])
def test_ticks_of_a_bluetooth_strap(read, heading):
    recording = read(rows(f"time,{heading}", np.cumsum(RR) // 1000, np.rint(RR * 1.024)))
    np.testing.assert_allclose(recording.intervals, RR, atol=0.5)
    assert ("1/1024" in " ".join(recording.notes)) == (heading == "rr")


@pytest.mark.parametrize("grain", [1, 1000])
def test_rows_written_twice(read, grain):
    """In whole seconds, two equal beats in one second pass for a repeat too."""
    twice = np.repeat(np.arange(len(RR)), 1 + (np.arange(len(RR)) % 5 == 0))
    recording = read(rows("timestamp,rr", np.cumsum(RR)[twice] // grain * grain, RR[twice]))
    assert len(recording.intervals) == pytest.approx(len(RR), abs=0 if grain == 1 else 4)
    assert "repeat" in recording.notes[0]


@pytest.mark.parametrize("heading", ["beat", "index", "n"])
def test_a_counter_is_no_clock(read, heading):
    recording = read(rows(f"{heading},rr", range(501, 901), RR))
    assert (len(recording.gaps), recording.notes) == (0, ())


def test_equal_beats_in_one_packet_are_both_kept(read):
    rr = np.tile([400, 400, 408, 392], 100)
    assert len(read(rows("time,rr", np.cumsum(rr) // 1000, rr)).intervals) == len(rr)


@pytest.mark.parametrize(
    ("stamps", "note"),
    [
        (["2024-03-05"] * len(RR), "not used"),
        (np.cumsum(RR) * 0.25, "not used"),
        (np.cumsum(RR) * 0.8, "outrun"),
    ],
)
def test_a_clock_that_disagrees_gets_a_note(read, stamps, note):
    assert note in read(rows("time,rr", stamps, RR)).notes[0]


@pytest.mark.parametrize("step", [0.25, 1])
def test_a_resampled_tachogram_is_no_list_of_beats(read, step):
    text = rows("time,rr", 7 + step * np.arange(len(RR)), RR)
    with pytest.raises(ReadError, match="fixed rate"):
        read(text)
    assert read(text, use_times=False).intervals.tolist() == RR.tolist()
