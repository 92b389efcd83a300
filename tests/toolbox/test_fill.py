import fields
import numpy as np
import pytest
import series_scores
from hypothesis import given
from support import mse

import unspike
from unspike import fill, study

T = np.arange(600)
RESONANT = [2 * 0.995 * np.cos(0.3), -(0.995**2)]


@pytest.mark.parametrize("name", fill.__all__)
def test_known_samples_stay_and_max_gap_holds_at_the_ends_too(name):
    y = np.sin(T / 7) + np.random.default_rng(0).normal(0, 0.05, 600)
    y[:4] = y[100:105] = y[300:306] = y[-3:] = np.nan
    result = getattr(fill, name)(y, max_gap=5)
    assert np.flatnonzero(np.isnan(result.values)).tolist() == list(range(300, 306))
    assert result.values[~np.isnan(y)].tobytes() == y[~np.isnan(y)].tobytes()
    assert result.changed.sum() == 12
    assert np.nanmax(abs(result.values - np.sin(T / 7))) < 0.7
    assert not np.isnan(getattr(fill, name)(y).values).any()


def test_ar_filling_uses_a_long_season():
    t = np.arange(6000)
    truth = 5.0 * (t % 300 < 100) + study.autoregression(6000, [0.8], seed=0) / 4
    result = fill.autoregressive(np.where(abs(t % 1130 - 600) < 90, np.nan, truth))
    assert result.settings["period"][0] == pytest.approx(300, abs=0.5)
    assert mse(result.values[result.changed], truth[result.changed]) < 0.5


@given(fields.series(shortest=400))
def test_ar_filling_is_never_much_worse_than_a_line(truth):
    y = np.where(np.arange(len(truth)) % 50 >= 38, np.nan, truth)
    y[-1] = truth[-1]
    result = fill.autoregressive(y)
    assert sum(result.settings["weights"].values()) == pytest.approx(1)
    assert mse(result.values, truth) <= 2 * mse(fill.linear(y).values, truth) + 1e-20


def test_clean_fills_a_long_gap_as_the_toolbox_does():
    y = np.sin(T / 7) + 0.01 * np.random.default_rng(0).normal(size=len(T))
    y[100:140] = np.nan
    ours, theirs = unspike.clean(y, max_gap=None), fill.autoregressive(y)
    np.testing.assert_allclose(ours.values, theirs.values, atol=1e-3)
    np.testing.assert_allclose(ours.sigma[100:140], theirs.sigma[100:140], rtol=0.01)


def test_ar_filling_beats_cubic_twice_over_with_honest_errors():
    truth = study.autoregression(20_000, RESONANT, seed=0)
    missing = np.arange(20_000) % 400 >= 350
    y = np.where(missing, np.nan, truth)
    result = fill.autoregressive(y)
    assert 2 * mse(result.values, truth) < mse(fill.cubic(y).values, truth)
    assert ((result.values - truth)[missing] / result.sigma[missing]).std() == pytest.approx(
        1, abs=0.2
    )
    assert result.settings["noise"] == pytest.approx(1, abs=0.1)
    assert not result.sigma[~missing].any()


@pytest.mark.parametrize(
    "options", [{}, {"rank": 5}, {"adaptive": True}, {"rank": 5, "adaptive": True, "window": 100}]
)
@pytest.mark.parametrize("noise", [0, 0.1])
def test_low_rank_filling_continues_oscillations(options, noise):
    truth = 3 + np.sin(T / 4) + 0.5 * np.cos(T / 11)
    y = truth + np.random.default_rng(0).normal(0, noise, 600)
    y[200:240] = y[400:410] = np.nan
    result = fill.low_rank(y, **options)
    assert abs(result.values - truth)[np.isnan(y)].max() < 0.01 + noise
    assert result.settings["converged"]


def test_the_local_cubic_passes_through_the_four_nearest_samples():
    y = np.random.default_rng(0).normal(size=20)
    y[[1, 8, 9, 10, 19]] = np.nan
    found = fill.cubic(y, local=True).values
    for nodes, gap in (([6, 7, 11, 12], [8, 9, 10]), ([0, 2, 3, 4], [1])):
        np.testing.assert_allclose(found[gap], np.polyval(np.polyfit(nodes, y[nodes], 3), gap))
    assert found[19] == pytest.approx(y[18])


def test_low_rank_settles_on_real_series_and_beats_a_straight_line(data):
    ratios, rng = [], np.random.default_rng(1)
    for _, whole, _ in series_scores.load(data / "series"):
        y = whole[-400:].copy()
        for length in (20, 8, 3):
            y[rng.integers(len(y) - length) :][:length] = np.nan
        result = fill.low_rank(y)
        assert result.settings["converged"]
        errors = [
            np.nansum((v - whole[-400:]) ** 2) for v in (result.values, fill.linear(y).values)
        ]
        ratios += [errors[0] / errors[1]] if errors[1] else []
    assert np.log(ratios).mean() < 0


def test_low_rank_says_when_it_has_not_settled():
    y = np.where(
        abs(np.arange(200) - 90) < 20, np.nan, study.autoregression(200, [1.8, -0.95], seed=0)
    )
    result = fill.low_rank(y, max_iterations=3)
    assert (result.settings["iterations"], result.settings["converged"]) == (3, False)
    assert "did not converge" in result.notes[0]


@pytest.mark.parametrize("method", [fill.cubic, fill.autoregressive, fill.low_rank, fill.linear])
def test_a_fill_that_leaves_the_range_has_a_note(method):
    t = np.arange(600)
    y = 100 * np.sin(2 * np.pi * t / 48).clip(0) * np.random.default_rng(0).uniform(0.5, 1, 600)
    result = method(np.where((t - 20) % 53 < 9, np.nan, y))
    assert any("below the range" in note for note in result.notes) == (result.values.min() < -1e-6)
    assert (result.values.min() < 0) == (method is not fill.linear)
