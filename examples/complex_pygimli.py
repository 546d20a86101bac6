"""
Complex resistivity and a spectrum in pyGIMLi
=============================================

A clay-filled cave in limestone is imaged by its resistivity and by its phase, and the Fractal model
is fitted to a sample of the clay.

The plug-in supplies a faster operator for ``ERTManager``, a complex one for ``pg.Inversion``, and
the Fractal model for ``SpectrumManager``. A comment ``# karst_ext`` marks each line that differs
from an ordinary script.
"""

import os

import matplotlib.pyplot as plt
import numpy as np
import pygimli as pg
import pygimli.meshtools as mt
from pygimli.physics import SIP, ert

import karst_ext as kx

QUICK = bool(os.environ.get("KARST_EXT_QUICK"))

# %%
# Made-up data at 1 Hz, with noise of 2% and 0.3 mrad.
rock = kx.spectra.Fractal(1000, m=0.3, delta_r=5, tau=2e-5, tau_f=0.01, eta=0.2)  # karst_ext
clay = kx.spectra.Fractal(100, m=0.6, delta_r=2, tau=2e-4, tau_f=0.1, eta=0.45)  # karst_ext

scheme = ert.createData(np.linspace(-20, 20, 11 if QUICK else 21), "dd")
world = mt.createWorld(start=[-200, 0], end=[200, -200])
cave = mt.createCircle(pos=[-3, -4.5], radius=[5, 2.5], nSegments=24, marker=2)
mesh = mt.createMesh(world + cave, quality=30)
regions = [[1, rock.resistivity(1.0)], [2, clay.resistivity(1.0)]]
data = kx.pygimli.simulate_ert(  # karst_ext
    mesh, scheme, regions, noiseLevel=0.02, phiErr=0.3, seed=0
)

# %%
# Invert the amplitudes alone.
manager = ert.ERTManager(data, fop=kx.pygimli.ERTOperator())  # karst_ext
manager.invert(paraDepth=12, paraMaxCellSize=8 if QUICK else 1.5, lam=10)
print(f"Real inversion: chi2 {manager.inv.chi2():.2f}")

# %%
# Invert amplitudes and phases. Vectors hold the real parts and then the imaginary parts, and
# errors are relative.
operator = kx.pygimli.ERTOperator(complex=True)  # karst_ext
operator.setData(data)
operator.setMesh(manager.mesh)
inversion = pg.Inversion(fop=operator)
inversion.dataTrans = operator.dataTrans  # karst_ext
values = pg.utils.squeezeComplex(pg.utils.toComplex(data["rhoa"], data["phia"]))
errors = np.r_[data["err"], np.hypot(data["err"], data["iperr"] / data["ip"])]
model = pg.utils.toComplex(inversion.run(values, errors, lam=10, maxIter=2 if QUICK else 10))
phase = operator.paraModel(1e3 * np.angle(model))
center = operator.paraDomain.findCell([-3, -4.5]).id()
print(
    f"Complex inversion: chi2 {inversion.chi2():.2f}; phase in the cave {phase[center]:.0f} mrad "
    f"(true {1e3 * np.angle(clay.resistivity(1.0)):.0f})"
)

# %%
# Fit the spectrum of a sample of the clay.
frequency = np.logspace(-2, 4, 25)
noise = np.random.default_rng(0).normal(0, [[5e-3], [5e-4]], (2, 25))
sample = clay.resistivity(frequency) * np.exp(noise[0] + 1j * noise[1])
fractal = kx.pygimli.SpectrumOperator(kx.spectra.Fractal, fixed={"tau0": 0})  # karst_ext
laboratory = SIP.SpectrumManager(fractal)
laboratory.setData(frequency, np.abs(sample), np.angle(sample), eAmp=5e-3, ePhi=5e-4)
fitted = fractal.spectrum(laboratory.invert())
print(f"Sample: eta {fitted.eta:.3f} (true {clay.eta}), m {fitted.m:.3f} (true {clay.m})")

# %%
# Draw both sections with the true cave, and the fitted spectrum.
_, grid = plt.subplots(2, 2, figsize=(11, 5), layout="constrained", width_ratios=(3, 2))
kx.plot.model(manager.paraDomain, manager.model, ax=grid[0, 0])
kx.plot.model(
    operator.paraDomain, phase, ax=grid[1, 0], log=False, cmap="magma_r", label="Phase (mrad)"
)
for ax in grid[:, 0]:
    ax.fill(pg.x(cave), pg.y(cave), fill=False, color="white")
kx.plot.spectrum(fitted, frequency, ax=grid[:, 1], label="Fractal model")
kx.plot.spectrum(kx.spectra.Measurement(frequency, sample), ax=grid[:, 1], label="Sample")
plt.savefig("complex_pygimli.png")
plt.show()
