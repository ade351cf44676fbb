"""Load an SVG file as a tree of elements, without following anything outside it."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

from wam_geom.io.read.files import unpacked
from wam_geom.io.read.xml_text import run_parser, xml_text
from wam_geom.support.errors import WamGeomError

MAX_DEPTH = 200
"""Editors nest a few dozen groups at most, and the walk must stay within Python's limit on recursion."""
MAX_ADDED_TEXT = 10_000_000
"""Characters that entities, or copies, may add. Illustrator's entities add a few dozen to each element."""

_PREFIXES = {
    "http://www.w3.org/2000/svg": "",
    "http://www.w3.org/1999/xlink": "xlink:",
    "http://www.inkscape.org/namespaces/inkscape": "inkscape:",
}
_PREDEFINED = ("amp", "lt", "gt", "quot", "apos")
_REFERENCE = re.compile(r"&([^\s#&;<]+);")
_LITERAL_TEXT = re.compile(r"<!--.*?(?:-->|\Z)|<!\[CDATA\[.*?(?:\]\]>|\Z)|<\?.*?(?:\?>|\Z)", re.DOTALL)


@dataclass(eq=False)
class Element:
    """An XML element. SVG's own names have no prefix, and XLink's and Inkscape's have their usual ones."""

    tag: str
    attributes: dict[str, str]
    line: int
    children: list[Element] = field(default_factory=list)

    def __str__(self) -> str:
        name = f" {self.attributes['id'][:40]!r}" if "id" in self.attributes else ""
        return f"<{self.tag}>{name} on line {self.line}"


class Document:
    """The elements of a file in order, those that have an id, and the text of its style sheets."""

    def __init__(self, path: Path) -> None:
        self.elements: list[Element] = []
        self.by_id: dict[str, Element] = {}
        self.style_text: list[str] = []
        self.links_a_style_sheet = False
        self._open: list[Element] = []
        self._prefixes: dict[str, str] = {}
        self._entity_sizes = dict.fromkeys(_PREDEFINED, 1)
        self._parse(xml_text(unpacked(path)))
        self.root = self.elements[0]
        if self.root.tag != "svg":
            raise WamGeomError(f"The file starts with <{self.root.tag}>, not <svg>. Save the drawing as SVG.")

    def target(self, use: Element) -> Element | None:
        """The element that a `use` copies, if that is in this file."""
        link = use.attributes.get("href", use.attributes.get("xlink:href", "")).strip()
        return self.by_id.get(link[1:]) if link.startswith("#") else None

    def _parse(self, text: str) -> None:
        self._references = Counter(_REFERENCE.findall(_LITERAL_TEXT.sub("", text)))
        self._room_for_entities, self._room_for_attributes = MAX_ADDED_TEXT, len(text) + MAX_ADDED_TEXT
        self._parser = parser = expat.ParserCreate()
        parser.StartElementHandler = self._start
        parser.EndElementHandler = lambda _: self._open.pop()
        parser.CharacterDataHandler = self._characters
        parser.EntityDeclHandler = self._declare
        parser.ProcessingInstructionHandler = self._instruction
        run_parser(parser, text)
        # Expat drops these in silence, if they might be defined in another file.
        for name in self._references:
            if name not in self._entity_sizes:
                raise _foreign_entity(name)

    def _declare(self, name: str, is_parameter: bool, value: str | None, *_: object) -> None:
        if is_parameter or value is None:
            return
        size = len(value)
        for inner in _REFERENCE.findall(value):
            if inner not in self._entity_sizes:
                raise _foreign_entity(inner)
            size += self._entity_sizes[inner]
        self._entity_sizes[name] = size
        self._room_for_entities -= size * self._references[name]
        if self._room_for_entities < 0:
            raise _too_much_text()

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if len(self._open) >= MAX_DEPTH:
            raise too_deep()
        self._room_for_attributes -= sum(map(len, attributes.values()))  # A DTD can give them defaults.
        if self._room_for_attributes < 0:
            raise _too_much_text()
        for name, value in attributes.items():
            if name.startswith("xmlns:") and value in _PREFIXES:
                self._prefixes[name.removeprefix("xmlns:")] = _PREFIXES[value]
        named = {self._usual_name(name): value for name, value in attributes.items()}
        element = Element(self._usual_name(tag), named, self._parser.CurrentLineNumber)
        if self._open:
            self._open[-1].children.append(element)
        if "id" in named:
            self.by_id.setdefault(named["id"], element)
        self._open.append(element)
        self.elements.append(element)

    def _usual_name(self, name: str) -> str:
        prefix, _, local = name.rpartition(":")
        return self._prefixes[prefix] + local if prefix in self._prefixes else name

    def _characters(self, text: str) -> None:
        if self._open[-1].tag == "style":
            self.style_text.append(text)

    def _instruction(self, target: str, _: str) -> None:
        self.links_a_style_sheet |= target == "xml-stylesheet"


def too_deep() -> WamGeomError:
    return WamGeomError(f"The drawing is nested more than {MAX_DEPTH} levels deep. Ungroup it.")


def _too_much_text() -> WamGeomError:
    return WamGeomError(
        f"The file's XML entities expand to over {MAX_ADDED_TEXT:,} characters. Save it as plain SVG."
    )


def _foreign_entity(name: str) -> WamGeomError:
    return WamGeomError(
        f"The XML entity &{name[:40]}; is not defined in the file before its use, and no other file is "
        "opened. Save the drawing as plain SVG."
    )
