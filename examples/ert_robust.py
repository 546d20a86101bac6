"""
When does a robust misfit give a better section?
================================================

Made-up lines are inverted by least squares and with Huber's misfit, under three kinds of noise.

Two lines in three have uneven soil and a cave, and the third has only gently uneven rock. The
stated errors are 2%. The true noise is normal, or follows Student's t with two degrees of freedom,
or is five times larger on 15% of the readings.
"""

import os
import warnings

import matplotlib.pyplot as plt
import numpy as np

import karst_ext as kx
from karst_ext.geology import Ellipse, Ground, Layer

N_LINES = 1 if os.environ.get("KARST_EXT_QUICK") else 12
X = 2.0 * np.arange(8 if N_LINES == 1 else 24)
SCHEME = kx.ert.dipole_dipole(np.column_stack([X, 0 * X]), 9)
TAILS = {
    "Normal": lambda rng, n: 1.0,
    "Student's": lambda rng, n: rng.exponential(size=n) ** -0.5,
    "15% five times worse": lambda rng, n: np.where(rng.random(n) < 0.15, 5.0, 1.0),
}


def errors_on(seed):
    """For each noise, the RMS log10 error of the two sections under the middle of the line."""
    rng = np.random.default_rng(seed)
    cave = Ellipse((rng.uniform(0.3, 0.7) * X[-1], -rng.uniform(3, 5)), (6, 3))
    soil = Layer(top=0.0, bottom=np.column_stack([X, np.sin(X / 5 + seed) / 2 - 1.3]))
    rock = kx.media.RandomMedium(800.0, 0.3, (12.0, 4.0))
    ground = Ground(rock, [(cave, [30.0, 1e4][seed % 2]), (soil, 100.0)] if seed % 3 else [])
    clean = kx.ert.simulate(ground, SCHEME, seed=seed).amplitude
    normal = 0.02 * rng.standard_normal(len(SCHEME))
    for tails in TAILS.values():
        values = clean * np.exp(normal * tails(rng, len(SCHEME)))
        data = kx.ert.Data(SCHEME, values, relative_error=0.02)
        results = [kx.inversion.invert(data, robust=robust) for robust in (False, True)]
        x, z = results[0].mesh.centers.T
        middle = (np.abs(x / X[-1] - 0.5) < 0.35) & (z > -7)
        truth = ground.resistivity(results[0].mesh, seed=seed)
        yield [np.sqrt(np.mean(np.log10(r.resistivity / truth)[middle] ** 2)) for r in results]


warnings.simplefilter("ignore")
errors = np.array([list(errors_on(100 + number)) for number in range(N_LINES)])
print("| Noise | RMS log10 error, least squares | Robust | Lines where robust is closer |")
print("|---|---|---|---|")
for name, (plain, robust) in zip(TAILS, errors.transpose(1, 2, 0), strict=True):
    closer = f"{np.sum(robust < plain)} of {N_LINES}"
    print(f"| {name} | {plain.mean():.3f} | {robust.mean():.3f} | {closer} |")
    plt.plot(plain, robust, "o", label=name)
plt.axline((0.3, 0.3), slope=1, color="gray")
plt.gca().set(xlabel="Error by least squares", ylabel="Error by the robust misfit")
plt.legend()
plt.savefig("ert_robust.png")
plt.show()
