"""The four guarantees of `clean`, on many kinds of series, and those that a stream keeps."""

import fields
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import unspike
from unspike import clean, study
from unspike._core.arrays import runs

many = settings(max_examples=250)
TOTALS = ("total", "discharge")
# Without noise, nothing says how large an error matters, and the fourth guarantee is looser.
NOISY = tuple(kind for kind in fields.KINDS if kind not in ("smooth", "floods"))


def streamed(y):
    stream = unspike.Stream()
    return np.r_[stream.push(y).values, stream.close().values]


def cleaned(y):
    return clean(y).values


both = pytest.mark.parametrize("method", [cleaned, streamed])


def test_a_quick_rise_is_no_step():
    y = np.r_[np.zeros(60), 0.05, 0.6, 0.9, np.ones(60)]
    assert not clean(y).changed.any()


@both
@given(y=fields.faulty(fields.series(), gaps=False))
@many
def test_a_sample_between_good_neighbours_stays(method, y):
    kept = method(y) == y
    between = np.diff(y)[:-1] * np.diff(y)[1:] >= 0
    assert kept[1:-1][between & kept[:-2] & kept[2:]].all()


@both
@given(y=fields.series(TOTALS))
@many
def test_a_series_that_never_falls_still_never_falls(method, y):
    assert (np.diff(method(y)) * np.sign(y[-1] - y[0]) >= 0).all()


@given(fields.series(("total",), shortest=400), st.data())
@many
def test_a_total_with_spikes_and_gaps_never_falls(y, data):
    y, size = y.copy(), y[-1]
    for start in range(30, len(y) - 30, 110):
        fault = data.draw(st.sampled_from([np.nan, 0.3, -0.3, 20, -20]))
        y[start : start + data.draw(st.integers(1, 4))] += size * fault
    assert (np.diff(clean(y).values) >= 0).all()


@given(fields.faulty(fields.series()))
@many
def test_a_repair_lies_within_what_its_neighbours_allow(y):
    result = clean(y, dead="keep")
    good = ~result.changed & np.isfinite(y)
    steps = abs(np.diff(np.where(good, y, np.nan)))
    step = np.quantile(steps[steps > 0], 0.9) if (steps > 0).any() else np.ptp(y[good])
    for a, b in zip(*runs(~good), strict=True):
        sides = y[:a][good[:a]][-12:], y[b:][good[b:]][:12]
        cycles = np.rint(np.outer(result.settings["period"], range(-2, 3))).astype(int).ravel()
        for t in a + np.flatnonzero(result.changed[a:b]):
            others = (t + cycles)[(t + cycles >= 0) & (t + cycles < len(y))]
            near = np.concatenate([*sides, y[others[good[others]]]])
            slack = step * (3 + b - a)
            assert near.min() - slack <= result.values[t] <= near.max() + slack


@both
@given(y=fields.faulty(fields.series(), gaps=False))
@many
def test_a_repair_is_no_farther_from_its_neighbours_than_the_sample(method, y):
    values = method(y)
    for t in 1 + np.flatnonzero((values != y)[1:-1] & (values == y)[:-2] & (values == y)[2:]):
        low, high = sorted(y[[t - 1, t + 1]])
        before, after = (max(low - x[t], x[t] - high, 0) for x in (y, values))
        assert after <= before * (1 + 1e-9)


@both
@given(
    y=fields.series(shortest=150), place=st.floats(0, 1), size=st.sampled_from([-1e6, -8, 8, 90])
)
@many
def test_a_far_spike_is_always_repaired(method, y, place, size):
    first = 0 if method is cleaned else 70  # a stream knows nothing of the range at its start
    at = first + round(place * (len(y) - 1 - first))
    spiked, reach = y.copy(), np.ptp(y) or 1
    spiked[at] = (y.max() if size > 0 else y.min()) + size * reach
    assert y.min() - reach <= method(spiked)[at] <= y.max() + reach


def with_spikes(y, seed):
    rng = np.random.default_rng(seed)
    return y + (rng.random(len(y)) < 0.01) * rng.normal(0, 2 * np.ptp(y), len(y))


@given(fields.series(NOISY, shortest=9000, longest=12_000), st.integers(1, 700))
def test_cutting_the_start_changes_next_to_no_edit(y, cut):
    y = with_spikes(y, cut)
    whole, part = clean(y).changed[cut + 500 :], clean(y[cut:]).changed[500:]
    assert np.sum(whole != part) <= 0.1 * whole.sum()


def test_far_from_a_cut_the_same_chunks_are_cleaned():
    y = with_spikes(study.autoregression(30_000, seed=0), 0)
    whole, part = clean(y).expected[9000:21_000], clean(y[137:-411]).expected[9000 - 137 :]
    np.testing.assert_allclose(whole, part[: len(whole)], atol=0.05)
    assert np.mean(whole == part[: len(whole)]) > 0.99


@given(fields.series(NOISY, shortest=3000, longest=5000), st.integers(0, 99))
def test_cleaning_again_changes_next_to_nothing(y, seed):
    first = clean(with_spikes(y, seed))
    assert clean(first.values).changed.sum() <= max(0.1 * first.changed.sum(), len(y) // 1000)
