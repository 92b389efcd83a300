import numpy as np
import pytest
from support import mse, spiky
from unspike._kernels.fourier.biweight import Biweight
from unspike._kernels.fourier.spectrum import Smoother

import unspike
from unspike import reference
from unspike._core.spectral_windows import LAG_WINDOWS, candidates, tables
from unspike.fourier import _filters
from unspike.fourier._cleaners import interpolate_rows

SETTLED = {"max_iterations": 1000, "tolerance": 1e-12}


def regression_problems(count):
    rng = np.random.default_rng(0)
    for _ in range(count):
        n = rng.choice([7, 31, 61, 127])
        angle = 2 * np.pi * 3 * np.arange(n) / n
        y = 2 * np.cos(angle) + spiky(n, rng.uniform(0, 0.4), rng).values
        yield y, np.c_[np.cos(angle), np.sin(angle)], reference.repeated_median(y, 3)


def test_plain_reweighting_matches_the_reference(instruction_set):
    for y, design, start in regression_problems(100):
        kernel = Biweight(len(y), 60, 1e-8, newton=False)
        expected = reference.biweight_fit(y, design, start)
        np.testing.assert_allclose(kernel.regression(y, *design.T, start, 6), expected, atol=1e-8)
        level = reference.biweight_fit(y, np.ones((len(y), 1)), [np.median(y)])
        assert kernel.location(y, np.median(y), 6) == pytest.approx(level[0], abs=1e-8)


def test_newton_reaches_the_same_fixed_point_in_fewer_steps():
    steps = []
    for y, design, start in regression_problems(1000):
        kernels = [Biweight(len(y), 1000, 1e-10, newton) for newton in (False, True)]
        plain, fast = (kernel.regression(y, *design.T, start, 6) for kernel in kernels)
        if kernels[0].iterations < 1000:  # on 7 samples, plain reweighting can cycle for ever
            np.testing.assert_allclose(fast, plain, rtol=0, atol=1e-7)
            steps.append([kernel.iterations for kernel in kernels])
    assert len(steps) > 990
    assert np.sum(steps, axis=0)[1] < 0.5 * np.sum(steps, axis=0)[0]


@pytest.mark.parametrize("window", LAG_WINDOWS)
def test_smoothed_periodogram_matches_the_reference(window, instruction_set):
    for n in (5, 6, 31, 64, 127):
        y = spiky(n, 0, n).values
        width, power = reference.smooth_periodogram(y, window)
        row, found = Smoother(tables(n, window)[0])(y)
        assert [width for width, _ in candidates(n, window)][row] == width
        np.testing.assert_allclose(found, power, atol=1e-10)
        public = unspike.fourier.smoothed_periodogram(y, window=window)
        assert public.width == width
        np.testing.assert_allclose(public.power, 2 * power, atol=1e-10)


@pytest.fixture
def without_newton(monkeypatch):
    kernel = _filters.Filter
    monkeypatch.setattr(_filters, "Filter", lambda *arguments: kernel(*arguments, newton=False))


@pytest.mark.slow
@pytest.mark.parametrize("n", range(5, 131))
def test_biweight_methods_match_their_references_at_every_length(
    n, without_newton, on_every_instruction_set
):
    y = spiky(n, 0.1, n).values
    filtered = on_every_instruction_set(lambda: unspike.biweight_filter(y))
    cleaned = on_every_instruction_set(lambda: unspike.biweight_cleaner(y))
    np.testing.assert_allclose(filtered[0], reference.fourier_filter(y, True), atol=1e-6)
    expected = reference.fourier_cleaner(y, filtered[0])
    for other, result in zip(filtered, cleaned, strict=True):
        np.testing.assert_array_equal(other, filtered[0])
        np.testing.assert_array_equal(result.expected, cleaned[0].expected)
        np.testing.assert_allclose(
            [result.values, result.expected, result.sigma], expected, atol=1e-7
        )


@pytest.mark.parametrize("n", [31, 50, 101])
@pytest.mark.parametrize("start", ["repeated_median", "least_squares"])
def test_accelerated_filter_matches_the_converged_reference(n, start):
    y = spiky(n, 0.1, n).values
    found = unspike.biweight_filter(y, start=start, **SETTLED)
    np.testing.assert_allclose(
        found, reference.fourier_filter(y, True, start=start, **SETTLED), atol=1e-7
    )


@pytest.mark.parametrize("n", range(5, 24))
def test_short_repeated_median_filter_matches_its_reference(n, instruction_set):
    y = spiky(n, 0.1, n).values  # longer runs are chaotic, and are compared step by step
    np.testing.assert_allclose(
        unspike.repeated_median_filter(y), reference.fourier_filter(y, False), atol=1e-7
    )


@pytest.mark.parametrize("y", [np.full(23, 4.0), np.round(spiky(47).values), np.eye(29)[4]])
def test_ties_and_constants_match_the_references(y, without_newton, instruction_set):
    filtered = unspike.biweight_filter(y)
    np.testing.assert_allclose(filtered, reference.fourier_filter(y, True), atol=1e-6)
    np.testing.assert_allclose(
        unspike.biweight_cleaner(y).values, reference.fourier_cleaner(y, filtered)[0], atol=1e-7
    )


def test_banded_precision_is_close_to_the_full_inverse():
    y = spiky(400).values
    filtered = unspike.biweight_filter(y)
    expected, sigma = interpolate_rows(y[None], filtered[None], 4, 1)
    _, exact, exact_sigma = reference.fourier_cleaner(y, filtered)
    assert mse(expected[0], exact) < 1e-8
    np.testing.assert_allclose(sigma[0], exact_sigma, rtol=1e-6)
