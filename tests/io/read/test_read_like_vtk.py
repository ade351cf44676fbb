"""What VTK's own writers make, in every encoding, against what VTK holds in memory."""

import numpy as np
import pytest
import shapely

import wam_geom as wg
from wam_geom.io.read.meshes.loading import load_mesh

pv = pytest.importorskip("pyvista")
model = pytest.importorskip("vtkmodules.vtkCommonDataModel")
core = pytest.importorskip("vtkmodules.vtkCommonCore")
legacy = pytest.importorskip("vtkmodules.vtkIOLegacy")
xml = pytest.importorskip("vtkmodules.vtkIOXML")

TYPES = ["i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f4", "f8"]
ENCODINGS = {
    "text 4.2": {"FileType": 1, "FileVersion": 42},
    "text 5.1": {"FileType": 1},
    "binary 4.2": {"FileType": 2, "FileVersion": 42},
    "binary 5.1": {"FileType": 2},
    "ascii": {"DataMode": 0},
    "inline": {"DataMode": 1, "CompressorType": 0, "HeaderType": 64},
    "inline zlib": {"DataMode": 1, "BlockSize": 64, "ByteOrder": 0},
    "base64": {"CompressorType": 0, "ByteOrder": 0},
    "base64 lzma": {"CompressorType": 3, "HeaderType": 64},
    "raw": {"EncodeAppendedData": False, "CompressorType": 0},
    "raw zlib": {"EncodeAppendedData": False, "BlockSize": 48, "HeaderType": 64, "ByteOrder": 0},
}
KINDS = ["vti", "vtr", "vts", "vtu", "vtp"]


def data_set(kind):
    image = pv.ImageData(dimensions=(4, 1, 3), spacing=(1, 1, 2), origin=(5, 6, 7))
    if kind == "vtp":
        cells = {"verts": [1, 0], "lines": [3, 0, 1, 2], "strips": [6, 4, 8, 5, 9, 6, 10]}
        return pv.PolyData(image.points, faces=[3, 0, 1, 4, 5, 1, 2, 3, 7, 5], **cells)
    name = {"vtr": "rectilinear", "vts": "structured", "vtu": "unstructured"}.get(kind)
    return getattr(image, f"cast_to_{name}_grid")() if name else image


def add_arrays(grid):
    count, data = grid.n_points, grid.point_data
    grid.field_data["note"] = ["POINTS 3", ""]
    data["words"] = ["a b", "", "x" * 70] * (count // 3)
    for code in TYPES:
        data[f"as {code}"] = np.arange(count).astype(code)
    for role, width in {"Vectors": 3, "Normals": 3, "TCoords": 2, "Tensors": 9, "Scalars": 2}.items():
        data[role] = np.arange(count * width).reshape(count, width) / 4
        getattr(grid.GetPointData(), f"SetActive{role}")(role)
        grid.GetPointData().GetArray(role).SetComponentName(1, "second one")
        grid.GetPointData().GetArray(role).GetRange(-1)  # Leaves an information key.
    for array, name in ((core.vtkBitArray(), "bits"), (core.vtkIdTypeArray(), "ids")):
        array.SetName(name)
        for index in range(count):
            array.InsertNextValue(index % 3 == 1)
        grid.GetPointData().AddArray(array)
    grid.GetPointData().SetActiveGlobalIds("ids")
    grid.cell_data["k"] = np.arange(grid.n_cells)


def write(grid, path, settings):
    writer = legacy.vtkDataSetWriter() if "FileType" in settings else xml.vtkXMLDataSetWriter()
    for name, value in settings.items():
        getattr(writer, f"Set{name}")(value)
    writer.SetInputData(grid)
    writer.SetFileName(str(path))
    assert writer.Write()
    return path


@pytest.mark.parametrize("kind", KINDS)
def test_every_data_set_in_every_encoding(tmp_path, kind):
    grid = data_set(kind)
    areas = grid.compute_cell_sizes()["Area"]
    add_arrays(grid)
    for name, settings in ENCODINGS.items():
        path = write(grid, tmp_path / f"{name}.{'vtk' if 'FileType' in settings else kind}", settings)
        mesh, cells = load_mesh(path), wg.read_cells(path)
        assert mesh.points.tolist() == grid.points.tolist(), name
        assert shapely.area(cells.geometries) == pytest.approx(areas[areas > 0]), name
        assert cells.data["k"].ravel().tolist() == np.flatnonzero(areas).tolist(), name
        assert mesh.point_data.keys() == set(grid.point_data.keys()) - {"words"}, name
        for array, values in mesh.point_data.items():
            wanted = np.arange(12) % 3 == 1 if array == "bits" else grid.point_data[array]
            assert values.ravel().tolist() == wanted.ravel().tolist(), (name, array)
        assert [mesh.point_data[f"as {code}"].dtype for code in TYPES] == TYPES, name


def test_an_image_with_an_extent_and_a_direction(tmp_path):
    image = pv.ImageData(spacing=(1, 2, 1), origin=(5, 6, 0))
    image.SetExtent(2, 4, -1, 2, 0, 0)
    image.SetDirectionMatrix(0.6, -0.8, 0, 0.8, 0.6, 0, 0, 0, 1)
    wanted = [image.GetPoint(index) for index in range(12)]
    assert load_mesh(write(image, tmp_path / "a.vti", {})).points == pytest.approx(np.array(wanted))


def test_blanked_cells_and_points(tmp_path):
    grid = data_set("vts")
    grid.BlankCell(0)
    grid.BlankPoint(7)
    shown = sum(map(grid.IsCellVisible, range(6)))
    for source in (
        grid,
        write(grid, tmp_path / "a.vts", {}),
        write(grid, tmp_path / "a.vtk", {"FileType": 2}),
    ):
        assert len(wg.read_cells(source)) == shown == 3


def test_parallel_pieces_with_ghosts(tmp_path):
    parallel = pytest.importorskip("vtkmodules.vtkIOParallelXML")
    source = pytest.importorskip("vtkmodules.vtkImagingCore").vtkRTAnalyticSource()
    source.SetWholeExtent(0, 6, 0, 4, 0, 0)
    writer = parallel.vtkXMLPImageDataWriter()
    writer.SetInputConnection(source.GetOutputPort())
    writer.SetFileName(str(tmp_path / "a.pvti"))
    writer.SetNumberOfPieces(3)
    writer.SetEndPiece(2)
    writer.SetGhostLevel(1)
    writer.Write()
    assert len(wg.read_cells(tmp_path / "a.pvti")) == wg.read(tmp_path / "a.pvti").area == 24


def test_blocks_are_groups_and_their_lines_name_edges(tmp_path):
    left, right = (
        pv.ImageData(dimensions=(3, 2, 1)),
        pv.Plane(center=(2.5, 0.5, 0), i_resolution=1, j_resolution=1),
    )
    left.cell_data["u"], right.cell_data["u"] = np.ones(2), np.ones((1, 3))
    inlet = pv.Line((0, 0, 0), (0, 1, 0))
    inner = pv.MultiBlock({"right": right, "nothing": None, "empty": pv.PolyData()})
    pv.MultiBlock({"left": left, "more": inner, "inlet": inlet}).save(path := tmp_path / "a.vtm")
    with pytest.warns(wg.WamGeomWarning, match="'u' has different components"):
        areas = [wg.read(path, layer=name).area for name in ("left", "right", "more")]
        edges = wg.read_cells(path).edges
    assert areas == [2, 1, 1]
    assert edges.lengths[edges.tags["inlet"]].tolist() == [1]


def read(source):
    return wg.as_domain(source) if isinstance(source, pv.DataSet) else wg.read(source)


def curved_cell(family, degrees):
    """A grid of one cell with scattered nodes, and the area within the edges that VTK evaluates."""
    is_quad = len(degrees) == 2
    cell = getattr(model, f"vtk{family}{'Quadrilateral' if is_quad else 'Triangle'}")()
    count = (degrees[0] + 1) * (degrees[1] + 1) if is_quad else (degrees[0] + 1) * (degrees[0] + 2) // 2
    cell.GetPointIds().SetNumberOfIds(count)
    cell.GetPoints().SetNumberOfPoints(count)
    cell.SetOrder(*degrees) if is_quad else cell.Initialize()
    points = np.reshape(cell.GetParametricCoords(), (-1, 3))
    points[:, :2] += np.random.default_rng(0).uniform(-0.04, 0.04, (count, 2))
    grid = pv.UnstructuredGrid([count, *range(count)], [cell.GetCellType()], points)
    if is_quad:
        grid.cell_data["HigherOrderDegrees"] = [[*degrees, 0]]
        grid.GetCellData().SetHigherOrderDegrees(grid.GetCellData().GetArray("HigherOrderDegrees"))
    corners = np.array([(0, 0, 0), (1, 0, 0), *[(1, 1, 0)] * is_quad, (0, 1, 0)])
    area, t, shapes = 0.0, np.linspace(0, 1, 6), [0.0] * count
    for start, end in zip(corners, np.roll(corners, -1, axis=0), strict=True):
        on_edge = []
        for place in start + t[:, None] * (end - start):
            grid.GetCell(0).InterpolateFunctions(place.tolist(), shapes)
            on_edge.append(shapes @ points)
        x, y = (np.polynomial.Polynomial(np.polyfit(t, own, 5)[::-1]) for own in np.transpose(on_edge)[:2])
        area += (x * y.deriv()).integ()(1)
    return grid, area


@pytest.mark.parametrize("family", ["Lagrange", "Bezier"])
@pytest.mark.parametrize("degrees", [(1,), (4,), (3, 3), (1, 3), (4, 2)])
def test_curved_cells(tmp_path, family, degrees):
    grid, area = curved_cell(family, degrees)
    for source in (
        grid,
        write(grid, tmp_path / "a.vtu", {}),
        write(grid, tmp_path / "a.vtk", {"FileType": 2}),
    ):
        assert read(source).area == pytest.approx(area, rel=1e-11)


def test_rational_cells_and_polyhedra_are_named(tmp_path):
    grid, _ = curved_cell("Bezier", (2,))
    grid.point_data["w"] = [1, 1, 1, 0.7, 1, 1]
    grid.GetPointData().SetRationalWeights(grid.GetPointData().GetArray("w"))
    for source in (grid, write(grid, tmp_path / "a.vtu", {})):
        with pytest.raises(wg.WamGeomError, match="Rational Bezier"):
            read(source)
    solid = pv.UnstructuredGrid(
        [17, 4, 3, 0, 1, 2, 3, 0, 1, 3, 3, 0, 2, 3, 3, 1, 2, 3], [42], np.eye(4)[:, :3]
    )
    for name, settings in (("a.vtu", {}), ("a.vtk", {"FileType": 1})):
        with pytest.raises(wg.WamGeomError, match="3-D volume"):
            wg.read(write(solid, tmp_path / name, settings))
