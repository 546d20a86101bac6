"""The errors of the data, estimated from how well each reading is predicted by the others."""

from dataclasses import replace

import numpy as np

from .._checks import BoolArray, FloatArray, IntArray
from .._numerics.normal_equations import DataSpaceEquations, Precision
from ..ert import Data
from ..quality import variance_components
from ._objective import Objective
from ._weight import MOST_WEIGHT

#: The estimate stands once the errors change by less than this share: its own scatter for some
#: 200 readings.
_STEADY = 0.05
#: Each step of the inversion takes the estimate on by at most so many rounds, and each round fits
#: the electrodes' factors in so many sweeps.
_ROUNDS, _SWEEPS = 3, 4
#: No one reading counts against an electrode for more than four standard deviations.
_MOST_SQUARE = 16.0
#: A resistance says nothing if its error is over the first figure, at which its very sign is in
#: doubt, and the second times the typical one.
_HOPELESS = 0.3, 3.0


def hopeless(errors: FloatArray) -> BoolArray:
    """The readings whose relative errors are too large for them to be of use."""
    return errors > max(_HOPELESS[0], _HOPELESS[1] * np.median(errors))


class NoiseEstimate:
    """Adds to the stated errors what the data show that they lack.

    Noise is what neighbouring readings do not share. Its variance may be even, or lie on long
    arrays, weak signals or unsteady stacks, and has a factor for each electrode. Those maximise the
    leave-one-out likelihood, under the smoothing weight that makes the data likeliest (MacKay 1992,
    doi:10.1162/neco.1992.4.3.415), which is at least ``roughest``.
    """

    def __init__(self, data: Data, stated: FloatArray, roughest: float = 1.0) -> None:
        signal = np.abs(data.resistance)
        if data.voltage is not None and (np.abs(data.voltage) > 0).all():
            signal = np.abs(data.voltage)
        sizes = [np.ones(len(data)), data.scheme.geometric_factors, 1 / signal]
        if data.stacking_error is not None and (data.stacking_error > 0).any():
            sizes.append(np.nan_to_num(data.stacking_error))
        self._terms, self._abmn = np.transpose(sizes) ** 2, data.scheme.abmn
        self._stated, self._roughest = stated, roughest
        self._likeliest: float | None = None
        self.is_steady = False

    @property
    def least_weight(self) -> float:
        """The likeliest smoothing weight. Less smoothing would draw noise as structure."""
        return self._likeliest or self._roughest

    def update(self, objective: Objective, equations: DataSpaceEquations) -> Objective:
        """The objective with better errors, from equations with the same readings."""
        rows, errors, least = objective.used, objective.errors, objective.unit * self._roughest
        signal = equations.unexplained[rows]
        weight = self._likeliest or float(np.clip(equations.scale, least, MOST_WEIGHT))
        for number in range(_ROUNDS):
            variances = errors[rows] ** 2
            precision = Precision(equations.signal.with_noise(weight, rows / errors))
            loads = (precision @ (rows * equations.unexplained / errors) / errors)[rows]
            diagonal = precision.diagonal()[rows] / variances
            del precision
            unsure = np.maximum(1 / diagonal - variances, 0.0)
            before, errors = errors, self._errors(loads / diagonal, unsure, rows)
            resolved = np.sum(1 - diagonal * variances)
            structure = np.maximum(loads @ signal - loads**2 @ variances, 1e-12)
            last = weight
            weight = float(np.clip(weight * resolved / structure, least, MOST_WEIGHT))
            # A model changes far less than its smoothing weight does.
            changes = np.abs(np.log(errors / before)).mean(), np.abs(np.log(weight / last)) / 4
            if np.max(changes) < _STEADY:
                self.is_steady = number == 0 and self._likeliest is not None
                break
        self._likeliest = weight
        return replace(objective, errors=errors)

    def _errors(self, residuals: FloatArray, unsure: FloatArray, rows: BoolArray) -> FloatArray:
        """From the leave-one-out residuals of ``rows``, and the variances of those predictions."""
        known, terms = self._stated[rows] ** 2 + unsure, self._terms.copy()
        # A shallow body looks like a few bad electrodes, until a step has had a chance to fit it.
        for _ in range(_SWEEPS if self._likeliest else 0):
            parts = variance_components(residuals, terms[rows], known)
            for dipoles in (self._abmn[:, :2], self._abmn[:, 2:]):
                squares = np.minimum(residuals**2 / (known + terms[rows] @ parts), _MOST_SQUARE)
                terms *= _electrode_factors(dipoles, rows, squares)[:, None]
        return np.sqrt(self._stated**2 + terms @ variance_components(residuals, terms[rows], known))


def _electrode_factors(dipoles: IntArray, rows: BoolArray, squares: FloatArray) -> FloatArray:
    """By how much each reading's variance should grow for the two electrodes of one dipole.

    Each electrode's mean square is shrunk toward the common one, and wholly unless the electrodes
    differ by more than chance: by two standard deviations of Cochran's Q.
    """
    numbers, size = dipoles[rows].ravel() + 1, dipoles.max() + 2
    ratios = np.repeat(squares / (squares.mean() or 1.0), 2)
    counts = np.bincount(numbers, minlength=size)
    excess = np.bincount(numbers, ratios - 1, size) / np.maximum(counts, 1)
    counts[0] = 0  # The remote electrode.
    within, groups = ratios.var() or 1.0, np.count_nonzero(counts)
    chance = within * (groups + 2 * np.sqrt(2 * groups))
    between = max(counts @ excess**2 - chance, 0.0) / counts.sum()
    factors = 1 + excess * counts * between / (counts * between + within)
    return factors[dipoles + 1].prod(axis=1) ** (1 / (dipoles >= 0).sum(axis=1))
