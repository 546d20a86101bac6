"""A chamber under a few short lines on the map. Larger areas are in benchmarks/karst_areas.py."""

import numpy as np
import pytest

import karst_ext as kx
from karst_ext import report
from karst_ext.geology import Ellipsoid, Ground, Layer
from karst_ext.meshes import Line
from karst_ext.priors import LithologyLog, Prior

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

BEARING = Line((5e5, 3e6), (0.8, 0.6))
MIDDLE, DRILLED = BEARING.plan(np.array([(12.0, 5.0), (4.0, 2.0)]))


@pytest.fixture(scope="module")
def found():
    """The chamber is 7 by 6 m, from 3 to 6 m deep, under 1.5 m of soil."""
    ground = Ground(
        1000.0, [(Ellipsoid((12, 5, -4.5), (7, 6, 3)), 20.0), (Layer(bottom=-1.5), 150.0)]
    )
    line = kx.ert.dipole_dipole(np.linspace((0, 0), (22, 0), 12), 6)
    plan = np.array([(x, y) for y in (0.0, 4.0, 8.0) for x in line.electrodes[:, 0]])
    abmn = np.vstack([line.abmn + 12 * n for n in range(3)])
    local = kx.ert.Scheme(np.pad(plan, ((0, 0), (0, 1))), abmn)
    values = kx.ert.simulate(ground, local, refinement=0.5).apparent_resistivity
    scheme = kx.ert.Scheme(np.pad(BEARING.plan(plan), ((0, 0), (0, 1))), abmn)
    data = kx.ert.Data(scheme, values).with_noise(0.01, seed=0)
    lines = [data.subset(rows, drop_unused=True) for rows in np.split(np.arange(len(data)), 3)]
    log = LithologyLog((*DRILLED, 0), [(0, 1.5), (1.5, 9)], ["soil", "rock"], name="B1")
    return kx.interpretation.interpret(lines, Prior([log]))


def test_the_chamber_is_placed_on_the_map(found):
    (cave,) = found.holes
    assert np.hypot(*(MIDDLE - (cave.x, cave.y))) < 2
    assert cave.roof == pytest.approx(3, rel=0.25)
    for measure, value in zip(("x", "y", "roof", "width"), (*MIDDLE, 3, 42**0.5), strict=True):
        assert cave.interval(measure)[0] < value < cave.interval(measure)[1]
    assert np.isnan(cave.distance)
    inside, in_the_log = found.probability_at([(*MIDDLE, -4.5), (*DRILLED, -4.5)])
    assert in_the_log < 0.02 < 0.4 < inside
    assert found.ground.units[0][0].contains([(*MIDDLE, -4.5)]).all()


def test_the_rockhead_is_a_surface_that_the_log_fixes(found):
    assert found.depth_to_rock([MIDDLE, DRILLED]) == pytest.approx(1.5, rel=0.12)
    low, high = found.depth_to_rock_interval([MIDDLE, DRILLED])
    assert high[1] / low[1] < high[0] / low[0]
    assert found.smallest_cave(3.0, "air", MIDDLE) > found.smallest_cave(3.0, "clay", MIDDLE)
    for x, message in ([1.0, 2.0, 3.0], r"must be \(n, 2\)"), ([(1.0, 2.0)], "far off the area"):
        with pytest.raises(ValueError, match=message):
            found.depth_to_rock(x)


def test_it_predicts_its_readings(found):
    data = found.data[1]
    assert np.std(np.log(found.predict(data.scheme).amplitude / data.amplitude)) < 0.02


def test_its_tables_and_figures_are_on_the_map(found):
    cave, table = found.holes[0], report.candidate_table(found)
    assert (table["x (m)"][0], table["y (m)"][0]) == pytest.approx((cave.x, cave.y), abs=0.01)
    assert np.median(report.rockhead_table(found)["depth to rock (m)"]) == pytest.approx(
        1.5, rel=0.12
    )
    plan, space, section, *_ = report.section_figure(found, None).axes
    assert plan.get_xlim()[0] < cave.x < plan.get_xlim()[1]
    assert space.get_zlim()[0] < -cave.floor
    assert {"B1", f"1: {cave.probability:.0%}"} <= {
        t.get_text() for t in (*plan.texts, *space.texts)
    }
    assert any(f"roof {cave.roof:.1f} m" in text.get_text() for text in section.texts)


def test_its_report_gives_the_hole_on_the_map(found, tmp_path):
    report.write_html(tmp_path / "area.html", found)
    cave = found.holes[0]
    assert f"Drill at x {cave.x:.1f}, y {cave.y:.1f}" in (tmp_path / "area.html").read_text("utf-8")
