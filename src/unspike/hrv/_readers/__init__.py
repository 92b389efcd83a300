"""Reads a file into a `Recording`."""
