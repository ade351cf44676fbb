"""Shapefile, GeoPackage, FlatGeobuf and KML."""

import contextlib
import struct
import sys
import zipfile

import numpy as np
import pytest
import shapely
from loopback import recording_server
from shapely import box

from wam_geom import WamGeomError, WamGeomWarning, read
from wam_geom.io.read.pipeline import read_features

pyogrio = pytest.importorskip("pyogrio")

PLOTS = [box(10, 40, 12, 42).difference(box(10.5, 40.5, 11, 41)), box(12, 40, 13, 41)]
NAMES = ["a.shp", "a.gpkg", "a.fgb", "a.kml"]

server = pytest.fixture(recording_server, name="server")


def written(path, geometries=PLOTS, crs="EPSG:4326", **options):
    columns = [
        np.array(["Zürich", "Bern"], dtype=object)[: len(geometries)],
        np.arange(len(geometries)) + 0.5,
    ]
    records = shapely.to_wkb(geometries)
    options["driver"] = "KML" if path.suffix == ".kml" else None
    pyogrio.raw.write(path, records, columns, ["Name", "load"], geometry_type="Polygon", crs=crs, **options)
    return path


@pytest.mark.parametrize("name", NAMES)
def test_formats_under_awkward_names(tmp_path, name):
    written(tmp_path / name)
    for file in list(tmp_path.iterdir()):
        file.rename(tmp_path / f"Maß 1!;b{file.suffix.upper()}")
    path, before = tmp_path / f"Maß 1!;b{name[1:].upper()}", sorted(tmp_path.iterdir())
    domain = read(path)
    assert (domain.area, domain.parts, domain.holes, domain.crs, domain.units) == (
        4.75,
        1,
        1,
        "EPSG:4326",
        "degree",
    )
    assert read(path, where="Name = 'Zürich'").area == 3.75
    assert sorted(tmp_path.iterdir()) == before


@pytest.mark.parametrize("name", NAMES)
def test_reading_needs_no_pyogrio(tmp_path, monkeypatch, name):
    path = written(tmp_path / name)
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    assert read(path).area == 4.75


@pytest.mark.parametrize("name", NAMES)
def test_truncated_and_garbage_files(tmp_path, capfd, name):
    content = (path := written(tmp_path / name)).read_bytes()
    for size in np.linspace(1, len(content) - 1, 15).astype(int):
        path.write_bytes(content[:size])
        with contextlib.suppress(WamGeomError):
            assert read(path).area == 4.75
    for garbage in (content[: len(content) // 2], np.random.default_rng(0).bytes(500)):
        path.write_bytes(garbage)
        with pytest.raises(WamGeomError):
            read(path)
    assert capfd.readouterr() == ("", "")


def test_layers(tmp_path):
    path = written(tmp_path / "a.gpkg", layer="plots")
    written(path, [box(0, 0, 1, 2)], layer="Lakes")
    with pytest.warns(WamGeomWarning, match="layer=.*'plots', 'Lakes'"):
        assert read_features(path).data["load"].tolist() == [0.5, 1.5, 0.5]
    assert (read(path, layer="lakes").area, read(path, layer=["plots", "Lakes"]).area) == (2, 6.75)
    with pytest.raises(WamGeomError, match="'plots', 'Lakes'"):
        read(path, layer="roads")
    written(path, [box(0, 0, 1, 2)], crs="EPSG:32633", layer="utm")
    with pytest.raises(WamGeomError, match="different coordinate systems"):
        read(path)


def test_shapefile_without_its_sidecars(tmp_path):
    path = written(tmp_path / "a.shp", crs="EPSG:2263", encoding="cp1252")
    (tmp_path / "a.cpg").unlink()
    assert (read(path, where="Name = 'Zürich'").area, read(path).units) == (3.75, "US survey foot")
    for extension in (".shx", ".dbf", ".prj"):
        path.with_suffix(extension).unlink()
    assert (read(path).area, read(path).crs) == (4.75, None)
    assert list(tmp_path.iterdir()) == [path]


def test_zipped_shapefile_and_kmz(tmp_path):
    written(tmp_path / "a.shp")
    with zipfile.ZipFile(tmp_path / "b.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for file in tmp_path.glob("a.*"):
            archive.write(file, f"export/{file.name.upper()}")
            archive.writestr(f"__MACOSX/export/._{file.name}", "resource fork")
    assert (read(tmp_path / "b.zip").area, read(tmp_path / "b.zip").crs) == (4.75, "EPSG:4326")
    with zipfile.ZipFile(tmp_path / "c.kmz", "w") as archive:
        archive.write(written(tmp_path / "doc.kml"), "doc.kml")
    assert read(tmp_path / "c.kmz").area == 4.75
    (tmp_path / "b.zip").write_bytes((tmp_path / "b.zip").read_bytes()[:300])
    with pytest.raises(WamGeomError, match="cut short"):
        read(tmp_path / "b.zip")


def test_zip_expansion_is_limited(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.shp", bytes(2**25))
    with pytest.raises(WamGeomError, match="expands from"):
        read(tmp_path / "a.zip")


def test_stored_arcs_are_followed(tmp_path):
    circle = struct.pack("<BIIBII10d", 1, 10, 1, 1, 8, 5, 1, 0, 0, 1, -1, 0, 0, -1, 1, 0)
    pyogrio.raw.write(
        tmp_path / "a.gpkg",
        np.array([circle], dtype=object),
        [],
        [],
        geometry_type="Unknown",
        crs="EPSG:32633",
    )
    assert read(tmp_path / "a.gpkg").area == pytest.approx(np.pi, rel=1e-14)
    assert pyogrio.get_gdal_config_option("OGR_ARC_STEPSIZE") is None


def test_addresses_in_files_are_never_fetched(tmp_path, server):
    host, requests = server
    address = f"{host}/a.geojson"
    source = f"<SrcDataSource>/vsicurl/{address}</SrcDataSource>"
    for name in NAMES:
        (tmp_path / name).write_text(
            f'<OGRVRTDataSource><OGRVRTLayer name="a">{source}</OGRVRTLayer></OGRVRTDataSource>'
        )
        with pytest.raises(WamGeomError, match="is not"):
            read(tmp_path / name)
    link = f"<NetworkLink><Link><href>{address}</href></Link></NetworkLink></Document>"
    path = written(tmp_path / "linked.kml")
    path.write_text(path.read_text(encoding="utf-8").replace("</Document>", link, 1), encoding="utf-8")
    with pytest.warns(WamGeomWarning, match="1 NetworkLink"):
        assert read(path).area == 4.75
    with pytest.raises(WamGeomError, match="Only local files"):
        read(address)
    assert requests == []


def test_kml_in_the_encoding_that_it_declares(tmp_path):
    ring = "<LinearRing><coordinates>0,0 4,0 0,3 0,0</coordinates></LinearRing>"
    text = f"<kml><Placemark><name>Озеро</name>{ring}</Placemark></kml>"
    for encoding in ("cp1251", "utf-8"):
        (tmp_path / "a.kml").write_text(f'<?xml version="1.0" encoding="windows-1251"?>{text}', encoding)
        assert read(tmp_path / "a.kml", where="Name = 'Озеро'").area == 6
