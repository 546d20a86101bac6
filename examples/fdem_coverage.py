"""
Do the intervals hold on an exact meter?
========================================

Make up many soil-over-limestone surveys of several kinds, add 3% noise, invert each, and count
how often the true depth lies inside the 68% and 95% intervals. The inversion is told that the meter
is exact and the ground has two layers, but neither the noise nor how rough the ground is.
"""

import os

import matplotlib.pyplot as plt
import numpy as np
from scipy.ndimage import gaussian_filter

import karst_ext as kx

QUICK = bool(os.environ.get("KARST_EXT_QUICK"))
N_SURVEYS = 1 if QUICK else 30
EXPLORER = kx.fdem.instrument("cmd-explorer", height=1.0)


# %% The kinds of ground. Each gives the depth to rock at positions x.
def wobble(rng, shape, width):
    """Smooth noise of unit variance, correlated over ``width`` stations."""
    field = gaussian_filter(rng.standard_normal(shape), width, mode="wrap")
    return ((field - field.mean()) / field.std()).ravel()


def rolling(rng, x):
    return 1.5 * np.exp(0.4 * wobble(rng, x.size, 6 / (x[1] - x[0])))


def rough(rng, x):
    return 1.5 * np.exp(0.3 * wobble(rng, x.size, 8) + 0.25 * wobble(rng, x.size, 0.7))


def pinnacles(rng, x):
    peaks = np.exp(-(((x[:, None] - rng.uniform(0, x[-1], 5)) / 2) ** 2)).max(axis=1)
    return 2.5 * np.exp(0.1 * wobble(rng, x.size, 10)) * (1 - 0.85 * peaks)


def steps(rng, x):
    return rng.uniform(0.5, 3.0, 7)[np.searchsorted(np.sort(rng.uniform(0, x[-1], 6)), x)]


def flat(rng, x):
    return np.full(x.size, rng.uniform(0.8, 2.5))


def line(depth_of, step=1.0, n=120, coils=EXPLORER, variation=0.1):
    def make(rng):
        x = step * np.arange(n)
        changes = [variation * wobble(rng, n, 10 / step) for _ in range(2)]
        return coils, x, depth_of(rng, x), np.column_stack(changes)

    return make


def area(rng):
    locations = 2.0 * np.indices((16, 16)).reshape(2, -1).T
    fields = [wobble(rng, (16, 16), width) for width in (2, 4, 4)]
    return EXPLORER, locations, 1.5 * np.exp(0.4 * fields[0]), 0.1 * np.column_stack(fields[1:])


KINDS = {
    "rolling": line(rolling),
    "rough": line(rough),
    "pinnacles": line(pinnacles),
    "steps": line(steps),
    "flat": line(flat),
    "rolling, uniform materials": line(rolling, variation=0.0),
    "rolling, patchy materials": line(rolling, variation=0.3),
    "rolling, every 0.2 m": line(rolling, step=0.2, n=300),
    "rolling, every 20 m": line(rolling, step=20.0, n=60),
    "rolling, HCP only": line(rolling, coils=EXPLORER[:3]),
    "pinnacles, DUALEM-421S": line(pinnacles, coils=kx.fdem.instrument("dualem-421s", 0.3)),
    "map": area,
}


# %% Survey and invert.
def trial(make, seed, coupling):
    rng = np.random.default_rng(seed)
    coils, locations, depth, changes = make(rng)
    conductivity = [rng.uniform(0.02, 0.06), rng.uniform(0.001, 0.004)] * np.exp(changes)
    eca = kx.fdem.apparent_conductivity(coils, conductivity, depth[:, None])
    survey = kx.fdem.Survey(
        coils, eca * (1 + 0.03 * rng.standard_normal(eca.shape)), locations, calibrated=True
    )
    section = kx.fdem.invert_layers(survey, n_layers=2, coupling=coupling, model_error=0)
    return section, depth[:, None]


def score(section, depth):
    intervals = [section.depth_interval(probability) for probability in (0.68, 0.95)]
    covered = [np.mean((low <= depth) & (depth <= high)) for low, high in intervals]
    return *covered, np.mean((section.depths - depth) ** 2)


print("| Ground | Coupled: 68% | 95% | RMS error, m | Uncoupled: 68% | 95% | RMS error, m |")
print("|---|---|---|---|---|---|---|")
for name, make in KINDS.items():
    cells = []
    for coupling in (1.0, 0.0):
        scores = [score(*trial(make, seed, coupling)) for seed in range(N_SURVEYS)]
        narrow, wide, squared = np.mean(scores, axis=0)
        cells += [f"{narrow:.0%}", f"{wide:.0%}", f"{np.sqrt(squared):.2f}"]
    print(f"| {name} | {' | '.join(cells)} |")

# %% One line of each of the first four kinds.
figure, axes = plt.subplots(4, figsize=(9, 8), sharex=True, layout="constrained")
for ax, (name, make) in zip(axes, KINDS.items(), strict=False):
    section, depth = trial(make, seed=0, coupling=1.0)
    x, (low, high) = section.survey.distance, section.depth_interval(0.95)
    ax.fill_between(x, low[:, 0], high[:, 0], alpha=0.3, label="95% interval")
    ax.plot(x, section.depths, label="Inverted")
    ax.plot(x, depth, "k--", label="True")
    ax.set(title=name.capitalize(), ylabel="Depth (m)", ylim=(4.5, 0))
axes[0].legend(ncols=3)
axes[-1].set_xlabel("Distance (m)")
plt.savefig("fdem_coverage.png")
plt.show()
