import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from unspike._kernels.base.workspace import order_statistics
from unspike._kernels.fourier.median import RepeatedMedian

from unspike import reference
from unspike.fourier._segments import prime_at_most

PRIMES = sorted({prime_at_most(n) for n in range(5, 131)})
PATHS = {
    "default": {},
    "counting": {"network_limit": 0},
    "merging": {"network_limit": 0, "merge_cost": 0},
}


def residuals(n, k, rng):
    noise, wave = rng.normal(size=n), 2 * np.pi * k * np.arange(n) / n
    yield noise
    yield np.round(noise)
    yield noise * (rng.random(n) < 0.2)
    yield noise + 1e9 * (rng.random(n) < 0.3)
    yield np.zeros(n)
    yield np.ones(n)
    yield 3 * np.cos(wave) - 2 * np.sin(wave)
    yield 3 * np.cos(wave) + 1e-11 * noise
    yield 1e-30 * noise


@pytest.mark.parametrize("path", PATHS)
@pytest.mark.parametrize("n", [*PRIMES, 401])
def test_matches_reference_with_the_same_bits_everywhere(n, path, on_every_instruction_set):
    rng = np.random.default_rng(n)
    for k in {1, n // 2, int(rng.integers(1, n // 2))}:
        for y in residuals(n, k, rng):
            fits = on_every_instruction_set(lambda y=y, k=k: RepeatedMedian(n, **PATHS[path])(y, k))
            assert len(set(fits)) == 1
            expected = reference.repeated_median(y, k)
            np.testing.assert_allclose(
                fits[0], expected, rtol=1e-10, atol=1e-11 * np.median(abs(y))
            )


@pytest.mark.parametrize("n", [61, 127])
def test_every_step_of_a_sweep_matches_the_reference(n, instruction_set):
    y, kernel = np.random.default_rng(n).standard_t(2, n), RepeatedMedian(n)
    for k in [*range(1, n // 2 + 1)] * 2:
        y = y - np.median(y)
        a, b = kernel(y, k)
        np.testing.assert_allclose((a, b), reference.repeated_median(y, k), atol=1e-12)
        angle = 2 * np.pi * k * np.arange(n) / n
        y = y - a * np.cos(angle) - b * np.sin(angle)


@pytest.mark.parametrize("n", [31, 61, 199, 1009])
def test_one_frequency_fits_exactly_among_outliers(n):
    rng, angle = np.random.default_rng(n), 2 * np.pi * 4 * np.arange(n) / n
    y = 1.5 * np.cos(angle) - 0.7 * np.sin(angle)
    y[rng.choice(n, (n - 1) // 2 - 1, replace=False)] = rng.normal(0, 1e9, (n - 1) // 2 - 1)
    np.testing.assert_allclose(RepeatedMedian(n)(y, 4), (1.5, -0.7), atol=1e-9)


@given(st.lists(st.floats(-1e9, 1e9) | st.integers(-2, 2), min_size=2, max_size=200), st.data())
def test_selection_agrees_with_sorting(instruction_set, x, data):
    x = np.array(x, float)
    k = data.draw(st.integers(0, len(x) - 2))
    guess = data.draw(st.sampled_from([np.nan, 0.5, *x]))
    assert order_statistics(x, k, guess) == tuple(np.sort(x)[k : k + 2])


def test_selection_at_every_rank(instruction_set):
    rng = np.random.default_rng(0)
    for n in range(2, 131):
        for x in (rng.normal(size=n), rng.integers(0, 4, n) * 1.0, np.arange(n) * 1.0):
            found = [order_statistics(x, k, x[0] if k % 2 else np.nan) for k in range(n - 1)]
            np.testing.assert_array_equal(found, np.c_[np.sort(x)[:-1], np.sort(x)[1:]])
