"""GML as GDAL writes it, and by hand against closed forms."""

import math

import meshio
import numpy as np
import pytest
import shapely

import wam_geom as wg
from wam_geom.cli import main

pytest.importorskip("pyproj")

SPACES = 'xmlns:g="http://www.opengis.net/gml/3.2" xmlns:xlink="http://www.w3.org/1999/xlink" xmlns="urn:a"'
TRIANGLE = "10 50 14 50 10 53 10 50"


def element(path, content, attributes=""):
    """Nested elements of GML, the outermost with the attributes."""
    name, _, inner = path.partition("/")
    return f"<g:{name} {attributes}>{element(inner, content) if inner else content}</g:{name}>"


def polygon(numbers=TRIANGLE, attributes="", kind="Polygon"):
    return element(f"{kind}/exterior/LinearRing/posList", numbers, attributes)


def ring_of(*segments, attributes=""):
    members = [s if "curveMember" in s else element("curveMember/Curve/segments", s) for s in segments]
    return element("Polygon/exterior/Ring", "".join(members), attributes)


def centred(kind, radius, angles="", unit="m"):
    return element(kind, element("pos", "0 0") + element("radius", radius, f'uom="{unit}"') + angles)


def feature(geometry, kind="Lot", properties=""):
    return f"<member><{kind}>{properties}<shape>{geometry}</shape></{kind}></member>"


@pytest.fixture
def saved(tmp_path):
    def save(content, name="a.gml", attributes=""):
        (tmp_path / name).write_text(f"<Map {SPACES} {attributes}>\n{content}\n</Map>")
        return tmp_path / name

    return save


@pytest.mark.parametrize("form", ["GML2", "GML3", "GML3Deegree", "GML3.2"])
@pytest.mark.parametrize(("crs", "has_z"), [("EPSG:4326", False), ("EPSG:3035", True), ("EPSG:32761", False)])
def test_what_gdal_writes(tmp_path, form, crs, has_z):
    raw = pytest.importorskip("pyogrio.raw")
    shapes = [
        shapely.box(0, 40, 9, 50) - shapely.box(2, 42, 6, 46),
        shapely.box(20, 0, 21, 1) | shapely.box(30, 0, 32, 1),
    ]
    columns = [np.array([1.5, 2]), np.array(["007", "12"], object)]
    blobs = shapely.to_wkb(shapely.force_3d(shapes, 7) if has_z else shapes)
    path = tmp_path / "Polygon.gml"
    raw.write(
        path, blobs, columns, ["rain", "code"], driver="GML", crs=crs, geometry_type="Unknown", FORMAT=form
    )
    before = sorted(tmp_path.iterdir())
    region = wg.read(path, layer="Polygon")
    assert region.to_shapely().equals(shapely.union_all(shapes))
    assert region.crs == crs
    assert wg.read_cells(path).data["rain"].tolist() == [1.5, 2]
    assert wg.read(path, where="code = '007'").area == 74
    assert sorted(tmp_path.iterdir()) == before


@pytest.mark.parametrize(
    ("name", "is_swapped"),
    [
        ("EPSG:4326", False),
        ("http://www.opengis.net/gml/srs/epsg.xml#4326", False),
        ("urn:ogc:def:crs:OGC:1.3:CRS84", False),
        ("urn:ogc:def:crs:EPSG::4326", True),
        ("urn:x-ogc:def:crs:EPSG:6.9:4326", True),
        ("http://www.opengis.net/def/crs/EPSG/0/4326", True),
    ],
)
def test_the_order_of_axes(saved, name, is_swapped):
    envelope = element("boundedBy", element("Envelope", "", f'srsName="{name}"'))
    for content in (feature(polygon(attributes=f'srsName="{name}"')), envelope + feature(polygon())):
        region = wg.read(saved(content))
        assert (region.crs, region.bounds) == (
            "EPSG:4326",
            (50, 10, 53, 14) if is_swapped else (10, 50, 14, 53),
        )


def test_reprojection_starts_from_the_right_axes(saved):
    path = saved(feature(polygon("0 15 0 16 1 15 0 15", 'srsName="urn:ogc:def:crs:EPSG::4326"')))
    assert wg.read(path, to_crs=32633).bounds[:2] == pytest.approx((500_000, 0), abs=1e-6)


def test_latitudes_that_cannot_be(saved):
    path = saved(feature(polygon("30 130 30 134 33 130 30 130", 'srsName="EPSG:4326"')))
    with pytest.warns(wg.WamGeomWarning, match="swapped"):
        assert wg.read(path).bounds == (130, 30, 134, 33)


@pytest.mark.parametrize(
    ("numbers", "crs", "message"),
    [
        ("50 -8 50 -4 53 -8 50 -8", 4258, "outside the area"),
        ("500 400 504 400 500 403 500 400", 4326, "range"),
    ],
)
def test_doubtful_degrees_are_reported(saved, numbers, crs, message):
    with pytest.warns(wg.WamGeomWarning, match=message):
        assert wg.read(saved(feature(polygon(numbers, f'srsName="EPSG:{crs}"')))).area == 6
    assert wg.read(saved(feature(polygon(attributes=f'srsName="EPSG:{crs}"')))).area == 6


def test_curved_patches_that_share_a_side(saved):
    arc = element("Arc/posList", "0 -1 1 0 0 1")
    west = ring_of(arc, element("LineStringSegment/posList", "0 1 0 -1"))
    east = ring_of(arc, element("LineStringSegment/posList", "0 1 3 1 3 -1 0 -1"))
    beyond = ring_of(
        element("Arc/posList", "0 1 -1 0 0 -1"), element("LineStringSegment/posList", "0 -1 0 1")
    )
    path = saved(feature(element("Surface/patches", west + east + beyond)))
    assert wg.read(path, repair=False).area == pytest.approx(6 + math.pi / 2, rel=1e-12)
    assert wg.read(path, chords=True).area == pytest.approx(6 + math.pi / 2, rel=1e-4)


ANGLES = element("startAngle", "90", 'uom="deg"') + element("endAngle", "360", 'uom="deg"')
PATCHES = polygon("0 0 4 0 0 3 0 0", kind="PolygonPatch") + polygon("4 0 4 3 0 3 4 0", kind="Triangle")
ODD_MARKS = element("coordinates", "0;0/4,5;0/0;2/0;0", 'decimal="," cs=";" ts="/"')


@pytest.mark.parametrize(
    ("geometry", "area"),
    [
        (polygon("1 1 5 5 1 6 1 4 7 1 1 5", 'srsDimension="3"'), 6),
        (polygon("1 1 5 5 1 6 1 4 7 1 1 5"), 6),
        (polygon("0 0 0 4 0 0 0 3 0 0 0 0"), 6),
        (polygon("0 0 4 0 4 1 4 3 0 3 0 0"), 12),
        (element("Polygon/outerBoundaryIs/LinearRing", ODD_MARKS), 4.5),
        (element("Surface/patches", PATCHES), 12),
        (f"<Own>{element('patches', PATCHES)}</Own>", 12),
        (element("Envelope", element("lowerCorner", "1 1") + element("upperCorner", "3 4")), 6),
        (ring_of(element("Circle/posList", "4 6 -3 5 1 -3")), 25 * math.pi),
        (ring_of(element("ArcString/posList", "2 0 0 2 -2 0 0 -2 2 0")), 4 * math.pi),
        (
            ring_of(
                element("Arc/posList", "2 0 0 2 -2 0"), element("LineStringSegment/posList", "2 0 0 -1 -2 0")
            ),
            2 * math.pi + 2,
        ),
        (
            ring_of(centred("CircleByCenterPoint", 0.002, unit="km"), attributes='srsName="EPSG:32632"'),
            4 * math.pi,
        ),
        (
            ring_of(
                centred("ArcByCenterPoint", 2, ANGLES), element("LineStringSegment/posList", "2 0 0 0 0 2")
            ),
            3 * math.pi,
        ),
    ],
)
def test_areas(saved, geometry, area):
    assert wg.read(saved(feature(geometry))).area == pytest.approx(area, rel=1e-12)


def test_features_that_link_to_shared_curves(saved):
    arc = element("Curve/segments/Arc/posList", "0 -1 1 0 0 1", 'g:id="arc"')
    backwards = element("OrientableCurve", '<g:baseCurve xlink:href="#arc"/>', 'orientation="-"')
    west = ring_of(
        '<g:curveMember xlink:href="#arc"/>',
        element("LineStringSegment/posList", "0 1 0 -1"),
        attributes='g:id="w"',
    )
    east = ring_of(
        element("curveMember", backwards), element("LineStringSegment/posList", "0 -1 3 -1 3 1 0 1")
    )
    path = saved(
        f'{arc}{west}<Lot><n>1</n><shape xlink:href="#w"/></Lot><Lot><n>2</n><shape>{east}</shape></Lot>'
    )
    assert wg.read(path, where="n = 1").area == pytest.approx(math.pi / 2, rel=1e-12)
    assert wg.read(path).to_shapely().equals(shapely.box(0, -1, 3, 1))


def test_layers_and_geometry_properties(saved):
    label = f"<label>{element('Point/pos', '11 51')}</label><Surface>6</Surface>"
    path = saved(feature(polygon(), properties=label) + feature(polygon("0 0 1 0 0 1 0 0"), "Pond"), "a.xml")
    assert wg.read_cells(path, layer="lot").data["Surface"].tolist() == [6]
    with pytest.warns(wg.WamGeomWarning, match="'Lot', 'Pond'"):
        assert wg.read(path).area == 6.5


@pytest.mark.parametrize(
    ("geometry", "message"),
    [
        (ring_of(element("CubicSpline/posList", TRIANGLE)), "<CubicSpline> on line 2 is not read"),
        (ring_of(element("SimpleArc/posList", TRIANGLE)), "<SimpleArc> on line 2 is not read"),
        (ring_of(centred("CircleByCenterPoint", 2), attributes='srsName="EPSG:4326"'), "degrees"),
        (ring_of('<g:curveMember xlink:href="other.gml#a"/>'), "not in this file"),
        (element("MultiSurface", '<g:surfaceMember xlink:href="#a"/>', 'g:id="a"'), "too often|circle"),
        (polygon("0 0 4 0 0 3 0"), "damaged at <posList> on line 2: its 7 numbers"),
        (polygon("0 0 4,5 0 0 3 0 0"), "line 2: '4,5' is not a number"),
        (
            polygon() + polygon(attributes='srsName="EPSG:4326"') + polygon(attributes='srsName="EPSG:3857"'),
            "different",
        ),
    ],
)
def test_refusals(saved, geometry, message):
    with pytest.raises(wg.WamGeomError, match=message):
        wg.read(saved(feature(geometry)))


def test_blank_lines_at_the_start_are_counted(saved):
    path = saved(feature(polygon("0 0 4 0 0 3 0")))
    path.write_text('\n\n<?xml version="1.0"?>\n' + path.read_text())
    with pytest.raises(wg.WamGeomError, match="on line 5"):
        wg.read(path)


def test_entities_are_refused(saved):
    path = saved(feature(polygon("&a;")))
    path.write_text(f'<!DOCTYPE Map [<!ENTITY a "{TRIANGLE}">]>' + path.read_text())
    with pytest.raises(wg.WamGeomError, match="entities"):
        wg.read(path)


def test_a_page_of_a_longer_answer(saved):
    with pytest.warns(wg.WamGeomWarning, match="left out"):
        wg.read(saved(feature(polygon()), attributes='numberMatched="9" numberReturned="1"'))


def test_other_xml_is_still_a_mesh(tmp_path):
    meshio.Mesh([[0.0, 0], [4, 0], [0, 3]], [("triangle", [[0, 1, 2]])]).write(tmp_path / "a.xml")
    assert wg.read(tmp_path / "a.xml").area == 6


def test_points_are_samples(saved, tmp_path, capsys):
    places = [(10, 50), (14, 50), (10, 53), (11, 51)]
    points = [feature(element("Point/pos", f"{x} {y}"), "Well", f"<h>{x + 2 * y}</h>") for x, y in places]
    files = str(saved(feature(polygon()))), str(saved("".join(points), "wells.gml"))
    result = str(tmp_path / "fit.wam")
    assert main(["fit", files[0], "--samples", files[1], "-n", "1", "-o", result]) == 0, (
        capsys.readouterr().err
    )
    assert wg.load(result)(12, 51) == pytest.approx(114)
