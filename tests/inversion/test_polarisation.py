"""Images of phase, chargeability and spectra."""

from dataclasses import replace

import numpy as np
import pytest

import karst_ext as kx
from karst_ext.geology import Box, Ground
from karst_ext.priors import Body, Borehole, ContradictionWarning, Prior
from karst_ext.spectra import ColeCole

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SCHEME = kx.ert.dipole_dipole(np.linspace((0, 0), (30, 0), 16), 7)
BODY, INSIDE, OUTSIDE = Box(x=(8, 16), z=(-5, -1.5)), (12, -3), (24, -2)
CLAY, ROCK = ColeCole(80, 0.2, 0.1, 0.5), ColeCole(400, 0.02, 0.1, 0.5)


def invert(*args, **options):
    return kx.inversion.invert(*args, cell_size=2.0, **options)


@pytest.fixture(scope="module")
def simulation():
    return kx.ert.GroundSimulation(Ground(ROCK, [(BODY, CLAY)]), SCHEME)


def measured(simulation, frequency):
    data = kx.ert.Data(SCHEME, simulation.apparent_resistivity(0, frequency), frequency=frequency)
    return data.with_noise(0.02, 5e-4, seed=int(100 * frequency))


@pytest.fixture(scope="module")
def phases(simulation):
    return measured(simulation, 1.0)


def test_a_clay_body_stands_out_in_phase_and_other_readings_are_predicted(phases):
    result = invert(phases)
    clay, rock = (np.angle(material.resistivity(1.0)) for material in (CLAY, ROCK))
    assert result.phase_at([INSIDE, OUTSIDE]) == pytest.approx([clay, rock], rel=0.35)
    assert result.phase.chi2 == pytest.approx(1, abs=0.2)
    assert result.chargeability is None
    with pytest.raises(ValueError, match="no chargeability"):
        result.chargeability_at(INSIDE)

    again = result.predict(SCHEME)
    assert again.amplitude == pytest.approx(result.predicted)
    assert again.phase == pytest.approx(result.phase.predicted)
    other = kx.ert.pole_dipole(SCHEME.electrodes[1:-1], 3)
    truth, found = (
        kx.ert.simulate(Ground(ROCK, [(BODY, CLAY)]), other, 1.0),
        result.predict(other),
    )
    assert np.log(found.amplitude / truth.amplitude).std() < 0.15 * np.log(truth.amplitude).std()
    assert found.phase == pytest.approx(truth.phase, abs=2e-3)


def test_chargeability_is_that_of_two_direct_current_solutions(simulation):
    """Without stated errors, and with gaps."""
    steady = simulation.apparent_resistivity(0, 0.0)
    instant = kx.ert.simulate(Ground(400 * 0.98, [(BODY, 80 * 0.8)]), SCHEME).apparent_resistivity
    values = 1 - instant / steady + 3e-3 * np.random.default_rng(0).standard_normal(len(SCHEME))
    values[::9] = np.nan
    result = invert(kx.ert.Data(SCHEME, steady, chargeability=values, relative_error=0.02))
    assert result.chargeability_at([INSIDE, OUTSIDE]) == pytest.approx([0.2, 0.02], rel=0.35)
    assert np.median(result.chargeability.errors) == pytest.approx(3e-3, rel=0.35)
    assert result.used.all()
    assert not result.chargeability.used[::9].any()


@pytest.mark.parametrize("stated", [None, 1e-4])
def test_noise_does_not_become_structure(phases, stated):
    noise = 2e-3 * np.random.default_rng(1).standard_normal(len(SCHEME))
    values = phases.amplitude * np.exp(1j * (noise - 8e-3))
    image = invert(replace(phases, apparent_resistivity=values, phase_error=stated)).phase
    assert image.values == pytest.approx(-8e-3, rel=0.25)
    assert np.median(image.errors) == pytest.approx(2e-3, rel=0.25)


def test_phases_of_the_wrong_sign_are_pointed_out(phases):
    with pytest.warns(UserWarning, match="phase data have the wrong sign"):
        invert(replace(phases, apparent_resistivity=phases.apparent_resistivity.conj()))


def test_phase_has_a_prior_of_its_own(phases):
    true = Body(BODY, phase=np.angle(CLAY.resistivity(1.0)), relative_error=0.02)
    false = Borehole((24, 0), [(0, 5)], 400, phase=-0.1, reach=3.0, name="X")
    with pytest.warns(UserWarning) as caught:  # noqa: PT030
        result = invert(phases, Prior([true, false]))
    (warning,) = (w for w in caught if w.category is ContradictionWarning and "X" in str(w.message))
    assert "phase data" in str(warning.message)
    assert (result.contradicted, result.phase.contradicted[0]) == ((), "borehole 'X'")
    assert result.phase_at(INSIDE) == pytest.approx(true.phase, rel=0.05)
    with pytest.raises(ValueError, match="not mrad"):
        Body(BODY, phase=-40)


def test_a_cube_stands_out_in_3d(area):
    ground = Ground(ROCK, [(Box(x=(4, 8), y=(2, 6), z=(-2.9, -1.1)), CLAY)])
    data = kx.ert.simulate(ground, area, 1.0, refinement=0.5)
    result = invert(replace(data, phase_error=3e-4), depth=6)
    inside, outside = result.phase_at([(6, 4, -2), (12, 4, -1)])
    assert inside < -0.025 < -0.007 < outside


def test_spectra_give_the_bodys_time_and_leave_the_rocks_open(simulation):
    data = [measured(simulation, frequency) for frequency in (30.0, 0.05, 0.5, 4.0)]
    found = kx.inversion.invert_spectra(data, ColeCole, fixed={"c": 0.5}, cell_size=2.0)
    assert found.parameter_at("tau", INSIDE) == pytest.approx(0.1, rel=0.4)
    assert found.parameter_at("m", INSIDE) == pytest.approx(0.2, rel=0.35)
    assert found.undetermined["tau"][0]
    assert kx.plot.spectral_section(found, "tau").get_legend().texts[0].get_text() == "Undetermined"
    with pytest.raises(ValueError, match="too few"):
        kx.inversion.invert_spectra(data[:3], kx.spectra.Fractal)
