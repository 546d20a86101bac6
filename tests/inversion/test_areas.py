"""Surveys over an area: the choice of a mesh, its limits, strips, contacts and blocky models."""

import re

import numpy as np
import pytest
from scipy import linalg, sparse

import karst_ext as kx
from karst_ext._numerics.normal_equations import DataSpaceEquations, SignalCovariance
from karst_ext.geology import Box, Ground, Layer
from karst_ext.inversion import _layering, _mesh, _windows, grid_of
from karst_ext.priors import Horizon, Prior

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def lines(count, length, gap, levels=4):
    """Parallel dipole-dipole lines at a spacing of 2 m."""
    x = 2.0 * np.arange(length)
    one = kx.ert.dipole_dipole(np.column_stack([x, 0 * x]), levels).abmn
    electrodes = [(along, gap * number, 0) for number in range(count) for along in x]
    return kx.ert.Scheme(electrodes, np.vstack([one + length * n for n in range(count)]))


def uniform(scheme):
    return kx.ert.Data(scheme, np.full(len(scheme), 100.0))


def test_cells_have_their_edges_on_the_lines_and_widen_between_them():
    scheme = lines(8, 72, 20, 12)
    x, y, _ = _mesh.chosen_grid(scheme, Prior(), None, None).edges
    assert np.isin(scheme.electrodes[:, 0], x.round(9)).all()
    assert np.isin(scheme.electrodes[:, 1], y.round(9)).all()
    between = np.diff(y[(y >= 0) & (y <= 20)])
    assert between == pytest.approx(between[::-1])
    assert between[0] <= 2 < between.max() < 5


def test_the_default_mesh_widens_until_it_fits_and_says_so():
    along = 2.0 * np.arange(-75, 75) + 1
    abmn = kx.ert.wenner(np.column_stack([along, 0 * along]), 10).abmn
    cross = [(x, 0, 0) for x in along] + [(0, y, 0) for y in along]
    with pytest.warns(UserWarning, match="4 by 4 m wide"):
        grid = _mesh.chosen_grid(kx.ert.Scheme(cross, [*abmn, *abmn + 150]), Prior(), None, None)
    assert np.prod(grid.shape) < 75_000


def test_a_refusal_names_a_value_that_works(monkeypatch):
    scheme = lines(6, 48, 5, 10)
    with pytest.raises(ValueError, match="give cell_size=") as caught:
        kx.inversion.invert(uniform(scheme), cell_size=0.1)
    size = float(re.search(r"cell_size=([\d.]+)", str(caught.value))[1])
    assert 30_000 < np.prod(_mesh.chosen_grid(scheme, Prior(), size, None).shape) <= 100_000

    monkeypatch.setattr(_mesh, "MAX_READINGS", 20)
    small = uniform(lines(2, 8, 2))
    with pytest.raises(ValueError, match="max_readings=20"):
        kx.inversion.invert(small)
    with pytest.warns(UserWarning, match="only 20 of the 28"):
        assert kx.inversion.invert(small, max_readings=20, cell_size=4).used.sum() == 20


def test_many_lines_in_strips_are_like_the_whole(monkeypatch):
    scheme = lines(10, 6, 4)
    ground = Ground(500.0, [(Box(x=(4, 6), y=(14, 22), z=(-2, -0.5)), 150.0)])
    data = kx.ert.simulate_3d(ground, scheme, cell_size=2).with_noise(0.02, seed=0)
    options = {"cell_size": 2, "smoothing_weight": 5, "depth": 5}
    whole = kx.inversion.invert(data, **options)
    monkeypatch.setattr(_windows, "_STRIP_READINGS", 39)
    assert len(_windows.windows_of(scheme, grid_of(whole))) == 2
    parts = kx.inversion.invert(data, **options)
    assert np.abs(np.log(parts.resistivity / whole.resistivity))[~whole.poorly_covered].max() < 0.1
    assert parts.chi2 == pytest.approx(whole.chi2, abs=0.05)


def test_a_known_dipping_contact_and_a_blocky_model_sharpen_the_rock():
    """The ground does not change across the lines, so the 2.5D solver makes their data."""
    scheme, bed = lines(2, 9, 3, 6), np.array([(-4, -1.1), (20, -2.6)])
    first = scheme.subset(np.arange(len(scheme) // 2), drop_unused=True)
    one = kx.ert.simulate(Ground(600.0, [(Layer(top=0.0, bottom=bed), 100.0)]), first)
    data = kx.ert.Data(scheme, np.tile(one.amplitude, 2)).with_noise(0.02, seed=0)
    picks = Horizon([(x, y) for x in bed[:, 0] for y in (-4, 8)], -bed[:, 1].repeat(2))
    contact = np.array([(x, 1, -1.35 - x / 16) for x in (5, 8, 11)])

    def errors(**options):
        """Just beside the contact, and 0.9 m from it."""
        result = kx.inversion.invert(data, cell_size=2, **options)
        shifts = np.multiply.outer([[0.02, -0.02], [0.9, -0.9]], [[0, 0, 1]])
        found = result.resistivity_at(contact + shifts) / [[100], [600]]
        return np.abs(np.log(found)).mean(axis=(1, 2))

    smooth = errors()
    assert errors(prior=Prior([picks]))[0] < 0.25 * smooth[0]
    assert errors(regularization="blocky")[1] < 0.9 * smooth[1]


def test_soil_is_not_drawn_in_stripes_under_the_lines(monkeypatch):
    scheme = lines(3, 8, 8)
    first = scheme.subset(np.arange(len(scheme) // 3), drop_unused=True)
    one = kx.ert.simulate(Ground(800.0, [(Layer(top=0.0, bottom=-1.5), 100.0)]), first)
    data, stripes = kx.ert.Data(scheme, np.tile(one.amplitude, 3)), []
    for columns in (_layering._COLUMNS, 1e9):
        monkeypatch.setattr(_layering, "_COLUMNS", columns)
        result = kx.inversion.invert(data, cell_size=2)
        stripes.append(np.ptp(np.log(result.resistivity_at([(7, 8.1, -0.3), (7, 12, -0.3)]))))
    assert stripes[0] < stripes[1] / 2.5


def test_the_best_layers_are_those_of_the_joint_least_squares_problem():
    rng, grid = np.random.default_rng(0), kx.meshes.Grid(tuple(np.arange(n) for n in (4.0, 3, 5)))
    roughness, rises = grid.roughness(1.0).toarray(), np.triu(np.ones((3, 4)), 1).repeat(6, axis=1)
    jacobian, residual = rng.standard_normal((9, 24)), rng.standard_normal(9)
    model, pull, anchor = rng.standard_normal(24), rng.random(24), rng.standard_normal(3) @ rises
    smoothing = sparse.csr_array(roughness.T @ roughness)
    signal = SignalCovariance(jacobian, smoothing + sparse.diags_array(pull / 4), grid.shape)
    gradient = 4 * smoothing @ (model - anchor) + pull * model
    equations = DataSpaceEquations(signal, 4.0, gradient, residual, np.ones(9))
    layering = _layering.Layering(grid.shape, smoothing, 1.0)

    own = np.vstack([jacobian, np.diag(pull**0.5)])
    coupled = 2 * np.hstack([roughness, -roughness @ rises.T])
    matrix = np.vstack([linalg.block_diag(own, 2 * _layering._COLUMNS**0.5 * np.eye(3)), coupled])
    target = np.pad(residual + jacobian @ model, (0, len(matrix) - 9))
    best, jumps = np.split(np.linalg.lstsq(matrix, target)[0], [24])
    assert layering.best(model, anchor, equations) == pytest.approx(jumps @ rises, abs=1e-6)
    assert layering.nearest(best)[0] == pytest.approx(jumps @ rises, abs=1e-6)


def test_two_short_lines_are_not_taken_for_a_ring():
    line = kx.ert.dipole_dipole(np.linspace((0, 0), (10, 0), 6))
    electrodes = [(x, y, 0.0) for y in (0.0, 6.0) for x in line.electrodes[:, 0]]
    scheme = kx.ert.Scheme(electrodes, np.vstack([line.abmn, line.abmn + 6]))
    result = kx.inversion.invert(kx.ert.Data(scheme, np.full(len(scheme), 100.0)))
    assert result.resistivity == pytest.approx(100, rel=0.02)


@pytest.mark.parametrize("side", [20, 60])
def test_layers_do_not_grow_cheap_with_the_size_of_the_survey(side):
    """Or they would swing from one to the next, to fit what is systematic in many errors."""
    grid = kx.meshes.Grid((np.arange(side + 1.0), np.arange(side + 1.0), np.arange(5.0)))
    roughness, zigzag = grid.roughness(1.0), np.repeat([1.0, -1.0, 1.0, -1.0], side**2)
    layering = _layering.Layering(grid.shape, sparse.csr_array(roughness.T @ roughness), 1.0)
    layers, cost = layering.nearest(zigzag)
    cost += np.sum((roughness @ (zigzag - layers)) ** 2)
    assert cost / np.sum((roughness @ zigzag) ** 2) == pytest.approx(0.05, rel=0.1)
