"""Meshes as objects and as files."""

import contextlib
import sys
import warnings

import meshio
import numpy as np
import pytest
import shapely

from wam_geom import WamGeomError, WamGeomWarning, as_domain, read
from wam_geom.inputs.features import as_features
from wam_geom.io.read.meshes.loading import load_mesh
from wam_geom.io.read.pipeline import read_features

POINTS = np.array([(0, 0, 0), (2, 0, 0), (2, 1.5, 0), (0, 1.5, 0), (3.25, 0, 0)], dtype=float)
TRIANGLES = np.array([(0, 1, 2), (0, 3, 2), (1, 4, 2)], dtype=np.int32)
AREA = 3 + 1.25 * 0.75
PLAIN = (
    "vtu vtk ply stl obj off mesh meshb inp bdf vol vol.gz avs dat post mdpa xml wkt lb8.ugrid "
    "xdmf med exo h5m"
)
WRITERS = {
    **{f"a.{extension}": {} for extension in PLAIN.split()},
    **{f"ascii.{extension}": {"binary": False} for extension in ("vtu", "vtk", "ply")},
    **{f"{name}.msh": {"file_format": name} for name in ("gmsh", "gmsh22")},
    **{f"ascii_{name}.msh": {"file_format": name, "binary": False} for name in ("gmsh", "gmsh22", "ansys")},
    "old.vtk": {"file_format": "vtk42"},
    "binary.stl": {"binary": True},
    "xml.xdmf": {"data_format": "XML"},
    "binary.xdmf": {"data_format": "Binary"},
}


def written(folder, name):
    plain_numbers = {} if np.__version__.startswith("1.") else {"legacy": "1.25"}
    with np.printoptions(**plain_numbers), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        meshio.write(folder / name, meshio.Mesh(POINTS.copy(), [("triangle", TRIANGLES)]), **WRITERS[name])
    return folder / name


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_is_read_in_silence(tmp_path, capfd, name):
    path = written(tmp_path, name)
    path = path.rename(tmp_path / f"Maß 1!;{name.upper()}")
    capfd.readouterr()
    before = sorted(tmp_path.iterdir())
    assert read(path).area == AREA
    assert capfd.readouterr() == ("", "")
    assert sorted(tmp_path.iterdir()) == before


# These formats have no counts and no end mark, so a cut between two cells leaves a sound, smaller mesh.
OPEN_ENDED = {"a.obj", "a.inp", "a.post", "a.mdpa"}


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.filterwarnings("ignore::wam_geom.WamGeomWarning")
def test_truncated_and_garbage_files(tmp_path, capfd, name):
    path = written(tmp_path, name)
    content = path.read_bytes()
    capfd.readouterr()
    for size in np.linspace(1, len(content) - 1, 25).astype(int):
        path.write_bytes(content[:size])
        with contextlib.suppress(WamGeomError):
            assert read(path).area == AREA or name in OPEN_ENDED
    for garbage in (content[: len(content) // 5], b"some words\n" * 9, np.random.default_rng(0).bytes(500)):
        path.write_bytes(garbage)
        with pytest.raises(WamGeomError):
            read(path)
    assert capfd.readouterr() == ("", "")


def test_mixed_cells_keep_order_and_data():
    cells = [("line", [[0, 1]]), ("polygon", [[0, 1, 2, 3]]), ("triangle", [[1, 2, 4]])]
    features = as_features(meshio.Mesh(POINTS, cells, cell_data={"k": [[9], [1], [2]]}))
    assert shapely.area(features.geometries).tolist() == [3, 0.9375]
    assert features.data["k"].tolist() == [1, 2]


@pytest.mark.parametrize("axes", [[0, 1, 2], [0, 2, 1], [2, 0, 1]])
def test_flat_in_any_coordinate(axes):
    domain = as_domain(meshio.Mesh((POINTS + [0, 0, 5])[:, axes], [("triangle", TRIANGLES)]))
    assert (domain.area, tuple(domain.bounds)) == (AREA, (0, 0, 3.25, 1.5))


@pytest.mark.parametrize(
    ("points", "cells", "cause"),
    [
        (POINTS, [("tetra", [[0, 1, 2, 3]]), ("triangle", TRIANGLES)], "volume"),
        (POINTS + np.outer([0, 0, 0.01, 0, 0], [0, 0, 1]), [("triangle", TRIANGLES)], "not planar"),
        (POINTS, [("line", [[0, 1]])], "only line cells"),
        (POINTS, [("triangle", [[0, 1, 9]])], "node 9"),
        (POINTS, [("triangle", [[0, 1, -1]])], "node -1"),
        (POINTS * [1, np.nan, 1], [("triangle", TRIANGLES)], "non-finite"),
    ],
)
def test_refusals(points, cells, cause):
    with pytest.raises(WamGeomError, match=cause):
        as_domain(meshio.Mesh(points, cells))


def quadtree(rng):
    squares = [(0.0, 0.0, 1.0)]
    for _ in range(25):
        x, y, size = squares.pop(rng.integers(len(squares)))
        squares += [(x + i * size / 2, y + j * size / 2, size / 2) for i in (0, 1) for j in (0, 1)]
    return np.array([[(x, y), (x + s, y), (x + s, y + s), (x, y + s)] for x, y, s in squares]).reshape(-1, 2)


@pytest.mark.parametrize(
    ("offset", "store"),
    [
        (0, lambda points: points),
        (4e6, lambda points: points),
        (4e6, lambda points: np.char.mod("%.11e", points).astype(float)),
        (0, lambda points: np.char.mod("%g", points).astype(float)),
        (0, lambda points: np.round(points, 6)),
        (0, lambda points: points.astype(np.float32)),
    ],
)
def test_hanging_nodes_on_slanted_edges_leave_no_slivers(offset, store):
    rng = np.random.default_rng(1)
    for angle in rng.uniform(0, 6, 10):
        turn = 100 * np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
        points = store(quadtree(rng) @ turn + offset)
        domain = as_domain(meshio.Mesh(points, [("quad", np.arange(len(points)).reshape(-1, 4))]))
        assert (domain.parts, domain.holes) == (1, 0)
        assert domain.area == pytest.approx(1e4, rel=2e-5)


def test_real_slits_thin_cells_and_repeated_cells_are_kept_apart():
    def mesh(*boxes):
        points = np.array([[(a, b), (c, b), (c, d), (a, d)] for a, b, c, d in boxes], dtype=float).reshape(
            -1, 2
        )
        return meshio.Mesh(points, [("quad", np.arange(len(points)).reshape(-1, 4))])

    assert as_domain(mesh((0, 0, 1, 1), (1.000001, 0.25, 2, 0.75))).parts == 2
    assert as_domain(mesh((0, 0, 1, 1e-11), (0, 1e-11, 0.5, 2e-11))).area == pytest.approx(
        1.5e-11, rel=1e-14, abs=0
    )
    assert as_domain(mesh((0, 0, 1, 1), (0, 0, 1, 1), (1, 0, 2, 1))).area == 2


def test_curved_neighbours_share_points_and_straight_cells_keep_corners():
    points = np.array([(0, 0), (1, 0), (0, 1), (1, 1), (0.25, 0), (0.6, 0.6), (0, 0.5), (1, 0.5), (0.5, 1)])
    mesh = meshio.Mesh(points, [("triangle6", [[0, 1, 2, 4, 5, 6], [1, 3, 2, 7, 8, 5]])])
    first, second = (set(map(tuple, shapely.get_coordinates(cell))) for cell in as_features(mesh).geometries)
    assert first - second == {(0, 0)}
    assert second - first == {(1, 1)}
    assert as_features(mesh).geometries[0].area == pytest.approx(0.5 + 2 / 3 * 0.2, rel=1e-4)
    points[5] = 0.5
    assert shapely.get_num_coordinates(as_features(meshio.Mesh(points, mesh.cells)).geometries).tolist() == [
        4,
        4,
    ]


def test_vtk_lagrange_quadrilateral_follows_vtk_node_order():
    vtk = pytest.importorskip("vtkmodules.vtkCommonDataModel")
    points = np.zeros((16, 2))
    for i, j in np.ndindex(4, 4):
        x, y = i / 3, j / 3
        points[vtk.vtkHigherOrderQuadrilateral.PointIndexFromIJK(i, j, [3, 3])] = x, y * (1 + x**3)
    domain = as_domain(meshio.Mesh(points, [("VTK_LAGRANGE_QUADRILATERAL", [np.arange(16)])]))
    assert domain.area == pytest.approx(1.25, rel=1e-4)


@pytest.fixture
def gmsh():
    try:
        import gmsh
    except (ImportError, OSError) as error:
        pytest.skip(f"gmsh does not load: {error}")
    gmsh.initialize(interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    yield gmsh
    gmsh.finalize()


@pytest.mark.parametrize(("version", "binary"), [(2.2, 0), (2.2, 1), (4.0, 0), (4.1, 0), (4.1, 1)])
def test_gmsh_groups_and_high_order(tmp_path, gmsh, version, binary):
    disk, plate = gmsh.model.occ.addDisk(0, 0, 0, 1, 1), gmsh.model.occ.addRectangle(2, 0, 0, 2, 1)
    gmsh.model.occ.synchronize()
    gmsh.model.addPhysicalGroup(2, [disk], 5, "Stahl ü")
    gmsh.model.addPhysicalGroup(2, [disk, plate], 6, "all")
    gmsh.model.addPhysicalGroup(1, [1], 7, "rim")
    gmsh.model.mesh.setRecombine(2, disk)
    settings = {"MshFileVersion": version, "Binary": binary, "ElementOrder": 4, "MeshSizeMax": 0.5}
    for name, value in {**settings, "SaveAll": version == 4.1}.items():
        gmsh.option.setNumber(f"Mesh.{name}", value)
    gmsh.model.mesh.generate(2)
    gmsh.write(str(path := tmp_path / "a.msh"))
    assert shapely.area(read_features(path).geometries).sum() == pytest.approx(np.pi + 2, rel=1e-4)
    assert read(path, layer="Stahl ü", tolerance=1e-7).area == pytest.approx(np.pi, rel=1e-6)
    assert read(path, layer=5).holes == 0
    assert read(path, layer="all").area == pytest.approx(np.pi + 2, rel=1e-4)
    for layer in ("rim", "steel"):
        with pytest.raises(WamGeomError, match="Stahl ü"):
            read(path, layer=layer)


ABAQUS = """*Heading
** two instances of one part
*Part, name=Tile
*Include, input=nodes.inp
*Element, type=CPE3, elset=Tip
7, 20, 50, 30
*ELEMENT, TYPE=CAX4R
8, 10, 20,
30, 40
*Element, type=T2D2
9, 10, 20
*Elset, elset=Body, generate
8, 8, 1
*End Part
*Assembly, name=A
*Instance, name=Left, part=Tile
*End Instance
*Instance, name=Right, part=Tile
10., 0., 0.
10., 0., 0., 10., 0., 1., 90.
*End Instance
*End Assembly
"""


def test_abaqus_instances_sets_and_includes(tmp_path):
    (tmp_path / "nodes.inp").write_text("*Node\n10, 0., 0.\n20, 2., 0.\n30, 2., 1.\n40, 0., 1.\n50, 3., 0.\n")
    (path := tmp_path / "a.inp").write_text(ABAQUS)
    assert read(path).area == pytest.approx(5)
    assert read(path, layer="tip").area == pytest.approx(1)
    assert read(path, layer="Body").area == pytest.approx(4)
    assert read(path, layer="Right").bounds == pytest.approx((9, 0, 10, 3))
    path.write_text("*Include, input=a.inp\n")
    with pytest.raises(WamGeomError, match="include one another"):
        read(path)


@pytest.mark.parametrize("mode", ["ascii", "base64", "raw"])
def test_every_piece_of_a_vtu_is_read(tmp_path, mode):
    pytest.importorskip("vtkmodules.vtkIOXML")
    from vtkmodules.vtkFiltersCore import vtkAppendFilter
    from vtkmodules.vtkFiltersSources import vtkSphereSource
    from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridWriter

    sphere, grid, writer = vtkSphereSource(), vtkAppendFilter(), vtkXMLUnstructuredGridWriter()
    grid.SetInputConnection(sphere.GetOutputPort())
    writer.SetInputConnection(grid.GetOutputPort())
    writer.SetFileName(str(tmp_path / "a.vtu"))
    writer.SetNumberOfPieces(2)
    writer.SetEncodeAppendedData(mode != "raw")
    if mode == "ascii":
        writer.SetDataModeToAscii()
    writer.Write()
    mesh = load_mesh(tmp_path / "a.vtu")
    centres = np.concatenate([mesh.points[block.data].mean(axis=1) for block in mesh.cells])
    assert len(np.unique(centres, axis=0)) == 96


def test_every_tecplot_zone_is_read(tmp_path):
    zone = "ZONE N=3, E=1, F=FEPOINT, ET=TRIANGLE\n{0} 0\n{1} 0\n{0} 1\n1 2 3\n"
    (tmp_path / "a.dat").write_text('VARIABLES = "X", "Y"\n' + zone.format(0, 2) + zone.format(5, 9))
    assert read(tmp_path / "a.dat").area == 3


def test_obj_with_normals_and_groups(tmp_path):
    text = "v 0 0 0\nv 2 0 0\nv 2 1 0\nv 0 3 0\nvn 0 0 1\no low\nf 1//1 2//1 3//1\no high\nf 1//1 3//1 4//1\n"
    (path := tmp_path / "a.obj").write_bytes(text.replace("\n", "\r\n").encode("utf-8-sig"))
    assert (read(path).area, read(path, layer="high").area) == (4, 3)


def test_cells_of_an_unknown_type_are_refused(tmp_path):
    text = written(tmp_path, "ascii.vtu").read_text()
    (tmp_path / "a.vtu").write_text(text.replace("5\n5\n5\n", "5\n5\n99\n"))
    with pytest.raises(WamGeomError, match="type 99"):
        read(tmp_path / "a.vtu")


def test_where_on_cell_data_and_point_clouds(tmp_path):
    meshio.write(
        tmp_path / "a.vtu", meshio.Mesh(POINTS, [("triangle", TRIANGLES)], cell_data={"mat": [[1, 1, 2]]})
    )
    assert read(tmp_path / "a.vtu", where="mat = 1").area == 3
    cloud = meshio.Mesh(POINTS, [("vertex", np.arange(5)[:, None])], {"u": POINTS[:, 0]})
    meshio.write(tmp_path / "b.vtu", cloud)
    assert load_mesh(tmp_path / "b.vtu").point_data["u"].tolist() == POINTS[:, 0].tolist()


def test_xdmf_time_series_and_xml_without_h5py(tmp_path, monkeypatch):
    with meshio.xdmf.TimeSeriesWriter(tmp_path / "series.xdmf", data_format="XML") as writer:
        writer.write_points_cells(POINTS, [("triangle", TRIANGLES)])
        writer.write_data(0.0, point_data={"u": POINTS[:, 0]})
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.warns(WamGeomWarning, match="time steps"):
        assert read(tmp_path / "series.xdmf").area == AREA
