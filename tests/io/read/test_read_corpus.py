"""Files with the quirks of real ones, through the command line: our own, and those of the corpus."""

import json
from pathlib import Path

import pytest
from third_party import corpus_folder

from wam_geom import read
from wam_geom.cli import main

QUIRKS = Path(__file__).parent / "quirks"

REFUSALS = {
    "cad/text_only.dxf": "no closed loop",
    "mesh/refuse_volume_41.msh": "volume mesh",
    "mesh/refuse_sphere_p2.xdmf": "not planar",
    "reports/19_no_area.wkt": "zero area",
    "no_area.wkt": "zero area",
}
# The manifest lists what ezdxf refuses. This area is the integral along SciPy's B-spline.
NOW_READ = {
    "cad/cycloidal_no_subclass.dxf": {"area": 11.1217722429, "area_rtol": 1e-9, "parts": 1, "holes": 0}
}
# Ambiguous files that are read otherwise than the manifest lists, and the warning that must say so.
CHOICES = {
    "gis/kmlsamples.kml": "GroundOverlay",
    "reports/10_uncut_antimeridian.geojson": "antimeridian",
    "overlay_and_folders.kml": "GroundOverlay",
    "uncut_antimeridian.geojson": "antimeridian",
}


def manifest(folder):
    """What is known of each file, by its path."""
    return {entry["path"]: entry for entry in json.loads((folder / "manifest.json").read_text("utf-8"))}


def check_info_and_nodes(folder, name, capsys):
    entry = manifest(folder)[name]
    path, truth = str(folder / name), NOW_READ.get(name, entry["truth"])
    code = main(["info", path, "--json"])
    printed = capsys.readouterr()
    message = " ".join(printed.err.split())
    if "refuse" in truth:
        assert code != 0
        assert REFUSALS[name] in message
        return
    assert code == 0, message
    info = json.loads(printed.out)
    if name in CHOICES:
        assert "ambiguous" in entry
        assert CHOICES[name] in message
    else:
        assert info["area"] == pytest.approx(truth["area"], rel=min(truth["area_rtol"], 1e-4), abs=0)
        slivers = truth.get("of_which_below_1e-9_of_area", {"holes": 0})["holes"]
        assert (info["parts"], info["holes"]) == (truth["parts"], truth["holes"] - slivers)
    assert main(["nodes", path, "-n", "6"]) == 0, capsys.readouterr().err


@pytest.mark.parametrize("name", manifest(QUIRKS))
def test_our_own_files(name, capsys):
    check_info_and_nodes(QUIRKS, name, capsys)


@pytest.mark.parametrize("name", manifest(corpus_folder()) if corpus_folder() else ["absent"])
def test_third_party_files(corpus, name, capsys):
    check_info_and_nodes(corpus, name, capsys)


@pytest.mark.filterwarnings("ignore:Only the KML's own placemarks")
def test_a_folder_settles_a_kml_file():
    assert read(QUIRKS / "overlay_and_folders.kml", layer="Halls").area == pytest.approx(2, rel=1e-12)


@pytest.mark.filterwarnings("ignore:Only the KML's own placemarks")
@pytest.mark.parametrize(
    ("path", "layer", "key"),
    [
        ("gis/kmlsamples.kml", "Extruded Polygon", "layer_Extruded_Polygon"),
        ("cad/overlapping_loops.dxf", "Cutout", "layer_Cutout"),
    ],
)
def test_a_layer_settles_an_ambiguous_file(corpus, path, layer, key):
    truth = manifest(corpus)[path]["truth"]
    area = read(corpus / path, layer=layer).area
    assert area == pytest.approx(truth[key]["area"], rel=truth["area_rtol"], abs=0)
