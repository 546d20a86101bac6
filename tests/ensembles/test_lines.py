from dataclasses import replace

import numpy as np
import pytest

import karst_ext as kx
from karst_ext.ensembles import _lines, invert_lines

LINES = np.repeat([0, 1, 2], 40)


def walk(turning):
    x = np.tile(np.arange(40.0), (3, 1))
    x[1] = x[1, ::-1] if turning else x[1]
    return np.column_stack([x.ravel(), 2.0 * LINES])


@pytest.fixture(scope="module")
def survey():
    coils, locations = kx.fdem.instrument("cmd-explorer", height=1.0), walk(turning=True)
    eca = kx.fdem.apparent_conductivity(coils, [0.04, 0.002], 1 + locations[:, :1] / 40)
    noise = 1 + 0.01 * np.random.default_rng(0).standard_normal(eca.shape)
    return kx.fdem.Survey(coils, eca * noise, locations)


@pytest.mark.parametrize("turning", [False, True])
def test_a_walk_is_cut_into_its_lines(turning):
    np.testing.assert_array_equal(_lines._tracks(walk(turning)), LINES)
    wobbly = walk(turning) + np.random.default_rng(0).normal(0, 0.3, (120, 2))
    assert np.mean(_lines._tracks(wobbly) == LINES) > 0.95
    assert not _lines._tracks(walk(turning)[:3]).any()
    assert not _lines._tracks(np.zeros((50, 2))).any()


def test_smooth_lines_equal_their_own_inversions_in_any_order(survey, tmp_path):
    order = np.random.default_rng(0).permutation(120)
    mixed, names = survey.subset(order), np.array(["north", "mid", "south"])[LINES[order]]
    errors = np.linspace(0.01, 0.02, mixed.eca.size).reshape(mixed.eca.shape)
    options = {"lines": names, "n_layers": 8, "relative_error": errors}
    section = invert_lines(mixed, executor=2, checkpoint=tmp_path / "lines.csv", **options)
    rows = names == "mid"
    alone = kx.fdem.invert_smooth(mixed.subset(rows), n_layers=8, relative_error=errors[rows])
    for name in ("conductivity", "thicknesses", "predicted", "chi2", "flagged"):
        np.testing.assert_allclose(getattr(section, name)[rows], getattr(alone, name), 1e-9)
    resumed = invert_lines(mixed, checkpoint=tmp_path / "lines.csv", **options)
    np.testing.assert_array_equal(resumed.conductivity, section.conductivity)
    with pytest.raises(ValueError, match="differs in options"):
        invert_lines(mixed, checkpoint=tmp_path / "lines.csv", coupling=0, **options)
    with pytest.raises(ValueError, match="differs in"):
        invert_lines(replace(mixed, calibrated=True), checkpoint=tmp_path / "lines.csv", **options)


def test_layers_with_augers_and_an_empty_line(survey):
    gappy = replace(survey, eca=np.where(LINES[:, None] == 0, np.nan, survey.eca))
    holes = [(5, 2, 1.1), (20, 4, 1.5)]
    section = invert_lines(gappy, "layers", augers=holes, auger_std=[0.1, 0.05])
    alone = kx.fdem.invert_layers(survey.subset(LINES == 2), augers=holes[1:], auger_std=0.05)
    for name in ("depths", "depth_std", "conductivity", "conductivity_std"):
        np.testing.assert_allclose(getattr(section, name)[80:], getattr(alone, name), 1e-9)
        assert np.isnan(getattr(section, name)[:40]).all()
    assert section.flagged[:40].all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"inversion": "blocky"}, "one of"),
        ({"lines": [1, 2]}, "each of the 120"),
        ({"augers": [(0, 0, 1)]}, "no option 'augers'"),
        ({"reference": np.ones((3, 30))}, "a row for each"),
    ],
)
def test_bad_arguments(survey, options, message):
    with pytest.raises(ValueError, match=message):
        invert_lines(survey, **options)
