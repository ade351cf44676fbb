"""Sharing a process with a host program that has threads, forks, or is not a Python interpreter."""

import logging  # noqa: F401  Imported first, so that a fork takes our lock before logging's; pyproj logs.
import os
import re
import shutil
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from time import monotonic, sleep
from typing import Any, Generic, TypeVar

T = TypeVar("T")


class cached_property(Generic[T]):
    """As in `functools`, without the lock that Python 3.11 shares among all instances and across forks."""

    def __init__(self, compute: Callable[[Any], T]) -> None:
        self._compute, self.__doc__ = compute, compute.__doc__

    def __get__(self, instance: Any, owner: type | None = None) -> T:
        if instance is None:
            return self  # type: ignore[return-value]
        return instance.__dict__.setdefault(self._compute.__name__, self._compute(instance))


def can_launch_python() -> bool:
    """Whether `sys.executable` is an interpreter, and not a frozen or embedding application."""
    name = Path(sys.executable or "").name
    is_named_so = re.fullmatch(r"(python|pypy)[\d.]*[dtw]?(\.exe)?", name, re.IGNORECASE)
    return bool(is_named_so) and not getattr(sys, "frozen", False) and Path(sys.executable).is_file()


@contextmanager
def scratch_folder(prefix: str = "wam_geom_", parent: Path | None = None) -> Iterator[Path]:
    """Unlike a `tempfile.TemporaryDirectory`, it is not removed by a forked child as that exits."""
    folder = tempfile.mkdtemp(prefix=prefix, dir=parent)
    try:
        yield Path(folder)
    finally:
        shutil.rmtree(folder, ignore_errors=True)


#: Held during calls into SQLite, PROJ and GDAL, never while a warning or the host's code runs.
#: A fork waits for it, so the child inherits it, and the libraries' own locks, free.
NATIVE_CALL = threading.RLock()

_IMPORTED_LATE = {
    "scipy",
    "meshio",
    "pyarrow",
    "ezdxf",
    "svgelements",
    "pyproj",
    "pyogrio",
    "matplotlib",
    "joblib",
    "triangle",
    "wam_geom",
}
_IMPORT_SECONDS = 10
"""A fork waits so long for an import, many times what the slowest takes, and then goes ahead."""


def _await_imports() -> None:
    """A child that is forked in the middle of another thread's import would wait for that import for ever."""
    under_way, deadline = (
        getattr(sys.modules.get("importlib._bootstrap"), "_module_locks", {}),
        monotonic() + _IMPORT_SECONDS,
    )
    while monotonic() < deadline and any(
        name.partition(".")[0] in _IMPORTED_LATE for name in list(under_way)
    ):
        sleep(0.005)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_await_imports)
    os.register_at_fork(
        before=NATIVE_CALL.acquire, after_in_parent=NATIVE_CALL.release, after_in_child=NATIVE_CALL.release
    )
