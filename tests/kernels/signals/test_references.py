import numpy as np
import pytest
import simulate_ecg
from hypothesis import given, settings
from hypothesis import strategies as st
from unspike._kernels.signals.resampling import average, quantise
from unspike._kernels.signals.waves import dead_runs

from unspike import reference
from unspike.hrv._detection.design import Design, weights


def both(y, rate, sensor, first=0.0):
    """The kernel with its arguments, and the reference implementation's waves."""
    design = Design.of(sensor, rate, (250, 2500))
    given = y, first, design.step, int((len(y) - 1 - first) / design.step) + 1
    return design, design.detector(given[-1]), given, reference.Waves(*given, design.filters())


def noisy(seconds, rate, sensor, size, seed):
    times, is_odd = simulate_ecg.beats(seconds, ventricular=0.1, seed=seed)
    if sensor == "ecg":
        y = simulate_ecg.ecg(times, is_odd, seconds, rate)
    else:
        y = simulate_ecg.waves(times, "pulse", seconds, rate)
    return y + simulate_ecg.noise(seconds, rate, size, seed + 1)


@settings(max_examples=10)
@given(st.floats(100, 1100), st.floats(0, 0.4), st.floats(0, 9), st.integers(0, 99))
def test_the_peaks_and_their_features_match_their_reference(rate, size, first, seed):
    design, kernel, given, waves = both(noisy(12, rate, "ecg", size, seed), rate, "ecg", first)
    places, rows = kernel.peak_features(*given)
    expected = reference.Peaks(waves, design.refractory, design.longest * 4 // 5)
    np.testing.assert_allclose(places, [peak.place for peak in expected.peaks], atol=1e-6)
    np.testing.assert_allclose(rows, expected.features(), atol=1e-4)


@pytest.mark.parametrize(
    ("sensor", "rate", "size"), [("ecg", 130, 0.02), ("ecg", 500, 0.4), ("optical", 64, 0.1)]
)
@pytest.mark.usefixtures("instruction_set")
def test_the_beats_and_their_judgements_match_their_reference(sensor, rate, size):
    y = noisy(60, rate, sensor, size, 0)
    y[20 * rate : 25 * rate] = simulate_ecg.noise(5, rate)
    design, kernel, given, waves = both(y, rate, sensor)
    places, outputs = kernel.run(*given)
    expected = reference.detect_beats(waves, design.refractory, design.longest, weights(sensor))
    assert len(places) > 50
    np.testing.assert_allclose(places, expected[0], atol=1e-6)
    np.testing.assert_allclose(outputs, expected[1], atol=5e-3)


@given(st.lists(st.tuples(st.integers(0, 2), st.integers(1, 12)), min_size=1), st.integers(2, 15))
def test_dead_runs_match_their_reference(runs, shortest):
    samples = np.repeat(*np.transpose(runs)).astype(float)
    assert dead_runs(samples, shortest) == reference.dead_runs(samples, shortest)


@given(st.floats(0, 1, exclude_max=True), st.floats(1, 9), st.integers(0, 99))
def test_the_reports_signal_matches_its_reference(first, step, seed):
    rng = np.random.default_rng(seed)
    samples = rng.normal(size=int(first + 60 * step) + 1)
    samples[rng.integers(len(samples)) :][: 3 * seed] = np.nan
    means, ranges, levels = np.empty((3, 20)), np.empty((3, 2)), np.empty((3, 20), np.uint8)
    average(samples, first, step, means.reshape(-1))
    expected = reference.average_down(samples, first, step, 60)
    np.testing.assert_allclose(means.ravel(), expected, atol=1e-12)
    quantise(means, ranges, levels)
    for block, (low, size), own in zip(means, ranges, levels, strict=True):
        expected = reference.quantise(block)
        np.testing.assert_allclose([low, size], expected[:2])
        np.testing.assert_array_equal(own, expected[2])
