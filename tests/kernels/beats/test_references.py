import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from unspike._kernels.beats.bridge import Role, bridge
from unspike._kernels.beats.features import features
from unspike._kernels.beats.jitter import noise_and_steps
from unspike._kernels.beats.repairs import recorded_lengths
from unspike._kernels.beats.search import Kind, Search

from unspike import hrv, reference, study
from unspike.hrv._correction.constraints import constraints_of
from unspike.hrv._correction.evidence import WEIGHTS, evidence_of, weights
from unspike.hrv._correction.repair import repairer
from unspike.hrv._recording import KINDS

LIMITS = (250, 2500)


def with_every_fault(breathing):
    faults = dict.fromkeys(("missed", "extra", "misplaced", "premature"), 0.02)
    rr = study.tachogram(420, breathing=breathing, resolution=4, seed=1, **faults).intervals
    rng = np.random.default_rng(0)
    rr[100], rr[150:165] = 9000, 470 + rng.normal(0, 8, 15)
    rr[220:300] = 650 * np.exp(rng.normal(0, 0.25, 80))
    rr[340:355] *= rng.integers(2, 4, 15)
    return rr


@given(st.integers(2, 150), st.booleans(), st.integers(0, 99))
def test_the_features_match_their_reference(n, optical, seed):
    rng = np.random.default_rng(seed)
    rr, after_gap = np.rint(800 * np.exp(rng.normal(0, 0.5, n)) / 8 + 1) * 8, rng.random(n) < 0.1
    np.testing.assert_allclose(
        features(rr, after_gap.view("u1"), LIMITS, optical),
        reference.beat_features(rr, after_gap, LIMITS, optical),
        atol=1e-4,
    )


@pytest.mark.parametrize("n", [5, 64, 420, 9000])
def test_the_network_matches_its_reference_across_chunks(n):
    rr = np.resize(with_every_fault(0.025), n)
    after_gap = np.arange(n) % 97 == 50
    np.testing.assert_allclose(
        evidence_of(rr, after_gap, LIMITS, "ecg", 1),
        reference.beat_evidence(rr, after_gap, LIMITS, False, weights()),
        atol=5e-3,
    )


def test_the_network_gives_the_same_bits_everywhere(on_every_instruction_set):
    rr = np.resize(with_every_fault(0.2), 9001)
    found = on_every_instruction_set(
        lambda: {evidence_of(rr, rr < 0, LIMITS, "ecg", threads).tobytes() for threads in (1, 3)}
    )
    assert len(set().union(*found)) == 1


def assert_search_matches_reference(rr, gaps=(), labels=None, overrides=None, quality=None):
    n, constraints = len(rr), constraints_of(rr, LIMITS, labels, overrides, quality)
    after_gap = np.isin(np.arange(n), gaps)
    evidence, bound = (
        evidence_of(rr, after_gap, LIMITS, "ecg", 1),
        (constraints.known, constraints.settled),
    )
    steps, probability = np.zeros((4, n), np.uint8), np.empty(n)
    Search(n, LIMITS, 5).run(rr, evidence, after_gap.view("u1"), *bound, steps, probability)
    expected = reference.BeatSearch(rr, evidence, after_gap, *bound)
    np.testing.assert_array_equal(steps.T[steps[2] > 0], expected.account())
    np.testing.assert_allclose(probability, expected.probability, atol=1e-6)
    return steps[0]


@pytest.mark.parametrize("breathing", [0.025, 0.2])
def test_the_search_matches_its_reference_through_every_verdict(breathing):
    classes = assert_search_matches_reference(with_every_fault(breathing), gaps=[57, 380])
    usual = "NORMAL", "MISSED", "EXTRA", "PREMATURE", "DROPOUT", "UNUSABLE"
    assert set(classes) >= {Kind[name] for name in usual}


def test_a_bound_search_matches_its_reference():
    rr = study.tachogram(120, premature=0.05, missed=0.02, seed=2).intervals
    labels = np.random.default_rng(0).choice([*"NNNNNNNNV?|"], len(rr) + 1)
    overrides = {range(30, 36): "excluded", 70: "normal", 80: "missed", 90: "extra"}
    assert_search_matches_reference(rr, labels=labels, overrides=overrides)


def test_a_beat_that_the_signal_shows_clearly_is_not_called_misplaced():
    rr = study.tachogram(400, misplaced=0.03, extra=0.02, seed=0).intervals
    labels = np.full(len(rr) + 1, "?")

    def classes(quality):
        quality = np.full(len(rr), quality)
        return set(assert_search_matches_reference(rr, labels=labels, quality=quality))

    assert Kind.MISPLACED in classes(0.9)
    assert Kind.MISPLACED not in classes(1.0)


@given(st.integers(5, 70), st.floats(0, 0.1), st.integers(0, 99))
def test_the_search_matches_its_reference_on_short_series(n, share, seed):
    faults = dict.fromkeys(("missed", "extra", "misplaced", "premature"), share)
    assert_search_matches_reference(study.tachogram(n, seed=seed, **faults).intervals)


@given(st.integers(2, 500), st.floats(0.01, 0.6), st.integers(0, 99))
def test_bridging_matches_its_reference(n, share, seed):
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


def test_live_beats_match_their_reference():
    rr = study.tachogram(140, missed=0.04, extra=0.04, premature=0.04, seed=1).intervals.round()
    stream = hrv.Stream()
    kinds = np.r_[stream.push(rr).kinds, stream.close().kinds]
    assert kinds.tolist() == [
        KINDS[class_code] for class_code in reference.live_classes(rr, weights())
    ]


def test_the_weights_are_the_stored_ones_and_begin_on_a_cache_line():
    assert np.array_equal(weights(), np.load(WEIGHTS))
    assert weights().ctypes.data % 64 == 0


@given(st.integers(5, 400), st.floats(0, 0.1), st.integers(0, 99))
def test_repairs_match_their_reference(n, share, seed):
    faults = dict.fromkeys(("missed", "extra", "misplaced", "premature"), share)
    rr = study.tachogram(n, seed=seed, **faults).intervals if seed % 9 else with_every_fault(0.025)
    n, rng = len(rr), np.random.default_rng(seed)
    times, gaps, nothing = rr.cumsum() / 1000, rng.random(n) < 0.01, np.zeros(n, np.uint8)
    steps, probability, free = np.zeros((4, n), np.uint8), np.empty(n), ~nothing
    evidence = evidence_of(rr, gaps, LIMITS, "ecg", 1)
    Search(n, LIMITS, 5).run(rr, evidence, gaps.view("u1"), nothing, free, steps, probability)
    fixed = np.where(rng.random(n) < 0.1, Kind.MISPLACED, free).astype(np.uint8)
    classes, reasons = reference.final_classes(steps, rr, fixed, LIMITS[1])
    expected = reasons, *reference.repair(steps, rr, times, gaps)
    found = repairer().run(rr, times, gaps.view("u1"), fixed, steps, LIMITS[1])
    np.testing.assert_array_equal(steps[0], classes)
    for ours, theirs in zip(found, expected, strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-7)
    _, corrected, ends, source = found
    given = rr, times, corrected, ends, steps[0][source]
    np.testing.assert_array_equal(
        recorded_lengths(*given, source, probability, None),
        reference.recorded_lengths(*given, probability[source]),
    )


@given(st.integers(1, 200), st.floats(0, 0.3), st.integers(0, 99))
def test_timing_noise_matches_its_reference(n, share, seed):
    rng = np.random.default_rng(seed)
    rr, joined = rng.normal(800, 30, n), rng.random(n) > share
    found = noise_and_steps(rr, joined.view("u1"))
    np.testing.assert_allclose(found, reference.noise_and_steps(rr, joined), atol=1e-7)
