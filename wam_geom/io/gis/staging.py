"""Copy GIS files into a scratch folder, checked and under plain names, before GDAL sees them.

GDAL picks a driver by content, and some drivers fetch addresses; SQLite writes journals beside a database;
and pyogrio misreads names that hold ``!`` or ``;``. A checked copy closes all three.
"""

from __future__ import annotations

import re
import shutil
import struct
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from xml.etree import ElementTree

from wam_geom.errors import WamGeomError, warn
from wam_geom.io.source import MAX_EXPANDED_BYTES, decode, find_sibling, first_bytes, list_names, sibling

MAX_ZIP_MEMBERS = 10_000
#: Real vector data deflates by up to a few hundred times; the format's own ceiling is about 1,030.
MAX_ZIP_RATIO = 800

_SIDECARS = (".shx", ".dbf", ".prj", ".cpg")
_DATASETS = (".shp", ".gpkg", ".fgb", ".kml", ".geojson")
_SIGNATURES = {
    ".shp": ("Shapefile", rb"\0\0\x27\x0a"),
    ".gpkg": ("GeoPackage", rb"SQLite format 3\0"),
    ".fgb": ("FlatGeobuf file", rb"fgb\x03fgb.{0,4}\0"),
}


@dataclass(frozen=True)
class Dataset:
    """A staged file, and the name by which the user knows it."""

    name: str
    path: Path


def stage(path: Path, folder: Path) -> list[Dataset]:
    """Return checked copies, in `folder`, of the datasets in a file."""
    extension = path.suffix.lower()
    if extension in (".zip", ".kmz", ".shz"):
        datasets = _unpack(path, folder)
    else:
        if extension in _SIDECARS:
            path, extension = sibling(path, ".shp"), ".shp"
        datasets = [Dataset(path.stem, folder / f"data{extension}")]
        shutil.copyfile(path, datasets[0].path)
        for companion in {".shp": _SIDECARS, ".gpkg": (".gpkg-wal",)}.get(extension, ()):
            if found := find_sibling(path, companion):
                shutil.copyfile(found, folder / f"data{companion}")
    for dataset in datasets:
        _check(dataset.path)
    return datasets


def _unpack(path: Path, folder: Path) -> list[Dataset]:
    try:
        with zipfile.ZipFile(path) as archive:
            if len(archive.infolist()) > MAX_ZIP_MEMBERS:
                raise WamGeomError(
                    f"The archive has more than the limit of {MAX_ZIP_MEMBERS:,} files. Unpack it."
                )
            members = {
                PurePosixPath(member.filename.replace("\\", "/")): member
                for member in archive.infolist()
                if not member.is_dir() and not re.search(r"(^|/)(__MACOSX/|\._)", member.filename)
            }
            by_lower_name = {str(name).lower(): member for name, member in members.items()}
            datasets: list[Dataset] = []
            copies = {}
            for name in sorted(name for name in members if name.suffix.lower() in _DATASETS):
                extension = name.suffix.lower()
                datasets.append(Dataset(name.stem, folder / f"data{len(datasets)}{extension}"))
                for part in (extension, *(_SIDECARS if extension == ".shp" else ())):
                    if member := by_lower_name.get(str(name.with_suffix(part)).lower()):
                        copies[datasets[-1].path.with_suffix(part)] = member
            if not datasets:
                raise WamGeomError(
                    "The archive holds no Shapefile, GeoPackage, FlatGeobuf, KML or .geojson file, only "
                    f"{list_names(map(str, members)) or 'folders'}. Unpack it and give the file itself."
                )
            _check_expansion(list(copies.values()))
            for target, member in copies.items():
                # zipfile stops at the declared size, so an archive cannot expand further than was checked.
                with archive.open(member) as source, target.open("wb") as copy:
                    shutil.copyfileobj(source, copy)
            return datasets
    except WamGeomError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError) as error:
        raise WamGeomError(
            f"The zip archive cannot be unpacked ({error}). It is truncated, damaged or encrypted: fetch it "
            "again."
        ) from error


def _check_expansion(members: list[zipfile.ZipInfo]) -> None:
    size = sum(member.file_size for member in members)
    packed = sum(member.compress_size for member in members)
    if size > MAX_EXPANDED_BYTES or size > max(MAX_ZIP_RATIO * packed, 2**24):
        raise WamGeomError(
            f"The archive expands from {packed:,} to {size:,} bytes, beyond the limits of "
            f"{MAX_EXPANDED_BYTES:,} bytes and {MAX_ZIP_RATIO} times. If you trust it, unpack it and give "
            "the file itself."
        )


def _check(path: Path) -> None:
    if path.suffix == ".kml":
        _rewrite_kml(path)
    elif path.suffix in _SIGNATURES:
        kind, signature = _SIGNATURES[path.suffix]
        if not re.match(signature, first_bytes(path, 16), re.DOTALL):
            raise WamGeomError(f"The file is not a {kind}, whatever its extension says. Export it again.")
        if path.suffix == ".shp":
            _check_shapefile(path)


def _check_shapefile(path: Path) -> None:
    """Refuse a truncated file, which GDAL reads in part, and rebuild a missing index."""
    index = path.with_suffix(".shx")
    for part in (path, index) if index.exists() else (path,):
        header = first_bytes(part, 100)
        if len(header) < 100 or 2 * int.from_bytes(header[24:28], "big") > part.stat().st_size:
            raise WamGeomError(f"The Shapefile's {part.suffix} file is truncated. Copy or export it again.")
    table = path.with_suffix(".dbf")
    if table.exists() and table.stat().st_size:
        rows, header_size, row_size = struct.unpack("<4xIHH", first_bytes(table, 12).ljust(12, b"\xff"))
        if header_size + rows * row_size > table.stat().st_size + 1:
            raise WamGeomError("The Shapefile's .dbf file is truncated. Copy it again, or remove it.")
        if index.exists() and rows < (index.stat().st_size - 100) // 8:
            raise WamGeomError("The Shapefile's .dbf has fewer rows than there are shapes. Export it again.")
    if not index.exists():
        content, position, entries = path.read_bytes(), 100, bytearray()
        while position + 8 <= len(content):
            length = content[position + 4 : position + 8]
            entries += struct.pack(">I", position // 2) + length
            position += 8 + 2 * int.from_bytes(length, "big")
        index.write_bytes(
            content[:24] + struct.pack(">I", 50 + len(entries) // 2) + content[28:100] + entries
        )


def _rewrite_kml(path: Path) -> None:
    """Keep only the placemarks, as UTF-8 that no other GDAL driver can take for its own."""
    text = re.sub(r"\A\s*<\?xml.*?\?>", "", decode(path.read_bytes()), flags=re.DOTALL)
    if "<!ENTITY" in text:
        raise WamGeomError("The KML declares XML entities, which are not read. Export it again.")
    if "xsi:" in text and "xmlns:xsi" not in text:  # ArcGIS leaves this prefix undeclared.
        text = re.sub(r'\sxsi:\w+="[^"]*"', "", text)
    try:
        root = ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise WamGeomError(f"The file is not valid KML ({error}). It is truncated or damaged.") from error
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
        element.attrib = {key: value for key, value in element.attrib.items() if "}" not in key}
    if root.tag not in ("kml", "Document", "Folder", "Placemark"):
        raise WamGeomError(f"The file is not KML: its root element is <{root.tag}>.")
    dropped = dict.fromkeys(("NetworkLink", "GroundOverlay", "ScreenOverlay", "PhotoOverlay", "styleUrl"), 0)
    for element in list(root.iter()):
        for child in element:
            if child.tag in dropped:
                dropped[child.tag] += 1
        element[:] = [child for child in element if child.tag not in dropped]
    if dropped["NetworkLink"] or dropped["GroundOverlay"]:
        counts = ", ".join(
            f"{dropped[tag]} {tag}" for tag in ("NetworkLink", "GroundOverlay") if dropped[tag]
        )
        warn(f"Only the KML's own placemarks are read, not links or image footprints. Skipped: {counts}.")
    document = ElementTree.Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document.text = " " * 2**16  # Drivers recognise their files by the first few kilobytes.
    document.extend(list(root) if root.tag == "kml" else [root])
    try:
        ElementTree.ElementTree(document).write(path, encoding="utf-8", xml_declaration=True)
    except RecursionError as error:
        raise WamGeomError("The KML is nested too deeply. Export it again.") from error
