"""Trains the detector's networks: make fit-detector."""
