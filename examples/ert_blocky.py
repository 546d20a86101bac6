"""
Does a blocky inversion place a boundary better?
================================================

Twelve made-up lines are inverted for a smooth and for a blocky model, and the depth of a layer's
base is compared with the truth.

Each line has a cover of random, uneven thickness, which may be more or less resistive than its bed.
On the last four lines both units also vary within themselves, which a blocky model does not expect.
The boundary is picked in two ways: where the image changes fastest, and where it crosses the
geometric mean of the two true resistivities.
"""

import os

import matplotlib.pyplot as plt
import numpy as np

import karst_ext as kx

N_LINES = 1 if os.environ.get("KARST_EXT_QUICK") else 12
N_ELECTRODES = 10 if N_LINES == 1 else 32
X = 2.0 * np.arange(N_ELECTRODES)
ARRAYS = [kx.ert.schlumberger, kx.ert.dipole_dipole]
PLACES = np.linspace(0.2, 0.8, 15) * X[-1]


def made_up(seed):
    """The data, the boundary's depths at the places, and the two resistivities."""
    rng = np.random.default_rng(100 + seed)
    depths = rng.uniform(2, 6) * (1 + 0.25 * np.sin(X / rng.uniform(6, 15) + rng.uniform(0, 6)))
    values = 200 * rng.uniform(5, 30) ** (np.array([-0.5, 0.5]) * (-1 if seed % 4 == 3 else 1))
    cover, bed = (kx.media.RandomMedium(v, 0.3, (10.0, 3.0)) if seed >= 8 else v for v in values)
    layer = kx.geology.Layer(top=0.0, bottom=np.column_stack([X, -depths]))
    scheme = ARRAYS[seed // 2 % 2 ^ seed % 2](np.column_stack([X, 0 * X]), 10)
    data = kx.ert.simulate(kx.geology.Ground(bed, [(layer, cover)]), scheme, seed=seed)
    return data.with_noise(0.02, seed=seed), np.interp(PLACES, X, depths), values


def picks(result, values):
    """The depths of the steepest change and of the crossing, under each place."""
    depths = np.unique(-result.mesh.centers[:, 1].round(6))
    points = np.stack(np.broadcast_arrays(PLACES[:, None], -depths), axis=2)
    logs = np.log(result.resistivity_at(points) / np.sqrt(values.prod()))
    logs *= np.sign(values[1] - values[0])
    steepest = (np.diff(logs) / np.diff(depths)).argmax(axis=1)
    crossing = [np.interp(0, np.maximum.accumulate(log), depths) for log in logs]
    return np.array([(depths[steepest] + depths[steepest + 1]) / 2, crossing])


errors = {"smooth": [], "blocky": []}
figure, panels = plt.subplots(2, figsize=(9, 5), layout="constrained")
for seed in range(N_LINES):
    data, truth, values = made_up(seed)
    for (kind, found), ax in zip(errors.items(), panels, strict=True):
        result = kx.inversion.invert(data, regularization=kind)
        found.append(np.abs(picks(result, values) / truth - 1).mean(axis=1))
        if seed == 0:
            kx.plot.inversion(result, ax=ax, limits=(values.min() / 2, 2 * values.max()))
            ax.plot(PLACES, -truth, "w--")
            ax.set_title(kind)

smooth, blocky = map(np.array, errors.values())
print("| Pick | Mean error, smooth | Blocky | Lines where blocky is closer |\n|---|---|---|---|")
for name, old, new in zip(("Steepest change", "Crossing"), smooth.T, blocky.T, strict=True):
    print(f"| {name} | {old.mean():.1%} | {new.mean():.1%} | {np.sum(new < old)} of {N_LINES} |")
figure.savefig("ert_blocky.png")
plt.show()
