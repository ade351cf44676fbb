"""Halve and double the main tuning constants, and print the table of docs/tuning.md.

Run as ``python benchmarks/tuning.py``. Each entry is a score and a time, over those of the value in use.
"""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from statistics import geometric_mean
from typing import Any
from unittest.mock import patch

from borrowed import shapes

import wam_geom as wg
from wam_geom.nodes.optimisation import POWERS

SMALL = [shapes.TRIANGLE, shapes.NONAGON, shapes.L, shapes.FRAME]
ALL = [*SMALL, shapes.coast(600)]

Trial = Callable[[], Iterator[tuple[float, float]]]
"""Yields a score, of which less is better, and the processor time for each case."""


def timed(function: Callable[..., Any], *args: Any, **options: Any) -> tuple[Any, float]:
    start = time.process_time()
    return function(*args, **options), time.process_time() - start


def fekete() -> Iterator[tuple[float, float]]:
    for shape in ALL:
        for degree in 8, 14, 20:
            nodes, seconds = timed(wg.interpolation_nodes, shape, degree)
            yield nodes.lebesgue_estimate, seconds


def estimated() -> Iterator[tuple[float, float]]:
    for shape in ALL:
        nodes = wg.interpolation_nodes(shape, 14)
        estimate, seconds = timed(getattr, nodes, "lebesgue_estimate")
        yield nodes.lebesgue(1e-3)[1] / estimate, seconds


def optimised() -> Iterator[tuple[float, float]]:
    for shape in SMALL:
        nodes, seconds = timed(wg.interpolation_nodes, shape, 12, method="lebesgue")
        yield nodes.lebesgue(1e-3)[1], seconds


def minimal() -> Iterator[tuple[float, float]]:
    for shape in SMALL:
        rule, seconds = timed(wg.cubature, shape, 10, method="minimal")
        yield len(rule), seconds


VARIANTS: list[tuple[str, Trial, Any, Any]] = [
    ("CANDIDATE_SPACING", fekete, 0.45, 1.8),
    ("LEVERAGE_LIMIT", fekete, 10.0, 40.0),
    ("WHOLE_WORK", fekete, 1e7, 4e7),
    ("POOL_PER_NODE", fekete, 15, 60),
    ("EXCHANGE_GAIN", fekete, 1.005, 1.02),
    ("USUAL_LEBESGUE", fekete, 1.2, 4.8),
    ("ESCAPE_WORK", fekete, 2e6, 8e6),
    ("ESTIMATE_SPACING", estimated, 0.25, 1.0),
    ("CONTROL_SPACING", optimised, 0.15, 0.6),
    ("ITERATIONS", optimised, 10, 40),
    ("POWERS", optimised, POWERS[::2], sorted(2 * POWERS)),
    ("TRIES", minimal, 6, 24),
    ("STALL_STEPS", minimal, 4, 14),
]


def run(trial: Trial) -> tuple[float, float]:
    scores, seconds = zip(*trial(), strict=True)
    return geometric_mean(scores), sum(seconds)


def run_with(name: str, value: Any, trial: Trial) -> tuple[float, float]:
    with ExitStack() as stack:
        for path, module in list(sys.modules.items()):
            if path.startswith("wam_geom.") and name in vars(module):
                stack.enter_context(patch.object(module, name, value))
        return run(trial)


def main() -> None:
    for name, trial, *values in VARIANTS:
        next(trial())  # the first call pays for imports
        usual_score, usual_seconds = run(trial)
        results = [run_with(name, value, trial) for value in values]
        entries = [f"{score / usual_score:.2f} | {seconds / usual_seconds:.1f}" for score, seconds in results]
        print(f"| `{name}` | {trial.__name__} |", " | ".join(entries), "|", flush=True)


if __name__ == "__main__":
    main()
