import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal
from unspike._kernels.base.workspace import Job, survey

from unspike import denoise, detrend, reference, smooth
from unspike._core import filtering
from unspike._core.numerics import extremes, interpolated, mad_sigma
from unspike._kernels.toolbox import interpolation, random_walk, regression

SAMPLES = st.floats(-1e6, 1e6) | st.integers(-2, 2).map(float) | st.just(np.nan)
SEEDS = st.integers(0, 9999)


def walks(seed, n, missing=0.0, count=3):
    rng = np.random.default_rng(seed)
    rows = rng.normal(size=(count, n)).cumsum(axis=1) + rng.standard_t(3, (count, n))
    rows[1:, 2:-2][rng.random((count - 1, max(n - 4, 0))) < missing] = np.nan
    return rows


@given(st.lists(SAMPLES | st.sampled_from([np.inf, -np.inf, 1e200]), min_size=1, max_size=40))
def test_the_survey_of_a_row(instruction_set, y):
    y = np.array(y)
    known = y[~np.isnan(y)]
    expected = known.min(initial=np.inf), known.max(initial=-np.inf)
    assert tuple(extremes(y[None])[:, 0]) == expected
    largest = abs(known).max() if len(known) else np.nan
    is_moderate = largest == 0 or 1e-30 < largest < 1e30
    assert survey(y[None]) == (np.isfinite(y).all(), np.isinf(y).any(), is_moderate)
    if np.isfinite(y).all():
        assert mad_sigma(y) == pytest.approx(1.482602218505602 * np.median(abs(y)))


@given(st.lists(SAMPLES, min_size=1, max_size=40), st.sampled_from(interpolation.Curve))
def test_gaps_are_filled_as_in_the_reference(y, curve):
    rows = np.array([y, y[::-1]])
    expected = [reference.fill_gaps(row, curve.name) for row in rows]
    np.testing.assert_allclose(interpolated(rows, curve), expected, 1e-9, 1e-6)


@given(SEEDS, st.floats(1, 200), st.sampled_from([0, -180, 50]), st.sampled_from([1, 57.3]))
def test_wrapping_angles(seed, speed, low, unit):
    rows, circles = (speed * walks(seed, 40, 0.1) % 360 + low) / unit, (360.0, 2 * np.pi)
    assert interpolation.wrapping_circle(rows, circles) == reference.wrapping_circle(rows, circles)


@given(
    SEEDS, st.integers(4, 300), st.sampled_from([(0.01,), (0.3,), (0.1, 0.2)]), st.integers(1, 7)
)
def test_zero_phase_filters(seed, n, edges, order):
    rows, slowest, is_low = walks(seed, n), edges[0], len(edges) == 1
    sections = signal.butter(
        order, 2 * np.squeeze(edges), "low" if is_low else "band", output="sos"
    )
    ends = min(n - 1, int(4 / slowest)), min(n, max(3, int(0.5 / slowest)))
    expected = [reference.zero_phase(row, sections, *ends, is_low) for row in rows]
    np.testing.assert_allclose(filtering.butterworth(rows, edges, order), expected, atol=1e-8)


@given(SEEDS, st.integers(3, 80), st.sampled_from([0.1, 10, 500]), st.sampled_from([0, 0.2]))
def test_smoothness_priors(seed, n, smoothness, missing):
    rows = walks(seed, n, missing)[[0, 0, 1, 0, 2]]
    expected = [reference.smoothness_priors(row, smoothness**2) for row in rows]
    found = detrend.smoothness_priors(rows, smoothness=smoothness, axis=1).trend
    np.testing.assert_allclose(found, expected, atol=1e-5)


@given(SEEDS, st.integers(60, 150), st.integers(0, 6), st.booleans(), st.sampled_from([0, 0.2]))
def test_regression(instruction_set, seed, n, degree, robust, missing):
    rows, terms = walks(seed, n, missing)[[0, 0, 1, 0, 2]], np.empty((degree + 1, n))
    regression.gram_polynomials(terms)
    np.testing.assert_allclose(terms @ terms.T / n, np.eye(degree + 1), atol=1e-12)
    assert abs(np.diff(terms, degree + 1)).max() < 1e-10
    expected = [reference.regress(row, terms, robust) @ terms for row in rows]
    found = detrend.polynomial(rows, degree=degree, robust=robust, axis=1).trend
    np.testing.assert_allclose(found, expected, atol=1e-6)


@given(SEEDS, st.integers(20, 60), st.booleans())
def test_nested_fits(seed, n, is_weighted):
    rows, terms = walks(seed, n, 0.1), walks(seed + 1, n, count=4)
    roots = ~np.isnan(rows) * (np.random.default_rng(seed).random(rows.shape) ** is_weighted)
    squares, lagged = np.empty((3, 5)), np.empty(3)
    regression.Regression(terms).nested(
        Job(3), rows, roots if is_weighted else None, squares, lagged
    )
    for row in range(3):
        expected = reference.nested_squares(rows[row], terms, roots[row])
        np.testing.assert_allclose(np.r_[squares[row], lagged[row]], np.r_[expected], atol=1e-8)


@given(SEEDS, st.integers(2, 79), st.integers(1, 2), st.sampled_from([0, 1e9]))
def test_narrow_ssa(instruction_set, seed, window, rank, level):
    rows = level + walks(seed, 80)
    expected = [reference.low_rank_series(row, window, rank) for row in rows]
    found = denoise.ssa(rows, window=window, rank=rank, axis=1).values
    np.testing.assert_allclose(found - level, np.subtract(expected, level), atol=1e-4)


@given(st.lists(SAMPLES, max_size=40), st.sampled_from([(0.0, 1.0), (1.0, 0.0), (0.3, 2.0)]))
def test_walk_innovations(y, variances):
    y = np.array([[*y, 1.0, 2.0]])
    random_walk.innovations(y, *np.array(variances)[:, None].copy(), found := np.zeros_like(y))
    expected = reference.walk_innovations(y[0], *variances)[0]
    np.testing.assert_allclose(found[0, : len(expected)], expected, atol=1e-7)


@settings(max_examples=20)
@given(SEEDS)
def test_no_nearby_variances_are_likelier(seed):
    y = walks(seed, 100, 0.1)[1]
    found = np.array([*vars(smooth.identify_variances(y)).values()])
    least = reference.walk_deviance(y, *found)
    for factors in ((1.01, 1), (0.99, 1), (1, 1.01), (1, 0.99)):
        assert reference.walk_deviance(y, *found * factors) >= least - 1e-6


SHAPES = {
    "noise": lambda rng, t: rng.standard_t(1, len(t)) + 0.1 * t,
    "rounded": lambda rng, t: (rng.normal(size=len(t)) + t / 3).round(),
    "mostly constant": lambda rng, t: 0.1 + (rng.random(len(t)) < 0.2),
    "line": lambda rng, t: 1000 + 0.1 * t,
    "line with outliers": lambda rng, t: t / 3 + 1e12 * (rng.random(len(t)) < 0.2),
    "step": lambda rng, t: 1.0 * (t > np.median(t)),
    "parabola": lambda rng, t: t**2,
    "two lines": lambda rng, t: t * rng.choice([-1, 2], len(t)),
}


@settings(max_examples=40)
@pytest.mark.parametrize("shape", SHAPES)
@given(SEEDS, st.integers(4, 400), st.sampled_from(["even", "uneven", "repeated"]))
def test_slopes(shape, seed, n, spacing):
    rng = np.random.default_rng(seed)
    times = np.arange(n) + (spacing == "uneven") * rng.normal(0, 5, n)
    if spacing == "repeated":
        times[2:] = rng.integers(0, 2 + seed % 30, n - 2)
    y = SHAPES[shape](rng, times)
    y[2:][rng.random(n - 2) < 0.05 * (seed % 2)] = np.nan
    for method, plain in (
        ("repeated_median", reference.siegel_slope),
        ("theil_sen", reference.theil_sen_slope),
    ):
        expected = pytest.approx(plain(y, times), rel=1e-12, abs=1e-12)
        assert detrend.slope(y, times, method).slope == expected, method
