"""Medit and BAMG, as text and binary, and FreeFEM's own format."""

import struct
from pathlib import Path

import meshio
import numpy as np
import pytest
from real_readers import gmsh_session

import wam_geom as wg
from wam_geom.io.read.meshes.loading import load_mesh

SAMPLES = Path(__file__).parent / "samples"
HEAD = "MeshVersionFormatted 1\nDimension 2\n"
VERTICES = "Vertices\n4\n0 0 1\n3 0 2\n3 2.1 3\n0 2.1 4\n"
TRIANGLES = "Triangles\n2\n1 2 3 7\n1 3 4 8\n"
FREEFEM = "4 2 1\n0 0 1\n3 0 1\n3 2.1 1\n0 2.1 1\n1 2 3 0\n1 3 4 0\n1 2 1\n"
# A triangle of area 9/2 whose lower side is y = -x^2 (3 - x) / 4, which adds 27/16. Its nodes go row by row.
CUBIC = HEAD + "Vertices 10\n0 0 0\n1 -.5 0\n2 -1 0\n3 0 0\n0 1 0\n1 1 0\n2 1 0\n0 2 0\n1 2 0\n0 3 0\n"
BY_ROWS = "TrianglesP3 1\n1 2 3 4 5 6 7 8 9 10 0\n"


@pytest.fixture
def gmsh():
    with gmsh_session() as session:
        yield session


def read(tmp_path, content, name="a.mesh", **options):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return wg.read(tmp_path / name, **options)


def binary(version, endian):
    """Two triangles, after a section of an unknown kind."""
    real, integer = "f" if version == 1 else "d", "q" if version == 4 else "i"
    link = endian + ("iq" if version >= 3 else "ii")
    sections = [
        (3, "i", [2]),
        (4, integer + (2 * real + integer) * 4, [4, 0, 0, 1, 3, 0, 2, 3, 2, 3, 0, 2, 4]),
        (999, "5s", [b"other"]),
        (6, 9 * integer, [2, 1, 2, 3, 7, 1, 3, 4, 8]),
    ]
    content = struct.pack(endian + "ii", 1, version)
    for code, layout, values in sections:
        body = struct.pack(endian + layout, *values)
        content += struct.pack(link, code, len(content) + struct.calcsize(link) + len(body)) + body
    return content + struct.pack(link, 54, 0)


@pytest.mark.parametrize(
    "text",
    [
        HEAD + TRIANGLES + VERTICES,
        (HEAD + VERTICES + TRIANGLES + "End\nTriangles 1 1 2 9 0").replace("\n", " "),
        HEAD + 'Identifier\n"End # Vertices"\nGeometry\nsquare.msh\n' + VERTICES + "# End\n" + TRIANGLES,
        HEAD + VERTICES + "Unheard_of 2\n1e-3 nan\nTime\n0.5\nTetrahedra\n0\n" + TRIANGLES + "End",
        HEAD + VERTICES + "ReferenceStrings\n2\n5 1 End\n5 2 Edges of it\n" + TRIANGLES,
        HEAD + VERTICES + "Triangles 1\n1 2 3 0\nEdges 0\nTriangles 1\n1 3 4 0\n",
        HEAD + VERTICES + "Quadrangles 1\n1 2 3 4 0\n",
        HEAD + VERTICES + "Quadrilaterals 1\n1 2 4 3 0\nQuadrilateralsQ1Ordering 4\n0 0\n1 0\n0 1\n1 1\n",
        HEAD.replace("n 2", "n 3") + "Vertices 4\n0 5 0 0\n3 5 0 0\n3 5 2.1 0\n0 5 2.1 0\n" + TRIANGLES,
        HEAD + "Vertices\n4\n0 0 0 1\n3 0 0 1\n3 2.1 0 1\n0 2.1 0 1\n" + TRIANGLES,
    ],
)
def test_layouts(tmp_path, text):
    assert read(tmp_path, text).area == pytest.approx(6.3, rel=1e-14)


def test_quadratic_cells():
    cells = wg.read_cells(SAMPLES / "medit_curved.mesh")
    assert cells.areas == pytest.approx([4 + 2 / 3, 1], rel=1e-14)
    assert cells.data["medit:ref"].tolist() == [7, 8]
    assert list(cells.edges.tags) == ["3"]
    assert load_mesh(SAMPLES / "medit_curved.mesh").point_data["medit:ref"][:3].tolist() == [1, 1, 0]


def test_the_order_of_cubic_nodes_is_declared_or_borne_out(tmp_path):
    places = "".join(f"{3 - i - j} {i} {j}\n" for j in range(4) for i in range(4 - j))
    for cells in (f"{BY_ROWS}TrianglesP3Ordering 10\n{places}", "TrianglesP3 1\n1 4 10 2 3 7 9 8 5 6 0\n"):
        assert read(tmp_path, CUBIC + cells).area == pytest.approx(9 / 2 + 27 / 16, rel=1e-14)


@pytest.mark.parametrize("quads", [0, 1])
def test_what_gmsh_writes(tmp_path, gmsh, quads):
    gmsh.model.occ.addDisk(0, 0, 0, 1, 1)
    gmsh.model.occ.synchronize()
    for option, value in {"MeshSizeMin": 0.8, "MeshSizeMax": 0.8, "RecombineAll": quads}.items():
        gmsh.option.setNumber(f"Mesh.{option}", value)
    gmsh.model.mesh.generate(2)
    for order, incomplete in [(2, 0), (3, 0), (4, 0), (2, 1), (3, 1), (4, 1)]:
        gmsh.option.setNumber("Mesh.SecondOrderIncomplete", incomplete)
        gmsh.model.mesh.setOrder(1)
        gmsh.model.mesh.setOrder(order)
        gmsh.write(str(tmp_path / "a.mesh"))
        area = sum(gmsh.model.mesh.getElementQualities(gmsh.model.mesh.getElements(2)[1][0], "volume"))
        assert wg.read(tmp_path / "a.mesh").area == pytest.approx(area, rel=1e-12)


@pytest.mark.parametrize("endian", "<>")
@pytest.mark.parametrize("version", [1, 2, 3, 4])
def test_binary(tmp_path, version, endian):
    assert read(tmp_path, binary(version, endian), "a.meshb").area == 6
    assert read(tmp_path, binary(version, endian), "a.bin", layer=8).area == 3
    with pytest.raises(wg.WamGeomError, match="cut short"):
        read(tmp_path, binary(version, endian)[:-20], "a.meshb")


def test_binary_from_meshio(tmp_path):
    points = np.array([[0, 0], [3, 0], [3, 2], [0, 2], [4, 0]], dtype=float)
    meshio.Mesh(points, [("triangle", [[1, 4, 2]]), ("quad", [[0, 1, 2, 3]])]).write(tmp_path / "a.meshb")
    assert wg.read_cells(tmp_path / "a.meshb").areas.tolist() == [1, 6]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEAD + VERTICES + "Edges 2\n1 2 1\n2 3 1\nAngleOfCornerBound 46\n", "BAMG geometry.*bamg -g"),
        (HEAD + VERTICES + TRIANGLES + "Tetrahedra 1\n1 2 3 4 0\n", "3-D volume mesh"),
        (HEAD + VERTICES + TRIANGLES + "BoundaryPolygonHeaders 1\n1 0\n", "polygons are not read"),
        (HEAD + VERTICES + TRIANGLES[:-4], "cut short: it ends in Triangles"),
        (HEAD + VERTICES + TRIANGLES.replace("\n2\n", "\n1\n"), "damaged at line 9, in Triangles"),
        (HEAD + VERTICES + "Quadrilaterals\n1\n1 2 3 4 0\n1 2 3 4 0\n", "damaged at line 9"),
        (HEAD + VERTICES + TRIANGLES.replace("4", "5"), "line 9.*vertex 5"),
        (HEAD + VERTICES.replace("3 0", "3 0..") + TRIANGLES, "damaged at line 6"),
        (HEAD + VERTICES.replace(".", ",") + TRIANGLES, "decimal comma"),
        (CUBIC + BY_ROWS, "TrianglesP3Ordering"),
        (CUBIC + "BezierBasis 1\n" + BY_ROWS, "Bezier"),
        (FREEFEM.replace("4 2 1", "4 1 1"), "line 7.*not an edge"),
        (FREEFEM.replace("4 2 1", "4 1 0"), "line 7.*beyond the counts"),
        (FREEFEM.replace("1 3 4", "1 3 5"), "line 7: vertex 5"),
        (FREEFEM[:-3], "cut short"),
        ("4 1 0\n0 0 0 1\n1 0 0 1\n0 1 0 1\n0 0 1 1\n1 2 3 4 0\n", "3-D volume mesh"),
    ],
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(wg.WamGeomError, match=message):
        read(tmp_path, text, "a.msh")


@pytest.mark.parametrize(
    "text",
    [
        "Dimension\n2\n" + VERTICES + TRIANGLES,
        FREEFEM,
        FREEFEM.replace("4 2 1", "4 2").removesuffix("1 2 1\n"),
        "4 2 0\n0 0 9 1\n3 0 9 1\n3 2.1 9 1\n0 2.1 9 1\n1 2 3 0\n1 3 4 0\n",
    ],
)
def test_bamg_and_freefem_under_the_extension_of_gmsh(tmp_path, text):
    assert read(tmp_path, text, "a.msh").area == pytest.approx(6.3, rel=1e-14)
