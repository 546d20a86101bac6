"""What every format gives: a table in the words of one vocabulary, and its electrodes."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..._checks import BoolArray, FloatArray
from ..._errors import keyword
from ...ert import REMOTE
from .._text import headers as units
from .._text.headers import Vocabulary
from .._text.table import Table
from . import windows
from .spread import ROLES, Spread

_PROSYS_AXES = {"x": 1, "y": 5, "z": 9}
_POLES = {"a": "c1", "b": "c2", "m": "p1", "n": "p2"}

VOCABULARY: Vocabulary = {
    **{
        axis + role: rf"{axis}{role} {role}{axis} {role}\({axis}\) spa{first + index} "
        rf"{pole}{axis} {axis}{pole}" + (f" {role}(位置|坐标)" if axis == "x" else "")
        for axis, first in _PROSYS_AXES.items()
        for index, (role, pole) in enumerate(_POLES.items())
    },
    "chargeability": r"chargeability (m|ip)[(/]mv/v\)? ma 视?极化率",
    "chargeability error": "(chargeability|ma)err(or)?",
    **{role: f"{role} {pole} {role}极 电极{role}" for role, pole in _POLES.items()},
    "rhoa": "rhoa app(arent)?res(istivity)? rhoapp rhos ra 视电阻率 rho resistivity 电阻率",
    "resistance": "resistance r [uv]/i 电阻",
    "voltage": "voltage d?[uv](mn)? vp 电压 电位差 一次场?电位",
    "raw voltage": "rawvoltage uraw",  # One that the resistance no longer follows from.
    "current": "current i(ab)? in 电流 供电电流",
    "k": "k coefk geometricfactor 装置系数",
    "error": "relativeerror relerr(or)? err(or)? std 相对误差 误差",
    "deviation": "stackingerror devrho dev stdev var",
    "phase": "phase phia phi pha rpha 相位",
    "-phase": "ip -phase -phia?",
    "phase error": "phaseerr(or)? iperr phia?err",
    "frequency": "frequency freq 频率",
    "valid": "valid",
    **windows.VOCABULARY,
}


class Hints(NamedTuple):
    """The user's options on which the reading of a format itself may depend."""

    spacing: float | None
    remote: object
    dim: int | None


@dataclass(frozen=True)
class Readings:
    """A table of values, row for row with the electrodes that gave them.

    ``basis`` holds the electrodes for which the file's apparent resistivities were computed,
    if not those of ``spread``. ``laid_flat`` says that they may ignore the file's topography,
    and ``is_spaced`` that the user's spacing has been applied.
    """

    table: Table
    spread: Spread
    basis: Spread | None = None
    laid_flat: bool = False
    is_spaced: bool = False

    def subset(self, keep: BoolArray) -> "Readings":
        """The readings picked by a mask."""
        spread = replace(self.spread, abmn=self.spread.abmn[keep])
        basis = self.basis and replace(self.basis, abmn=self.basis.abmn[keep])
        return replace(self, table=self.table.subset(keep), spread=spread, basis=basis)

    def without(self, drop: BoolArray, reason: str) -> "Readings":
        """The other readings. Those dropped are counted aloud."""
        self.table.without(drop, reason)
        return self.subset(~drop)


def usable(readings: Readings, frequency: float | None) -> Readings:
    """The readings at one frequency that are marked valid and have four distinct electrodes."""
    table = readings.table
    if (valid := table.optional("valid")) is not None:
        readings = readings.without(valid == 0, "marked as not valid")
    if (column := readings.table.optional("frequency", units.FREQUENCY, "hz")) is not None:
        found, is_blank = np.unique(column[~np.isnan(column)]), np.isnan(column)
        chosen = np.isclose(column, found[0] if frequency is None else frequency, 1e-4, 0)
        if not chosen.any() or (frequency is None and not (chosen | is_blank).all()):
            listed = ", ".join(f"{value:g}" for value in found[:12])
            raise table.source.error(
                f"the data are at {listed} Hz: choose with {keyword('frequency')}"
            )
        readings = readings.subset(chosen | is_blank)
    abmn = readings.spread.abmn
    ordered = np.sort(abmn, axis=1)
    twice = ((np.diff(ordered) == 0) & (ordered[:, 1:] != REMOTE)).any(axis=1)
    lost = (abmn.reshape(-1, 2, 2) == REMOTE).all(axis=2).any(axis=1)
    return readings.without(twice | lost, "with an electrode used twice, or two of a pair remote")


def electrode_numbers(table: Table, highest: int) -> FloatArray:
    """``(n_data, 4)`` whole numbers from the columns A, B, M, N. An absent B or N is -1."""
    numbers = np.full((len(table), 4), -1.0)
    for index, role in enumerate(ROLES):
        if role in table or role in "am":
            column = table.numbers(role, gaps=False)
            good = (column == column.round()) & (column >= -1) & (column <= highest)
            table.require(good, role, f"an electrode number up to {highest:,}")
            numbers[:, index] = column
    return numbers


def coordinates(table: Table, axes: str) -> FloatArray:
    """``(n_data, 4, 3)`` positions from the columns xA, xB and so on of some axes."""
    positions = np.zeros((len(table), 4, 3))
    for index, role in enumerate(ROLES):
        for axis in axes:
            column = table.numbers(axis + role, gaps=False, infinite=axis == "x")
            positions[:, index, "xyz".index(axis)] = column
    return positions


def listed_spread(table: Table, numbers: FloatArray, places: FloatArray) -> Spread:
    """The readings' electrodes among those that a heading lists. A gap, 0 or -1 is remote."""
    index_of = {number: index for index, number in enumerate(numbers)}
    columns = []
    for role in ROLES:
        used = np.nan_to_num(table.numbers(role))
        table.require(np.isin(used, numbers) | (used <= 0), role, "an electrode of the heading")
        columns.append([index_of.get(number, REMOTE) for number in used])
    return Spread(places, np.column_stack(columns), numbers)
