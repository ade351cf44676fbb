"""Results as pictures in a notebook. Importing this gives them the method that IPython looks for.

Nobody asked for such a picture, so a result whose picture would take more than a few seconds shows as text.
"""

from __future__ import annotations

import time
from collections.abc import Sized
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from wam_geom.plotting.picture import plain_png
from wam_geom.support.arrays import Array, Immutable, blocks
from wam_geom.support.errors import WamGeomError, collected_warnings
from wam_geom.views.elements import Elements
from wam_geom.views.view import Field, Function, View

_MOST_ITEMS, _MOST_VERTICES = 20_000, 250_000
"""Points or cells, and the vertices of outlines or nodes of elements, that are drawn in a second or two."""
_FIELD_SECONDS = 2.5
"""A field's cost depends on its degree, its wiggles and the shape, so it is timed and not predicted."""
_POINTS_AT_ONCE = 2000
"""Between looks at the clock: about 0.03 s at degree 30."""
_SIZE = (5.5, 4.5)
"""In inches: a little smaller than a notebook's usual figure."""


def _picture(result: Any) -> bytes | None:
    """None leaves the text alone: for a costly result, one that cannot be drawn, or without matplotlib."""
    if not hasattr(result, "__view__") or (isinstance(result, Sized) and len(result) > _MOST_ITEMS):
        return None
    try:
        with collected_warnings():
            view = result.__view__()
            if _vertex_count(view) > _MOST_VERTICES:
                return None
            if isinstance(field := view.content, Field):
                view = replace(view, content=replace(field, values=_with_deadline(field.values)))
            return plain_png(view, _SIZE)
    except (WamGeomError, TimeoutError):
        return None


def _vertex_count(view: View) -> int:
    if isinstance(view.content, Elements):
        return len(view.content.points)
    shapes = view.edges() if view.outline is None and view.edges is not None else view.outline
    return int(np.sum(shapely.get_num_coordinates(shapes)))


def _with_deadline(values: Function) -> Function:
    """The same function, which raises TimeoutError once it has used up its time."""
    spent = 0.0

    def in_time(owner: Array, points: Array) -> Array:
        nonlocal spent
        found = []
        for part in blocks(len(points), _POINTS_AT_ONCE):
            if spent > _FIELD_SECONDS:
                raise TimeoutError
            start = time.perf_counter()
            found.append(values(owner[part], points[part]))
            spent += time.perf_counter() - start
        return np.concatenate(found)

    return in_time


Immutable._repr_png_ = _picture  # type: ignore[attr-defined]
