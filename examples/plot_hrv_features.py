"""
A table of HRV features for scikit-learn
========================================

:func:`unspike.hrv.features` corrects and measures many recordings in one call. Here a classifier
learns to tell two simulated conditions apart. They differ in how strongly breathing moves the heart
rate, and artifacts hide that unless the beats are corrected first.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import unspike

rng = np.random.default_rng(0)
is_rest = np.arange(300) % 2 == 0
depths = np.where(is_rest, 0.03, 0.015) * rng.lognormal(0, 0.2, len(is_rest))
recordings = [
    unspike.study.tachogram(300, breathing=depth, missed=0.01, premature=0.01, seed=seed).intervals
    for seed, depth in enumerate(depths)
]

names = ["mean_hr", "ln_rmssd", "ln_hf_welch", "sd1_sd2", "dfa_alpha1"]
# A metric that cannot be measured is NaN, so the pipeline starts with an imputer.
model = make_pipeline(SimpleImputer(), StandardScaler(), LogisticRegression())

fig, axes = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
for ax, correct in zip(axes, (False, True), strict=True):
    table = pd.DataFrame(unspike.hrv.features(recordings, names=names, correct=correct))
    accuracy = cross_val_score(model, table[names], is_rest).mean()
    for label, rows in (("rest", table[is_rest]), ("task", table[~is_rest])):
        ax.plot(rows["ln_rmssd"], rows["dfa_alpha1"], ".", label=label)
    title = f"{'Corrected' if correct else 'As recorded'}: {accuracy:.0%} classified correctly"
    ax.set(title=title, xlabel="ln RMSSD", ylabel="DFA alpha 1")
axes[1].legend(frameon=False)
plt.show()
