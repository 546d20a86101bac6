"""Derivatives, options, users' meshes and bad input."""

import pickle

import discretize
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import karst_ext as kx
from karst_ext.ert import Scheme, Solver, simulate
from karst_ext.geology import Ground


def tensor_mesh(step=1.0):
    widths = [(step, 6, -1.8), (step, int(16 / step)), (step, 6, 1.8)]
    mesh = discretize.TensorMesh([widths, widths[:2]], origin="CN")
    mesh.origin = mesh.origin + np.array([6.0, 0.0])
    return mesh


@pytest.fixture(scope="module")
def scheme(line, all_arrays):
    return all_arrays(line(7))


@pytest.fixture(scope="module")
def solver(scheme):
    return Solver(scheme, tensor_mesh(2.0))


def random_model(n, is_complex=False, seed=0):
    rng = np.random.default_rng(seed)
    return np.log(100) + rng.normal(0, 0.5, n) - (0.1j * rng.random(n) if is_complex else 0)


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize(
    "options",
    [{}, {"order": 1, "primary": "analytic", "values_on": "nodes"}, {"values_on": "nodes"}],
)
def test_jacobian_is_the_derivative(
    scheme, options, is_complex, assert_second_order, assert_adjoint
):
    solver = Solver(scheme, tensor_mesh(2.0), **options)
    n = len(solver.mesh.nodes) if options else solver.mesh.n_cells
    model = random_model(n, is_complex)
    direction = random_model(n, is_complex, seed=1) - np.log(100)
    jacobian = solver.solve(np.exp(model)).jacobian()

    def forward(m):
        return solver.resistance(np.exp(m))

    assert_second_order(forward, model, direction, jacobian @ direction)
    assert_adjoint(
        lambda v: (forward(model + 1e-4 * v) - forward(model - 1e-4 * v)).real / 2e-4,
        lambda w: jacobian.real.T @ w,
        n,
        rtol=1e-6,
    )
    # Scaling all resistivities scales the data, far boundary included.
    assert_allclose(jacobian.sum(axis=1), forward(model), rtol=1e-8)


def test_jacobian_with_a_remote_electrode_off_the_line(line, assert_second_order):
    electrodes = np.pad(np.vstack([line(6), (5.0, 40.0)]), ((0, 0), (0, 1)))
    solver = Solver(Scheme(electrodes, [(0, 6, 1, 2), (5, 6, 2, 1), (1, 6, 4, 5)]), tensor_mesh(2))
    model, direction = (random_model(solver.mesh.n_cells, seed=s) - np.log(100) for s in (0, 1))
    change = solver.solve(np.exp(model)).jacobian() @ direction
    assert_second_order(lambda m: solver.resistance(np.exp(m)), model, direction, change)


def test_groups_sum_columns(solver):
    solution = solver.solve(np.exp(random_model(solver.mesh.n_cells)))
    groups = np.arange(solver.mesh.n_cells) % 4 - 1
    expected = solution.jacobian() @ (groups[:, None] == np.arange(3))
    assert_allclose(solution.jacobian(groups), expected, atol=1e-12)


def test_the_papers_iterative_solver_agrees(line):
    scheme, mesh = kx.ert.dipole_dipole(line(5)), tensor_mesh(2.0)
    model = np.exp(random_model(mesh.n_cells, is_complex=True))
    direct, iterative = (
        Solver(scheme, mesh, order=1, primary="analytic", method=method).resistance(model)
        for method in ("direct", "bicgstab")
    )
    assert_allclose(iterative, direct, rtol=1e-6)


@given(st.floats(1e-3, 1e6), st.floats(-1.0, 1.0))
def test_level_ground_is_normalised_to_the_half_space(solver, amplitude, phase):
    """This holds whatever the matrices are; the tests of a slope in test_accuracy.py check them."""
    value = amplitude * np.exp(1j * phase)
    assert_allclose(solver.apparent_resistivity(value), value, rtol=1e-9)


def tree_mesh():
    mesh = discretize.TreeMesh([[(1, 128)], [(1, 64)]], origin=(-56, -64), diagonal_balance=False)
    mesh.refine_box([(-56, -4)], [(72, 0)], [-1])
    return mesh


def triangle_mesh():
    tools = pytest.importorskip("pygimli.meshtools")
    world = tools.createWorld(start=(-80, 0), end=(90, -80), layers=[-4])
    return tools.createMesh(world, quality=33)  # It has no nodes at the electrodes.


@pytest.mark.parametrize("make", [tensor_mesh, tree_mesh, triangle_mesh])
def test_users_meshes(scheme, two_layers, make):
    solver = Solver(scheme, make())
    computed = solver.apparent_resistivity(np.where(solver.mesh.centers[:, 1] > -4, 100.0, 20.0))
    assert_allclose(computed, two_layers(scheme, 100.0, 20.0, 4.0), rtol=5e-3)


def test_active_cells_and_air_cells_agree(line):
    mesh, scheme = tensor_mesh(), kx.ert.wenner(line(7) - [0.0, 2.0])
    active = mesh.cell_centers[:, 1] < -2
    assert_allclose(Solver(scheme, mesh, active_cells=active).apparent_resistivity(30.0), 30.0)
    with_air = Solver(scheme, mesh).apparent_resistivity(np.where(active, 30.0, 1e8))
    assert_allclose(with_air, 30.0, rtol=2e-3)


def test_electrodes_settle_on_a_stepped_surface():
    mesh, x = tensor_mesh(), np.array([1.5, 3.5, 6.5, 8.5])
    active = mesh.cell_centers[:, 1] < np.where(mesh.cell_centers[:, 0] < 5, 0, -1)
    on_slope, on_steps = (
        Solver(kx.ert.wenner(np.column_stack([x, z])), mesh, active_cells=active).resistance(30.0)
        for z in ([0.3, 0.0, -0.6, -0.9], [0.0, 0.0, -1.0, -1.0])
    )
    assert_allclose(on_slope, on_steps, rtol=1e-3)


def test_a_solver_pickles(solver):
    model = np.exp(random_model(solver.mesh.n_cells))
    assert_allclose(pickle.loads(pickle.dumps(solver)).resistance(model), solver.resistance(model))


def test_the_seed_alone_decides(line):
    ground = Ground(kx.media.RandomMedium(100.0, epsilon=0.3, lengths=(4.0, 2.0)))
    first, again, other = (
        simulate(ground, kx.ert.wenner(line(5)), seed=seed).resistance for seed in (3, 3, 4)
    )
    assert_allclose(first, again, rtol=1e-12)
    assert not np.allclose(first, other, rtol=1e-3)


@pytest.mark.parametrize(
    ("model", "message"),
    [(-5.0, "must be positive"), (np.nan, "finite"), (np.ones(3), "one value for each")],
)
def test_bad_models(solver, model, message):
    with pytest.raises(ValueError, match=message):
        solver.resistance(model)


@pytest.mark.parametrize(
    ("last", "message"), [((6, 0.5), "electrode 3 .* in the air"), ((400, 0), "off the mesh")]
)
def test_misplaced_electrodes(line, last, message):
    with pytest.raises(ValueError, match=message):
        Solver(kx.ert.wenner(np.vstack([line(3), last])), tensor_mesh())


def test_bad_set_ups(line, scheme):
    with pytest.raises(ValueError, match="in the air"):
        simulate(Ground(1.0, topography=-1.0), scheme)
    with pytest.raises(ValueError, match="along one line"):
        Solver(
            kx.ert.wenner([(x, y, 0) for y in (0, 2) for x in range(9)]),
            discretize.TensorMesh([2, 2]),
        )
    with pytest.raises(ValueError, match="2D or 3D mesh"):
        Solver(scheme, discretize.TensorMesh([2]))
    with pytest.raises(ValueError, match="level ground"):
        Solver(kx.ert.wenner(line(4) + np.outer([0, 1, 0, 0], [0, 1])), primary="analytic")
    with pytest.raises(ValueError, match="limit"):
        Solver(scheme, refinement=60)
    with pytest.warns(UserWarning, match="pad it"):
        Solver(scheme, discretize.TensorMesh([[1.0] * 12, [1.0] * 6], origin="0N"))
