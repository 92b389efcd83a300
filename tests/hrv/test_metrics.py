import warnings

import numpy as np
import pytest
from scipy.special import stdtrit
from unspike._kernels.metrics.measurer import T_QUANTILES

from unspike import hrv, study
from unspike.hrv._metrics.registry import labels

RR = study.tachogram(1500, resolution=1, seed=0).intervals


def sinusoid(frequency, seconds, amplitude=20):
    times = np.arange(0, seconds, 0.6)
    for _ in range(8):  # each interval is the wave's value when it ends
        times = np.cumsum(rr := 600 + amplitude * np.sin(2 * np.pi * frequency * times)) / 1000
    return rr


@pytest.mark.parametrize("method", ["welch", "lomb"])
@pytest.mark.parametrize(
    ("band", "frequency"), [("ulf", 0.001), ("vlf", 0.015), ("lf", 0.1), ("hf", 0.25)]
)
def test_a_sinusoids_power_lands_in_its_band(band, frequency, method):
    result = hrv.metrics(sinusoid(frequency, 8000))
    for name in ("ulf", "vlf", "lf", "hf"):
        assert result[f"{name}_{method}"] == pytest.approx(200 * (name == band), abs=5)


@pytest.mark.parametrize("method", ["welch", "lomb"])
def test_power_survives_gaps_and_repairs(method):
    rr = sinusoid(0.1, 3000)
    rr[1000:1040] = [np.sum(rr[1000:1040]), *[0] * 39]
    rr[50::100], rr[51::100] = rr[50::100] - 200, rr[51::100] + 200
    assert hrv.metrics(hrv.correct(rr))[f"lf_{method}"] == pytest.approx(200, rel=0.06)


def test_normalised_units_and_their_denominator():
    rr = sinusoid(0.1, 2000, 20) + sinusoid(0.25, 2000, 10) + sinusoid(0.02, 2000, 10) - 1200
    result = hrv.metrics(rr)
    assert [result["lf_nu_lomb"], result["hf_nu_lomb"], result["lf_hf_lomb"]] == pytest.approx(
        [80, 20, 4], rel=0.03
    )
    assert hrv.metrics(rr, nu_denominator="vlf+lf+hf")["lf_nu_welch"] == pytest.approx(
        66.7, rel=0.03
    )
    moved = hrv.metrics(rr, bands={"lf": (0.04, 0.3), "hf": (0.3, 0.5)})
    assert moved["lf_welch"] == pytest.approx(250, rel=0.03)
    assert moved.settings["bands"]["hf"] == (0.3, 0.5)


def test_fast_lomb_sums_match_a_weighted_least_squares_fit():
    rr = RR[:300]
    frequencies, found = hrv.metrics(rr).spectra["lomb"]
    times = np.cumsum(rr) / 1000 - rr[0] / 1000
    taper, weights = np.sin(np.pi * times / times[-1]) ** 2, np.gradient(times)
    tapered, expected = taper * (rr - np.average(rr, weights=taper * weights)), []
    for frequency in frequencies[5:]:
        waves = np.c_[np.cos(2 * np.pi * frequency * times), np.sin(2 * np.pi * frequency * times)]
        along = waves.T @ (weights * tapered)
        expected.append(
            along @ np.linalg.solve(waves.T @ (weights[:, None] * waves), along) / 0.375
        )
    np.testing.assert_allclose(found[5:], expected, rtol=0.03, atol=1)


def test_both_methods_agree_where_the_rate_changes_through_the_day():
    """Slow segments vary more, and have fewer beats to show it."""
    noise = study.autoregression(30_000, [0.9], seed=0)
    level = np.interp(np.arange(30_000), [14_000, 16_000], [550, 1100])
    result = hrv.metrics(level * (1 + noise * level / 60_000))
    for band in ("ulf", "vlf", "lf"):
        assert result[f"{band}_lomb"] == pytest.approx(result[f"{band}_welch"], rel=0.03)


def test_agrees_with_neurokit():
    nk = pytest.importorskip("neurokit2")
    peaks = np.r_[0, np.cumsum(RR)].astype(int)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        theirs = (
            nk.hrv_time(peaks, 1000).iloc[0].to_dict()
            | nk.hrv_nonlinear(peaks[:400], 1000).iloc[0].to_dict()
        )
        alphas = [
            nk.fractal_dfa(RR, scale=range(a, b + 1), overlap=False)[0]
            for a, b in ((4, 16), (16, 64))
        ]
    ours = hrv.metrics(RR, pnn_denominator="intervals")
    names = {
        "mean_nn": "MeanNN",
        "sdnn": "SDNN",
        "rmssd": "RMSSD",
        "sdsd": "SDSD",
        "pnn50": "pNN50",
        "triangular_index": "HTI",
    }
    assert {k: ours[k] for k in names} == pytest.approx(
        {k: theirs[f"HRV_{v}"] for k, v in names.items()}
    )
    assert [hrv.metrics(RR[:399])[k] for k in ("sd1", "sd2")] == pytest.approx(
        [theirs["HRV_SD1"], theirs["HRV_SD2"]]
    )
    assert [ours["dfa_alpha1"], ours["dfa_alpha2"]] == pytest.approx(alphas, abs=0.01)


def test_dfa_of_white_noise_and_a_random_walk():
    noise = np.random.default_rng(0).normal(size=20_000)
    assert hrv.metrics(800 + 20 * noise)["dfa_alpha2"] == pytest.approx(0.5, abs=0.04)
    assert hrv.metrics(800 + noise.cumsum())["dfa_alpha2"] == pytest.approx(1.5, abs=0.04)


def test_segment_statistics_in_closed_form():
    result = hrv.metrics(
        np.r_[np.tile([990, 1010], 150), np.tile([480, 520], 300), [700] * 100], ddof=0
    )
    assert [result["sdann"], result["sdnn_index"]] == pytest.approx([250, 15])


def test_no_difference_spans_a_gap_or_a_repair():
    assert hrv.metrics([800, 810] * 10 + [np.nan] + [600, 610] * 10)["rmssd"] == pytest.approx(10)
    result = hrv.metrics(hrv.correct([800, 810] * 30 + [1700] + [850, 860] * 30))
    assert (result["rmssd"], result.normal_intervals) == (pytest.approx(10), 120)


def test_what_is_too_short_is_absent_with_its_reason():
    result = hrv.metrics(RR[:100])
    assert set(result.values) | set(result.absent) == set(labels(extended=False))
    assert "hf_welch" in result
    assert result.absent["lf_hf_lomb"] == "needs 120 s of beats"
    with pytest.raises(KeyError, match="needs 2 usable segments"):
        result["sdann"]


def test_windows_follow_the_clock():
    result = hrv.metrics([1000] * 300 + [500] * 700, window=300, step=150)
    assert [(w.start, w.stop) for w in result.windows] == [(0, 300), (150, 450), (300, 600)]
    assert [w["mean_hr"] for w in result.windows] == pytest.approx([60, 90, 120])
    assert all("vlf_welch" in w and "ulf_welch" in w.absent for w in result.windows)


def test_detrending_removes_drift_and_keeps_the_bands():
    rr = sinusoid(0.1, 600)
    result = hrv.metrics(rr + np.linspace(-60, 60, len(rr)), detrend="smoothness_priors")
    assert result["sdnn"] == pytest.approx(200**0.5, rel=0.03)
    assert result["lf_welch"] == pytest.approx(200, rel=0.05)
    assert "detrending" in result.absent["vlf_welch"]


@pytest.mark.parametrize(
    "option",
    [
        {"step": 10},
        {"smoothness": 5},
        {"bands": {"lf": (0.04, 0.2)}},
        {"resample_rate": 0.5},
        {"window": 1e-3},
    ],
)
def test_impossible_settings_are_refused(option):
    with pytest.raises(ValueError, match=r"step|smoothness|bands|resample_rate"):
        hrv.metrics(RR, **option)


def test_a_stretch_has_the_same_figures_whatever_else_is_measured_and_on_any_threads():
    beats = hrv.correct(study.tachogram(30_000, missed=0.003, seed=0).intervals)
    one, three = (hrv.metrics(beats, window=200, step=40, threads=n) for n in (1, 3))
    assert [w.bounds for w in (one, *one.windows)] == [w.bounds for w in (three, *three.windows)]
    window = one.windows[550]
    alone = hrv.metrics(beats, periods={"a": (window.start, window.stop), "b": (0, 9000)})
    assert alone.periods["a"].values == pytest.approx(window.values, rel=1e-12)


def test_students_quantiles_match_scipys():
    freedoms = np.arange(1, 32)
    np.testing.assert_allclose(T_QUANTILES, stdtrit(freedoms, 0.975))
