"""
Fitting the rockhead and a cave in SimPEG
=========================================

An ordinary inversion solves for a value in each cell. This one solves for the geology: the depth to
rock along the line, the resistivity of soil and rock, and the place, size and fill of one cave. It
starts from a poor guess at the cave, and moves it to where the data require it.

The fit takes the cave to be there. To learn whether there is one at all, use
``kx.interpretation.interpret``. A comment ``# karst_ext`` marks each line that differs from an
ordinary script.
"""

import os

import discretize
import matplotlib.pyplot as plt
import numpy as np
import simpeg
from simpeg import directives, maps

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
data = kx.simpeg.to_data(kx.ert.simulate(ground, scheme).with_noise(0.02, seed=0))
mesh = discretize.TensorMesh(
    [[(1, 7, -1.8), (1, length + 4), (1, 7, 1.8)], [(0.5, 9, -1.7), (0.5, 18), (0.25, 12)]], "CN"
)

# %% The parameters have standard normal priors, so beta ends at 1.
rockhead = RandomMedium(1.5, 0.25, 8.0)  # karst_ext: the depth to rock, in m
guess = [(Ellipse((0, -7), (6, 3)), 50.0)]  # karst_ext
karst = kx.simpeg.KarstMap(mesh, rockhead, soil, rock, guess)  # karst_ext
simulation = kx.simpeg.ERTSimulation(mesh, survey=data.survey, rhoMap=maps.ExpMap(mesh) * karst)

misfit = simpeg.data_misfit.L2DataMisfit(data, simulation)
optimizer = simpeg.optimization.InexactGaussNewton(
    maxIter=2 if QUICK else 16, cg_maxiter=300, cg_rtol=1e-4, cg_atol=0.0
)
problem = simpeg.inverse_problem.BaseInvProblem(
    misfit, karst.regularization(), optimizer, beta=256.0, init_bfgs=False
)


class CoolToOne(directives.InversionDirective):
    def endIter(self):
        self.invProb.beta = max(self.invProb.beta / 4, 1.0)


model = simpeg.inversion.BaseInversion(problem, [CoolToOne()]).run(karst.start_model)

# %% Compare the result with the truth. The white lines are the fitted rockhead and cave.
((cave, resistivity),) = karst.bodies(model)  # karst_ext
x, z = cave.outlines()[0].T
print(f"chi2 {misfit(model) / data.nD:.2f}")
print(f"Cave at x = {x[:-1].mean():.1f} m (true 3), with its roof {-z.max():.1f} m deep (true 4)")
print(f"Fill of {resistivity:.0f} ohm m (true 30)")

figure, axes = plt.subplots(2, figsize=(10, 5), layout="constrained")
sections = {"Truth": ground.resistivity(mesh, 0), "Fitted": np.exp(karst * model)}
for ax, (name, section) in zip(axes, sections.items(), strict=True):
    kx.plot.model(mesh, section, ax=ax, limits=(20, 2000))
    ax.set(title=name, xlim=(-length / 2, length / 2), ylim=(-12, 0))
along = np.linspace(-length / 2, length / 2, 100)
axes[1].plot(along, -karst.depth_to_rock(model, along), "w", x, z, "w")
plt.savefig("karst_simpeg.png")
plt.show()
