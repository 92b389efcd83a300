"""From the samples of an ECG or a pulse wave to a `Recording`."""
