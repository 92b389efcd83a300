"""Makes public functions pickle under their public names, so that their files can move."""

from collections.abc import Mapping
from types import FunctionType
from typing import Any


def publish(namespace: Mapping[str, Any]) -> None:
    """Call this with a public package's `globals()`, once it holds the functions."""
    for name in namespace["__all__"]:
        member = namespace.get(name)
        if isinstance(member, FunctionType) and "._" in member.__module__:
            member.__module__ = namespace["__name__"]
