"""Surfaces through scattered points: the ground, a horizon, the top of a mesh."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import ConvexHull, KDTree

from .._checks import FloatArray
from .._numerics.geometry import principal_axes
from ._mesh import Mesh

#: Samples round the hull. They only find the nearest side, which is then met exactly.
_RIM_SAMPLES = 4000


class Surface:
    """Heights that are linear between points, and those of the nearest edge beyond them.

    Parameters
    ----------
    points : float, or (n, 2) or (n, 3) array
        One level, or points x, z or x, y, z. Heights at one place are averaged.
    straightness : float
        Points on a map that stray from a line by less than this share of its length count as a
        profile, which is level across.
    """

    def __init__(self, points: ArrayLike, straightness: float = 1e-9) -> None:
        given = np.asarray(points, dtype=float)
        given = given if given.ndim else np.array([[0.0, given]])
        places, index = np.unique(given[:, :-1], axis=0, return_inverse=True)
        self._heights = np.bincount(index.ravel(), given[:, -1]) / np.bincount(index.ravel())
        # The middle keeps map coordinates from costing digits.
        self._middle = places.mean(axis=0) * (places.shape[1] - 1)
        axes = principal_axes(places)
        length, *width = np.ptp((places - self._middle) @ axes.T, axis=0)
        self._is_profile = sum(width) <= straightness * length
        # An area keeps its bearing, so that rounding cannot bend a straight row of points.
        self._axes = axes if self._is_profile else np.eye(2)
        self._places = self._turned(places)
        self.is_level = not np.ptp(self._heights)

    @classmethod
    def over(cls, mesh: Mesh) -> "Surface":
        """The top of a mesh: through the nodes that have no cell above them, near or far."""
        nodes = mesh.nodes[np.unique(mesh.cells[mesh.cells >= 0])]
        middle, height = nodes.mean(axis=0), np.ptp(nodes[:, -1])
        for lift in np.geomspace(1e-3 * mesh.sizes[:, -1].min(), height, 8):
            probes = nodes + 1e-9 * (middle - nodes)  # Off the mesh's sides.
            probes[:, -1] += lift
            nodes = nodes[mesh.locate(probes) < 0]
        return cls(nodes)

    def __call__(self, places: FloatArray) -> FloatArray:
        """Heights at ``(n, 1)`` x or ``(n, 2)`` x, y."""
        if self.is_level:
            return np.full(len(places), self._heights[0])
        places = self._turned(places)
        if self._is_profile:
            order = np.argsort(self._places[:, 0])
            return np.interp(places[:, 0], self._places[order, 0], self._heights[order])
        heights = self._linear(places)
        beyond = np.isnan(heights)
        heights[beyond] = self._on_rim(places[beyond])
        return heights

    def at(self, x: ArrayLike) -> FloatArray:
        """Heights of a profile, at distances along it of any shape."""
        return self(np.reshape(x, (-1, 1))).reshape(np.shape(x))

    def distance(self, places: FloatArray, width: FloatArray | float = 0.0) -> FloatArray:
        """How far each place lies beyond the points. A profile counts as ``width`` wide."""
        places = self._turned(places)
        if not self._is_profile:
            sides = ConvexHull(self._places).equations
            return np.maximum((places @ sides[:, :-1].T + sides[:, -1]).max(axis=1), 0.0)
        beyond = np.abs(places - np.clip(places, self._places.min(0), self._places.max(0)))
        return np.hypot(beyond[:, 0], np.maximum(beyond[:, 1:].sum(axis=1) - width / 2, 0.0))

    def _turned(self, places: FloatArray) -> FloatArray:
        return (places - self._middle) @ self._axes.T

    def _on_rim(self, places: FloatArray) -> FloatArray:
        sides, samples = self._rim
        # The search is slow far from the rim, and the nodes of a mesh share their places.
        distinct, index = np.unique(places @ [1, 1j], return_inverse=True)
        ends = sides[samples.query(distinct[:, None].view(float))[1][index] % len(sides)]
        (start, stop), (first, last) = self._places[ends.T], self._heights[ends.T]
        shares = np.vecdot(places - start, stop - start) / np.vecdot(stop - start, stop - start)
        return first + shares.clip(0, 1) * (last - first)

    @cached_property
    def _linear(self) -> LinearNDInterpolator:
        return LinearNDInterpolator(self._places, self._heights)

    @cached_property
    def _rim(self) -> tuple[np.ndarray, KDTree]:
        sides = self._linear.tri.convex_hull
        count = max(_RIM_SAMPLES // len(sides), 5)
        start, stop = self._places[sides.T]
        samples = np.linspace(start, stop, 2 * count + 1)[1::2]
        return sides, KDTree(samples.reshape(-1, 2))
