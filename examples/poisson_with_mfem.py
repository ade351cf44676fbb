"""
Poisson's equation with MFEM
============================

This script solves Poisson's equation with MFEM, on a curved mesh that the ``wam-geom`` command made from a
drawing. Values are fixed on the drawing's layer "holes", and no flux passes through the plate's outer edge.
Notice that MFEM finds the holes by that name, and that the area it integrates is right to rounding.

.. image:: /images/poisson_with_mfem.png
   :alt: MFEM's solution on a plate with two round holes

The script needs PyMFEM (``pip install mfem``), so neither the tests nor the manual's build run it. The
picture and this output are from PyMFEM 4.10:

.. code-block:: console

   $ wam-geom mesh examples/data/plate.dxf -n 6 --max-area 0.1 -o plate.msh
   $ python examples/poisson_with_mfem.py plate.msh
   L2 error 3.7e-09, relative error of the area 7.5e-15
"""

# sphinx_gallery_thumbnail_path = "images/poisson_with_mfem.png"
import math
import sys
from pathlib import Path

import mfem.ser as mfem
import numpy as np
from matplotlib.figure import Figure
from matplotlib.tri import Triangulation

TRUE_AREA = 4 * 2 - math.pi * (0.5**2 + 0.3**2)
WAVE = math.pi / 2


class Exact(mfem.PyCoefficient):
    def EvalValue(self, point):
        return math.cos(WAVE * point[0]) * math.cos(WAVE * point[1])


def draw(mesh, u, output_folder):
    """Sample the solution on a lattice in each curved triangle."""
    lattice = Triangulation(*np.array([(i, j) for i in range(9) for j in range(9 - i)]).T / 8)
    ax = Figure(figsize=(7, 3.4), layout="constrained").add_subplot(aspect="equal", title="MFEM's solution")
    point = mfem.IntegrationPoint()
    for element in range(mesh.GetNE()):
        samples = []
        for s, t in zip(lattice.x, lattice.y, strict=True):
            point.Set2(s, t)
            x, y = mesh.GetElementTransformation(element).Transform(point)
            samples.append((x, y, u.GetValue(element, point)))
        x, y, values = np.transpose(samples)
        bands = ax.tricontourf(x, y, lattice.triangles, values, levels=np.linspace(-1.001, 1.001, 21))
    ax.figure.colorbar(bands, label="u", ticks=[-1, 0, 1], shrink=0.9)
    Path(output_folder).mkdir(parents=True, exist_ok=True)
    ax.figure.savefig(Path(output_folder) / "poisson_with_mfem.png", dpi=110)


def main(path, output_folder="output"):
    """The L2 error of the solution, and the relative error of the area as MFEM integrates it."""
    mesh = mfem.Mesh(path)
    degree = mesh.GetNodalFESpace().GetMaxElementOrder() if mesh.GetNodes() else 1
    elements = mfem.H1_FECollection(degree, 2)
    space = mfem.FiniteElementSpace(mesh, elements)
    fixed = mfem.intArray()
    space.GetEssentialTrueDofs(mesh.bdr_attribute_sets.GetAttributeSetMarker("holes"), fixed)

    exact, one = Exact(), mfem.ConstantCoefficient(1.0)
    source = mfem.ProductCoefficient(2 * WAVE**2, exact)
    load, volume = mfem.LinearForm(space), mfem.LinearForm(space)
    for form, coefficient in (load, source), (volume, one):
        form.AddDomainIntegrator(mfem.DomainLFIntegrator(coefficient, 3, 0))
        form.Assemble()
    stiffness = mfem.BilinearForm(space)
    stiffness.AddDomainIntegrator(mfem.DiffusionIntegrator(one))
    stiffness.Assemble()

    u = mfem.GridFunction(space)
    u.Assign(0.0)
    u.ProjectBdrCoefficient(exact, mesh.bdr_attribute_sets.GetAttributeSetMarker("holes"))
    matrix, unknowns, right = mfem.SparseMatrix(), mfem.Vector(), mfem.Vector()
    stiffness.FormLinearSystem(fixed, u, load, matrix, unknowns, right)
    mfem.PCG(matrix, mfem.GSSmoother(matrix), right, unknowns, 0, 10_000, 1e-28, 0.0)
    stiffness.RecoverFEMSolution(unknowns, load, u)
    draw(mesh, u, output_folder)
    return u.ComputeL2Error(exact), abs(volume.Sum() / TRUE_AREA - 1)


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit("usage: python poisson_with_mfem.py plate.msh [output_folder]")
    error, area_error = main(*sys.argv[1:])
    print(f"L2 error {error:.1e}, relative error of the area {area_error:.1e}")
