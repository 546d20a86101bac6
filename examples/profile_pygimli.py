"""
A combined profile in pyGIMLi
=============================

pyGIMLi's own mesh and solver model a combined profile over the cave of Liu et al. (2018,
doi:10.11932/karst2017y39). The plug-in lays out the array and reads the curves.

A comment ``# karst_ext`` marks each line that differs from an ordinary script.
"""

import os

import matplotlib.pyplot as plt
import numpy as np
import pygimli.meshtools as mt
from pygimli.physics import ert

import karst_ext as kx

QUICK = bool(os.environ.get("KARST_EXT_QUICK"))

# %% Lay out the array, and hand it to pyGIMLi.
electrodes = [[x, 0] for x in (range(180, 421, 10) if QUICK else range(0, 601, 10))]
spacings = [25, 45, 85] if QUICK else [25, 45, 85, 125, 205]
scheme = kx.ert.combined_profile(electrodes, ao=spacings, mn=10)  # karst_ext
container = kx.pygimli.to_container(scheme)  # karst_ext

# %% Mesh the cave and simulate the readings.
world = mt.createWorld(start=[-5000, 0], end=[5600, -5000], worldMarker=True)
cave = mt.createCircle(pos=[300, -45], radius=[10, 5], nSegments=48, marker=2)
geometry = world + cave
for position in electrodes:
    geometry.createNode(position)
mesh = mt.createMesh(geometry, quality=33).createP2()
simulated = ert.simulate(mesh, scheme=container, res=[[1, 500], [2, 100]], verbose=False)
data = kx.pygimli.from_container(simulated)  # karst_ext

# %% Add 0.5% noise and read the curves. The plug-in's own solver serves as a check.
profile = kx.profiling.CombinedProfile(data.with_noise(0.005, seed=0))  # karst_ext
for target in profile.targets():  # karst_ext
    print(target)

ground = kx.geology.Ground(500, [(kx.geology.Ellipse((300, -45), (20, 10)), 100)])
ratio = data.apparent_resistivity / kx.ert.simulate(ground, scheme).apparent_resistivity
print(f"pyGIMLi is within {np.abs(ratio - 1).max():.2%} of kx.ert.simulate")

kx.plot.combined_profile(profile, ground)  # karst_ext
plt.savefig("profile_pygimli.png")
plt.show()
