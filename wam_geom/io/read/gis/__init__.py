"""Shapefile, GeoPackage, FlatGeobuf, GeoParquet, KML, GML, TopoJSON and Esri JSON, also in zip archives.

They are parsed here and not by GDAL, which trusts the winding of rings, drops rings of KML, writes a file
beside GML, and can be configured and listened to only through settings that the whole process shares.
pyogrio also replaces arcs by chords without a word, and its wheels have no driver for Parquet.
"""
