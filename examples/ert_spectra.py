"""
Do Cole-Cole sections tell two bodies apart?
============================================

A line that was measured at several frequencies is turned into a section of each Cole-Cole
parameter.

Two bodies have the same resistivity and chargeability, and differ only in their relaxation time.
The rock round them is barely polarisable, so the data should leave its relaxation time
undetermined.
"""

import os

import matplotlib.pyplot as plt
import numpy as np

import karst_ext as kx
from karst_ext.geology import Box, Ground
from karst_ext.spectra import ColeCole

QUICK = bool(os.environ.get("KARST_EXT_QUICK"))
FREQUENCIES = np.geomspace(0.03, 100, 3 if QUICK else 8)
PLACES = {"Slow body": (17.0, -3.5), "Fast body": (45.0, -3.5), "Rock": (31.0, -3.5)}
TRUTH = [ColeCole(80, 0.3, 0.5, 0.6), ColeCole(80, 0.3, 0.02, 0.6), ColeCole(400, 0.01, 0.1, 0.3)]

bodies = Box(x=(11, 23), z=(-7, -1.5)), Box(x=(39, 51), z=(-7, -1.5))
ground = Ground(TRUTH[2], list(zip(bodies, TRUTH, strict=False)))
scheme = kx.ert.dipole_dipole(np.linspace((0, 0), (62, 0), 9 if QUICK else 32), 10)
data = [
    kx.ert.simulate(ground, scheme, frequency).with_noise(0.02, 1e-3, seed=seed)
    for seed, frequency in enumerate(FREQUENCIES)
]
found = kx.inversion.invert_spectra(data, ColeCole)

print("| Place | " + " | ".join(found.parameters) + " |\n" + "|---" * 5 + "|")
for (place, point), truth in zip(PLACES.items(), TRUTH, strict=True):
    values = {name: found.parameter_at(name, point) for name in found.parameters}
    cells = [f"{v:.3g} ({truth.parameters[k]:g})".replace("nan", "open") for k, v in values.items()]
    print(f"| {place} | {' | '.join(cells)} |")

figure, panels = plt.subplots(2, 2, figsize=(13, 5), layout="constrained")
for name, ax in zip(found.parameters, panels.flat, strict=True):
    kx.plot.spectral_section(found, name, ax=ax)
figure.savefig("ert_spectra.png")
plt.show()
