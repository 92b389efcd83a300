"""A `Correction` to `Metrics`. The loops are in `_kernels/metrics`."""
