"""Res2DInv's data files: the fixed arrays and the general array."""

import re
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ...._checks import FloatArray
from ....meshes import Surface
from ..._text.cursor import Cursor, lone_number, split
from ..._text.headers import ANGLE, RATIO, unit_key
from ..._text.numbers import is_number
from ..._text.source import Source
from ..._text.table import Row, Table
from ..readings import VOCABULARY, Hints, Readings, coordinates
from ..spread import (
    ROLES,
    Spread,
    along_x,
    draped,
    ground_distances,
    horizontal_distances,
    profile,
    too_steep,
    with_remote_at,
)

#: The code of the general array, whose rows list every electrode's position.
GENERAL = 11
#: The flag for distances along the ground; 1 is horizontal, and 0 unstated.
_ALONG_GROUND = 2
#: The codes of the arrays whose rows have a level n beside the spacing.
_WITH_N = (3, 6, 7)
_UNSUPPORTED = {
    8: "equatorial dipole-dipole",
    9: "offset pole-dipole",
    10: "offset pole-dipole",
    12: "cross-borehole",
    13: "cross-borehole",
}
_VOCABULARY = {"x": "x", "spacing": "spacing", "level": "level", **VOCABULARY}
_XYZ = {axis: axis for axis in "xyz"}


def matches(cursor: Cursor) -> bool:
    """Whether a unit spacing and an array code stand under a title, each alone on its line."""
    return cursor.seek(_starts)


def _starts(cursor: Cursor) -> bool:
    is_code = cursor.is_single(1) and lone_number(cursor.peek(1)) in range(1, 16)
    third = cursor.peek(2)
    ends_list = cursor.is_single(2) or not is_number(split(third)[0])
    return cursor.line != 1 and cursor.is_single() and is_code and ends_list


def read(cursor: Cursor, hints: Hints) -> Readings:
    """Read from the unit spacing on."""
    source = cursor.source
    unit_spacing = cursor.number("the unit spacing")
    line, code = cursor.line, cursor.count("an array code", range(1, 14))
    if code in _UNSUPPORTED:
        raise source.error(
            f"Res2DInv's {_UNSUPPORTED[code]} array (code {code}) is not read: export the data "
            "as a table of A, B, M, N positions",
            line,
        )
    header = Header(cursor, code)
    if code == GENERAL:
        rows = cursor.rows(header.n_readings, "readings", 5 + len(header.titles))
        cursor.expect_no_row("readings", 5)
        table, spread = electrode_rows(cursor, rows, header, "xz")
    else:
        table, spread = _fixed_array(cursor, header, code, unit_spacing)
    x_type = header.x_type if code == GENERAL else _ALONG_GROUND
    if not cursor and source.lines[-1].strip():
        source.warn("the file lacks Res2DInv's closing zeros: its last value may be cut off")
    spread = _with_topography(cursor, spread, x_type)
    readings = Readings(with_signed_phases(table), spread, laid_flat=x_type == _ALONG_GROUND)
    if header.remotes:
        placed = with_remote_at(spread, _on_ground(np.array(header.remotes), spread))
        readings = replace(readings, spread=placed, basis=None if header.is_exact else spread)
    cursor.warn_of_rest("(fixed regions, a water layer or map coordinates) ")
    return readings


class Header:
    """What stands between the array code and the readings, here and in Res3DInv's files.

    The programs pass over the words of a heading, so each is known by its place and by the
    values under it. Only the options of remote electrodes need their English words.
    """

    def __init__(self, cursor: Cursor, code: int, *, is_3d: bool = False) -> None:
        self.remotes: list[FloatArray] = []
        self.is_exact = True
        self.is_resistance = False
        self.has_errors = False
        self.ip_title = self.ip_error = ""
        # The count of readings and, in 2D, the kind of x-location and the IP flag.
        n_values = 1 if is_3d else 3
        if code == GENERAL:
            if cursor.at_words():
                self._options(cursor, n_values + 1)
            cursor.count("the kind of general array")
        self._options(cursor, n_values)
        self.n_readings = cursor.count("the number of readings", range(1, 10**9))
        if is_3d:
            has_ip = bool(re.match(r"i\.?p\b", cursor.peek(), re.IGNORECASE))
            cursor.skip(has_ip)
        else:
            self.x_type = cursor.count("the kind of x-location", range(3 if code == GENERAL else 2))
            has_ip = bool(cursor.count("the IP flag (0 or 1)", (0, 1)))
        if has_ip:
            self._ip(cursor)
        self._options(cursor, 0)

    @property
    def titles(self) -> list[str]:
        """The columns after the electrodes."""
        value, unit = ("resistance", "ohm") if self.is_resistance else ("rhoa", "ohm m")
        titles = [value, f"error ({unit})"][: 1 + self.has_errors]
        if self.ip_title:
            titles += [self.ip_title, self.ip_error][: 1 + self.has_errors]
        return titles

    def _options(self, cursor: Cursor, n_values: int) -> None:
        """Take headings and their values, up to ``n_values`` lone numbers that belong to none."""
        words = ""
        while cursor:
            is_flag = all(map(cursor.is_single, range(n_values + 1))) and lone_number(
                cursor.peek()
            ) in (0, 1)
            if cursor.at_words():
                words = cursor.text("a heading").casefold()
                if "geometric" in words and "type" not in words:
                    self.is_exact = "exact" in words
            elif words and n_values and len(split(cursor.peek(), 3)) == 3:
                table = cursor.table(cursor.rows(1, "positions", 3), ["x", "y", "z"], _XYZ)
                self.remotes.append(np.hstack([table.numbers(a, gaps=False) for a in "xyz"]))
            elif not is_flag:
                return
            elif re.search(r"type\W+of\W+geometric", words):
                words, _ = "", cursor.count("the kind of geometric factor (0 or 1)", (0, 1))
            elif "error" in words or not (n_values or re.search("measurement|resist", words)):
                self.has_errors = True
                words, _ = "", cursor.count("the kind of error (0, in the unit of the data)", (0,))
            else:
                self.is_resistance = bool(cursor.count("the kind of measurement", (0, 1)))

    def _ip(self, cursor: Cursor) -> None:
        quantity = cursor.text("the kind of IP data").casefold()
        unit = unit_key(cursor.text("the unit of the IP data"))
        cursor.text("the IP timing")
        if unit in ANGLE or "phase" in quantity:
            self.ip_title, self.ip_error = f"-phase ({unit})", f"phase error ({unit})"
        elif unit == "mv/v" or ("charg" in quantity and unit in RATIO):
            self.ip_title, self.ip_error = f"chargeability ({unit})", f"ma error ({unit})"
        else:
            self.ip_title = self.ip_error = "unused"
            cursor.source.warn(
                f"IP data as {quantity[:40]} in {unit[:10]} are not read: export them in "
                "mV/V or mrad"
            )


def with_signed_phases(table: Table) -> Table:
    """Res2DInv's phases are positive over polarisable ground, but some exports keep their sign."""
    phase = table.optional("-phase")
    if phase is None or np.nanmedian(phase) >= 0:
        return table
    table.source.warn("the phases are negative, so they are taken as signed")
    return table.titled([column.title.lstrip("-") for column in table.columns])


def electrode_rows(
    cursor: Cursor, rows: list[Row], header: Header, axes: str
) -> tuple[Table, Spread]:
    """Each row: how many electrodes; two coordinates of C1, C2, P1, P2, less any remote; values."""
    n_values = len(header.titles)
    remote = ["inf", "0"]
    filled = []
    for line, (first, *cells) in rows:
        n_electrodes = lone_number(first)
        if n_electrodes not in (2, 3, 4) or len(cells) != 2 * n_electrodes + n_values:
            raise cursor.source.error(
                f"expected the number of electrodes (2, 3 or 4), x and {axes[1]} of each, and "
                f"{', '.join(header.titles)}: mend the row",
                line,
            )
        if n_electrodes == 2:
            cells[4:4] = remote
        if n_electrodes < 4:
            cells[2:2] = remote
        filled.append(Row(line, cells))
    titles = [axis + role.upper() for role in ROLES for axis in axes]
    table = cursor.table(filled, titles + header.titles, VOCABULARY)
    return table, Spread.from_positions(coordinates(table, axes))


def _fixed_array(
    cursor: Cursor, header: Header, code: int, unit_spacing: float
) -> tuple[Table, Spread]:
    """Each row: x of the leftmost electrode or of the array's middle, a, perhaps n, the values."""
    titles = ["x", "spacing", *(["level"] if code in _WITH_N else []), *header.titles]
    rows = cursor.rows(header.n_readings, "readings", len(titles))
    table = cursor.table(rows, titles, _VOCABULARY)
    cursor.expect_no_row("readings", 3)
    a = table.numbers("spacing", gaps=False)
    table.require(a > 0, "spacing", "a positive spacing")
    n = np.ones(len(table))
    if code in _WITH_N:
        n = table.numbers("level", gaps=False)
        table.require(n != 0 if code == 6 else n > 0, "level", "a level n above zero")
    offsets = a[:, None] * _offsets(code, n)
    offsets -= header.x_type * np.nanmax(offsets, axis=1, keepdims=True) / 2
    x = table.numbers("x", gaps=False)[:, None] + offsets
    return table, Spread.from_positions(along_x(_snapped(x, unit_spacing, cursor.source)))


def _offsets(code: int, level: FloatArray) -> FloatArray:
    """Distances of A, B, M, N from the leftmost electrode, in units of a. NaN is remote."""
    n, remote, reverse = np.abs(level), np.nan, level < 0
    layouts: dict[int, tuple[ArrayLike, ...]] = {
        1: (0, 3, 1, 2),  # Wenner
        2: (0, remote, 1, remote),  # pole-pole
        3: (1, 0, n + 1, n + 2),  # dipole-dipole
        4: (1, 0, 2, 3),  # Wenner beta
        5: (0, 2, 1, 3),  # Wenner gamma
        6: (reverse * (n + 1), remote, np.where(reverse, 1, n), ~reverse * (n + 1)),  # pole-dipole
        7: (0, 2 * n + 1, n, n + 1),  # Wenner-Schlumberger
    }
    return np.column_stack([np.broadcast_to(part, n.shape) for part in layouts[code]])


def _snapped(x: FloatArray, unit_spacing: float, source: Source) -> FloatArray:
    """Undo the rounding of a level such as 1.33, which would split one electrode into several."""
    if unit_spacing > 1e-3:
        places, uses = np.unique(x[np.isfinite(x)], return_counts=True)
        origin = places[uses.argmax()]
        steps = (x - origin) / unit_spacing
        if np.nanmax(np.abs(steps - steps.round())) < 0.1:
            return origin + unit_spacing * steps.round()
    source.warn(
        f"the electrodes do not fall on the unit spacing of {unit_spacing:g} m: check the array "
        "code and the kind of x-location"
    )
    return x.round(3)


def _with_topography(cursor: Cursor, spread: Spread, x_type: int) -> Spread:
    """Apply the list of topography after the readings, or else the electrodes' own elevations."""
    is_heading = cursor.is_single(1) and cursor.is_single(2) and not cursor.is_single(3)
    if cursor.at_words() and (is_heading or "topo" in cursor.peek().casefold()):
        cursor.skip(1)
    has_flag = lone_number(cursor.peek()) is not None
    kind = cursor.count("the topography flag (0, 1 or 2)", range(3)) if has_flag else 0
    x, _, z = spread.electrodes.T
    if kind:
        x_type = x_type or kind
        points = _topography(cursor, x, kind, x_type)
    elif x_type == _ALONG_GROUND and np.ptp(z) > 0 and len(np.unique(x)) == len(x):
        points = profile(np.column_stack([x, z]))
    else:
        return spread
    if x_type == _ALONG_GROUND and too_steep(points):
        cursor.source.warn(
            "the elevations change by more than the distances along the ground, so the distances "
            "are taken as horizontal"
        )
    return draped(spread, points, along_ground=x_type == _ALONG_GROUND and not too_steep(points))


def _topography(cursor: Cursor, x: FloatArray, kind: int, x_type: int) -> FloatArray:
    """The list's points, with distances of the electrodes' kind and from their origin."""
    n_points = cursor.count("the number of points of topography", range(1, 10**9))
    table = cursor.table(cursor.rows(n_points, "points of topography", 2), ["x", "z"], _XYZ)
    listed = np.column_stack([table.numbers(axis, gaps=False) for axis in "xz"])
    first = 1
    if cursor and not cursor.at_words():
        first = cursor.count("the point at the first electrode", range(n_points + 1)) or 1
    anchor, points = listed[first - 1, 0], profile(listed)
    if kind != x_type and not (kind == _ALONG_GROUND and too_steep(points)):
        other = (horizontal_distances if kind == _ALONG_GROUND else ground_distances)(points)
        points[:, 0] = anchor + other - np.interp(anchor, points[:, 0], other)
    slack = 0.02 * np.ptp(x)
    if _overhang(x, points[:, 0]) > slack:
        if _overhang(x, points[:, 0] + x.min() - anchor) <= slack:
            points[:, 0] += x.min() - anchor  # The list counts from another origin.
        else:
            cursor.source.warn("the topography does not cover the line: it is continued level")
    return points


def _overhang(x: FloatArray, covered: FloatArray) -> float:
    return float(max(covered.min() - x.min(), 0) + max(x.max() - covered.max(), 0))


def _on_ground(remotes: FloatArray, spread: Spread) -> FloatArray:
    """A remote electrode with no elevation takes that of the nearest part of the line."""
    unstated = remotes[:, 2] == 0
    remotes[unstated, 2] = Surface(spread.electrodes[:, ::2]).at(remotes[unstated, 0])
    return remotes
