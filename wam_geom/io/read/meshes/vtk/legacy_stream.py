"""The words and arrays of a legacy VTK file. Its headings are text, and its arrays text or binary."""

from __future__ import annotations

import re

import numpy as np

from wam_geom.io.read.faults import Damage, cut_short, line_at, quoted
from wam_geom.io.read.meshes.vtk.pieces import byte_count, parsed, unpacked_values
from wam_geom.support.arrays import Array
from wam_geom.support.errors import WamGeomError

_SIGNED = {"char": 1, "short": 2, "int": 4, "long": 8, "long_long": 8, "__int64": 8}
_TYPES = {
    **{name: f"i{size}" for name, size in _SIGNED.items()},
    **{f"unsigned_{name}": f"u{size}" for name, size in _SIGNED.items()},
    **{f"vtktype{sign}int{8 * size}": f"{sign or 'i'}{size}" for sign in ("", "u") for size in (1, 2, 4, 8)},
    **{"float": "f4", "double": "f8", "vtktypefloat32": "f4", "vtktypefloat64": "f8"},
    **{"bit": "?", "signed_char": "i1", "vtkidtype": "i4"},
}
_WORD = re.compile(rb"\s*+(\S*)")
_LINE = re.compile(rb"[^\n]*\n?")
_BYTES_FOR_A_WORD = 32
"""Room for a double with all its digits. Only speed depends on it."""


class Stream:
    """A position in a file's content."""

    def __init__(self, content: bytes, position: int, *, is_binary: bool) -> None:
        self._content, self._position, self.is_binary = content, position, is_binary

    @property
    def place(self) -> str:
        return f"byte {self._position:,}" if self.is_binary else line_at(self._content, self._position)

    def damage(self, what: str) -> Damage:
        return Damage(what, self.place)

    def take(self, pattern: bytes | re.Pattern[bytes]) -> re.Match[bytes] | None:
        """Move past a pattern, if it comes next."""
        if found := re.compile(pattern).match(self._content, self._position):
            self._position = found.end()
        return found

    def takes_keyword(self, keyword: str) -> bool:
        return bool(self.take(rb"(?i)\s*+%b(?!\S)" % keyword.encode()))

    def word(self, section: str = "") -> str:
        """The next word. Only outside a `section` may there be none."""
        found = self.take(_WORD)
        if section and not (found and found[1]):
            raise cut_short(f"it ends in its {section}")
        return found[1].decode(errors="replace") if found else ""

    def line(self) -> bytes:
        """The rest of the line, which is empty only at the end of the file."""
        return found[0] if (found := self.take(_LINE)) else b""

    def count(self, section: str) -> int:
        if not re.fullmatch(r"\+?[0-9]{1,18}", word := self.word(section)):
            raise self.damage(f"{quoted(word)} stands where a count of its {section} should")
        return int(word)

    def numbers(self, count: int, section: str, dtype: str = "f8") -> Array:
        """Numbers in text."""
        size, words, text = _BYTES_FOR_A_WORD * (count + 1), list[bytes](), b""
        while len(words) <= count and self._position + len(text) < len(self._content):
            text = self._content[self._position : self._position + size]
            words, size = text.split(None, min(count, len(text))), 2 * size
        rest = words.pop() if len(words) > count else b""
        try:
            values = parsed(words, np.dtype(dtype))
        except Damage as damage:
            culprit = re.search(rb"(?<!\S)%b(?!\S)" % re.escape(damage.words[0].encode()), text)
            self._position += culprit.start() if culprit else 0
            raise self.damage(f"{damage.what}, among the {count:,} values of its {section}") from None
        if len(values) < count:
            raise cut_short(f"it ends after {len(values):,} of the {count:,} values of its {section}")
        self._position += len(text[: len(text) - len(rest)].rstrip())
        return values

    def array(self, kind: str, count: int, section: str) -> Array:
        """The values that follow a heading."""
        if kind.lower() not in _TYPES:
            raise WamGeomError(
                f"The data type {quoted(kind)} at {self.place} is not one that is read. Open the file in "
                "ParaView, and save it as .vtu."
            )
        if not self.is_binary:
            return self.numbers(count, section, _TYPES[kind.lower()])
        self.line()
        dtype = np.dtype(">" + _TYPES[kind.lower()])
        return unpacked_values(self._bytes(byte_count(dtype, count), section), dtype, count)

    def skip_strings(self, count: int, section: str, *, are_lines: bool) -> None:
        self.line()
        for _ in range(count):
            if not are_lines:  # The top two bits say how many bytes the length has.
                first = self._bytes(1, section)[0]
                more = self._bytes((8 >> (first >> 6)) - 1, section)
                self._bytes(int.from_bytes(bytes([first & 63]) + more, "big"), section)
            elif not self.line():
                raise cut_short(f"it ends in its {section}")

    def skip_metadata(self, components: int) -> None:
        """Metadata ends with a blank line, but a component without a name is one too."""
        if self.takes_keyword("METADATA"):
            self.line()
            while line := self.line().strip():
                if line.upper() == b"COMPONENT_NAMES":
                    all(self.line() for _ in range(components))

    def _bytes(self, size: int, section: str) -> bytes:
        if size > len(self._content) - self._position:
            raise cut_short(f"it ends in its {section}, which need {size:,} bytes from {self.place} on")
        self._position += size
        return self._content[self._position - size : self._position]
