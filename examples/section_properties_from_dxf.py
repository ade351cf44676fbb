"""
Section properties of a CAD part
================================

This script reads the drawing of a steel tube, and finds its area, its centroid and its second moments.
The tube is 80 by 140 mm with rounded corners, and its walls are 5 mm thick, or 8 mm at the bottom.
All five properties are integrals of polynomials of degree 2 or less, so one rule of that degree gives them.
Notice that they match the closed forms in every digit, because the corners are read as true arcs.
"""

import math
import sys
from pathlib import Path

import numpy as np

import wam_geom as wg

DRAWING = Path(__file__).parent / "data" / "hollow_section.dxf"
NAMES = "area", "centroid x", "centroid y", "Ixx", "Iyy"


def from_drawing():
    rule = wg.cubature(wg.read(DRAWING), 2)
    area = rule.weights.sum()
    cx, cy = rule.integrate(lambda x, y: (x, y)) / area
    return [area, cx, cy, *rule.integrate(lambda x, y: ((y - cy) ** 2, (x - cx) ** 2))]


def rounded_rectangle(width, height, radius):
    """The area, and the second moment about the horizontal axis through the centre."""
    reach = height / 2 - radius
    corner = math.pi * radius**4 / 16 + 2 * reach * radius**3 / 3 + math.pi * (radius * reach) ** 2 / 4
    moment = (width - 2 * radius) * height**3 / 12 + 2 * radius * (2 * reach) ** 3 / 12 + 4 * corner
    return width * height - (4 - math.pi) * radius**2, moment


def closed_form():
    (outer, outer_xx), (inner, inner_xx) = rounded_rectangle(80, 140, 12), rounded_rectangle(70, 127, 7)
    cy = (outer * 80 - inner * 81.5) / (outer - inner)
    ixx = outer_xx + outer * (80 - cy) ** 2 - inner_xx - inner * (81.5 - cy) ** 2
    return [outer - inner, 60, cy, ixx, rounded_rectangle(140, 80, 12)[1] - rounded_rectangle(127, 70, 7)[1]]


def main():
    return np.array(from_drawing()), np.array(closed_form())


def draw(centroid, output_folder="output"):
    rule = wg.cubature(wg.read(DRAWING), 2)
    ax = wg.plot(rule, title="A rule of degree 2", figsize=(6, 4), s=80, label="points of the rule")
    ax.plot(*centroid, "k+", markersize=16, label="centroid")
    ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    Path(output_folder).mkdir(parents=True, exist_ok=True)
    ax.figure.savefig(Path(output_folder) / "hollow_section.png", dpi=130, bbox_inches="tight")


if __name__ == "__main__":
    computed, expected = main()
    for name, value, exact in zip(NAMES, computed, expected, strict=True):
        print(f"{name:<11}{value:>16.4f}   closed form {exact:>14.4f}")
    draw(computed[1:3], *sys.argv[1:])
