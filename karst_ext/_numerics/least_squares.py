"""Many small, bounded least-squares problems, solved side by side.

Each is so cheap that SciPy's ``least_squares`` spends its time on overhead. Stepping all of them
together is several times faster for the starts of one fit (benchmarks/spectrum_fitting.py), and is
what lets a survey of thousands of soundings be inverted in seconds (benchmarks/fdem.py).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._checks import Array, BoolArray, FloatArray, IntArray

#: From (n, p) unknowns and their problems' numbers, to (n, m) predictions and (n, m, p) Jacobians.
Predictor = Callable[[FloatArray, IntArray], tuple[FloatArray, FloatArray]]
Bounds = tuple[FloatArray, FloatArray] | FloatArray

#: How many problems are evaluated at once: see `chunks`.
_CHUNK = 1024


@dataclass
class Iterate:
    """The unknowns ``z`` of each problem, with the predictions and Jacobian that belong to them."""

    z: FloatArray
    predicted: FloatArray
    jacobian: FloatArray

    def __getitem__(self, rows: Array) -> "Iterate":
        return Iterate(self.z[rows], self.predicted[rows], self.jacobian[rows])

    def __setitem__(self, rows: Array, other: "Iterate") -> None:
        self.z[rows], self.predicted[rows] = other.z, other.predicted
        self.jacobian[rows] = other.jacobian

    @classmethod
    def at(cls, predict: Predictor, z: FloatArray, rows: IntArray) -> "Iterate":
        """Evaluate the problems numbered ``rows``."""
        if len(z) <= _CHUNK:
            return cls(z, *predict(z, rows))
        predicted, jacobian = (np.empty((len(z), *a.shape[1:])) for a in predict(z[:1], rows[:1]))
        for part in chunks(len(z)):
            predicted[part], jacobian[part] = predict(z[part], rows[part])
        return cls(z, predicted, jacobian)


def chunks(n: int) -> list[slice]:
    """Groups of problems that are small enough for their work to stay in the cache."""
    return [slice(first, first + _CHUNK) for first in range(0, n, _CHUNK)]


def levenberg_marquardt(
    predict: Predictor,
    state: Iterate,
    rows: IntArray,
    observed: FloatArray,
    weights: FloatArray,
    bounds: Bounds,
    n_steps: int,
    *,
    prior_std: FloatArray | None = None,
    tolerance: float = 0.01,
    enough: float = 0.0,
    longest_step: float = np.inf,
) -> FloatArray:
    """Minimise |weights (observed - predicted)|² + |z / prior_std|² for each problem.

    This is the Levenberg-Marquardt method, with a damping for each problem. Precise data make a
    narrow, curved valley, whose side any long step climbs. So a step that fails is judged again
    after a second one, which brings it back to the valley's floor.

    Parameters
    ----------
    predict, state, rows
        The forward function, the start (which is moved to the result), and the problems' numbers.
    observed, weights
        The data and one over their errors, (n, m). A gap has no weight.
    bounds
        Lower and upper limits, which broadcast to (n, p). Equal limits hold an unknown still.
    n_steps
        The most steps to take.
    prior_std
        Of each unknown about zero. By default there is no prior.
    tolerance, enough
        A problem stops when its cost promises to fall by less than ``tolerance``, or is below
        ``enough``. One standard deviation in an unknown costs 1, so 0.01 is a tenth of that.
    longest_step
        The most by which any unknown moves in one step, in units of any ``prior_std``.

    Returns
    -------
    The cost of each problem, (n,).

    References
    ----------
    Marquardt (1963), doi:10.1137/0111030.
    """
    spread, ridge = (1.0, 0.0) if prior_std is None else (prior_std, 1.0)
    lower, upper = (np.broadcast_to(end, state.z.shape) for end in bounds)

    def cost(at: Iterate, which: IntArray) -> FloatArray:
        residual, z = (observed[which] - at.predicted) * weights[which], at.z / spread
        return np.vecdot(residual, residual) + ridge * np.vecdot(z, z)

    def plan(at: Iterate, which: IntArray, shift: FloatArray) -> tuple[FloatArray, FloatArray]:
        """A step in units of the spread, and the fall in cost that it promises."""
        matrix = at.jacobian * weights[which, :, None]
        matrix *= spread
        residual = (observed[which] - at.predicted) * weights[which]
        downhill = times_transpose(matrix, residual) - ridge * at.z / spread
        if (held := held_at_bounds(at.z, downhill, (lower[which], upper[which]))).any():
            matrix *= ~held[:, None]
            downhill[held] = 0.0
        step = damped_step(matrix, downhill, shift)
        step /= np.maximum(np.abs(step).max(axis=1, keepdims=True) / longest_step, 1.0)
        return step, np.vecdot(step, downhill)

    def moved(z: FloatArray, step: FloatArray, which: IntArray) -> Iterate:
        return Iterate.at(
            predict, (z + step * spread).clip(lower[which], upper[which]), rows[which]
        )

    costs = cost(state, np.arange(len(rows)))
    damping = (1 - ridge) * 1e-3 * costs
    active = np.flatnonzero(costs > enough)
    for _ in range(n_steps):
        current = state[active]
        step, promised = plan(current, active, max(ridge, 1e-9) + damping[active])
        going = promised * (1 + np.minimum(damping[active], 1e3)) > tolerance
        active, step, promised = active[going], step[going], promised[going]
        if not active.size:
            break
        # Curvature along the step is the size of damping that begins to shorten it.
        curvature = promised / np.vecdot(step, step)
        trial = moved(current.z[going], step, active)
        before, after = costs[active], cost(trial, active)
        if (failed := after > before).any():
            again, which = trial[failed], active[failed]
            trial[failed] = moved(again.z, plan(again, which, 10 * curvature[failed])[0], which)
            after = cost(trial, active)
        gain = (before - after) / promised
        better = gain > 0
        state[active[better]], costs[active[better]] = trial[better], after[better]
        raised = damping[active] + np.where(better, 0.7, 2.0) * curvature
        damping[active] = np.where(gain > 0.3, damping[active] / np.where(gain > 0.7, 4, 2), raised)
        if not (active := active[costs[active] > enough]).size:
            break
    return costs


def held_at_bounds(z: FloatArray, downhill: FloatArray, bounds: Bounds) -> BoolArray:
    """The unknowns that sit on a bound and would like to cross it."""
    return np.where(downhill < 0, z <= bounds[0], z >= bounds[1])


def times_transpose(matrix: FloatArray, vector: FloatArray) -> FloatArray:
    """Aᵀ v for each problem."""
    return (vector[:, None] @ matrix)[:, 0]


def shifted_gram(matrix: FloatArray, shift: FloatArray) -> FloatArray:
    """A Aᵀ + shift I for each problem."""
    gram = matrix @ matrix.mT
    diagonal = np.einsum("nii->ni", gram)
    diagonal += shift[:, None] + 1e-13 * diagonal  # The last term outweighs rounding.
    return gram


def damped_step(matrix: FloatArray, downhill: FloatArray, shift: FloatArray) -> Array:
    """(AᵀA + shift I)⁻¹ downhill, by the smaller of the two equivalent systems."""
    if matrix.shape[2] <= matrix.shape[1]:
        return np.linalg.solve(shifted_gram(matrix.mT, shift), downhill[..., None])[..., 0]
    inner: Array = np.linalg.solve(shifted_gram(matrix, shift), matrix @ downhill[..., None])
    return (downhill - times_transpose(matrix, inner[..., 0])) / shift[:, None]
