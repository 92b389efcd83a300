"""Each extended metric against a closed form or an outside value."""

import kubios
import numpy as np
import pytest
from scipy import integrate, special

from unspike import hrv, study
from unspike.hrv._metrics.registry import labels
from unspike.reference.metrics.spectra import burg, power_below

RR = study.tachogram(1500, seed=0).intervals


def extended(rr, **options):
    return hrv.metrics(rr, extended=True, **options)


def test_they_come_only_when_asked_for():
    result = extended(RR)
    assert {*result.values, *result.absent} == {*labels(extended=True)}
    usual = labels(extended=False)
    assert hrv.metrics(RR).values == {k: v for k, v in result.values.items() if k in usual}
    with pytest.raises(ValueError, match="ar_order does not apply"):
        hrv.metrics(RR, ar_order=8)


def test_entropies_of_white_noise():
    """Two normal values are within r with probability erf(r / 2); a mean of k has variance 1/k."""
    result = extended(800 + 20 * np.random.default_rng(0).normal(size=20_000))
    for scale in (1, 4, 16):
        expected = -np.log(special.erf(0.2 * scale**0.5 / 2))
        assert result[f"multiscale_entropy_{scale}"] == pytest.approx(expected, abs=0.04)
    assert result["sample_entropy"] == result["multiscale_entropy_1"]


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_entropies_agree_with_neurokit(dimension):
    nk = pytest.importorskip("neurokit2")
    ours = extended(RR, entropy_dimension=dimension, entropy_tolerance=0.25)
    same = {"dimension": dimension, "tolerance": 0.25 * RR.std(ddof=1)}
    assert ours["sample_entropy"] == pytest.approx(nk.entropy_sample(RR, **same)[0])
    assert ours["approximate_entropy"] == pytest.approx(nk.entropy_approximate(RR, **same)[0])


def test_burg_finds_the_model_and_its_spectrum_is_integrated_exactly():
    taps, variance = burg(study.autoregression(50_000, [1.5, -0.9], seed=0), 2)
    assert [*taps, variance] == pytest.approx([1, -1.5, 0.9, 1], abs=0.015)

    def density(angle):
        return variance / np.pi / abs(np.polyval(taps, np.exp(1j * angle))) ** 2

    for angle in (0.3, 0.7, np.pi):
        expected = integrate.quad(density, 0, angle)[0]
        assert power_below(taps, variance, angle / (2 * np.pi)) == pytest.approx(expected, rel=1e-6)


def test_peaks_powers_and_breathing_of_three_sinusoids():
    times = np.arange(0, 1200, 0.6)
    for _ in range(8):
        waves = np.sin(2 * np.pi * np.outer(times, [0.02, 0.1, 0.27])) @ [30, 20, 10]
        times = np.cumsum(rr := 600 + waves) / 1000
    result = extended(rr + np.random.default_rng(0).normal(0, 0.5, len(rr)), ar_order=48)
    for method in ("welch", "lomb", "ar"):
        peaks = [result[f"{band}_peak_{method}"] for band in ("vlf", "lf", "hf")]
        assert peaks == pytest.approx([0.02, 0.1, 0.27], abs=0.004)
        assert result[f"total_power_{method}"] == pytest.approx(450 + 200 + 50, rel=0.03)
    assert [result["lf_ar"], result["hf_ar"]] == pytest.approx([200, 50], rel=0.1)
    assert result["breathing_rate"] == pytest.approx(60 * 0.27, abs=0.2)


def test_no_breathing_rate_without_a_peak():
    assert (
        "no clear peak"
        in extended(study.tachogram(2000, breathing=0, seed=0).intervals).absent["breathing_rate"]
    )


def test_tinn_and_stress_index_of_a_triangle():
    rr = np.repeat(805 + 10 * np.arange(-9, 10), 10 * (10 - abs(np.arange(-9, 10))))
    result = extended(np.random.default_rng(0).permutation(rr), bin_width=10)
    assert result["tinn"] == 200
    # The bin from 800 to 850 ms holds 400 of the 1,000, and the range is 180 ms.
    assert result["stress_index"] == pytest.approx(40 / (2 * 0.825 * 0.18))


def test_extreme_rates_are_averages():
    rr = [1000] * 10 + [500] * 2 + [1000] * 10 + [1500] * 5
    assert [extended(rr)[name] for name in ("min_hr", "max_hr")] == pytest.approx([40, 84])
    assert extended(rr, hr_beats=1)["max_hr"] == pytest.approx(120)


def test_a_sawtooth_in_closed_form():
    """The steps are +30, -10, -10, -10."""
    result = extended(np.r_[np.tile([800, 830, 820, 810], 500), 800])
    expected = {
        "deceleration_capacity": (830 + 820 - 800 - 810) / 4,
        "acceleration_capacity": (0 - 40 + 0) / 12,
        "porta_index": 75,
        "guzik_index": 75,
        "fragmentation_pip": 50,
        "fragmentation_ials": 0.5,
        "fragmentation_pss": 25,
        "fragmentation_pas": 0,
    }
    assert {name: result[name] for name in expected} == pytest.approx(expected, rel=0.005)
    assert extended([800, 820] * 100)["fragmentation_pas"] == 100
    assert "anchors" in extended([800, 900] * 100).absent["deceleration_capacity"]


def test_turbulence_in_closed_form():
    event = np.r_[[800] * 20, 520, 1080, 784, 784, 784 + 6 * np.arange(8), 826 - 3 * np.arange(8)]
    result = extended(hrv.correct(np.tile(event, 8)))
    assert [result["turbulence_onset"], result["turbulence_slope"]] == pytest.approx([-2, 6])
    assert "needs 5" in extended(hrv.correct(np.tile(event, 4))).absent["turbulence_onset"]


@pytest.mark.parametrize("label", ["A", "S", "V", "premature"])
def test_turbulence_follows_no_atrial_beat(label):
    event = np.r_[[800] * 20, 520, 1080, 784 + 3 * np.arange(18)]
    labels = np.tile(np.where(event == 520, label, "N"), 8)
    result = extended(hrv.correct(np.tile(event, 8), labels=labels))
    assert ("turbulence_onset" in result) == (label in ("V", "premature"))


TOLERANCES = dict.fromkeys(("sdnn", "rmssd"), 0.01) | dict.fromkeys(
    (
        "lf_welch",
        "hf_welch",
        "dfa_alpha1",
        "dfa_alpha2",
        "sample_entropy",
        "approximate_entropy",
        "min_hr",
    ),
    0.02,
)


@pytest.mark.parametrize("export", kubios.EXPORTS)
def test_the_kubios_preset_against_its_exports(data, export):
    found = kubios.differences(data / "kubios", export)
    beyond = {
        name: round(found[name], 2) for name, most in TOLERANCES.items() if abs(found[name]) > most
    }
    # The one known miss, which docs/migrating.md explains.
    assert beyond == ({"hf_welch": 0.04} if export == "breathing_3.3" else {})
    assert all(
        abs(found.get(name, 0)) < 0.06
        for name in ("stress_index", "breathing_rate", "lf_ar", "hf_ar")
    )


def test_the_preset_detrends_only_when_asked_and_yields_to_arguments():
    result = hrv.metrics(RR, preset="kubios", dfa_short=(4, 16))
    assert (result.settings["dfa_short"], result.settings["dfa_long"]) == ((4, 16), (13, 64))
    assert [result[k] for k in ("sdnn", "dfa_alpha1")] == [
        hrv.metrics(RR)[k] for k in ("sdnn", "dfa_alpha1")
    ]
    assert "vlf_welch" in hrv.metrics(RR, preset="kubios", detrend="smoothness_priors")
