"""Say where to drill on a resistivity line or area, how deep, and how sure that is.

The FILEs hold readings of one line in any arrays, or of lines that cover an area, or with
--separate of any lines of a site. They are checked as by the ert command, and then fitted with soil
over rock and any caves or fracture zones that they need. Ranges are 95% intervals. For line.dat,
the command writes:

  line_report.html     the site report, in one file that opens offline and prints
  line_holes.csv       the proposed holes (and line_holes.geojson, with a coordinate system)
  line_candidates.csv  those, and the bodies that are less likely or known already
  line_section.png     the rockhead, the bodies and the holes, over the smooth image
  line_rockhead.csv    depth to rock along the line, or over the area
  line_missed.csv      the smallest cave that would have been found, by depth

With --separate, the first three are named site_*, and each line has the last three.
After drilling, add the log with --borehole and run it again.

examples:
  karst-ext interpret dipole.dat profile.dat -o results
  karst-ext interpret line.dat --borehole logs.csv --soundings conductivity.csv
  karst-ext interpret line1.dat line2.dat line3.dat --line-spacing 5
  karst-ext interpret north.dat south.dat --separate --line-ends ends.csv --crs EPSG:32633
"""

import argparse
import shlex
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

from .. import ensembles, ert, interpretation, inversion, io, media, quality, report
from .._errors import InputError, warn
from ..interpretation import Interpretation
from ..plot import save
from ._evidence import add_evidence_options, prior_of, read_with
from ._options import add_ert_options, add_output, ert_options, output_paths
from ._paths import inputs

_OF_SITE = ("report.html", "holes.csv", "holes.geojson", "candidates.csv")
_OF_LINE = ("section.png", "rockhead.csv", "missed.csv")
#: Options that place files as different lines. Others are read apart, and may differ in kind.
_PLACING = ("line_spacing", "line_ends", "electrodes", "elevations")


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", type=Path, nargs="+", metavar="FILE", help="in any known format")
    add_output(parser)
    add("--separate", action="store_true", help="interpret each line on its own, in one report")
    add("--title", help="of the report; default: the file's name")
    add = add_evidence_options(parser).add_argument
    add("--soundings", type=Path, metavar="FILE", help="FDEM readings, headed like HCP1.48f10000h1")

    add = parser.add_argument_group("interpreting").add_argument
    add("--relative-error", type=float, metavar="FRACTION", help="default: judged from the data")
    for unit in "soil", "rock":
        add(
            f"--{unit}",
            type=float,
            nargs=4,
            metavar=("OHM_M", "EPSILON", "LENGTH_X", "LENGTH_Z"),
            help="its mean, relative variation and lengths in m; default: judged from the data",
        )
    switch: dict[str, Any] = {"action": argparse.BooleanOptionalAction, "default": True}
    add("--polarisation", help="whether to use phases and chargeabilities", **switch)
    add("--quality", help="whether to drop bad readings and merge reciprocals first", **switch)
    add("--image", help="whether to draw the smooth image too, which takes as long", **switch)
    add("--seed", type=int, default=0, help="of the draws behind the intervals; default: 0")
    add_ert_options(parser)


def run(args: argparse.Namespace) -> None:
    stem = "site" if args.separate else args.files[0].stem
    lines = _separate_lines(args) if args.separate else {"": _one_survey(args)}
    paths = output_paths(args, stem, _OF_SITE)
    own_paths = {name: output_paths(args, name or stem, _OF_LINE) for name in lines}
    options, checks = _options(args), {}
    notes = list(args.warnings)  # Those about the files. The fit keeps its own.
    if args.quality:
        checks = {name: _checked(name, datasets) for name, datasets in lines.items()}
        lines = {name: [check.data for check in own] for name, own in checks.items()}
    if args.separate:
        found = ensembles.interpret_lines(lines, **options)
    else:
        found = {"": interpretation.interpret(lines[""], **options)}

    print(report.summary(found), flush=True)
    report.write_holes(paths["holes.csv"], found)
    if (systems := {one.scheme.crs for one in found.values()}) != {None} and len(systems) == 1:
        report.write_holes(paths["holes.geojson"], found)
    io.write_table(paths["candidates.csv"], report.candidate_table(found))
    images = {name: _image(one) if args.image else None for name, one in found.items()}
    for name, one in found.items():
        own = own_paths[name]
        io.write_table(own["rockhead.csv"], report.rockhead_table(one))
        io.write_table(own["missed.csv"], report.smallest_cave_table(one))
        save(report.section_figure(one, images[name], name or stem), own["section.png"])
    report.write_html(
        paths["report.html"],
        found,
        title=args.title or ("Site report" if args.separate else stem),
        checked=checks,
        image=images,
        inputs=inputs(args),
        command=shlex.join(["karst-ext", *args.argv]),
        notes=notes,
    )
    print(f"Wrote {paths['report.html']}, with its tables and figures beside it")


def _one_survey(args: argparse.Namespace) -> list[ert.Data]:
    options = ert_options(args)
    together = any(options[name] for name in _PLACING)
    groups = [args.files] if together else [[path] for path in args.files]
    datasets = [read_with(args, io.read_ert, *group, **options) for group in groups]
    interpretation.joined_scheme(datasets)
    return datasets


def _separate_lines(args: argparse.Namespace) -> dict[str, list[ert.Data]]:
    """By the name of its first file. Files are of one line if their map positions say so."""
    lines: dict[str, list[ert.Data]] = {}
    datasets = read_with(args, io.read_ert_lines, *args.files, **ert_options(args))
    for path, data in zip(args.files, datasets, strict=True):
        same = (name for name, own in lines.items() if interpretation.is_one_line([*own, data]))
        if (name := next(same, None)) is None:
            if (name := path.stem).casefold() in map(str.casefold, lines):
                raise InputError(f"two lines would both be called {name!r}: rename {path}")
            lines[name] = []
        lines[name].append(data)
    return lines


def _options(args: argparse.Namespace) -> dict[str, Any]:
    statistics = {
        unit: media.RandomMedium(given[0], given[1], tuple(given[2:]))
        for unit in ("soil", "rock")
        if (given := getattr(args, unit))
    }
    return statistics | {
        "prior": prior_of(args),
        "soundings": args.soundings and read_with(args, io.read_fdem, args.soundings),
        "seed": args.seed,
        "relative_error": args.relative_error,
        "polarisation": args.polarisation,
        "progress": sys.stderr.isatty(),
    }


def _checked(name: str, datasets: list[ert.Data]) -> list[quality.Assessment]:
    """One for each frequency and kind of IP, since only such readings can be compared."""
    groups: dict[object, list[ert.Data]] = {}
    for data in datasets:
        kind = data.frequency, data.apparent_resistivity.dtype, data.chargeability is None
        groups.setdefault(kind, []).append(data)
    checks = [quality.assess(group) for group in groups.values()]
    for check in checks:
        if len(check.data) < len(check.raw):
            print(f"{name}: {check}" if name else check)
    return checks


def _image(found: Interpretation) -> inversion.Result | None:
    """The smooth image of the readings that the fit used, without the evidence."""
    amplitudes = [
        replace(data, apparent_resistivity=data.amplitude, frequency=0.0, chargeability=None)
        for data in found.data
    ]
    used = ert.merge(amplitudes).subset(found.used)
    try:
        return inversion.invert(used, relative_error=min(found.misfit, 0.5))
    except InputError as error:  # The answer does not rest on the image, and must not be lost.
        warn(f"there is no smooth image: {error.marked}")
        return None
