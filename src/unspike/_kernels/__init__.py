"""Cython kernels. They loop without the GIL and trust their callers to validate."""
