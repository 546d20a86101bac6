"""Holes, picks, known bodies and soundings in the same fit as the readings."""

import numpy as np
import pytest

import karst_ext as kx
from karst_ext.interpretation import interpret
from karst_ext.priors import Body, Borehole, Horizon, LithologyLog, Prior

X = np.arange(1.0, 46)


def log(x, *contacts, words=("soil", "rock")):
    return LithologyLog((x, 0), np.column_stack([(0, *contacts[:-1]), contacts]), words, name="H")


def spread(found, x):
    low, high = found.depth_to_rock_interval(x)
    return np.log(high / low)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("kind", ["lithology", "resistivity"])
def test_a_dry_hole_rules_a_cave_out_there(site, cave_line, with_cave, kind):
    x, cover = with_cave.holes[0].x, float(site.depth_to_rock(28.0))
    hole = log(x, cover, 15)
    if kind == "resistivity":
        hole = Borehole((x, 0), [(0, cover), (cover, 15)], [100, 1200])
    found = interpret(cave_line, Prior([hole]))
    assert found.probability_at([(x, z) for z in -np.arange(3.0, 12)]).max() < 0.15
    assert all(abs(body.x - x) > body.width / 3 for body in found.holes)


def test_a_log_through_a_cave_fixes_its_roof_and_its_fill(site, cave_line, with_cave):
    cover = float(site.depth_to_rock(28.0))
    hole = log(28, cover, 4, 7.5, 12, words=("soil", "rock", "water cave", "rock"))
    found = interpret(cave_line, Prior([hole]))
    cave = found.bodies[0]
    assert not found.holes  # It has been drilled already.
    assert (cave.probability, cave.fill, cave.source) == (1.0, "water", "log 'H' at 4 m")
    assert (cave.roof, cave.floor) == pytest.approx((4, 7.5), abs=0.25)
    assert np.ptp(cave.interval("floor")) < np.ptp(with_cave.holes[0].interval("floor")) / 2
    assert found.depth_to_rock(28.0) == pytest.approx(cover, rel=0.06)


def test_a_known_body_is_kept_and_not_found_again(site, cave_line):
    found = interpret(cave_line, Prior([Body(site.cave, name="old")]))
    cave = found.bodies[0]
    assert not found.holes
    assert cave.source == "body 'old'"
    assert (cave.x, cave.roof, cave.width) == pytest.approx((28, 4, 8), rel=0.1)


def test_radar_picks_narrow_the_rockhead(site, barren_line, barren):
    found = interpret(barren_line, Prior([Horizon(X, site.depth_to_rock(X))]))
    assert spread(found, X).mean() < 0.9 * spread(barren, X).mean()
    assert np.abs(found.depth_to_rock(X) / site.depth_to_rock(X) - 1).mean() < 0.06


def test_a_hole_that_ends_in_soil_gives_a_least_depth(barren_line, barren):
    found = interpret(
        barren_line, Prior([log(36, 2.6, words=["soil"]), log(20, 0.5, words=["soil"])])
    )
    assert found.depth_to_rock(36.0) > 2.4 > barren.depth_to_rock(36.0)
    assert found.depth_to_rock(20.0) == pytest.approx(barren.depth_to_rock(20.0), rel=0.1)


def soundings(depths, north=0.0):
    coils = kx.fdem.instrument("cmd-explorer", height=1.0)
    eca = kx.fdem.apparent_conductivity(coils, [1 / 100, 1 / 1200], depths[:, None])
    return kx.fdem.Survey(coils, 1.05 * eca + 1e-3, np.column_stack([X, 0 * X + north]))


def test_uncalibrated_soundings_count_and_false_ones_are_named(site, barren_line, barren):
    truth = site.depth_to_rock(X)
    found = interpret(barren_line, soundings=soundings(truth))
    assert not found.notes
    assert spread(found, X).mean() < spread(barren, X).mean()
    assert np.median(np.abs(found.depth_to_rock(X) / truth - 1)) < 0.1
    with pytest.warns(UserWarning, match="soundings disagrees"):
        interpret(barren_line, soundings=soundings(np.where(X % 6 < 3, 0.2, 20.0)))


def test_evidence_off_the_line_is_refused(site, barren_line):
    aside = LithologyLog((20, 14, 0), [(0, 2), (2, 30)], ["soil", "rock"])
    for prior, survey in (Prior([aside]), None), (None, soundings(site.depth_to_rock(X), 14.0)):
        with pytest.raises(ValueError, match="is 14 m off the line"):
            interpret(barren_line, prior, survey)
    with pytest.raises(ValueError, match="outside the mesh"):
        interpret(barren_line, Prior([log(400, 2, 10)]))
