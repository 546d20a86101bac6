"""Cells as a medium sees them: boxes along its own axes."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._checks import BoolArray, FloatArray, IntArray
from ..meshes import as_mesh

#: Along an axis, a cell up to this many correlation lengths wide holds a point value, with the
#: full variance. A wider one holds an average. The excess forgives rounding in the mesh.
POINT_WIDTH = 0.5001

#: Cells handled at a time, which bounds the memory.
_CHUNK = 16384


@dataclass(frozen=True)
class Boxes:
    """Centres and widths in m, one array for each axis of finite correlation length.

    The arrays broadcast to the shape of ``cells``, which numbers the boxes. They are flat, or for
    a tensor mesh each lies along its own dimension, so that the work goes by rows, not by cells.
    """

    centers: list[FloatArray]
    widths: list[FloatArray]
    cells: IntArray
    dimensions: list[int]

    def where(self, axis: int, keep: BoolArray) -> "Boxes":
        """Those for which ``keep``, shaped like the arrays of one axis, is true."""
        if keep.all():
            return self
        along, keep = self.dimensions[axis], keep.ravel()
        centers, widths = (
            [
                array.compress(keep, axis=along) if dimension == along else array
                for array, dimension in zip(arrays, self.dimensions, strict=True)
            ]
            for arrays in (self.centers, self.widths)
        )
        return Boxes(centers, widths, self.cells.compress(keep, axis=along), self.dimensions)

    def table(self) -> tuple[FloatArray, FloatArray]:
        """(n, n_axes) centres and widths, in the order of the cells' numbers."""
        table = np.empty((2, self.cells.size, len(self.centers)))
        for axis, (centers, widths) in enumerate(zip(self.centers, self.widths, strict=True)):
            table[0, self.cells, axis], table[1, self.cells, axis] = centers, widths
        return table[0], table[1]


def from_table(centers: FloatArray, widths: FloatArray) -> Boxes:
    """Boxes with (n, n_axes) centres and widths."""
    n_boxes, n_axes = centers.shape
    return Boxes(list(centers.T.copy()), list(widths.T.copy()), np.arange(n_boxes), [0] * n_axes)


def is_tensor(mesh: Any) -> bool:
    """Whether this is discretize's tensor mesh."""
    return any(kind.__name__ == "TensorMesh" for kind in type(mesh).__mro__)


def _from_tensor(mesh: Any, axes: IntArray) -> Boxes:
    """The cells of a tensor mesh, along some of its own axes."""
    dimensions = [int(mesh.dim - 1 - axis) for axis in axes]
    centers, widths = [], []
    for axis in axes:
        width = np.reshape(mesh.h[axis], (-1,) + (1,) * axis)
        width = width.reshape((1,) * (mesh.dim - width.ndim) + width.shape)
        centers.append(mesh.origin[axis] + width.cumsum().reshape(width.shape) - width / 2)
        widths.append(width)
    return Boxes(
        centers, widths, np.arange(mesh.n_cells).reshape(mesh.shape_cells[::-1]), dimensions
    )


def from_mesh(mesh: Any, directions: FloatArray, lengths: FloatArray) -> Boxes:
    """Boxes with the cells' centres and second moments, along (n_axes, dim) unit vectors."""
    if is_tensor(mesh) and np.isin(directions, (0, 1)).all():
        return _from_tensor(mesh, directions.argmax(axis=1))
    mesh = as_mesh(mesh)
    nodes, centers = mesh.nodes @ directions.T, mesh.centers @ directions.T
    widths = np.empty_like(centers)
    for start in range(0, mesh.n_cells, _CHUNK):
        rows = slice(start, start + _CHUNK)
        cells = mesh.cells[rows].T
        n_corners = np.count_nonzero(cells >= 0, axis=0)
        offsets = [
            (nodes[cells, axis] - centers[rows, axis]) * (cells >= 0)
            for axis in range(len(lengths))
        ]
        # From the corners' scatter to a squared width, for a simplex and for a parallelepiped.
        factor = np.where(n_corners == mesh.dim + 1, 12 / (mesh.dim + 2), 4) / n_corners
        moments = np.einsum("ikn,jkn->ijn", offsets, offsets) * factor
        widths[rows] = _upright(moments, lengths).T
    return from_table(centers, widths)


def _upright(moments: FloatArray, lengths: FloatArray) -> FloatArray:
    """Widths of boxes that average as much ground as cells with (n_axes, n_axes, n) moments.

    A long, thin, slanting cell averages far less than its bounding box. So what one averaged axis
    already spans is taken out of the next, as in Gaussian elimination.
    """
    for axis in range(len(lengths) - 1):
        row = moments[axis, axis + 1 :]
        pivot = moments[axis, axis] + np.square(2 * lengths[axis])
        moments[axis + 1 :, axis + 1 :] -= row * row[:, None] / pivot
    return np.sqrt(np.maximum(np.einsum("iin->in", moments), 0))
