"""A fixed-point iteration in Python, which loads MPI with local scope."""
import math

from mpi4py import MPI

world = MPI.COMM_WORLD
values = [float(i + world.rank) for i in range(100)]
for iteration in range(1, 201):
    values = [0.97 * value + math.cos(value) / 50 for value in values]
    total = sum(world.allgather(sum(values)))
    if world.rank == 0:
        print(f"iteration {iteration} residual {total!r}", flush=True)
if world.rank == 0:
    print(f"checksum {total!r}")
