"""The ground as the model sees it: cells that are boxes in plan and in depth below the surface.

A place in plan is a distance along the line, and over an area also an offset to its left.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from .._checks import BoolArray, FloatArray, IntArray
from ..meshes import Grid, Mesh, Surface, lattice, unpadded_cells


@dataclass(frozen=True, eq=False)
class CellBoxes:
    """The middle and the sides of each cell in plan, and the depths of its top and bottom, in m."""

    plan: FloatArray
    sides: FloatArray
    top: FloatArray
    bottom: FloatArray

    @classmethod
    def of_grid(cls, grid: Grid) -> "CellBoxes":
        low, high = (lattice([e[ends] for e in grid.edges]) for ends in (np.s_[:-1], np.s_[1:]))
        return cls((low + high)[:, :-1] / 2, (high - low)[:, :-1], -high[:, -1], -low[:, -1])

    @classmethod
    def of(cls, mesh: Mesh, ground: Surface) -> "CellBoxes":
        """Of any 2D mesh. A triangle gets a box of its area."""
        depths = ground.at(mesh.nodes[:, 0]) - mesh.nodes[:, 1]
        corners = depths[unpadded_cells(mesh)]
        width, height = mesh.sizes[:, 0], np.ptp(corners, axis=1)
        shrink = np.sqrt(np.minimum(mesh.volumes / (width * height), 1.0))
        middle = np.maximum(ground.at(mesh.centers[:, 0]) - mesh.centers[:, 1], 0.0)
        top = np.maximum(middle - shrink * height / 2, 0.0)
        return cls(mesh.centers[:, :1], (shrink * width)[:, None], top, top + shrink * height)

    def __len__(self) -> int:
        return len(self.top)

    def __getitem__(self, chosen: IntArray) -> "CellBoxes":
        return CellBoxes(*(a[chosen] for a in (self.plan, self.sides, self.top, self.bottom)))

    @cached_property
    def depth(self) -> FloatArray:
        return (self.top + self.bottom) / 2

    @cached_property
    def height(self) -> FloatArray:
        return self.bottom - self.top

    @property
    def volumes(self) -> FloatArray:
        """Areas under a line."""
        return self.sides.prod(axis=1) * self.height


@dataclass(frozen=True, eq=False)
class Extent:
    """The survey: the corners in plan within which the ground varies, and its scales, in m."""

    low: FloatArray
    high: FloatArray
    depth: float
    spacing: float
    #: In plan.
    electrodes: FloatArray

    @property
    def is_area(self) -> bool:
        return len(self.low) == 2

    @property
    def size(self) -> float:
        """About how many places the survey tells apart: its length in spacings, or electrodes."""
        if self.is_area:
            return len(self.electrodes)
        return float(self.high[0] - self.low[0]) / self.spacing

    def axes(self, step: float, margin: float) -> list[FloatArray]:
        """Even places along each axis, about a step apart and a margin inside the ends."""
        middles, halves = (self.low + self.high) / 2, (self.high - self.low) / 2 - margin
        return [
            middle + np.linspace(-half, half, max(round(2 * half / step), 1) + 1)
            for middle, half in zip(middles, np.maximum(halves, self.spacing / 4), strict=True)
        ]

    def places(self, step: float, margin: float) -> FloatArray:
        """All the places of `axes`, as rows."""
        return lattice(self.axes(step, margin))

    def holds(self, plan: FloatArray, margin: float) -> BoolArray:
        """Whether each place lies at least a margin inside."""
        return np.minimum(plan - self.low, self.high - plan).min(axis=1) > margin

    def aside(self, plan: FloatArray) -> FloatArray:
        """How far each place is from the nearest electrode, beyond half a spacing."""
        return np.maximum(KDTree(self.electrodes).query(plan)[0] - self.spacing / 2, 0.0)
