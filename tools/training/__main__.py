"""Trains one model from seeded random weights, and writes the table that the package ships."""

import argparse

import jax
import numpy as np

from training import network
from training.beat_model.fit import fit_beat_model
from training.detector.fit import fit_detector

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("model", choices=["beats", "ecg", "optical"])
parser.add_argument("output")
parser.add_argument("--share", type=float, default=1, help="of the full work")
parser.add_argument("--seed", type=int, default=0)
parser.add_argument("--trial", action="store_true", help="keep the tuning subjects out")
options = parser.parse_args()
jax.config.update("jax_num_cpu_devices", network.CORES)
settings = np.random.default_rng(options.seed), options.share, options.trial
is_beat_model = options.model == "beats"
table = fit_beat_model(*settings) if is_beat_model else fit_detector(options.model, *settings)
np.save(options.output, table)
