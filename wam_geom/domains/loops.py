"""`CurvedPolygon`, and the curves that users build its loops from."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wam_geom.domains.curved import traced_region
from wam_geom.domains.domain import Domain
from wam_geom.planar.curved.arrangement import Arrangement
from wam_geom.planar.curved.filling import closed_loop, nested_faces
from wam_geom.planar.curved.fitting import bezier_spans, circular_spans, half_turns, path_spans
from wam_geom.planar.curved.spans import Spans, as_complex, as_xy
from wam_geom.planar.repair import tidy
from wam_geom.support.arrays import Array, Immutable
from wam_geom.support.checks import MAX_DEGREE, as_point, as_points, check_unmasked, real_array
from wam_geom.support.errors import WamGeomError, format_point, warn
from wam_geom.support.tolerances import SAME_IN_A_FILE

FIRST_INTERVALS = 16
"""A function is first sampled at about 300 places, so a bump of a hundredth of its range is noticed."""


class _Side(Immutable):
    """A curve in a loop. `_error` is how far its spans are from it."""

    _spans: Spans
    _error: float

    def __init__(self, spans: Spans, error: float = 0.0) -> None:
        self._set(_spans=spans, _error=error)

    def __repr__(self) -> str:
        start, end = map(format_point, as_xy(self._spans.ends[[0, -1], [0, 1]]))
        return f"<{type(self).__name__}: from {start} to {end}>"


class Arc(_Side):
    """The circular arc through three points, for a loop of a `CurvedPolygon`.

    Parameters
    ----------
    start, through, end : array_like, shape (2,)
        The arc runs from `start` by way of `through` to `end`. If `end` is `start`, it is the whole circle
        on which `through` lies opposite. Three points in order on a line give a straight side.

    See Also
    --------
    Bezier, Curve : The other kinds of curved side.

    Examples
    --------
    >>> import wam_geom as wg
    >>> half_disk = wg.CurvedPolygon([wg.Arc((1, 0), (0, 1), (-1, 0))])
    >>> round(half_disk.area, 6)
    1.570796
    """

    def __init__(self, start: ArrayLike, through: ArrayLike, end: ArrayLike) -> None:
        given = {"start": start, "through": through, "end": end}
        a, b, c = points = as_complex(np.array([as_point(name, point) for name, point in given.items()]))
        noise = Spans.straight(points[None, :2]).rounding
        if min(abs(b - a), abs(c - b)) <= noise:
            raise WamGeomError(
                "an arc needs a point through which it passes that is neither its start nor its end"
            )
        (turn,), is_circle = half_turns(*points[:, None]), abs(c - a) <= noise
        if is_circle or abs(turn.imag) > noise / 16 * abs(c - a):
            spans = circular_spans(points[:1], points[1:2], points[2:], np.array([is_circle]))
        elif turn.real > 0:
            spans = Spans.straight(points[None, ::2])
        else:
            raise WamGeomError(
                "the arc's points are on one line, and through is not between the others; move it"
            )
        super().__init__(spans)


class Bezier(_Side):
    """A Bézier curve, for a loop of a `CurvedPolygon`.

    Parameters
    ----------
    control_points : array_like, shape (k, 2)
        From 2 to 61 points, for a curve of degree k - 1. It runs from the first to the last, and is drawn
        towards the others.
    weights : array_like, shape (k,), optional
        A positive weight for each point. Unequal weights make the curve rational, so that it can be an exact
        arc of a circle, an ellipse or a hyperbola.

    See Also
    --------
    Arc, Curve : The other kinds of curved side.

    Examples
    --------
    >>> import wam_geom as wg
    >>> parabola = wg.Bezier([(0, 0), (1, 2), (2, 0)])
    >>> round(wg.CurvedPolygon([parabola]).area, 6)
    1.333333
    """

    def __init__(self, control_points: ArrayLike, weights: ArrayLike | None = None) -> None:
        control = as_complex(as_points("control_points", control_points))
        if not 2 <= len(control) <= MAX_DEGREE + 1:
            raise WamGeomError(
                f"a Bézier curve needs 2 to {MAX_DEGREE + 1} control points, not {len(control)}"
            )
        given = np.ones(len(control)) if weights is None else real_array("weights", weights, control.shape)
        if given.min() <= 0:
            raise WamGeomError("weights must all be positive; split a conic of half a turn or more in two")
        spans = bezier_spans(control, given)
        spans.ends[-1, 1] = control[-1]
        super().__init__(spans)


class Curve(_Side):
    """A curve given by a function, for a loop of a `CurvedPolygon`. It may have corners.

    Parameters
    ----------
    f : callable
        ``f(t)`` returns ``(x, y)``. It is faster if it takes an array of t, and it may be a SciPy spline.
        It is sampled until the curve is known to rounding error, and is not kept.
    a, b : float
        The curve runs from ``f(a)`` to ``f(b)``.

    Warns
    -----
    WamGeomWarning
        If the function is too rough or noisy to be followed exactly. The message says how closely it was.

    See Also
    --------
    Arc, Bezier : The other kinds of curved side.

    Examples
    --------
    >>> import wam_geom as wg
    >>> import numpy as np
    >>> wave = wg.Curve(lambda t: (t, np.sin(t)), 0, np.pi)
    >>> round(wg.CurvedPolygon([wave]).area, 12)
    2.0
    """

    def __init__(self, f: Callable[[Any], Any], a: float, b: float) -> None:
        first, last = real_array("a and b", (a, b), (2,))
        if not callable(f) or first == last:
            raise WamGeomError(
                "a curve needs a function f(t) that gives (x, y), and two different ends a and b"
            )
        low, high = sorted((first, last))
        knots = np.ravel(getattr(f, "t", getattr(f, "x", ())))  # of SciPy's splines
        knots = knots[(low < knots) & (knots < high)]
        breaks = np.union1d(knots, [low, high]) if len(knots) else np.linspace(low, high, FIRST_INTERVALS + 1)
        spans, errors = path_spans(partial(_sampled, f), breaks)
        if errors.max() > SAME_IN_A_FILE * np.ptp(as_xy(spans.ends.ravel()), axis=0).max():
            warn(
                f"the curve is too rough or noisy near {format_point(as_xy(spans.ends[errors.argmax(), 0]))} "
                f"to be kept exactly; it is followed to {errors.max():.1e}"
            )
        backwards = spans.reversed().taken(np.arange(len(spans))[::-1])
        super().__init__(spans if first < last else backwards, float(errors.max()))


def _sampled(f: Callable[[Any], Any], t: Array) -> Array:
    def both(xy: Any) -> Array:
        check_unmasked("its result", xy)
        if isinstance(xy, np.ndarray | complex) and np.iscomplexobj(xy):
            return np.stack([xy.real, xy.imag], axis=-1)
        is_pair = not isinstance(xy, np.ndarray) or xy.shape == (2, t.size)
        return np.stack(np.broadcast_arrays(*xy), axis=-1) if is_pair else xy

    try:
        values = both(f(t.flatten()))
    except (TypeError, ValueError):  # it takes one number at a time
        try:
            values = np.array([both(f(one)) for one in t.ravel().tolist()])
        except (TypeError, ValueError) as error:
            raise WamGeomError(
                f"f(t) must give (x, y) for every t from a to b, but failed: {error}"
            ) from error
    return as_complex(real_array("the result (x, y) of f", values, (t.size, 2))).reshape(t.shape)


class CurvedPolygon(Domain):
    """A region bounded by lines and exact curves.

    Parameters
    ----------
    *loops : sequence of points, `Arc`, `Bezier` and `Curve`
        Each lists its points and curves in order, in either direction. Straight lines join consecutive
        items and close the loop. A loop inside another is a hole, and one inside a hole is an island.
    repair : bool
        If true, a loop that crosses itself becomes all that it encloses, with a warning. If false, it is
        refused.

    See Also
    --------
    as_domain : For a region whose sides are all straight.
    read : For the curves of a drawing or a mesh in a file.

    Examples
    --------
    >>> import wam_geom as wg
    >>> slot = wg.CurvedPolygon([(0, 0), wg.Arc((4, 0), (5, 1), (4, 2)), (0, 2)])
    >>> round(slot.area, 12)
    9.570796326795
    """

    def __init__(self, *loops: Any, repair: bool = True) -> None:
        if not loops:
            raise WamGeomError("a CurvedPolygon needs at least one loop, a list of points and curves")
        sides = [_sides_of(loop) for loop in loops]
        closed = [closed_loop([side._spans for side in own]) for own in sides]
        arrangement = Arrangement(Spans.joined(closed))
        filled = nested_faces(
            arrangement, np.repeat(np.arange(len(closed)), list(map(len, closed))), repair=repair
        )
        region, _ = traced_region(tidy(arrangement.polygons(filled[:, None])[0]), arrangement.tracing)
        super().__init__(
            region, boundary_error=max(arrangement.error, *(side._error for own in sides for side in own))
        )


def _sides_of(loop: Any) -> list[_Side]:
    items = [loop] if isinstance(loop, _Side) else getattr(loop, "coords", loop)
    if (
        not np.iterable(items)
        or isinstance(items, str)
        or not len(items := list(items))
        or np.isscalar(items[0])
    ):
        raise WamGeomError(
            f"each loop must be a list of points and curves, such as [(0, 0), (1, 0), arc], not {loop!r:.60}"
        )
    sides: list[_Side] = []
    for is_curve, run in groupby(items, key=lambda item: isinstance(item, _Side)):
        if is_curve:
            sides += run
        else:
            points = as_complex(np.concatenate([as_points("a loop's point", item) for item in run]))
            sides.append(_Side(Spans.straight(np.column_stack([points, np.r_[points[1:], points[-1:]]]))))
    return sides
