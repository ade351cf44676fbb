"""
The volume of a lake from soundings
===================================

This script fits a polynomial of degree 10 to noisy depth soundings in a lake, and integrates it to find the
volume of water. The soundings are invented, with errors of about 0.2 m, so the true volume is known.
Notice that the errors average out: the volume is far more accurate than any one sounding.
"""

import sys
from pathlib import Path

import numpy as np

import wam_geom as wg

DATA = Path(__file__).parent / "data"
NOISE = 0.2  # metres


def true_depth(x, y):
    """An invented lake bed with two basins; metres, at UTM coordinates."""
    east, north = (x - 512_000) / 1000, (y - 6_640_000) / 1000
    western = 18 * np.exp(-((east - 0.9) ** 2 + (north - 1.1) ** 2))
    eastern = 26 * np.exp(-((east - 3.0) ** 2 + (north - 1.7) ** 2))
    return 2 + western + eastern


def survey(lake):
    """Soundings at random places in the lake and along its shores."""
    random = np.random.default_rng(0)
    scattered = random.uniform(lake.bounds[:2], lake.bounds[2:], (1500, 2))
    points = np.concatenate([scattered[lake.contains(*scattered.T)], wg.boundary_rule(lake, 1).points])
    return points, true_depth(*points.T) + random.normal(0, NOISE, len(points))


def main(output_folder="output"):
    folder = Path(output_folder)
    folder.mkdir(parents=True, exist_ok=True)

    lake = wg.read(DATA / "lake.geojson")
    points, soundings = survey(lake)
    depth = wg.least_squares(lake, 10, soundings, points=points)

    # The same fit from the shell: wam-geom fit lake.geojson -n 10 --samples soundings.csv -o lake_depth.vtu
    table = np.column_stack([points, soundings])
    np.savetxt(folder / "soundings.csv", table, delimiter=",", header="x,y,depth", comments="")
    wg.write(folder / "lake_depth.vtu", depth, name="depth")

    ax = wg.plot(depth, cmap="YlGnBu", label="depth (m)", title="The fitted depth", figsize=(7, 4.4))
    ax.plot(*points.T, "k.", markersize=1.5)
    ax.figure.savefig(folder / "lake_depth.png", dpi=120, bbox_inches="tight")

    return {
        "soundings": len(points),
        "residual": depth.residual,
        "volume": float(depth.integral()),
        "true_volume": float(wg.cubature(lake, 24, method="gauss").integrate(true_depth)),
    }


if __name__ == "__main__":
    numbers = main(*sys.argv[1:])
    print(f"{numbers['soundings']} soundings, all within {numbers['residual']:.2f} m of the fit")
    print(f"volume {numbers['volume']:,.0f} m^3, true volume {numbers['true_volume']:,.0f} m^3")
