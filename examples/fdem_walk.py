"""
How much GPS lag and drift can be removed?
==========================================

Made-up zigzag walks with a tie line are given a random GPS lag and a random drift, and are then
corrected.

The study measures what is left of both faults, and how often a walk without them is changed. The
figure maps the first walk before and after its correction.
"""

import os
import warnings

import matplotlib.pyplot as plt
import numpy as np

import karst_ext as kx

N_WALKS = 1 if os.environ.get("KARST_EXT_QUICK") else 40
COILS = kx.fdem.instrument("cmd-explorer", height=1.0, orientation="HCP")
warnings.filterwarnings("ignore", "corrected the survey")


# %% A site of random relief, and a walk over it.
def walk(seed, faulty):
    """The survey, the places at which it was truly read, and its drift."""
    rng = np.random.default_rng(seed)
    spacing, speed, rate = rng.uniform(1.5, 4), rng.uniform(0.8, 1.5), rng.choice([1, 2])
    corners = [(spacing * i, 40 * (j != i % 2)) for i in range(12) for j in (0, 1)]
    corners = np.array([*corners, (12 * spacing, 25), (-2, rng.uniform(10, 30))])
    knots = np.append(0, np.cumsum(np.hypot(*np.diff(corners, axis=0).T))) / speed
    times, lag = np.arange(0, knots[-1], 1 / rate), faulty * rng.uniform(0.5, 2.5)
    logged, read = (
        np.column_stack([np.interp(when, knots, axis) for axis in corners.T])
        for when in (times, times - lag)
    )
    waves = np.sin(read @ rng.normal(0, 1 / 6, (2, 12)) + rng.uniform(0, 2 * np.pi, 12))
    depth = 1.3 * np.exp(0.12 * waves.sum(axis=1, keepdims=True))
    eca = kx.fdem.apparent_conductivity(COILS, [0.04, 0.003], depth)
    elapsed = times[:, None] / times[-1]
    drift = faulty * rng.normal(0, 2e-3, 3) * (elapsed + rng.uniform(-0.8, 0.8) * elapsed**2)
    eca = eca * rng.normal(1, rng.uniform(0.005, 0.03), eca.shape) + drift
    logged += rng.normal(0, rng.uniform(0.05, 0.3), logged.shape)
    return kx.fdem.Survey(COILS, eca, logged, times=times), read, drift


# %% Correct each, with and without its faults.
def rms(values):
    return np.sqrt(np.nanmean(np.square(values)))


rows, n_changed = [], 0
for seed in range(N_WALKS):
    survey, read, drift = walk(seed, faulty=True)
    corrected = kx.fdem.correct(survey)
    misplaced = [rms(np.hypot(*(one.locations - read).T)) for one in (survey, corrected)]
    rows.append([*misplaced, 1e3 * rms(drift), 1e3 * rms(survey.eca - corrected.eca - drift)])
    n_changed += bool(kx.fdem.correct(walk(seed, faulty=False)[0]).corrections)
for label, table in (("Median", np.median(rows, axis=0)), ("Worst", np.max(rows, axis=0))):
    print(
        "{}: misplaced {:.2f} m, then {:.2f}; drift {:.2f} mS/m, then {:.2f}".format(label, *table)
    )
print(f"Walks without these faults that were changed: {n_changed} of {N_WALKS}")

# %% The first walk's depth to rock, as logged and as corrected.
survey = walk(0, faulty=True)[0]
figure, axes = plt.subplots(1, 2, figsize=(11, 5), layout="constrained")
for ax, title, one in zip(
    axes, ("Logged", "Corrected"), (survey, kx.fdem.correct(survey)), strict=True
):
    layers = kx.fdem.invert_layers(one, conductivity=[0.04, None])
    kx.plot.fdem_map(kx.fdem.depth_map(layers), ax=ax).set_title(title)
plt.savefig("fdem_walk.png")
plt.show()
