"""The ``mesh`` command: from a drawing or a mesh to curved high-order elements."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

import numpy as np

from wam_geom.cells.collection import Cells
from wam_geom.cli.delivery import deliver
from wam_geom.cli.options import add_files, number, read_domain, read_options, saved_shape
from wam_geom.cli.summary import Summary, describe_error, describe_units
from wam_geom.domains.domain import Domain
from wam_geom.io.read.files import existing_file
from wam_geom.io.read.formats import MESH, detect_format
from wam_geom.io.read.pipeline import read_features
from wam_geom.io.write.atomic import as_path
from wam_geom.io.write.formats import layout_for, writer_for
from wam_geom.io.write.from_elements import check_order
from wam_geom.saving.archive import is_saved
from wam_geom.spectral.mesh import MAX_SPECTRAL_DEGREE, spectral_mesh
from wam_geom.support.checks import check_degree
from wam_geom.support.errors import WamGeomError


def add_mesh(parser: ArgumentParser) -> None:
    parser.add_argument(
        "-n",
        "--degree",
        type=number,
        required=True,
        metavar="N",
        help="the degree of the elements; a .msh file holds up to 10",
    )
    add_files(parser)
    group = parser.add_argument_group("elements")
    group.add_argument(
        "--max-area", type=float, metavar="AREA", help="the largest area that an element may have"
    )
    group.add_argument("--quads", action="store_true", help="make only quadrilaterals")
    group.add_argument(
        "--linear",
        action="store_true",
        default=None,
        help="write plain linear cells between the nodes, instead of high-order elements",
    )


def run_mesh(args: Namespace) -> Summary:
    degree = check_degree(args.degree, MAX_SPECTRAL_DEGREE)
    if args.output is not None and not is_saved(args.output):
        check_order(layout_for(writer_for(as_path(args.output))), degree, args.linear)
    mesh = spectral_mesh(_source(args), degree, max_area=args.max_area, quads=args.quads)
    triangles = int((np.diff(mesh.offsets) != (degree + 1) ** 2).sum())
    return {
        "area": float(mesh.interpolate(np.ones(len(mesh.points))).integral()),
        **describe_error(mesh),
        **describe_units(mesh),
        "degree": degree,
        "elements": len(mesh),
        "triangles": triangles,
        "quadrilaterals": len(mesh) - triangles,
        "points": len(mesh.points),
        "boundaries": list(mesh.boundary_names),
        "groups": list(mesh.groups),
        **deliver(args, mesh),
    }


def _source(args: Namespace) -> Cells | Domain:
    """A mesh keeps its cells; anything else is one region."""
    if is_saved(args.input):
        return saved_shape(args)
    try:
        is_mesh = detect_format(existing_file(args.input)) is MESH
    except (WamGeomError, OSError):  # reading reports it, with the file's name
        is_mesh = False
    return Cells(read_features(args.input, **read_options(args))) if is_mesh else read_domain(args)
