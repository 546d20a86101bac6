"""
Does a section fade where it is wrong?
======================================

Figures draw poorly resolved ground in grey. This study checks that the image is indeed worse there.

Random ground is surveyed with three arrays and at three levels of noise, which is always stated as
3%. The skill is the share of the true variance of ln resistivity that the image explains: 1 is
perfect, and 0 is no better than uniform ground. It is given for each band of ``result.resolution``.

With the argument ``area``, four parallel lines, one or three spacings apart, are inverted in 3D.
"""

import os
import sys
import warnings
from itertools import pairwise

import matplotlib.pyplot as plt
import numpy as np

import karst_ext as kx

N_LINES = 1 if os.environ.get("KARST_EXT_QUICK") else 18
IS_AREA = "area" in sys.argv
N_ELECTRODES = 12 if N_LINES == 1 or IS_AREA else 32
ELECTRODES = np.column_stack([2.0 * np.arange(N_ELECTRODES), np.zeros(N_ELECTRODES)])
SCHEMES = [
    kx.ert.dipole_dipole(ELECTRODES, 10),
    kx.ert.wenner(ELECTRODES),
    kx.ert.pole_dipole(ELECTRODES, 12),
]
MEDIUM = kx.media.RandomMedium(300.0, epsilon=1.0, lengths=(16.0,) * (1 + IS_AREA) + (6.0,))
NOISE = [0.03, 0.1, 0.3]
BANDS = [0, 0.03, 0.1, 0.3, 0.5, 1]


def measured(ground, line, seed):
    if not IS_AREA:
        return kx.ert.simulate(ground, line, seed=seed)
    gap = 2.0 * (1 + seed // 9 % 2 * 2)
    electrodes = [(x, gap * number, 0) for number in range(4) for x in ELECTRODES[:, 0]]
    abmn = [np.where(line.abmn < 0, -1, line.abmn + N_ELECTRODES * n) for n in range(4)]
    scheme = kx.ert.Scheme(electrodes, np.vstack(abmn))
    return kx.simpeg.simulate_3d(ground, scheme, cell_size=2 / 3, depth=20, seed=seed)


def trial(seed):
    """The result, and each cell's true anomaly, error, resolution, fading and level of noise."""
    ground = kx.geology.Ground(MEDIUM)
    noise = NOISE[seed // 3 % 3]
    data = measured(ground, SCHEMES[seed % 3], seed)
    factors = np.exp(noise * np.random.default_rng(seed).standard_normal(len(data)))
    result = kx.inversion.invert(kx.ert.Data(data.scheme, data.apparent_resistivity * factors))
    truth = np.log(ground.resistivity(result.mesh, seed=seed))
    error = np.log(result.resistivity) - truth
    level = np.log(np.median(data.apparent_resistivity))
    cells = truth - level, error, result.resolution, result.poorly_covered, 0 * error + noise
    return result, np.array(cells)


def skill(cells):
    return 1 - np.sum(error[cells] ** 2) / np.sum(anomaly[cells] ** 2)


warnings.filterwarnings("ignore", ".*cannot be met")
results, cells = zip(*(trial(seed) for seed in range(36, 36 + N_LINES)), strict=True)
anomaly, error, resolution, faded, noise = np.hstack(cells)
print("| Resolution | Cells | Skill |\n|---|---|---|")
for low, high in pairwise(BANDS):
    if (cells := (resolution >= low) & (resolution < high)).any():
        print(f"| {low} to {high} | {cells.sum()} | {skill(cells):.2f} |")
print("\n| True noise | Faded | Skill where solid | Skill where faded |\n|---|---|---|---|")
for level in np.unique(noise):
    solid, grey = ((noise == level) & (faded == value) for value in (0, 1))
    share = grey.sum() / (noise == level).sum()
    print(f"| {level:.0%} | {share:.0%} | {skill(solid):.2f} | {skill(grey):.2f} |")

if IS_AREA:
    figure = kx.plot.sheet(results[0])
else:
    figure, (above, below) = plt.subplots(2, figsize=(9, 6), layout="constrained")
    truth = kx.geology.Ground(MEDIUM).resistivity(results[0].mesh, seed=36)
    limits = np.percentile(truth, (1, 99)).tolist()
    kx.plot.model(results[0].mesh, truth, ax=above, limits=limits).set_title("Truth")
    kx.plot.inversion(results[0], ax=below, limits=limits).set_title("Image")
figure.savefig("ert_fading.png")
plt.show()
