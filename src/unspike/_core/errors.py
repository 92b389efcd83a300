"""The library's own errors."""

import importlib
from types import ModuleType


class ReadError(ValueError):
    """A file cannot be read. The message names the cause and, where there is one, the line."""

    __module__ = "unspike"


class ArgumentError(ValueError):
    """An argument has a value that cannot be used. A wrong type is a `TypeError`.

    Attributes
    ----------
    argument
        Its name.
    """

    __module__ = "unspike"

    # A `remedy` that names other arguments has a `shell_remedy`, which names their flags.
    def __init__(self, argument: str, fault: str, remedy: str = "", shell_remedy: str = "") -> None:
        super().__init__(argument, fault, remedy, shell_remedy)
        self.argument = argument

    def __str__(self) -> str:
        return self._worded(self.argument, self.args[2])

    def _for_the_shell(self, name: str) -> str:
        return self._worded(name, self.args[3] or self.args[2])

    def _worded(self, name: str, remedy: str) -> str:
        return f"{name} {self.args[1]}" + (f"; {remedy}" if remedy else "")


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"this needs {module.split('.')[0]}, from unspike's '{extra}' extra: "
            f'run pip install ".[{extra}]" in the unspike source folder'
        ) from error


def describe(error: BaseException) -> str:
    """One line for a person."""
    if isinstance(error, OSError) and error.strerror:
        text = f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    elif isinstance(error, MemoryError):
        text = "there is not enough memory for this input"
    elif isinstance(error, ValueError | ImportError | OSError):
        text = str(error)
    else:
        text = f"{type(error).__name__}: {error}"
    return "".join(c if c.isprintable() else " " for c in text)
