"""Where a ground's contacts lie in 3D, for the meshes that follow them and for detectors."""

import numpy as np
from scipy.optimize import linprog

from .._checks import BoolArray, FloatArray
from .._errors import InputError
from ..meshes import Mesh
from ._faces import Plane
from ._ground import Ground
from ._shapes import Box, Ellipsoid, Layer, Shape, Slab


def fits(ground: Ground, dim: int) -> bool:
    """Whether the topography and all shapes have a meaning in so many dimensions."""
    try:
        for shape, _ in ground.units:
            shape._faces(dim)
    except InputError:
        return False
    return np.shape(ground.topography)[1:] in [(), (dim,)]


def planes(ground: Ground) -> list[FloatArray]:
    """The x, the y and the z of the walls that are square to those axes."""
    shapes = [shape for shape in ground._shapes(None) if isinstance(shape, Layer | Box | Slab)]
    walls = [face for shape in shapes for face in shape._faces(3) if isinstance(face, Plane)]
    return [
        np.array([wall.offset * wall.normal[axis] for wall in walls if abs(wall.normal[axis]) == 1])
        for axis in range(3)
    ]


def crossed(shape: Shape, corners: FloatArray) -> BoolArray:
    """Which cells, given by their ``(n, k, 3)`` corners, a shape's wall may pass through."""
    solid = shape._solid(3)
    found = solid.meets(corners.min(axis=1), corners.max(axis=1))[1]
    if isinstance(shape, Layer) and found.any():  # An uneven boundary's bounds say little.
        sides = np.array([face.distance(corners[found]) for face in solid.faces])
        found[found] = ((sides.min(axis=2) < solid.transition) & (sides.max(axis=2) > 0)).any(0)
    return found


def mean_shapes(ground: Ground) -> list[Shape]:
    """Those of the units, with the mean of any rough boundary that varies from seed to seed."""
    return ground._shapes(None)


def normals(ground: Ground, mesh: Mesh) -> FloatArray:
    """For each cell, the unit vector across the nearest contact."""
    # Off the centre, which may lie on the ridge of distance within a thin body.
    points = mesh.centers + mesh.sizes * np.array([1.1e-3, 1.7e-3, 2.3e-3])
    found, nearest = np.tile([0.0, 0.0, 1.0], (mesh.n_cells, 1)), np.full(mesh.n_cells, np.inf)
    for shape in ground._shapes(None):
        solid = shape._solid(3)
        distances = solid.distance(points)
        cells = np.flatnonzero(np.abs(distances) < nearest)
        steps = 1e-5 * mesh.sizes[cells].min(axis=1, initial=np.inf)[:, None, None] * np.eye(3)
        slopes = solid.distance(points[cells, None] + steps) - distances[cells, None]
        found[cells] = slopes / np.linalg.norm(slopes, axis=1, keepdims=True).clip(1e-300)
        nearest[cells] = np.abs(distances[cells])
    return found


def extent(shape: Shape, directions: FloatArray) -> FloatArray:
    """``(2, 3)`` least and greatest coordinates of a shape along three unit directions.

    An endless shape is cut off far beyond any map's coordinates.
    """
    if isinstance(shape, Ellipsoid):
        halves = np.linalg.norm(directions @ shape._directions().T * shape.axes, axis=1) / 2
        return directions @ shape.center + np.outer([-1, 1], halves)
    walls = [face for face in shape._faces(3) if isinstance(face, Plane)]
    normals = np.reshape([wall.normal for wall in walls], (-1, 3))
    limits = {"A_ub": normals, "b_ub": [wall.offset for wall in walls], "bounds": (-1e8, 1e8)}
    return np.array(
        [[sign * linprog(sign * one, **limits).fun for one in directions] for sign in (1, -1)]
    )
