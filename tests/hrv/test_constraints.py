"""Labels and overrides."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from unspike import hrv, study

SINUS = study.tachogram(300, seed=0).intervals
ECTOPIC = SINUS + 250 * (np.eye(300)[151] - np.eye(300)[150])


def flags(rr, **constraints):
    return np.flatnonzero(hrv.correct(rr, **constraints).flagged).tolist()


def labels(**beats):
    listed = np.full(301, "N", object)
    for label, beat in beats.items():
        listed[beat] = label
    return listed


@pytest.mark.parametrize("label", ["V", "A", "premature", "Ectopic"])
def test_a_labelled_beat_is_premature_even_if_it_is_on_time(label):
    result = hrv.correct(SINUS, labels=labels(**{label: 100}))
    assert result.kinds[98:102].tolist() == ["normal", "premature", "premature", "normal"]
    assert (result.flagged.sum(), result.probability[99], result.settings["labels"]) == (2, 0, True)


def test_labels_may_leave_out_the_first_beat_or_be_one_string():
    assert flags(SINUS, labels=labels(V=100)[1:]) == flags(SINUS, labels="".join(labels(V=100)))


def test_normal_labels_clear_an_early_beat_and_unknown_ones_leave_it_to_the_search():
    assert flags(ECTOPIC, labels=labels()) == []
    assert flags(ECTOPIC, labels=labels(Q=151)) == flags(ECTOPIC, labels=[None] * 301) == [150, 151]


def test_a_beat_can_be_missed_between_two_that_are_labelled_normal():
    rr = np.r_[SINUS[:100], SINUS[100:102].sum(), SINUS[102:], 20_000, SINUS]
    kinds = hrv.correct(rr, labels=["N"] * len(rr)).kinds
    assert kinds[kinds != "normal"].tolist() == ["missed", "dropout"]


def test_false_and_paced_beats():
    rr = np.r_[SINUS[:100], 30, SINUS[100] - 30, SINUS[101:299]]
    result = hrv.correct(rr, labels=labels(extra=101, paced=slice(200, 210)))
    assert result.kinds[result.flagged].tolist() == ["extra"] * 2 + ["excluded"] * 11
    np.testing.assert_allclose(result.intervals, SINUS[:299])


def test_an_override_has_its_neighbours_judged_again():
    assert flags(ECTOPIC) == [150, 151]
    assert flags(ECTOPIC, overrides={range(150, 152): "normal"}) == []
    assert hrv.correct(ECTOPIC, overrides={150: "normal"}).kinds[151] != "premature"
    assert hrv.correct(ECTOPIC, overrides={151: "excluded"}).kinds[150] == "unexplained"
    slight = SINUS + (ECTOPIC - SINUS) / 8
    assert (flags(slight), flags(slight, overrides={150: "premature"})) == ([], [150, 151])


def test_overrides_prevail_over_labels_and_count_every_input():
    rr = np.r_[SINUS[:50], np.nan, 0, SINUS[50:298]]
    result = hrv.correct(
        rr, labels=labels(V=100), overrides={range(99, 101): "normal", 7: "excluded"}
    )
    assert np.flatnonzero(result.flagged).tolist() == [7, 50, 51]
    assert result.settings["overrides"] == [(7, 7, "excluded"), (99, 100, "normal")]


@given(
    st.lists(st.floats(1, 1e5), max_size=20),
    st.dictionaries(st.integers(0, 59), st.sampled_from(["normal", "excluded"])),
    st.none() | st.lists(st.sampled_from("NNNV|/?"), min_size=81, max_size=81),
)
def test_normal_and_excluded_always_hold(junk, overrides, listed):
    rr = np.r_[SINUS[:30], junk, SINUS[30:60]]
    result = hrv.correct(rr, unit="ms", overrides=overrides, labels=listed and listed[: len(rr)])
    assert {i: result.kinds[i] for i in overrides} == overrides
    assert result.intervals.sum() == pytest.approx(rr.sum())


@pytest.mark.parametrize(
    ("constraints", "message"),
    [
        ({"labels": ["N"] * 5}, "each of the 301 beats"),
        ({"labels": labels(banana=4)}, "'banana' at index 4"),
        ({"labels": np.ones(300, bool)}, "no beat label"),
        ({"labels": True}, "has none"),
        ({"overrides": {300: "normal"}}, "from 0 to 299"),
        ({"overrides": {range(-1, 10**12): "normal"}}, "interval -1"),
        ({"overrides": {3: "fine"}}, "must be one of"),
        ({"overrides": {3: "normal", 4: "extra", 5: "normal"}}, "interval 4 extra"),
    ],
)
def test_a_constraint_that_cannot_hold_is_named(constraints, message):
    with pytest.raises(ValueError, match=message):
        hrv.correct(SINUS, **constraints)


def test_wfdb_labels_are_read_and_followed(data):
    wfdb = pytest.importorskip("wfdb")
    recording, marks = hrv.read(data / "mitdb/213.atr"), wfdb.rdann(str(data / "mitdb/213"), "atr")
    assert recording.labels.tolist() == [s for s in marks.symbol if s not in "+~|"][1:]
    ectopic = recording.labels != "N"
    expected = ectopic | np.r_[False, ectopic[:-1]]
    np.testing.assert_array_equal(hrv.correct(recording, labels=True).flagged, expected)


def test_the_command_uses_a_tables_labels_in_cohorts_too(command):
    rows = zip(np.r_[0, SINUS.cumsum()] / 1000, labels(V=100), strict=True)
    Path("a.csv").write_text("time,beat_type\n" + "".join(f"{t:.4f},{b}\n" for t, b in rows))
    np.savetxt("b.txt", SINUS)
    assert "Corrected beats: 1 premature" in command("hrv", "a.csv", "--use-labels")[1]
    assert "--use-labels needs a recording with" in command("hrv", "b.txt", "--use-labels")[2]
    status, output, _ = command("hrv", "a.csv", "b.txt", "--use-labels", "-o", "out", "--jobs", 1)
    assert (status, "1 processed" in output) == (1, True)


@pytest.mark.parametrize(
    ("text", "outcome"),
    [
        ("# unspike overrides, format 1 for 300 intervals\nfirst,last,verdict\n5,9,excluded\n", 5),
        ("\ufeffFirst;Last;Verdict\r\n5;9;Excluded;\r\n7;7;normal\r\n", 4),
        ("# unspike overrides, format 1 for 999 intervals\n5,9,excluded\n", "999 intervals"),
        ("# unspike overrides, format 2 for 300 intervals\n", "later unspike"),
        ("sep=,\nVerdict,last,first,why\nexcluded,9.0,5.0,cough\n", 5),
        ("#N/A,9,excluded\n", "line 1: '#N/A'"),
        ("9,5,excluded\n", "marks.csv: line 1"),
        ("5,900,normal\n", "--overrides names interval 900"),
    ],
)
def test_a_file_of_overrides(command, text, outcome):
    np.savetxt("rr.txt", SINUS)
    Path("marks.csv").write_text(text, "utf-8")
    status, output, errors = command("hrv", "rr.txt", "--overrides", "marks.csv", "--json")
    assert outcome in errors if status else json.loads(output)["quality"]["excluded"] == outcome
