"""Imports point one way."""

import ast
import graphlib

import api

SOURCE = api.ROOT / "src/unspike"
TOOLBOX = ("fill", "outliers", "denoise", "detrend", "smooth", "ssa", "predict", "study")
# A module may import from its own layer and from those before it.
LAYERS = [
    ("_kernels", "_public"),
    ("_core", "_compat"),
    ("_clean",),
    ("fourier",),
    ("io",),
    (*TOOLBOX, "_forecast", "sklearn"),
    ("hrv._tachogram", "hrv._recording", "hrv._labels"),
    ("hrv._detection",),
    ("hrv._readers",),
    ("hrv._correction",),
    ("hrv._metrics",),
    ("hrv._output",),
    ("hrv._cohort",),
    ("hrv",),
    ("cli", "__main__"),
    ("reference",),
]
MODULES = {
    ".".join(path.relative_to(SOURCE).with_suffix("").parts).removesuffix(".__init__"): path
    for path in SOURCE.rglob("*.py")
    if path != SOURCE / "__init__.py"
}


def imported_by(module):
    """Every import of the package's own modules, those inside functions too."""
    for node in ast.walk(ast.parse(MODULES[module].read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module.split(".")[0] == "unspike":
            parent = node.module.removeprefix("unspike").lstrip(".")
            for alias in node.names:
                child = f"{parent}.{alias.name}".lstrip(".")
                if child in MODULES or parent:
                    yield child if child in MODULES else parent


def layer(module):
    return next(
        number
        for number, names in enumerate(LAYERS)
        if any(f"{module}.".startswith(f"{name}.") for name in names)
    )


def test_no_module_imports_from_a_later_layer():
    upward = [(a, b) for a in MODULES for b in imported_by(a) if layer(b) > layer(a)]
    assert not upward


def test_there_is_no_circle():
    graph = {module: set(imported_by(module)) for module in MODULES}
    assert set(graphlib.TopologicalSorter(graph).static_order()) >= set(MODULES)
