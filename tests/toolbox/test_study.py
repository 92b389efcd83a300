import numpy as np
import pytest

import unspike
from unspike import study


def test_autoregression_is_seeded_and_stationary_from_its_first_sample():
    np.testing.assert_array_equal(study.autoregression(9, seed=1), study.autoregression(9, seed=1))
    rng = np.random.default_rng(0)
    assert np.var([study.autoregression(1, [0.9], seed=rng) for _ in range(2000)]) == pytest.approx(
        1 / 0.19, rel=0.1
    )


def test_kinds_of_outlier():
    core = np.full(10_000, 7.0)
    for kind, expected in (("additive", 10), ("replacement", 3)):
        data = study.contaminate(core, 0.2, sigma=0, mean=3, kind=kind, block=4, seed=0)
        np.testing.assert_array_equal(data.values, np.where(data.outliers, expected, 7))
        assert data.outliers.mean() == pytest.approx(0.2, abs=0.03)
        assert set(data.outliers.reshape(-1, 4).sum(axis=1)) == {0, 4}


@pytest.mark.parametrize("fault", ["missed", "extra", "misplaced", "premature"])
def test_a_tachograms_truth_marks_exactly_the_altered_intervals(fault):
    beats = study.tachogram(3000, seed=0, **{fault: 0.03})
    true = np.isin(beats.intervals.round(6), beats.sinus.round(6))
    np.testing.assert_array_equal(beats.kinds, np.where(true, "normal", fault))
    assert 0.02 < np.mean(~true) < 0.08


def test_curves_of_a_method_that_does_nothing_and_works_in_place():
    def identity(y):
        output, y[:] = y.copy(), 0
        return output

    curve = study.sensitivity_curve(identity, np.ones(9), position=2, shifts=[-3, 5])
    assert curve.outputs.tolist() == [-2, 6]
    errors = study.contamination_curve(identity, shares=[0, 0.2], runs=100)
    assert errors.errors.mean(axis=1) == pytest.approx([0, 80], rel=0.1)
    assert (errors.ratios[1] == 1).all()
    assert study.breakdown_point(identity, runs=1).point == 0


def test_breakdown_points_of_the_fourier_filters_reach_theorem_1():
    for method in (unspike.repeated_median_filter, unspike.biweight_filter):
        assert 14 / 31 <= study.breakdown_point(method, n=31, runs=5).point < 0.5


def test_complexity_fit_recovers_a_known_law():
    clock = [0.0]

    def method(y):
        clock[0] += np.exp(-9 + 0.002 * len(y) + 2.1 * np.log(len(y)))

    fit = study.complexity_fit(method, timer=lambda: clock[0])
    assert [fit.cady[term][0] for term in "abc"] == pytest.approx([-9, 0.002, 2.1])
    assert 2.1 < fit.power_law["c"][1] < fit.exponent < fit.power_law["c"][2]


def test_every_result_plots_itself():
    for result in (
        study.sensitivity_curve(np.sort, np.arange(9)),
        study.contamination_curve(np.sort, runs=3),
        study.breakdown_point(np.sort, runs=1),
        study.complexity_fit(np.sort),
    ):
        axes = result.plot()
        assert axes.lines and axes.get_xlabel()
