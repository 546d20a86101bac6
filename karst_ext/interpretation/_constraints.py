"""What holes, picks and soundings demand of the ground, as rows of the fit."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from .. import fdem
from .._checks import BoolArray, FloatArray, IntArray
from ._bodies import BodyModel
from ._values import CellValues

#: How exactly an ellipse can meet a real wall, as a share of its half-height or half-width.
_WALL = 0.08
#: Of central differences in a body's parameters.
_STEP = 1e-5


@dataclass(frozen=True, eq=False)
class RockheadPicks:
    """ln depth to rock at some places. ``side`` is 1 for "at least", -1 for "at most", or 0."""

    name: str
    plan: FloatArray
    log_depth: FloatArray
    std: FloatArray
    side: int = 0

    def residual(self, values: CellValues) -> FloatArray:
        misses = self.log_depth - np.log(values.model.depth_to_rock(values.parameters, self.plan))
        return np.where(self.side * misses < 0, 0.0, misses / self.std)

    def slopes(self, values: CellValues) -> FloatArray:
        rows = np.zeros((len(values.parameters), len(self.plan)))
        is_active = (self.residual(values) != 0) | (self.side == 0)
        rows[values.model.slices["rockhead"]] = values.model.rockhead_rows(self.plan).T
        return rows * is_active / self.std


@dataclass(frozen=True, eq=False)
class CellLog:
    """ln resistivity in some cells."""

    name: str
    cells: IntArray
    log_resistivity: FloatArray
    std: FloatArray

    def residual(self, values: CellValues) -> FloatArray:
        return (self.log_resistivity - values.log_resistivity[self.cells].real) / self.std

    def slopes(self, values: CellValues) -> FloatArray:
        picks = np.zeros((len(values.model.cells), len(self.cells)))
        picks[self.cells, np.arange(len(self.cells))] = 1 / self.std
        return values.chain(picks).real


@dataclass(frozen=True, eq=False)
class HoleThroughBodies:
    """Where an upright hole met the walls of known bodies, and where it met no body."""

    name: str
    place: FloatArray
    #: The depths of walls, by the ``source`` of their body.
    walls: dict[str, FloatArray]
    solid: FloatArray

    def allows(self, body: BodyModel, values: FloatArray) -> BoolArray:
        """Whether a body keeps clear of the solid ground. ``values`` may have leading axes."""
        levels = body.level(values[..., None, :], self.place, self.solid)
        return levels.min(axis=-1, initial=np.inf) > 1 - 2 * _WALL

    def residual(self, values: CellValues) -> FloatArray:
        nothing = np.zeros(1 + sum(map(len, self.walls.values())))
        return sum((self._misses(*pair) for pair in values.bodies()), nothing)

    def slopes(self, values: CellValues) -> FloatArray:
        blocks = [np.zeros((values.model.n_ground, len(self.residual(values))))]
        blocks += [-differences(partial(self._misses, body), own) for body, own in values.bodies()]
        return np.vstack(blocks)

    def _misses(self, body: BodyModel, values: FloatArray) -> FloatArray:
        """One body's part in the rows: how far it enters solid ground, and then each wall."""
        rows = [1 - body.level(values, self.place, self.solid).min(initial=1.0, keepdims=True)]
        for source, depths in self.walls.items():
            rows.append((1 - body.level(values, self.place, depths)) * (source == body.source))
        return np.concatenate(rows) / _WALL


@dataclass(frozen=True, eq=False)
class ColumnSoundings:
    """FDEM readings over columns of cells, each taken as layered ground."""

    name: str
    coils: tuple[fdem.Coil, ...]
    #: ``(n, n_layers)`` cells from the top down, and the layers' thicknesses.
    columns: IntArray
    thicknesses: FloatArray
    #: ``(n, n_coils)`` in S/m, with NaN for a gap, and the whitening of the others.
    eca: FloatArray
    whitening: FloatArray

    def residual(self, values: CellValues) -> FloatArray:
        predicted = fdem.apparent_conductivity(self.coils, self._layers(values), self.thicknesses)
        return self.whitening @ (self.eca - predicted)[np.isfinite(self.eca)]

    def slopes(self, values: CellValues) -> FloatArray:
        by_layer = fdem.sensitivity(self.coils, self._layers(values), self.thicknesses).imag
        column, coil = np.nonzero(np.isfinite(self.eca))
        rows = np.zeros((len(values.model.cells), len(column)))
        by_cell = -by_layer[column, coil] * fdem.eca_factors(self.coils)[coil, None]
        rows[self.columns[column], np.arange(len(column))[:, None]] = by_cell
        return values.chain(rows).real @ self.whitening.T

    def _layers(self, values: CellValues) -> FloatArray:
        return np.exp(-np.maximum(values.log_resistivity[self.columns].real, 0.0))


def differences(function: Callable[..., FloatArray], values: FloatArray) -> FloatArray:
    """Central differences: a row for each of the values."""
    steps = _STEP * np.eye(len(values))
    return np.array([function(values + s) - function(values - s) for s in steps]) / (2 * _STEP)
