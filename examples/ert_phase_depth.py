"""
Which part of a phase anomaly marks a cave?
===========================================

A smooth section draws a clay-filled cave as a plume of phase. This study compares the depths of the
plume's peak and of its top with that of the cave's centre.

Each line has uneven soil on uneven rock, and crosses one cave. It is inverted a second time with
the cave's outline as a prior, but without any value for its fill.
"""

import os

import matplotlib.pyplot as plt
import numpy as np

import karst_ext as kx
from karst_ext.geology import Ellipse, Ground, Layer
from karst_ext.priors import Body, Prior

N_LINES = 1 if os.environ.get("KARST_EXT_QUICK") else 8
X = 2.5 * np.arange(10 if N_LINES == 1 else 40)
SCHEME = kx.ert.dipole_dipole(np.column_stack([X, 0 * X]), 12)


def material(resistivity, mrad):
    """Uneven ground whose phase at 1 Hz is about -mrad."""
    medium = kx.media.RandomMedium(resistivity, 0.2, (15.0, 4.0))
    return kx.spectra.ColeCole(medium, mrad / (207 + mrad / 2), 1 / (2 * np.pi), 0.5)


def made_up(seed):
    """The data, the cave, and its phase in mrad."""
    rng = np.random.default_rng(seed)
    soil = Layer(top=0.0, bottom=np.column_stack([X, np.sin(X / 7 + seed) / 2 - rng.uniform(1, 2)]))
    center = rng.uniform(0.3, 0.7) * X[-1], -rng.uniform(5.5, 9)
    cave, phase = Ellipse(center, (rng.uniform(7, 13), rng.uniform(3, 5))), rng.uniform(25, 50)
    rock, cover = material(rng.uniform(600, 2000), 3), material(rng.uniform(100, 200), 8)
    ground = Ground(rock, [(cave, material(25.0, phase)), (soil, cover)])
    data = kx.ert.simulate(ground, SCHEME, 1.0, seed=seed)
    return data.with_noise(0.02, 5e-4, seed=seed), cave, phase


def peak_and_top(result, x):
    """Under x, the depth of the strongest phase below the soil, and where it rises fastest."""
    depths = np.unique(-result.mesh.centers[:, 1].round(6))
    depths = depths[depths > 3]
    logs = np.log(-result.phase_at(np.column_stack([0 * depths + x, -depths])))
    steepest = np.argmax(np.diff(logs) / np.diff(depths))
    return depths[logs.argmax()], depths[steepest : steepest + 2].mean()


found = []
figure, panels = plt.subplots(2, figsize=(9, 5), layout="constrained")
for seed in range(100, 100 + N_LINES):
    data, cave, phase = made_up(seed)
    results = [kx.inversion.invert(data, prior) for prior in (None, Prior([Body(cave)]))]
    depths = np.divide(peak_and_top(results[0], cave.center[0]), -cave.center[1])
    found.append([*depths, *(-1e3 * result.phase_at(cave.center) / phase for result in results)])
for ax, result in zip(panels, results, strict=True):
    kx.plot.inversion(result, "phase", ax=ax).plot(*cave.center, "c+")

names = "Depth of the peak", "Depth of the steepest rise", "Phase", "Phase, with the outline"
print("| Over the truth at the cave's centre | Median | Range |\n|---|---|---|")
for name, ratios in zip(names, np.transpose(found), strict=True):
    print(f"| {name} | {np.median(ratios):.2f} | {ratios.min():.2f} to {ratios.max():.2f} |")
figure.savefig("ert_phase_depth.png")
plt.show()
