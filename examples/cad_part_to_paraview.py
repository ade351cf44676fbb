"""
A field on a CAD part, for ParaView
===================================

This script places 91 nodes on a bracket from a DXF file, and interpolates a temperature from its values
there. It writes the nodes to ``bracket_nodes.vtu`` and the field to ``bracket_field.vtu``, which ParaView
opens. Notice how small the error is everywhere on the part, although the temperature was asked for only at
the nodes.
"""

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

    ax = wg.plot(field, cmap="coolwarm", label="temperature (°C)", figsize=(6, 4.4))
    wg.plot(nodes, ax, color="black", title=f"The temperature from {len(nodes)} nodes")
    ax.figure.savefig(folder / "bracket_field.png", dpi=130, bbox_inches="tight")

    x, y = wg.wam(bracket, 6).points.T
    return {
        "area": bracket.area,
        "nodes": len(nodes),
        "largest_error": float(np.abs(field(x, y) - temperature(x, y)).max()),
    }


if __name__ == "__main__":
    numbers = main(*sys.argv[1:])
    print(f"{numbers['nodes']} nodes on an area of {numbers['area']:.1f} mm^2")
    print(f"largest error: {numbers['largest_error']:.4f} degrees")
