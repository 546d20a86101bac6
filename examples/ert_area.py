"""
What do six parallel lines show of a chamber?
=============================================

A clay-filled chamber lies under uneven soil on a slope. It is surveyed by six lines, three
electrode spacings apart.

Each line is written to a file of its own. The files are then read and inverted together in 3D, for
a blocky model and a smooth one. The data come from quadratic elements on a mesh that follows the
contacts, which is not the mesh of the inversion.
"""

import os

import matplotlib.pyplot as plt
import numpy as np

import karst_ext as kx
from karst_ext.geology import Ellipsoid, Ground, Layer

QUICK = bool(os.environ.get("KARST_EXT_QUICK"))
X, Y = 2.0 * np.arange(6 if QUICK else 28), 6.0 * np.arange(2 if QUICK else 6)
CENTER = np.array([0.55 * X[-1], 0.45 * Y[-1], 0.0])
CENTER[2] = CENTER[0] / 20 - (3 if QUICK else 6.5)


def material(resistivity, mrad):
    """Uneven ground whose phase at 1 Hz is about -mrad."""
    medium = kx.media.RandomMedium(resistivity, 0.25, (12.0, 12.0, 4.0))
    return kx.spectra.ColeCole(medium, mrad / (207 + mrad / 2), 1 / (2 * np.pi), 0.5)


# %% The survey. Each line's file knows only its own distances and elevations.
x, y = np.mgrid[-10 : X[-1] + 12 : 4, -10 : Y[-1] + 12 : 4].reshape(2, -1)
rockhead = np.column_stack([x, y, x / 20 - 1.6 - 0.5 * np.sin(x / 6) * np.cos(y / 7)])
chamber = Ellipsoid(CENTER, (10, 8, 5)), material(20.0, 40)
ground = Ground(material(1000.0, 3), [chamber, (Layer(bottom=rockhead), material(150.0, 8))])
line = kx.ert.dipole_dipole(np.column_stack([X, X / 20]), 10)
scheme = kx.ert.Scheme(
    [(along, across, along / 20) for across in Y for along in X],
    np.vstack([line.abmn + number * len(X) for number in range(len(Y))]),
)
made = kx.ert.simulate(ground, scheme, 1.0, refinement=0.3 if QUICK else 0.6)
values = made.with_noise(0.02, 5e-4, seed=0).apparent_resistivity.reshape(len(Y), -1)
files = [f"line{number}.dat" for number in range(len(Y))]
for name, own in zip(files, values, strict=True):
    kx.io.write_ert(name, kx.ert.Data(line, own, relative_error=0.02, phase_error=5e-4))

# %% The inversions.
data = kx.io.read_ert(*files, line_spacing=6.0)
# Stripes are the soil's resistivity between the lines over that under them, which in truth is 1.
print("| Model | chi2 | Least resistivity in the rock | Its distance from the centre | Stripes |")
print("|---" * 5 + "|")
for kind in ("blocky", "smooth")[QUICK:]:
    result = kx.inversion.invert(
        data, regularization=kind, polarisation=kind == "smooth", max_iterations=1 if QUICK else 25
    )
    centers, logs = result.mesh.centers, np.log(result.resistivity)
    depths = centers[:, 0] / 20 - centers[:, 2]
    least = np.argmin(np.where((depths > 3.5) & ~result.poorly_covered, logs, np.inf))
    east, north, up = centers[least] - CENTER
    under, between = (
        result.resistivity_at([(along, across, along / 20 - 0.7) for along in X for across in rows])
        for rows in (Y + 0.1, Y[1:] - 3)
    )
    print(
        f"| {kind} | {result.chi2:.2f} | {result.resistivity[least]:.0f} ohm m | "
        f"{np.hypot(east, north):.1f} m aside, {-up:.1f} m below | "
        f"{np.median(between) / np.median(under):.2f} |"
    )

# %% The smooth model's figures, with a section through the chamber. So good a conductor takes all
# the current that it can, whatever its phase, and hardly shows in the image of that.
print(f"Phase at the chamber's centre: {1e3 * result.phase_at(CENTER):.1f} mrad")
sections = [[(0, CENTER[1]), (X[-1], CENTER[1])]]
for quantity in list(result.images)[: 1 if QUICK else 2]:
    kx.plot.sheet(result, quantity, sections=sections).savefig(f"ert_area_{quantity}.png")
plt.show()
