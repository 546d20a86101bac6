"""The part of the ``ert`` command that inverts several frequencies for a spectrum's parameters."""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np

from .. import ert, inversion, io, plot, priors, report
from .._errors import InputError
from ..plot import save
from ._evidence import read_with
from ._options import ert_options, output_paths, picked
from ._spectrum import MODELS, fixed_option

#: Options of a single image, with their defaults, that `invert_spectra` does not take.
_UNUSED = {"robust": False, "polarisation": True, "prior_weight": 1.0, "vertical_weight": 1.0}
_UNSET = "frequency relative_error below above limits ip_limits cmap depths section max_readings"


def add_spectrum_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("phases at several frequencies").add_argument
    add("--spectrum", choices=MODELS, help="image this model's parameters")
    add(
        "--hertz",
        type=float,
        nargs="+",
        metavar="HZ",
        help="each file's frequency, or those to take from a table; default: each file's own",
    )
    add("--fix", action="append", default=[], metavar="NAME=VALUE", help="hold a parameter")


def run_spectra(
    args: argparse.Namespace, prior: priors.Prior, check: Callable[[ert.Data, str], ert.Data]
) -> None:
    """``check`` is the quality control, which takes the data and a label for its files."""
    defaults = _UNUSED | dict.fromkeys(_UNSET.split())
    changed = [name for name, default in defaults.items() if getattr(args, name) != default]
    if changed:
        flag = "no-polarisation" if changed[0] == "polarisation" else changed[0].replace("_", "-")
        raise InputError(f"--{flag} is for a single frequency: leave out either it or --spectrum")
    endings = "spectra.csv", "spectra.vtk", f"spectra.{args.format}"
    table, vtk, figure = output_paths(args, args.file.stem, endings).values()
    fixed = fixed_option(args)
    sets = [check(data, f"{data.frequency:g}Hz") for data in _read(args)]
    if args.check:
        return
    found = inversion.invert_spectra(
        sets,
        MODELS[args.spectrum],
        prior,
        fixed=fixed,
        progress=sys.stderr.isatty(),
        **picked(args, ("regularization", "cell_size", "depth")),
    )
    io.write_table(table, report.spectral_table(found))
    io.write_vtk(vtk, found.mesh, report.spectral_fields(found))
    save(plot.spectral_sheet(found, title=args.title or args.file.stem), figure)
    print(report.spectral_summary(found))


def _read(args: argparse.Namespace) -> list[ert.Data]:
    """The data at each frequency. Files of the same one are merged."""

    def read(paths: list[Path], frequency: float | None) -> ert.Data:
        return read_with(args, io.read_ert, *paths, **ert_options(args) | {"frequency": frequency})

    own = args.hertz or [read([path], None).frequency for path in args.files]
    if not args.hertz and not all(own):
        raise InputError(f"{args.files[own.index(0)].name} states no frequency: give --hertz")
    is_paired = len(own) == len(args.files)
    sets = [
        read([p for n, p in enumerate(args.files) if not is_paired or own[n] == hertz], hertz)
        for hertz in sorted(set(own))
    ]
    values = [data.apparent_resistivity for data in sets]
    if not is_paired and len(sets) > 1 and np.array_equal(values[0], values[1], equal_nan=True):
        raise InputError(
            f"the files have no column of frequencies, so --hertz needs one for each of the "
            f"{len(args.files)}, not {len(own)}"
        )
    return sets
