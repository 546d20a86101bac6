"""How small the 3D elements must be, which depends on their distance from the electrodes."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from ..._checks import BoolArray, FloatArray, IntArray
from .._positions import positions
from .._scheme import REMOTE, Scheme

#: By order and roughness: the size of elements at an electrode, as a share of its distance from the
#: nearest that it is read with, and how much they grow with distance. benchmarks/volume_accuracy.py
#: has their errors. Sizes are a tenth over a half or a quarter, which an even grid then meets.
_SIZES = {
    (2, False): (0.275, 0.8),
    (2, True): (0.55, 0.9),
    (1, False): (0.275, 0.4),
    (1, True): (0.55, 0.6),
}
#: The most that a source may be spread over nodes, as a standard deviation in sizes of the finest
#: element. On the field survey slagdump3d, less gained little, and 0.22 doubled the worst error.
_SPREAD = 0.16


@dataclass(frozen=True, eq=False)
class Grading:
    """The electrodes in use. Elements may be ``finest`` long there, and grow with distance."""

    #: Each electrode's row in the scheme.
    numbers: IntArray
    points: FloatArray
    in_spread: BoolArray
    is_buried: BoolArray
    finest: FloatArray
    growth: float
    order: int

    @classmethod
    def of(
        cls, scheme: Scheme, numbers: IntArray, order: int, is_rough: bool, refinement: float
    ) -> "Grading":
        """For these electrodes of a scheme, in the map's coordinates."""
        points = positions(scheme, 3)
        first, second = (scheme.abmn[:, columns].ravel() for columns in np.nonzero(1 - np.eye(4)))
        real = (first != REMOTE) & (second != REMOTE)
        first, second = first[real], second[real]
        reaches = np.full(len(points), np.inf)
        np.minimum.at(reaches, first, np.linalg.norm(points[first] - points[second], axis=1))
        size, growth = np.divide(_SIZES[order, is_rough], refinement)
        is_buried = scheme.in_spread & (scheme.depths > 0)
        flags = scheme.in_spread[numbers], is_buried[numbers]
        return cls(numbers, points[numbers], *flags, size * reaches[numbers], growth, order)

    @cached_property
    def length(self) -> float:
        """The extent of the spread."""
        spread = self.points[self.in_spread] if self.in_spread.any() else self.points
        return float(max(np.linalg.norm(np.ptp(spread, axis=0)), self.finest.min()))

    @property
    def center(self) -> FloatArray:
        """Where, seen from far away, the current comes from."""
        return np.append(np.median(self.points[:, :2], axis=0), self.points[:, 2].max())

    def grown(self, distances: FloatArray) -> FloatArray:
        """How much longer than at an electrode an element may be.

        Beyond half the spread's length the field is smooth, and elements grow faster.
        """
        return self.growth * distances + np.maximum(distances - self.length / 2, 0.0)

    def around(self, lower: FloatArray, upper: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Each box's distance from the electrodes, and how long an element may be there."""
        nearest = self._tree.query((lower + upper) / 2, k=range(1, min(4, len(self.points)) + 1))[1]
        points = self.points[nearest]
        gaps = points - points.clip(lower[:, None], upper[:, None])
        distances = np.sqrt(np.einsum("nkd,nkd->kn", gaps, gaps))
        return distances.min(axis=0), (self.finest[nearest.T] + self.grown(distances)).min(axis=0)

    def too_large(self, lower: FloatArray, upper: FloatArray) -> BoolArray:
        """Which boxes are longer than they may be."""
        return (upper - lower).max(axis=1) > self.around(lower, upper)[1]

    def between_nodes(self, lower: FloatArray, upper: FloatArray) -> "Grading":
        """Finer at electrodes that fall between nodes, when the boxes that hold them are halved.

        Such a source is shared among the nodes round it, and errs by the spread of those shares.
        """
        finest, pending = self.finest.copy(), np.ones(len(self.points), bool)
        while pending.any():
            halvings = np.ceil(np.log2((upper - lower) / finest[:, None])).clip(0)
            steps = (upper - lower) / 2**halvings / self.order
            offsets = (self.points - lower) % steps
            pending &= np.vecdot(offsets, steps - offsets) > (_SPREAD * self.finest) ** 2
            finest[pending] = 0.99 * self.order * steps[pending].max(axis=1)
        return replace(self, finest=finest)

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.points)
