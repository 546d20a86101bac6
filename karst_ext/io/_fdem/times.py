"""When soundings were made, from the clocks and dates that loggers write."""

import re
from contextlib import suppress
from datetime import date

import numpy as np

from ..._checks import FloatArray
from ..._errors import keyword
from .._text.headers import TIME, Vocabulary
from .._text.numbers import GAPS, is_number, tidy
from .._text.source import quoted
from .._text.table import Table

VOCABULARY: Vocabulary = {
    "time": "time datetime timestamp (gps|utc|local)time time(utc|gps|local) utc seconds 时间",
    "date": "date (gps|utc)date 日期",
}
#: In s.
DAY = 86_400.0

_CLOCK = re.compile(r"(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([ap]m)?")
_DATE = re.compile(r"(\d{1,4})[-/.年] ?(\d\d?)[-/.月] ?(\d{1,4})")


def times_of(table: Table) -> FloatArray | None:
    """Seconds from midnight, or from 1970 if there are dates. None if the table has no times."""
    if "time" not in table:
        return None
    # A GEM-2 writes the time twice, and once in a unit that is plain.
    match = min(table.matches["time"], key=lambda match: (match.unit not in TIME, match.rank))
    cells = [tidy(cell) for cell in table.text(match)]
    filled = [cell for cell in cells if cell not in GAPS]
    if not filled:
        return None
    if not all(map(is_number, filled)):
        seconds = np.array([_seconds(cell) for cell in cells])
    elif match.unit.startswith("hhmmss"):
        packed = table.numbers(match)
        seconds = packed // 10_000 * 3600 + packed // 100 % 100 * 60 + packed % 100
    elif match.unit in TIME or match.name == "seconds":
        return table.numbers(match, TIME, "s")
    else:
        seconds = np.full(len(cells), np.nan)
    if np.isnan(seconds).all():
        cure = keyword("columns", {match.column.title: "time (s)"})
        table.source.warn(
            f"times such as {quoted(filled[0])} are left out: write them as hh:mm:ss, or state "
            f"their unit, as with {cure}"
        )
        return None
    days = _days([tidy(cell) for cell in table.text("date")] if "date" in table else cells)
    known = ~np.isnan(seconds)
    if np.isnan(days[known]).any():
        seconds[known] = np.unwrap(seconds[known], period=DAY)  # The walk may pass midnight.
        return seconds
    return days * DAY + seconds


def _seconds(cell: str) -> float:
    if not (clock := _CLOCK.search(cell)):
        return np.nan
    hours = int(clock[1]) % 12 + 12 * (clock[4] == "pm") if clock[4] else int(clock[1])
    if hours > 24:
        return np.nan
    return 3600 * hours + 60 * int(clock[2]) + float((clock[3] or "0").replace(",", "."))


def _days(cells: list[str]) -> FloatArray:
    """Days from 1970. Of day first and month first, the order that makes the survey shorter."""
    dates = [found.groups() if (found := _DATE.search(cell)) else () for cell in cells]
    readings = []
    for order in ((2, 1, 0), (2, 0, 1)):
        with suppress(ValueError):
            days = {parts: _day(parts, order) for parts in set(dates) if parts}
            readings.append(days)
    best = min(readings, key=lambda days: np.ptp([*days.values()] or [0]), default={})
    return np.array([best.get(parts, np.nan) for parts in dates], dtype=float)


def _day(parts: tuple[str, ...], order: tuple[int, int, int]) -> int:
    year, month, day = (int(parts[i]) for i in ((0, 1, 2) if len(parts[0]) == 4 else order))
    return (date(year + 2000 * (year < 100), month, day) - date(1970, 1, 1)).days
