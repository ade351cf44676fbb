"""Walk an SVG document, and collect what it draws in the user units of its root, with y pointing up."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from wam_geom.io.read.options import match_layers
from wam_geom.io.read.svg.document import MAX_ADDED_TEXT, MAX_DEPTH, Document, Element, too_deep
from wam_geom.io.read.svg.paths import SHAPES, strokes_of
from wam_geom.io.read.svg.styles import (
    EFFECTS,
    GEOMETRY,
    INITIAL,
    MARKERS,
    Paint,
    Style,
    StyleSheet,
    fill_of,
    is_transparent,
)
from wam_geom.io.read.svg.values import BadValue, Box, Lengths, affine, fitting, transform, view_box
from wam_geom.planar.chords import Arc, Chords, Curve
from wam_geom.planar.geometries import MAX_COORDINATE
from wam_geom.planar.strokes import Stroke
from wam_geom.support.arrays import Array
from wam_geom.support.errors import WamGeomError
from wam_geom.support.tolerances import SAME_IF_SINGLE

MAX_COPIES = 200_000
"""Elements that `use` may add: far beyond a perforated sheet, and minutes of work."""

_GROUPS = ("g", "a", "switch", "svg", "symbol", "use")
_NEVER_DRAWN = {
    *("defs", "symbol", "title", "desc", "metadata", "style", "view", "cursor", "color-profile", "font"),
    *("font-face", "clipPath", "mask", "marker", "pattern", "filter", "linearGradient", "radialGradient"),
}
_ANIMATIONS = ("animate", "animateTransform", "animateMotion", "set")
_NO_EFFECT = ("none", "0", "0 0", "0px 0px", "view-box")


@dataclass(frozen=True)
class Figure:
    """One drawn shape. `layer` is the outermost name by which it can be chosen."""

    element: Element
    layer: str
    strokes: list[Stroke]
    fill: Paint | None
    is_even_odd: bool
    is_stroked: bool

    def points(self) -> Array:
        """Rough ``(m, 2)`` points along it."""
        return np.concatenate([stroke.flatten(None) for stroke in self.strokes])[:, :2]


@dataclass(frozen=True)
class _Context:
    """What an element takes from those around it."""

    matrix: Array
    style: Style
    viewport: Box | None
    is_chosen: bool
    is_hidden: bool = False
    layer: str = ""
    effects: tuple[str, ...] = ()
    windows: tuple[tuple[Array, Box], ...] = ()  # the viewports that clip it, each with its matrix


class Figures:
    """The figures of a document in the order of painting, and counts of what was passed over."""

    def __init__(self, document: Document, layers: tuple[str, ...]) -> None:
        self.drawn: list[Figure] = []
        self.hidden: list[Element] = []
        self.not_used: Counter[str] = Counter()
        self.not_applied: Counter[str] = Counter()
        self._document = document
        self._sheet = StyleSheet("".join(document.style_text))
        self._chosen = set(match_layers(layers, _choices(document), "layer or id"))
        _check_copies(document)
        with _naming(document.root):
            self.page = _page(document.root)
        self._visit(document.root, _Context(affine(d=-1), INITIAL, self.page, is_chosen=not layers))
        self.not_applied.update(f"the CSS rule {rule[:40]!r}" for rule in self._sheet.not_applied)
        if document.links_a_style_sheet:
            self.not_applied["a linked style sheet"] += 1

    def _visit(self, element: Element, outer: _Context, use: Element | None = None) -> None:
        is_group = element.tag in _GROUPS
        if ":" in element.tag or (element.tag in _NEVER_DRAWN and not (use and is_group)):
            return
        if not (is_group or outer.is_chosen or self._is_named(element)):
            return
        with _naming(element):
            context = self._entered(element, outer, use)
            if element.tag == "use":
                self._copy(element, context)
            elif is_group:
                for child in _shown_children(element):
                    self._visit(child, context)
            elif context.is_hidden or context.style["visibility"] in ("hidden", "collapse"):
                self.hidden += [element] * (element.tag in SHAPES)
            elif element.tag in SHAPES:
                self._draw(element, context)
            else:
                self.not_used[f"<{element.tag}>"] += 1

    def _is_named(self, element: Element) -> bool:
        return not self._chosen.isdisjoint(_names(element))

    def _entered(self, element: Element, outer: _Context, use: Element | None) -> _Context:
        """The context within an element."""
        style, is_root = self._sheet.style(element, outer.style), element is self._document.root
        is_hidden = (
            outer.is_hidden or style.get("display") == "none" or is_transparent(style.get("opacity", "1"))
        )
        if is_named := self._is_named(element):
            is_hidden, style["visibility"] = False, "visible"
        effects = [name for name in EFFECTS if style.get(name, "none") not in _NO_EFFECT]
        if element.tag in SHAPES:
            effects += [f"{name} in CSS" for name in GEOMETRY if name in style]
        if element.tag in ("path", "line", "polyline", "polygon"):
            effects += ["marker"] * any(style[name] != "none" for name in MARKERS)
        effects += ["animation"] * any(child.tag in _ANIMATIONS for child in element.children)
        own = transform(style.get("transform", ""))
        if is_root and (own != affine()).any():  # It moves the page, outside the user units.
            own, effects = affine(), [*effects, "the transform of the page"]
        context = replace(
            outer,
            matrix=own @ outer.matrix,
            style=style,
            is_chosen=outer.is_chosen or is_named,
            is_hidden=is_hidden,
            layer=outer.layer or ("" if is_root else next(iter(_names(element)), "")),
            effects=(*outer.effects, *effects),
        )
        return (
            _in_viewport(element, context, use)
            if element.tag in ("svg", "symbol") and not is_root
            else context
        )

    def _copy(self, use: Element, context: _Context) -> None:
        if (target := self._document.target(use)) is not None:
            lengths = Lengths(use.attributes, context.viewport)
            shift = affine(e=lengths.get("x"), f=lengths.get("y"))
            self._visit(target, replace(context, matrix=shift @ context.matrix), use)
        elif context.is_chosen and not context.is_hidden:
            self.not_used["<use> of something that is not in the file"] += 1

    def _draw(self, element: Element, context: _Context) -> None:
        own = strokes_of(element.tag, Lengths(element.attributes, context.viewport))
        strokes = [stroke.moved(context.matrix) for stroke in own]
        if not strokes:
            return
        numbers = np.concatenate([_defining_points(curve) for stroke in strokes for curve in stroke.curves])
        if not (size := np.abs(numbers).max()) <= MAX_COORDINATE or 0 < size < 1 / MAX_COORDINATE:
            raise BadValue("its coordinates are not finite, or absurdly large or small")
        style = context.style
        # Every shape is black by default, but that fills nothing of a single line.
        fill = None if all(map(_is_one_line, strokes)) else fill_of(style)
        is_even_odd, is_stroked = style["fill-rule"] == "evenodd", style["stroke"] != "none"
        figure = Figure(element, context.layer, strokes, fill, is_even_odd, is_stroked)
        self.drawn.append(figure)
        self.not_applied.update(dict.fromkeys(context.effects, 1))
        if any(_sticks_out(figure, *window) for window in context.windows):
            self.not_applied["the clipping by a <symbol> or an inner <svg>"] += 1


@contextmanager
def _naming(element: Element) -> Iterator[None]:
    try:
        yield
    except BadValue as error:
        raise WamGeomError(f"Cannot read the {element}: {error}. Correct it, or delete it.") from None
    except WamGeomError:
        raise
    except (ValueError, ArithmeticError) as error:
        raise WamGeomError(f"The {element} gives no curve. Redraw it, or delete it.") from error


def _names(element: Element) -> list[str]:
    return [element.attributes[key] for key in ("inkscape:label", "id") if key in element.attributes]


def _choices(document: Document) -> list[str]:
    """The names that `layer` may give, with those of Inkscape's layers first."""
    elements = [element for element in document.elements if element.tag in (*_GROUPS, *SHAPES)]
    elements.sort(key=lambda element: element.attributes.get("inkscape:groupmode") != "layer")
    return list(dict.fromkeys(name for element in elements for name in _names(element)))


def _page(root: Element) -> Box | None:
    if view := view_box(root.attributes):
        return view
    lengths = Lengths(root.attributes, None)
    try:
        width, height = lengths.get("width"), lengths.get("height")
    except ValueError:  # A size that depends on the window or the font moves no coordinate.
        return None
    return Box(0, 0, width, height) if width and height else None


def _shown_children(group: Element) -> list[Element]:
    """A switch shows its first child that needs no extension: Illustrator's own data needs one."""
    if group.tag != "switch":
        return group.children
    drawable = [child for child in group.children if child.tag not in _NEVER_DRAWN and ":" not in child.tag]
    return [child for child in drawable if "requiredExtensions" not in child.attributes][:1]


def _in_viewport(element: Element, context: _Context, use: Element | None) -> _Context:
    """The context within a symbol or an inner svg, whose size a `use` may set."""
    given = use.attributes if use else {}
    sizes = {name: value for name, value in given.items() if name in ("width", "height")}
    lengths, view = Lengths({**element.attributes, **sizes}, context.viewport), view_box(element.attributes)
    x, y, whole = lengths.get("x"), lengths.get("y"), context.viewport
    if whole is None and not (lengths.has("width") and lengths.has("height")):
        if view:
            raise BadValue("it has no width and height, and the page has no viewBox to take them from")
        return replace(context, matrix=affine(e=x, f=y) @ context.matrix)
    whole = whole or Box(0, 0, 0, 0)
    port = Box(x, y, lengths.get("width", whole.width), lengths.get("height", whole.height))
    aspect = element.attributes.get("preserveAspectRatio", "")
    inner = fitting(view, port, aspect) if view else affine(e=x, f=y)
    clips = context.style.get("overflow") not in ("visible", "auto")
    return replace(
        context,
        matrix=inner @ context.matrix,
        viewport=view or port,
        is_hidden=context.is_hidden or not (port.width and port.height),
        windows=context.windows + ((context.matrix, port),) * clips,
    )


def _sticks_out(figure: Figure, matrix: Array, window: Box) -> bool:
    local = (figure.points() - matrix[3, :2]) @ np.linalg.pinv(matrix[:2, :2])
    shares = (local - window[:2]) / window[2:]
    return bool((np.abs(shares - 0.5) > 0.5 + SAME_IF_SINGLE).any())


def _defining_points(curve: Curve) -> Array:
    if isinstance(curve, Arc):
        return np.array([curve.start, curve.radial, curve.tangent])
    return curve.points if isinstance(curve, Chords) else curve.control_points


def _is_one_line(stroke: Stroke) -> bool:
    first = stroke.curves[0]
    return len(stroke.curves) == 1 and isinstance(first, Chords) and len(first.points) <= 2 + stroke.closed


def _check_copies(document: Document) -> None:
    """Refuse `use` elements that copy themselves, nest too deep or multiply too far, before any is drawn."""
    known: dict[Element, tuple[int, int, int] | None] = {}

    def expanded(element: Element, depth: int) -> tuple[int, int, int]:
        """The elements, the characters and the levels that an element comes to."""
        if depth > MAX_DEPTH:
            raise too_deep()
        if element not in known:
            known[element] = None
            target = document.target(element) if element.tag == "use" else None
            count, characters, levels = 1, _characters(element), 0
            for child in [target] if target else element.children:
                inner = expanded(child, depth + 1)
                count, characters, levels = count + inner[0], characters + inner[1], max(levels, inner[2])
            known[element] = count, characters, levels + 1
        if (size := known[element]) is None:
            raise WamGeomError(f"The {element} contains a <use> of itself. Delete that copy.")
        return size

    count, characters, levels = expanded(document.root, 1)
    if levels > MAX_DEPTH:
        raise too_deep()
    added_text = characters - sum(map(_characters, document.elements))
    if count - len(document.elements) > MAX_COPIES or added_text > MAX_ADDED_TEXT:
        raise WamGeomError(
            f"The drawing's <use> elements expand to over {MAX_COPIES:,} elements or {MAX_ADDED_TEXT:,} "
            "characters of geometry. Export only the part that you need."
        )


def _characters(element: Element) -> int:
    return sum(len(element.attributes.get(name, "")) for name in ("d", "points", "transform"))
