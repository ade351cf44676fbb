"""Rows and numbers in text. A word is a number as a whole or is refused: none is cut at a comma."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from wam_geom.io.read.faults import Damage, quoted
from wam_geom.support.arrays import Array
from wam_geom.support.errors import WamGeomError


def rows_of(text: str, comment: str) -> list[list[str]]:
    """The words of each line that has any before its comment."""
    return [words for line in text.split("\n") if (words := line.partition(comment)[0].split())]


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
    return (np.abs(values) <= 2**53) & (np.floor(values) == values)


def whole(values: Array) -> Array:
    """Floats that stand for counts or for the numbers of nodes."""
    for value in values[~is_whole(values)][:1]:
        raise Damage(f"{value:.16g} stands where a whole number should", words=[f"{value:.16g}"])
    return values.astype(np.int64)


def integers(words: Sequence[str]) -> list[int]:
    """The words as integers."""
    try:
        return list(map(int, words))
    except ValueError:
        return whole(numbers(words)).tolist()


def columns(rows: Sequence[Sequence[str]], start: int, stop: int) -> Array:
    """The same columns of every row, as floats."""
    for row in rows:
        if len(row) < stop:
            raise Damage(f"the row {quoted(row)} has fewer than {stop} entries", words=row)
    return numbers([word for row in rows for word in row[start:stop]]).reshape(len(rows), stop - start)


def decimal_comma_error(word: str) -> WamGeomError:
    """The refusal of a file that was written in the wrong locale."""
    return WamGeomError(
        f"{word[:40]!r} has a decimal comma, which this format does not allow. Write the file again with "
        "decimal points."
    )
