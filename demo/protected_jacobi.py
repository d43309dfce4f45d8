"""Jacobi's method for Poisson's equation on a square, protected through the tlc module.

    mpirun -n 2 python3 protected_jacobi.py [ROWS_ON_EACH_RANK]
"""
import math
import sys

import numpy
from mpi4py import MPI

import tlc

world = MPI.COMM_WORLD
below = world.rank - 1 if world.rank > 0 else MPI.PROC_NULL
above = world.rank + 1 if world.rank + 1 < world.size else MPI.PROC_NULL
rows = int(sys.argv[1]) if len(sys.argv) > 1 else 64
b = numpy.random.default_rng(world.rank).random((rows, rows))
b_norm = math.sqrt(world.allreduce((b * b).sum()))
x = numpy.zeros((rows + 2, rows + 2))  # with a halo, which is zero on the square's edge

tlc.protect("x", x, "auto")
tlc.identify(b)
tlc.restore()
# The bound applies to the halo too, and the loop would never correct an error on the edge.
x[[0, -1], :] = x[:, [0, -1]] = 0

while True:
    world.Sendrecv(x[1], below, recvbuf=x[-1], source=above)
    world.Sendrecv(x[-2], above, recvbuf=x[0], source=below)
    r = b - 4 * x[1:-1, 1:-1] + x[:-2, 1:-1] + x[2:, 1:-1] + x[1:-1, :-2] + x[1:-1, 2:]
    residual = math.sqrt(world.allreduce((r * r).sum())) / b_norm
    if residual <= 1e-8:
        break
    x[1:-1, 1:-1] += r / 4.5
    tlc.snapshot()
    if world.rank == 0:
        print(f"iteration {tlc.iteration()} residual {residual:.6e}")

if world.rank == 0:
    print(f"true_residual {residual:.6e}")
