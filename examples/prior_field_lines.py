"""
Five field surveys, inverted with the defaults
==============================================

Four resistivity lines and one 3D survey are inverted without any tuning. Two of the lines also have
a log or an interface as a prior.

Give the folder that holds ``ert/`` as the argument, or in ``KARST_EXT_DATA``. The files bedrock,
struct, gallery3d and slagdump (BGR, M. Furche) are from gimli-org/example-data. MET193, a line on a
drained karst lake, is from Bücker et al. (2020, doi:10.5281/zenodo.3782402, CC BY 4.0).
"""

import os
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import karst_ext as kx
from karst_ext.priors import Prior

QUICK = bool(os.environ.get("KARST_EXT_QUICK"))
folder = Path(sys.argv[1] if sys.argv[1:] else os.environ["KARST_EXT_DATA"]) / "ert"

(hole,) = kx.io.read_boreholes(folder / "bedrock.txt")
surveys = [
    ("slagdump.ohm", {}, None),
    ("MET193_f2_dd.crt", {"spacing": 5, "scale": 0.01}, None),
    ("bedrock.dat", {}, None),
    ("bedrock.dat", {}, Prior([hole])),
    ("struct.dat", {}, Prior([kx.io.read_horizon(folder / "struct.txt")])),
    ("gallery3d.dat", {}, None),
]

# %% Invert and draw each; the 3D survey as a slice at the depth of its gallery.
figure, panels = plt.subplots(3, 2, figsize=(15, 11), layout="constrained")
for ax, (name, reading, prior) in zip(panels.flat, surveys[: 1 if QUICK else None], strict=False):
    result = kx.inversion.invert(kx.io.read_ert(folder / name, **reading), prior)
    title = f"{name}{' with its evidence' if prior else ''}: chi2 {result.chi2:.2f}"
    kx.plot.inversion(result, z=-2.5 if result.mesh.dim == 3 else None, ax=ax).set_title(title)
    if name == "bedrock.dat":
        ratios = result.resistivity_at(hole.positions(hole.depths)) / hole.resistivity
        title += f", RMS log10 error along the hole {np.sqrt(np.mean(np.log10(ratios) ** 2)):.2f}"
    print(f"{title}; {result.used.sum()} of {len(result.used)} readings used", flush=True)
plt.savefig("prior_field_lines.png")
plt.show()
