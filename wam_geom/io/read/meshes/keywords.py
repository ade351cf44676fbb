"""Free-form text in which a keyword opens a section of numbers, as Medit and MFEM have it."""

from __future__ import annotations

import re
from collections.abc import Container, Iterator
from dataclasses import dataclass
from functools import cached_property

from wam_geom.io.read.faults import Damage, cut_short
from wam_geom.io.read.meshes.text import Row, Rows, numbers, rows_of, whole
from wam_geom.support.arrays import Array
from wam_geom.support.errors import WamGeomError

_STRING = r'"[^"\n]*"'
_KEYWORD = re.compile(rf"(?m){_STRING}|(?:^[ \t]*|(?<=\s))(?!(?i:nan|inf)\b)([A-Za-z]\S*)")


@dataclass
class Section:
    """A keyword and the text up to the next. As a context, it gives damage that has no place its line."""

    keyword: str
    line: int
    text: str
    is_last: bool

    def __enter__(self) -> Section:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, Damage) and not error.place:
            raise Damage(error.what, self.place) from None

    @property
    def place(self) -> str:
        return f"line {self.line:,}, in {self.keyword.rstrip(':')}"

    @property
    def rows(self) -> list[Row]:
        return rows_of(self.text, "#", self.line)

    @cached_property
    def values(self) -> Array:
        try:
            return numbers(self.text.split())
        except Damage:
            with Rows(self.rows) as rows:  # Again row by row, for the place.
                for row in rows:
                    numbers(row)
            raise

    @property
    def count(self) -> int:
        """The first number."""
        with self:
            first = whole(numbers(self.text.split(maxsplit=1)[:1]))
            if not len(first) and self.is_last:
                raise cut_short(f"it ends with the keyword {self.keyword}")
            if not len(first) or first[0] < 0:
                raise Damage("the keyword is not followed by a count")
        return int(first[0])

    def table(self, height: int, width: int, *, skip: int = 1) -> Array:
        """All the numbers after the first `skip`."""
        if len(self.values) != skip + height * width:
            raise self.miscount(skip + height * width)
        return self.values[skip:].reshape(height, width)

    def miscount(self, needed: int) -> WamGeomError:
        """The refusal of a section that does not have the `needed` numbers."""
        found = len(self.values)
        if self.is_last and found < needed:
            return cut_short(f"it ends in {self.keyword}, after {found:,} of at least {needed:,} numbers")
        return Damage(f"the section has {found:,} numbers where its counts call for {needed:,}", self.place)


def sections_of(text: str, with_names: Container[str] = ()) -> Iterator[Section]:
    """The sections in order. In those `with_names`, a word is a keyword only at the start of a line."""
    text = re.sub(rf"({_STRING})|#.*", r"\1", text)
    keyword, start, line = "", 0, 1
    for found in _KEYWORD.finditer(text):
        if found[1] and (keyword not in with_names or text[found.start() - 1] == "\n"):
            if keyword:
                yield Section(keyword, line, text[start : found.start()], is_last=False)
            line += text.count("\n", start, found.start())
            keyword, start = found[1], found.end()
    if keyword:
        yield Section(keyword, line, text[start:], is_last=True)
