"""Two systems that are no grid, written as Matrix Market files."""
import numpy as np
from scipy import io, sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.spatial import Delaunay

from cases import Problem


def saddle_point(side):
    """Darcy flow in mixed form, [K^-1 B'; B 0], on a staggered grid with a smoothly varying
    permeability K. The unknowns are three fields of fluxes, each of another shape, and the
    pressure."""
    difference = sparse.diags([-1.0, 1.0], [0, 1], shape=(side, side + 1))
    centres, faces = (np.arange(side) + 0.5) / side, np.arange(side + 1) / side
    divergence, resistance = [], []
    for axis in range(3):
        factors = [difference if i == axis else sparse.eye(side) for i in range(3)]
        divergence.append(sparse.kron(sparse.kron(factors[0], factors[1]), factors[2]))
        x, y, z = np.meshgrid(*(faces if i == axis else centres for i in range(3)), indexing="ij")
        resistance.append(np.exp(np.sin(5 * x + 2 * y * z) * np.cos(3 * y - 4 * z)).ravel())
    x, y, z = np.meshgrid(centres, centres, centres, indexing="ij")
    source = (1 + 6 * np.exp(-25 * ((x - 0.3) ** 2 + (y - 0.6) ** 2 + (z - 0.45) ** 2))).ravel()
    b, k = sparse.hstack(divergence), np.concatenate(resistance)
    return sparse.bmat([[sparse.diags(k), b.T], [b, None]]), np.concatenate([0 * k, source])


def triangle_mesh(points):
    """Poisson's equation by linear elements on a Delaunay mesh of random points in a disc,
    numbered by reverse Cuthill-McKee."""
    random, rim = np.random.default_rng(1), int(3 * points ** 0.5)
    inside = 0.995 * np.sqrt(random.random(points)) * np.exp(2j * np.pi * random.random(points))
    nodes = np.concatenate([inside, np.exp(2j * np.pi * np.arange(rim) / rim)])
    triangles = Delaunay(np.column_stack([nodes.real, nodes.imag])).simplices
    edges = nodes[np.roll(triangles, 1, 1)] - nodes[np.roll(triangles, -1, 1)]
    areas = abs((edges[:, 0] * edges[:, 1].conj()).imag) / 2
    local = (edges[:, :, None] * edges[:, None, :].conj()).real / (4 * areas[:, None, None])
    rows, columns = np.repeat(triangles, 3, 1).ravel(), np.tile(triangles, 3).ravel()
    stiffness = sparse.csr_matrix((local.ravel(), (rows, columns)))[:points, :points]
    load = np.bincount(triangles.ravel(), np.repeat(areas / 3, 3))[:points]
    load *= 2 + np.sin(3 * inside.real + inside.imag ** 2)
    order = reverse_cuthill_mckee(stiffness, symmetric_mode=True)
    return stiffness[order][:, order], load[order]


def write(folder, quick):
    """Returns the problems that read the files."""
    systems = [("Saddle point", "gmres", saddle_point(10 if quick else 24), 1e-6, ["--eager"]),
               ("Mesh", "cg", triangle_mesh(4000 if quick else 50000), 1e-7, [])]
    problems = []
    for name, method, (matrix, b), tolerance, options in systems:
        paths = [folder / f"{name.lower().replace(' ', '_')}{part}.mtx" for part in ("", "_b")]
        io.mmwrite(paths[0], sparse.tril(matrix), symmetry="symmetric", precision=17)
        io.mmwrite(paths[1], b[:, None], precision=17)
        options = ("--matrix", paths[0], "--vector", paths[1], *options)
        problems.append(Problem(name, method, options, tolerance, len(b),
                                "residual" if method == "gmres" else "pwrel:1e-4"))
    return problems
