"""Metrics after correction: their bias, their bounds, and when they are absent."""

from dataclasses import replace
from pathlib import Path

import metric_scores
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from unspike import hrv, study
from unspike.hrv._correction.corrected import as_corrected
from unspike.hrv._readers.devices.corrected_list import corrected_text

FAULTS = dict.fromkeys(("missed", "extra", "misplaced", "premature"), 0.025)
CLEAN = study.tachogram(900, seed=0).intervals


def width(result, name):
    return np.ptp(result.bounds[name])


@pytest.mark.parametrize("options", [{}, {"detrend": "smoothness_priors", "preset": "kubios"}])
def test_bounds_have_no_width_on_clean_beats(options):
    result = hrv.metrics(hrv.correct(CLEAN), extended=True, window=300, **options)
    for part in (result, *result.windows):
        assert part.bounds == {name: (value, value) for name, value in part.values.items()}
    assert result.values == hrv.metrics(CLEAN, extended=True, **options).values


@pytest.mark.slow
def test_figures_are_unbiased_after_correction_and_their_bounds_hold():
    names = [
        "sdnn",
        "rmssd",
        "lf_welch",
        "hf_welch",
        "hf_lomb",
        "hf_ar",
        "dfa_alpha1",
        "sample_entropy",
    ]
    errors, held = [], []
    for seed in range(24):
        beats = study.tachogram(450, resolution=1, seed=seed, **FAULTS)
        truth = hrv.metrics(beats.sinus, extended=True)
        result = hrv.metrics(hrv.correct(beats.intervals), extended=True)
        errors.append([result[name] / truth[name] - 1 for name in names])
        held.append([result.bounds[n][0] <= truth[n] <= result.bounds[n][1] for n in names])
    assert abs(np.median(errors, axis=0)).max() < 0.03
    assert np.mean(held, axis=0).min() > 0.85


def test_bounds_are_the_same_every_time_and_only_where_something_was_hidden():
    rr = np.r_[CLEAN[:100], CLEAN[100:103].sum(), CLEAN[103:]]
    first, again = (hrv.metrics(hrv.correct(rr), window=300) for _ in range(2))
    assert first.bounds == again.bounds
    assert width(first.windows[0], "hf_welch") > 0 == width(first.windows[1], "hf_welch")


def test_a_long_loss_widens_the_bounds_in_proportion():
    def after_losing(count):
        return hrv.metrics(
            hrv.correct(np.r_[CLEAN[:300], CLEAN[300 : 300 + count].sum(), CLEAN[300 + count :]])
        )

    short, long, truth = after_losing(30), after_losing(300), hrv.metrics(CLEAN)
    for name in ("mean_nn", "rmssd", "lf_welch"):
        assert 0 < 1.5 * width(short, name) < width(long, name)
        assert long.bounds[name][0] <= truth[name] <= long.bounds[name][1]


def test_poor_data_give_no_figure_but_its_good_windows_do():
    rr = np.r_[CLEAN[:400], 700 * np.exp(np.random.default_rng(0).normal(0, 0.22, 1200))]
    result = hrv.metrics(hrv.correct(rr), window=300)
    assert (result.values, result.bounds) == ({}, {})
    assert "less than 50% of the time" in result.absent["rmssd"]
    assert ["rmssd" in window for window in result.windows] == [True, False, False]
    assert "rmssd" in hrv.metrics(hrv.correct(rr), min_coverage=0.2)


def test_a_pause_in_the_recording_does_not_make_it_poor():
    times = np.cumsum(CLEAN) / 1000 + 86_400 * (np.arange(900) >= 450)
    result = hrv.metrics(hrv.Recording(CLEAN, times, np.array([450]), "table"))
    assert result["rmssd"] == pytest.approx(hrv.metrics(CLEAN)["rmssd"], rel=0.01)
    assert width(result, "rmssd") > 0


def test_intervals_that_the_user_takes_out_of_normal_stay_out():
    result = hrv.correct(CLEAN)
    assert hrv.metrics(replace(result, normal=np.arange(900) >= 100)).normal_intervals == 800


@pytest.mark.slow
@given(
    st.lists(st.floats(300, 2000) | st.floats(1e-3, 1e6) | st.just(np.nan), max_size=30),
    st.integers(5, 300),
    st.sampled_from(["ecg", "optical"]),
    st.sampled_from([{}, {"preset": "kubios", "detrend": "smoothness_priors"}]),
)
def test_any_recording_gives_finite_figures_within_their_bounds(junk, n, sensor, options):
    beats = hrv.correct(np.r_[CLEAN[:n], junk, CLEAN[n : n + 35]], unit="ms", sensor=sensor)
    result = hrv.metrics(beats, extended=True, min_coverage=0.05, **options)
    for name, value in result.values.items():
        assert np.isfinite([value, *result.bounds[name]]).all()
        assert result.bounds[name][0] <= value <= result.bounds[name][1]


@pytest.mark.slow
@pytest.mark.parametrize("sensor", ["ecg", "optical"])
def test_the_corrected_list_gives_the_same_figures_again(command, sensor):
    rr = study.tachogram(
        2500, missed=0.01, extra=0.01, premature=0.015, resolution=1, seed=1
    ).intervals
    rr[700], rr[1500:1560] = (
        9000,
        700 * np.exp(np.random.default_rng(0).normal(0, 0.3, 60)).round(2),
    )
    times = 1.7e9 + np.cumsum(rr) / 1000 + 40 * (np.arange(len(rr)) >= 400)
    np.savetxt("rr.csv", np.c_[times, rr], "%.3f", ",", header="time,rr", comments="")
    assert command("hrv", "rr.csv", "-o", ".", "--sensor", sensor)[0] == 0
    original, again = hrv.read("rr.csv"), hrv.read("rr_corrected.txt")
    first = hrv.metrics(hrv.correct(original, sensor=sensor), extended=True)
    assert "turbulence_slope" in first
    assert again.start == original.start
    for result in (
        hrv.metrics(again, extended=True),
        hrv.metrics(hrv.correct(again), extended=True),
    ):
        assert result.values == pytest.approx(first.values, rel=1e-5)
        assert result.bounds["hf_welch"] == pytest.approx(first.bounds["hf_welch"], rel=1e-5)
    assert "# dropout: value" in Path("rr_corrected.txt").read_text()


def test_what_the_first_release_wrote_still_opens(data):
    folder = Path(data).parent / "released/5b8a304"
    if not folder.is_dir():
        pytest.skip(f"no files of the first release in {folder}")
    for path in folder.glob("results/*_corrected.txt"):
        recording = hrv.read(path)
        assert (len(recording.gaps), recording.kinds) == (1, None)
        assert recording.times[-1] == pytest.approx(np.loadtxt(path).sum() / 1000)


def test_faults_in_real_recordings(data):
    pytest.importorskip("wfdb")
    for case, rows in metric_scores.after_correction(data / "holter").items():
        for name, row in rows.items():
            limit = 0.07 if name[:3] not in ("lf_", "hf_") else 0.1 if case == "mixed 5%" else 0.2
            assert row["absent"] == 0, (case, name)
            assert abs(row["bias"]) <= 0.03, (case, name)
            assert max(row["p90"], row["reach"]) <= limit, (case, name)
            assert row["held"] >= 0.88, (case, name)


def with_doubt(at, probability):
    """A premature beat that passed, as if the model had given it this probability."""
    rr = study.tachogram(400, seed=0).intervals
    rr[200:202] += -150, 150
    result = hrv.correct(rr, overrides={range(199, 203): "normal"})
    doubts = np.ones(len(rr))
    doubts[at] = probability
    return replace(result, probability=doubts)


def test_the_bounds_hold_what_a_doubtful_verdict_would_change(tmp_path):
    sure, doubted = (hrv.metrics(with_doubt(slice(200, 202), own)) for own in (1, 0.7))
    without = hrv.metrics(study.tachogram(400, seed=0).intervals)
    assert doubted.values == sure.values
    assert sure.bounds["rmssd"] == (sure["rmssd"],) * 2
    for name in ("rmssd", "hf_welch"):
        assert doubted.bounds[name] == pytest.approx((without[name], sure[name]), rel=0.05)

    path = tmp_path / "corrected.txt"
    path.write_bytes(corrected_text(*as_corrected(with_doubt(slice(200, 202), 0.7))))
    again = hrv.metrics(hrv.correct(hrv.read(path)))
    assert again.bounds["rmssd"] == pytest.approx(doubted.bounds["rmssd"], rel=1e-4)


def test_a_rhythm_that_is_in_doubt_throughout_gets_no_figure():
    assert "sinus" in hrv.metrics(with_doubt(slice(None), 0.7)).absent["rmssd"]


def test_premature_beats_that_reset_the_rhythm_do_not_inflate_the_bounds():
    rr = study.tachogram(400, breathing=0.01, seed=0).intervals
    true = hrv.metrics(rr)["rmssd"]
    rr[5:-5:5] *= 0.6
    low, high = hrv.metrics(hrv.correct(rr)).bounds["rmssd"]
    assert 0.6 * true < low < true < high < 1.6 * true
