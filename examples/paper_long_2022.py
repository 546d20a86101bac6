"""
Complex resistivity (Long et al. 2022)
======================================

This repeats the first figure and the three models of Long et al. (2022,
doi:10.11720/wtyht.2022.1377), at the paper's four frequencies and with its four arrays. Each model
and array gets a figure of its own.

Where the text is silent, we infer 41 electrodes at 2 m. Model 1 takes the materials of model 3,
under its stated 6 m of 100 ohm m, and the body of model 2 is taken to be one of those in model 3.
"""

import os
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np

import karst_ext as kx
from karst_ext.geology import Box, Ground, Layer

QUICK = bool(os.environ.get("KARST_EXT_QUICK"))
frequencies = [0.125, 1.0] if QUICK else [0.125, 0.25, 0.5, 1.0]
x = np.linspace(-40, 40, 11 if QUICK else 41)
arrays = [kx.ert.dipole_dipole]
if not QUICK:
    arrays += [kx.ert.schlumberger, kx.ert.pole_dipole, kx.ert.pole_pole]
schemes = {array.__name__: array(np.column_stack([x, 0 * x]), max_n=16) for array in arrays}

host = kx.spectra.Fractal(5200, 0.906, 4.959, tau=23.43e-6, tau_f=0.01, eta=0.20, tau0=1e-12)
body = kx.spectra.Fractal(1470, 0.885, 4.877, tau=18.72e-6, tau_f=0.1, eta=0.44, tau0=1e-12)
resistive, conductive = replace(host, rho0=1000), replace(body, rho0=100)


def block(center):
    return Box(x=(center - 6, center + 6), z=(-10, -4))


def survey(ground, scheme):
    """Data at each frequency, from one solver."""
    solver = kx.ert.Solver(scheme, ground=ground)
    models = {f: ground.resistivity(solver.mesh, frequency=f) for f in frequencies}
    return [
        kx.ert.Data(scheme, solver.apparent_resistivity(model), frequency=f)
        for f, model in models.items()
    ]


def two_layers(scheme, upper, lower, thickness):
    """The exact apparent resistivity, as a sum over images."""
    order = np.arange(1, 400)
    strengths = ((lower - upper) / (lower + upper)) ** order
    voltage = 0
    for current, potential, sign in ((0, 2, 1), (0, 3, -1), (1, 2, -1), (1, 3, 1)):
        pairs = scheme.abmn[:, [current, potential]]
        distance = np.where(pairs.min(axis=1) < 0, np.inf, np.ptp(x[pairs], axis=1))
        images = (strengths / np.hypot(distance[:, None], 2 * order * thickness)).sum(axis=1)
        voltage += sign * upper / (2 * np.pi) * (1 / distance + 2 * images)
    return voltage * scheme.geometric_factors


# %%
# Figure 1: the effect of the exponent.
overview, grid = plt.subplots(2, 2, figsize=(12, 7), layout="constrained")
for eta, color in zip(
    np.linspace(0.05, 0.95, 7), plt.cm.viridis(np.linspace(0, 0.9, 7)), strict=True
):
    spectrum = kx.spectra.Fractal(100, 0.5, 1.0, tau=1e-6, tau_f=100, eta=eta, tau0=1e-12)
    band = np.logspace(-8, 8, 400)
    kx.plot.spectrum(spectrum, band, ax=grid[:, 0], label=f"η = {eta:.2f}", color=color)
grid[0, 0].set_title("Figure 1")

# %%
# Model 1: two layers, against the exact solution. Pole-dipole and Schlumberger curves coincide.
layers = Ground(resistive, [(Layer(top=0, bottom=-6), conductive)])
for name, scheme in schemes.items():
    sets = survey(layers, scheme)
    exact = [
        two_layers(scheme, conductive.resistivity(f), resistive.resistivity(f), 6)
        for f in frequencies
    ]
    ratio = np.array([data.apparent_resistivity for data in sets]) / exact
    print(
        f"Model 1, {name}: within {np.abs(np.abs(ratio) - 1).max():.3%} and "
        f"{1e3 * np.abs(np.angle(ratio)).max():.4f} mrad"
    )
    depth, rows = np.unique(kx.ert.pseudo_locations(scheme)[:, 1].round(6), return_index=True)
    for ax, part in zip(grid[:, 1], (np.real, np.imag), strict=True):
        (line,) = ax.plot(depth, part(exact[0][rows]))
        ax.plot(
            depth, part(sets[0].apparent_resistivity[rows]), ".", color=line.get_color(), label=name
        )
grid[0, 1].set(title="Model 1 at 0.125 Hz: exact lines, computed dots", ylabel="Real part (Ω m)")
grid[1, 1].set(xlabel="Pseudo-depth (m)", ylabel="Imaginary part (Ω m)")
grid[0, 1].legend()

# %%
# Models 2 and 3: one body, and two.
models = {3: Ground(resistive, [(block(-12), conductive), (block(12), conductive)])}
if not QUICK:
    models = {2: Ground(host, [(block(0), body)])} | models
for number, ground in models.items():
    for name, scheme in schemes.items():
        sets = survey(ground, scheme)
        phases = 1e3 * np.array([data.phase for data in sets])
        low, high = sets[0].apparent_resistivity, sets[-1].apparent_resistivity
        growth = np.abs(high.imag / low.imag)
        print(
            f"Model {number}, {name}: phases {phases.min():.1f} to {phases.max():.1f} mrad; from "
            f"0.125 to 1 Hz, Re changes by at most {np.abs(high.real / low.real - 1).max():.1%} "
            f"and |Im| by a factor of {growth.min():.2f} to {growth.max():.2f}"
        )
        polar = number == 2 and name == "dipole_dipole"
        kx.plot.pseudosections(sets, ("amplitude", "phase") if polar else ("real", "imaginary"))
        plt.suptitle(f"Model {number}, {name.replace('_', '-')}")
        plt.savefig(f"paper_long_2022_model_{number}_{name}.png")

plt.figure(overview)
plt.savefig("paper_long_2022.png")
plt.show()
