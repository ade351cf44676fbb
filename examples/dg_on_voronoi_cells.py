"""Poisson's equation on a Voronoi mesh by the symmetric interior-penalty DG method.

`cell_cubature` integrates over the polygons, and `cell_nodes` with ``conforming=True`` tells which
cells share an edge. With polynomials of degree p the L2 error falls like h^(p + 1).
"""

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.linalg import spsolve

import wam_geom as wg


def exact(x, y):
    return np.sin(np.pi * x) * np.sin(np.pi * y)


def voronoi_mesh(side):
    """The unit square in side^2 cells around jittered grid points."""
    jitter = np.random.default_rng(0).uniform(0.2, 0.8, (side * side, 2))
    sites = shapely.multipoints((np.indices((side, side)).reshape(2, -1).T + jitter) / side)
    square = shapely.box(0, 0, 1, 1)
    return shapely.intersection(shapely.get_parts(shapely.voronoi_polygons(sites, extend_to=square)), square)


def edges_of(cells):
    """Yield the ends of each edge, anticlockwise for its first cell, and its one or two cells."""
    mesh, found = wg.cell_nodes(cells, 1, conforming=True), {}
    for cell in range(len(cells)):
        ring = mesh.connectivity[mesh.offsets[cell] : mesh.offsets[cell + 1]]
        for pair in zip(ring, np.roll(ring, -1), strict=True):
            found.setdefault(frozenset(pair), (mesh.points[list(pair)], []))[1].append(cell)
    return found.values()


def solve(side, degree):
    """Return the L2 error."""
    cells, h = voronoi_mesh(side), 1 / side
    centres = shapely.get_coordinates(shapely.centroid(cells))
    i, j = np.array([(total - k, k) for total in range(degree + 1) for k in range(total + 1)]).T
    unknowns = np.arange(len(cells) * len(i)).reshape(len(cells), -1)

    def monomials(cell, points):
        """Values (points, N) and gradients (2, points, N) of the scaled monomials."""
        x, y = ((points - centres[cell]) / h).T[:, :, None]
        slopes = [i * x ** np.maximum(i - 1, 0) * y**j, j * x**i * y ** np.maximum(j - 1, 0)]
        return x**i * y**j, np.array(slopes) / h

    rule = wg.cell_cubature(cells, 2 * degree + 2)
    values, slopes = monomials(rule.cell_id, rule.points)
    load = rule.integrate(2 * np.pi**2 * exact(*rule.points.T)[:, None] * values)
    stiffness = rule.integrate(np.einsum("dpa,dpb->pab", slopes, slopes).reshape(len(values), -1))
    blocks = list(zip(unknowns, stiffness, strict=True))

    t, w = np.polynomial.legendre.leggauss(degree + 1)
    for (start, end), sharing in edges_of(cells):
        length = np.linalg.norm(end - start)
        normal = np.array([end[1] - start[1], start[0] - end[0]]) / length
        traces = [monomials(cell, start + np.outer((t + 1) / 2, end - start)) for cell in sharing]
        jump = np.hstack([sign * value for sign, (value, _) in zip((1, -1), traces, strict=False)])
        flux = np.hstack([np.tensordot(normal, slope, 1) for _, slope in traces]) / len(sharing)
        weighted = jump.T * w * length / 2
        block = 10 * degree**2 / h * weighted @ jump - weighted @ flux - (weighted @ flux).T
        blocks.append((unknowns[sharing].ravel(), block.ravel()))

    rows = np.concatenate([np.repeat(index, len(index)) for index, _ in blocks])
    columns = np.concatenate([np.tile(index, len(index)) for index, _ in blocks])
    matrix = coo_array((np.concatenate([block for _, block in blocks]), (rows, columns))).tocsc()
    solution = spsolve(matrix, load.ravel())[unknowns]
    miss = (values * solution[rule.cell_id]).sum(axis=1) - exact(*rule.points.T)
    return float(np.sqrt(rule.integrate(miss**2).sum()))


def main():
    """The observed order of convergence for each degree."""
    sides = np.array([6, 12, 24])
    return {
        p: float(-np.polyfit(np.log(sides), np.log([solve(side, p) for side in sides]), 1)[0])
        for p in (1, 2, 3)
    }


if __name__ == "__main__":
    for degree, order in main().items():
        print(f"degree {degree}: order {order:.2f}, expected {degree + 1}")
