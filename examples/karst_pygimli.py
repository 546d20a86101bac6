"""
Fitting the rockhead and a cave in pyGIMLi
==========================================

An ordinary inversion solves for a value in each cell. This one solves for the geology: the depth to
rock along the line, the resistivity of soil and rock, and the place, size and fill of one cave. It
starts from a poor guess at the cave, and moves it to where the data require it.

The fit takes the cave to be there. To learn whether there is one at all, use
``kx.interpretation.interpret``. A comment ``# karst_ext`` marks each line that differs from an
ordinary script.
"""

import os

import matplotlib.pyplot as plt
import numpy as np
import pygimli as pg

import karst_ext as kx
from karst_ext.geology import Ellipse, Ground, Layer, Rough
from karst_ext.media import RandomMedium

QUICK = bool(os.environ.get("KARST_EXT_QUICK"))

# %% A dipole-dipole line over uneven soil and a clay-filled cave.
length = 20 if QUICK else 60
scheme = kx.ert.dipole_dipole([(x, 0) for x in np.arange(-length / 2, length / 2 + 1, 2)], 10)
soil, rock = RandomMedium(100.0, 0.2, (12.0, 2.0)), RandomMedium(1200.0, 0.2, (15.0, 6.0))
cover = Layer(bottom=Rough(-1.8, 0.4, 6.0))
ground = Ground(rock, [(Ellipse((3, -6), (8, 4)), 30.0), (cover, soil)])
data = kx.pygimli.to_container(kx.ert.simulate(ground, scheme).with_noise(0.02, seed=0))

padding, edge = np.cumsum(1.8 ** np.arange(1, 8)), length / 2 + 2
mesh = pg.createGrid(
    np.r_[-edge - padding[::-1], np.arange(-edge, edge + 1), edge + padding],
    -np.r_[12 + padding[::-1], np.arange(12, 3, -0.5), np.arange(3, -0.1, -0.25)],
)
operator = kx.pygimli.ERTOperator()
operator.setData(data)
operator.setMesh(mesh)

# %% The parameters have standard normal priors, so lam ends at 1.
rockhead = RandomMedium(1.5, 0.25, 8.0)  # karst_ext: the depth to rock, in m
guess = [(Ellipse((0, -7), (6, 3)), 50.0)]  # karst_ext
karst = kx.pygimli.KarstOperator(operator, rockhead, soil, rock, guess)  # karst_ext

inversion, model = pg.Inversion(fop=karst, dataTrans="log"), karst.createStartModel()
for lam, steps in [(100, 1)] if QUICK else [(100, 3), (10, 3), (1, 10)]:
    model = inversion.run(
        data["rhoa"], data["err"], startModel=model, lam=lam, maxIter=steps, stopAtChi1=False
    )

# %% Compare the result with the truth. The white lines are the fitted rockhead and cave.
((cave, resistivity),) = karst.bodies(model)  # karst_ext
x, z = cave.outlines()[0].T
print(f"chi2 {inversion.chi2():.2f}")
print(f"Cave at x = {x[:-1].mean():.1f} m (true 3), with its roof {-z.max():.1f} m deep (true 4)")
print(f"Fill of {resistivity:.0f} ohm m (true 30)")

figure, axes = plt.subplots(2, figsize=(10, 5), layout="constrained")
cells = operator.paraDomain
sections = {"Truth": ground.resistivity(cells, 0), "Fitted": karst.resistivity(model)}
for ax, (name, section) in zip(axes, sections.items(), strict=True):
    kx.plot.model(cells, section, ax=ax, limits=(20, 2000))
    ax.set(title=name, xlim=(-length / 2, length / 2), ylim=(-12, 0))
along = np.linspace(-length / 2, length / 2, 100)
axes[1].plot(along, -karst.depth_to_rock(model, along), "w", x, z, "w")
plt.savefig("karst_pygimli.png")
plt.show()
