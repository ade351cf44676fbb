"""
A curved mesh with named boundaries
===================================

This script meshes a plate from a DXF file with curved triangles of degree 4, and writes them to
``plate.msh`` for a solver that reads Gmsh files. The drawing's layers "edge" and "holes" become named
boundaries, on which the solver can set its conditions. Notice how much closer the curved triangles come to
the true area than straight ones of the same size do.
"""

import sys
from pathlib import Path

import wam_geom as wg

DRAWING = Path(__file__).parent / "data" / "plate.dxf"


def main(output_folder="output"):
    folder = Path(output_folder)
    folder.mkdir(parents=True, exist_ok=True)

    plate = wg.read(DRAWING)
    mesh = wg.spectral_mesh(plate, 4, max_area=0.3)
    # The same from the shell: wam-geom mesh plate.dxf -n 4 --max-area 0.3 -o plate.msh
    wg.write(folder / "plate.msh", mesh)

    print(f"{len(mesh)} elements with {len(mesh.points)} nodes")
    for name in mesh.boundary_names:
        print(f"{len(mesh.boundary(name))} nodes on the boundary {name!r}")
    straight = wg.spectral_mesh(plate, 1, max_area=0.3)
    for kind, elements in ("curved", mesh), ("straight", straight):
        area = elements.mass_matrix().sum()
        print(f"{kind} triangles: relative error of the area {abs(area / plate.area - 1):.1e}")
    return mesh


def draw(mesh, output_folder="output"):
    ax = wg.plot(mesh, title="Curved triangles of degree 4", figsize=(7.5, 4))
    ax.figure.savefig(Path(output_folder) / "plate_mesh.png", dpi=120, bbox_inches="tight")


if __name__ == "__main__":
    draw(main(*sys.argv[1:]), *sys.argv[1:])
