"""From readings to holes, against made-up truth. Rates are in benchmarks/interpretation.py."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import karst_ext as kx
from karst_ext.geology import Box, Ellipse, Ground, Layer, Slab
from karst_ext.interpretation import interpret

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

X = np.arange(1.0, 46)


def holds(body, **truth):
    return {n: body.interval(n)[0] < value < body.interval(n)[1] for n, value in truth.items()}


def test_a_cave_is_found_and_its_intervals_hold_it(with_cave):
    (cave,) = with_cave.holes
    assert (cave.kind, cave.fill, cave.y) == ("cave", "clay or water", 0.0)
    assert cave.probability > 0.9
    assert cave.roof == pytest.approx(4.0, rel=0.15)
    assert all(holds(cave, x=28, roof=4, floor=7.5, width=8, resistivity=25).values())
    assert np.ptp(cave.interval("roof", 0.5)) < np.ptp(cave.interval("roof")) < cave.roof
    assert cave.drill_to > cave.interval("roof")[1]
    assert not with_cave.doubts
    assert with_cave.misfit == pytest.approx(0.015, rel=0.3)


def test_a_pocket_of_soil_is_rockhead_and_no_hole(site, barren):
    assert not barren.holes
    truth, (low, high) = site.depth_to_rock(X), barren.depth_to_rock_interval(X)
    assert np.median(np.abs(barren.depth_to_rock(X) / truth - 1)) < 0.12
    assert np.mean((low < truth) & (truth < high)) > 0.88
    assert np.median(high / low) < 2
    assert barren.depth_to_rock(11.0) > 3


def test_the_probability_of_a_point_follows_the_body(with_cave):
    inside, above, aside = with_cave.probability_at([(28, -5.75), (28, -1), (10, -6)])
    cave, cells = with_cave.bodies[0], with_cave.mesh
    assert 0.5 < inside <= cave.probability
    area = with_cave.probability_at(cells.centers) @ cells.volumes
    assert area == pytest.approx(np.pi / 4 * cave.width * (cave.floor - cave.roof), rel=0.25)
    assert max(above, aside) < 0.02
    assert with_cave.probability_at([(28, 50, -5.75)]) == inside


def test_the_likeliest_ground_gives_the_readings(cave_line, with_cave):
    for data in (
        kx.ert.simulate(with_cave.ground, cave_line.scheme),
        with_cave.predict(cave_line.scheme),
    ):
        assert np.std(np.log(data.amplitude / cave_line.amplitude)) < 0.035
    assert with_cave.soil.mean == pytest.approx(100, rel=0.3)
    assert with_cave.rock.mean == pytest.approx(1200, rel=0.5)


def test_the_smallest_cave_grows_with_depth_and_is_about_what_is_found(site, barren):
    sizes = barren.smallest_cave([3.0, 5.0, 100.0])
    assert sizes[0] < sizes[1] < sizes[2] == np.inf
    assert barren.smallest_cave(5.0, x=0.0) > sizes[1]
    for share, n_holes in (1.2, 1), (0.3, 0):
        size = share * sizes[0]
        data = site.surveyed([(Ellipse((28, -3 - size / 2), (size, size)), 35.0)])
        assert len(interpret(data).holes) == n_holes


@pytest.mark.parametrize(("phase", "fill"), [(-35, "clay"), (-2, "water")])
def test_phases_and_chargeabilities_tell_clay_from_water(site, phase, fill):
    data = site.surveyed([(site.cave, 25.0)], phases=[-3, phase, -8])
    if fill == "water":
        data = kx.ert.Data(data.scheme, data.amplitude, chargeability=-data.phase)
    (cave,) = interpret(data, relative_error=0.015).holes
    assert cave.fill == fill
    assert holds(cave, phase=1e-3 * phase)["phase"]


def test_a_dipping_zone_on_a_slope_and_a_bearing_from_two_arrays():
    along = 2.0 * np.arange(24)
    flat = np.column_stack([along, 100 + 0.1 * along])
    zone = Slab((20, 100), 3.0, np.radians(60), top=100.5, bottom=60)
    soil = Layer(bottom=flat - (0, 1.5))
    ground = Ground(1500.0, [(zone, 60.0), (soil, 100.0)], topography=flat)
    mapped = np.column_stack([5e5 + 0.6 * along, 3e6 + 0.8 * along, flat[:, 1]])
    datasets = []
    for scheme in kx.ert.dipole_dipole(flat, 6), kx.ert.pole_dipole(flat, 8):
        values = kx.ert.simulate(ground, scheme, refinement=0.6).apparent_resistivity
        data = kx.ert.Data(kx.ert.Scheme(mapped, scheme.abmn), values)
        datasets.append(data.with_noise(0.015, seed=len(datasets)))
    found = interpret(datasets)
    (body,) = found.holes
    assert body.kind == "fracture zone"
    assert np.degrees(body.dip) == pytest.approx(60, abs=12)
    assert (body.x, body.y) == pytest.approx((5e5 + 0.6 * body.distance, 3e6 + 0.8 * body.distance))
    assert zone.contains([(body.distance, z) for z in np.arange(90, 100, 0.25)]).any()
    assert found.depth_to_rock(mapped[5:6, :2]) == pytest.approx([1.5], rel=0.2)
    with pytest.raises(ValueError, match="far off the line"):
        found.depth_to_rock([body.x])


@pytest.mark.parametrize(
    "marl", [(Layer(top=[(0, -5), (46, -7)]), 40.0), (Box(x=(-50, 25), z=(-12, -5)), 150.0)]
)
def test_ground_that_is_not_soil_over_rock_is_said_to_be_so(site, marl):
    with pytest.warns(UserWarning, match="soil over rock does not explain"):
        found = interpret(site.surveyed(under=[marl]))
    assert found.doubts
    assert not found.holes


def test_one_line_is_never_sure_of_an_air_filled_cave(site):
    found = interpret(site.surveyed([(Ellipse((28.0, -5.5), (8.0, 5.0)), 1e6)]))
    (cave,) = found.holes
    assert (cave.fill, cave.x) == ("air", pytest.approx(28, abs=2))
    assert cave.probability <= 0.75
    assert "run a crossing line" in kx.report.summary(found)


def test_bad_readings_are_set_aside_and_make_no_cave(barren_line):
    values = barren_line.apparent_resistivity.copy()
    values[[5, 60, 100, 130]] *= [2.0, 0.5, -1.0, np.nan]
    with pytest.warns(UserWarning, match="3 of 164 readings are left out"):
        found = interpret(replace(barren_line, apparent_resistivity=values))
    assert np.flatnonzero(~found.used).tolist() == [5, 60, 100, 130]
    assert not found.holes


def test_a_line_in_stretches_gives_each_cave_once(cave_line, with_cave, monkeypatch):
    for name, spacings in ("_LONGEST", 20), ("_LENGTH", 21), ("_STRIDE", 2):
        monkeypatch.setattr(f"karst_ext.interpretation._stretches.{name}", spacings)
    along, z = cave_line.scheme.electrodes.T
    scheme = kx.ert.Scheme(
        np.column_stack([5e5 + 0.6 * along, 0.8 * along, z]), cave_line.scheme.abmn
    )
    (cave,), (whole,) = interpret(replace(cave_line, scheme=scheme)).holes, with_cave.holes
    assert (cave.distance, cave.roof) == pytest.approx((whole.x, whole.roof), abs=0.2)


def test_given_statistics_are_used(cave_line):
    """In rock that is said to be so rough, the cave is no surprise."""
    rock = kx.media.RandomMedium(3000.0, 4.0, (6.0, 4.0))
    with pytest.warns(UserWarning, match="more than one rock"):
        found = interpret(cave_line, rock=rock)
    assert found.rock is rock
    assert not found.holes


def test_many_lines_give_what_one_gives(cave_line, barren_line, with_cave):
    found = kx.ensembles.interpret_lines({"a": cave_line, "b": barren_line}, executor=2)
    again = pickle.loads(pickle.dumps(found["a"])).bodies[0]
    assert again.interval("roof") == pytest.approx(with_cave.bodies[0].interval("roof"), rel=1e-6)
    assert not found["b"].holes
    with pytest.raises(ValueError, match=r"line 1: .* too few"):
        kx.ensembles.interpret_lines([cave_line.subset(np.arange(20))])


def shifted(data, east, north):
    x, z = data.scheme.electrodes.T
    electrodes = np.column_stack([x + east, 0 * x + north, z])
    return replace(data, scheme=kx.ert.Scheme(electrodes, data.scheme.abmn))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: {"data": d.subset(np.arange(30))}, "too few"),
        (lambda d: {"data": d.scheme}, "must be karst_ext.ert.Data"),
        (lambda d: {"data": [shifted(d, 0, 0), shifted(d, 0, 20)]}, "different lines"),
        (lambda d: {"data": [shifted(d, 0, 0), shifted(d, 90, 0)]}, "different lines"),
        (
            lambda d: {"data": [d, replace(d, apparent_resistivity=d.amplitude[::-1])]},
            "other values",
        ),
        (lambda d: {"data": replace(d, apparent_resistivity=-d.amplitude)}, "wrong sign"),
        (lambda d: {"data": d, "prior": []}, "prior must be"),
        (lambda d: {"data": d, "soil": 100.0}, "soil must be"),
        (lambda d: {"data": d, "relative_error": 3}, "fraction"),
    ],
)
def test_bad_input_is_refused(barren_line, change, message):
    with pytest.raises(ValueError, match=message):
        interpret(**change(barren_line))
