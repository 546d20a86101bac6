"""A sparse square root of a correlation matrix, for any set of points.

Points are taken from coarse to fine. Each is its kriged estimate from its nearest forerunners, plus
a new random number, as in Vecchia's approximation. In that order the
numbers act like wavelets, so the Cholesky factor is nearly sparse and its small entries can go.
"""

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from .._checks import FloatArray, IntArray
from ._covariance import Covariance
from ._measurements import distinct

#: The factor takes a few kilobytes for each cell.
MAX_CELLS = 300_000
#: The earlier points from which each is kriged, by the number of axes.
_N_FORERUNNERS = {1: 20, 2: 30, 3: 50}
#: Entries of the factor below this are dropped.
_NEGLIGIBLE = 1.5e-3
#: The most rows of the factor that are built at a time.
_BATCH = 4096


def sparse_factor(
    cells: FloatArray, data: FloatArray, error_variance: FloatArray, model: Covariance
) -> sparse.csr_matrix:
    """The rows for the data and then the cells of L, where L L' is about their correlation.

    Positions are in lengths. The data's rows are lower triangular, in the first columns.
    """
    first, groups = distinct(cells)
    order = _coarse_to_fine(cells[first])
    points = np.vstack([data, cells[first[order]]])
    # A smooth model makes close points nearly dependent, and their weights wild, without a nugget.
    is_smooth = model.correlation(np.array([0.01]))[0] > 0.999
    nugget = np.full(len(points), 2e-3 if is_smooth else 1e-8)
    nugget[: len(data)] = error_variance + 1e-8
    factor = sparse.csr_matrix((0, len(points)))
    while (start := factor.shape[0]) < len(points):
        stop = min(start + min(start // 8 + 16, _BATCH), len(points))
        weights, spread = _regressions(points[:stop], start, nugget, model)
        term = weights[:, :start] @ factor + sparse.diags(
            spread, start, (stop - start, len(points))
        )
        rows = term = _pruned(term)
        while term.nnz:  # Forerunners within the batch.
            term = _pruned(weights[:, start:] @ term, _NEGLIGIBLE / 4)
            rows = rows + term
        rows = _pruned(rows)
        scale = np.sqrt((1 + nugget[start:stop]) / np.ravel(rows.power(2).sum(axis=1)))
        factor = sparse.vstack([factor, sparse.diags(scale) @ rows], format="csr")
    return factor[np.append(np.arange(len(data)), len(data) + np.argsort(order)[groups])]


def _coarse_to_fine(points: FloatArray) -> IntArray:
    """An order in which each stage fills the empty squares of a slightly finer grid."""
    rng = np.random.default_rng(0)
    order, n_placed = rng.permutation(len(points)), 1
    size = float(np.ptp(points, axis=0).max())
    while n_placed < len(points) and size > 1e-7:
        first, _ = distinct(points[order], size)
        new = np.zeros(len(points), dtype=bool)
        new[first] = new[:n_placed] = True
        order, n_placed = np.append(order[new], order[~new]), int(new.sum())
        size /= 1.5
    return order


def _regressions(
    points: FloatArray, start: int, nugget: FloatArray, model: Covariance
) -> tuple[sparse.csr_matrix, FloatArray]:
    """Kriging weights and standard deviations of the points from ``start`` on."""
    targets, count = np.arange(start, len(points)), _N_FORERUNNERS[points.shape[1]]
    _, near = KDTree(points).query(points[start:], k=count + 16)
    choice = np.argsort(near >= targets[:, None], axis=1, kind="stable")[:, :count]
    near = np.take_along_axis(near, choice, axis=1)
    usable = near < targets[:, None]
    near[~usable] = 0
    offsets = np.moveaxis(points[near] - points[start:, None], -1, 0)
    squares = sum(np.square(axis[:, :, None] - axis[:, None]) for axis in offsets)
    among = model.correlation(np.sqrt(squares)) * (usable[:, :, None] & usable[:, None])
    diagonal = np.arange(count)
    among[:, diagonal, diagonal] = 1 + nugget[near]
    toward = model.correlation(np.linalg.norm(offsets, axis=0)) * usable
    weights = np.linalg.solve(among, toward[..., None])[..., 0]
    variance = 1 + nugget[targets] - np.sum(weights * toward, axis=1)
    entries = weights[usable], (np.nonzero(usable)[0], near[usable])
    return sparse.csr_matrix(entries, (len(targets), len(points))), np.sqrt(variance.clip(1e-12))


def _pruned(matrix: sparse.csr_matrix, level: float = _NEGLIGIBLE) -> sparse.csr_matrix:
    matrix = sparse.csr_matrix(matrix)
    matrix.data[np.abs(matrix.data) < level] = 0
    matrix.eliminate_zeros()
    return matrix
