"""The rarer forms of Exodus, SU2, Abaqus, Nastran and Tecplot files, and the places given for damage."""

import re
from pathlib import Path

import numpy as np
import pytest

import wam_geom as wg

SAMPLES = Path(__file__).parent / "samples"
SHAPES = {3: [(0, 0), (1, 0), (0, 1)], 4: [(0, 0), (1, 0), (1, 1), (0, 1)]}
BULGE = 0.6
"""The floor of a curved cell is y = -BULGE x (1 - x), which adds a sixth of this to its area."""


def bent(points):
    x, y = np.transpose(points)
    return np.column_stack([x, y - BULGE * x * (1 - x) * (y == 0)])


def element_nodes(corners, order, count):
    """Corners, the nodes on each side in turn, and nodes at the centre up to the count."""
    ring = np.array(SHAPES[corners], dtype=float)
    sides = zip(ring, np.roll(ring, -1, axis=0), strict=True)
    nodes = [*ring, *(a + (b - a) * step / order for a, b in sides for step in range(1, order))]
    return bent(nodes + [ring.mean(axis=0)] * (count - len(nodes)))


def exodus(path, points, blocks, kind="NETCDF4"):
    netcdf = pytest.importorskip("netCDF4")
    with netcdf.Dataset(path, "w", format=kind) as store:

        def add(name, values):
            names = [store.createDimension(f"{name}_{i}", n).name for i, n in enumerate(np.shape(values))]
            store.createVariable(name, "f8" if name == "coord" else "i4", names)[:] = values
            return store[name]

        store.createDimension("num_el_blk", len(blocks))
        for index, (name, cells) in enumerate(blocks, 1):
            if name == "nsided":
                add(f"ebepecnt{index}", [len(cell) for cell in cells])
            table = np.concatenate(cells) if name == "nsided" else np.array(cells)
            add(f"connect{index}", table + 1).elem_type = name
        add("coord", np.transpose(points))
    return path


@pytest.mark.parametrize(
    ("name", "corners", "order", "count"),
    [
        *((name, 3, 1, 3) for name in ("TRI", "tri3", "TRIANGLE", "TRISHELL3", "Solid_Tri_3_2D", "SHELL3")),
        *((name, 4, 1, 4) for name in ("QUAD", "quad4 ", "SHELL", "QUADSHELL4", "QUADRILATERAL_4_2D")),
        ("TRI4", 3, 1, 4),
        ("QUAD5", 4, 1, 5),
        *((name, 3, 2, count) for name, count in [("TRI6", 6), ("TRISHELL7", 7), ("SHELL_TRIANGLE_6", 6)]),
        *((name, 4, 2, count) for name, count in [("QUAD8", 8), ("QUAD9", 9), ("SHELL8", 8), ("SHELL9", 9)]),
        ("TRI10", 3, 3, 10),
        ("QUAD12", 4, 3, 12),
        ("QUAD16", 4, 3, 16),
    ],
)
def test_exodus_planar_elements(tmp_path, name, corners, order, count):
    points = np.pad(element_nodes(corners, order, count), ((0, 0), (0, 1)))
    path = exodus(tmp_path / "a.e", points, [(name, [range(count)])])
    assert wg.read(path).area == pytest.approx((corners - 2) / 2 + (order > 1) * BULGE / 6, rel=1e-14)


@pytest.mark.parametrize("name", ["TRUSS3", "BAR3", "ROD2D3", "SHELL3", "ShellLine_3", "EDGE3", "SPRING3"])
def test_exodus_lines_name_edges(tmp_path, name):
    blocks = [("SPHERE", [[2]]), (name, [[0, 1, 4]]), ("QUAD8", [range(8)]), ("SHELL2", [[2, 3]])]
    cells = wg.read_cells(exodus(tmp_path / "a.g", element_nodes(4, 2, 8), blocks))
    assert cells.areas == pytest.approx([1 + BULGE / 6])
    assert cells.edges.lengths[cells.edges.tags["2"]] > 1.05
    assert cells.edges.lengths[cells.edges.tags["4"]] == pytest.approx([1])


def test_exodus_polygons(tmp_path):
    points = [(0, 0), (3, 0), (3, 2), (1, 3), (0, 2), (4, 1)]
    path = exodus(tmp_path / "a.exo", points, [("nsided", [range(5), [1, 5, 2]])])
    assert wg.read_cells(path).areas.tolist() == [7.5, 1]


@pytest.mark.parametrize("kind", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET"])
def test_a_classic_exodus_file_is_not_completed_with_zeros(tmp_path, kind):
    path = exodus(tmp_path / "a.nc", np.add(SHAPES[4], 1), [("QUAD", [range(4)])], kind)
    assert wg.read(path).area == 1
    path.write_bytes(path.read_bytes()[:-8])
    with pytest.raises(wg.WamGeomError, match="cut short: an array that starts at byte"):
        wg.read(path)


@pytest.mark.parametrize(("code", "order"), [(105, 2), (205, 3), (109, 2), (309, 4), (40109, 2)])
def test_su2_high_order_elements_and_markers(tmp_path, code, order):
    is_quad = code % 100 == 9
    lattice = [(i, j) for j in range(order + 1) for i in range(order + 1) if is_quad or i + j <= order]
    rows = "\n".join(f"{x!r} {y!r}" for x, y in bent(np.array(lattice) / order).tolist())
    cell, floor = (" ".join(map(str, range(count))) for count in (len(lattice), order + 1))
    (path := tmp_path / "a.su2").write_text(
        f"NDIME=2\nNELEM=1\n{code} {cell} 0\nNPOIN={len(lattice)} {len(lattice)}\n{rows}\n"
        f"NPERIODIC= 1\nPERIODIC_INDEX= 0\n0.0 0.0 0.0\n"
        f"NMARK=1\nMARKER_TAG= wall\nMARKER_ELEMS=1\n{100 * order - 97} {floor}\n"
    )
    cells = wg.read_cells(path)
    assert cells.areas == pytest.approx([(1 + is_quad) / 2 + BULGE / 6], rel=1e-14)
    assert cells.edges.lengths[cells.edges.tags["wall"]] > 1.05


@pytest.mark.parametrize(
    ("system", "nodes", "centroid"),
    [
        ("*System\n5, 6, 0\n*Node", "1, 0, 0\n2, 3, 0\n3, 0, 3", (6, 7)),
        ("*System\n5, 6, 0, 5, 8, 7\n*Node", "1, 0, 0\n2, 3, 0\n3, 0, 3", (4, 7)),
        ("*System\n5, 6, 0, 6, 6, 0\n9, 1, 0\n*Node", "1, 0, 0\n2, 3, 0\n3, 0, 3", (6, 5)),
        ("*System\n5, 6, 0\n*System\n*Node", "1, 0, 0\n2, 3, 0\n3, 0, 3", (1, 1)),
        ("*System\n5, 6, 0\n*Node, system=C", "1, 0, 0\n2, 3, 90\n3, 3, 180", (4, 7)),
        ("*Node, system=S", "1, 0, 0, 0\n2, 3, 90, 0\n3, 3, 0, 180", (-1, 1)),
    ],
)
def test_abaqus_local_systems(tmp_path, system, nodes, centroid):
    (path := tmp_path / "a.inp").write_text(f"{system}\n{nodes}\n*Element, type=CPE3\n1, 1, 2, 3\n")
    cells = wg.read_cells(path)
    assert [*cells.areas, *cells.centroids[0]] == pytest.approx([4.5, *centroid])


def test_nastran_bulk_data_that_is_meant_to_be_included(tmp_path):
    text = (SAMPLES / "nastran.bdf").read_text().replace("BEGIN BULK\n", "").replace("ENDDATA\n", "")
    (path := tmp_path / "a.dat").write_text(text)
    with pytest.warns(wg.WamGeomWarning, match="no ENDDATA"):
        assert wg.read(path).area == 7


@pytest.mark.parametrize("names", ['"x [m]", "y [m]"', "CoordinateX, CoordinateY", '"X(mm)", "Y(mm)"'])
def test_tecplot_coordinates_with_units(tmp_path, names):
    (path := tmp_path / "a.plt").write_text((SAMPLES / "tecplot.tec").read_text().replace('"X", "Y"', names))
    assert wg.read(path).area == 7


@pytest.mark.parametrize(
    "name", ["nastran.bdf", "permas.dato", "tecplot.tec", "two_zones.su2", "gmsh41_text.msh"]
)
def test_formats_are_known_by_their_content_under_dat(tmp_path, name):
    (path := tmp_path / "a.dat").write_bytes((SAMPLES / name).read_bytes())
    assert wg.read(path).area == wg.read(SAMPLES / name).area


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("gmsh22_text.msh", 13),
        ("gmsh41_text.msh", 31),
        ("two_zones.su2", 9),
        ("nastran.bdf", 4),
        ("kratos.mdpa", 4),
        ("permas.dato", 6),
        ("wavefront.obj", 4),
        ("geomview.off", 9),
        ("tecplot.tec", 7),
        ("stanford_text.ply", 13),
        ("mixed.xdmf", 8),
    ],
)
def test_a_faulty_number_is_reported_with_its_line(tmp_path, name, line):
    lines = (SAMPLES / name).read_text().split("\n")
    lines[line - 1] = re.sub(r"(?<= )[\d.]+(?= |$)", "?", lines[line - 1], count=1)
    (path := tmp_path / name).write_text("\n".join(lines))
    with pytest.raises(wg.WamGeomError, match=rf"damaged at line {line}: '\?' stands where a number should"):
        wg.read(path)


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [("abaqus.inp", "*End Assembly", "*End Assembly\n*END"), ("gmsh22_text.msh", "$EndNodes", "$EndNdes")],
)
def test_slips_that_the_format_s_own_program_forgives(tmp_path, name, old, new):
    (path := tmp_path / name).write_text((SAMPLES / name).read_text().replace(old, new))
    assert wg.read(path).area == wg.read(SAMPLES / name).area


def test_a_vertex_far_out_of_place_does_not_lose_the_other_cells(tmp_path):
    (path := tmp_path / "a.off").write_text(
        (SAMPLES / "geomview.off").read_text().replace("4 1 0", "4 1e20 0")
    )
    with pytest.raises(wg.WamGeomError, match="far out of place"):
        wg.read(path)
