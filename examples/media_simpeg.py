"""
A random medium as the prior in SimPEG
======================================

Data over bedded limestone are inverted twice: with SimPEG's smoothing, and with the covariance of a
random medium as the prior.

A comment ``# karst_ext`` marks each line that differs from an ordinary script.
"""

import os

import discretize
import matplotlib.pyplot as plt
import numpy as np
import simpeg
from simpeg import directives, maps
from simpeg.electromagnetics.static import resistivity as dc
from simpeg.electromagnetics.static.utils import generate_dcip_sources_line

import karst_ext as kx

QUICK = bool(os.environ.get("KARST_EXT_QUICK"))

# %% A dipole-dipole line over weathered, bedded limestone, with air above.
length, depth = (18, 5) if QUICK else (64, 12)
mesh = discretize.TensorMesh(
    [[(1, 6, -1.7), (1, length + 4), (1, 6, 1.7)], [(0.5, 8, -1.7), (0.5, 2 * depth + 1)]], "CN"
)
mesh.origin = mesh.origin + np.array([0, 0.5])
x, z = mesh.cell_centers.T
active = z < 0
sources = generate_dcip_sources_line(
    "dipole-dipole", "volt", "2D", np.array([-length, length]) / 2, 0.0, 4 if QUICK else 12, 2.0
)
survey = dc.Survey(sources)
to_resistivity = maps.InjectActiveCells(mesh, active, 1e8) * maps.ExpMap(nP=active.sum())

limestone = kx.media.RandomMedium(500.0, epsilon=0.5, lengths=(20.0, 2.0), dip=0.15)  # karst_ext
truth = limestone.sample(mesh, seed=0, active_cells=active)  # karst_ext


def simulation(mapping):
    return dc.Simulation2DNodal(
        mesh,
        survey=survey,
        rhoMap=mapping,
        nky=3 if QUICK else 7,
        storeJ=True,
        solver=simpeg.utils.get_default_solver(),
    )


data = simulation(to_resistivity).make_synthetic_data(
    np.log(truth), relative_error=0.02, add_noise=True, random_seed=1
)


def invert(mapping, regularization, start, beta, steering):
    misfit = simpeg.data_misfit.L2DataMisfit(data, simulation(mapping))
    optimizer = simpeg.optimization.InexactGaussNewton(
        maxIter=2 if QUICK else 10, cg_maxiter=200, cg_rtol=1e-3, cg_atol=0.0
    )
    problem = simpeg.inverse_problem.BaseInvProblem(
        misfit, regularization, optimizer, beta=beta, init_bfgs=False
    )
    model = simpeg.inversion.BaseInversion(problem, steering).run(start)
    return (mapping * model)[active], misfit(model) / survey.nD


# %% Plain smoothing, with flat features favoured, cooled until the data are fitted.
start = np.full(active.sum(), np.log(np.median(truth)))
smoothness = simpeg.regularization.WeightedLeastSquares(
    mesh, active_cells=active, reference_model=start, alpha_s=0.01, alpha_x=10.0, alpha_y=1.0
)
cooling = [directives.BetaSchedule(coolingFactor=2, coolingRate=1), directives.TargetMisfit()]
results = {"Smoothing": invert(to_resistivity, smoothness, start, 64.0, cooling)}

# %% The medium as the prior. Its statistics set the weight, so beta stays at 1.
prior = kx.simpeg.CorrelatedMap(mesh, limestone, active_cells=active)  # karst_ext
results["Correlated prior"] = invert(  # karst_ext
    to_resistivity * prior, prior.regularization(), prior.start_model, 1.0, []
)

# %% Compare both with the truth, under the line.
core = ((np.abs(x) < length / 2) & (z > -depth))[active]
for name, (section, chi2) in results.items():
    error = np.sqrt(np.mean(np.log(section / truth)[core] ** 2))
    print(f"{name}: chi2 {chi2:.2f}, RMS error of ln resistivity {error:.3f}")

figure, axes = plt.subplots(3, figsize=(10, 7), layout="constrained")
for ax, (name, (section, _)) in zip(axes, {"Truth": (truth, 0), **results}.items(), strict=True):
    kx.plot.model(mesh, section, ax=ax, active_cells=active, limits=(150, 1500))
    ax.set(title=name, xlim=(-length / 2, length / 2), ylim=(-depth, 0))
plt.savefig("media_simpeg.png")
plt.show()
