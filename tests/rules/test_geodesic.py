import json

import numpy as np
import pytest
import shapely
import shapes

import wam_geom as wg
from wam_geom.cli import main

pyproj = pytest.importorskip("pyproj")
geopandas = pytest.importorskip("geopandas")

LON_LAT_SHAPES = [
    shapely.Polygon([(-180, -90), (180, -90), (180, -70), (20, -64), (-180, -70)]),
    shapely.Polygon([(175, -20), (186, -19), (183, -12)]),
    shapely.box(-130, 45, -60, 80).difference(shapely.box(-95, 52, -78, 63)),
]


def layer(polygons, crs):
    return geopandas.GeoDataFrame(geometry=list(polygons), crs=crs)


def geod_area(shape, crs, step):
    """By Karney's geodesic polygons on densified edges, extrapolated from two spacings."""
    system = pyproj.CRS(crs)
    base = system.geodetic_crs
    inverse = pyproj.Transformer.from_crs(system, base, always_xy=True)
    degrees = np.degrees(base.axis_info[0].unit_conversion_factor)
    areas = np.zeros(2)
    for ring in shapely.get_rings(shapely.get_parts(shapely.orient_polygons(shape))):
        coarse = shapely.get_coordinates(shapely.segmentize(ring, step))
        fine = np.insert(coarse, np.arange(1, len(coarse)), (coarse[1:] + coarse[:-1]) / 2, axis=0)
        for k, points in enumerate((coarse, fine)):
            lon, lat = np.array(inverse.transform(*points.T)) * degrees
            areas[k] += system.get_geod().polygon_area_perimeter(lon, lat.clip(-90, 90))[0]
    return abs(4 * areas[1] - areas[0]) / 3


def areas_three_ways(frame):
    return (
        wg.cell_cubature(frame, 3, geodesic=True).integrate(lambda x, y: 1),
        wg.integrate(wg.read_cells(frame), lambda x, y: 1, rtol=1e-9, geodesic=True)[0],
        [wg.cubature(frame.iloc[[k]], 2, geodesic=True).weights.sum() for k in range(len(frame))],
    )


def check_areas_of_cells(cells):
    expected = [geod_area(cell.to_shapely(), 4326, 0.2) for cell in cells]
    areas = wg.cell_cubature(cells, 2, geodesic=True).integrate(lambda x, y: 1)
    assert areas == pytest.approx(expected, rel=1e-8)


@pytest.mark.filterwarnings("ignore:repaired")
def test_all_countries_have_their_areas(corpus):
    cells = wg.read_cells(corpus / "gis" / "ne_110m_countries.json")
    assert len(cells) == 177
    check_areas_of_cells(cells)


def test_all_features_of_a_world_wide_layer_have_their_areas(tmp_path):
    polar = shapely.segmentize(LON_LAT_SHAPES[0], 30)
    countries = [*shapes.districts(60, (-180, -60, 180, 84)), shapes.enclave(200), polar]
    (path := tmp_path / "world.geojson").write_text(layer(countries, 4326).to_json())
    cells = wg.read_cells(path)
    assert len(cells) == len(countries)
    check_areas_of_cells(cells)


@pytest.mark.parametrize("crs", [4326, 4267, 4807], ids=["WGS 84", "Clarke 1866", "grads"])
def test_areas_at_a_pole_beyond_180_and_with_a_hole(crs):
    expected = [geod_area(shape, crs, 0.05) for shape in LON_LAT_SHAPES]
    for areas in areas_three_ways(layer(LON_LAT_SHAPES, crs)):
        assert areas == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize(
    ("crs", "bounds"),
    [
        (32633, (3e5, 6e6, 8e5, 7e6)),
        (2263, (9e5, 1e5, 1.1e6, 3e5)),  # US survey feet
        (3031, (-2e6, -1e6, 2e6, 2e6)),  # around the pole
        (3857, (1.9e7, -3e6, 2.1e7, 1.2e7)),  # over the antimeridian
        (27572, (4e5, 2e6, 8e5, 2.4e6)),  # on grads from Paris
        (2053, (-5e4, 2.8e6, 5e4, 2.9e6)),  # westing and southing
        ("EPSG:27700+5701", (1e5, 1e5, 5e5, 9e5)),
    ],
)
def test_areas_of_projected_regions(crs, bounds):
    box = shapely.box(*bounds)
    for areas in areas_three_ways(layer([box], crs)):
        assert areas[0] == pytest.approx(geod_area(box, crs, box.length / 4000), rel=2e-11)


@pytest.mark.parametrize(
    ("crs", "shape"),
    [
        (3035, shapely.box(3e6, 2e6, 6e6, 5e6)),
        (8857, shapely.Polygon([(-1.6e7, 0), (0, -8e6), (1.6e7, 0), (0, 8e6)])),  # its box leaves the map
    ],
)
def test_an_equal_area_projection_keeps_areas(crs, shape):
    rule = wg.cubature(layer([shape], crs), 2, geodesic=True)
    assert rule.weights.sum() == pytest.approx(shape.area, rel=1e-11)


def test_a_weight_and_means_on_a_sphere():
    frame = layer([shapely.box(0, 0, 90, 90), shapely.box(90, 0, 120, 30)], "+proj=longlat +R=2")

    def sine(x, y):
        return np.sin(np.radians(y))

    rule = wg.cell_cubature(frame, 3, weight=sine, geodesic=True)
    assert rule.integrate(lambda x, y: 1) == pytest.approx([np.pi, np.pi / 12], rel=1e-12)
    assert rule.mean(lambda x, y: (x, y))[0] == pytest.approx([45, 45], rel=1e-12)
    whole = wg.cubature(frame.iloc[:1], 3, weight=sine, geodesic=True)
    assert whole.mean(lambda x, y: y) == pytest.approx(45, rel=1e-12)
    assert rule[1:].geodesic and whole.geodesic


@pytest.mark.parametrize(
    ("region", "cause"),
    [
        (shapely.box(0, 0, 1, 1), "has none"),
        (layer([shapely.box(0, 80, 1, 95)], 4326), "beyond the pole"),
        (layer([shapely.box(0, 0, 1, 1)], 4978), "no map of an ellipsoid"),
        (layer([shapely.box(0, 0, 4e7, 4e7)], 3035), "off the map"),
    ],
)
def test_regions_that_are_not_on_an_ellipsoid_are_refused(region, cause):
    for compute in wg.cubature, wg.cell_cubature:
        with pytest.raises(wg.WamGeomError, match=cause):
            compute(region, 2, geodesic=True)
    with pytest.raises(wg.WamGeomError, match=cause):
        wg.integrate(region, lambda x, y: x, geodesic=True)


@pytest.mark.parametrize("mode", [[], ["--per-cell"]])
def test_the_command_reports_square_metres(mode, tmp_path, capsys):
    (path := tmp_path / "box.geojson").write_text(shapely.to_geojson(box := shapely.box(5, 40, 9, 44)))
    assert main(["cubature", str(path), "-n", "2", "--geodesic", "--json", *mode]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert summary["area"] == pytest.approx(geod_area(box, 4326, 0.05), rel=1e-10)
    assert summary["area_units"] == "square metres"


def test_a_tabulated_projection_says_what_it_reaches():
    with pytest.warns(wg.WamGeomWarning, match="may be off by 1e-05"):
        wg.integrate(layer([shapely.box(1e5, 1e5, 2e5, 2e5)], "ESRI:54030"), lambda x, y: 1, geodesic=True)
