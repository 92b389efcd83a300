import numpy as np
import pytest
from support import mse

from unspike import detrend, study

T = np.arange(720)
TREND = 5 + 0.02 * T - 4e-5 * T**2
SEASON = np.sin(2 * np.pi * T / 12) + 0.4 * np.cos(2 * np.pi * T / 6)
NOISE = np.random.default_rng(0).normal(0, 0.2, 720)


@pytest.mark.parametrize("name", ["polynomial", "low_pass", "ssa", "smoothness_priors"])
def test_defaults_find_the_trend_through_gaps(name):
    y = TREND + SEASON + NOISE
    y[300:312] = np.nan
    result = getattr(detrend, name)(y)
    assert mse(result.trend, TREND) < 0.03
    np.testing.assert_allclose(result.values + result.trend, y)


def test_degree_period_and_harmonics_are_chosen():
    result = detrend.seasonal(TREND + SEASON + NOISE)
    assert (result.settings["degree"], result.settings["harmonics"]) == (2, 2)
    assert result.settings["period"] == pytest.approx([12], abs=0.01)
    assert mse(result.season, SEASON) < 0.003
    assert detrend.polynomial(study.autoregression(2000, [0.9], seed=0)).settings["degree"] == 0


def test_exact_for_several_periods():
    y = TREND + SEASON + np.sin(2 * np.pi * T / 7.3)
    assert abs(detrend.seasonal(y, period=[12, 7.3], degree=2, harmonics=6).values).max() < 1e-9


def test_the_biweight_ignores_one_sided_outliers():
    y = study.contaminate(TREND + SEASON + NOISE, 0.25, mean=50, sigma=10, seed=1).values
    assert mse(detrend.seasonal(y, robust=True).trend, TREND + SEASON) < 0.01
    assert mse(detrend.polynomial(y, robust=True).trend, TREND) < 0.05
    assert mse(detrend.polynomial(y, degree=2).trend, TREND) > 50


def test_smoothness_priors_match_the_dense_formula_and_their_cutoff():
    y, second = (TREND + NOISE)[:200], np.diff(np.eye(200), 2, axis=0)
    expected = np.linalg.solve(np.eye(200) + 30**2 * second.T @ second, y)
    result = detrend.smoothness_priors(y, smoothness=30)
    np.testing.assert_allclose(result.trend, expected, atol=1e-9)
    wave = np.sin(2 * np.pi * result.settings["cutoff"] * T)
    np.testing.assert_allclose(
        detrend.smoothness_priors(wave, smoothness=30).values[200:-200],
        wave[200:-200] / 2**0.5,
        atol=1e-6,
    )


def test_ssa_parts_a_trend_from_a_season_of_like_strength():
    trend = 3 * np.sin(T / 170) + T / 150
    assert mse(detrend.ssa(trend + np.sin(2 * np.pi * T / 24) + NOISE).trend, trend) < 0.01
    assert mse(detrend.ssa(9 + SEASON, components=[0]).trend, 9) < 1e-3


@pytest.mark.parametrize("method", [detrend.emd, detrend.wavelet])
def test_decompositions_find_a_curved_trend_under_cycles(method):
    t = np.arange(1000)
    trend = 3 * np.sin(t / 250) + t / 200
    y = trend + np.sin(t / 4) + np.random.default_rng(0).normal(0, 0.2, 1000)
    assert np.std(method(y).trend - trend) < 0.2


def test_a_random_walk_has_no_season_until_one_is_added():
    walks = np.random.default_rng(0).normal(size=(30, 500)).cumsum(axis=1)
    assert detrend.seasonal(walks, axis=1).settings["period"] == []
    cycle = 3 * np.sin(2 * np.pi * np.arange(500) / 12)
    assert detrend.seasonal(walks[0] + cycle).settings["period"] == [12]


@pytest.mark.parametrize("seed", range(6))
def test_an_empirical_trend_stays_near_the_data(seed):
    line = np.r_[np.linspace(0, 10, 400), np.full(200, 10)]
    y = line + np.r_[np.zeros(400), np.random.default_rng(seed).normal(size=200)]
    assert abs(detrend.emd(y).trend - line).max() < 3
