"""A lattice of knots that carries a field, which is linear between them and constant beyond."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from .._checks import FloatArray
from ..meshes import lattice, widening
from ._cells import Extent

#: In spacings, the step in plan under a line and under an area, and the first step in depth. They
#: are at most half the correlation lengths of each unit's fine medium, or of what an area resolves.
_STEPS = {"rockhead": (0.5, 1.0, 0.0), "soil": (0.75, 1.0, 0.3), "rock": (1.0, 1.5, 0.6)}
#: Each step in depth is this much longer than the last, as resolution falls.
_GROWTH = 1.3


@dataclass(frozen=True, eq=False)
class Knots:
    """Places along each axis in plan, and for a unit with a volume also depths."""

    axes: tuple[FloatArray, ...]

    @classmethod
    def of(cls, unit: str, extent: Extent, depth: float) -> "Knots":
        *steps, first = extent.spacing * np.array(_STEPS[unit])
        step = steps[extent.is_area]
        depths = [np.append(0.0, widening(first, _GROWTH, depth))] if first else []
        return cls((*extent.axes(step, step / 2), *depths))

    @cached_property
    def points(self) -> FloatArray:
        return lattice(self.axes)

    def weights(self, points: FloatArray) -> sparse.csr_array:
        """The matrix that takes values from the knots to points. Further columns are ignored."""
        shape = [len(axis) for axis in self.axes]
        pairs = zip(points.T, self.axes, strict=False)
        places = np.column_stack([np.interp(x, axis, np.arange(len(axis))) for x, axis in pairs])
        first = np.minimum(places.astype(int), np.array(shape) - 2)
        corners = first[:, None] + lattice([np.arange(2)] * len(shape))
        weights = (1 - np.abs(corners - places[:, None])).prod(axis=2)
        columns = corners @ np.cumprod([1, *shape[:-1]])
        starts = np.arange(len(points) + 1) * corners.shape[1]
        parts = weights.ravel(), columns.ravel(), starts
        return sparse.csr_array(parts, shape=(len(points), len(self.points)))
