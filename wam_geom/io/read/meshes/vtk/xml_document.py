"""The elements of a VTK XML file, and its arrays: text or binary, inline or appended, packed or plain."""

from __future__ import annotations

import binascii
import re
import zlib
from dataclasses import dataclass
from itertools import pairwise
from xml.etree.ElementTree import Element

import numpy as np

from wam_geom.io.read.faults import Damage, cut_short, damage_at, quoted
from wam_geom.io.read.files import MAX_EXPANDED_BYTES
from wam_geom.io.read.meshes.vtk.pieces import byte_count, parsed, unpacked_values
from wam_geom.io.read.xml_text import xml_root, xml_text
from wam_geom.support.arrays import Array
from wam_geom.support.errors import WamGeomError

_TYPES = {
    **{f"{sign}int{8 * size}": f"{sign or 'i'}{size}" for sign in ("", "u") for size in (1, 2, 4, 8)},
    **{"float32": "f4", "float64": "f8", "bit": "?"},
}
_APPENDED = re.compile(rb"<AppendedData\b([^<>]*)>\s*_?")
_REMEDY = "Open the file in ParaView, and save it with zlib or no compression."


@dataclass
class Allowance:
    """The bytes that the arrays of a file, and of those that it lists, may yet expand to."""

    remaining: int = MAX_EXPANDED_BYTES

    def spend(self, size: int) -> None:
        self.remaining -= size
        if self.remaining < 0:
            raise WamGeomError(
                f"The file's arrays expand beyond the limit of {MAX_EXPANDED_BYTES:,} bytes. Save only the "
                "part and the arrays that you need."
            )


def attribute(element: Element, name: str, count: int, dtype: str, default: str = "") -> Array:
    """The `count` numbers of an attribute."""
    place = f"the {name} of a {element.tag}"
    with damage_at(place):
        values = parsed((element.get(name, "").strip() or default).split(), np.dtype(dtype))
    if len(values) != count:
        raise Damage(f"it has {len(values)} numbers, not {count}", place)
    return values


def count_in(element: Element, name: str, default: str = "") -> int:
    """An attribute that counts something."""
    if (count := int(attribute(element, name, 1, "i8", default)[0])) < 0:
        raise Damage("it is negative", f"the {name} of a {element.tag}")
    return count


class Document:
    """A parsed file. Its arrays are decoded on demand, since only their owners know how long they are."""

    def __init__(self, content: bytes, allowance: Allowance) -> None:
        self._allowance = allowance
        allowance.remaining += len(content)
        appended = _APPENDED.search(content)
        self.root = _parse(content[: appended.start()] + b"</VTKFile>" if appended else content)
        self._appended = memoryview(content)[appended.end() if appended else len(content) :]
        self._is_closed = b"</AppendedData" in content[appended.end() :] if appended else True
        self._order = ">" if self.root.get("byte_order") == "BigEndian" else "<"
        self._header = np.dtype(self._order + ("u8" if self.root.get("header_type") == "UInt64" else "u4"))
        self._ends: dict[int, int] | None = None
        if appended and b"raw" not in appended[1]:  # In base64, an array ends where the next one starts.
            starts = {count_in(item, "offset", "0") for item in self.root.iter() if "offset" in item.attrib}
            length = len(content[appended.end() :].partition(b"<")[0])
            self._ends = dict(pairwise([*sorted(starts), length]))

    def values(self, array: Element, count: int) -> Array:
        """An array that should have `count` values. If it has more, not all of those may be returned."""
        kind, form = array.get("type", ""), array.get("format", "ascii").lower()
        if form not in ("ascii", "binary") and "offset" in array.attrib:  # VTK goes by the offset alone.
            form = "appended"
        if kind.lower() not in _TYPES or form not in ("ascii", "binary", "appended"):
            raise WamGeomError(
                f"Arrays of type {quoted(kind)} in the format {quoted(form)} are not read. {_REMEDY}"
            )
        dtype = np.dtype(("=" if form == "ascii" else self._order) + _TYPES[kind.lower()])
        text = " ".join([array.text or "", *(child.tail or "" for child in array)])
        try:
            if form == "ascii":
                return parsed(text.encode().split(), dtype)
            if not count:
                return np.zeros(0, dtype)
            size = byte_count(dtype, count)
            content = self._inline(text, size) if form == "binary" else self._at_offset(array, size)
        except Damage as damage:
            if form == "appended" and not self._is_closed:
                raise cut_short("its appended data has no end") from None
            raise Damage(damage.what, f"the array {quoted(array.get('Name', 'Points'))}") from None
        return unpacked_values(content, dtype, count)

    def _inline(self, text: str, size: int) -> bytes | memoryview:
        stored = _from_base64(text.encode())
        if self.root.get("compressor"):
            return self._expanded(stored, size)
        return stored[self._header.itemsize :][: self._header_of(stored, 1)[0]]

    def _at_offset(self, array: Element, size: int) -> bytes | memoryview:
        start = count_in(array, "offset")
        stored = self._appended[start:]
        if self._ends is not None:
            stored = _from_base64(bytes(self._appended[start : self._ends[start]]))
            self._allowance.spend(len(stored))  # Many arrays may point to the same bytes.
        if self.root.get("compressor"):
            return self._expanded(stored, size)
        # Solvers often overstate the length, which VTK does not mind.
        size = min(size, self._header_of(stored, 1)[0])
        if len(content := stored[self._header.itemsize :][:size]) < size:
            raise Damage("it runs past the end of the appended data")
        self._allowance.spend(size)
        return content

    def _header_of(self, stored: memoryview, count: int) -> list[int]:
        if count * self._header.itemsize > len(stored):
            raise Damage("its header is incomplete")
        return np.frombuffer(stored, self._header, count).tolist()

    def _expanded(self, stored: memoryview, size: int) -> bytes:
        """Decompress `size` bytes, and one more value if there is one."""
        compressor = self.root.attrib["compressor"]
        if compressor == "vtkZLibDataCompressor":
            unpacker, fault = zlib.decompressobj, zlib.error
        elif compressor == "vtkLZMADataCompressor":
            import lzma  # Some builds of Python lack it.

            unpacker, fault = lzma.LZMADecompressor, lzma.LZMAError  # type: ignore[assignment]
        else:
            raise WamGeomError(
                f"The file is compressed by {quoted(compressor)}, which is not read. {_REMEDY}"
            )
        header = self._header_of(stored, 3 + self._header_of(stored, 1)[0])
        position, blocks, room = len(header) * self._header.itemsize, [], size + np.dtype(float).itemsize
        for length in header[3:]:
            block = unpacker()
            try:
                most = min(room, self._allowance.remaining + 1)
                blocks.append(block.decompress(stored[position : position + length], most))
            except fault:
                raise Damage("its compressed data fails its checks") from None
            self._allowance.spend(max(len(blocks[-1]), min(length, len(stored))))
            position, room = position + length, room - len(blocks[-1])
            if not room:
                break
            if not block.eof:
                raise Damage("its compressed data has no end")
        return b"".join(blocks)


def _parse(markup: bytes) -> Element:
    root = xml_root(xml_text(markup), "VTK XML")
    if root.tag != "VTKFile":
        raise WamGeomError(f"The file is XML, but {quoted(root.tag)} and not VTKFile. Check its format.")
    return root


def _from_base64(text: bytes) -> memoryview:
    """A header may be encoded apart from its data, which leaves padding in the middle."""
    parts = b"".join(text.split()).split(b"=")
    try:
        decoded = [binascii.a2b_base64(part + b"=" * (-len(part) % 4), strict_mode=True) for part in parts]
    except binascii.Error:
        raise Damage("its data is not in base64") from None
    return memoryview(b"".join(decoded))
