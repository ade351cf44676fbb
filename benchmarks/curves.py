"""What exact curves cost against chords, from a drawing's file to its nodes and to its rule.

Run ``python benchmarks/curves.py``. Times are the least CPU time of a few runs, on one BLAS thread.
"""

import json
import math
import sys
import tempfile
import time
import warnings
from pathlib import Path

import ezdxf
from borrowed import third_party
from common import CORPUS, DRAWINGS, describe_machine, header, row
from threadpoolctl import threadpool_limits

import wam_geom as wg

REPEATS = 2
JOBS = {
    f"{name}, degree {degree}": (compute, degree)
    for name, compute in (("Nodes", wg.interpolation_nodes), ("Rule", wg.cubature))
    for degree in (10, 20)
}


def seconds(path, compute, degree, **options):
    times = []
    for _ in range(REPEATS):
        start = time.process_time()
        compute(wg.read(path, **options), degree)
        times.append(time.process_time() - start)
    return min(times)


def ratio(first, second):
    return f"{first:.2f} s / {second:.2f} s = {first / second:.1f}"


def corpus_drawings():
    if CORPUS is None:
        print(f"Third-party drawings are left out. For them, {third_party.ABSENT}.", file=sys.stderr)
        return []
    entries = json.loads((CORPUS / "manifest.json").read_text(encoding="utf-8"))
    return [CORPUS / e["path"] for e in entries if e["path"].endswith(".dxf") and "refuse" not in e["truth"]]


def perforated_plate(folder, holes):
    columns = math.isqrt(holes)
    width, height = 10 * columns, 10 * math.ceil(holes / columns)
    document = ezdxf.new()
    document.modelspace().add_lwpolyline([(0, 0), (width, 0), (width, height), (0, height)], close=True)
    for hole in range(holes):
        document.modelspace().add_circle((10 * (hole % columns) + 5, 10 * (hole // columns) + 5), 3)
    document.saveas(path := Path(folder) / f"plate_{holes}.dxf")
    return path


def main():
    describe_machine()
    header("Curves / chords", *JOBS)
    for path in [*sorted(DRAWINGS.glob("*.dxf")), *corpus_drawings()]:
        name = f"{path.parent.name}/{path.name}"
        row(name, *(ratio(seconds(path, *job), seconds(path, *job, chords=True)) for job in JOBS.values()))
    header("Plate", *JOBS)
    with tempfile.TemporaryDirectory() as folder:
        large, small = perforated_plate(folder, 1000), perforated_plate(folder, 100)
        row(
            "1,000 / 100 holes", *(ratio(seconds(large, *job), seconds(small, *job)) for job in JOBS.values())
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", wg.WamGeomWarning)
    with threadpool_limits(1):
        main()
