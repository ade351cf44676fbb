"""GeoParquet as geopandas writes it, and as pyarrow can be made to."""

import decimal
import json
import math
import struct

import pytest
import shapely

import wam_geom as wg

arrow = pytest.importorskip("pyarrow")
parquet = pytest.importorskip("pyarrow.parquet")
pyproj = pytest.importorskip("pyproj")

FRAME = shapely.box(0, 0, 10, 10) - shapely.box(2, 2, 6, 6)
PAIR = shapely.box(20, 0, 21, 1) | shapely.box(30, 0, 32, 1)


def saved(folder, columns, described=None):
    table = arrow.table(columns)
    if described:
        geo = {"version": "1.1.0", "primary_column": "shape", "columns": described}
        table = table.replace_schema_metadata({"geo": json.dumps(geo)})
    parquet.write_table(table, folder / "a.parquet", row_group_size=1)
    return folder / "a.parquet"


@pytest.mark.parametrize("encoding", ["WKB", "geoarrow"])
@pytest.mark.parametrize("last", [PAIR, shapely.box(20, 0, 23, 1)], ids=["multipolygon", "polygon"])
def test_what_geopandas_writes(tmp_path, encoding, last):
    geopandas = pytest.importorskip("geopandas")
    data = {"name": ["a", None, "c"], "rain": [1.5, 2, None]}
    frame = geopandas.GeoDataFrame(data, geometry=shapely.force_3d([FRAME, None, last]), crs=25832)
    frame.to_parquet(path := tmp_path / "a.parquet", geometry_encoding=encoding, write_covering_bbox=True)
    with pytest.warns(wg.WamGeomWarning, match="1 empty feature"):
        region = wg.read(path)
    assert region.to_shapely().equals(FRAME | last)
    assert (region.crs, region.units) == ("EPSG:25832", "metre")
    assert wg.read(path, where="name = 'c'").area == 3
    assert wg.read_cells(path, where="rain < 2").data["rain"].tolist() == [1.5]


@pytest.mark.parametrize(
    ("stated", "crs"),
    [
        ({}, "EPSG:4326"),
        ({"crs": None}, None),
        ({"crs": pyproj.CRS("OGC:CRS84").to_json_dict()}, "EPSG:4326"),
    ],
)
def test_the_primary_column_and_its_crs(tmp_path, stated, crs):
    columns = {"geometry": [PAIR.wkb], "shape": [FRAME.wkb], "tax": [decimal.Decimal("1.25")]}
    columns["seen"] = arrow.array([1_000_000_001], arrow.timestamp("ns"))
    path = saved(tmp_path, columns, {"geometry": {"encoding": "WKB"}, "shape": {"encoding": "WKB", **stated}})
    region = wg.read(path, where="tax = 1.25 AND seen LIKE '1970-%'")
    assert (region.area, region.crs) == (84, crs)


def test_interleaved_points_and_spherical_edges(tmp_path):
    kind = arrow.list_(arrow.list_(arrow.list_(arrow.float64(), 2)))
    rings = arrow.array([shapely.geometry.mapping(FRAME)["coordinates"]], kind)
    path = saved(tmp_path, {"shape": rings}, {"shape": {"encoding": "polygon", "edges": "spherical"}})
    with pytest.warns(wg.WamGeomWarning, match="follow the globe"):
        assert wg.read(path).to_shapely().equals(FRAME)


def test_arcs_in_a_column_without_metadata(tmp_path):
    disk = struct.pack("<BIIBII6d", 1, 10, 1, 1, 8, 3, 1, 0, -1, 0, 1, 0)
    region = wg.read(saved(tmp_path, {"geom": [disk]}))
    assert (region.area, region.crs) == (pytest.approx(math.pi, rel=1e-12), None)


@pytest.mark.skipif(
    int(arrow.__version__.split(".")[0]) < 21, reason="Parquet's own type came with pyarrow 21"
)
@pytest.mark.parametrize(("stated", "crs"), [("OGC:CRS84", "EPSG:4326"), ("srid:5070", "EPSG:5070")])
def test_parquet_s_own_type(tmp_path, stated, crs):
    class Wkb(arrow.ExtensionType):
        def __arrow_ext_serialize__(self):
            return json.dumps({"crs": stated}).encode()

        @classmethod
        def __arrow_ext_deserialize__(cls, storage, _):
            return cls(storage, "geoarrow.wkb")

    column = Wkb(arrow.binary(), "geoarrow.wkb").wrap_array(arrow.array([FRAME.wkb]))
    parquet.write_table(arrow.table({"outline": column}), path := tmp_path / "a.parquet", store_schema=False)
    assert (wg.read(path).area, wg.read(path).crs) == (84, crs)


def test_refusals(tmp_path, monkeypatch):
    with pytest.raises(wg.WamGeomError, match="no geometry, only the columns 'x', 'y'"):
        wg.read(saved(tmp_path, {"x": [1.0], "y": [2.0]}))
    path = saved(tmp_path, {"geom": [FRAME.wkb] * 9})
    monkeypatch.setattr("wam_geom.io.read.files.MAX_EXPANDED_BYTES", 1000)
    with pytest.raises(wg.WamGeomError, match="expands beyond"):
        wg.read(path)
    path.write_bytes(path.read_bytes()[:-1])
    with pytest.raises(wg.WamGeomError, match="cut short"):
        wg.read(path)
