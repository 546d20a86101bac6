"""Say where to drill on a resistivity line or area, how deep, and how sure that is.

The FILEs hold readings of one line in any arrays, or of lines that cover an area. They are checked
as by the ert command, and then fitted with soil over rock and any caves or fracture zones that they
need. Ranges are 95% intervals. For line.dat, the command writes:

  line_section.png   the rockhead, the bodies and the proposed holes, over the smooth image
  line_holes.csv     each body: probability, place, roof, floor, width and fill
  line_rockhead.csv  depth to rock along the line, or over the area
  line_missed.csv    the smallest cave that would have been found, by depth

After drilling, add the log with --borehole and run it again.

examples:
  karst-ext interpret dipole.dat profile.dat -o results
  karst-ext interpret line.dat --borehole logs.csv --soundings conductivity.csv
  karst-ext interpret line1.dat line2.dat line3.dat --line-spacing 5
"""

import argparse
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

from .. import ert, interpretation, inversion, io, media, quality, report
from ..plot import save
from ._evidence import add_evidence_options, prior_of, read_with
from ._options import add_ert_options, add_output, ert_options, output_paths

_ENDINGS = ("section.png", "holes.csv", "rockhead.csv", "missed.csv")
#: Options that place files as different lines. Others are read apart, and may differ in kind.
_PLACING = ("line_spacing", "line_ends", "electrodes", "elevations")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", type=Path, nargs="+", metavar="FILE", help="in any known format")
    add_output(parser)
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
    add("--ip", help="whether to use phases and chargeabilities", **switch)
    add("--quality", help="whether to drop bad readings and merge reciprocals first", **switch)
    add("--image", help="whether to draw the smooth image too, which takes as long", **switch)
    add("--seed", type=int, default=0, help="of the draws behind the intervals; default: 0")
    add_ert_options(parser)


def run(args: argparse.Namespace) -> None:
    name = args.files[0].stem
    paths = output_paths(args, name, _ENDINGS)
    options = ert_options(args)
    together = any(options[name] for name in _PLACING)
    groups = [args.files] if together else [[path] for path in args.files]
    datasets = [read_with(args, io.read_ert, *group, **options) for group in groups]
    interpretation.joined_scheme(datasets)
    prior = prior_of(args)
    soundings = args.soundings and read_with(args, io.read_fdem, args.soundings)
    statistics = {
        unit: media.RandomMedium(given[0], given[1], tuple(given[2:]))
        for unit in ("soil", "rock")
        if (given := getattr(args, unit))
    }
    if args.quality:
        datasets = [_checked(group) for group in _alike(datasets)]
    found = interpretation.interpret(
        datasets,
        prior,
        soundings,
        args.seed,
        relative_error=args.relative_error,
        ip=args.ip,
        progress=sys.stderr.isatty(),
        **statistics,
    )

    io.write_table(paths["holes.csv"], report.found_body_table(found))
    io.write_table(paths["rockhead.csv"], report.rockhead_table(found))
    io.write_table(paths["missed.csv"], report.smallest_cave_table(found))
    print(*report.interpretation_summary(found), sep="\n")
    image = _image(found) if args.image else None
    save(report.interpretation_figure(found, image, name), paths["section.png"])
    print(f"Wrote {name}_* in {args.output}")


def _alike(datasets: list[ert.Data]) -> list[list[ert.Data]]:
    """Those of one frequency and kind of IP, whose readings can be compared."""
    groups: dict[object, list[ert.Data]] = {}
    for data in datasets:
        kind = data.frequency, data.apparent_resistivity.dtype, data.chargeability is None
        groups.setdefault(kind, []).append(data)
    return list(groups.values())


def _checked(group: list[ert.Data]) -> ert.Data:
    assessment = quality.assess(group)
    if len(assessment.data) < sum(map(len, group)):
        print(assessment)
    return assessment.data


def _image(found: interpretation.Interpretation) -> inversion.Result:
    """The smooth image of the readings that the fit used, without the evidence."""
    amplitudes = [
        replace(data, apparent_resistivity=data.amplitude, frequency=0.0, chargeability=None)
        for data in found.data
    ]
    return inversion.invert(ert.merge(amplitudes).subset(found.used), relative_error=found.misfit)
