"""Many recordings to one table."""

from importlib import import_module


def __getattr__(name: str) -> type:
    """Version 0.1 pickled `Cohort` as a member of this module."""
    if name != "Cohort":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return import_module(f"{__name__}.run").Cohort
