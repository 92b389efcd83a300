"""Faults as real sensors have them, and the real changes that look like them."""

import csv
from pathlib import Path

import fault_scores
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import rows

import unspike
from unspike import clean, fill

T = np.arange(3000)


def sensor(seed=0, level=390, noise=0.15):
    rng = np.random.default_rng(seed)
    return np.round(
        level + rng.normal(0, noise / 10, 3000).cumsum() + rng.normal(0, noise, 3000), 2
    )


def streamed(y, **options):
    stream = unspike.Stream(**options)
    parts = stream.push(y), stream.close()
    arrays = ("values", "changed", "score", "expected", "sigma")
    joined = (np.concatenate([getattr(part, name) for part in parts]) for name in arrays)
    return unspike.Cleaned(*joined, notes=parts[0].notes + parts[1].notes)


both = pytest.mark.parametrize("method", [clean, streamed])


@both
@pytest.mark.parametrize(
    "fault", [[-189, -196], [-160, -300, -270], [2, 60, 190, 1.5], [9, 40, 25, 220, 90, 170, 30, 6]]
)
def test_a_ragged_fault_is_repaired_within_the_range(method, fault):
    y = sensor()
    for start in (500, 1530, 2200):
        y[start : start + len(fault)] += fault
    assert abs(method(y).values - sensor()).max() < 1


@given(st.lists(st.floats(-500, 500), min_size=1, max_size=12), st.integers(0, 9))
def test_a_repair_is_never_an_outlier(fault, seed):
    y = sensor(seed)[:400]
    y[200 : 200 + len(fault)] += fault
    result = clean(y)
    kept, repairs = y[~result.changed], result.values[result.changed]
    assert ((repairs > kept.min() - 1) & (repairs < kept.max() + 1)).all()


@pytest.mark.parametrize("rate", [125, 250, 360])
def test_heartbeats_in_an_ecg_stay(rate):
    seconds, rng = T / rate, np.random.default_rng(0)
    beats = np.cumsum(rng.normal(0.8, 0.05, 40))
    y = np.exp(-(((seconds[:, None] - beats) / 0.014) ** 2)).sum(axis=1) + rng.normal(0, 0.01, 3000)
    assert np.mean(clean(y).values[y > 0.5] > 0.4) > 0.9


def test_a_flash_flood_stays():
    y = sensor() + 300 * (T >= 1000) * (
        np.exp(-(T - 1000).clip(0) / 3) + np.exp(-abs(T - 1000) / 20) / 4
    )
    assert abs(clean(y).values - y).max() < 1


@both
@pytest.mark.parametrize("slowness", [3, 15, 60])
def test_a_flicker_of_the_last_digit_stays(method, slowness):
    y = np.round(np.sin(T / slowness) + 0.02 * (np.random.default_rng(0).random(3000) < 0.02), 2)
    y[1500] += 1
    assert np.flatnonzero(method(y).changed).tolist() == [1500]


@both
@pytest.mark.parametrize("code", [-9999, 0, 7999])
def test_a_long_run_of_one_code_is_dead(method, code):
    y = sensor()
    y[1000:1040] = y[2000:2900] = code
    result = method(y)
    assert np.flatnonzero(np.isnan(result.values)).tolist() == [*T[1000:1040], *T[2000:2900]]
    assert result.changed[1000:1040].all() and "1000" in result.notes[0]
    assert np.nanmax(abs(result.values - sensor())) < 1
    assert (method(y, dead="keep").values[2020:2900] == code).all()


def test_a_code_is_known_again_in_a_short_run_and_at_the_ends():
    y = sensor()
    y[:30] = y[100:105] = y[-500:] = -9999
    values = clean(y).values
    assert np.isnan(values).sum() == 530 and abs(values - sensor())[30:-500].max() < 1


@both
def test_a_frozen_reading_is_dead(method):
    y = sensor()
    y[1000:1200] = y[999]
    dead = np.flatnonzero(np.isnan(method(y).values))
    assert 999 <= dead[0] <= 1020 and dead[-1] == 1199


def test_a_long_stay_far_outside_the_range_is_dead():
    y = sensor() + 500 * ((T >= 1000) & (T < 1100))
    result = clean(y)
    assert np.isnan(result.values).sum() == 100 and "1000 to 1099 (far" in result.notes[0]
    assert abs(clean(y, max_gap=None).values - sensor()).max() < 1


NOISE = np.random.default_rng(1).normal(size=3000)


@pytest.mark.parametrize(
    "y",
    [
        np.round((T % 500 > 300) * (NOISE > 0.5) * np.exp(2 * NOISE[::-1]), 1),
        np.sin(2 * np.pi * T / 96).clip(0) * (100 + 5 * NOISE),
        (20 * np.sin(T / 40) + NOISE).clip(max=15),
        np.repeat([20.0, 40, 60, 40, 20, 80], 500),
        np.interp(T, [0, 500, 900, 1200, 2000, 2999], [20, 90, 90, 40, 40, 70]),
        (T % 300 > 100) * (500 + NOISE),
        (T > 700) * (500 + NOISE),
        sensor() + 500 * (T > 2800),
        np.repeat(NOISE[:100], 30),
    ],
    ids=[
        "rain",
        "sun",
        "clipped",
        "exact",
        "ramps",
        "on and off",
        "late start",
        "new level",
        "held",
    ],
)
def test_a_rest_is_not_death(y):
    assert not np.isnan(clean(y).values).any()


@pytest.mark.parametrize("seed", range(5))
def test_short_stays_at_set_points_are_kept_and_spikes_go(seed):
    rng = np.random.default_rng(seed)
    y = np.repeat(rng.choice([20.0, 40, 60, 80], 60), rng.integers(5, 30, 60))
    y += rng.normal(0, 0.3, len(y))
    y[[200, 400]] += 9
    assert np.flatnonzero(abs(clean(y).values - y) > 2).tolist() == [200, 400]


@both
@pytest.mark.parametrize("length", [1, 2, 4, 6])
def test_a_quick_rise_is_kept(method, length):
    y = np.interp(T[:400], [200, 201 + length], [0, 50]) + NOISE[:400]
    assert not method(y).changed[195:210].any()


@pytest.mark.parametrize(
    "y",
    [
        [0] * 8 + [3, 10, 25, 40, 38, 45],
        [0] * 20 + [*(100 + NOISE[:15])],
        [0, 0, *(50 + NOISE[:9])],
    ],
)
def test_a_short_series_that_starts_from_zeros_is_kept(y):
    assert not clean(y).changed.any()


def bursts():
    rng = np.random.default_rng(0)
    y = np.repeat(20 + rng.normal(0, 0.5, 80).cumsum(), 8) + rng.normal(0, 0.01, 640)
    y[[99, 240, 407]] += 0.3
    return y, (3600 * np.arange(80)[:, None] + np.arange(8)).ravel()


@pytest.mark.parametrize("form", ["index", "zoned", "numbers", "dates", "column"])
def test_no_sample_is_judged_across_a_gap_in_time(form):
    y, seconds = bursts()
    dates = pd.to_datetime(seconds, unit="s", utc=form == "zoned")
    times = {"numbers": seconds, "dates": dates.to_pydatetime(), "column": pd.Series(dates)}
    result = clean(y, times=times[form]) if form in times else clean(pd.Series(y, dates))
    assert np.flatnonzero(abs(result.values - y) > 0.1).tolist() == [99, 240, 407]


def test_a_weekend_is_no_gap_and_bad_times_are_refused():
    y = sensor()[:500]
    y[100] += 5
    daily = clean(pd.Series(y, pd.bdate_range("2020", periods=500)))
    np.testing.assert_array_equal(daily.values, clean(y).values)
    with pytest.raises(ValueError, match="one time for each of the 500"):
        clean(y, times=T)
    with pytest.raises(TypeError, match="numbers or dates"):
        clean(y, times=["a"] * 500)


def test_the_command_uses_a_files_clock_and_draws_each_kind(command):
    y, seconds = bursts()
    y[300:320], y[500] = -9999, np.nan
    Path("in.csv").write_text(rows("time,x", seconds, y))
    output = command("clean", "in.csv", "-o", "out.csv", "--plot", "out.svg")[1]
    assert "replaced 3 outliers" in output and "20 dead samples" in output
    table = list(csv.DictReader(Path("out.csv").read_text().splitlines()))
    assert (table[310]["x_clean"], table[310]["x_changed"]) == ("", "1")
    assert all(
        f"<!-- {kind} -->" in Path("out.svg").read_text()
        for kind in ("replaced", "set to missing", "filled")
    )
    assert "dead samples" not in command("clean", "in.csv", "--dead", "keep")[1]


@pytest.mark.parametrize("method", [clean, fill.linear, fill.cubic, fill.autoregressive])
@pytest.mark.parametrize(("circle", "low"), [(360, 0), (360, -180), (2 * np.pi, -np.pi)])
def test_angles(method, circle, low):
    true = ((40 * np.sin(T[:1200] / 30) + NOISE[:1200]) * circle / 360) % circle + low
    y = np.where(abs(np.sin(T[:1200] / 30)) < 0.1, np.nan, true)
    if method is clean:
        y[[50, 330]] = (y[[50, 330]] - low + circle / 2) % circle + low
    result = method(y, circular=circle)
    assert abs((result.values - true + circle / 2) % circle - circle / 2).max() < circle / 20
    assert low <= result.values.min() and result.values.max() < low + circle and not result.notes
    assert result.values[~result.changed].tobytes() == y[~result.changed].tobytes()
    assert f"circular={circle:g}" in method(y).notes[0]


def test_the_commands_take_angles(command):
    Path("in.csv").write_text(rows("x", [350, 354, 358, "nan", 6, 10]))
    for verb in (["clean"], ["fill", "--method", "linear"]):
        lines = command(*verb, "in.csv", "--circular", 360, "-o", "-")[1].splitlines()
        assert abs((float(lines[4].split(",")[1]) + 180) % 360 - 182) < 8


@pytest.mark.parametrize(
    ("folder", "shares", "limits"),
    [
        ("faults", (0.96, 0.92, 0.96, 0.75), (4.5, 1.9, 3)),
        ("faults2", (0.98, 0.88, 0.98, 0.9), (5, 1, 3)),
    ],
)
def test_real_faults(data, folder, shares, limits):
    found = fault_scores.pooled(fault_scores.load(data / folder), fault_scores.METHODS["clean"])
    least = dict(zip(("single", "short", "gross", "long"), shares, strict=True))
    most = dict(zip(("changed", "damage", "wild"), limits, strict=True))
    assert all(found[name] >= share for name, share in least.items()), found
    assert all(found[name] <= limit for name, limit in most.items()), found
