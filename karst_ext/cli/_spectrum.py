"""Fit the Fractal or Cole-Cole model to a measured spectrum, and say what the data leave open.

The file is a text table or a workbook of frequencies with amplitude and phase, or with real and
imaginary parts. For sample.dat, the command writes:

  sample_fit.png         the data and the fitted curves
  sample_parameters.csv  each parameter with its 95% interval (times in s, rho0 in ohm m)
  sample_fit.csv         measured and fitted amplitude and phase

example:
  karst-ext spectrum sample.dat --fix tau0=0 --band 0.01 1000 -o results
"""

import argparse
import re
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import numpy as np
from matplotlib.figure import Figure

from .. import _checks, io, plot, report, spectra
from .._errors import InputError
from ..plot import save
from ._options import (
    add_output,
    add_table_options,
    name_or_number,
    output_paths,
    pairs,
    picked,
    table_options,
)

MODELS: dict[str, Any] = {"fractal": spectra.Fractal, "cole-cole": spectra.ColeCole}
_READING = ("sample", "phase_unit", "phase_sign", "geometric_factor")
_ENDINGS = ("fit.png", "parameters.csv", "fit.csv")


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, metavar="FILE", help="the measured spectrum")
    add_output(parser)

    add = parser.add_argument_group("fitting").add_argument
    add("--model", choices=MODELS, default="fractal", help="default: fractal")
    repeated: dict[str, Any] = {"action": "append", "default": []}
    add("--fix", metavar="NAME=VALUE", help="hold a parameter; may be repeated", **repeated)
    add("--bounds", metavar="NAME=LOW:HIGH", help="limit a parameter; likewise", **repeated)
    add("--band", type=float, nargs=2, metavar=("LOW", "HIGH"), help="frequencies to fit, in Hz")
    add("--relative-error", type=float, metavar="FRACTION", help="default: the file's, or 0.01")
    add("--phase-error", type=float, metavar="MRAD", help="default: the file's, or 1")

    add = parser.add_argument_group("reading, where the file leaves something unclear").add_argument
    add("--sample", type=name_or_number, help="which of several samples: a name, or 1, 2, ...")
    add("--phase-unit", choices=("mrad", "deg", "rad"), help="if the header does not say")
    add("--phase-sign", type=int, choices=(1, -1), help="-1 if phases are written positive")
    add("--geometric-factor", type=float, metavar="M", help="area over length, for impedances")
    add_table_options(parser, "'Ph=phase (mrad)'")


def run(args: argparse.Namespace) -> None:
    fixed = fixed_option(args)
    bounds = {name: _numbers("--bounds", text, 2) for name, text in pairs("--bounds", args.bounds)}
    sample = "" if args.sample is None else "_" + re.sub(r"\W+", "_", str(args.sample))
    name = args.file.stem + sample
    paths = output_paths(args, name, _ENDINGS)
    measurement = _read(args)
    result = spectra.fit(MODELS[args.model], measurement, fixed=fixed, bounds=bounds)

    amplitude, _ = plot.spectrum(result)
    amplitude.set_title(f"{type(result.model).__name__} model, χ² = {result.chi2:.3g}")
    save(cast(Figure, amplitude.figure), paths["fit.png"])
    io.write_table(paths["parameters.csv"], report.parameter_table(result))
    io.write_table(paths["fit.csv"], report.curve_table(result))

    print(f"{args.file.name}: {report.spectrum_summary(result)}")
    print(f"Wrote {name}_fit.png, {name}_fit.csv and {name}_parameters.csv in {args.output}")


def fixed_option(args: argparse.Namespace) -> dict[str, float]:
    return {name: _numbers("--fix", text, 1)[0] for name, text in pairs("--fix", args.fix)}


def _read(args: argparse.Namespace) -> spectra.Measurement:
    data = io.read_spectrum(args.file, **picked(args, _READING), **table_options(args))
    if args.relative_error is not None:
        if args.relative_error >= 1:
            raise InputError("--relative-error is a fraction: for 3% give 0.03")
        data = replace(data, relative_error=args.relative_error)
    if args.phase_error is not None:
        _checks.non_negative("--phase-error", args.phase_error)
        data = replace(data, phase_error=1e-3 * args.phase_error)
    low, high = sorted(args.band or (0, np.inf))
    inside = (low <= data.frequency) & (data.frequency <= high)
    if not inside.any():
        raise InputError(f"--band holds none of the file's frequencies: it has a {data}")
    return data.subset(inside)


def _numbers(option: str, text: str, n: int) -> tuple:
    try:
        numbers = tuple(float(part) for part in text.split(":"))
    except ValueError:
        numbers = ()
    if len(numbers) != n:
        raise InputError(
            f"{option} needs {('a number', 'LOW:HIGH')[n - 1]} after '=', not {text!r}"
        )
    return numbers
