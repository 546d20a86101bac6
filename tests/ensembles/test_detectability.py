import numpy as np
import pytest
from scipy import stats

import karst_ext as kx
from karst_ext.ensembles import Detection, _methods, compare, detectability
from karst_ext.geology import Ellipse, Ground, Layer


def cave(depth=4.0, size=3.0, resistivity=30.0, x=20.0):
    return Ellipse((x, -depth), (2 * size, size)), resistivity


def gaussian(rng, n, shift, rate=0.05):
    calibration, barren, target = rng.standard_normal((3, n))
    return Detection(
        name="",
        depth=1.0,
        width=1.0,
        height=1.0,
        false_alarm_rate=rate,
        calibration_scores=calibration,
        barren_scores=barren,
        target_scores=target + shift,
    )


def columns(resistivity):
    """A survey that reads the geometric mean under each of the mesh's 20 columns."""
    return np.exp(np.log(resistivity).reshape(5, 20).mean(axis=0))


def test_the_threshold_is_unbiased_even_for_few_realisations():
    rng = np.random.default_rng(0)
    rates = [stats.norm.sf(gaussian(rng, 39, 0.0).threshold) for _ in range(2000)]
    assert np.mean(rates) == pytest.approx(0.05, abs=0.004)


def test_the_interval_covers_the_true_probability():
    rng, truth = np.random.default_rng(0), stats.norm.sf(stats.norm.isf(0.05) - 2.0)
    ends = np.array([gaussian(rng, 200, 2.0).interval(0.8) for _ in range(150)])
    assert 0.72 < np.mean((ends[:, 0] < truth) & (truth < ends[:, 1])) < 0.92


def test_instrument_noise_alone_gives_the_closed_form(mesh):
    found = detectability(
        Ground(100.0),
        (kx.geology.Box(x=(10, 12), z=(-10, 0)), 95.0),
        columns,
        n=1000,
        executor=1,
        mesh=mesh,
        relative_error=0.0,
        absolute_error=2.5,
        detector=lambda values: -values[5],
    )
    for rate in (0.05, 0.2):
        low, high = found.at(rate).interval(0.99)
        assert low < stats.norm.sf(stats.norm.isf(rate) - 2.0) < high < low + 0.2
    assert np.isnan(found.probability_located)
    assert (found.depth, found.width, found.height) == (5, 2, 10)


def test_false_alarms_on_fresh_ground_match_the_stated_rate(rock, mesh):
    found = detectability(rock, cave(size=1.0), columns, n=600, executor=1, mesh=mesh)
    for rate in (0.05, 0.2, 0.5):
        error = np.sqrt(2 * rate * (1 - rate) / 600)
        assert found.at(rate).observed_false_alarm_rate == pytest.approx(rate, abs=3 * error)
    assert not np.isin(found.barren_scores, found.calibration_scores).any()


def test_position_is_unknown_unless_stated(rock, mesh, tmp_path):
    options = {"n": 150, "executor": 1, "mesh": mesh, "checkpoint": tmp_path / "runs.csv"}
    targets = [cave(size=1.0, x=9), cave(size=1.0, x=29), cave(size=2.0, resistivity=1e5)]
    blind = compare(rock, targets, {"mean": columns}, **options)
    told = compare(rock, targets, {"mean": columns}, position_known=True, **options)
    np.testing.assert_array_equal(blind[0].barren_scores, blind[1].barren_scores)
    assert told[0].probability > blind[0].probability + 0.1
    assert blind[0].probability_located < blind[0].probability
    assert blind[2].probability_located > 0.9


@pytest.fixture(scope="module")
def arrays(electrodes):
    return {"Wenner": kx.ert.wenner(electrodes), "Dipoles": kx.ert.dipole_dipole(electrodes)}


def test_a_target_that_only_changes_the_mesh_is_not_seen(arrays):
    found = detectability(
        Ground(100.0),
        cave(resistivity=100.0),
        arrays["Dipoles"],
        19,
        relative_error=1e-6,
        refinement=0.3,
    )
    np.testing.assert_allclose(found.target_scores, found.barren_scores, atol=1e-4)


def test_arrays_share_their_solves_and_depth_hides_a_cave(rock, arrays, line, monkeypatch):
    prepared, prepare = [], _methods.Resistivity.prepare
    monkeypatch.setattr(
        _methods.Resistivity, "prepare", lambda *given: prepared.append(1) or prepare(*given)
    )
    schemes = {"Wenner": arrays["Wenner"], "FDEM": line, "Dipoles": arrays["Dipoles"]}
    errors = {"Wenner": 0.0, "FDEM": 1e-5, "Dipoles": 1e-4}
    found = compare(
        rock,
        [cave(3, resistivity=10.0), cave(20)],
        schemes,
        30,
        absolute_error=errors,
        refinement=0.3,
    )
    assert len(prepared) == 1
    assert [(one.name, one.depth) for one in found] == [(n, d) for n in schemes for d in (3, 20)]
    for shallow, deep in zip(found[::2], found[1::2], strict=True):
        assert shallow.probability > 0.9
        assert deep.probability < 0.4
    assert "Wenner: 6 by 3 m at 3 m" in repr(found[0])


def test_phase_finds_clay_that_amplitude_cannot(rock, arrays):
    clay = kx.spectra.ColeCole(rho0=rock, m=0.1, tau=0.1, c=0.5)
    target = cave()[0], clay
    found = detectability(rock, target, arrays["Dipoles"], 19, frequency=1.0, refinement=0.3)
    assert found.probability_located > 0.9


def test_a_detector_is_given_noisy_data(line):
    seen = []
    detectability(Ground(100.0), cave(), line, 19, detector=lambda one: seen.append(one) or 0.0)
    barren = np.array([survey.eca for survey in seen[:38]])
    assert np.std(barren / barren.mean(axis=(0, 1))) == pytest.approx(0.02, rel=0.1)


def test_a_change_of_mean_is_no_anomaly(rock, mesh):
    def with_offset(resistivity):
        return columns(resistivity) * (0.5 if resistivity.min() < 50 else 1.0)

    targets = [cave(resistivity=1.0, size=2.0)]
    plain, offset = compare(rock, targets, {"a": columns, "b": with_offset}, 19, 0, 1, mesh=mesh)
    np.testing.assert_allclose(offset.target_scores, plain.target_scores, rtol=0.1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"targets": cave()}, "pair"),
        ({"targets": []}, "pair"),
        ({"targets": [(Layer(top=-2.0), 10.0)]}, "endless"),
        ({"targets": [cave(depth=-5)]}, "above the surface"),
        ({"schemes": []}, "dict of surveys"),
        ({"false_alarm_rate": 5}, "fraction"),
        ({"false_alarm_rate": 0.001}, "n of at least 999"),
        ({"relative_error": 2}, "fraction"),
        ({"relative_error": [0.1, 0.2]}, "one number or of shape"),
        ({"relative_error": {"other": 0.1}}, "lacks 'FDEM'"),
        ({"phase_error": 1}, "radians"),
        ({"detector": np.max, "position_known": True}, "position_known"),
        ({"detector": lambda survey: np.nan}, "finite"),
        ({"detector": lambda survey: survey.eca}, "one number"),
    ],
)
def test_bad_arguments(line, change, message):
    problem = {"ground": Ground(100.0), "targets": [cave()], "schemes": {"FDEM": line}, "n": 19}
    with pytest.raises(ValueError, match=message):
        compare(**problem | change)


def test_one_sounding_cannot_tell_a_body_from_layers(rock, line):
    with pytest.raises(ValueError, match="several places"):
        detectability(rock, cave(), line.subset([10]), 19)


def test_a_chamber_is_found_and_placed_under_an_area():
    edges = np.arange(0.0, 25, 3), np.arange(0.0, 19, 3), np.arange(-9.0, 1, 3)
    mesh = kx.meshes.Grid(edges).mesh
    rock = kx.media.RandomMedium(500.0, epsilon=0.05, lengths=3.0)

    def plan(resistivity):
        return np.exp(np.log(resistivity).reshape(3, -1).mean(axis=0))

    chamber = kx.geology.Ellipsoid((16.0, 5.0, -4.0), (6.0, 5.0, 3.0)), 20.0
    tunnel = kx.geology.Box(x=(4, 7), z=(-5, -3)), 20.0
    found = compare(rock, [chamber, tunnel], {"": plan}, n=20, executor=1, mesh=mesh)
    sizes = [(one.width, one.height, one.depth) for one in found]
    assert np.array(sizes) == pytest.approx(np.array([(6, 3, 4), (3, 2, 4)]))
    assert all(one.probability > 0.9 and one.on_target.mean() > 0.9 for one in found)


def test_a_chamber_beside_a_line_is_missed():
    scheme = kx.ert.dipole_dipole([(2.0 * i, 0.0) for i in range(6)])
    chambers = [(kx.geology.Box(x=(4, 6), y=(y, y + 2), z=(-3, -1)), 10.0) for y in (-1, 7)]
    under, beside = compare(Ground(500.0), chambers, {"": scheme}, n=20, executor=1)
    assert under.probability > 0.9
    assert beside.probability < 0.3


def test_a_target_inside_the_next_is_not_said_to_have_no_effect(rock, recwarn):
    schemes = {"Wenner": kx.ert.wenner(np.linspace((10, 0), (30, 0), 6))}
    options = {"n": 19, "executor": 1, "refinement": 0.3}
    compare(rock, [cave(size=1.0), cave(size=3.0)], schemes, **options)
    assert not [one for one in recwarn if "no effect" in str(one.message)]
