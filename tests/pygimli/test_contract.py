"""What every operator owes to pyGIMLi. A new one needs only a row in `PARTS`."""

import inspect
import weakref

import numpy as np
import pytest

import karst_ext as kx

pg = pytest.importorskip("pygimli")
from pygimli.frameworks import resolution  # noqa: E402

MESH = pg.createGrid([-40, -12, -4, -2, 0, 2, 4, 12, 40], [-40, -12, -4, -2, -1, 0])
X, Z, _ = np.array(MESH.cellCenters()).T
MESH.setCellMarkers(np.where((np.abs(X) < 4) & (Z > -4), 2, 1))
DATA = kx.pygimli.to_container(kx.ert.dipole_dipole([(x, 0) for x in (-4, -2, 0, 2, 4)]))
COILS = kx.fdem.instrument("dualem-421s", height=0.2)
SOUNDINGS = kx.fdem.Survey(COILS, np.full((3, 6), 0.02), [1, -1, 3])
MEDIUM = kx.media.RandomMedium(100.0, 0.3, 4.0)
GROUND = kx.geology.Ground(MEDIUM, [(kx.geology.Layer(bottom=-1), 40.0)])
HOLE = kx.priors.Borehole((1, 0), [(0, 1), (1, 2)], [50, 200])
KARST = (
    kx.media.RandomMedium(1.0, 0.2, 4.0),
    MEDIUM,
    kx.media.RandomMedium(500.0, 0.3, 4.0),
    [(kx.geology.Ellipse((-1, -2.7), (4, 2)), 1e5)],
)
INPUTS = MESH, DATA, SOUNDINGS, MEDIUM, GROUND, HOLE


def resistivity(**options):
    operator = kx.pygimli.ERTOperator(**options)
    operator.setData(DATA)
    operator.setMesh(MESH)
    return operator


def soundings():
    return kx.pygimli.FDEMOperator(SOUNDINGS, [0.5, 0.5, 1.0])


def soundings_on_mesh():
    operator = soundings()
    operator.setMesh(MESH)
    return operator


#: How to make each, and a model for it: a value for every parameter, or all of them.
PARTS = {
    "resistivity": (resistivity, 100.0),
    "soundings": (soundings, 50.0),
    "soundings on a mesh": (soundings_on_mesh, 50.0),
    "blocks": (lambda: kx.pygimli.FDEMBlockOperator(SOUNDINGS.subset(0), 2), [1.0, 30, 100]),
    "spectrum": (
        lambda: kx.pygimli.SpectrumOperator(kx.spectra.ColeCole, [0.1, 1, 10, 100]),
        [100.0, 0.3, 0.1, 0.5],
    ),
    "amplitudes": (
        lambda: kx.pygimli.SpectrumOperator(kx.spectra.ColeCole, [0.1, 1, 5, 20], complex=False),
        [100.0, 0.3, 0.1, 0.5],
    ),
    "frozen medium": (lambda: kx.pygimli.FrozenMediumOperator(resistivity(), MEDIUM, 0), 100.0),
    "frozen units": (lambda: kx.pygimli.FrozenMediumOperator(soundings(), GROUND, 0), 80.0),
    "correlated": (lambda: kx.pygimli.CorrelatedOperator(resistivity(), MEDIUM), 0.5),
    "karst": (lambda: kx.pygimli.KarstOperator(resistivity(), *KARST), 0.1),
    "correlated soundings": (lambda: kx.pygimli.CorrelatedOperator(soundings(), MEDIUM), 0.5),
}
WITHOUT_CELLS = "blocks", "spectrum", "amplitudes"


def made(name):
    """An operator, and an uneven model for it."""
    make, value = PARTS[name]
    operator = make()
    return operator, value * (1 + 0.3 * np.sin(1.0 + np.arange(operator.parameterCount)))


def inverted(inversion, operator, truth, name, steps=2):
    start = np.broadcast_to(PARTS[name][1], len(truth)).copy()
    inversion.lam = 1  # The resolution tools do not see a lam that is given to run.
    options = {"startModel": start, "maxIter": steps, "stopAtChi1": False}
    return np.array(inversion.run(np.array(operator.response(truth)), 0.01, **options))


def test_every_operator_has_a_row():
    classes = filter(inspect.isclass, (getattr(kx.pygimli, name) for name in kx.pygimli.__all__))
    assert set(classes) - {kx.pygimli.PriorInversion} == {type(made(name)[0]) for name in PARTS}


@pytest.mark.parametrize("name", PARTS)
def test_a_jacobian_that_was_handed_out_stays_right(name, assert_second_order, assert_adjoint):
    operator, model = made(name)
    holder = pg.matrix.BlockMatrix()  # As in JointModelling, this keeps a raw pointer.
    holder.addMatrix(operator.jacobian(), 0, 0)
    for at in (1.1 * model, model):
        operator.createJacobian(at)
    holder.recalcMatrixSize()
    direction = model * np.cos(np.arange(len(model)))
    change = np.array(holder.mult(direction))
    assert_second_order(lambda m: np.array(operator.response(m)), model, direction, change, 0.02)
    assert_adjoint(holder.mult, holder.transMult, len(model))


@pytest.mark.parametrize("name", PARTS)
def test_a_stock_inversion_and_its_appraisal_leave_the_inputs_alone(name, assert_unchanged):
    with assert_unchanged(INPUTS):
        operator, truth = made(name)
        inversion = pg.Inversion(fop=operator)
        stock = inverted(inversion, operator, truth, name)
        assert inversion.chi2() < inversion.chi2History[0] / 2
        operator.createJacobian(stock)
        matrix = resolution.resolutionMatrix(inversion)
        assert 0.5 < np.trace(matrix) <= len(truth) + 1e-6
        if name not in WITHOUT_CELLS:
            prior = kx.priors.Prior([HOLE], sharp_boundaries=False)
            guided = kx.pygimli.PriorInversion(prior, operator, weight=1e-12)
            assert inverted(guided, operator, truth, name) == pytest.approx(stock, 0.02, 0.02)
            assert guided.resolutionMatrix() == pytest.approx(matrix, abs=0.01)


@pytest.mark.parametrize("name", [name for name in PARTS if name not in WITHOUT_CELLS])
def test_a_firm_prior_holds_its_cells(name):
    operator, truth = made(name)
    firm = kx.priors.Borehole((1, 0), [(0, 1)], [70], relative_error=1e-3, reach=0.1)
    inversion = kx.pygimli.PriorInversion(kx.priors.Prior([firm]), operator, weight=100)
    steps = 5 if name == "karst" else 2  # Its cells are not linear in its parameters.
    values = operator.paraModel(inverted(inversion, operator, truth, name, steps))
    assert values[operator.paraDomain.findCell([1, -0.3]).id()] == pytest.approx(70, rel=0.02)


@pytest.mark.parametrize("name", PARTS)
def test_two_operators_invert_jointly(name):
    (first, truth), (second, _) = made(name), made(name)
    joint, response = pg.frameworks.JointModelling([first, second]), first.response(truth)
    sized = pg.DataContainer()
    sized.resize(len(response))
    joint.setData([first.data or sized] * 2)
    inversion = pg.Inversion(fop=joint)
    inversion.modelTrans = first.modelTrans
    inverted(inversion, joint, truth, name)
    assert inversion.chi2() < inversion.chi2History[0] / 2


def test_reading_transforms_and_rebuilding_constraints_keeps_nothing_new():
    operator = resistivity(complex=True)
    for name in ("dataTrans", "modelTrans"):
        assert getattr(operator, name) is getattr(operator, name)
    first = weakref.ref(operator.createConstraints())
    operator.createConstraints()
    assert first() is None
