"""The beats in an ECG or a pulse wave."""
