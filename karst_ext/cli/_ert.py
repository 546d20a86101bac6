"""Check and invert a resistivity or IP line or 3D survey, guided by boreholes and picks.

Several files of one site are merged, such as normal and reciprocal readings, or lines with their
positions. Electrodes on one straight line give a section, and others a 3D model. Evidence is in the
electrodes' coordinates. For line.dat, the command writes:

  line_quality.png  the raw readings, those dropped and why, and the errors of the pairs
  line_quality.csv  the fate of each raw reading
  line_model.png    the section, or depth slices and sections, with the evidence and the fit
  line_phase.png    the same for IP data (or line_chargeability.png)
  line_model.vtk    each cell's values, coverage and prior, for ParaView
  line_model.csv    the same as a table
  line_fit.csv      each reading, its prediction, and whether it was used
  line_bodies.csv   with --below or --above: each body's size and place (and line_bodies.png)
  line_spectra.png  with --spectrum, in place of the model: each parameter (and .csv and .vtk)

examples:
  karst-ext ert normal.csv reciprocal.csv --check
  karst-ext ert line.dat --borehole holes.csv --horizon radar.csv --velocity 1e8
  karst-ext ert line.dat --regularization blocky --limits 10 2000 --format pdf
  karst-ext ert line.crt --spacing 5 --below 50 -o results
  karst-ext ert L1.dat L2.dat L3.dat --line-spacing 5 --depths 2 5 10 --section 0 0 90 10
  karst-ext ert low.dat middle.dat high.dat --spectrum cole-cole --hertz 0.1 1 10 --fix c=0.5
"""

import argparse
import sys
from functools import partial
from pathlib import Path
from typing import Any, cast

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure

from .. import _checks, ert, inversion, io, plot, quality, report
from .._errors import InputError, warn
from ..meshes import Surface
from ..plot import save
from ._ert_spectra import add_spectrum_options, run_spectra
from ._evidence import add_evidence_options, prior_of, read_with
from ._options import (
    add_ert_options,
    add_output,
    ert_options,
    output_paths,
    picked,
)

_FILTERS = ("min_voltage", "max_geometric_factor", "max_reciprocal_error", "max_stacking_error")
_INVERTING = ("regularization", "robust", "polarisation", "relative_error", "prior_weight")
_MESH = ("vertical_weight", "cell_size", "depth", "max_readings")
_TABLES = ("model.vtk", "model.csv", "fit.csv", "bodies.csv")
_FIGURES = ("model", "phase", "chargeability", "bodies")


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, metavar="FILE", help="resistivity data in any known format")
    add("more", type=Path, nargs="*", default=[], metavar="MORE", help="further files of the site")
    add_output(parser)
    metres: dict[str, Any] = {"type": float, "metavar": "M"}
    ohm_m: dict[str, Any] = metres | {"metavar": "OHM_M"}

    add = parser.add_argument_group("checking the readings", "0 turns a limit off").add_argument
    fraction: dict[str, Any] = {"type": float, "metavar": "FRACTION"}
    add("--check", action="store_true", help="stop after the check, to look at it first")
    add("--raw", action="store_true", help="invert the readings as they are, without the check")
    add("--min-voltage", type=float, metavar="V", help="default: 0.0001")
    add("--max-geometric-factor", help="default: no limit", **metres)
    add("--max-reciprocal-error", help="default: 0.1", **fraction)
    add("--max-stacking-error", help="default: 0.1", **fraction)
    add("--drop-electrodes", type=int, nargs="+", default=[], metavar="N", help="counted from 1")

    add = add_evidence_options(parser).add_argument
    add("--reach", help="how far from a hole its log holds; default: as the data favour", **metres)
    add("--background", help="toward which the reference fades", **ohm_m)

    add = parser.add_argument_group("inverting").add_argument
    add("--regularization", choices=("smooth", "blocky"), default="smooth", help="default: smooth")
    add("--robust", action="store_true", help="give less weight to readings that fit badly")
    add("--no-polarisation", action="store_false", dest="polarisation", help="ignore IP data")
    add("--relative-error", help="default: from the pairs, the file or the misfit", **fraction)
    add("--prior-weight", type=float, default=1.0, metavar="W", help="default: 1; 0 is no prior")
    add("--vertical-weight", type=float, default=1.0, metavar="W", help="below 1 favours layers")
    add("--cell-size", help="default: half a spacing, or more in a large survey", **metres)
    add("--depth", help="of the model; default: from the longest spacings", **metres)
    add("--max-readings", type=int, metavar="N", help="invert a sample of so many; default: all")
    add("--framework", choices=("pygimli", "simpeg"), help="has no effect: neither is needed")
    add("--below", help="extract bodies less resistive than this", **ohm_m)
    add("--above", help="extract bodies more resistive than this", **ohm_m)

    add = parser.add_argument_group("figures").add_argument
    ends: dict[str, Any] = {"type": float, "nargs": 2, "metavar": ("LOW", "HIGH")}
    add("--title", help="default: the file's name")
    add("--limits", help="of the colour scale, in ohm m", **ends)
    add("--ip-limits", help="the same in mrad or mV/V", **ends)
    add("--cmap", metavar="NAME", help="a Matplotlib colour map for resistivity; default: viridis")
    add("--format", choices=("png", "pdf", "svg"), default="png", help="default: png")
    add("--depths", nargs="+", help="of a 3D model's slices; default: six", **metres)
    add(
        "--section",
        type=float,
        nargs="+",
        action="append",
        metavar="X Y",
        help="through a 3D model, along two or more points; may be repeated",
    )
    add_spectrum_options(parser)
    add_ert_options(parser)


def run(args: argparse.Namespace) -> None:
    args.files, title = [args.file, *args.more], args.title or args.file.stem
    figures = [f"{name}.{args.format}" for name in _FIGURES]
    paths = output_paths(args, args.file.stem, (*_TABLES, *figures))
    paths |= {name: paths[ending] for name, ending in zip(_FIGURES, figures, strict=True)}
    thresholds = {k: v for k, v in picked(args, ("below", "above")).items() if v is not None}
    _check_options(args, thresholds)
    prior = prior_of(args, args.reach, args.background)
    if args.spectrum:
        run_spectra(args, prior, partial(_checked, args))
    else:
        data = read_with(args, io.read_ert, *args.files, **ert_options(args))
        _check_views(args, data.scheme)
        data = _checked(args, data)
    if not (args.spectrum or args.check):
        options = picked(args, (*_INVERTING, *_MESH))
        result = inversion.invert(data, prior, progress=sys.stderr.isatty(), **options)
        _write_result(args, result, title, paths)
        if thresholds:
            found = [body for k, v in thresholds.items() for body in result.bodies(**{k: v})]
            io.write_table(paths["bodies.csv"], report.anomaly_table(result, found))
            save(cast(Figure, plot.bodies(result, found).figure), paths["bodies"])
            print(report.anomaly_summary(result, found))
    print(f"Wrote {args.file.stem}_* in {args.output}")


def _check_options(args: argparse.Namespace, thresholds: dict[str, float]) -> None:
    """Refuse before the work what would otherwise fail after it."""
    for name, value in thresholds.items():
        _checks.positive(f"--{name}", value)
    if args.raw and (args.check or args.drop_electrodes or any(picked(args, _FILTERS).values())):
        raise InputError("--raw skips the check: leave out either it or the check's options")
    if not args.spectrum and (args.hertz or args.fix):
        raise InputError("--hertz and --fix go with --spectrum: add it, or see --frequency")
    if args.limits:
        _checks.positive("--limits", args.limits)
    for option, ends in {"--limits": args.limits, "--ip-limits": args.ip_limits}.items():
        if ends and not ends[0] < ends[1]:
            raise InputError(f"{option} must be the low end and then the high one")
    if args.cmap and args.cmap not in mpl.colormaps:
        raise InputError(f"--cmap must be a Matplotlib map, such as turbo, not {args.cmap!r}")


def _check_views(args: argparse.Namespace, scheme: ert.Scheme) -> None:
    """Refuse before the work the slices and sections that could not be drawn after it."""
    if scheme.is_line and (args.depths or args.section):
        raise InputError("--depths and --section are for 3D, and these electrodes are on one line")
    _checks.non_negative("--depths", args.depths or 0.0)
    plan = scheme.electrodes[scheme.in_spread, :2]
    for numbers in args.section or []:
        if len(numbers) < 4 or len(numbers) % 2 or numbers[:2] == numbers[2:4]:
            raise InputError("--section needs x and y of two or more different points")
        points = _checks.finite("--section", numbers).reshape(-1, 2)
        samples = np.linspace(points[:-1], points[1:], 500).reshape(-1, 2)
        if Surface(np.insert(plan, 2, 0.0, axis=1)).distance(samples).min() > scheme.spacing:
            raise InputError("--section misses the survey: give it in the electrodes' x and y")


def _checked(args: argparse.Namespace, data: ert.Data, label: str = "") -> ert.Data:
    """The readings that pass the check, whose account is printed and written."""
    if args.raw:
        return data
    name = f"{args.file.stem}_{label}" if label else args.file.stem
    table, figure = output_paths(args, name, ("quality.csv", f"quality.{args.format}")).values()
    limits = {k: v or None for k, v in picked(args, _FILTERS).items() if v is not None}
    checked = quality.assess(data, drop_electrodes=[n - 1 for n in args.drop_electrodes], **limits)
    print(f"{label or args.file.name}: {checked}")
    io.write_table(table, report.quality_table(checked))
    save(plot.quality(checked, title=args.title or name), figure)
    return checked.data


def _write_result(
    args: argparse.Namespace, result: inversion.Result, title: str, paths: dict[str, Path]
) -> None:
    io.write_vtk(paths["model.vtk"], result.mesh, report.cell_fields(result))
    io.write_table(paths["model.csv"], report.cell_table(result))
    io.write_table(paths["fit.csv"], report.fit_table(result))
    style: dict[str, Any] = {"title": title}
    if args.section:
        style["sections"] = [np.reshape(numbers, (-1, 2)) for numbers in args.section]
    if args.depths:
        bottom = -inversion.grid_of(result).edges[-1][0]
        style["depths"] = np.unique(np.minimum(args.depths, np.floor(10 * bottom) / 10))
        if max(args.depths) > bottom:
            warn(f"the model ends {bottom:.3g} m down, so no slice is deeper: see --depth")
    save(plot.sheet(result, limits=args.limits, cmap=args.cmap, **style), paths["model"])
    for quantity in list(result.images)[1:]:
        save(plot.sheet(result, quantity, limits=args.ip_limits, **style), paths[quantity])
    print(report.inversion_summary(args.file.name, result))
