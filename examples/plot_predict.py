"""
Predict through outliers
========================

Each sample is predicted from the one before. The linear predictor follows every outlier. The
minimax one clips them, and large true swings too. The Kalman one ignores what is far from its own
prediction.
"""

import matplotlib.pyplot as plt
import numpy as np

from unspike import predict, study

t = np.arange(600)
truth = study.autoregression(600, [0.9], seed=2)
y = study.contaminate(truth, 0.05, seed=4).values

results = {
    "linear": predict.Predictor([0.9], contamination=0).predict(y),
    "minimax": predict.Predictor([0.9], contamination=0.05).predict(y),
    "Kalman": predict.KalmanPredictor([0.9]).predict(y),
}
shown = slice(120)

fig, axes = plt.subplots(1, 3, figsize=(9, 2.5), sharex=True, sharey=True, layout="constrained")
for ax, (title, result) in zip(axes.flat, results.items(), strict=True):
    ax.plot(t[shown], y[shown], ".", color="darkgrey", markersize=3, label="input")
    ax.plot(t[shown], truth[shown], color="orange", linewidth=1.8, label="truth")
    ax.plot(t[shown], result[shown], color="navy", linewidth=1, label="result")
    ax.set_title(title, fontsize="medium")
fig.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
plt.show()
