"""Results come back as they went, from files and pickles, and bad files get a clear error."""

import datetime
import json
import pickle
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
import shapely
import shapes
from specimens import seen, specimens, wave

import wam_geom as wg
from wam_geom.cli import main
from wam_geom.inputs.features import Features
from wam_geom.saving.description import Description
from wam_geom.saving.table import KIND_OF, KINDS
from wam_geom.support.arrays import Immutable

ROOT = Path(__file__).parents[2]
LAKE = ROOT / "examples/data/lake.geojson"
FRESH = """
import pathlib, pickle, sys, wam_geom as wg
from specimens import seen
folder = pathlib.Path(sys.argv[1])
found = {path.name: seen(wg.load(path)) for path in folder.glob("*.wam")}
found |= {path.name: seen(pickle.loads(path.read_bytes())) for path in folder.glob("*.pickle")}
(folder / "seen").write_bytes(pickle.dumps(found))
"""


@pytest.fixture(scope="module")
def results():
    return specimens()


def bits(shown):
    return {name: (own.dtype, own.shape, own.tobytes()) for name, own in shown.items()}


def test_a_fresh_process_sees_the_same_bits(results, tmp_path):
    for name, result in results.items():
        wg.save(tmp_path / f"{name}.wam", result)
        (tmp_path / f"{name}.pickle").write_bytes(pickle.dumps(result))
    subprocess.run([sys.executable, "-c", FRESH, tmp_path], cwd=ROOT / "tests", check=True)
    found = pickle.loads((tmp_path / "seen").read_bytes())
    assert len(found) == 2 * len(results)
    for file, shown in found.items():
        assert bits(shown) == bits(seen(results[Path(file).stem])), file


def test_every_field_is_stored_or_declared_rebuilt(results):
    # Describing refuses an attribute that is set but not declared; annotations show the rarely set ones.
    met = {entry["kind"] for result in results.values() for entry in Description(result).objects}
    assert met >= {kind.name for kind in KINDS}
    for kind in KINDS:
        annotated = vars(kind.cls).get("__annotations__", {})
        fields = {name for name, hint in annotated.items() if "ClassVar" not in str(hint)}
        assert fields <= {*kind.stored.values(), *kind.rebuilt}, kind.name
    public = [getattr(wg, name) for name in wg.__all__]
    assert {cls for cls in public if isinstance(cls, type) and issubclass(cls, Immutable)} <= set(KIND_OF)


def test_an_undeclared_field_is_never_lost(tmp_path):
    disk = wg.Disk()
    vars(disk)["novel"] = 1
    with pytest.raises(wg.WamGeomError, match="no place for 'novel'"):
        wg.save(tmp_path / "disk.wam", disk)
    assert not list(tmp_path.iterdir()) and pickle.loads(pickle.dumps(disk)).novel == 1


def test_the_manual_lists_every_field():
    rows = (ROOT / "docs/saving.md").read_text("utf-8").splitlines()
    for kind in KINDS:
        (row,) = (row for row in rows if row.startswith("|") and f"`{kind.name}`" in row.split("|")[1])
        assert set(row.split("|")[2].replace("`", "").split()) == set(kind.stored), kind.name


def test_attributes_crs_and_missing_geometries_are_kept(tmp_path):
    data = {"name": np.array(["Åland", None]), "code": np.array(["01", "=2"]), "depth": np.array([np.nan, 2])}
    data["day"] = np.array([datetime.date(2020, 1, 2), float("inf")])
    cells = wg.Cells(Features(np.array([shapely.box(0, 0, 1, 1), None]), data, "EPSG:32632", "metre"))
    wg.save(tmp_path / "cells.wam", cells)
    back = wg.load(tmp_path / "cells.wam")
    np.testing.assert_equal(back.data, data)
    assert list(back.geometries) == list(cells.geometries) and (back.crs, back.units) == (
        "EPSG:32632",
        "metre",
    )


def test_no_path_or_private_name_is_stored(tmp_path):
    for result in wg.cubature(wg.read(LAKE), 1), wg.read_cells(LAKE):
        wg.save(tmp_path / "x.wam", result)
        with zipfile.ZipFile(tmp_path / "x.wam") as archive:
            stored = b"".join(map(archive.read, archive.namelist())) + pickle.dumps(result)
        assert b"lake.geojson" not in stored and b"wam_geom.domains" not in stored


def check_stored_size(fit, path, limit):
    wg.save(path, fit)
    assert path.stat().st_size < limit and len(pickle.dumps(fit)) < limit
    again = pickle.loads(pickle.dumps(wg.load(path)))
    assert np.array_equal(again.points, fit.points) and not again.points.flags.writeable


def test_a_fit_on_italy_is_small(corpus, tmp_path):
    fit = wg.least_squares(wg.read(corpus / "gis" / "italy_10m.geojson"), 10, wave)
    check_stored_size(fit, tmp_path / "italy.wam", 300_000)


def test_a_fit_on_a_rough_coast_is_stored_without_its_points(tmp_path):
    fit = wg.least_squares(shapes.peninsula(), 6, wave)
    check_stored_size(fit, tmp_path / "coast.wam", fit.points.nbytes / 6)


def test_damage_is_refused_or_harmless(tmp_path):
    path, rule = tmp_path / "x.wam", wg.boundary_rule(wg.Disk(), 1)
    wg.save(path, rule)
    whole = path.read_bytes()
    for place in range(0, len(whole), 13):
        path.write_bytes(whole[:place])
        with pytest.raises(wg.WamGeomError, match="truncated"):
            wg.load(path)
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 4]) + whole[place + 1 :])
        try:
            back = wg.load(path)
        except wg.WamGeomError:
            continue
        assert bits(seen(back)) == bits(seen(rule))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("other.json", {}, "not written by wg.save"),
        ("wam_geom.json", {"format": 2}, "format 2.*Upgrade"),
        ("wam_geom.json", {"objects": [{"kind": "sphere", "fields": {}}]}, "'sphere'.*Upgrade"),
        ("wam_geom.json", {"objects": [{"kind": "disk", "fields": {"tilt": 1}}]}, "'tilt'.*Upgrade"),
        ("wam_geom.json", {"objects": [{"kind": "disk", "fields": {}}]}, "damaged.*lacks"),
        ("wam_geom.json", {"arrays": 1}, "not a plain array"),
    ],
)
def test_foreign_and_newer_files(tmp_path, name, content, message):
    with zipfile.ZipFile(tmp_path / "x.wam", "w") as archive:
        archive.writestr(name, json.dumps({"format": 1, "arrays": 0} | content))
        with archive.open("0.npy", "w") as file:
            np.save(file, np.array([None]))
    with pytest.raises(wg.WamGeomError, match=message):
        wg.load(tmp_path / "x.wam")


def test_the_command_writes_and_reads_saved_files(tmp_path, capsys):
    rule, nodes, mesh = (str(tmp_path / f"{name}.wam") for name in ("rule", "nodes", "mesh"))
    assert main(["cubature", str(LAKE), "-n", "2", "-o", rule]) == 0
    assert wg.load(rule).weights.sum() == pytest.approx(wg.read(LAKE).area)
    assert main(["nodes", rule, "-n", "1", "--per-cell", "-o", nodes]) == 0
    assert len(wg.load(nodes).points) == 3
    assert main(["mesh", nodes, "-n", "1", "-o", mesh]) == 0
    assert main(["info", nodes]) == 0
    assert main(["info", rule, "--layer", "a"]) != 0
    assert "--layer" in capsys.readouterr().err
