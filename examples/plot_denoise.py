"""
Remove noise
============

The signal is a wave with steps, which each method must keep while it removes the noise.
:func:`unspike.denoise.ica` is given a second channel that shares the noise.
"""

import matplotlib.pyplot as plt
import numpy as np

from unspike import denoise

t = np.arange(600)
truth = np.sin(t / 12) + 1.5 * (t % 150 > 90)
noise = np.random.default_rng(0).normal(0, 0.3, 600)
y = truth + noise

results = {
    "denoise.moving_average": denoise.moving_average(y).values,
    "denoise.butterworth": denoise.butterworth(y).values,
    "denoise.dct": denoise.dct(y).values,
    "denoise.wavelet": denoise.wavelet(y).values,
    "denoise.matching_pursuit": denoise.matching_pursuit(y).values,
    "denoise.basis_pursuit": denoise.basis_pursuit(y).values,
    "denoise.ssa": denoise.ssa(y).values,
    "denoise.dictionary": denoise.dictionary(y).values,
    "denoise.emd": denoise.emd(y).values,
    "denoise.ica": denoise.ica([y, truth - 2 * noise], axis=1).values[0],
}
shown = slice(150, 400)

fig, axes = plt.subplots(4, 3, figsize=(9, 8.2), sharex=True, sharey=True, layout="constrained")
for ax, (title, result) in zip(axes.flat, results.items(), strict=False):
    ax.plot(t[shown], y[shown], ".", color="darkgrey", markersize=3, label="input")
    ax.plot(t[shown], truth[shown], color="orange", linewidth=1.8, label="truth")
    ax.plot(t[shown], result[shown], color="navy", linewidth=1, label="result")
    ax.set_title(title, fontsize="medium")
for unused in axes.flat[len(results) :]:
    unused.remove()
fig.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
plt.show()
