"""The cells of any mesh, placed by map position and by depth below the ground."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from .._checks import BoolArray, FloatArray, IntArray
from .._errors import InputError
from ..meshes import Line, Mesh, Surface, unpadded_cells


@dataclass(frozen=True, eq=False)
class Places:
    """Points in a mesh's coordinates, with their depths and the widths that they stand for."""

    points: FloatArray
    depths: FloatArray
    widths: FloatArray | float
    line: Line

    def centers(self, dim: int) -> FloatArray:
        """The points, with as many coordinates as the evidence has."""
        if dim == self.points.shape[1]:
            return self.points
        if dim == 2:
            raise InputError("it has no y, and the mesh is 3D: give it x and y")
        return np.column_stack([self.line.plan(self.points[:, :1]), self.points[:, 1]])


class Cells:
    """A mesh as evidence sees it. Evidence has 2 coordinates (x, z) or 3 (x, y, z).

    ``ground`` is by default the top of the mesh. A mesh that ``has_gaps``, as between the columns
    under soundings, counts as covering all the ground down to its depth.
    """

    def __init__(
        self, mesh: Mesh, line: Line, ground: Surface | None = None, has_gaps: bool = False
    ) -> None:
        self.mesh = mesh
        self.line = line
        self._given_ground, self._has_gaps = ground, has_gaps
        #: Horizontal size of each cell.
        self.widths = mesh.sizes[:, :-1].max(axis=1)

    def centers(self, dim: int) -> FloatArray:
        """The cells' centres, with as many coordinates as the evidence has."""
        return self.places.centers(dim)

    @property
    def places(self) -> Places:
        """The cells' centres."""
        return Places(self.mesh.centers, self.depths, self.widths, self.line)

    def on_mesh(self, points: FloatArray) -> FloatArray:
        """Points of the evidence in the mesh's coordinates."""
        return self.line.project(points) if self.mesh.dim == 2 else points

    def depth_of(self, points: FloatArray) -> FloatArray:
        """The depth of points below the top of the mesh."""
        points = self.on_mesh(points)
        return self._ground(points[:, :-1]) - points[:, -1]

    def nearest(self, points: FloatArray) -> IntArray:
        """The cell whose centre is nearest to each point."""
        return self._tree.query(self.on_mesh(points))[1]

    def covers(self, points: FloatArray) -> BoolArray:
        """Whether each point is in the mesh, or only a cell's height from the nearest cell."""
        if self._has_gaps:
            depths = self.depth_of(points)
            return (depths >= -self.heights.max()) & (depths <= (self.depths + self.heights).max())
        nearest, points = self.nearest(points), self.on_mesh(points)
        close = np.abs(points - self.mesh.centers[nearest]) <= self.mesh.sizes[nearest]
        return close.all(axis=1) | (self.mesh.locate(points) >= 0)

    @cached_property
    def depths(self) -> FloatArray:
        """Depth of each cell's centre."""
        return self.depth_of(self.mesh.centers)

    @cached_property
    def heights(self) -> FloatArray:
        """The range of depth that each cell spans."""
        return np.ptp(self.depth_of(self.mesh.nodes)[unpadded_cells(self.mesh)], axis=1)

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.mesh.centers)

    @cached_property
    def _ground(self) -> Surface:
        return self._given_ground or Surface.over(self.mesh)
