"""Results as pictures in a notebook. Importing this gives them the method that IPython looks for."""

from __future__ import annotations

from collections.abc import Sized
from typing import Any

from wam_geom.plotting.picture import as_png, plot
from wam_geom.support.arrays import Immutable
from wam_geom.support.errors import WamGeomError, collected_warnings

_MOST_ITEMS = 20_000
"""Points or cells. Nobody asked for this picture, so it must not take more than a second or two."""
_SIZE = (5.5, 4.5)
"""In inches: a little smaller than a notebook's usual figure."""


def _picture(result: Any) -> bytes | None:
    """None leaves the text alone: for a large result, one that cannot be drawn, or without matplotlib."""
    if not hasattr(result, "__view__") or (isinstance(result, Sized) and len(result) > _MOST_ITEMS):
        return None
    try:
        with collected_warnings():
            return as_png(plot(result, figsize=_SIZE).figure)
    except WamGeomError:
        return None


Immutable._repr_png_ = _picture  # type: ignore[attr-defined]
