"""Trains the beat network: python -m beat_model, with tools/ and benchmarks/ on the path."""
