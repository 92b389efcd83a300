"""JSON in any shape, and XML with a DOCTYPE."""

import gzip
import io
import json
import zipfile

import numpy as np
import pytest
from support import RR, health_export

from unspike import ReadError, hrv
from unspike.io import _source

BEATS = np.tile(RR, 5).tolist()
TIMES = (1_700_000_000_000 + np.cumsum(BEATS) + 30_000 * (np.arange(60) >= 30)).tolist()
PAIRS = [*zip(TIMES, BEATS, strict=True)]
PACKETS = [{"ts": TIMES[i + 1], "hr": 70, "rr": BEATS[i : i + 2]} for i in range(0, 60, 2)]


@pytest.mark.parametrize(
    "text",
    [
        json.dumps([{"time": t, "rr": r} for t, r in PAIRS]),
        json.dumps({"duration": 9, "laps": [{"duration": 5}] * 2, "samples": PACKETS}),
        json.dumps({"a": [{"ts": p["ts"], "body": {"hr": {"rrData": p["rr"]}}} for p in PACKETS]}),
        json.dumps([*PACKETS[:5], {"ts": TIMES[10], "rr": []}, {"battery": 9}, *PACKETS[5:]]),
        "\n".join(map(json.dumps, PACKETS)),
        json.dumps({"when": TIMES, "ibi": BEATS, "hr": [70] * 55}),
        json.dumps({"rr": {"unit": "ms", "values": BEATS}, "clock": {"values": [0, *TIMES]}}),
        json.dumps({"rr": PAIRS}),
        json.dumps(PAIRS),
        json.dumps({"t": dict(enumerate(TIMES)), "rr": dict(enumerate(BEATS))}),
        json.dumps({"rr": [{"at": t, "duration": f"PT{r / 1000}S"} for t, r in PAIRS]}),
    ],
    ids=lambda text: text[:40],
)
def test_json_in_any_shape(read, text):
    recording = read(text)
    assert (recording.intervals.tolist(), recording.gaps.tolist()) == (BEATS, [30])
    assert recording.format == "json"


def test_json_that_leaves_a_choice_asks(read):
    text = json.dumps({"raw": {"rr": BEATS}, "clean": {"rr": BEATS[::-1]}, "mse": [1.5, 1.2, 1.1]})
    with pytest.raises(ReadError, match=r"--column\): 'raw.rr', 'clean.rr'"):
        read(text)
    assert read(text, column="clean.rr").intervals.tolist() == BEATS[::-1]
    with pytest.raises(ReadError, match="no lists that are named"):
        read(json.dumps({"mse": [1.5, 1.2, 1.1]}))


def test_a_fault_in_json_is_placed(read):
    with pytest.raises(ReadError, match="value 3: 'x' is not a number"):
        read('{"rr": [800, 810, "x", 805, 799]}')
    with pytest.raises(ReadError, match="line 2: the JSON is damaged"):
        read('{"rr": [800]}\n{"rr": [81')


def test_a_cohort_takes_json_with_beats_and_passes_over_the_rest(tmp_path):
    for name, content in {
        "a": {"rr": BEATS},
        "b": BEATS,
        "c": PACKETS,
        "d": {"duration": 9},
    }.items():
        (tmp_path / f"{name}.json").write_text(json.dumps(content))
    found = hrv.cohort(tmp_path, tmp_path / "out", table_only=True)
    assert (found.processed, found.failed, "d.json" in found.notes[0]) == (3, 0, True)


@pytest.mark.parametrize("doctype", ["<!DOCTYPE xml>", "<!DOCTYPE a [<!ELEMENT IBI (#PCDATA)>]>"])
def test_moveslink_with_a_doctype(read, doctype):
    move = (
        f"<Move><Header><Time>2024-03-09 10:00:00</Time></Header><IBI>{str(RR)[1:-1]}</IBI></Move>"
    )
    move = move.replace(",", "")
    recording = read(f'<?xml version="1.0"?>\n{doctype}\n<MovesCount>{move}</MovesCount>')
    assert (recording.intervals.tolist(), recording.start.hour) == (RR, 10)
    with pytest.raises(ReadError, match="--part"):
        read(f"{doctype}<MovesCount>{move}{move}</MovesCount>")


ROUND = np.round(BEATS, -1)


@pytest.mark.parametrize(
    "layout",
    ["{h}:{m:02}:{s:05.2f}\u202fPM", "{h}.{m:02}.{s:05.2f}", "\u4e0b\u5348{h}:{m:02}:{s:05.2f}"],
)
def test_apple_health(read, layout):
    content = health_export(ROUND, layout)
    latest, both = read(content), read(content, part="2024-03-09")
    assert latest.intervals[1:].tolist() == ROUND[1:].tolist() and "--part" in latest.notes[0]
    assert (latest.sensor, latest.start.isoformat()[:19]) == ("optical", "2024-03-09T23:59:29")
    assert (len(both.intervals), both.gaps.tolist()) == (120, [60])
    assert both.times[-1] - latest.times[-1] == pytest.approx(7200, abs=0.01)


def test_a_beat_that_the_watch_lost_is_a_gap(read):
    lines = health_export(ROUND).split(b"\n")
    recording = read(b"\n".join(lines[:-20] + lines[-19:]))
    assert (len(recording.intervals), len(recording.gaps)) == (59, 1)


@pytest.mark.parametrize("packing", ["none", "gzip", "zip"])
def test_apple_health_is_streamed_past_the_limit_on_size(read, monkeypatch, packing):
    content = health_export(ROUND, others=3000)
    monkeypatch.setattr(_source, "MAX_BYTES", len(content) // 10)
    monkeypatch.setattr(_source, "_PIECE", 997)
    if packing == "zip":
        with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("health/export_cda.xml", "<ClinicalDocument/>")
            archive.writestr("health/Exportaci\xf3n.xml", content)
            archive.writestr("health/electrocardiograms/ecg.csv", "1\n2\n")
        content = file.getvalue()
    recording = read(gzip.compress(content) if packing == "gzip" else content, part="all")
    assert len(recording.intervals) == 120


def test_no_entity_is_expanded_in_apple_health(read):
    content = (
        health_export(ROUND).replace(b"[", b'[<!ENTITY n "60">').replace(b'bpm="', b'bpm="&n;')
    )
    with pytest.raises(ReadError, match="lacks its bpm"):
        read(content)
