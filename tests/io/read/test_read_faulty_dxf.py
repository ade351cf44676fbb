"""Drawings with rounded angles, decimal commas and offsets, or without markers or an end."""

import io
import math

import pytest

from wam_geom import WamGeomError, WamGeomWarning, read

ezdxf = pytest.importorskip("ezdxf")

PLATE = "0 LWPOLYLINE 100 AcDbEntity 100 AcDbPolyline 90 4 70 1 10 -5 20 -5 10 5 20 -5 10 5 20 5 10 -5 20 5"


def drawing(folder, entities):
    (path := folder / "a.dxf").write_text(
        "\n".join(f"0 SECTION 2 ENTITIES {entities} 0 ENDSEC 0 EOF".split()) + "\n"
    )
    return path


def hatch(edge):
    return f"0 HATCH 100 AcDbEntity 100 AcDbHatch 10 0 20 0 30 0 2 SOLID 70 1 91 1 92 1 93 1 {edge} 97 0 75 0"


@pytest.mark.parametrize(
    ("start", "end"),
    [(0, 6.2832), (0, 6.29), (0, 6.283), (0, 6.28), (-3.1416, 3.1416), (1.571, 7.855), (1, 1 + 4e-16)],
)
def test_ellipses_of_a_rounded_full_turn(tmp_path, start, end):
    ellipse = f"0 ELLIPSE 100 AcDbEntity 100 AcDbEllipse 10 0 20 0 11 4 21 0 40 0.5 41 {start} 42 {end}"
    assert read(drawing(tmp_path, f"{PLATE} {ellipse}")).area == pytest.approx(100 - 8 * math.pi, rel=1e-4)


@pytest.mark.parametrize(("start", "end"), [(0, 360.001), (-180.01, 180.01), (90, 450.0003)])
@pytest.mark.parametrize(
    ("entities", "area"),
    [
        (PLATE + " 0 ARC 10 0 20 0 40 2 50 {} 51 {}", 100 - 4 * math.pi),
        (hatch("72 2 10 0 20 0 40 2 50 {} 51 {} 73 1"), 4 * math.pi),
        (hatch("72 2 10 0 20 0 40 2 50 {} 51 {} 73 0"), 4 * math.pi),
        (hatch("72 3 10 0 20 0 11 4 21 0 40 0.5 50 {} 51 {} 73 1"), 8 * math.pi),
    ],
    ids=["arc", "hatch arc", "clockwise hatch arc", "hatch ellipse"],
)
def test_degrees_rounded_past_a_full_turn(tmp_path, entities, area, start, end):
    assert read(drawing(tmp_path, entities.format(start, end))).area == pytest.approx(area, rel=1e-4)


def test_decimal_commas_in_points_and_radii(tmp_path):
    entities = PLATE.replace("10 5 ", "10 5,5 ") + " 0 CIRCLE 10 0,0 20 -,5 40 2,5E0"
    with pytest.warns(WamGeomWarning, match="decimal commas"):
        assert read(drawing(tmp_path, entities)).area == pytest.approx(105 - 6.25 * math.pi, rel=1e-4)


@pytest.mark.parametrize("header", ["", "9 $INSUNITS 70 4", "9 $ACADVER 1 AC1009"])
def test_later_entities_in_a_file_that_passes_for_r12(tmp_path, header):
    mirrored = PLATE.replace("10 5 ", "10 9 ") + " 210 0 220 0 230 -1"
    path = drawing(tmp_path, mirrored)
    if header:
        path.write_text("\n".join([*f"0 SECTION 2 HEADER {header} 0 ENDSEC".split(), path.read_text()]))
    assert read(path).bounds == (-9, -5, 5, 5)


@pytest.mark.parametrize("radius", ["1.234,5", "1,234.5", "1,234", "2.5mm", "1.#INF"])
def test_numbers_that_would_be_cut_short_are_refused(tmp_path, radius):
    with pytest.raises(WamGeomError, match="on line 12 .* decimal points"):
        read(drawing(tmp_path, f"0 CIRCLE 10 0.5 20 0.5 40 {radius}"))


@pytest.mark.parametrize("side", [1, -1])
def test_the_offset_of_an_mpolygon_is_in_its_own_plane(tmp_path, side):
    document = ezdxf.new()
    entity = document.modelspace().add_mpolygon(
        dxfattribs={"offset_vector": (30, 7), "extrusion": (0, 0, side)}
    )
    entity.paths.add_polyline_path([(-1, -1), (1, -1), (1, 1), (-1, 1)])
    document.saveas(tmp_path / "a.dxf")
    assert read(tmp_path / "a.dxf").bounds == (30 * side - 1, 6, 30 * side + 1, 8)


def saved(folder, tags, form):
    """A file of (code, value) pairs."""
    from ezdxf.lldxf.tagwriter import BinaryTagWriter
    from ezdxf.lldxf.types import TYPE_TABLE

    path = folder / "a.dxf"
    if form == "text":
        path.write_text("".join(f"{code}\n{value}\n" for code, value in tags))
        return path
    with path.open("wb") as file:
        writer = BinaryTagWriter(file, "AC1015")
        writer.write_signature()
        for code, value in tags:
            writer.write_tag2(code, TYPE_TABLE.get(code, str)(value))
    return path


def tags_of(document):
    document.write(stream := io.StringIO())
    lines = stream.getvalue().splitlines()
    return [(int(code), value) for code, value in zip(lines[::2], lines[1::2], strict=True)]


@pytest.fixture(scope="module")
def every_entity():
    """The tags of a drawing with one mirrored loop on each layer, also in a block, and the loops' areas."""
    document = ezdxf.new("R2010")
    block = document.blocks.new("ALL")
    corners = [(1, 0), (3, 0), (3, 2), (1, 2)]
    for space in (document.modelspace(), block):

        def on(layer):
            return {"layer": layer, "extrusion": (0, 0, -1)}

        rows = [(1, 0, 0), (3, 0, 1), (3, 2, 0), (1, 2, 0)]
        light = space.add_lwpolyline(rows, "xyb", close=True, dxfattribs=on("light"))
        light.set_xdata("ACAD", [(1000, "note")])
        light.set_reactors(["1F"])
        space.add_polyline2d(rows, "xyb", close=True, dxfattribs=on("heavy"))
        space.add_hatch(dxfattribs=on("hatch")).paths.add_polyline_path(rows)
        space.add_mpolygon(dxfattribs=on("mpolygon")).paths.add_polyline_path(corners)
        space.add_circle((3, 1), 1, dxfattribs=on("circle"))
        space.add_ellipse((-2, 1), (2, 0), 0.5, dxfattribs=on("ellipse"))
        space.add_solid([(1, 0), (3, 0), (1, 2)], dxfattribs=on("solid"))
        space.add_open_spline([(-3, 0), (-2, 3), (-1, 0)], 2, dxfattribs={"layer": "spline"})
        space.add_line((-3, 0), (-1, 0), dxfattribs={"layer": "spline"})
        space.add_mtext("note")
        space.add_leader([(0, 0), (1, 1)])
    document.modelspace().add_blockref("ALL", (0, 10))
    bulged = 4 + math.pi / 2
    areas = {"light": bulged, "heavy": bulged, "hatch": bulged, "mpolygon": 4, "circle": math.pi}
    return tags_of(document), areas | {"ellipse": 2 * math.pi, "solid": 2, "spline": 2}


def sections(tags, names):
    starts = [
        index for index, tag in enumerate(tags) if tag == (0, "SECTION") and tags[index + 1][1] in names
    ]
    return [tag for start in starts for tag in tags[start : tags.index((0, "ENDSEC"), start) + 1]]


@pytest.mark.parametrize(
    ("missing", "kept", "form"),
    [
        ("all", "BLOCKS ENTITIES", "text"),
        ("all", "BLOCKS ENTITIES", "binary"),
        ("all", "HEADER TABLES BLOCKS ENTITIES OBJECTS", "text"),
        ("common", "HEADER BLOCKS ENTITIES", "binary"),
        ("own", "BLOCKS ENTITIES", "text"),
    ],
)
def test_entities_without_subclass_markers(tmp_path, every_entity, missing, kept, form):
    tags, areas = every_entity
    is_dropped = {"all": bool, "common": "AcDbEntity".__eq__, "own": "AcDbEntity".__ne__}[missing]
    tags = [tag for tag in sections(tags, kept.split()) if tag[0] != 100 or not is_dropped(tag[1])]
    path = saved(tmp_path, [*tags, (0, "EOF")], form)
    for layer, area in areas.items():
        region = read(path, layer=layer)
        assert region.area == pytest.approx(2 * area, rel=1e-12), layer
        assert region.bounds[2] < 1e-9, layer


@pytest.mark.parametrize("add", ["add_mesh", "add_region", "add_3dsolid", "add_mline"])
def test_unused_entities_without_markers_are_reported(tmp_path, add):
    document = ezdxf.new("R2010")
    document.modelspace().add_circle((0, 0), 1)
    entity = getattr(document.modelspace(), add)()
    if add == "add_mline":
        entity.extend([(0, 0), (1, 1)])
    elif add == "add_mesh":
        entity.vertices, entity.faces = [(0, 0, 0), (1, 0, 0), (0, 1, 0)], [(0, 1, 2)]
    else:
        entity.sat = ["400 0 1 0"]
    tags = [tag for tag in sections(tags_of(document), ["ENTITIES"]) if tag[0] != 100]
    with pytest.warns(WamGeomWarning, match=f"Not used.*{entity.dxftype()}"):
        assert read(saved(tmp_path, tags, "text")).area == pytest.approx(math.pi)


@pytest.mark.parametrize("form", ["text", "binary"])
def test_only_the_eof_tag_may_be_missing(tmp_path, form):
    words = (
        f"0 SECTION 2 HEADER 9 $ACADVER 1 AC1015 0 ENDSEC 0 SECTION 2 ENTITIES {PLATE} 0 ENDSEC 0 EOF".split()
    )
    path = saved(tmp_path, list(zip(map(int, words[::2]), words[1::2], strict=True)), form)
    content = path.read_bytes()
    whole = content.rindex(b"ENDSEC") + len("ENDSEC") + (form == "binary")
    for size in range(content.index(b"HEADER"), len(content)):
        path.write_bytes(content[:size])
        if size >= whole:
            assert read(path).area == 100
        else:
            with pytest.raises(WamGeomError, match="cut short"):
                read(path)


def test_a_lost_line_is_found(tmp_path):
    with pytest.raises(WamGeomError, match="damaged at line 11: '2.5' stands where a group code"):
        read(drawing(tmp_path, "0 CIRCLE 10 0 20 40 2.5"))


@pytest.mark.parametrize(
    ("tags", "message"),
    [
        ("2 ENTITIES 0 POLYLINE 66 1 0 VERTEX 10 0 20 0 0 CIRCLE 40 1", "line 16: the polyline .* no SEQEND"),
        ("2 ENTITIES 0 INSERT 8 Plate 10 0 20 0", "an INSERT on layer 'Plate': it names no block"),
        ("2 HEADER 9 $INSUNITS 8 0 2 BORE 0 CIRCLE 0 ENDSEC 0 SECTION 2 ENTITIES", "line 12: .* no ENDSEC"),
    ],
)
def test_faults_of_structure_have_a_place(tmp_path, tags, message):
    (tmp_path / "a.dxf").write_text("\n".join(f"0 SECTION {tags} 0 ENDSEC 0 EOF".split()))
    with pytest.raises(WamGeomError, match=f"damaged at {message}"):
        read(tmp_path / "a.dxf")
