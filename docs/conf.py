"""Sphinx's settings. ``sphinx-build -W docs build/site`` makes the site."""

import logging
import sys
from pathlib import Path

import wam_geom

sys.path.insert(0, str(Path(__file__).parent))  # for gallery_hooks
# Otherwise the theme's colour package sets the level to INFO, and the examples' libraries fill the log.
logging.basicConfig(level=logging.WARNING)

project = "wam_geom"
release = version = wam_geom.__version__
project_copyright = "the wam_geom developers"

extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx_copybutton",
    "sphinx_gallery.gen_gallery",
    "sphinxarg.ext",
]
myst_heading_anchors = 3

templates_path = ["_templates"]
default_role = "py:obj"  # A public name in a docstring becomes a link.
smartquotes = False  # They would turn "fekete" and --flags into something that cannot be typed.
autodoc_typehints = "none"  # The docstrings give types with their shapes.
autosummary_filename_map = {"wam_geom.WAM": "wam_geom.WAM_class"}  # Not every file system tells it from wam.
numpydoc_show_class_members = False

# The hooks are given by name, since Sphinx cannot cache settings that hold functions.
sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    "filename_pattern": r"(?<!with_mfem)\.py$",  # The scripts to run. PyMFEM is too large to ask for.
    "within_subsection_order": "gallery_hooks.position",
    "reset_argv": "gallery_hooks.prepare_script",
    "image_scrapers": ["gallery_hooks.collect_pictures"],
    "thumbnail_size": (720, 420),  # Twice the size shown, for sharp screens.
    "remove_config_comments": True,
    "notebook_extensions": set(),  # A notebook has no __file__ to find the data by.
    "download_all_examples": False,
    "write_computation_times": False,
    "min_reported_time": float("inf"),
    "show_signature": False,
}

html_theme = "furo"
html_title = f"wam_geom {release}"
html_show_sourcelink = False
html_static_path = ["_static"]
html_css_files = ["gallery.css"]
