"""
An IP line in both frameworks
=============================

A frequency-domain IP line is inverted for amplitude and phase, first by pyGIMLi and then by SimPEG,
with the plug-in's complex solver in both.

Run it as ``python complex_field_line.py [FILE]``. By default FILE is ``ert/schleizFDIP.dat`` in the
folder that ``KARST_EXT_DATA`` names. That is a dipole-dipole line from pyGIMLi's example data
(gimli-org/example-data).
"""

import os
import sys
from dataclasses import replace
from pathlib import Path

import discretize
import matplotlib.pyplot as plt
import numpy as np
import pygimli as pg
import simpeg
from pygimli.physics import ert
from simpeg import directives, maps, regularization

import karst_ext as kx

QUICK = bool(os.environ.get("KARST_EXT_QUICK"))
folder = Path(os.environ.get("KARST_EXT_DATA", "."))
path = Path(sys.argv[1]) if len(sys.argv) > 1 else folder / "ert" / "schleizFDIP.dat"
if not path.is_file():
    sys.exit(__doc__)

# %%
# The file has no errors. Assume 3% in amplitude and 1 mrad plus 3% in phase, and on top of both a
# noise of 0.1 milliohm.
data = kx.io.read_ert(path)
if QUICK:
    data = data.subset(data.scheme.abmn.max(axis=1) < 8)
noise = 1e-4 / np.abs(data.resistance)
phase_error = 1e-3 + 0.03 * np.abs(data.phase) + noise
data = replace(data, relative_error=0.03 + noise, phase_error=phase_error)

x, spacing = data.scheme.line_coordinates[np.unique(data.scheme.abmn), 0], data.scheme.spacing
depth = 2 * kx.ert.pseudo_locations(data.scheme)[:, 1].max()
triangles = pg.meshtools.createParaMesh(x, paraDepth=depth, paraMaxCellSize=spacing**2, quality=33)

# %%
# Some readings of this line contradict the rest: the file holds only magnitudes, and a group of
# weak voltages seems to have lost a minus sign. A robust inversion of the amplitudes finds them.
# They are dropped, and so are positive phases.
manager = ert.ERTManager(kx.pygimli.to_container(data, dim=2), fop=kx.pygimli.ERTOperator())
manager.invert(
    mesh=triangles, robustData=True, maxIter=2 if QUICK else 12, dPhi=0, stopAtChi1=False
)
deviation = np.log(np.abs(manager.inv.response / data.amplitude)) / data.relative_error
keep = (np.abs(deviation) < 4) & (data.phase < 0)
print(f"Keeping {keep.sum()} of {len(data)} readings")
data = data.subset(keep)


def report(name, predicted):
    ratio = predicted / data.apparent_resistivity
    amplitude = np.mean(((np.abs(ratio) - 1) / data.relative_error) ** 2)
    phase = np.mean((np.angle(ratio) / data.phase_error) ** 2)
    print(f"{name}: chi2 {amplitude:.2f} in amplitude and {phase:.2f} in phase")


# %%
# pyGIMLi works on real parts, then imaginary parts.
operator = kx.pygimli.ERTOperator(complex=True)
operator.setData(kx.pygimli.to_container(data, dim=2))
operator.setMesh(triangles)

inversion = pg.Inversion(fop=operator)
inversion.dataTrans = operator.dataTrans
values = pg.utils.squeezeComplex(data.apparent_resistivity)
errors = np.r_[data.relative_error, np.hypot(data.relative_error, data.phase_error / data.phase)]
model = inversion.run(values, errors, lam=50, lambdaFactor=0.7, maxIter=2 if QUICK else 15)
report("pyGIMLi", pg.utils.toComplex(inversion.response))
cells = operator.paraDomain
sections = {"pyGIMLi": (cells, pg.utils.toComplex(model)[np.array(cells.cellMarkers())])}

# %%
# SimPEG works on log amplitudes, then phases, which a map keeps between -0.6 and 0 radians.
width = spacing if QUICK else spacing / 2
n_across, n_down = round(np.ptp(x) / width) + 4, round(np.log1p(0.2 * depth / width) / np.log(1.1))
across = [(width, 8, -1.8), (width, n_across), (width, 8, 1.8)]
mesh = discretize.TensorMesh([across, [(2 * width, 7, -1.8), (width / 2, n_down, -1.1)]], "CN")
mesh.origin = mesh.origin + np.array([(x.min() + x.max()) / 2, 0])

wires = maps.Wires(("amplitude", mesh.n_cells), ("phase", mesh.n_cells))
bounded = maps.LogisticSigmoidMap(lower_bound=-0.6, upper_bound=0.0)
rho = kx.simpeg.PolarMap(maps.ExpMap() * wires.amplitude, bounded * wires.phase)
observed = kx.simpeg.to_data(data, dim=2)
simulation = kx.simpeg.ERTSimulation(mesh, observed.survey, rhoMap=rho)

amplitude, phase = (
    regularization.WeightedLeastSquares(
        mesh, mapping=wire, alpha_s=1 / np.ptp(x) ** 2, alpha_x=1, alpha_y=1
    )
    for wire in (wires.amplitude, wires.phase)
)
problem = simpeg.inverse_problem.BaseInvProblem(
    simpeg.data_misfit.L2DataMisfit(observed, simulation),
    amplitude + phase,
    simpeg.optimization.InexactGaussNewton(maxIter=2 if QUICK else 25, cg_maxiter=50, cg_rtol=1e-3),
)
steps = [
    directives.UpdatePreconditioner(),
    directives.BetaEstimate_ByEig(beta0_ratio=1, random_seed=0),
    directives.BetaSchedule(coolingFactor=2, coolingRate=1),
    directives.TargetMisfit(),
]
start = np.median([np.log(data.amplitude), bounded.inverse(data.phase)], axis=1).repeat(
    mesh.n_cells
)
model = simpeg.inversion.BaseInversion(problem, steps).run(start)
report("SimPEG", kx.simpeg.from_data(simulation.make_synthetic_data(model)).apparent_resistivity)
sections["SimPEG"] = (mesh, rho * model)

# %%
# The measured pseudosections, over the two models.
figure, grid = plt.subplots(3, 2, figsize=(13, 7.5), layout="constrained")
kx.plot.pseudosection(data, "amplitude", ax=grid[0, 0])
kx.plot.pseudosection(data, "phase", ax=grid[0, 1])
for (left, right), (name, (cells, resistivity)) in zip(grid[1:], sections.items(), strict=True):
    kx.plot.model(cells, np.abs(resistivity), ax=left, limits=(1, 1000))
    style = {"log": False, "limits": (-250, 0), "cmap": "magma_r", "label": "Phase (mrad)"}
    kx.plot.model(cells, 1e3 * np.angle(resistivity), ax=right, **style)
    for ax in (left, right):
        ax.set(title=name, xlim=(x.min(), x.max()), ylim=(-depth, 0))
plt.savefig("complex_field_line.png")
plt.show()
