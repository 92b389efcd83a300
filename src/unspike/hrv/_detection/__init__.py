"""Finds the heartbeats in an ECG or a pulse wave."""
