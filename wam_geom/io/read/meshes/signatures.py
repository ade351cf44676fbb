"""How the start of a file gives its mesh format away, where the extension does not."""

from __future__ import annotations

import re
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from wam_geom.io.read.files import decode, unpacked

_ANY = "*"
_SHARED_EXTENSIONS = (".msh", ".mesh", ".dat", ".grd", ".txt", "")


class Signature(NamedTuple):
    """A `pattern` for the start of the text, and the other formats' extensions `under` which it counts.

    A format that starts like a table also has a pattern for its `first_cell`: the row after the ``nodes``
    that `pattern` counts. A file that matches both is of this format under any of the shared extensions.
    """

    pattern: str
    under: str = _ANY
    first_cell: str = ""

    def is_in(self, start: str) -> bool:
        return bool(re.match(self.pattern, start))

    def identifies(self, path: Path, start: str, extension: str, own_extensions: str) -> bool:
        if self.under == _ANY or extension in f"{own_extensions} {self.under}".split():
            return self.is_in(start)
        may_be = bool(self.first_cell) and extension in _SHARED_EXTENSIONS
        return may_be and self.is_in(start) and self._has_first_cell(path)

    def _has_first_cell(self, path: Path) -> bool:
        text = decode(unpacked(path)).lstrip()
        if not (header := re.match(self.pattern, text)):
            return False
        rows = re.compile(r"\S.*").finditer(text, header.end())
        row = next(islice(rows, int(header["nodes"]), None), None)
        return bool(row and re.match(self.first_cell, row[0]))


def _on_any_line(pattern: str) -> str:
    return rf"(?s:.*?)(?im:^[ \t]*(?:{pattern}))"


_COMMENTS = r"(?:#.*\n\s*)*"
_REAL = r"[-+.\d][-+.,\deEdD]*"
_NO_MORE_NUMBERS = r"[ \t,]*(?:[^-+.,\d\s].*)?\n"
_BINARY_MEDIT = r"\x01\0{3}[\x01-\x04]\0{3}\x03|\0{3}\x01\0{3}[\x01-\x04]\0{3}\x03"
"""The number 1, a version and the code of Dimension, in either order of bytes."""

EXODUS = Signature(r"(?s)CDF.*num_el_blk")
GMSH = Signature(r"\$MeshFormat\s")
MEDIT = Signature(_COMMENTS + r"MeshVersionFormatted\s+\d|" + _BINARY_MEDIT)
MFEM = Signature(r"MFEM [\w -]*mesh v\d")
SMS = Signature(_COMMENTS + r"MESH2D\s" + _on_any_line(r"(?:ND|E\d[LTQ])[ \t]+\d"))
SU2 = Signature(r"(?:%.*\n\s*)*(?:NDIME|NZONE)\s*=")
VTK = Signature(r"(?i)#\s*vtk\s+DataFile")
VTK_XML = Signature(r"(?s)<.*?(?<=<)VTKFile\s")

AVS = Signature(_COMMENTS + r"\d+(?:\s+\d+){4}", under=".inp")
BAMG = Signature(_COMMENTS + r"(?:Dimension\s+\d|Identifier\s|Geometry\s)", under=".msh")
FLUENT = Signature(r"\(\s*\d", under=".msh")
NASTRAN = Signature(_on_any_line(r"BEGIN[ \t]+BULK|CEND\s|GRID\*?[ \t,]+\d+[ \t,]"), under=".dat")
NETGEN = Signature(_COMMENTS + r"mesh3d\s", under=".mesh")
PERMAS = Signature(_on_any_line(r"\$ENTER[ \t]+COMP|\$STRUCTURE\s"), under=".dat")
TECPLOT = Signature(_on_any_line(r"ZONE\b.*="), under=".dat .plt")
TIN = Signature("(?i:TIN)", under=".wkt")

# Two or three counts, and then a vertex with its label.
FREEFEM = Signature(
    rf"(?P<nodes>\d{{1,9}})(?:[ \t]+\d+){{1,2}}[ \t]*\n(?=\s*(?:{_REAL}[ \t]+){{2,3}}-?\d+[ \t]*\n)",
    under=".msh",
    first_cell=r"(?:\d+[ \t]+){3,4}-?\d+\s*$",
)
# A title that may be blank, the counts of elements and nodes, and then a numbered node with its depth.
ADCIRC = Signature(
    rf"(?:.*\n)??[ \t]*\d+[ \t,]+(?P<nodes>[1-9]\d{{0,8}}){_NO_MORE_NUMBERS}"
    rf"(?=\s*\d+(?:[ \t,]+[-+.\d][-+.\deEdD]*(?![-+.\w])){{3}}{_NO_MORE_NUMBERS})",
    under=".grd",
    first_cell=r"\d+[ \t,]+[34](?:[ \t,]+\d+){3}(?![.\d])",
)
