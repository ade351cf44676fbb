"""VTK files written by hand or by this library, against closed forms. None of this needs VTK."""

import base64
import struct
import zlib
from pathlib import Path

import pytest
import shapely

import wam_geom as wg
from wam_geom.io.read.meshes.loading import load_mesh
from wam_geom.io.read.meshes.vtk import xml, xml_document

HERE = Path(__file__).parent
HEAD = "# vtk DataFile Version 2.0\ntitle\nASCII\n"
SQUARE = HEAD + "DATASET POLYDATA\nPOINTS 4 float\n0 0 0 3 0 0 3 2 0 0 2 0\nPOLYGONS 1 5\n4 0 1 2 3\n"
STRIP = (HERE / "inputs" / "triangle_strip.vtu").read_text()


@pytest.fixture
def saved(tmp_path):
    def save(name, content):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


def one_cell(code, points, nodes=None, more=""):
    nodes = range(len(points)) if nodes is None else nodes
    return (
        f"{HEAD}DATASET UNSTRUCTURED_GRID\nPOINTS {len(points)} double\n"
        + "".join(f"{x} {y} 0\n" for x, y in points)
        + f"CELLS 1 {len(nodes) + 1}\n{len(nodes)} {' '.join(map(str, nodes))}\nCELL_TYPES 1\n{code}\n{more}"
    )


def listing(kind, body):
    return f'<VTKFile type="{kind}"><{kind}>{body}</{kind}></VTKFile>'


@pytest.mark.parametrize("name", ["vtk_pixel.vtk", "triangle_strip.vtu", "polydata_square.vtk"])
def test_pixels_strips_and_polydata(name):
    assert shapely.area(wg.read_cells(HERE / "inputs" / name).geometries).tolist() == [6]


@pytest.mark.parametrize("path", sorted((HERE / "samples").glob("vtk_*")), ids=lambda path: path.name)
def test_the_samples_are_rectangles_with_cell_data(path):
    cells = wg.read_cells(path)
    assert wg.read(path).bounds == (0, 0, 3, 2)
    assert cells.data["k"].ravel().tolist() == list(range(1, len(cells) + 1))


@pytest.mark.parametrize("extension", ["vtk", "vtu"])
def test_our_own_files_read_back(tmp_path, extension):
    plate = wg.as_domain(shape := shapely.box(0, 0, 4, 3).difference(shapely.box(1, 1, 2, 2)))
    nodes = wg.interpolation_nodes(plate, 2)
    results = [plate, wg.read_cells(shape), wg.spectral_mesh(plate, 3), nodes.interpolate(lambda x, y: x * y)]
    for result in results:
        wg.write(path := tmp_path / f"a.{extension}", result)
        assert wg.read(path).area == pytest.approx(11, rel=1e-12)


@pytest.mark.parametrize(
    ("nodes", "areas"),
    [
        ([0, 0, 1, 2, 3, 3], [1]),
        ([0, 1, 2, 3, 2, 5, 4], [2]),  # A swap.
        ([0, 1, 2, 3, 3, 4, 4, 5, 6, 7], [0.5] * 4),  # Two strips joined.
        ([2, 3, 4, 0], [0.5, 1]),  # Folded over itself.
    ],
)
def test_strips_with_repeated_vertices(saved, nodes, areas):
    points = [(x, y) for x in range(4) for y in range(2)]
    more = "CELL_DATA 1\nSCALARS k int\n7\n"
    cells = wg.read_cells(saved("a.vtk", one_cell(6, points, nodes, more)))
    assert shapely.area(cells.geometries).tolist() == areas
    assert cells.data["k"].ravel().tolist() == [7] * len(areas)


def test_a_strip_round_a_hole(saved):
    points = [(r * x, r * y) for x, y in [(1, 1), (-1, 1), (-1, -1), (1, -1), (1, 1)] for r in (1, 2)]
    assert wg.read(saved("a.vtk", one_cell(6, points))).area == 12


def test_quadratic_polygons_and_quadratic_linear_quads(saved):
    corners = [(0, 0), (2, 0), (2, 1), (1, 2), (0, 1)]
    middles = [(1, -0.3), (2, 0.5), (1.5, 1.5), (0.5, 1.5), (0, 0.5)]
    path = saved("a.vtk", one_cell(36, corners + middles))
    assert wg.read(path).area == pytest.approx(3.4, rel=1e-14)
    assert wg.cell_cubature(wg.read_cells(path), 2).weights.sum() == pytest.approx(3.4, rel=1e-13)
    path = saved("a.vtk", one_cell(30, [(0, 0), (2, 0), (2, 1), (0, 1), (1, -0.3), (1, 1.6)]))
    assert wg.read(path).area == pytest.approx(3.2, rel=1e-14)


def test_neighbours_share_a_bezier_edge(saved):
    points = "0 0 0 1 0 0 0 1 0 1 1 0 .5 0 0 .7 .6 0 0 .5 0 1 .5 0 .5 1 0"
    cells = "CELLS 2 14\n6 0 1 2 4 5 6\n6 1 3 2 7 8 5\nCELL_TYPES 2\n76 76\n"
    found = wg.read_cells(
        saved("a.vtk", f"{HEAD}DATASET UNSTRUCTURED_GRID\nPOINTS 9 double\n{points}\n{cells}")
    )
    assert len(found.edges.lengths) == 5
    # A parabola's segment has two thirds of the area of its control triangle.
    assert wg.cell_cubature(found, 1).integrate(lambda x, y: 1 + 0 * x) == pytest.approx(
        [0.6, 0.4], rel=1e-13
    )


def test_an_offset_makes_an_array_appended(saved):
    content = (HERE / "samples" / "vtk_raw.vtu").read_bytes().replace(b'"appended"', b'"append"')
    assert wg.read(saved("a.vtu", content)).area == 6


def test_loosely_written_legacy_files(saved):
    text = SQUARE.lower().replace("title", "") + "point_data 4\nscalars u float\n1 2 3 4"
    for content in (text.replace("\n", "\r\n").encode(), text.encode("utf-16")):
        assert load_mesh(saved("a.vtk", content)).point_data["u"].tolist() == [[1], [2], [3], [4]]
    with pytest.warns(wg.WamGeomWarning, match="'t' does not have one entry for each of the 4 points"):
        assert wg.read(saved("a.vtk", text + "\nFIELD f 1\nt 1 1 double\n0.5\n")).area == 6


def test_old_marks_of_blanked_points_and_ghosts(saved):
    grid = (
        HEAD
        + "DATASET STRUCTURED_GRID\nDIMENSIONS 3 2 1\nPOINTS 6 int\n0 0 0 1 0 0 3 0 0 0 1 0 1 1 0 3 1 0\n"
    )
    path = saved("a.vtk", grid + "BLANKING 6 unsigned_char\n0 1 1 1 1 1\n")
    assert wg.read(path).area == 2
    assert "blanks 1 of its points" in load_mesh(path).point_data_warning
    assert (
        wg.read(saved("a.vtk", grid + "CELL_DATA 2\nSCALARS vtkGhostLevels unsigned_char\n0 1\n")).area == 1
    )


def test_time_series_blocks_and_overlapping_pieces(saved):
    saved("a.vtu", STRIP)
    saved("b.vtk", SQUARE.replace("3 0 0 3 2 0", "-1 0 0 -1 2 0"))
    steps = '<DataSet timestep="2" file="gone.vtu"/><DataSet timestep="1" group="g" file="a.vtu"/>'
    path = saved("a.pvd", listing("Collection", steps + '<DataSet timestep="1.0" file="b.vtk"/>'))
    with pytest.warns(wg.WamGeomWarning, match="2 time steps"):
        assert (wg.read(path).area, wg.read(path, layer="g").area) == (8, 6)
    path = saved("a.vti", listing("ImageData", '<Piece Extent="0 2 0 1 0 0"/><Piece Extent="1 3 0 1 0 0"/>'))
    assert len(wg.read_cells(path)) == 3


def packed(content, compressor="vtkZLibDataCompressor"):
    """The strip, with these bytes for its points."""
    block = zlib.compress(content)
    text = base64.b64encode(struct.pack("<4I", 1, len(content), 0, len(block))) + base64.b64encode(block)
    points = STRIP.replace('"ascii">0 0 0 3 0 0 3 2 0 0 2 0', f'"binary">{text.decode()}')
    return points.replace('version="0.1"', f'compressor="{compressor}"')


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.vtk", SQUARE.replace("3 2 0", "3 x 0"), "damaged at line 6: 'x'"),
        ("a.vtk", SQUARE.replace("3 2 0", "3 2,5 0"), "decimal comma"),
        ("a.vtk", SQUARE.replace("2 3\n", "2 4\n"), "damaged at cell 0: it refers to node 4"),
        ("a.vtk", SQUARE.replace("1 5\n4", "1 999999999999\n4"), "cut short"),
        ("a.vtk", HEAD + "DATASET TABLE\n", "type 'TABLE' are not read"),
        ("a.vtk", HEAD + "DATASET STRUCTURED_POINTS\nDIMENSIONS 2 2 2\n", "3-D volume"),
        ("a.vti", listing("ImageData", '<Piece Extent="0 4000 0 4000 0 0"/>'), "no data, above the limit"),
        ("a.vtu", STRIP.replace(">6<", ">5<"), "type 5 has 4 nodes, not 3"),
        ("a.vtu", STRIP.replace(">6<", ">51<"), "type 51 are not supported"),
        ("a.vtu", STRIP[:200], "cut short"),
        ("a.vtu", '<!DOCTYPE a [<!ENTITY b "c">]>' + STRIP, "entities"),
        ("a.vtu", packed(bytes(10**6)), "more than the 12 values"),
        ("a.vtu", packed(bytes(96), "vtkLZ4DataCompressor"), "LZ4.*save it with zlib"),
        ("a.pvd", listing("Collection", '<DataSet file="a.pvd"/>'), "list one another"),
        ("a.pvtu", listing("PUnstructuredGrid", '<Piece Source="gone.vtu"/>'), "gone.vtu does not exist"),
        ("a.pvtu", listing("PUnstructuredGrid", '<Piece Source="//localhost/a.vtu"/>'), "on the network"),
    ],
    ids=lambda value: value[-25:],
)
def test_refusals(saved, name, content, message):
    with pytest.raises(wg.WamGeomError, match=message):
        wg.read(saved(name, content))


def test_arrays_expand_only_up_to_the_limit(saved, monkeypatch):
    monkeypatch.setattr(xml, "Allowance", lambda: xml_document.Allowance(1000))
    content = packed(bytes(240_000)).replace('NumberOfPoints="4"', 'NumberOfPoints="10000"')
    with pytest.raises(wg.WamGeomError, match="expand beyond the limit"):
        wg.read(saved("a.vtu", content))


@pytest.mark.parametrize(
    "section",
    [b"(13 (3 1 1 3 2)(\n1 2 1 0\n))", b"(2013 (3 1 1 3 0)(\n\2\0\0\0\xff\0))", b"(12 (1 1 1 1 7)(\n))"],
)
def test_fluent_meshes_without_lists_of_nodes_are_named(saved, section):
    content = b'(0 "grid")\n(2 2)\n(10 (1 1 2 1 2)(\n0 0\n1 0\n))\n' + section + b"\n"
    with pytest.raises(wg.WamGeomError, match="ANSYS Fluent mesh, which is not read"):
        wg.read(saved("a.msh", content))
