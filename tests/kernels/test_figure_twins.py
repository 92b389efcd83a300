import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from unspike._kernels.fluctuation import mean_squares

from unspike import reference, study
from unspike.hrv._figures.entropy import entropies


@given(st.integers(40, 300), st.integers(3, 12), st.integers(0, 99))
def test_fluctuations_match_their_twin(n, smallest, seed):
    rng = np.random.default_rng(seed)
    varies = rng.random(n) < 0.03
    values = study.tachogram(n, seed=rng).intervals + varies * rng.normal(0, 20, (3, n))
    runs = np.array([0, n // 2]), np.array([n // 2, n])
    np.testing.assert_allclose(
        mean_squares(values, varies.view("u1"), *runs, smallest, 20),
        reference.mean_squares(values, *runs, smallest, 20),
        rtol=1e-7,
    )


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
