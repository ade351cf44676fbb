"""Where the colour bands of a field begin and end."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wam_geom.plotting.style import Keywords
from wam_geom.support.arrays import Array
from wam_geom.support.errors import WamGeomError

COLOUR_BANDS = 40
"""Enough to look smooth; more would need finer triangles."""
_CONSTANT = 1e-9
"""Of its size: a field that varies less shows only the rounding of its fit."""
_MARGIN = 1e-6
"""Of the range: the outer bands reach this much further, so that rounding leaves no extreme blank."""


class ColourScale(NamedTuple):
    """The limits of the bands, the ends at which values go beyond them, and the ticks of their bar."""

    levels: Array
    extend: str
    ticks: list[float]


def colour_scale(values: Array, keywords: Keywords) -> ColourScale:
    """Bands over the range of the `values`, or between the limits that the caller's `keywords` give."""
    from matplotlib.colors import LogNorm
    from matplotlib.ticker import LogLocator, MaxNLocator

    least, most = float(values.min()), float(values.max())
    low, high = _limit(keywords, "vmin", least), _limit(keywords, "vmax", most)
    size = max(abs(low), abs(high))
    if low - high > _CONSTANT * size:
        raise WamGeomError(
            f"the colours would run from {low:g} down to {high:g}; give both vmin and a larger vmax"
        )
    is_logarithmic = isinstance(keywords.get("norm"), LogNorm) or keywords.get("norm") == "log"
    if is_logarithmic and min(low, least) <= 0:
        raise WamGeomError(f"a logarithmic norm needs values above zero, and these reach {min(low, least):g}")
    extend = ("neither", "min", "max", "both")[(least < low) + 2 * (most > high)]
    if high - low <= _CONSTANT * size:
        return ColourScale(np.array([low - (size or 1) / 20, high + (size or 1) / 20]), extend, [low])
    levels = np.exp(_even_levels(np.log(low), np.log(high))) if is_logarithmic else _even_levels(low, high)
    locator = LogLocator() if is_logarithmic and high > 100 * low else MaxNLocator(7)
    ticks = [tick for tick in locator.tick_values(low, high) if levels[0] <= tick <= levels[-1]]
    return ColourScale(levels, extend, ticks)


def _limit(keywords: Keywords, name: str, default: float) -> float:
    given = keywords.get(name, getattr(keywords.get("norm"), name, None))
    return default if given is None else float(given)


def _even_levels(low: float, high: float) -> Array:
    levels = np.linspace(low, high, COLOUR_BANDS + 1)
    levels[[0, -1]] += np.array([-_MARGIN, _MARGIN]) * (high - low)
    return levels
