"""Where the data decide the model, judged by the resolution of blocks that grow with depth."""

import numpy as np
from scipy import ndimage, sparse
from scipy.spatial import ConvexHull

from .._checks import BoolArray, FloatArray
from .._numerics.normal_equations import Precision, cholesky
from ..ert import Scheme
from ..meshes import Grid

#: Blocks lie this many electrode spacings apart at the surface, and farther apart as the root of
#: their depth. Growing in proportion to it, they would be resolved at any depth that is reached.
_BLOCK = 2.0
#: Below this resolution an image explains under two thirds of the ground's variance; see
#: examples/ert_fading.py.
_RESOLVED = 0.3


def resolution(grid: Grid, scheme: Scheme, jacobian: FloatArray, weights: FloatArray) -> FloatArray:
    """The share of a block's variance that the data remove, at each cell.

    The ground is taken to be overlapping blocks, each of which varies by 1 on its own. That prior
    is the same for every survey, so the result depends on neither the smoothing nor the cells.
    ``weights`` turn the Jacobian's rows into standard deviations for that unit.
    """
    blocks = _blocks(grid, _even_spacing(grid, scheme))
    # The outermost cells also stand for the padding, so they are unknown blocks of their own.
    is_inner = grid.inward() == np.arange(blocks.shape[1])
    parts = sparse.vstack([blocks.multiply(is_inner), blocks.multiply(~is_inner)], format="csr")
    seen = (parts.astype(jacobian.dtype) @ jacobian.T) * weights
    felt, shares = seen.any(axis=1), np.zeros(len(seen))
    seen = seen[felt]
    if len(seen) <= len(weights):
        shares[felt] = 1 - Precision(cholesky(seen @ seen.T)).diagonal()
    else:
        shares[felt] = np.square(seen @ Precision(cholesky(seen.T @ seen)).root).sum(axis=1)
    return np.clip(shares[: blocks.shape[0]] @ blocks, 0.0, 1.0)


def unresolved(grid: Grid, shares: FloatArray) -> BoolArray:
    """The cells of low `resolution`, but for pockets that resolved ground or the air encloses.

    Such a pocket is a strong body: the data know that it is there, if not its exact value.
    """
    resolved = (shares >= _RESOLVED).reshape(grid.shape, order="F")
    lidded = np.pad(resolved, [(0, 0)] * (grid.dim - 1) + [(0, 1)], constant_values=True)
    return ~ndimage.binary_fill_holes(lidded)[..., :-1].ravel(order="F")


def _even_spacing(grid: Grid, scheme: Scheme) -> float:
    """The electrodes' spacing, or over an area that which they would have if evenly spread."""
    plan = grid.flatten(scheme.electrodes[scheme.in_spread])[:, :-1]
    plan = plan[grid.holds(np.insert(plan, grid.dim - 1, 0.0, axis=1))]
    if grid.dim == 2 or len(plan) < 4:
        return scheme.spacing
    area = ConvexHull(plan, qhull_options="QJ").volume
    return max(scheme.spacing, np.sqrt(area / len(plan)))


def _blocks(grid: Grid, spacing: float) -> sparse.csr_array:
    """``(n_blocks, n_cells)`` tent functions, which sum to 1 in each cell."""
    *plan, heights = ((edges[1:] + edges[:-1]) / 2 for edges in grid.edges)
    sizes, depths = [_BLOCK * spacing], [0.0]
    while depths[-1] < -heights[0]:
        depths.append(depths[-1] + sizes[-1])
        sizes.append(_BLOCK * np.sqrt(spacing * (spacing + depths[-1])))
    rows = []
    for layer, size in zip(_tents(np.array(depths), -heights), sizes, strict=True):
        blocks = sparse.csr_array(layer[None])
        for x in plan[::-1]:
            knots = np.linspace(x[0], x[-1], round(np.ptp(x) / size) + 1)
            blocks = sparse.kron(blocks, sparse.csr_array(_tents(knots, x)))
        rows.append(blocks)
    return sparse.csr_array(sparse.vstack(rows))


def _tents(knots: FloatArray, x: FloatArray) -> FloatArray:
    numbers = np.arange(len(knots))
    return np.maximum(1 - np.abs(numbers[:, None] - np.interp(x, knots, numbers)), 0.0)
