from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import spiky
from unspike._kernels.combs import best_comb

from unspike import reference, study
from unspike._clean import model
from unspike._clean.model import Options, local_model

OPTIONS = Options(threshold=None, resolution=None, longest_burst=12, threads=1)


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
        "bursts": study.autoregression(330, seed=2) + 14 * (t % 100 > 93) - 11 * (t > 325),
        "events": study.autoregression(330, seed=3) + 90 * np.exp(-(((t % 110 - 50) / 3) ** 2)),
        "counts": np.random.default_rng(0).poisson(60 + 58 * np.sin(t / 8)) * 1.0,
        "stuck": np.where(t % 120 > 115, -999, y),
        "quiet": spiky(330, 0.01, 4).values,
        "constant": np.full(60, 3.0),
    }.get(kind, y)


def assert_matches_twin(y, results):
    kept, expected, sigma, outlier = reference.clean_chunk(y)
    for found in results:
        np.testing.assert_array_equal(found.expected, results[0].expected)
        np.testing.assert_array_equal(found.outlier[0, kept], outlier)
        np.testing.assert_allclose(found.expected[0, kept], expected, atol=2e-3 * sigma.max())
        np.testing.assert_allclose(found.sigma[0, kept], sigma, rtol=2e-3)


@pytest.fixture
def settled_start(monkeypatch):
    """The twin has no Newton steps, so both must run their fits to the end."""
    monkeypatch.setattr(model, "START", replace(model.START, tolerance=1e-9, max_iterations=500))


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
        "bursts",
        "events",
        "counts",
        "stuck",
        "quiet",
        "constant",
    ],
)
def test_clean_matches_its_twin(kind, settled_start, on_every_instruction_set):
    y = series(kind)
    assert_matches_twin(y, on_every_instruction_set(lambda: local_model(y[None], OPTIONS)))


@pytest.mark.parametrize("n", range(1, 131))
def test_clean_matches_its_twin_at_every_length(n, settled_start, on_every_instruction_set):
    y = spiky(n, 0.1, n).values
    assert_matches_twin(y, on_every_instruction_set(lambda: local_model(y[None], OPTIONS)))


@given(st.integers(1, 32), st.integers(0, 400), st.integers(0, 99))
def test_the_best_comb_matches_its_twin(lines, size, seed):
    contrast, scores = np.random.default_rng(seed).exponential(size=(2, 2 * lines + size))
    given = contrast, scores, lines, lines, 1.2 * lines
    assert best_comb(*given) == pytest.approx(reference.best_comb(*given))
