import csv
import gzip
import io
from datetime import datetime, time, timezone
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st
from simulate_ecg import beats, ecg, noise, waves, write_edf
from support import rows

from unspike import ArgumentError, ReadError, hrv

edfio, wfdb = pytest.importorskip("edfio"), pytest.importorskip("wfdb")

TIMES, IS_ODD = beats(40)
ECG = ecg(TIMES, IS_ODD, 40, 250).round(3)
PULSE = (waves(TIMES, "pulse", 40, 250) + noise(40, 250, 0.003)).round(4)
BREATH, CLOCK = noise(40, 250, 0.001).round(4), np.arange(len(ECG)) / 250
COUNTS, JITTER = (800 + 300 * ECG).round(), np.random.default_rng(0).uniform(-1, 1, len(ECG))
OPEN_SIGNALS = (
    '# OpenSignals Text File Format\n# {"a": {"sensor": ["RESP", "BVP"], "label": ["A1", "A2"], '
    '"column": ["nSeq", "A1", "A2"], "sampling rate": 250, "mode": 0}}\n# EndOfHeader\n'
)


def assert_finds_the_beats(recording, within=1.0):
    assert not len(recording.gaps)
    assert np.std(recording.intervals - 1000 * np.diff(TIMES)) < within


def saved(save, *content, **named):
    save(file := io.BytesIO(), *content, **named)
    return file.getvalue()


def edf(**channels):
    return saved(write_edf, 250, **channels)


def bdf(**channels):
    signals = [edfio.BdfSignal(y, 250, label=name) for name, y in channels.items()]
    return saved(edfio.Bdf(signals).write)


ECGS = {
    "a clock in seconds": (rows("time,ecg", CLOCK, ECG), {}),
    "a clock in ms": (rows("t,value", 1000 * CLOCK, COUNTS), {}),
    "no headings": (rows("", CLOCK, ECG), {}),
    "Unix stamps in ns": (rows("time,ecg", 17 * 10**17 + 4_000_000 * np.arange(10_000), ECG), {}),
    "dates and times": (
        rows("when,Lead II", np.datetime64("2024-03-09T23:59:55.000") + 4 * np.arange(10_000), ECG),
        {},
    ),
    "stamps with jitter": (rows("time,ecg", (CLOCK + 0.0005 * JITTER).round(5), ECG), {}),
    "a stamp a packet": (rows("time,ecg", np.arange(10_000) // 73 * 292, ECG), {}),
    "whole seconds": (rows("time,ecg", CLOCK // 1, ECG), {}),
    "newest first": (rows("time,ecg", CLOCK[::-1], ECG[::-1]), {}),
    "a rate in the titles": (rows("# Sampling Rate (Hz):= 250.00", COUNTS), {}),
    "the user's rate": (rows("", COUNTS), {"rate": 250}),
    "sample numbers": (rows("sample,mV", range(10_000), ECG), {"rate": 250}),
    "a clock that is ignored": (
        rows("time,ecg", 2 * CLOCK, ECG),
        {"rate": 250, "use_times": False},
    ),
    "among others": (rows("time,resp,ppg,ecg", CLOCK, BREATH, PULSE, ECG), {}),
    "among unnamed others": (rows("", np.arange(10_000) % 256, BREATH, COUNTS), {"rate": 250}),
    "by its name": (rows("time,a,b", CLOCK, BREATH, ECG), {"column": "b"}),
    "NumPy": (saved(np.save, ECG), {"rate": 250}),
    "NumPy, with a clock": (saved(np.savez, ecg=ECG, t=CLOCK), {}),
    "NumPy, with a rate": (saved(np.savez, ecg=ECG, fs=250), {}),
    "MATLAB": (saved(scipy.io.savemat, {"ECG": ECG, "resp": BREATH, "fs": 250}), {}),
    "EDF": (edf(Resp=BREATH, Pleth=PULSE, EKG=ECG), {}),
    "EDF, the better lead": (edf(I=ECG + 0.4 * JITTER, II=ECG, III=0 * ECG + BREATH), {}),
    "EDF, by number": (edf(EEG=BREATH, EMG=ECG), {"column": 2}),
    "EDF, packed": (gzip.compress(edf(ECG=ECG)), {}),
    "BDF": (bdf(EXG1=BREATH, EXG2=ECG), {}),
}


@pytest.mark.parametrize("name", ECGS)
def test_an_ecg(read, name):
    recording = read(ECGS[name][0], **ECGS[name][1])
    assert_finds_the_beats(recording)
    assert recording.sensor == "ecg"
    assert any("an ECG at 250" in note or "an ECG at 249.9" in note for note in recording.notes)


PULSES = {
    "by its name": (rows("time,PPG", CLOCK, PULSE), {}),
    "by the user's word": (rows("time,value", CLOCK, PULSE), {"sensor": "optical"}),
    "beside an ECG": (edf(ECG=ECG, Pleth=PULSE), {"sensor": "optical"}),
    "beside an ECG that is off": (edf(ECG=BREATH, Pleth=PULSE), {}),
    "OpenSignals": (OPEN_SIGNALS + rows("", np.arange(10_000) % 16, BREATH, PULSE), {}),
    "Empatica": (rows("1600000000\n64", np.interp(np.arange(2560) / 64, CLOCK, PULSE)), {}),
}


@pytest.mark.parametrize("name", PULSES)
def test_a_pulse_wave(read, name):
    recording = read(PULSES[name][0], **PULSES[name][1])
    assert_finds_the_beats(recording, 4)
    assert recording.sensor == "optical"


def test_a_camera_s_uneven_frames_are_put_on_its_clock(read):
    frames = np.cumsum(np.where(np.arange(1000) // 150 % 2, 1 / 25, 1 / 30))
    recording = read(rows("time,ppg", frames, np.interp(frames, CLOCK, PULSE)))
    true = 1000 * np.diff(TIMES)[: len(recording.intervals)]
    assert len(true) > 35
    assert np.std(recording.intervals - true) < 8


@pytest.mark.parametrize("packet", [1, 50])
def test_a_jump_in_the_clock_is_a_gap(read, packet):
    kept = (CLOCK < 18) | (CLOCK >= 21)
    stamps = 1_700_000_000 + np.arange(10_000) // packet * packet / 250
    recording = read(rows("time,ecg", stamps[kept], ECG[kept]))
    assert recording.gap_reasons == ("the recording was paused",)
    assert recording.times[-1] == pytest.approx(TIMES[-1], abs=0.01)
    assert recording.start == datetime.fromtimestamp(1_700_000_000, timezone.utc)


def test_a_clock_that_starts_again_gets_a_note_and_a_gap(read):
    recording = read(rows("time,ecg", CLOCK % 20, ECG))
    assert "goes back" in recording.notes[0]
    assert len(recording.gaps) == 1


def test_an_edf_s_pauses_start_and_missing_end(read):
    signals = [edfio.EdfSignal(ECG, 250, label="ECG")]
    content = edfio.Edf(signals, starttime=time(22, 30), annotations=()).to_bytes()
    for second in range(39, 19, -1):
        content = content.replace(b"+%d\x14\x14" % second, b"+%d\x14\x14" % (second + 50))
    recording = read(content.replace(b"EDF+C", b"EDF+D")[:-100])
    assert recording.gap_reasons == ("the recording was paused",)
    assert recording.times[-1] == pytest.approx(TIMES[TIMES < 38.9][-1] + 50, abs=0.01)
    assert recording.start == time(22, 30)
    assert "39 of its 40 records" in recording.notes[0]


def write_record(folder, name="a", y=ECG):
    signals = np.c_[BREATH, y]
    wfdb.wrsamp(
        name, 250, ["mV"] * 2, ["RESP", "MLII"], signals, fmt=["16"] * 2, write_dir=str(folder)
    )


@pytest.mark.parametrize("name", ["a.hea", "a.dat"])
def test_a_wfdb_record_by_either_file(tmp_path, name):
    write_record(tmp_path)
    assert_finds_the_beats(hrv.read(tmp_path / name))


def test_a_wfdb_record_in_segments_counts_once_in_a_cohort(tmp_path):
    write_record(tmp_path, "first"), write_record(tmp_path, "second")
    (tmp_path / "whole.hea").write_text("whole/2 2 250 20000\nfirst 10000\nsecond 10000\n")
    (row,) = hrv.cohort(tmp_path, tmp_path / "out", table_only=True).rows()
    assert (Path(row["file"]).name, row["status"]) == ("whole.hea", "ok")
    assert int(row["intervals"]) == 2 * len(TIMES) - 1


def test_a_cohort_takes_signals_prefers_annotations_and_sees_a_changed_signal(tmp_path):
    write_record(tmp_path, "raw"), write_record(tmp_path, "marked")
    marks = np.rint(250 * TIMES).astype(int)
    wfdb.wrann("marked", "atr", marks, ["N"] * len(marks), write_dir=str(tmp_path))
    write_edf(tmp_path / "night.edf", 250, ECG=ECG)
    found = {
        Path(row["file"]).name: row["format"]
        for row in hrv.cohort(tmp_path, tmp_path / "out").rows()
    }
    assert found == {"marked.atr": "wfdb", "night.edf": "edf", "raw.hea": "wfdb_signal"}
    (tmp_path / "raw.dat").write_bytes((tmp_path / "raw.dat").read_bytes()[:-2] + b"\1\0")
    again = hrv.cohort(tmp_path, tmp_path / "out")
    assert (again.processed, again.skipped) == (1, 2)


def test_an_array_past_the_limit_of_rows_is_read_in_place(tmp_path):
    np.save(tmp_path / "day.npy", np.tile(COUNTS.astype(np.int16), 1001))
    assert len(hrv.read(tmp_path / "day.npy", rate=250).intervals) == 1001 * len(TIMES) - 1
    with pytest.raises(ReadError, match="--rate"):
        hrv.read(tmp_path / "day.npy")


REFUSED = {
    "no rate": (rows("ecg", ECG), {}, "waveform.*--rate"),
    "coarse counts that could be intervals": (rows("", COUNTS[::2]), {}, "waveform.*--rate"),
    "noisy counts": (rows("", (COUNTS + 40 * JITTER).round()), {}, "waveform.*--rate"),
    "too slow": (rows("time,ecg", CLOCK[::10], ECG[::10]), {}, "rate must be"),
    "no heart by name": (edf(Resp=BREATH, EEG=ECG), {}, "'Resp', 'EEG'.*--column"),
    "no heart in it": (edf(A=BREATH, B=JITTER), {}, "no heartbeat"),
    "no such channel": (edf(ECG=ECG), {"column": "V5"}, "no channel 'V5'.*'ECG'"),
    "no pulse": (edf(ECG=ECG), {"sensor": "optical"}, "pulse wave"),
    "a rate for an EDF": (edf(ECG=ECG), {"rate": 500}, "rate does not apply"),
    "another format": (edf(ECG=ECG), {"format": "polar_hrm"}, "holds signals"),
    "only a header": (edf(ECG=ECG)[:512], {}, "damaged"),
    "text among the samples": (rows("time,ecg", CLOCK, [*ECG[:-9], "off", *ECG[-8:]]), {}, "'off'"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_refused(read, name):
    content, options, message = REFUSED[name]
    with pytest.raises((ReadError, ArgumentError), match=message):
        read(content, **options)


def test_a_header_without_its_signal_is_refused(read):
    with pytest.raises(ReadError, match="no signal file"):
        read("a 1 250 1000\na.dat 16\n", "a.hea")


WHOLE_EDF = edfio.Edf([edfio.EdfSignal(ECG[:2500], 250, label="ECG")], annotations=()).to_bytes()


@settings(max_examples=150)
@given(st.integers(168, 760), st.sampled_from([b"0", b"-1", b"9999", b" ", b"\xff", b"nan", b"D"]))
def test_a_damaged_edf_header_gives_beats_or_a_read_error(tmp_path_factory, at, junk):
    path = tmp_path_factory.getbasetemp() / "damaged.edf"
    path.write_bytes(WHOLE_EDF[:at] + junk + WHOLE_EDF[at + len(junk) :])
    try:
        assert (hrv.read(path).intervals > 0).all()
    except ReadError as error:
        assert "\n" not in str(error)


def test_the_beats_are_written_and_read_back_whole(command, tmp_path):
    y = ecg(*beats(120, ventricular=0.05), 120, 250)
    y[: 12 * 250] = y[50 * 250 : 60 * 250] = 0
    write_edf(tmp_path / "a.edf", 250, ECG=y)
    assert command("hrv", "a.edf", "-o", ".")[0] == 0
    found, again = (hrv.read(tmp_path / name) for name in ("a.edf", "a_beats.csv"))
    assert ("V" in found.labels, found.gap_reasons) == (True, ("the signal is flat",))
    for field in ("intervals", "times", "gaps", "labels", "quality", "gap_reasons", "start"):
        np.testing.assert_array_equal(getattr(again, field), getattr(found, field))
    listed = hrv.metrics(hrv.correct(hrv.read(tmp_path / "a_corrected.txt")))
    assert listed["rmssd"] == pytest.approx(hrv.metrics(hrv.correct(found))["rmssd"])

    lines = (tmp_path / "a_beats.csv").read_text().splitlines()
    (tmp_path / "edited.csv").write_text("\n".join(lines[:20] + lines[21:]))
    assert len(hrv.read(tmp_path / "edited.csv").intervals) == len(found.intervals) - 1
    (tmp_path / "edited.csv").write_text("\n".join(lines[:20] + lines[10:]))
    with pytest.raises(ReadError, match="line 21"):
        hrv.read(tmp_path / "edited.csv")


def test_files_as_devices_write_them(data):
    folder = data / "signals/files"
    for row in csv.DictReader((folder / "expected.tsv").read_text().splitlines(), delimiter="\t"):
        words = row["options"].replace("--", "").split()
        options = dict(zip(words[::2], words[1::2], strict=True))
        if not row["beats"]:
            with pytest.raises(ReadError, match="heart"):
                hrv.read(folder / row["file"], **options)
            continue
        recording = hrv.read(folder / row["file"], **options)
        assert abs(len(recording.intervals) + 1 - int(row["beats"])) <= int(row["give_or_take"])
        mean = hrv.metrics(hrv.correct(recording))["mean_nn"]
        assert mean == pytest.approx(float(row["mean_ms"]), rel=0.01)
