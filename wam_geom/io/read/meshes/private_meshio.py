"""A second copy of meshio that only this library uses. All use of meshio's internals is here.

meshio prints its warnings to one console for all threads. Its modules import one another relatively, so they
can be loaded again under another name, and that copy is altered once and for good. The host's meshio is never
touched, and nothing is swapped while a file is read.
"""

from __future__ import annotations

import os
import sys
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from contextvars import ContextVar
from pathlib import Path
from types import ModuleType
from typing import Any

import meshio
import numpy as np

from wam_geom.inputs.mesh_cells import Block
from wam_geom.inputs.mesh_sets import meshio_sets
from wam_geom.io.read.meshes.mesh import Mesh

MESSAGES: ContextVar[list[str] | None] = ContextVar("meshio_messages", default=None)
"""The channel for what the copy would print on behalf of this thread."""


def formats_of(path: Path) -> list[str]:
    """meshio's names of the formats that use a file's extension."""
    known = _copy.extension_to_filetypes
    return list(known.get("".join(path.suffixes[-2:]).lower()) or known.get(path.suffix.lower(), ()))


def read_with_meshio(format_name: str, source: Any) -> Mesh:
    """Read a path or an open file with the format's own reader, which raises where `meshio.read` exits."""
    return _from_meshio(_copy._helpers.reader_map[format_name](source))


def write_with_meshio(path: Path, mesh: Any, format_name: str) -> None:
    """Write a meshio.Mesh in silence."""
    own = _copy.Mesh(mesh.points, [(b.type, b.data) for b in mesh.cells], mesh.point_data, mesh.cell_data)
    own.info = mesh.info
    turn: AbstractContextManager[Any] = netcdf_lock() if format_name == "exodus" else nullcontext()
    with turn, np.errstate(all="ignore"):
        _copy.write(path, own, format_name)


def _from_meshio(mesh: Any) -> Mesh:
    """Convert a meshio.Mesh, with its sets and markers."""
    cells = [Block(block.type, block.data, block.dim) for block in mesh.cells]
    return Mesh(mesh.points, cells, mesh.point_data, mesh.cell_data, meshio_sets(mesh))


def netcdf_lock() -> threading.Lock:
    """The lock to hold while using netCDF, whose C library crashes when two threads enter it."""
    return _netcdf_lock


def _renew_netcdf_lock() -> None:
    global _netcdf_lock
    _netcdf_lock = threading.Lock()


_netcdf_lock = threading.Lock()
if hasattr(os, "register_at_fork"):  # The thread that holds the lock does not exist in a child.
    os.register_at_fork(after_in_child=_renew_netcdf_lock)


class _Recorder:
    """Stands in for rich's console."""

    def __init__(self, **_: Any) -> None:
        pass

    def print(self, text: str, **_: Any) -> None:
        if (messages := MESSAGES.get()) is not None:
            messages.append(text.partition("[/bold] ")[2].removesuffix("[/yellow]"))


def _with_plain_numbers(write: Callable[..., None], is_text: Callable[..., bool]) -> Callable[..., None]:
    """Hand Python's numbers to a writer that prints with repr: NumPy 2 would give ``np.float64(1.0)``."""

    def wrapped(*arguments: Any) -> None:
        if is_text(*arguments):
            arguments = tuple(a.astype(object) if isinstance(a, np.ndarray) else a for a in arguments)
        write(*arguments)

    return wrapped


def _load_copy() -> Any:
    copy: Any = ModuleType("_wam_geom_meshio")
    copy.__package__, copy.__path__ = copy.__name__, list(meshio.__path__)
    sys.modules[copy.__name__] = copy
    # The loader has the code also where there is no source file, as in a frozen application.
    exec(meshio.__spec__.loader.get_code("meshio"), vars(copy))
    copy._common.Console = _Recorder
    mdpa, ugrid = copy.mdpa._mdpa, copy.ugrid._ugrid
    mdpa._write_data = _with_plain_numbers(mdpa._write_data, lambda *_: True)
    ugrid._write_section = _with_plain_numbers(ugrid._write_section, lambda _, to, *__: to["type"] == "ascii")
    return copy


_copy = _load_copy()
