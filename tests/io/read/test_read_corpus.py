"""Every third-party file of the corpus, through the command line."""

import json

import pytest
from conftest import CORPUS

from wam_geom.cli import main

MANIFEST = CORPUS / "manifest.json"
ENTRIES = json.loads(MANIFEST.read_text(encoding="utf-8")) if MANIFEST.is_file() else [{"path": "absent"}]

REFUSALS = {
    "cad/text_only.dxf": "no closed loop",
    "mesh/refuse_volume_41.msh": "volume mesh",
    "mesh/refuse_sphere_p2.xdmf": "not planar",
    "reports/19_no_area.wkt": "zero area",
}
# The manifest lists what ezdxf refuses. This area is the integral along SciPy's B-spline.
NOW_READ = {
    "cad/cycloidal_no_subclass.dxf": {"area": 11.1217722429, "area_rtol": 1e-9, "parts": 1, "holes": 0}
}
# Ambiguous files that are read otherwise than the manifest lists, and the warning that must say so.
CHOICES = {"gis/kmlsamples.kml": "GroundOverlay", "reports/10_uncut_antimeridian.geojson": "antimeridian"}


@pytest.mark.parametrize("entry", ENTRIES, ids=lambda entry: entry["path"])
def test_info_and_nodes(corpus, entry, capsys):
    path, truth = str(corpus / entry["path"]), NOW_READ.get(entry["path"], entry["truth"])
    code = main(["info", path, "--json"])
    printed = capsys.readouterr()
    message = " ".join(printed.err.split())
    if "refuse" in truth:
        assert code != 0
        assert REFUSALS[entry["path"]] in message
        return
    assert code == 0, message
    info = json.loads(printed.out)
    if entry["path"] in CHOICES:
        assert "ambiguous" in entry
        assert CHOICES[entry["path"]] in message
    else:
        assert info["area"] == pytest.approx(truth["area"], rel=min(truth["area_rtol"], 1e-4), abs=0)
        slivers = truth.get("of_which_below_1e-9_of_area", {"holes": 0})["holes"]
        assert (info["parts"], info["holes"]) == (truth["parts"], truth["holes"] - slivers)
    assert main(["nodes", path, "-n", "6"]) == 0, capsys.readouterr().err


@pytest.mark.filterwarnings("ignore:Only the KML's own placemarks")
@pytest.mark.parametrize(
    ("path", "layer", "key"),
    [
        ("gis/kmlsamples.kml", "Extruded Polygon", "layer_Extruded_Polygon"),
        ("cad/overlapping_loops.dxf", "Cutout", "layer_Cutout"),
    ],
)
def test_a_layer_settles_an_ambiguous_file(corpus, path, layer, key):
    from wam_geom import read

    truth = next(entry["truth"] for entry in ENTRIES if entry["path"] == path)
    area = read(corpus / path, layer=layer).area
    assert area == pytest.approx(truth[key]["area"], rel=truth["area_rtol"], abs=0)
