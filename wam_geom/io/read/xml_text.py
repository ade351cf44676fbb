"""Decode and parse XML without opening any other file, and tell GML from other XML."""

from __future__ import annotations

import re
from contextlib import suppress
from xml.etree.ElementTree import Element, ParseError, fromstring
from xml.parsers import expat

from wam_geom.io.read.faults import Damage, cut_short
from wam_geom.io.read.files import decode, unicode_encoding
from wam_geom.support.errors import WamGeomError

_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")
_GML = re.compile(r"""=\s*["']http://www\.opengis\.net/(gml|wfs|citygml)|<gml:""")
_FIRST_TAG = re.compile(r"<(?:[\w.-]+:)?(\w+)")
_METADATA = ("MD_Metadata", "MI_Metadata", "metadata", "schema")
_ENDS_EARLY = (
    expat.errors.XML_ERROR_NO_ELEMENTS,
    expat.errors.XML_ERROR_UNCLOSED_TOKEN,
    expat.errors.XML_ERROR_PARTIAL_CHAR,
    expat.errors.XML_ERROR_UNCLOSED_CDATA_SECTION,
)
_DECLARATION = re.compile(r"\s*<\?xml\s[^>]*\?>")


def xml_text(raw: bytes) -> str:
    """Return XML as text, in the encoding that it declares unless it is UTF-8 after all.

    Of the declaration only the line ends are kept: parsers refuse one that follows a blank line.
    """
    text = decode(_recoded(raw))
    declaration = _DECLARATION.match(text)
    return "\n" * declaration[0].count("\n") + text[declaration.end() :] if declaration else text


def _recoded(raw: bytes) -> bytes:
    if raw.isascii() or unicode_encoding(raw) or not (declared := _DECLARED_ENCODING.match(raw)):
        return raw
    for encoding in ("utf-8", declared[1].decode()):  # The declaration is often wrong.
        with suppress(LookupError, ValueError):
            if _DECLARATION.match(text := raw.decode(encoding)):
                return text.encode()
    return raw


def xml_root(text: str, format_name: str, *, allows_entities: bool = False) -> Element:
    """Return the outermost element. If entities are allowed, expat limits how far they expand."""
    if text.lstrip()[:1] not in ("<", ""):
        raise WamGeomError(
            f"The file is not {format_name}, whatever its extension says: it is not XML. Check its format."
        )
    if not allows_entities and "<!ENTITY" in text:
        raise WamGeomError("The file declares XML entities, which are not read. Export it again.")
    try:
        return fromstring(text)
    except ParseError as error:
        raise _refusal(error.code, *error.position) from error


def run_parser(parser: expat.XMLParserType, text: str) -> None:
    """Pass a whole text to the handlers of a parser, for a reader that needs the line of each element."""
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        raise _refusal(error.code, error.lineno, error.offset) from error


def _refusal(code: int, line: int, column: int) -> WamGeomError:
    cause = expat.errors.messages.get(code, "a fault")
    if cause in _ENDS_EARLY:
        return cut_short(f"its XML ends at line {line:,}, inside an element")
    return Damage(f"it breaks the rules of XML: {cause}", f"line {line:,}, column {column + 1:,}")


def is_gml(start: str) -> bool:
    """Whether the start of a file is that of GML. Schemas and ISO metadata use its namespace too."""
    root = _FIRST_TAG.search(start)
    return bool(root and root[1] not in _METADATA and _GML.search(start))
