"""Where a ground's contacts lie in 3D, for the meshes that follow them and for detectors."""

import numpy as np
from scipy.optimize import linprog

from .._checks import BoolArray, FloatArray
from .._errors import InputError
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


def crossed(ground: Ground, lower: FloatArray, upper: FloatArray) -> BoolArray:
    """Which boxes, given by their corners, a contact may pass through."""
    found = np.zeros(len(lower), bool)
    for shape in ground._shapes(None):
        found |= shape._solid(3).meets(lower, upper)[1]
    return found


def extent(shape: Shape, directions: FloatArray, reach: float) -> FloatArray:
    """``(2, 3)`` least and greatest coordinates of a shape along three unit directions.

    An endless shape is cut off ``reach`` from the origin.
    """
    if isinstance(shape, Ellipsoid):
        halves = np.linalg.norm(directions @ shape._directions().T * shape.axes, axis=1) / 2
        return directions @ shape.center + np.outer([-1, 1], halves)
    walls = [face for face in shape._faces(3) if isinstance(face, Plane)]
    normals = np.reshape([wall.normal for wall in walls], (-1, 3))
    limits = {"A_ub": normals, "b_ub": [wall.offset for wall in walls], "bounds": (-reach, reach)}
    return np.array(
        [[sign * linprog(sign * one, **limits).fun for one in directions] for sign in (1, -1)]
    )
