"""
Check the library against the paper
===================================

This script recomputes Tables 1 to 9 of the paper by Bos, Calvi, Levenberg, Sommariva and Vianello, and gives
each entry as "computed (printed)". The paper shows its trapezoids and polygons only as figures, so shapes of
the same kind and size stand in for them. Notice that the errors lie along the diagonal, on which computed
and printed values are equal. All six degrees take about three minutes, so the gallery runs
``python paper_tables.py output 5 10``, for degrees 5 and 10 alone.
"""

import math
import sys
import warnings
from functools import cache
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import wam_geom as wg

DEGREES = 5, 10, 15, 20, 25, 30
HEXAGON = [(0.1, 0), (0.7, 0.2), (1, 0.5), (0.75, 0.85), (0.5, 1), (0, 0.25)]
NONAGON = [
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
# Tables 8 and 9 move the polygons to [-1, 1]^2.
PIECES = {
    "disk": wg.Disk().pieces(),
    "simplex": wg.as_domain([(0, 0), (1, 0), (0, 1)]).pieces(),
    "linear trapezoid": wg.Trapezoid(-1, 1, [-0.8, 0.2], [0.7, 0.3]).pieces(),
    "cubic trapezoid": wg.Trapezoid(-1, 1, [-0.75, 0, 0, 0.25], [0.7, 0.5, 0, -0.6]).pieces(),
    "convex polygon": wg.as_domain(2 * np.array(HEXAGON) - 1).pieces(baseline=[(-0.8, -1), (0, 1)]),
    "nonconvex polygon": wg.as_domain(2 * np.array(NONAGON) - 1).pieces("trapezoids"),
}

CARDINALITIES = {
    "AM": "2032 31700 159692 503868 1229072 2547452",
    "WAM": "60 220 480 840 1300 1860",
    "AFP": "21 66 136 231 351 496",
}
BY_BASIS = {
    ("monomial", 0): "7 21 34 869 * *",
    ("monomial", 2): "5 24 32 42 60 81",
    ("chebyshev", 0): "9 23 30 91 1321 *",
    ("chebyshev", 2): "5 24 32 42 60 81",
    ("logan-shepp", 0): "7 20 32 52 87 119",
    ("logan-shepp", 2): "5 24 32 42 60 81",
}
BY_SET = {
    "disk": "5 24 32 42 60 81",
    "simplex": "5 15 25 48 62 80",
    "linear trapezoid": "6 19 34 37 31 54",
    "cubic trapezoid": "6 16 35 45 40 75",
    "convex polygon": "7 13 22 53 53 66",
    "nonconvex polygon": "5 18 36 35 45 80",
}
TABLE_NUMBERS = dict(zip(PIECES, (3, 5, 6, 7, 8, 9), strict=True))
# For each set and way of approximating, a row for each test function.
ERRORS = {
    ("disk", "LS AM"): ["9e-4 3e-10 * * * *", "4e-1 1e-1 * * * *", "2e-2 2e-3 * * * *"],
    ("disk", "LS WAM"): [
        "5e-4 1e-10 3e-15 7e-15 6e-15 2e-14",
        "5e-1 7e-2 5e-2 6e-3 4e-3 5e-4",
        "2e-2 1e-3 7e-4 1e-4 2e-4 4e-5",
    ],
    ("disk", "interp AFP"): [
        "1e-3 3e-10 2e-15 2e-15 2e-15 3e-15",
        "5e-1 7e-2 5e-2 6e-3 4e-3 5e-4",
        "2e-2 1e-3 7e-4 1e-4 2e-4 4e-5",
    ],
    ("simplex", "LS WAM"): [
        "7e-7 8e-15 3e-15 4e-15 4e-15 6e-15",
        "2e-2 5e-4 1e-5 4e-7 1e-8 4e-10",
        "7e-4 5e-6 4e-7 8e-8 2e-8 7e-9",
    ],
    ("simplex", "interp AFP"): [
        "2e-6 2e-14 1e-15 3e-15 3e-15 5e-15",
        "5e-2 2e-3 4e-5 2e-6 3e-8 2e-9",
        "8e-4 2e-5 1e-6 2e-7 6e-8 3e-8",
    ],
    ("linear trapezoid", "LS WAM"): [
        "3e-3 5e-9 1e-13 3e-15 4e-15 9e-15",
        "2e-1 2e-1 1e-1 3e-2 1e-2 5e-3",
        "3e-2 4e-3 2e-3 5e-4 2e-4 1e-4",
    ],
    ("linear trapezoid", "interp AFP"): [
        "8e-3 2e-8 3e-13 4e-15 3e-15 4e-15",
        "3e-1 2e-1 2e-1 3e-2 2e-1 1e-2",
        "5e-2 4e-3 3e-3 5e-4 3e-4 2e-4",
    ],
    ("cubic trapezoid", "LS WAM"): [
        "2e-3 6e-9 6e-14 3e-15 4e-15 5e-15",
        "4e-1 2e-1 6e-2 3e-2 9e-3 5e-3",
        "3e-2 3e-3 9e-4 5e-4 2e-4 2e-4",
    ],
    ("cubic trapezoid", "interp AFP"): [
        "6e-3 1e-8 1e-13 5e-15 3e-15 4e-15",
        "5e-1 2e-1 7e-2 5e-2 1e-2 6e-3",
        "6e-2 5e-3 9e-4 7e-4 2e-4 2e-4",
    ],
    ("convex polygon", "LS WAM"): [
        "7e-4 1e-9 7e-15 9e-15 1e-14 2e-14",
        "4e-1 1e-1 4e-2 2e-2 4e-3 1e-3",
        "2e-2 2e-3 6e-4 3e-4 1e-4 9e-5",
    ],
    ("convex polygon", "interp AFP"): [
        "1e-3 4e-9 6e-15 4e-15 4e-15 5e-15",
        "5e-1 1e-1 4e-2 2e-2 9e-3 3e-3",
        "2e-2 2e-3 6e-4 3e-4 1e-4 8e-5",
    ],
    ("nonconvex polygon", "LS WAM"): [
        "5e-4 3e-10 1e-14 2e-14 3e-14 4e-13",
        "4e-1 2e-1 5e-2 2e-2 5e-3 1e-3",
        "2e-2 3e-3 7e-4 3e-4 1e-4 9e-5",
    ],
    ("nonconvex polygon", "interp AFP"): [
        "6e-4 5e-10 3e-15 3e-15 3e-15 4e-15",
        "6e-1 2e-1 5e-2 2e-2 5e-3 2e-3",
        "4e-2 3e-3 8e-4 3e-4 1e-4 7e-5",
    ],
}


def three_functions(x, y):
    return np.cos(x + y), 1 / (1 + 16 * (x * x + y * y)), (x * x + y * y) ** 1.5


@cache
def nodes(name, degree, **options):
    """The nodes, or None where the paper's basis breaks down, and whether the library warned."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", wg.WamGeomWarning)
        try:
            found = wg.interpolation_nodes(PIECES[name].domain, degree, pieces=PIECES[name], **options)
        except wg.WamGeomError:
            found = None
    return found, bool(caught)


def constant(name, degree, **options):
    found, warned = nodes(name, degree, **options)
    return "refused" if found is None else f"{found.lebesgue_estimate:.0f}" + "!" * warned


@cache
def errors(name, way, degree):
    """The uniform errors of the three test functions, on a finer mesh than the one fitted."""
    pieces = PIECES[name]
    if way == "interp AFP":
        p = nodes(name, degree, method="afp")[0].interpolate(three_functions)
    elif way == "LS WAM":
        p = wg.least_squares(pieces.domain, degree, three_functions, pieces=pieces)
    elif degree <= 10:
        p = wg.least_squares(
            pieces.domain, degree, three_functions, points=wg.uniform_mesh(pieces.domain, degree)
        )
    else:
        return [math.nan] * 3
    x, y = wg.wam(pieces.domain, 47 if len(pieces) == 1 else 31, pieces=pieces).points.T
    return np.abs(p(x, y) - np.column_stack(three_functions(x, y))).max(axis=0)


def tables(degrees):
    """Yield each table's title and its rows of (label, computed entries, printed entries)."""
    disk = PIECES["disk"].domain
    counts = {
        "AM": [len(wg.uniform_mesh(disk, n)) for n in degrees],
        "WAM": [len(wg.wam(disk, n)) for n in degrees],
        "AFP": [len(nodes("disk", n, method="afp")[0]) for n in degrees],
    }
    yield "Table 1: points in the disk", [(label, counts[label], row) for label, row in CARDINALITIES.items()]
    yield (
        "Table 2: Lebesgue constants in the disk, by basis and refinements",
        [
            (
                f"{basis}, {s}",
                [constant("disk", n, method="afp", basis=basis, refinements=s) for n in degrees],
                row,
            )
            for (basis, s), row in BY_BASIS.items()
        ],
    )
    yield (
        "Table 4: Lebesgue constants",
        [
            (f"{name}, {label}", [constant(name, n, **options) for n in degrees], row)
            for name, row in BY_SET.items()
            for label, options in [
                ("paper's method", {"method": "afp", "basis": "chebyshev"}),
                ("default", {}),
            ]
        ],
    )
    for name, number in TABLE_NUMBERS.items():
        yield (
            f"Table {number}: uniform errors, {name}",
            [
                (
                    f"test {k + 1}, {way}",
                    [
                        f"{errors(name, way, n)[k]:.0e}".replace("e-0", "e-").replace("nan", "-")
                        for n in degrees
                    ],
                    rows[k],
                )
                for k in range(3)
                for (where, way), rows in ERRORS.items()
                if where == name
            ],
        )


def main(output_folder="output", degrees=DEGREES):
    lines = []
    for title, rows in sorted(tables(degrees)):
        lines += [
            f"### {title}",
            "",
            "| | " + " | ".join(f"n = {n}" for n in degrees) + " |",
            "|---" * (len(degrees) + 1) + "|",
        ]
        for label, computed, printed in rows:
            beside = dict(zip(DEGREES, printed.replace("*", r"\*").split(), strict=True))
            lines.append(
                f"| {label} | "
                + " | ".join(f"{c} ({beside[n]})" for c, n in zip(computed, degrees, strict=True))
                + " |"
            )
        lines.append("")
    Path(output_folder).mkdir(parents=True, exist_ok=True)
    (Path(output_folder) / "paper_tables.md").write_text(text := "\n".join(lines))
    return text


def draw(output_folder="output", degrees=DEGREES):
    """Each computed error of Tables 3 and 5 to 9 against the printed one."""
    ax = Figure(figsize=(6.5, 4.2), layout="constrained").add_subplot()
    for name in PIECES:
        pairs = [
            (float(printed), errors(name, way, degree)[k])
            for (where, way), rows in ERRORS.items()
            for k, row in enumerate(rows)
            for degree, printed in zip(DEGREES, row.split(), strict=True)
            if where == name and degree in degrees and printed != "*"
        ]
        ax.loglog(*np.transpose(pairs), "o", alpha=0.7, label=name)
    ax.axline((0.1, 0.1), (1, 1), color="gray", linewidth=1, zorder=0)
    ax.set(xlabel="error printed in the paper", ylabel="error computed here", title="Errors of approximation")
    ax.legend()
    ax.figure.savefig(Path(output_folder) / "paper_tables.png", dpi=120)


if __name__ == "__main__":
    folder, *chosen = sys.argv[1:] or ["output"]
    degrees = [int(degree) for degree in chosen] or DEGREES
    if not set(degrees) <= set(DEGREES):
        sys.exit(f"the paper has only the degrees {DEGREES}")
    print(main(folder, degrees))
    draw(folder, degrees)
