from collections import deque
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import spiky
from unspike._kernels.base.workspace import Job
from unspike._kernels.series.season import Season

from unspike import reference, study
from unspike._clean import model
from unspike._clean.flatlines import find_dead
from unspike._clean.model import Options, local_model
from unspike._core.periods import find_periods

OPTIONS = Options(threads=1)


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
        "no outliers": study.autoregression(330, seed=9),
        "ragged": study.autoregression(330, seed=5)
        + np.isin(t % 90, [50, 51, 53]) * 9 * (t % 7 + 3),
        "set points": study.autoregression(330, seed=6) + 30 * np.repeat(t[:33] ** 2 // 7 % 3, 10),
        "rain": np.round(study.autoregression(330, seed=7).clip(0) ** 3, 1) - 40 * (t == 99),
        "rounded": np.round(50 * np.sin(t / 15) + 2 * (t % 47 == 0)) + 30 * (t == 200),
        "heavy": np.random.default_rng(1).standard_t(2, 330),
        "pulses": study.autoregression(330, seed=8) + 60 * np.isin(t % 30, [9, 10]),
        "zeros first": y * (t > 40),
        "constant": np.full(60, 3.0),
    }.get(kind, y)


def assert_matches_reference(y, results, breaks=None):
    expected, sigma, judged, screened = reference.clean_chunk(y, breaks)
    for found in results:
        np.testing.assert_array_equal(found.expected, results[0].expected)
        np.testing.assert_array_equal(found.flags[0], judged + 2 * screened)
        np.testing.assert_allclose(found.expected[0], expected, atol=2e-3 * np.nanmax(sigma))
        np.testing.assert_allclose(found.sigma[0], sigma, rtol=2e-3)


@pytest.fixture
def settled_start(monkeypatch):
    """The reference implementation has no Newton steps, so both must run their fits to the end."""
    monkeypatch.setattr(model, "START", replace(model.START, tolerance=1e-9, max_iterations=500))
    monkeypatch.setattr(model, "_idle_cleaners", deque(maxlen=1))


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
        "no outliers",
        "ragged",
        "set points",
        "rain",
        "rounded",
        "heavy",
        "pulses",
        "zeros first",
        "constant",
    ],
)
def test_clean_matches_its_reference(kind, settled_start, on_every_instruction_set):
    y = series(kind)
    assert_matches_reference(y, on_every_instruction_set(lambda: local_model(y[None], OPTIONS)))


@pytest.mark.slow
@pytest.mark.parametrize("n", range(1, 131))
def test_clean_matches_its_reference_at_every_length(n, settled_start, on_every_instruction_set):
    y = spiky(n, 0.1, n).values
    assert_matches_reference(y, on_every_instruction_set(lambda: local_model(y[None], OPTIONS)))


def test_clean_matches_its_reference_across_breaks(settled_start):
    t = np.arange(330)
    y, breaks = spiky(330, 0.03, 1).values + 20 * np.sin(t // 22), t % 22 == 0
    assert_matches_reference(y, [local_model(y[None], OPTIONS, breaks)], breaks)


@given(st.integers(24, 700), st.floats(2.5, 60), st.integers(0, 99))
def test_periods_and_seasons_match_their_references(n, period, seed):
    t, period = np.arange(n), min(period, n / 3)
    core = 3 * np.sin(2 * np.pi * t / period) ** (1 + seed % 9) + 2 * (t % 7 == 0) + t / 50
    y = np.where(t % 41 == 40, np.nan, core + spiky(n, 0.03, seed).values / 2)
    assert find_periods(y) == pytest.approx(reference.find_periods(y))
    core[n // 2 : n // 2 + seed % 5] = np.nan
    periods, season = sorted([period, 7.0]), np.zeros((1, n))
    Season(n).run(Job(1), y[None], core[None], np.array([periods]), season, np.zeros(1, np.uint8))
    np.testing.assert_allclose(season[0], reference.season_of(y, core, periods), atol=1e-9)


STRETCHES = st.tuples(
    st.integers(0, 599), st.integers(1, 90), st.sampled_from([0, -9999, 80, "held", "far", "low"])
)


@given(st.lists(STRETCHES, max_size=9), st.sampled_from([0, 1, 3]), st.integers(0, 99))
@settings(max_examples=300)
def test_dead_stretches_match_their_reference(stretches, digits, seed):
    y = np.round(20 + study.autoregression(600, [0.9], seed=seed), digits)
    for start, length, what in stretches:
        part = y[start : start + length]
        part[:] = {"held": part[0], "far": part + 900, "low": y.min()}.get(what, what)
    found = find_dead(y[None], 12, 1)
    np.testing.assert_array_equal(0 if found is None else found[0], reference.dead_kinds(y))
