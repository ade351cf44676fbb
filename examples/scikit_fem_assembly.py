"""
A cubature rule for scikit-fem
==============================

This script makes a rule of degree 8 on the reference triangle, and hands it to scikit-fem, which solves
Poisson's equation on an L-shaped plate with it. Any solver that takes points and weights can use a rule in
the same way. Notice that the matrices and the solution agree to rounding with those from scikit-fem's own
rule.
"""

import sys
from pathlib import Path

import skfem
from matplotlib.figure import Figure
from skfem.models.poisson import laplace, mass, unit_load

import wam_geom as wg

MESH, ELEMENT = skfem.MeshTri.init_lshaped().refined(3), skfem.ElementTriP4()
RULE = wg.cubature([(0, 0), (1, 0), (0, 1)], 8, method="minimal")
# scikit-fem wants reference points as rows of x and y.
BASIS = skfem.Basis(MESH, ELEMENT, quadrature=(RULE.points.T, RULE.weights))


def assemble(basis):
    stiffness = laplace.assemble(basis)
    solution = skfem.solve(*skfem.condense(stiffness, unit_load.assemble(basis), D=basis.get_dofs()))
    return mass.assemble(basis), stiffness, solution


def main():
    """The number of nodes, and the largest relative difference in the matrices and the solution."""
    ours, theirs = assemble(BASIS), assemble(skfem.Basis(MESH, ELEMENT, intorder=8))
    difference = max(float(abs(a - b).max() / abs(b).max()) for a, b in zip(ours, theirs, strict=True))
    return {"nodes": len(RULE), "difference": difference}


def draw(output_folder="output"):
    figure = Figure(figsize=(7.5, 3.8), layout="constrained")
    left, right = figure.subplots(1, 2)
    wg.plot(RULE, left, title=f"{len(RULE)} points, exact to degree 8")
    *_, solution = assemble(BASIS)
    right.tricontourf(*MESH.p, MESH.t.T, solution[BASIS.nodal_dofs[0]], levels=20)
    right.triplot(*MESH.p, MESH.t.T, color="white", linewidth=0.3)
    right.set(aspect="equal", title="scikit-fem's solution")
    Path(output_folder).mkdir(parents=True, exist_ok=True)
    figure.savefig(Path(output_folder) / "scikit_fem.png", dpi=120)


if __name__ == "__main__":
    numbers = main()
    print(f"{numbers['nodes']} points; largest relative difference {numbers['difference']:.1e}")
    draw(*sys.argv[1:])
