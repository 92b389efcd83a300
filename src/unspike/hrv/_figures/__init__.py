"""A `Correction` to `Metrics`: one module a family of figures."""
