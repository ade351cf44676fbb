"""
Means over regions of the Earth
===============================

This script averages a temperature over each region of a GeoDataFrame, and writes the means to a GeoPackage
beside the regions' names. The regions are given in longitude and latitude, where a square degree shrinks
towards the poles. Notice ``geodesic=True``, which weights each point by its true area on the Earth.
"""

import sys
from pathlib import Path

import geopandas
import numpy as np
import shapely
from matplotlib.figure import Figure

import wam_geom as wg

ZONES = {
    "Arctic": (66.56, 90),
    "Northern temperate": (23.44, 66.56),
    "Tropics": (-23.44, 23.44),
    "Southern temperate": (-66.56, -23.44),
    "Antarctic": (-90, -66.56),
}


def temperature(longitude, latitude):
    """An invented climate, in degrees Celsius."""
    return 27 - 45 * np.sin(np.radians(latitude)) ** 2


def main(output_folder="output"):
    # Your own layer would come from geopandas.read_file.
    zones = geopandas.GeoDataFrame(
        {"name": list(ZONES)},
        geometry=[shapely.box(-180, south, 180, north) for south, north in ZONES.values()],
        crs="EPSG:4326",
    )
    rule = wg.cell_cubature(zones, 12, geodesic=True)
    results = {"temperature": rule.mean(temperature), "area_km2": rule.integrate(lambda x, y: 1e-6)}

    path = Path(output_folder) / "zone_means.gpkg"
    path.parent.mkdir(parents=True, exist_ok=True)
    wg.write(path, zones, cell_data=results)

    return geopandas.read_file(path)


def draw(zones, output_folder="output"):
    """The means on a map that keeps areas."""
    ax = Figure(figsize=(7, 3.8), layout="constrained").add_subplot(projection="mollweide")
    for zone in zones.itertuples():
        south, north = np.radians(zone.geometry.bounds[1::2])
        grid = np.linspace(-np.pi, np.pi, 60), np.linspace(south, north, 30)
        ax.pcolormesh(*grid, np.full((29, 59), zone.temperature), cmap="coolwarm", vmin=-35, vmax=35)
        ax.text(0, (south + north) / 2, f"{zone.name}: {zone.temperature:.1f} °C", ha="center", va="center")
    ax.set(xticks=[], title="Mean temperature")
    ax.figure.savefig(Path(output_folder) / "zone_means.png", dpi=120)


if __name__ == "__main__":
    written = main(*sys.argv[1:])
    print(written[["name", "temperature", "area_km2"]])
    draw(written, *sys.argv[1:])
