"""Solves on a DMDA through petsc4py, which loads PETSc and MPI with local scope."""
import sys

import numpy
import petsc4py

petsc4py.init(sys.argv)
from petsc4py import PETSc  # noqa: E402

grid = PETSc.DMDA().create((40, 33), stencil_width=1)
matrix = grid.createMatrix()
row, column = PETSc.Mat.Stencil(), PETSc.Mat.Stencil()
(left, right), (bottom, top) = grid.getRanges()
for j in range(bottom, top):
    for i in range(left, right):
        row.index = (i, j)
        for di, dj in (0, 0), (-1, 0), (1, 0), (0, -1), (0, 1):
            if 0 <= i + di < 40 and 0 <= j + dj < 33:
                column.index = (i + di, j + dj)
                matrix.setValueStencil(row, column, -1.0 if di or dj else 4.0)
matrix.assemble()

expected, b, x = (grid.createGlobalVec() for _ in range(3))
grid.getVecArray(expected)[:, :] = numpy.outer(numpy.sin(numpy.arange(left, right) / 7),
                                               numpy.arange(bottom, top) / 33)
matrix.mult(expected, b)
ksp = PETSc.KSP().create()
ksp.setOperators(matrix)
ksp.setFromOptions()
for _ in range(PETSc.Options().getInt("solves", 1)):
    ksp.solve(b, x)
PETSc.Sys.Print(f"error {(x - expected).norm() / expected.norm()!r}")
