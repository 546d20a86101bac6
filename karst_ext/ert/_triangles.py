"""Conforming triangles under any 2D mesh, and their local refinement."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from .._checks import BoolArray, FloatArray, IntArray
from .._errors import InputError
from ..meshes import Mesh

#: The most that the 2.5D solver takes, so that a slip cannot exhaust the memory.
MAX_TRIANGLES = 1_500_000
#: Side i of a triangle faces its corner i.
SIDES = np.array([[1, 2], [2, 0], [0, 1]])


@dataclass(frozen=True, eq=False)
class Triangles:
    """Anticlockwise triangles that remember the mesh that they subdivide.

    ``cells`` gives the mesh's cell for each triangle, and ``from_nodes`` interpolates values
    on the mesh's nodes to ``points``.
    """

    points: FloatArray
    corners: IntArray
    cells: IntArray
    from_nodes: sparse.csr_array

    def __post_init__(self) -> None:
        if len(self.corners) > MAX_TRIANGLES:
            raise InputError(
                f"the solver would need {len(self.corners):,} triangles, and its limit is "
                f"{MAX_TRIANGLES:,}: use a coarser mesh, or split the line"
            )

    @classmethod
    def under(cls, mesh: Mesh) -> "Triangles":
        """Triangles as they are, and each quadrilateral cut into four about its centre."""
        n_nodes = len(mesh.nodes)
        is_quad = (mesh.cells >= 0).sum(axis=1) == 4
        quads = mesh.cells[is_quad].reshape(-1, 4)
        centers = np.repeat(n_nodes + np.arange(len(quads)), 4)
        fans = np.column_stack([quads.ravel(), np.roll(quads, -1, axis=1).ravel(), centers])
        corners = np.vstack([mesh.cells[~is_quad, :3], fans])
        cells = np.concatenate([np.flatnonzero(~is_quad), np.flatnonzero(is_quad).repeat(4)])
        from_nodes = sparse.vstack(
            [sparse.eye_array(n_nodes), _mixtures(quads, np.full(quads.shape, 0.25), n_nodes)],
            format="csr",
        )
        points = from_nodes @ mesh.nodes
        areas = _areas(points[corners])
        if not areas.all():
            raise InputError(f"cell {cells[np.argmin(np.abs(areas))]} of the mesh has no area")
        corners = np.where(areas[:, None] > 0, corners, corners[:, ::-1])
        return cls(points, corners, cells, from_nodes)._joined()

    @cached_property
    def areas(self) -> FloatArray:
        return _areas(self.points[self.corners])

    @property
    def edges(self) -> IntArray:
        """``(n_edges, 2)`` end points."""
        return self._edges_and_sides[0]

    @property
    def sides(self) -> IntArray:
        """``(n_triangles, 3)`` rows of `edges`."""
        return self._edges_and_sides[1]

    @cached_property
    def lengths(self) -> FloatArray:
        """The length of each edge."""
        return np.hypot(*np.diff(self.points[self.edges], axis=1)[:, 0].T)

    @cached_property
    def on_boundary(self) -> BoolArray:
        """Whether each edge belongs to one triangle only."""
        return np.bincount(self.sides.ravel()) == 1

    def refined(self, size: Callable[[FloatArray], FloatArray]) -> "Triangles":
        """Bisect longest edges until none is longer than ``size`` at its midpoint."""
        triangles = self
        while True:
            marked = triangles.lengths > size(triangles.points[triangles.edges].mean(axis=1))
            if not marked.any():
                return triangles
            sides = triangles.sides
            longest = sides[np.arange(len(sides)), triangles.lengths[sides].argmax(axis=1)]
            while not marked[needed := longest[marked[sides].any(axis=1)]].all():
                marked[needed] = True
            triangles = triangles.split(np.flatnonzero(marked), np.full(marked.sum(), 0.5))

    def split(self, edges: IntArray, fractions: FloatArray) -> "Triangles":
        """Add a point this far along each of ``edges``. Two in one triangle are joined."""
        weights = np.column_stack([1 - fractions, fractions])
        mixtures = _mixtures(self.edges[edges], weights, len(self.points))
        corners, cells = self._divided(edges, len(self.points) + np.arange(len(edges)))
        return Triangles(
            np.vstack([self.points, mixtures @ self.points]),
            corners,
            cells,
            sparse.vstack([self.from_nodes, mixtures @ self.from_nodes], format="csr"),
        )

    def _joined(self) -> "Triangles":
        """Connect the hanging nodes of a tree mesh to the larger cells beside them."""
        triangles = self
        while True:
            open_edges = np.flatnonzero(triangles.on_boundary)
            ends = triangles.edges[open_edges]
            candidates = np.unique(ends)
            gap, nearest = KDTree(self.points[candidates]).query(self.points[ends].mean(axis=1))
            hanging = gap < 1e-7 * triangles.lengths[open_edges]
            if not hanging.any():
                return triangles
            divided = triangles._divided(open_edges[hanging], candidates[nearest[hanging]])
            triangles = Triangles(self.points, *divided, self.from_nodes)

    def _divided(self, edges: IntArray, points: IntArray) -> tuple[IntArray, IntArray]:
        """Corners and cells once each edge passes through its point, longest edge first."""
        inserted = np.full(len(self.edges) + 1, -1)
        inserted[edges] = points
        lengths = np.append(self.lengths, 0.0)
        corners, sides, cells = self.corners, self.sides, self.cells
        while (pending := inserted[sides] >= 0).any():
            halved = pending.any(axis=1)
            chosen = (lengths[sides] * pending)[halved].argmax(axis=1)
            turn = (chosen[:, None] + np.arange(3)) % 3
            apex, left, right = np.take_along_axis(corners[halved], turn, axis=1).T
            base, right_side, left_side = np.take_along_axis(sides[halved], turn, axis=1).T
            middle, new = inserted[base], np.full(len(base), -1)
            corners = np.vstack(
                [corners[~halved], np.c_[apex, left, middle], np.c_[apex, middle, right]]
            )
            sides = np.vstack(
                [sides[~halved], np.c_[new, new, left_side], np.c_[new, right_side, new]]
            )
            cells = np.concatenate([cells[~halved], cells[halved], cells[halved]])
        return corners, cells

    @cached_property
    def _edges_and_sides(self) -> tuple[IntArray, IntArray]:
        ends = self.corners[:, SIDES]
        low, high = np.minimum(ends[..., 0], ends[..., 1]), np.maximum(ends[..., 0], ends[..., 1])
        keys, sides = np.unique(low * len(self.points) + high, return_inverse=True)
        return np.column_stack(np.divmod(keys, len(self.points))), sides.reshape(-1, 3)


def cross(first: FloatArray, second: FloatArray) -> FloatArray:
    """The cross product of 2D vectors along the last axis."""
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]


def _areas(corners: FloatArray) -> FloatArray:
    return cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2


def _mixtures(indices: IntArray, weights: FloatArray, n: int) -> sparse.csr_array:
    starts = np.arange(len(indices) + 1) * indices.shape[1]
    return sparse.csr_array((weights.ravel(), indices.ravel(), starts), shape=(len(indices), n))
