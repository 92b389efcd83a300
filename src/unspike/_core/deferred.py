"""Results whose costly fields are worked out when they are first read."""

import dataclasses
from collections.abc import Callable
from typing import Any, TypeVar

Kind = TypeVar("Kind")


class _Stored:
    """Gives its subclasses a way past their own `__dict__`, to the real one."""

    __slots__ = ("__dict__", "__weakref__", "_pending")
    _pending: dict[str, Callable[[], Any]]


_stored = vars(_Stored)["__dict__"].__get__


class Deferring(_Stored):
    """A frozen dataclass that `deferred` can make. Pickles, copies and `vars` get every field."""

    @property
    def __dict__(self) -> dict[str, Any]:  # type: ignore[override]
        for name in list(getattr(self, "_pending", ())):
            getattr(self, name)
        return _stored(self)

    def __getstate__(self) -> dict[str, Any]:
        return dict(vars(self))


class _Field:
    """Python asks it only for a field that the instance does not hold."""

    def __init__(self, field: dataclasses.Field[Any]) -> None:
        self.name = field.name
        self.default = field.default

    def __get__(self, result: Any, owner: type) -> Any:
        if work := getattr(result, "_pending", {}).get(self.name):
            _stored(result).setdefault(self.name, work())
            result._pending.pop(self.name, None)  # which frees the input that it kept
        value = self.default if result is None else _stored(result).get(self.name, self.default)
        if value is dataclasses.MISSING:
            raise AttributeError(self.name)
        return value


def deferrable(kind: type[Kind]) -> type[Kind]:
    """The decorator for such a dataclass."""
    for field in dataclasses.fields(kind):  # type: ignore[arg-type]
        setattr(kind, field.name, _Field(field))
    return kind


def deferred(kind: type[Kind], ready: dict[str, Any], **pending: Callable[[], Any]) -> Kind:
    """The `pending` functions must read nothing that the caller could change."""
    result = object.__new__(kind)
    _stored(result).update(ready)
    object.__setattr__(result, "_pending", pending)
    return result
