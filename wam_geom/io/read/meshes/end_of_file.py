"""Run one of meshio's readers so that it cannot wait for ever at the end of a file."""

from __future__ import annotations

import io
from typing import Any

from wam_geom.io.read.faults import cut_short
from wam_geom.io.read.meshes.mesh import Mesh
from wam_geom.io.read.meshes.private_meshio import read_with_meshio
from wam_geom.support.host import scratch_folder

_READS_PAST_END = 1000
"""A sound reader looks past the end a few times, and one that is stuck gets here at once."""


class _StopsAtEnd:
    """Several readers look for a keyword in a loop that has no test for the end of the file."""

    _empty_reads = 0

    def _counted(self, data: Any) -> Any:
        if not data:
            self._empty_reads += 1
            if self._empty_reads > _READS_PAST_END:
                raise cut_short("it ends inside a section")
        return data

    def readline(self, size: Any = -1, /) -> Any:
        return self._counted(super().readline(size))  # type: ignore[misc]

    def read(self, size: Any = -1, /) -> Any:
        data = super().read(size)  # type: ignore[misc]
        return self._counted(data) if size else data


class _BinaryFile(_StopsAtEnd, io.BufferedReader):
    pass


class _TextFile(_StopsAtEnd, io.TextIOWrapper):
    pass


def read_bytes(format_name: str, content: bytes, *, as_text: bool = False) -> Mesh:
    """Give meshio some content as an open file. It is a real one because numpy.fromfile needs that."""
    with scratch_folder() as folder:
        (copy := folder / "mesh").write_bytes(content)
        binary = _BinaryFile(io.FileIO(str(copy)))
        with _TextFile(binary, encoding="utf-8", errors="replace") if as_text else binary as file:
            return read_with_meshio(format_name, file)


def read_copy(format_name: str, content: bytes, name: str) -> Mesh:
    """Give some content to a reader that takes only a path."""
    with scratch_folder() as folder:
        (folder / name).write_bytes(content)
        return read_with_meshio(format_name, str(folder / name))
