import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import mse, spiky

from unspike import clean, hrv, outliers, study
from unspike._core.autoregression import Autoregression

T = np.arange(3000)
NOISE = np.random.default_rng(0).normal(size=3000)


@pytest.mark.parametrize("share", [0.05, 0.15, 0.3])
def test_within_twice_the_oracle_and_a_third_of_hampel(share):
    data = spiky(40_000, share, seed=5)
    oracle = Autoregression(np.array([0.75, -0.5]), 1, 0).interpolate(data.values, data.outliers)[0]
    error = mse(clean(data.values).values, data.core)
    assert error < 2 * mse(oracle, data.core)
    assert 3 * error < min(
        mse(outliers.hampel(data.values, window=w).values, data.core) for w in (5, 7, 15, 31)
    )


SIGNALS = {
    "white": NOISE,
    "walk": NOISE.cumsum(),
    "trend": NOISE + 5 * T,
    "sine": NOISE + 100 * np.sin(T / 5),
    "noiseless": np.sin(T / 5),
    "steps": NOISE + 1000 * (T // 300 % 2),
    "small steps": NOISE + 6 * (T // 300 % 2),
    "jumps": NOISE.cumsum() + 10 * (T // 300 % 2),
    "variance": NOISE * (0.01 + T // 375 % 2),
    "mostly constant": np.round(0.3 * NOISE),
}


@pytest.mark.parametrize("name", SIGNALS)
def test_signal_stays_and_spikes_go(name):
    y = SIGNALS[name]
    assert clean(y).changed.sum() <= 3
    at = np.r_[0, 57:2990:101, 2999]
    spiked = y.copy()
    spiked[at] += 40
    result = clean(spiked)
    assert result.changed[at].all()
    assert result.changed.sum() <= len(at) + 4
    assert abs(result.values - y)[at].max() < 8


@pytest.mark.parametrize("length", [2, 5, 10])
def test_bursts_are_removed(length):
    y = NOISE[500:1000].copy()
    y[200 : 200 + length] += 30
    np.testing.assert_array_equal(np.flatnonzero(clean(y).changed), 200 + np.arange(length))


def test_a_spike_in_a_constant_is_removed():
    np.testing.assert_array_equal(clean([5.0] * 20 + [100] + [5] * 20).values, 5)
    blips = 5.0 + (T[:200] % 40 == 9)
    assert not clean(blips).changed.any()
    assert clean(blips, resolution=0).changed.sum() == 5


def test_good_samples_keep_their_bits_and_scores_explain_the_rest():
    y = spiky(10_000).values
    result = clean(y, threshold=4)
    assert result.values[~result.changed].tobytes() == y[~result.changed].tobytes()
    np.testing.assert_array_equal(result.values[result.changed], result.expected[result.changed])
    np.testing.assert_allclose(result.score, (y - result.expected) / result.sigma)
    assert np.mean((abs(result.score) > 4) != result.changed) < 1e-3
    assert 0.9 < result.score[~result.changed].std() < 1.1


@given(st.floats(1e-200, 1e200), st.floats(-1e4, 1e4), st.booleans())
def test_unit_and_origin_do_not_matter(scale, shift, quantised):
    y = spiky(600).values
    y = np.round(y) if quantised else y
    np.testing.assert_array_equal(clean(scale * (y + shift)).changed, clean(y).changed)


def test_a_real_day_in_seconds_and_milliseconds(data):
    rr = hrv.read(data / "holter/nsr001.ecg").intervals
    changed = clean(rr).changed
    assert 0.001 < changed.mean() < 0.01
    np.testing.assert_array_equal(clean(rr / 1000 - 0.3).changed, changed)


def test_gaps_and_infinities():
    y = np.sin(T / 20) + 0.05 * NOISE
    gappy = y.copy()
    gappy[:3] = gappy[100:110] = gappy[500:511] = gappy[1000:1400] = gappy[-2:] = np.nan
    gappy[[110, 2000]], gappy[2001] = np.inf, 9
    result = clean(gappy)
    np.testing.assert_array_equal(
        np.flatnonzero(np.isnan(result.values)), np.r_[500:511, 1000:1400]
    )
    assert not result.changed[1000:1400].any()
    assert np.nanmax(abs(result.values - y)) < 0.4
    assert np.isfinite(clean(gappy, max_gap=None).values).all()
    assert np.isnan(clean(gappy, max_gap=0).values).sum() == np.isnan(gappy).sum()


def test_a_gap_is_not_filled_from_the_outlier_beside_it():
    y = study.autoregression(300, [0.9], seed=0)
    y[100], y[101:105] = 1000, np.nan
    assert abs(clean(y).values).max() < 10


def test_a_gap_longer_than_a_chunk():
    y = np.r_[NOISE, np.full(20_000, np.nan), NOISE]
    assert np.isnan(clean(y).values).sum() == 20_000
    assert abs(clean(y, max_gap=None).values).max() < 5


def test_nothing_to_work_from():
    assert np.isnan(clean(np.full(50, np.nan)).values).all()
    with pytest.raises(ValueError, match="no finite sample"):
        clean([np.inf, np.inf])


def test_short_clean_series_are_seldom_touched():
    rng = np.random.default_rng(1)
    for n in range(1, 70):
        assert clean(rng.normal(size=(40, n)), axis=1).changed.mean() < 0.05


@pytest.mark.parametrize("code", [-9999, 1e9])
def test_a_quarter_of_the_samples_set_to_one_code_is_no_change_of_level(code):
    data = spiky(30_000, 0.25, mean=code, sigma=0, kind="replacement")
    assert abs(clean(data.values).values - data.core).max() < 12


def test_a_smooth_curve_is_no_change_of_level():
    rng = np.random.default_rng(3)
    core = rng.normal(size=(20, 2000)).cumsum(axis=1).cumsum(axis=1)
    y = study.contaminate(core.ravel(), 0.05, sigma=30, seed=rng).values.reshape(core.shape)
    # An outlier that lies between its neighbours in a rise or a fall is guaranteed to stay.
    turns = np.pad(np.diff(np.sign(np.diff(y))) != 0, [(0, 0), (1, 1)])
    judged = (y == core) | turns
    assert mse(clean(y, axis=1).values[judged], core[judged]) < 0.01 * mse(y, core)


@pytest.mark.parametrize(
    "signal", [5.0 * T + NOISE, 100 * np.sin(T / 5) + NOISE, NOISE.cumsum().cumsum()]
)
def test_steps_and_long_gaps_in_a_smooth_signal_harm_no_neighbour(signal):
    for y in (
        signal + 50 * (T // 300 % 2),
        signal + 300 * (T // 300 % 2),
        np.where(T % 300 > 240, np.nan, signal),
    ):
        assert clean(y).changed.sum() <= 1


def test_dense_outliers_in_a_short_series_seldom_hide_each_other():
    cores = np.array([study.autoregression(101, seed=seed) for seed in range(200, 300)])
    spoilt = [study.contaminate(core, 0.4, seed=i).values for i, core in enumerate(cores)]
    errors = np.mean((clean(spoilt, axis=1).values - cores) ** 2, axis=1)
    assert np.sum(errors > 30) <= 2  # uncleaned, they are about 160
