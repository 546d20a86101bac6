import meshio
import numpy as np
import pytest

import karst_ext as kx
from karst_ext.cli import main
from karst_ext.geology import Ground, Layer


@pytest.fixture
def site(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scheme = kx.ert.schlumberger(np.column_stack([2.0 * np.arange(12), np.zeros(12)]))
    ground = Ground(600.0, [(Layer(top=0.0, bottom=-3.0), 50.0)])
    kx.io.write_ert("line.dat", kx.ert.simulate(ground, scheme).with_noise(0.02, seed=0))
    (tmp_path / "holes.csv").write_text("hole,x,from,to,resistivity\nB1,9,0,3,50\nB1,9,3,6,600\n")
    (tmp_path / "radar.csv").write_text("x,time (ns)\n0,60\n22,60\n")
    (tmp_path / "two.csv").write_text("horizon,x,depth\na,0,1\nb,0,2\n")
    return tmp_path


def test_a_line_with_a_hole_and_radar(site, capsys):
    evidence = "--borehole holes.csv --horizon radar.csv --velocity 1e8"
    assert main(f"ert line.dat {evidence} --above 200 -o out".split()) == 0
    assert "borehole 'B1'" in capsys.readouterr().out
    assert len(list((site / "out").iterdir())) == 8
    assert "prior_share" in meshio.read("out/line_model.vtk").cell_data
    assert kx.io.read_table("out/line_bodies.csv")["z to (m)"] == pytest.approx([-3], abs=0.4)


def test_foreign_evidence_complex_data_and_a_body_in_the_corners(site, capsys):
    data = kx.io.read_ert("line.dat")
    kx.io.write_ert("line.dat", kx.ert.Data(data.scheme, data.amplitude * np.exp(-0.01j)))
    picks = "horizon;x;depth\nskała;0;3,000\nskała;22;3,000\nwoda;0;90,000\nwoda;22;90,000\n"
    (site / "picks.csv").write_text(picks, encoding="cp1250")
    evidence = "--horizon picks.csv --horizon-name skała --encoding cp1250 --decimal ,"
    assert main(f"ert line.dat {evidence} --above 200".split()) == 0
    printed = capsys.readouterr()
    assert not printed.err
    assert all(words in printed.out for words in ("Phase: ", "at x = ", "poorly covered"))
    cells = kx.io.read_table("line_model.csv")
    assert all(value == float(f"{value:.5g}") for value in cells["resistivity (ohm m)"])
    under_the_middle = (abs(cells["x (m)"] - 11) < 4) & (cells["z (m)"] > -2)
    assert cells["poorly_covered"][0]
    assert not cells["poorly_covered"][under_the_middle].any()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--borehole line_fit.csv", "overwrite"),
        ("--horizon two.csv", "choose with --horizon-name"),
        ("--horizon-name a", "for each --horizon"),
        ("--below -1", "--below"),
        ("--limits 9 3", "low end"),
        ("--cmap jett", "--cmap"),
        ("--raw --check", "--raw"),
        ("--drop-electrodes 0", "--drop-electrodes"),
        ("-o holes.csv", "folder"),
        ("--depths 2", "on one line"),
        ("line.dat --line-spacing 4 --section 0 90 9 99", "misses the survey"),
        ("--hertz 1", "go with --spectrum"),
        ("--spectrum fractal", "states no frequency"),
        ("--spectrum fractal --hertz 1 2 3", "one for each"),
        ("--spectrum fractal --below 9", "single frequency"),
    ],
)
def test_mistakes_are_one_line(site, capsys, options, message):
    assert main(f"ert line.dat {options}".split()) == 2
    assert message in capsys.readouterr().err


def test_reciprocals_and_chargeability_on_the_map(site, capsys):
    data = kx.io.read_ert("line.dat")
    along = data.scheme.electrodes[:, 0]
    electrodes = np.column_stack([5e5 + 0.6 * along, 28e5 + 0.8 * along, 0 * along])
    for seed, (name, order) in enumerate({"a.csv": [0, 1, 2, 3], "b.csv": [2, 3, 0, 1]}.items()):
        scheme = kx.ert.Scheme(electrodes, data.scheme.abmn[:, order], crs="EPSG:32648")
        values = data.amplitude * np.where(np.arange(len(data)) == 4, 1 + seed, 1)
        one = kx.ert.Data(scheme, values, chargeability=0.012).with_noise(0.02, seed=seed)
        kx.io.write_ert(name, one)

    assert main(["ert", "a.csv", "b.csv", "--check", "-o", "first"]) == 0
    assert "2 dropped: differs from its reciprocal" in capsys.readouterr().out
    assert {path.name for path in (site / "first").iterdir()} == {"a_quality.csv", "a_quality.png"}
    figures = "--format svg --limits 10 1000 --title Pit"
    assert main(f"ert a.csv b.csv {figures}".split()) == 0
    assert "Pit: chargeability" in (site / "a_chargeability.svg").read_text("utf-8")
    cells = kx.io.read_table("a_model.csv")
    assert cells["chargeability (mV/V)"] == pytest.approx(12, rel=0.01)
    assert cells["northing (m)"] == pytest.approx(28e5 + 0.8 * cells["x (m)"], abs=0.01)
    assert set(cells["crs"]) == {"EPSG:32648"}


def test_parallel_lines_invert_together(site, capsys):
    options = "--line-spacing 4 --cell-size 4 --raw --depths 1 99 --section 0 0 22 4 --format svg"
    assert main(f"ert line.dat line.dat {options}".split()) == 0
    printed = capsys.readouterr()
    assert all(words in printed.out for words in ("4 m wide", "3D, chi2"))
    assert "no slice is deeper" in printed.err
    assert "to A' (22, 4)" in (site / "line_model.svg").read_text("utf-8")


def test_a_table_of_several_frequencies_gives_sections_of_a_spectrum(site):
    truth, abmn = (
        kx.spectra.ColeCole(100, 0.2, 0.1, 0.5),
        kx.ert.wenner([(x, 0) for x in range(6)]).abmn,
    )
    rows = [
        f"{a},{b},{m},{n},{hertz},{abs(value)},{1e3 * np.angle(value)}"
        for hertz in (0.2, 2, 20)
        for value in [truth.resistivity(hertz)]
        for a, b, m, n in abmn + 1
    ]
    (site / "ip.csv").write_text("\n".join(["A,B,M,N,frequency (Hz),rhoa,phase (mrad)", *rows]))
    options = "--spacing 2 --raw --spectrum cole-cole --hertz 0.2 2 20 --fix c=0.5"
    assert main(f"ert ip.csv {options}".split()) == 0
    cells = kx.io.read_table("ip_spectra.csv")
    assert cells["tau (s)"] == pytest.approx(0.1, rel=0.02)
    assert cells["m"] == pytest.approx(0.2, rel=0.02)
