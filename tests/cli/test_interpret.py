import re

import numpy as np
import pytest

import karst_ext as kx
from karst_ext.cli import main
from karst_ext.geology import Ellipse, Ground, Layer


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """Two arrays on a line that runs north-east, over a cave 20 m along it."""
    folder, along = tmp_path_factory.mktemp("line"), 2.0 * np.arange(20)
    flat = np.column_stack([along, 0 * along])
    ground = Ground(900.0, [(Ellipse((20, -5), (8, 3.5)), 25.0), (Layer(bottom=-1.5), 100.0)])
    mapped = np.column_stack([5e5 + 0.6 * along, 3e6 + 0.8 * along, 0 * along])
    for name, scheme, north in (
        ("dd", kx.ert.dipole_dipole, 0),
        ("pd", kx.ert.pole_dipole, 0),
        ("far", kx.ert.dipole_dipole, 30),
    ):
        data = kx.ert.simulate(ground, scheme(flat, 6), refinement=0.5).with_noise(0.02, seed=0)
        placed = kx.ert.Scheme(mapped + np.array([0, north, 0]), data.scheme.abmn, crs="EPSG:32648")
        data = kx.ert.Data(placed, data.amplitude, relative_error=0.02)
        kx.io.write_ert(folder / f"{name}.dat", data)
    (folder / "log.csv").write_text(
        "hole,x,y,z,from,to,lithology\n$B1,500003,3000004,0,0,1.5,soil\n"
        "$B1,500003,3000004,0,1.5,12,limestone\n"
    )
    return folder


def test_two_files_and_a_log_give_a_hole_on_the_map(files, tmp_path, capsys):
    inputs = [files / "dd.dat", files / "pd.dat", "--borehole", files / "log.csv"]
    assert main(["interpret", *map(str, inputs), "-o", str(tmp_path)]) == 0
    printed = capsys.readouterr().out
    assert printed.startswith("One hole is proposed.\n1. Drill at ")
    assert "could have been missed" in printed
    holes = kx.io.read_table(tmp_path / "dd_holes.csv")
    place = holes["easting (m)"][0], holes["northing (m)"][0]
    assert place == pytest.approx((500012, 3000016), abs=1)
    assert holes["crs"][0] == "EPSG:32648"
    assert holes["roof low (m)"][0] < 3.25 < holes["roof high (m)"][0]
    rockhead = kx.io.read_table(tmp_path / "dd_rockhead.csv")
    assert np.median(rockhead["depth to rock (m)"]) == pytest.approx(1.5, rel=0.1)
    assert len(kx.io.read_table(tmp_path / "dd_missed.csv")["roof (m)"]) > 3
    assert (tmp_path / "dd_section.png").stat().st_size > 30_000
    assert (tmp_path / "dd_holes.geojson").exists()
    page = (tmp_path / "dd_report.html").read_text("utf-8")
    assert all(
        words in page for words in ("karst-ext interpret ", "log.csv", "$B1", "smooth image")
    )


def test_separate_lines_share_a_report(files, tmp_path):
    names = [str(files / f"{name}.dat") for name in ("dd", "far", "pd")]
    assert main(["interpret", *names, "--separate", "--no-image", "-o", str(tmp_path)]) == 0
    holes = kx.io.read_table(tmp_path / "site_holes.csv")
    norths = dict(zip(holes["line"], holes["northing (m)"], strict=True))
    assert norths == pytest.approx({"dd": 3000016, "far": 3000046}, abs=1.5)
    assert {path.name for path in tmp_path.glob("*.png")} == {"dd_section.png", "far_section.png"}


def test_a_line_due_east_is_given_by_coordinates_and_its_warnings_are_kept(files, tmp_path, capsys):
    (tmp_path / "ends.csv").write_text("x1,y1,x2,y2\n500000,3000000,500060,3000000\n")
    options = "--line-ends", str(tmp_path / "ends.csv"), "--no-image", "-o", str(tmp_path)
    assert main(["interpret", str(files / "dd.dat"), *options]) == 0
    east = re.search(r"Drill at x ([\d.]+), y 3000000.0,", capsys.readouterr().out)[1]
    assert float(east) == pytest.approx(500020, abs=1)
    assert "its ends are 60 m apart" in (tmp_path / "dd_report.html").read_text("utf-8")


def test_files_of_different_lines_are_refused(files, tmp_path, capsys):
    assert (
        main(["interpret", str(files / "dd.dat"), str(files / "far.dat"), "-o", str(tmp_path)]) == 2
    )
    assert "--separate" in capsys.readouterr().err
