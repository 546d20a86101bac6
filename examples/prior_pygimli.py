"""
A borehole and radar picks in pyGIMLi
=====================================

A line over soil on uneven limestone is inverted by ``ERTManager``, first as usual and then with a
borehole and a radar horizon as a prior.

A comment ``# karst_ext`` marks each line that differs from an ordinary script.
"""

import os

import matplotlib.pyplot as plt
import numpy as np
from pygimli.physics import ert

import karst_ext as kx
from karst_ext.geology import Ground, Layer

QUICK = bool(os.environ.get("KARST_EXT_QUICK"))

# %% Made-up data: soil on uneven limestone. With a file, this is ert.load(path).
x = np.linspace(0, 60, 9 if QUICK else 21)
rock_depth = 5 + 2 * np.sin(x / 7)
ground = Ground(900.0, [(Layer(top=0.0, bottom=np.column_stack([x, -rock_depth])), 60.0)])
scheme = kx.ert.schlumberger(np.column_stack([x, 0 * x]))
data = kx.pygimli.to_container(kx.ert.simulate(ground, scheme).with_noise(0.03, seed=0))

# %% The evidence is a core log, and radar picks of the rockhead as two-way times.
hole = kx.priors.Borehole((22, 0), [(0, 5), (5, 12)], [60, 900])  # karst_ext
radar = kx.priors.Horizon(x, times=2 * rock_depth / 8e7, velocity=8e7)  # karst_ext
prior = kx.priors.Prior([hole, radar])  # karst_ext

# %% At weight 0 the inversion is pyGIMLi's own.
figure, panels = plt.subplots(2, figsize=(9, 6), layout="constrained")
for ax, title, weight in zip(panels, ("Smooth", "With the evidence"), (0, 1), strict=True):
    manager = ert.ERTManager(data, fw=kx.pygimli.PriorInversion(prior, weight=weight))  # karst_ext
    model = manager.invert(
        paraDepth=14, paraMaxCellSize=8 if QUICK else 1.5, lam=5, maxIter=2 if QUICK else 6
    )

    error = np.sqrt(np.mean(np.log10(model / ground.resistivity(manager.paraDomain)) ** 2))
    print(f"{title}: chi2 {manager.inv.chi2():.2f}, RMS log10 error {error:.2f}")
    kx.plot.model(manager.paraDomain, model, ax=ax, limits=(40, 1200)).set_title(title)
    ax.plot(x, -rock_depth, "w:")
plt.savefig("prior_pygimli.png")
plt.show()
