"""Options that several commands share, and the steps that act on them."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from typing import Any

from wam_geom.cells.collection import Cells, features_of
from wam_geom.domains.domain import Domain, as_domain
from wam_geom.io.read.pipeline import read
from wam_geom.saving.archive import is_saved, load
from wam_geom.support.errors import WamGeomError


def add_input(parser: ArgumentParser) -> None:
    parser.add_argument(
        "input", metavar="INPUT", help="the region: a GIS, CAD, mesh, coordinate or .wam file"
    )
    parser.add_argument("--json", action="store_true", help="print the summary as one JSON object")
    parser.add_argument("-q", "--quiet", action="store_true", help="do not show a progress bar")
    group = parser.add_argument_group("reading")
    group.add_argument(
        "--layer",
        action="append",
        metavar="NAME",
        help="read only this layer, physical group or cell set; may be repeated",
    )
    group.add_argument(
        "--where",
        metavar="SQL",
        help="read only the features that match a condition, such as \"name = 'Elba'\"",
    )
    group.add_argument(
        "--gap",
        type=float,
        metavar="DISTANCE",
        help="close gaps up to this size in a drawing's outlines, in its units",
    )
    group.add_argument(
        "--chords", action="store_true", help="replace curves by short straight lines (chords)"
    )
    group.add_argument(
        "--tolerance",
        type=float,
        metavar="DISTANCE",
        help="replace curves by chords that are at most this far from them",
    )
    group.add_argument(
        "--to-crs", metavar="CRS", help="convert to this coordinate reference system, such as EPSG:32632"
    )
    group.add_argument(
        "--no-repair",
        action="store_true",
        help="refuse an invalid outline, such as one that crosses itself, instead of repairing it",
    )


def add_job(parser: ArgumentParser) -> None:
    """The degree, the outputs, and how the region is cut."""
    parser.add_argument(
        "-n", "--degree", type=number, required=True, metavar="N", help="the total degree of the polynomials"
    )
    add_output(parser)


def add_files(parser: ArgumentParser) -> None:
    parser.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        help="write the result to a .vtu, .vtk, .xdmf, .msh, .csv, .npz, .geojson, .gpkg or .wam file",
    )
    parser.add_argument("--plot", metavar="FILE", help="draw the result in a .png, .pdf or .svg file")


def add_output(parser: ArgumentParser) -> None:
    """The outputs, and how the region is cut."""
    add_files(parser)
    group = parser.add_argument_group("cutting the region into pieces")
    group.add_argument(
        "--pieces", choices=["triangles", "trapezoids"], help="the shape of the pieces (default: triangles)"
    )
    group.add_argument(
        "--max-area", type=float, metavar="AREA", help="the largest area that a triangle may have"
    )
    group.add_argument(
        "--min-angle",
        type=float,
        metavar="DEGREES",
        help="try to keep every angle of the triangles above this",
    )
    group.add_argument(
        "--triangulator",
        choices=["triangle", "shapely"],
        help="the package that makes the triangles (default: triangle, if it is installed)",
    )
    group.add_argument(
        "--baseline",
        type=float,
        nargs=4,
        metavar=("X0", "Y0", "X1", "Y1"),
        help="cut a trapezoid between each side and the line through these two points",
    )


def number(text: str) -> float:
    """Any number, so that the library's own message explains a bad degree."""
    return int(value) if (value := float(text)).is_integer() else value


def read_options(args: Namespace) -> dict[str, Any]:
    layer = args.layer[0] if args.layer and len(args.layer) == 1 else args.layer
    return {
        "layer": layer,
        "repair": not args.no_repair,
        **_given(args, "where", "tolerance", "to_crs", "gap", "chords"),
    }


def read_domain(args: Namespace) -> Domain:
    if is_saved(args.input):
        shape = saved_shape(args)
        return as_domain(features_of(shape) if isinstance(shape, Cells) else shape, repair=not args.no_repair)
    return read(args.input, **read_options(args))


def saved_shape(args: Namespace) -> Domain | Cells:
    """The domain or cells in a .wam file, or those that its result lies on."""
    reading = ["layer", "where", "tolerance", "to_crs", "gap", "chords"]
    refuse_options(args, reading, "does not apply to a .wam file; give it when the original is read")
    result = load(args.input)
    for shape in (result, getattr(result, "domain", None), getattr(result, "cells", None)):
        if isinstance(shape, Domain | Cells):
            return shape
    raise WamGeomError(
        f"{args.input} holds a {type(result).__name__}, which keeps no domain or cells; "
        "give the file it was made from"
    )


def piece_options(args: Namespace) -> dict[str, Any]:
    """The keywords for `wam` and its relatives."""
    baseline = args.baseline and [args.baseline[:2], args.baseline[2:]]
    return {**_given(args, "pieces", "max_area", "min_angle", "triangulator"), "baseline": baseline}


def _given(args: Namespace, *names: str) -> dict[str, Any]:
    return {name: getattr(args, name) for name in names}


def refuse_options(args: Namespace, names: list[str], reason: str) -> None:
    """Refuse options that would otherwise be ignored."""
    for name in names:
        if getattr(args, name, None) is not None and getattr(args, name) is not False:
            raise WamGeomError(f"--{name.replace('_', '-')} {reason}")
