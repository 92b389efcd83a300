import fields
import numpy as np
import pytest
import toolbox_scores
from support import FOUR, mse, spiky, values

import unspike
from unspike import fourier, study


@pytest.mark.parametrize("method", FOUR)
@pytest.mark.parametrize("n", [47, 50])
@pytest.mark.parametrize("one_sided", [False, True])
def test_theorem_1_bounds_the_output_whatever_the_outliers(method, n, one_sided):
    rng = np.random.default_rng(n)
    core, count = study.autoregression(n, seed=rng), (47 - 1) // 2 - 1
    at, sizes = (
        rng.choice(n, count, replace=False),
        rng.uniform(1, 2, count) * (1 if one_sided else rng.choice([-1, 1], count)),
    )
    largest = []
    for amplitude in (1e9, 1e30, 1e200):
        y = core.copy()
        y[at] = amplitude * sizes
        largest.append(abs(values(method(y))).max())
    # At the bound itself, the output is far from the core, but it does not follow the outliers.
    assert max(largest) < 1e8


@pytest.mark.parametrize("method", FOUR)
def test_outliers_of_1e3_and_1e9_leave_the_output_equally_bounded(method):
    data = spiky(101, 0.3, sigma=1)
    errors = [
        abs(values(method(data.core + size * (data.values - data.core))) - data.core).max()
        for size in (1e3, 1e9)
    ]
    assert max(errors) < 40
    assert max(errors) < 3 * min(errors)


@pytest.mark.parametrize(("method", "limit"), list(zip(FOUR, (2.0, 0.72, 0.85, 0.43), strict=True)))
def test_accuracy_at_15_percent(method, limit):
    assert study.contamination_curve(method, shares=[0.15], runs=200).errors.mean() < limit


@pytest.mark.parametrize("cleaner", FOUR[2:])
def test_cleaners_leave_clean_data_alone(cleaner):
    y = study.autoregression(101 * 30, seed=1).reshape(30, 101)
    result = cleaner(y, axis=1)
    assert result.changed.mean() < 0.03
    assert mse(result.values, y) < 0.015
    np.testing.assert_array_equal(result.changed, abs(result.score) > 3)
    np.testing.assert_array_equal(result.values[~result.changed], y[~result.changed])


@pytest.mark.parametrize("method", FOUR)
def test_blocks_are_about_as_accurate_and_cover_every_sample(method):
    data = spiky(1000)
    whole = mse(values(method(data.values)), data.core)
    for options in ({"block": 100}, {"block": 61, "overlap": 0}, {"block": 61, "overlap": 50}):
        assert mse(values(method(data.values, **options)), data.core) < 2 * whole
    np.testing.assert_array_equal(
        values(method(data.values[:50], block=61)), values(method(data.values[:50]))
    )


def test_each_sample_comes_from_a_blocks_interior():
    y = spiky(200).values
    np.testing.assert_array_equal(
        unspike.biweight_filter(y, block=31, overlap=10)[26:47],
        unspike.biweight_filter(y[21:52])[5:26],
    )


@pytest.mark.parametrize("method", FOUR)
def test_a_series_past_the_limit_is_refused(method):
    with pytest.raises(ValueError, match=r"20,000.*block=.*clean"):
        method(np.zeros(20_001))


def test_the_biweight_does_not_depend_on_the_unit():
    y = spiky(199).values
    np.testing.assert_allclose(
        unspike.biweight_filter(1000 * y + 7), 1000 * unspike.biweight_filter(y) + 7, atol=1e-3
    )


@pytest.mark.parametrize(
    "option",
    [
        {"sweeps": 1},
        {"start": "least_squares"},
        {"window": "rectangular"},
        {"location_tuning": 3},
        {"regression_tuning": 3},
        {"max_iterations": 1},
        {"tolerance": 0.1},
        {"flag_threshold": 20},
        {"keep_below": 1},
        {"replace_above": 50},
    ],
)
def test_every_constant_has_an_effect(option):
    y = spiky(101).values
    assert (
        unspike.biweight_cleaner(y, **option).values != unspike.biweight_cleaner(y).values
    ).any()


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ({"overlap": 3}, "overlap does not apply"),
        ({"block": 4}, "block must be at least 5"),
        ({"sweeps": 0}, "sweeps"),
        ({"window": "boxcar"}, "window must be one of"),
        ({"keep_below": 6}, "replace_above"),
        ({"threads": 0}, "threads"),
    ],
)
def test_bad_options_are_named(option, message):
    with pytest.raises(ValueError, match=message):
        unspike.biweight_cleaner(np.arange(20.0), **option)


@pytest.mark.parametrize("method", ["biweight", "repeated_median"])
def test_coefficients_rebuild_the_filtered_series(method):
    y = spiky(61).values + 100
    fit = fourier.robust_coefficients(y, method=method)
    angles = 2 * np.pi * np.outer(np.arange(61), fit.frequencies)
    rebuilt = fit.level + np.cos(angles) @ fit.cosine + np.sin(angles) @ fit.sine
    np.testing.assert_allclose(rebuilt, getattr(unspike, f"{method}_filter")(y), atol=1e-10)


@pytest.mark.parametrize("block", [None, 101])
def test_robust_spectrum_recovers_the_cores(block):
    data = spiky(1200)
    found = fourier.robust_spectrum(data.values, block=block)
    z = np.exp(-2j * np.pi * found.frequencies)
    assert abs(np.log(found.power * abs(1 - 0.75 * z + 0.5 * z * z) ** 2 / 2)).mean() < 0.35
    assert fourier.smoothed_periodogram(data.values).power.mean() > 10 * found.power.mean()


def test_the_density_integrates_to_the_variance():
    y = study.autoregression(4001, seed=0)
    spectrum = fourier.smoothed_periodogram(y, rate=4, width=30)
    assert spectrum.power.sum() * spectrum.frequencies[0] == pytest.approx(y.var(), rel=0.01)


@pytest.mark.parametrize("share", [0, 0.1])
@pytest.mark.parametrize("method", [None, "biweight"])
def test_the_robust_spectrum_has_the_power_of_the_clean_series(share, method):
    series = [spiky(199, share, seed) for seed in range(20)]
    robust = sum(fourier.robust_spectrum(data.values, method=method).power.sum() for data in series)
    plain = sum(fourier.smoothed_periodogram(data.core).power.sum() for data in series)
    assert robust / plain == pytest.approx(1, abs=0.04)


@pytest.mark.parametrize(("share", "limit"), [(0, 1), (0.1, 2), (0.3, 6)])
def test_the_default_spectrum_follows_a_sharp_one(share, limit):
    method, lags = toolbox_scores.SPECTRA["robust_spectrum"], [2.7607, -3.8106, 2.6535, -0.9238]
    assert toolbox_scores.spectrum_error(method, lags, share, range(3)) < limit


@pytest.mark.parametrize("noise", [0, 0.05, 1])
def test_the_default_spectrum_keeps_the_power_of_a_line(noise):
    y = np.sin(0.7 * np.arange(2000)) + np.random.default_rng(0).normal(0, noise, 2000)
    faulty = y.copy()
    faulty[::23], faulty[500:520] = 50, np.nan
    found = fourier.robust_spectrum(faulty, rate=8)
    assert found.power.sum() * found.frequencies[0] == pytest.approx(y.var(), rel=0.05)


def test_the_default_spectrum_keeps_the_power_of_rain():
    y = fields.KINDS["rain"](np.random.default_rng(0), 3000)
    assert fourier.robust_spectrum(y).power.mean() / 2 == pytest.approx(y.var(), rel=0.1)
