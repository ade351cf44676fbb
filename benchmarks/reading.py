"""How reading time and memory grow with the size of a drawing or a mesh.

Run ``python benchmarks/reading.py``. Each file is read in a fresh process, after a small one of the same
kind, so that imports count in neither the time nor the memory. Memory is the growth of the peak resident
size, which needs Linux or macOS.
"""

import json
import math
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from common import peak_megabytes

import wam_geom as wg

REPEATS = 2
# What meshio does not write: the file, a node's row, a triangle's row, and the number of the first node.
TEXT_LAYOUTS = {
    ".2dm": ("MESH2D\n{cells}{nodes}", "ND {} {} {} 0\n", "E3T {} {} {} {} 1\n", 1),
    ".14": ("square\n{c} {p}\n{nodes}{cells}", "{} {} {} 0\n", "{} 3 {} {} {}\n", 1),
    ".su2": ("NDIME= 2\nNELEM= {c}\n{cells}NPOIN= {p}\n{nodes}", "{1} {2}\n", "5 {1} {2} {3}\n", 0),
    ".mfem": (
        "MFEM mesh v1.0\ndimension\n2\nelements\n{c}\n{cells}boundary\n0\nvertices\n{p}\n2\n{nodes}",
        "{1} {2}\n",
        "1 2 {1} {2} {3}\n",
        0,
    ),
}


def loose_segments(path: Path, count: int) -> float:
    """Write a wavy outline as shuffled lines whose ends miss each other slightly, and return its area."""
    from ezdxf.addons import r12writer

    rng = np.random.default_rng(0)
    angles = np.linspace(0, math.tau, count + 1)
    ring = (100 + 10 * np.sin(50 * angles)) * np.exp(1j * angles)
    points = np.column_stack([ring.real, ring.imag])
    with r12writer(path) as drawing:
        for index in rng.permutation(count):
            drawing.add_line(*(points[index : index + 2] + rng.normal(0, 2e-6, (2, 2))).tolist())
    return float((ring[:-1].conj() * ring[1:]).imag.sum() / 2)


def triangles(path: Path, count: int) -> float:
    """Write a turned unit square of shuffled triangles, and return its area."""
    import meshio

    side = round(math.sqrt(count / 2))
    x, y = np.meshgrid(*[np.linspace(0, 1, side + 1)] * 2)
    turned = (x + 1j * y).ravel() * np.exp(0.3j)
    corner = np.arange((side + 1) ** 2).reshape(side + 1, -1)[:-1, :-1].reshape(-1, 1)
    cells = np.vstack([corner + [0, 1, side + 2], corner + [0, side + 2, side + 1]])
    cells = np.random.default_rng(0).permutation(cells)
    points = np.column_stack([turned.real, turned.imag, np.zeros(len(turned))])
    if path.suffix in TEXT_LAYOUTS:
        layout, node, cell, first = TEXT_LAYOUTS[path.suffix]
        path.write_text(
            layout.format(
                p=len(points),
                c=len(cells),
                nodes="".join(node.format(*row) for row in numbered(points[:, :2])),
                cells="".join(cell.format(*row) for row in numbered(cells + first)),
            )
        )
    else:
        meshio.write(
            path, meshio.Mesh(points, [("triangle", cells)]), "gmsh" if path.suffix == ".msh" else None
        )
    return 1.0


def numbered(table):
    return ((number, *row) for number, row in enumerate(table.tolist(), 1))


def measure(warm_up: str, path: str) -> None:
    wg.read(warm_up)
    memory, start = peak_megabytes(), time.process_time()
    area = wg.read(path).area
    print(json.dumps([time.process_time() - start, peak_megabytes() - memory, area]))


def compare(label: str, write, extension: str, counts: tuple[int, int], folder: Path) -> None:
    warm_up, path = folder / f"small{extension}", folder / f"large{extension}"
    write(warm_up, 500)
    figures = []
    for count in counts:
        area = write(path, count)
        command = [sys.executable, __file__, str(warm_up), str(path)]
        seconds, megabytes, found = min(json.loads(subprocess.check_output(command)) for _ in range(REPEATS))
        if not math.isclose(found, area, rel_tol=1e-6):
            raise SystemExit(f"{count:,} {label}: area {found}, expected {area}")
        figures.append((seconds, megabytes))
        print(f"{count:>8,} {label:<14}{seconds:6.2f} s CPU {megabytes:6.0f} MB")
    time_ratio, memory_ratio = np.divide(figures[1], figures[0])
    print(f"{'ratio':>8} {'':<14}{time_ratio:6.1f} {memory_ratio:12.1f}")


if __name__ == "__main__":
    if len(sys.argv) == 3:
        measure(*sys.argv[1:])
    else:
        with tempfile.TemporaryDirectory() as scratch:
            compare("DXF segments", loose_segments, ".dxf", (10_000, 100_000), Path(scratch))
            for extension in (".vtu", ".vtk", ".msh", ".mesh", ".inp", *TEXT_LAYOUTS):
                compare(f"cells, {extension}", triangles, extension, (20_000, 200_000), Path(scratch))
