"""Decode an XML file, and tell GML from other XML."""

from __future__ import annotations

import re
from contextlib import suppress
from pathlib import Path

from wam_geom.io.read.files import decode, unicode_encoding, unpacked

_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")
_GML = re.compile(r"""=\s*["']http://www\.opengis\.net/(gml|wfs|citygml)|<gml:""")
_FIRST_TAG = re.compile(r"<(?:[\w.-]+:)?(\w+)")
_METADATA = ("MD_Metadata", "MI_Metadata", "metadata", "schema")


def xml_text(path: Path) -> str:
    """Return the text of a file, which may be compressed with gzip, in the encoding that it declares."""
    raw = unpacked(path)
    if not unicode_encoding(raw) and (declared := _DECLARED_ENCODING.match(raw)):
        with suppress(LookupError, ValueError):  # The declaration is often wrong.
            if (text := raw.decode(declared[1].decode())).lstrip().startswith("<?xml"):
                return text
    return decode(raw)


def is_gml(start: str) -> bool:
    """Whether the start of a file is that of GML. Schemas and ISO metadata use its namespace too."""
    root = _FIRST_TAG.search(start)
    return bool(root and root[1] not in _METADATA and _GML.search(start))
