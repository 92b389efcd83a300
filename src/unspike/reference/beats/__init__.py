"""Reference implementations of the kernels in `_kernels/beats`."""
