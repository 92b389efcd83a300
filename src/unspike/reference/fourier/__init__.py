"""Twins of the kernels in `_kernels/fourier`."""
