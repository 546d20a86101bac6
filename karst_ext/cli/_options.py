"""Options that several commands share, and the names of what they write."""

import argparse
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from .._atomic import check_target
from .._errors import InputError
from ._paths import inputs

_ERT_OPTIONS = (
    "spacing",
    "electrodes",
    "crs",
    "dim",
    "elevations",
    "surface",
    "remote",
    "remote_position",
    "scale",
    "frequency",
    "flat_factors",
    "stacking_errors",
    "restore_signs",
)


def add_output(parser: argparse.ArgumentParser, default: str = ".") -> None:
    parser.add_argument(
        "-o", "--output", type=Path, default=default, metavar="FOLDER", help="default: %(default)s"
    )


def output_paths(args: argparse.Namespace, name: str, endings: Iterable[str]) -> dict[str, Path]:
    """The file for each ending, once it is sure that none is an input or is read-only."""
    paths = {ending: args.output / f"{name}_{ending}" for ending in endings}
    read = {path.resolve() for path in inputs(args)}
    for path in paths.values():
        if path.resolve() in read:
            raise InputError(f"the output would overwrite {path}: give another folder with -o")
        check_target(path)
    return paths


def add_table_options(parser: argparse.ArgumentParser, example: str) -> None:
    """What every reader takes; ``example`` is a renamed column."""
    add = parser.add_argument_group("reading FILE as text or a workbook").add_argument
    add(
        "--columns",
        action="append",
        default=[],
        metavar="OLD=NEW",
        help=f"rename a header or column number, as in {example}, or with OLD= leave it out; "
        "may be repeated",
    )
    add("--encoding", help="such as gbk or cp1252; default: detected")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal point or comma")
    add("--sheet", type=name_or_number, help="the sheet of a workbook")


def table_options(args: argparse.Namespace) -> dict[str, Any]:
    renamed = pairs("--columns", args.columns, "OLD=NEW", empty=True)
    columns = {name_or_number(old): new for old, new in renamed}
    return {"columns": columns or None} | picked(args, ("encoding", "decimal", "sheet"))


def add_ert_options(parser: argparse.ArgumentParser, *, several: bool = True) -> None:
    """``several`` says whether the command takes more than one line."""
    if several:
        _add_line_options(parser)
    add = parser.add_argument_group("reading FILE, where it leaves something unclear").add_argument
    add("--spacing", type=float, metavar="M", help="the true distance between electrodes")
    add(
        "--electrodes",
        type=Path,
        metavar="FILE",
        help="their surveyed x, z or x, y, z; with --spacing, a GPS track to tape along",
    )
    add("--crs", metavar="EPSG:N", help="their map projection; default for degrees: the UTM zone")
    add("--dim", type=int, choices=(2, 3), help="in a unified file, 2 if y is the elevation")
    add("--elevations", type=Path, metavar="FILE", help="distance along the ground, and elevation")
    add("--surface", type=float, metavar="M", help="the ground's elevation over buried electrodes")
    add(
        "--remote",
        type=lambda text: False if text.lower() == "none" else text,
        metavar="ROLE",
        help="the electrode at infinity: B, BN, its number or x, or none",
    )
    add("--remote-position", type=float, nargs="+", metavar="M", help="its true x z, or x y z")
    add("--scale", type=float, default=1.0, metavar="FACTOR", help="multiplies all resistances")
    add("--frequency", type=float, metavar="HZ", help="which of several in a table")
    add(
        "--flat-factors",
        action=argparse.BooleanOptionalAction,
        help="whether the file's values on a hilly line were computed as if it were flat",
    )
    add("--stacking-errors", action="store_true", help="take the instrument's deviations as errors")
    add(
        "--restore-signs",
        action=argparse.BooleanOptionalAction,
        default=True,
        help="whether unsigned resistances get the signs of their geometric factors",
    )
    add_table_options(parser, "Rs=rhoa")


def _add_line_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "placing files that are different lines",
        "--electrodes and --elevations also serve, if their files have a column 'line'",
    ).add_argument
    files: dict[str, Any] = {"type": Path, "nargs": "+", "metavar": "FILE"}
    add("--line-spacing", type=float, metavar="M", help="between parallel lines")
    add("--line-ends", type=Path, metavar="FILE", help="a row x1, y1, x2, y2 for each line")
    add("--line-electrodes", help="as --electrodes, one for each line", **files)
    add("--line-elevations", help="as --elevations, one for each line", **files)


def ert_options(args: argparse.Namespace) -> dict[str, Any]:
    options, given = picked(args, _ERT_OPTIONS) | table_options(args), vars(args)
    for name in ("electrodes", "elevations"):
        if given.get(f"line_{name}") and options[name]:
            raise InputError(f"give --{name} or --line-{name}, not both")
        options[name] = given.get(f"line_{name}") or options[name]
    return options | {name: given.get(name) for name in ("line_spacing", "line_ends")}


def add_lithology_option(add: Callable[..., object]) -> None:
    """For the commands that read drillers' logs; ``add`` is a group's ``add_argument``."""
    add(
        "--lithology",
        action="append",
        default=[],
        metavar="WORD=KIND",
        help="what a word in a driller's log means: soil, rock or cave; may be repeated",
    )


def lithology_option(args: argparse.Namespace) -> dict[str, str]:
    return dict(pairs("--lithology", args.lithology, "WORD=KIND", empty=True))


def picked(args: argparse.Namespace, names: Iterable[str]) -> dict[str, Any]:
    """Options as the keyword arguments of the same names."""
    return {name: getattr(args, name) for name in names}


def pairs(
    option: str, entries: list[str], form: str = "NAME=VALUE", *, empty: bool = False
) -> list[tuple[str, str]]:
    """The two sides of each NAME=VALUE. The value may be ``empty`` if so stated."""
    split = [entry.rpartition("=") for entry in entries]
    for entry, (name, _, value) in zip(entries, split, strict=True):
        if not name or not (value or empty):
            raise InputError(f"{option} needs a name, '=' and a value, as {form}, not {entry!r}")
    return [(name, value) for name, _, value in split]


def name_or_number(text: str) -> str | int:
    return int(text) if text.isdecimal() else text
