"""
Find a trend
============

A curved trend lies under a cycle of 24 samples. Each result is the ``trend`` that the method would
remove, with its defaults.
"""

import matplotlib.pyplot as plt
import numpy as np

from unspike import detrend

t = np.arange(600)
truth = 3 * np.sin(t / 170) + t / 150
y = truth + np.sin(2 * np.pi * t / 24) + np.random.default_rng(0).normal(0, 0.3, 600)

with_season = detrend.seasonal(y)
results = {
    "detrend.polynomial": detrend.polynomial(y).trend,
    "detrend.seasonal, less its season": with_season.trend - with_season.season,
    "detrend.low_pass": detrend.low_pass(y).trend,
    "detrend.smoothness_priors": detrend.smoothness_priors(y).trend,
    "detrend.ssa": detrend.ssa(y).trend,
    "detrend.wavelet": detrend.wavelet(y).trend,
    "detrend.emd": detrend.emd(y).trend,
}

fig, axes = plt.subplots(3, 3, figsize=(9, 6.3), sharex=True, sharey=True, layout="constrained")
for ax, (title, result) in zip(axes.flat, results.items(), strict=False):
    ax.plot(t, y, ".", color="darkgrey", markersize=3, label="input")
    ax.plot(t, truth, color="orange", linewidth=1.8, label="truth")
    ax.plot(t, result, color="navy", linewidth=1, label="result")
    ax.set_title(title, fontsize="medium")
for unused in axes.flat[len(results) :]:
    unused.remove()
fig.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
plt.show()
