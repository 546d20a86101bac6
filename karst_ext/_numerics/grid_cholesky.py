"""The Cholesky factor of a penalty that ties each cell of a grid to its neighbours."""

import math
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from .._checks import Array, FloatArray, IntArray
from . import lapack
from .blas import one_blas_thread
from .compiled import compiled
from .dissection import Dissection, Front
from .frontal import stages
from .threads import in_threads

#: All the modes that a Gram matrix neglects add at most this share to the noise's variance, in any
#: direction. Below 1 it stays a positive definite preconditioner.
_NEGLECTED = 0.5
#: Modes up to this many times the noise's variance are multiplied in single precision. A thousand
#: of them then err by under a hundredth of it.
_SINGLE = 3e3
#: Enough rows for a matrix product to run at full speed.
_ROWS = 512


class _Step(NamedTuple):
    """The elimination of a front's own unknowns, which takes them to ``operator @ own``."""

    own: slice
    others: IntArray
    #: The inverse of the factor's diagonal block, over what the others gain.
    operator: FloatArray


class GridCholesky:
    """Factors a positive definite matrix of 5 or 7 diagonals, by nested dissection.

    Its unknowns are the cells of a grid of ``shape``, the first axis fastest.
    """

    def __init__(self, matrix: sparse.sparray, shape: tuple[int, ...]) -> None:
        dissection = _dissection(shape)
        self._root, self._numbers = dissection.root, dissection.numbers
        self._cells = np.argsort(self._numbers)
        self._steps: dict[int, _Step] = {}
        entries = sparse.coo_array(matrix)
        places = self._numbers[entries.row], self._numbers[entries.col]
        upper = sparse.triu(sparse.coo_array((entries.data, places), matrix.shape), format="csr")
        with one_blas_thread():
            self._factorise(self._root, upper)

    def solve(self, right: FloatArray) -> FloatArray:
        """``matrix^-1 right``, for a vector."""
        x = np.asarray(right, dtype=float)[self._cells]
        with one_blas_thread():
            for own, others, operator in self._steps.values():
                found = operator @ x[own]
                x[own] = found[: operator.shape[1]]
                x[others] += found[operator.shape[1] :]
            for own, others, operator in reversed(self._steps.values()):
                x[own] = np.concatenate([x[own], x[others]]) @ operator
        return x[self._numbers]

    def gram(
        self, right: Array, scales: FloatArray | None = None, units: FloatArray | None = None
    ) -> FloatArray:
        """``right' matrix^-1 right``, with the rows of ``right`` first multiplied by ``scales``.

        It is the sum of Y'Y over the fronts' rows Y of ``L^-1 right``. ``units`` are the standard
        deviations of noise that will be added to the result. Each Y is then turned to its principal
        modes, and those that are lost in the noise are left out. Far from the electrodes, where
        sensitivities are smooth, that is nearly all of them.
        """
        factors = np.ones(len(right)) if scales is None else scales
        weights = np.ones(right.shape[1]) if units is None else 1 / units
        kept: dict[int, tuple[FloatArray, Array]] = {}
        left: dict[int, FloatArray] = {}

        def forward(fronts: list[Front]) -> None:
            """Keep each front's modes, and leave what it passes up."""
            for front in fronts[::-1]:
                own, _, operator = self._steps[id(front)]
                n, passed = front.n_own, [left.pop(id(half)) for half in front.halves]
                rows = np.empty((n, len(weights)))
                _gather(rows, right, self._cells[own], factors, weights)
                for places, update in zip(front.places, passed, strict=True):
                    _add_rows(rows, places, update)
                modes, left[id(front)] = operator[:n] @ rows, operator[n:] @ rows
                for places, update in zip(front.places, passed, strict=True):
                    _add_rows(left[id(front)], places - n, update)
                least = _NEGLECTED * n / len(right)
                kept[id(front)] = (modes, modes[:0]) if units is None else _principal(modes, least)

        with one_blas_thread():
            for stage in stages(self._root)[::-1]:
                in_threads(forward, stage)
        strong, weak = map(list, zip(*(kept.pop(key) for key in self._steps), strict=True))
        total = _sum_of_squares(weak, np.zeros((len(weights),) * 2, np.float32, order="F"))
        total = _sum_of_squares(strong, total.astype(float, order="F")).T
        _mirror(total, 1 / weights)
        return total

    def _factorise(self, front: Front, upper: sparse.csr_array) -> FloatArray:
        """Eliminate a front and all below it, and return the Schur complement's upper triangle."""
        unknowns, n = front.unknowns, front.n_own
        own = slice(unknowns[0], unknowns[0] + n)
        matrix, starts = np.zeros((len(unknowns),) * 2), upper.indptr[own.start : own.stop + 1]
        span = slice(starts[0], starts[-1])
        columns = np.searchsorted(unknowns, upper.indices[span])
        matrix[np.arange(n).repeat(np.diff(starts)), columns] = upper.data[span]
        for half, places in zip(front.halves, front.places, strict=True):
            matrix[places[:, None], places] += self._factorise(half, upper)
        lapack.eliminate(matrix, n)
        inverse = linalg.lapack.dtrtri(matrix[:n, :n].T, lower=1)[0] if n else matrix[:0, :0]
        operator = np.vstack([inverse, -matrix[:n, n:].T @ inverse])
        self._steps[id(front)] = _Step(own, unknowns[n:], operator)
        return matrix[n:, n:]


@lru_cache(maxsize=4)
def _dissection(shape: tuple[int, ...]) -> Dissection:
    """Each cell and its next neighbours make one element, so that cuts are one cell thick."""
    steps = [sparse.eye_array(n, k=1) for n in shape]
    incidence = reduce(sparse.kronsum, steps) + sparse.eye_array(math.prod(shape))
    centers = np.column_stack(np.unravel_index(np.arange(math.prod(shape)), shape, order="F"))
    incidence = sparse.csr_array(incidence)
    incidence.eliminate_zeros()
    return Dissection.of(incidence, centers.astype(float), 0)


def _principal(rows: FloatArray, least: float) -> tuple[FloatArray, Array]:
    """Rows with the same Gram matrix but for modes below ``least``: the strong, and the weak."""
    squares = rows @ rows.T
    if squares.trace() < least:
        return rows[:0].copy(), np.empty((0, rows.shape[1]), np.float32)
    variances, axes = np.linalg.eigh(squares)
    strong, weak = variances > _SINGLE, (variances > least) & (variances <= _SINGLE)
    return axes[:, strong].T @ rows, (axes[:, weak].T @ rows).astype(np.float32)


def _sum_of_squares(blocks: list[Array], total: Array) -> Array:
    """Add each block's Gram matrix to the upper triangle of ``total``, and empty the list."""
    syrk = linalg.get_blas_funcs("syrk", [total])
    while blocks:
        batch = [blocks.pop()]
        while blocks and sum(map(len, batch)) < _ROWS:
            batch.append(blocks.pop())
        if len(rows := np.concatenate(batch)):
            total = syrk(1.0, rows.T, beta=1.0, c=total, overwrite_c=True)
    return total


@compiled
def _gather(
    out: FloatArray, matrix: Array, rows: IntArray, by_row: FloatArray, by_column: FloatArray
) -> None:
    for i in range(len(rows)):
        row, factor = matrix[rows[i]], by_row[rows[i]]
        for j in range(len(by_column)):
            out[i, j] = factor * by_column[j] * row[j]


@compiled
def _add_rows(out: FloatArray, places: IntArray, rows: FloatArray) -> None:
    """Add each row at its place, if that is one of ``out``."""
    for i in range(len(places)):
        if 0 <= places[i] < len(out):
            target = out[places[i]]
            for j in range(len(target)):
                target[j] += rows[i, j]


@compiled
def _mirror(matrix: FloatArray, scales: FloatArray) -> None:
    """Scale the lower triangle on both sides, and copy it to the upper in strips, for the cache."""
    for start in range(0, len(matrix), 16):
        for j in range(min(start + 16, len(matrix))):
            for i in range(max(start, j), min(start + 16, len(matrix))):
                matrix[i, j] = matrix[j, i] = matrix[i, j] * scales[i] * scales[j]
