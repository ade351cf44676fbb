"""Shapefile, GeoPackage, FlatGeobuf and KML, also inside zip archives, through pyogrio."""

from wam_geom.io.gis.layers import read_gis

__all__ = ["read_gis"]
