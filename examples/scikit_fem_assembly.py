"""Give scikit-fem a rule from wam_geom, and compare what it assembles with its own rule's result."""

import skfem
from skfem.models.poisson import laplace, mass, unit_load

import wam_geom as wg


def assemble(basis):
    stiffness = laplace.assemble(basis)
    solution = skfem.solve(*skfem.condense(stiffness, unit_load.assemble(basis), D=basis.get_dofs()))
    return mass.assemble(basis), stiffness, solution


def main():
    """The number of nodes, and the largest relative difference in the matrices and the solution."""
    mesh, element = skfem.MeshTri.init_lshaped().refined(3), skfem.ElementTriP4()
    rule = wg.cubature([(0, 0), (1, 0), (0, 1)], 8, method="minimal")
    # scikit-fem wants reference points as rows of x and y.
    ours = assemble(skfem.Basis(mesh, element, quadrature=(rule.points.T, rule.weights)))
    theirs = assemble(skfem.Basis(mesh, element, intorder=8))
    difference = max(float(abs(a - b).max() / abs(b).max()) for a, b in zip(ours, theirs, strict=True))
    return {"nodes": len(rule), "difference": difference}


if __name__ == "__main__":
    print(main())
