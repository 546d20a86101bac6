"""How many dimensions a problem has, and the electrodes' positions in so many."""

import numpy as np

from .._checks import FloatArray
from .._errors import InputError, warn
from ..geology import Ground, fits
from ._scheme import Scheme


def positions(scheme: Scheme, dim: int | None) -> FloatArray:
    """A scheme's electrodes as distance and z (``dim=2``), as x, y, z (3), or as they are."""
    if dim not in (None, 2, 3):
        raise InputError(f"dim must be 2 or 3, not {dim!r}")
    if dim is None or dim == scheme.electrodes.shape[1]:
        return np.array(scheme.electrodes)
    if dim == 3:
        return np.array(scheme.line_coordinates)
    if not scheme.is_line:
        raise InputError("the electrodes are not on one line, so dim must be 3")
    distance, offset, z = scheme.line_coordinates.T
    aside = ~scheme.in_spread & (np.abs(offset) > scheme.spacing)
    if aside.any():
        warn(
            f"remote electrodes {np.flatnonzero(aside).tolist()} are off the line, and are moved "
            "onto it at the same distance from its middle",
            stacklevel=3,
        )
    middle = distance[scheme.in_spread].mean()
    turned = middle + np.copysign(np.hypot(distance - middle, offset), distance - middle)
    return np.column_stack([np.where(aside, turned, distance), z])


def dimension(scheme: Scheme, ground: Ground | None) -> int:
    """That of the ground's shapes, or where they fit both, that of the scheme."""
    if ground is not None and fits(ground, 2) != fits(ground, 3):
        return 2 if fits(ground, 2) else 3
    return 2 if scheme.is_line else 3
