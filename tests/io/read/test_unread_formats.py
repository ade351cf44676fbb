"""A format that is not read is named, with a way to convert it, and is not called damaged."""

import gzip
import struct

import pytest
from real_readers import gmsh_session

import wam_geom as wg

MIKE_NODES = b"\n1 0 0 -1 1\n2 1 0 -1 1\n3 0 1 -1 1\n1 3 21\n1 1 2 3\n"
GID = b"MESH dimension 2 ElemType Triangle Nnode 3\nCoordinates\n1 0 0\n"
UNV = b"    -1\r\n  2411\r\n         1         1         1        11\r\n"
HDF5 = b"\x89HDF\r\n\x1a\n" + bytes(40)


def selafin(endian):
    return struct.pack(f"{endian}i80si4i", 80, b"A river".ljust(72) + b"SERAFIN ", 80, 8, 1, 0, 8)


CASES = [
    ("a.dxf", b"AC1032\0\0\0", "DWG.*as DXF"),
    ("a.STEP", b"ISO-10303-21;\n", "3-D CAD model.*as DXF"),
    ("a.pdf", b"%PDF-1.7\n", "PDF.*DXF or SVG"),
    ("a.xlsx", b"PK\3\4", "spreadsheet.*CSV"),
    ("a.mif", b"Version 300\n", "MapInfo.*ogr2ogr"),
    ("a.geo", b"Point(1) = {0, 0, 0};\n", "Gmsh script.*gmsh -2"),
    ("a.cas", b'(0 "case")\n(2 2)\n', "Fluent.*ParaView"),
    ("a.cas.gz", gzip.compress(b"(2 2)\n"), "Fluent.*ParaView"),
    ("a.msh.h5", HDF5, "Fluent.*ParaView"),
    ("a.mesh", b"100079 1000 3 LONG/LAT" + MIKE_NODES, "MIKE mesh.*Export mesh faces"),
    ("a.mesh", b'\xef\xbb\xbf  100079  1000  3  PROJCS["UTM-33"]' + MIKE_NODES, "MIKE mesh"),
    ("a.mesh.gz", gzip.compress(b"3 UTM-33" + MIKE_NODES), "MIKE mesh"),
    ("a.dfsu", b"DHI_DFS_", "MIKE result.*as .mesh"),
    ("a.geo", selafin(">"), "Selafin.*QGIS"),
    ("result", selafin("<"), "Selafin.*QGIS"),
    ("a.unv", b"    -1\n   781\n", "UNV.*Gmsh"),
    ("a.dat", UNV, "UNV.*Gmsh"),
    ("a_net.nc", b"CDF\1" + bytes(20) + b"cf_role\0mesh_topology", "UGRID netCDF mesh.*QGIS"),
    ("a.nc", HDF5, "netCDF file.*name it .exo.*QGIS"),
    ("a.msh", b"$NOD\n3\n1 0 0 0\n", "Gmsh's format 1.*Gmsh"),
    ("a.msh", GID, "GiD.*Nastran"),
    ("a.dat", b"#" * 80 + b"\n# encoding utf-8\n" + GID.lower(), "GiD"),
    ("a.mesh", b"3\n  0.0 0.0\n  1.0 0.0\n  0.0 1.0\n1\n 1 1 2 3\n", "Netgen's neutral.*.vol"),
    ("a.neu", b"        CONTROL INFO 2.4.6\n** GAMBIT NEUTRAL FILE\n", "a Gambit neutral.*ParaView"),
    ("a.neu", b"   -1\n   100\n", "Femap.*Nastran"),
    ("a.plt", b"#!TDV112\1\0\0\0", "binary Tecplot.*as text"),
    ("a.grd", b"DSAA\n2 2\n0 1\n0 1\n0 9\n1 2 3 4\n", "Surfer grid"),
    ("a.foam", b"\n", "OpenFOAM.*ParaView"),
    ("a.mphtxt", b"# Created by COMSOL\n0 1\n", "COMSOL.*Nastran"),
]


@pytest.fixture
def gmsh():
    with gmsh_session() as session:
        yield session


@pytest.mark.parametrize(("name", "content", "message"), CASES, ids=[case[0] for case in CASES])
def test_named_with_a_remedy(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(wg.WamGeomError, match=message) as refusal:
        wg.read(tmp_path / name)
    assert "which is not read" in str(refusal.value)


@pytest.mark.parametrize("title", ["#" * 200, "4", "4 corners", "Mesh of dimension 2", "DSAA"])
def test_the_title_of_a_table_is_no_signature(tmp_path, title):
    (tmp_path / "a.dat").write_text(f"{title}\n-1 0\n151 0\n151 1\n-1 1\n")
    assert wg.read(tmp_path / "a.dat").area == 152


def test_a_shared_extension_does_not_name_a_format(tmp_path):
    (tmp_path / "a.plt").write_text("plot sin(x)\n")
    with pytest.raises(wg.WamGeomError, match="not a known format"):
        wg.read(tmp_path / "a.plt")


@pytest.mark.parametrize(("name", "version"), [("a.unv", 4.1), ("a.msh", 1)])
def test_gmsh_converts_what_it_is_said_to(tmp_path, gmsh, name, version):
    gmsh.model.occ.addRectangle(0, 0, 0, 3, 2)
    gmsh.model.occ.synchronize()
    gmsh.model.mesh.generate(2)
    gmsh.option.setNumber("Mesh.MshFileVersion", version)
    gmsh.write(str(tmp_path / name))
    with pytest.raises(wg.WamGeomError, match="Open it in Gmsh"):
        wg.read(tmp_path / name)
    gmsh.clear()
    gmsh.open(str(tmp_path / name))
    gmsh.option.setNumber("Mesh.MshFileVersion", 4.1)
    gmsh.write(str(tmp_path / "b.msh"))
    assert wg.read(tmp_path / "b.msh").area == pytest.approx(6)
