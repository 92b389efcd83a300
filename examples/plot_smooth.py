"""
Follow a wandering level
========================

The running mean looks both ways. Exponential smoothing looks only back, so it lags, but it can run
live. Both choose their width from the data.
"""

import matplotlib.pyplot as plt
import numpy as np

from unspike import smooth

t = np.arange(600)
random = np.random.default_rng(0)
truth = random.normal(size=600).cumsum()
y = truth + random.normal(0, 3, 600)

results = {
    "smooth.running_mean": smooth.running_mean(y),
    "smooth.exponential": smooth.exponential(y),
}
shown = slice(250)

fig, axes = plt.subplots(1, 2, figsize=(9, 2.5), sharex=True, sharey=True, layout="constrained")
for ax, (title, result) in zip(axes.flat, results.items(), strict=True):
    ax.plot(t[shown], y[shown], ".", color="darkgrey", markersize=3, label="input")
    ax.plot(t[shown], truth[shown], color="orange", linewidth=1.8, label="truth")
    ax.plot(t[shown], result.values[shown], color="navy", linewidth=1, label="result")
    ax.set_title(title, fontsize="medium")
fig.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
plt.show()
