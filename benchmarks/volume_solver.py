"""The 3D solver's readings and Jacobian against SimPEG's and pyGIMLi's own, on their meshes.

Each side gets the same mesh and two layers, through the framework's own calls. Errors are the
largest over all readings, against the series of images. The set-up builds the operator and solves
uniform ground. A model's time is that of its readings and Jacobian after that. ``--cpu`` counts
processor time, on one thread of pyGIMLi.

SimPEG has poles solved once (``miniaturize``), MKL's Pardiso if pypardiso is installed, and its
readings divided by its own over uniform ground if that makes them better. pyGIMLi has singularity
removal and all its threads.
"""

import contextlib
import os
import sys
import time

import discretize
import numpy as np
import pygimli as pg
import pymatsolver
import tetgen
from pygimli.physics import ert
from scipy import sparse
from scipy.sparse.linalg import splu
from scipy.spatial import Delaunay
from simpeg import maps
from simpeg.electromagnetics.static.resistivity import Simulation3DNodal
from volume_accuracy import parallel_lines, two_layers

import karst_ext as kx
from karst_ext._numerics import frontal

THICKNESS, LAYERS = 2.0, (100.0, 500.0)
clock = time.process_time if "--cpu" in sys.argv else time.perf_counter
scheme = parallel_lines(n_lines=4, n_electrodes=16)
scheme = scheme.subset(scheme.abmn.min(axis=1) >= 0)
exact = two_layers(scheme, *LAYERS, THICKNESS) * scheme.geometric_factors


class Pardiso(pymatsolver.solvers.Base):
    """MKL's Cholesky factorisation, which SimPEG otherwise reaches only through conda."""

    def __init__(self, matrix, **_):
        super().__init__(matrix, is_symmetric=True, is_hermitian=True)
        self._upper = sparse.triu(matrix, format="csr")
        self._solver = pypardiso.PyPardisoSolver(mtype=2)
        self._solver.factorize(self._upper)
        self._solver.set_phase(33)

    def _solve_multiple(self, right):
        return self._solver._call_pardiso(self._upper, np.asfortranarray(right))

    _solve_single = _solve_multiple


SIMPEG_SOLVER = pymatsolver.SolverLU
with contextlib.suppress(ImportError):
    import pypardiso

    SIMPEG_SOLVER = Pardiso


def tensor_mesh():
    """Two cells between electrodes."""
    x, y = ([(1, 7, -1.6), (1, n), (1, 7, 1.6)] for n in (34, 16))
    mesh = discretize.TensorMesh([x, y, [(1, 7, -1.6), (1, 7)]], origin="CCN")
    mesh.origin = mesh.origin + np.array([15, 6, 0])
    return mesh


def tree_mesh():
    """The same at the electrodes, with cells that are too large for the contact only far off."""
    mesh = discretize.TreeMesh([[(1, 128)]] * 3, origin=(-48, -56, -128), diagonal_balance=True)
    mesh.refine_box([(-48, -56, -2)], [(80, 72, 0)], -2, finalize=False)
    mesh.refine_bounding_box(scheme.electrodes, padding_cells_by_level=[4, 3, 2, 2])
    return mesh


def tetrahedra():
    """As pyGIMLi's manual advises: a node at each electrode, and one a tenth of a spacing below."""
    square = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * 60.0 + [15, 6]
    corners = [(x, y, z) for z in (0, -THICKNESS, -60) for x, y in square]
    points = np.vstack([corners, scheme.electrodes, scheme.electrodes - [0, 0, 0.2]])
    top = np.r_[0:4, 12 : 12 + len(scheme.electrodes)]
    quads = [(4, 5, 6, 7), (8, 9, 10, 11)]
    quads += [
        (k + i, k + (i + 1) % 4, k + 4 + (i + 1) % 4, k + 4 + i) for k in (0, 4) for i in range(4)
    ]
    faces = np.vstack(
        [
            top[Delaunay(points[top, :2]).simplices],
            np.array(quads)[:, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3),
        ]
    )
    nodes, cells, *_ = tetgen.TetGen(points, faces.astype(np.int32)).tetrahedralize(
        switches="pq1.3Q"
    )
    mesh = pg.Mesh(3)
    for node in nodes:
        mesh.createNode(node)
    for cell in cells.tolist():
        mesh.createCell(cell)
    mesh.createNeighborInfos()
    for side in filter(lambda side: side.outside(), mesh.boundaries()):
        is_top = side.center()[2] == 0
        side.setMarker(
            pg.core.MARKER_BOUND_HOMOGEN_NEUMANN if is_top else pg.core.MARKER_BOUND_MIXED
        )
    return mesh


def hexahedra():
    mesh = tensor_mesh()
    return pg.createGrid(mesh.nodes_x, mesh.nodes_y, mesh.nodes_z, worldBoundaryMarker=True)


def in_simpeg(mesh, ours):
    given = {"survey": kx.simpeg.to_survey(scheme), "rhoMap": maps.IdentityMap(mesh)}
    if ours:
        simulation = kx.simpeg.ERTSimulation(mesh, **given)
    else:
        simulation = Simulation3DNodal(
            mesh, solver=SIMPEG_SOLVER, miniaturize=True, storeJ=True, **given
        )

    def run(model, jacobian=True):
        fields = simulation.fields(model)
        return simulation.dpred(model, fields), jacobian and simulation.getJ(model, fields).any()

    return run


def in_pygimli(mesh, ours, **options):
    mesh.setCellMarkers(np.arange(mesh.cellCount()))
    operator = (
        kx.pygimli.ERTOperator(**options) if ours else ert.ERTModelling(sr=True, verbose=False)
    )
    operator.data = kx.pygimli.to_container(scheme)
    operator.setMesh(mesh, ignoreRegionManager=True)
    if not ours:
        operator._core.setThreadCount(1 if "--cpu" in sys.argv else os.cpu_count())

    def run(model, jacobian=True):
        response = np.array(operator.response(model))
        if jacobian:
            operator.createJacobian(model)
        return response, jacobian and np.array(operator.jacobian()[0]).any()

    return run


def measure(build, mesh, ours, **options):
    """The times of the set-up and of a model, and the error."""
    model = np.where(kx.meshes.as_mesh(mesh).centers[:, 2] > -THICKNESS, *LAYERS)
    start = clock()
    run = build(mesh, ours, **options)
    uniform = run(np.ones(len(model)), jacobian=False)[0]
    middle = clock()
    found, has_jacobian = run(model)
    later = clock() - middle
    assert has_jacobian
    error = min(np.abs(values / exact - 1).max() for values in (found, found / uniform))
    return middle - start, later, error


def factorisations():
    """The time to factorise a seven-point matrix and find the fields of 126 sources."""
    grid = kx.meshes.Grid(tuple(np.arange(n * 1.0) for n in (45, 45, 21)))
    corners = grid.nodes[grid.cells[0]]
    is_edge = np.abs(corners[:, None] - corners).sum(axis=2) == 1
    block = (3.001 * np.eye(8) - is_edge) / 4
    holders, loads = (
        np.linspace(-1, -(44**2), 126).astype(int) % len(grid.cells),
        np.eye(8)[[7] * 126],
    )
    places = grid.cells.repeat(8, axis=1).ravel(), np.tile(grid.cells, 8).ravel()
    matrix = sparse.csr_matrix((np.tile(block.ravel(), len(grid.cells)), places))
    matrix.eliminate_zeros()
    sources = np.zeros((len(grid.nodes), 126))
    sources[grid.cells[holders, 7], range(126)] = 1

    def ours():
        ties, ones = sparse.eye_array(len(sources), format="csr"), np.ones(len(grid.cells))
        system = frontal.FrontalSystem(grid.cells, ties, grid.mesh.centers, holders, loads)
        matrices = frontal.ElementMatrices(ones[:, None], block[None], np.zeros(grid.cells.shape))
        return frontal.Elimination(system, [(matrices, ones)], keep=True).fields(float)

    options = {"permc_spec": "MMD_AT_PLUS_A", "options": {"SymmetricMode": True}}
    solvers = {"ours": ours, "SuperLU": lambda: splu(matrix.tocsc(), **options).solve(sources)}
    if SIMPEG_SOLVER is Pardiso:
        solvers["Pardiso"] = lambda: Pardiso(matrix) * sources
    for name, solve in solvers.items():
        start, largest = clock(), solve().max()
        seconds = clock() - start
        print(f"{len(sources):,} unknowns, {name}: {seconds:.2f} s, largest value {largest:.6f}")


if __name__ == "__main__":
    print(f"{scheme}; SimPEG solves with {SIMPEG_SOLVER.__name__}\n")
    # Load the compiled code.
    kx.ert.RoughSolver(parallel_lines(2, 4), order=1).solve(1.0).jacobian()
    factorisations()
    print(
        "| Mesh | Cells | Ours: set-up, model, error | Peer | Ratio | With set-up |\n"
        + "|---" * 6
        + "|"
    )
    for name, build, make, settings in (
        ("SimPEG, tensor", in_simpeg, tensor_mesh, [{}]),
        ("SimPEG, tree", in_simpeg, tree_mesh, [{}]),
        ("pyGIMLi, hexahedra", in_pygimli, hexahedra, [{}]),
        ("pyGIMLi, tetrahedra", in_pygimli, tetrahedra, [{}, {"order": 2}]),
    ):
        mesh = make()
        peer = measure(build, mesh, False)
        for options in settings:
            ours = measure(build, mesh, True, **options)
            figures = " | ".join(f"{a:.1f} s, {b:.2f} s, {c:.2%}" for a, b, c in (ours, peer))
            print(
                f"| {name}{', `order=2`' * bool(options)} | {kx.meshes.as_mesh(mesh).n_cells:,} "
                f"| {figures} | {peer[1] / ours[1]:.1f} | {sum(peer[:2]) / sum(ours[:2]):.1f} |",
                flush=True,
            )
