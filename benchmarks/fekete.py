"""Default nodes against the paper's algorithm, from polygon to result: ``python benchmarks/fekete.py``."""

import baseline
from borrowed import shapes
from common import describe_machine, from_corpus, growth, header, row, timed

import wam_geom as wg


def constant(polygon, degree, points):
    try:
        return f"{wg.lebesgue(polygon, degree, points)[1]:.3g}"
    except wg.WamGeomError:
        return "too large to certify"


def main():
    describe_machine()
    wg.interpolation_nodes(shapes.NONAGON, 15), baseline.nodes(shapes.NONAGON, 15)
    header("Shape", "Degree", "Time", "Baseline", "Speed-up", "Λ", "Baseline's Λ")
    cases = (
        ("nonagon", shapes.NONAGON, 30),
        ("coast(200)", shapes.coast(200), 20),
        ("peninsula", shapes.peninsula(), 10),
        *((name, polygon, 10) for name, polygon in from_corpus("Italy").items()),
    )
    for name, polygon, degree in cases:
        nodes, ours = timed(wg.interpolation_nodes, polygon, degree, repeats=3)
        points, theirs = timed(baseline.nodes, polygon, degree, repeats=3)
        constants = (constant(polygon, degree, found) for found in (nodes.points, points))
        row(name, degree, f"{ours:.2f} s", f"{theirs:.1f} s", f"{theirs / ours:.1f}", *constants)

    header("Call", "coast(10000)", "coast(100000)", "Ratio", "Peak memory")
    growth("wg.interpolation_nodes(shape, 10)", "coast")

    header("Λ of default nodes", "Degree 10", "Degree 15", "Degree 20", "Degree 30")
    awkward = {
        "peninsula": shapes.peninsula(),
        "ribbon": shapes.ribbon(),
        "enclave": shapes.enclave(),
        **from_corpus("Italy", "Chile", "South Africa"),
        "strip, 1 by 0.001": shapes.STRIP,
        "L with arms 0.05 thick": shapes.THIN_L,
        "unit squares 100 apart": shapes.FAR_SQUARES,
        "100 m plot at UTM coordinates": shapes.UTM_PLOT,
    }
    for name, polygon in awkward.items():
        nodes = [wg.interpolation_nodes(polygon, degree) for degree in (10, 15, 20, 30)]
        row(
            name,
            *(f"{found.lebesgue()[1]:.1f}" for found in nodes[:3]),
            f"≈ {nodes[3].lebesgue_estimate:.0f}",
        )


if __name__ == "__main__":
    main()
