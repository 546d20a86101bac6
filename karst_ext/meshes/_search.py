"""Find the boxes that hold a point, however graded and stretched the boxes are."""

from functools import reduce

import numpy as np
from scipy.spatial import KDTree

from .._checks import FloatArray, IntArray


class BoxTree:
    """A balanced binary tree of bounding boxes, searched for many points at once."""

    def __init__(self, lower: FloatArray, upper: FloatArray) -> None:
        # Ranks have no ties and no grading, so every split of the k-d tree is an exact half.
        ranks = np.argsort(np.argsort(lower + upper, axis=0, kind="stable"), axis=0)
        order = KDTree(ranks, leafsize=4, compact_nodes=False).indices
        n_leaves = 1 << (len(order) - 1).bit_length()
        self._leaves = order[np.arange(n_leaves) * len(order) // n_leaves]
        self._levels = [(lower[self._leaves], upper[self._leaves])]
        while len(self._levels[0][0]) > 1:
            low, high = self._levels[0]
            parents = np.minimum(low[::2], low[1::2]), np.maximum(high[::2], high[1::2])
            self._levels.insert(0, parents)

    def holding(self, points: FloatArray) -> tuple[IntArray, IntArray]:
        """The point's and the box's index for every point in a box. Pairs may repeat."""
        owners = np.arange(len(points))
        boxes = np.zeros_like(owners)
        for depth, (lower, upper) in enumerate(self._levels):
            if depth:
                owners, boxes = owners.repeat(2), (2 * boxes[:, None] + (0, 1)).ravel()
            at = points.take(owners, axis=0)
            inside = (lower.take(boxes, axis=0) <= at) & (at <= upper.take(boxes, axis=0))
            keep = np.flatnonzero(reduce(np.logical_and, inside.T))  # Quicker than `all`.
            owners, boxes = owners[keep], boxes[keep]
        return owners, self._leaves[boxes]
