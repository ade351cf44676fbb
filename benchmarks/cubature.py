"""The three methods beside polyquad and Xiao-Gimbutas rules: ``python benchmarks/cubature.py``.

Needs ``pip install modepy numba`` and ``pip install --no-deps "polyquad>=1.2.6"`` (it pins NumPy).
The error is the largest over the monomials of the bounding box, against Green's theorem, over the area.
"""

from functools import partial

import peers
import shapely
from borrowed import oracles, shapes
from common import describe_machine, from_corpus, growth, header, row, timed

import wam_geom as wg


def ours(method, polygon, degree):
    rule = wg.cubature(polygon, degree, method=method)
    return rule.points, rule.weights


def main():
    describe_machine()
    methods = {method: partial(ours, method) for method in ("gauss", "compressed", "minimal")}
    others = {"polyquad": peers.polyquad_rule, "Xiao-Gimbutas": peers.xiao_gimbutas_rule}
    for compute in (methods | others).values():
        compute(shapes.L, 2)
    outlines = {"peninsula": shapes.peninsula(), **from_corpus("Italy")}

    header("Shape", "Degree", "Method", "Nodes", "Negative", "Outside", "Error", "Time")
    for name, polygon, degree in (
        ("nonagon", shapes.NONAGON, 10),
        ("nonagon", shapes.NONAGON, 20),
        *((name, polygon, 10) for name, polygon in outlines.items()),
    ):
        for method, compute in (methods | others).items():
            if method == "polyquad" and name in outlines:  # it takes a single ring
                continue
            (points, weights), seconds = timed(
                compute, polygon, degree, repeats=1 if method == "minimal" else 3
            )
            outside = (~shapely.intersects_xy(polygon, points)).sum()
            error = oracles.moment_error(polygon, points, weights, degree)
            row(
                name,
                degree,
                method,
                len(points),
                (weights < 0).sum(),
                outside,
                f"{error:.0e}",
                f"{seconds:.2g} s",
            )

    header('"minimal"', "Degree 10", "Time", "Degree 20", "Time")
    named = {name: getattr(shapes, name.upper()) for name in ("triangle", "hexagon", "nonagon", "L", "frame")}
    for name, polygon in (named | outlines).items():
        runs = [timed(wg.cubature, polygon, degree, method="minimal") for degree in (10, 20)]
        row(name, *(cell for rule, seconds in runs for cell in (len(rule), f"{seconds:.1f} s")))

    header("Call", "coast(10000)", "coast(100000)", "Ratio", "Peak memory")
    growth("wg.cubature(shape, 10)", "coast")


if __name__ == "__main__":
    main()
