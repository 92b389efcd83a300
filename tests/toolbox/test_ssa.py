import numpy as np
import pytest
from support import mse

from unspike import ssa, study

T = np.arange(240)
PARTS = np.exp(T / 100) + 3, np.sin(2 * np.pi * T / 12), 0.2 * np.sin(2 * np.pi * T / 5)
Y = sum(PARTS)
NOISE = np.random.default_rng(0).normal(0, 0.1, 240)


@pytest.mark.parametrize("options", [{"solver": "dense"}, {"solver": "fft", "rank": 5}])
def test_matches_rssa(data, options):
    model = ssa.SSA(
        np.loadtxt(data / "co2.csv", delimiter=",", skiprows=1, usecols=1), 234, **options
    )
    expected = {
        "first": [312.45615689, 336.00053889, 364.24478621],
        "recurrent": [365.14025692, 365.32727414, 381.60671933],
        "vector": [364.88149677, 364.82003907, 382.08799663],
    }
    np.testing.assert_allclose(
        model.reconstruct([0])[[0, 233, 467]], expected.pop("first"), rtol=0, atol=1e-6
    )
    for method, values in expected.items():
        np.testing.assert_allclose(
            model.forecast(100, range(5), method)[[0, 11, 99]], values, rtol=0, atol=1e-6
        )


@pytest.mark.parametrize("window", [30, 120, 200])
def test_both_solvers_agree_and_all_components_sum_to_the_series(window):
    dense, fast = ssa.SSA(Y + NOISE, window), ssa.SSA(Y + NOISE, window, rank=8, solver="fft")
    np.testing.assert_allclose(dense.reconstruct(range(dense.rank)), Y + NOISE)
    np.testing.assert_allclose(fast.singular_values, dense.singular_values[:8])
    np.testing.assert_allclose(fast.reconstruct([1, 2]), dense.reconstruct([1, 2]), atol=1e-8)


@pytest.mark.parametrize("method", ["recurrent", "vector"])
@pytest.mark.parametrize("solver", ["dense", "fft"])
def test_a_series_of_finite_rank_is_forecast_exactly(method, solver):
    model = ssa.SSA(Y[:200], 60, rank=10, solver=solver)
    assert model.signal_rank == 6
    np.testing.assert_allclose(model.forecast(40, method=method), Y[200:], atol=1e-6)
    assert model.recurrence() @ Y[199:140:-1] == pytest.approx(Y[200])


def test_grouping_separates_the_parts():
    model = ssa.SSA(Y + NOISE)
    groups = model.group()
    cycles = [group for group in groups if len(group) == 2 and 0 not in group]
    assert [
        mse(model.reconstruct(g), part) < 1e-3 for g, part in zip(cycles, PARTS[1:], strict=True)
    ] == [True, True]
    correlation = abs(model.w_correlation(cycles[0] + cycles[1]))
    assert correlation[0, 1] > 0.9 > 0.05 > correlation[0, 2]


def test_white_noise_has_no_signal_rank():
    for n, window in ((300, 150), (3000, 50), (3000, 1000)):
        ranks = [
            ssa.SSA(np.random.default_rng(s).normal(size=n), window, rank=10).signal_rank
            for s in range(10)
        ]
        assert np.mean(ranks) <= 1.3


def test_the_robust_option_ignores_spikes():
    y = study.contaminate(Y + NOISE, 0.05, seed=1).values
    assert 20 * mse(ssa.SSA(y, robust=True).reconstruct(range(6)), Y) < mse(
        ssa.SSA(y).reconstruct(range(6)), Y
    )


def test_a_long_series_never_forms_its_matrix():
    t = np.arange(100_000)
    model = ssa.SSA(np.sin(t / 50) + np.random.default_rng(0).normal(size=len(t)), rank=2)
    assert (model.solver, model.window) == ("fft", 50_000)
    assert mse(model.reconstruct(), np.sin(t / 50)) < 1e-3
    with pytest.raises(ValueError, match="smaller rank"):
        ssa.SSA(t, solver="dense")


@pytest.mark.parametrize("rate", [0.02, -0.02])
def test_the_closed_form_beats_plain_ssa_on_a_noisy_exponential(rate):
    truth, rng, errors = (
        np.exp(1 + rate * np.arange(120)),
        np.random.default_rng(0),
        np.zeros((2, 2)),
    )
    for _ in range(200):
        y = truth[:100] + rng.normal(0, 0.2 * truth.mean(), 100)
        closed, plain = ssa.exponential(y, steps=20), ssa.SSA(y, 50, rank=1)
        errors[0] += mse(closed.forecast, truth[100:]), mse(closed.values, truth[:100])
        errors[1] += (
            mse(plain.forecast(20, [0]), truth[100:]),
            mse(plain.reconstruct([0]), truth[:100]),
        )
    assert (errors[0] < errors[1]).all()


def test_the_closed_form_coefficients_are_equation_2():
    y = -3 * 1.05 ** np.arange(50)
    np.testing.assert_allclose(
        ssa.exponential(y, 20).coefficients, ssa.SSA(y, 20).recurrence([0]), rtol=1e-6
    )


@pytest.mark.parametrize("coefficients", [[0.9], [1.0, -0.5], [-0.8]])
def test_coloured_noise_is_not_taken_for_signal(coefficients):
    noise = study.autoregression(600, coefficients, seed=0)
    assert ssa.SSA(noise).signal_rank == 1
    assert ssa.SSA(noise + 3 * np.sin(0.9 * np.arange(600))).signal_rank == 2


def test_the_vector_forecast_of_an_exponential_follows_equation_4():
    y = 1.03 ** np.arange(40) + np.random.default_rng(0).normal(0, 0.1, 40)
    fit = ssa.exponential(y, 10, steps=5, method="vector")
    u = fit.ratio ** np.arange(10) / np.linalg.norm(fit.ratio ** np.arange(10))
    a, columns = u[-1] * u[:-1] / (1 - u[-1] ** 2), [u * (u @ y[k : k + 10]) for k in range(31)]
    operator = np.vstack([np.outer(u[:-1], u[:-1]) + (1 - u[-1] ** 2) * np.outer(a, a), a])
    for _ in range(14):
        columns.append(operator @ columns[-1][1:])
    expected = [np.mean([columns[t - row][row] for row in range(10)]) for t in range(40, 45)]
    np.testing.assert_allclose(fit.forecast, expected)


def test_robust_ssa_keeps_a_long_event_and_says_when_it_drops_a_stuck_value():
    y = 200 + np.random.default_rng(0).normal(0, 3, 1000)
    y[500:540] += 2000
    model = ssa.SSA(y, 50, robust=True)
    assert model.reconstruct(range(50))[520] == pytest.approx(y[520]) and not model.notes
    y[700:740] = -9999
    model = ssa.SSA(y, 50, robust=True)
    assert model.reconstruct(range(50))[[520, 720]] == pytest.approx([2200, 200], abs=15)
    assert "700 to 739" in model.notes[0] and "dead=" not in model.notes[0]
    assert ssa.exponential(y, robust=True).notes == model.notes
