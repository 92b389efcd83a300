import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from unspike._kernels.toolbox.forecasting import burg, smooth_trends

from unspike import reference, study


@given(st.integers(4, 300), st.integers(0, 40), st.integers(0, 99))
def test_burg_matches_its_reference(n, highest, seed):
    x, highest = study.autoregression(n, seed=seed), min(highest, n // 4)
    for ours, theirs in zip(
        burg(x, highest), reference.best_autoregression(x, highest), strict=True
    ):
        np.testing.assert_allclose(ours, theirs, atol=1e-12)


@given(st.integers(4, 400), st.integers(0, 99))
def test_smoothing_matches_its_reference(n, seed):
    y = study.autoregression(n, seed=seed).cumsum()
    constants = np.array(
        [(0.02, 0, 0), (1, 0, 1), (0.5, 0.05, 0.9), (0.1, 0.03, 0.98), (1, 0.3, 0.8)]
    )
    expected = [reference.smooth_trend(y, *own) for own in constants]
    np.testing.assert_allclose(smooth_trends(y, constants.T.copy()).T, expected, atol=1e-6)
