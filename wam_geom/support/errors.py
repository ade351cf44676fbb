"""The library's one error and one warning, and the helpers that raise them."""

from __future__ import annotations

import contextlib
import importlib
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType, ModuleType
from typing import Any

import numpy as np

_OWN_FILES = os.path.dirname(os.path.dirname(__file__)) + os.sep, contextlib.__file__
_collected: ContextVar[list[str] | None] = ContextVar("wam_geom_warnings", default=None)


class WamGeomError(ValueError):
    """The error for input that cannot give a trustworthy result.

    Its message names the cause and the remedy. It is a `ValueError`.
    """

    __module__ = "wam_geom"


class WamGeomWarning(UserWarning):
    """The warning that a result was produced, but input was changed or skipped, or accuracy was lost.

    To make it an error, call ``warnings.simplefilter("error", wam_geom.WamGeomWarning)``.
    """

    __module__ = "wam_geom"


def warn(message: str) -> None:
    """Issue a `WamGeomWarning` that points at the first caller outside the library."""
    if (messages := _collected.get()) is not None:
        messages.append(message)
        return
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_OWN_FILES):
        frame = frame.f_back
        level += 1
    warnings.warn(message, WamGeomWarning, stacklevel=level)


@contextmanager
def collected_warnings(channel: ContextVar[list[str] | None] = _collected) -> Iterator[list[str]]:
    """Gather the library's warnings, or those of another `channel`, in a list; safely in threads."""
    messages: list[str] = []
    token = channel.set(messages)
    try:
        yield messages
    finally:
        channel.reset(token)


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional package, or say which extra provides it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise WamGeomError(
            f"{purpose} needs the package {module.partition('.')[0]}, which did not load ({error}). "
            f'Install wam-geom[{extra}]: in the project\'s folder, run pip install ".[{extra}]"'
        ) from error


def format_point(point: Any) -> str:
    """Write a place for a message."""
    return f"({point[0]:.10g}, {point[1]:.10g})"


ORIGIN_ADVICE = ", or move it nearer the origin"


def origin_advice(bounds: Any) -> str:
    """The end of a remedy, where centring ``(xmin, ymin, xmax, ymax)`` would gain a digit or more."""
    low, high = np.reshape(bounds, (2, 2))
    return ORIGIN_ADVICE if np.abs(bounds).max() > 10 * (high - low).max() else ""
