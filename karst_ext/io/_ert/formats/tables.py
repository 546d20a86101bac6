"""Resistivity data with one row to a reading: Prosys exports, plain tables and field books."""

import re
from dataclasses import replace

import numpy as np

from ...._checks import FloatArray, IntArray
from ...._errors import keyword
from ....ert import REMOTE
from ..._text.headers import LENGTH, PLACE, Column, Vocabulary
from ..._text.layout import check_last_words, find_table
from ..._text.numbers import tidy
from ..._text.source import Source
from ..._text.table import Row, Table
from ..readings import VOCABULARY, Hints, Readings, electrode_numbers
from ..spread import MAX_NUMBER, ROLES, Spread, along_x, draped, profile

_RHO = "(rho|rhoa|[pr]|视?电阻率|视电阻率rho|resistivity)s?"
_FIELD_BOOK: Vocabulary = {
    "station": "x distance position chainage 距离 里程 位置 (测点|o点)位置 点位 o station sta "
    "point 桩号 测点 测?点号",
    "ao": "ao oa ab/2 ao=[bo][bo] (供电)?极距(ao|oa)?",
    "mn": "mn 测量极距(mn)?",
    "mn/2": "mn/2",
    "rho_a": f"{_RHO}a {_RHO}\\(a\\) {_RHO}amn",
    "rho_b": f"{_RHO}b {_RHO}\\(b\\) {_RHO}mnb",
    "error": VOCABULARY["error"],
    "elevation": PLACE["elevation"],
}


def read(source: Source, hints: Hints) -> Readings:
    """A table with A, B, M, N as numbers or positions, or a field book."""
    if (lines := _with_prosys_columns(source.lines)) is not source.lines:
        check_last_words(source)
        source.lines = lines
    own = {name: patterns for name, patterns in _FIELD_BOOK.items() if name not in VOCABULARY}
    table = find_table(source, {**VOCABULARY, **own}, _has_electrodes)
    if ("rho_b" in table or "ao" in table) and "m" not in table and "xn" not in table:
        return _field_book(table.using(_FIELD_BOOK), hints.spacing)
    table = table.using(VOCABULARY)
    if "xa" in table and "xm" in table:
        return from_positions(table)
    if "a" not in table or "m" not in table:
        raise table.lacks(
            "a known format, or the columns A, B, M, N, or station, AO, MN, rho_A, rho_B,"
        )
    return _plain(table, hints.remote)


def _has_electrodes(table: Table) -> bool:
    return any(a in table and m in table for a, m in (("a", "m"), ("xa", "xm"), ("rho_a", "rho_b")))


def _with_prosys_columns(lines: list[str]) -> list[str]:
    """Prosys separates by spaces, though its array names hold some. Keep the numbers."""
    start = next((i for i, line in enumerate(lines[:50]) if "spa.1 " in line.lower()), None)
    if start is None or re.search("[,;\t]", lines[start].rstrip(",;\t")):
        return lines
    titles = re.sub(r'(?i)el.?array|"', "", lines[start]).split()
    # The sequence's name and the date hold spaces too, and nothing after them is needed.
    end = next((i for i, title in enumerate(titles) if title.lower() in ("name", "date")), None)
    rows = [titles if end is None else [*titles[:end], "note"]]
    for line in lines[start + 1 :]:
        words = line.replace('"', "").split()
        words[:6] = [word for word in words[:6] if re.search(r"\d", word)]
        rows.append(words if end is None else words[:end] + ["word"] * len(words[end:]))
    return lines[:start] + [" ".join(row) for row in rows]


def from_positions(table: Table) -> Readings:
    """Columns of coordinates, perhaps beside the electrodes' numbers."""
    is_numbered = all(role in table for role in ROLES)
    if not is_numbered and "m" in table and "chargeability" not in table:
        columns, index = list(table.columns), table.match("m").column.index
        columns[index] = replace(columns[index], title="M (mV/V)")  # So Prosys names it.
        table = Table(table.source, columns, table.rows, table.vocabulary)
    x = _role_columns(table, "x")
    positions = along_x(x)
    for axis, name in ((1, "y"), (2, "z")):
        if any(name + role in table for role in ROLES):
            for index, role in enumerate(ROLES):
                if (placed := np.isfinite(x[:, index])).any():
                    column = table.numbers(name + role, LENGTH, "m", infinite=True)
                    table.require(np.isfinite(column) | ~placed, name + role, "a coordinate")
                    positions[:, index, axis] = column
    spread = Spread.from_positions(positions)
    if is_numbered:
        return Readings(table, _renumbered(table, spread))
    return _without_strays(Readings(table, _with_doubled_poles(spread)), x)


def _role_columns(table: Table, prefix: str) -> FloatArray:
    """``(n_data, 4)`` in metres: NaN for an empty cell, and infinity for an absent B or N."""
    values = np.full((len(table), 4), np.inf)
    for index, role in enumerate(ROLES):
        if prefix + role in table or role in "am":
            values[:, index] = table.numbers(prefix + role, LENGTH, "m", infinite=True)
        else:
            table.source.warn(f"there is no column for {role.upper()}, so it is taken as remote")
    return values


def _without_strays(readings: Readings, values: FloatArray) -> Readings:
    """A column that is often empty is a remote electrode; a stray empty cell is an omission."""
    empty = np.isnan(values)
    strays = (empty & (empty.mean(axis=0) < 0.25)).any(axis=1)
    return readings.without(strays, "with an electrode missing (write inf for a remote one)")


def _with_doubled_poles(spread: Spread) -> Spread:
    """B = A or N = M throughout is how some programs write a pole."""
    abmn = spread.abmn.copy()
    for first in (0, 2):
        if (abmn[:, first] == abmn[:, first + 1]).all():
            abmn[:, first + 1] = REMOTE
    return replace(spread, abmn=abmn)


def _renumbered(table: Table, spread: Spread) -> Spread:
    """Order the electrodes by the file's numbers, with any that its notes list as unused."""
    numbers = electrode_numbers(table, MAX_NUMBER)
    placed = spread.abmn != REMOTE
    pairs = np.unique(np.column_stack([numbers[placed], spread.abmn[placed]]), axis=0)
    if not len(pairs) == len(set(pairs[:, 0])) == len(spread.electrodes):
        return spread  # The numbers were used again as the cable rolled along.
    listed = np.column_stack([pairs[:, 0], spread.electrodes[pairs[:, 1].astype(int)]])
    listed = np.vstack([listed, *table.source.notes("unused electrode", 4)])
    listed = listed[np.argsort(listed[:, 0])]
    abmn = np.where(placed, np.searchsorted(listed[:, 0], numbers), REMOTE)
    return Spread(listed[:, 1:], abmn, listed[:, 0], keeps_y="ya" in table)


def _plain(table: Table, remote: object) -> Readings:
    """A, B, M, N are positions if they have a unit or cannot be consecutive numbers."""
    values = _role_columns(table, "")
    given = np.unique(values[np.isfinite(values) & (values != -1) & (np.abs(values) < 9999)])
    are_numbers = (
        not table.unit("a")
        and len(given) > 0
        and (given == given.round()).all()
        and given.min() >= 0
        and np.gcd.reduce(np.diff(given).astype(np.int64), initial=0) == 1
    )
    if not are_numbers:
        if given[:1].tolist() == [1] and (given == given.round()).all() and not table.unit("a"):
            table.source.warn("A, B, M, N are not consecutive numbers, so they are taken as metres")
        spread = Spread.from_positions(along_x(values))
    else:
        numbers = np.where(np.isin(values, given), values, -1).astype(np.int64)
        spread = Spread.from_numbers(numbers, _first_number(table, numbers, remote))
    return _without_strays(Readings(table, _with_doubled_poles(spread)), values)


def _first_number(table: Table, numbers: IntArray, remote: object) -> int:
    """1 if zero marks the remote electrode, and 0 if it is the first."""
    uses = np.bincount(numbers[numbers >= 0])
    if not uses[0] or (remote is not False and remote in (0, "0")):
        return 1
    if remote is False or (numbers == -1).any():
        return 0
    if uses[0] >= len(numbers) or uses[0] > 2 * uses[1:].max():
        return 1
    table.source.warn(
        f"electrode 0 is taken as the first of the line; if it is the remote one, give "
        f"{keyword('remote', 0)}"
    )
    return 0


def _field_book(table: Table, spacing: float | None) -> Readings:
    """Each station gives two readings: AMN, then MNB."""
    table = table.without(np.isnan(table.numbers("station")), "with no station")
    station = table.numbers("station", LENGTH, "m")
    steps = np.diff(np.unique(station))
    if spacing is not None and len(steps):
        station = station * spacing / np.median(steps)
    elif len(steps) and np.median(steps) == 1 and not table.unit("station"):
        table.source.warn(
            f"the stations are taken as metres; if they are numbers, give their distance "
            f"as {keyword('spacing')}"
        )
    ao = _array_length(table, "ao")
    half = _array_length(table, "mn/2") if "mn/2" in table else _array_length(table, "mn") / 2
    if (ao <= half).any():
        raise table.error(
            "AO must be more than half of MN: correct it", int((ao <= half).argmax()), None
        )
    remote, m, n = np.full(len(table), np.nan), station - half, station + half
    x = np.column_stack([station - ao, remote, m, n, remote, station + ao, m, n]).reshape(-1, 4)
    spread = Spread.from_positions(along_x(x))
    if (elevation := table.optional("elevation", LENGTH, "m")) is not None:
        with table.source.blamed():
            ground = profile(np.column_stack([station, elevation])[~np.isnan(elevation)])
        spread = draped(spread, ground, along_ground=False)
    return Readings(_two_rows_each(table), spread, is_spaced=True)


def _array_length(table: Table, name: str) -> FloatArray:
    """AO or MN: a column whose empty cells repeat the one above, or 'AO = 50' in the title."""
    if name not in table:
        spellings = "ao|oa" if name == "ao" else name
        pattern = rf"(?<![a-z])(?:{spellings}) *(?:= *(?:bo|ob) *)?[=:] *(\d+[.,]?\d*)"
        stated = set(re.findall(pattern, tidy("\n".join(table.source.lines))))
        if len(stated) == 1:
            return np.full(len(table), float(stated.pop().replace(",", ".")))
    values = table.numbers(name, LENGTH, "m")
    values = values[np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(len(values))))]
    table.require(values > 0, name, "a positive distance")
    return values


def _two_rows_each(table: Table) -> Table:
    a, b = table.match("rho_a"), table.match("rho_b")
    table.numbers(a), table.numbers(b)  # Any fault is named by its own column.
    if a.unit and b.unit and a.unit != b.unit:
        raise table.error(f"the unit differs from that of {a.column.label}: mend it", None, b)
    shared = [table.match("error")] if "error" in table else []
    columns = [Column(0, "rhoa", a.unit or b.unit), *(Column(1, "error", m.unit) for m in shared)]
    rows = [
        Row(line, [(cells + [""] * len(table.columns))[m.column.index] for m in (side, *shared)])
        for line, cells in table.rows
        for side in (a, b)
    ]
    return Table(table.source, columns, rows, VOCABULARY)
