"""The ground's parameters, their derivatives, and the evidence of a fit."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import multivariate_normal

import karst_ext as kx
from karst_ext.geology import Layer
from karst_ext.interpretation._caves import Cave
from karst_ext.interpretation._cells import CellBoxes, Extent
from karst_ext.interpretation._doubts import doubts
from karst_ext.interpretation._evidence import LaidEvidence, laid
from karst_ext.interpretation._fields import Component
from karst_ext.interpretation._knots import Knots
from karst_ext.interpretation._observations import Prediction
from karst_ext.interpretation._posterior import Levels, Posterior
from karst_ext.interpretation._readings import SurveyReadings
from karst_ext.interpretation._solver import SurveySolver
from karst_ext.interpretation._start import first_prediction
from karst_ext.interpretation._trials import first_fit
from karst_ext.interpretation._values import CellValues
from karst_ext.interpretation._zones import FractureZone
from karst_ext.meshes import Grid, Line, Surface, rectangles
from karst_ext.priors import Borehole, Horizon, LithologyLog, Prior

MESH = rectangles(np.arange(0.0, 41), -np.arange(0.0, 20.1, 0.5))
CELLS = CellBoxes.of(MESH, Surface(0.0))
LINE = Extent(np.zeros(1), np.array([40.0]), 20.0, 2.0, np.zeros((1, 1)))
AREA = Extent(np.zeros(2), np.array([40.0, 40.0]), 20.0, 2.0, np.zeros((1, 2)))


@pytest.fixture(scope="module")
def at():
    """A rough complex ground with three bodies, against every kind of observation."""
    scheme = kx.ert.dipole_dipole(np.linspace((0, 0), (26, 0), 14), 6)
    data = kx.ert.Data(scheme, np.linspace(150, 400, len(scheme)) * np.exp(-0.01j))
    readings, solver = SurveyReadings.of(data, None, True), SurveySolver(scheme)
    hole = LithologyLog((9, 0), [(0, 1), (1, 3), (3, 6), (6, 9)], ["soil", "rock", "cave", "rock"])
    prior = Prior([hole, Horizon([4, 20], [1, 2]), Borehole((15, 0), [(0, 5)], 300)])
    coils = kx.fdem.instrument("em38", height=0.1)
    survey = kx.fdem.Survey(coils, np.full((2, len(coils)), 0.01), [5.0, 12.0])
    evidence = laid(prior, survey, solver)
    start = first_prediction(readings, solver, evidence, {})
    bodies = [
        evidence.known[0][0],
        Cave.expected(LINE, True).at(13),
        FractureZone.expected(solver.extent).at(20),
    ]
    model = start.values.model.with_bodies(bodies)
    values = model.mean + 0.2 * model.std() * np.random.default_rng(0).standard_normal(
        len(model.mean)
    )
    return Prediction(start.observations, CellValues(model, values))


def test_the_design_is_the_derivative_of_every_residual(at, assert_second_order):
    model = at.values.model
    direction = model.std() * np.random.default_rng(1).standard_normal(len(model.mean))
    change = -direction @ at.design
    for rows in at.observations.kinds:
        assert_second_order(
            lambda p, rows=rows: at.moved(p).residual[rows],
            at.values.parameters,
            direction,
            change[rows],
            step=0.004,
        )


def test_the_evidence_is_the_density_of_a_linear_model(at):
    model, levels = at.values.model, Levels.expected(at.values.model)
    posterior = Posterior(at, replace(levels, noise=np.array([2.0, 1.0])))
    design = at.design * model.std()[:, None]
    covariance = design.T @ design + np.diag(posterior.weights**-2)
    residual = at.residual + (at.values.parameters - model.mean) @ at.design
    density = multivariate_normal(cov=covariance).logpdf(residual)
    constants = len(residual) * np.log(2 * np.pi) / 2 - (np.log(2) / 0.7) ** 2 / 2
    assert posterior.expected_log_evidence == pytest.approx(density + constants, abs=1e-3)


@given(st.floats(15, 25), st.floats(2, 8), st.floats(3, 12), st.floats(2, 8), st.floats(-0.5, 0.5))
def test_bodies_fill_the_area_of_their_outlines(x, roof, width, height, run):
    for kind, area in (Cave.expected(LINE, True), np.pi / 4), (FractureZone.expected(LINE), 1.0):
        body = kind.at(x).sized(roof, width, height)
        own = np.append(body.mean[:6], run)[: len(body.mean)]
        shares, outline = body.plain_shares(own, CELLS), body.outline(own)
        assert shares @ MESH.volumes == pytest.approx(area * width * height, rel=0.04)
        assert shares[body.reached(own, CELLS)].sum() == pytest.approx(shares.sum())
        assert body.level(own, outline[:, :1], outline[:, 1]) == pytest.approx(1)


@given(
    st.floats(6, 12), st.floats(3, 8), st.floats(-0.4, 0.4), st.floats(-0.4, 0.4), st.floats(-3, 3)
)
def test_a_chamber_is_its_ellipsoid(width, height, stretch, shear, bearing):
    line = Line((500.0, 800.0), (np.cos(bearing), np.sin(bearing)))
    grid = Grid((np.arange(8.0, 33), np.arange(8.0, 33), np.arange(-14.0, 1)), line=line)
    body, cells = (
        Cave.expected(AREA, True).at((20, 21)).sized(3, width, height),
        CellBoxes.of_grid(grid),
    )
    own = np.append(body.mean[:-2], [stretch, shear])
    shares = body.plain_shares(own, cells)
    assert shares @ cells.volumes == pytest.approx(np.pi / 6 * width**2 * height, rel=0.05)
    assert shares[body.reached(own, cells)].sum() == pytest.approx(shares.sum())
    assert body.level(own, body.outline(own), np.array(3 + height / 2)) == pytest.approx(1)
    levels = body.level(own, cells.plan, cells.depth)
    inside = body.shape(own, grid.ground, line).contains(grid.mesh.centers)
    assert np.all((inside == (levels < 1)) | np.isclose(levels, 1))


def test_a_wet_caves_readings_change_steadily_as_it_sinks_through_the_layers():
    solver = SurveySolver(kx.ert.dipole_dipole(np.linspace((0, 0), (38, 0), 20), 10))
    cave, readings = Cave.expected(solver.extent, False).at(19), []
    for roof in np.geomspace(4, 7, 12):
        values, logs = cave.sized(roof, 6, 3).mean, np.full(len(solver.cells), 7.0)
        reached = cave.reached(values, solver.cells)
        logs[reached] -= 3.8 * cave.shares(values, solver.cells[reached])
        readings.append(np.log(np.abs(solver.solve(logs)[0])))
    changes = np.linalg.norm(np.diff(readings, axis=0), axis=1)
    assert np.abs(np.diff(np.log(changes))).max() < np.log(1.5)


def test_rock_that_lies_on_conductive_ground_may_be_a_dry_layer(site):
    readings = SurveyReadings.of(site.surveyed(under=[(Layer(top=-5.0), 60.0)]), None, False)
    start = first_prediction(readings, SurveySolver(readings.scheme), LaidEvidence(), {})
    assert any("may be a dry layer" in doubt for doubt in doubts(first_fit(start)))


def test_knots_carry_a_linear_field_exactly_and_hold_it_beyond():
    knots = Knots.of("rock", AREA, 10.0)
    points = np.random.default_rng(0).uniform(-5, 45, (50, 3))
    inside = points.clip(knots.points.min(axis=0), knots.points.max(axis=0))
    assert knots.weights(points) @ (knots.points @ (1, 2, 3)) == pytest.approx(inside @ (1, 2, 3))


def test_a_field_has_its_mediums_correlation():
    medium = kx.media.RandomMedium(1.0, 0.2, (12.0, 5.0), dip=0.3)
    points = MESH.centers[::7]
    basis = Component("rock", medium, 0.0, len(points)).basis(points, np.ones(len(points)))
    assert basis @ basis.T == pytest.approx(medium.correlation(points[:, None] - points), abs=2e-3)


def test_picks_under_an_area_give_the_same_rockhead_by_elevation_as_by_depth():
    line = kx.ert.dipole_dipole(np.linspace((0, 0), (10, 0), 6))
    electrodes = [(x, y, 100.0) for y in (0.0, 3.0, 6.0) for x in line.electrodes[:, 0]]
    scheme = kx.ert.Scheme(electrodes, np.vstack([line.abmn + 6 * n for n in range(3)]))
    places, depths = [(1.0, 1.0), (5.0, 5.0), (9.0, 2.0)], np.array([1.0, 1.5, 2.0])
    prior = Prior([Horizon(places, depths), Horizon(places, elevations=100 - depths)])
    for picks in laid(prior, None, SurveySolver(scheme)).constraints:
        np.testing.assert_allclose(np.exp(picks.log_depth), depths)


def test_chargeabilities_are_weighted_by_their_stated_errors():
    scheme = kx.ert.dipole_dipole(np.linspace((0, 0), (30, 0), 16))
    values, errors = np.full(len(scheme), 100.0), np.linspace(2e-3, 8e-3, len(scheme))
    data = kx.ert.Data(scheme, values, chargeability=0.01, chargeability_error=errors)
    assert SurveyReadings.of(data, None, True).phase_error == pytest.approx(errors, rel=0.01)
