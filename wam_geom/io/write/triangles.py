"""Quadrilaterals as triangles, for the formats that hold nothing else."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from wam_geom.io.write.dataset import Dataset
from wam_geom.support.arrays import cross


def as_triangles(dataset: Dataset) -> Dataset:
    """Halve each quadrilateral along a diagonal that lies inside it."""
    if all(kind != "quad" for kind, _ in dataset.cells):
        return dataset
    triangles, owners, first = [], [], 0
    for kind, rows in dataset.cells:
        numbers, first = first + np.arange(len(rows)), first + len(rows)
        if kind == "quad":
            a, b, c, d = dataset.points[rows].transpose(1, 0, 2)
            is_inside = cross(c - a, b - a) * cross(c - a, d - a) < 0
            rows = np.where(is_inside[:, None], rows, np.roll(rows, 1, axis=1))
            rows, numbers = rows[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3), numbers.repeat(2)
        triangles.append(rows)
        owners.append(numbers)
    cell_data = {name: values[np.concatenate(owners)] for name, values in dataset.cell_data.items()}
    return replace(dataset, cells=[("triangle", np.concatenate(triangles))], cell_data=cell_data)
