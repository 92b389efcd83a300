"""Simulated ECGs, and EDF files of them."""

from unspike.study._ecg import EXAMPLE_RATE, beats, ecg, example, noise, waves

__all__ = ["beats", "ecg", "noise", "waves", "write_edf", "write_example"]


def write_edf(path, rate, **channels):
    import edfio

    edfio.Edf([edfio.EdfSignal(y, rate, label=name) for name, y in channels.items()]).write(path)


def write_example(path):
    write_edf(path, EXAMPLE_RATE, ECG=example())
