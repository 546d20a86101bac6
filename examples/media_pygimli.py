"""
A random medium as the prior in pyGIMLi
=======================================

Data over bedded limestone are inverted twice: with pyGIMLi's smoothing, and with the covariance of
a random medium as the prior.

A comment ``# karst_ext`` marks each line that differs from an ordinary script.
"""

import os

import matplotlib.pyplot as plt
import numpy as np
import pygimli as pg
from pygimli.physics import ert

import karst_ext as kx

QUICK = bool(os.environ.get("KARST_EXT_QUICK"))

# %% A dipole-dipole line over weathered, bedded limestone.
length, depth = (18.0, 5.0) if QUICK else (48.0, 10.0)
scheme = ert.createData(np.arange(0, length + 1, 2.0), schemeName="dd")
mesh = pg.meshtools.createParaMesh(
    scheme.sensors(), paraDepth=depth, paraDX=0.5, paraMaxCellSize=4 if QUICK else 1, quality=32
)

limestone = kx.media.RandomMedium(500.0, epsilon=0.5, lengths=(20.0, 2.0), dip=0.15)  # karst_ext
truth = limestone.sample(mesh, seed=0)  # karst_ext

data = ert.simulate(mesh, scheme, truth, noiseLevel=0.02, noiseAbs=0, seed=1, verbose=False)
operator = ert.ERTModelling()
operator.setData(data)
operator.setMesh(mesh)
operator._core.setThreadCount(2)  # With two cores, the default is none and the Jacobian is zero.
domain = operator.paraDomain
truth = truth[np.array(mesh.cellMarkers()) == 2]

# %% Plain smoothing, with flat features favoured.
smooth = pg.Inversion(fop=operator, dataTrans="log")
smooth.setRegularization(zWeight=0.3)
model = smooth.run(data["rhoa"], data["err"], lam=30, maxIter=2 if QUICK else 10)
sections = {"Smoothing": np.array(operator.paraModel(model))}

# %% The medium as the prior. Its statistics set the weight, so lam is 1.
correlated = kx.pygimli.CorrelatedOperator(operator, limestone)  # karst_ext
prior = pg.Inversion(fop=correlated, dataTrans="log")
model = prior.run(data["rhoa"], data["err"], lam=1, maxIter=2 if QUICK else 10, stopAtChi1=False)
sections["Correlated prior"] = correlated.resistivity(model)  # karst_ext

# %% Compare both with the truth.
for (name, section), inversion in zip(sections.items(), (smooth, prior), strict=True):
    error = np.sqrt(np.average(np.log(section / truth) ** 2, weights=domain.cellSizes()))
    print(f"{name}: chi2 {inversion.chi2():.2f}, RMS error of ln resistivity {error:.3f}")

figure, axes = plt.subplots(3, figsize=(10, 7), layout="constrained")
for ax, (name, section) in zip(axes, {"Truth": truth, **sections}.items(), strict=True):
    kx.plot.model(domain, section, ax=ax, limits=(150, 1500)).set_title(name)
plt.savefig("media_pygimli.png")
plt.show()
