import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from unspike._kernels.bridge import Role, bridge

from unspike import reference, study
from unspike.hrv._correction.binding import bind
from unspike.hrv._correction.parameters import fitted
from unspike.hrv._correction.search import FLAG_BELOW, Search

LIMITS = (250, 2500)


def assert_search_matches_twin(rr, gaps=(), labels=None, overrides=None):
    after_gap = np.isin(np.arange(len(rr)), gaps)
    forbidden = bind(rr, after_gap, LIMITS, labels, overrides).forbidden
    search = Search.of(rr, after_gap, forbidden, LIMITS, 5, "clean")
    found = search.run(fitted(), 1)
    start = search.levels[0], search.ticks[0]
    moves, probability = reference.decode_beats(
        search.intervals, after_gap, forbidden, fitted(), LIMITS, *start, 5, FLAG_BELOW
    )
    np.testing.assert_allclose(found.probability, probability, atol=1e-5)
    np.testing.assert_array_equal(np.c_[found.marks, found.missed, found.verdicts], moves)
    return found


@pytest.mark.parametrize("breathing", [0.025, 0.2])
def test_the_search_matches_its_twin_through_every_state(breathing):
    faults = dict.fromkeys(("missed", "extra", "misplaced", "premature"), 0.02)
    rr = study.tachogram(420, breathing=breathing, resolution=4, seed=1, **faults).intervals
    rng = np.random.default_rng(0)
    rr[100], rr[150:165] = 9000, 470 + rng.normal(0, 8, 15)
    rr[220:300] = 650 * np.exp(rng.normal(0, 0.25, 80))
    rr[340:355] *= rng.integers(2, 4, 15)
    assert set(assert_search_matches_twin(rr, gaps=[57, 380]).marks) >= {0, 1, 2, 3, 5}


def test_a_bound_search_matches_its_twin():
    rr = study.tachogram(120, premature=0.05, missed=0.02, seed=2).intervals
    labels = np.random.default_rng(0).choice([*"NNNNNNNNV?"], len(rr) + 1)
    assert_search_matches_twin(
        rr, labels=labels, overrides={range(30, 36): "excluded", 70: "normal"}
    )


@pytest.mark.parametrize("n", [5, 6, 17, 59, 60, 61])
def test_the_search_matches_its_twin_on_short_series(n):
    assert_search_matches_twin(study.tachogram(n, premature=0.1, seed=n).intervals)


@given(st.integers(2, 500), st.floats(0.01, 0.6), st.integers(0, 99))
def test_bridging_matches_its_twin(n, share, seed):
    rng = np.random.default_rng(seed)
    x = study.tachogram(n, seed=rng).intervals
    roles = rng.choice(
        [Role.KNOWN, Role.TIED, Role.FREE], n, p=[1 - share, 0.8 * share, 0.2 * share]
    )
    roles[0], roles[-1] = Role.TIED, Role.KNOWN
    roles[1:][(roles[:-1] == Role.TIED) & (roles[1:] != Role.TIED)] = Role.CLOSING
    roles, history = roles.astype("u1"), (np.arange(n) % 150).astype("u1")
    shocks = np.c_[np.zeros(np.sum(roles % 2)), rng.normal(size=np.sum(roles % 2))]
    np.testing.assert_allclose(
        bridge(x, roles, history, shocks), reference.bridge(x, roles, history, shocks), atol=1e-5
    )
