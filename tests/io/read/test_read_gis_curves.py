"""Arcs and surfaces of faces in GIS formats, against closed forms."""

import struct
import warnings
from math import pi, sqrt

import numpy as np
import pytest
import shapely

import wam_geom as wg
from wam_geom.io.read import arc_tracing
from wam_geom.io.read.curved_features import shape_features
from wam_geom.io.read.options import ReadOptions
from wam_geom.io.read.wkb_structure import Kind, Shape

CODES = {
    "LINESTRING": 2, "POLYGON": 3, "GEOMETRYCOLLECTION": 7, "CIRCULARSTRING": 8, "COMPOUNDCURVE": 9,
    "CURVEPOLYGON": 10, "MULTICURVE": 11, "MULTISURFACE": 12, "POLYHEDRALSURFACE": 15, "TIN": 16,
    "TRIANGLE": 17,
}  # fmt: skip
FACES = ("POLYGON", "TRIANGLE")
UTM = 500_000 + 5_400_000j


def line(*points):
    return "LINESTRING", points


def arcs(*points):
    return "CIRCULARSTRING", points


def compound(*curves):
    return "COMPOUNDCURVE", curves


def surface(*rings):
    return "CURVEPOLYGON", rings


def face(*points, name="POLYGON"):
    return name, [line(*points, points[0])]


def circle(centre, radius):
    return arcs(centre + radius, centre - radius, centre + radius)


def wkt(geometry, shift=0, parent=""):
    name, items = geometry
    if name in ("LINESTRING", "CIRCULARSTRING"):
        body = (f"{z.real!r} {z.imag!r}" for z in (complex(z + shift) for z in items))
    else:
        body = (wkt(item, shift, name) for item in items)
    is_implied = parent not in ("", "GEOMETRYCOLLECTION") and name in ("LINESTRING", *FACES)
    return f"{'' if is_implied else name}({', '.join(body)})"


def wkb(geometry, shift=0, order="<", added=0, extra=()):
    """`added` to each type's code says which `extra` numbers a point has."""

    def run(points):
        numbers = [x for z in points for x in ((z + shift).real, (z + shift).imag, *extra)]
        return struct.pack(f"{order}I{len(numbers)}d", len(points), *numbers)

    name, items = geometry
    head = struct.pack(f"{order}BI", order == "<", CODES[name] + added)
    if name in ("LINESTRING", "CIRCULARSTRING"):
        return head + run(items)
    members = (run(item[1]) if name in FACES else wkb(item, shift, order, added, extra) for item in items)
    return head + struct.pack(f"{order}I", len(items)) + b"".join(members)


def saved(path, *geometries, shift=0, crs="EPSG:32633", **options):
    if path.suffix == ".wkt":
        path.write_text("\n".join(wkt(geometry, shift) for geometry in geometries), encoding="utf-8")
    elif path.suffix == ".wkb":
        path.write_bytes(b"".join(wkb(geometry, shift) for geometry in geometries))
    else:
        records = np.array([wkb(geometry, shift) for geometry in geometries], dtype=object)
        write = pytest.importorskip("pyogrio").raw.write
        with warnings.catch_warnings(action="ignore"):
            columns = [np.arange(len(records))]
            write(
                path, records, columns, ["k"], geometry_type="Unknown", crs=crs, SPATIAL_INDEX="NO", **options
            )
    return path


def measured(path, **options):
    domain = wg.read(path, **options)
    return domain.area, domain.parts, domain.holes


SLOT = compound(line(0, 4), arcs(4, 5 + 1j, 4 + 2j), line(4 + 2j, 2j, 0))
WASHER = surface(arcs(5, 5j, -5, -5j, 5), circle(1, 2))
# The quarter disk of radius 5, and the rest of its square, which gives their arc in two other pieces.
QUARTER = surface(compound(line(5j, 0, 5), arcs(5, 3 + 4j, 5j)))
CORNER = surface(compound(arcs(5j, 1.4 + 4.8j, 3 + 4j, 4 + 3j, 5), line(5, 5 + 5j, 5j)))
WEDGE = face(9, 13, 9 + 3j)
FAN = [face(0, 4, 4 + 3j, name="TRIANGLE"), face(0, 4 + 3j, 3j, name="TRIANGLE")]
CASES = {
    "washer": ([WASHER], 21 * pi, 1, 1),
    "hole that touches": ([surface(circle(0, 2), circle(1j, 1))], 3 * pi, 1, 1),
    "wide arc": ([surface(compound(arcs(5j, -5, 5), line(5, 0, 5j)))], 75 * pi / 4, 1, 0),
    "collinear and repeated": ([surface(arcs(0, 1, 4, 4, 4 + 3j, 2 + 1.5j, 0))], 6, 1, 0),
    "closed curves": ([("MULTICURVE", [SLOT, circle(2 + 1j, 0.5)])], 8 + pi / 4, 1, 1),
    "open curves that join": ([("MULTICURVE", [arcs(-1, 1j, 1), line(-1, 1)])], pi / 2, 1, 0),
    "multisurface": ([("MULTISURFACE", [face(9, 10, 9 + 2j), surface(SLOT)])], 9 + pi / 2, 2, 0),
    "collection": ([("GEOMETRYCOLLECTION", [("MULTISURFACE", [WASHER]), WEDGE])], 21 * pi + 6, 2, 1),
    "neighbours": ([QUARTER, CORNER], 25, 1, 0),
    "overlap": ([surface(circle(0, 1)), surface(circle(1, 1))], 4 * pi / 3 + sqrt(3) / 2, 1, 0),
    "straight overlap": ([surface(circle(0, 1)), face(-2j, 2 - 2j, 2 + 2j, 2j)], 8 + pi / 2, 1, 0),
    "tin": ([("TIN", FAN)], 12, 1, 0),
    "polyhedral": ([("POLYHEDRALSURFACE", [face(0, 1, 1 + 1j, 1j), face(1, 3, 1 + 1j)])], 2, 1, 0),
}  # fmt: skip


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(("name", "shift"), [("a.wkt", 0), ("a.wkb", UTM), ("a.gpkg", 0), ("a.fgb", UTM)])
def test_areas_to_rounding(tmp_path, case, name, shift):
    geometries, area, parts, holes = CASES[case]
    domain = wg.read(saved(tmp_path / name, *geometries, shift=shift), repair=False)
    assert domain.area == pytest.approx(area, rel=1e-9 if shift else 1e-14, abs=0)
    assert (domain.parts, domain.holes, domain.boundary_error) == (parts, holes, 0)


@pytest.mark.parametrize(
    ("order", "added", "extra"),
    [(">", 1000, [7]), ("<", 2000, [7]), ("<", 3000, [7, 8]), (">", 3 << 30, [7, 8])],
)
def test_heights_and_measures_in_hexadecimal(tmp_path, order, added, extra):
    (tmp_path / "a.wkb").write_text(wkb(WASHER, 0, order, added, extra).hex(), encoding="utf-8")
    assert wg.read(tmp_path / "a.wkb").area == pytest.approx(21 * pi, rel=1e-14)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.ewkt", "SRID=32633;CURVEPOLYGONM(CIRCULARSTRINGM(0 0 1,2 0 1,0 0 1))"),
        (
            "a.wkt",
            "MultiSurface ZM (EMPTY, CurvePolygon ZM (\nCircularString ZM (0 0 1 2, 2 0 1 2, 0 0 1 2)))",
        ),
        ("a.csv", 'id,WKT\n1,"CURVEPOLYGON (COMPOUNDCURVE (CIRCULARSTRING (0 0,2e0 0,0 0)))"\n'),
    ],
)
def test_spellings_of_a_circle(tmp_path, name, text):
    (tmp_path / name).write_text(text, encoding="utf-8")
    domain = wg.read(tmp_path / name)
    assert domain.area == pytest.approx(pi, rel=1e-14)
    assert domain.crs == ("EPSG:32633" if "SRID" in text else None)


def test_cells_rows_and_layers(tmp_path):
    crossed = surface(compound(arcs(20, 21 + 1j, 22), line(22, 22 + 3j, 21, 20)))
    path = saved(tmp_path / "a.gpkg", QUARTER, CORNER, crossed, layer="all")
    saved(path, CORNER, layer="corner")
    saved(path, QUARTER, layer="quarter")
    cells = wg.read_cells(path, layer="all", where="k < 2")
    assert cells.areas == pytest.approx([25 * pi / 4, 25 - 25 * pi / 4], rel=1e-14)
    wg.save(tmp_path / "cells.wam", cells)
    assert wg.load(tmp_path / "cells.wam").areas.tolist() == cells.areas.tolist()
    assert wg.cell_cubature(cells, 3).weights.sum() == pytest.approx(25, rel=1e-13)
    assert wg.read(path, layer="all", where="k = 0", repair=False).area == pytest.approx(
        25 * pi / 4, rel=1e-14
    )
    for options in ({}, {"chords": True}, {"tolerance": 0.1}):
        assert measured(path, layer=["corner", "quarter"], **options) == (pytest.approx(25, rel=1e-14), 1, 0)


def test_an_inscribed_polygon_stays_straight(tmp_path):
    corners = np.exp(2j * pi * np.arange(12) / 12).tolist()
    cells = wg.read_cells(saved(tmp_path / "a.wkb", surface(circle(0, 1)), face(*corners)))
    assert cells.areas == pytest.approx([pi, 3], rel=1e-14)


@pytest.mark.parametrize("most_arranged", [10**6, 20])
def test_chords(tmp_path, monkeypatch, most_arranged):
    monkeypatch.setattr(arc_tracing, "_MAX_ARRANGED", most_arranged)
    path = saved(tmp_path / "a.wkt", WASHER)
    assert 1e-6 < 1 - wg.read(path, chords=True).area / (21 * pi) < 1e-4
    domain = wg.read(path, tolerance=1e-3)
    shell = shapely.get_coordinates(domain.to_shapely().exterior) @ [1, 1j]
    assert np.abs(shell) == pytest.approx(5, rel=1e-14)
    assert 5e-4 < 5 - np.abs(shell[1:] + shell[:-1]).min() / 2 <= domain.boundary_error <= 1e-3
    assert measured(saved(path, QUARTER, CORNER), tolerance=1e-3) == (25, 1, 0)


def test_arcs_that_cannot_be_told_apart_become_chords_with_a_warning(tmp_path, monkeypatch):
    monkeypatch.setattr("wam_geom.planar.curved.arrangement.ATTEMPTS", 1)
    monkeypatch.setattr(shapely, "is_simple", lambda lines: False)
    with pytest.warns(wg.WamGeomWarning, match="could not be kept.*too nearly together"):
        domain = wg.read(saved(tmp_path / "a.wkt", WASHER))
    assert 0 < 21 * pi - domain.area < min(21 * pi * 1e-4, 14 * pi * domain.boundary_error)


def test_arcs_become_chords_before_reprojection(tmp_path):
    path = saved(tmp_path / "a.gpkg", surface(circle(UTM, 100)))
    feet = wg.read(path, to_crs="+proj=utm +zone=33 +datum=WGS84 +units=ft")
    assert feet.area * 0.3048**2 == pytest.approx(pi * 100**2, rel=1e-4)
    assert feet.boundary_error * 0.3048 == pytest.approx(wg.read(path, chords=True).boundary_error, rel=1e-4)


@pytest.mark.parametrize(
    ("geometry", "fault", "area"),
    [
        (surface(arcs(-1, 1j, 1)), "unclosed", pi / 2),
        (surface(compound(arcs(-1, 1j, 1), line(1 - 1j, -1 - 1j, -1))), "unclosed", 2 + pi / 2),
        (surface(circle(0, 1), circle(1, 1)), "self-intersection", pi / 3 + sqrt(3) / 2),
        (surface(compound(arcs(-2, -1 + 1j, 0, 1 - 1j, 2), line(2, -2))), "self-intersection", pi),
    ],
)
def test_repair_keeps_the_arcs(tmp_path, geometry, fault, area):
    path = saved(tmp_path / "a.wkt", geometry)
    with pytest.warns(wg.WamGeomWarning, match=fault):
        assert wg.read(path).area == pytest.approx(area, rel=1e-14)
    with pytest.raises(wg.WamGeomError, match=f"Invalid geometry.*{fault}"):
        wg.read(path, repair=False)


def test_rings_that_do_not_say_which_is_the_hole():
    rings = [Shape(Kind.CIRCULAR_STRING, [np.array([[r, 0], [-r, 0], [r, 0]])]) for r in (1, 3, 2)]
    features = shape_features([None, Shape(Kind.NESTED_RINGS, members=rings)], ReadOptions())
    traced = arc_tracing.with_traced_arcs(features, ReadOptions()).select(np.array([1]))
    assert wg.as_domain(traced).area == pytest.approx(6 * pi, rel=1e-14)


def multipatch(path, *parts):
    """A Shapefile of one shape, from pairs of a type and points."""
    points = np.concatenate([own for _, own in parts]).astype("<c16")
    starts = np.cumsum([0, *(len(own) for _, own in parts[:-1])])
    shape = struct.pack(
        f"<i32x{2 + 2 * len(parts)}i", 31, len(parts), len(points), *starts, *(k for k, _ in parts)
    )
    shape += points.tobytes() + bytes(16 + 8 * len(points))
    header = struct.pack(">i20xi", 9994, 54 + len(shape) // 2) + struct.pack("<2i64x", 1000, 31)
    path.write_bytes(header + struct.pack(">2i", 1, len(shape) // 2) + shape)
    return path


STRIP, TRIANGLE_FAN, OUTER, INNER, FIRST, RING = range(6)
SQUARE = np.array([0, 1, 1 + 1j, 1j, 0])
WALLS = [(OUTER, [a, b, b, a, a]) for a, b in zip(SQUARE, SQUARE[1:], strict=False)]


@pytest.mark.parametrize(
    ("parts", "expected"),
    [
        ([(STRIP, [0, 1j, 1, 1 + 1j, 1 + 1j, 1, 3 + 1j])], (2, 1, 0)),
        ([(TRIANGLE_FAN, [0, 1, 1j, -1, -1j])], (1.5, 1, 0)),
        ([(OUTER, 4 * SQUARE), (INNER, SQUARE + 1 + 1j), (STRIP, [4, 4 + 4j, 5])], (17, 1, 1)),
        ([(FIRST, SQUARE + 1 + 1j), (RING, 4 * SQUARE)], (15, 1, 1)),
        ([(RING, SQUARE), (RING, SQUARE + 1), *WALLS], (2, 1, 0)),
    ],
)
def test_multipatch_seen_from_above(tmp_path, parts, expected):
    assert measured(multipatch(tmp_path / "a.shp", *parts), repair=False) == expected


def test_a_solid_gives_its_footprint_with_a_warning(tmp_path):
    faces = [(OUTER, SQUARE), *WALLS, (OUTER, SQUARE[::-1])]
    cube = "POLYHEDRALSURFACE", [("POLYGON", [line(*points)]) for _, points in faces]
    for path in multipatch(tmp_path / "a.shp", *faces), saved(tmp_path / "a.wkt", cube):
        with pytest.warns(wg.WamGeomWarning, match="footprint"):
            assert measured(path) == (1, 1, 0)


def test_a_bare_kml_ring_is_closed(tmp_path):
    ring = "<LinearRing><coordinates>0,0 4,0 0,3</coordinates></LinearRing>"
    (tmp_path / "a.kml").write_text(f"<kml><Placemark>{ring}</Placemark></kml>", encoding="utf-8")
    with pytest.warns(wg.WamGeomWarning, match="unclosed"):
        assert wg.read(tmp_path / "a.kml").area == 6


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.wkt", b"\nCURVEPOLYGON (CIRCULARSTRING (0 0, 1 1, 2 0, 0 0))", "damaged at line 2.* 4 point"),
        ("a.wkt", b"POLYGON ((0 0,\n1 0 1 1,\n0 0))", "damaged at line 2.*'1 0 1 1'"),
        ("a.wkt", b"POLYGON ((0 0, 1 0, 0 1, 0 0)\nPOINT (1 1)", "damaged at line 1.*never closed"),
        ("a.wkt", b"POLYGON ((0 0, 1 0, 0 1, 0 0))\nCURVEPOLYGON (COMPOU", "cut short"),
        ("a.wkt", b"COMPOUNDCURVE ((0 0, 1 0), CLOTHOID (0, 1, 2))", "CLOTHOID, which is not read"),
        ("a.wkb", wkb(WASHER) + b"\1\x63\0\0\0", f"damaged at byte {len(wkb(WASHER)) + 1}: 99 is not"),
        ("a.wkb", wkb(WASHER).hex().encode()[:-1], "cut short.*line 1"),
        ("a.kml", b'\n<?xml version="1.0"?>\n<kml></Folder></kml>', "damaged at line 3"),
        ("a.kml", b"<kml><Folder>", "cut short"),
        ("a.zip", b"Not found", "not a zip archive"),
    ],
    ids=lambda value: str(value)[-12:],
)
def test_faults_are_placed(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(wg.WamGeomError, match=message):
        wg.read(tmp_path / name)
