import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from unspike._kernels.base.workspace import Job
from unspike._kernels.figures.fluctuation import mean_squares

from unspike import reference, study
from unspike._kernels.figures import gridding, moments
from unspike.hrv._figures.entropy import entropies


def versions(n, rng):
    """Three rows that differ here and there, and the running count of where."""
    varies = rng.random(n) < 0.03
    values = study.tachogram(n, seed=rng).intervals + varies * rng.normal(0, 20, (3, n))
    return values, np.r_[0, np.cumsum(varies)].astype(np.int32)


@given(st.integers(60, 300), st.integers(3, 12), st.integers(0, 99))
def test_fluctuations_match_their_twin(n, smallest, seed):
    (values, varied), out = (
        versions(n, np.random.default_rng(seed)),
        np.zeros((1, 21 - smallest, 3)),
    )
    stops, spans = np.array([3, n // 2, n]), np.array([[5, n - 2, 1, 0]])
    mean_squares(Job(out.shape[1]), values, varied, stops, spans, smallest, out)
    expected = reference.mean_squares(values, [5, n // 2], [n // 2, n - 2], smallest, 20)
    np.testing.assert_allclose(out[0].T, expected, rtol=1e-7)


@given(st.integers(1, 200), st.sampled_from([1e-3, 7.8125]), st.integers(0, 99))
def test_moments_match_their_twin(n, width, seed):
    rng = np.random.default_rng(seed)
    intervals, joined = versions(200, rng)[0], rng.random(200) < 0.9
    values, out = (intervals - 800).round(), np.zeros((1, moments.COLUMNS))
    tasks = np.array([[1, 200 - n, 200]])
    moments.span_moments(Job(1), intervals, values, joined.view("u1"), tasks, 20, width, out)
    expected = reference.span_moments(intervals[1, -n:], values[1, -n:], joined[-n:], 20, width)
    np.testing.assert_allclose(out[0], expected, atol=1e-7)


@pytest.mark.parametrize("method", ["spline", "means", "spread"])
@given(st.integers(20, 200), st.sampled_from([0.25, 3.0]), st.integers(0, 99))
def test_grids_match_their_twin(method, n, step, seed):
    rng = np.random.default_rng(seed)
    (values, varied), joined = versions(n, rng), rng.random(n) < 0.97
    times = np.cumsum(values[0] / 1000 + ~joined * rng.uniform(0, 9, n))
    grid = np.arange(times[3] + rng.uniform(-2, 4), times[-1] + rng.uniform(-2, 2), step)
    taper, coverage = rng.uniform(0.5, 1, len(grid)), np.zeros((1, 2))
    series, window = np.zeros((3, len(grid))), np.zeros((1, len(grid)))
    beats = times, joined.view("u1"), values, varied, np.flatnonzero(np.diff(varied, append=-1))
    segment = np.array([[2, n, getattr(gridding, method.upper()), 3]]), np.array([[grid[0], step]])
    gridding.Gridder(taper, n, 4, 5).run(*beats, *segment, True, series, window, coverage)
    expected = reference.on_grid(times[2:], joined[2:], values[:, 2:], grid, taper, method, 4, 5)
    np.testing.assert_allclose(series, expected[0], atol=1e-7)
    np.testing.assert_allclose(window[0], expected[1], atol=1e-10)


def by_definition(x, lengths, m, tolerance):
    def templates(length, room):
        runs = np.split(x, np.cumsum(lengths)[:-1])
        return np.array([run[i : i + length] for run in runs for i in range(len(run) - room + 1)])

    def pairs(rows):
        return reference.count_matches(rows, tolerance).sum() - len(rows)

    def phi(rows):
        return np.log(reference.count_matches(rows, tolerance) / len(rows)).mean()

    longer = templates(m + 1, m + 1)
    sample = np.log(pairs(templates(m, m + 1)) / pairs(longer)) if pairs(longer) else np.nan
    return sample, phi(templates(m, m)) - phi(longer)


@given(
    st.lists(st.integers(1, 120), max_size=4),
    st.integers(1, 5),
    st.sampled_from([None, 1, 8]),
    st.sampled_from([0, 8, 16, 21.5]),  # some are exactly a distance that occurs
)
def test_entropies_match_counts_of_every_pair(lengths, m, resolution, tolerance):
    lengths = np.array([60, *lengths])
    x = study.tachogram(lengths.sum(), resolution=resolution, seed=m).intervals
    found = entropies(x, lengths, m, tolerance, False, 1)
    assert found == pytest.approx(by_definition(x, lengths, m, tolerance), nan_ok=True)


def test_threads_do_not_change_the_counts():
    x, lengths = study.tachogram(12_000, seed=0).intervals, np.array([12_000])
    assert entropies(x, lengths, 2, 10, False, 1) == entropies(x, lengths, 2, 10, False, 3)
