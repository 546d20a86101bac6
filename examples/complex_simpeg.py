"""
Telling clay from water in SimPEG
=================================

Two caves are equally conductive. One holds clay, which raises the exponent eta of the Fractal
model, and the other holds water, which does not.

Amplitudes and phases at four frequencies are inverted together for rho0 and eta. The other five
parameters are taken to be known from samples. A comment ``# karst_ext`` marks each line that
differs from an ordinary script.
"""

import os

import discretize
import matplotlib.pyplot as plt
import numpy as np
import simpeg
from matplotlib.patches import Ellipse
from simpeg import directives, maps, regularization

import karst_ext as kx

QUICK = bool(os.environ.get("KARST_EXT_QUICK"))
frequencies = [1.0, 16.0] if QUICK else [0.125, 1.0, 8.0, 64.0]
spacing = 4.0 if QUICK else 2.0

# %%
# Made-up data, on a mesh of their own, with noise of 1% and 0.3 mrad.
known = {"m": 0.9, "delta_r": 4.9, "tau": 2e-5, "tau_f": 0.01, "tau0": 1e-12}
caves = {
    "clay": (kx.geology.Ellipse(center=(-11, -4.5), axes=(10, 5)), 200, 0.44),
    "water": (kx.geology.Ellipse(center=(11, -4.5), axes=(10, 5)), 200, 0.2),
}
ground = kx.geology.Ground(
    kx.spectra.Fractal(1000, eta=0.2, **known),
    [(shape, kx.spectra.Fractal(rho0, eta=eta, **known)) for shape, rho0, eta in caves.values()],
)
x = np.arange(-28, 29, spacing)
scheme = kx.ert.dipole_dipole(np.column_stack([x, np.zeros_like(x)]), max_n=round(24 / spacing))
measured = [
    kx.ert.simulate(ground, scheme, frequency).with_noise(0.01, 3e-4, seed=seed)
    for seed, frequency in enumerate(frequencies)
]

# %%
# The model holds ln rho0 and a transform of eta for each cell. Each has its own regularization.
width = spacing if QUICK else spacing / 2
across = [(width, 7, -2), (width, round(60 / width)), (width, 7, 2)]
mesh = discretize.TensorMesh([across, [(width, 7, -2), (width * 0.75, round(12 / width))]], "CN")
wires = maps.Wires(("rho0", mesh.n_cells), ("eta", mesh.n_cells))

data = kx.simpeg.to_data(measured)  # karst_ext
sigma = kx.simpeg.SpectrumMap(  # karst_ext
    kx.spectra.Fractal,
    frequencies,
    rho0=maps.ExpMap() * wires.rho0,
    eta=maps.LogisticSigmoidMap(lower_bound=0.01, upper_bound=0.99) * wires.eta,
    **known,
)
simulation = kx.simpeg.ERTSimulation(mesh, data.survey, sigmaMap=sigma)  # karst_ext

misfit = simpeg.data_misfit.L2DataMisfit(data, simulation)
rho0_term, eta_term = (
    regularization.WeightedLeastSquares(mesh, mapping=wire, alpha_s=0.01, alpha_x=1, alpha_y=1)
    for wire in (wires.rho0, wires.eta)
)
optimizer = simpeg.optimization.InexactGaussNewton(
    maxIter=2 if QUICK else 20, cg_maxiter=40, cg_rtol=1e-3
)
steps = [
    directives.UpdatePreconditioner(),
    directives.BetaEstimate_ByEig(beta0_ratio=1, random_seed=0),
    directives.BetaSchedule(coolingFactor=2, coolingRate=1),
    directives.TargetMisfit(),
]
problem = simpeg.inverse_problem.BaseInvProblem(misfit, rho0_term + eta_term, optimizer)
start = np.repeat([np.log(700), -1.2], mesh.n_cells)
model = simpeg.inversion.BaseInversion(problem, steps).run(start)
found = sigma.spectrum(model)  # karst_ext

# %%
# Compare the result with the truth. Both caves show in rho0, but only the clay shows in eta.
print(f"chi2 {misfit(model) / data.nD:.2f}")
inside = {name: shape.contains(mesh.cell_centers) for name, (shape, *_) in caves.items()}
sensed = (np.abs(mesh.cell_centers) < [24, 8]).all(axis=1)
inside["host"] = sensed & ~inside["clay"] & ~inside["water"]
for name, cells in inside.items():
    _, rho0, eta = caves.get(name, (None, 1000, 0.2))
    print(
        f"{name}: median eta {np.median(found.eta[cells]):.2f} (true {eta}), "
        f"rho0 {np.median(found.rho0[cells]):.0f} (true {rho0})"
    )

_, (upper, lower) = plt.subplots(2, figsize=(10, 5), layout="constrained")
kx.plot.model(mesh, found.rho0, ax=upper, limits=(150, 1500), label="rho0 (Ω m)")
kx.plot.model(mesh, found.eta, ax=lower, log=False, limits=(0.15, 0.5), cmap="magma", label="eta")
for ax in (upper, lower):
    for name, (shape, *_) in caves.items():
        ax.add_patch(Ellipse(shape.center, *shape.axes, fill=False, color="white"))
        ax.text(shape.center[0], -8.5, name, color="white", ha="center")
    ax.set(xlim=(-28, 28), ylim=(-10, 0))
plt.savefig("complex_simpeg.png")
plt.show()
