import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import mse, spiky

import unspike
from unspike import hrv, study


def beats(n, seed=0, share=0.02):
    return study.tachogram(n, missed=share, extra=share, premature=share, seed=seed).intervals


# Each stream, its input, the fields that it gives (one an input first), and the most that may wait.
KINDS = {
    "samples": (unspike.Stream, spiky(5000).values, ("changed", "values", "score", "sigma"), 16),
    "beats": (hrv.Stream, beats(5000), ("flagged", "kinds", "intervals", "source"), 8),
}


def whole(stream, values, fields=("values", "changed")):
    parts = stream.push(values), stream.close()
    return [np.concatenate([getattr(part, name) for part in parts]) for name in fields]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(3))
def test_cuts_and_pickling_change_nothing(kind, seed):
    (make, values, fields, _), rng = KINDS[kind], np.random.default_rng(seed)
    values = np.where(rng.random(len(values)) < 0.01, rng.choice([0, np.nan], len(values)), values)
    stream, parts = make(), []
    for piece in np.split(values, np.sort(np.r_[rng.integers(0, 5000, 20), 30, 60, 4480, 4481])):
        stream = pickle.loads(pickle.dumps(stream))
        parts.append(stream.push(piece))
    parts.append(stream.close())
    for name, expected in zip(fields, whole(make(), values, fields), strict=True):
        np.testing.assert_array_equal(np.concatenate([getattr(p, name) for p in parts]), expected)


@pytest.mark.parametrize("kind", KINDS)
def test_verdicts_come_in_time_and_memory_does_not_grow(kind):
    make, values, fields, most = KINDS[kind]
    stream, settled, values = make(), 0, np.r_[values[:300], [np.nan] * 40, values[:300]]
    for count, value in enumerate(values, 1):
        settled += len(getattr(stream.push(value), fields[0]))
        assert count - settled <= (most if count >= 60 else count)
    stream.push(np.tile(KINDS[kind][1], 6))
    assert len(pickle.dumps(stream)) < 50_000


@given(st.lists(st.floats(0, 1e6) | st.just(np.nan) | st.floats(700, 900), max_size=120))
def test_any_beats_get_a_verdict_each_and_keep_their_time(values):
    values = np.r_[beats(70 * (len(values) % 2), share=0) if len(values) % 2 else [], values]
    try:
        flagged, intervals = whole(hrv.Stream(), values, ("flagged", "intervals"))
    except ValueError as error:
        assert "check the unit" in str(error)
        return
    assert (len(flagged), intervals.sum()) == (len(values), pytest.approx(np.nansum(values)))


@given(st.lists(st.floats(width=32) | st.floats(-3, 3), max_size=150))
def test_any_samples_that_are_not_changed_keep_their_bits(values):
    cleaned, changed = whole(unspike.Stream(), values)
    np.testing.assert_array_equal(cleaned[~changed], np.array(values)[~changed])
    assert np.isfinite(cleaned[changed]).all()


def test_the_stream_is_nearly_as_good_as_clean():
    data = spiky(6000, 0.15)
    batch = mse(unspike.clean(data.values).values, data.core)
    assert mse(whole(unspike.Stream(), data.values)[0], data.core) < 1.2 * batch


NOISE, T = np.random.default_rng(0).normal(size=3000), np.arange(3000)


@pytest.mark.parametrize(
    "signal",
    [NOISE + 40 * (T // 700), NOISE * (1 + 9 * (T > 1500)), 5 * T + NOISE, NOISE.cumsum()],
    ids=["steps", "louder", "ramp", "walk"],
)
def test_changes_are_followed_and_spikes_and_bursts_go(signal):
    faults = 300.0 * ((T % 500 == 250) | ((T > 1100) & (T < 1108)))
    changed = whole(unspike.Stream(), signal + faults)[1]
    assert changed[faults > 0].all()
    assert changed[faults == 0].sum() <= 10


def test_options_are_those_of_clean():
    y = NOISE[:400].copy()
    y[100], y[150], y[200:204], y[250:253], y[300:311] = 30, -30, y[200:204] + 30, np.nan, np.nan
    for options in ({}, {"side": "high"}, {"max_burst": 2}, {"max_gap": 2}):
        expected = unspike.clean(y, **options).changed
        np.testing.assert_array_equal(whole(unspike.Stream(**options), y)[1], expected)


def test_rain_is_no_outlier():
    rng = np.random.default_rng(0)
    assert (
        whole(unspike.Stream(), rng.lognormal(size=2000) * (rng.random(2000) < 0.3))[1].sum() <= 2
    )


def test_running_figures_are_those_of_the_trailing_window():
    rr, stream = beats(900, share=0), hrv.Stream("s", window=200)
    assert stream.mean_hr is None
    settled = stream.push(rr / 1000).intervals
    expected = hrv.metrics(settled[np.cumsum(settled) > settled.sum() - 200_000])
    for name in ("mean_hr", "rmssd", "dfa_alpha1"):
        assert getattr(stream, name) == pytest.approx(expected[name])
    stream.push(np.random.default_rng(0).uniform(0.4, 1.4, 400))
    assert stream.rmssd is None


def test_bad_input_is_refused_and_changes_nothing():
    stream = hrv.Stream()
    with pytest.raises(ValueError, match="-1 at index 1"):
        stream.push([800, -1])
    with pytest.raises(TypeError, match="real numbers"):
        stream.push(["800"])
    assert not len(stream.close().kinds)
    with pytest.raises(ValueError, match="closed"):
        stream.push(800)
    with pytest.raises(ValueError, match="check the unit"):
        hrv.Stream().push([0.8] * 60)
