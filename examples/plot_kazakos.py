"""
What a minimax predictor costs
==============================

A lower threshold resists more outliers, and errs more where there are none.
:class:`unspike.predict.AR1Performance` gives that trade for a first-order autoregression, as in
Figures 1 and 2 of Kazakos (1987).
"""

import matplotlib.pyplot as plt

import unspike

unspike.predict.AR1Performance(0.4).plot()
plt.show()
