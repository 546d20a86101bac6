"""Nodes and cells, and what follows from them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import FloatArray, IntArray
from .._errors import InputError
from ._search import BoxTree

#: How a cell splits into simplices of one orientation, by dimension and number of corners.
_SIMPLICES: dict[tuple[int, int], list[tuple[int, ...]]] = {
    (1, 2): [(0, 1)],
    (2, 3): [(0, 1, 2)],
    (2, 4): [(0, 1, 2), (0, 2, 3)],
    (3, 4): [(0, 1, 2, 3)],
    (3, 5): [(0, 1, 2, 4), (0, 2, 3, 4)],
    (3, 6): [(0, 1, 2, 3), (1, 2, 3, 4), (2, 3, 4, 5)],
    (3, 8): [(0, 1, 2, 6), (0, 2, 3, 6), (0, 3, 7, 6), (0, 7, 4, 6), (0, 4, 5, 6), (0, 5, 1, 6)],
}
#: Cells or points handled at a time, which keeps the work in cache and bounds its memory.
_CHUNK = 8192


@dataclass(frozen=True, eq=False, repr=False)
class Mesh:
    """A mesh in one, two or three dimensions. `as_mesh` makes one from either framework's.

    Parameters
    ----------
    nodes : (n_nodes, dim) array
        Coordinates in m. The last is the elevation z, positive up.
    cells : (n_cells, k) array of int
        Each cell's corners, padded with -1 in a mixed mesh. Triangles and quadrilaterals list
        them round the cell; tetrahedra, pyramids, prisms and hexahedra in VTK's order.

    Examples
    --------
    >>> mesh = Mesh([(0, 0), (2, 0), (2, -1), (0, -1)], [(0, 1, 2), (0, 2, 3)])
    >>> mesh.volumes
    array([1., 1.])
    >>> mesh.locate([(0.5, -0.9), (5.0, 0.0)])
    array([ 1, -1])
    """

    nodes: FloatArray
    cells: IntArray

    def __post_init__(self) -> None:
        nodes = _checks.finite("nodes", self.nodes)
        if nodes.ndim != 2 or not 1 <= nodes.shape[1] <= 3:
            raise InputError(f"nodes must have shape (n, 1), (n, 2) or (n, 3), not {nodes.shape}")
        cells = np.array(self.cells)
        if cells.ndim != 2 or cells.size == 0 or cells.dtype.kind not in "iu":
            raise InputError("cells must be a table of node indices, with a row for each cell")
        cells = cells.astype(np.int64, copy=False)
        cells.flags.writeable = False
        wanted = f"indices of the {len(nodes)} nodes, or -1 to fill a row"
        _checks.require("cells", cells, (cells >= -1) & (cells < len(nodes)), wanted)
        _checks.assign(self, nodes=nodes, cells=cells)
        if np.any((cells[:, :-1] < 0) & (cells[:, 1:] >= 0)):
            raise InputError("cells must have -1 only at the end of a row")
        for n_corners in np.flatnonzero(np.bincount(self._n_corners)):
            if (self.dim, n_corners) not in _SIMPLICES:
                raise InputError(f"a cell of a {self.dim}D mesh cannot have {n_corners} corners")

    def __repr__(self) -> str:
        return f"Mesh({self.dim}D, {len(self.nodes)} nodes, {self.n_cells} cells)"

    def __reduce__(self) -> tuple[type, tuple[FloatArray, IntArray]]:
        return Mesh, (self.nodes, self.cells)

    @property
    def dim(self) -> int:
        """The number of coordinates."""
        return int(self.nodes.shape[1])

    @property
    def n_cells(self) -> int:
        """The number of cells."""
        return len(self.cells)

    @cached_property
    def centers(self) -> FloatArray:
        """The (n_cells, dim) cell centres in m: as in both frameworks, the means of the corners."""
        total = np.zeros((self.n_cells, self.dim))
        padded = np.vstack([self.nodes, np.zeros(self.dim)])
        for column in self.cells.T:
            total += padded.take(column, axis=0)
        return _frozen(total / self._n_corners[:, None])

    @cached_property
    def bounds(self) -> FloatArray:
        """The (2, n_cells, dim) lowest and highest corners of the cells' bounding boxes, in m."""
        bounds = np.stack([self.nodes.take(self.cells[:, 0], axis=0)] * 2)
        for column in self.cells.T[1:]:
            corner = self.nodes.take(np.where(column < 0, self.cells[:, 0], column), axis=0)
            np.minimum(bounds[0], corner, out=bounds[0])
            np.maximum(bounds[1], corner, out=bounds[1])
        return _frozen(bounds)

    @cached_property
    def sizes(self) -> FloatArray:
        """The (n_cells, dim) extents of the cells' bounding boxes, in m."""
        return _frozen(self.bounds[1] - self.bounds[0])

    @cached_property
    def volumes(self) -> FloatArray:
        """The (n_cells,) lengths, areas or volumes of the cells, in m, m² or m³."""
        volumes = np.empty(self.n_cells)
        for cells, corners in self.simplices():
            volumes[cells] = np.abs(_signed_volumes(corners).sum(axis=1))
        return _frozen(volumes)

    def locate(self, points: ArrayLike) -> IntArray:
        """Find the cell that holds each point.

        The mesh's boundary counts as inside. A point between two cells gets the first of them.

        Parameters
        ----------
        points : (..., dim) array
            Positions in m.

        Returns
        -------
        (...) array of int
            The index of each point's cell, or -1 outside the mesh.
        """
        points = _checks.finite("points", points)
        if points.shape[-1:] != (self.dim,):
            raise InputError(
                f"points must have shape (n, {self.dim}) on a {self.dim}D mesh, not {points.shape}"
            )
        flat = points.reshape(-1, self.dim)
        found = np.full(len(flat), self.n_cells)
        for start in range(0, len(flat), _CHUNK):
            owners, cells = self._tree.holding(flat[start : start + _CHUNK])
            owners += start
            for pairs, corners in self.simplices(cells):
                hits = pairs[_holds(corners, flat[owners[pairs]], self._rounding).any(axis=1)]
                np.minimum.at(found, owners[hits], cells[hits])
        return np.where(found < self.n_cells, found, -1).reshape(points.shape[:-1])

    def simplices(self, cells: IntArray | None = None) -> Iterator[tuple[IntArray, FloatArray]]:
        """Split cells into triangles or tetrahedra, a batch at a time.

        Parameters
        ----------
        cells : array of int, optional
            The indices of the cells to split. All by default.

        Yields
        ------
        positions : (n,) array of int
            Where the batch's cells stand in ``cells``.
        corners : (n, n_simplices, dim + 1, dim) array
            The corners of their simplices, in m.
        """
        cells = np.arange(self.n_cells) if cells is None else cells
        counts = self._n_corners[cells]
        for n_corners in np.flatnonzero(np.bincount(counts)).tolist():
            alike = np.flatnonzero(counts == n_corners)
            for start in range(0, len(alike), _CHUNK):
                batch = alike[start : start + _CHUNK]
                indices = self.cells[cells[batch]][:, _SIMPLICES[self.dim, n_corners]]
                yield batch, self.nodes.take(indices, axis=0)

    @cached_property
    def _n_corners(self) -> IntArray:
        return np.count_nonzero(self.cells >= 0, axis=1)

    @cached_property
    def _rounding(self) -> float:
        """The distance below which two positions are the same."""
        return 1e-14 * float(np.abs(self.nodes).max())

    @cached_property
    def _tree(self) -> BoxTree:
        return BoxTree(self.bounds[0] - self._rounding, self.bounds[1] + self._rounding)


def unpadded_cells(mesh: Mesh) -> IntArray:
    """The cells' corners, with each cell's first in place of the -1 that fills its row."""
    return np.where(mesh.cells < 0, mesh.cells[:, :1], mesh.cells)


def _signed_volumes(corners: FloatArray) -> FloatArray:
    """The oriented volumes of (..., dim + 1, dim) simplices."""
    dim = corners.shape[-1]
    edges = np.moveaxis(corners[..., 1:, :] - corners[..., :1, :], (-2, -1), (0, 1))
    if dim == 1:
        determinant = edges[0, 0]
    elif dim == 2:
        determinant = edges[0, 0] * edges[1, 1] - edges[0, 1] * edges[1, 0]
    else:
        a, b, c = edges
        determinant = sum(a[i] * (b[i - 2] * c[i - 1] - b[i - 1] * c[i - 2]) for i in range(3))
    return determinant / math.factorial(dim)


def _holds(corners: FloatArray, points: FloatArray, rounding: float) -> FloatArray:
    """Whether each of a cell's (n, n_simplices, dim + 1, dim) simplices holds the cell's point."""
    corners = corners - points[:, None, None]
    dim = corners.shape[-1]
    whole = _signed_volumes(corners)
    slack = rounding * np.ptp(corners, axis=2).max(axis=-1) ** (dim - 1)
    inside = whole != 0
    for corner in range(dim + 1):
        moved = corners.copy()
        moved[:, :, corner] = 0.0
        inside &= _signed_volumes(moved) * np.sign(whole) >= -slack
    return inside


def _frozen(array: FloatArray) -> FloatArray:
    array.flags.writeable = False
    return array
