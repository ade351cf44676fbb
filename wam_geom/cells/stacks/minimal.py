"""Minimal rules on many cells.

The steps and the check are those of a single domain (`rules/elimination.py`). What differs is the effort:
only a few cells are eliminated all the way from their compressed rules. The others start from the rule of a
cell of like shape, and try fewer nodes before they stop, so they may keep a tenth more. Which rule a cell
gets therefore depends on the other cells of its chunk.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator

import numpy as np
import shapely

from wam_geom.cells.jobs import Job
from wam_geom.cells.stacks.likeness import Shapes
from wam_geom.cells.stacks.minimal_problems import CellProblems, cell_problems
from wam_geom.cells.stacks.stack import Stack
from wam_geom.planar.curved.outlines import Outlines
from wam_geom.planar.curved.spans import bow_shapes
from wam_geom.planar.curved.tracing import chord_counts
from wam_geom.rules.elimination import SOLVED, TRIES, Rules, converge, eliminate
from wam_geom.support.arrays import LARGE_BLOCK, Array, blocks
from wam_geom.support.checks import dimension
from wam_geom.support.tolerances import NEARLY_EXACT, ON_CURVE, RESIDUAL_TO_WARN

REFERENCES, FEW_CELLS = 4, 8
"""Cells that are eliminated first, and lend to the others. Up to twice as many are all eliminated in full."""
QUICK_TRIES = 4
"""Nodes tried before a cell of a large stack is left as it is. Each failure costs a whole solve."""
ATTEMPTS = ((0, 1), (10, 6), (30, 6), (70, 6))
"""Nodes beyond the fewest, in per cent, and the rounds in which rules of that size are lent.

Spare nodes make a solve surer. On Voronoi cells of degree 6 the first round serves two in three, and five
more such rounds would double the time of lending to save under 3% of the nodes.
"""
ENOUGH = 10
"""A rule within so many per cent of the fewest nodes is final: the last drops cost most, and often fail."""
LENDERS = 64
"""Choosing among so many takes about a twentieth of the time of lending, at degree 6."""
LEAST_SUCCESS = 0.1
"""After a round that serves a smaller share of the cells, larger rules are lent."""
CHORD_SHARE = 1e-4
"""Chords may change a curved cell's area by this share. Few nodes come so near to its sides."""
MAX_CHORDS = 5000
"""A disk needs a few hundred. A cell that needs more than these is left to be solved alone."""


def fewest_nodes(degree: int, spare: int = 0) -> int:
    """The fewest nodes that a cell without symmetry allows, and `spare` per cent more.

    There must be as many unknowns as moments, and no polynomial of half the degree may vanish at all nodes.
    """
    return math.ceil(max(math.ceil(dimension(degree) / 3), dimension(degree // 2)) * (100 + spare) / 100)


def minimal_rules(
    job: Job, stacks: Iterable[tuple[Array, Stack]], polygons: Array, outlines: Outlines | None
) -> Iterator[tuple[Rules, Array]]:
    """Checked rules in the user's coordinates, numbered by their places in `polygons`, and their residuals.

    Each stack comes with its cells' places. A cell whose rule would need a warning gets none. Nor
    does a family's reference, unless its rule is as small as a single domain's can be.
    """
    margins = ON_CURVE * np.abs(shapely.bounds(polygons)).max(axis=1)
    if outlines is not None:
        polygons, error = _chord_polygons(outlines)
        margins += error
    for problems in cell_problems(stacks, job.degree, polygons, margins):
        for rules, residual in _smallest_sound(problems, _search(problems, 0 if job.is_shared else ENOUGH)):
            good = residual <= RESIDUAL_TO_WARN
            if job.is_shared:
                good &= rules.counts <= fewest_nodes(job.degree)
            yield rules._replace(cells=problems.places[rules.cells]).taken(good), residual[good]


def _chord_polygons(outlines: Outlines) -> tuple[Array, Array]:
    """A polygon for each curved cell, or None if it is too thin, and a bound on its error."""
    counts = chord_counts(outlines.spans, outlines.chord_error(CHORD_SHARE))
    few = outlines.sums(counts) <= MAX_CHORDS
    polygons = np.full(len(few), None)
    if few.any():
        polygons[few] = outlines.taken(outlines.owners[few]).polygons(CHORD_SHARE)
    # A chord over a step h is within h^2 / 8 times the second derivative, which each bow has largest at 1.
    distances = np.abs(outlines.spans.bows) @ bow_shapes(np.ones(1), 2)[0] / (2 * counts**2)
    return polygons, np.maximum.reduceat(distances, np.searchsorted(outlines.owner, outlines.owners))


def _search(problems: CellProblems, enough: int) -> list[Rules]:
    """Nearly exact rules, in an order in which each cell's get smaller. `enough` is as `ENOUGH`."""
    start, fewest = problems.start, fewest_nodes(problems.degree)
    if len(start.cells) <= FEW_CELLS or problems.degree < 2:
        return _eliminated(problems, start, TRIES, fewest)
    shapes = Shapes(start, problems.clearance)
    references = shapes.varied(REFERENCES)
    path = _eliminated(problems, start.taken(references), QUICK_TRIES, fewest)
    found = path.copy()
    for spare, rounds in ATTEMPTS:
        most = fewest_nodes(problems.degree, spare)
        lenders = _latest(start, path, most).taken(references)
        lenders = lenders.taken(lenders.counts <= most).trimmed()
        waiting = np.flatnonzero(_latest(start, found).counts > most)
        found += _borrowed(problems, shapes, waiting, lenders, rounds)
    return found + _eliminated(
        problems, _latest(start, found), QUICK_TRIES, fewest_nodes(problems.degree, enough)
    )


def _latest(start: Rules, found: list[Rules], most: int = 0) -> Rules:
    """Each cell's first rule of at most so many nodes, or else its last."""
    latest = start.taken(start.cells)
    for rules in found:
        rules = rules.taken(latest.counts[rules.cells] > most)
        latest.overwrite(rules.cells, rules)
    return latest


def _borrowed(
    problems: CellProblems, shapes: Shapes, waiting: Array, lenders: Rules, rounds: int
) -> Iterator[Rules]:
    """Rules for some of the `waiting` cells. Those that succeed become lenders in their turn."""
    tried = np.zeros((len(problems.places), LENDERS), dtype=bool)
    for _ in range(rounds):
        if not len(waiting) or tried[waiting, : len(lenders.cells)].all():
            return
        guesses = shapes.borrowed(waiting, lenders, tried)
        is_inside = problems.clearance.inside(guesses.cells, guesses.points) | (guesses.weights == 0)
        successes = 0
        for part in _parts(problems, guesses.taken(is_inside.all(axis=1))):
            rules, _, _, error = converge(problems.rough, part, NEARLY_EXACT)
            yield (rules := rules.taken(error <= NEARLY_EXACT))
            successes += len(rules.cells)
            waiting = np.setdiff1d(waiting, rules.cells)
            lenders = Rules.joined([lenders, rules.padded(lenders.weights.shape[1])]).taken(slice(LENDERS))
        if successes < LEAST_SUCCESS * len(guesses.cells):
            return


def _parts(problems: CellProblems, rules: Rules) -> Iterator[Rules]:
    """The rules in stacks whose Jacobians are of bounded size."""
    numbers = 3 * dimension(problems.degree) * rules.counts.max(initial=1)
    for part in blocks(len(rules.cells), LARGE_BLOCK // 4 // numbers):
        yield rules.taken(part).trimmed()


def _eliminated(problems: CellProblems, start: Rules, tries: int, enough: int) -> list[Rules]:
    parts = _parts(problems, start.taken(start.counts > enough))
    return [rules for part in parts for rules in eliminate(problems.rough, part, tries, enough)]


def _smallest_sound(problems: CellProblems, found: list[Rules]) -> Iterator[tuple[Rules, Array]]:
    """Each cell's last rule that passes the check once it is solved to rounding, or its compressed rule."""
    waiting = np.ones(len(problems.places), dtype=bool)
    yield from _last_sound(problems, found, waiting)
    # Coarse coordinates call for more nodes, and a borrowed rule has no larger ones to fall back on.
    path = _eliminated(problems, problems.start.taken(waiting), QUICK_TRIES, fewest_nodes(problems.degree))
    yield from _last_sound(problems, path, waiting)
    yield problems.compressed.taken(waiting), problems.compressed_residual[waiting]


def _last_sound(problems: CellProblems, found: list[Rules], waiting: Array) -> Iterator[tuple[Rules, Array]]:
    """Check the rules of the cells that are `waiting`, last first, and unmark each cell when one passes."""
    for rules in reversed(found):
        for part in _parts(problems, rules.taken(waiting[rules.cells])):
            placed, residual = problems.checked(converge(problems.exact, part, SOLVED).rules)
            good = np.isfinite(residual)
            waiting[placed.cells[good]] = False
            yield placed.taken(good), residual[good]
