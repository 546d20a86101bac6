"""The 3D solver. benchmarks/volume_accuracy.py has the larger cases."""

import discretize
import numpy as np
import pytest
from scipy.special import eval_legendre

from karst_ext import ert
from karst_ext.ert._volume import elements
from karst_ext.geology import Box, Ellipsoid, Ground, Layer
from karst_ext.meshes import Grid, Mesh, Surface, as_mesh

#: Two lines of four electrodes, with readings along and across them, and with poles.
PLACES = np.array([(x, y, 0.0) for y in (0, 2) for x in (0, 2, 4, 6)])
ROWS = [(0, 3, 1, 2), (1, 0, 2, 3), (4, 0, 5, 1), (4, 0, 7, 3), (4, -1, 6, 7), (0, -1, 7, -1)]
SCHEME = ert.Scheme(PLACES, ROWS)
TURN = np.array([[0.8, 0.6, 0], [-0.6, 0.8, 0], [0, 0, 1]])


def tensor():
    x, y = ([(2, 4, -2), (2, n), (2, 4, 2)] for n in (3, 1))
    return discretize.TensorMesh([x, y, [(2, 4, -2), (2, 1)]], origin=(-60, -60, -62))


def tree():
    mesh = discretize.TreeMesh([[(2, 32)]] * 3, origin=(-32, -32, -64), diagonal_balance=False)
    mesh.refine_box([(-32, -32, -1)], [(32, 32, 0)], -1)
    return mesh


def prisms():
    """The tensor mesh turned, with each cell cut in two."""
    mesh = as_mesh(tensor())
    return Mesh(
        mesh.nodes @ TURN, mesh.cells[:, [0, 1, 2, 4, 5, 6, 0, 2, 3, 4, 6, 7]].reshape(-1, 6)
    )


@pytest.mark.parametrize("layers", [(20.0, 500.0), (400.0, 20.0)])
def test_two_layers_are_within_one_per_cent_on_the_map(layers, two_layers):
    scheme = ert.Scheme(PLACES @ TURN + (5e5, 5e6, 300), ROWS)
    data = ert.simulate(Ground(layers[1], [(Layer(bottom=298.7), layers[0])]), scheme)
    assert data.apparent_resistivity == pytest.approx(two_layers(scheme, *layers, 1.3), rel=0.01)


@pytest.mark.parametrize(
    ("mesh", "order", "tolerance"),
    [(tensor, 1, 0.02), (tensor, 2, 0.003), (tree, 1, 0.02), (prisms, 1, 0.03), (prisms, 2, 0.005)],
)
def test_complex_layers_on_a_users_mesh(mesh, order, tolerance, two_layers):
    scheme = ert.Scheme(PLACES @ TURN if mesh is prisms else PLACES, ROWS)
    solver, layers = ert.Solver(scheme, mesh(), order=order), (100 - 1j, 300 - 30j)
    found = solver.apparent_resistivity(np.where(solver.mesh.centers[:, 2] > -2, *layers))
    expected = two_layers(scheme, *layers, 2.0)
    assert found == pytest.approx(expected, rel=tolerance)
    assert np.angle(found) == pytest.approx(np.angle(expected), abs=tolerance / 5)


def test_buried_electrodes_beside_a_contact(vertical_contact):
    places = [(0, -1), (0, -3), (5, -2), (5, -4), (8, 0)]
    scheme = ert.Scheme(places, [(0, 2, 1, 3), (0, 1, 2, 3), (4, -1, 1, 2)], 0.0)
    ground = Ground(100.0, [(Box(x=(3.3, np.inf), y=(-1e6, 1e6)), 500.0)])
    expected = vertical_contact(scheme, 100.0, 500.0, 3.3)
    assert ert.simulate(ground, scheme).apparent_resistivity == pytest.approx(expected, rel=0.005)


def test_a_sphere_of_air_beside_a_line():
    """The Legendre series, with the sphere's image but not their coupling of about 2%."""
    center, radius, scheme = np.array([3.0, 0.7, -2.6]), 1.5, ert.Scheme(PLACES[:4, ::2], ROWS[:2])
    rays, n = PLACES[:4] - center, np.arange(1, 12)[:, None, None]
    products = np.outer(*[np.linalg.norm(rays, axis=1)] * 2)
    terms = n / (n + 1) * radius ** (2 * n + 1) / products ** (n + 1)
    secondary = (terms * eval_legendre(n, rays @ rays.T / products)).sum(axis=0) / np.pi
    a, b, m, n = scheme.abmn.T
    expected = (
        secondary[a, m] - secondary[a, n] - secondary[b, m] + secondary[b, n]
    ) * scheme.geometric_factors
    ground = Ground(1.0, [(Ellipsoid(center, [2 * radius] * 3), 1e8)])
    found = ert.simulate(ground, scheme).apparent_resistivity - 1
    assert found == pytest.approx(expected, rel=0.1)


def test_a_ridge_matches_the_line_solver():
    """No formula corrects readings under topography, so this also holds the matrix's scale."""
    places = PLACES + np.outer([0, 1, 0.4, 0.4] * 2, [0, 0, 1])
    rows = [*ROWS[:2], (0, -1, 2, -1)]
    scheme, line = ert.Scheme(places, rows), ert.Scheme(places[:4, ::2], rows)
    expected = ert.Solver(line).apparent_resistivity(1.0)
    assert np.abs(expected - 1).max() > 0.1
    assert ert.simulate(Ground(1.0), scheme).apparent_resistivity == pytest.approx(
        expected, rel=0.01
    )
    rough = ert.RoughSolver(scheme, ert.grid_under(scheme, 2.0, 4.0), order=1)
    assert rough.apparent_resistivity(1.0) == pytest.approx(expected, rel=0.02)


def test_topography_buries_electrodes_and_steps_lower_them():
    ground = Ground(1.0, topography=[(x, y, 1.0) for x in (-9, 9) for y in (-9, 9)])
    data = ert.GroundSimulation(ground, SCHEME, is_rough=True)
    assert data.solver.scheme.depths == pytest.approx(1.0)
    assert data.apparent_resistivity(0, 0.0) == pytest.approx(1.0)
    lifted = ert.Scheme(PLACES + np.array([0, 0, 0.5]), ROWS)
    assert ert.Solver(lifted, tensor(), order=1).apparent_resistivity(1.0) == pytest.approx(1.0)


@pytest.mark.parametrize("phase", [0.0, -0.05j])
def test_derivatives_and_reciprocity_on_a_hillside(phase, assert_second_order):
    edges = np.arange(-2.0, 9), np.arange(-2.0, 5), -np.array([9.0, 6, 4, 2, 1, 0])
    grid = Grid(edges, Surface([(0, 0, 0), (6, 0, 1), (0, 2, 0.5), (6, 2, 0.7)]))
    places = grid.unflatten(PLACES + np.array([0.13, 0.2, 0]))
    solver = ert.RoughSolver(
        ert.Scheme(places, np.vstack([ROWS, np.roll(ROWS, 2, 1)])), grid, order=1
    )
    model, direction = (1 + phase) * np.random.default_rng(0).standard_normal((2, 300))
    solution = solver.solve(np.exp(model))
    assert solution.resistance[:6] == pytest.approx(solution.resistance[6:], rel=1e-10)
    jacobian = solution.jacobian()
    assert_second_order(
        lambda m: solver.resistance(np.exp(m)), model, direction, jacobian @ direction
    )
    groups = np.arange(300) % 7 - 1
    summed = jacobian @ (groups[:, None] == np.arange(6))
    assert solution.jacobian(groups, single=not phase) == pytest.approx(summed, abs=1e-6)


def test_a_cell_that_touches_no_other_does_no_harm():
    mesh = discretize.TensorMesh([[(2, 12)], [(2, 10)], [(2, 7)]], origin=(-8, -8, -8))
    active = mesh.cell_centers[:, 2] < 0
    active[0] = False  # Not a half-space, whose readings would be corrected.
    alone = ert.Solver(SCHEME, mesh, active_cells=active, order=1).resistance(1.0)
    active[mesh.point2index([3, 1, 3])] = True
    found = ert.Solver(SCHEME, mesh, active_cells=active, order=1).resistance(1.0)
    assert found == pytest.approx(alone, rel=1e-6)


def test_bad_set_ups(monkeypatch):
    with pytest.raises(ValueError, match="in the air"):
        ert.Solver(ert.Scheme(PLACES + np.array([0, 0, 3]), ROWS), tensor())
    with pytest.raises(ValueError, match="off the mesh"):
        ert.Solver(ert.Scheme(PLACES + np.array([62, 0, 0]), ROWS), tensor())
    with pytest.raises(ValueError, match="for 2D meshes only"):
        ert.Solver(SCHEME, values_on="nodes")
    uneven = discretize.TreeMesh([[(2, 6), (4, 2)]] * 3, (-6, -6, -20), diagonal_balance=False)
    uneven.insert_cells([(1, 1, -1)], [3])
    with pytest.raises(ValueError, match="one shape"):
        ert.Solver(SCHEME, uneven)
    with pytest.raises(ValueError, match=r"ground must be a karst_ext\.geology\.Ground"):
        ert.simulate_3d(100.0, SCHEME)
    monkeypatch.setitem(elements._MAX_ELEMENTS, 2, 100)
    with pytest.raises(ValueError, match="more than 100 elements: give order=1"):
        ert.Solver(SCHEME)
