"""
Forecast
========

A wave rides on exponential growth. :func:`unspike.forecast` needs no choices, but its trends are
straight or damped, so it falls behind. Singular spectrum analysis (SSA) continues both parts.
"""

import matplotlib.pyplot as plt
import numpy as np

import unspike
from unspike import ssa

t = np.arange(600)
truth = np.exp(t / 330) + 0.4 * np.sin(t / 6)
past = truth[:500] + np.random.default_rng(0).normal(0, 0.3, 500)

results = {
    "forecast": unspike.forecast(past, 100).values,
    "SSA.forecast, recurrent": ssa.SSA(past).forecast(100),
    "SSA.forecast, vector": ssa.SSA(past).forecast(100, method="vector"),
    "ssa.exponential (the growth alone)": ssa.exponential(past, steps=100).forecast,
}

fig, axes = plt.subplots(2, 2, figsize=(9, 4.4), sharex=True, sharey=True, layout="constrained")
for ax, (title, result) in zip(axes.flat, results.items(), strict=True):
    ax.plot(t[350:500], past[350:], ".", color="darkgrey", markersize=3, label="input")
    ax.plot(t[350:], truth[350:], color="orange", linewidth=1.8, label="truth")
    ax.plot(t[500:], result, color="navy", linewidth=1, label="result")
    ax.set_title(title, fontsize="medium")
fig.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
plt.show()
