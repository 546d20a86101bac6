"""
Where to drill on field data
============================

Each survey is interpreted with the defaults, and without its log or interface, which are then drawn
over the answer. Give the folder that holds ``ert/`` as the argument, or in KARST_EXT_DATA.

bedrock, struct and gallery3d are from gimli-org/example-data, and the sinkhole lines from
kleebaum/geoelectrics. MET193 is from Bücker et al. 2020, doi:10.5281/zenodo.3782402, CC BY 4.0.
"""

import os
import sys
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import karst_ext as kx

QUICK = bool(os.environ.get("KARST_EXT_QUICK"))
folder = Path(sys.argv[1] if sys.argv[1:] else os.environ["KARST_EXT_DATA"]) / "ert"
warnings.simplefilter("ignore")  # The doubts are printed below.

WENNER, DIPOLE = "sinkhole/p2_Wenner_SSW-NNE.dat", "sinkhole/p2_DipolDipol_SSW-NNE.dat"
surveys = {
    "struct.dat": {},
    "bedrock.dat": {},
    WENNER: {},
    DIPOLE: {},
    "sinkhole/p1_DipolDipol_SW-NE.dat": {},
    "MET193_f2_dd.crt": {"spacing": 5, "scale": 0.01},
    "gallery3d.dat": {},
}


def against(ax, found, x, z):
    """Draw a known rockhead, and say how the answer compares."""
    low, high = found.depth_to_rock_interval(x)
    ax.plot(x, z, "g.-" if len(x) > 1 else "gX")
    print(
        f"  Rock is at {np.median(found.depth_to_rock(x) / -z):.2f} of the known depth in the "
        f"median, and the interval holds {np.mean((low < -z) & (-z < high)):.0%} of that"
    )


# %% Interpret and draw each.
figure, panels = plt.subplots(4, 2, figsize=(16, 13), layout="constrained")
answers = {}
for ax, name in zip(panels.flat, list(surveys)[: 1 if QUICK else None], strict=False):
    data = kx.quality.assess(kx.io.read_ert(folder / name, **surveys[name])).data
    found = answers[name] = kx.interpretation.interpret(data)
    print(
        f"{name}: fitted to {found.misfit:.1%}, {len(found.holes)} holes", *found.bodies, sep="\n  "
    )
    print(*(f"  In doubt: {doubt}" for doubt in found.doubts), sep="\n", flush=True)
    if found.scheme.is_line:
        kx.plot.interpretation(found, ax=ax, key=False).set_title(name)
    else:
        kx.plot.rockhead_map(found, ax=ax).set_title(name)
    if name == "struct.dat":
        against(ax, found, *np.loadtxt(folder / "struct.txt").T)
    if name == "bedrock.dat":  # The log's bedrock begins below its deepest clay.
        x, z, resistivity = np.loadtxt(folder / "bedrock.txt").T
        against(ax, found, x[:1], z[resistivity < 100].min(keepdims=True))
panels[-1, -1].remove()

# %% How well does the ground fitted to one array predict the other, beside the smooth image?
for fitted, other in [] if QUICK else [(WENNER, DIPOLE), (DIPOLE, WENNER)]:
    (data,), (unseen,) = answers[fitted].data, answers[other].data
    models = answers[fitted], kx.inversion.invert(data, polarisation=False)
    misses = [np.log(one.predict(unseen.scheme).amplitude / unseen.amplitude) for one in models]
    ours, smooth = np.nanmedian(np.abs(misses), axis=1)
    print(f"{fitted} predicts the other array to {ours:.1%}; its smooth image to {smooth:.1%}")

plt.savefig("karst_field_lines.png")
plt.show()
