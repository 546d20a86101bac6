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
from typing import Any

import numpy as np

from .. import _checks, ensembles, io, media, plot
from .._errors import InputError
from ..plot import save
from ..profiling import BodyFit, CombinedProfile, Crossing, Low, Target
from ._options import add_ert_options, add_output, ert_options, output_paths

Table = dict[str, list]

_ENDINGS = ("profile.png", "targets.csv", "crossings.csv", "pseudosections.png")
_PRINTED = 10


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
    table, progress = _targets(ranks, targets), sys.stderr.isatty()
    chances = []
    if rock and targets:
        options = {"n": args.realisations, "seed": args.seed, "conductive": conductive}
        found = ensembles.significance(profile, rock, progress=progress, **options)
        chances = table["chance in barren rock"] = found.probability[ranks].round(4).tolist()
    fits = [profile.refine(top, args.shape, progress=progress) for top in targets[: args.refine]]
    if fits:
        table |= _fits(fits, len(targets))

    save(curves, paths["profile.png"])
    save(plot.profile_pseudosections(profile)[0].figure, paths["pseudosections.png"])
    io.write_table(paths["targets.csv"], table)
    io.write_table(paths["crossings.csv"], _marks(profile))

    print(
        "Anomalies only, which soil pockets make too: for places to drill, use karst-ext interpret"
    )
    print(f"{args.file.name}: {_overview(profile, targets, conductive)}")
    for row, (rank, target) in enumerate(zip(ranks[:_PRINTED], targets, strict=False)):
        chance = f"; chance in barren rock {chances[row]:.0%}" if chances else ""
        print(f"  {rank + 1}: {target}{chance}")
        if row < len(fits):
            print(f"     {fits[row]}")
    print(f"Wrote {args.file.stem}_* in {args.output}")


def _check(args: argparse.Namespace) -> None:
    _checks.count("--refine", args.refine, minimum=0)
    _checks.count("--realisations", args.realisations)
    _checks.count("--seed", args.seed, minimum=0)
    if args.shape and not args.refine:
        raise InputError("--shape is that of the fitted bodies: give --refine N too")


def _overview(profile: CombinedProfile, targets: list[Target], conductive: bool | None) -> str:
    first, last = profile.curves[0].ao, profile.curves[-1].ao
    spacings = f"AO {first:g} m" if first == last else f"AO {first:g} to {last:g} m"
    text = f"{spacings}, noise {profile.relative_error:.1%}\n"
    if targets:
        return text + f"Targets (noise alone stays under strength {profile.threshold:.1f}):"
    if not profile.targets() and profile.peak_strength(conductive=conductive) > profile.threshold:
        return text + (
            "No target. The ground does change along the line, but as at a contact, over "
            "thickening soil or beyond the curves' ends: look at the figure."
        )
    return text + "No target stands clear of the noise."


def _targets(ranks: list[int], targets: list[Target]) -> Table:
    ranges = [target.depth_range or (np.nan, np.nan) for target in targets]
    return {
        "rank": [rank + 1 for rank in ranks],
        "x (m)": [round(target.x, 2) for target in targets],
        "x std (m)": [round(target.x_std, 2) for target in targets],
        "kind": ["conductive" if target.conductive else "resistive" for target in targets],
        "strength": [round(target.strength, 1) for target in targets],
        "depth from (m)": [round(top, 1) for top, _ in ranges],
        "depth to (m)": [round(bottom, 1) for _, bottom in ranges],
        # Spelled out, since a spreadsheet would run +x as a formula.
        "dip direction": [
            way if (way := target.dip_direction) == "undetermined" else f"toward {way}"
            for target in targets
        ],
        "crossings": [len(target.crossings) for target in targets],
        "synchronous lows": [len(target.lows) for target in targets],
    }


def _fits(fits: list[BodyFit], n_rows: int) -> Table:
    table: Table = {"fitted shape": [fit.shape for fit in fits]}
    units = {"x": "m", "depth": "m", "size": "m", "resistivity": "ohm m", "dip": "deg"}
    for name, unit in units.items():
        factor = np.degrees(1.0) if name == "dip" else 1.0
        for field in (name, f"{name}_std"):
            header = f"fitted {field.replace('_', ' ')} ({unit})"
            table[header] = [round(factor * getattr(fit, field), 2) for fit in fits]
    table["fitted chi2"] = [round(fit.chi2, 2) for fit in fits]
    return {header: column + [None] * (n_rows - len(fits)) for header, column in table.items()}


def _marks(profile: CombinedProfile) -> Table:
    ranks: dict[Any, int] = {
        mark: rank
        for rank, target in reversed(list(enumerate(profile.targets(), 1)))
        for mark in (*target.crossings, *target.lows)
    }
    clear: list[Crossing | Low] = [*profile.crossings(), *profile.lows()]
    marks = sorted(dict.fromkeys([*clear, *ranks]), key=lambda mark: (mark.ao, mark.mn, mark.x))
    return {
        "AO (m)": [mark.ao for mark in marks],
        "MN (m)": [mark.mn for mark in marks],
        "x (m)": [round(mark.x, 2) for mark in marks],
        "kind": [_kind(mark) for mark in marks],
        "apparent resistivity (ohm m)": [float(f"{mark.resistivity:.4g}") for mark in marks],
        "strength": [round(mark.strength, 1) for mark in marks],
        "target": [ranks.get(mark) for mark in marks],
    }


def _kind(mark: Crossing | Low) -> str:
    if isinstance(mark, Low):
        return "synchronous low"
    return "normal crossing" if mark.conductive else "reverse crossing"
