"""Let sphinx-gallery run the examples, which are plain scripts that save their pictures in a folder."""

import shutil
import tempfile
from pathlib import Path
from typing import Any

from sphinx_gallery.scrapers import figure_rst

SIMPLEST_FIRST = [
    "pieces_to_nodes.py",
    "section_properties_from_dxf.py",
    "cad_part_to_paraview.py",
    "gis_outline_to_fitted_field.py",
    "regional_means_to_geopackage.py",
    "curved_mesh_for_a_solver.py",
    "cut_cells_on_a_grid.py",
    "scikit_fem_assembly.py",
    "poisson_with_mfem.py",
    "poisson_by_collocation.py",
    "poisson_by_spectral_elements.py",
    "dg_on_voronoi_cells.py",
    "paper_tables.py",
]
MORE_ARGUMENTS = {"paper_tables.py": ["5", "10"]}  # All its degrees would take three minutes.


def position(script: str) -> int:
    name = Path(script).name
    if name not in SIMPLEST_FIRST:
        raise ValueError(f"give {name} a place in SIMPLEST_FIRST, in docs/gallery_hooks.py")
    return SIMPLEST_FIRST.index(name)


def prepare_script(gallery_conf: dict[str, Any], script_vars: dict[str, Any]) -> list[str]:
    """Give a script the ``__file__`` by which it finds its data, and return its arguments."""
    script = script_vars["src_file"]
    script_vars["example_globals"]["__file__"] = script
    # Scripts run in the examples' folder, which their default output would litter.
    script_vars["output_folder"] = tempfile.TemporaryDirectory()
    return [script_vars["output_folder"].name, *MORE_ARGUMENTS.get(Path(script).name, [])]


def collect_pictures(block: Any, script_vars: dict[str, Any], gallery_conf: dict[str, Any]) -> str:
    """Copy the pictures that a script saved into the gallery, and return the text that shows them."""
    with script_vars["output_folder"] as folder:
        pictures = sorted(Path(folder).glob("*.png"))
        copies = [shutil.copyfile(picture, next(script_vars["image_path_iterator"])) for picture in pictures]
    return figure_rst(copies, gallery_conf["src_dir"])
