"""The ``fit`` command: from values at nodes or scattered points to a polynomial."""

from __future__ import annotations

from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from contextlib import suppress

import numpy as np

from wam_geom.cli.delivery import deliver
from wam_geom.cli.options import add_output, number, piece_options, read_domain, read_options, refuse_options
from wam_geom.cli.summary import Summary, describe
from wam_geom.domains.domain import Pieces, atlas_of
from wam_geom.io.read.pipeline import read
from wam_geom.io.read.samples.fields import Samples, Wanted
from wam_geom.io.read.samples.formats import read_samples
from wam_geom.io.read.samples.rounding import unrounded
from wam_geom.nodes.interpolation import METHODS, interpolation_nodes
from wam_geom.polynomials.bounds import ESTIMATE_SPACING
from wam_geom.polynomials.compact import compact_size
from wam_geom.polynomials.fit import Fit, least_squares
from wam_geom.polynomials.polynomial import space_of
from wam_geom.polynomials.space import prepare
from wam_geom.polynomials.wam import WAM
from wam_geom.support.arrays import Array
from wam_geom.support.checks import check_degree, dimension
from wam_geom.support.errors import WamGeomError, collected_warnings, warn

_MOST_WAM_COPIES = 4
"""Pieces share the points on their sides, but not so many that the WAM shrinks by more than this."""
_IF_ON_CHORDS = ". If the points were made with --chords, or by version 0.1.0, add --chords"


def degree_or_auto(text: str) -> float | str:
    return text if text == "auto" else number(text)


def add_fit(parser: ArgumentParser) -> None:
    parser.add_argument(
        "-n",
        "--degree",
        type=degree_or_auto,
        required=True,
        metavar="N",
        help="the total degree, or auto to choose the one that best predicts samples that are left out",
    )
    add_output(parser)
    group = parser.add_argument_group("fitting")
    group.add_argument(
        "--samples",
        required=True,
        metavar="FILE",
        help="the values: a table, mesh, .npz or GIS file that has their points too, or a table of values "
        "in the order of the nodes",
    )
    group.add_argument(
        "--field",
        action="append",
        metavar="NAME",
        help="a column or array to fit; may be repeated (default: all)",
    )
    group.add_argument(
        "--weights",
        metavar="COLUMN",
        help="the column of weights, each one over its value's variance; 0 leaves a row out",
    )
    group.add_argument(
        "--skip-missing", action="store_true", help="leave out the rows that have no value, and count them"
    )
    group.add_argument(
        "--method",
        choices=METHODS,
        help="the method that made the nodes at which the samples were taken (default: fekete)",
    )
    group.add_argument(
        "--compact",
        action="store_true",
        help="require the samples to be at the points that the wam command gives with --compact",
    )
    group.add_argument(
        "--linear",
        action=BooleanOptionalAction,
        help="write many small linear triangles, or with --no-linear exact high-order (Lagrange) ones, which "
        "are the default in .vtu and .vtk",
    )


def run_fit(args: Namespace) -> Summary:
    if args.compact:
        refuse_options(args, ["method"], "describes nodes, and --compact a WAM; give only one")
    if is_auto := args.degree == "auto":
        refuse_options(args, ["method", "compact"], "describes the points of one degree; give it with -n")
    degree, domain = 0 if is_auto else check_degree(args.degree), read_domain(args)
    wanted = Wanted(args.field or (), args.weights, args.skip_missing)
    samples = read_samples(args.samples, domain, wanted, 0 if is_auto else dimension(degree))
    pieces = prepare(domain, degree, **piece_options(args))[0]
    blocks = {name: values.reshape(len(values), -1) for name, values in samples.fields.items()}
    values = np.hstack(list(blocks.values()))
    points, place = _sample_points(args, samples, len(values), pieces)
    is_missing, weights = _missing_and_weights(values, samples.weights)
    fit = least_squares(domain, args.degree, values, points=points, weights=weights, pieces=pieces)

    names = [name for name, block in blocks.items() for _ in range(block.shape[1])]
    used = slice(None) if weights is None else weights > 0
    residuals = np.abs(fit(*fit.points.T) - values[used]).max(axis=0)
    return {
        **describe(domain),
        "degree": fit.degree,
        "method": fit.method,
        "samples": len(fit.points),
        "skipped_rows": int(is_missing.sum()) if args.skip_missing else None,
        "zero_weights": None if samples.weights is None else int((samples.weights[~is_missing] == 0).sum()),
        "sampled_at": place,
        "fields": list(blocks),
        **_by_field("residual", residuals, names),
        **_by_field("cv_error", fit.cv_error, names),
        **_by_field("standard_error", _largest_standard_error(fit), names),
        **deliver(args, fit, names),
    }


def _missing_and_weights(values: Array, weights: Array | None) -> tuple[Array, Array | None]:
    """Whether each row lacks a value or its weight, and weights that are zero there."""
    is_missing = np.isnan(values if weights is None else np.column_stack([values, weights])).sum(axis=1) > 0
    if is_missing.all():
        raise WamGeomError("every row lacks a value in some field; choose fields that have them with --field")
    if is_missing.any():
        weights = np.where(is_missing, 0.0, 1.0 if weights is None else weights)
    return is_missing, weights


def _largest_standard_error(fit: Fit) -> Array | None:
    if fit.method == "interpolation":
        return None
    return fit.standard_error(*space_of(fit).control_grid(ESTIMATE_SPACING).points.T).max(axis=0)


def _by_field(key: str, errors: Array | None, names: list[str]) -> Summary:
    """The largest of the columns' errors, and of each named field's if there are several."""
    if errors is None or not np.isfinite(errors).all():  # JSON has no infinity
        return {key: None, f"field_{key}s": None}
    each = [float(errors[[name == field for name in names]].max()) for field in dict.fromkeys(names)]
    return {key: max(each), f"field_{key}s": each if len(each) > 1 else None}


def _sample_points(args: Namespace, samples: Samples, count: int, pieces: Pieces) -> tuple[Array, str]:
    """Where the values belong: the points, and their description.

    Values at rounded nodes were computed at the exact ones.
    """
    if args.degree == "auto":
        if samples.points is None:
            raise WamGeomError("-n auto needs the samples' coordinates; add columns named x and y")
        return samples.points, "the given points"
    domain, (own, place, command) = pieces.domain, _own_points(args, count, pieces)
    is_curved = domain.__spans__().is_curved.any()
    if samples.points is not None:
        if own is not None and (exact := unrounded(samples.points, own)) is not None:
            return exact, place
        if is_curved and (on_chords := _on_chords(args, samples.points)):
            return on_chords
    if args.compact and (samples.points is not None or own is None or len(own) != count):
        raise WamGeomError(
            f"the {count} samples are not at the points of `wam-geom wam --compact`. Use the input, "
            "degree and options that made them, or drop --compact to fit at the samples' own coordinates"
        )
    if samples.points is not None:
        return samples.points, "the given points"
    if own is None or len(own) != count:
        raise WamGeomError(
            f"the samples have {count} rows and no coordinates, but degree {args.degree} has "
            f"{dimension(args.degree)} nodes. Give a row for each node, use the nodes' degree, or add "
            f"columns named x and y{_IF_ON_CHORDS if is_curved else ''}"
        )
    if (args.method is None and not args.compact) or is_curved:
        warn(
            f"the samples have no coordinates, so they are taken to follow the points of `wam-geom "
            f"{command}` with these options; columns x and y would make that certain"
            f"{_IF_ON_CHORDS if is_curved else ''}"
        )
    return own, place


def _own_points(args: Namespace, count: int, pieces: Pieces) -> tuple[Array | None, str, str]:
    """The nodes or a WAM, if they may be so many, with their description and the command for them."""
    degree = check_degree(args.degree)
    if count == compact_size(degree) or (args.compact and count < compact_size(degree)):
        return WAM(pieces, degree, compact=True).points, "the compact WAM", "wam --compact"
    if args.compact:
        return None, "", ""
    if count == dimension(degree):
        nodes = interpolation_nodes(pieces.domain, degree, method=args.method or "fekete", pieces=pieces)
        return nodes.points, f"the {nodes.method} nodes", f"nodes --method {nodes.method}"
    if count <= atlas_of(pieces).wam_size(degree) <= _MOST_WAM_COPIES * count:
        return WAM(pieces, degree).points, "the WAM", "wam"
    return None, "", ""


def _on_chords(args: Namespace, points: Array) -> tuple[Array, str] | None:
    """Like `_sample_points`, for the polygon of ``--chords``; None if they are not that polygon's own."""
    options = read_options(args)
    options["chords"] = True
    with collected_warnings(), suppress(WamGeomError):
        polygon = read(args.input, **options)
        own, place, _ = _own_points(
            args, len(points), prepare(polygon, args.degree, **piece_options(args))[0]
        )
        if own is not None and (exact := unrounded(points, own)) is not None:
            return exact, f"{place} of the chord polygon"
    return None
