"""Results whose costly fields are worked out when they are first read."""

import dataclasses
from collections.abc import Callable
from typing import Any, TypeVar

Kind = TypeVar("Kind")


class _Stored:
    """Gives its subclasses a way past their own `__dict__`, to the real one."""

    __slots__ = ("__dict__", "__weakref__", "_pending", "_remarks")
    _pending: dict[str, Callable[[], Any]]
    _remarks: dict[str, Any]


_stored = vars(_Stored)["__dict__"].__get__
_set_stored, _set_pending, _set_remarks = (
    vars(_Stored)[name].__set__ for name in ("__dict__", "_pending", "_remarks")
)


class Deferring(_Stored):
    """A frozen dataclass that `deferred` can make. Pickles, copies and `vars` get every field."""

    @property
    def __dict__(self) -> dict[str, Any]:  # type: ignore[override]
        for name in list(getattr(self, "_pending", ())):
            getattr(self, name)
        return _stored(self)

    @property
    def _about(self) -> dict[str, Any]:
        """What only printing and plotting need, such as the method's name. It is no field."""
        try:
            return self._remarks
        except AttributeError:
            _set_remarks(self, {})
            return self._remarks

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_about": self._about}

    def __setstate__(self, state: dict[str, Any]) -> None:
        _stored(self).update(state)
        self._about.update(_stored(self).pop("_about", {}))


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


def is_ready(result: Deferring, name: str) -> bool:
    """Whether reading that field would compute nothing."""
    return name not in getattr(result, "_pending", ())


def redefine(result: Deferring, **fields: Any) -> None:
    """Only for a result that the caller has not yet seen."""
    _stored(result).update(fields)


def deferred(kind: type[Kind], ready: dict[str, Any], **pending: Callable[[], Any]) -> Kind:
    """It keeps `ready`. The `pending` functions must read nothing that the caller could change."""
    result = object.__new__(kind)
    _set_stored(result, ready)
    _set_pending(result, pending)
    _set_remarks(result, {})
    return result
