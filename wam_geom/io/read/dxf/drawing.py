"""Choose a drawing's layout and layers, and expand its block references."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from wam_geom.inputs.features import Features
from wam_geom.io.read.drawings.parts import drawn_parts
from wam_geom.io.read.drawings.shapes import Shape, count_kinds
from wam_geom.io.read.dxf.entities import ANNOTATIONS, strokes_of
from wam_geom.io.read.dxf.loading import REMARKS, open_document
from wam_geom.io.read.faults import Damage, reading_as
from wam_geom.io.read.options import ReadOptions, list_names, match_layers
from wam_geom.planar.strokes import Stroke
from wam_geom.support.arrays import Array
from wam_geom.support.errors import WamGeomError, collected_warnings, warn

MAX_BLOCK_DEPTH = 64
MAX_ENTITIES = 2_000_000
"""Round limits beyond real drawings: blocks of blocks let a small file exhaust the stack or the memory."""

_DASHED = re.compile(r"CENTER|HIDDEN|DASH|PHANTOM|DOT|DIVIDE|ACAD_ISO", re.IGNORECASE)
_UNIT_NAMES = (
    "inch", "foot", "mile", "millimetre", "centimetre", "metre", "kilometre", "microinch", "mil", "yard",
    "angstrom", "nanometre", "micrometre", "decimetre", "decametre", "hectometre", "gigametre",
    "astronomical unit", "light year", "parsec", "US survey foot",
)  # fmt: skip
_UNITS = dict(enumerate(_UNIT_NAMES, start=1))


def read_dxf(path: Path, options: ReadOptions) -> Features:
    """Return one polygon, with its holes, for each part of a drawing."""
    shapes, units = _read_shapes(path, options.layers)
    return replace(drawn_parts(shapes, options), units=units)


def _read_shapes(path: Path, layers: tuple[str, ...]) -> tuple[list[Shape], str | None]:
    """Return the visible shapes on the chosen layers, and the drawing's unit. Warn of what is left out."""
    with reading_as("DXF", "Open it in a CAD program and save it again."):
        document, states_units = open_document(path)
        shapes, layers = _layout_shapes(document, layers)
    if layers:
        chosen = match_layers(layers, sorted({shape.layer for shape in shapes}), "layer with geometry")
        shapes = [shape for shape in shapes if shape.layer in chosen]
    elif hidden := [shape for shape in shapes if shape.hidden]:
        names = list_names(sorted({shape.layer for shape in hidden}))
        shapes = [shape for shape in shapes if not shape.hidden]
        if not shapes:
            raise WamGeomError(
                f"All geometry is on layers that are off or frozen. Choose with layer=: {names}."
            )
        warn(
            f"Not used: {len(hidden):,} entities on layers that are off or frozen. To read them, use layer=: "
            f"{names}."
        )
    unsupported = count_kinds([shape for shape in shapes if shape.strokes is None])
    shapes = [shape for shape in shapes if shape.strokes]
    remedy = "Explode or redraw them as lines, arcs or polylines in your CAD program."
    if not shapes:
        unreadable = f"only {unsupported}, which cannot be read. {remedy}"
        found = unreadable if unsupported else "no lines or curves at all."
        raise WamGeomError(
            f"The drawing has no closed loop: apart from any text and dimensions it has {found}"
        )
    if unsupported:
        warn(f"Not used, although they could be outline: {unsupported}. {remedy}")
    return shapes, _UNITS.get(document.header.get("$INSUNITS", 0)) if states_units else None


def _layout_shapes(document: Any, layers: tuple[str, ...]) -> tuple[list[Shape], tuple[str, ...]]:
    """Return the shapes of the layout to read, and the wanted layers without any layout's name."""
    expander = _Expander(document)
    sheets = [layout for layout in document.layouts if layout.is_any_paperspace]
    named = [sheet for sheet in sheets if sheet.name in layers and not document.layers.has_entry(sheet.name)]
    with collected_warnings(REMARKS):
        if named:
            others = tuple(name for name in layers if name not in {sheet.name for sheet in named})
            return [shape for sheet in named for shape in expander.expand(sheet)], others
        if shapes := expander.expand(document.modelspace()):
            return shapes, layers
        drawn = {sheet.name: shapes for sheet in sheets if (shapes := expander.expand(sheet))}
    if len(drawn) > 1:
        raise WamGeomError(
            f"Model space is empty. Choose a paper-space layout with layer=: {list_names(drawn)}."
        )
    for name, shapes in drawn.items():
        warn(
            f"Model space is empty, so the paper-space layout {name!r} was read. Check that it is at full "
            "scale."
        )
        return shapes, layers
    return [], ()


@dataclass
class _Block:
    """A block's own shapes, its references to others, and its size and depth once they are expanded."""

    shapes: list[Shape] = field(default_factory=list)
    references: list[tuple[Any, _Block]] = field(default_factory=list)
    size: int = 0
    depth: int = 0


class _Expander:
    """Sizes are added up before anything is expanded, so a runaway drawing is refused at once."""

    def __init__(self, document: Any) -> None:
        self._document = document
        self._blocks: dict[str, _Block] = {}
        self._linetypes = {layer.dxf.name.lower(): layer.dxf.linetype for layer in document.layers}
        self._frozen = {layer.dxf.name.lower() for layer in document.layers if layer.is_frozen()}
        self._hidden = self._frozen | {layer.dxf.name.lower() for layer in document.layers if layer.is_off()}

    def expand(self, layout: Any) -> list[Shape]:
        block = self._collect(layout, ())
        if block.size > MAX_ENTITIES:
            raise WamGeomError(
                f"With its blocks expanded the drawing has {block.size:,} entities, above the limit of "
                f"{MAX_ENTITIES:,}. Export only the part that you need."
            )
        return list(self._place(block, None, "0", False))

    def _collect(self, entities: Any, ancestors: tuple[str, ...]) -> _Block:
        block = _Block()
        for entity in entities:
            kind = entity.dxftype()
            if kind in ANNOTATIONS:
                continue
            layer = _layer_of(entity)
            if layer.lower() == "defpoints" or _setting(entity, "invisible", False):
                continue
            if kind != "INSERT":
                block.shapes.append(Shape(kind, layer, _strokes(entity), dashed=self._is_dashed(entity)))
            elif entity.dxf.name is None:
                raise Damage("it names no block", f"an INSERT on layer {layer!r}")
            elif (inner := self._definition(entity.dxf.name, ancestors)) is None:
                block.shapes.append(Shape(f"external or missing block {entity.dxf.name!r}", layer, None))
            else:
                block.depth = max(block.depth, inner.depth + 1)
                if inner.size:
                    block.references.append((entity, inner))
                    copies = max(1, entity.dxf.row_count) * max(1, entity.dxf.column_count)
                    block.size += (inner.size + 1) * copies
        block.size += len(block.shapes)
        return block

    def _is_dashed(self, entity: Any) -> bool:
        linetype = _setting(entity, "linetype", "")
        if linetype.upper() == "BYLAYER":
            linetype = self._linetypes.get(_layer_of(entity).lower(), "")
        return bool(_DASHED.search(linetype))

    def _definition(self, name: str, ancestors: tuple[str, ...]) -> _Block | None:
        key = name.lower()
        if key in ancestors:
            raise WamGeomError(
                f"The block {name!r} contains itself. Repair the drawing (AUDIT) and save it again."
            )
        if len(ancestors) + (self._blocks[key].depth if key in self._blocks else 0) >= MAX_BLOCK_DEPTH:
            raise WamGeomError(
                f"Blocks are nested beyond the limit of {MAX_BLOCK_DEPTH} levels. Explode them."
            )
        if key not in self._blocks:
            layout = self._document.blocks.get(name)
            if layout is None or (layout.block.is_xref and not len(layout)):
                return None
            self._blocks[key] = self._collect(layout, (*ancestors, key))
        return self._blocks[key]

    def _place(self, block: _Block, matrix: Array | None, inherited: str, frozen: bool) -> Iterator[Shape]:
        """Yield a block's shapes in place. Those on layer 0 take the layer of the reference."""
        for kind, layer, strokes, _, dashed in block.shapes:
            layer = inherited if layer == "0" else layer
            if strokes and matrix is not None:
                strokes = [stroke.moved(matrix) for stroke in strokes]
            yield Shape(kind, layer, strokes, frozen or layer.lower() in self._hidden, dashed)
        for reference, inner in block.references:
            layer = inherited if _layer_of(reference) == "0" else _layer_of(reference)
            if reference.has_extension_dict and "ACAD_FILTER" in reference.get_extension_dict():
                yield Shape(f"clipping boundary of block {reference.dxf.name!r}", layer, None)
            for copy in reference.multi_insert() if reference.mcount > 1 else [reference]:
                own = np.array(list(copy.matrix44().rows()))
                placed = own if matrix is None else own @ matrix
                yield from self._place(inner, placed, layer, frozen or layer.lower() in self._frozen)


def _setting(entity: Any, name: str, default: Any) -> Any:
    return getattr(entity.dxf, name) if entity.dxf.is_supported(name) else default


def _layer_of(entity: Any) -> str:
    from ezdxf.lldxf.encoding import decode_dxf_unicode

    name = _setting(entity, "layer", "0")
    return decode_dxf_unicode(name) if "\\U+" in name else name


def _strokes(entity: Any) -> list[Stroke] | None:
    try:
        with np.errstate(all="ignore"):
            return strokes_of(entity)
    except (ValueError, ArithmeticError) as error:
        name = f"{entity.dxftype()} with handle {entity.dxf.handle} on layer {_layer_of(entity)!r}"
        fault = f"is malformed: {error.what}" if isinstance(error, Damage) else "gives no curve"
        raise WamGeomError(f"The {name} {fault}. Redraw or delete it.") from error
