"""The one-call inversion, from end to end."""

import logging
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import least_squares

import karst_ext as kx
from karst_ext.geology import Box, Ellipse, Ground, Layer
from karst_ext.priors import Body, Borehole, ContradictionWarning, Horizon, Prior

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

CAVE, EMPTY = Ellipse((17, -5), (8, 4)), Ellipse((40, -5), (8, 4))
DEPTHS = np.arange(0.25, 12, 0.5)


def invert(*args, **options):
    return kx.inversion.invert(*args, **{"cell_size": 3.0} | options)


def log_error(result, x, depths, truth):
    found = result.resistivity_at(np.column_stack([np.full_like(depths, x), -depths]))
    return np.sqrt(np.mean(np.log10(found / truth) ** 2))


@pytest.fixture(scope="session")
def line():
    electrodes = np.column_stack([3.0 * np.arange(20), np.zeros(20)])
    arrays = kx.ert.wenner(electrodes), kx.ert.dipole_dipole(electrodes, 5)
    return kx.ert.Scheme(electrodes, np.vstack([array.abmn for array in arrays]))


@pytest.fixture(scope="module")
def cave(line):
    return kx.ert.simulate(Ground(500.0, [(CAVE, 20.0)]), line).with_noise(0.02, seed=0)


@pytest.fixture(scope="module")
def layered(line):
    ground = Ground(1000.0, [(Layer(top=0.0, bottom=[(0, -4), (57, -6)]), 50.0)])
    return kx.ert.simulate(ground, line).with_noise(0.02, seed=0)


def log_at(x):
    return np.where(4 + 2 * x / 57 > DEPTHS, 50.0, 1000.0)


@pytest.fixture(scope="module")
def guided(layered):
    return invert(layered, Prior([Borehole((20, 0), DEPTHS, log_at(20))]))


def test_a_second_hole_is_predicted_better_than_by_smoothing(layered, guided):
    smooth = invert(layered)
    assert [smooth.chi2, guided.chi2] == pytest.approx([1, 1], abs=0.1)
    errors = [log_error(result, 35.0, DEPTHS, log_at(35)) for result in (smooth, guided)]
    assert errors[1] < 0.85 * errors[0]
    assert guided.reference.reach["borehole 1"] > 12
    assert not smooth.prior_share.any()
    assert smooth.converged
    assert guided.converged


def test_the_objective_falls_to_the_minimum_that_scipy_finds(capfd, caplog):
    """The objective is written out again from the manual, and minimised by another method."""
    scheme = kx.ert.dipole_dipole(np.linspace((0, 0), (21, 0), 8))
    data = kx.ert.simulate(Ground(500.0, [(Ellipse((10, -3), (6, 3)), 50.0)]), scheme)
    prior = Prior([Borehole((3, 0), [(0, 4)], 450, reach=2.0)], sharp_boundaries=False)
    with caplog.at_level(logging.WARNING):
        result = invert(data, prior, relative_error=0.05, smoothing_weight=2, depth=6)
    assert result.converged
    assert capfd.readouterr() == ("", "")
    assert not caplog.records

    grid = kx.inversion.grid_of(result)
    domain = grid.padded(scheme.electrodes, 4.0, 2.0)
    solver, groups = kx.ert.Solver(scheme, domain.mesh), domain.groups(grid)
    pull, reference = np.sqrt(result.reference.weights), np.log(result.reference.resistivity)
    penalty = np.vstack([np.sqrt(2) * grid.roughness(1.0).toarray(), np.diag(pull)])
    target = np.append(np.zeros(len(penalty) - len(pull)), np.nan_to_num(pull * reference))

    def residual(model):
        misfit = np.log(solver.resistance(np.exp(model)[groups]) / data.resistance)
        return np.append(misfit / 0.05, penalty @ model - target)

    def jacobian(model):
        solution = solver.solve(np.exp(model)[groups])
        return np.vstack([solution.jacobian(groups) / solution.resistance[:, None] / 0.05, penalty])

    best = least_squares(residual, np.full(len(pull), 6.0), jacobian, ftol=1e-5)
    assert np.ptp(best.x) > 1.5
    # A model within 1 of the least objective is within one standard deviation of the best.
    assert np.sum(residual(np.log(result.resistivity)) ** 2) == pytest.approx(2 * best.cost, abs=1)


def test_a_wild_start_is_shortened_by_the_line_search(cave):
    """Full Gauss-Newton steps overshoot on so rough a model."""
    with pytest.warns(UserWarning) as _:  # noqa: PT030
        result = invert(cave, smoothing="step", smoothing_weight=1e-3, max_iterations=2)
    assert (np.diff(result.chi2_history) < 0).all()
    assert not result.converged


def test_it_needs_neither_framework_and_keeps_its_released_names():
    code = "import sys; from karst_ext.inversion import invert; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"simpeg", "pygimli", "discretize"} & set(loaded)
    assert kx.simpeg.invert_ert is kx.inversion.invert
    assert kx.priors.Result is kx.inversion.Result


def test_chi2_is_that_of_the_predictions(layered, guided):
    misfit = np.log(layered.apparent_resistivity / guided.predicted) / 0.02
    assert guided.chi2 == pytest.approx(np.mean(misfit**2))


def test_a_true_body_passes_and_the_share_is_the_response_to_its_value(cave):
    first, raised = (
        invert(cave, Prior([Body(CAVE, value)]), smoothing_weight=30) for value in (20, 22)
    )
    assert first.contradicted == ()
    response = np.log(raised.resistivity / first.resistivity) / np.log(1.1)
    assert np.sqrt(np.mean((first.prior_share - np.maximum(response, 0)) ** 2)) < 0.03
    (body,) = first.bodies(below=100)
    assert body.center == pytest.approx([17, -5], abs=1)
    assert body.volume == pytest.approx(np.pi * 8, rel=0.25)
    assert body.extent == pytest.approx([8, 4], abs=1.5)
    assert body.prior_share == pytest.approx(response[body.cells].mean(), abs=0.06)


@pytest.mark.parametrize(
    "false",
    [
        Body(EMPTY, 20, name="X"),
        Body(EMPTY, 1e5, name="X"),
        Borehole((40, 0), [(0, 9)], 20, name="X"),
    ],
)
def test_false_evidence_is_named_and_a_missing_body_still_found(cave, false):
    true = Borehole((29, 0), [(0, 9)], 500)
    with pytest.warns(UserWarning) as caught:  # noqa: PT030
        result = invert(cave, Prior([true, false]))
    assert [w for w in caught if w.category is ContradictionWarning and "'X'" in str(w.message)]
    assert result.contradicted == (result.prior.names[1],)
    assert result.resistivity_at((17, -5)) < 100
    assert result.prior_share[result.mesh.locate((17, -5))] < 0.2


def test_a_false_body_that_the_data_cannot_see_is_shown_to_be_the_priors(cave):
    result = invert(cave, Prior([Body(Box(x=(51, 57), z=(-16, -12)), 5000)]))
    assert result.contradicted == ()
    assert result.bodies(above=3000)[0].prior_share > 0.95


def test_untidy_readings_are_set_aside(cave):
    values = cave.apparent_resistivity * np.exp(-0.01j)
    values[[3, 40, 90]] *= [3, 0.3, 2]
    values[[7, 8, 60]] *= [np.nan, 0, -1]
    with pytest.warns(UserWarning) as caught:  # noqa: PT030
        result = invert(kx.ert.Data(cave.scheme, values))
    messages = " ".join(str(w.message) for w in caught)
    assert all(
        word in messages
        for word in (
            "1 of 130 readings is left out, with the wrong sign",
            "3 of 130 readings are left out, as outliers",
        )
    )
    assert np.flatnonzero(~result.used).tolist() == [3, 7, 8, 40, 60, 90]
    assert result.chi2 == pytest.approx(1, abs=0.1)
    assert np.nanmax(result.relative_error) == 0.03


def test_understated_errors_are_reported_not_chased(cave):
    with pytest.warns(UserWarning, match="understated"):
        result = invert(cave, relative_error=0.003)
    assert 5 < result.resistivity.min() < result.resistivity.max() < 3000


def test_weak_voltages_are_named_as_the_cause_of_a_poor_fit():
    scheme = kx.ert.pole_dipole(np.linspace((0, 0), (45, 0), 16), 8)
    factors = np.abs(scheme.geometric_factors)
    data = kx.ert.Data(scheme, np.full(len(scheme), 2.0))
    noisy = data.with_noise(0.2 * factors / factors.max(), seed=0)
    with pytest.warns(UserWarning, match="weak voltages|outlier") as caught:
        invert(noisy, relative_error=0.03, max_iterations=3)
    assert "weak voltages" in str(caught[-1].message)


def test_a_hilly_line_on_a_bearing_with_a_remote_electrode():
    along = 3.0 * np.arange(14)
    z = 200 + 2 * np.sin(along / 8)
    electrodes = np.column_stack([4e5 + 0.6 * along, 3e6 + 0.8 * along, z])
    abmn = kx.ert.pole_dipole(np.column_stack([along, z]), 5).abmn
    scheme = kx.ert.Scheme(
        np.vstack([electrodes, (4e5 + 150, 3e6, 200)]), np.where(abmn < 0, 14, abmn)
    )
    data = kx.ert.Data(scheme, kx.ert.Solver(scheme).apparent_resistivity(300.0))
    result = invert(data, Prior([Borehole(electrodes[6], [(0, 5)], 300)]))
    assert result.resistivity == pytest.approx(300, rel=0.03)
    assert result.reference.confidence[result.mesh.locate((18.5, z[6] - 2))] == pytest.approx(1)
    assert result.resistivity_at(electrodes - (0, 0, 1)) == pytest.approx(300, rel=0.03)


def test_exact_data_from_two_holes_of_electrodes():
    electrodes = [(x, -z) for x in (0, 6) for z in range(1, 7)]
    abmn = [(a, 6 + a, m, 6 + m) for a in range(6) for m in range(a + 1, 6)]
    data = kx.ert.Data(kx.ert.Scheme(electrodes, abmn, surface=0.0), np.full(15, 64.0))
    result = invert(data, cell_size=1.0)
    assert result.resistivity_at([(3, -6.5), (3, -0.1)]) == pytest.approx(64, rel=1e-3)


def test_points_off_the_model_are_pointed_out(guided):
    with pytest.warns(UserWarning, match="in the air"):
        assert np.isnan(guided.resistivity_at([(20, 5)])).all()
    with pytest.warns(UserWarning, match="beyond the imaged ground"):
        assert guided.resistivity_at([(20, -500)]) > 500


CUBE = Box(x=(4, 8), y=(2, 6), z=(-2.9, -1.1))


@pytest.fixture(scope="module")
def cube(area):
    return kx.simpeg.simulate_3d(Ground(500.0, [(CUBE, 100.0)]), area, cell_size=1.0, depth=6)


def test_the_data_alone_place_a_cube_in_3d(cube):
    result = invert(cube, cell_size=2, depth=6, relative_error=0.02)
    (body,) = result.bodies(below=300)
    assert body.center == pytest.approx([6, 4, -2], abs=0.8)
    assert result.resistivity_at((12, 4, -1)) == pytest.approx(500, rel=0.15)


def test_the_papers_equation_weighs_the_data_against_a_reference_that_errs(cube):
    """The reference has the cube at 200 ohm m, so only the data can bring it toward 100."""
    prior = Prior([Body(CUBE, 200.0)], 500.0, confidence="uniform", sharp_boundaries=False)
    options = {"smoothing": "step", "smoothing_weight": 1, "max_iterations": 5}
    result = invert(cube, prior, cell_size=2, depth=6, relative_error=0.04, **options)
    (body,) = result.bodies(below=300)
    assert body.volume == pytest.approx(4 * 4 * 1.8, rel=0.1)
    assert body.resistivity < 150
    assert len(result.chi2_history) <= 6


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"prior": [Horizon([0], 1)]}, "prior must be"),
        ({"relative_error": 3}, "fraction"),
        ({"prior_weight": -1}, "prior_weight"),
        ({"smoothing": 20}, "smoothing must be"),
        ({"cell_size": 0.01}, "limit"),
        ({"cell_size": 1e-300}, "limit"),
        ({"depth": -5}, "depth"),
    ],
)
def test_bad_options_are_refused(cave, options, message):
    with pytest.raises(ValueError, match=message):
        invert(cave, **options)


def test_hopeless_data_are_refused(cave):
    for factor, message in (-1, "wrong sign"), (np.nan, "no reading"):
        with pytest.raises(ValueError, match=message):
            invert(replace(cave, apparent_resistivity=factor * cave.apparent_resistivity))


def test_bedrock_line_honours_its_log(field_data):
    _, z, log = np.loadtxt(field_data / "ert" / "bedrock.txt").T
    data = kx.io.read_ert(field_data / "ert" / "bedrock.dat")
    result = kx.inversion.invert(data, Prior([Borehole((155.0, 0.0), -z, log)]))
    assert result.chi2 <= 1.2
    assert log_error(result, 155.0, -z, log) <= 0.3
