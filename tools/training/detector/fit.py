"""Trains one sensor's two networks from random weights, and writes the table that ships."""

import argparse

import labelled
import numpy as np
import signals
from unspike._kernels.signals.detector import BEAT_REACHES, PEAK_REACHES

from training.detector import network
from training.detector.examples import Corpus, beat_examples, peak_examples
from unspike.hrv._detection.design import WORKING_RATES

EXAMPLES, STEPS = 6000, 8000  # for each network


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sensor", choices=WORKING_RATES)
    parser.add_argument("output")
    parser.add_argument("--share", type=float, default=1, help="of the full work, for a trial")
    parser.add_argument("--without", nargs="*", default=(), help="subjects to tune on, such as 106")
    options = parser.parse_args()
    sensor, rng = options.sensor, np.random.default_rng(0)
    tuning = {(group, name) for group in signals.FITTED_SETS for name in options.without}
    corpus = Corpus(labelled.DATA, sensor, signals.held_out(labelled.DATA) | tuning)
    count, steps = int(options.share * EXAMPLES), int(options.share * STEPS)

    examples = [peak_examples(corpus.example(rng), sensor) for _ in range(count)]
    for_peaks = network.fitted(examples, PEAK_REACHES, steps, rng)
    examples = [beat_examples(corpus.example(rng), sensor, for_peaks) for _ in range(count)]
    for_beats = network.fitted(examples, BEAT_REACHES, steps, rng)
    np.save(options.output, np.r_[for_peaks, for_beats])


main()
