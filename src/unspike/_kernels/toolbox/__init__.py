"""Kernels for filling, filtering and fitting many series at once."""
