"""
A 3D inversion on a tree mesh in SimPEG
=======================================

A clay-filled chamber under a hillside is imaged from four parallel lines, with the plug-in's 3D
solver as the simulation.

The mesh and the inversion are SimPEG's own, and a comment ``# karst_ext`` marks the one line that
differs from an ordinary script.
"""

import os

import discretize
import matplotlib.pyplot as plt
import numpy as np
import simpeg
from simpeg import directives, maps

import karst_ext as kx
from karst_ext.geology import Ellipsoid, Ground

QUICK = bool(os.environ.get("KARST_EXT_QUICK"))

# %% Dipole-dipole lines at 2 m, draped on the steps of a mesh under a slope.
n_electrodes, n_lines, size = (5, 2, 2.0) if QUICK else (16, 4, 1.0)
line = np.column_stack([2.0 * np.arange(n_electrodes), np.zeros(n_electrodes)])
plan = np.array([(x, 4.0 * number) for number in range(n_lines) for x in line[:, 0]])
mesh = discretize.TreeMesh([[(size, int(128 / size))]] * 3, (-48, -56, -96), diagonal_balance=True)
mesh.refine_bounding_box([(0, 0, -6), (*plan[-1], 4)], padding_cells_by_level=[1, 2, 2])
active = mesh.cell_centers[:, 2] < (0.1 * mesh.cell_centers[:, 1]).clip(-2, 3)
heights = size * np.round(0.1 * (plan[:, 1:] + size / 2) / size)
abmn = kx.ert.dipole_dipole(line, 8).abmn + n_electrodes * np.arange(n_lines)[:, None, None]
survey = kx.simpeg.to_survey(kx.ert.Scheme(np.hstack([plan, heights]), np.vstack(abmn)))

to_resistivity = maps.InjectActiveCells(mesh, active, 1e8) * maps.ExpMap(nP=active.sum())
simulation = kx.simpeg.ERTSimulation(mesh, survey, rhoMap=to_resistivity)  # karst_ext

chamber = Ellipsoid((15, 6, -3), (8, 6, 4))
truth = Ground(500.0, [(chamber, 25.0)]).resistivity(mesh, active_cells=active)
data = simulation.make_synthetic_data(np.log(truth), 0.02, add_noise=True, random_seed=0)

# %% A smooth inversion, cooled until the data are fitted.
start = np.full(active.sum(), np.log(np.median(data.dobs)))
misfit = simpeg.data_misfit.L2DataMisfit(data, simulation)
smoothness = simpeg.regularization.WeightedLeastSquares(
    mesh,
    active_cells=active,
    reference_model=start,
    length_scale_x=8,
    length_scale_y=8,
    length_scale_z=8,
)
optimizer = simpeg.optimization.InexactGaussNewton(
    maxIter=1 if QUICK else 10, cg_maxiter=30, cg_rtol=1e-2, cg_atol=0.0
)
problem = simpeg.inverse_problem.BaseInvProblem(
    misfit, smoothness, optimizer, beta=0.3, init_bfgs=False
)
cooling = [directives.BetaSchedule(coolingFactor=3, coolingRate=1), directives.TargetMisfit()]
model = simpeg.inversion.BaseInversion(problem, cooling).run(start)
lowest = mesh.cell_centers[active][model.argmin()]
chi2 = misfit(model) / survey.nD
print(f"chi2 {chi2:.2f}; lowest resistivity at {lowest}, chamber at {chamber.center}")

# %% Draw sections through the chamber, between two lines.
figure, panels = plt.subplots(2, figsize=(8, 6), layout="constrained")
for ax, title, values in zip(panels, ("Truth", "Inverted"), (truth, np.exp(model)), strict=True):
    whole = maps.InjectActiveCells(mesh, active, np.nan) * values
    style = {"norm": plt.matplotlib.colors.LogNorm(25, 700)}
    (image,) = mesh.plot_slice(whole, normal="Y", slice_loc=6.1, ax=ax, pcolor_opts=style)
    ax.set(title=title, xlim=(0, 30), ylim=(-9, 2), aspect=1, xlabel="x (m)", ylabel="z (m)")
bar = figure.colorbar(image, ax=panels, ticks=[30, 100, 300], format="%d")
bar.set_label("Resistivity (Ω m)")
bar.minorticks_off()
plt.savefig("volume_simpeg.png")
plt.show()
