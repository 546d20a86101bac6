"""Soil over rock, with bodies in the rock: the parameters and their prior.

The logarithm of the depth to rock, and those of the soil's and the rock's resistivity, are Gaussian
fields. The rockhead may also have pockets, and a weathered zone under it.
"""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from .._checks import FloatArray, IntArray
from ._bodies import BodyModel
from ._cells import CellBoxes, Extent
from ._fields import Component, pockets
from ._knots import Knots

UNITS = ("rockhead", "soil", "rock")

#: Weathering lowers ln resistivity at the rockhead by this mean and spread: from fresh rock to a
#: quarter of its resistivity.
_WEATHERING = 0.25, 0.6
#: A pocket's or a pinnacle's strength in ln depth, each its own: median and ln spread. Most stay
#: slight, and about one place in a hundred may be three times as deep or as shallow.
_POCKET = 0.04, 1.4
#: The phase varies by about this share of its size within a unit, to this ln spread.
_PHASE_VARIATION = 0.05, 1.0
#: Soil varies down to this many times its typical depth, plus as many spacings.
_DEEPEST_SOIL = 3.0


@dataclass(frozen=True)
class Scale:
    """A standard deviation that the data choose, with its log-normal prior."""

    unit: str
    name: str
    median: float
    doubt: float


class GroundModel:
    """The parameters of the ground on some cells, and their independent Gaussian prior.

    Parameters
    ----------
    cells, extent
        Beyond the extent the ground goes on unchanged.
    components
        The random media of each of `UNITS`.
    levels
        For each of them, the prior median of depth or resistivity, and its ln spread.
    cover
        About how deep the rock is, in m, which says where each unit needs detail.
    phase
        The typical size of the phase in rad, or None for real resistivity.
    """

    def __init__(
        self,
        cells: CellBoxes,
        extent: Extent,
        components: Mapping[str, Sequence[Component]],
        levels: Mapping[str, tuple[float, float]],
        cover: float,
        phase: float | None = None,
    ) -> None:
        self.cells, self.extent, self.is_complex = cells, extent, phase is not None
        self.components = components
        self.bodies: tuple[BodyModel, ...] = ()
        self.scales: list[Scale] = []
        self.slices: dict[str, slice] = {}
        #: Mean, standard deviation, and the number of the scale that multiplies it or -1.
        self._prior: list[tuple[float, float, int]] = []
        #: For each unit: its knots, the matrix from its parameters to them, and on to the cells.
        self.knots: dict[str, Knots] = {}
        self.bases: dict[str, FloatArray] = {}
        self.to_cells: dict[str, sparse.csr_array] = {}
        self.phase_columns: dict[str, IntArray] = {}
        for unit in UNITS:
            self._add_unit(unit, levels[unit], cover, phase)
        self._add("weathering", [(*_WEATHERING, -1)])
        self.n_ground = len(self._prior)
        self.quick_bases = {unit: basis.astype(np.float32) for unit, basis in self.bases.items()}

    def with_bodies(self, bodies: Sequence[BodyModel]) -> "GroundModel":
        """The same ground with other bodies, whose parameters follow the ground's."""
        model = copy.copy(self)
        model.bodies = tuple(bodies)
        model._prior = self._prior[: self.n_ground] + [
            (mean, std, -1)
            for body in bodies
            for mean, std in zip(body.mean, body.std, strict=True)
        ]
        vars(model).pop("_table", None)
        return model

    @property
    def mean(self) -> FloatArray:
        return self._table[:, 0]

    @property
    def groups(self) -> IntArray:
        """The number of each parameter's scale, or -1."""
        return self._table[:, 2].astype(int)

    def std(self, scales: FloatArray | None = None) -> FloatArray:
        """The prior's standard deviations, at these values of the scales or else their medians."""
        given = [scale.median for scale in self.scales] if scales is None else scales
        return self._table[:, 1] * np.append(given, 1.0)[self.groups]

    def body_slices(self) -> list[slice]:
        """Where each body's parameters are."""
        ends = self.n_ground + np.cumsum([0, *(len(body.mean) for body in self.bodies)])
        return [slice(*ends[n : n + 2]) for n in range(len(self.bodies))]

    def rockhead_rows(self, plan: FloatArray) -> FloatArray:
        """The matrix that turns the rockhead's parameters into ln depth at any places."""
        return self.knots["rockhead"].weights(plan) @ self.bases["rockhead"]

    def depth_to_rock(self, parameters: FloatArray, plan: FloatArray) -> FloatArray:
        at_knots = self.bases["rockhead"] @ parameters[self.slices["rockhead"]]
        return np.exp(self.knots["rockhead"].weights(plan) @ at_knots)

    @cached_property
    def _table(self) -> FloatArray:
        return np.array(self._prior)

    def _add(self, name: str, prior: Sequence[tuple[float, float, int]]) -> None:
        self.slices[name] = slice(len(self._prior), len(self._prior) + len(prior))
        self._prior += prior

    def _scaled(self, scale: Scale, count: int) -> list[tuple[float, float, int]]:
        self.scales.append(scale)
        return [(0.0, 1.0, len(self.scales) - 1)] * count

    def _add_unit(
        self, unit: str, level: tuple[float, float], cover: float, phase: float | None
    ) -> None:
        cells, extent = self.cells, self.extent
        reach = _DEEPEST_SOIL * (cover + extent.spacing) if unit == "soil" else np.inf
        knots = self.knots[unit] = Knots.of(unit, extent, min(reach, extent.depth))
        self.to_cells[unit] = knots.weights(np.column_stack([cells.plan, cells.depth]))
        plan = knots.points[:, : len(extent.low)]
        depth = np.zeros(len(plan)) if unit == "rockhead" else knots.points[:, -1]
        # Resolution falls away from the electrodes, and a unit matters where it is likely to be.
        weights = (1 + np.hypot(depth, extent.aside(plan)) / extent.spacing) ** -1.5
        if unit != "rockhead":
            in_soil = cover**2 / (cover**2 + depth**2)
            weights *= in_soil if unit == "soil" else 1.02 - in_soil
        bases = [np.ones((len(plan), 1))]
        prior = [(np.log(level[0]), level[1], -1)]
        columns, phases = [0], [(-(phase or 0.0), 2 * (phase or 0.0), -1)]
        for component in self.components[unit]:
            bases.append(component.basis(np.column_stack([plan, -depth]), weights))
            count = bases[-1].shape[1]
            if phase and (n_phase := min(component.n_phase, count)):
                columns += range(len(prior), len(prior) + n_phase)
                median, doubt = _PHASE_VARIATION
                phases += self._scaled(
                    Scale(unit, f"{component.name} phase", median * phase, doubt), n_phase
                )
            scale = Scale(
                unit, component.name, max(component.medium.log_std, 1e-6), component.doubt
            )
            prior += self._scaled(scale, count)
        if unit == "rockhead":
            bases.append(pockets(plan, extent, cover))
            for _ in range(bases[-1].shape[1]):
                prior += self._scaled(Scale(unit, "pocket", *_POCKET), 1)
        self.bases[unit] = np.hstack(bases)
        self._add(unit, prior)
        if phase and unit != "rockhead":
            self.phase_columns[unit] = np.array(columns)
            self._add(f"{unit} phase", phases)
