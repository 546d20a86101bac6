"""How the error of a reading depends on its size, and the fit of that to observed scatter."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import nnls

from .._checks import FloatArray
from .._numerics.robust import error_std, scaled_mad

#: Residuals are first winsorised at 2 standard deviations, which wild ones cannot sway, and then
#: rejected beyond 4, which is efficient. Each limit comes with the variance that it leaves of a
#: standard normal variable.
_WINSORISED, _TRIMMED = (2.0, 0.9205), (4.0, 0.9989)
#: Scoring steps under each of those two limits.
_ROUNDS = 12
#: No variance is smaller, so that exact data can be divided by it.
_TINY = 1e-18


@dataclass(frozen=True)
class ErrorModel:
    """The standard deviation of one reading, as independent parts that add in quadrature.

    Parameters
    ----------
    relative : float
        The part that is a fraction of the value.
    absolute : float
        The constant part, in the value's unit: ohm, rad or V/V.
    weak_signal : float, default 0
        For phase and chargeability, the part that grows as the signal fades. It is its size, in rad
        or V/V, at a resistance of 1 ohm.

    Examples
    --------
    >>> ErrorModel(relative=0.03, absolute=0.04).std(1.0).round(3).item()
    0.05
    """

    relative: float
    absolute: float
    weak_signal: float = 0.0

    def std(self, values: ArrayLike, resistance: ArrayLike = 1.0) -> FloatArray:
        """Evaluate the standard deviation of readings.

        Parameters
        ----------
        values : array
            Resistances in ohm, phases in rad, or chargeabilities in V/V.
        resistance : array, default 1
            In ohm, for the phases or chargeabilities.

        Returns
        -------
        array
            In the unit of ``values``.
        """
        plain = error_std(np.asarray(values), self.relative, self.absolute)
        return np.hypot(plain, self.weak_signal / np.abs(resistance))


def fitted_model(
    quantity: str, resistance: FloatArray, values: FloatArray, scatter: FloatArray
) -> ErrorModel:
    """The model under which each ``scatter`` is a normal deviate of its reading's error."""
    sizes = [values, np.ones_like(values), *([] if quantity == "resistance" else [1 / resistance])]
    return ErrorModel(*np.sqrt(variance_components(scatter, np.transpose(sizes) ** 2)).tolist())


def variance_components(
    residuals: FloatArray, terms: FloatArray, known: FloatArray | float = 0.0
) -> FloatArray:
    """The non-negative ``parts`` for which residuals have the variance ``known + terms @ parts``.

    This is maximum likelihood by Fisher scoring, which is a regression of the squared residuals
    with the inverse variances as weights. Wild residuals are kept from it as in Huber's second
    proposal (1964, doi:10.1214/aoms/1177703732).
    """
    typical = [scaled_mad(residuals / np.sqrt(term + _TINY)) ** 2 for term in terms.T]
    parts = np.array(typical) / len(typical)
    for number in range(2 * _ROUNDS):
        variances = np.maximum(known + terms @ parts, _TINY)
        limit, remaining = _WINSORISED if number < _ROUNDS else _TRIMMED
        squares = residuals**2 / variances
        rows = (squares <= limit**2) | (number < _ROUNDS)
        design = (terms / variances[:, None])[rows]
        excess = (np.minimum(squares, limit**2) / remaining - known / variances)[rows]
        norms = np.linalg.norm(design, axis=0) + _TINY
        # Half steps keep a part from swinging between nothing and too much.
        parts = (parts + nnls(design / norms, excess)[0] / norms) / 2
    return parts
