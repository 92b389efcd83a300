"""What a user can tell `clean`, and what it tells them."""

import dask.array
import numpy as np
import pandas as pd
import pytest

import unspike
from unspike import ArgumentError, clean, study
from unspike.sklearn import Cleaner

T = np.arange(600)
LEVEL = 50 + study.autoregression(600, [0.9], seed=0)


def with_every_fault():
    y = LEVEL.copy()
    y[[50, 100, 150, 200, 250]] = 75, np.nan, -999, 140, np.inf
    y[300:340] = 0
    return y


REASONS = {50: "outlier", 100: "missing", 150: "missing", 200: "limit", 250: "outlier"}
REASONS |= dict.fromkeys(range(300, 340), "dead")
STATED = {"lower": 0, "upper": 100, "missing": -999}


def listed(reasons):
    return {at: reason for at, reason in enumerate(np.asarray(reasons)) if reason}


@pytest.mark.parametrize("wrap", [np.asarray, pd.Series, dask.array.from_array])
def test_each_change_has_its_reason(wrap):
    result = clean(wrap(with_every_fault()), **STATED)
    assert listed(result.reasons) == REASONS
    assert np.flatnonzero(np.asarray(result.changed)).tolist() == [*REASONS]


def test_a_stream_gives_reasons_too():
    stream = unspike.Stream()
    y = with_every_fault()
    y[300:340] = -9999
    reasons = listed(np.r_[stream.push(y).reasons, stream.close().reasons])
    assert [reasons[at] for at in (50, 100, 250, 335)] == ["outlier", "missing", "outlier", "dead"]


def test_nan_takes_the_place_of_every_repair():
    y = with_every_fault()
    result = clean(y, replace="nan", **STATED)
    assert np.flatnonzero(np.isnan(result.values)).tolist() == [*REASONS]
    np.testing.assert_array_equal(np.delete(result.values, [*REASONS]), np.delete(y, [*REASONS]))


def test_a_code_that_looks_plausible_is_missing():
    y = np.round(LEVEL, 2)
    y[[70, 71]] = 50.0
    assert not clean(y).changed[70]
    assert (clean(y, missing=[-1, 50]).changed == (y == 50)).all()


def test_no_value_passes_a_limit():
    y = np.minimum(100, 96 + 6 * np.sin(T / 9)) + 0.3 * np.sin(T * T)
    y[[12, 13, 14]] = np.nan
    result = clean(y, upper=100, max_gap=None)
    assert result.values.max() <= 100
    assert (result.reasons[y > 100] == "limit").all()


@pytest.mark.parametrize(
    ("options", "name"),
    [
        ({"lower": 2, "upper": 1}, "upper"),
        ({"lower": np.nan}, "lower"),
        ({"missing": "NA"}, "missing"),
        ({"replace": "zero"}, "replace"),
    ],
)
def test_a_bad_control_is_named(options, name):
    with pytest.raises((ArgumentError, TypeError), match=name):
        clean(LEVEL, **options)


def test_the_transformer_takes_the_controls():
    table = np.c_[with_every_fault(), LEVEL]
    cleaned = Cleaner(replace="nan", **STATED).fit_transform(table)
    assert np.isnan(cleaned).sum(axis=0).tolist() == [len(REASONS), 0]


def test_a_long_ragged_burst_gets_a_note():
    y = LEVEL.copy()
    y[200:260] += np.random.default_rng(0).normal(0, 40, 60)
    [note] = [note for note in clean(y).notes if "ragged" in note]
    first, last = (int(word) for word in note.split()[1:4:2])
    assert abs(first - 200) <= 16 and abs(last - 260) <= 16
    assert not clean(LEVEL).notes


def test_a_fill_is_made_for_its_own_time():
    times = np.random.default_rng(0).uniform(0.3, 1.7, 600).cumsum()
    y = 3 * times
    y[50::50] = np.nan
    np.testing.assert_allclose(clean(y, times=times).values, 3 * times)


def test_a_fill_does_not_start_from_the_plunge_into_a_gap():
    y = LEVEL.copy()
    y[296:344] = [40, 30, 20, 10, *[np.nan] * 40, 10, 20, 30, 40]
    assert clean(y, max_gap=None).values.min() > 40


def test_a_change_of_level_in_a_gap_is_a_ramp():
    y = LEVEL + 100 * (T > 300)
    y[296:305] = np.nan
    np.testing.assert_allclose(clean(y).values[295:306], np.linspace(*y[[295, 305]], 11), atol=6)


def test_a_recession_keeps_its_start():
    y = 1 + np.convolve(T % 75 == 20, 0.9 ** np.arange(200))[:600]
    y += np.random.default_rng(0).normal(0, 0.001, 600)
    assert abs(clean(y).values - y).max() < 0.01


def test_the_command_takes_the_controls_and_writes_reasons(command, tmp_path):
    pd.DataFrame({"level": with_every_fault()}).to_csv(tmp_path / "in.csv", na_rep="NaN")
    flags = "--lower", 0, "--upper", 100, "--missing=-999", "--replace", "nan"
    status, *_ = command("clean", tmp_path / "in.csv", *flags, "-o", tmp_path / "out.csv")
    table = pd.read_csv(tmp_path / "out.csv")
    assert status == 0
    assert table.level_clean.isna().sum() == len(REASONS)
    assert table.level_reason.dropna().to_dict() == {k: v for k, v in REASONS.items() if k != 100}


def test_the_command_cleans_each_group_apart(command, tmp_path):
    levels = np.c_[LEVEL, LEVEL[::-1] + 500, -LEVEL]
    levels[[100, 200, 300], [0, 1, 2]] += 30
    days = pd.date_range("2020", periods=600).repeat(3)
    long = pd.DataFrame({"day": days, "site": ["b", "a", "c"] * 600, "level": levels.ravel()})
    long.to_csv(tmp_path / "in.csv", index=False)
    files = tmp_path / "in.csv", "-o", tmp_path / "out.csv"
    assert command("clean", *files, "--by", "site")[0] == 0
    table = pd.read_csv(tmp_path / "out.csv")
    assert table.site.tolist() == long.site.tolist()
    np.testing.assert_allclose(table.level_clean, clean(levels, axis=0).values.ravel())
    assert np.flatnonzero(table.level_changed).tolist() == [300, 601, 902]
    status, _, error = command("clean", *files, "--by", "station")
    assert status and "station" in error
