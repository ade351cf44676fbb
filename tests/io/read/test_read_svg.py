"""SVG drawings, against closed forms."""

import gzip
import sys
from math import pi, radians, sin, sqrt
from pathlib import Path

import numpy as np
import pytest
import shapely

import wam_geom as wg
from wam_geom.planar.curved.arrangement import Arrangement

INPUTS = Path(__file__).parent / "inputs"
SQUARE = '<rect width="2" height="2"/>'
RINGS = "M0 0h4v4h-4z M1 1h2v2h-2z"


@pytest.fixture
def svg(tmp_path):
    def write(body, root='viewBox="-50 -50 100 100"', prolog="", encoding="utf-8"):
        path = tmp_path / "drawing.svg"
        spaces = 'xmlns="http://www.w3.org/2000/svg" xmlns:ink="http://www.inkscape.org/namespaces/inkscape"'
        path.write_bytes(f"{prolog}<svg {spaces} {root}>{body}</svg>".encode(encoding))
        return path

    return write


def exactly(value):
    return pytest.approx(value, rel=1e-13, abs=0)


def path(data, more=""):
    return f'<path d="{data}" {more}/>'


@pytest.mark.parametrize(
    ("body", "area"),
    [
        ('<circle r="1.2345678901234567"/>', pi * 1.2345678901234567**2),
        ('<ellipse rx="3" ry="2" transform="skewX(40) scale(-1 2) rotate(17 3 4) skewY(9)"/>', 12 * pi),
        ('<rect width="8" height="6" rx="2" ry="1"/>', 48 - 2 * (4 - pi)),
        ('<rect width="8" height="6" ry="9"/>', 12 * pi),
        ('<rect width="10%" height="25.4mm"/>', 960),
        ('<polygon points="0,0 4,0 0-3"/>', 6),
        ('<polyline points="0 0 4. 0 0 3e0"/>', 6),
        (path("m0 0 4. 0 0 3"), 6),
        (path("M0 0H2V2H0zl-1 0 0-1z"), 4.5),
        (path("M0 0a1 1 0 011 1H0"), pi / 4),
        (path("M0 0A1 1 0 1 0 1 1H0"), 3 * pi / 4),
        (path("M0 0A-.1 .1 0 0 1 4 0"), 2 * pi),
        (path("M0 0A2 1 90 0 0 0 4"), pi),
        (path("M10.1 0a.3 .3 0 0 0 .6 0a.3 .3 0 0 0-.6 0"), 0.09 * pi),
        (path("M0 0A0 1 0 0 1 2 0A1 1 0 1 1 2 0V2"), 2),
        (path("M0 0Q1 3 2 0T4 0"), 4),
        (path("M0 0C0 1 1 1 1 0S2-1 2 0"), 1.2),
        (path("M0 0Q1 3 2 0S2-1 2-1H0"), 4),
        (path("M0 0C3 3-3 3 0 0"), 2.7),
        (path("M0 0L2 2V0L0 2z"), 2),
        (path(RINGS), 16),
        (path(RINGS, 'fill-rule="evenodd"'), 12),
        (path("M0 0h4v4h-4z M1 1v2h2v-2z"), 12),
        ('<circle r="1"/><circle r="1" cx="1"/>', 4 * pi / 3 + sqrt(3) / 2),
        (f'<g style="fill-rule: evenodd">{path(RINGS)}</g>', 12),
        ("<style>.a{fill-rule:evenodd} path{fill-rule:nonzero}</style>" + path(RINGS, 'class="b a"'), 12),
        ("<style>*{fill-rule:evenodd!important}</style>" + path(RINGS, 'style="fill-rule:nonzero"'), 12),
        (SQUARE + path("M0 0h24v24H0z", 'fill="none"'), 4),
        ('<defs><circle id="c" r="1"/></defs><use href="#c"/><use xlink:href="#c" x="5"/>', 2 * pi),
        (f'<symbol id="s" viewBox="0 0 2 2">{SQUARE}</symbol><use href="#s" width="6" height="9"/>', 36),
        (f'<svg width="6" height="9" viewBox="0 0 2 2" preserveAspectRatio="none">{SQUARE}</svg>', 54),
        (f'<switch><foreignObject requiredExtensions="x"/><g>{SQUARE}</g><circle r="9"/></switch>', 4),
    ],
)
def test_areas_are_exact(svg, body, area):
    domain = wg.read(svg(body))
    assert domain.area == exactly(area)
    assert domain.boundary_error < 1e-13


def test_the_fill_rules_of_a_star(svg):
    corners = " ".join(f"{z.real},{z.imag}" for z in np.exp(0.8j * pi * np.arange(5)))
    inner = (3 - sqrt(5)) / 2
    star, pentagon = 5 * inner * sin(radians(36)), 2.5 * inner**2 * sin(radians(72))
    assert wg.read(svg(f'<polygon points="{corners}"/>')).area == exactly(star)
    assert wg.read(svg(f'<polygon points="{corners}" fill-rule="evenodd"/>')).area == exactly(star - pentagon)


@pytest.mark.parametrize(("name", "area"), [("gasket", 5400), ("cut_lines_only", 1100 - 15 * pi)])
def test_the_sample_files(name, area):
    domain = wg.read(INPUTS / f"{name}.svg")
    assert (domain.area, domain.units) == (exactly(area), "millimetre")


def test_coordinates_are_user_units_with_y_up(svg):
    inner = f'<svg x="1" width="2" height="4" viewBox="0 0 2 2">{SQUARE}</svg>'
    body = f'<g transform="translate(10 20) rotate(90)">{inner}</g>'
    domain = wg.read(svg(body, 'width="1in" height="1in" viewBox="5 5 50 50"'))
    assert (tuple(domain.bounds), domain.units) == ((7, -23, 9, -21), None)


def test_each_filled_element_is_a_cell(svg):
    cells = wg.read_cells(
        svg('<circle r="1"/>' + path("M0 0h1v1h-1z M5 5h1v1h-1z") + '<circle r="2" cx="3"/>')
    )
    assert wg.cell_cubature(cells, 2).integrate(lambda x, y: 1 + 0 * x) == exactly([pi, 2, 4 * pi])


@pytest.mark.parametrize("paint", ["", 'fill="none" stroke="red"'])
@pytest.mark.parametrize("options", [{"chords": True}, {"tolerance": 0.01}])
def test_chords_report_their_error(svg, paint, options):
    domain = wg.read(svg(f'<circle r="5" {paint}/>'), **options)
    polygon = domain.to_shapely()
    assert domain.area == exactly(polygon.area)
    distance = 5 - polygon.exterior.distance(shapely.Point(0, 0))
    assert 0.99 * distance <= domain.boundary_error <= options.get("tolerance", 1e-3)
    assert "tolerance" in options or domain.area == pytest.approx(25 * pi, rel=1e-4)


def test_an_absurd_tolerance_is_refused(svg):
    with pytest.raises(wg.WamGeomError, match="larger tolerance"):
        wg.read(svg('<circle r="1"/>'), tolerance=1e-15)


def test_curves_that_cannot_be_arranged_become_chords(svg, monkeypatch):
    def only_straight(spans, error):
        if spans.is_curved.any():
            raise wg.WamGeomError("too near")
        return Arrangement(spans, error)

    monkeypatch.setattr("wam_geom.io.read.svg.fills.Arrangement", only_straight)
    with pytest.warns(wg.WamGeomWarning, match="chords up to"):
        domain = wg.read(svg('<circle r="1"/>'))
    assert 0 < pi - domain.area <= 2 * pi * domain.boundary_error < 1e-3


def test_outlines_nest_and_gaps_close(svg):
    lines = path("M0 0H8") + '<line x1="8" x2="8" y2="8"/>' + path("M8 8H0V.1", 'fill="none"')
    file = svg(f'<g stroke="red">{lines}<circle cx="4" cy="4" r="1" fill="transparent"/></g>')
    with pytest.raises(wg.WamGeomError, match="gap"):
        wg.read(file)
    assert wg.read(file, gap=0.2).area == pytest.approx(64 - pi, abs=0.5)


def test_layers_and_ids(svg):
    file = svg(
        f'<g ink:groupmode="layer" ink:label="Cut" id="one">{SQUARE}</g>'
        '<g ink:label="Old" style="display:none" transform="scale(2)"><circle id="disk" cx="9" r="1"/></g>'
    )
    assert wg.read(file, layer="cut").area == wg.read(file, layer="one").area == 4
    assert wg.read(file, layer="disk").area == exactly(4 * pi)
    assert wg.read(file, layer=["Cut", "Old"]).area == exactly(4 + 4 * pi)
    with pytest.raises(wg.WamGeomError, match="Choose from: 'Cut'"):
        wg.read(file, layer="other")


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (SQUARE + '<g display="none"><circle r="9" display="inline"/></g>', "hidden"),
        (
            '<g visibility="hidden"><circle r="9"/><rect width="2" height="2" visibility="visible"/></g>',
            "hidden",
        ),
        (SQUARE + '<circle r="9" opacity="0"/>', "hidden"),
        (SQUARE + '<text>A</text><image href="a.png"/>', "<text>.*<image>"),
        (SQUARE + '<use href="other.svg#a"/>', "not in the file"),
        (f'<clipPath id="c"><circle r="1"/></clipPath><g clip-path="url(#c)">{SQUARE}</g>', "clip-path"),
        (path("M0 0h2v2H0", 'style="marker-end:url(#m);mask:url(#k)"'), "mask.*marker"),
        (f'<svg width="1" height="1">{SQUARE}</svg>', "clipping"),
        ("<style>g > rect {display: none}</style>" + SQUARE, "CSS rule"),
        (SQUARE + '<circle cx="1" cy="1" r=".5" fill="#FFF"/>', "meant as holes"),
        ('<rect x="-50" y="-50" width="100%" height="100%" fill="white"/>' + SQUARE, "background"),
        (SQUARE + '<circle r="9" fill="none" stroke="red"/>', "unfilled"),
        (SQUARE + path("M5 5h1h1"), "no area"),
        ('<rect width="1" height="2"/><rect x="90" width="1" height="2"/>', "off the page"),
    ],
)
def test_what_could_change_the_shape_is_reported(svg, body, message):
    with pytest.warns(wg.WamGeomWarning, match=message):
        assert wg.read(svg(body)).area == exactly(4)


def test_a_coloured_background_is_kept_with_a_warning(svg):
    with pytest.warns(wg.WamGeomWarning, match="may be a background"):
        assert wg.read(svg('<rect width="5" height="5"/>' + SQUARE, 'viewBox="0 0 5 5"')).area == 25


MALFORMED = ["L1 1", "M0 0h1v1 x h-1", "M0 0h1v1L3", "M0 0h1v1h", "M0 0h1v1V", "M0 0h1v1a", "M0 0h1LNaN 1"]
DOUBLING = "".join(f'<g id="g{n + 1}"><use href="#g{n}"/><use href="#g{n}"/></g>' for n in range(40))
CHAIN = "".join(f'<use id="g{n + 1}" href="#g{n}"/>' for n in range(999))


@pytest.mark.parametrize(
    ("body", "message"),
    [
        *[(SQUARE + path(data), "<path> on line 1: the path data") for data in MALFORMED],
        (path("M0 0h1A1 1 0 2 0 3 3"), "malformed"),
        (path("M0 0h1e999v1"), "not finite"),
        ('<circle r="1" transform="scale(1e200) scale(1e200)"/>', "not finite"),
        ('<circle r="1e-200"/>', "absurdly"),
        ('<circle r="nan"/>', "not understood"),
        ('<circle r="-1"/>', "negative"),
        ('<circle r="2em"/>', "unit"),
        ('<circle r="1" transform="scale(1 2 3)"/>', "not a transform"),
        ('<polygon points="0 0 1 0 1 1 0"/>', "no y"),
        (path("M0 0h1h1"), "no area"),
        ("<text>A</text>", "no path or shape.*<text>"),
        ('<g id="a"><use href="#a"/></g>', "of itself"),
        (f'<g id="g0">{SQUARE}</g>{DOUBLING}', "expand"),
        (f'<g id="g0">{SQUARE}</g>{CHAIN}', "deep"),
        ("<g>" * 999 + SQUARE + "</g>" * 999, "deep"),
        (SQUARE + "<g>", "damaged at line 1"),
    ],
    ids=lambda value: value[-30:],
)
def test_faults_are_refused(svg, body, message):
    with pytest.raises(wg.WamGeomError, match=message):
        wg.read(svg(body))


def test_only_the_files_own_entities_are_expanded(svg, tmp_path):
    def with_entities(declarations, body):
        return wg.read(svg(body, prolog=f'<!DOCTYPE svg SYSTEM "absent.dtd" [{declarations}]>'))

    assert with_entities('<!ENTITY st0 "fill-rule:evenodd;">', path(RINGS, 'style="&st0;"')).area == 12
    (tmp_path / "more.xml").write_text(SQUARE)
    with pytest.raises(wg.WamGeomError, match="no other file"):
        with_entities('<!ENTITY more SYSTEM "more.xml">', SQUARE + "&more;")
    with pytest.raises(wg.WamGeomError, match="not defined"):
        with_entities("", path("M0 0h1v1&rest;"))
    doubling = "".join(f'<!ENTITY e{n + 1} "&e{n};&e{n};">' for n in range(40))
    with pytest.raises(wg.WamGeomError, match="expand"):
        with_entities('<!ENTITY e0 "x">' + doubling, SQUARE + "<desc>&e40;</desc>")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-be", "utf-32", "shift_jis", "koi8-r"])
def test_encodings_and_compression(svg, encoding):
    file = svg(
        f'<g id="слой">{SQUARE}</g>', prolog=f'<?xml version="1.0" encoding="{encoding}"?>', encoding=encoding
    )
    packed = file.with_suffix(".SVGZ")
    packed.write_bytes(gzip.compress(file.read_bytes()))
    assert wg.read(file, layer="слой").area == wg.read(packed, layer="слой").area == 4
    packed.write_bytes(packed.read_bytes()[:-9])
    with pytest.raises(wg.WamGeomError, match="cut short"):
        wg.read(packed)


def test_the_missing_extra_is_named(svg, monkeypatch):
    monkeypatch.setitem(sys.modules, "svgelements", None)
    with pytest.raises(wg.WamGeomError, match=r"wam-geom\[cad\]"):
        wg.read(svg(SQUARE))
