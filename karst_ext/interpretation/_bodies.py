"""What caves and fracture zones have in common: their parameters and their fills.

A body's parameters are x, the logarithms of its roof's depth and of its width, its form, ln
resistivity and phase, and then those of its kind. Priors of lengths scale with the electrode
spacing, since a survey is laid out to suit its target, and they are wide enough to hold any body
that the survey could see.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from .._checks import FloatArray, IntArray
from ..geology import Polygon, Shape
from ..meshes import Line, Surface
from ._cells import CellBoxes

#: Places among a body's parameters. FORM is ln(height / width).
X, ROOF, WIDTH, FORM, RESISTIVITY, PHASE = range(6)

#: Median and ln spread of a wet fill, in ohm m. Two spreads take in 6 to 200: clays, and karst
#: waters of 150 to 700 uS/cm.
WET = 35.0, 0.9
#: The ln contrast at which a wet body's conductance is made exact: that of a fill in limestone.
_CONTRAST, _NEWTON_STEPS = 3.8, 8
#: Air insulates whatever its value, as long as that is far above the rock's.
AIR = 1e6, 1.5
#: Above this resistivity in ohm m, a body that the user gives holds air: fresh water stays below.
DRY = 2000.0
#: Mean and spread of a wet fill's phase, in rad: from water's, near nil, to polarisable clay's.
WET_PHASE = -0.015, 0.025


@dataclass(frozen=True, eq=False)
class BodyModel(ABC):
    """One body of a model: the Gaussian prior of its parameters."""

    mean: FloatArray
    std: FloatArray
    is_air: bool = False
    #: What showed that it is there; None for a body that only the readings suggest.
    source: str | None = None

    kind: ClassVar[str]
    #: The parameters that place it in plan.
    plan: ClassVar[list[int]] = [X]

    @property
    def mixing(self) -> float:
        """The power of resistivity that a cell on the wall averages.

        Current runs along the wall of a void. A conductor gets the geometric mean.
        """
        return -1.0 if self.is_air else 1e-3

    @abstractmethod
    def shares(self, values: FloatArray, cells: CellBoxes) -> FloatArray:
        """How much of each cell it fills, smooth in the parameters."""

    @abstractmethod
    def plain_shares(self, values: FloatArray, cells: CellBoxes) -> FloatArray:
        """The same by volume alone, for parameters that may have leading axes."""

    @abstractmethod
    def level(self, values: FloatArray, plan: FloatArray, depth: FloatArray) -> FloatArray:
        """Below 1 inside and above 1 outside. ``values`` may have leading axes."""

    @abstractmethod
    def outline(self, values: FloatArray) -> FloatArray:
        """Distance and depth round its wall, or a chamber's plan, back to the first point."""

    @abstractmethod
    def span(self, values: FloatArray) -> FloatArray:
        """The diameter of a circle about its place that holds it in plan."""

    def shape(self, values: FloatArray, ground: Surface, line: Line) -> Shape:
        """Its wall in distance and elevation, or a chamber's on the map."""
        x, depth = self.outline(values)[:-1].T
        return Polygon(np.column_stack([x, ground.at(x) - depth]))

    def reached(self, values: FloatArray, cells: CellBoxes) -> IntArray:
        """The cells in which it may have a share, for any of these values."""
        rows = np.atleast_2d(values)
        _, roof, _, height = measures(rows)
        places, across = rows[:, self.plan], 0.75 * self.span(rows)[:, None]
        return np.flatnonzero(
            (cells.plan + 1.5 * cells.sides > np.min(places - across, axis=0)).all(axis=1)
            & (cells.plan - 1.5 * cells.sides < np.max(places + across, axis=0)).all(axis=1)
            & (cells.bottom + cells.height > np.min(roof - height / 4))
            & (cells.top - cells.height < np.max(roof + 1.25 * height))
        )

    def at(self, place: ArrayLike) -> Self:
        """The same prior, about another place in plan."""
        mean = self.mean.copy()
        mean[self.plan] = place
        return replace(self, mean=mean)

    def sized(self, roof: float, width: float, height: float) -> Self:
        """The same prior, about another depth and size."""
        mean = self.mean.copy()
        mean[ROOF : FORM + 1] = np.log([roof, width, height / width])
        return replace(self, mean=mean)


def measures(values: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """x, roof, width and height in m, from ``(..., n)`` parameters."""
    width = np.exp(values[..., WIDTH])
    return values[..., X], np.exp(values[..., ROOF]), width, width * np.exp(values[..., FORM])


def restoring(shares: FloatArray, volumes: FloatArray, volume: float) -> float:
    """The factor on a wet body's drawn-in shares that gives it the conductance of its volume.

    They are drawn in because current meets a conductor's wall nearly square, so that a cell on the
    wall acts as if it were inside.
    """
    contrast = _CONTRAST / shares.max()
    for _ in range(_NEWTON_STEPS):  # In logarithms, in which the equation is convex.
        conductance = volumes @ np.expm1(contrast * shares)
        slope = contrast * (volumes * shares) @ np.exp(contrast * shares) / conductance
        contrast *= (volume * np.expm1(_CONTRAST) / conductance) ** (1 / slope)
    return float(contrast / _CONTRAST)


def ramp(distance: FloatArray) -> FloatArray:
    """The share of a box of unit width that lies behind a wall, with its corners rounded."""
    t = np.clip(0.5 + distance / 1.7, 0.0, 1.0)
    return t**3 * (10 - t * (15 - 6 * t))
