"""Trains the networks that ship with the package: make fit, and make fit-detector."""
