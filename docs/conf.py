"""Sphinx's settings. ``sphinx-build -W docs build/site`` makes the site."""

import wam_geom

project = "wam_geom"
release = version = wam_geom.__version__
project_copyright = "the wam_geom developers"

extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx_copybutton",
    "sphinxarg.ext",
]
myst_heading_anchors = 3

templates_path = ["_templates"]
default_role = "literal"
autodoc_typehints = "none"  # The docstrings give types with their shapes.
autosummary_filename_map = {"wam_geom.WAM": "wam_geom.WAM_class"}  # Not every file system tells it from wam.
numpydoc_show_class_members = False

html_theme = "furo"
html_title = f"wam_geom {release}"
html_show_sourcelink = False
