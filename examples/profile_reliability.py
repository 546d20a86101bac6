"""
How reliable are a combined profile's targets?
==============================================

This study counts false alarms and misses, and checks the depths and dips that are read from the
curves.

It counts the barren lines that report an anomaly, looks for the cave of Liu et al. (2018,
doi:10.11932/karst2017y39) in rising noise, and reads randomly drawn caves and slabs, half of which
lie under soil.
"""

import os
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np

import karst_ext as kx
from karst_ext.geology import Ellipse, Ground, Layer, Slab

QUICK = bool(os.environ.get("KARST_EXT_QUICK"))
N_LINES, N_NOISES, N_BODIES = (5, 2, 2) if QUICK else (500, 100, 120)
ALL_SPACINGS = [25, 45, 85, 145] if QUICK else range(25, 206, 20)
rng = np.random.default_rng(2018)


def simulate(units, n_electrodes=61, ao=ALL_SPACINGS):
    scheme = kx.ert.combined_profile([[10 * i, 0] for i in range(n_electrodes)], ao, mn=10)
    return kx.ert.simulate(Ground(500, units), scheme, refinement=0.4 if QUICK else 0.6)


def measure(data, noise):
    """A profile that is not told how noisy it is."""
    noisy = replace(data.with_noise(noise, seed=rng), relative_error=None)
    return kx.profiling.CombinedProfile(noisy)


def between(low, high):
    return np.exp(rng.uniform(np.log(low), np.log(high)))


# %% Barren lines with 2% noise.
layers = [(Layer(bottom=-8), 50), (Layer(top=-60), 200)]
lines = [([], 61, ALL_SPACINGS), (layers, 61, ALL_SPACINGS), ([], 61, [65]), ([], 16, [25])]
lines += [([], 24, [15, 25, 45]), ([], 200, [45, 105])]
print("Lines that report a target, a crossing, a low")
for units, n_electrodes, ao in lines[2:4] if QUICK else lines:
    data = simulate(units, n_electrodes, ao)
    profiles = (measure(data, 0.02) for _ in range(N_LINES))
    found = [[bool(p.targets()), bool(p.crossings()), bool(p.lows())] for p in profiles]
    shares = ", ".join(f"{share:.1%}" for share in np.mean(found, axis=0))
    print(
        f"  {'layered' if units else 'uniform'}, {n_electrodes} electrodes, {len(ao)} AO: {shares}"
    )

# %% The paper's ellipse, a 3% anomaly.
data = simulate([(Ellipse((300, -45), (20, 10)), 100)])
for noise in (0.005, 0.02, 0.05):
    firsts = [found[0] for _ in range(N_NOISES) if (found := measure(data, noise).targets())]
    near = sum(abs(target.x - 300) < 5 for target in firsts)
    ranges = [target.depth_range for target in firsts if target.depth_range]
    print(
        f"Ellipse in {noise:.1%} noise, of {N_NOISES}: {len(firsts)} found, {near} within 5 m, "
        f"{len(ranges)} with a depth range, {sum(a < 45 < b for a, b in ranges)} holding 45 m"
    )

# %% Other bodies, in 1% noise.
_, ax = plt.subplots(layout="constrained")
tally = {"cave": [], "slab": []}
for number in range(N_BODIES):
    cover = between(2, 10) * (number % 4 > 1)
    soil = [(Layer(bottom=-cover), rng.choice([50, 100, 200, 1500]))] * bool(cover)
    x, resistivity = rng.uniform(220, 380), rng.choice([10, 30, 100, 200, 2500, 1e5])
    if number % 2:
        dip = rng.choice([25, 35, 45, 60, 75, 90]) * rng.choice([-1, 1])
        top = -cover - between(3, 35)
        bottom = top - rng.choice([50, 100, 300])
        body = Slab((x, top), between(3, 20), np.radians(dip), top=top, bottom=bottom)
    else:
        dip, depth = 90, between(8, 90)
        height = depth * between(0.2, 0.8)
        body = Ellipse((x, -cover - depth), (height * between(0.6, 3), height))
    targets = measure(simulate([(body, resistivity), *soil]), 0.01).targets()
    if not targets:
        continue
    first, depths = targets[0], np.arange(0, 350, 0.25)
    met = depths[body.contains([(first.x, -depth) for depth in depths])]
    top, bottom = first.depth_range or (np.nan, np.nan)
    true_dip = None if abs(dip) == 90 else "+x" if dip > 0 else "-x"
    tally["slab" if number % 2 else "cave"].append(
        {
            "found": True,
            "of the right kind": first.conductive == (resistivity < 500),
            "with a second target": len(targets) > 1,
            "hit by a hole at x": len(met) > 0,
            "with a depth range": first.depth_range is not None,
            "met within it": ((top <= met) & (met <= bottom)).any(),
            "dipping": true_dip is not None,
            "dip right": first.dip_direction == true_dip,
            "dip wrong": first.dip_direction not in (true_dip, "undetermined"),
        }
    )
    if len(met):
        ax.plot([met[0]] * 2, [top, bottom], color="C0" if first.conductive else "C1")
for kind, rows in tally.items():
    counts = ", ".join(f"{sum(row[key] for row in rows)} {key}" for key in (rows or [{}])[0])
    print(f"{N_BODIES // 2} {kind}s: {counts}")

ax.plot([2, 150], [2, 150], "k:")
ax.set(xscale="log", yscale="log", title="Conductors (blue) and resistors (orange)")
ax.set(xlabel="Depth at which a hole at the target meets the body (m)", ylabel="Depth range (m)")
plt.savefig("profile_reliability.png")
plt.show()
