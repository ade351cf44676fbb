"""The commands and their options."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Callable

from wam_geom import __version__
from wam_geom.cli import commands, per_cell
from wam_geom.cli.fit import add_fit, run_fit
from wam_geom.cli.mesh import add_mesh, run_mesh
from wam_geom.cli.options import add_input, add_job, add_output
from wam_geom.cli.summary import Summary
from wam_geom.nodes import interpolation
from wam_geom.polynomials.classical import BASES
from wam_geom.rules import rule


def build_parser() -> ArgumentParser:
    parser = ArgumentParser(
        prog="wam-geom",
        description="Interpolation nodes, least-squares fits and cubature rules on any 2-D region.",
        epilog="Example: wam-geom nodes plate.dxf -n 10 -o nodes.vtu",
    )
    parser.add_argument("--version", action="version", version=f"wam-geom {__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(name: str, run: Callable[[Namespace], Summary], purpose: str) -> ArgumentParser:
        # Abbreviated options would stop working as soon as a similar one is added.
        subparser = subparsers.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        subparser.set_defaults(run=run, fixed=None, samples=None, linear=None, conforming=False)
        add_input(subparser)
        return subparser

    info = command("info", commands.run_info, "Describe the region in a file, and write or draw its pieces.")
    add_output(info)
    _add_wam(
        command(
            "wam",
            commands.run_wam,
            "Make sample points for a least-squares fit: a weakly admissible mesh (WAM).",
        )
    )
    _add_nodes(
        command("nodes", commands.run_nodes, "Choose interpolation nodes on the region, or on each cell.")
    )
    rules = command(
        "cubature",
        commands.run_cubature,
        "Make points and positive weights to integrate over the region, or each cell.",
    )
    _add_cubature(rules)
    add_fit(command("fit", run_fit, "Fit a polynomial to values at nodes or at scattered points."))
    add_mesh(
        command("mesh", run_mesh, "Make curved high-order elements with named boundaries, for a solver.")
    )
    return parser


def _add_wam(parser: ArgumentParser) -> None:
    add_job(parser)
    parser.add_argument(
        "--compact",
        action="store_true",
        help="keep at most 30 points for each coefficient of the polynomial, however detailed the outline is",
    )


def _add_nodes(parser: ArgumentParser) -> None:
    add_job(parser)
    group = parser.add_argument_group("nodes")
    group.add_argument(
        "--method",
        choices=interpolation.METHODS,
        default="fekete",
        help="how to choose the nodes: fekete is quick and good (the default), lebesgue is slower and "
        "better, leja orders them so that the first ones serve each lower degree, and afp is the classical "
        "greedy choice",
    )
    group.add_argument(
        "--certify",
        action="store_true",
        help="give bounds, within 1 percent, on the Lebesgue constant: the most by which interpolation "
        "magnifies errors in the data",
    )
    group.add_argument("--fixed", metavar="FILE", help="a table of points that must be among the nodes")
    group.add_argument(
        "--effort",
        type=float,
        metavar="FACTOR",
        help="with --method lebesgue, multiply the work of optimising by this (default: 1)",
    )
    group.add_argument(
        "--basis",
        choices=["orthonormal", *BASES],
        help="with --method afp, the basis of the polynomials (default: orthonormal)",
    )
    group.add_argument(
        "--refinements",
        type=int,
        metavar="S",
        help="with --method afp, how often to orthogonalise the basis by QR (default: 2)",
    )
    per_cell.add_options(parser, conforming=True)


def _add_cubature(parser: ArgumentParser) -> None:
    add_job(parser)
    parser.add_argument(
        "--method",
        choices=rule.METHODS,
        default="compressed",
        help="how to make the rule: compressed has at most (N+1)(N+2)/2 points (the default), minimal is "
        "slower and has fewer, and gauss puts a Gauss rule on every piece",
    )
    parser.add_argument(
        "--geodesic",
        action="store_true",
        help="give the weights in square metres on the Earth's ellipsoid, not in the plane of the map",
    )
    per_cell.add_options(parser, conforming=False)
