"""The inversion scheme of Cheng et al. (2022), doi:10.11932/karst20220501.

Its steps are the paper's own, so that examples/paper_cheng_2022.py can test them. They are not
Levenberg-Marquardt's, since the weight follows a schedule and no step is refused.
"""

import numpy as np

from .._checks import FloatArray
from .._numerics.least_squares import shifted_gram, times_transpose
from ._hankel import MAX_CONDUCTIVITY, MIN_CONDUCTIVITY
from ._readings import Channels

#: Halvings of alpha: before a sounding may stop for want of progress, and in all.
_MIN_ROUNDS, _MAX_ROUNDS = 10, 60


def iterate_tikhonov(
    channels: Channels,
    start: FloatArray,
    thicknesses: FloatArray,
    observed: FloatArray,
    variance: FloatArray,
) -> FloatArray:
    """Minimise |Wd (F(EC) - ECa)|² + alpha |Wm (EC - EC0)|², move EC0 to the result, repeat.

    The paper gives neither its weights nor alpha. Here Wd is one over the errors, and Wm penalises
    the size of the change in linear conductivity and its first differences. Alpha starts large and
    halves each round. A sounding has settled when it fits its errors, or stops improving.
    """
    conductivity, weights = start.copy(), variance**-0.5
    n_layers = conductivity.shape[1]
    differences = np.diff(np.eye(n_layers), axis=0)
    smoothing = np.eye(n_layers) + (n_layers / 10) ** 2 * differences.T @ differences
    basis = np.linalg.cholesky(np.linalg.inv(smoothing))
    counts = np.isfinite(variance).sum(axis=1)
    active = np.flatnonzero(counts)
    best, least = start.copy(), np.full(len(start), np.inf)
    for halvings in range(_MAX_ROUNDS):
        predicted, slopes = channels(conductivity[active], thicknesses, n_layers)
        residual = (observed[active] - predicted) * weights[active]
        misfit = np.sum(residual**2, axis=1)
        improving = misfit < 0.99 * least[active]
        best[active[improving]] = conductivity[active[improving]]
        least[active[improving]] = misfit[improving]
        unsettled = (improving | (halvings < _MIN_ROUNDS)) & (misfit > counts[active])
        active, residual, slopes = active[unsettled], residual[unsettled], slopes[unsettled]
        if not active.size:
            break
        current = conductivity[active]
        # To stay positive, a layer hardly takes part once it is near zero, and the step is
        # shortened until no layer loses more than half.
        freedom = np.minimum(10 * current / current.mean(axis=1, keepdims=True), 1.0)
        matrix = (slopes * weights[active, :, None] * (freedom / current)[:, None]) @ basis
        alpha = np.sum(matrix**2, axis=(1, 2)) * max(0.5**halvings, 1e-6) + 1e-30
        inner = np.linalg.solve(shifted_gram(matrix, alpha), residual[..., None])[..., 0]
        change = freedom * (times_transpose(matrix, inner) @ basis.T)
        change /= np.maximum(2 * np.max(-change / current, axis=1, keepdims=True), 1.0)
        conductivity[active] = np.clip(current + change, MIN_CONDUCTIVITY, MAX_CONDUCTIVITY)
    return best
