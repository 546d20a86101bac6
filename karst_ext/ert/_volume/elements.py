"""Finite elements in 3D, whatever their shape, and how small they must be near electrodes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from ..._checks import FloatArray, IntArray
from ..._numerics.frontal import ElementMatrices

#: The rows and columns of the six entries of a symmetric 3 by 3 matrix.
_ENTRIES = np.triu_indices(3)


@dataclass(frozen=True, eq=False)
class VolumeElements:
    """Elements for -div(sigma grad u) = source. The first five are as for `FrontalSystem`."""

    nodes: IntArray
    ties: sparse.csr_array
    centers: FloatArray
    holders: IntArray
    loads: FloatArray
    #: At 1 S/m, with the mixed condition of the sides and the bottom on their diagonals.
    matrices: ElementMatrices
    #: (n_elements, n_cells) weights of the cells' conductivities in each element's.
    shares: sparse.csr_array


@dataclass(frozen=True, eq=False)
class Grading:
    """Elements may be ``finest`` long at each electrode, plus ``growth`` times distance."""

    points: FloatArray
    finest: FloatArray
    growth: float
    #: Beyond this distance the field is smooth, and elements may grow as fast as their distance.
    reach: float

    @property
    def center(self) -> FloatArray:
        """Where, seen from far away, the current comes from."""
        return np.append(np.median(self.points[:, :2], axis=0), self.points[:, 2].max())

    def around(self, lower: FloatArray, upper: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Each box's distance from the electrodes, and how long an element may be there."""
        nearest = self._tree.query((lower + upper) / 2, k=range(1, min(4, len(self.points)) + 1))[1]
        points = self.points[nearest]
        distances = np.linalg.norm(points - points.clip(lower[:, None], upper[:, None]), axis=2)
        return distances.min(axis=1), (self.finest[nearest] + self.grown(distances)).min(axis=1)

    def grown(self, distances: FloatArray) -> FloatArray:
        """How much longer than at an electrode an element may be."""
        return self.growth * distances + np.maximum(distances - self.reach, 0.0)

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.points)


def metrics(edges: FloatArray) -> FloatArray:
    """The weights of `reference_matrices` for elements whose axes are the rows of ``edges``."""
    normals = np.cross(edges[:, [1, 2, 0]], edges[:, [2, 0, 1]])
    volumes = np.abs(np.vecdot(normals[:, 0], edges[:, 0]))
    return np.vecdot(normals[:, _ENTRIES[0]], normals[:, _ENTRIES[1]]) / volumes[:, None]


def reference_matrices(slopes: FloatArray, weights: FloatArray) -> FloatArray:
    """Integrals of products of the shape functions' ``(3, n_points, k)`` slopes, by two axes."""
    products = np.einsum("q,aqi,bqj->abij", weights, slopes, slopes)[_ENTRIES]
    mixed = (_ENTRIES[0] != _ENTRIES[1])[:, None, None]
    return products + mixed * products.transpose(0, 2, 1)


def leaks(rays: FloatArray, areas: FloatArray) -> FloatArray:
    """The mixed condition at nodes, given their places from the centre and their outward areas.

    It lets the potential fall as 1/r (Dey and Morrison 1979, doi:10.1190/1.1440975).
    """
    return np.maximum(np.vecdot(rays, areas), 0.0) / np.maximum(np.vecdot(rays, rays), 1e-18)
