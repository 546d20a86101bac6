"""The normal equations of one Gauss-Newton step.

The objective is ``|residual|^2 + penalty``. Gradients and Hessians are half of its own.
"""

import warnings
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, cg, splu

from .._checks import Array, FloatArray, IntArray
from .compiled import vectorised
from .grid_cholesky import GridCholesky
from .threads import over_rows

Product = Callable[[FloatArray], FloatArray]

#: Smoothing alone leaves the mean free. This share of the median diagonal makes it invertible.
_RIDGE = 1e-8
#: Conjugate gradients stop here, and warn.
_MAX_ITERATIONS = 1000
#: With fewer readings their covariance costs too little to be worth rounding.
_MANY_READINGS = 1000


class NormalEquations:
    """For any forward operator, of which only products with ``J'J`` are needed.

    Parameters
    ----------
    misfit, data_gradient, data_hessian
        ``r'r``, ``-J'r`` and the product with ``J'J``, for error-weighted ``r`` and ``J``.
    gradient, hessian
        Those of the quadratic penalty. The Hessian is a sparse matrix or a linear operator.
    """

    def __init__(
        self,
        misfit: float,
        data_gradient: FloatArray,
        data_hessian: Product,
        gradient: FloatArray,
        hessian: sparse.sparray | LinearOperator,
    ) -> None:
        self.misfit, self.data_gradient, self.data_hessian = misfit, data_gradient, data_hessian
        self.gradient, self.hessian = gradient, hessian

    def solve(self, right: FloatArray) -> FloatArray:
        """Solve with the Hessian of the whole objective."""
        return _conjugate_gradients(
            lambda v: self.data_hessian(v) + self.hessian @ v, right, self.precondition
        )

    def precondition(self, right: FloatArray) -> FloatArray:
        """An approximation to `solve`."""
        return self._penalty_solve(right)

    @cached_property
    def step(self) -> FloatArray:
        """The change of model that minimises the linearised objective."""
        return -self.solve(self.data_gradient + self.gradient)

    def predictive_misfit(self) -> float:
        """How much the data add to the least objective that the penalty alone would allow.

        With the penalty as a Gaussian prior, this is the data's squared Mahalanobis distance from
        what the prior predicts.
        """
        fall = -self.step @ (self.data_gradient + self.gradient)
        relief = _conjugate_gradients(self.hessian.dot, self.gradient, self._penalty_solve)
        return float(self.misfit - fall + self.gradient @ relief)

    @cached_property
    def _penalty_solve(self) -> Product:
        return approximate_inverse(self.hessian) if sparse.issparse(self.hessian) else np.asarray


class SignalCovariance:
    """The covariance of the readings that a penalty implies, noise apart: ``J H^-1 J'``.

    It is the costly part of `DataSpaceEquations`, and holds for any errors and any multiple of the
    penalty. The Jacobian is ``jacobian`` with its columns times ``scales``, and ``shape`` is that
    of the model's grid. ``errors`` are the least that will go with it, and let it be rounded.
    """

    def __init__(
        self,
        jacobian: Array,
        hessian: sparse.sparray,
        shape: tuple[int, ...],
        scales: FloatArray | None = None,
        errors: FloatArray | None = None,
    ) -> None:
        self._errors = errors if len(jacobian) > _MANY_READINGS else None
        self._columns, self.hessian = np.ascontiguousarray(jacobian.T), hessian
        self._scales = np.ones(len(self._columns)) if scales is None else scales
        self.factor = GridCholesky(_invertible(hessian, _RIDGE), shape)

    @cached_property
    def matrix(self) -> FloatArray:
        return self.factor.gram(self._columns, self._scales, self._errors)

    def to_data(self, v: FloatArray) -> FloatArray:
        """``J v``. A Jacobian in single precision is summed in double, as the equations need."""
        out, scaled = np.zeros(self._columns.shape[1]), self._scales * v
        over_rows(
            lambda part: _combine(self._columns, scaled, part.start, out[part]), len(out), len(v)
        )
        return out

    def to_model(self, w: FloatArray) -> FloatArray:
        """``J' w``."""
        out = np.empty(len(self._columns))
        over_rows(lambda part: _project(self._columns[part], w, out[part]), len(out), len(w))
        return self._scales * out

    def with_noise(self, scale: float, weights: FloatArray) -> FloatArray:
        """The `cholesky` factor of the weighted readings' covariance, under a multiple of H."""
        matrix = self.matrix * weights
        matrix *= weights[:, None] / scale
        return cholesky(matrix)


class DataSpaceEquations(NormalEquations):
    """For a stored Jacobian and a penalty on a grid, solved directly in the space of the data.

    This is the data-space form of Siripunvaraporn and Egbert (2000), doi:10.1190/1.1444778. The
    penalty's Hessian is ``scale`` times that of ``signal``. ``weights`` are one over the errors of
    ``residual``, and zero for readings that do not count. Equations ``like`` these lend their
    factor, if it is the same.
    """

    def __init__(
        self,
        signal: SignalCovariance,
        scale: float,
        gradient: FloatArray,
        residual: FloatArray,
        weights: FloatArray,
        like: "DataSpaceEquations | None" = None,
    ) -> None:
        self.signal, self.scale, self._residual, self._weights = signal, scale, residual, weights
        self._factor: FloatArray | None = None
        if like and (like.signal, like.scale) == (signal, scale):
            self._factor = like._factor if np.array_equal(like._weights, weights) else None
        squares = weights**2

        def product(v: FloatArray) -> FloatArray:  # A method would keep these arrays in a cycle.
            return signal.to_model(squares * signal.to_data(v))

        data_gradient = -signal.to_model(squares * residual)
        super().__init__(
            float(squares @ residual**2), data_gradient, product, gradient, scale * signal.hessian
        )

    @cached_property
    def unexplained(self) -> FloatArray:
        """The linearised residual of all readings at the model that the penalty prefers."""
        return self._residual + self.signal.to_data(self.spread(self.gradient))

    @cached_property
    def remainder(self) -> FloatArray:
        """The residual of all readings that the step would leave if the problem were linear."""
        explained = linalg.blas.dsymv(1 / self.scale, self.signal.matrix.T, self._loads)
        return self.unexplained - explained

    def response(self, residual: FloatArray) -> FloatArray:
        """What the step would gain if this were added to the residual."""
        return self.spread(self.signal.to_model(self.data_solve(residual)))

    def predictive_misfit(self) -> float:
        return float(self.unexplained @ self._loads)

    def understatement(self) -> float:
        """By how much the variances of noise and signal seem to be understated."""
        return max(self.predictive_misfit() / int(np.count_nonzero(self._weights)), 1.0)

    def deviance(self) -> float:
        """-2 ln of the marginal likelihood of the data under the penalty, with that made good."""
        factor, diagonal = self.understatement(), self._data_factor.diagonal()[self._weights > 0]
        return float(self.predictive_misfit() / factor + np.log(factor * diagonal**2).sum())

    def precondition(self, right: FloatArray) -> FloatArray:
        spread = self.spread(right)
        return spread - self.response(self.signal.to_data(spread))

    def spread(self, right: FloatArray) -> FloatArray:
        """Solve with the penalty's Hessian alone."""
        return self.signal.factor.solve(right) / self.scale

    def data_solve(self, right: FloatArray) -> FloatArray:
        """Solve with the covariance of the readings, signal and noise together."""
        half = linalg.blas.dtrsv(self._data_factor, self._weights * right, trans=1)
        return self._weights * linalg.blas.dtrsv(self._data_factor, half)

    @cached_property
    def _loads(self) -> FloatArray:
        return self.data_solve(self.unexplained)

    @property
    def _data_factor(self) -> FloatArray:
        if self._factor is None:
            self._factor = self.signal.with_noise(self.scale, self._weights)
        return self._factor


def cholesky(matrix: FloatArray) -> FloatArray:
    """The upper factor of the identity plus a C-ordered semidefinite matrix, in its place."""
    matrix[np.diag_indices_from(matrix)] += 1
    return linalg.cholesky(matrix.T, overwrite_a=True, check_finite=False)


class Precision:
    """The inverse of a matrix, as ``root @ root.T``, from its `cholesky` factor and in its place.

    That takes half the work of the whole inverse, of which only a few parts are ever needed.
    """

    def __init__(self, factor: FloatArray) -> None:
        self.root = linalg.lapack.dtrtri(factor, overwrite_c=True)[0]

    def diagonal(self) -> FloatArray:
        return np.einsum("ij,ij->i", self.root, self.root)

    def columns(self, numbers: IntArray) -> FloatArray:
        return linalg.blas.dtrmm(1.0, self.root, self.root[numbers].T)

    def __matmul__(self, v: FloatArray) -> FloatArray:
        return linalg.blas.dtrmv(self.root, linalg.blas.dtrmv(self.root, v, trans=1))


def approximate_inverse(matrix: sparse.sparray, ridge: float = 1e-4) -> Product:
    """Solves with a positive semidefinite matrix, well enough for a preconditioner."""
    options = {"SymmetricMode": True, "DiagPivotThresh": 0.0}
    return splu(_invertible(matrix, ridge).tocsc(), "MMD_AT_PLUS_A", options=options).solve


def _invertible(matrix: sparse.sparray, ridge: float) -> sparse.csr_array:
    size = np.median(matrix.diagonal()) or matrix.diagonal().max() or 1.0
    return sparse.csr_array(matrix + ridge * size * sparse.eye_array(matrix.shape[0]))


def _conjugate_gradients(product: Product, right: FloatArray, precondition: Product) -> FloatArray:
    shape = (len(right),) * 2
    operator, inverse = (LinearOperator(shape, f, dtype=float) for f in (product, precondition))
    solution, failure = cg(operator, right, M=inverse, rtol=1e-7, maxiter=_MAX_ITERATIONS)
    if failure:
        left = np.linalg.norm(right - product(solution)) / np.linalg.norm(right)
        warnings.warn(
            f"conjugate gradients left a residual of {left:.1g} after {_MAX_ITERATIONS} "
            "iterations, so this step or appraisal is approximate: more smoothing will help",
            stacklevel=2,
        )
    return solution


@vectorised
def _combine(rows: Array, factors: FloatArray, first: int, out: FloatArray) -> None:
    """Add the rows times their factors to ``out``, which stands for the columns from ``first``."""
    for i in range(len(rows)):
        row = rows[i, first:]
        for j in range(len(out)):
            out[j] += factors[i] * row[j]


@vectorised
def _project(rows: Array, v: FloatArray, out: FloatArray) -> None:
    for i in range(len(rows)):
        total = 0.0
        for j in range(len(v)):
            total += rows[i, j] * v[j]
        out[i] = total
