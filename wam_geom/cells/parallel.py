"""Running chunks of cells through joblib, with the same result for any number of workers."""

from __future__ import annotations

import numbers
import pickle
from itertools import starmap
from typing import Any

import numpy as np
import shapely

from wam_geom.cells.chunks import solve_chunk
from wam_geom.cells.jobs import Job, Solved
from wam_geom.cells.stacks.grouping import STACKED_METHODS, suits_stacks
from wam_geom.planar.curved.outlines import Outlines
from wam_geom.support.arrays import Array
from wam_geom.support.errors import WamGeomError, warn
from wam_geom.support.host import can_launch_python
from wam_geom.support.progress import listening, report
from wam_geom.support.threads import one_blas_thread

CHUNK_VERTICES, BASE_DEGREE = 16000, 4
"""A few thousand cells of degree 4: enough to fill stacks and repay a worker, yet easy to share out."""
COST_POWER = {"gauss": 0.5, "compressed": 2}
"""How a chunk shrinks with the degree, so that it takes about a quarter of a second; 3 for other methods."""
UNSTACKED_PER_CHUNK = 50
"""Cells that take milliseconds each. One that is optimised takes far longer, and is a chunk by itself."""
MINIMAL_CELLS, MINIMAL_VERTICES = 3000, 200
"""Cells in a chunk of minimal rules at the base degree, and the vertices that cost as much as a cell.

Every chunk eliminates its own references, which cost as much as lending to some 300 cells of degree 6.
"""
WEIGHT_COST = 8
"""The two rules that resolve a weight have about so many times the points of a plain one."""
KEPT_MEMORY = 30 * 2**20
"""Once a block this large has been freed, glibc keeps smaller ones for reuse. Until then a fresh worker maps
every temporary array anew, which takes a fifth of its time. The block is never touched."""
RETRIES = 2
"""A worker that is lost once or twice may be bad luck; a third loss points to the job."""


def check_jobs(n_jobs: Any) -> None:
    if n_jobs is not None and (not isinstance(n_jobs, numbers.Integral) or n_jobs == 0):
        raise WamGeomError(f"n_jobs must be a number of workers, or -1 for one on each core, not {n_jobs!r}")


class _Parcel:
    """Polygons that are pickled in one call. One by one, they cost the sender a tenth of the whole job."""

    def __init__(self, polygons: Array) -> None:
        self.polygons = polygons

    def __getstate__(self) -> list[bytes]:
        return shapely.to_wkb(self.polygons).tolist()

    def __setstate__(self, state: list[bytes]) -> None:
        self.polygons = shapely.from_wkb(state)


class _Order:
    """A job whose weight may be a lambda, which the plain pickles of some backends cannot hold."""

    def __init__(self, job: Job) -> None:
        self.job = job

    def __getstate__(self) -> Job:
        from joblib import wrap_non_picklable_objects

        if self.job.weight is None:
            return self.job
        return self.job._replace(weight=wrap_non_picklable_objects(self.job.weight, keep_wrapper=False))

    def __setstate__(self, job: Job) -> None:
        self.job = job


def _task(
    number: int, order: _Order, index: Array, parcel: _Parcel, outlines: Outlines | None
) -> tuple[int, Solved]:
    np.empty(KEPT_MEMORY, dtype=np.uint8)
    with one_blas_thread(), listening(None):
        return number, solve_chunk(order.job, index, parcel.polygons, outlines)


def _pool(n_jobs: int | None) -> Any:
    from joblib import Parallel

    # Worker processes are started from sys.executable. A backend that the caller has set overrides this.
    options = {"n_jobs": n_jobs, "batch_size": 1} | ({} if can_launch_python() else {"prefer": "threads"})
    try:
        return Parallel(return_as="generator", **options)
    except ValueError:  # some backends give all their results at the end
        return Parallel(**options)


def solve(
    job: Job, index: Array, polygons: Array, n_jobs: int | None, outlines: Outlines | None = None
) -> Solved:
    """Solve the cells `index`. The chunks depend on the cells alone, never on the workers."""
    from joblib import delayed

    can_send = job.weight is None or (len(index) > 0 and _has_workers(n_jobs) and _can_pickle(_Order(job)))
    growth = max(job.degree / BASE_DEGREE, 1.0) ** COST_POWER.get(job.method, 3)
    cost = shapely.get_num_coordinates(polygons) * growth
    if job.weight is not None:
        cost *= WEIGHT_COST
    if job.method == "minimal" and suits_stacks(job, len(index)):
        cells = 1 + shapely.get_num_coordinates(polygons) / MINIMAL_VERTICES
        cost = CHUNK_VERTICES / MINIMAL_CELLS * cells * max(job.degree / BASE_DEGREE, 1.0) ** 2
    elif job.method == "minimal" or job.method not in STACKED_METHODS:
        cost += CHUNK_VERTICES / (1 if job.method in ("lebesgue", "minimal") else UNSTACKED_PER_CHUNK)
    starts = np.flatnonzero(np.diff(np.cumsum(cost) // CHUNK_VERTICES, prepend=-1))
    chunks = np.split(np.arange(len(index)), starts[1:]) if len(index) else []
    finished: dict[int, Solved] = {}
    for attempt in range(RETRIES + 1):
        tasks = [
            (k, _Order(job), index[c], _Parcel(polygons[c]), outlines and outlines.taken(index[c]))
            for k, c in enumerate(chunks)
            if k not in finished
        ]
        if not tasks:
            break
        try:
            results = (
                _pool(n_jobs)(delayed(_task)(*task) for task in tasks) if can_send else starmap(_task, tasks)
            )
            for number, solved in results:
                finished[number] = solved
                report("Cells", len(finished), len(chunks))
        except Exception as error:
            if not can_send or not _is_lost_worker(error):
                raise
            if attempt == RETRIES:
                raise WamGeomError(
                    f"workers died {RETRIES + 1} times ({type(error).__name__}), with {len(tasks)} "
                    f"of {len(chunks)} chunks of cells left. Check their memory, or use fewer jobs"
                ) from error
            warn(f"a worker died ({type(error).__name__}); its cells are computed again")
    whole = Solved()
    for number in range(len(chunks)):
        whole.extend(finished[number])
    return whole


def _has_workers(n_jobs: int | None) -> bool:
    from joblib import effective_n_jobs

    return bool(effective_n_jobs(n_jobs) > 1)


def _can_pickle(order: _Order) -> bool:
    """A weight that holds a lock or an open file cannot go to a worker, so its cells are solved here."""
    try:
        pickle.loads(pickle.dumps(order))
    except Exception:  # an object's own hooks may raise anything
        return False
    return True


def _is_lost_worker(error: Exception) -> bool:
    """Whether the error comes from the pool or the cluster, and not from the computation."""
    home = type(error).__module__.partition(".")[0]
    return isinstance(error, OSError) or home in ("joblib", "loky", "distributed", "concurrent", "asyncio")
