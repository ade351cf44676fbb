"""Optimised nodes beside published sets: ``python benchmarks/lebesgue.py``.

Needs ``pip install modepy recursivenodes``. Every constant is the upper end of a 1% bracket.
"""

import modepy
from borrowed import shapes
from common import DRAWINGS, describe_machine, from_corpus, growth, header, row, timed
from recursivenodes import recursive_nodes

import wam_geom as wg

PUBLISHED_ON_THE_TRIANGLE = {
    5: "2.90, Rapetti-Sommariva-Vianello",
    10: "5.63, Rapetti-Sommariva-Vianello",
    15: "8.24, Roth",
    20: "12.86, Chen-Babuška",
    25: "15.32, Chen-Babuška",
    30: "18.72, Chen-Babuška",
}


def upper(polygon, degree, points):
    return f"{wg.lebesgue(polygon, degree, points)[1]:.4g}"


def optimised(domain, degree):
    nodes, seconds = timed(wg.interpolation_nodes, domain, degree, method="lebesgue")
    (_, bound), certifying = timed(nodes.lebesgue)
    return f"{bound:.2f}", f"{seconds:.1f} s", f"{certifying:.1f} s"


def main():
    describe_machine()
    optimised(shapes.TRIANGLE, 2)
    header("Triangle, degree", "Λ", "Time", "To certify", "Published", "modepy", "recursivenodes")
    for degree, published in PUBLISHED_ON_THE_TRIANGLE.items():
        peers = (modepy.warp_and_blend_nodes(2, degree).T + 1) / 2, recursive_nodes(2, degree, domain="unit")
        row(
            degree,
            *optimised(shapes.TRIANGLE, degree),
            published,
            *(upper(shapes.TRIANGLE, degree, p) for p in peers),
        )

    header("Shape", "Degree", "Λ", "Time", "To certify", "Default nodes", "Published")
    for name, domain, degree, published in [
        ("square", shapes.SQUARE, 10, "6.87, Padua"),
        ("square", shapes.SQUARE, 20, "9.19, Padua"),
        ("disk", wg.Disk(), 10, "5.67, Meurant-Sommariva"),
        ("disk", wg.Disk(), 20, "10.17, Meurant-Sommariva"),
        ("nonagon", shapes.NONAGON, 10, ""),
        ("nonagon", shapes.NONAGON, 20, ""),
        ("hexagon", shapes.HEXAGON, 10, ""),
        ("L", shapes.L, 10, ""),
        ("frame", shapes.FRAME, 10, ""),
        ("peninsula", shapes.peninsula(), 10, ""),
        ("bracket", wg.read(DRAWINGS / "bracket.dxf"), 10, ""),
        *((name, polygon, 10, "") for name, polygon in from_corpus("Italy", "wrench").items()),
    ]:
        default = wg.interpolation_nodes(domain, degree).lebesgue()[1]
        row(name, degree, *optimised(domain, degree), f"{default:.1f}", published)

    header("Call", "coast(10000)", "coast(100000)", "Ratio", "Peak memory")
    growth("wg.interpolation_nodes(shape, 10, method='lebesgue')", "coast")


if __name__ == "__main__":
    main()
