import discretize
import numpy as np
import pytest
import simpeg
from simpeg import directives, maps, regularization
from simpeg.electromagnetics.static import induced_polarization as ip
from simpeg.electromagnetics.static import resistivity as dc
from simpeg.electromagnetics.static.utils import static_utils

import karst_ext as kx
from karst_ext.spectra import ColeCole

ELECTRODES = np.column_stack([np.arange(10.0) * 2 - 9, np.zeros(10)])
MESH = discretize.TensorMesh(
    [[(1, 5, -2), (1, 20), (1, 5, 2)], [(1, 5, -2), (1, 6), (1, 1)]], origin=["C", -68]
)
GROUND = MESH.cell_centers[:, 1] < 0
X, Z = MESH.cell_centers[GROUND].T
N = len(X)
WIRES = maps.Wires(("first", N), ("second", N))
BLOCK = (np.abs(X) < 3) & (Z < -1) & (Z > -4)


def survey(data_type="apparent_resistivity"):
    return kx.simpeg.to_survey(kx.ert.dipole_dipole(ELECTRODES), data_type=data_type)


def real_simulation():
    sigma = maps.InjectActiveCells(MESH, GROUND, 1e-8) * maps.ExpMap(nP=N)
    simulation = kx.simpeg.ERTSimulation(MESH, survey("volt"), sigmaMap=sigma, active_cells=GROUND)
    return simulation, np.where(BLOCK, -3.0, -5.0)


def polar_simulation():
    rho = kx.simpeg.PolarMap(maps.ExpMap() * WIRES.first, WIRES.second)
    simulation = kx.simpeg.ERTSimulation(
        MESH, survey(), frequencies=1.0, rhoMap=rho, active_cells=GROUND
    )
    return simulation, np.r_[np.where(BLOCK, 4.0, 5.0), np.where(BLOCK, -0.06, -0.01)]


def spectral_simulation():
    rho0, m = maps.ExpMap() * WIRES.first, maps.LogisticSigmoidMap() * WIRES.second
    sigma = kx.simpeg.SpectrumMap(ColeCole, [0.5, 8], rho0=rho0, m=m, tau=0.1, c=0.6)
    simulation = kx.simpeg.ERTSimulation(
        MESH, survey("volt"), frequencies=[0.5, 8], sigmaMap=sigma, active_cells=GROUND
    )
    return simulation, np.r_[np.where(BLOCK, 4.0, 5.0), np.where(BLOCK, 0.0, -2.0)]


@pytest.mark.parametrize("survey_type", ["dipole-dipole", "pole-dipole"])
def test_two_layers_against_simpegs_1d_simulation(survey_type):
    sources = static_utils.generate_dcip_sources_line(
        survey_type, "volt", "2D", np.array([-9.0, 9.0]), 0.0, 5, 2.0
    )
    ours = kx.simpeg.ERTSimulation(
        MESH, dc.Survey(sources), rho=np.where(Z > -3, 100.0, 20.0), active_cells=GROUND
    )
    theirs = dc.Simulation1DLayers(
        survey=dc.Survey(sources), rho=np.array([100.0, 20.0]), thicknesses=np.array([3.0])
    )
    np.testing.assert_allclose(ours.dpred(), theirs.dpred(None), rtol=5e-3)


def test_uniform_ground_gives_its_spectrum_at_each_frequency():
    simulation, _ = spectral_simulation()
    data = simulation.make_synthetic_data(np.r_[np.full(N, np.log(50)), np.zeros(N)])
    for frequency in (0.5, 8):
        found = kx.simpeg.from_data(data, frequency=frequency).apparent_resistivity
        np.testing.assert_allclose(found, ColeCole(50, 0.5, 0.1, 0.6).resistivity(frequency), 1e-3)


@pytest.mark.parametrize("make", [real_simulation, polar_simulation, spectral_simulation])
def test_derivatives(make, assert_second_order, assert_adjoint):
    simulation, model = make()
    direction = np.random.default_rng(0).uniform(-1, 1, len(model))
    change = simulation.Jvec(model, direction)
    assert_second_order(simulation.dpred, model, direction, change)
    assert_adjoint(
        lambda v: simulation.Jvec(model, v), lambda w: simulation.Jtvec(model, w), len(model)
    )
    matrix, weights = simulation.getJ(model), np.linspace(1, 2, len(change))
    np.testing.assert_allclose(matrix @ direction, change)
    diagonal = simulation.getJtJdiag(model, W=simpeg.utils.sdiag(weights))
    np.testing.assert_allclose(diagonal, weights**2 @ matrix**2)


def test_the_least_change_of_model_is_noticed():
    simulation, model = real_simulation()
    np.testing.assert_allclose(
        simulation.dpred(model) / simulation.dpred(model + 1e-6) - 1, 1e-6, 0.01
    )


def test_a_stock_inversion_recovers_amplitude_and_phase():
    simulation, truth = polar_simulation()
    data = simulation.make_synthetic_data(truth)
    amplitude, phase = np.split(data.dobs, 2)
    data.standard_deviation = np.r_[0.02 * amplitude, np.full_like(phase, 5e-4)]
    misfit = simpeg.data_misfit.L2DataMisfit(data, simulation)
    first, second = (
        regularization.WeightedLeastSquares(MESH, active_cells=GROUND, mapping=wire, alpha_s=0.01)
        for wire in (WIRES.first, WIRES.second)
    )
    optimizer = simpeg.optimization.InexactGaussNewton(maxIter=12, cg_maxiter=30, cg_rtol=1e-3)
    steps = [
        directives.UpdateSensitivityWeights(threshold_value=0.01),
        directives.UpdatePreconditioner(),
        directives.BetaEstimate_ByEig(random_seed=0),
        directives.BetaSchedule(coolingFactor=4, coolingRate=1),
        directives.TargetMisfit(),
    ]
    problem = simpeg.inverse_problem.BaseInvProblem(misfit, first + 400 * second, optimizer)
    model = simpeg.inversion.BaseInversion(problem, steps).run(np.repeat([5.0, -0.01], N))
    assert misfit(model) <= data.nD
    assert model[:N][BLOCK].mean() == pytest.approx(4, abs=0.4)
    assert model[N:][BLOCK].mean() == pytest.approx(-0.06, abs=0.02)


SPECTRAL = kx.simpeg.SpectrumMap(ColeCole, 2, rho0=maps.ExpMap(nP=N), m=0.1, tau=1, c=1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"rho": np.full(N, 100 - 1j)}, "give the simulation its frequencies"),
        ({"rho": np.ones(N - 1)}, f"must have {N} values"),
        ({"rho": -np.ones(N)}, "resistivity must be positive"),
        ({"sigmaMap": maps.ExpMap(nP=N), "eta": 0.1}, "needs a fixed"),
        ({"sigmaMap": SPECTRAL, "frequencies": 3}, "must be the survey's"),
        ({"rhoMap": SPECTRAL, "frequencies": 2}, "pass it as sigmaMap"),
    ],
)
def test_bad_models(arguments, message):
    simulation = kx.simpeg.ERTSimulation(MESH, survey(), **{"active_cells": GROUND} | arguments)
    with pytest.raises(ValueError, match=message):
        simulation.dpred(np.zeros(N) if simulation.needs_model else None)


@pytest.mark.parametrize("air", [1e-8, 1e-7])
def test_air_is_found_and_electrodes_that_are_draped_later_are_followed(air):
    ground = MESH.cell_centers[:, 1] < np.where(MESH.cell_centers[:, 0] < 0, 1, -1)
    sigma = maps.InjectActiveCells(MESH, ground, air) * maps.ExpMap(nP=ground.sum())
    readings, model = survey("volt"), -4 + 0.1 * np.sin(np.arange(ground.sum()))
    early = kx.simpeg.ERTSimulation(MESH, readings, sigmaMap=sigma)
    readings.drape_electrodes_on_topography(MESH, ground, shift_horizontal=False)
    for shift in (0.0, 0.5):
        readings.source_list[0].location = readings.source_list[0].location - np.r_[shift, 0]
        told = kx.simpeg.ERTSimulation(MESH, readings, sigmaMap=sigma, active_cells=ground)
        np.testing.assert_allclose(early.dpred(model), told.dpred(model))
    assert readings.locations_a[0, 0] != kx.simpeg.from_survey(readings).electrodes[0, 0]


@pytest.mark.parametrize("data_type", ["apparent_chargeability", "volt"])
def test_chargeability_against_simpegs_ip_simulation(data_type):
    padding = (0.25, 14, 1.4)
    across = [(*padding[:2], -1.4), (0.25, 32), padding]
    mesh = discretize.TensorMesh([across, [across[0], (0.25, 10)]], "CN")
    x, z = mesh.cell_centers.T
    body = (np.abs(x - 1) < 1.5) & (z < -0.5) & (z > -2)
    scheme = kx.ert.Scheme(ELECTRODES[3:7], [(1, 0, 2, 3), (0, 3, 1, 2), (0, -1, 2, 3)])
    readings = kx.simpeg.to_survey(scheme, data_type=data_type)
    options = {"sigma": np.where(body, 0.03, 0.01), "etaMap": maps.IdentityMap(mesh)}
    ours, theirs = (
        kind(mesh, survey=readings, storeJ=True, **options).dpred(np.where(body, 0.2, 0.01))
        for kind in (kx.simpeg.ERTSimulation, ip.Simulation2DNodal)
    )
    np.testing.assert_allclose(ours, theirs, rtol=0.02)


def test_chargeabilities_go_from_data_to_a_simulation_and_back():
    data = kx.ert.Data(kx.ert.dipole_dipole(ELECTRODES), [50.0] * 28, chargeability=0.04)
    converted = kx.simpeg.to_data(data, data_type="apparent_chargeability")
    options = {"rho": np.where(BLOCK, 20.0, 100.0), "active_cells": GROUND}
    simulation = kx.simpeg.ERTSimulation(MESH, converted.survey, eta=0.04, **options)
    np.testing.assert_allclose(simulation.dpred(), converted.dobs)
    np.testing.assert_array_equal(kx.simpeg.from_data(converted).chargeability, data.chargeability)
    with pytest.raises(ValueError, match="give eta= or etaMap="):
        kx.simpeg.ERTSimulation(MESH, converted.survey, **options).dpred()
    with pytest.raises(ValueError, match="bc_type"):
        kx.simpeg.ERTSimulation(MESH, bc_type="Neumann")


def test_fields_in_space_are_simpegs_own():
    options = {"survey": survey("volt"), "sigma": np.where(GROUND, 0.01, 1e-8), "do_trap": True}
    ours, theirs = (
        one.fields_to_space(one.fields())[options["survey"].source_list[0], "phi"]
        for one in (
            kind(MESH, **options) for kind in (kx.simpeg.ERTSimulation, dc.Simulation2DNodal)
        )
    )
    np.testing.assert_allclose(ours, theirs, rtol=1e-6)


@pytest.mark.parametrize("is_tree", [False, True])
def test_3d_meshes_with_air(is_tree, area, assert_second_order, assert_adjoint):
    if is_tree:
        mesh = discretize.TreeMesh([[(2, 32)]] * 3, (-24, -28, -32), diagonal_balance=True)
        mesh.refine_box([(0, 0, -2)], [(14, 8, 0)], -1)
    else:
        widths = [[(2, 3, -2), (2, n), (2, 3, 2)] for n in (7, 4)]
        mesh = discretize.TensorMesh([*widths, [(2, 3, -2), (2, 3)]], (-28, -28, -32))
    ground, scheme = mesh.cell_centers[:, 2] < 0, area.subset(np.arange(12))
    sigma = maps.InjectActiveCells(mesh, ground, 1e-8) * maps.ExpMap(nP=int(ground.sum()))
    simulation = kx.simpeg.ERTSimulation(mesh, kx.simpeg.to_survey(scheme), sigmaMap=sigma)
    assert simulation.dpred(np.full(ground.sum(), -4.0)) == pytest.approx(np.exp(4))
    model, direction = np.random.default_rng(0).standard_normal((2, ground.sum()))
    assert_adjoint(
        lambda v: simulation.Jvec(model, v), lambda w: simulation.Jtvec(model, w), len(model)
    )
    assert_second_order(simulation.dpred, model, direction, simulation.Jvec(model, direction))
