"""Files that GDAL writes give what GDAL reads from them; damaged ones give a clear error."""

import contextlib
import math
import sqlite3
import struct
import warnings

import numpy as np
import pytest
import shapely
from numpy.testing import assert_array_equal
from shapely import box

from wam_geom import WamGeomError, read
from wam_geom.io.read.gis.layers import read_gis
from wam_geom.io.read.options import ReadOptions

pyogrio = pytest.importorskip("pyogrio")

RING = box(0, 0, 9, 9).difference(box(1, 1, 8, 8))
GEOMETRIES = {
    "areas": [RING, shapely.MultiPolygon([RING, box(2, 2, 3, 3), box(20, 0, 21, 1)])] * 10,
    "points": shapely.points(np.arange(40.0).reshape(-1, 2)),
    "multipoints": [shapely.MultiPoint([(1, 2), (3, 4)])],
    "lines": [RING.boundary, shapely.LineString([(0, 0), (1, 2)])],
}


def write(path, records, columns=None, crs="EPSG:4326", **options):
    columns = columns or {}
    with warnings.catch_warnings(action="ignore"):
        pyogrio.raw.write(
            path,
            np.array(records, dtype=object),
            [*columns.values()],
            [*columns],
            geometry_type="Unknown",
            crs=crs,
            **options,
        )
    return path


@pytest.mark.parametrize("extension", [".shp", ".gpkg", ".fgb"])
@pytest.mark.parametrize("kind", GEOMETRIES)
@pytest.mark.parametrize("in_space", [False, True])
def test_geometry_and_attributes(tmp_path, extension, kind, in_space):
    geometries = shapely.force_3d(GEOMETRIES[kind], 5) if in_space else GEOMETRIES[kind]
    rows = np.arange(len(geometries))
    columns = {
        "größe": np.where(rows % 3, rows / 4, np.nan),
        "big": rows * 10**12,
        "small": rows.astype(np.int16),
        "even": rows % 2 == 0,
        "text": np.array([f"Łódź {row}" if row % 4 else None for row in rows], dtype=object),
    }
    path = write(tmp_path / f"a{extension}", shapely.to_wkb(geometries), columns)
    meta, _, records, values = pyogrio.raw.read(path, force_2d=True)
    features = read_gis(path, ReadOptions())
    assert shapely.equals(features.geometries, shapely.from_wkb(records)).all()
    assert list(features.data) == list(meta["fields"])
    for own, expected in zip(features.data.values(), values, strict=True):
        assert_array_equal(own, expected)


@pytest.mark.parametrize("extension", [".shp", ".gpkg", ".fgb"])
@pytest.mark.parametrize("code", [4326, 4269, 3857, 2263, 27700, 3035, 31467, 3031, 2193, 32760])
def test_coordinate_systems(tmp_path, extension, code):
    assert read(write(tmp_path / f"a{extension}", [RING.wkb], crs=f"EPSG:{code}")).crs == f"EPSG:{code}"


def curve(kind, *points):
    return struct.pack(f"<BII{2 * len(points)}d", 1, kind, len(points), *np.ravel(points))


def group(kind, *members):
    return struct.pack("<BII", 1, kind, len(members)) + b"".join(members)


@pytest.mark.parametrize("extension", [".gpkg", ".fgb"])
def test_curved_surfaces(tmp_path, extension):
    keyhole = group(9, curve(8, (0, 5), (-5, 0), (5, 0)), curve(2, (5, 0), (5, 5), (0, 5)))
    surfaces = group(12, group(10, keyhole, curve(8, (1, 0), (-1, 0), (1, 0))), box(9, 0, 10, 1).wkb)
    domain = read(write(tmp_path / f"a{extension}", [surfaces], crs="EPSG:32633"))
    assert (domain.parts, domain.holes) == (2, 1)
    assert domain.area == pytest.approx(0.75 * 25 * math.pi + 25 - math.pi + 1, rel=1e-14)


@pytest.mark.parametrize(
    ("encoding", "name"), [("cp1251", "Омск"), ("cp932", "表示"), ("iso-8859-2", "Łódź")]
)
def test_code_pages(tmp_path, encoding, name):
    path = write(tmp_path / "a.shp", [RING.wkb], {"name": np.array([name], dtype=object)}, encoding=encoding)
    assert read(path, where=f"name = '{name}'").area == 32


def test_dbf_rows_that_are_deleted_or_have_decimal_commas(tmp_path):
    path = write(tmp_path / "a.shp", [RING.wkb, box(20, 0, 21, 1).wkb], {"load": np.array([2.5, 7.5])})
    table = bytearray(path.with_suffix(".dbf").read_bytes().replace(b"2.5", b"2,5"))
    header_size, row_size = struct.unpack_from("<HH", table, 8)
    table[header_size + row_size] = ord("*")
    path.with_suffix(".dbf").write_bytes(table)
    assert read(path, where="load > 2.25").area == 32


def test_stray_text_in_a_numeric_geopackage_column(tmp_path):
    path = write(
        tmp_path / "a.gpkg", [RING.wkb, box(20, 0, 21, 1).wkb], {"pop": np.array([5, 6])}, SPATIAL_INDEX="NO"
    )
    with contextlib.closing(sqlite3.connect(path)) as database, database:
        database.execute("UPDATE a SET pop = 'n/a' WHERE pop = 6")
    assert read(path, where="pop < 1000").area == 32


@pytest.mark.parametrize("name", ["a.shp", "a.shx", "a.dbf", "a.fgb"])
@pytest.mark.filterwarnings("ignore::wam_geom.WamGeomWarning")
def test_damage_gives_a_region_or_a_clear_error(tmp_path, name):
    source = tmp_path / name.replace("shx", "shp").replace("dbf", "shp")
    write(source, shapely.to_wkb(GEOMETRIES["areas"][:2]), {"k": np.arange(2)})
    content, generator = (tmp_path / name).read_bytes(), np.random.default_rng(0)
    for _ in range(60):
        damaged = bytearray(content)
        damaged[generator.integers(len(content))] = generator.integers(256)
        (tmp_path / name).write_bytes(damaged)
        with contextlib.suppress(WamGeomError):
            assert read(source).area > 0
