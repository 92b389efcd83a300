"""
Remove outliers
===============

A resonant series has scattered spikes, and a burst of eight at sample 300. Each method has its
defaults. :func:`unspike.clean` removes the spikes, but takes this long, ragged burst for a real
event. :func:`unspike.outliers.autoregressive`, which assumes that there are none, repairs it.
"""

import matplotlib.pyplot as plt
import numpy as np

import unspike
from unspike import outliers, study

t = np.arange(600)
truth = study.autoregression(600, [1.85, -0.97], noise=0.2, seed=3)
y = study.contaminate(truth, 0.05, sigma=8, seed=1).values
y[300:308] += np.random.default_rng(0).normal(0, 10, 8)

results = {
    "clean": unspike.clean(y).values,
    "biweight_cleaner": unspike.biweight_cleaner(y).values,
    "biweight_filter": unspike.biweight_filter(y),
    "repeated_median_cleaner": unspike.repeated_median_cleaner(y).values,
    "repeated_median_filter": unspike.repeated_median_filter(y),
    "outliers.autoregressive": outliers.autoregressive(y).values,
    "outliers.global_threshold": outliers.global_threshold(y).values,
    "outliers.hampel": outliers.hampel(y).values,
    "outliers.running_median": np.asarray(outliers.running_median(y)),
}
shown = slice(250, 370)

fig, axes = plt.subplots(3, 3, figsize=(9, 6.3), sharex=True, sharey=True, layout="constrained")
for ax, (title, result) in zip(axes.flat, results.items(), strict=True):
    ax.plot(t[shown], y[shown], ".", color="darkgrey", markersize=3, label="input")
    ax.plot(t[shown], truth[shown], color="orange", linewidth=1.8, label="truth")
    ax.plot(t[shown], result[shown], color="navy", linewidth=1, label="result")
    ax.set_title(title, fontsize="medium")
fig.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
plt.show()
