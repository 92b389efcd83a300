"""The whole table of metrics, against a reference that measures every imputation in full."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from unspike import hrv, reference, study
from unspike.hrv._correction.corrected import as_corrected
from unspike.hrv._metrics.detrending import detrended
from unspike.hrv._metrics.settings import Settings
from unspike.hrv._metrics.table import Table, kernel_beats

OPTIONS = {
    "usual": {},
    "extended": {"extended": True},
    "kubios": {"preset": "kubios", "extended": True},
    "detrended": {"detrend": "smoothness_priors", "extended": True, "entropy_dimension": 1},
    "others": {
        "segment": 130,
        "resample_rate": 1,
        "min_coverage": 0.8,
        "ddof": 0,
        "pnn_denominator": "intervals",
        "nu_denominator": "vlf+lf+hf",
        "sdann_segment": 60,
        "dfa_short": (3, 9),
        "bands": {"ulf": (0, 0.03), "vlf": (0.03, 0.04)},
    },
    "long templates": {"extended": True, "entropy_dimension": 4, "entropy_tolerance": 0.6},
}


def damaged(n, seed, sensor="ecg", losses=(1, 4, 40), **faults):
    """Corrected, with a gap for each of the `losses`, a dropout and some uncertain beats."""
    rng = np.random.default_rng(seed)
    rr = study.tachogram(n, seed=seed, resolution=2, **faults).intervals
    for at in rng.integers(1, len(rr) - 1, 4 * bool(faults)):
        rr[at : at + 2] += np.array([-1, 1]) * rng.integers(40, 110)
    times, kept = rr.cumsum() / 1000, np.ones(len(rr), bool)
    for length in losses:
        kept[rng.integers(5, len(rr)) :][:length] = False
    gaps = 1 + np.flatnonzero(np.diff(np.flatnonzero(kept)) > 1)
    return hrv.correct(hrv.Recording(rr[kept], times[kept], gaps, "test"), sensor=sensor)


def assert_matches_reference(correction, window=None, **options):
    whole = hrv.metrics(correction, window=window, **options)
    for span in (whole, *whole.windows):
        ends = span.start, span.stop
        expected = reference.span_metrics(*as_corrected(correction), *ends, Settings.of(**options))
        if options.get("preset"):  # which is written in NumPy
            expected.pop("stress_index", None)
        compiled = span.values.keys() - ({"stress_index"} if options.get("preset") else set())
        assert compiled == expected.keys() & (span.values.keys() | span.absent.keys())
        for name in compiled:
            found = span[name], *span.bounds[name]
            assert found == pytest.approx(expected[name], rel=1e-5, abs=1e-6), name
    return whole


@pytest.mark.parametrize("options", OPTIONS.values(), ids=OPTIONS)
def test_a_damaged_recording_matches_the_reference(options):
    correction = damaged(420, 1, missed=0.01, extra=0.01, premature=0.02)
    assert not np.isnan(as_corrected(correction)[0].doubtful).all()
    whole = assert_matches_reference(correction, window=170, **options)
    assert len(whole.values) > 20 and whole.bounds["rmssd"][0] < whole["rmssd"]


@pytest.mark.parametrize("options", OPTIONS.values(), ids=OPTIONS)
def test_clean_beats_match_the_reference(options):
    assert_matches_reference(damaged(800, 2, losses=()), window=65, **options)


def test_an_optical_recording_matches_the_reference():
    assert_matches_reference(damaged(300, 3, "optical", missed=0.01), window=100)


@pytest.mark.parametrize("sensor", ["ecg", "optical"])
def test_a_measured_timing_error_matches_the_reference(sensor):
    recording = damaged(300, 3, missed=0.01).original
    errors = np.linspace(0, 8, len(recording.intervals))
    correction = hrv.correct(replace(recording, timing_error=errors), sensor=sensor)
    assert as_corrected(correction)[0].timing_error.any()
    assert_matches_reference(correction, window=100)


def test_turbulence_matches_the_reference():
    correction = damaged(330, 0, losses=(), premature=0.04)
    assert "turbulence_slope" in assert_matches_reference(correction, extended=True)


@settings(max_examples=12)
@given(st.integers(8, 260), st.integers(0, 999), st.lists(st.integers(1, 30), max_size=3))
def test_short_recordings_match_the_reference(n, seed, losses):
    assert_matches_reference(damaged(n, seed, losses=losses, misplaced=0.02, premature=0.02))


@given(st.integers(8, 300), st.integers(0, 999), st.sampled_from(["ecg", "optical"]), st.booleans())
def test_imputations_match_the_reference(n, seed, sensor, detrends):
    beats, codes = as_corrected(damaged(n, seed, sensor, missed=0.03, extra=0.02, premature=0.03))
    chosen = Settings.of(detrend="smoothness_priors" if detrends else None)
    imputed = Table(("rmssd",), np.zeros((2, 1)), chosen).imputed()
    imputed.load(*kernel_beats(beats, codes))
    detrend = partial(detrended, smoothness=500, settings=chosen) if detrends else None
    for is_complete, expected in enumerate(reference.impute(beats, codes, detrend)):
        times, normal, joined, intervals, values = imputed.columns(is_complete)
        assert len(times) == (len(expected) if expected else 0)
        if expected:
            np.testing.assert_array_equal([normal, joined], [expected.normal, expected.joined])
            np.testing.assert_allclose(times, expected.times)
            np.testing.assert_allclose(intervals, expected.intervals[: len(intervals)], rtol=1e-7)
            np.testing.assert_allclose(values, expected.values[: len(values)], rtol=1e-7)
