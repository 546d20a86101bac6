"""The .data files of MPT's DAS-1 and of ERTLab, whose keywords say which column holds what."""

import re

import numpy as np

from ...._checks import FloatArray
from ....ert import REMOTE
from ..._text.cursor import Cursor
from ..._text.headers import Vocabulary
from ..._text.layout import cut_off
from ..._text.numbers import is_number
from ..._text.source import Source
from ..._text.table import Row, Table
from ..readings import VOCABULARY, Hints, Readings
from ..spread import ROLES, Spread
from ..windows import with_windows

_KEYWORD = re.compile(r"\W*#(\w+)[\s=,;]+([-+]?\d*[.,]?\d+)")


def matches(cursor: Cursor) -> bool:
    """Whether there is a block of electrodes, or the program's version."""
    starts = (line.lstrip('" ').lower() for line in cursor.source.lines[:1000])
    return cursor.source.opens_with(r"^\W*#IVersion") or any(
        s.startswith("#elec_start") for s in starts
    )


def read(cursor: Cursor, hints: Hints) -> Readings:
    """Electrodes and readings, each between its marks. An electrode is a cable and a pin."""
    source = cursor.source
    found = filter(None, map(_KEYWORD.match, source.lines))
    keys = {match[1].lower(): float(match[2].replace(",", ".")) for match in found}
    rows = _block(source, "data")
    at = {name[5:-4]: int(n) - 1 for name, n in keys.items() if re.match(r"data_.*_col$", name)}
    if at.get("res", -1) < 0:
        raise source.error("the heading lacks #data_res_col, the column of resistances: add it")
    failed = np.array(["*" in "".join(cells) for _, cells in rows])
    rows = Table(source, [], rows, {}).without(failed, "that the instrument refused").rows
    value = "rhoa" if keys.get("data_appres") == 2 else "resistance"
    # Older firmware has no keyword for the voltage, which follows the resistance's deviation.
    voltage = at.get("amp", at["res"] + 2 if at.get("i_curr", 0) > at["res"] + 3 else -1)
    titles = {at["res"]: value, voltage: "raw voltage (V)", at.get("i_curr", -1): "current (mA)"}
    table = _table(source, rows, titles, VOCABULARY)
    with np.errstate(all="ignore"):
        values = table.numbers(value, gaps=False)
        if at.get("std_res", -1) >= 0:
            table = table.with_columns({"dev (1)": _column(source, rows, at["std_res"]) / values})
        table = _with_decays(table, rows, at, keys, values)
    return Readings(table, _spread(source, rows, at, keys))


def _block(source: Source, name: str) -> list[Row]:
    marks = [line.strip('",; \t').lower() for line in source.lines]
    if f"#{name}_start" not in marks or f"#{name}_end" not in marks:
        raise cut_off(source, f"it lacks #{name}_start or #{name}_end")
    rows = []
    for index in range(marks.index(f"#{name}_start") + 1, marks.index(f"#{name}_end")):
        if marks[index][:1].isdigit():
            # A comma within a signed value is a decimal mark, and any other separates.
            words = re.split(r"[\s;]+|,(?=[-+*])", marks[index].replace('"', ""))
            parts = ([w] if w[:1] in "+-" and is_number(w) else w.split(",") for w in words)
            rows.append(Row(index + 1, [cell for part in parts for cell in part if cell]))
    if not rows:
        raise source.error(f"there are no rows after #{name}_start: check the export")
    return rows


def _table(source: Source, rows: list[Row], titles: dict[int, str], words: Vocabulary) -> Table:
    """These columns of the rows, counted from 0. Those at negative places are absent."""
    titles = {index: title for index, title in titles.items() if index >= 0}
    picked = [Row(line, [[*cells[i : i + 1], ""][0] for i in titles]) for line, cells in rows]
    return Table(source, [], picked, words).titled(list(titles.values()))


def _column(source: Source, rows: list[Row], index: int) -> FloatArray:
    return _table(source, rows, {index: "value"}, {"value": "value"}).numbers("value", gaps=False)


def _with_decays(
    table: Table, rows: list[Row], at: dict[str, int], keys: dict[str, float], values: FloatArray
) -> Table:
    """Windows are in mV/V if the comments say so, and else are voltages over the current."""
    source, first = table.source, at.get("ip_wind", -1)
    lengths = [1e-3 * time for name, time in keys.items() if re.fullmatch(r"tw\d+", name) and time]
    if first < 0:
        return table
    if not lengths:
        source.warn("the IP columns are not read, as the heading lists no windows")
        return table
    is_ratio = "mv/v" in table.heading
    size = keys.get("data_ip_scale", 1e3) if is_ratio else values
    decays = {
        f"M{n} (V/V)": _column(source, rows, at.get(f"ip_win{n}", first + 2 * (n - 1))) / size
        for n in range(1, len(lengths) + 1)
    }
    return with_windows(table.with_columns(decays), 1e-3 * keys.get("tipdly", 0.0), lengths)


def _spread(source: Source, rows: list[Row], at: dict[str, int], keys: dict[str, float]) -> Spread:
    """The electrodes that serve. The file lists every pin of every cable."""
    listed = _block(source, "elec")
    cable, pin, *axes = (
        _column(source, listed, index) if index >= 0 else np.ones(len(listed))
        for name, usual in (("cable", 1), ("id", 2), ("x", 3), ("y", 4), ("z", 5))
        for index in [int(keys.get(f"elec_{name}_col", usual)) - 1]
    )
    index_of = {pair: index for index, pair in enumerate(zip(cable, pin, strict=True))}
    abmn = np.empty((len(rows), 4), dtype=np.int64)
    for column, role in enumerate(ROLES):
        cables, pins = (
            _column(source, rows, index) if index >= 0 else np.ones(len(rows))
            for part, usual in (("cable", 1), ("elec", 2))
            for index in [at.get(f"{role}_{part}", usual + 2 * column)]
        )
        for row, pair in enumerate(zip(cables, pins, strict=True)):
            if pair not in index_of and pair[1] != 0:
                raise source.error(
                    f"cable {pair[0]:g} has no electrode {pair[1]:g} in the list: add it",
                    rows[row].line,
                )
            abmn[row, column] = index_of.get(pair, REMOTE)
    if (scale := keys.get("sxcale", 1.0) or 1.0) != 1:
        source.warn(f"the positions are multiplied by {scale:g}, as #SXcale asks")
    spread = Spread(scale * np.column_stack(axes), abmn, np.arange(1, len(listed) + 1, dtype=float))
    return spread.without(spread.uses == 0)
