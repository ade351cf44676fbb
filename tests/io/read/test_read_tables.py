"""Coordinate tables, airfoils and Triangle's files."""

import numpy as np
import pytest
from shapely import Polygon

from wam_geom import WamGeomError, WamGeomWarning, read
from wam_geom.io.read.pipeline import read_features
from wam_geom.io.read.tables.parsing import read_table

HOUSE = [(0.0, 0.0), (6.5, 0.0), (6.5, 3.25), (2.5, 5.5), (0.0, 3.25)]
SQUARE = "0 0\n4 0\n4 4\n0 4\n"
HOLE = "1 1\n2 1\n2 2\n1 2\n"


def rows(template, comma=False):
    def number(value):
        return str(value).replace(".", ",") if comma else str(value)

    return "".join(
        template.format(i=i, n=i + 1, x=number(x), y=number(y)) + "\n" for i, (x, y) in enumerate(HOUSE)
    )


@pytest.fixture
def saved(tmp_path):
    def save(text, name="outline.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return save


@pytest.mark.parametrize(
    "text",
    [
        rows("{x},{y}"),
        rows("{x}, {y},"),
        rows("  {x}   {y}"),
        rows("{x}\t{y}"),
        rows("{x}|{y}"),
        rows("({x}, {y}),"),
        rows('"{x}","{y}"'),
        rows("{x}D+00 {y}D+00"),
        rows("{x},{y},0"),
        rows("{n},{x},{y}"),
        rows("P{n} {x} {y}"),
        rows("{x},{y}\n,"),
        "5\n" + rows("{x} {y}"),
        "# x y\n" + rows("{x} {y} # corner"),
        "x,y\n" + rows("{x},{y}") + "END\n",
        "y,x\n" + rows("{y},{x}"),
        ",x,y\n" + rows("{i},{x},{y}"),
        ",0,1\n" + rows("{i},{x},{y}"),
        '"x" "y"\n' + rows('"{n}" {x} {y}'),
        "Point,r,z\n" + rows("{n}0,{x},{y}"),
        "Site plan 2024, sheet 3\nScale,100\n\nX,Y\nm,m\n" + rows("{x},{y}"),
        "Survey 12 of 2024\n" + rows("{x} {y}"),
        "Northing [m]  Easting [m]  Height [m]\n" + rows("{y} {x} 1{n}"),
        "ID,Northing,Easting,Note\n" + rows('{n},{y},{x},"peg, iron"'),
        "Note,x,y\n" + rows('"peg\n1,2",{x},{y}'),
        "5,1\nx,y\n" + rows("{x},{y}"),
        "Lat,Lon\n" + rows("{y},{x}"),
        "decimalLongitude,decimalLatitude\n" + rows("{x}°,{y}°"),
        "FID,POINT_Y,POINT_X\n" + rows("{i},{y},{x}"),
        "x;y\n" + rows("{x};{y}", comma=True),
        "sep=;\nNr;Hochwert;Rechtswert;;\n" + rows("{n};{y};{x};;", comma=True),
        rows("{x}\t{y}", comma=True),
        rows("{x} {y}", comma=True),
        "x,y\n" + rows('"{x}","{y}"', comma=True),
        "0\t\t0\n6.5\t0\n6.5\t3.25\n2.5\t5.5\n0\t\t3.25\n",
    ],
)
def test_saved_forms_give_the_same_region(saved, text):
    assert read(saved(text)).to_shapely().equals(Polygon(HOUSE))


@pytest.mark.parametrize(
    "text",
    [
        'x,y\n"1,000.5",0\n"2,000.5",0\n"1,000.5","1,000"\n',
        "x;y\n1.000,5;0\n2.000,5;0\n1.000,5;1.000\n",
        "x;y\n1\u202f000,5;0\n2 000,5;0\n1 000,5;1 000\n",
        "x,y\n\u2212500,0\n500,0\n0,1e3\n",
    ],
)
def test_grouped_thousands(saved, text):
    assert read(saved(text)).area == 500_000


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x,y\n" + rows("{x},{y}", comma=True), "semicolons"),
        ('x,y\n"1,000",0\n"2,000",0\n0,"1,500"\n', "'1,000' on line 2 is ambiguous"),
        ("x,y\n0,0\n4,0\n4,oops\n0,4\n", "Line 4 has 'oops'"),
        ("x,y\n,0\n4,0\n4,4\n0,4\n", "Line 2 has no value"),
        (",0\n4,0\n4,4\n0,4\n", "Line 1 has no value"),
        ("x,y\n\n4\n4,0\n4,4\n0,4\n", "Line 3 has no value"),
        ("x,y\nabc,0\n4,0\n4,4\n0,4\n", "Line 2 has 'abc'"),
        ("1.O,0\n4,0\n4,4\n0,4\n", "Line 1 has '1.O'"),
        ("x,y\n0,0\n4,\n4,4\n0,4\n", "Line 3 has no value"),
        ("x,y\n0,0\n4,nan\n4,4\n0,4\n", "Line 3 has 'nan'"),
        ("x,y\n0,0\n4,0\n4,5,4\n0,4\n", "Line 4 has 3 value"),
        ("0 0\n4 0\n4 4\n0", "Line 4 has 1 value"),
        ("x,y\n0,0\n1,1\n", "at least three"),
        ("x,y\n0,0\n1,1\n2,2\n", "collinear"),
        ("just some words\n", "no rows"),
    ],
)
def test_faults_are_named_with_their_line(saved, text, cause):
    with pytest.raises(WamGeomError, match=cause):
        read(saved(text))


@pytest.mark.parametrize(
    "text",
    [
        f"{SQUARE}0 0\n\n{HOLE}1 1\n",
        f"{SQUARE}0 0\n{HOLE}1 1\n",
        f"{SQUARE}NaN NaN\n{HOLE}",
        f"> shell\n{SQUARE}> hole\n{HOLE}",
        "x y ring\n" + SQUARE.replace("\n", " 0\n") + HOLE.replace("\n", " 1\n"),
    ],
)
def test_several_outlines_nest(saved, text):
    domain = read(saved(text))
    assert (domain.area, domain.holes) == (15, 1)


def test_choices_are_warned_of(saved):
    with pytest.warns(WamGeomWarning, match="read as 2 outlines"):
        assert read(saved(f"{SQUARE}\n{HOLE}")).area == 15
    with pytest.warns(WamGeomWarning, match="read as one outline"):
        assert read(saved("0 0\n2 -1\n4 0\n\n4 4\n2 5\n0 4\n")).area == 20
    with pytest.warns(WamGeomWarning, match="Columns 1 and 2"):
        assert read(saved("0 0 7\n4 0 3\n0 3 9\n")).area == 6
    with pytest.warns(WamGeomWarning, match="line 5: 'Total"):
        assert read(saved("name,x,y\na,0,0\nb,4,0\nc,0,3\nTotal,4,3\n")).area == 6
    with pytest.warns(WamGeomWarning, match="column numbers"):
        assert read(saved("0,1\n" + rows("{x},{y}"))).to_shapely().equals(Polygon(HOUSE))


def test_header_gives_crs_and_units(saved):
    assert read(saved("Lat,Lon\n" + rows("{y},{x}"))).crs == "EPSG:4326"
    assert read(saved("x (mm),y (mm)\n" + rows("{x},{y}"))).units == "millimetre"


def test_samples_table(saved):
    table = read_table(saved("Run 4\nid;u;Y;X;site\n1;0,5;2;3;a\n2;;4;5;b\n3;1,5;6;7;c\n"))
    assert (table.names, table.xy_columns(), table.value_columns()) == (
        ("id", "u", "Y", "X", "site"),
        (3, 2),
        [1],
    )
    np.testing.assert_array_equal(table.values[:, 1], [0.5, np.nan, 1.5])
    with pytest.raises(WamGeomError, match="Line 4 has no value in column 'u'"):
        table.finite_columns([1])


UPPER, LOWER = "0 0\n.25 .1\n.5 .1\n1 0\n", "0 0\n.5 -.05\n1 0\n"


@pytest.mark.parametrize(
    "text",
    [
        "NACA 2412\n1 0\n.5 .1\n.25 .1\n0 0\n.5 -.05\n1 0\n",
        "GOE 417 12%\n-2 3 -2.5 3.5\n1 0\n.5 .1\n.25 .1\n0 0\n.5 -.05\n1 0\n",
        f"NACA 2412\n 4. 3.\n\n{UPPER}\n{LOWER}",
        f"NACA 2412\n 3 4\n{UPPER}{LOWER}",
        f"no counts\n{UPPER}\n{LOWER}",
    ],
)
@pytest.mark.filterwarnings("ignore:Line 2 was read as the grid limits")
def test_airfoil_layouts(saved, text):
    assert read(saved(text, "foil.dat")).area == pytest.approx(0.0625 + 0.025, rel=1e-14)


def test_truncated_lednicer_file(saved):
    with pytest.raises(WamGeomError, match="announces 4 and 3"):
        read(saved(f"foil\n4. 3.\n\n{UPPER}\n0 0\n", "foil.dat"))


def poly_text(base, holes="1\n1 1.5 1.5\n"):
    points = [(0, 0), (4, 0), (4, 4), (0, 4), (1, 1), (2, 1), (2, 2), (1, 2), (3, 0), (3, 4)]
    segments = [(0, 1), (1, 2), (2, 3), (3, 0), (4, 5), (5, 6), (6, 7), (7, 4), (8, 9)]
    vertices = "10 2 0 1\n" + "".join(f"{k + base} {x} {y} 1\n" for k, (x, y) in enumerate(points))
    rest = "9 0\n" + "".join(
        f"{k + base} {a + base} {b + base} # side\n" for k, (a, b) in enumerate(segments)
    )
    return vertices, f"{rest}{holes}2\n1 0.5 0.5 7 0.1\n2 3.5 1 8 0.1\n"


@pytest.mark.parametrize("base", [0, 1])
def test_poly_with_hole_and_regions(saved, base):
    path = saved("".join(poly_text(base)), "a.poly")
    domain, features = read(path), read_features(path)
    assert (domain.area, domain.parts, domain.holes) == (15, 1, 1)
    assert dict(zip(features.data["region"], [g.area for g in features.geometries], strict=True)) == {
        7: 11,
        8: 4,
    }
    assert read(path, where="region = 8").area == 4
    assert read(saved("".join(poly_text(base, holes="0\n")), "b.poly")).area == 16


def test_poly_with_node_file_and_ele_file(saved):
    vertices, rest = poly_text(1)
    with pytest.raises(WamGeomError, match="a.node is missing"):
        read(saved("0 2 0 0\n" + rest, "a.poly"))
    assert read(saved(vertices, "a.node").with_suffix(".poly")).area == 15
    assert read(saved("2 3 0\n1 1 2 3\n2 1 3 4\n", "a.ele")).area == 16


def test_damaged_poly(saved):
    vertices, rest = poly_text(1)
    with pytest.raises(WamGeomError, match="cut short: it ends after 2 of the 9 rows"):
        read(saved(vertices + rest[:30], "a.poly"))
    with pytest.raises(WamGeomError, match="vertex 0"):
        read(saved(vertices + poly_text(0)[1], "a.poly"))
