"""The unified format of pyGIMLi and BERT, which counts its electrodes from 1."""

import re
from dataclasses import replace

import numpy as np

from ...._checks import FloatArray
from ...._errors import keyword
from ....ert import REMOTE, STEEPEST_GROUND
from ..._text.cursor import Cursor, split
from ..._text.headers import LENGTH, Column, Vocabulary, recognise
from ..._text.numbers import is_number
from ..readings import VOCABULARY, Hints, Readings, electrode_numbers
from ..spread import MAX_NUMBER, Spread, draped, profile, too_steep

_AXES: Vocabulary = {"x": "x", "y": "y", "z": "z h"}
#: Here, unlike anywhere else, rho is a resistance.
_TOKENS: Vocabulary = {"resistance": "r z rho imp resistance"} | {
    name: patterns for name, patterns in VOCABULARY.items() if name != "resistance"
}
_POSITIVE = range(1, 10**9)
#: No ground is higher, in metres, so a larger y is a northing.
_HIGHEST = 9000.0


def matches(cursor: Cursor) -> bool:
    """Whether a count is followed by a row of up to three coordinates."""
    return cursor.seek(names_axes) or cursor.seek(_starts)


def names_axes(cursor: Cursor) -> bool:
    """Whether a comment such as '# x z' follows the count, as in no other format."""
    return bool(_titles(cursor.comments(1), _AXES)) and _starts(cursor)


def _starts(cursor: Cursor) -> bool:
    cells = split(cursor.peek(1))
    is_point = len(cells) <= 3 and all(map(is_number, cells))
    return cursor.is_single() and (is_point or not cursor.peek(1))


def read(cursor: Cursor, hints: Hints) -> Readings:
    """Electrodes, readings, and perhaps points of topography, each after its count."""
    source = cursor.source
    n_electrodes = cursor.count("the number of electrodes", range(2, MAX_NUMBER + 1))
    electrodes = _points(cursor, n_electrodes, "electrodes")
    n_readings = cursor.count("the number of readings", _POSITIVE)
    titles = _titles(cursor.comments(), _TOKENS)
    rows = cursor.rows(n_readings, "readings", len(titles) or 5)
    titles = titles or ["a", "b", "m", "n", "rhoa", "err"][: max(len(rows[0].cells), 5)]
    base = {"u": "u/V", "v": "u/V", "i": "i/A", "ip": "ip/mrad"}
    table = cursor.table(rows, [base.get(title.lower(), title) for title in titles], _TOKENS)
    cursor.expect_no_row("readings", 4)
    if "ma" in titles and not (np.abs(table.numbers("chargeability")) > 1).any():
        table = table.titled([c.title + " (V/V)" * (c.title == "ma") for c in table.columns])

    abmn = np.maximum(electrode_numbers(table, n_electrodes).astype(np.int64) - 1, REMOTE)
    dim = 3 if source.notes("dimensions", 1) else hints.dim
    if _has_elevation_in_y(electrodes, dim):
        if dim is None:
            source.warn(
                "y is taken as the elevation, as in pyGIMLi's 2D files; confirm with "
                f"{keyword('dim', 2)}, or if it is in the plan, give {keyword('dim', 3)}"
            )
        electrodes = electrodes[:, [0, 2, 1]]
    spread = Spread(electrodes, abmn, np.arange(1.0, n_electrodes + 1))
    if cursor and not cursor.at_words() and (n_points := cursor.count("a count of points")):
        with source.blamed():
            spread = _with_topography(spread, _points(cursor, n_points, "points of topography"))
    cursor.warn_of_rest()
    return Readings(table, spread)


def _titles(comments: list[str], vocabulary: Vocabulary) -> list[str]:
    """The comment above a block that names its columns."""
    for comment in reversed(comments):
        titles = re.findall(r"[^\s,;(\[]+(?: ?[(\[].*?[)\]])?", comment[:2000])
        known = [recognise(Column(0, title), vocabulary) is not None for title in titles[:4]]
        if 2 * sum(known) > len(known):
            return titles
    return []


def _points(cursor: Cursor, n_points: int, what: str) -> FloatArray:
    titles = _titles(cursor.comments(), _AXES)
    rows = cursor.rows(n_points, what, min(len(titles), 2) or 1 + ("," in cursor.peek()))
    width = len(rows[0].cells)
    if not 0 < width <= len(titles):
        titles = list({1: "x", 2: "xz"}.get(width, "xyz"))
    table = cursor.table(rows, titles[:width], _AXES)
    return np.column_stack(
        [
            table.numbers(axis, LENGTH, "m", gaps=False) if axis in table else np.zeros(n_points)
            for axis in "xyz"
        ]
    )


def _has_elevation_in_y(electrodes: FloatArray, dim: int | None) -> bool:
    """Whether these are x and elevation, as pyGIMLi saves a 2D line, with any boreholes.

    They are not on a map, on a grid, round a body, or level but for remote electrodes.
    """
    x, y, z = np.unique(electrodes, axis=0).T
    if z.any() or not y.any() or dim is not None:
        return dim == 2 and not z.any()
    is_steep = (np.abs(np.diff(y)) > STEEPEST_GROUND * np.diff(x)).any()
    is_level = (y != np.median(y)).sum() <= 2
    return bool(np.abs(y).max() < _HIGHEST and not (is_steep and (y.max() > 0 or is_level)))


def _with_topography(spread: Spread, points: FloatArray) -> Spread:
    """Level electrodes are laid on the points by tape distance; others are on or under them."""
    if spread.electrodes[:, 1].any() or (points[:, 1].any() and points[:, 2].any()):
        return spread  # In 3D the surface passes through the electrodes.
    ground = profile(np.column_stack([points[:, 0], points[:, 1] + points[:, 2]]))
    x, _, z = spread.electrodes.T
    if not z.any():
        return draped(spread, ground, along_ground=not too_steep(ground))
    is_buried = len(np.unique(x)) < len(np.unique(spread.electrodes, axis=0)) and len(ground) > 1
    return replace(spread, surface=ground) if is_buried else spread
