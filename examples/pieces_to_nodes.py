"""
Interpolation nodes on a GIS polygon
====================================

This script reads a lake with three islands, and chooses 28 nodes whose values fix a polynomial of degree 6.
That takes one call, and the picture shows the steps inside it.
The lake is cut into triangles, each triangle gets a grid of candidate points (together, a weakly admissible
mesh), and the nodes are picked from those.
Notice that many nodes lie on the shore (in red), which keeps the polynomial from swinging between them.
"""

import sys
from pathlib import Path

from matplotlib.figure import Figure

import wam_geom as wg

DATA = Path(__file__).parent / "data"
DEGREE = 6


def main(output_folder="output"):
    folder = Path(output_folder)
    folder.mkdir(parents=True, exist_ok=True)

    lake = wg.read(DATA / "lake.geojson")
    pieces = lake.pieces()
    mesh = wg.wam(lake, DEGREE)
    nodes = wg.interpolation_nodes(lake, DEGREE)

    figure = Figure(figsize=(8, 4.4), layout="constrained")
    axes = figure.subplot_mosaic("ACC;BCC")
    wg.plot(pieces, axes["A"], title=f"Step 1: {len(pieces)} triangles")
    wg.plot(mesh, axes["B"], title=f"Step 2: {len(mesh)} candidates")
    wg.plot(nodes, axes["C"], title=f"Step 3: {len(nodes)} nodes of degree {DEGREE}", s=60)
    for ax in axes.values():
        ax.set_axis_off()
    figure.savefig(folder / "pieces_to_nodes.png", dpi=130)
    return {"pieces": len(pieces), "wam_points": len(mesh), "nodes": len(nodes)}


if __name__ == "__main__":
    for name, count in main(*sys.argv[1:]).items():
        print(f"{name}: {count}")
