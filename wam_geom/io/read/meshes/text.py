"""Rows and numbers in text. A word is a number as a whole or is refused: none is cut at a comma."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from wam_geom.io.read.faults import Damage, cut_short, quoted
from wam_geom.support.arrays import Array
from wam_geom.support.errors import WamGeomError

_LARGEST_WHOLE = 2**53
"""Beyond it a float no longer holds every integer."""


class Row(list[str]):
    """The words of a line, with its number."""

    __slots__ = ("line",)
    line: int

    def damage(self, what: str) -> Damage:
        return Damage(what, f"line {self.line:,}")


def row_at(line: int, words: Iterable[str]) -> Row:
    """The row of these words."""
    row = Row(words)
    row.line = line
    return row


def rows_of(text: str, comment: str, first_line: int = 1) -> list[Row]:
    """The words of each line that has any before its comment."""
    lines = enumerate(text.split("\n"), first_line)
    return [row_at(at, words) for at, line in lines if (words := line.partition(comment)[0].split())]


def continued(rows: list[Row], *, ends_with: str = "", starts_with: str = "") -> list[Row]:
    """Join the rows of a record, where a mark ends each but the last, or starts each but the first."""
    records: list[Row] = []
    for row in rows:
        if records and ends_with and records[-1][-1].endswith(ends_with):
            records[-1][-1:] = [*records[-1][-1].removesuffix(ends_with).split(), *row]
        elif records and starts_with and row[0].startswith(starts_with):
            records[-1] += [*row[0].removeprefix(starts_with).split(), *row[1:]]
        else:
            records.append(row)
    return records


class Rows:
    """Hands out rows in order. As a context, it gives damage that has no place the line of the latest row."""

    def __init__(self, rows: Sequence[Row]) -> None:
        self._rows, self._position = rows, 0

    def __iter__(self) -> Rows:
        return self

    def __next__(self) -> Row:
        if not self.remaining:
            raise StopIteration
        self._position += 1
        return self._rows[self._position - 1]

    def __enter__(self) -> Rows:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, Damage) and not error.place and self._position:
            raise self._rows[self._position - 1].damage(error.what) from None

    @property
    def remaining(self) -> int:
        return len(self._rows) - self._position

    def take(self, count: int, what: str) -> Sequence[Row]:
        """The next `count` rows, which hold `what`, such as "nodes"."""
        if count < 0:
            raise Damage(f"the number of {what} is negative")
        if count > self.remaining:
            raise cut_short(f"it ends after {self.remaining:,} of the {count:,} rows of its {what}")
        self._position += count
        return self._rows[self._position - count : self._position]


def number(word: str | bytes) -> float:
    """A number, whose exponent may be marked in Fortran's way."""
    text = word.decode(errors="replace") if isinstance(word, bytes) else word
    try:
        return float(text.lower().replace("d", "e"))
    except ValueError:
        if re.fullmatch(r"[-+]?\d*,\d+([eE][-+]?\d+)?", text):
            raise decimal_comma_error(text) from None
        raise Damage(f"{quoted(text)} stands where a number should", words=[text]) from None


def numbers(words: Sequence[Any]) -> Array:
    """The words as floats."""
    try:
        return np.array(words, dtype=float)
    except ValueError:
        return np.array([number(word) for word in words])


def is_whole(values: Array) -> Array:
    """Whether each float is an integer, and small enough to be an exact one."""
    return (np.abs(values) <= _LARGEST_WHOLE) & (np.floor(values) == values)


def whole(values: Array) -> Array:
    """Floats that stand for counts or for the numbers of nodes."""
    for value in values[~is_whole(values)][:1]:
        raise Damage(f"{value:.16g} stands where a whole number should", words=[f"{value:.16g}"])
    return values.astype(np.int64)


def integers(words: Sequence[str]) -> list[int]:
    """The words as integers."""
    try:
        found = list(map(int, words))
    except ValueError:
        found = None
    if found is None or (found and not -_LARGEST_WHOLE <= min(found) <= max(found) <= _LARGEST_WHOLE):
        return whole(numbers(words)).tolist()
    return found


def columns(rows: Sequence[Row], start: int, stop: int) -> Array:
    """The same columns of every row, as floats."""
    return _table(rows, start, stop, numbers)


def whole_columns(rows: Sequence[Row], start: int, stop: int) -> Array:
    """The same columns of every row, as integers."""
    return _table(rows, start, stop, lambda words: whole(numbers(words)))


def _table(rows: Sequence[Row], start: int, stop: int, convert: Callable[[list[str]], Array]) -> Array:
    for row in rows:
        if len(row) < stop:
            raise row.damage(f"the row {quoted(row)} has fewer than {stop} entries")
    try:
        return convert([word for row in rows for word in row[start:stop]]).reshape(len(rows), stop - start)
    except Damage:
        with Rows(rows) as each:  # Again row by row, for the place.
            for row in each:
                convert(row[start:stop])
        raise


def decimal_comma_error(word: str) -> WamGeomError:
    """The refusal of a file that was written in the wrong locale."""
    return WamGeomError(
        f"{word[:40]!r} has a decimal comma, which this format does not allow. Write the file again with "
        "decimal points."
    )
