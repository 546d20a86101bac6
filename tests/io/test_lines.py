"""Several lines, each in a file of its own, read as one site."""

import numpy as np
import pytest

import karst_ext as kx
from karst_ext.cli import main

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

X = 10 + 2.0 * np.arange(7)
FILES = ["L2.dat", "L10.dat"]


@pytest.fixture(autouse=True)
def _lines(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scheme = kx.ert.pole_dipole(np.column_stack([X, 0 * X]), 2)
    for name, value in zip(FILES, (100.0, 200.0), strict=True):
        kx.io.write_ert(name, kx.ert.Data(scheme, np.full(len(scheme), value)))


def sources(data, value):
    """Where the current entered in the file of this apparent resistivity."""
    rows = np.isclose(data.amplitude, value, rtol=0.02)
    return np.unique(data.scheme.electrodes[data.scheme.abmn[rows, 0]], axis=0)


def test_lines_without_positions_are_pointed_out():
    with pytest.warns(UserWarning, match="L10.dat repeats the readings of L2.dat"):
        assert kx.io.read_ert(*FILES).scheme.is_line


def test_parallel_lines_and_their_remote_electrode():
    data = kx.io.read_ert(*FILES, line_spacing=5)
    assert sources(data, 200)[:2].tolist() == [[10, 5, 0], [12, 5, 0]]
    placed = kx.io.read_ert(*FILES, line_spacing=5, remote_position=(0, 90, 0))
    assert placed.scheme.electrodes[placed.scheme.abmn[:, 1]].tolist() == [[0, 90, 0]] * len(data)
    assert placed.resistance == pytest.approx(data.resistance)


def test_crossing_lines_are_found_by_name_and_share_an_electrode(tmp_path):
    (tmp_path / "ends.csv").write_text("line,x1,y1,x2,y2\n10,506,806,506,795\n2,500,800,512,800\n")
    data = kx.io.read_ert(*FILES, line_ends="ends.csv")
    assert len(data.scheme.electrodes) == 13
    assert sources(data, 200)[-2:].tolist() == [[506, 804, 0], [506, 806, 0]]
    with pytest.warns(UserWarning, match="12 m long, but its ends are 60 m apart"):
        kx.io.read_ert(*FILES, line_ends=[(0, 0, 12, 0), (0, 5, 60, 5)])


def test_lines_can_be_placed_and_kept_apart():
    first, second = kx.io.read_ert_lines(*FILES, line_ends=[(5, 8, 17, 8), (11, 2, 11, 14)])
    assert sources(first, 100)[:2].tolist() == [[5, 8, 0], [7, 8, 0]]
    assert sources(second, 200)[:2].tolist() == [[11, 2, 0], [11, 4, 0]]
    levels = [[(0, height), (30, height)] for height in (50, 60)]
    lines = kx.io.read_ert_lines(*FILES, elevations=levels)
    assert [set(line.scheme.electrodes[:, 1]) for line in lines] == [{50}, {60}]


def test_ends_in_degrees_are_projected():
    ends = [(105, 25, 105, 25.00011), (105.0001, 25, 105.0001, 25.00011)]
    with pytest.warns(UserWarning, match="projected to EPSG:32648"):
        data = kx.io.read_ert(*FILES, line_ends=ends)
    assert np.ptp(data.scheme.electrodes, axis=0) == pytest.approx([10.1, 12, 0], abs=0.1)


def test_ends_may_be_headed_latitude_and_longitude(tmp_path):
    rows = "start lat,start lon,end lat,end lon\n45,15,45.00011,15\n45,15.0001,45.00011,15.0001\n"
    (tmp_path / "ends.csv").write_text(rows)
    with pytest.warns(UserWarning, match="projected to EPSG:32633"):
        data = kx.io.read_ert(*FILES, line_ends="ends.csv")
    assert np.ptp(data.scheme.electrodes, axis=0) == pytest.approx([7.9, 12, 0], abs=0.1)


def test_surveyed_lines_get_one_elevation_where_they_cross(tmp_path, capsys):
    first, second = np.column_stack([X, 0 * X + 16, 0 * X + 50]), np.zeros((7, 3)) + 50.2
    second[:, 0], second[:, 1] = 16.05, X
    with pytest.warns(UserWarning, match="moved by up to 0.1 m"):
        data = kx.io.read_ert(*FILES, electrodes=[first, second])
    assert data.scheme.electrodes[[3, 10], 2] == pytest.approx(50.1)
    with pytest.raises(ValueError, match="one datum"):
        kx.io.read_ert(*FILES, electrodes=[first, second + np.array([0, 0, 9])])

    rows = [
        f"{name},{number},{x},{y},{z}"
        for name, points in (("L10", second), ("L2", first))
        for number, (x, y, z) in enumerate(points, 1)
    ]
    (tmp_path / "all.csv").write_text("\n".join(["line,electrode,x,y,z", *rows]))
    with pytest.warns(UserWarning, match="moved by"):
        again = kx.io.read_ert(*FILES, electrodes="all.csv")
    assert again.scheme.electrodes == pytest.approx(data.scheme.electrodes)

    for name, points in (("a.csv", first), ("b.csv", first + np.array([0, 4, 0]))):
        np.savetxt(name, points, delimiter=",", header="x,y,z", comments="")
    assert main(["ert", *FILES, "--line-electrodes", "a.csv", "b.csv", "--check"]) == 0
    assert "no reciprocal pairs;" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"line_ends": [(0, 0, 12, 0)]}, "for each of the 2 files"),
        ({"line_ends": [(0, 0, 12, 0), (1, 1, 1, 1)]}, "no direction"),
        ({"line_ends": [(0, 0, 12, 0)] * 2, "line_spacing": 5}, "not both"),
        ({"electrodes": ["a.csv"] * 3}, "one for each"),
    ],
)
def test_bad_positions_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        kx.io.read_ert(*FILES, **options)
