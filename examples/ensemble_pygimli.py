"""
Choosing an array in pyGIMLi
============================

Two of pyGIMLi's arrays are compared by their chance of detecting a clay-filled cave in uneven
limestone.

pyGIMLi's own forward run then gives the geological noise of the better array. A comment
``# karst_ext`` marks each line that differs from an ordinary script.
"""

import os

import matplotlib.pyplot as plt
import numpy as np
import pygimli as pg
from pygimli.physics import ert

import karst_ext as kx

QUICK = bool(os.environ.get("KARST_EXT_QUICK"))

# %% Two arrays on one line.
positions = np.arange(0, 61, 7.5 if QUICK else 3.0)
arrays = {
    "Wenner": ert.createData(positions, schemeName="wa"),
    "Dipole-dipole": ert.createData(positions, schemeName="dd"),
}

# %% Which would see a cave, and how deep? Each reading has 2% noise, and 1 milliohm besides.
limestone = kx.media.RandomMedium(1000.0, epsilon=0.3, lengths=(10.0, 3.0))  # karst_ext
caves = [
    (kx.geology.Ellipse(center=(25.0, -depth), axes=(2 * height, height)), 30.0)  # karst_ext
    for depth in ((6,) if QUICK else (4, 7, 11))
    for height in ((2,) if QUICK else (1, 2, 3))
]
found = kx.ensembles.compare(  # karst_ext
    limestone,
    caves,
    {name: kx.pygimli.from_container(array).scheme for name, array in arrays.items()},
    n=19 if QUICK else 100,
    absolute_error=1e-3,
    refinement=0.3 if QUICK else 0.7,
)
print(*found, sep="\n")

# %% A forward function of your own can be run over the same ground.
scheme = arrays["Dipole-dipole"]
mesh = pg.meshtools.createParaMesh(scheme.sensors(), paraDX=0.5, paraMaxCellSize=0 if QUICK else 2)


def forward(resistivity):
    data = ert.simulate(mesh, scheme, resistivity, verbose=False)
    return np.array(data["rhoa"])


runs = kx.ensembles.simulate(limestone, forward, n=3 if QUICK else 30, mesh=mesh)  # karst_ext
scheme["err"] = np.hypot(0.02, runs.relative_error)  # karst_ext
print(
    f"Errors for an inversion that is not to fit the rock's grain: {np.median(scheme['err']):.0%}"
)

# %% Draw the probability of detection for each array, depth and size of cave.
figure, axes = plt.subplots(1, 2, figsize=(12, 4.5), layout="constrained")
kx.plot.detection(found, ax=axes[0])  # karst_ext
kx.plot.detection_map(found, "Dipole-dipole", ax=axes[1])  # karst_ext
plt.savefig("ensemble_pygimli.png")
plt.show()
