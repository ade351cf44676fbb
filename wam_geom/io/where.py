"""Select features by an SQL condition, in the same way for every format."""

from __future__ import annotations

import itertools
import re
from contextlib import closing
from typing import Any

import numpy as np

from wam_geom.errors import WamGeomError
from wam_geom.geometry.features import Features
from wam_geom.io.source import list_names

_TEXT_LITERAL = re.compile(r"'(?:[^']|'')*'")


def select_where(features: Features, condition: str) -> Features:
    """Return the features whose attributes satisfy a condition in SQLite's syntax."""
    import sqlite3

    columns = {name: values for name, values in features.data.items() if values.ndim == 1}
    if not columns:
        raise WamGeomError("where= selects by attributes, and this file has none. Leave it out.")
    known = f"The attributes are {list_names(columns)}."
    # SQLite ignores the case of names, so of two that differ only in case the one as typed wins.
    candidates = sorted(columns, key=lambda name: name in condition)
    named = list({name.lower(): name for name in candidates if name.lower() in condition.lower()}.values())
    if not any(name.lower() in _TEXT_LITERAL.sub("", condition).lower() for name in named):
        raise WamGeomError(f"where={condition!r} names no attribute of the file. {known}")
    quoted = ", ".join('"' + name.replace('"', '""') + '"' + _affinity(columns[name]) for name in named)
    rows = zip(itertools.count(), *(map(_sql_value, columns[name].tolist()) for name in named))
    try:
        with closing(sqlite3.connect(":memory:")) as database:
            database.execute(f"CREATE TABLE features (wam_geom_row, {quoted})")
            database.executemany(f"INSERT INTO features VALUES (?{', ?' * len(named)})", rows)
            budget = itertools.count(-1000 - len(features), 1)  # A recursive query must not run for ever.
            database.set_progress_handler(lambda: next(budget) > 0, 10_000)
            chosen = database.execute(f"SELECT wam_geom_row FROM features WHERE ({condition}\n)").fetchall()
    except (sqlite3.Error, ValueError) as error:
        raise WamGeomError(
            f"Cannot apply where={condition!r}: {error}. Write an SQL condition with text in single quotes, "
            f"such as name = 'Italy'. {known}"
        ) from error
    if not chosen:
        values = list_names(dict.fromkeys(map(str, columns[named[-1]].tolist())))
        raise WamGeomError(f"No feature matches where={condition!r}. The values of {named[-1]} are {values}.")
    return features.select(np.isin(np.arange(len(features)), [row[0] for row in chosen]))


def _affinity(values: Any) -> str:
    """Declare a column's type, so that code = 7 and code = '7' both match."""
    return " NUMERIC" if values.dtype.kind in "biuf" else " TEXT"


def _sql_value(value: Any) -> Any:
    if value is None or isinstance(value, str | float) or (isinstance(value, int) and abs(value) < 2**63):
        return value
    return str(value)
