import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from unspike import hrv, study
from unspike._kernels.base import workspace
from unspike.hrv._metrics import registry
from unspike.hrv._metrics.numpy_family import Metric, NumpyFamily

FAULTS = {"missed": 0.01, "extra": 0.01, "premature": 0.02}
RECORDINGS = [study.tachogram(n, seed=n, **FAULTS).intervals for n in (40, 180, 420, 900)]
ABOUT = ["recording", "start_s", "stop_s", "error"]


def assert_rows_equal(table, spans):
    assert len(table["error"]) == len(spans) and not table["error"].any()
    for row, span in enumerate(spans):
        assert (table["start_s"][row], table["stop_s"][row]) == pytest.approx(
            (span.start, span.stop)
        )
        for name in (*span.values, *span.absent):
            expected = span.values.get(name, np.nan), *span.bounds.get(name, (np.nan, np.nan))
            found = [table[name + end][row] for end in ("", "_low", "_high") if name + end in table]
            np.testing.assert_allclose(found, expected[: len(found) or 1], 1e-9, err_msg=name)


@pytest.mark.parametrize("bounds", [False, True])
@pytest.mark.parametrize(
    "options", [{}, {"extended": True}, {"preset": "kubios", "extended": True}], ids=str
)
def test_each_row_is_what_correct_and_metrics_give(options, bounds):
    table = hrv.features(RECORDINGS, bounds=bounds, **options)
    assert ("rmssd_low" in table) == bounds
    assert_rows_equal(table, [hrv.metrics(hrv.correct(rr), **options) for rr in RECORDINGS])


@settings(max_examples=15)
@given(st.lists(st.integers(5, 300), min_size=1, max_size=4), st.sampled_from(["ecg", "optical"]))
def test_a_row_does_not_depend_on_the_other_recordings(lengths, sensor):
    recordings = [study.tachogram(n + 2, seed=n, **FAULTS).intervals for n in lengths]
    expected = [hrv.metrics(hrv.correct(rr, sensor=sensor)) for rr in recordings]
    assert_rows_equal(hrv.features(recordings, sensor=sensor, bounds=True), expected)


def test_without_correction():
    clean = [study.tachogram(300, seed=seed).intervals for seed in range(3)]
    assert_rows_equal(hrv.features(clean, correct=False), [*map(hrv.metrics, clean)])


def test_windows_get_a_row_each():
    table = hrv.features(RECORDINGS[1:], window=60, step=20, bounds=True)
    windows = [hrv.metrics(hrv.correct(rr), window=60, step=20).windows for rr in RECORDINGS[1:]]
    assert np.bincount(table["recording"]).tolist() == [*map(len, windows)]
    assert_rows_equal(table, [window for own in windows for window in own])


def test_every_kind_of_recording_gives_the_same_row(tmp_path):
    rr = RECORDINGS[2].round()
    np.savetxt(path := tmp_path / "beats.txt", rr)
    kinds = [rr, rr.tolist(), rr.astype(int), rr / 1000, pd.Series(rr), np.repeat(rr, 2)[::2]]
    kinds += [path, str(path), hrv.read(path), hrv.correct(rr)]
    expected = [hrv.metrics(hrv.correct(rr))] * len(kinds)
    assert_rows_equal(hrv.features(iter(kinds), bounds=True), expected)


def test_keys_name_the_rows_and_padding_is_ignored():
    named = dict(zip("abcd", RECORDINGS, strict=True))
    expected = hrv.features(RECORDINGS)["rmssd"]
    padded = pd.DataFrame({key: pd.Series(rr) for key, rr in named.items()})
    for given_as in (named, pd.Series(named), padded):
        table = hrv.features(given_as)
        assert table["recording"].tolist() == [*"abcd"]
        np.testing.assert_allclose(table["rmssd"], expected)
    np.testing.assert_allclose(hrv.features(padded.to_numpy().T)["rmssd"], expected)


def test_names_choose_the_columns_and_change_no_value():
    everything = hrv.features(RECORDINGS, extended=True)
    for name in registry.METRICS:
        table = hrv.features(RECORDINGS, names=[name])
        assert list(table) == [*ABOUT, name]
        np.testing.assert_allclose(table[name], everything[name], rtol=1e-9, err_msg=name)


def test_the_metrics_that_papers_derive():
    rr = study.tachogram(400, seed=0).intervals
    found = hrv.metrics(rr, extended=True)
    assert found["median_nn"] == pytest.approx(np.median(rr))
    assert found["ln_rmssd"] == pytest.approx(np.log(found["rmssd"]))
    assert found["ln_hf_welch"] == pytest.approx(np.log(found["hf_welch"]))
    assert found["sd1_sd2"] == pytest.approx(found["sd1"] / found["sd2"])


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (np.array([800.0]), "at least 5"),
        (np.full(9, np.nan), "rr"),
        (np.r_[RECORDINGS[0], np.inf], "inf at sample 40"),
        (np.r_[RECORDINGS[0], -800], "rr"),
        (np.zeros(0), "rr"),
        (np.ones((3, 9)), "rr"),
        (["a", "b"], "rr"),
        (None, "rr"),
        ("no such file.txt", "no such file.txt"),
    ],
)
def test_a_bad_recording_gets_its_error_and_stops_nothing(bad, cause):
    table = hrv.features([RECORDINGS[1], bad, RECORDINGS[2]], bounds=True)
    assert cause in table["error"][1]
    assert all(np.isnan(column[1]) for name, column in table.items() if name not in ABOUT)
    good = {name: column[::2] for name, column in table.items()}
    assert_rows_equal(good, [hrv.metrics(hrv.correct(rr)) for rr in RECORDINGS[1:3]])


def test_a_recording_shorter_than_a_window_still_gets_a_row():
    table = hrv.features(RECORDINGS[:2], window=100)
    assert table["recording"].tolist() == [0, 1] and "less than one window" in table["error"][0]


def test_no_recordings_give_an_empty_table():
    assert pd.DataFrame(hrv.features([], names="rmssd")).shape == (0, 5)


@pytest.mark.parametrize(
    ("recordings", "options", "message"),
    [
        (RECORDINGS[0], {}, "is a single recording"),
        ("beats.txt", {}, "is a single recording"),
        (RECORDINGS, {"names": ["rmsd"]}, "try 'rmssd'"),
        (RECORDINGS, {"periods": {"a": (0, 9)}}, "periods does not apply"),
        (RECORDINGS, {"correct": False, "max_missed": 2}, "max_missed does not apply"),
        (RECORDINGS, {"step": 5}, "step"),
    ],
)
def test_a_wrong_argument_is_an_error(recordings, options, message):
    with pytest.raises(ValueError, match=message):
        hrv.features(recordings, **options)


def test_the_bits_are_the_same_on_every_instruction_set_and_thread_count():
    recordings, original = [rr.copy() for rr in RECORDINGS * 12], workspace.instruction_set()
    expected = pd.DataFrame(hrv.features(recordings, extended=True, bounds=True, threads=1))
    try:
        for threads, name in enumerate(workspace.instruction_sets(), 2):
            workspace.use_instruction_set(name)
            table = hrv.features(recordings, extended=True, bounds=True, threads=threads)
            assert expected.equals(pd.DataFrame(table))
    finally:
        workspace.use_instruction_set(original)
    assert all(map(np.array_equal, recordings, RECORDINGS))


def test_a_metric_written_in_numpy_is_measured_everywhere(monkeypatch):
    def measure(span, settings):
        return {"range_nn": np.ptp(span.intervals, axis=1) if len(span.times) > 50 else "too few"}

    family = NumpyFamily({"range_nn": Metric("Range of NN", "ms", extended=True)}, measure)
    monkeypatch.setitem(registry.METRICS, "range_nn", family.metrics["range_nn"])
    registry.NUMPY_FAMILIES.append(family)
    try:
        rr = study.tachogram(300, seed=0).intervals
        table = hrv.features([rr, rr[:30]], names=["range_nn"])
    finally:
        registry.NUMPY_FAMILIES.remove(family)
    np.testing.assert_allclose(table["range_nn"], [np.ptp(rr), np.nan])
