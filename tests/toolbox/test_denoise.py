from functools import partial

import numpy as np
import pytest
from scipy import fft
from support import mse

from unspike import denoise

T = np.arange(2048)
NOISE = np.random.default_rng(0).normal(0, 0.4, 2048)
SMOOTH = np.sin(T / 25) + 0.5 * np.cos(T / 60) + 2
METHODS = {name: getattr(denoise, name) for name in denoise.__all__ if name != "ica"} | {
    "dct sure": partial(denoise.dct, threshold="sure"),
    "dct soft": partial(denoise.dct, mode="soft"),
    "wavelet sure": partial(denoise.wavelet, threshold="sure"),
    "wavelet soft": partial(denoise.wavelet, mode="soft"),
    "dictionary sparse": partial(denoise.dictionary, sparsity=1),
}


@pytest.mark.parametrize("name", METHODS)
def test_defaults_remove_most_of_the_noise_in_any_unit(name):
    result = METHODS[name](SMOOTH + NOISE)
    assert mse(result.values, SMOOTH) < 0.2 * 0.4**2
    np.testing.assert_allclose(result.values + result.residual, SMOOTH + NOISE)
    assert result.settings.get("noise", 0.4) == pytest.approx(0.4, rel=0.1)
    assert mse(METHODS[name](1e-6 * (SMOOTH + NOISE)).values * 1e6, result.values) < 1e-3


def test_thresholds_in_closed_form():
    coefficients = np.r_[9, 5, -3, 1, -0.5, np.zeros(11)]
    for mode, kept in (("hard", [9, 5, -3]), ("soft", [9, 3, -1])):
        result = denoise.dct(
            fft.idct(coefficients, norm="ortho"), threshold=4, noise=0.5, mode=mode
        )
        np.testing.assert_allclose(
            fft.dct(result.values, norm="ortho"), np.r_[kept, np.zeros(13)], atol=1e-12
        )
    assert denoise.dct(NOISE).settings["threshold"] == pytest.approx(np.sqrt(2 * np.log(2048)))


def test_sure_beats_the_universal_threshold_on_a_dense_signal():
    signal = fft.idct(np.random.default_rng(1).normal(0, 1.5, 2048) * (T < 700), norm="ortho")
    errors = [
        mse(denoise.dct(signal + NOISE, threshold=rule, mode="soft").values, signal)
        for rule in ("sure", "universal")
    ]
    assert errors[0] < 0.5 * errors[1]


def test_butterworth_halves_its_cutoff_without_delay():
    wave = np.sin(2 * np.pi * T / 50)
    np.testing.assert_allclose(
        denoise.butterworth(wave, cutoff=2, rate=100).values[300:-300],
        wave[300:-300] / 2,
        atol=1e-4,
    )


def test_matching_pursuit_stops_at_noise_and_finds_the_users_atoms():
    assert denoise.matching_pursuit(NOISE).settings["kept"] <= 1
    atoms = np.random.default_rng(1).normal(size=(60, 2048))
    signal = atoms[3] - 0.5 * atoms[40]
    result = denoise.matching_pursuit(signal + NOISE, atoms=atoms)
    assert mse(result.values, signal) < 0.005
    assert result.settings["kept"] in (2, 3)


def test_learnt_atoms_keep_sharp_shapes_that_a_filter_blurs():
    pulses = np.convolve(np.random.default_rng(2).random(2048) < 0.03, [3, -3, 2, 4, -2], "same")
    assert mse(denoise.dictionary(pulses + NOISE, window=12).values, pulses) < 0.6 * mse(
        denoise.butterworth(pulses + NOISE).values, pulses
    )


def test_ica_drops_a_shared_noise_source():
    channels = np.array([[1, 0.5], [0.3, 1], [1, -1]]) @ [np.sin(T / 9), np.sign(np.sin(T / 31))]
    result = denoise.ica((channels + np.outer([1, 2, 3], NOISE)).T, axis=0)
    assert result.settings["keep"] == 2
    assert mse(result.values.T, channels) < 0.01
