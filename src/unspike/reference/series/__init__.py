"""Twins of the kernels in `_kernels/series`."""
