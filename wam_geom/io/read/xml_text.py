"""Decode an XML file, and say what is wrong with one that the parser rejects."""

from __future__ import annotations

import re
from contextlib import suppress
from pathlib import Path
from xml.parsers import expat

from wam_geom.io.read.faults import Damage, cut_short
from wam_geom.io.read.files import decode, unicode_encoding, unpacked
from wam_geom.support.errors import WamGeomError

_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")
_GML = re.compile(r"""=\s*["']http://www\.opengis\.net/(gml|wfs|citygml)|<gml:""")
_FIRST_TAG = re.compile(r"<(?:[\w.-]+:)?(\w+)")
_METADATA = ("MD_Metadata", "MI_Metadata", "metadata", "schema")
_EARLY_ENDS = (
    expat.errors.XML_ERROR_NO_ELEMENTS,
    expat.errors.XML_ERROR_UNCLOSED_TOKEN,
    expat.errors.XML_ERROR_UNCLOSED_CDATA_SECTION,
    expat.errors.XML_ERROR_PARTIAL_CHAR,
)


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


def xml_fault(error: expat.ExpatError) -> WamGeomError:
    """The refusal of text that is not well-formed."""
    fault = expat.ErrorString(error.code)
    if fault in _EARLY_ENDS:
        return cut_short(f"the XML that is open at line {error.lineno:,} is never closed")
    return Damage(f"it breaks the rules of XML: {fault}", f"line {error.lineno:,}")
