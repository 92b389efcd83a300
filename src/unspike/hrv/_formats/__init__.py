"""A file to a `Recording`: one module a format, listed in `registry`."""
