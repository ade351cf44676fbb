"""CSV and NumPy's .npz."""

from __future__ import annotations

import re
import zipfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import shapely

from wam_geom.io.write.cell_table import polygon_table, with_text
from wam_geom.io.write.dataset import ROWS_AT_ONCE, Dataset, columns
from wam_geom.support.arrays import Array, blocks
from wam_geom.support.errors import WamGeomError
from wam_geom.views.view import Arrays

_FORMULA_STARTS = ("=", "+", "-", "@")
_LIKE_A_NUMBER = re.compile(r"[\s.,:/%$()+-]*\d[\d\s.,:/%$()+-]*([eE][-+]?\d+)?\s*")
"""What a spreadsheet would turn into a number, a date or a time."""


def write_csv(path: Path, dataset: Dataset) -> None:
    """A row for each point; for areas, a row for each corner of each cell, or else for each whole cell."""
    table = with_text(_numbers(dataset), dataset)
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(map(_heading, table)) + "\n")
        for part in blocks(len(table["x"]), ROWS_AT_ONCE):
            rows = zip(*(_entries(column[part]) for column in table.values()), strict=True)
            file.writelines(",".join(row) + "\n" for row in rows)


def _numbers(dataset: Dataset) -> Arrays:
    points, point_data = dataset.points, dataset.point_data
    cell_data: Arrays = {}
    if dataset.polygons is not None and dataset.is_table_of_cells:
        polygons, cell_data = polygon_table(dataset)
        points = shapely.get_coordinates(shapely.point_on_surface(polygons))
    elif dataset.polygons is not None:
        corner = np.concatenate([block.ravel() for _, block in dataset.cells])
        sizes = np.concatenate([np.full(len(block), block.shape[1]) for _, block in dataset.cells])
        cell = np.repeat(np.arange(len(sizes)), sizes)
        points, point_data = points[corner], {name: v[corner] for name, v in point_data.items()}
        cell_data = {"ring": cell} | {name: v[cell] for name, v in dataset.cell_data.items()}
    return columns(_together({"x": points[:, 0], "y": points[:, 1]}, cell_data, point_data))


def _entries(column: Array) -> Iterator[str]:
    # repr gives the shortest text that reads back as the same float.
    return map(_text_entry if column.dtype == object else repr, column.tolist())


def _text_entry(text: str | None) -> str:
    """Quotes do not stop a spreadsheet from interpreting text, but a leading apostrophe does."""
    if text is None:
        return ""
    if text.lstrip().startswith((*_FORMULA_STARTS, "'")) or _LIKE_A_NUMBER.fullmatch(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"'


def _heading(name: str) -> str:
    if name.lstrip().startswith(_FORMULA_STARTS):  # a spreadsheet would run it as a formula
        name = "'" + name
    return name if re.fullmatch(r"[\w.:]+", name) else '"' + name.replace('"', '""') + '"'


def write_npz(path: Path, dataset: Dataset) -> None:
    cells = {f"{kind}s": block for kind, block in dataset.cells if kind != "vertex"}
    arrays = _together(
        {"points": dataset.points, **cells, **dataset.indices, **dataset.metadata},
        dataset.cell_data,
        dataset.point_data,
    )
    # numpy.savez takes the names as keywords, so it cannot store one such as "file".
    with zipfile.ZipFile(path, "w") as archive:
        for name, values in arrays.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asarray(values), allow_pickle=False)


def _together(*groups: dict) -> dict:
    joined: dict = {}
    for group in groups:
        for name in joined.keys() & group.keys():
            raise WamGeomError(f"this format has its own entry named {name!r}; give your array another name")
        joined |= group
    return joined
