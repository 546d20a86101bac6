"""Structured grids: cells in columns and rows, which may be draped over the ground."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce

import numpy as np
from scipy import sparse

from .._checks import Array, BoolArray, FloatArray, IntArray
from ._line import Line
from ._mesh import Mesh
from ._surface import Surface
from ._warp import Warp, bent, levels_through

#: From corners counted with x fastest to VTK's order. The first 2 or 4 entries serve 1D and 2D.
ROUND_THE_CELL = [0, 1, 3, 2, 4, 5, 7, 6]


def structured_cells(shape_nodes: Sequence[int]) -> IntArray:
    """The corners of the cells between nodes, where both are numbered with x fastest."""
    dim = len(shape_nodes)
    numbers = np.arange(np.prod(shape_nodes)).reshape(shape_nodes[::-1])
    steps = (np.array(ROUND_THE_CELL[: 2**dim])[:, None] >> np.arange(dim)) & 1
    return numbers[(slice(-1),) * dim].reshape(-1, 1) + steps @ np.cumprod((1, *shape_nodes[:-1]))


def rectangles(x: FloatArray, z: FloatArray) -> Mesh:
    """Cells between the edges ``x`` and ``z``, numbered down each column in turn.

    ``z`` falls, and is one row for all of ``x`` or, under topography, a row for each.
    """
    nodes = np.stack(np.broadcast_arrays(x[:, None], z), axis=2)
    return Mesh(nodes.reshape(-1, 2), np.roll(structured_cells(nodes.shape[1::-1]), -1, axis=1))


@dataclass(frozen=True, eq=False)
class Grid:
    """A tensor grid in survey coordinates, draped over the ground. Cells run x first, z last.

    Survey coordinates are distance along ``line``, in 3D offset to its left, and height above
    ``ground``, which is never positive. With a ``warp`` the layers bend, and the last coordinate is
    the level that a point would have without that.
    """

    edges: tuple[FloatArray, ...]
    ground: Surface = field(default_factory=lambda: Surface(0.0))
    line: Line = field(default_factory=Line)
    warp: Warp | None = None

    @property
    def dim(self) -> int:
        return len(self.edges)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(edges) - 1 for edges in self.edges)

    @cached_property
    def nodes(self) -> FloatArray:
        """Horizontal survey coordinates, and elevation."""
        nodes = lattice(self.edges)
        if self.warp:
            nodes[:, -1] = self.warp.bend(nodes)
        nodes[:, -1] += np.tile(self.ground(lattice(self.edges[:-1])), len(self.edges[-1]))
        return nodes

    @cached_property
    def cells(self) -> IntArray:
        """The corners of each cell, in VTK's order."""
        return structured_cells([len(edges) for edges in self.edges])

    @cached_property
    def mesh(self) -> Mesh:
        """In distance and elevation for a line, and otherwise in the map's coordinates."""
        if self.dim == 2:
            return Mesh(self.nodes, self.cells)
        plan = self.line.plan(self.nodes[:, :2])
        return Mesh(np.column_stack([plan, self.nodes[:, 2]]), self.cells)

    def flatten(self, points: FloatArray) -> FloatArray:
        """The survey coordinates of points x, y, z, or for a line also distance and z."""
        if self.dim == 2:
            plan = self.line.project(points)[:, :1]
        else:
            plan = self.line.coordinates(points[:, :2])
        flat = np.column_stack([plan, points[:, -1] - self.ground(plan)])
        if self.warp:
            flat[:, -1] = self.warp.straighten(flat)
        return flat

    def unflatten(self, flat: FloatArray) -> FloatArray:
        """Points in survey coordinates, in those of `mesh`."""
        plan, heights = flat[:, :-1], self.warp.bend(flat) if self.warp else flat[:, -1]
        on_map = plan if self.dim == 2 else self.line.plan(plan)
        return np.column_stack([on_map, heights + self.ground(plan)])

    def through(self, contacts: Sequence[FloatArray]) -> "Grid":
        """With a layer's edge at each contact's median height, and bent onto it.

        A contact has a height above the ground in each column of nodes, or NaN.
        """
        plan, levels = self.edges[:-1], levels_through(self.edges[-1], contacts)
        heights = bent(lattice(plan), levels, contacts)
        warp = Warp(plan, levels, heights.reshape(*map(len, plan), -1, order="F"))
        return replace(self, edges=(*plan, levels), warp=warp)

    def holds(self, flat: FloatArray) -> BoolArray:
        """Whether each point in survey coordinates is inside the grid."""
        low, high = np.transpose([edges[[0, -1]] for edges in self.edges])
        return ((flat >= low) & (flat <= high)).all(axis=1)

    def nearest(self, flat: FloatArray) -> IntArray:
        """The cell that holds each point in survey coordinates, or else the nearest."""
        indices = [np.searchsorted(e, x) - 1 for e, x in zip(self.edges, flat.T, strict=True)]
        return np.ravel_multi_index(indices, self.shape, mode="clip", order="F")

    def groups(self, model: "Grid") -> IntArray:
        """The cell of a model's grid from which each of these cells takes its value."""
        return model.nearest(lattice([_middles(edges) for edges in self.edges]))

    def inward(self) -> IntArray:
        """Each cell's own index, but on the sides and the bottom that of the next cell inward."""
        indices = [np.clip(np.arange(n), 1, n - 2) for n in self.shape[:-1]]
        indices.append(np.maximum(np.arange(self.shape[-1]), 1))
        return np.ravel_multi_index(tuple(lattice(indices).T), self.shape, mode="clip", order="F")

    def padded(self, flat: FloatArray, lengths: float, growth: float) -> "Grid":
        """With growing cells out to so many of the grid's ``lengths``, and beyond these points."""
        length, padded = lengths * max(np.ptp(edges) for edges in self.edges), []
        for axis, (edges, x) in enumerate(zip(self.edges, flat.T, strict=True)):
            first, last = growth * np.diff(edges)[[0, -1]]
            before = edges[0] - widening(first, growth, max(length, 2 * (edges[0] - x.min())))
            after = edges[-1] + widening(last, growth, max(length, 2 * (x.max() - edges[-1])))
            padded.append(np.r_[before[::-1], edges, after if axis < self.dim - 1 else []])
        return replace(self, edges=tuple(padded))

    def roughness(self, vertical_weight: float) -> sparse.csr_array:
        """Differences between neighbours, weighted to smooth alike in all directions.

        Between cubes the weight is 1. ``vertical_weight`` scales the squares of vertical ones.
        """
        sizes = lattice([np.diff(edges) for edges in self.edges])
        rows = []
        for axis, n in enumerate(self.shape):
            factors = [sparse.eye_array(count) for count in self.shape]
            factors[axis] = sparse.eye_array(n - 1, n, k=1) - sparse.eye_array(n - 1, n)
            differences = sparse.csr_array(reduce(sparse.kron, factors[::-1]))
            between = abs(differences) @ sizes / 2
            weights = between.prod(axis=1) ** (1 / self.dim) / between[:, axis]
            weights *= np.sqrt(vertical_weight) if axis == self.dim - 1 else 1
            rows.append(sparse.diags_array(weights) @ differences)
        return sparse.csr_array(sparse.vstack(rows))


def widening(first: float, growth: float, length: float) -> FloatArray:
    """The far edges of a run of growing cells that covers ``length``."""
    edges, size = [first], first
    while edges[-1] < length * (1 - 1e-9):
        size *= growth
        edges.append(edges[-1] + size)
    return np.array(edges)


def lattice(axes: Sequence[Array]) -> Array:
    """All combinations of one value from each axis, as rows, with the first axis fastest."""
    return np.column_stack([a.ravel(order="F") for a in np.meshgrid(*axes, indexing="ij")])


def _middles(edges: FloatArray) -> FloatArray:
    return (edges[1:] + edges[:-1]) / 2
