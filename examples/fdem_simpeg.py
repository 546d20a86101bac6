"""
A conductivity-meter line in SimPEG
===================================

A whole line of FDEM soundings over soil on limestone is inverted at once by SimPEG, whose
regularization couples each sounding to its neighbours.

A comment ``# karst_ext`` marks each line that differs from an ordinary script.
"""

import os

import matplotlib.pyplot as plt
import numpy as np
from simpeg import (
    data_misfit,
    directives,
    inverse_problem,
    inversion,
    maps,
    optimization,
    regularization,
)

import karst_ext as kx

QUICK = bool(os.environ.get("KARST_EXT_QUICK"))

# %% Made-up readings over soil on limestone. For real ones, call kx.io.read_fdem.
x = np.linspace(0, 100, 30 if QUICK else 200)
depth = 1.5 + 0.9 * np.sin(x / 9)
coils = kx.fdem.instrument("dualem-421s", height=0.3)  # karst_ext
eca = kx.fdem.apparent_conductivity(coils, [0.04, 0.004], depth[:, None])  # karst_ext
eca *= 1 + 0.02 * np.random.default_rng(0).standard_normal(eca.shape)
survey = kx.fdem.Survey(coils, eca, x)  # karst_ext

# %% The simulation takes any SimPEG map.
thicknesses = np.geomspace(0.15, 0.8, 19)
n_cells = len(survey) * (len(thicknesses) + 1)
simulation = kx.simpeg.FDEMSimulation(  # karst_ext
    survey, thicknesses=thicknesses, sigmaMap=maps.ExpMap(nP=n_cells)
)
data = simulation.observed_data(relative_error=0.02, noise_floor=0.0)  # karst_ext

# %% The rest is SimPEG's. The mesh's x is depth, and its y runs along the line.
misfit = data_misfit.L2DataMisfit(data=data, simulation=simulation)
smoothness = regularization.WeightedLeastSquares(
    simulation.layer_mesh, alpha_s=1e-3, alpha_x=1.0, alpha_y=5.0
)
optimizer = optimization.InexactGaussNewton(maxIter=20, cg_maxiter=50, cg_rtol=1e-3)
steps = [
    directives.BetaEstimate_ByEig(beta0_ratio=10.0, random_seed=0),
    directives.BetaSchedule(coolingFactor=3, coolingRate=1),
    directives.TargetMisfit(),
    directives.UpdatePreconditioner(),
]
problem = inverse_problem.BaseInvProblem(misfit, smoothness, optimizer)
model = inversion.BaseInversion(problem, steps).run(np.full(n_cells, np.log(0.015)))

# %% Draw the section with its 15 mS/m contour. The white dashes are the true depth to rock.
section = simulation.section(model)  # karst_ext
print(f"chi2 = {misfit(model) / data.nD:.2f}")
contour = section.interface(0.015)  # karst_ext
print(f"RMS error of the 15 mS/m contour: {np.nanmean((contour - depth) ** 2) ** 0.5:.2f} m")
ax = kx.plot.fdem_section(section, contour=0.015)  # karst_ext
ax.plot(x, depth, "w--")
plt.savefig("fdem_simpeg.png")
plt.show()
