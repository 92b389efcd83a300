"""HTML in which all text is escaped, unless it is itself made of elements."""

from collections.abc import Iterable
from string import Template
from typing import TypeAlias

Content: TypeAlias = "str | Iterable[Content]"

_ESCAPES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&#34;", "'": "&#39;"})
_EMPTY = ("br", "input")


class Markup(str):
    pass


def markup(content: Content) -> Markup:
    if isinstance(content, Markup):
        return content
    if isinstance(content, str):
        return Markup(content.translate(_ESCAPES))
    return Markup("".join(map(markup, content)))


def tag(name: str, *content: Content, **attributes: str) -> Markup:
    """`name` may have classes, as in "td.number". An underscore in an attribute is a hyphen."""
    name, *classes = name.split(".")
    attributes |= {"class": " ".join(classes)} if classes else {}
    listed = "".join(f' {k.replace("_", "-")}="{markup(v)}"' for k, v in attributes.items())
    if name in _EMPTY:
        return Markup(f"<{name}{listed}>")
    return Markup(f"<{name}{listed}>{markup(content)}</{name}>")


def filled(template: str, **slots: Content) -> str:
    return Template(template).substitute({name: markup(slot) for name, slot in slots.items()})
