"""Read Nastran bulk data. meshio passes over cards in lower case, with tabs or with large fields."""

from __future__ import annotations

import re
from collections.abc import Iterator

from wam_geom.inputs.mesh_sets import add_markers
from wam_geom.io.read.faults import cut_short
from wam_geom.io.read.meshes.mesh import Cell, Mesh, element, volume_error
from wam_geom.io.read.meshes.text import (
    Row,
    Rows,
    columns,
    decimal_comma_error,
    integers,
    row_at,
    whole_columns,
)
from wam_geom.support.errors import WamGeomError, warn

# The numbers of corners, and of all the node fields that come before thicknesses and angles.
_SURFACES = {
    **dict.fromkeys(("CTRIA3", "CTRIAR", "CTRAX3", "CPLSTN3", "CPLSTS3"), (3, 3)),
    **dict.fromkeys(("CTRIA6", "CTRIAX", "CTRIAX6", "CTRAX6", "CPLSTN6", "CPLSTS6"), (3, 6)),
    **dict.fromkeys(("CQUAD4", "CQUADR", "CSHEAR", "CQUADX4", "CPLSTN4", "CPLSTS4"), (4, 4)),
    **dict.fromkeys(("CQUAD8", "CQUADX8", "CPLSTN8", "CPLSTS8"), (4, 8)),
    **dict.fromkeys(("CQUAD", "CQUAD9", "CQUADX"), (4, 9)),
}
_LINES = ("CBAR", "CBEAM", "CROD")
_VOLUMES = ("CTETRA", "CPYRA", "CPYRAM", "CPENTA", "CHEXA")
# Other files, superelements, replicated or generated cards, and other surface elements.
_UNSUPPORTED = re.compile(
    r"INCLUDE.*|BEGIN.*|=.*|[CE]GEN|EGRID|GRID[BGU]|C(TRI|QUA|TRM|QDM|TRAP|TAXI|QAXI|[TQ]PSTN).*"
)


def read_nastran(text: str) -> Mesh:
    """Return the surface and line elements, with their property numbers as ``nastran:ref``."""
    grids: list[Row] = []
    cells, properties = [], []
    default_system = ""
    with Rows(list(_cards(text))) as cards:
        for card in cards:
            name, *fields = card + [""] * 11  # Blank fields at the end may be left out.
            if name == "GRID":
                grids.append(row_at(card.line, _grid(fields)))
            elif name == "GRDSET":
                default_system = fields[1]
            elif name in _SURFACES or name in _LINES:
                cells.append(_surface(name, fields) if name in _SURFACES else ("line", integers(fields[2:4])))
                properties += integers([fields[1] or fields[0]])  # The default is the element's own number.
            elif name in _VOLUMES:
                raise volume_error(name)
            elif _UNSUPPORTED.fullmatch(name):
                raise WamGeomError(
                    f"Nastran's {name.split()[0]} card is not supported. Export the mesh as one file that "
                    "lists every GRID and every CTRIA3 or CQUAD4 element, or as .vtu."
                )
    # Without a definition, the field is a label that meshio or Gmsh has put there.
    systems = [grid[1] or default_system or "0" for grid in grids]
    if re.search(r"(?im)^[ \t]*CORD[123]", text) and any(integers(systems)):
        raise WamGeomError(
            "Some GRID points are in local coordinate systems. Export them in the basic system."
        )
    mesh = Mesh.from_cells(columns(grids, 2, 5), cells).renumbered(whole_columns(grids, 0, 1)[:, 0])
    mesh = mesh.with_cell_data({"nastran:ref": properties})
    add_markers(mesh.sets, mesh)
    return mesh


def _cards(text: str) -> Iterator[Row]:
    """Yield each card's name and data fields, from small, large or free fields and their continuations."""
    text = re.sub(r"(?m)(\$|^#|^//).*", "", text.upper())
    begin = re.search(r"(?m)^[ \t]*BEGIN[ \t]+BULK.*", text)
    start = begin.end() if begin else 0
    card, expected = row_at(1, [""]), ""
    for at, line in enumerate(text[start:].split("\n"), 1 + text.count("\n", 0, start)):
        if line.lstrip().startswith("ENDDATA"):
            break
        if not line.strip():
            continue
        head, fields, mark = _fields(line)
        if head[:1] in ("", "+", "*"):
            if head[1:] and expected and head[1:] != expected:
                raise WamGeomError(f"The continuation {head} does not follow its card. Export a sorted file.")
            card += fields
        else:
            yield card
            card = row_at(at, [head.rstrip("* "), *fields])
        expected = mark[1:]
    else:
        if begin:  # A file that is meant to be included in another has neither mark.
            raise cut_short("it has BEGIN BULK, and no ENDDATA")
        warn("The file has no ENDDATA, so nothing shows that it is complete. Check the number of cells.")
    yield card


def _fields(line: str) -> tuple[str, list[str], str]:
    """A line's first field, its data fields, and the mark that its continuation repeats."""
    if re.match(r"\s*[\w+*=()-]*\s*,", line):
        head, *fields = (field.strip() for field in line.split(","))
        count = 4 if "*" in head else 8
        if len(fields) > count + 1 or (fields[count:] and fields[count][:1] not in ("", "+", "*")):
            return head, fields, ""  # One long line in place of continuations.
        fields += [""] * (count + 1 - len(fields))
        return head, fields[:count], fields[count]
    line = line.expandtabs(8)
    width = 16 if "*" in line[:8] else 8
    return line[:8].strip(), [line[i : i + width].strip() for i in range(8, 72, width)], line[72:80].strip()


def _grid(fields: list[str]) -> list[str]:
    """A point's number, system and coordinates. Among those a blank is zero, and ``1.5-3`` is 0.0015."""
    # Digits that spill over the three coordinates, none of which has a point.
    if "".join(fields[5:]) != "0" and all(re.fullmatch(r"[-+]?\d+", field) for field in fields[2:6]):
        raise decimal_comma_error(",".join(fields[2:6]))
    plain = [re.sub(r"(?<=[\d.])([-+])", r"E\1", field.replace(" ", "")) or "0" for field in fields[2:5]]
    return fields[:2] + plain


def _surface(name: str, fields: list[str]) -> Cell:
    corners, count = _SURFACES[name]
    nodes = integers([field or "0" for field in fields[2 : 2 + count]])
    if name == "CTRIAX6":  # Its nodes run round the outline.
        nodes = nodes[::2] + nodes[1::2]
    on_edges = nodes[corners : 2 * corners]
    if any(on_edges) and not all(on_edges):
        raise WamGeomError(
            f"The {name} element {fields[0]} has nodes on only some of its edges. Give it all or none."
        )
    return element(nodes[:corners] + (on_edges if any(on_edges) else []))
