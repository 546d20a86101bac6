"""The 3D solver."""

import numpy as np
import pytest

import karst_ext as kx
from karst_ext.ert import RoughSolver, grid_under


def two_layers(scheme, thickness, upper, lower):
    """Resistances by the series of images."""
    n = np.arange(1, 300)
    strengths, total = ((lower - upper) / (lower + upper)) ** n, 0
    for current, potential, sign in (0, 2, 1), (0, 3, -1), (1, 2, -1), (1, 3, 1):
        ends = scheme.abmn[:, [current, potential]]
        r = np.linalg.norm(np.diff(scheme.electrodes[ends], axis=1)[:, 0], axis=1)
        r[(ends < 0).any(axis=1)] = np.inf
        total += sign * (1 / r + 2 * (strengths / np.hypot(r[:, None], 2 * n * thickness)).sum(1))
    return upper * total / (2 * np.pi)


def test_3d_layers_and_their_derivatives_on_a_turned_survey(area, assert_second_order):
    turn = np.array([[0.8, 0.6, 0], [-0.6, 0.8, 0], [0, 0, 1]])
    scheme = kx.ert.Scheme(area.electrodes @ turn + (5e5, 5e6, 300), area.abmn)
    grid = grid_under(scheme, 2.0, None)
    layers = np.r_[-kx.meshes.widening(1.0, 1.1, 9.0)[::-1], 0.0]
    grid = kx.meshes.Grid((*grid.edges[:2], layers), grid.ground, grid.line)
    solver = kx.ert.Solver(scheme, grid, order=1)
    for upper, lower in (10.0, 100.0), (100.0, 10.0):
        model = np.where(grid.mesh.centers[:, 2] > 300 - 2.1, upper, lower)
        solution = solver.solve(model)
        assert solution.resistance == pytest.approx(
            two_layers(scheme, 2.1, upper, lower), rel=0.025
        )
    direction = np.random.default_rng(0).standard_normal(len(model))
    assert_second_order(
        lambda m: solver.resistance(np.exp(m)),
        np.log(model),
        direction,
        solution.jacobian() @ direction,
    )


def test_3d_terrain_matches_the_line_solver_along_a_ridge(area):
    electrodes = area.electrodes.copy()
    electrodes[:, 2] = 100 + 1.2 * np.sin(electrodes[:, 0] / 4)
    scheme = kx.ert.Scheme(electrodes, area.abmn)
    middle = np.arange(len(scheme)) // (len(scheme) // 3) == 1
    expected = kx.ert.Solver(
        kx.ert.Scheme(electrodes[:8, ::2], area.abmn[: middle.sum()])
    ).resistance(1.0)
    grid = grid_under(scheme, 2.0, None)
    found = RoughSolver(scheme, grid, order=1).resistance(1.0)[middle]
    assert np.abs(expected * scheme.geometric_factors[middle] - 1).max() > 0.2
    assert np.sqrt(np.mean((found / expected - 1) ** 2)) < 0.025


def test_a_number_is_refused_as_the_ground():
    square = kx.ert.Scheme([(0, 0, 0), (1, 0, 0), (0, 1, 0), (1, 1, 0)], [(0, 1, 2, 3)])
    with pytest.raises(ValueError, match=r"ground must be a karst_ext\.geology\.Ground"):
        kx.ert.simulate_3d(100.0, square)
