"""List the anomalies of a combined resistivity profile. They are not places to drill.

FILE holds pole-dipole readings in both directions: an instrument's export, or a field book with
the columns station, AO, MN, rho_A, rho_B. For line.dat, the command writes:

  line_profile.png         the curves of each spacing, over a section with the targets
  line_targets.csv         the targets, strongest first, with depth range and dip direction
  line_crossings.csv       each target's crossings and synchronous lows, and other clear ones
  line_pseudosections.png  the readings of each direction

Strength is in standard deviations of the noise. Pockets of soil and uneven rock make strong
anomalies too: --barren says how often, and karst-ext interpret tells them from caves.

examples:
  karst-ext profile line.dat -o results
  karst-ext profile book.csv --elevations levels.csv --correct-terrain --refine 2
  karst-ext profile line.dat --barren 0.14 20 10
"""

import argparse
import sys
from pathlib import Path

from .. import _checks, ensembles, io, media, plot, report
from .._errors import InputError
from ..plot import save
from ..profiling import CombinedProfile
from ._options import add_ert_options, add_output, ert_options, output_paths

_ENDINGS = ("profile.png", "targets.csv", "crossings.csv", "pseudosections.png")


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, metavar="FILE", help="resistivity data in any known format")
    add_output(parser)

    add = parser.add_argument_group("interpreting").add_argument
    add("--correct-terrain", action="store_true", help="remove what the topography alone does")
    add("--relative-error", type=float, metavar="FRACTION", help="default: judged from the data")
    add("--kind", choices=("conductive", "resistive"), help="list only these; default: both")
    add("--ao", type=float, nargs="+", metavar="M", help="the spacings to draw; all are used")
    add("--refine", type=int, default=0, metavar="N", help="fit a body to the top N targets")
    add("--shape", choices=("cave", "slab"), help="of those bodies; default: the better fit")
    add(
        "--barren",
        type=float,
        nargs=3,
        metavar=("EPSILON", "LENGTH_X", "LENGTH_Z"),
        help="the rock's own relative variation and its lengths in m: gives each target the "
        "chance that such rock, with no body in it, does as well",
    )
    add("--realisations", type=int, default=99, metavar="N", help="of that rock; default: 99")
    add("--seed", type=int, default=0, help="of those realisations; default: 0")
    add_ert_options(parser, several=False)


def run(args: argparse.Namespace) -> None:
    paths = output_paths(args, args.file.stem, _ENDINGS)
    _check(args)
    rock = args.barren and media.RandomMedium(1.0, epsilon=args.barren[0], lengths=args.barren[1:])
    data = io.read_ert(args.file, **ert_options(args))
    profile = CombinedProfile(
        data, relative_error=args.relative_error, correct_terrain=args.correct_terrain
    )
    curves = plot.combined_profile(profile, ao=args.ao)[0].figure
    curves.suptitle(args.file.stem, parse_math=False)

    conductive = None if args.kind is None else args.kind == "conductive"
    ranks = [
        n for n, found in enumerate(profile.targets()) if conductive in (None, found.conductive)
    ]
    targets = [profile.targets()[rank] for rank in ranks]
    table, progress = report.target_table(profile, ranks), sys.stderr.isatty()
    chances = []
    if rock and targets:
        options = {"n": args.realisations, "seed": args.seed, "conductive": conductive}
        found = ensembles.significance(profile, rock, progress=progress, **options)
        chances = table["chance in barren rock"] = found.probability[ranks].round(4).tolist()
    fits = [profile.refine(top, args.shape, progress=progress) for top in targets[: args.refine]]
    if fits:
        table |= report.fitted_columns(fits, len(targets))

    save(curves, paths["profile.png"])
    save(plot.profile_pseudosections(profile)[0].figure, paths["pseudosections.png"])
    io.write_table(paths["targets.csv"], table)
    io.write_table(paths["crossings.csv"], report.crossing_table(profile))

    print(report.profile_summary(args.file.name, profile, conductive, ranks, chances, fits))
    print(f"Wrote {args.file.stem}_* in {args.output}")


def _check(args: argparse.Namespace) -> None:
    _checks.count("--refine", args.refine, minimum=0)
    _checks.count("--realisations", args.realisations)
    _checks.count("--seed", args.seed, minimum=0)
    if args.shape and not args.refine:
        raise InputError("--shape is that of the fitted bodies: give --refine N too")
