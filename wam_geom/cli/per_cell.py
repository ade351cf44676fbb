"""``--per-cell``: the `nodes` and `cubature` commands on each cell, here or on a cluster."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from wam_geom.cells.collection import Cells
from wam_geom.cells.per_cell import cell_cubature, cell_nodes
from wam_geom.cells.points import CellPoints
from wam_geom.cli.delivery import deliver
from wam_geom.cli.options import piece_options, read_options, refuse_options, saved_shape
from wam_geom.cli.summary import Summary, describe_error, describe_geodesic, describe_points, describe_units
from wam_geom.io.read.pipeline import read_cells
from wam_geom.saving.archive import is_saved
from wam_geom.support.errors import WamGeomError, require

CONNECT_SECONDS = 10
"""Long enough for a slow network, and short enough that a wrong address is soon reported."""


def add_options(parser: ArgumentParser, *, conforming: bool) -> None:
    group = parser.add_argument_group("each cell of a mesh, or feature of a layer")
    group.add_argument(
        "--per-cell", action="store_true", help="work on each cell separately, instead of uniting them"
    )
    if conforming:
        group.add_argument(
            "--conforming",
            action="store_true",
            help="like --per-cell, but neighbours share the nodes on their common vertices and edges",
        )
    group.add_argument(
        "--jobs", type=int, metavar="J", help="the number of worker processes, or -1 for one on each core"
    )
    group.add_argument("--scheduler", metavar="ADDRESS", help="run on the Dask cluster at this address")
    group.add_argument(
        "--on-error",
        choices=["raise", "skip"],
        help="stop at a bad cell (raise, the default), or leave it empty and go on (skip)",
    )


def wanted(args: Namespace) -> bool:
    """Whether the command runs per cell; refuses the options of the other mode."""
    if args.per_cell or args.conforming:
        whole = [*piece_options(args), "fixed", "certify", "basis", "refinements"]
        refuse_options(args, whole, "applies to a whole region; omit it, or omit --per-cell")
        return True
    refuse_options(args, ["jobs", "scheduler", "on_error"], "applies to cells; add --per-cell, or omit it")
    return False


def run_nodes(args: Namespace) -> Summary:
    nodes = _run(args, cell_nodes, conforming=args.conforming, effort=args.effort)
    return {**_describe(nodes), "conforming": nodes.conforming, **deliver(args, nodes)}


def run_cubature(args: Namespace) -> Summary:
    rule = _run(args, cell_cubature, geodesic=args.geodesic)
    totals = {"area": float(rule.weights.sum()), "residual": float(rule.residuals.max())}
    return {**_describe(rule), **totals, **describe_geodesic(rule), **deliver(args, rule)}


def _run(args: Namespace, compute: Any, **options: Any) -> Any:
    reading = read_options(args)
    options |= {"method": args.method, "repair": reading.pop("repair"), "on_error": args.on_error or "raise"}
    cells = _saved_cells(args) if is_saved(args.input) else read_cells(args.input, **reading)
    with _cluster(args.scheduler):
        return compute(cells, args.degree, n_jobs=args.jobs, **options)


def _saved_cells(args: Namespace) -> Cells:
    shape = saved_shape(args)
    return shape if isinstance(shape, Cells) else read_cells([shape])


def _describe(result: CellPoints) -> Summary:
    return {
        "cells": len(result.cells),
        "skipped": list(result.skipped),
        **describe_error(result.cells),
        **describe_units(result.cells),
        **describe_points(result),
    }


@contextmanager
def _cluster(address: str | None) -> Iterator[None]:
    if address is None:
        yield
        return
    from joblib import parallel_config

    distributed = require("distributed", "cluster", "--scheduler")
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS)
    except (OSError, ValueError, TypeError) as error:
        raise WamGeomError(
            f"cannot reach a Dask scheduler at {address!r} ({error}); start one, and give its tcp://HOST:PORT"
        ) from error
    with client:
        try:
            client.wait_for_workers(1, timeout=3 * CONNECT_SECONDS)
            client.run(_has_library)
        except (TimeoutError, ImportError) as error:
            raise WamGeomError(
                f"the scheduler at {address!r} has no workers that can import wam_geom; install it on each "
                "worker, and start them"
            ) from error
        with parallel_config(backend="dask", n_jobs=-1):
            yield


def _has_library() -> bool:
    """Unpickling this on a worker imports the library there."""
    return True
