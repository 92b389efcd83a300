"""Settings for the manual. `make docs` builds it into build/docs."""

import dataclasses

from sphinx_gallery.sorting import ExplicitOrder

import unspike

project = "unspike"
copyright = "2026, the unspike developers"
release = unspike.__version__

extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autosummary",
    "sphinx_gallery.gen_gallery",
]
templates_path = ["_templates"]
myst_heading_anchors = 3
# `clean` in a docstring links to that function, and `threshold` is shown as code.
default_role = "py:obj"
highlight_language = "text"
smartquotes = False  # or --flag would get a dash

autodoc_typehints = "none"
autodoc_member_order = "bysource"
numpydoc_show_class_members = False
# These differ from a function's page only in case, which some file systems ignore.
autosummary_filename_map = {
    name: f"{name}-class"
    for name in (
        "unspike.Forecast",
        "unspike.hrv.Cohort",
        "unspike.hrv.Metrics",
        "unspike.study.Tachogram",
    )
}
toc_object_entries_show_parents = "hide"

sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    "within_subsection_order": ExplicitOrder(
        [
            "plot_hrv_spectrum.py",
            "plot_rest_and_standing.py",
            "plot_hrv_windows.py",
            "plot_ecg.py",
            "plot_outliers.py",
            "*",
            "plot_kazakos.py",
        ]
    ),
    "download_all_examples": False,
    "abort_on_example_error": True,
    "run_stale_examples": True,
    "write_computation_times": False,
    "min_reported_time": 60,
}

html_theme = "pydata_sphinx_theme"
html_title = "unspike"
html_static_path = ["_static"]
html_css_files = ["unspike.css"]
html_show_sourcelink = False
html_sidebars = {"index": []}


def hide_fields_of_results(app, what, name, member, options, signature, returns):
    """Users read results and never build them, so the Attributes section says enough."""
    return ("", None) if dataclasses.is_dataclass(member) else None


def setup(app):
    app.connect("autodoc-process-signature", hide_fields_of_results, priority=0)
