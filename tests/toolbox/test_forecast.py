import forecast_scores
import numpy as np
import pandas as pd
import pytest
import series_scores
from hypothesis import given
from hypothesis import strategies as st
from support import mse

import unspike
from unspike import study

T = np.arange(264)
NOISE = np.random.default_rng(0).normal(size=264)
SEASONAL = 0.05 * T + np.sin(2 * np.pi * T / 12) + (T % 12 == 3)


def test_it_continues_a_season_on_a_trend_through_outliers_and_gaps():
    y = study.contaminate(SEASONAL + 0.1 * NOISE, 0.05, seed=0).values[:240]
    y[100:120], y[239] = np.nan, 1e30
    result = unspike.forecast(y, 24)
    assert mse(result.values, SEASONAL[240:]) < 0.02
    assert result.settings["period"] == [12]
    assert sum(result.settings["weights"].values()) == pytest.approx(1)
    assert result.settings["error_over_repeat"] < 0.5
    assert "The last sample was taken for an outlier" in result.notes[-1]


def test_a_season_that_grows_with_the_level_is_forecast_in_logarithms():
    truth = np.exp(0.2 * SEASONAL)
    result = unspike.forecast((truth * np.exp(0.02 * NOISE))[:240], 24)
    assert result.settings["logarithm"]
    np.testing.assert_allclose(result.values, truth[240:], rtol=0.06)


@pytest.mark.slow
@pytest.mark.parametrize("coefficient", [0.5, 1.0])
def test_the_bounds_are_those_of_the_true_model(coefficient):
    widths, exact = [], 1.96 * np.sqrt(np.cumsum(coefficient ** (2.0 * np.arange(10))))
    for seed in range(6):
        shocks = np.random.default_rng(seed).normal(size=400)
        y = np.convolve(shocks, coefficient ** np.arange(400))[:400]
        result = unspike.forecast(y, 10)
        assert abs(result.values[0] - coefficient * y[-1]) < 0.7
        widths.append((result.upper - result.lower) / 2)
    np.testing.assert_allclose(np.mean(widths, axis=0) / exact, 1.1, atol=0.2)


def test_exact_series_are_continued_exactly():
    np.testing.assert_allclose(unspike.forecast(np.full(30, 7.0), 3).upper, 7)
    np.testing.assert_allclose(
        unspike.forecast(np.arange(30.0), 60).values, np.arange(30, 90), atol=1e-6
    )


def test_missing_last_samples_and_long_horizons_widen_the_bounds_and_are_noted():
    y = NOISE[:60].cumsum()
    plain, late = unspike.forecast(y, 40), unspike.forecast(np.r_[y, np.full(30, np.nan)], 10)
    np.testing.assert_allclose(late.upper, plain.upper[30:])
    assert "ends in a gap of 30" in late.notes[0]
    assert "only long enough to test 15 steps" in plain.notes[0]
    assert (np.diff(plain.upper - plain.lower) >= 0).all()


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2020-01-31", periods=32, freq="ME" if pd.__version__ >= "2.2" else "M"),
        pd.DatetimeIndex(pd.bdate_range("2020", periods=32).tolist(), name="day"),
        pd.date_range("2020-02-29", periods=32, tz="Europe/Paris"),
        pd.period_range("2020", periods=32, freq="Q"),
        pd.to_timedelta(np.arange(32) * 5, "s"),
        pd.Index(1900 + 2 * np.arange(32)),
        pd.Index(np.arange(32) / 4),
    ],
)
def test_a_series_gets_its_future_index(index):
    result = unspike.forecast(pd.Series(NOISE[:29], index[:29], name="x"), 3)
    for part in (result.values, result.lower, result.upper):
        assert (part.name, part.index.tolist(), part.index.name) == (
            "x",
            index[29:].tolist(),
            index.name,
        )


def test_an_uneven_index_is_noted_and_a_reversed_one_refused():
    y = pd.Series(NOISE[:40], pd.date_range("2020", periods=40))
    result = unspike.forecast(y.drop(y.index[9]), 2)
    assert result.values.index.tolist() == [39, 40]
    assert "even steps" in result.notes[0]
    with pytest.raises(ValueError, match="newest sample first"):
        unspike.forecast(y[::-1], 2)


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (NOISE, {"steps": 0}, "steps must be at least 1"),
        (NOISE, {"steps": 1, "period": "weekly"}, "period must be"),
        (np.r_[NOISE[:5], np.full(9, np.nan)], {"steps": 1}, "6 known samples"),
    ],
)
def test_bad_input(y, options, message):
    with pytest.raises(ValueError, match=message):
        unspike.forecast(y, **options)


def test_it_beats_repetition_on_real_series(data):
    scores = [
        forecast_scores.score(y, period, 1) for _, y, period in series_scores.load(data / "series")
    ]
    ratios, held = np.transpose(scores)
    assert np.exp(np.log(ratios).mean()) < 0.75
    assert 0.85 < held.mean() < 0.99


def test_two_cycles_of_a_given_period_are_enough():
    result = unspike.forecast((SEASONAL + 0.05 * NOISE)[:30], 12, period=12)
    assert mse(result.values, SEASONAL[30:42]) < 0.05
    with pytest.raises(ValueError, match="period must fit 2 times"):
        unspike.forecast(SEASONAL[:23], 12, period=12)


def test_a_short_history_shares_its_weight_among_the_simple_methods():
    weights = unspike.forecast((1 + NOISE[:20]).cumsum(), 6).settings["weights"]
    simple = [weights[name] for name in ("theta", "damped_trend", "drift", "adjusted_differences")]
    assert sum(simple) > 0.9 and min(simple) > 0.1


@given(st.integers(6, 60), st.floats(0.05, 1.5), st.integers(0, 999))
def test_bounds_stay_near_a_series_that_moves_by_factors(length, size, seed):
    y = np.exp(np.random.default_rng(seed).normal(0.1, size, length).cumsum())
    result = unspike.forecast(y, 8)
    assert (result.lower <= result.values).all() and (result.values <= result.upper).all()
    assert result.upper.max() < 500 * y.max()


def test_a_moderate_jump_at_the_end_is_believed():
    y = np.arange(40.0) + 0.3 * NOISE[:40]
    y[-1] += 5
    assert unspike.forecast(y, 1).values[0] > 41


def test_counts_are_not_forecast_below_zero():
    assert (unspike.forecast(np.random.default_rng(0).poisson(1, 200), 5).lower == 0).all()


@pytest.mark.parametrize("period", [37.7, 288])
def test_the_period_is_found_closely(period):
    y = np.sin(2 * np.pi * np.arange(2000) / period) + np.random.default_rng(0).normal(0, 0.3, 2000)
    assert unspike.forecast(y, 5).settings["period"] == [pytest.approx(period, rel=0.002)]


def test_its_notes_advise_no_option_that_it_lacks():
    rng = np.random.default_rng(0)
    stuck = np.where(abs(np.arange(400) - 200) < 20, -9999, rng.normal(size=400))
    angles = (355 + rng.normal(0, 3, 400).cumsum()) % 360
    spiky = rng.normal(size=400) + 30 * (rng.random(400) < 0.2)
    for y, finding in ((stuck, "-9999"), (angles, "angle"), (spiky, "was replaced")):
        notes = " ".join(unspike.forecast(y, 2).notes)
        assert finding in notes and "=" not in notes and "--" not in notes
