"""
A combined profile in SimPEG
============================

SimPEG's own 2.5D simulation models a combined profile over the fault zone of Liu et al. (2018,
doi:10.11932/karst2017y39). The plug-in lays out the array and reads the curves.

A comment ``# karst_ext`` marks each line that differs from an ordinary script.
"""

import os

import matplotlib.pyplot as plt
import numpy as np
from discretize import TensorMesh
from simpeg.electromagnetics.static import resistivity as dc

import karst_ext as kx

QUICK = bool(os.environ.get("KARST_EXT_QUICK"))

# %% The mesh and the model.
size, n_padding = (5.0, 12) if QUICK else (1.25, 20)
inward, outward = (size, n_padding, -1.4), (size, n_padding, 1.4)
mesh = TensorMesh([[inward, (size, int(260 / size)), outward], [inward, (size, int(60 / size))]])
mesh.origin = (200 - mesh.h[0][:n_padding].sum(), -mesh.h[1].sum())
fault = kx.geology.Polygon([(340, -10), (360, -10), (260, -110), (240, -110)])
ground = kx.geology.Ground(500, [(fault, 100)])
resistivity = ground.resistivity(mesh)

# %% Lay out the array, and hand it to SimPEG.
electrodes = [[x, 0] for x in range(200, 461, 10)]
spacings = [25, 45, 65, 85]
scheme = kx.ert.combined_profile(electrodes, ao=spacings, mn=10)  # karst_ext
survey = kx.simpeg.to_survey(scheme, data_type="volt")  # karst_ext


# %% Dividing by the voltages of uniform ground cancels the mesh's error near the electrodes.
def voltages(model):
    return dc.Simulation2DNodal(mesh, survey=survey, rho=model).dpred()


apparent_resistivity = voltages(resistivity) / voltages(np.ones(mesh.n_cells))

# %% Read the curves. The plug-in's own solver serves as a check.
profile = kx.profiling.CombinedProfile(kx.ert.Data(scheme, apparent_resistivity))  # karst_ext
print(profile.targets()[0])  # karst_ext
for ao in spacings:
    crossing = profile.crossings(ao)[0]
    print(f"AO {ao:3d} m: crossing at {crossing.x:.1f} m and {crossing.resistivity:.1f} ohm m")
ours = kx.ert.simulate(ground, scheme).apparent_resistivity
print(f"SimPEG is within {np.abs(apparent_resistivity / ours - 1).max():.2%} of kx.ert.simulate")

kx.plot.combined_profile(profile, ground)  # karst_ext
plt.savefig("profile_simpeg.png")
plt.show()
