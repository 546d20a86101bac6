"""What a 3D mesh must know of a ground's contacts in order to follow them."""

import numpy as np

from .._checks import BoolArray, FloatArray
from .._errors import InputError
from ._faces import Plane
from ._ground import Ground
from ._shapes import Box, Layer, Slab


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
