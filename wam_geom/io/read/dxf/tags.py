"""Cut a DXF file into tags, each a group code and its value, and find the faults that they show."""

from __future__ import annotations

import io
import math
import re
import struct
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from wam_geom.io.read.faults import Damage, cut_short, quoted
from wam_geom.io.read.files import decode, unicode_encoding
from wam_geom.support.errors import WamGeomError

Tag = tuple[int, Any]
SECTION, ENDSEC, EOF = (0, "SECTION"), (0, "ENDSEC"), (0, "EOF")
COMMENT = 999

_BINARY_MARK = b"AutoCAD Binary DXF\r\n\x1a\0"
_VARIABLE, _LAST_CODE = 9, 1071
_TYPE_NAME = re.compile(r"[\w $*.-]+", re.ASCII)
_DECIMAL_COMMA = re.compile(r"[-+]?\d*,\d+([eE][-+]?\d+)?")
_GROUPED_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


@dataclass
class TagList:
    """The tags of a file up to its EOF tag. Values are text, except the numbers of a binary file."""

    tags: list[Tag]
    encoding: str = "utf-8"
    first_line: int | None = None

    def place(self, index: int) -> str:
        """Where the value of a tag stands."""
        if self.first_line is None:
            return f"tag {index + 1:,}"
        return f"line {self.first_line + 2 * index + 1:,}"


def read_tags(raw: bytes) -> TagList:
    """Return the tags of a text or binary file, which may lack its EOF tag if nothing else is missing."""
    is_binary = raw.startswith(_BINARY_MARK)
    if not is_binary and unicode_encoding(raw):
        raw, encoding = decode(raw).encode(), "utf-8"
    else:
        encoding = ""
    if b"SECTION" not in raw[:100_000]:
        raise WamGeomError("The file is not a DXF drawing. Save it as DXF in your CAD program.")
    found = _binary_tags(raw) if is_binary else _text_tags(raw, encoding or _stated_encoding(raw))
    if found.tags[-1:] != [EOF]:
        _supply_end(found, has_mark=b"EOF" in raw[-20:])
    return found


def _stated_encoding(raw: bytes) -> str:
    from ezdxf.filemanagement import dxf_stream_info

    with suppress(Exception):  # A faulty header is reported later, with its line.
        return dxf_stream_info(io.TextIOWrapper(io.BytesIO(raw.lstrip()), "utf-8", "ignore")).encoding
    return "cp1252"


def _text_tags(raw: bytes, encoding: str) -> TagList:
    text = raw.decode(encoding, "surrogateescape").rstrip("\x1a\0 \t\r\n")
    line_end = "\n" if 3 * text.count("\n") > text.count("\r") else "\r"  # Some lines end in \r\r\n.
    content = text.lstrip()
    found = TagList([], encoding, 1 + text.count(line_end, 0, len(text) - len(content)))
    lines = iter(content.split(line_end))
    for word, value in zip(lines, lines, strict=False):
        try:
            code = int(word)
        except ValueError:
            line = f"line {(found.first_line or 1) + 2 * len(found.tags):,}"
            raise Damage(f"{quoted(word.strip())} stands where a group code should", line) from None
        found.tags.append((code, value.strip() if code == 0 else value.rstrip()))
        if found.tags[-1] == EOF:
            break
    return found


def _binary_tags(raw: bytes) -> TagList:
    from ezdxf.lldxf.tagger import binary_tags_loader

    start, skipped = len(_BINARY_MARK), 0
    if raw.startswith(b"\0\0SECTION", start) and b"$ACADVER" not in raw[:1024]:
        # ezdxf expects group codes of two bytes only where it finds a version after R12.
        raw, skipped = _BINARY_MARK + b"\x09\0$ACADVER\0\1\0AC1015\0" + raw[start:], 2
    tags: list[Tag] = []
    with suppress(struct.error, IndexError, ValueError):  # The last value is incomplete.
        for code, value in binary_tags_loader(raw):
            tags.append((code, value.hex() if isinstance(value, bytes) else value))
            if tags[-1] == EOF:
                break
    return TagList(tags[skipped:])


def _supply_end(found: TagList, *, has_mark: bool) -> None:
    tags = found.tags
    while tags and (tags[-1][0] == COMMENT or tags[-1] in ((0, "E"), (0, "EO"))):
        tags.pop()
    sections = [str(tags[index][1]).strip() for index in range(1, len(tags)) if tags[index - 1] == SECTION]
    if tags[-1:] == [ENDSEC] and "ENTITIES" in sections:
        tags.append(EOF)
    elif has_mark:
        last = max((index for index, tag in enumerate(tags) if tag[0] == 0 and tag[1].isupper()), default=0)
        raise Damage("from here on, its group codes and values are out of step", found.place(last))
    elif tags[-1:] == [ENDSEC] or not sections:
        raise cut_short("it ends before its ENTITIES section")
    else:
        raise cut_short(f"it ends at {found.place(len(tags) - 1)}, in the section {quoted(sections[-1])}")


def mend_numbers(found: TagList) -> Damage | None:
    """Turn decimal commas into points, and return the first fault of a number that does no harm.

    Refuse geometry with any other bad number, of which ezdxf would keep the leading digits.
    """
    from ezdxf.lldxf.types import TYPE_TABLE

    tags, commas, harmless, has_points, is_geometry = found.tags, [], None, False, False
    for index, (code, value) in enumerate(tags):
        if code == 2 and tags[index - 1] == SECTION:
            is_geometry = value.strip() in ("ENTITIES", "BLOCKS")
        if code not in TYPE_TABLE or not isinstance(value, str):
            continue
        if _DECIMAL_COMMA.fullmatch(value := value.strip()):
            commas.append((index, value))
            tags[index] = code, value.replace(",", ".")
        elif _is_number(value, TYPE_TABLE[code]):
            has_points |= is_geometry and "." in value
        elif is_geometry:
            raise _bad_number(found.place(index), value, "is not a plain number")
        else:
            harmless = harmless or Damage(f"{quoted(value)} is not a plain number", found.place(index))
    if commas and has_points and all(_GROUPED_THOUSANDS.fullmatch(value) for _, value in commas):
        index, value = commas[0]
        raise _bad_number(found.place(index), value, "may have a decimal comma or grouped thousands")
    return Damage("its numbers have decimal commas", found.place(commas[0][0])) if commas else harmless


def _is_number(text: str, kind: type) -> bool:
    try:
        return math.isfinite(float(text)) or kind is float
    except ValueError:
        return False


def _bad_number(place: str, value: str, fault: str) -> WamGeomError:
    return WamGeomError(
        f"The DXF is malformed: {quoted(value)} on {place} {fault}. Save it again with decimal points and "
        "without thousands separators."
    )


def misplaced_tag(found: TagList) -> Damage | None:
    """Return the first tag that is unknown, or is out of order among sections, vertices or coordinates."""
    from ezdxf.lldxf.types import POINT_CODES

    is_in_section, is_in_header, entity = False, False, ""
    for index, (tag, (next_code, _)) in enumerate(zip(found.tags, [*found.tags[1:], EOF], strict=True)):
        if (tag in (SECTION, EOF) and is_in_section) or (is_in_header and tag[0] == 0 and tag != ENDSEC):
            return Damage("the section before it has no ENDSEC", found.place(index))
        if tag == ENDSEC and not is_in_section:
            return Damage("ENDSEC closes no section", found.place(index))
        if tag == SECTION and next_code != 2:
            return Damage("a section has no name", found.place(index))
        if tag[0] > _LAST_CODE or (tag[0] == 0 and not _TYPE_NAME.fullmatch(tag[1])):
            return Damage("no DXF has a tag like this one", found.place(index))
        if tag[0] in POINT_CODES and next_code != tag[0] + 10:
            return Damage("an x coordinate is not followed by its y", found.place(index))
        if is_in_header and tag[0] == _VARIABLE and next_code in (0, _VARIABLE):
            return Damage("a variable of the header has no value", found.place(index))
        if tag[0] == 0:
            if entity in ("POLYLINE", "VERTEX") and tag[1] not in ("VERTEX", "SEQEND"):
                return Damage("the polyline before it has no SEQEND", found.place(index))
            entity, is_in_header = tag[1], False
        is_in_header |= entity == "SECTION" and tag == (2, "HEADER")
        is_in_section = tag == SECTION or (is_in_section and tag != ENDSEC)
    return None
