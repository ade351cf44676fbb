"""Choosing some of the cells of a mesh or of a result, and naming one cell for each point."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np

from wam_geom.support.arrays import Array, Immutable
from wam_geom.support.errors import WamGeomError


class OutOfRange(WamGeomError, IndexError):
    """An index past the end, for which Python's own tools expect an `IndexError`."""


class Indexed(Immutable):
    """A sequence that is never empty, and that takes an integer, a slice, a mask or an array of indices."""

    _item: ClassVar[str] = "cell"

    def __len__(self) -> int:
        raise NotImplementedError

    def _taken(self, rows: Array) -> Any:
        """The same kind of object, on these items in this order."""
        raise NotImplementedError

    def __getitem__(self, key: Any) -> Any:
        return self._taken(np.atleast_1d(self._rows(key)))

    def __iter__(self) -> Iterator[Any]:
        return map(self.__getitem__, range(len(self)))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        # It is one object to NumPy, which would otherwise unpack items that are sequences again, without end.
        holder = np.empty((), dtype=object)
        holder[()] = self
        if dtype is not None and np.dtype(dtype).kind in "iufc":
            raise TypeError(f"a {type(self).__name__} is not an array of numbers")
        return holder

    def _rows(self, key: Any) -> Array:
        """The indices that `key` picks, counted from the start; without an axis for an integer."""
        count, item = len(self), self._item
        try:
            if isinstance(key, tuple):
                (key,) = key  # as np.nonzero gives
            rows = np.arange(*key.indices(count)) if isinstance(key, slice) else np.asarray(key)
        except (TypeError, ValueError):
            rows = np.array(None)
        if rows.dtype == bool and rows.ndim == 1:
            if len(rows) != count:
                raise OutOfRange(f"the mask has {len(rows)} entries for {count} {item}s; give one for each")
            rows = np.flatnonzero(rows)
        if not rows.size:
            raise WamGeomError(f"the selection is empty; choose at least one {item}")
        if rows.dtype.kind not in "iu" or rows.ndim > 1:
            raise WamGeomError(
                f"choose {item}s by an integer, a slice, a mask or a flat array of integers, not {key!r:.60}"
            )
        if (beyond := rows[(rows >= count) | (rows < -count)]).size:
            raise OutOfRange(f"there is no {item} {beyond[0]}; the {item}s are numbered 0 to {count - 1}")
        return np.asarray(rows.astype(int) % count)


def cell_indices(cell: Any, count: int) -> Array:
    """Check the argument `cell`. It does not count from the end, since -1 stands for no cell."""
    try:
        indices = np.asarray(cell)
    except ValueError:
        indices = np.array(None)
    if np.ma.is_masked(cell) or (indices.size and indices.dtype.kind not in "iu"):
        raise WamGeomError(f"cell must be a cell's index, or an integer array of them, not {cell!r:.60}")
    if (negative := indices[indices < 0]).size:
        raise WamGeomError(
            f"cell is {negative[0]} at {negative.size} point(s), which is no cell: an edge on the boundary "
            "of the mesh has -1 as its second. Leave those points out, with the mask cell >= 0"
        )
    if (beyond := indices[indices >= count]).size:
        raise OutOfRange(f"there is no cell {beyond[0]}; the cells are numbered 0 to {count - 1}")
    return indices.astype(int)
