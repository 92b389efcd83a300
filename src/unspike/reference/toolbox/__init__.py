"""Reference implementations of the kernels that fill, filter and fit series."""
