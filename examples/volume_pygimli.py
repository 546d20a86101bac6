"""
A 3D inversion in pyGIMLi
=========================

A clay-filled chamber is imaged from four parallel lines by ``ERTManager``, with the plug-in's 3D
solver as its operator.

The mesh and the inversion are pyGIMLi's own, and a comment ``# karst_ext`` marks the one line that
differs from an ordinary script. A mesh of tetrahedra from ``createParaMesh3D``, which needs TetGen,
is used in the same way.
"""

import os

import matplotlib.pyplot as plt
import numpy as np
import pygimli as pg
from pygimli.physics import ert

import karst_ext as kx
from karst_ext.geology import Ellipsoid, Ground

QUICK = bool(os.environ.get("KARST_EXT_QUICK"))

# %% Made-up data on dipole-dipole lines at 2 m. With a file, this is ert.load(path).
n_electrodes, n_lines, size = (5, 2, 2.0) if QUICK else (16, 4, 1.0)
line = np.column_stack([2.0 * np.arange(n_electrodes), np.zeros(n_electrodes)])
electrodes = np.array([(x, 4.0 * number, 0) for number in range(n_lines) for x in line[:, 0]])
abmn = kx.ert.dipole_dipole(line, 8).abmn + n_electrodes * np.arange(n_lines)[:, None, None]
chamber = Ellipsoid((15, 6, -3.5), (8, 6, 4))
ground = Ground(500.0, [] if QUICK else [(chamber, 25.0)])
clean = kx.ert.simulate(ground, kx.ert.Scheme(electrodes, np.vstack(abmn)))
data = kx.pygimli.to_container(clean.with_noise(0.02, seed=0))

# %% The cells to invert for (marker 2) lie within a background (marker 1).
padding = np.cumsum(3.0 ** np.arange(1, 4))
x, y = (np.arange(-2, end + 3, size) for end in electrodes[-1, :2])
z = np.arange(-8, 1, size)
axes = [np.r_[edges[0] - padding[::-1], edges, edges[-1] + padding] for edges in (x, y, z)]
mesh = pg.createGrid(axes[0], axes[1], axes[2][:-3], worldBoundaryMarker=True)
centers = np.array(mesh.cellCenters())
mesh.setCellMarkers(1 + ((centers > [-2, -2, -8]) & (centers < [x[-1], y[-1], 0])).all(axis=1))

manager = ert.ERTManager(data, fop=kx.pygimli.ERTOperator())  # karst_ext
model = np.array(manager.invert(mesh=mesh, lam=5, maxIter=1 if QUICK else 6))
lowest = np.array(manager.paraDomain.cellCenters())[model.argmin()]
print(f"chi2 {manager.inv.chi2():.2f}; lowest resistivity at {lowest}, chamber at {chamber.center}")

# %% Draw a map at the depth of the chamber.
figure, ax = plt.subplots(figsize=(8, 4), layout="constrained")
layer = model.reshape(len(z) - 1, len(y) - 1, -1)[np.searchsorted(z, -3.5) - 1]
image = ax.pcolormesh(x, y, layer, norm="log")
bar = figure.colorbar(image, label="Resistivity (Ω m)", ticks=[50, 100, 200, 500], format="%d")
bar.minorticks_off()
ax.add_patch(plt.matplotlib.patches.Ellipse((15, 6), 8, 6, fill=False, color="w"))
ax.plot(*electrodes.T[:2], "k.")
ax.set(
    title="3.5 m deep, with the electrodes and the true chamber",
    xlabel="x (m)",
    ylabel="y (m)",
    aspect=1,
)
plt.savefig("volume_pygimli.png")
plt.show()
