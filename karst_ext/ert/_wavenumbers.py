"""Wavenumbers and weights that turn 2D solutions into the potential of a point source.

Over layered ground a potential is a sum of images, each of them 1/r in space and K0(k r) for a
wavenumber k. So weights are fitted to make the sum of w K0(k r) equal 1/r over the survey's
distances and, with falling care, far beyond them, where the deep images lie.
"""

from functools import cache

import numpy as np
from scipy.optimize import minimize
from scipy.special import k0

from .._checks import FloatArray
from .._numerics.lanes import LANES

#: The transform is fitted out to this many times the survey's longest distance.
_BEYOND = 100.0
#: The most wavenumbers that are used, whatever error they leave.
_MOST = 6 * LANES


def fit(
    nearest: float, farthest: float, offsets: FloatArray, tolerance: float
) -> tuple[FloatArray, FloatArray]:
    """Wavenumbers in 1/m, a multiple of ``LANES``, and a row of weights for each offset.

    ``nearest`` and ``farthest`` are distances between electrodes, and ``offsets`` are those
    across the plane of the section. ``tolerance`` is the relative error of the transform.
    """
    ratio = 2.0 ** np.ceil(np.log2(farthest / nearest) + 1e-9)
    # An offset makes the integrand oscillate, which takes a denser set.
    wavenumbers = _best_wavenumbers(ratio, tolerance * (1e-2 if offsets.any() else 1.0))
    weights = [_weights(wavenumbers, ratio, offset / nearest)[0] for offset in offsets]
    return wavenumbers / nearest, np.array(weights) / nearest


@cache
def _best_wavenumbers(ratio: float, tolerance: float) -> FloatArray:
    """The shortest logarithmic series that serves distances from 1 to ``ratio``."""

    def log_error(log_ends: FloatArray, count: int) -> float:
        return np.log(_weights(np.exp(np.linspace(log_ends[0], log_ends[1], count)), ratio, 0.0)[1])

    # One set of lanes is never better than a part in 10,000.
    for count in range(LANES if tolerance > 1e-4 else 2 * LANES, _MOST + 1, LANES):
        start = np.log([0.1 / ratio, 2.5] if count == LANES else [0.01 / ratio, 6.0])
        options = {"xatol": 0.05, "fatol": 0.05, "maxfev": 60}
        best = minimize(log_error, start, (count,), method="Nelder-Mead", options=options)
        if best.fun < np.log(tolerance):
            break
    return np.exp(np.linspace(best.x[0], best.x[1], count))


def _weights(wavenumbers: FloatArray, ratio: float, offset: float) -> tuple[FloatArray, float]:
    distances = np.geomspace(1.0, ratio * _BEYOND, 200)
    care = np.minimum(1.0, ratio / distances) ** 2
    design = k0(distances[:, None] * wavenumbers) * (care * np.hypot(distances, offset))[:, None]
    scales = np.linalg.norm(design, axis=0)
    weights = np.linalg.lstsq(design / scales, care, rcond=1e-12)[0] / scales
    return weights, np.abs(design @ weights - care).max()
