import contextlib
import json
import pickle
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import signal_scores
import signals
import simulate_ecg
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import butter, lfilter
from simulate_ecg import beats, ecg, noise, waves

from unspike import ArgumentError, hrv

TIMES, NONE_ODD = beats(120)
ECG = ecg(TIMES, NONE_ODD, 120, 250)


def errors_ms(found, times=TIMES):
    assert len(found.intervals) == len(times) - 1
    return found.intervals - 1000 * np.diff(times)


def spans(found):
    begins = found.times - found.intervals / 1000
    return np.c_[found.times[found.gaps - 1], begins[found.gaps]]


@pytest.mark.parametrize("rate", [100, 130, 250, 360.5, 1000, 2000])
def test_every_rate_gives_the_same_fine_times(rate):
    found = hrv.detect(ecg(TIMES, NONE_ODD, 120, rate), rate)
    assert errors_ms(found).std() < 0.5
    assert abs(found.times - TIMES[1:]).max() < 0.01
    assert set(found.labels) == {""}
    assert found.quality.min() > 0.9


@pytest.mark.parametrize(
    "change",
    [
        np.negative,
        lambda y: y * 1e-200,
        lambda y: y * 1e200,
        lambda y: y + 1e5,
        lambda y: (1000 * y).astype(np.int16),
        lambda y: y.astype(np.float32),
        lambda y: np.c_[y, y][:, 0],
        pd.Series,
        list,
        lambda y: y + np.sin(2 * np.pi * 50 * np.arange(len(y)) / 250),
    ],
)
def test_polarity_unit_container_and_hum_make_no_difference(change):
    assert errors_ms(hrv.detect(change(ECG.copy()), 250)).std() < 0.5


def test_pieces_leave_no_seam_and_neither_threads_nor_instructions_change_a_bit(
    on_every_instruction_set,
):
    times, is_odd = beats(1600, seed=1)
    y = ecg(times, is_odd, 1600, 128) * np.linspace(1, 2, 1600 * 128)
    y += np.linspace(0, 1, len(y)) * waves(times + 0.02, "N", 1600, 128)  # the shape drifts
    y.flags.writeable = False
    found = on_every_instruction_set(
        lambda: [hrv.detect(y, 128, threads=threads) for threads in (1, 3)]
    )
    assert abs(errors_ms(found[0][0], times)).max() < 1.5
    assert len({pickle.dumps(own) for pair in found for own in pair}) == 1


def test_a_ventricular_beat_that_arrives_on_time_is_labelled_and_not_passed():
    is_odd = np.isin(np.arange(len(TIMES)), [40, 90])
    found = hrv.detect(ecg(TIMES, is_odd, 120, 250), 250)
    assert np.flatnonzero(found.labels == "V").tolist() == [39, 89]
    result = hrv.correct(found)
    assert np.flatnonzero(result.flagged).tolist() == [39, 40, 89, 90]
    assert set(result.kinds[result.flagged]) == {"premature"}
    assert not hrv.correct(found, labels=False).settings["labels"]
    assert not hrv.correct(found, overrides={range(39, 41): "normal"}).flagged[39:41].any()


def test_in_bigeminy_the_early_shape_is_the_odd_one():
    is_odd = np.arange(len(TIMES)) % 2 == 1
    found = hrv.detect(ecg(TIMES - 0.3 * is_odd, is_odd, 120, 250), 250)
    np.testing.assert_array_equal(found.labels == "V", is_odd[1:])


def test_a_run_of_ventricular_beats_is_no_gap():
    run = np.arange(TIMES[50] + 0.5, TIMES[65] - 0.6, 0.4)
    times = np.r_[TIMES[:51], run, TIMES[65:]]
    is_odd = np.isin(times, run)
    found = hrv.detect(ecg(times, is_odd, 120, 250), 250)
    assert not len(found.gaps)
    np.testing.assert_array_equal(found.labels == "V", is_odd[1:])


FAULTS = {
    "missing": lambda n: np.full(n, np.nan),
    "flat": np.zeros,
    "clipped": lambda n: 5 * np.sign(np.sin(np.arange(n) / 150)),
    "noise": lambda n: lfilter(*butter(2, 0.2), np.random.default_rng(0).normal(0, 2, n)),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_becomes_a_gap_with_its_reason(fault):
    y = ECG.copy()
    y[50 * 250 : 70 * 250] = FAULTS[fault](20 * 250)
    found = hrv.detect(y, 250)
    (reason,) = found.gap_reasons
    assert fault in reason
    np.testing.assert_allclose(spans(found), [[50, 70]], atol=2)
    true = np.sqrt(np.mean(np.diff(TIMES, 2) ** 2)) * 1000
    assert hrv.metrics(hrv.correct(found))["rmssd"] == pytest.approx(true, rel=0.1)


def test_a_few_missing_samples_are_bridged_and_a_mask_counts_as_missing():
    y = ECG.copy()
    y[::401] = np.nan
    assert errors_ms(hrv.detect(y, 250)).std() < 1
    masked = np.ma.array(ECG, mask=np.arange(len(ECG)) // 500 == 30)
    assert hrv.detect(masked, 250).gap_reasons == ("samples are missing",)


def test_times_count_from_the_first_sample_and_a_late_start_gets_a_note():
    found = hrv.detect(np.r_[np.zeros(400 * 250), ECG], 250)
    assert found.times[0] == pytest.approx(400 + TIMES[1], abs=0.01)
    assert "first 40" in found.notes[0]
    periods = hrv.metrics(hrv.correct(found), periods={"off": (0, 300), "on": (400, 520)}).periods
    assert ("rmssd" in periods["off"], "rmssd" in periods["on"]) == (False, True)


def test_a_strip_of_ten_seconds_is_enough():
    assert errors_ms(hrv.detect(ECG[:2500], 250), TIMES[TIMES < 9.9]).std() < 1


@pytest.mark.parametrize("seed", range(5))
def test_one_doubtful_beat_does_not_lose_a_strip(seed):
    y = ECG[:2500].copy()
    y[1100:1350] += FAULTS["noise"](2500)[250 * seed :][:250]
    assert len(hrv.detect(y, 250).intervals) >= np.sum(TIMES < 9.9) - 4


def test_few_strips_of_recorded_noise_give_beats(data):
    sources = {own.subject: own.samples for own in signals.load(data / "signals/arrhythmia")}
    with_beats = []
    for copy in (own for own in signals.load(data / "signals/noise") if own.name.endswith("00")):
        added = (copy.samples - sources[copy.subject][: len(copy.samples)])[: 60 * 3600]
        for strip in added.reshape(-1, 3600):
            with_beats.append(False)
            with contextlib.suppress(ValueError):
                with_beats[-1] = bool(hrv.detect(strip, copy.rate).intervals.size)
    assert len(with_beats) > 300 and np.mean(with_beats) < 0.012


def test_a_paced_rhythm_keeps_its_wide_beats_and_gets_both_notes():
    times = np.arange(0.6, 59.5, 6 / 7)
    y = waves(times, "V", 60, 500) + noise(60, 500)
    y[np.rint(500 * (times - 0.08)).astype(int)] += 3
    found = hrv.detect(y, 500)
    assert errors_ms(found, times).std() < 1
    assert ["wide QRS" in found.notes[0], "looks paced" in found.notes[1]] == [True, True]
    assert hrv.detect(ECG, 250).notes == ()


def bumps(times, seconds, rate, *shape):
    since = np.arange(seconds * rate) / rate - times[:, None]
    return sum(
        size * np.exp(-0.5 * ((since - at) / width) ** 2).sum(0) for at, width, size in shape
    )


@pytest.mark.parametrize(
    ("slowing", "shape"),
    [
        (1.9, [(0.2, 0.1, 1), (0.55, 0.25, 0.5)]),
        (1.1, [(0.12, 0.06, 1), (0.46, 0.08, 0.75)]),
        (0.8, [(0.2, 0.14, 1)]),
    ],
    ids=["slow", "tall dicrotic wave", "nearly a sinusoid"],
)
def test_pulses_of_unusual_shape(slowing, shape):
    times = TIMES[TIMES * slowing < 59] * slowing
    y = bumps(times, 60, 100, *shape) + np.random.default_rng(0).normal(0, 0.003, 6000)
    found = hrv.detect(y, 100, sensor="optical")
    assert abs(len(found.intervals) - len(times)) <= 2 and not len(found.gaps)
    assert found.intervals.mean() == pytest.approx(1000 * np.diff(times).mean(), rel=0.01)


def true_rmssd(times):
    return 1000 * np.sqrt(np.mean(np.diff(times, 2) ** 2))


def test_fast_breathing_is_kept_if_the_waveform_shows_no_noise():
    times = 0.5 + np.cumsum(0.85 + 0.03 * np.sin(np.arange(140) * 2.3))
    found = hrv.detect(waves(times, "pulse", 120, 64) + noise(120, 64, 0.002), 64, sensor="optical")
    from_intervals = hrv.correct(found.intervals, sensor="optical")
    assert hrv.metrics(hrv.correct(found))["rmssd"] == pytest.approx(true_rmssd(times), rel=0.05)
    assert hrv.metrics(from_intervals)["rmssd"] < 0.5 * true_rmssd(times)


STEADY = 0.5 + np.cumsum(0.8 + 0.006 * np.sin(np.arange(370) * 1.1))


def noisy_ecg():
    return waves(STEADY, "N", 300, 250) + noise(300, 250, 0.17)


def test_the_timing_error_is_about_right_and_an_ecg_s_is_taken_out():
    found = hrv.detect(noisy_ecg(), 250)
    actual = errors_ms(found, STEADY).std() / np.sqrt(2)
    assert np.sqrt(np.mean(found.timing_error**2)) == pytest.approx(actual, rel=0.3)
    with_error = hrv.metrics(hrv.correct(found))
    without = hrv.metrics(hrv.correct(replace(found, timing_error=None)))
    assert with_error["rmssd"] == pytest.approx(true_rmssd(STEADY), rel=0.1)
    assert without["rmssd"] > 1.1 * true_rmssd(STEADY)
    assert with_error.bounds["rmssd"][0] < true_rmssd(STEADY) < with_error.bounds["rmssd"][1]


def test_both_lists_carry_the_timing_error(command):
    y = noisy_ecg()
    y[100 * 250 : 110 * 250] = np.nan
    np.save("ecg.npy", y)
    assert command("hrv", "ecg.npy", "--rate", "250", "--sensor", "ecg", "-o", ".")[0] == 0
    expected = json.loads(Path("ecg_metrics.json").read_text())
    for name in ("ecg_beats.csv", "ecg_corrected.txt"):
        assert hrv.read(name).timing_error is not None
        again = hrv.metrics(hrv.correct(name))
        assert again["rmssd"] == pytest.approx(expected["metrics"]["rmssd"], rel=1e-4)
        assert again.bounds["rmssd"] == pytest.approx(expected["bounds"]["rmssd"], rel=1e-3)


def test_limits_let_a_mouse_through():
    found = hrv.detect(ECG, 1750, min_interval=60, max_interval=240)
    assert errors_ms(found, TIMES / 7).std() < 0.1


@pytest.mark.parametrize("rate", [25, 64, 500])
@pytest.mark.parametrize("sign", [1, -1])
def test_pulses(rate, sign):
    y = sign * waves(TIMES, "pulse", 120, rate) + noise(120, rate, 0.005)
    found = hrv.detect(y, rate, sensor="optical")
    assert errors_ms(found).std() < 4
    assert (found.sensor, set(found.labels)) == ("optical", {""})


def test_a_pulse_s_bounds_widen_with_movement_until_there_is_no_figure():
    clean = waves(TIMES, "pulse", 120, 64)
    movement = lfilter(
        *butter(2, [0.7, 4], "band", fs=64), np.random.default_rng(0).normal(size=7680)
    )
    found = [
        hrv.detect(clean + size * movement, 64, sensor="optical") for size in (0.01, 0.15, 0.9)
    ]
    still, moving, swamped = (hrv.metrics(hrv.correct(own)) for own in found)
    assert found[0].quality.mean() > found[1].quality.mean() > found[2].quality.mean()
    assert np.ptp(moving.bounds["rmssd"]) > 2 * np.ptp(still.bounds["rmssd"])
    assert "rmssd" in swamped.absent


@pytest.mark.parametrize(
    "y",
    [
        np.zeros(15_000),
        np.full(15_000, 3.3),
        np.full(15_000, np.nan),
        np.random.default_rng(0).normal(size=150_000),
        np.random.default_rng(0).normal(size=150_000).cumsum(),
        np.sin(np.arange(15_000) / 150),
        ECG[:200],
        [1.0],
    ],
)
def test_a_signal_with_no_heartbeat_is_refused(y):
    with pytest.raises(ValueError, match="no heartbeat"):
        hrv.detect(y, 250)


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (ECG, {"rate": 20}, "rate must be 48 to"),
        (ECG, {"rate": 1e6}, "rate must be"),
        (ECG, {"rate": 0}, "rate must be above"),
        (ECG, {"rate": 250, "sensor": "ppg"}, "sensor must be"),
        (np.c_[ECG, ECG], {"rate": 250}, "one series"),
        (np.broadcast_to(0.0, 32 * 86_400 * 100), {"rate": 100}, "lasts 32 days"),
    ],
)
def test_bad_arguments_are_named(y, options, message):
    with pytest.raises(ArgumentError, match=message):
        hrv.detect(y, **options)


@settings(max_examples=30)
@given(
    st.lists(st.floats(), max_size=30),
    st.integers(1, 300),
    st.sampled_from(["ecg", "optical"]),
    st.sampled_from([(250, 2500), (700, 710), (1, 1e6), (200, 2000)]),
)
def test_any_junk_gives_ordered_beats_or_an_error(junk, width, sensor, limits):
    y = np.r_[ECG[:4000], np.repeat(junk, width), ECG[4000:6000]]
    try:
        found = hrv.detect(y, 250, sensor=sensor, min_interval=limits[0], max_interval=limits[1])
    except ValueError as error:
        assert "no heartbeat" in str(error)
        return
    assert (found.intervals > 0).all()
    assert (np.diff(found.times) > 0).all()
    assert len(found.gap_reasons) == len(found.gaps)
    assert ((found.quality >= 0) & (found.quality <= 1)).all()


def test_the_signal_is_never_copied_whole():
    y = np.tile((1000 * simulate_ecg.ecg(TIMES, NONE_ODD, 120, 1000)).astype(np.int16), 90)
    tracemalloc.start()
    hrv.detect(y, 1000, threads=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < y.nbytes / 2


GOALS = {
    "arrhythmia": {"f1": 0.995, "worst_f1": 0.93, "v_f1": 0.85, "right": 0.83},
    "low_rate": {"f1": 0.995, "jitter_ms": 0.6, "right": 0.81},
    "noise": {"f1": 0.96, "right": 0.92},
    "lead_off": {"f1": 0.99, "wrong": 0},
    "running": {"f1": 0.998, "right": 0.8},
    "animals": {"f1": 0.98},
    "finger": {"f1": 0.988, "right": 0.35},
    "wrist_running": {"wrong": 0.17},
}


def test_the_goals_on_real_signals_are_met(data):
    found = dict(signal_scores.everything(data, signal_scores.unspike))
    missed = {
        (name, figure): found[name][figure]
        for name, goals in GOALS.items()
        for figure, goal in goals.items()
        if (found[name][figure] - goal) * (1 if figure in ("jitter_ms", "wrong") else -1) > 0
    }
    assert not missed
