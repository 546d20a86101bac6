from dataclasses import replace

import numpy as np
import pytest

import karst_ext as kx
from karst_ext import report
from karst_ext.cli import main

X = np.arange(0.0, 161, 10)
HEADERS = ["station", "AO", "MN", "rho_A", "rho_B"]


@pytest.fixture(scope="module")
def data():
    scheme = kx.ert.combined_profile(np.column_stack([X, 0 * X]), [15, 25, 45], 10)
    ground = kx.geology.Ground(500, [(kx.geology.Ellipse((83, -15), (14, 8)), 50)])
    return kx.ert.simulate(ground, scheme, refinement=0.5).with_noise(0.01, seed=0)


@pytest.fixture
def book(data, tmp_path):
    curves = kx.profiling.CombinedProfile(data).curves
    columns = np.hstack([np.broadcast_arrays(c.x, c.ao, c.mn, c.rho_a, c.rho_b) for c in curves])
    kx.io.write_table(tmp_path / "book.csv", dict(zip(HEADERS, columns, strict=True)))
    return tmp_path / "book.csv"


def test_a_field_book_gives_figures_and_a_ranked_refined_table(book, tmp_path, capsys):
    options = ["--refine", "1", "--shape", "cave", "--barren", "0.05", "20", "10"]
    assert main(["profile", str(book), "-o", str(tmp_path), *options, "--realisations", "4"]) == 0
    assert "1: conductive at x = 8" in capsys.readouterr().out
    table = kx.io.read_table(tmp_path / "book_targets.csv")
    assert table["x (m)"] == pytest.approx([83], abs=2)
    assert table["depth from (m)"] < 15 < table["depth to (m)"]
    assert table["chance in barren rock"].tolist() == [0.2]
    assert table["fitted depth (m)"] == pytest.approx([15], abs=2)
    marks = kx.io.read_table(tmp_path / "book_crossings.csv")
    assert marks["target"][marks["kind"] == "normal crossing"].tolist() == [1, 1, 1]
    assert np.sum(marks["target"] == 1) == table["crossings"][0] + table["synchronous lows"][0]
    assert {path.name for path in tmp_path.glob("*.png")} == {
        "book_profile.png",
        "book_pseudosections.png",
    }


def test_targets_are_placed_on_the_map(book):
    data = kx.io.read_ert(book)
    x, z = data.scheme.electrodes.T
    scheme = kx.ert.Scheme(np.column_stack([5e5 + 0.6 * x, 3e6 + 0.8 * x, z]), data.scheme.abmn)
    table = report.target_table(kx.profiling.CombinedProfile(replace(data, scheme=scheme)), [0])
    place = table["easting (m)"][0] - 5e5, table["northing (m)"][0] - 3e6
    assert place == pytest.approx((0.6 * 83, 0.8 * 83), abs=2)


def test_no_target_of_the_kind_sought_gives_an_empty_table(book, tmp_path, capsys):
    assert main(["profile", str(book), "-o", str(tmp_path), "--kind", "resistive"]) == 0
    assert "No target stands clear" in capsys.readouterr().out
    assert len((tmp_path / "book_targets.csv").read_text().splitlines()) == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--refine", "-1"], "--refine must be"),
        (["--shape", "cave"], "give --refine N too"),
        (["--relative-error", "2"], "is a fraction"),
        (["--ao", "30"], "no curves with AO = 30 m"),
        (["--columns", "AO"], "--columns needs"),
        (["--elevations", "book_targets.csv"], "would overwrite"),
    ],
)
def test_bad_options_write_nothing(book, monkeypatch, capsys, options, message):
    monkeypatch.chdir(book.parent)
    assert main(["profile", book.name, *options]) == 2
    assert message in capsys.readouterr().err
    assert list(book.parent.iterdir()) == [book]


def test_one_direction_is_explained(data, tmp_path, capsys):
    kx.io.write_ert(tmp_path / "line.dat", data.subset(np.arange(0, len(data), 2)))
    assert main(["profile", str(tmp_path / "line.dat"), "-o", str(tmp_path)]) == 2
    assert "one pole-dipole direction only" in capsys.readouterr().err
