"""Copy GIS files into a scratch folder, out of any archive and under plain names.

SQLite writes journals beside a database, and reading must leave the input's folder as it is.
"""

from __future__ import annotations

import re
import shutil
import struct
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path, PurePosixPath

from wam_geom.io.read.faults import Damage, cut_short, quoted
from wam_geom.io.read.files import MAX_EXPANDED_BYTES, decode, find_sibling, first_bytes, sibling
from wam_geom.io.read.options import list_names
from wam_geom.io.read.xml_text import is_gml
from wam_geom.support.errors import WamGeomError

MAX_ZIP_MEMBERS = 10_000
#: Real vector data deflates by up to a few hundred times; the format's own ceiling is about 1,030.
MAX_ZIP_RATIO = 800
#: So little does no harm at any ratio, and a table that is mostly padding may reach the ceiling.
_HARMLESS_BYTES = 2**24

_SIDECARS = (".shx", ".dbf", ".prj", ".cpg")
_DATASETS = (".shp", ".gpkg", ".fgb", ".kml", ".gml", ".parquet", ".geoparquet", ".geojson", ".topojson")
_JSON_LAYER = re.compile(r'"(FeatureCollection|Topology|(Multi)?Polygon|esriGeometry\w+|rings|curveRings)"')
_START_BYTES = 2**14
"""Room for a header of namespaces or fields."""
_SIGNATURES = {
    ".shp": ("Shapefile", rb"\0\0\x27\x0a"),
    ".gpkg": ("GeoPackage", rb"SQLite format 3\0"),
    ".fgb": ("FlatGeobuf file", rb"fgb\x03fgb.{0,4}\0"),
}
_ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, ValueError, struct.error)
_ZIP_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA)
_ENCRYPTED = 0x41
"""The flags of a member that is encrypted in the old way or the strong one."""
_UNPACK_IT = "Unpack it and give the file itself."


def stage(path: Path, folder: Path) -> dict[Path, str]:
    """Return checked copies, in `folder`, of the datasets in a file, with the names that the user knows."""
    extension = path.suffix.lower()
    if extension in (".kml", ".kmz"):  # Each is often saved under the other's name.
        extension = ".kmz" if first_bytes(path, 2) == b"PK" else ".kml"
    if extension in (".xml", ".gz"):  # These come here only if their content is GML.
        extension = ".gml"
    if extension in (".zip", ".kmz", ".shz"):
        with _opened(path) as archive:
            datasets = _unpack(archive, folder)
    else:
        if extension in _SIDECARS:
            path, extension = sibling(path, ".shp"), ".shp"
        datasets = {shutil.copyfile(path, folder / f"data{extension}"): path.stem}
        for companion in {".shp": _SIDECARS, ".gpkg": (".gpkg-wal",)}.get(extension, ()):
            if found := find_sibling(path, companion):
                shutil.copyfile(found, folder / f"data{companion}")
    for copy in datasets:
        _check_signature(copy)
    return datasets


def _opened(path: Path) -> zipfile.ZipFile:
    try:
        return zipfile.ZipFile(path)
    except NotImplementedError as error:
        raise WamGeomError(f"The archive needs a later version of zip than is read. {_UNPACK_IT}") from error
    except _ZIP_FAULTS as error:
        if zipfile.is_zipfile(path):
            raise Damage("its entries cannot be followed", "the archive's list of files") from error
        if b"PK".startswith(first_bytes(path, 2)):
            raise cut_short("the zip archive lacks the list of files at its end") from error
        raise WamGeomError(
            "The file is not a zip archive, whatever its extension says. Fetch it again."
        ) from error


def _extract(archive: zipfile.ZipFile, member: zipfile.ZipInfo, target: Path) -> None:
    name = quoted(member.filename)
    if member.flag_bits & _ENCRYPTED:
        raise WamGeomError(f"{name} in the archive needs a password. {_UNPACK_IT}")
    if member.compress_type not in _ZIP_METHODS:
        raise WamGeomError(f"{name} in the archive is packed by a method that is not read. {_UNPACK_IT}")
    if not 0 <= member.header_offset < archive.start_dir:
        raise Damage(f"{name} is said to lie outside the archive", "the archive's list of files")
    try:
        # zipfile stops at the declared size, so an archive cannot expand further than was checked.
        with archive.open(member) as source, target.open("wb") as copy:
            shutil.copyfileobj(source, copy)
    except _ZIP_FAULTS as error:
        raise Damage("its packed data fails the archive's checks", name) from error


def _unpack(archive: zipfile.ZipFile, folder: Path) -> dict[Path, str]:
    if len(archive.infolist()) > MAX_ZIP_MEMBERS:
        raise WamGeomError(f"The archive has more than the limit of {MAX_ZIP_MEMBERS:,} files. Unpack it.")
    members = {
        PurePosixPath(member.filename.replace("\\", "/")): member
        for member in archive.infolist()
        if not member.is_dir() and not re.search(r"(^|/)(__MACOSX/|\._)", member.filename)
    }
    by_lower_name = {str(name).lower(): member for name, member in members.items()}
    datasets, copies = {}, {}
    # Beside other datasets, .json and .xml files are metadata.
    chosen = [name for name in members if name.suffix.lower() in _DATASETS]
    chosen = chosen or [name for name in members if _shows_geometry(archive, members[name])]
    for index, name in enumerate(sorted(chosen)):
        extension = ".gml" if name.suffix.lower() == ".xml" else name.suffix.lower()
        datasets[folder / f"data{index}{extension}"] = name.stem
        copies[folder / f"data{index}{extension}"] = members[name]
        for part in _SIDECARS if extension == ".shp" else ():
            if member := by_lower_name.get(str(name.with_suffix(part)).lower()):
                copies[folder / f"data{index}{part}"] = member
    if not datasets:
        raise WamGeomError(
            "The archive holds no Shapefile, GeoPackage, FlatGeobuf, KML or other GIS file, only "
            f"{list_names(map(str, members)) or 'folders'}. {_UNPACK_IT}"
        )
    _check_expansion(list(copies.values()))
    for target, member in copies.items():
        _extract(archive, member, target)
    return datasets


def _shows_geometry(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bool:
    """Whether a member is a .json or .xml file that starts as a layer does."""
    extension = PurePosixPath(member.filename).suffix.lower()
    if extension not in (".json", ".xml"):
        return False
    with suppress(*_ZIP_FAULTS, RuntimeError), archive.open(member) as source:
        start = decode(source.read(_START_BYTES))
        return is_gml(start) if extension == ".xml" else bool(_JSON_LAYER.search(start))
    return False


def _check_expansion(members: list[zipfile.ZipInfo]) -> None:
    size = sum(member.file_size for member in members)
    packed = sum(member.compress_size for member in members)
    if size > MAX_EXPANDED_BYTES or size > max(MAX_ZIP_RATIO * packed, _HARMLESS_BYTES):
        raise WamGeomError(
            f"The archive expands from {packed:,} to {size:,} bytes, beyond the limits of "
            f"{MAX_EXPANDED_BYTES:,} bytes and {MAX_ZIP_RATIO} times. If you trust it, unpack it and give "
            "the file itself."
        )


def _check_signature(path: Path) -> None:
    if path.suffix in _SIGNATURES:
        kind, signature = _SIGNATURES[path.suffix]
        if not re.match(signature, first_bytes(path, 16), re.DOTALL):
            raise WamGeomError(f"The file is not a {kind}, whatever its extension says. Export it again.")
