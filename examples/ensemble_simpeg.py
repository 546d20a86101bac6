"""
Geological noise in SimPEG
==========================

An ordinary DC simulation is run over many realisations of an uneven limestone. The spread of the
results shows which anomalies of a profile mean nothing, and gives the data misfit its weights.

A comment ``# karst_ext`` marks each line that differs from an ordinary script.
"""

import os

import discretize
import matplotlib.pyplot as plt
import numpy as np
from simpeg import Data, data_misfit, maps
from simpeg.electromagnetics.static import resistivity as dc
from simpeg.electromagnetics.static.utils import generate_dcip_sources_line
from simpeg.utils import get_default_solver

import karst_ext as kx

QUICK = bool(os.environ.get("KARST_EXT_QUICK"))

# %% A dipole-dipole line, with electrodes 4 m apart.
size, n_levels = (2.0, 2) if QUICK else (1.0, 5)
padding = (size, 6 if QUICK else 10, 1.5)
outward = (*padding[:2], -padding[2])
cells = [[outward, (size, round(80 / size)), padding], [outward, (size, round(12 / size))]]
mesh = discretize.TensorMesh(cells, "CN")
sources = generate_dcip_sources_line(
    "dipole-dipole", "apparent_resistivity", "2D", np.r_[-40, 40], 0.0, n_levels, 4.0
)
survey = dc.Survey(sources)
survey.set_geometric_factor()
simulation = dc.Simulation2DNodal(
    mesh,
    survey=survey,
    rhoMap=maps.IdentityMap(mesh),
    nky=5 if QUICK else 11,
    solver=get_default_solver(),
)

# %% The same simulation over barren ground, many times.
limestone = kx.media.RandomMedium(1000.0, epsilon=0.2, lengths=(10.0, 3.0))  # karst_ext
runs = kx.ensembles.simulate(  # karst_ext
    limestone, simulation.dpred, n=12 if QUICK else 100, mesh=mesh
)
print(f"Geological noise: {np.median(runs.relative_error):.1%} of a reading")

# %% Two lines with 2% noise: one barren, one over a clay-filled cave. Does plain rock fit them?
cave = kx.geology.Ellipse(center=(10.0, -5.0), axes=(6.0, 3.0))  # karst_ext
grounds = {
    "Barren": kx.geology.Ground(limestone),  # karst_ext
    "Cave": kx.geology.Ground(limestone, [(cave, 30.0)]),  # karst_ext
}
noise = 1 + 0.02 * np.random.default_rng(0).standard_normal(survey.nD)
plain_rock = np.full(mesh.n_cells, 1000.0)
a, n = survey.locations_a[:, 0], survey.locations_n[:, 0]
deepest = np.isclose(abs(n - a), abs(n - a).max())

figure, axes = plt.subplots(2, figsize=(9, 6), sharey=True, layout="constrained")
for ax, (name, ground) in zip(axes, grounds.items(), strict=True):
    observed = simulation.dpred(ground.resistivity(mesh, seed=1)) * noise
    misfit = data_misfit.L2DataMisfit(Data(survey, observed, relative_error=0.02), simulation)
    chi2 = misfit(plain_rock) / survey.nD
    misfit.W = runs.whitening(relative_error=0.02)  # karst_ext
    print(f"{name}: chi2 {chi2:.1f}; with geological noise, {misfit(plain_rock) / survey.nD:.2f}")
    kx.plot.quantile_bands(  # karst_ext
        runs, deepest, x=(a + n)[deepest] / 2, observed=observed, ax=ax
    )
    ax.set_title(f"{name} line (dots), and the bands that hold 50% and 90% of barren lines")
    ax.set(xlabel="x (m)", ylabel="Apparent resistivity (Ω m)")

plt.savefig("ensemble_simpeg.png")
plt.show()
