"""
A conductivity-meter line in pyGIMLi
====================================

A whole line of FDEM soundings over soil on limestone is inverted at once by ``pg.Inversion``, whose
smoothness couples each sounding to its neighbours.

A comment ``# karst_ext`` marks each line that differs from an ordinary script.
"""

import os

import matplotlib.pyplot as plt
import numpy as np
import pygimli as pg

import karst_ext as kx

QUICK = bool(os.environ.get("KARST_EXT_QUICK"))

# %% Made-up readings over soil on limestone. For real ones, call kx.io.read_fdem.
x = np.linspace(0, 100, 30 if QUICK else 200)
depth = 1.5 + 0.9 * np.sin(x / 9)
coils = kx.fdem.instrument("dualem-421s", height=0.3)  # karst_ext
eca = kx.fdem.apparent_conductivity(coils, [0.04, 0.004], depth[:, None])  # karst_ext
eca *= 1 + 0.02 * np.random.default_rng(0).standard_normal(eca.shape)
survey = kx.fdem.Survey(coils, eca, x)  # karst_ext

# %% The operator brings its own grid, on which pyGIMLi's smoothness couples the soundings.
operator = kx.pygimli.FDEMOperator(survey, np.geomspace(0.15, 0.8, 19))  # karst_ext
inversion = pg.Inversion(fop=operator)
inversion.modelTrans = pg.trans.TransLog()
inversion.setRegularization(zWeight=0.5)
resistivity = inversion.run(operator.observed, relativeError=0.02, lam=30)

# %% Draw the section with its 15 mS/m contour. The white dashes are the true depth to rock.
section = operator.section(resistivity)  # karst_ext
contour = section.interface(0.015)  # karst_ext
print(f"chi2 = {inversion.chi2():.2f}")
print(f"RMS error of the 15 mS/m contour: {np.nanmean((contour - depth) ** 2) ** 0.5:.2f} m")
mesh, values = kx.pygimli.section_to_mesh(section)  # karst_ext
_, ax = plt.subplots(figsize=(9, 4), layout="constrained")
kx.plot.model(mesh, values, ax=ax)  # karst_ext
ax.plot(x, -contour, "k", x, -depth, "w--")
ax.set_aspect("auto")
plt.savefig("fdem_pygimli.png")
plt.show()
