"""
A borehole in a SimPEG inversion
================================

A line over limestone with a buried clay bed is inverted with SimPEG's stock directives, first as
usual and then with a borehole as a prior.

A comment ``# karst_ext`` marks each line that differs from an ordinary script.
"""

import os

import discretize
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
from simpeg.electromagnetics.static import resistivity, utils
from simpeg.utils import get_default_solver

import karst_ext as kx

QUICK = bool(os.environ.get("KARST_EXT_QUICK"))

# %% Soil over limestone with a clay bed, and dipole-dipole data over it.
size = 3.0 if QUICK else 1.0
n_across, n_down, n_padding = int(66 / size), int(15 / size), 3 if QUICK else 8
widths = [(size, n_padding, -1.6), (size, n_across), (size, n_padding, 1.6)]
mesh = discretize.TensorMesh([widths, [(size, n_padding, -1.6), (size, n_down)]], origin="CN")
depth = -mesh.cell_centers[:, 1]
truth = np.select([depth < 3, depth < 9, depth < 12], [100.0, 600.0, 40.0], 600.0)

sources = utils.generate_dcip_sources_line(
    "dipole-dipole", "volt", "2D", np.r_[-30.0, 30.0], 0.0, 8, 6.0 if QUICK else 3.0
)
simulation = resistivity.Simulation2DNodal(
    mesh,
    survey=resistivity.Survey(sources),
    sigmaMap=maps.ExpMap(mesh),
    storeJ=True,
    miniaturize=True,
    nky=3 if QUICK else 7,
    solver=get_default_solver(),
)
data = simulation.make_synthetic_data(
    -np.log(truth), relative_error=0.02, add_noise=True, random_seed=0
)


# %% The inversion is the usual one. A prior adds one directive to it.
def invert(prior=None):
    smooth = regularization.WeightedLeastSquares(mesh, alpha_s=1e-4)
    optimizer = optimization.InexactGaussNewton(
        maxIter=2 if QUICK else 12, cg_maxiter=40, cg_rtol=1e-3, cg_atol=0.0
    )
    problem = inverse_problem.BaseInvProblem(
        data_misfit.L2DataMisfit(data, simulation), smooth, optimizer
    )
    steering = [
        directives.BetaEstimate_ByEig(beta0_ratio=1.0, random_seed=0),
        directives.BetaSchedule(coolingFactor=3, coolingRate=1),
        directives.TargetMisfit(),
        directives.UpdatePreconditioner(),
    ]
    if prior:  # karst_ext
        term = kx.simpeg.PriorRegularization(mesh, prior, quantity="log_conductivity")
        steering.append(kx.simpeg.PriorDirective(term))
    model = inversion.BaseInversion(problem, steering).run(np.full(mesh.n_cells, -np.log(200.0)))
    return np.exp(-model), problem.phi_d / data.nD


core = [(0, 3), (3, 9), (9, 12), (12, 15)], [100, 600, 40, 600]
prior = kx.priors.Prior([kx.priors.Borehole((0, 0), *core, reach=15)])  # karst_ext
results = {"Smooth": invert(), "With the borehole": invert(prior)}

# %% Compare the two models with the truth, 10 m from the hole.
column = (np.abs(mesh.cell_centers[:, 0] - 10) <= size / 2) & (depth < 15)
figure, panels = plt.subplots(3, figsize=(9, 7), layout="constrained")
for ax, (title, (model, chi2)) in zip(
    panels, ({"Truth": (truth, 1.0)} | results).items(), strict=True
):
    kx.plot.model(mesh, model, ax=ax, limits=(30, 800)).set(
        xlim=(-30, 30), ylim=(-15, 0), title=title
    )
    if model is not truth:
        error = np.sqrt(np.mean(np.log10(model / truth)[column] ** 2))
        print(f"{title}: chi2 {chi2:.2f}, RMS log10 error 10 m from the hole {error:.2f}")
plt.savefig("prior_simpeg.png")
plt.show()
