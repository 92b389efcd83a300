from functools import partial

import numpy as np
import pytest
import pywt
import toolbox_scores
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy import fft
from support import mse

from unspike import denoise
from unspike.denoise._atoms import atoms_of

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


SHORT = np.arange(256)
SHAPES = {
    "sine": lambda period: np.sin(2 * np.pi * SHORT / period),
    "pulses": lambda period: 2.0 * (SHORT % round(5 * period) == 3),
    "steps": lambda period: np.sign(np.sin(SHORT / period)),
    "chirp": lambda period: np.sin(SHORT**2 / (130 * period)),
    "season on a trend": lambda period: SHORT / 10 + np.cos(2 * np.pi * SHORT / period),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", denoise.__all__)
@pytest.mark.parametrize("shape", SHAPES)
@settings(max_examples=2)
@given(period=st.floats(2.5, 40), noise=st.floats(0.01, 0.1))
@example(period=12, noise=0.05)
def test_no_default_removes_what_stands_clear_of_the_noise(name, shape, period, noise):
    signal, draws = SHAPES[shape](period), np.random.default_rng(0).normal(0, noise, (2, 256))
    if name == "ica":
        found = denoise.ica(signal + draws, axis=1).values[0]
    else:
        found = getattr(denoise, name)(signal + draws[0]).values
    assert mse(found, signal) < 3 * noise**2


def test_what_is_put_back_is_reported_and_a_given_cutoff_is_obeyed():
    y = SMOOTH + NOISE + 0.2 * np.sin(2 * T)
    result = denoise.butterworth(y)
    assert mse(result.values, y - NOISE) < 0.01
    assert "put back" in result.notes[0]
    assert denoise.butterworth(SMOOTH + NOISE).settings["restored"] == 0
    assert mse(denoise.butterworth(y, cutoff=0.02).values, SMOOTH) < 0.01


def test_emd_keeps_the_season_of_co2(data):
    y = np.genfromtxt(data / "co2.csv", delimiter=",", skip_header=1, ndmin=2)[:, -1]
    assert np.nanstd(denoise.emd(y).residual) < 0.3  # the season's is 2


def test_a_band_pass_keeps_its_band_alone():
    waves = np.sin(2 * np.pi * np.outer([1, 8, 10, 40], T) / 100)
    found = denoise.butterworth(5 + waves.sum(axis=0), cutoff=(6, 13), rate=100).values
    np.testing.assert_allclose(found[300:-300], (waves[1] + waves[2])[300:-300], atol=0.01)
    edge = denoise.butterworth(waves[2], cutoff=(10, 20), rate=100).values
    np.testing.assert_allclose(edge[300:-300], waves[2][300:-300] / 2, atol=1e-3)
    with pytest.raises(ValueError, match="a lower and a higher"):
        denoise.butterworth(NOISE, cutoff=(0.2, 0.1))


@pytest.mark.parametrize("kind", ["gabor", "mdct"])
@given(n=st.integers(4, 300))
def test_each_dictionary_is_a_tight_frame(kind, n):
    atoms, y = atoms_of(kind, n), NOISE[:n]
    weights = atoms.analyse(y)
    np.testing.assert_allclose(atoms.synthesise(weights), atoms.bound * y, atol=1e-10)
    assert np.sum(abs(weights) ** 2) == pytest.approx(atoms.bound * y @ y)


@pytest.mark.parametrize("atoms", ["gabor", "mdct"])
@pytest.mark.parametrize("method", [denoise.matching_pursuit, denoise.basis_pursuit])
def test_local_atoms_suit_waves_that_come_and_go(method, atoms):
    bursts = sum(
        3 * np.sin(w * T) * np.exp(-(((T - at) / 25) ** 2)) for w, at in ((0.5, 300), (2, 1500))
    )
    error = mse(method(bursts + NOISE, atoms=atoms).values, bursts)
    assert error < 0.3 * mse(denoise.dct(bursts + NOISE).values, bursts)


def test_l1_coding_matches_scikit_learn():
    from sklearn.linear_model import Lasso

    atoms = np.random.default_rng(1).normal(size=(150, 60))
    atoms /= np.linalg.norm(atoms, axis=1, keepdims=True)
    y = 9 * atoms[3] - 5 * atoms[40] + NOISE[:60]
    expected = Lasso(1 / 60, fit_intercept=False, tol=1e-10).fit(atoms.T, y).coef_ @ atoms
    found = denoise.basis_pursuit(y, atoms=atoms, threshold=1e4, noise=1e-4, mode="soft")
    np.testing.assert_allclose(found.values, expected, atol=1e-4)


def test_the_penalty_as_a_share_of_the_largest_useful_one():
    atoms = np.linalg.qr(np.random.default_rng(1).normal(size=(60, 60)))[0]
    y = 10 * atoms[3] - 4 * atoms[40] + atoms[7]
    for share, weights in ((1, (0, 0)), (0.5, (5, 0)), (0.2, (8, -2))):
        found = denoise.basis_pursuit(y, atoms=atoms, share=share, mode="soft", noise=1e-4)
        np.testing.assert_allclose(found.values, weights @ atoms[[3, 40]], atol=1e-4)
    assert found.settings["share"] == 0.2
    with pytest.raises(ValueError, match="threshold does not apply"):
        denoise.basis_pursuit(y, share=0.1, threshold=3)


def test_ica_parts_a_nearly_gaussian_signal_from_noise():
    shape = (np.sin(T / 12) + 1.5 * (T % 150 > 90))[:600]
    result = denoise.ica(shape + np.outer([1, -2], NOISE[:600]), axis=1)
    assert result.settings["keep"] == 1
    assert mse(result.values, shape) < 0.005


def test_the_default_wavelet_is_shift_invariant():
    y = 5.0 * (abs(np.arange(1500) - 700) < 90) + np.random.default_rng(0).normal(size=1500)
    options = {"noise": 1, "level": 4}
    one, other = (denoise.wavelet(own, **options).values for own in (y[:-3], y[3:]))
    np.testing.assert_allclose(one[300:1100], other[297:1097], atol=1e-9)


def test_the_default_wavelet_matches_the_stationary_transform():
    y = 5.0 * (abs(np.arange(1024) - 500) < 90) + np.random.default_rng(0).normal(size=1024)
    found = denoise.wavelet(y, noise=1, level=3)
    coarse, *details = pywt.swt(y, "sym8", level=3, trim_approx=True)
    kept = [pywt.threshold(own, found.settings["threshold"][0], "hard") for own in details]
    expected = pywt.iswt([coarse, *kept], "sym8")
    np.testing.assert_allclose(found.values[150:-150], expected[150:-150], atol=1e-9)


def test_the_default_wavelet_beats_hard_thresholds_on_the_standard_signals():
    assert toolbox_scores.wavelet_error() < 1
