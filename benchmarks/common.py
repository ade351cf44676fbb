"""Timing, memory and tables for the benchmarks."""

import os
import platform
import subprocess
import sys
import time
from pathlib import Path

from borrowed import third_party
from threadpoolctl import threadpool_info

import wam_geom as wg

CORPUS = third_party.corpus_folder()
DRAWINGS = Path(__file__).resolve().parents[1] / "examples" / "data"
_THIRD_PARTY_FILES = {
    "Italy": "gis/italy_10m.geojson",
    "Chile": "gis/chile_50m.geojson",
    "South Africa": "gis/south_africa_10m.geojson",
    "wrench": "cad/wrench.dxf",
}


def from_corpus(*names):
    """Third-party maps as shapely polygons, and the drawing with its curves; none without the corpus."""
    if CORPUS is None:
        print(f"Left out: {', '.join(names)}. For them, {third_party.ABSENT}.", file=sys.stderr)
        return {}
    domains = {name: wg.read(CORPUS / _THIRD_PARTY_FILES[name]) for name in names}
    return {name: domain if name == "wrench" else domain.to_shapely() for name, domain in domains.items()}


def timed(function, *args, repeats=1, **options):
    """The result, and the shortest wall time in seconds."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = function(*args, **options)
        times.append(time.perf_counter() - start)
    return result, min(times)


def peak_megabytes():
    """The peak resident size of this process; needs Linux or macOS."""
    import resource

    status = Path("/proc/self/status")
    if status.exists():  # On Linux, getrusage also counts the parent's memory at the time of the fork.
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def in_fresh_process(call, shape, warm_up):
    """The seconds that ``call`` takes on ``shape``, and the peak megabytes of the whole process."""
    code = (
        f"from common import *; from shapes import *; call = lambda shape: {call}; call({warm_up}); "
        f"print(timed(call, {shape}, repeats=2)[1], peak_megabytes())"
    )
    run = subprocess.run(
        [sys.executable, "-c", code], cwd=Path(__file__).parent, capture_output=True, check=True
    )
    return tuple(map(float, run.stdout.split()))


def growth(call, maker):
    """A table row that compares 10,000 with 100,000 vertices or cells."""
    (small, _), (large, memory) = (
        in_fresh_process(call, f"{maker}({m})", f"{maker}(100)") for m in (10**4, 10**5)
    )
    row(f"`{call}`", f"{small:.2f} s", f"{large:.2f} s", f"{large / small:.1f}", f"{memory:.0f} MB")


def header(*columns):
    print()
    row(*columns)
    print("|---" * len(columns) + "|")


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def describe_machine():
    threads = max(pool["num_threads"] for pool in threadpool_info())
    print(f"{platform.machine()}, {os.cpu_count()} cores, {threads} BLAS thread(s)")
