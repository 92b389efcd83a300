import gzip
import io
import json
import sys
import zipfile
from datetime import datetime, timezone
from pathlib import Path

import numpy as np
import pytest
from lab_files import NAME, RATE, Lab, mat, xdf
from support import RR, rows

from unspike import ArgumentError, ReadError, hrv

h5py, mne, _ = map(pytest.importorskip, ("h5py", "mne", "bioread"))

LAB = Lab(40)
NOON = datetime(2024, 3, 15, 12)
EVENTS = {"rest": (10, 20), "task": (20, 40)}
# Each one's format, and what else it has.
FILES = {
    "acq": ("biopac", "events"),
    "biopac_text": ("biopac", ""),
    "biopac_mat": ("biopac", ""),
    "labchart_text": ("labchart", "events, start"),
    "labchart_mat": ("labchart", "events, start"),
    "labelled_mat": ("signal", ""),
    "mat_73": ("signal", ""),
    "opensignals_text": ("signal", "start"),
    "opensignals_hdf5": ("signal", ""),
    "apple_ecg": ("signal", ""),
    "siemens_pmu": ("siemens_pmu", ""),
    "cmrr": ("cmrr", "pulse, start"),
    "ishne": ("ishne", "start"),
    "wav": ("wav", ""),
    "edf": ("edf", "events"),
    "xdf": ("xdf", "events"),
    "avro": ("empatica_avro", "pulse, tags"),
    "parquet": ("signal", "events, start"),
    "json": ("json", ""),
}


def assert_right(recording, sensor="ecg", events=None):
    assert (recording.sensor, len(recording.gaps)) == (sensor, 0)
    errors = recording.intervals - 1000 * np.diff(LAB.times)
    assert np.sqrt(np.mean(errors**2)) < (1 if sensor == "ecg" else 4)
    assert recording.events == {k: pytest.approx(v, abs=0.011) for k, v in (events or {}).items()}


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("kind", FILES)
def test_each_format_gives_the_beats_and_its_events_but_no_name(read, kind, pack):
    format, has = FILES[kind]
    name = ("a.acq" if kind == "acq" else "a") + ".gz" * (pack is not bytes)
    recording = read(pack(getattr(LAB, kind)()), name)
    events = {"tag": (10, 20), "tag 2": (20, 40)} if "tags" in has else "events" in has and EVENTS
    assert_right(recording, "optical" if "pulse" in has else "ecg", events)
    assert recording.format == format
    assert recording.start == NOON or "start" not in has
    assert NAME.split()[1] not in " ".join(recording.notes)


@pytest.mark.parametrize("kind", FILES)
def test_a_file_that_is_cut_short_gives_right_beats_or_a_read_error(read, kind):
    content = getattr(LAB, kind)()
    for share in (0.01, 0.7):
        try:
            found = read(content[: int(share * len(content))], "a.acq" if kind == "acq" else "a")
        except ReadError as error:
            assert "\n" not in str(error)
        else:
            assert abs(np.median(found.intervals) / np.median(1000 * np.diff(LAB.times)) - 1) < 0.05


@pytest.mark.parametrize(
    ("kind", "module"),
    {
        "acq": "bioread",
        "xdf": "pyxdf",
        "avro": "fastavro",
        "mat_73": "h5py",
        "parquet": "pyarrow",
    }.items(),
)
def test_a_missing_library_gives_the_install_command(read, monkeypatch, kind, module):
    content = getattr(LAB, kind)()
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=rf'{module}.*pip install "\.\[lab\]"'):
        read(content, "a.acq" if kind == "acq" else "a")


@pytest.mark.parametrize(
    ("content", "named"),
    [(b"ALIVE\0\0\0\3", "AliveCor"), (b'<?xml version="1.0"?>\n<AnnotatedECG xmlns="a">', "aECG")],
)
def test_a_known_format_that_is_not_read_is_named(read, content, named):
    with pytest.raises(ReadError, match=named):
        read(content)


def test_a_rate_that_contradicts_a_recorder_s_own_is_refused_and_not_ignored(read):
    assert_right(read(LAB.ishne(), rate=RATE))
    with pytest.raises(ArgumentError, match="states 200 Hz"):
        read(LAB.ishne(), rate=250)


def test_a_sound_card_s_rate_is_lowered(read):
    assert_right(read(LAB.wav(22_050)))


def test_labchart_s_blocks_keep_their_times_and_can_be_chosen(read):
    later = 45366.5 + 75 / 86_400
    content = LAB.labchart_text(0, 15 * RATE) + LAB.labchart_text(15 * RATE, None, later)
    both, second = read(content), read(content, part=2)
    assert both.gap_reasons == ("the recording was paused",)
    assert both.times[-1] == pytest.approx(LAB.times[-1] + 60, abs=0.01)
    assert both.events == {"rest": (10, 80), "task": pytest.approx((80, 100), abs=0.01)}
    assert (second.start.second, [*second.events]) == (15, ["task"])


def test_an_xdf_stream_s_lost_samples_are_a_gap(read):
    recording = read(LAB.xdf((LAB.clock < 30) | (LAB.clock > 30.4)))
    assert len(recording.gaps) == 1
    assert recording.times[-1] == pytest.approx(LAB.times[-1], abs=0.01)


def test_an_xdf_stream_of_intervals(read):
    ends = 500 + np.cumsum(RR) / 1000
    recording = read(xdf(("Markers", 0, [(502, "go")]), ("RR", 0, [*zip(ends, RR, strict=True)])))
    assert (recording.format, recording.intervals.tolist()) == ("xdf", [*RR])
    assert recording.events["go"][0] == pytest.approx(2)


def test_empatica_s_tags_are_events(read):
    pulse = np.interp(np.arange(2560) / 64, LAB.clock, LAB.pulse)
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("BVP.csv", rows("1600000000.00\n64.000000", pulse))
        archive.writestr(
            "IBI.csv", rows("1600000000.00, IBI", 3 + np.cumsum(RR) / 1000, np.divide(RR, 1000))
        )
        archive.writestr("tags.csv", "1600000005.50\n")
    assert read(file.getvalue(), part="BVP").events == {"tag": (5.5, 40)}
    assert read(file.getvalue()).events["tag"][0] == pytest.approx(2.5)


def test_hdf5_cannot_point_to_other_files_or_unpack_without_limit(read, tmp_path):
    (tmp_path / "secret").write_bytes(np.array(RR, float).tobytes())
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("rr", (len(RR),), float, external=[(tmp_path / "secret", 0, 999)])
        file["link"] = h5py.ExternalLink("b.h5", "/rr")
    with h5py.File(tmp_path / "b.h5", "w") as file:
        file["rr"] = RR
    assert hrv.read(tmp_path / "b.h5").intervals.tolist() == [*RR]
    with pytest.raises(ReadError, match="no variables"):
        hrv.read(tmp_path / "a.h5")
    with h5py.File(tmp_path / "b.h5", "w") as file:
        file.create_dataset("rr", (2**28,), float, compression="gzip")
    with pytest.raises(ReadError, match="limit of 1 GiB"):
        hrv.read(tmp_path / "b.h5")


@pytest.fixture
def raw():
    info = mne.create_info(["Cz", "BIO001", "STI"], RATE, ["eeg", "ecg", "stim"])
    data = [LAB.breath, LAB.ecg / 1000, 0 * LAB.ecg]
    raw = mne.io.RawArray(data, info, first_samp=7 * RATE, verbose="error")
    raw.set_meas_date(NOON.replace(tzinfo=timezone.utc))
    return raw.set_annotations(mne.Annotations([10, 20], [0, 20], ["rest", "task"]))


def test_an_mne_raw_and_its_file(raw, tmp_path):
    raw.save(tmp_path / "a_raw.fif", verbose="error")
    for source, format in ((raw, "mne"), (tmp_path / "a_raw.fif", "fif")):
        assert_right(recording := hrv.read(source), events=EVENTS)
        assert (recording.format, recording.start.second) == (format, 7)


def test_the_joint_of_two_raws_is_a_gap(raw):
    joined = mne.concatenate_raws([raw.copy().crop(0, 15), raw.copy().crop(25)], verbose="error")
    assert hrv.read(joined).gap_reasons == ("the recording was paused",)


def write_brainvision(folder):
    title = "Brain Vision Data Exchange"
    (folder / "a.vhdr").write_text(
        f"{title} Header File Version 1.0\n[Common Infos]\nDataFile=a.eeg\nMarkerFile=a.vmrk\n"
        "DataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels=2\nSamplingInterval=5000\n"
        "[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n[Channel Infos]\nCh1=Cz,,1,mV\nCh2=ECG,,1,mV\n"
    )
    (folder / "a.vmrk").write_text(
        f"{title} Marker File, Version 1.0\n[Common Infos]\nDataFile=a.eeg\n[Marker Infos]\n"
        "Mk1=New Segment,,1,1,0,20240315120000000000\nMk2=Comment,rest,2001,1,0\n"
    )
    np.c_[LAB.breath, LAB.ecg].astype("<f4").tofile(folder / "a.eeg")
    return folder / "a.vhdr"


def test_brainvision(tmp_path):
    assert_right(
        recording := hrv.read(write_brainvision(tmp_path)), events={"Comment/rest": (10, 40)}
    )
    assert recording.start == NOON
    with pytest.raises(ReadError, match="For BrainVision"):
        hrv.read(tmp_path / "a.eeg")


def test_eeglab(read):
    def records(**fields):
        return np.rec.fromarrays(
            [np.array(own, object) for own in fields.values()], names=[*fields]
        )

    about = {"nbchan": 2, "trials": 1, "pnts": len(LAB.ecg), "srate": float(RATE), "xmin": 0}
    about |= {"chanlocs": records(labels=["Cz", "EKG"]), "data": np.array([LAB.breath, LAB.ecg])}
    about |= {"event": records(type=["rest", "task"], latency=[2001.0, 4001.0])}
    assert_right(read(mat(EEG=about), "a.set"), events=EVENTS)


def write_bids(root):
    (folder := root / "sub-01/func").mkdir(parents=True)
    (root / "dataset_description.json").write_text("{}")
    about = {"SamplingFrequency": 50, "StartTime": -4, "Columns": ["respiratory", "cardiac"]}
    (root / "task-a_physio.json").write_text(json.dumps(about))
    (root / "task-b_physio.json").write_text(json.dumps(about | {"StartTime": 99}))
    (folder / "sub-01_task-a_physio.json").write_text(json.dumps({"SamplingFrequency": RATE}))
    events = "onset\tduration\ttrial_type\n6\tn/a\trest\n16\t20\ttask\n"
    (folder / "sub-01_task-a_events.tsv").write_text(events)
    (folder / "sub-01_task-a_bold.nii.gz").write_bytes(b"\0")
    path = folder / "sub-01_task-a_physio.tsv.gz"
    path.write_bytes(gzip.compress(rows("", LAB.breath, LAB.pulse, between="\t").encode()))
    return path


def test_bids_inherits_its_description_and_counts_events_from_the_scan_s_start(command):
    assert_right(hrv.read(path := write_bids(Path("study"))), "optical", EVENTS)
    events = path.with_name("sub-01_task-a_events.tsv")
    found = json.loads(command("hrv", path, "--periods", events, "--json")[1])["periods"]
    assert {name: (own["start_s"], own["stop_s"]) for name, own in found.items()} == EVENTS


def test_a_cohort_counts_each_recording_once_and_notices_a_changed_companion(command):
    write_bids(Path("study"))
    write_brainvision(Path("study"))
    run = ("hrv", "study", "-o", "out", "--jobs", 1, "--events", "--table-only")
    assert "2 processed, 0 already finished, 0 failed" in command(*run)[1]
    assert Path("out/cohort_by_period.csv").read_text().count(",period,") == 3
    for changed in ("a.vmrk", "task-a_physio.json"):
        Path("study", changed).write_text(Path("study", changed).read_text() + "\n")
        assert "1 processed, 1 already finished" in command(*run)[1]


@pytest.mark.parametrize(
    "line", ["a.mat 1 200 8000 15-Mar-2024 12:00:00", "a 1 200 0 12:00:00 15/03/2024", "a 1 2e2"]
)
def test_wfdb_headers_that_break_the_format_or_state_no_length(read, tmp_path, line):
    LAB.counts.astype("<i2").tofile(tmp_path / "a.dat")
    assert_right(recording := read(f"{line}\na.dat 16 500 16 0 0 0 0 II\n", "a.hea"))
    assert recording.start == (NOON if ":" in line else None)


def test_wfdb_segments_keep_their_samples_a_frame(read, tmp_path):
    for name, half in zip("ab", np.split(LAB.counts.astype("<i2"), 2), strict=True):
        half.tofile(tmp_path / f"{name}.dat")
        (tmp_path / f"{name}.hea").write_text(
            f"{name} 1 50 1000\n{name}.dat 16x4 500 16 0 0 0 0 II\n"
        )
    assert_right(read("c/2 1 50 2000\na 1000\nb 1000\n", "c.hea"))


def test_zeros_after_an_edf_s_records_are_padding(read):
    assert_right(read(LAB.edf().replace(b"EDF+C", b"EDF+D") + bytes(4096)), events=EVENTS)
