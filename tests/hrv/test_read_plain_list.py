"""The direct route for a bare list gives what the reader of tables gives."""

import dataclasses
from unittest import mock

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from unspike import hrv, study
from unspike.hrv._readers import read as reading

RR = study.tachogram(400, missed=0.01, premature=0.01, seed=0).intervals
WAVE = 800 + 200 * np.sin(np.arange(400) / 9) + np.random.default_rng(0).normal(0, 9, 400)
SERIES = [RR, RR / 1000, RR / 5, 60_000 / RR, RR.cumsum(), RR.repeat(4), WAVE, np.r_[0, RR]]


def outcome(path):
    try:
        recording = hrv.read(path)
    except ValueError as error:
        return str(error)
    return {field.name: getattr(recording, field.name) for field in dataclasses.fields(recording)}


@given(st.sampled_from(SERIES), st.integers(25, 400), st.sampled_from(["%.0f", "%.3f", "%.1f"]))
def test_both_routes_agree(tmp_path_factory, values, n, style):
    np.savetxt(path := tmp_path_factory.mktemp("list") / "beats.txt", values[:n], style)
    with mock.patch.object(reading, "plain_list", return_value=None):
        expected = outcome(path)
    np.testing.assert_equal(outcome(path), expected)


def test_an_ordinary_list_takes_the_direct_route(tmp_path):
    np.savetxt(path := tmp_path / "beats.txt", RR, "%.0f")
    with mock.patch.object(reading, "is_beat_list", side_effect=AssertionError("the next step")):
        np.testing.assert_array_equal(hrv.read(path).intervals, RR.round())
