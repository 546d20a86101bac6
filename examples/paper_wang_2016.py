"""
Reference models in 3D (Wang et al. 2016)
=========================================

This repeats the two synthetic cases of Wang et al. (2016, doi:10.11779/CJGE201609016), and a
made-up twin of their field case. Each is inverted by smoothing alone and with reference models.

Our copy of the paper lacks its figures, so we infer the lines at x = 4, 8 and 12 m, the shape of
the dipping body, and in the twin the current electrodes and the depth of the strip. The data have
1% noise, and are made with quadratic elements on a mesh of their own.
"""

import os
import time
from itertools import islice

import matplotlib.pyplot as plt
import numpy as np

import karst_ext as kx
from karst_ext.geology import Box, Ground, Slab
from karst_ext.priors import Body, Borehole, Horizon, Prior

QUICK = bool(os.environ.get("KARST_EXT_QUICK"))


# %% The paper's equation: smoothing on the step, the same weight for all cells, five iterations.
# It gives neither lambda nor eta.
PAPER = {
    "smoothing": "step",
    "smoothing_weight": 3.0,
    "prior_weight": 30.0,
    "max_iterations": 5,
}


def papers_prior(evidence, background=500.0):
    return Prior(evidence, background, confidence="uniform", sharp_boundaries=False)


def survey(ground, scheme):
    data = kx.ert.simulate(ground, scheme, refinement=0.3 if QUICK else 1.0)
    return data.with_noise(0.01, seed=0)


def invert(title, data, prior, bodies):
    """Print the geometric mean of the cells in each true body, and the prior's share of it."""
    options = PAPER if prior and prior.confidence == "uniform" else {}
    if QUICK:
        options = options | {"max_iterations": 1}
    started = time.process_time()
    result = kx.inversion.invert(data, prior, cell_size=data.scheme.spacing, **options)
    row = f"{title:42} chi2 {result.chi2:4.2f} {time.process_time() - started:4.0f} s"
    for shape in bodies:
        inside = shape.contains(result.mesh.centers)
        mean = np.exp(np.log(result.resistivity[inside]).mean())
        row += f" | {mean:4.0f} ohm m, {result.prior_share[inside].mean():4.0%} prior"
    print(row, flush=True)
    return title, result


def wenner_lines():
    y = np.linspace(-14, 14, 8) if QUICK else np.linspace(-30, 30, 31)
    line = kx.ert.wenner(np.column_stack([y, 0 * y])).abmn
    return kx.ert.Scheme(
        [(x, along, 0.0) for x in (4, 8, 12) for along in y],
        np.vstack([line + number * len(y) for number in range(3)]),
    )


# %% Example 1: a 10 and an 800 ohm m cube in 500 ohm m.
def two_cubes():
    cubes = [Box(x=(6, 10), y=(y - 2, y + 2), z=(-10, -6)) for y in (-10, 10)]
    low, high = Body(cubes[0], 10.0), Body(cubes[1], 800.0)
    data = survey(Ground(500.0, [(cubes[0], 10.0), (cubes[1], 800.0)]), wenner_lines())
    yield invert("Cubes: smooth", data, None, cubes)
    yield invert("Cubes: full reference", data, papers_prior([low, high]), cubes)
    yield invert("Cubes: resistive one only", data, papers_prior([high]), cubes)
    yield invert("Cubes: full reference, our defaults", data, Prior([low, high]), cubes)


# %% Example 2: a dipping 10 ohm m sheet, 9 to 11 m deep at y = 0. Radar may give only its top.
def dipping_sheet():
    sheet = Slab((8, -1, -9), 2**0.5, np.pi / 4, length=200**0.5, width=4, rotation=np.pi / 2)
    top = Horizon([(x, y) for x in (6, 10) for y in (-6, -5, 4)], depths=[4, 4, 13] * 2)
    known, guessed = Body(sheet, 10.0), Body(top, 200.0, thickness=4.0)
    data = survey(Ground(500.0, [(sheet, 10.0)]), wenner_lines())
    yield invert("Sheet: smooth", data, None, [sheet])
    yield invert("Sheet: full reference", data, papers_prior([known]), [sheet])
    yield invert("Sheet: top only, 200 ohm m assumed", data, papers_prior([guessed]), [sheet])
    yield invert("Sheet: full reference, our defaults", data, Prior([known]), [sheet])


# %% The twin: a 150 ohm m fissure in 1000 ohm m, pole-pole, with one hole and three radar lines.
def fissure():
    strip = Slab((0, 0, -7), 4.0, np.pi / 2, rotation=-np.pi / 6, top=-4, bottom=-10)
    currents = [(x, y, 0) for x in (-1.6, 1.6) for y in (-4.8, -1.6, 1.6, 4.8)]
    probes = [(x, y, 0) for x in (-5, 5) for y in np.linspace(-6.4, 6.4, 9)]
    abmn = [(a, -1, 8 + m, -1) for a in range(8) for m in range(18)]
    data = survey(Ground(1000.0, [(strip, 150.0)]), kx.ert.Scheme(currents + probes, abmn))
    hole = Borehole((0, 0, 0), [(0, 4), (4, 10), (10, 15)], [1000, 150, 1000])
    picks = [(x, x * 3**0.5 + y, z) for x in (-5, 0, 5) for y in (-4, 4) for z in (-4, -10)]
    radar = Body(picks, 150.0)
    yield invert("Fissure: smooth", data, None, [strip])
    yield invert("Fissure: reference", data, papers_prior([hole, radar], 1000.0), [strip])
    yield invert(
        "Fissure: hole and outline, our defaults", data, Prior([hole, Body(picks)]), [strip]
    )
    yield invert("Fissure: reference, our defaults", data, Prior([hole, radar]), [strip])


# %% Slices at x = 8 m, and for the twin at 8 m depth. Hatched cells come mostly from the prior.
cases = [islice(two_cubes(), 2)] if QUICK else [two_cubes(), dipping_sheet(), fissure()]
figure, panels = plt.subplots(4, 3, figsize=(17, 11), layout="constrained", width_ratios=(3, 3, 2))
for column, case, plane in zip(panels.T, cases, [{"x": 8}, {"x": 8}, {"z": -8}], strict=False):
    for ax, (title, result) in zip(column, case, strict=False):
        kx.plot.inversion(result, ax=ax, limits=(10, 1200), **plane).set_title(title)
figure.suptitle("Sections at x = 8 m, and on the right maps at 8 m depth")
plt.savefig("paper_wang_2016.png")
plt.show()
