"""Two short lines on one map, with names that a page could mistake for markup."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import karst_ext as kx
from karst_ext.geology import Ellipse, Ground, Layer
from karst_ext.priors import LithologyLog, Prior


@pytest.fixture(scope="session")
def two_lines(tmp_path_factory):
    """The first crosses a cave at (500012, 3000016). The second is barren, and has a log."""
    along = 2.0 * np.arange(20)
    flat = kx.ert.dipole_dipole(np.column_stack([along, 0 * along]), 8)
    soil, cave = (Layer(bottom=-1.5), 100.0), (Ellipse((20, -5), (8, 3.5)), 25.0)
    names = '<script>alert("north")</script> $a_$', "south & {{ 6 * 7 }} " + "long" * 30
    checked = {}
    for name, units, east in zip(names, ([cave, soil], [soil]), (5e5, 5e5 + 40), strict=True):
        data = kx.ert.simulate(Ground(900.0, units), flat, refinement=0.5).with_noise(0.02, seed=0)
        mapped = np.column_stack([east + 0.6 * along, 3e6 + 0.8 * along, 0 * along])
        scheme = kx.ert.Scheme(mapped, flat.abmn, crs="EPSG:32648")
        voltage = np.where(np.arange(len(data)) < 3, 1e-6, 0.1)
        checked[name] = kx.quality.assess(replace(data, scheme=scheme, voltage=voltage))
    log = LithologyLog((500043, 3000004, 0), [(0, 1.5), (1.5, 9)], ["soil", "rock"], name="<b>B1")
    lines = {name: check.data for name, check in checked.items()}
    found = kx.ensembles.interpret_lines(lines, prior=Prior([log]), executor=1)

    folder = tmp_path_factory.mktemp("report")
    source, page = folder / "north.dat", folder / "report.html"
    source.write_bytes(b"abc")
    kx.report.write_html(
        page,
        found,
        title="</title><h1>Škocjan 岩溶",
        checked={names[0]: checked[names[0]]},
        inputs=[source],
        command="survey.py <all>",
        notes=["<img src=x onerror=alert(1)>"],
    )
    return SimpleNamespace(names=names, lines=lines, found=found, page=page, log=log)
