"""Several lines of one site, each recorded along its own tape, laid on one map."""

import os
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from ... import _checks
from ..._atomic import PathLike
from ..._checks import FloatArray
from ..._errors import InputError, argument, keyword, warn
from ...ert import Data, Scheme, is_other_ground, merge
from ...meshes import Line
from .. import _coordinates
from .._text.headers import LENGTH, Vocabulary
from .._text.layout import find_table
from .._text.source import Source
from .surveyed import LINE, in_file_order

_CORNERS = ("x1", "y1", "x2", "y2")
_EAST, _NORTH = "(x|e|east(ing)?|long?|lng|longitude)", "(y|n|north(ing)?|lat|latitude)"
_VOCABULARY: Vocabulary = {
    "x1": f"{_EAST}(1|start|first|from) (start|first|from){_EAST} 起点x",
    "y1": f"{_NORTH}(1|start|first|from) (start|first|from){_NORTH} 起点y",
    "x2": f"{_EAST}(2|end|last|to) (end|last|to){_EAST} 终点x",
    "y2": f"{_NORTH}(2|end|last|to) (end|last|to){_NORTH} 终点y",
    "line": LINE,
    "crs": "crs",
}
#: A line's ends may be this many metres farther apart or nearer than its tape says, as a handheld
#: GPS's are, or this share of its length, as on a slope of 25 degrees.
_GPS_SCATTER, _SLOPE_LOSS = 5.0, 0.1


def laid(
    lines: Sequence[Data],
    paths: Sequence[PathLike],
    gap: float | None,
    ends: ArrayLike | PathLike | None,
    crs: str | None,
) -> list[Data]:
    """The lines side by side, or by their ends, or with neither as they are."""
    if gap is not None:
        return _side_by_side(lines, paths, gap)
    return list(lines) if ends is None else _by_ends(lines, paths, ends, crs)


def _by_ends(
    lines: Sequence[Data], paths: Sequence[PathLike], ends: ArrayLike | PathLike, crs: str | None
) -> list[Data]:
    """Each line from the place of its first electrode toward that of its last."""
    points, crs = _ends(ends, paths, crs)
    placed = []
    for data, path, (first, last) in zip(lines, paths, points, strict=True):
        along = _coordinates_on(data, path)[data.scheme.in_spread, 0]
        length, taped = float(np.linalg.norm(last - first)), np.ptp(along)
        if not length:
            raise InputError(f"{argument('line_ends')} gives {Path(path).name} no direction")
        if abs(length - taped) > max(_GPS_SCATTER, _SLOPE_LOSS * taped):
            warn(
                f"{Path(path).name} is {taped:.4g} m long, but its ends are {length:.4g} m apart: "
                f"it is laid from the first at its own length; check {argument('line_ends')} and "
                f"{keyword('spacing')}",
                stacklevel=4,
            )
        direction = (last - first) / length
        line = Line(tuple(first - along.min() * direction), tuple(direction))
        placed.append(_laid(data, path, line, crs))
    return placed


def _side_by_side(lines: Sequence[Data], paths: Sequence[PathLike], gap: float) -> list[Data]:
    """The lines along x, as their files have them, at y = 0, ``gap`` and so on."""
    if any(data.scheme.is_on_map for data in lines):
        raise InputError(
            f"the files have their own map positions: leave out {argument('line_spacing')}"
        )
    return [
        _laid(data, path, Line((0.0, number * gap)), None)
        for number, (data, path) in enumerate(zip(lines, paths, strict=True))
    ]


def as_one_site(lines: Sequence[Data], paths: Sequence[PathLike]) -> Data:
    """The lines' readings in turn, with one elevation where two lines meet."""
    if {data.scheme.electrodes.shape[1] for data in lines} != {3}:
        return merge(lines)
    places = [data.scheme.electrodes.copy() for data in lines]
    spacing = min(data.scheme.spacing for data in lines)
    for one, other in combinations(range(len(lines)), 2):
        if lines[one].scheme.surface is not None or lines[other].scheme.surface is not None:
            continue
        runs, theirs = KDTree(places[other][:, :2]).query(places[one][:, :2])
        rises = np.abs(places[one][:, 2] - places[other][theirs, 2])
        ours = np.flatnonzero((runs < spacing) & (rises > runs))
        if rises[ours].max(initial=0.0) > spacing:
            raise InputError(
                f"{Path(paths[one]).name} and {Path(paths[other]).name} differ in elevation by "
                f"{rises[ours].max():.3g} m where they meet: level them to one datum"
            )
        levels = (places[one][ours, 2] + places[other][theirs[ours], 2]) / 2
        places[one][ours, 2] = places[other][theirs[ours], 2] = levels
    moved = max(np.abs(p - d.scheme.electrodes).max() for p, d in zip(places, lines, strict=True))
    if moved > 0.01 * spacing:
        warn(f"where lines meet, elevations were moved by up to {moved:.2g} m to agree", 3)
    return merge(
        [
            replace(data, scheme=replace(data.scheme, electrodes=electrodes))
            for data, electrodes in zip(lines, places, strict=True)
        ]
    )


def warn_of_other_ground(parts: Sequence[Data], paths: Sequence[PathLike]) -> None:
    """Warn if files that share their electrodes repeat a sequence, but with other values."""
    for path, part in zip(paths[1:], parts[1:], strict=True):
        if is_other_ground(parts[0], part):
            warn(
                f"{Path(path).name} repeats the readings of {Path(paths[0]).name} with other "
                f"values, and is taken to be the same line: if it is another, place them with "
                f"{keyword('line_spacing')}, {keyword('line_ends')} or {keyword('electrodes')}",
                stacklevel=3,
            )
            return


def _coordinates_on(data: Data, path: PathLike) -> FloatArray:
    """Distance along the file's own line, offset across it, and z."""
    if not data.scheme.is_line or data.scheme.depths.any():
        raise InputError(
            f"{Path(path).name} is not one line on the ground: place its electrodes with "
            f"{keyword('electrodes')}"
        )
    return data.scheme.line_coordinates


def _laid(data: Data, path: PathLike, line: Line, crs: str | None) -> Data:
    own = _coordinates_on(data, path)
    electrodes = np.column_stack([line.plan(own[:, :2]), own[:, 2]])
    return replace(data, scheme=Scheme(electrodes, data.scheme.abmn, crs=crs))


def _ends(
    value: ArrayLike | PathLike, paths: Sequence[PathLike], crs: str | None
) -> tuple[FloatArray, str | None]:
    """``(n_lines, 2, 2)`` x and y in metres, and their projection."""
    if isinstance(value, str | os.PathLike):
        table = find_table(Source(value), _VOCABULARY)
        if not any(column.title for column in table.columns):
            table = table.titled(["line", *_CORNERS][len(table.columns) == 4 :])
        rows = np.column_stack([table.numbers(c, LENGTH, "m", gaps=False) for c in _CORNERS])
        if "line" in table:
            rows = rows[in_file_order(table.text("line"), paths, "line_ends")]
        source, crs = table.source, crs or _coordinates.stated_crs(table)
    else:
        source, rows = Source(paths[0]), _checks.finite("line_ends", value)
    if rows.size != 4 * len(paths) or len(np.atleast_2d(rows)) != len(paths):
        raise InputError(
            f"{argument('line_ends')} must have a row x1, y1, x2, y2 for each of the {len(paths)} "
            f"files, not shape {rows.shape}"
        )
    points = rows.reshape(-1, 2, 2)
    # Degrees are told by their small steps, so the lines are given some.
    steps = np.linspace(points[:, 0], points[:, 1], 51, axis=1)
    plan, crs = _coordinates.in_metres(steps.reshape(-1, 2), crs, source)
    return plan.reshape(steps.shape)[:, [0, -1]], crs
