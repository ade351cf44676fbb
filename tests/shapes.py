"""The shapes that tests and benchmarks share: plain, thin, holed, far apart, and rough like countries."""

import numpy as np
import shapely
from shapely import affinity

TRIANGLE = shapely.Polygon([(0, 0), (1, 0), (0, 1)])
SQUARE = shapely.box(-1, -1, 1, 1)
HEXAGON = shapely.Polygon([(0.1, 0), (0.7, 0.2), (1, 0.5), (0.75, 0.85), (0.5, 1), (0, 0.25)])
NONAGON = shapely.Polygon(
    [
        (0.25, 0),
        (0.75, 0.5),
        (0.75, 0),
        (1, 0.5),
        (0.75, 0.75),
        (0.75, 0.85),
        (0.5, 1),
        (0, 0.75),
        (0.25, 0.5),
    ]
)
L = shapely.Polygon([(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)])
FRAME = SQUARE - shapely.box(-0.8, -0.8, 0.8, 0.8)
STRIP = affinity.rotate(shapely.box(0, 0, 1, 0.001), 45, origin=(0, 0))
THIN_L = shapely.Polygon([(0, 0), (1, 0), (1, 0.05), (0.05, 0.05), (0.05, 1), (0, 1)])
FAR_SQUARES = shapely.MultiPolygon([shapely.box(0, 0, 1, 1), shapely.box(100, 30, 101, 31)])
UTM_PLOT = shapely.Polygon(
    np.array([(0, 0), (100, 5), (95, 60), (50, 45), (10, 100)]) + (512_345.6, 4_649_776.2)
)


def coast(vertices: int, seed: int = 0) -> shapely.Polygon:
    """A rough star-shaped outline whose radius has a power-law spectrum."""
    waves = np.arange(2, min(vertices / 3, 2000), dtype=int)
    spectrum = np.zeros(vertices, dtype=complex)
    spectrum[waves] = 0.25 * waves**-1.1 * np.exp(2j * np.pi * np.random.default_rng(seed).random(len(waves)))
    radius = 1 + vertices * np.fft.ifft(spectrum).real
    angle = 2 * np.pi * np.arange(vertices) / vertices
    return shapely.Polygon(np.column_stack([radius * np.cos(angle), radius * np.sin(angle)]))


def voronoi(cells: int, seed: int = 0) -> np.ndarray:
    """The Voronoi cells of random points, clipped to the unit square."""
    square = shapely.box(0, 0, 1, 1)
    sites = shapely.multipoints(np.random.default_rng(seed).random((cells, 2)))
    return shapely.intersection(shapely.get_parts(shapely.voronoi_polygons(sites, extend_to=square)), square)


def stars(cells: int, corners: int, seed: int = 0) -> np.ndarray:
    """Nonconvex cells on a grid, no two alike."""
    random = np.random.default_rng(seed)
    angles = 2 * np.pi * (np.arange(corners) + random.uniform(-0.3, 0.3, (cells, corners))) / corners
    z = (
        random.uniform(0.45, 1, (cells, corners)) * np.exp(1j * angles)
        + 2 * (np.arange(cells) % 100)[:, None]
    )
    return shapely.polygons(np.stack([z.real, z.imag + 2 * (np.arange(cells) // 100)[:, None]], axis=-1))


def _placed(shape, size, centre):
    return shapely.transform(shape, lambda xy: xy * size + centre)


def peninsula(vertices: int = 3000) -> shapely.MultiPolygon:
    """A long, slanting, rough coast with two large islands and many small ones, in degrees."""

    def slanted(xy):
        along, across = xy.T
        return np.column_stack([12 + 4 * along + across - 0.8 * along**2, 42 - 3.5 * along + across])

    land = [
        shapely.transform(coast(vertices * 2 // 3, 1), slanted),
        _placed(coast(vertices // 10, 2), (0.6, 1), (8.5, 39.5)),
        _placed(coast(vertices // 10, 3), (1.1, 0.5), (12, 36.5)),
    ]
    centres = np.random.default_rng(0).uniform((7, 35), (17, 41), (20, 2))
    land += [_placed(coast(max(vertices // 150, 8), k), 0.05, centre) for k, centre in enumerate(centres)]
    return shapely.union_all(land)


def ribbon(vertices: int = 1200) -> shapely.MultiPolygon:
    """A country twenty times as long as it is wide, with a hooked end, offshore islands and a far one."""

    def bent(xy):
        across, along = xy.T
        return np.column_stack([-71 + across + 1.5 * along + 6 * np.minimum(along, 0) ** 4, -36 + 17 * along])

    islands = [_placed(coast(20, k), (0.15, 0.02), (-1.6, -0.1 * k)) for k in range(1, 9)]
    land = shapely.transform([coast(vertices, 4), *islands], bent)
    return shapely.union_all([*land, _placed(coast(12), 0.1, (-109, -27))])


def enclave(vertices: int = 2000) -> shapely.MultiPolygon:
    """A plump country with a rough hole, and two tiny islands farther off than it is wide, in degrees."""
    land = _placed(coast(vertices, 5), (7, 5), (25, -29)) - _placed(coast(vertices // 8, 6), 1, (27, -29.5))
    return shapely.union_all(
        [land, *(_placed(coast(16, k), 0.1, (37.7 + k / 2, -47 + k / 3)) for k in (0, 1))]
    )


def districts(cells: int, bounds: tuple[float, float, float, float]) -> np.ndarray:
    """A layer of neighbours within a rough coast that fills the bounds. Some come in several parts."""
    land = coast(800, 7)
    low, high = np.reshape(land.bounds, (2, 2))
    pieces = shapely.intersection(voronoi(cells), _placed(land, 1 / (high - low), -low / (high - low)))
    corner, opposite = np.reshape(bounds, (2, 2))
    return _placed(pieces[~shapely.is_empty(pieces)], opposite - corner, corner)
