"""TopoJSON and Esri JSON, against closed forms and against GDAL."""

import json
import math
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest
import shapely

import wam_geom as wg

SAMPLES = Path(__file__).parent / "samples"
DISTRICTS = json.loads((SAMPLES / "districts.topojson").read_text())
SHELL, HOLE = [[0, 0], [0, 10], [10, 10], [10, 0], [0, 0]], [[2, 2], [6, 2], [6, 6], [2, 6], [2, 2]]
ISLAND = [[3, 3], [3, 4], [4, 4], [4, 3], [3, 3]]


@pytest.fixture
def saved(tmp_path):
    def save(document, name="a.json"):
        (tmp_path / name).write_text(json.dumps(document))
        return tmp_path / name

    return save


@pytest.mark.parametrize("name", ["a.json", "a.geojson", "a.topojson"])
def test_quantised_arcs_are_shared(saved, name):
    path = saved(DISTRICTS, name)
    region, cells = wg.read(path), wg.read_cells(path)
    assert region.to_shapely().equals(
        shapely.box(10, 40, 14, 42) - shapely.Polygon([(10.5, 40.25), (10.5, 40.75), (11.5, 40.75)])
    )
    assert (region.crs, cells.data["id"].tolist()) == ("EPSG:4326", [1, 2])
    assert wg.read(path, where="name = 'East'").area == 3.5


@pytest.mark.parametrize("is_esri", [False, True])
def test_the_same_as_gdal(saved, is_esri):
    raw = pytest.importorskip("pyogrio.raw")
    parcels = json.loads((SAMPLES / "parcels_by_esri.json").read_text())
    del parcels["features"][1:]  # GDAL reads no curves here.
    path = saved(parcels if is_esri else DISTRICTS)
    assert wg.read(path).to_shapely().equals(shapely.union_all(shapely.from_wkb(raw.read(path)[2])))


def test_objects_are_layers_and_arcs_need_no_transform(saved):
    objects = {"plot": {"type": "Polygon", "arcs": [[0]]}, "pond": {"type": "Polygon", "arcs": [[-2]]}}
    path = saved({"type": "Topology", "objects": objects, "arcs": [SHELL, HOLE], "crs": "EPSG:32632"})
    assert (wg.read(path, layer="pond").area, wg.read(path, layer="pond").crs) == (16, "EPSG:32632")
    with pytest.warns(wg.WamGeomWarning, match="'plot', 'pond'"):
        assert wg.read(path).area == 100


def test_faulty_arcs(saved):
    def topology(*numbers):
        arcs = [[[0, 0], [4, 0]], [[4, 3], [0, 0]]]
        return saved(
            {"type": "Topology", "objects": {"a": {"type": "Polygon", "arcs": [numbers]}}, "arcs": arcs}
        )

    with pytest.warns(wg.WamGeomWarning, match=r"does not start where.*\(4, 3\)"):
        assert wg.read(topology(0, 1)).area == 6
    for number in (2, -3, 0.5, True):
        with pytest.raises(wg.WamGeomError, match="damaged at geometry 0 of 'a'.* 2 arcs"):
            wg.read(topology(0, number))


@pytest.mark.parametrize(
    ("rings", "area"),
    [
        ([SHELL, HOLE], 84),
        ([HOLE, ISLAND, SHELL], 85),
        ([SHELL, HOLE[::-1]], 84),
        ([SHELL[::-1]], 100),
        ([[[*point, 5, None] for point in ring] for ring in (SHELL, HOLE)], 84),
    ],
)
def test_rings_in_any_order_and_direction(saved, rings, area):
    assert wg.read(saved({"rings": rings})).area == area


@pytest.mark.parametrize(
    "document",
    [
        {"xmin": 0, "ymin": 0, "xmax": 10, "ymax": 10},
        {"type": "polygon", "rings": [SHELL]},
        {"attributes": {"a": 1}, "geometry": {"rings": [SHELL]}},
        [{"attributes": {"a": 1}, "geometry": {"rings": [SHELL]}}],
        {"features": [{"geometry": {"rings": [SHELL]}}]},
        {"geometryType": "esriGeometryPolygon", "geometries": [{"rings": [SHELL]}]},
        {"layers": [{"featureSet": {"features": [{"geometry": {"rings": [SHELL]}}]}}]},
        {"type": "Polygon", "coordinates": [SHELL], "spatialReference": {"wkid": 4326}},
    ],
)
def test_every_wrapping(saved, document):
    assert wg.read(saved(document, "a.geojson")).bounds == (0, 0, 10, 10)


def test_spatial_references(saved):
    pyproj = pytest.importorskip("pyproj")
    for reference, crs in [
        ({"wkid": 102100}, "EPSG:3857"),
        ({"wkid": 102718, "latestWkid": 2263}, "EPSG:2263"),
        ({"wkid": 54009}, "ESRI:54009"),
        ({"wkt": pyproj.CRS(32633).to_wkt("WKT1_ESRI")}, "EPSG:32633"),
        ({"wkid": None}, None),
    ]:
        assert wg.read(saved({"rings": [SHELL], "spatialReference": reference})).crs == crs


@pytest.mark.parametrize(
    ("corner", "bounds"), [("upperLeft", (102, 44, 108, 49.5)), ("lowerLeft", (102, 50.5, 108, 56))]
)
def test_quantised_rings(saved, corner, bounds):
    transform = {"originPosition": corner, "scale": [2, 0.5, 0, 0], "translate": [100, 50, 0, 0]}
    feature = {"geometry": {"rings": [[[1, 1], [3, 0], [0, 11], [-3, -11]]]}}
    region = wg.read(saved({"transform": transform, "features": [feature]}))
    assert (region.bounds, region.area) == (bounds, 16.5)


@pytest.mark.parametrize(
    ("ring", "area"),
    [
        ([[2, 0], {"c": [[-2, 0], [0, 2]]}, [2, 0]], 2 * math.pi),
        ([[0, 2], {"a": [[0, 2], [5e-16, 0], 0, 1]}], 4 * math.pi),
        ([[0, 2], {"a": [[0, 2], [0, 0], 0, 0, 0, 2, 1]}], 4 * math.pi),
        ([[0, 0], [0, 2], {"a": [[2, 0], [0, 0], 1, 1]}, [0, 0]], math.pi),
        ([[0, 0], [0, 2], {"a": [[2, 0], [0, 0], 0, 0]}, [0, 0]], 3 * math.pi),
    ],
)
def test_circular_arcs_stay_curves(saved, ring, area):
    assert wg.read(saved({"curveRings": [ring]})).area == pytest.approx(area, rel=1e-12)
    plate = (np.array(SHELL) - 5).tolist()
    assert wg.read(saved({"curveRings": [ring, plate]})).area == pytest.approx(100 - area, rel=1e-12)


@pytest.mark.parametrize(
    ("curve", "message"),
    [
        ({"b": [[2, 0], [1, 2], [2, 1]]}, "Bézier curve in feature 0"),
        ({"a": [[2, 0], [0, 0], 1, 1, 0, 2, 0.5]}, "elliptic arc in feature 0"),
        ({"a": [[2, 0], [0, 0], 1, 0]}, "damaged at feature 0.*contradict"),
        ({"c": [[2, 0]]}, "damaged at feature 0"),
    ],
)
def test_other_curves_are_never_straightened(saved, curve, message):
    with pytest.raises(wg.WamGeomError, match=message):
        wg.read(saved({"curveRings": [[[0, 0], [0, 2], curve, [0, 0]]]}))


def test_a_server_s_limit_and_refusal(saved):
    limit, polygon = {"exceededTransferLimit": True}, {"type": "Polygon", "coordinates": [SHELL]}
    for document in (
        {"features": [{"geometry": {"rings": [SHELL]}}], **limit},
        {"type": "FeatureCollection", "features": [polygon], "properties": limit},
    ):
        with pytest.warns(wg.WamGeomWarning, match="exceededTransferLimit"):
            wg.read(saved(document))
    with pytest.raises(wg.WamGeomError, match="Token Required"):
        wg.read(saved({"error": {"code": 499, "message": "Token Required"}}))


@pytest.mark.parametrize(
    ("sample", "name"),
    [
        ("districts.topojson", "a.topojson"),
        ("parcels_by_esri.json", "a.json"),
        ("lots_in_gml3.gml", "a.GML"),
        ("lots_in_gml2.gml", "a.XML"),
        ("lots_in_columns.parquet", "a.geoparquet"),
    ],
)
def test_in_an_archive_beside_metadata(tmp_path, sample, name):
    pytest.importorskip("pyproj")
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.write(SAMPLES / sample, f"data/{name}")
        archive.writestr("about.json", '{"licence": "none"}')
        archive.writestr("about.xml", '<MD_Metadata xmlns:gml="http://www.opengis.net/gml"/>')
    assert wg.read(tmp_path / "a.zip").area == wg.read(shutil.copy(SAMPLES / sample, tmp_path / name)).area
