import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from unspike import hrv, study
from unspike._core.methods import METHODS

SINUS = study.tachogram(600, seed=0).intervals
FAULTS = dict.fromkeys(("missed", "extra", "misplaced", "premature"), 0.02)


def rmssd(rr):
    return np.sqrt(np.mean(np.diff(rr) ** 2))


def with_beats(change):
    return np.diff(change(np.r_[0, np.cumsum(SINUS)]))


def early(beats, at, share=0.3):
    beats[at] -= share * 850
    return beats


def assert_keeps_the_clock(rr, result):
    assert result.intervals.sum() == pytest.approx(np.nansum(rr), abs=1e-5)
    assert (result.intervals > 0).all()
    assert (np.diff(result.source) >= 0).all()
    good = result.source[result.normal]
    np.testing.assert_array_equal(good, np.flatnonzero(~result.flagged))
    np.testing.assert_array_equal(result.intervals[result.normal], rr[good])
    np.testing.assert_allclose(
        np.cumsum(result.intervals)[result.normal], np.nancumsum(rr)[good], atol=1e-5
    )
    np.testing.assert_allclose(result.times, np.cumsum(result.intervals) / 1000, atol=1e-6)


CASES = {
    "missed": (lambda t: np.delete(t, 300), "missed", [299]),
    "two missed in a row": (lambda t: np.delete(t, [300, 301]), "missed", [299]),
    "four missed in a row": (lambda t: np.delete(t, range(300, 304)), "missed", [299]),
    "first missed": (lambda t: np.delete(t, 1), "missed", [0]),
    "last missed": (lambda t: np.delete(t, -2), "missed", [598]),
    "extra": (lambda t: np.insert(t, 300, t[299] + 300), "extra", [299, 300]),
    "two extra": (lambda t: np.insert(t, 300, t[299] + [250, 520]), "extra", [299, 300, 301]),
    "late": (lambda t: early(t, 300, -0.2), "misplaced", [299, 300]),
    "premature": (lambda t: early(t, 300), "premature", [299, 300]),
    "couplet": (lambda t: early(early(t, 300), 301, 0.6), "premature", [299, 300, 301]),
    "bigeminy": (lambda t: early(t, slice(200, 400, 2)), "premature", range(199, 399)),
    "trigeminy": (
        lambda t: early(t, slice(200, 401, 3)),
        "premature",
        [i for i in range(199, 400) if i % 3],
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_each_fault_is_named_and_repaired_without_touching_its_neighbours(case):
    change, kind, where = CASES[case]
    rr = with_beats(change)
    result = hrv.correct(rr)
    np.testing.assert_array_equal(np.flatnonzero(result.flagged), where)
    assert set(result.kinds[result.flagged]) == {kind}
    assert abs(result.intervals - SINUS).max() < 60
    assert_keeps_the_clock(rr, result)


def test_a_premature_beat_without_a_full_pause():
    rr = SINUS.copy()
    rr[300:302] *= 0.7, 1.08
    assert hrv.correct(rr).kinds[299:303].tolist() == ["normal", "premature", "premature", "normal"]


@pytest.mark.parametrize("pattern", [2, 3])
def test_ectopy_from_the_first_beat_to_the_last(pattern):
    result = hrv.correct(with_beats(lambda t: early(t, slice(1, -1, pattern))))
    assert result.flagged.mean() == pytest.approx(2 / pattern, abs=0.02)
    assert rmssd(result.intervals) < 1.2 * rmssd(SINUS)


def test_no_beats_are_invented_across_a_dropout():
    rr = with_beats(lambda t: np.delete(t, range(300, 330)))
    result = hrv.correct(rr)
    assert result.kinds[result.flagged].tolist() == ["dropout"]
    np.testing.assert_array_equal(result.intervals, rr)
    assert (
        hrv.correct(with_beats(lambda t: np.delete(t, [300, 301])), max_missed=1).kinds[299]
        == "dropout"
    )


def test_no_repair_crosses_a_gap_and_every_input_has_a_verdict():
    rr = np.r_[SINUS[:300], 400, np.nan, 450, 0, SINUS[300:]]
    result = hrv.correct(pd.Series(rr, index=np.arange(len(rr)) + 5))
    assert result.kinds.index[0] == 5
    assert result.kinds.iloc[[301, 303]].tolist() == ["dropout", "extra"]
    assert result.source[result.gaps].tolist() == [302]
    assert result.intervals[: result.gaps[0]].sum() == pytest.approx(rr[:301].sum())


RHYTHMS = {
    "rest": {},
    "exercise": {
        "mean_interval": 380,
        "breathing": 0.004,
        "variability": 0.004,
        "resolution": 7.8125,
    },
    "deep breathing": {"mean_interval": 1000, "breathing": 0.2, "breath_length": 10},
    "very low variability": {"breathing": 0.002, "variability": 0.002},
    "128 Hz": {"breathing": 0.002, "variability": 0.002, "resolution": 7.8125},
    "1/64 s": {"breathing": 0.005, "variability": 0.005, "resolution": 15.625},
}


IN_DEEP_BREATHING = pytest.mark.xfail(reason="96% are found, at 1.1% false alarms", strict=True)


@pytest.mark.parametrize(
    "rhythm",
    [pytest.param(name, marks=IN_DEEP_BREATHING if "deep" in name else ()) for name in RHYTHMS],
)
def test_holds_for_every_rhythm(rhythm):
    assert (
        hrv.correct(study.tachogram(9000, seed=3, **RHYTHMS[rhythm]).intervals).flagged.mean()
        < 0.001
    )
    beats = study.tachogram(9000, seed=3, **RHYTHMS[rhythm], **FAULTS)
    result, faulty = hrv.correct(beats.intervals), beats.kinds != "normal"
    assert result.flagged[faulty].mean() > 0.97
    assert result.flagged[~faulty].mean() < 0.005
    assert_keeps_the_clock(beats.intervals, result)


def test_standing_up_is_signal():
    rr = SINUS * np.interp(np.arange(600), [300, 310, 325, 340], [1, 0.65, 0.9, 0.8])
    assert not hrv.correct(rr).flagged.any()


def test_an_irregular_stretch_is_reported_and_not_smoothed():
    rr = SINUS.copy()
    rr[200:400] = 700 * np.exp(np.random.default_rng(0).normal(0, 0.22, 200))
    result = hrv.correct(rr)
    (stretch,) = result.unusable
    assert "irregular" in stretch.reason
    assert abs(stretch.start - 200) < 30 > abs(stretch.stop - 400)
    np.testing.assert_array_equal(
        result.intervals[result.kinds[result.source] == "unusable"],
        rr[stretch.start : stretch.stop],
    )


def test_a_damaged_stretch_and_a_fast_run_have_their_reasons():
    rr = SINUS.copy()
    rr[100:140] *= 0.62
    rr[400:470] *= np.random.default_rng(0).integers(2, 4, 70)
    fast, *_, damaged = hrv.correct(rr).unusable
    assert (fast.start, "fast" in fast.reason) == (100, True)
    assert "missing" in damaged.reason


def test_limits_let_a_mouse_through():
    beats = study.tachogram(2000, mean_interval=100, missed=0.01, seed=0)
    assert len(hrv.correct(beats.intervals, min_interval=60, max_interval=200).intervals) == 2000
    with pytest.raises(ValueError, match="does not show its unit"):
        hrv.correct(beats.intervals)
    with pytest.raises(ValueError, match="min_interval"):
        hrv.correct(beats.intervals, unit="ms")


def test_seconds_and_milliseconds_agree():
    rr = study.tachogram(5000, resolution=7.8125, seed=1, **FAULTS).intervals
    in_ms, in_s = hrv.correct(rr), hrv.correct(rr / 1000)
    np.testing.assert_array_equal(in_ms.kinds, in_s.kinds)
    np.testing.assert_allclose(in_ms.intervals, in_s.intervals)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.filterwarnings("ignore:The method")
def test_every_method_gives_a_good_start(method):
    beats = study.tachogram(1500, seed=2, **FAULTS)
    assert rmssd(hrv.correct(beats.intervals, method=method).intervals) == pytest.approx(
        rmssd(beats.sinus), rel=0.1
    )


def test_every_short_length_and_a_paced_rhythm():
    for n in range(5, 131):
        assert not hrv.correct(SINUS[:n]).flagged.any()
    np.testing.assert_allclose(hrv.correct([800] * 30 + [1600] + [800] * 30).intervals, [800] * 62)


@given(
    st.lists(st.floats(300, 2000) | st.floats(1e-3, 1e7) | st.just(np.nan), max_size=80),
    st.integers(0, 100),
)
def test_any_intervals_keep_the_clock(junk, at):
    rr = np.r_[SINUS[:at], junk, SINUS[at:200]]
    assert_keeps_the_clock(rr, hrv.correct(rr, unit="ms"))


@pytest.mark.parametrize(
    ("rr", "message"),
    [
        ([800, -1] * 5, "index 1"),
        ([70] * 9, "bpm"),
        ([800] * 4, "at least 5"),
        ([800, np.inf] * 5, "inf"),
    ],
)
def test_bad_intervals_are_named(rr, message):
    with pytest.raises(ValueError, match=message):
        hrv.correct(rr)


@pytest.mark.parametrize(
    "cycle",
    [4, pytest.param(5, marks=pytest.mark.xfail(reason="2.8% are flagged", strict=True)), 6],
)
def test_regular_couplets_are_not_learnt_as_signal(cycle):
    at = np.arange(3, 590, cycle)
    result = hrv.correct(with_beats(lambda t: early(early(t, at, 0.5), at + 1, 1.0)))
    faulty = np.isin(np.arange(600), [at - 1, at, at + 1])
    assert result.flagged[faulty].mean() > 0.99
    assert result.flagged[~faulty].mean() < 0.02


def test_an_ordinary_rhythm_after_a_slow_spell_is_no_fast_run():
    rr = SINUS.copy()
    rr[200:215] *= 1.35
    rr[300:320] *= 1.35
    assert not hrv.correct(rr).flagged[220:295].any()


@pytest.mark.parametrize("length", [4, 5, 7])
def test_a_sawtooth_is_sinus_rhythm_and_the_same_values_shuffled_are_not(length):
    rng = np.random.default_rng(length)
    breaths = [
        rng.uniform(0.4, 0.65) * 0.5 ** np.arange(n) for n in length + rng.integers(0, 2, 90)
    ]
    rr = 750 * (1 + np.concatenate(breaths))
    rr *= rng.normal(1, 0.02, len(rr))
    assert hrv.correct(rr).flagged.mean() < 0.01
    assert hrv.correct(rng.permutation(rr)).flagged.mean() > 0.3


def test_the_probability_explains_the_flags():
    beats = study.tachogram(20_000, seed=5, **FAULTS)
    result = hrv.correct(pd.Series(np.r_[beats.intervals, np.nan]))
    assert result.probability.between(0, 1).all()
    assert result.probability.iloc[-1] == 0
    assert ((result.probability < 0.75) == result.flagged).mean() > 0.999
    assert result.probability.sum() == pytest.approx(np.sum(beats.kinds == "normal"), rel=0.01)


@pytest.mark.parametrize("length", [3, 3.5, 4, 5])
@pytest.mark.parametrize("depth", [0.1, 0.2, 0.3])
def test_deep_breathing_at_a_few_beats_a_breath_is_left_alone(length, depth):
    beats = study.tachogram(600, mean_interval=950, breathing=depth, breath_length=length, seed=1)
    result = hrv.correct(beats.intervals)
    assert not result.flagged.any()
    assert hrv.metrics(result)["rmssd"] == pytest.approx(rmssd(beats.intervals))


@pytest.mark.parametrize("share", [0.12, 0.2])
def test_lasting_bigeminy_that_is_only_a_little_early_does_not_pass(share):
    rr = SINUS * np.resize([1 - share, 1 + share / 2], len(SINUS))
    assert "rmssd" in hrv.metrics(hrv.correct(rr)).absent


@pytest.mark.parametrize("cut", [1, 7, 50])
def test_verdicts_do_not_depend_on_where_the_recording_starts(cut):
    rr = study.tachogram(5000, seed=4, **FAULTS).intervals
    np.testing.assert_array_equal(
        hrv.correct(rr[cut:]).kinds[300 - cut :], hrv.correct(rr).kinds[300:]
    )
