import numpy as np
import pytest

import karst_ext as kx
from karst_ext._numerics import threads

pg = pytest.importorskip("pygimli")
ert = pytest.importorskip("pygimli.physics.ert")


def scheme():
    return ert.createData(np.arange(10.0), "dd")


def mesh():
    """Background 1, a shallow region 2 and a deep region 3."""
    grid = pg.createGrid(
        x=np.r_[-60, -20, -6, -2, np.arange(-0.5, 9.6, 0.5), 11, 15, 29, 69],
        y=[-60, -20, -8, -4, -3, -2, -1.5, -1, -0.5, -0.25, 0],
        worldBoundaryMarker=True,
    )
    x, z, _ = np.array(grid.cellCenters()).T
    grid.setCellMarkers(np.where((np.abs(x - 4.5) > 6) | (z < -4), 1, np.where(z < -2, 3, 2)))
    return grid


def prepared(operator, **region_3):
    operator.setData(scheme())
    operator.setMesh(mesh())
    if region_3:
        operator.setRegionProperties(3, **region_3)
    return operator


def block(cells, inside, outside):
    x, z, _ = np.array(cells.cellCenters()).T
    return np.where((np.abs(x - 3.5) < 1.5) & (z < -0.25) & (z > -1.5), inside, outside)


def by_parameter(operator, values):
    model = np.empty(operator.regionManager().parameterCount(), values.dtype)
    model[np.array(operator.paraDomain.cellMarkers())] = values
    return pg.utils.squeezeComplex(model)


@pytest.mark.parametrize("region", [{}, {"single": True}, {"fix": 60.0}, {"background": True}])
def test_regions_mean_what_they_mean_to_pygimli(region):
    ours, theirs = (
        prepared(one, **region) for one in (kx.pygimli.ERTOperator(), ert.ERTModelling())
    )
    model = pg.Vector(by_parameter(ours, block(ours.paraDomain, 60.0, 100.0)))
    assert ours.parameterCount == theirs.parameterCount
    np.testing.assert_allclose(ours(model), theirs(model), rtol=0.02)
    ours.createJacobian(model)
    inner = by_parameter(ours, block(ours.paraDomain, 1.0, 0.0))
    np.testing.assert_allclose(ours.Sx(inner), theirs(model + inner) - theirs(model), atol=0.04)


@pytest.mark.parametrize("region", [{}, {"single": True}, {"fix": 60.0}])
@pytest.mark.parametrize("inside", [30.0, 30 - 3j])
def test_jacobian(inside, region, assert_second_order, assert_adjoint):
    operator = prepared(kx.pygimli.ERTOperator(complex=inside != 30), **region)
    model = np.array(by_parameter(operator, block(operator.paraDomain, inside, 2 * inside + 40)))
    direction = model * np.random.default_rng(0).uniform(-1, 1, len(model))
    operator.createJacobian(model)
    change = np.array(operator.Sx(direction))
    assert_second_order(lambda m: np.array(operator(m)), model, direction, change)
    assert_adjoint(operator.Sx, operator.STy, len(model))


def test_the_manager_inverts_draws_and_saves(tmp_path):
    operator = kx.pygimli.ERTOperator()
    data = kx.pygimli.simulate_ert(
        mesh(), scheme(), block(mesh(), 30.0, 100.0), noiseLevel=0.02, seed=0
    )
    manager = ert.ERTManager(data, fop=operator)
    model = np.array(manager.invert(mesh=mesh(), lam=5))
    assert manager.inv.chi2() < 1.2
    assert model[block(manager.paraDomain, True, False)].mean() < 55
    assert np.isfinite(manager.coverage()).all()
    manager.showResultAndFit()
    assert (manager.saveResult(str(tmp_path))[0] / "resistivity.vtk").exists()


@pytest.mark.parametrize(
    "regions",
    [
        {},
        {"zWeight": 0.5, "limits": [20, 200]},
    ],
)
def test_a_complex_inversion_recovers_the_phase(regions):
    operator = prepared(kx.pygimli.ERTOperator(complex=True))
    truth = block(operator.paraDomain, 50 * np.exp(-0.06j), 100 * np.exp(-0.01j))
    inversion = pg.Inversion(fop=operator)
    inversion.dataTrans = operator.dataTrans
    inversion.setRegularization(2, **regions)
    model = inversion.run(operator(by_parameter(operator, truth)), relativeError=0.02, lam=3)
    assert inversion.chi2() <= 1
    phase = np.array(operator.paraModel(np.angle(pg.utils.toComplex(model))))
    assert phase[block(operator.paraDomain, True, False)].mean() == pytest.approx(-0.06, abs=0.02)


def test_both_halves_of_a_complex_model_are_smoothed_alike():
    operator = prepared(kx.pygimli.ERTOperator(complex=True))
    operator.setRegionProperties(2, zWeight=0.1)
    model = by_parameter(operator, block(operator.paraDomain, 50 - 1j, 100 - 2j))
    inversion = pg.Inversion(fop=operator)
    inversion.run(operator(model), maxIter=0)
    real, imaginary = np.split(np.array(inversion.inv.roughness(model)), 2)
    assert set(np.abs(real / np.log(2)).round(6)) == {0, 0.1, 1}
    np.testing.assert_allclose(imaginary, -real, atol=1e-6)


def test_one_operator_serves_complex_and_real_inversions_in_turn():
    operator = prepared(kx.pygimli.ERTOperator())
    for inside in (50.0, 50 - 2j, 50.0):
        operator.setComplex(isinstance(inside, complex))
        model = by_parameter(operator, block(operator.paraDomain, inside, 1.3 * inside))
        inversion = pg.Inversion(fop=operator)
        assert len(inversion.run(operator(model), maxIter=1)) == len(model)
        assert inversion.chi2() < inversion.chi2History[0] / 10


def test_simulate_takes_pygimlis_arguments():
    regions = [[1, 100.0], [2, 100.0], [3, 50.0]]
    theirs = ert.simulate(mesh(), scheme(), regions, verbose=False)
    ours = kx.pygimli.simulate_ert(mesh(), scheme(), regions)
    np.testing.assert_allclose(ours["rhoa"], theirs["rhoa"], rtol=0.02)
    uniform = kx.pygimli.simulate_ert(mesh(), scheme(), 80 * np.exp(-0.02j))
    np.testing.assert_allclose(
        [uniform["rhoa"], uniform["ip"]], np.full((2, uniform.size()), [[80], [20]])
    )


def test_edits_to_the_container_are_followed():
    operator = prepared(kx.pygimli.ERTOperator())
    model = by_parameter(operator, block(operator.paraDomain, 30.0, 100.0))
    before = np.array(operator(model))
    operator.data.remove(np.arange(len(before)) < 5)
    operator.data["k"] = -2 * operator.data["k"]
    np.testing.assert_allclose(operator(model), -2 * before[5:], rtol=1e-3)


def test_bad_use():
    operator = kx.pygimli.ERTOperator()
    with pytest.raises(ValueError, match="call setData and setMesh"):
        operator([1.0])
    with pytest.raises(ValueError, match="a value for each of the 154 parameters"):
        prepared(operator)(np.ones(5))
    with pytest.raises(ValueError, match="needs a 2D or 3D mesh"):
        operator.setMesh(pg.createGrid(2), ignoreRegionManager=True)


@pytest.mark.parametrize("layers", [(50.0, 500.0), (500.0, 50.0)])
def test_the_background_continues_layers(layers):
    data = ert.createData(np.arange(0.0, 21, 2), "dd")
    tools = pg.meshtools
    outline = tools.createParaMeshPLC(data, paraDX=0.5) + tools.createLine(
        (-4, -2), (24, -2), boundaryMarker=0
    )
    for z in (-1, -3):
        outline.addRegionMarker([5, z], 2)
    operator = kx.pygimli.ERTOperator()
    operator.setData(data)
    operator.setMesh(tools.createMesh(outline, quality=33))
    is_soil = np.array(pg.y(operator.paraDomain.cellCenters())) > -2
    ground = kx.geology.Ground(layers[1], [(kx.geology.Layer(bottom=-2), layers[0])])
    truth = kx.ert.simulate(ground, kx.pygimli.from_container(data).scheme).apparent_resistivity
    found = operator(by_parameter(operator, np.where(is_soil, *layers)))
    np.testing.assert_allclose(found, truth, rtol=0.04)


def test_simulate_follows_pygimlis_other_options():
    grid, readings = mesh(), scheme()
    readings.remove(np.arange(readings.size()) > 5)
    models = np.outer([50.0, 80.0], np.ones(grid.cellCount()))
    arrays = kx.pygimli.simulate_ert(grid, readings, models, returnArray=True, sr=False)
    np.testing.assert_allclose(arrays, np.full((2, 6), [[50], [80]]))
    bare = kx.pygimli.simulate_ert(grid, readings, 50.0, calcOnly=True, current=0.1, noiseLevel=3)
    np.testing.assert_allclose(bare["u"], 5 / np.array(readings["k"]))
    for own_error in (0.0, 0.1):
        readings["err"] = np.full(6, own_error)
        options = {"noiseLevel": 2, "noiseAbs": 0.01, "verbose": False}
        ours, operator = kx.pygimli.simulate_ert(grid, readings, 50.0, returnFOP=True, **options)
        theirs = ert.simulate(grid, readings, 50.0, **options)
        np.testing.assert_allclose(ours["err"], theirs["err"], rtol=0.01)
    np.testing.assert_allclose(operator(models[1]), 80)
    np.testing.assert_allclose(operator.calcGeometricFactor(readings), readings["k"])
    with pytest.raises(ValueError, match="own solver"):
        kx.pygimli.simulate_ert(grid, readings, 50.0, returnFields=True)


def test_closed_bodies_are_refused():
    angles = np.linspace(0, 2 * np.pi, 9, endpoint=False)
    ring = ert.createData(np.c_[np.cos(angles), np.sin(angles)], "dd", closed=True)
    trunk = pg.meshtools.createMesh(pg.meshtools.createPolygon(ring.sensors(), isClosed=True))
    tank = pg.meshtools.createMesh(
        pg.meshtools.createRectangle([-9, 0], [18, -9], boundaryMarker=-1)
    )
    for body, readings in (trunk, ring), (tank, scheme()):
        with pytest.raises(ValueError, match="closed body"):
            kx.pygimli.simulate_ert(body, readings, 100.0)


def test_one_thread_is_kept_to_only_when_it_is_asked_for(monkeypatch):
    seen, solve = [], kx.ert.Solver.solve
    monkeypatch.setattr(threads, "_started_numba_threads", lambda: None)
    monkeypatch.setattr(threads.numba.config, "NUMBA_NUM_THREADS", 2)
    monkeypatch.setattr(
        kx.ert.Solver, "solve", lambda *a: seen.append(threads.n_threads()) or solve(*a)
    )
    medium = kx.media.RandomMedium(100.0, 0.1, 3.0)
    operator = kx.pygimli.FrozenMediumOperator(prepared(kx.pygimli.ERTOperator()), medium, 0)
    operator(operator.createStartModel())
    operator.setThreadCount(1)
    operator(2 * operator.createStartModel())
    assert seen == [2, 1]


def test_tetrahedra_with_a_background(area, assert_second_order, assert_adjoint):
    x, y = (np.r_[-30, -8, np.arange(-2.0, end, 2), end + 6, end + 28] for end in (9, 3))
    cells = pg.meshtools.refineHex2Tet(pg.createGrid(x, y, [-30, -10, -4, -2, 0]))
    distances = np.abs(np.array(cells.cellCenters()) - [3, 0, 0])
    cells.setCellMarkers(np.where((distances < [5, 2, 4]).all(axis=1), 2, 1))
    operator = kx.pygimli.ERTOperator()
    operator.setData(kx.pygimli.to_container(area.subset(area.abmn.max(axis=1) < 4)))
    operator.setMesh(cells)
    model, direction = 50 + 30 * np.random.default_rng(0).random((2, operator.parameterCount))
    assert np.array(operator(np.full(len(model), 70.0))) == pytest.approx(70.0)
    operator.createJacobian(model)
    jacobian = operator.jacobian()
    assert_adjoint(jacobian.mult, jacobian.transMult, len(model))
    change = np.array(jacobian.mult(direction))
    assert_second_order(lambda m: np.array(operator(m)), model, direction, change)
