"""GeoJSON, WKT and WKB, and the ways in which people save text."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
import shapely
from shapely import box

from wam_geom import WamGeomError, WamGeomWarning, read
from wam_geom.io.read.pipeline import read_features

DATA = Path(__file__).parent / "data"
HOUSE_AREA = 6.5 * 3.25 + 6.5 * 2.25 / 2
SQUARE = shapely.geometry.mapping(box(0, 0, 2, 2))


def saved(folder, name, content):
    path = folder / name
    content = json.dumps(content) if isinstance(content, dict | list) else content
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def feature(geometry, **properties):
    return {"type": "Feature", "properties": properties, "geometry": shapely.geometry.mapping(geometry)}


def collection(*features, **members):
    return {"type": "FeatureCollection", "features": list(features), **members}


@pytest.mark.parametrize("sample", ["house.csv", "house.geojson", "house.wkt"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\n\n"])
def test_encodings_line_ends_and_names(tmp_path, sample, encoding, line_end):
    title = "" if sample.endswith("json") else "Relevé du château, 2024\n"
    text = (title + (DATA / sample).read_text(encoding="utf-8")).replace("\n", line_end)
    path = saved(tmp_path, "côté nord! v2;final" + Path(sample).suffix.upper(), text.encode(encoding))
    assert read(path).area == HOUSE_AREA
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    "content",
    [
        SQUARE,
        {"type": "MultiPolygon", "coordinates": [SQUARE["coordinates"]]},
        {"type": "GeometryCollection", "geometries": [SQUARE]},
        {"type": "Polygon", "coordinates": [[[0, 0, 5], [2, 0], [2, 2, 1, 9], [0, 2], [0, 0]]]},
        feature(box(0, 0, 2, 2).exterior),
        [feature(box(0, 0, 1, 2)), feature(box(1, 0, 2, 2))],
        collection(feature(box(0, 0, 1.5, 2)), feature(box(1, 0, 2, 2))),
        "\n".join(json.dumps(feature(box(k, 0, k + 1, 2))) for k in range(2)),
    ],
)
def test_any_top_level_geojson(tmp_path, content):
    domain = read(saved(tmp_path, "a.json", content))
    assert (domain.area, domain.parts, domain.crs, domain.units) == (4, 1, "EPSG:4326", "degree")


def test_geojson_in_a_japanese_code_page(tmp_path):
    text = json.dumps(feature(box(0, 0, 2, 2), name="表示"), ensure_ascii=False)
    assert read(saved(tmp_path, "a.geojson", text.encode("cp932")), where="name = '表示'").area == 4


def test_points_and_lines_are_skipped_with_a_count(tmp_path):
    others = [
        shapely.MultiPoint([(0, 0), (1, 1)]),
        shapely.LineString([(0, 0), (9, 9)]),
        box(5, 5, 9, 9).exterior,
    ]
    content = collection(
        *map(feature, others), {"type": "Feature", "geometry": None}, feature(box(0, 0, 2, 2), k=5)
    )
    with pytest.warns(WamGeomWarning, match="2 points, 1 open line, 1 closed line, 1 empty feature"):
        features = read_features(saved(tmp_path, "a.geojson", content))
    assert (shapely.area(features.geometries).tolist(), features.data["k"].tolist()) == ([4], [5])


def test_where_selects_by_attributes(tmp_path):
    rows = [("Côte d'Ivoire", 1), ("Mali", 2), (None, 4)]
    content = collection(*(feature(box(10 * n, 0, 11 * n, 1), name=name, rank=n) for name, n in rows))
    path = saved(tmp_path, "a.geojson", content)
    assert read(path, where="name = 'Côte d''Ivoire'").area == 1
    assert read(path, where="RANK >= 2").area == 6
    assert read(path, where="rank = '2' OR name IS NULL").area == 6
    for condition, cause in [
        ("nme = 'Mali'", "'name', 'rank'"),
        ("name = 'Peru'", "'Mali'"),
        ("name ==== 1", "SQL"),
    ]:
        with pytest.raises(WamGeomError, match=cause):
            read(path, where=condition)


def test_geojson_crs(tmp_path):
    far = feature(box(5e5, 4e6, 5e5 + 10, 4e6 + 10))
    assert read(saved(tmp_path, "a.geojson", far)).crs is None
    named = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32633"}}
    domain = read(saved(tmp_path, "b.geojson", collection(far, crs=named)))
    assert (domain.crs, domain.units) == ("EPSG:32633", "metre")
    linked = {"type": "link", "properties": {"href": "crs.wkt"}}
    with pytest.warns(WamGeomWarning, match="not followed"):
        assert read(saved(tmp_path, "c.geojson", collection(far, crs=linked))).crs is None
    with pytest.raises(WamGeomError, match="coordinate reference system"):
        read(tmp_path / "a.geojson", to_crs=4326)


def test_to_crs_gives_the_area_on_the_ellipsoid(tmp_path):
    pyproj = pytest.importorskip("pyproj")
    plot = box(15, 45, 15.01, 45.02)
    path = saved(tmp_path, "a.geojson", feature(plot))
    domain = read(path, to_crs="EPSG:3035")
    assert domain.area == pytest.approx(pyproj.Geod(ellps="WGS84").geometry_area_perimeter(plot)[0], rel=1e-6)
    assert (domain.crs, domain.units) == ("EPSG:3035", "metre")
    with pytest.raises(WamGeomError, match="Cannot reproject"):
        read(path, to_crs="no such system")


def test_antimeridian(tmp_path):
    jump = shapely.Polygon([(177, -20), (-178, -20), (-178, -16), (177, -16)])
    with pytest.warns(WamGeomWarning, match="antimeridian"):
        read(saved(tmp_path, "a.geojson", feature(jump)))
    assert read(saved(tmp_path, "b.geojson", feature(box(-180, -90, 180, -60)))).area == 360 * 30
    pytest.importorskip("pyproj")
    for crs in ("EPSG:3857", "EPSG:4326"):
        with pytest.warns(WamGeomWarning, match="antimeridian"):
            read(tmp_path / "a.geojson", to_crs=crs)
    assert read(tmp_path / "a.geojson", to_crs="EPSG:32760").area == pytest.approx(2.35e11, rel=0.01)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.geojson", {"type": "Polygon", "coordinates": [[[0, 0], [4, 0], [0, 3]]]}),
        ("a.wkt", "POLYGON ((0 0, 4 0, 0 3))"),
        ("a.geojson", {"type": "Polygon", "coordinates": [[[0, 0], [4, 0], [0, 3], [0, 0]], [[1, 1]]]}),
        ("a.wkt", "POLYGON ((0 0, 4 0, 0 3, 0 0), (1 1, 1 1))"),
    ],
)
def test_unclosed_and_short_rings_are_repaired_or_refused(tmp_path, name, content):
    path = saved(tmp_path, name, content)
    with pytest.warns(WamGeomWarning, match="unclosed ring|too few points"):
        assert read(path).area == 6
    with pytest.raises(WamGeomError, match="Invalid geometry"):
        read(path, repair=False)


@pytest.mark.parametrize(
    ("name", "text", "area"),
    [
        ("a.wkt", "polygon z ((0 0 1,\n  4 0 2,\n  0 3 1, 0 0 1))", 6),
        ("a.wkt", "POLYGON((0 0,1 0,1 1,0 1,0 0))\n\nPOLYGON((2 0,3 0,3 1,2 1,2 0))\n", 2),
        ("a.wkt", "# POLYGON((0 0,9 0,0 9,0 0))\nLINESTRING (0 0, 4 0, 0 3, 0 0)", 6),
        ("a.wkt", "MULTILINESTRING ((0 0, 4 0, 4 4, 0 4, 0 0), (1 1, 2 1, 2 2, 1 2, 1 1))", 15),
        ("a.wkt", "MULTILINESTRING ((0 0, 4 0), (0 3, 4 0), (0 3, 0 0))", 6),
        ("a.wkt", "POLYGON ((0 0, 4 0, 0 3, 0 0))\nLINESTRING (5 0, 9 0, 5 3, 5 0)", 12),
        ("a.wkt", "Polygon (survey of May)\nPOLYGON ((0 0, 4 0, 0 3, 0 0))", 6),
        ("a.csv", 'id,WKT\n1,"POLYGON ((0 0, 4 0, 0 3, 0 0))"\n', 6),
        ("a.txt", "POLYGON ((0 0, 4 0, 0 3, 0 0))", 6),
    ],
)
def test_wkt_layouts(tmp_path, name, text, area):
    assert read(saved(tmp_path, name, text)).area == area


def test_srid_in_text_and_binary(tmp_path):
    first, second = (shapely.set_srid(box(k, 0, k + 1, 2), 32633) for k in (0, 5))
    contents = {
        "a.ewkt": f"SRID=32633;{first.wkt}\nSRID=32633;{second.wkt}",
        "b.wkb": shapely.to_wkb(first, include_srid=True)
        + shapely.to_wkb(shapely.force_3d(second), byte_order=0),
        "c.wkb": "\r\n".join(shapely.to_wkb([first, second], hex=True, include_srid=True)),
    }
    for name, content in contents.items():
        domain = read(saved(tmp_path, name, content))
        assert (domain.area, domain.crs) == (4, "EPSG:32633")


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.wkt", "POLYGON ((0 0, 4 0, 0 3, 0 0))\nPOLYGON ((5 5, 6", "cut short.*line 2"),
        ("a.wkt", "POLYGON ((0 0, 4 0, 0 3, 0 0))\nPOLYGON ((", "cut short"),
        ("a.wkt", "POLYGON ((0 0, 4 0, 0 3, 0 0))\nPOLYGN ((5 5, 6 5, 6 6, 5 5))", "Line 2"),
        ("a.wkt", "POLYGON ((0 0, 4,5 0, 0 3, 0 0))", "decimal points"),
        ("a.wkt", "POLYGON ((0 0, nan 0, 0 3, 0 0))", "non-finite"),
        ("a.wkt", "POLYGON EMPTY", "empty"),
        ("a.wkt", "SRID=4326;POLYGON((0 0,1 0,0 1,0 0))\nSRID=3857;POLYGON((0 0,1 0,0 1,0 0))", "SRIDs"),
        ("a.wkt", "GEOMETRYCOLLECTION (" * 5000 + "POINT (0 0)" + ")" * 5000, "limit"),
        ("a.wkb", box(0, 0, 1, 1).wkb[:-5], "cut short"),
        ("a.geojson", json.dumps(SQUARE)[:-9], "not valid JSON"),
        ("a.geojson", "[" * 100_000, "nested"),
        ("a.json", {"name": "settings"}, "not GeoJSON"),
        ("a.json", collection(), "empty"),
        ("a.json", {"type": "Polygon", "coordinates": [[[0, 0], [1, None], [0, 1], [0, 0]]]}, "non-finite"),
        ("a.dwg", b"AC1032\0\0\0", "as DXF"),
        ("a.dxf", b"AC1032\0\0\0", "as DXF"),
        ("a.docx", "text", "not a known format"),
        ("a.csv", "", "empty"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_bad_files_name_their_cause(tmp_path, name, content, cause):
    with pytest.raises(WamGeomError, match=f"{name}.*{cause}"):
        read(saved(tmp_path, name, content))


def test_bad_paths_and_options(tmp_path):
    for path, cause in [
        (tmp_path / "no.wkt", "does not exist"),
        (tmp_path, "folder"),
        (box(0, 0, 1, 1), "as_domain"),
    ]:
        with pytest.raises(WamGeomError, match=cause):
            read(path)
    for options in (
        {"tolerance": 0},
        {"tolerance": float("nan")},
        {"layer": "a"},
        {"layer": 1.5},
        {"where": "a = 1"},
    ):
        with pytest.raises(WamGeomError, match=next(iter(options))):
            read(DATA / "house.wkt", **options)


def test_size_and_vertex_limits(monkeypatch):
    monkeypatch.setattr("wam_geom.support.checks.MAX_VERTICES", 5)
    with pytest.raises(WamGeomError, match="limit of 5"):
        read(DATA / "house.wkt")
    monkeypatch.setattr("wam_geom.io.read.files.MAX_FILE_BYTES", 10)
    with pytest.raises(WamGeomError, match="size limit of 10"):
        read(DATA / "house.wkt")


def test_plain_formats_load_no_optional_package():
    script = (
        "import sys, wam_geom\n"
        "for path in sys.argv[1:]: wam_geom.read(path)\n"
        "print(sorted({'meshio', 'pyogrio', 'pyproj', 'ezdxf', 'h5py'} & sys.modules.keys()))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, *DATA.glob("house.*")], capture_output=True, text=True
    )
    assert done.stdout.strip() == "[]", done.stderr


@pytest.mark.parametrize(
    ("module", "name", "extra"),
    [("pyproj", "a.gpkg", "gis"), ("ezdxf", "a.dxf", "cad"), ("h5py", "a.med", "hdf")],
)
def test_a_missing_package_names_its_extra(tmp_path, monkeypatch, module, name, extra):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(WamGeomError, match=rf"wam-geom\[{extra}\]"):
        read(saved(tmp_path, name, "content"))
