"""Run one of meshio's readers so that it can neither print nor wait for ever at the end of a file."""

from __future__ import annotations

import codecs
import io
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from wam_geom.io.source import decode

_READS_PAST_END = 1000
_CONSOLE_LOCK = threading.RLock()


class _StopsAtEnd:
    """Several readers look for a keyword in a loop that has no test for the end of the file."""

    name: Any
    _empty_reads = 0

    def _counted(self, data: Any) -> Any:
        if not data:
            self._empty_reads += 1
            if self._empty_reads > _READS_PAST_END:
                raise EOFError("the file ends too early")
        return data

    def readline(self, size: Any = -1, /) -> Any:
        return self._counted(super().readline(size))  # type: ignore[misc]

    def read(self, size: Any = -1, /) -> Any:
        data = super().read(size)  # type: ignore[misc]
        return self._counted(data) if size else data

    # The Medit reader tells text from binary by the last letter of what it assumes is a path.
    def __str__(self) -> str:
        return str(self.name)


class _BinaryFile(_StopsAtEnd, io.BufferedReader):
    pass


class _TextFile(_StopsAtEnd, io.TextIOWrapper):
    pass


def as_utf8(raw: bytes) -> bytes:
    """Return text as UTF-8 with plain line ends, and binary data unchanged."""
    if b"\0" in raw and not raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw
    return raw if raw.isascii() and b"\r" not in raw else decode(raw).encode()


def read_bytes(reader: Callable[[Any], Any], content: bytes, name: str, *, as_text: bool = False) -> Any:
    """Give a reader some content as an open file. It is a real one because numpy.fromfile needs that."""
    with scratch_file(content, name) as path, _BinaryFile(io.FileIO(path)) as file:
        if not as_text:
            return reader(file)
        with _TextFile(file, encoding="utf-8", errors="replace") as text:
            return reader(text)


@contextmanager
def scratch_file(content: bytes, name: str) -> Iterator[str]:
    """Hold some content in a file in the system's temporary folder."""
    with tempfile.TemporaryDirectory(prefix="wam_geom_", ignore_cleanup_errors=True) as folder:
        path = Path(folder, name)
        path.write_bytes(content)
        yield str(path)


@contextmanager
def collected_messages() -> Iterator[list[str]]:
    """Collect what meshio would print. Redirecting stderr would miss it in Jupyter and mute other threads."""
    from meshio import _common

    messages: list[str] = []

    class Recorder:
        def __init__(self, **_: Any) -> None:
            pass

        def print(self, text: str, **_: Any) -> None:
            messages.append(text.partition("[/bold] ")[2].removesuffix("[/yellow]"))

    with _CONSOLE_LOCK:
        console, _common.Console = _common.Console, Recorder
        try:
            yield messages
        finally:
            _common.Console = console
