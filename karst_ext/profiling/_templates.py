"""What a thin body across the line does to each reading: the shapes that a search looks for."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import sparse, special

from .._checks import BoolArray, FloatArray
from ._layout import StationLayout

#: Weights of the field along the line, along strike and downward. A conductor draws current
#: along its length; a resistor mostly turns aside the current that meets it.
CONDUCTOR = np.array([-1.0, -2.0, -1.0])
RESISTOR = np.array([1.0, 0.5, 1.0])

#: Each row of templates is about this much deeper than the last.
_DEPTH_RATIO = 1.4
#: A row has this many templates in a length equal to its depth.
_STEPS_PER_DEPTH = 3
#: A body is felt by readings that come within this many depths of it.
_REACH = 8.0
#: Templates that are computed at a time.
_BLOCK = 32


@dataclass(frozen=True, eq=False)
class Bank:
    """Conductors and resistors on a grid of positions and depths."""

    x: FloatArray
    depth: FloatArray
    conductive: BoolArray
    #: One row for each body: the change in the flattened logarithmic values, to a scale.
    responses: sparse.csr_array


@lru_cache(maxsize=2)
def bank_of(layout: StationLayout) -> Bank:
    """Bodies under all stations, from a fraction of MN deep to half the longest AO and more."""
    ao, mn = np.array(layout.spacings).T
    shallowest, deepest = 0.35 * mn.min(), 0.9 * ao.max()
    n_depths = 2 + int(np.log(deepest / shallowest) / np.log(_DEPTH_RATIO))
    first, last = layout.x.min(), layout.x.max()
    places, blocks = [], []
    for depth in np.geomspace(shallowest, deepest, n_depths):
        step = max(depth / _STEPS_PER_DEPTH, mn.min() / 4)
        grid = np.linspace(first, last, 2 + int((last - first) / step))
        for x in np.array_split(grid, 1 + len(grid) // _BLOCK):
            near = np.flatnonzero(
                (layout.positions[:, 1] > x[0] - _REACH * depth)
                & (layout.positions[:, 0] < x[-1] + _REACH * depth)
            )
            parts = sensitivity(layout.positions[near], x[:, None], depth)
            slots = np.tile((2 * near[:, None] + [0, 1]).ravel(), len(x))
            starts = 2 * len(near) * np.arange(len(x) + 1)
            for conductive, weights in ((True, CONDUCTOR), (False, RESISTOR)):
                entries = (parts @ weights).ravel(), slots.astype(np.int32), starts.astype(np.int32)
                blocks.append(sparse.csr_array(entries, (len(x), 2 * len(layout.positions))))
                places.append(np.column_stack(np.broadcast_arrays(x, depth, conductive)))
    x, depths, kinds = np.vstack(places).T
    return Bank(x, depths, kinds > 0, sparse.vstack(blocks, format="csr"))


def sensitivity(positions: FloatArray, x: FloatArray | float, depth: float) -> FloatArray:
    """d ln(apparent resistivity) / d ln(resistivity) per unit cross-section, in a half-space.

    ``positions`` holds A, B, M, N of each station, and ``x`` is a number or a column. The result
    is ``(..., n_stations, 2, 3)``: for A and B, the parts due to the field along x, y and z.
    """
    poles, m, n = positions[:, :2], positions[:, 2:3], positions[:, 3:]
    place = np.asarray(x)[..., None]
    change = _pole_pole(place - poles, place - m, depth) - _pole_pole(
        place - poles, place - n, depth
    )
    return change / (2 * np.pi * (1 / np.abs(poles - m) - 1 / np.abs(poles - n)))[..., None]


def _pole_pole(first: FloatArray, second: FloatArray, depth: float) -> FloatArray:
    """The three terms of grad(1/r1) . grad(1/r2), integrated along strike.

    The elliptic integrals are those of Loke and Barker (1995), doi:10.1190/1.1443900.
    """
    squares = first**2 + depth**2, second**2 + depth**2
    far, near = np.maximum(*squares), np.minimum(*squares)
    # The quotients below are 0 / 0 midway between the electrodes: step just off that.
    apart = np.maximum(far - near, 1e-3 * far)
    far, near = (far + near + apart) / 2, (far + near - apart) / 2
    k, e = special.ellipkm1(near / far), special.ellipe(apart / far)
    common = 2 / (np.sqrt(far) * apart**2)
    in_plane = common * ((far + near) * e / near - 2 * k)
    along_strike = common * ((far + near) * k - 2 * far * e)
    return np.stack([first * second * in_plane, along_strike, depth**2 * in_plane], axis=-1)
