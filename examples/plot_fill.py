"""
Fill a gap
==========

Over a few samples, any method will do. Over a long gap, only those that model the whole series
follow its waves.
"""

import matplotlib.pyplot as plt
import numpy as np

from unspike import fill

t = np.arange(600)
truth = np.sin(t / 4) + 0.6 * np.cos(t / 13)
y = truth + np.random.default_rng(0).normal(0, 0.05, 600)
y[258:263] = y[286:315] = np.nan

results = {
    "fill.constant": fill.constant(y),
    "fill.linear": fill.linear(y),
    "fill.cubic": fill.cubic(y),
    "fill.autoregressive": fill.autoregressive(y),
    "fill.low_rank": fill.low_rank(y),
}
shown = slice(240, 350)

fig, axes = plt.subplots(2, 3, figsize=(9, 4.4), sharex=True, sharey=True, layout="constrained")
for ax, (title, result) in zip(axes.flat, results.items(), strict=False):
    ax.plot(t[shown], y[shown], ".", color="darkgrey", markersize=3, label="input")
    ax.plot(t[shown], truth[shown], color="orange", linewidth=1.8, label="truth")
    ax.plot(t[shown], result.values[shown], color="navy", linewidth=1, label="result")
    ax.set_title(title, fontsize="medium")
for unused in axes.flat[len(results) :]:
    unused.remove()
fig.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
plt.show()
