from dataclasses import replace

import numpy as np
import pytest
from support import spiky

from unspike import _clean, reference, study
from unspike._clean import local_model
from unspike._core.chunks import with_margins
from unspike.hrv._correction.search import Search
from unspike.hrv._correction.sinus import Repaired, first_model, refitted


def series(kind):
    y, t = spiky(330, 0.12, 3).values, np.arange(330)
    if kind == "gaps":
        y[[0, 40, 41, 42, 329]], y[150:190], y[90] = np.nan, np.nan, np.inf
    return {
        "shifts": y + 30 * (t > 170),
        "louder": y * (1 + 9 * (t > 200)),
        "trend": y + 6 * t,
        "step in a trend": y + 6 * t + 40 * (t > 150),
        "quantised": np.round(y / 2),
        "jump": study.autoregression(330, [0.98], seed=1) + 9 * (t > 120),
        "constant": np.full(60, 3.0),
    }.get(kind, y)


def assert_matches_twin(y, results):
    kept, expected, sigma, outlier = reference.clean_chunk(y)
    for found in results:
        np.testing.assert_array_equal(found[0], results[0][0])
        np.testing.assert_array_equal(found[2][0, kept], outlier)
        np.testing.assert_allclose(found[0][0, kept], expected, atol=2e-3 * sigma.max())
        np.testing.assert_allclose(found[1][0, kept], sigma, rtol=2e-3)


@pytest.fixture
def settled_start(monkeypatch):
    """The twin has no Newton steps, so both must run their fits to the end."""
    monkeypatch.setattr(_clean, "START", replace(_clean.START, tolerance=1e-9, max_iterations=500))


@pytest.mark.parametrize(
    "kind",
    [
        "plain",
        "gaps",
        "shifts",
        "louder",
        "trend",
        "step in a trend",
        "quantised",
        "jump",
        "constant",
    ],
)
def test_clean_matches_its_twin(kind, settled_start, on_every_instruction_set):
    y = series(kind)
    assert_matches_twin(y, on_every_instruction_set(lambda: local_model(y[None], None, None, 1)))


@pytest.mark.parametrize("n", range(1, 131))
def test_clean_matches_its_twin_at_every_length(n, settled_start, on_every_instruction_set):
    y = spiky(n, 0.1, n).values
    assert_matches_twin(y, on_every_instruction_set(lambda: local_model(y[None], None, None, 1)))


def search_for(seed):
    faults = dict.fromkeys(("missed", "extra", "misplaced", "premature"), 0.03)
    rr = study.tachogram(400, seed=seed, **faults).intervals / 850
    rr[[100, 200, 300]] *= 9, 1.45, 0.7
    return Search(rr, np.isin(np.arange(len(rr)), [57, 250]), (0.3, 3.0), 5, 1)


@pytest.mark.parametrize("seed", range(4))
def test_beat_search_matches_its_twin(seed):
    search = search_for(seed)
    chunks = with_margins(np.array([0, len(search.intervals)]))
    model, ectopic = first_model(np.ones(len(search.intervals)), search.limits, 1e-5)
    for _ in range(2):
        account = search.decode(model, chunks)
        steps = reference.decode_beats(search.intervals, search.after_gap, model, search.limits, 5)
        kinds, consumed, beats = np.transpose(steps)
        np.testing.assert_array_equal(account.kinds, np.repeat(kinds, consumed))
        np.testing.assert_array_equal(account.beats[account.beats > 0], beats)
        repaired = Repaired.of(search.intervals, search.after_gap, account, model)
        model = refitted(search.intervals, account, repaired, ectopic, search.limits, 1e-5, 1)[0]


def test_following_known_samples_matches_the_twin():
    y = 1 + 0.03 * study.autoregression(300, seed=0)
    unknown, restart, noise = np.arange(300) % 11 < 2, np.arange(300) == 140, np.full(300, 1e-3)
    filled, squares, _ = Repaired(y, ~unknown, restart, noise).follow(1e-5, 1)
    twin = reference.LocalModel(y, unknown, restart, noise, 1e-5)
    twin.fit()
    twin.interpolate()
    np.testing.assert_allclose(filled, twin.filled, atol=1e-9)
    np.testing.assert_allclose(squares, twin.innovations(twin.filled) ** 2, atol=1e-9)
