"""Grounds and schemes that are easy to describe wrongly or hard to mesh."""

import discretize
import numpy as np
import pytest
from numpy.testing import assert_allclose

from karst_ext.ert import Data, Scheme, dipole_dipole, simulate
from karst_ext.geology import Box, Ellipse, Ground, Layer

X = np.arange(0.0, 12, 2)
SCHEME = dipole_dipole(np.column_stack([X, 0 * X]))


def test_the_tip_of_an_open_fissure_is_resolved():
    ground = Ground(500.0, [(Box(x=(4.99, 5.01), z=(-3, 0)), 1e8)])
    graded = 0.002 * 1.6 ** np.arange(26)
    x = np.r_[4.99 - graded[::-1], 4.99, 5.0, 5.01, 5.01 + graded]
    z = np.r_[-3 - graded[::-1], -3, -3 + graded[graded < 2.5], 0]
    fine = discretize.TensorMesh([np.diff(x), np.diff(z)], origin=(x[0], z[0]))
    expected = simulate(ground, SCHEME, mesh=fine).resistance
    assert_allclose(simulate(ground, SCHEME).resistance, expected, rtol=0.005)


def test_air_in_a_mesh_is_not_filled_with_rock():
    widths = [(2.0, 5, -2), (2.0, 12), (2.0, 5, 2)]
    mesh = discretize.TensorMesh([widths, widths], origin="CC")
    with pytest.raises(ValueError, match="topography=0"):
        simulate(Ground(100.0), SCHEME, mesh=mesh)
    data = simulate(Ground(100.0, topography=0), SCHEME, mesh=mesh)
    assert_allclose(data.apparent_resistivity, 100)


@pytest.mark.parametrize(
    ("unit", "z", "message"),
    [
        ((Layer(top=0, bottom=-3), 20.0), 300, "300 m below the lowest electrode"),
        ((Ellipse((5, 4), (4, 2)), 20.0), 0, r"units\[0\] has no effect"),
        ((Box(x=(3, 5), z=(-1, 1)), 1e8), 0, r"electrodes \[2\] are inside an air-filled"),
    ],
)
def test_misplaced_units_are_reported(unit, z, message):
    with pytest.warns(UserWarning, match=message):
        simulate(Ground(500.0, [unit]), dipole_dipole(np.column_stack([X, 0 * X + z])))


@pytest.mark.filterwarnings("error")
def test_electrodes_may_stand_at_the_edge_of_a_void():
    units = [(Layer(top=0, bottom=-3), 20.0), (Box(x=(4, 6), z=(-1, 1)), 1e8)]
    assert np.isfinite(simulate(Ground(500.0, units), SCHEME).resistance).all()


def test_one_line_is_taken_out_of_two():
    electrodes = [(x, y, 0) for y in (0, 4) for x in X]
    scheme = Scheme(electrodes, [[0, 3, 1, 2], [7, -1, 9, 11]])
    with pytest.raises(ValueError, match="drop_unused=True"):
        simulate(Ground(100.0, [(Ellipse((5, -3), (2, 2)), 1.0)]), scheme.subset([1]))
    data = Data(scheme, [1.0, 2.0]).subset([1], drop_unused=True)
    assert data.scheme.abmn.tolist() == [[0, -1, 1, 2]]
    assert_allclose(data.resistance, 2 / scheme.geometric_factors[1])
    assert_allclose(simulate(Ground(100.0), data.scheme).apparent_resistivity, 100)
    with pytest.raises(ValueError, match="picks no readings"):
        data.subset([])
