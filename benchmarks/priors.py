"""kx.inversion.invert against pyGIMLi's ERTManager, on a made-up line and a made-up 3D survey.

Both stop at the noise level, and neither has a prior. Accuracy is the RMS log10 error of the model
at points in the imaged ground. pyGIMLi gets all cores, and a smoothing weight that suits each case.
Give ``line`` or ``area`` to run only that survey.
"""

import contextlib
import io
import logging
import os
import sys
import time
from functools import partial

import numpy as np
import pygimli as pg
from pygimli.physics import ert

import karst_ext as kx
from karst_ext.geology import Box, Ellipse, Ground, Layer


def line():
    electrodes = np.linspace((0, 0), (141, 0), 48)
    arrays = kx.ert.wenner(electrodes), kx.ert.dipole_dipole(electrodes, 8)
    scheme = kx.ert.Scheme(electrodes, np.vstack([array.abmn for array in arrays]))
    ground = Ground(800.0, [(Layer(top=0, bottom=-4), 80.0), (Ellipse((60, -11), (14, 7)), 30.0)])
    mesh = pg.meshtools.createParaMesh(
        electrodes, paraDepth=30, paraDX=0.5, paraMaxCellSize=5, quality=33
    )
    probes = pg.createGrid(np.arange(15.0, 126), np.arange(-20.0, 1))
    return kx.ert.simulate(ground, scheme), ground, mesh, probes


def area():
    x = 2.0 * np.arange(12)
    one = kx.ert.dipole_dipole(np.column_stack([x, 0 * x]), 6).abmn
    electrodes = [(along, y, 0) for y in (0, 2, 4, 6, 8) for along in x]
    scheme = kx.ert.Scheme(electrodes, np.vstack([one + 12 * row for row in range(5)]))
    ground = Ground(300.0, [(Box(x=(8, 14), y=(2, 6), z=(-4, -1.5)), 30.0)])
    padding = np.array([2.0, 6, 20])
    mesh = pg.createGrid(
        *(np.r_[-2 - padding[::-1], np.arange(-2, end + 1), end + padding] for end in (24, 10)),
        -np.r_[7 + padding[::-1], 7, 5.5, 4.2, 3.1, 2.2, 1.5, 1, 0.5, 0],
    )
    inside = Box(x=(-2, 24), y=(-2, 10), z=(-7, 0)).contains(np.array(mesh.cellCenters()))
    mesh.setCellMarkers(1 + inside)
    for side in mesh.boundaries():
        if side.outside():  # -1 is insulating, and -2 far.
            side.setMarker(-1 if side.center()[2] == 0 else -2)
    probes = pg.createGrid(np.arange(2.0, 21), np.arange(0.0, 9), np.arange(-5.0, 0.1, 0.5))
    return kx.ert.simulate(ground, scheme), ground, mesh, probes


def manager(data, mesh, points):
    manager = ert.ERTManager(kx.pygimli.to_container(data))
    manager.fop._core.setThreadCount(os.cpu_count())
    manager.fop._refineH2 = mesh.dim() == 2  # Its 3D mesh already has two cells to a spacing.
    with contextlib.redirect_stdout(io.StringIO()):
        model = np.array(manager.invert(mesh=mesh, lam=10 if mesh.dim() == 2 else 4))
    return manager.inv.chi2(), model[kx.meshes.as_mesh(manager.paraDomain).locate(points)]


def ours(data, _, points, **options):
    result = kx.inversion.invert(data, **options)
    return result.chi2, result.resistivity_at(points)


logging.getLogger("pyGIMLi").setLevel(logging.WARNING)
runs = {
    "pyGIMLi's `ERTManager`": manager,
    "`kx.inversion.invert`": ours,
    "the same, blocky": partial(ours, regularization="blocky"),
}
small = kx.ert.wenner(np.linspace((0, 0), (7, 0), 8))
rows = kx.ert.Scheme([(x, y, 0) for y in (0, 1) for x in range(8)], [*small.abmn, *small.abmn + 8])
for scheme in (small, rows):  # This compiles the solvers.
    kx.inversion.invert(kx.ert.Data(scheme, 100.0 + np.arange(len(scheme))))

print("| Survey | Inversion | Time (s) | CPU (s) | Times faster | chi2 | RMS log10 error |")
print("|---" * 7 + "|")
for survey in (one for one in (line, area) if one.__name__ in sys.argv or not sys.argv[1:]):
    clean, ground, mesh, probes = survey()
    data, truth = clean.with_noise(0.03, seed=0), ground.resistivity(probes)
    times = []
    for name, run in runs.items():
        started, cpu = time.perf_counter(), time.process_time()
        chi2, found = run(data, mesh, kx.meshes.as_mesh(probes).centers)
        times.append(time.perf_counter() - started)
        cpu = time.process_time() - cpu
        error = np.sqrt(np.mean(np.log10(found / truth) ** 2))
        print(
            f"| {mesh.dim()}D, {len(data)} readings | {name} | {times[-1]:.1f} | {cpu:.1f} | "
            f"{times[0] / times[-1]:.1f} | {chi2:.2f} | {error:.3f} |",
            flush=True,
        )
