"""Read the finite-element zones of a Tecplot text file; meshio reads the first, and miscounts variables."""

from __future__ import annotations

import re

import numpy as np

from wam_geom.inputs.mesh_sets import MeshSets
from wam_geom.io.read.faults import Damage
from wam_geom.io.read.meshes.mesh import Mesh, block_of, joined, volume_error
from wam_geom.io.read.meshes.text import integers, number, numbers, whole
from wam_geom.support.arrays import Array
from wam_geom.support.checks import check_vertex_count
from wam_geom.support.errors import WamGeomError, warn

_TYPES = {"LINESEG": ("line", 2), "TRIANGLE": ("triangle", 3), "QUADRILATERAL": ("quad", 4)}
_QUOTED = r'"(?:\\.|[^"\\])*"'
_RECORD = re.compile(r"(?im)^[ \t]*(ZONE|TITLE|VARIABLES|FILETYPE|TEXT|GEOMETRY|CUSTOMLABELS|\w+AUXDATA)\b")
_SETTING = re.compile(
    rf"[\s,]*(?:AUXDATA\s+)?([A-Z][\w.]*)\s*=\s*({_QUOTED}|\([^)]*\)|[^\s,]+)", re.IGNORECASE
)
_UNSUPPORTED = ("VARSHARELIST", "CONNECTIVITYSHAREZONE", "PASSIVEVARLIST", "D", "FACENEIGHBORCONNECTIONS")


def read_tecplot(text: str) -> Mesh:
    """Return the zones of the first time step, each a group under its title."""
    text = re.sub(r"(?m)^[ \t]*#.*", "", text)
    records = list(_RECORD.finditer(text))
    variables: list[str] = []
    zones: list[Mesh] = []
    times: list[float] = []
    for record, end in zip(records, [*(record.start() for record in records[1:]), len(text)], strict=False):
        keyword, body = record[1].upper(), text[record.end() : end]
        if keyword == "VARIABLES":
            names = re.findall(rf'{_QUOTED}|[^\s,"]+', body.partition("=")[2])
            variables = ["_".join(name.strip('"').split()) for name in names]
        elif keyword == "ZONE":
            settings, position = {}, 0
            while setting := _SETTING.match(body, position):
                settings[setting[1].upper()], position = setting[2].strip('"'), setting.end()
            try:
                is_static = "SOLUTIONTIME" not in settings or settings.get("STRANDID") == "0"
                times += [] if is_static else [number(settings["SOLUTIONTIME"])]
                if is_static or times[-1] == times[0]:
                    zones.append(_zone(settings, variables, body[position:]))
            except Damage as damage:
                raise damage.located_from(text, record.start()) from None
    if not zones:
        raise WamGeomError("The file has no ZONE, so it holds no Tecplot mesh. Check its format.")
    if len(set(times)) > 1:
        warn(f"The file has {len(set(times)):,} time steps; only the first was read.")
    return joined(zones)


def _zone(settings: dict[str, str], variables: list[str], body: str) -> Mesh:
    shape = settings.get("ZONETYPE", settings.get("ET", "ordered")).upper().removeprefix("FE")
    if shape in ("TETRAHEDRON", "BRICK", "POLYHEDRON"):
        raise volume_error(shape)
    unsupported = [key for key in _UNSUPPORTED if settings.get(key, "0") != "0"]
    if unsupported or shape not in _TYPES:
        raise WamGeomError(
            f"Zones {f'with {unsupported[0]}' if unsupported else f'of type {shape}'} are not supported. "
            "Export zones of triangles or quadrilaterals that each hold all their data."
        )
    if not variables:
        raise WamGeomError("The file has no VARIABLES line before its zone. Add one that names X and Y.")
    (cell_type, size), count = _TYPES[shape], len(variables)
    nodes, cells = _count(settings, "NODES", "N"), _count(settings, "ELEMENTS", "E")
    on_cells = _cell_centred(settings.get("VARLOCATION", ""), count)
    lengths = np.where(on_cells, cells, nodes)
    values = _values(body)
    if len(values) != lengths.sum() + cells * size:
        raise Damage(
            f"a zone should have {lengths.sum() + cells * size:,} numbers and has {len(values):,}; a decimal "
            "comma would split a number in two"
        )
    data, corners = np.split(values, [lengths.sum()])
    is_by_point = settings.get("DATAPACKING", settings.get("F", "BLOCK")).upper().endswith("POINT")
    arrays = list(data.reshape(nodes, count).T) if is_by_point else np.split(data, lengths.cumsum()[:-1])
    if "NV" in settings:  # That variable gives each row's node number.
        order = np.argsort(arrays[int(settings["NV"]) - 1])
        arrays = [array if is_cell else array[order] for array, is_cell in zip(arrays, on_cells, strict=True)]
    point_data = {name: arrays[i] for i, name in enumerate(variables) if not on_cells[i]}
    axes = [_axis(letter, list(point_data)) for letter in "XYZ"]
    if not all(axes[:2]):
        raise WamGeomError("The file has no variables named X and Y. Give its coordinates those names.")
    return Mesh(
        np.column_stack([point_data.pop(axis) for axis in axes if axis]),
        [block_of(cell_type, whole(corners).reshape(cells, size) - 1)],
        point_data,
        {name: [arrays[i]] for i, name in enumerate(variables) if on_cells[i]},
        MeshSets({settings["T"]: np.arange(cells)} if "T" in settings else {}),
    )


def _count(settings: dict[str, str], name: str, short_name: str) -> int:
    if name not in settings and short_name not in settings:
        raise Damage(f"a zone does not give its number of {name}")
    return integers([settings.get(name, settings.get(short_name, ""))])[0]


def _axis(letter: str, names: list[str]) -> str:
    """The variable called X, or else x, ``X_[m]`` or CoordinateX; blank if there is none."""
    alike = [name for name in names if re.fullmatch(rf"(?i)(Coordinate)?{letter}_?([(\[].*)?", name)]
    return letter if letter in names else "".join(alike[:1])


def _cell_centred(locations: str, count: int) -> Array:
    """Which variables a setting such as ``([3,5-7]=CELLCENTERED)`` or ``(NODAL, CELLCENTERED)`` names."""
    on_cells = np.zeros(count, dtype=bool)
    if "[" not in locations:
        for index, word in enumerate(re.findall(r"\w+", locations)):
            on_cells[index] = word.upper() == "CELLCENTERED"
    for listed in re.findall(r"(?i)\[([^\]]*)\]\s*=\s*CELLCENTERED", locations):
        for first, last in re.findall(r"(\d+)(?:\s*-\s*(\d+))?", listed):
            on_cells[int(first) - 1 : int(last or first)] = True
    return on_cells


def _values(body: str) -> Array:
    """Commas separate numbers, and ``3*0.5`` repeats one."""
    words = body.replace(",", " ").split()
    if "*" not in body:
        return numbers(words)
    pairs = [word.rpartition("*") for word in words]
    repeats = integers([pair[0] or "1" for pair in pairs])
    check_vertex_count(sum(repeats) - len(words))
    return np.repeat(numbers([pair[2] for pair in pairs]), repeats)
