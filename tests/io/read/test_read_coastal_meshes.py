"""SMS's .2dm and ADCIRC's fort.14, and telling solvers' meshes from tables by their content."""

import gzip
from pathlib import Path

import pytest

import wam_geom as wg
from wam_geom.io.read.formats import TABLE, detect_format
from wam_geom.io.read.meshes.loading import load_mesh

SAMPLES = Path(__file__).parent / "samples"
CHANNEL, ISLAND = ((SAMPLES / name).read_text() for name in ("sms_channel.2dm", "adcirc_island.14"))
GRID = ISLAND.partition("1 = Number of open")[0]


def written(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    return tmp_path / name


def test_heights_are_data():
    for name, area, array, first in (
        ("sms_channel.2dm", 2, "elevation", -1.5),
        ("adcirc_island.14", 8, "depth", 5),
    ):
        assert wg.read(SAMPLES / name).area == area
        assert load_mesh(SAMPLES / name).point_data[array][0] == first


@pytest.mark.parametrize(
    ("element", "area"),
    [
        ("E6T 1 1 2 3 4 5 9 1", 8 / 3),
        ("E8Q 1 1 2 3 4 5 6 7 8", 14 / 3),
        ("E9Q 1 1 2 3 4 5 6 7 8 9 0.03", 14 / 3),
    ],
)
def test_quadratic_elements_list_their_nodes_in_a_ring(tmp_path, element, area):
    places = ["0 0", "1 -.5", "2 0", "2 1", "2 2", "1 2", "0 2", "0 1", "1 1"]
    nodes = "".join(f"ND {number} {place} {number}\n" for number, place in enumerate(places, 1))
    path = written(tmp_path, "a.2dm", f"MESH2D\n{element}\nE3L 2 3 4 5 9\n{nodes}NS 1 2 3 4 -5\n")
    cells = wg.read_cells(path)
    assert cells.areas == pytest.approx([area], rel=1e-14)
    middles = {name: sorted(cells.edges.ends[own].mean(1).tolist()) for name, own in cells.edges.tags.items()}
    assert middles == {"9": [[2, 1]], "nodestring 1": [[1, 0], [2, 1]]}


@pytest.mark.parametrize(
    "text",
    [
        GRID,
        GRID + "0\n0\n0\n0\n",
        GRID + "Made by hand\n",
        ISLAND.partition("2 = Number of land")[0],
        "\n" + GRID.partition("\n")[2],
        "7 7\n" + GRID.partition("\n")[2],
        GRID.replace(" ", ", ").replace(".0,", ".0D0,"),
        GRID.replace(" ", ","),
        ISLAND.replace(" = ", "=").replace("!", ""),
    ],
)
def test_layouts_of_fort_14(tmp_path, text):
    for name in ("fort.14", "a.grd", "a.dat"):
        assert wg.read(written(tmp_path, name, text)).area == 8


def test_a_grid_round_the_globe(tmp_path):
    nodes = "1 -170 0 1\n2 0 0 1\n3 170 0 1\n4 -170 9 1\n5 0 9 1\n6 170 9 1\n"
    path = written(tmp_path, "hgrid.ll", f"globe\n3 6\n{nodes}1 4 1 2 5 4\n2 4 2 3 6 5\n3 4 3 1 4 6\n")
    with pytest.warns(wg.WamGeomWarning, match="1 element.* span more than 180"):
        wg.read_cells(path)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.2dm", CHANNEL.replace("60 50 2", "60 51 2"), "node 51"),
        ("a.2dm", CHANNEL.replace("60 50 2", "60"), "line 6.*fewer than 3 nodes"),
        ("a.2dm", CHANNEL.replace("E4Q", "E4T"), "3-D volume"),
        ("a.2dm", CHANNEL.replace("E4Q", "E5Q"), "E5Q at line 4 is not read"),
        ("a.2dm", CHANNEL.partition("NS -30")[0], "cut short"),
        ("fort.14", ISLAND.replace("5 8 !", "4 8 !"), "line 15.*beyond the count"),
        ("fort.14", ISLAND.replace(".", ","), "decimal comma"),
        ("fort.14", ISLAND[:-4], "cut short.*land 2"),
        ("fort.14", "0.5 0.25\n0.75 1.5\n", "not an ADCIRC"),
        ("a.grd", "ncols 2\nnrows 2\n1 2\n3 4\n", "not a known format"),
    ],
)
def test_refusals(tmp_path, name, text, message):
    with pytest.raises(wg.WamGeomError, match=message):
        wg.read(written(tmp_path, name, text))


@pytest.mark.parametrize(
    "sample",
    ["adcirc_island.14", "sms_channel.2dm", "freefem_two_regions.msh", "mfem_sets.mesh", "medit_curved.mesh"],
)
def test_content_tells_the_format(tmp_path, sample):
    content, areas = (SAMPLES / sample).read_bytes(), wg.read_cells(SAMPLES / sample).areas.tolist()
    for name in ("a.msh", "a.mesh", "a.dat", "a.grd", "a.txt", "a", "a.dat.gz", f"{sample}.gz"):
        (tmp_path / name).write_bytes(gzip.compress(content) if name.endswith(".gz") else content)
        assert wg.read_cells(tmp_path / name).areas.tolist() == areas


@pytest.mark.parametrize(
    "text",
    [
        "2 1 0\n5 1 0\n5 3 0\n2 3 0\n",
        "MESH2D outline\n2 1\n5 1\n5 3\n2 3\n",
        "Dimension 2\n2 1\n5 1\n5 3\n2 3\n",
        "outline\n# 1 3\n1 2 1 0\n2 5 1 0\n3 5 3 0\n4 2 3 0\n",
    ],
)
def test_a_table_is_no_mesh(tmp_path, text):
    for name in ("a.txt", "a.dat", "a"):
        assert wg.read(written(tmp_path, name, text)).area == 6


@pytest.mark.parametrize(
    "text",
    [
        "outline\n1 3\n1 2 1 0\n2 5 1 0\n3 5 3 0\n4 2 3 0\n",
        "outline\n1 3\n1 3 1 0 0\n2 3 2 0 0\n3 3 3 0 0\n4 3 4 0 0\n5 1 1 0 0\n",
        "n x y z w\n1 1 0 0 0\n2 4 0 0 0\n3 4 2 0 0\n4 3 2 0 0\n",
        "1 1 0\n4 1 0\n4 3 0\n1 3 0\n",
    ],
)
def test_a_table_that_starts_like_a_mesh(tmp_path, text):
    assert detect_format(written(tmp_path, "a.dat", text)) is TABLE
