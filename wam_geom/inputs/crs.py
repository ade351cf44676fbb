"""Name a coordinate reference system and its unit, with or without pyproj."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from wam_geom.inputs.offline_proj import offline_proj
from wam_geom.support.errors import WamGeomError, warn

LON_LAT = "EPSG:4326"

_UNIT_OF_CODE = {LON_LAT: "degree", "EPSG:4269": "degree", "EPSG:4258": "degree", "EPSG:3857": "metre"}
_UTM_CODE = re.compile(r"EPSG:32[67]([0-5]\d|60)")
_EPSG_NAME = re.compile(r"(?:urn:[\w:-]*:|https?://[\w./]*/)?EPSG(?:[:/]+[\d.]*)?[:/]+(\d+)", re.IGNORECASE)
_MIN_CONFIDENCE = 90
"""PROJ's grade, in percent, for an equivalent system whose name differs a little; less may mislabel."""


def describe_crs(crs: Any) -> tuple[str | None, str | None]:
    """Return a CRS as ``"EPSG:code"`` where it has a code, else as WKT, and the unit of its axes."""
    if crs is None or crs == "":
        return None, None
    if isinstance(crs, str):
        crs = crs.strip()
        if crs.upper().endswith("CRS84"):
            crs = LON_LAT
        elif code := _EPSG_NAME.fullmatch(crs):
            crs = f"EPSG:{code[1]}"
        if crs in _UNIT_OF_CODE:
            return crs, _UNIT_OF_CODE[crs]
        if _UTM_CODE.fullmatch(crs):
            return crs, "metre"
    try:
        import pyproj
    except ImportError:
        return str(crs), None
    with offline_proj():
        try:
            system = pyproj.CRS.from_user_input(crs)
        except pyproj.exceptions.CRSError:
            return str(crs), None
        authority = system.to_authority(min_confidence=_MIN_CONFIDENCE)
        name = ":".join(authority) if authority else system.to_wkt()
        unit = system.axis_info[0].unit_name if system.axis_info else None
    if unit is not None and unit.lower() in ("degree", "meter", "metre", "unknown"):
        unit = {"meter": "metre", "unknown": None}.get(unit.lower(), unit.lower())
    return LON_LAT if name == "OGC:CRS84" else name, unit


def common_system(domains: Sequence[Any]) -> tuple[str | None, str | None]:
    """The CRS and the unit of domains or cells that are to be combined."""
    systems, units = ({getattr(domain, name) for domain in domains} - {None} for name in ("crs", "units"))
    if len(systems) > 1:
        raise WamGeomError(
            f"the domains have different coordinate systems ({', '.join(sorted(systems))}); "
            "read them with the same to_crs"
        )
    if len(units) > 1:
        warn(
            f"the domains are in different units ({', '.join(sorted(units))}), and were combined without "
            "rescaling; bring them to one unit with affine"
        )
    return systems.pop() if systems else None, units.pop() if len(units) == 1 else None
