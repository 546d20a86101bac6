"""
Combined profiles (Liu et al. 2018)
===================================

This repeats the three models of Liu et al. (2018, doi:10.11932/karst2017y39): an elliptical cave,
round caves of three sizes, and a fault zone.

The line is 600 m long, with electrodes every 10 m, MN = 10 m, and AO from 25 to 205 m. The bodies
have 100 ohm m, and the limestone 500 ohm m.
"""

import os

import matplotlib.pyplot as plt
import numpy as np

import karst_ext as kx
from karst_ext.geology import Ellipse, Ground, Polygon

QUICK = bool(os.environ.get("KARST_EXT_QUICK"))
ELECTRODES = [[x, 0] for x in range(0, 601, 10)]
SPACINGS = [25, 85, 205] if QUICK else range(25, 206, 20)


def survey(body, spacings):
    ground = Ground(500, [(body, 100)])
    scheme = kx.ert.combined_profile(ELECTRODES, ao=spacings, mn=10)
    data = kx.ert.simulate(ground, scheme, refinement=0.4 if QUICK else 1.0)
    return ground, kx.profiling.CombinedProfile(data)


def describe(profile, ao):
    curves, crossing = profile.curves_at(ao), profile.crossings(ao)[0]
    return (
        f"crossing at {crossing.x:5.1f} m and {crossing.resistivity:5.1f} ohm m, widest gap "
        f"{np.abs(curves.rho_a - curves.rho_b).max():5.1f} ohm m"
        + ", synchronous low"
        * bool(profile.lows(ao))
    )


# %% Models 1 and 3: the crossing lies over the cave, and drifts down the fault's dip.
bodies = {
    "Ellipse": Ellipse(center=(300, -45), axes=(20, 10)),
    "Fault": Polygon([(340, -10), (360, -10), (260, -110), (240, -110)]),
}
figure = plt.figure(figsize=(15, 4 + 0.8 * len(SPACINGS)), layout="constrained")
for half, (name, body) in zip(figure.subfigures(1, 2), bodies.items(), strict=True):
    ground, profile = survey(body, SPACINGS)
    print(f"{name}: {profile.targets()[0]}")
    for ao in SPACINGS:
        print(f"  AO {ao:3d} m: {describe(profile, ao)}")
    if not QUICK:  # Beyond the paper: the body fitted to the same data with 0.5% noise.
        noisy = kx.profiling.CombinedProfile(profile.data.with_noise(0.005, seed=0))
        print(f"  Fitted {noisy.refine(noisy.targets()[0])}")
    ax = half.subplots(len(SPACINGS) + 1, sharex=True, height_ratios=[1] * len(SPACINGS) + [2.5])
    kx.plot.combined_profile(profile, ground, ax=ax)

# %% Model 2: larger caves part the curves more.
print("Round caves, AO 95 m")
for diameter in [10] if QUICK else [5, 10, 20]:
    _, profile = survey(Ellipse(center=(300, -45), axes=(diameter, diameter)), [95])
    print(f"  {diameter:2d} m across: {describe(profile, 95)}")

plt.savefig("paper_liu_2018.png")
plt.show()
