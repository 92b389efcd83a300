"""Lists the public names, and adds any new ones to their record."""

import argparse
import dataclasses
import inspect
import re
from pathlib import Path

import unspike
from unspike.cli import _parser

ROOT = Path(__file__).parents[1]
RECORD = ROOT / "tests/package/public_surface.txt"


def modules():
    members = [getattr(unspike, name) for name in unspike.__all__]
    # Not in __all__, so that a star import needs no scikit-learn.
    return [unspike, *filter(inspect.ismodule, members), unspike.sklearn]


def objects(module):
    for name in module.__all__:
        member = getattr(module, name)
        if not inspect.ismodule(member):
            yield f"{module.__name__}.{name}", member
            parents = member.__mro__ if inspect.isclass(member) else ()
            own = [vars(c) for c in reversed(parents) if c.__module__.startswith("unspike")]
            for attribute, value in {k: v for names in own for k, v in names.items()}.items():
                if attribute[0] != "_" and (
                    inspect.isfunction(value) or isinstance(value, property)
                ):
                    yield f"{module.__name__}.{name}.{attribute}", value


def parameters(member):
    if (
        isinstance(member, property)
        or dataclasses.is_dataclass(member)
        or member in (unspike.ArgumentError, unspike.ReadError)
    ):
        return None
    return [p for p in inspect.signature(member).parameters.values() if p.name != "self"]


def surface():
    """One line for each name, argument, position, field, flag and choice that users rely on."""
    for module in modules():
        for name, member in objects(module):
            yield name
            for position, p in enumerate(parameters(member) or ()):
                yield f"{name}({p.name}{'' if p.default is p.empty else '='})"
                if p.kind is p.POSITIONAL_OR_KEYWORD:
                    yield f"{name}({p.name} at {position})"
            if dataclasses.is_dataclass(member):
                fields = (field.name for field in dataclasses.fields(member))
                yield from (f"{name}.{field}" for field in fields if field[0] != "_")
            elif inspect.isclass(member):
                section = (
                    inspect.getdoc(member).partition("Attributes\n----------\n")[2].split("\n\n")[0]
                )
                for line in re.findall(r"(?m)^\w.*", section):
                    yield from (f"{name}.{attribute}" for attribute in line.split(", "))
    (commands,) = (a for a in _parser()._actions if isinstance(a, argparse._SubParsersAction))
    for command, parser in commands.choices.items():
        for action in parser._actions:
            for flag in action.option_strings:
                yield f"unspike {command} {flag}"
                yield from (f"unspike {command} {flag} {choice}" for choice in action.choices or ())


if __name__ == "__main__":
    recorded = RECORD.read_text().splitlines() if RECORD.exists() else []
    RECORD.write_text("\n".join(sorted({*recorded, *surface()})) + "\n")
