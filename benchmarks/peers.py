"""Other packages' rules on a polygon, as (points, weights) in the polygon's own coordinates."""

import baseline
import modepy
import numpy as np
import polyquad
import shapely


def polyquad_rule(polygon, degree):
    """For polygons without holes only."""
    vertices = shapely.get_coordinates(shapely.orient_polygons(polygon))[:-1]
    points, weights = polyquad.get_quadrature_2d(degree, vertices, np.arange(len(vertices)))
    low, high = np.reshape(polygon.bounds, (2, 2))
    return low + (points + 1) / 2 * (high - low), weights


def xiao_gimbutas_rule(polygon, degree):
    rule, corners = modepy.XiaoGimbutasSimplexQuadrature(degree, 2), baseline.triangles(polygon)
    sides = corners[:, 1:] - corners[:, :1]
    points = (rule.nodes.T + 1) / 2 @ sides + corners[:, :1]
    return points.reshape(-1, 2), np.outer(np.abs(np.linalg.det(sides)), rule.weights).ravel() / 4
