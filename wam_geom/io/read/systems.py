"""Checks on the coordinate reference system that a file states."""

from __future__ import annotations

import numpy as np
import shapely

from wam_geom.io.read.options import list_names
from wam_geom.support.arrays import Array
from wam_geom.support.errors import WamGeomError
from wam_geom.support.tolerances import ROUNDED_DEGREES


def one_system(systems: set[tuple[str | None, str | None]]) -> tuple[str | None, str | None]:
    """The CRS and unit that all features of a layer must share."""
    if len(systems) > 1:
        found = list_names(sorted(str(crs) for crs, _ in systems))
        raise WamGeomError(f"The features have different coordinate systems, {found}. Transform them to one.")
    return systems.pop() if systems else (None, None)


def could_be_lon_lat(geometries: Array) -> bool:
    """Whether all coordinates are in range for degrees, with longitudes from -180 or from 0."""
    return not (np.abs(shapely.bounds(geometries)) > np.array([360, 90, 360, 90]) + ROUNDED_DEGREES).any()
