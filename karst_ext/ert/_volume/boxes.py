"""Hexahedral elements: boxes that are small at the electrodes and merge far from them.

Where a small box meets a large one, its nodes hang: they take the large one's values.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ..._checks import BoolArray, FloatArray, IntArray
from ..._numerics.frontal import ElementMatrices
from ...meshes import BoxTree, lattice
from .elements import VolumeElements, check_count, element_matrices, leaks
from .grading import Grading

#: Which of some boxes, given by their lower and upper corners, must be divided.
Test = Callable[[FloatArray, FloatArray], BoolArray]
Curve = Callable[[FloatArray], FloatArray]

#: By order p: points and weights of quadrature on [0, 1]. They blend the rules of Gauss and
#: Lobatto as 1 to p, which cancels the leading error on an even grid (Ainsworth and Wajid 2010,
#: doi:10.1137/090754017).
_RULES = {
    1: (0.5 + np.array([-1, 1]) * np.sqrt(2 / 3) / 2, np.array([1, 1]) / 2),
    2: (0.5 + np.array([-1, 0, 1]) * np.sqrt(13 / 15) / 2, np.array([5, 16, 5]) / 26),
}
#: By order: each node's share of an edge, by the trapezoid rule or Simpson's.
_LUMPED = {1: np.array([1, 1]) / 2, 2: np.array([1, 4, 1]) / 6}


@dataclass(frozen=True, eq=False)
class Bricks:
    """Boxes along the axes. Where two meet, the higher level's side lies within the other's."""

    lower: FloatArray
    upper: FloatArray
    levels: IntArray
    #: The number of the box, of those first given, from which each was cut.
    parents: IntArray

    @classmethod
    def merging(cls, edges: tuple[FloatArray, ...], too_large: Test, order: int) -> "Bricks":
        """The cells of a tensor grid, which have level 0, merged sideways as far as is allowed."""
        grids, width = [edges], min(np.diff(axis).min() for axis in edges[:2])
        while max(map(len, grids[-1][:2])) > 3:
            width *= 2
            grids.append((*(_thinned(axis, 1.2 * width) for axis in grids[-1][:2]), edges[2]))
        lower, upper = (np.array([[axis[end] for axis in edges]]) for end in (0, -1))
        found: list[tuple[Any, ...]] = []
        for level in range(1 - len(grids), 1):
            lower, upper, _ = cut(lower, upper, grids[-level])
            check_count(len(lower) + sum(len(done[0]) for done in found), order)
            again = too_large(lower, upper) & (level < 0)
            found.append((lower[~again], upper[~again], np.full((~again).sum(), level)))
            lower, upper = lower[again], upper[again]
        lower, upper, levels = map(np.concatenate, zip(*found, strict=True))
        return cls(lower, upper, levels, np.arange(len(levels)))

    def halved(self, too_large: Test, order: int) -> "Bricks":
        """With boxes halved until they are small enough. Merged ones stay as they are.

        Among boxes of one level only the longest sides are halved, which brings them nearer to
        cubes. Those of a tree, whose levels are above 0, keep their shape.
        """
        is_tree = self.levels.max() > 0
        lower, upper, levels, parents = self.lower, self.upper, self.levels, self.parents
        found: list[tuple[Any, ...]] = []
        while len(levels):
            check_count(len(lower) + sum(len(done[0]) for done in found), order)
            again = too_large(lower, upper) & (levels >= 0)
            found.append((lower[~again], upper[~again], levels[~again], parents[~again]))
            lower, upper = lower[again], upper[again]
            levels, parents = levels[again] + 1, parents[again]
            longest = 0.75 * (upper - lower).max(initial=0.0)
            for axis in range(3):
                split = np.flatnonzero(is_tree | (upper[:, axis] - lower[:, axis] > longest))
                rows = np.append(np.arange(len(levels)), split)
                lower, upper = lower[rows], upper[rows]
                levels, parents = levels[rows], parents[rows]
                middles = (lower[split, axis] + upper[split, axis]) / 2
                upper[split, axis] = lower[len(rows) - len(split) :, axis] = middles
        return Bricks(*map(np.concatenate, zip(*found, strict=True)))


def within(lower: FloatArray, upper: FloatArray, shares: FloatArray) -> FloatArray:
    """``(n_boxes, n, 3)`` points at these shares of each box's sides."""
    return lower[:, None] * (1 - shares) + upper[:, None] * shares


def cut(
    lower: FloatArray, upper: FloatArray, edges: tuple[FloatArray, ...]
) -> tuple[FloatArray, FloatArray, IntArray]:
    """The corners of the pieces into which a grid's planes cut boxes, and each one's box."""
    boxes = np.arange(len(lower))
    for axis, planes in enumerate(edges):
        first = np.searchsorted(planes, lower[:, axis], side="right") - 1
        counts = np.searchsorted(planes, upper[:, axis]) - first
        rows = np.repeat(np.arange(len(counts)), counts)
        index = np.arange(len(rows)) + (first + counts - counts.cumsum())[rows]
        lower, upper, boxes = lower[rows], upper[rows], boxes[rows]
        lower[:, axis] = np.maximum(lower[:, axis], planes[index])
        upper[:, axis] = np.minimum(upper[:, axis], planes[index + 1])
    return lower, upper, boxes


def box_elements(
    boxes: Bricks,
    grading: Grading,
    elevation: Curve | None = None,
    normals: FloatArray | None = None,
) -> VolumeElements:
    """Elements on the boxes. If they are bent, ``elevation`` gives the true z of their points.

    ``normals`` are those of the contacts that are nearest to each box.
    """
    order = grading.order
    local = _local(order)
    places = within(boxes.lower, boxes.upper, local)
    sizes = boxes.upper - boxes.lower
    slack = 1e-6 * sizes.min() + 1e-14 * np.abs(places).max()
    nodes, positions = numbered(places, slack)
    tree = BoxTree(boxes.lower - slack, boxes.upper + slack)

    def shapes(points: FloatArray, holders: IntArray) -> FloatArray:
        values = _shapes((points - boxes.lower[holders]) / sizes[holders], order)
        return np.where(np.abs(values) < 1e-6, 0.0, values)

    # A node whose own boxes do not surround it lies on a hole, or on a larger box's side.
    octants = np.tile(2 ** (local == 0.5).sum(axis=1), len(nodes))
    is_outer = (positions < positions.min(axis=0) + slack) | (
        positions > positions.max(axis=0) - slack
    )
    exposed = np.flatnonzero(np.bincount(nodes.ravel(), octants) < 8 >> is_outer.sum(axis=1))
    coarsest = np.full(len(positions), boxes.levels.max())
    np.minimum.at(coarsest, nodes.ravel(), boxes.levels.repeat(len(local)))
    exposed = exposed[coarsest[exposed] > boxes.levels.min()]
    masters = _holders(tree, positions[exposed], boxes.levels)
    hangs = boxes.levels[masters] < coarsest[exposed]
    hanging, masters = exposed[hangs], masters[hangs]
    ties = _ties(len(positions), hanging, nodes[masters], shapes(positions[hanging], masters))

    holders = _holders(tree, grading.points, -boxes.levels)
    heights = elevation(positions)[nodes] if elevation else None
    matrices = _matrices(boxes, grading, heights)
    across = None if normals is None else _matrices(boxes, grading, heights, normals)
    centers, loads = (boxes.lower + boxes.upper) / 2, shapes(grading.points, holders)
    return VolumeElements(nodes, ties, centers, holders, loads, matrices, across)


def _matrices(
    boxes: Bricks, grading: Grading, heights: FloatArray | None, across: FloatArray | None = None
) -> ElementMatrices:
    """Those of the boxes as they are, or with their nodes moved to these elevations."""
    order = grading.order
    points, weights = (lattice([values] * 3) for values in _RULES[order])
    # Central differences are exact for quadratics.
    steps = [(_shapes(points + e, order) - _shapes(points - e, order)) / 2 for e in np.eye(3)]
    slopes = np.stack(steps, axis=1)
    axes = (boxes.upper - boxes.lower)[:, None, None] * np.eye(3)
    if heights is not None:
        axes = axes.repeat(len(points), axis=1)
        axes[..., 2] = np.tensordot(heights - heights[:, :1], slopes, (1, 2))
    return element_matrices(axes, slopes, weights.prod(axis=1), _far(boxes, grading), across)


def _thinned(edges: FloatArray, width: float) -> FloatArray:
    """Without the edges between neighbouring cells that together are within ``width``."""
    kept, index = [0], 0
    while index < len(edges) - 1:
        index += 2 if index + 2 < len(edges) and edges[index + 2] - edges[index] <= width else 1
        kept.append(index)
    return edges[kept]


def numbered(places: FloatArray, slack: float) -> tuple[IntArray, FloatArray]:
    """The number of each of ``(n, k, 3)`` places among the distinct ones, and those."""
    keys = np.zeros(places.shape[:2], np.int64)
    for values in places.transpose(2, 0, 1):
        distinct = np.unique(values)
        starts = distinct[1:][np.diff(distinct) > slack]
        keys = keys * (len(starts) + 1) + np.searchsorted(starts, values, side="right")
    _, first, numbers = np.unique(keys, return_index=True, return_inverse=True)
    return numbers.reshape(keys.shape), places.reshape(-1, 3)[first]


def _holders(tree: BoxTree, points: FloatArray, ranks: IntArray) -> IntArray:
    """Of the boxes that hold each point, the one of lowest rank."""
    owners, boxes = tree.holding(points)
    order = np.lexsort([ranks[boxes], owners])
    return boxes[order][np.searchsorted(owners[order], np.arange(len(points)))]


def _ties(n: int, hanging: IntArray, masters: IntArray, weights: FloatArray) -> sparse.csr_array:
    """All nodes' values in terms of the free ones. A hanging node's masters may hang too."""
    free = np.setdiff1d(np.arange(n), hanging)
    rows = np.append(free, hanging.repeat(masters.shape[1]))
    ties = sparse.csr_array(
        (np.append(np.ones(len(free)), weights), (rows, np.append(free, masters))), (n, n)
    )
    ties.eliminate_zeros()
    while ties[:, hanging].nnz:
        ties = ties @ ties
    return sparse.csr_array(ties[:, free])


def _local(order: int) -> FloatArray:
    """The nodes of the unit cube."""
    return lattice([np.linspace(0, 1, order + 1)] * 3)


def _shapes(points: FloatArray, order: int) -> FloatArray:
    """``(n, k)`` shape functions at points in the unit cube, with nodes counted x first."""
    t = points.T[:, :, None]
    parts = [1 - t, t] if order == 1 else [(1 - t) * (1 - 2 * t), 4 * t * (1 - t), t * (2 * t - 1)]
    x, y, z = np.concatenate(parts, axis=2)
    return np.einsum("ni,nj,nk->nkji", x, y, z).reshape(len(points), (order + 1) ** 3)


def _far(boxes: Bricks, grading: Grading) -> FloatArray:
    """The mixed condition at each box's nodes, on the four sides and the bottom of the whole."""
    local, shares = _local(grading.order), lattice([_LUMPED[grading.order]] * 3)
    sizes = boxes.upper - boxes.lower
    low = boxes.lower - boxes.lower.min(axis=0) < 1e-6 * sizes
    high = (boxes.upper.max(axis=0) - boxes.upper < 1e-6 * sizes) & [True, True, False]
    outer = np.flatnonzero((low | high).any(axis=1))
    signs = 1.0 * (high[outer, None] & (local == 1)) - (low[outer, None] & (local == 0))
    lengths = sizes[outer, None] * shares
    rays = within(boxes.lower[outer], boxes.upper[outer], local) - grading.center
    far = np.zeros((len(sizes), len(local)))
    far[outer] = leaks(rays, signs * lengths.prod(axis=2, keepdims=True) / lengths)
    return far
