"""The .wam file: a zip of one JSON description and .npy arrays."""

from __future__ import annotations

import json
import math
import os
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy

from wam_geom.io.write.atomic import as_path, drafts
from wam_geom.saving.description import PLAIN_DTYPES, Description, described
from wam_geom.saving.table import FORMAT, KIND_OF, check_format
from wam_geom.support.arrays import Array, Immutable
from wam_geom.support.checks import check_size
from wam_geom.support.errors import WamGeomError

DESCRIPTION = "wam_geom.json"
MAX_DESCRIPTION_BYTES = 2**27
"""Room for some millions of text attributes. Parsed, so much JSON can take a few gigabytes."""
_FOREIGN = "it was not written by wg.save. For a GIS, CAD or mesh file use wg.read"


def is_saved(path: str | os.PathLike[str]) -> bool:
    return Path(path).suffix.lower() == ".wam"


def save(path: str | os.PathLike[str], result: Any) -> None:
    """Write a domain, cells or any result to a file that `load` opens in this and every later release.

    Parameters
    ----------
    path : path-like
        A name ending in ``.wam``. The file appears whole or not at all.
    result
        An object of one of the library's classes. The file holds no code, and no path of this machine.

    See Also
    --------
    load : Open the file again.
    write : Files for other programs.

    Examples
    --------
    >>> import tempfile, wam_geom as wg
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     wg.save(f"{folder}/nodes.wam", wg.interpolation_nodes(wg.Disk(), 5))
    ...     nodes = wg.load(f"{folder}/nodes.wam")
    >>> nodes.points.shape
    (21, 2)
    """
    target = as_path(path)
    if not is_saved(target):
        raise WamGeomError(f"cannot save {target}: end the name in .wam, or use wg.write for other formats")
    with drafts(target) as (draft,):
        write_archive(draft, result)


def write_archive(path: Path, result: Any) -> None:
    if type(result) not in KIND_OF or not isinstance(result, Immutable):
        raise WamGeomError(
            f"cannot save a {type(result).__name__}; give one domain or result of wam_geom. "
            "wg.as_domain and wg.read_cells convert other geometry"
        )
    description = Description(result)
    content = {"format": FORMAT, "arrays": len(description.arrays), "objects": description.objects}
    text = json.dumps(content, allow_nan=False, separators=(",", ":"))
    if len(text) > MAX_DESCRIPTION_BYTES:
        raise WamGeomError("cannot save so much text; leave out some of the cells' attributes")
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(_member(DESCRIPTION), text)
        for index, array in enumerate(description.arrays):
            with archive.open(_member(f"{index}.npy"), "w", force_zip64=True) as file:
                npy.write_array(file, array, (1, 0), allow_pickle=False)


def _member(name: str) -> zipfile.ZipInfo:
    """An entry without today's date, so that the same result gives the same bytes."""
    member = zipfile.ZipInfo(name)
    member.compress_type = zipfile.ZIP_DEFLATED
    return member


def load(path: str | os.PathLike[str]) -> Any:
    """Open a file that `save` wrote. No code in the file is run.

    Parameters
    ----------
    path : path-like
        The ``.wam`` file.

    Returns
    -------
    object
        Of the class that was saved, with the stored arrays equal bit for bit.

    Raises
    ------
    WamGeomError
        If the file is missing, truncated, damaged, of another kind, or from a newer release.

    See Also
    --------
    save : Write such a file; it has an example.
    read : The region in a GIS, CAD or mesh file.
    """
    if not isinstance(path, str | os.PathLike):
        raise WamGeomError(f"load needs the path of a .wam file, not a {type(path).__name__}")
    if not os.path.isfile(path):
        raise WamGeomError(f"cannot load {path}: there is no such file. Check the name")
    try:
        return _read(Path(path))
    except WamGeomError as error:
        raise WamGeomError(f"cannot load {path}: {error}") from error
    except PermissionError as error:
        raise WamGeomError(f"cannot load {path}: permission denied. Ask for the right to read it") from error
    except MemoryError as error:
        raise WamGeomError(f"cannot load {path}: it needs more memory than there is. Free some") from error
    except Exception as error:  # zipfile, zlib, json, NumPy and GEOS each report damage in their own ways
        raise WamGeomError(
            f"cannot load {path}: it is truncated or damaged ({error}). Copy or save it again"
        ) from error


def _read(path: Path) -> Any:
    with path.open("rb") as file:
        if not b"PK".startswith(file.read(2)):
            raise WamGeomError(_FOREIGN)
    with zipfile.ZipFile(path) as archive:
        if DESCRIPTION not in archive.namelist():
            raise WamGeomError(_FOREIGN)
        members = archive.infolist()
        check_size("its content", memory=sum(own.file_size for own in members), remedy="Save it in parts")
        # Other methods cannot be unpacked a bounded piece at a time.
        if any(own.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for own in members):
            raise ValueError("an unknown compression")
        with archive.open(DESCRIPTION) as file:
            content = json.loads(file.read(MAX_DESCRIPTION_BYTES + 1))
        check_format(content["format"])
        arrays = [_read_array(archive, f"{index}.npy") for index in range(content["arrays"])]
    result = described(content["objects"], arrays)
    if not isinstance(result, Immutable):
        raise ValueError("it holds no result")
    return result


def _read_array(archive: zipfile.ZipFile, name: str) -> Array:
    """An array whose header agrees with its size, which also has the checksum verified at its end."""
    with archive.open(name) as file:
        npy.read_magic(file)
        shape, _, dtype = npy.read_array_header_1_0(file)
        size = archive.getinfo(name).file_size - file.tell()
        if dtype.kind not in PLAIN_DTYPES or not dtype.itemsize or math.prod(shape) * dtype.itemsize != size:
            raise ValueError(f"{name} is not a plain array of its stated size")
        file.seek(0)
        return np.asarray(npy.read_array(file, allow_pickle=False), dtype.newbyteorder("="))
