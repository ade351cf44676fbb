"""What each mesh format allows and a careless reader gets wrong: zones, numbering, spelling and commas."""

import struct

import meshio
import numpy as np
import pytest
import shapely
from numpy.testing import assert_array_equal

from wam_geom import WamGeomError, WamGeomWarning, read
from wam_geom.io.read.meshes.loading import load_mesh
from wam_geom.io.read.pipeline import read_features


@pytest.fixture
def cells(tmp_path):
    """Write a file and read its cells."""

    def read(extension, content, **options):
        (path := tmp_path / f"a.{extension}").write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        return read_features(path, **options)

    return read


@pytest.fixture
def areas(cells):
    return lambda *arguments, **options: shapely.area(cells(*arguments, **options).geometries).tolist()


SU2_ZONE = """NDIME = 2\nNELEM= 2 % mixed\n9 0 1 2 3 0\n5 1 4 2\nNPOIN= 5 5
0 {0} 0\n2 {0} 1\n% a comment\n2 {1} 2\n0 {1} 3\n3 {0} 4
NMARK= 1\nMARKER_TAG= wall\nMARKER_ELEMS= 1\n3 0 1\n"""


def test_su2_zones_keep_their_points_and_their_order(areas):
    text = f"NZONE= 2\nIZONE= 1\n{SU2_ZONE.format(0, 1)}IZONE= 2\n{SU2_ZONE.format(1, 4)}"
    assert areas("su2", text) == [2, 0.5, 6, 1.5]
    assert areas("su2", text, layer=2) == [6, 1.5]
    with pytest.raises(WamGeomError, match="zone"):
        areas("su2", text.partition("IZONE= 2")[0])
    with pytest.raises(WamGeomError, match="its zone does not have"):
        areas("su2", text.replace("5 1 4 2", "5 1 5 2", 1))


STRIP = """*NODE\n1,0,0\n2,1,0\n3,3,0\n4,7,0\n5,0,1\n6,1,1\n7,3,1\n8,7,1
*ELEMENT, TYPE=CPS4\n1,1,2,6,5\n2,2,3,7,6\n3,3,4,8,7\n"""
ASSEMBLY = f"""*Part, name=P\n{STRIP}*Elset, elset=L\n1\n*End Part\n*Assembly, name=A
*Instance, name=One, part=P\n*Elset, elset=Own\n2\n*End Instance
*Instance, name=Two, part=P\n0, 5, 0\n*End Instance\n{{}}\n*End Assembly\n"""


@pytest.mark.parametrize(
    ("text", "layer", "expected"),
    [
        (STRIP + "*ELSET, ELSET=A, GEN\n1, 3", "A", [1, 2, 4]),
        (STRIP + "*ELSET,\n ELSET=A,\n GENERATE\n1, 3, 1", "A", [1, 2, 4]),
        (STRIP + '*Els, els="a, b"\n3\n*ELSET, ELSET=A,\n"A, B", 1', "A", [1, 4]),
        (STRIP + "*ELEM, TY=CPS3\n4,3,4,7", None, [1, 2, 4, 2]),
        (STRIP + "*Orientation, name=O, system=CYLINDRICAL\n0,0,0,0,0,1", None, [1, 2, 4]),
        (ASSEMBLY.format("*Elset, elset=A, instance=Two\nL, 3"), "A", [1, 4]),
        (ASSEMBLY.format("*Elset, elset=A\nOne.L, two.3"), "A", [1, 4]),
        (ASSEMBLY.format("*Elset, elset=B, instance=Two\n2\n*Elset, elset=A\nB, One.1"), "A", [1, 2]),
        (ASSEMBLY.format("*Elset, elset=L, instance=Two\n3"), "L", [4]),
        (ASSEMBLY.format("*Elset, elset=L, instance=Two\n3"), "Two.L", [1]),
        (ASSEMBLY.format(""), "Own", [2]),
    ],
)
def test_abaqus_keywords_and_sets(areas, text, layer, expected):
    assert areas("inp", text, layer=layer) == expected


def test_abaqus_abbreviated_include(tmp_path, areas):
    (tmp_path / "more.inp").write_text("*ELEMENT, TYPE=CPS3\n4,3,4,7\n")
    assert areas("inp", STRIP + "*INCL, INP=more.inp\n") == [1, 2, 4, 2]


def grid(topology='TopologyType="Triangle"', nodes="0 1 2", x=1, name="g"):
    return (
        f'<Grid Name="{name}"><Topology {topology}>'
        f'<DataItem DataType="Int" Dimensions="{len(nodes.split())}">'
        f'{nodes}</DataItem></Topology><Geometry GeometryType="XY"><DataItem Dimensions="4 2">'
        f"0 0 {x} 0 0 2 {x} 4</DataItem></Geometry></Grid>"
    )


def xdmf(*grids):
    return f'<Xdmf Version="3.0"><Domain>{"".join(grids)}</Domain></Xdmf>'


def test_xdmf_offsets_orders_and_grids(areas):
    assert areas("xdmf", xdmf(grid('Type="Triangle" BaseOffset="1"', "1 2 3"))) == [1]
    assert areas("xdmf", xdmf(grid('Type="Mixed" BaseOffset="1"', "4 1 2 3 2 2 1 2 3 4 1 2 4 3"))) == [1, 3]
    assert areas("xdmf", xdmf(grid('Type="Quadrilateral" Order="0 1 3 2"', "0 1 2 3"))) == [3]
    two = grid() + grid(x=-3, name="west")
    assert areas("xdmf", xdmf(two)) == [1, 3]
    assert areas("xdmf", xdmf(f'<Grid GridType="Collection">{two}</Grid>'), layer="west") == [3]
    step = f'<Grid GridType="Tree">{two}</Grid>'
    series = f'<Grid GridType="Collection" CollectionType="Temporal">{step}{grid(x=9)}</Grid>'
    with pytest.warns(WamGeomWarning, match="time steps"):
        assert areas("xdmf", xdmf(series)) == [1, 3]


def test_tecplot_names_repeats_numbers_and_steps(cells, areas):
    head = 'VARIABLES = "X" "Y"\n"wall heat flux" "k" "m"\n'
    zone = """zone t="a", n=4, e=2, datapacking=block, zonetype=fetriangle, solutiontime={}
varlocation=([4,5]=cellcentered)\n0, 2*2, 0\n2*0 1 3\n4*7.5\n10 20\n1 2\n1 2 3 1 3 4\n"""
    assert areas("dat", head + zone.format(0), where="k = 20") == [3]
    with pytest.warns(WamGeomWarning, match="2 time steps"):
        assert areas("dat", head + zone.format(0) + zone.format(1)) == [1, 3]
    numbered = "VARIABLES=X,Y,I\nZONE N=4,E=1,F=FEPOINT,ET=TRIANGLE,NV=3\n9 9 4\n0 0 1\n2 0 2\n0 1 3\n1 2 3\n"
    assert areas("dat", numbered) == [1]


GRIDS = (
    "BEGIN BULK\nGRID,1,,0.,0.,0.\nGRID,2,,2.,0.,0.\nGRID,3,,2.,1.,0.\nGRID,4,,0.,3.,0.\nCTRIA3,1,7,1,2,3\n"
)


@pytest.mark.parametrize(
    "card",
    [
        "ctria3,2,8,1,3,4",
        "CTRIA3\t2\t8\t1\t3\t4",
        "CTRIA3  2       8       1       3       4       $ skin, upper",
        "CTRIA3  2       8       1       3       4       45.0    0.1",
        f"{'CTRIA3*':8}{2:16}{8:16}{1:16}{3:16}*A\n{'*A':8}{4:16}",
        "GRID,5,,,.3+1\nCTRIA6,2,8,1,3,5,,,,+\n+,,,0.1",
    ],
)
def test_nastran_fields_of_every_kind(areas, card):
    assert areas("bdf", f"{GRIDS}{card}\nENDDATA\n") == [1, 3]
    assert areas("bdf", f"{GRIDS}{card}\nENDDATA\n", layer=8) == [3]


def test_obj_relative_numbers_and_nested_groups(areas):
    text = "o plate\nv 0 0 0\nv 2 0 0\nv 2 1 0\ng a b\nf -3 -2 -1 # low\nv 0 3 0\ng b\nf 1 -2/1 \\\n-1\n"
    for layer, expected in {None: [1, 3], "plate": [1, 3], "a": [1], "b": [1, 3]}.items():
        assert areas("obj", text, layer=layer) == expected


def test_off_colours_are_not_taken_for_faces(areas):
    text = "OFF\n5 2 0\n0 0 0\n2 0 0\n2 1 0\n0 3 0\n9 1 0\n3 0 1 2 3 0 1 4\n3 0 2 3 0 0 0 1\n"
    assert areas("off", text) == [1, 3]


@pytest.mark.parametrize("order", ["<", ">", ""])
def test_ply_properties_in_any_order_and_of_any_type(tmp_path, cells, order):
    kind = {"<": "binary_little_endian", ">": "binary_big_endian", "": "ascii"}[order]
    content = (
        f"ply\nformat {kind} 1.0\nelement vertex 5\nproperty uchar red\nproperty float y\nproperty float x\n"
        "property float z\n"
        "element face 3\nproperty list uchar int vertex_indices\nproperty uchar k\nend_header\n"
    ).encode()
    rows = [("Bfff", (200, y, x, 0)) for x, y in [(0, 0), (2, 0), (2, 1), (0, 1), (3, 0)]]
    rows += [
        (f"B{len(f)}iB", (len(f), *f, k)) for f, k in [((1, 4, 2), 130), ((0, 1, 2, 3), 2), ((0, 4, 3), 3)]
    ]
    for codes, row in rows:
        content += struct.pack(order + codes, *row) if order else " ".join(map(str, row)).encode() + b"\n"
    found = cells("ply", content)
    assert (shapely.area(found.geometries).tolist(), found.data["k"].tolist()) == ([0.5, 2, 1.5], [130, 2, 3])
    assert load_mesh(tmp_path / "a.ply").point_data["red"].tolist() == [200] * 5


def test_mdpa_numbers_blocks_and_conditions(areas):
    text = """Begin Nodes\n4 0 3 0\n1 0 0 0\nEnd Nodes\nBegin Nodes // more\n3 2 1 0\n2 2 0 0\nEnd Nodes
Begin Elements Element2D3N\n1 0 1 2 3\nEnd Elements\nBegin Elements Element2D4N\n2 0 1 2 3 4\nEnd Elements
Begin Conditions SurfaceCondition3D3N\n1 0 1 2 3\nEnd Conditions\n"""
    assert areas("mdpa", text) == [1, 4]


def test_permas_blocks_continuations_and_quadratic_triangles(areas):
    text = """$COOR\n1 0 0 0\n2 2 0 0\n3 0 2 0\n$COOR\n4 1 0 0\n5 1 1 0\n6 0 1 0
$ELEMENT TYPE=TRIMS6\n1 1 4 2\n& 5 3 6\n  $ELEMENT TYPE = TRIA3\n2 1 4 6\n$FIN\n"""
    assert areas("dato", text) == [2, 0.5]


def test_legacy_vtk_polygons_keep_their_data(areas):
    text = """# vtk DataFile Version 3.0\nt\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS 4 float
0 0 0 2 0 0 2 1 0 0 3 0\nCELLS 2 8\n3 0 1 2\n3 0 2 3\nCELL_TYPES 2\n5 7
CELL_DATA 2\nFIELD f 1\nmy%20k 1 2 int\n1 2\n"""
    assert areas("vtk", text, where='"my k" = 2') == [3]
    with pytest.raises(WamGeomError, match="cut short: it ends after 1 of the 2 values of its CELL_TYPES"):
        areas("vtk", text.partition(" 7\n")[0])


def test_legacy_vtk_without_cells_gives_its_points(tmp_path):
    head = "# vtk DataFile Version 3.0\nt\nASCII\nDATASET UNSTRUCTURED_GRID\n"
    (path := tmp_path / "a.vtk").write_text(head + "POINTS 1 float\n1 2 0\nCELLS 0 0\nCELL_TYPES 0\n")
    assert load_mesh(path).points.tolist() == [[1, 2, 0]]


@pytest.mark.parametrize("extension", ["vtu", "vtk"])
def test_vtk_ghost_cells_do_not_count(tmp_path, extension):
    points, triangles = [(0.0, 0, 0), (2, 0, 0), (2, 1, 0), (0, 3, 0)], [[0, 1, 2], [0, 2, 3]]
    mesh = meshio.Mesh(points, [("triangle", triangles)], cell_data={"vtkGhostType": [np.uint8([1, 0])]})
    mesh.write(path := tmp_path / f"a.{extension}")
    assert shapely.area(read_features(path).geometries).tolist() == [3]


def test_exodus_variables_keep_their_names_and_blocks(tmp_path):
    netcdf = pytest.importorskip("netCDF4")
    points = [(0.0, 0, 0), (2, 0, 0), (2, 1, 0), (0, 3, 0)]
    meshio.Mesh(points, [("triangle", [[0, 1, 2]]), ("quad", [[0, 1, 2, 3]])]).write(
        path := tmp_path / "a.exo"
    )
    with netcdf.Dataset(path, "a") as store:
        store.createDimension("num_elem_var", 3)
        names = store.createVariable("name_elem_var", "S1", ("num_elem_var", "len_string"))
        names[:, 0] = np.array(list("abc"), "S1")
        for variable, block in [(3, 2), (3, 1), (2, 2)]:
            dimensions = ("time_step", f"num_el_in_blk{block}")
            store.createVariable(f"vals_elem_var{variable}eb{block}", "f8", dimensions)[0] = (
                10 * variable + block
            )
    data = read_features(path).data
    assert data.keys() == {"b", "c"}
    assert_array_equal([data["b"], data["c"]], [[np.nan, 22], [31, 32]])


def test_med_in_cylindrical_coordinates_is_refused(tmp_path):
    h5py = pytest.importorskip("h5py")
    meshio.Mesh([(1.0, 0), (2, 0), (2, 1)], [("triangle", [[0, 1, 2]])]).write(path := tmp_path / "a.med")
    with h5py.File(path, "a") as store:
        store["ENS_MAA/mesh"].attrs["REP"] = 1
    with pytest.raises(WamGeomError, match="cylindrical"):
        read_features(path)


SQUARE_FACET = """facet normal 0 0 0\nouter loop
vertex 0 0 0\nvertex 1 0 0\nvertex 1 1 0\nvertex 0 1 0\nendloop\nendfacet\n"""


@pytest.mark.parametrize(
    ("extension", "text", "cause"),
    [
        ("poly", "3 2 0 0\n1 0,0 0,0\n2 4,5 0,0\n3 0,1 2,5\n3 0\n1 1 2\n2 2 3\n3 3 1\n0\n", "decimal comma"),
        (
            "inp",
            "*NODE\n1, 0,0, 0,0\n2, 4,5, 0,0\n3, 0,1, 0,5\n*ELEMENT, TYPE=CPS3\n1,1,2,3\n",
            "decimal comma",
        ),
        ("bdf", GRIDS.replace("2.,1.,0.", "2,5,0,5") + "ENDDATA\n", "decimal comma"),
        ("su2", "NDIME= 2\nNELEM= 1\n5 0 1 2\nNPOIN= 3\n0 0\n1 0\n0 1,5\n", "decimal comma"),
        ("inp", STRIP + "*ELSET, ELSET=A\nMisspelt, 1\n", "'MISSPELT', which is not a set"),
        ("inp", STRIP + "*ELEMENT, TYPE=CPS3\n4,1,2,6,5\n5,2,3\n", "3 nodes"),
        ("inp", STRIP + "*ELEMENT, TYPE=CPS3\n1,3,4,7\n", "the number 1"),
        ("inp", STRIP + "*ELG\n1, 2\n", "ELGEN"),
        ("bdf", GRIDS + "=,*1,=,*1,*1,*1\nENDDATA\n", "not supported"),
        ("bdf", GRIDS + "GRDSET,,5\nCORD2C,5\nENDDATA\n", "local coordinate"),
        ("obj", "v 0 0 0\nv 2 0 0\nv 2 1 0\nf 1 2 3\nsurf 0 1 0 1 1 2 3\n", "free-form"),
        ("stl", f"solid\n{SQUARE_FACET * 4}endsolid\n", "three vertices"),
        ("dato", "$COOR CYL\n1 1 0 0\n2 2 0 0\n3 2 90 0\n$ELEMENT TYPE=TRIA3\n1 1 2 3\n", "local coordinate"),
    ],
)
def test_what_cannot_be_read_right_is_refused(cells, extension, text, cause):
    with pytest.raises(WamGeomError, match=cause):
        cells(extension, text)


@pytest.mark.parametrize("middles", ["5 6 4", "4 5 6"])
def test_six_node_triangles_keep_their_curved_sides(tmp_path, middles):
    (tmp_path / "a.node").write_text("6 2 0 0\n1 0 0\n2 4 0\n3 0 3\n4 2 -0.375\n5 2 1.5\n6 0 1.5\n")
    (tmp_path / "a.ele").write_text(f"1 6 0\n1 1 2 3 {middles}\n")
    assert read(tmp_path / "a.ele").area == pytest.approx(6 + 2 / 3 * 4 * 0.375, rel=1e-14)
