"""A `Recording` to a `Correction`."""
