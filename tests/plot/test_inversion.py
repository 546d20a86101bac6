import numpy as np
import pytest

import karst_ext as kx
from karst_ext.geology import Box
from karst_ext.priors import Body, Borehole, Horizon, LithologyLog, Prior


def uniform(electrodes, prior):
    line = kx.ert.wenner(np.column_stack([np.arange(8), np.zeros(8)])).abmn
    abmn = np.vstack([line + first for first in range(0, len(electrodes), 8)])
    data = kx.ert.Data(kx.ert.Scheme(electrodes, abmn), np.full(len(abmn), 100.0))
    return kx.inversion.invert(
        data, prior, cell_size=2, depth=8, max_iterations=2, smoothing_weight=5
    )


def test_a_section_shows_its_evidence_and_bodies():
    hole = Borehole((4, 0), [(0, 2), (2, 6)], [100, np.nan], name="B$1")
    prior = Prior([hole, Horizon([0, 14], [3, 4]), Body(Box(x=(8, 12), z=(-8, -5)), 900)])
    result = uniform([(2 * x, 0) for x in range(8)], prior)
    ax = kx.plot.bodies(result, result.bodies(above=500))
    ax.figure.canvas.draw()
    assert np.array_equal(ax.collections[0].get_array(), result.resistivity)
    assert [text.get_text() for text in ax.texts] == ["B$1", "1"]
    assert any(part.get_hatch() for part in ax.patches)
    key = [text.get_text() for text in ax.get_legend().get_texts()]
    assert key == ["Mostly from the prior", "Poorly covered"]
    assert ax.lines[-1].get_xydata().tolist() == [[0, -3], [14, -4]]
    assert np.array_equal(kx.plot.convergence(result).lines[0].get_ydata(), result.chi2_history)
    with pytest.raises(ValueError, match="2D section"):
        kx.plot.inversion(result, z=-2)


def test_a_drillers_log_is_drawn_to_its_depth():
    log = LithologyLog((6, 0), [(0, 2), (2, 5)], ["soil", "rock"], name="D1")
    ax = kx.plot.inversion(uniform([(2 * x, 0) for x in range(8)], Prior([log])))
    assert ax.lines[-1].get_xydata().tolist() == [[6, 0], [6, -5]]
    assert [text.get_text() for text in ax.texts] == ["D1"]


def test_slices_and_solids_in_3d():
    prior = Prior(
        [Borehole((2, 2, 0), [(0, 5)], 100), Body(Box(x=(8, 12), y=(0, 4), z=(-8, -5)), 900)]
    )
    result = uniform([(2 * x, y, 0) for y in (0, 4) for x in range(8)], prior)
    through, beside = (kx.plot.inversion(result, x=x).collections[0].get_array() for x in (9, 1))
    assert through.max() > 800 > 200 > beside.max()
    assert kx.plot.inversion(result, "prior_share", z=-3).get_ylabel() == "y (m)"
    space = kx.plot.bodies(result, result.bodies(above=500))
    space.figure.canvas.draw()
    assert "prior" in space.get_legend().get_texts()[0].get_text()
    with pytest.raises(ValueError, match="outside the model"):
        kx.plot.inversion(result, z=6)


def test_maps_and_bent_sections_show_the_cells_that_they_cut():
    """On a slope and a bearing, with a different value in each cell."""
    turn = np.array([[0.8, 0.6], [-0.6, 0.8]])
    plan = np.array([(2.0 * x, y) for y in (0, 4) for x in range(8)])
    electrodes = np.column_stack([plan @ turn + (5e5, 28e5), 90 + plan[:, 0] / 5])
    result = uniform(electrodes, None)
    result.resistivity[:] = 1 + np.arange(result.mesh.n_cells)

    def drawn(**where):
        ax = kx.plot.inversion(result, **where)
        tiles = ax.collections[0]
        return np.mean([path.vertices[:4] for path in tiles.get_paths()], 1), tiles.get_array(), ax

    centers, values, _ = drawn(depth=2.5)
    ground = 90 + np.clip((centers - (5e5, 28e5)) @ turn[0], 0, 14) / 5
    assert np.array_equal(values, result.resistivity_at(np.column_stack([centers, ground - 2.5])))

    corners = electrodes[[0, 7, 15], :2] + 0.01
    centers, values, ax = drawn(along=corners)
    points = [np.interp(centers[:, 0], [0, 14, 18], x) for x in corners.T]
    assert np.array_equal(values, result.resistivity_at(np.column_stack([*points, centers[:, 1]])))
    assert np.nanmax(ax.lines[0].get_xydata(), axis=0) == pytest.approx([18, 92.8], abs=0.02)

    titles = [ax.get_title() for ax in kx.plot.depth_slices(result, depths=[1, 3]).axes]
    assert titles[:2] == ["1 m deep", "3 m deep"]
    with pytest.raises(ValueError, match="misses the model"):
        kx.plot.sheet(result, sections=[[(0, 0), (9, 9)]])
