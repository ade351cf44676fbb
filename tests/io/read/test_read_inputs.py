"""The sample files in ``inputs``, through the command line, against the answers in their manifest."""

import json
from pathlib import Path

import numpy as np
import pytest

from wam_geom.cli import main

INPUTS = Path(__file__).parent / "inputs"
MANIFEST = json.loads((INPUTS / "manifest.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("entry", MANIFEST, ids=lambda entry: entry["path"])
def test_area_parts_and_holes(entry, capsys):
    code = main(["info", str(INPUTS / entry["path"]), *entry.get("options", []), "--json"])
    printed = capsys.readouterr()
    assert code == 0, printed.err
    info, truth = json.loads(printed.out), entry["truth"]
    assert info["area"] == pytest.approx(truth["area"], rel=truth["area_rtol"], abs=0)
    for count in truth.keys() & {"parts", "holes"}:
        assert info[count] == truth[count]


@pytest.mark.parametrize(
    "entry", [e for e in MANIFEST if e["group"] == "refused"], ids=lambda entry: entry["path"]
)
def test_nodes_and_rules_on_each_cell(entry, tmp_path, capsys):
    path = str(INPUTS / entry["path"])
    assert main(["nodes", path, "-n", "3"]) == 0
    assert main(["cubature", path, "-n", "3", "--per-cell", "-o", str(tmp_path / "rule.npz")]) == 0
    assert capsys.readouterr().err == ""
    with np.load(tmp_path / "rule.npz") as rule:
        assert rule["weight"].sum() == pytest.approx(entry["truth"]["area"], rel=entry["truth"]["area_rtol"])
