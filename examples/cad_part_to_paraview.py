"""Take a CAD part to ParaView: nodes on a bracket, and the temperature field that they interpolate."""

import sys
from pathlib import Path

import numpy as np

import wam_geom as wg

DATA = Path(__file__).parent / "data"


def temperature(x, y):
    """Stands in for a solver: degrees Celsius, with a hot spot at the inner corner."""
    return 20 + 60 * np.exp(-((x - 45) ** 2 + (y - 40) ** 2) / 45**2)


def main(output_folder="output"):
    folder = Path(output_folder)
    folder.mkdir(parents=True, exist_ok=True)

    bracket = wg.read(DATA / "bracket.dxf")
    nodes = wg.interpolation_nodes(bracket, 12)
    values = temperature(*nodes.points.T)
    field = nodes.interpolate(values)

    wg.write(folder / "bracket_nodes.vtu", nodes, point_data={"temperature": values})
    wg.write(folder / "bracket_field.vtu", field, name="temperature")

    x, y = wg.wam(bracket, 6).points.T
    return {
        "area": bracket.area,
        "nodes": len(nodes),
        "largest_error": float(np.abs(field(x, y) - temperature(x, y)).max()),
    }


if __name__ == "__main__":
    print(main(*sys.argv[1:]))
