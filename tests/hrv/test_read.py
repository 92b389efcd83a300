import numpy as np
import pytest
from support import LAYOUTS, RR, fit_file, wfdb_file, workbook

from unspike import ReadError, hrv


@pytest.mark.parametrize(("name", "format"), LAYOUTS)
def test_every_layout_is_detected_from_its_content(read, name, format):
    recording = read(LAYOUTS[name, format], "no_hint")
    assert (recording.format, recording.intervals.tolist(), len(recording.gaps)) == (format, RR, 0)
    np.testing.assert_allclose(recording.times, np.cumsum(RR) / 1000)


SAVED = {
    "BOM": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 unmarked": lambda text: text.encode("utf-16-be"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "CR": lambda text: text.replace("\n", "\r"),
    "no last newline": str.rstrip,
    "blank rows": lambda text: text.replace("\n", "\n \n"),
}


@pytest.mark.parametrize("way", SAVED)
@pytest.mark.parametrize(
    "key", [key for key in LAYOUTS if key[0][-3:] not in ("FIT", "fit", "atr", "lsx")]
)
def test_however_it_was_saved(read, key, way):
    assert read(SAVED[way](LAYOUTS[key].decode("latin-1"))).intervals.tolist() == RR


@pytest.mark.parametrize(
    "text",
    [
        "Zeit;RR\n0,8;0,8\n1,61;0,81\n2,4;0,79\n",
        "rr\n0,8\n0,81\n0,79\n",
        "0,800\n0,810\n0,790\n",
        "800,000\n810,000\n790,000\n",
        "sep=;\nid;RR\na;800\nb;810\nc;790\n",
        "Subject,12\n\nNAME,RR\na,800\nb,810\n,\nc,790\n",
        "Übung 1\nRR\nms\n800\n810\n790\n".encode("cp1252"),
        "Пульсовые интервалы\n800\n810\n790\n".encode("cp1251"),
        '"note","rr"\n"a, b","800"\n"two\nlines",810\nx,790\n',
        "rr\n\uff18\uff10\uff10\n810\n790\n",
        "Export\n1560279825.0,IBI,\n5.0,0.8,\n5.81,0.81,\n6.6,0.79,\n",
        "[params]\ninterval=238\n[hrdata]\n800\n810\n790",
    ],
)
def test_files_as_people_type_them(read, text):
    assert read(text).intervals.tolist() == [800, 810, 790]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("# only this\n", "no data"),
        ("70\n72\n71\n", "line 1.*bpm"),
        ("time,HR (bpm)\n1,70\n2,72\n3,71\n", "line 2.*bpm"),
        ("[Params]\nInterval=5\n[HRData]\n70\n", "line 2.*bpm"),
        ("rr\n800\n8l0\n790\n800\n", "line 3.*'8l0'"),
        ("8l0\n800\n790\n800\n", "line 1.*'8l0'"),
        ("rr\n800\n810\n790\nTotal\n", "line 5.*'Total'"),
        ("rr\n800\n#DIV/0!\n790\n800\n", "line 3"),
        ("id,rr\na,800\nb,810\nc,790\nTotal,2400\n", "line 5.*summary"),
        ("id,rr\na,about 800\nb,810\nc,790\nd,790\n", "line 2.*'about 800'"),
        ("time,rr\n0:00:01,800 ms\n0:00:02,810 ms\n0:00:03,790 ms\n", "line 2.*'800 ms'"),
        ("800\n-5\n790\n", "line 2.*-5"),
        ("rr\n975\n1.114\n980\n", "line 3.*decimal"),
        ("812,5\n790,2\n801,7\n799,1\n", "line 1.*decimal"),
        ("a,b\n800,900\n810,870\n790,910\n", "line 2.*'a', 'b'.*column="),
        ("a;rr\nx;800\nx;810;5\nx;790\nx;790\n", "line 3.*3 cells"),
        ('a,rr\n"x,800\ny,810\nz,790\n', "line 2.*quotation"),
        ("time,rr\n10:00:00,800\n10:00:01,800\n09:00:02,800\n", "line 4.*goes back"),
        ("time\n" + "\n".join(map(str, np.arange(40) * 0.5)), "fixed rate"),
        ('<?xml version="1.0"?><!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "DTD"),
        (fit_file(RR)[:-5] + b"12345", "damaged"),
        (fit_file([]), "no RR intervals"),
        (wfdb_file(RR)[:-2], "WFDB"),
        (b"PK\x03\x04junk", "workbook"),
        (workbook({"a": [[1], [2], [3]], "b": [[1], [2], [3]]}), "sheet="),
        ("# unspike corrected RR intervals in ms, format 3\n800\n", "later unspike"),
    ],
)
def test_the_cause_and_the_line_are_named(read, content, message):
    with pytest.raises(ReadError, match=message):
        read(content)


def test_overrides(read):
    assert read("a,b\n800,900\n810,870\n790,910\n", column="B").intervals.tolist() == [
        900,
        870,
        910,
    ]
    assert read("rr\n975\n1.114\n980\n", decimal=",").intervals.tolist() == [975, 1114, 980]
    assert read("812,5\n790,2\n801,7\n", decimal=",").intervals.tolist() == [812.5, 790.2, 801.7]
    assert read("100\n104\n99\n", unit="ms").intervals.tolist() == [100, 104, 99]
    assert read(wfdb_file([400, 410], 1000), rate=500).intervals.tolist() == [800, 820]
    assert (
        read(workbook({"a": [[1], [2], [3]], "b": [[800], [790], [810]]}), sheet="B").intervals[0]
        == 800
    )
    with pytest.raises(ValueError, match="sheet does not apply"):
        read("800\n", sheet="a")
    with pytest.raises(ReadError, match="polar_hrm layout"):
        read("800\n", format="polar_hrm")


def test_no_value_is_dropped_silently(read):
    recording = read("rr\n800\nNA\n810\n0\n790\n")
    assert recording.gaps.tolist() == [1, 2]
    assert recording.notes == ("Left out 2 empty or zero value(s), the first at line 3.",)


def test_offline_rows_are_gaps_that_take_time(read):
    recording = read("duration,offline\n800,false\n5000,TRUE\n810,false\n")
    assert (recording.gaps.tolist(), recording.times.tolist()) == ([1], [0.8, 6.61])


def test_bursty_stamps_show_a_dropout_and_nothing_else(read):
    rng = np.random.default_rng(0)
    rr = rng.integers(700, 900, 1000)
    arrivals = (np.cumsum(rr) + 20_000 * (np.arange(1000) >= 600)) // 1000 * 1000 + rng.integers(
        0, 50, 1000
    )
    text = "timestamp,rr\n" + "".join(
        f"{1688126387000 + a},{r}\n" for a, r in zip(arrivals, rr, strict=True)
    )
    recording = read(text)
    assert recording.gaps.tolist() == [600]
    assert recording.times[-1] == pytest.approx(rr.sum() / 1000 + 20, abs=0.2)
    assert not len(read(text, use_times=False).gaps)


@pytest.mark.parametrize(
    ("name", "count", "coverage"),
    [
        ("empatica_IBI.csv", 4999, 0.61),
        ("hrv_logger_kyto.csv", 2860, 0.88),
        ("hrv_logger_rhythm.csv", 2604, 0.78),
        ("kubios_input.txt", 423, 1),
        ("plain_rest.txt", 910, 1),
        ("polar_exercise.hrm", 4117, 1),
        ("polar_noisy.hrm", 3581, 1),
        ("vu_ams.txt", 3040, 1),
    ],
)
def test_real_device_files(data, name, count, coverage):
    recording = hrv.read(data / "devices" / name)
    assert len(recording.intervals) == count
    assert recording.intervals.sum() / 1000 / recording.times[-1] == pytest.approx(
        coverage, abs=0.005
    )
    assert recording.format != "empatica" or len(recording.gaps) == 202


def test_annotations_match_the_wfdb_package(data):
    wfdb = pytest.importorskip("wfdb")
    for path in [*sorted(data.glob("mitdb/*.atr")), data / "holter/nsr001.ecg"]:
        theirs = wfdb.rdann(str(path.with_suffix("")), path.suffix[1:])
        beats = theirs.sample[np.isin(theirs.symbol, list("NLRBAaJSVrFejnE/fQ?"))]
        np.testing.assert_allclose(hrv.read(path).intervals, np.diff(beats) * 1000 / theirs.fs)
