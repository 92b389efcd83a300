"""What `clean` must leave alone, and its seasons, sides and bursts."""

import csv
from pathlib import Path

import numpy as np
import pytest
import series_scores
from hypothesis import given
from hypothesis import strategies as st
from support import FOUR, mse, spiky, values

from unspike import clean, detrend, study
from unspike._core.periods import find_periods

T = np.arange(2000)
NOISE = np.random.default_rng(0).normal(size=2000)
AFTER = (T - 1000).clip(0)
EVENTS = {
    "spectral line": 200 * np.exp(-(((T - 1000) / 3) ** 2)),
    "ring-down": 100 * np.sin(AFTER / 2) * np.exp(-AFTER / 20),
    "flood": 2000 * (np.exp(-AFTER / 25) - np.exp(-AFTER / 4)),
    "shock": 60 * (T >= 1000) * np.exp(-AFTER / 8),
    "abrupt end": 20 * study.autoregression(2000, [0.9], seed=1) * (T < 1000) - NOISE * (T >= 1000),
}


@pytest.mark.parametrize("name", EVENTS)
def test_a_real_event_stays_while_spikes_beside_it_go(name):
    y, at = NOISE + EVENTS[name], [300, 900, 1200, 1700]
    assert clean(y).changed.sum() <= 1
    y[at] += 300
    changed = clean(y).changed
    assert changed[at].all()
    assert changed.sum() <= len(at) + 2


@pytest.mark.parametrize("coefficients", [[0.3], [0.95], [1.3, -0.4]])
def test_a_burst_loses_its_offset_and_keeps_its_detail(coefficients):
    core = study.autoregression(2000, coefficients, seed=2)
    offsets = 12 * (T % 100 < 3 + T // 100 % 8) * (-1) ** (T // 100) * (T >= 100)
    result = clean(core + offsets)
    assert np.mean(result.changed[offsets != 0]) > 0.95
    assert mse(result.values, core) < 0.03 * np.mean(offsets**2)


def test_a_run_of_one_code_is_removed_from_a_steep_signal():
    y = 100 * np.sin(T / 20) + NOISE
    assert abs(clean(np.where(T % 400 > 393, -9999, y)).values - y)[:-10].max() < 10


def test_max_burst_leaves_a_longer_run_whole():
    y = (
        NOISE
        + 30 * ((T >= 500) & (T < 503))
        + 30 * ((T >= 900) & (T < 908))
        + 30 * ((T >= 1400) & (T < 1416))
    )
    assert [clean(y, max_burst=most).changed.sum() for most in (1, 3, 7, 12, 20)] == [
        0,
        3,
        3,
        11,
        27,
    ]


def test_one_side_only():
    y = NOISE - 40 * (T % 173 == 20) + 40 * (T % 311 == 7)
    for side, wanted in (("high", T % 311 == 7), ("low", T % 173 == 20)):
        np.testing.assert_array_equal(clean(y, side=side, period=None).changed, wanted)


@pytest.mark.parametrize("period", ["auto", 50])
def test_recurring_peaks_stay_and_an_outlier_inside_one_goes(period):
    y = NOISE + 25 * (T % 50 == 7)
    assert clean(y, period=None).changed.sum() >= 40
    y[1007], y[1507] = 70, np.nan
    result = clean(y, period=period)
    assert (result.settings["period"], np.flatnonzero(result.changed).tolist()) == (
        [50],
        [1007, 1507],
    )
    assert result.values[[1007, 1507]] == pytest.approx(25, abs=3)


def test_two_seasons_fill_a_long_gap():
    core = 10 * np.sin(2 * np.pi * T / 24) + 15 * (T % 168 < 48)
    y = np.where((T >= 1000) & (T < 1090), np.nan, core + NOISE)
    result = clean(y, max_gap=None)
    assert result.settings["period"][-1] % 168 == 0 or 168 in result.settings["period"]
    assert mse(result.values[1000:1090], core[1000:1090]) < 3


def test_white_noise_has_no_period():
    rows = np.random.default_rng(1).normal(size=(40, 400))
    assert not any(map(find_periods, rows))
    assert clean(rows, axis=1).settings["period"] == []
    result = detrend.seasonal(rows, axis=1)
    assert (result.settings["period"], result.season.any()) == ([], False)


def test_rain_keeps_its_total_and_loses_a_code():
    rng = np.random.default_rng(0)
    rain = np.round((rng.random(2000) < 0.3) * rng.lognormal(1, 1, 2000), 1)
    assert not clean(rain).changed.any()
    rain[[100, 200, 300]] = 9999, -50, np.nan
    result = clean(rain)
    assert (np.flatnonzero(result.changed).tolist(), result.values.min()) == ([100, 200, 300], 0)


def test_a_variance_that_follows_the_level():
    counts = np.random.default_rng(0).poisson(200 * np.exp(3 * np.sin(T / 6) - 3)) * 1.0
    assert clean(counts).changed.mean() < 0.003


@given(st.integers(0, 1000))
def test_a_repair_never_goes_below_zero(seed):
    y = study.autoregression(200, [1.6, -0.8], seed=seed).clip(0)
    y[np.random.default_rng(seed).random(200) < 0.15] = np.nan
    assert np.nanmin(clean(y).values) >= 0


def test_the_command_takes_the_new_flags_and_warns_of_a_misfit(command):
    np.savetxt("in.txt", spiky(600, 0.25).values)
    assert "the model does not fit" in command("clean", "in.txt")[1]
    assert clean(spiky(600, 0.05).values).notes == ()
    flags = "--side", "high", "--max-burst", 1, "--period", "none"
    assert command("clean", "in.txt", *flags, "-o", "out.csv")[0] == 0
    rows = list(csv.reader(Path("out.csv").read_text().splitlines()))[1:]
    assert all(float(row[1]) <= float(row[0]) for row in rows)
    assert "period 24 168" in command("clean", "in.txt", "--period", "24,168")[1]
    assert "--period must fit 3 times" in command("clean", "in.txt", "--period", 300)[2]


@pytest.mark.parametrize("method", FOUR)
def test_blocks_do_not_damage_a_smooth_drift(method):
    core = NOISE.cumsum().cumsum()[:900]
    y = study.contaminate(core, 0.05, sigma=300, seed=0).values
    assert mse(values(method(y, block=101)), core) < 0.02 * mse(y, core)


def test_real_series(data):
    found = series_scores.score_all(data / "series", "clean", ("5%", "bursts"))
    at_five, bursts = (np.array([row[case] for row in found.values()]) for case in ("5%", "bursts"))
    assert np.exp(np.log(at_five).mean()) <= 0.06
    assert np.sum(at_five > 1) <= 1
    assert np.median(bursts) <= 0.25
    limits = {
        "stream_flow": 0.6,
        "ecg_trace": 0.6,
        "rain_daily": 0.6,
        "raman": 1.5,
        "retail_sales": 0.1,
    }
    assert not {name for name, most in limits.items() if found[name]["damage"] > most}


def test_real_transits_keep_their_depth_and_smooth_series_their_shape(data):
    series = {name: y for name, y, _ in series_scores.load(data / "series")}
    y = series["transit_deep"]
    assert ("--side" in clean(y).notes[0], clean(y, side="high").notes) == (True, ())
    assert not clean(y, side="high").changed[y < np.nanquantile(y, 0.05)].any()
    for name in ("gps_latitude", "pupil"):
        assert series_scores.score(name, series[name], 0, "biweight", ())["damage"] <= 0.5


@pytest.mark.parametrize(("n", "period"), [(240, 12), (4000, 48), (4000, 288), (20_000, 288)])
def test_the_sidelobes_of_a_strong_cycle_are_no_periods(n, period):
    y = np.sin(2 * np.pi * np.arange(n) / period) + np.random.default_rng(0).normal(0, 0.1, n)
    assert find_periods(y) == [pytest.approx(period, rel=0.01)]
