"""Draw a lake with islands on its way from pieces to a weakly admissible mesh to interpolation nodes."""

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

    figure = Figure(figsize=(12, 3.3), layout="constrained")
    for ax, result in zip(figure.subplots(1, 3), (pieces, mesh, nodes), strict=True):
        wg.plot(result, ax)
        ax.set_axis_off()
    figure.savefig(folder / "pieces_to_nodes.png", dpi=130)
    return {"pieces": len(pieces), "wam_points": len(mesh), "nodes": len(nodes)}


if __name__ == "__main__":
    print(main(*sys.argv[1:]))
