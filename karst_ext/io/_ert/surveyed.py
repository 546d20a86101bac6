"""Surveyed positions and levels of electrodes, as the user gives them in an array or a file."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ... import _checks
from ..._atomic import PathLike
from ..._checks import BoolArray, FloatArray
from ..._errors import InputError, argument, keyword
from .. import _coordinates
from .._text.headers import LENGTH, Vocabulary
from .._text.layout import find_table
from .._text.numbers import is_number, tidy
from .._text.source import Source
from .._text.table import Table
from .spread import along_x, far_marks

#: The headers of a column that says to which line, and so to which data file, a row belongs.
LINE = "(line|profile)(no|nr|number|id|name)? file(name)? 测?线(编?号)?"
_VOCABULARY: Vocabulary = {
    **_coordinates.VOCABULARY,
    "number": "(electrode|elec|el)(no|nr|num|number|id|#)? 电极(编?号)? (no|nr|num|number)\\.? n "
    "label (point|pt)(id|no|name|number)? id name 编号 点号 序号",
    "remote": "remote",
    "line": LINE,
}
_REMOTE = re.compile(r"rem(ote)?\b.*|inf(inity)?|far|∞|无穷远?极?|远极|[bn]|true")
#: No local y or elevation is as large, in metres.
_NORTHING = 9000.0


@dataclass(frozen=True)
class Surveyed:
    """Rows of x, y and z, in the order of their ``numbers`` if they have any.

    z is NaN where none was surveyed, and x is infinite for a remote electrode that has no place.
    A row that is labelled as remote has NaN for its number.
    """

    points: FloatArray
    numbers: FloatArray | None = None
    has_y: bool = True
    crs: str | None = None


#: Positions as the user gives them, or one line's rows of such a file.
Positions = ArrayLike | PathLike | Table


def for_each_file(name: str, value: object, paths: Sequence[PathLike]) -> list | None:
    """The positions or levels of each data file, or None if one set serves for all of them."""
    if isinstance(value, str | os.PathLike):
        if len(paths) == 1 or "line" not in (table := find_table(Source(value), _VOCABULARY)):
            return None
        labels = np.array(table.text("line"))
        lines = list(dict.fromkeys(labels.tolist()))
        is_named = {_stem(str(path)) for path in paths} <= set(map(_stem, lines))
        if len(lines) != len(paths) and not is_named:  # Each file may use several lines.
            return None
        return [table.subset(labels == lines[row]) for row in in_file_order(lines, paths, name)]
    if not isinstance(value, list | tuple) or not value:
        return None
    if not all(isinstance(one, str | os.PathLike) or np.ndim(one) == 2 for one in value):
        return None
    if len(value) != len(paths):
        raise InputError(
            f"there are {len(value)} of {argument(name)} for {len(paths)} data files: give one for "
            "each, or one for all"
        )
    return list(value)


def in_file_order(labels: Sequence[str], paths: Sequence[PathLike], name: str) -> list[int]:
    """Each data file's label: its own name, or one that ends in its number, or else the next."""
    for key in (_stem, _last_number):
        ours, theirs = [key(str(path)) for path in paths], [key(label) for label in labels]
        if all(one and theirs.count(one) == 1 for one in ours):
            return [theirs.index(one) for one in ours]
    if len(labels) != len(paths):
        raise InputError(
            f"{argument(name)} has {len(labels)} lines for {len(paths)} data files: label each "
            "with its file's name"
        )
    return list(range(len(paths)))


def _stem(name: str) -> str:
    return Path(name).stem.casefold()


def _last_number(name: str) -> str:
    return "".join(str(int(digits)) for digits in re.findall(r"\d{1,9}", _stem(name))[-1:])


def surveyed(value: Positions, crs: str | None, main: Source) -> Surveyed:
    """The positions in metres. ``main`` is the data file, in whose name an array's doubts go."""
    if isinstance(value, str | os.PathLike | Table):
        table = _table(value)
        main, found = table.source, _from_table(_titled(table), crs)
    else:
        rows = _checks.numbers("electrodes", value)
        if rows.ndim != 2 or rows.shape[1] not in (2, 3):
            raise InputError(
                f"{argument('electrodes')} must be rows of x, z or x, y, z, not shape {rows.shape}"
            )
        _checks.require("electrodes", rows, np.isfinite(rows) | np.isinf(rows[:, :1]), "finite")
        has_y = rows.shape[1] == 3
        found = Surveyed(np.array(rows) if has_y else along_x(*rows.T), has_y=has_y, crs=crs)
    points = found.points.copy()
    points[far_marks(points), 0] = np.inf
    placed = np.isfinite(points[:, 0])
    if placed.sum() < 2:
        raise main.error("there are not two electrodes with a position: list them all")
    if not found.has_y and _coordinates.are_degrees(points[placed, ::2]):
        points, found = points[:, [0, 2, 1]] + [0, 0, np.nan], replace(found, has_y=True)
    points[placed, :2], system = _coordinates.in_metres(points[placed, :2], found.crs, main)
    return replace(found, points=points, crs=system)


def levels(value: Positions) -> FloatArray:
    """An elevation for each electrode, or rows of distance and elevation."""
    if not isinstance(value, str | os.PathLike | Table):
        return _checks.finite("elevations", value)
    table = _table(value)
    if not any(column.title for column in table.columns):
        table = table.titled({1: "z", 2: "xz", 3: "xyz"}.get(len(table.columns), ""))
    axes = [axis for axis in ("x", "y") if axis in table] + ["elevation"]
    points = np.column_stack([table.numbers(axis, LENGTH, "m", gaps=False) for axis in axes])
    numbers = _numbers(table, np.zeros(len(table), dtype=bool)) if len(axes) == 1 else None
    points = points if numbers is None else points[np.argsort(numbers)]
    return points[:, 0] if len(axes) == 1 else points


def _table(value: PathLike | Table) -> Table:
    return value if isinstance(value, Table) else find_table(Source(value), _VOCABULARY)


def _titled(table: Table) -> Table:
    """Name the columns of a file without headers. The first may count the electrodes."""
    if any(column.title for column in table.columns):
        return table
    width = len(table.columns)
    if width not in (2, 3, 4):
        raise table.lacks("x, z or x, y, z, perhaps after a number,")
    numbered = table.titled(["number", *("xyz" if width == 4 else "xz")][:width])
    labels = numbered.text("number")
    counts = sorted(labels) == sorted(str(n + 1) for n in range(len(labels)))
    is_label = not any(label[:1] in "+-.0123456789" for label in labels)
    if width == 4 or (width == 3 and is_label):
        return numbered
    if width == 3 and counts and len(set(numbered.text("x"))) > 1:
        table.source.warn(
            "the first column counts from 1, so the columns are taken as number, x, z; add a "
            "header row to say otherwise"
        )
        return numbered
    return table.titled("xz" if width == 2 else "xyz")


def _from_table(table: Table, crs: str | None) -> Surveyed:
    is_remote = np.zeros(len(table), dtype=bool)
    for name in ("number", "remote"):
        if name in table:
            words = [tidy(cell) for cell in table.text(name)]
            is_remote |= [bool(_REMOTE.fullmatch(w)) or (name, w) == ("remote", "1") for w in words]
    if has_y := "latitude" in table and "longitude" in table and "y" not in table:
        plan, crs = _coordinates.from_degrees(table, crs)
        first = "longitude"
    else:
        first, has_y = "x", "y" in table
        x = table.numbers("x", LENGTH, "m", infinite=True)
        y = table.numbers("y", LENGTH, "m", infinite=True) if has_y else np.zeros(len(table))
        plan, crs = np.column_stack([x, y]), crs or _coordinates.stated_crs(table)
    at_infinity = np.isinf(plan).any(axis=1) | (is_remote & np.isnan(plan).any(axis=1))
    table.require(np.isfinite(plan).all(axis=1) | at_infinity, first, "a whole position")
    plan[at_infinity] = np.inf, 0.0
    near = plan[~at_infinity]
    is_map = (
        first != "x" or (np.abs(near[:, 1]) > _NORTHING).any() or _coordinates.are_degrees(near)
    )
    if "elevation" in table or not is_map:
        z = table.numbers("elevation", LENGTH, "m", infinite=True)
        table.require(np.isfinite(z) | at_infinity, "elevation", "a number")
    else:
        z = np.full(len(table), np.nan)
    points, numbers = np.column_stack([plan, z]), _numbers(table, is_remote)
    if numbers is None:
        return Surveyed(points, None, has_y, crs)
    order = np.argsort(numbers, kind="stable")
    return Surveyed(points[order], numbers[order], has_y, crs)


def _numbers(table: Table, is_remote: BoolArray) -> FloatArray | None:
    """The number in each label, such as 7 in 'E07'. Labels of string and number give ranks."""
    if "number" not in table:
        return None
    labels = [tidy(cell) for cell in table.text("number")]
    if all(is_number(label) and " " not in label for label in labels):
        labels = [f"{number:.0f}" for number in table.numbers("number")]
    keys = [tuple(map(int, re.findall(r"\d{1,9}", label))) for label in labels]
    if len(set(keys)) == 1:  # The line's name, or words alone.
        return None
    if (unnumbered := np.array([not key for key in keys]) & ~is_remote).any():
        table.warn_of(unnumbered, "some labels have no number, so the rows are taken in order")
        return None
    if len({key[:-1] for key in keys if key}) > 1:
        ranks = {key: rank for rank, key in enumerate(sorted(set(keys) - {()}), 1)}
        keys = [(ranks[key],) if key else () for key in keys]
    numbers = np.array([key[-1] if key else np.nan for key in keys], dtype=float)
    is_first = np.zeros(len(table), dtype=bool)
    is_first[np.unique(numbers, return_index=True, equal_nan=False)[1]] = True
    if not is_first.all():
        raise table.error(
            f"this number comes twice: give {keyword('electrodes')} each once, and of one line",
            int(is_first.argmin()),
            "number",
        )
    return numbers
