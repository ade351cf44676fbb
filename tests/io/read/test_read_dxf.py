"""Drawings made with ezdxf, against areas in closed form."""

import math

import numpy as np
import pytest
import shapely

from wam_geom import WamGeomError, WamGeomWarning, read
from wam_geom.io.read.pipeline import read_features

ezdxf = pytest.importorskip("ezdxf")

PLATE = [(0, 0), (80, 0), (80, 50), (0, 50)]


def near(area):
    return pytest.approx(area, rel=1e-4, abs=0)


class Drawing:
    def __init__(self, folder, version="R2010"):
        self.path = folder / "part.dxf"
        self.doc = ezdxf.new(version, units=4 if version != "R12" else 0)
        self.space = self.doc.modelspace()

    def lines(self, points, close=True, **attributes):
        for start, end in zip(points, points[1:] + points[: int(close)], strict=False):
            self.space.add_line(start, end, dxfattribs=attributes)

    def read(self, **options):
        self.doc.saveas(self.path)
        return read(self.path, **options)


@pytest.fixture
def drawing(tmp_path):
    return Drawing(tmp_path)


@pytest.mark.parametrize("version", ["R12", "R2000", "R2018"])
@pytest.mark.parametrize("form", ["asc", "bin"])
def test_bulges_in_every_version(tmp_path, version, form):
    drawing = Drawing(tmp_path, version)
    drawing.space.add_polyline2d(
        [(0, 0, 0), (30, 0, 1), (30, 12, 0), (0, 12, -0.5)], format="xyb", close=True
    )
    drawing.space.add_text("slot")
    drawing.doc.saveas(drawing.path, fmt=form)
    angle = 4 * math.atan(0.5)
    domain = read(drawing.path)
    assert domain.area == near(360 + 18 * math.pi - 7.5**2 / 2 * (angle - math.sin(angle)))
    assert domain.bounds == pytest.approx((0, 0, 36, 12))
    assert domain.units == (None if version == "R12" else "millimetre")


def test_loose_curves_chain_in_any_order_and_direction(drawing):
    drawing.space.add_arc((10, 2), 2, -90, 90)
    drawing.space.add_ellipse((0, 2), (0, 2), 0.5, 0, math.pi)
    drawing.space.add_line((10, 0), (0, 1e-6))
    drawing.space.add_open_spline([(0, 4), (5, 7), (10, 4)], degree=2)
    drawing.space.add_linear_dim((0, -5), (0, 0), (10, 0)).render()
    assert drawing.read().area == near(40 + 2 * math.pi + math.pi + 10)


def test_rational_and_closed_splines(drawing):
    corners = [(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1), (1, 0)]
    drawing.space.add_rational_spline(
        corners, [1, 0.5**0.5] * 4 + [1], 2, [0, 0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 4]
    )
    assert drawing.read().area == near(math.pi)
    drawing.space.delete_all_entities()
    drawing.space.add_spline(
        [(math.cos(t), math.sin(t)) for t in np.arange(40) * math.tau / 40]
    ).closed = True
    assert drawing.read().area == near(math.pi)
    drawing.space.delete_all_entities()
    drawing.space.add_spline().set_closed([(1, 1, 0), (-1, 1, 0), (-1, -1, 0), (1, -1, 0)], degree=2)
    assert drawing.read().area == near(2 + 4 / 3)


@pytest.mark.parametrize("tolerance", [1e-2, 1e-6])
def test_tolerance_bounds_the_distance_to_the_curve(drawing, tolerance):
    drawing.space.add_circle((5e5, 4e6), 3)
    outline = drawing.read(tolerance=tolerance).to_shapely().exterior
    assert 0.5 * tolerance < 3 - outline.distance(shapely.Point(5e5, 4e6)) <= tolerance


def test_default_tolerance_holds_for_thin_walls_and_small_parts(drawing):
    drawing.space.add_lwpolyline([(-100, -100), (100, -100), (100, 100), (-100, 100)], close=True)
    drawing.space.add_circle((0, 0), 99.9)
    drawing.space.add_circle((500, 0), 0.1)
    drawing.space.add_circle((900, 0), 100)
    drawing.space.add_circle((900, 0), 99.99)
    drawing.read()
    expected = [4e4 - math.pi * 99.9**2, math.pi * 0.01, math.pi * (100**2 - 99.99**2)]
    assert shapely.area(read_features(drawing.path).geometries).tolist() == near(expected)


def test_holes_islands_and_repeats(drawing):
    drawing.lines(PLATE)
    drawing.lines(PLATE[::-1])
    drawing.lines([(10, 0), (30, 0)], close=False)
    for radius in (20, 20, 10, 5):
        drawing.space.add_circle((40, 25), radius)
    domain = drawing.read()
    assert (domain.area, domain.parts, domain.holes) == (near(4000 - 325 * math.pi), 2, 2)


def test_hole_that_touches_the_outline_at_a_corner(drawing):
    drawing.lines(PLATE)
    drawing.lines([(0, 0), (20, 10), (10, 20)])
    assert drawing.read().area == 4000 - 150


def test_nested_arrayed_scaled_and_mirrored_blocks(drawing):
    half = drawing.doc.blocks.new("half", base_point=(1, 0))
    half.add_arc((1, 0), 1, -90, 90)
    half.add_line((1, -1), (1, 1))
    drawing.doc.blocks.new("mirrored").add_blockref("half", (0, 0), dxfattribs={"xscale": -2})
    drawing.space.add_blockref("mirrored", (10, 0), dxfattribs={"layer": "cut", "rotation": 90}).grid(
        (2, 3), (5, 5)
    )
    domain = drawing.read(layer="CUT")
    assert (domain.area, domain.parts) == (near(6 * math.pi), 6)
    assert domain.bounds == pytest.approx((4, -2, 11, 10))


def test_reversed_extrusion(drawing):
    flipped = {"extrusion": (0, 0, -1)}
    drawing.space.add_arc((-10, 0), 2, 90, 270, dxfattribs=flipped)
    drawing.space.add_lwpolyline([(-10, 2), (-7, 2), (-7, -2), (-10, -2)], dxfattribs=flipped)
    domain = drawing.read()
    assert (domain.area, domain.bounds) == (near(12 + 2 * math.pi), pytest.approx((7, -2, 12, 2)))


@pytest.mark.parametrize("anticlockwise", [True, False])
def test_hatch_edges_and_islands(drawing, anticlockwise):
    hatch = drawing.space.add_hatch()
    edges = hatch.paths.add_edge_path()
    corners = [(0, 4), (0, 0), (10, 0)] if anticlockwise else [(10, 0), (0, 0), (0, 4)]
    edges.add_line(*corners[:2])
    edges.add_line(*corners[1:])
    if not anticlockwise:
        edges.add_line((0, 4), (10, 4))
    edges.add_arc((10, 2), 2, -90, 90, ccw=anticlockwise)
    if anticlockwise:
        edges.add_line((10, 4), (0, 4))
    hatch.paths.add_edge_path(flags=0).add_ellipse((3, 2), (1, 0), 0.5, ccw=anticlockwise)
    hatch.paths.add_edge_path(flags=0).add_arc((9, 2), 0.5, ccw=anticlockwise)
    hatch.paths.add_polyline_path([(5, 2, 1), (7, 2, 1)], flags=0)
    assert drawing.read().area == near(40 + math.pi * (2 - 0.5 - 0.25 - 1))


def test_a_hatch_beside_linework(drawing):
    drawing.lines(PLATE)
    drawing.space.add_hatch().paths.add_polyline_path(PLATE)
    assert drawing.read().area == 4000
    drawing.space.add_hatch().paths.add_polyline_path([(1, 1), (5, 1), (1, 5)])
    drawing.space.add_hatch().paths.add_polyline_path([(100, 0), (104, 0), (100, 4)])
    with (
        pytest.warns(WamGeomWarning, match="Not used.*1 HATCH"),
        pytest.warns(WamGeomWarning, match="Read as parts"),
    ):
        assert drawing.read().area == 4008


def test_layers_hidden_layers_and_frames(drawing):
    drawing.lines(PLATE, layer="Kontur ä")
    drawing.space.add_circle((40, 25), 5, dxfattribs={"layer": "holes"})
    drawing.lines([(-9, -9), (99, -9), (99, 99), (-9, 99)], layer="A4")
    with pytest.warns(WamGeomWarning, match="drawing frame.*'A4'"):
        drawing.read()
    assert drawing.read(layer=["Kontur ä", "holes"]).area == near(4000 - 25 * math.pi)
    drawing.doc.layers.add("A4").off()
    with pytest.warns(WamGeomWarning, match="off or frozen.*'A4'"):
        assert drawing.read().area == near(4000 - 25 * math.pi)
    with pytest.raises(WamGeomError, match="'A4', 'Kontur ä', 'holes'"):
        drawing.read(layer="cut")


def test_paper_space(drawing):
    drawing.doc.layouts.new("Sheet A").add_lwpolyline(PLATE, close=True)
    with pytest.warns(WamGeomWarning, match="'Sheet A'"):
        assert drawing.read().area == 4000
    drawing.doc.layouts.new("Sheet B").add_circle((0, 0), 1)
    with pytest.raises(WamGeomError, match="'Sheet A', 'Sheet B'"):
        drawing.read()
    assert drawing.read(layer="Sheet B").area == near(math.pi)


@pytest.mark.parametrize("with_hole", [False, True])
def test_an_open_outline_names_its_gap(drawing, with_hole):
    drawing.lines([*PLATE, (0, 0.5)], close=False)
    if with_hole:
        drawing.space.add_circle((40, 25), 5)
    with pytest.raises(WamGeomError, match=r"gap of 0.5 between \(0, 0(.5)?\) and \(0, 0(.5)?\)"):
        drawing.read()
    assert drawing.read(tolerance=0.6).holes == with_hole


def test_an_outline_with_every_corner_open_is_not_replaced_by_its_hole(drawing):
    for start, end in [((1, 0), (79, 0)), ((80, 1), (80, 49)), ((79, 50), (1, 50)), ((0, 49), (0, 1))]:
        drawing.space.add_line(start, end)
    drawing.space.add_circle((40, 25), 5)
    with pytest.raises(WamGeomError, match="gap of 1.41"):
        drawing.read()


def draw_centre_lines(drawing):
    for k in (9, 29):
        drawing.space.add_line((k, 5), (k, 45))
        drawing.space.add_line((5, k), (45, k))


def test_a_dashed_loop_is_used_but_reported(drawing):
    drawing.lines(PLATE)
    drawing.doc.layers.add("pitch", linetype="CENTER")
    drawing.space.add_circle((40, 25), 10, dxfattribs={"layer": "pitch"})
    with pytest.warns(WamGeomWarning, match="Centre lines.*'pitch'"):
        assert drawing.read().holes == 1


def test_solid_faces_are_the_region_only_on_their_own(drawing):
    drawing.space.add_solid([(0, 0), (2, 0), (0, 3), (2, 3)])
    assert drawing.read().area == 6
    drawing.lines(PLATE, close=False)
    with pytest.raises(WamGeomError, match="gap of 50"):
        drawing.read()


@pytest.mark.parametrize(
    ("extra", "report"),
    [
        (lambda d: d.lines([(80, 50), (90, 60)], close=False), "1 open line"),
        (draw_centre_lines, "4 open line"),
        (lambda d: d.lines([(10, 10), (20, 10), (20, 20), (10, 20), (10, 11)], close=False), "gap of 1 "),
        (lambda d: [d.lines(PLATE[k::2], close=False) for k in (0, 1)], "divide a loop"),
        (lambda d: d.space.add_arc((9, 9), 2, 30, 30), "1 ARC"),
        (lambda d: d.space.add_mline([(1, 1), (5, 5)]), "1 MLINE"),
        (lambda d: d.space.add_blockref("absent", (0, 0)), "missing block 'absent'"),
        (lambda d: d.space.add_solid([(1, 1), (2, 1), (1, 2)]), "1 SOLID"),
    ],
)  # fmt: skip
def test_what_is_not_used_is_reported(drawing, extra, report):
    drawing.lines(PLATE)
    extra(drawing)
    with pytest.warns(WamGeomWarning, match=report):
        assert drawing.read().area == 4000


@pytest.mark.parametrize("angle", [0, 0.3])
def test_lines_that_overlap_or_overshoot(drawing, angle):
    turn = np.array([[math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]])
    for points in ([(0, 0), (50, 0)], [(30, 0), (80, 0), (80, 50), (0, 50), (0, 0)]):
        drawing.lines((np.array(points) @ turn).tolist(), close=False)
    drawing.space.add_circle(np.array([40, 25]) @ turn, 5)
    with pytest.warns(WamGeomWarning, match="cross or overlap"):
        assert drawing.read().area == near(4000 - 25 * math.pi)


def test_overlapping_loops_and_wide_welds_are_reported(drawing):
    drawing.lines([*PLATE, (0, 0.005)], close=False)
    drawing.space.add_lwpolyline([(70, 10), (90, 10), (90, 20), (70, 20)], close=True)
    with (
        pytest.warns(WamGeomWarning, match="Loops overlap"),
        pytest.warns(WamGeomWarning, match="gap of 0.005"),
    ):
        assert drawing.read().area == near(4100)


def test_shuffled_jittered_segments(drawing):
    rng = np.random.default_rng(0)
    angles = np.linspace(0, math.tau, 2001)
    points = np.column_stack([np.cos(angles), np.sin(angles)])
    for index in rng.permutation(2000):
        drawing.space.add_line(*rng.permutation(points[index : index + 2] + rng.normal(0, 1e-7, (2, 2))))
    assert drawing.read().area == pytest.approx(1000 * math.sin(math.tau / 2000), rel=1e-7)


def test_runaway_drawings_are_refused(drawing):
    drawing.doc.blocks.new("b0").add_circle((0, 0), 1)
    for level in range(1, 80):
        block = drawing.doc.blocks.new(f"b{level}")
        block.add_blockref(f"b{level - 1}", (0, 0))
        block.add_blockref(f"b{level - 1}", (1, 0))
    drawing.doc.blocks.new("self").add_blockref("self", (0, 0))
    for name, cause in [
        ("b40", "entities, above the limit"),
        ("b79", "64 levels"),
        ("self", "contains itself"),
    ]:
        drawing.space.delete_all_entities()
        drawing.space.add_blockref(name, (0, 0))
        with pytest.raises(WamGeomError, match=cause):
            drawing.read()
    drawing.space.delete_all_entities()
    drawing.space.add_circle((0, 0), 1)
    with pytest.raises(WamGeomError, match="larger tolerance"):
        drawing.read(tolerance=1e-18)
    drawing.space.add_line((0, 0), (math.nan, 1))
    with pytest.raises(WamGeomError, match="non-finite"):
        drawing.read()


@pytest.mark.parametrize("form", ["asc", "bin"])
def test_truncated_and_garbage_files(drawing, form):
    drawing.lines(PLATE)
    drawing.doc.saveas(drawing.path, fmt=form)
    content = drawing.path.read_bytes()
    for damaged in (
        content[:30],
        content[: len(content) // 2],
        content[:-20],
        np.random.default_rng(0).bytes(999),
    ):
        drawing.path.write_bytes(damaged)
        with pytest.raises(WamGeomError, match="cut short|not a DXF"):
            read(drawing.path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_bare_entity_section_saved_by_an_editor(tmp_path, encoding):
    tags = "0 SECTION 2 ENTITIES 0 CIRCLE 8 0 10 0 20 0 40 2 0 ENDSEC 0 EOF "
    (tmp_path / "a.DXF").write_bytes(tags.replace(" ", "\r\n").encode(encoding))
    domain = read(tmp_path / "a.DXF")
    assert (domain.area, domain.units) == (near(4 * math.pi), None)
