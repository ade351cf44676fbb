"""Markers and sets of other formats than Gmsh's name edges and groups of cells."""

from pathlib import Path

import meshio
import numpy as np
import pytest

import wam_geom as wg
from wam_geom.cells.collection import features_of

SAMPLES = Path(__file__).parent / "samples"
# Two unit squares side by side, or their four triangles.
POINTS = np.array([[0, 0], [1, 0], [2, 0], [0, 1], [1, 1], [2, 1]], dtype=float)
QUADS = np.array([[0, 1, 4, 3], [1, 2, 5, 4]])
TRIANGLES = np.array([[0, 1, 4], [0, 4, 3], [1, 2, 5], [1, 5, 4]])
LINES = np.array([[0, 1], [1, 2], [3, 0]])
BOTTOM, LEFT, RIGHT, TOP = {(0.5, 0), (1.5, 0)}, {(0, 0.5)}, {(2, 0.5)}, {(0.5, 1), (1.5, 1)}


def middles(source, **options):
    edges = wg.read_cells(source, **options).edges
    return {name: set(map(tuple, edges.ends[own].mean(axis=1).tolist())) for name, own in edges.tags.items()}


def groups(source):
    return {name: rows.tolist() for name, rows in features_of(wg.read_cells(source)).groups.items()}


def marked(*arrays):
    data = {array: [np.array([5, 5, 6]), np.array([5, 5, 8, 8])] for array in arrays}
    points = np.pad(POINTS, ((0, 0), (0, 1)))
    return meshio.Mesh(points, [("line", LINES), ("triangle", TRIANGLES)], cell_data=data)


@pytest.mark.parametrize(
    ("name", "array"),
    [
        ("a.mesh", "medit:ref"),
        ("a.meshb", "medit:ref"),
        ("a.vol", "netgen:index"),
        ("a.avs", "avsucd:material"),
        ("a.vtu", "marker"),
        ("a.vtk", "marker"),
        ("a.xdmf", "marker"),
    ],
)
def test_markers_on_line_cells(tmp_path, name, array):
    mesh = marked(array)
    if name == "a.vol":  # Without names, meshio would make some up.
        mesh.field_data = {str(n): np.array([n, dimension]) for n, dimension in [(6, 1), (8, 2)]}
        mesh.field_data |= {"floor": np.array([5, 1]), "5": np.array([5, 2])}
    mesh.write(tmp_path / name, **({"data_format": "XML"} if name == "a.xdmf" else {}))
    for source in (mesh, tmp_path / name):
        assert middles(source) == {"floor" if name == "a.vol" else "5": BOTTOM, "6": LEFT}
        assert groups(source).items() >= {"5": [0, 1], "8": [2, 3]}.items()


def test_several_markers_are_told_apart():
    assert middles(marked("a", "b")) == {"a=5": BOTTOM, "a=6": LEFT, "b=5": BOTTOM, "b=6": LEFT}


def test_sets_in_memory():
    mesh = marked()
    mesh.cell_sets = {"floor": [np.array([0, 1]), None], "both": [np.array([2]), np.array([3])]}
    mesh.point_sets = {"top": [3, 4, 5], "inner": [1, 4], "one": [2]}
    assert middles(mesh) == {"floor": BOTTOM, "both": LEFT, "top": TOP}
    assert groups(mesh) == {"both": [3]}
    mesh.point_sets["top"] = [3, 4, 6]
    with pytest.warns(wg.WamGeomWarning, match="set 'top'"):
        assert "top" not in middles(mesh)


def test_a_name_may_end_along_a_straight_side_of_the_domain():
    mesh = marked()
    mesh.cell_sets = {"half": [[0], []]}
    spectral = wg.spectral_mesh(wg.as_domain(mesh), 2)
    x, y = spectral.points[spectral.boundary("half")].T
    assert (x.min(), x.max(), np.abs(y).max()) == (0, 1, 0)


def test_two_edges_between_the_same_corners():
    points = [[0, 0], [2, 0], [1, 2], [1, 0.2], [1.5, 1], [0.5, 1], [1, -2], [1, -0.2], [0.5, -1], [1.5, -1]]
    cells = [("line3", [[0, 1, 3], [0, 1, 7]]), ("triangle6", [[0, 1, 2, 3, 4, 5], [1, 0, 6, 7, 8, 9]])]
    edges = wg.read_cells(meshio.Mesh(points, cells, cell_sets={"up": [[0], []], "down": [[1], []]})).edges
    assert {name: edges.cells[own, 0].tolist() for name, own in edges.tags.items()} == {
        "up": [0],
        "down": [1],
    }


def test_a_wall_does_not_name_its_boundary_layer():
    heights = [0, 1e-6, 3e-6, 1]
    points = np.array([[x, y] for y in heights for x in (0, 50, 100)], dtype=np.float32)
    quads = np.concatenate([QUADS + 3 * row for row in range(3)])
    mesh = meshio.Mesh(points, [("line", LINES[:2]), ("quad", quads)], cell_sets={"wall": [[0, 1], []]})
    assert middles(mesh) == {"wall": {(25, 0), (75, 0)}}


def test_lines_of_a_parallel_face_name_nothing(tmp_path):
    vertices = "".join(f"v {x} {y} {z}\n" for z in (0, 1) for x, y in POINTS)
    (path := tmp_path / "a.obj").write_text(
        vertices + "g low\nf 1 2 5 4\ng high\nf 7 8 11 10\ng floor\nl 1 2\ng roof\nl 7 10\n"
    )
    assert middles(path, layer="low") == {"floor": {(0.5, 0)}}
    assert middles(path, layer="high") == {"roof": LEFT}


NODES = "".join(f"{10 + row}, {x}, {y}\n" for row, (x, y) in enumerate(POINTS))
ABAQUS = f"""*Part, name=P
*Node
{NODES}*Element, type=CPS4, elset=Steel
1, 10, 11, 14, 13
2, 11, 12, 15, 14
*Element, type=T2D2, elset=Rod
3, 11, 14
*Nset, nset=Top, generate
13, 15
*End Part
*Assembly, name=A
*Instance, name=I, part=P
*End Instance
*Elset, elset=_S1, internal, instance=I
1, 2
*Elset, elset=Second, instance=I
2
*Surface, type=ELEMENT, name=Floor
_S1, S1
*Surface, name=Ends
I.1, S4
Second, S2
*Surface, name=Free
Second,
*Nset, nset=Held, instance=I
10, 13
*Surface, type=NODE, name=Contact
Held, 1.
*Nset, nset=Around, elset=Second
*End Assembly
*Surface Interaction, name=Rough
"""


def test_abaqus_sets_and_surfaces(tmp_path):
    (path := tmp_path / "a.inp").write_text(ABAQUS)
    free, rod = RIGHT | {(1.5, 0), (1.5, 1)}, {(1, 0.5)}
    assert middles(path) == {
        **{
            "Floor": BOTTOM,
            "Ends": LEFT | RIGHT,
            "Free": free,
            "Around": free,
            "Held": LEFT,
            "Contact": LEFT,
        },
        **{"Top": TOP, "I.Top": TOP, "Rod": rod, "I.Rod": rod},
    }
    assert groups(path).items() >= {"Steel": [0, 1], "Second": [1]}.items()
    path.write_text(ABAQUS.replace("_S1, S1", "Unknown, S1"))
    with pytest.warns(wg.WamGeomWarning, match="'Floor' could not be read"):
        assert "Floor" not in middles(path)


@pytest.mark.parametrize(
    ("kind", "cells", "sides"),
    [
        ("QUAD4", QUADS, [(1, 1), (2, 1), (1, 4)]),
        ("SHELL4", QUADS, [(1, 3), (2, 3), (1, 6)]),
        ("TRI3", TRIANGLES, [(1, 1), (3, 1), (2, 3)]),
        ("TRI3", TRIANGLES, [(1, 3), (3, 3), (2, 5)]),
    ],
)
def test_exodus_side_sets_and_node_sets(tmp_path, kind, cells, sides):
    netcdf = pytest.importorskip("netCDF4")
    block = ("quad" if cells is QUADS else "triangle", cells)
    meshio.Mesh(marked().points, [block], point_sets={"top": np.array([3, 4, 5])}).write(tmp_path / "a.exo")
    with netcdf.Dataset(tmp_path / "a.exo", "a") as store:
        store["connect1"].elem_type = kind
        store.createDimension("num_side_sets", 1)
        store.createDimension("num_side_ss1", 3)
        store.createVariable("ss_prop1", "i4", "num_side_sets")[:] = 30
        for name, column in zip(("elem_ss1", "side_ss1"), np.transpose(sides), strict=True):
            store.createVariable(name, "i4", "num_side_ss1")[:] = column
    assert middles(tmp_path / "a.exo") == {"30": BOTTOM | LEFT, "top": TOP}


def test_med_families(tmp_path):
    pytest.importorskip("h5py")
    mesh = marked()
    mesh.cell_data["cell_tags"] = [np.array([-1, -1, -2]), np.array([0, 0, -3, -3])]
    mesh.point_data["point_tags"] = np.array([0, 0, 0, 1, 1, 1])
    mesh.cell_tags, mesh.point_tags = {-1: ["floor", "wall"], -2: ["wall"], -3: ["steel"]}, {1: ["top"]}
    mesh.write(tmp_path / "a.med")
    for source in (mesh, tmp_path / "a.med"):
        assert middles(source) == {"floor": BOTTOM, "wall": BOTTOM | LEFT, "top": TOP}
        assert groups(source) == {"steel": [2, 3]}


def test_xdmf_tags_as_fenics_writes_them(tmp_path):
    def item(values, kind="Int"):
        shape, text = " ".join(map(str, np.shape(values))), " ".join(map(str, np.ravel(values)))
        return f'<DataItem Dimensions="{shape}" NumberType="{kind}" Format="XML">{text}</DataItem>'

    def tags(name, kind, cells, values):
        return (
            f'<Grid Name="{name}"><xi:include xpointer="xpointer(/Xdmf/Domain/Grid/Geometry)"/>'
            f'<Topology TopologyType="{kind}">{item(cells)}</Topology>'
            f'<Attribute Name="{name}" Center="Cell">{item(values)}</Attribute></Grid>'
        )

    (path := tmp_path / "a.xdmf").write_text(
        '<Xdmf xmlns:xi="https://www.w3.org/2001/XInclude"><Domain><Grid Name="mesh">'
        f'<Topology TopologyType="Triangle">{item(TRIANGLES)}</Topology>'
        f'<Geometry GeometryType="XY">{item(POINTS, "Float")}</Geometry>'
        f'<Set Name="top" SetType="Node">{item([3, 4, 5])}</Set></Grid>'
        f"{tags('facets', 'PolyLine', LINES, [5, 5, 6])}"
        f"{tags('cells', 'Triangle', TRIANGLES[[3, 0], ::-1], [5, 8])}</Domain></Xdmf>"
    )
    assert middles(path) == {"5": BOTTOM, "6": LEFT, "top": TOP}
    assert groups(path) == {"mesh": [0, 1, 2, 3], "5": [3], "8": [0]}


def table(header, rows):
    return header + "\n" + "".join(f"{k} {' '.join(map(str, row))}\n" for k, row in enumerate(rows, 1))


def test_triangle_markers(tmp_path):
    vertices = [(x, y, 0.5, 9 * (y == 1)) for x, y in POINTS]
    (tmp_path / "a.node").write_text(table("6 2 1 1", vertices))
    (tmp_path / "a.ele").write_text(table("4 3 1", np.column_stack([TRIANGLES + 1, [1, 1, 2, 2]])))
    assert middles(tmp_path / "a.ele") == {"9": TOP}
    assert groups(tmp_path / "a.ele") == {"1": [0, 1], "2": [2, 3]}
    segments = table("6 1", [(1, 2, 5), (2, 3, 5), (3, 6, 0), (6, 5, 0), (5, 4, 0), (4, 1, -6)])
    (tmp_path / "a.poly").write_text("0 2 0 1\n" + segments + "0\n")
    for name in ("a.ele", "a.poly"):
        assert middles(tmp_path / name) == {"5": BOTTOM, "-6": LEFT}
    (tmp_path / "a.edge").write_text(table("1 1", [(3, 6, 7)]))
    assert middles(tmp_path / "a.ele") == {"7": RIGHT}


def test_kratos_model_parts(tmp_path):
    def block(name, body):
        return f"Begin {name}\n{body}\nEnd {name.split()[0]}\n"

    (path := tmp_path / "a.mdpa").write_text(
        block("Nodes", "\n".join(f"{k} {x} {y} 0" for k, (x, y) in enumerate(POINTS, 1)))
        + block("Elements Element2D4N", "7 0 1 2 5 4\n8 0 2 3 6 5")
        + block("Conditions LineCondition2D2N", "1 0 1 4")
        + block("SubModelPart inlet", block("SubModelPartConditions", "1"))
        + block("SubModelPart top", block("SubModelPartNodes", "4\n5\n6"))
        + block("SubModelPart steel", block("SubModelPartElements", "8"))
    )
    assert middles(path) == {"inlet": LEFT, "top": TOP}
    assert groups(path) == {"steel": [1]}


@pytest.mark.parametrize(
    ("name", "edges", "cells"),
    [
        ("freefem_two_regions.msh", {"5": BOTTOM, "6": LEFT}, {"5": [0, 1], "8": [2, 3]}),
        (
            "sms_channel.2dm",
            {"nodestring 5": BOTTOM, "inflow": LEFT, "4": RIGHT},
            {"gravel bed": [0], "2": [1, 2]},
        ),
        (
            "mfem_sets.mesh",
            {"1": {(0.5, 0)}, "2": {(1.5, 0)}, "3": LEFT, "Floor": BOTTOM},
            {"5": [0], "8": [1], "9": [2], "Right half": [1, 2]},
        ),
        ("mfem_inline.mesh", {"1": BOTTOM, "2": RIGHT, "3": TOP, "4": LEFT}, {"1": [0, 1, 2, 3]}),
        ("mfem_periodic.mesh", {"1": {(2.5, 0)}, "2": {(0, 0.5), (3, 0.5)}}, {"1": [0, 1, 2]}),
        ("mfem_tree.mesh", {"1": {(0.25, 0), (0.75, 0)}}, {"1": [0, 1, 2, 3], "2": [4]}),
    ],
)
def test_the_markers_of_solvers(name, edges, cells):
    assert middles(SAMPLES / name) == edges
    assert groups(SAMPLES / name) == cells
    for layer, members in cells.items():
        assert len(wg.read_cells(SAMPLES / name, layer=layer)) == len(members)


def test_the_boundaries_of_adcirc(tmp_path):
    coast, island = {(3, 1.5), (1.5, 3), (0, 1.5)}, {(1, 1.5), (1.5, 2), (2, 1.5), (1.5, 1)}
    names = {"open 1": {(1.5, 0)}, "land 1": coast, "land type 20": coast}
    assert middles(SAMPLES / "adcirc_island.14") == names | {"land 2": island, "land type 21": island}
    text = (SAMPLES / "adcirc_island.14").read_text().partition("4 21 =")[0]
    (tmp_path / "fort.14").write_text(text + "2 24\n5 8 1.5 1 1\n6 7 1.5 1 1\n")
    weir = {(1.5, 1), (1.5, 2)}
    assert middles(tmp_path / "fort.14") == names | {"land 2": weir, "land type 24": weir}
