"""Devices' own formats, arrays and archives."""

import gzip
import io
import json
import struct
import zipfile

import numpy as np
import pytest
from fitdecode import FitReader
from fitdecode.utils import compute_crc
from scipy.io import savemat
from support import RR, rows, wfdb_file

from unspike import ReadError
from unspike.io import _archive, _matlab, _source

BEATS = np.tile(RR, 10)
ENDS = np.cumsum(BEATS)
BASE = 1_000_000_000


def message(number, *fields):
    """A definition and its data. Each field is a number, a type's letter and the values."""
    data = [struct.pack(f"<{len(values)}{kind}", *values) for _, kind, *values in fields]
    types = {"B": 13, "H": 0x84, "I": 0x86}
    layout = [bytes([f[0], len(part), types[f[1]]]) for f, part in zip(fields, data, strict=True)]
    return struct.pack("<BBBHB", 0x40, 0, 0, number, len(fields)) + b"".join(
        [*layout, b"\0", *data]
    )


def fit(*messages):
    whole = struct.pack("<BBHI4s", 12, 16, 2000, len(body := b"".join(messages)), b".FIT") + body
    return whole + struct.pack("<H", compute_crc(whole))


def activity(beat, lost=0, every=1, start=BASE):
    """Records go on while beats are lost, in the middle."""
    seconds = (ENDS + 1000 * lost * (np.arange(len(ENDS)) >= 60)) // 1000
    for second in range(seconds[-1] + 2):
        if second % every == 0:
            yield message(20, (253, "I", start + second))
        yield from (beat(rr, start + second) for rr in BEATS[seconds == second])


KINDS = {
    "hrv": lambda rr, _: message(78, (0, "H", rr, 0xFFFF)),
    "beat_intervals": lambda rr, time: message(290, (253, "I", time), (1, "H", rr)),
    "raw_bbi": lambda rr, time: message(372, (253, "I", time), (1, "H", rr | 0x4000)),
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("lost", "every"), [(0, 1), (0, 7), (60, 1), (60, 5)])
def test_fit_dropouts(read, kind, lost, every):
    recording = read(fit(*activity(KINDS[kind], lost, every)))
    assert (recording.intervals.tolist(), len(recording.gaps) > 0) == (BEATS.tolist(), lost > 0)
    assert recording.times[-1] == pytest.approx(ENDS[-1] / 1000 + lost, abs=1.5)


def test_beats_that_go_on_through_a_pause_are_no_gap(read):
    paused = range(BASE + 30, BASE + 80)
    kept = (
        m
        for m in activity(KINDS["hrv"])
        if m[3] != 20 or int.from_bytes(m[-4:], "little") not in paused
    )
    assert not len(read(fit(*kept)).gaps)


def test_chained_fit_files(read):
    recording = read(b"".join(fit(*activity(KINDS["hrv"], start=BASE + t)) for t in (0, 600)))
    assert recording.gaps.tolist() == [120]
    assert recording.times[-1] == pytest.approx(600 + ENDS[-1] / 1000, abs=1.5)
    assert read(2 * fit(message(78, (0, "H", *RR)))).gaps.tolist() == [12]


def test_a_cut_off_fit_file_gives_what_it_has(read):
    recording = read(fit(*activity(KINDS["hrv"]))[:2000])
    assert recording.intervals.tolist() == BEATS[: len(recording.intervals)].tolist()
    assert len(recording.intervals) > 60 and "cut off" in recording.notes[0]


def test_a_gap_that_the_watch_marks(read):
    recording = read(fit(message(372, (1, "H", 0x4000 | 800, 0x8000 | 5000, 0x4000 | 810))))
    assert (recording.times.tolist(), recording.sensor) == ([0.8, 6.61], "optical")


def test_beat_times_from_a_straps_memory_match_fitdecode(read):
    ticks = np.r_[0, ENDS]
    messages = [message(132, (253, "I", BASE), (9, "I", 0))]
    for eight in ticks[1:].reshape(-1, 8).tolist():
        packed = sum(tick % 4096 << 12 * i for i, tick in enumerate(eight)).to_bytes(12, "little")
        messages.append(message(132, (6, "B", *[70] * 8), (10, "B", *packed)))
    messages[2:] = [data[-21:] for data in messages[2:]]  # fitdecode needs one definition for all
    frames = [frame for frame in FitReader(fit(*messages)) if hasattr(frame, "fields")]
    theirs = [f.raw_value for frame in frames[1:] for f in frame.fields if f.def_num == 9]
    np.testing.assert_allclose(read(fit(*messages)).times, theirs)


def test_wfdb_channels_that_mark_the_same_beats(read):
    def beat(step, channel):
        return struct.pack("<HH", 1 << 10 | step, 62 << 10 | channel)

    both = b"".join(beat(r // 2 - 2, 0) + beat(2, 1) for r in BEATS // 2 * 2) + b"\0\0"
    for part in (None, 1):
        assert read(both, rate=500, part=part).intervals.tolist() == (BEATS[1:] // 2 * 2).tolist()
    in_turn = b"".join(beat(400, i // 50) for i in range(100)) + b"\0\0"
    assert len(read(in_turn, rate=500).intervals) == 99


def test_wfdb_files_that_look_like_text_and_rates_with_exponents(read, tmp_path):
    (tmp_path / "a.hea").write_text("a 1 2.5e2\na.dat 16\n")
    assert set(read(struct.pack("<H", 12 << 10 | 300) * 50 + b"\0\0", "a.atr").intervals) == {1200}
    with pytest.raises(ReadError, match="waveform"):
        read(wfdb_file(RR), "a.dat")


def saved(save, content):
    save(file := io.BytesIO(), content)
    return file.getvalue()


def zipped(**files):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name.replace("_", "."), content)
    return file.getvalue()


LIST = rows("", BEATS).encode()
KUBIOS = "HRV ANALYSIS RESULTS\n RMSSD (ms):, 35.0,\nRR INTERVAL DATA and SPECTRUM ESTIMATES,\n"
SAMPLES = [{"Attributes": {"suunto/sml": {"R-R": {"IBI": [int(r)]}}}} for r in BEATS]
SAME_BEATS = {
    "npy": (saved(np.save, BEATS.astype(">i2")), {}),
    "npy of rows": (saved(np.save, np.array([ENDS / 1000, BEATS])), {}),
    "npy of samples": (saved(np.save, np.r_[0, ENDS] * 2), {"rate": 2000}),
    "npz": (saved(lambda f, rr: np.savez(f, age=[1, 2], rr=rr), BEATS), {}),
    "mat": (saved(savemat, {"x": BEATS[:, None] / 1000, "name": "a"}), {}),
    "mat of fields": (saved(savemat, {"data": {"ecg": ENDS, "RR": BEATS}}), {}),
    "mat by name": (saved(savemat, {"a": ENDS, "b": BEATS}), {"part": "b"}),
    "mat with a rate": (saved(savemat, {"locs": np.r_[0, ENDS] * 2, "Fs": 2000}), {}),
    "gzip": (gzip.compress(LIST), {}),
    "zip": (zipped(HR_csv="70\n", IBI_csv=LIST, _DS_Store="x"), {}),
    "zip by name": (zipped(a_txt="70\n", b_txt=LIST), {"part": "b"}),
    "zip of gzip": (zipped(a_fit_gz=gzip.compress(fit(*activity(KINDS["hrv"])))), {}),
    "zip of WFDB": (zipped(a_atr=wfdb_file(BEATS), a_hea="a 0 1000"), {}),
    "Suunto": (json.dumps({"DeviceLog": {"R-R": {"Data": BEATS.tolist()}}}), {}),
    "Suunto's samples": (json.dumps({"Samples": SAMPLES}), {}),
    "Moveslink": (f"<header/>\n<IBI>{' '.join(map(str, BEATS))}</IBI>", {}),
    "JSON": (json.dumps({"age": [1, 2], "rr_ms": BEATS.tolist()}), {}),
    "Kubios": (
        KUBIOS
        + rows(" ,Time, RR interval, PSD,\n ,(s),(s),(x),", " " * 120, ENDS, BEATS / 1000, ENDS)
        + " , , ,4",
        {},
    ),
    "Kubios's second": (
        KUBIOS
        + rows(
            "Time;RR interval;Time;RR interval\n(s);(s);(s);(s)",
            ENDS,
            ENDS,
            ENDS,
            BEATS / 1000,
            between=";",
        ).replace(".", ","),
        {"part": 2},
    ),
    "VNS": (
        rows("RR-Intervalle - Korrigierte\n0.9\n\nRR-Intervalle - Rohwerte", BEATS / 1000).replace(
            "0.812", "0.812\tNotiz: 1"
        ),
        {},
    ),
    "Polar PPI": (
        rows(
            "Phone timestamp;PP-interval [ms];error estimate [ms]",
            ENDS // 5000 * 5,
            BEATS,
            BEATS // 2,
            between=";",
        ),
        {},
    ),
}


@pytest.mark.parametrize("name", SAME_BEATS)
def test_the_same_beats(read, name):
    recording = read(SAME_BEATS[name][0], **SAME_BEATS[name][1])
    assert (recording.intervals.tolist(), len(recording.gaps)) == (BEATS.tolist(), 0)


REFUSED = {
    "EDF": (b"0".ljust(168) + b"01.01.2010.00.00".ljust(400), "EDF"),
    "HDF5": (b"\x89HDF\r\n\x1a\n", "HDF5"),
    "R": (gzip.compress(b"X\n\0\0\0\3"), "R data"),
    "pickled array": (saved(np.save, np.array([1, "a"], object)), "objects"),
    "short array": (saved(np.save, BEATS)[:-9], "damaged"),
    "short gzip": (gzip.compress(LIST)[:-9], "damaged"),
    "two files": (zipped(a_txt=LIST, b_txt=LIST), "--part.*'a.txt', 'b.txt'"),
    "two variables": (saved(savemat, {"a": BEATS, "b": BEATS}), "--part.*'a', 'b'"),
    "results alone": (KUBIOS, "no section"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_refused(read, name):
    with pytest.raises(ReadError, match=REFUSED[name][1]):
        read(REFUSED[name][0])


@pytest.mark.parametrize("pack", [gzip.compress, lambda data: zipped(a_txt=data)])
def test_the_limit_holds_for_the_unpacked_size(read, monkeypatch, pack):
    for module in (_archive, _source):
        monkeypatch.setattr(module, "MAX_BYTES", 5000)
    with pytest.raises(ReadError, match="unpacks to more"):
        read(pack(b"800\n" * 2000))


@pytest.mark.parametrize("compressed", [False, True])
def test_mat_files_give_what_scipy_wrote(compressed):
    arrays = {kind: np.arange(6, dtype=kind).reshape(2, 3) for kind in ("i1", "u2", "f4", "i8")}
    others = {"text": "a", "z": 1j, "none": {}, "cells": np.array([[1.0], "a", [2.0, 3]], object)}
    savemat(file := io.BytesIO(), {"s": {"t": arrays}, **others}, do_compression=compressed)
    expected = {f"s.t.{kind}": array.tolist() for kind, array in arrays.items()}
    expected |= {"cells.1": [[1]], "cells.2": ["a"], "cells.3": [[2, 3]], "text": ["a"]}
    assert {k: a.tolist() for k, a in _matlab.mat_arrays(file.getvalue()).items()} == expected


def stored_beats(ticks, first_time):
    """A strap's beat times in 1/1024 s, each with a full timestamp."""
    times = first_time + (ticks - ticks[0]) // 1024
    return [message(132, (253, "I", t), (9, "I", k)) for t, k in zip(times, ticks, strict=True)]


def test_a_straps_beats_run_on_over_the_parts_of_a_file(read):
    messages = stored_beats(np.r_[0, ENDS], BASE)
    recording = read(b"".join(fit(*messages[at : at + 50]) for at in (0, 50, 100)))
    assert (len(recording.intervals), len(recording.gaps)) == (120, 0)


def test_chained_files_whose_clock_runs_on_have_no_gap(read):
    messages = [*activity(KINDS["hrv"])]
    assert not len(read(fit(*messages[:100]) + fit(*messages[100:])).gaps)


def test_stored_beats_from_before_the_activity_are_left_out(read):
    records = [message(20, (253, "I", BASE + second)) for second in range(120)]
    content = fit(*records) + fit(*stored_beats(np.r_[0, ENDS], BASE - 50))
    recording = read(content)
    assert len(recording.intervals) == np.sum(ENDS // 1024 > 50) and "before" in recording.notes[0]
    assert len(read(content, use_times=False).intervals) == 120


@pytest.mark.parametrize("kind", ["mat 4", "mat 5", "npz"])
@pytest.mark.parametrize("with_first_beat", [False, True])
def test_times_in_a_variable_of_their_own_show_gaps(read, kind, with_first_beat):
    times = np.r_[0, ENDS + 30_000 * (np.arange(120) >= 60)][not with_first_beat :] / 1000
    variables, file = {"tt": times, "rr": BEATS, "hr": 60_000 / BEATS}, io.BytesIO()
    np.savez(file, **variables) if kind == "npz" else savemat(file, variables, format=kind[-1])
    recording = read(file.getvalue())
    assert (recording.intervals.tolist(), recording.gaps.tolist()) == (BEATS.tolist(), [60])
