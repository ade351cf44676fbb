"""Load a GML file as a tree of elements that know their lines, without following anything outside it."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

from wam_geom.io.read.files import unpacked
from wam_geom.io.read.xml_text import run_parser, xml_text
from wam_geom.support.errors import WamGeomError

MAX_DEPTH = 150
"""Real schemas nest a few dozen levels, and the walks must stay within Python's limit on recursion."""


@dataclass(eq=False, slots=True)
class Node:
    """An XML element. Its name and those of its attributes have no prefix."""

    name: str
    is_gml: bool
    attributes: dict[str, str]
    line: int
    parent: Node | None
    children: list[Node] = field(default_factory=list)
    text: str = ""

    @property
    def place(self) -> str:
        return f"<{self.name}> on line {self.line:,}"

    def child(self, *names: str) -> Node | None:
        """The first child that is one of these elements of GML."""
        return next((child for child in self.children if child.is_gml and child.name in names), None)


class Document:
    """The `root` of a file, the number of its elements, and those that have an id."""

    def __init__(self, path: Path) -> None:
        self.size = 0
        self._by_id: dict[str, Node] = {}
        # In a fragment that declares no namespace, every plain name may be GML's.
        self._open = [(Node("", False, {}, 0, None), {"": True}, list[str]())]
        self._parser = parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = lambda text: self._open[-1][2].append(text)
        parser.EntityDeclHandler = parser.AttlistDeclHandler = parser.SkippedEntityHandler = _refuse_dtd
        text = xml_text(unpacked(path))
        if re.match(r"\s*+((Creator|Version) .*+\s++){0,2}graph\s*\[", text):
            raise WamGeomError("This is a network in the Graph Modelling Language, and has no region.")
        run_parser(parser, text)
        (self.root,) = self._open[0][0].children

    def target(self, node: Node) -> Node | None:
        """The element of this file that an element links to."""
        link = node.attributes.get("href", "").strip()
        name = link[1:].removeprefix("xpointer(id('").removesuffix("'))") if link.startswith("#") else link
        return self._by_id.get(name)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if len(self._open) > MAX_DEPTH:
            raise WamGeomError(f"The GML is nested more deeply than the limit of {MAX_DEPTH} levels.")
        parent, is_gml_prefix, _ = self._open[-1]
        own, declared = {}, {}
        for name, value in attributes.items():
            if name.partition(":")[0] == "xmlns":
                declared[name[6:]] = value.startswith("http://www.opengis.net/gml")
            else:
                own[name.rpartition(":")[2]] = value
        if len(self._open) == 1 and any(declared.values()):
            declared.setdefault("", False)
        # Only GML's prefixes are kept, so that a scope stays small however many are declared.
        if any(is_gml != is_gml_prefix.get(prefix, False) for prefix, is_gml in declared.items()):
            is_gml_prefix = {prefix: True for prefix, is_gml in (is_gml_prefix | declared).items() if is_gml}
        prefix, _, name = tag.rpartition(":")
        node = Node(
            name, prefix == "gml" or prefix in is_gml_prefix, own, self._parser.CurrentLineNumber, parent
        )
        parent.children.append(node)
        if identifier := own.get("id") or own.get("gid") or own.get("fid"):
            self._by_id.setdefault(identifier, node)
        self._open.append((node, is_gml_prefix, []))
        self.size += 1

    def _end(self, _: str) -> None:
        node, _prefixes, pieces = self._open.pop()
        node.text = "".join(pieces).strip()


def _refuse_dtd(*_: object) -> None:
    raise WamGeomError("The GML relies on XML entities or a DTD, which are not read. Export it again.")
