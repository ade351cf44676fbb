"""Objects in, valid domains out."""

import numpy as np
import pytest
import shapely
from shapely import LineString, Point, Polygon, box

from wam_geom import WamGeomError, as_domain
from wam_geom.inputs.features import as_features

TRIANGLE = [(0, 0), (4, 0), (0, 3)]


class Interface:
    __geo_interface__ = {"type": "Polygon", "coordinates": [[*TRIANGLE, TRIANGLE[0]]]}


@pytest.mark.parametrize(
    "obj",
    [
        TRIANGLE,
        TRIANGLE[::-1],
        np.array(TRIANGLE, dtype=np.float32),
        [(0, 0), (0, 0), (4, 0), (4, 0), (0, 3), (0, 0), (1e-16, 0)],
        [(x, y, 7 * x) for x, y in TRIANGLE],
        Polygon([(x, y, y) for x, y in TRIANGLE]),
        shapely.LinearRing(TRIANGLE),
        shapely.GeometryCollection([shapely.MultiPolygon([Polygon(TRIANGLE)])]),
        Interface(),
        {"type": "Feature", "geometry": Interface.__geo_interface__, "properties": None},
        [Interface()],
        [TRIANGLE],
        zip([0, 4, 0], [0, 0, 3], strict=True),
    ],
)
def test_every_form_of_a_triangle(obj):
    domain = as_domain(obj)
    assert domain.area == pytest.approx(6, rel=1e-15)
    assert shapely.get_num_coordinates(domain.to_shapely()) == 4
    assert not domain.to_shapely().has_z
    assert as_domain(domain) is domain


@pytest.mark.parametrize(
    ("obj", "cause"),
    [
        (Polygon(), "empty"),
        ([], "empty"),
        (np.empty((0, 2)), "empty"),
        ([(0, 0), (1, 1), (2, 2)], "collinear"),
        ([(0.1, 0.2), (0.2, 0.5), (0.4, 1.1)], "collinear"),
        ([(1, 1)] * 4, "zero area"),
        ([(0, 0), (1, 1)], "zero area"),
        ([(0, 0), (1, np.nan), (1, 1)], "non-finite"),
        ([(np.nan, 0), (1, 0), (1, 1)], "non-finite"),
        ([(np.nan, np.nan)] * 3, "non-finite"),
        ([(0, 0), (np.inf, 0), (1, 1)], "non-finite"),
        ([(0, 0), (1e300, 0), (1, 1)], "limit"),
        (np.random.default_rng(0).random((50_000, 2)), "scattered points"),
        ([(0, 0), (1, 1), (0, 0)], "zero area"),
        ([[(0, 0), (1, 1), (0, 0)], [(2, 2)] * 3], "zero area"),
        (Point(0, 0), "1 point"),
        (LineString(TRIANGLE), r"open line.*\(0, 3\)"),
        (np.zeros((2, 7)), "Transpose"),
        (np.array([0, 1, 1j]), "complex"),
        ("plate.dxf", r"wg\.read"),
        (None, "None"),
        (3.0, "float"),
        ({"type": "Polygon"}, "coordinates"),
        ({"type": "Polygon", "coordinates": [[0, 0], [1, 0], [0, 1]]}, "nested"),
        ([box(0, 0, 1, 1), "text"], "Item 1"),
    ],
)
def test_bad_geometry_names_its_cause(obj, cause):
    with pytest.raises(WamGeomError, match=cause):
        as_domain(obj)


def test_features_keep_their_positions_and_vertices():
    collinear = [(0, 0), (1, 0), (2, 0), (2, 2)]
    features = as_features([collinear, None, Polygon(), Point(1, 1), [(0, 0), (1, 1)], Interface()])
    assert shapely.get_type_id(features.geometries).tolist() == [3, -1, 3, 0, 3, 3]
    assert shapely.get_coordinates(features.geometries[0])[:-1].tolist() == [list(p) for p in collinear]


def test_geodataframe_keeps_crs_and_numbers():
    geopandas = pytest.importorskip("geopandas")
    columns = {"load": [1.5, 2.5], "name": ["a", "b"]}
    frame = geopandas.GeoDataFrame(
        columns, geometry=[box(0, 0, 1, 1), box(1, 0, 3, 1)], index=[7, 3], crs=2263
    )
    features = as_features(frame)
    assert {name: values.tolist() for name, values in features.data.items()} == {"load": [1.5, 2.5]}
    for obj in (frame, frame.geometry, frame.geometry.values):
        domain = as_domain(obj)
        assert (domain.area, domain.parts, domain.crs, domain.units) == (3, 1, "EPSG:2263", "US survey foot")


def test_frames_in_a_list_keep_their_crs_and_must_agree_on_it():
    series = pytest.importorskip("geopandas").GeoSeries([box(0, 0, 1, 1), box(2, 0, 4, 1)], crs=32633)
    domain = as_domain([series, box(1, 0, 2, 1)])
    assert (domain.area, domain.crs, domain.units) == (4, "EPSG:32633", "metre")
    for first in (series, as_domain(series)):
        with pytest.raises(WamGeomError, match="different coordinate systems"):
            as_domain([first, series.set_crs(32634, allow_override=True)])


def test_geojson_in_a_list_is_not_repaired_unless_that_is_allowed():
    with pytest.raises(WamGeomError, match="unclosed"):
        as_domain([{"type": "Polygon", "coordinates": [TRIANGLE]}], repair=False)
