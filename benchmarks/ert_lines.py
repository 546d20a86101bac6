"""Time and memory of `kx.inversion.invert` on long lines and large areas.

Usage: ``python ert_lines.py [field] [roll] [peer] [area] [crossing]``; by default the first two.
Each row is a process of its own, on all cores, and its peak memory includes Python's. All but
``roll`` need files under ``ert/`` in the folder KARST_EXT_DATA:

field     sinkhole/p1_DipolDipol_SW-NE.dat, from github.com/kleebaum/geoelectrics
peer      the same line's amplitudes with pyGIMLi, which takes minutes
area      slagdump3d.ohm, from github.com/gimli-org/example-data, as the command checks it
crossing  reciprocal.ohm, from there too and likewise, which takes minutes
"""

import contextlib
import io
import logging
import os
import resource
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np

import karst_ext as kx

FOLDER = Path(os.environ.get("KARST_EXT_DATA", ".")) / "ert"
AREAS = {"area": "slagdump3d.ohm", "crossing": "reciprocal.ohm"}
LENGTHS = (250, 500)


def roll_along(n_electrodes):
    """Dipole-dipole at 2 m to n = 10, over uneven soil with a clay cave every 100 m."""
    x = 2.0 * np.arange(n_electrodes)
    soil = kx.geology.Layer(top=0.0, bottom=np.column_stack([x, np.sin(x / 11) - 2.5]))
    caves = [(kx.geology.Ellipse((c, -7.0), (8.0, 4.0)), 30.0) for c in np.arange(50, x[-1], 100)]
    scheme = kx.ert.dipole_dipole(np.column_stack([x, 0 * x]), 10)
    ground = kx.geology.Ground(1000.0, [(soil, 100.0), *caves])
    return kx.ert.simulate(ground, scheme, refinement=0.7).with_noise(0.02, seed=0)


def read(name):
    if not (FOLDER / name).is_file():
        sys.exit(__doc__)
    return kx.io.read_ert(FOLDER / name)


def ours(data, **options):
    result = kx.inversion.invert(data, **options)
    return result.used.sum(), result.misfit


def peer(data):
    from pygimli.physics import ert

    logging.getLogger("pyGIMLi").setLevel(logging.WARNING)
    amplitudes = kx.ert.Data(data.scheme, data.amplitude, relative_error=0.03)
    manager = ert.ERTManager(kx.pygimli.to_container(amplitudes, dim=2))
    for part in (manager.fop, manager.fop._core):
        part.setThreadCount(os.cpu_count())
    with contextlib.redirect_stdout(io.StringIO()):
        manager.invert()
    return len(data), np.sqrt(np.mean(np.log(data.amplitude / manager.inv.response) ** 2))


def measure(invert, data, options):
    warnings.simplefilter("ignore")
    small = kx.ert.wenner([(x, 0) for x in range(6)])
    kx.inversion.invert(kx.ert.Data(small, np.arange(3) + 100 - 1j))  # Loads the compiled loops.
    wall, cpu = time.perf_counter(), time.process_time()
    used, misfit = invert(data, **options)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e9 if sys.platform == "darwin" else 1e6
    )
    return f"{used} of {len(data)} | {misfit:.1%} | {wall:.1f} | {cpu:.0f} | {peak:.2f}"


def apart(function, *args):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *args).result()


def main():
    parts, runs = sys.argv[1:] or ["field", "roll"], {}
    if {"field", "peer"} & set(parts):
        field = read("sinkhole/p1_DipolDipol_SW-NE.dat")
    if "field" in parts:
        runs["Sinkhole, resistivity"] = ours, field, {"polarisation": False}
        runs["Sinkhole, with phase"] = ours, field, {}
    if "peer" in parts:
        runs["Sinkhole, pyGIMLi's defaults"] = peer, field, {}
    for name in (AREAS[part] for part in parts if part in AREAS):
        runs[name] = ours, kx.quality.assess(read(name)).data, {}
    for length in LENGTHS if "roll" in parts else ():
        runs[f"Roll-along, {length} electrodes"] = (
            ours,
            apart(roll_along, length),
            {"cell_size": 1.0},
        )
    print("| Survey | Readings used | RMS misfit | Time (s) | CPU (s) | Memory (GB) |")
    print("|---" * 6 + "|")
    for name, run in runs.items():
        print(f"| {name} | {apart(measure, *run)} |", flush=True)


if __name__ == "__main__":
    main()
