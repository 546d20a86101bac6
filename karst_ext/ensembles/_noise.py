"""Instrument noise, and the weights that undo it together with geological noise."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from .. import _checks, ert
from .._checks import Array, FloatArray
from .._numerics.robust import error_std
from .._numerics.whitening import Whitener

#: Shares of each reading's geological variance to try as its own, uncorrelated part.
_SHRINKAGES = np.geomspace(1e-4, 1.0, 9)
#: Of the cross-validation in `fresh_chi2`.
_N_FOLDS = 10
#: A covariance cannot be learnt from fewer realisations.
FEWEST_SAMPLES = _N_FOLDS


@dataclass(frozen=True)
class Instrument:
    """Independent Gaussian errors. Each field is shaped like one realisation's data."""

    relative: FloatArray
    absolute: FloatArray
    phase: FloatArray

    @classmethod
    def of(
        cls,
        scheme: Any,
        shape: tuple[int, ...],
        relative_error: ArrayLike,
        absolute_error: ArrayLike = 0.0,
        phase_error: ArrayLike = 0.0,
    ) -> "Instrument":
        """From the public arguments, where a resistivity scheme's absolute error is in ohms."""
        relative = _checks.standard_errors("relative_error", relative_error, shape)
        _checks.require("relative_error", relative, relative < 1, "a fraction (0.02 for 2%)")
        absolute = _checks.standard_errors("absolute_error", absolute_error, shape)
        if isinstance(scheme, ert.Scheme):
            absolute = absolute * np.abs(np.nan_to_num(scheme.geometric_factors, posinf=0.0))
        phase = _checks.standard_errors("phase_error", phase_error, shape)
        _checks.require("phase_error", phase, phase < 0.5, "in radians (0.001 for 1 mrad)")
        return cls(relative, absolute, phase)

    def amplitude_std(self, values: Array) -> FloatArray:
        return error_std(values, self.relative, self.absolute)

    def phase_std(self, values: Array) -> FloatArray:
        return np.hypot(self.phase, self.absolute / np.maximum(np.abs(values), 1e-300))

    def measure(self, values: Array, seed: int) -> Array:
        """One realisation's data with noise, whose numbers are independent of its ground's."""
        rng = np.random.default_rng([seed, 1])
        first, second = rng.standard_normal((2, *values.shape))
        if not np.iscomplexobj(values):
            return values + first * self.amplitude_std(values)
        amplitude = np.abs(values) + first * self.amplitude_std(values)
        return amplitude * np.exp(1j * (np.angle(values) + second * self.phase_std(values)))


def learn_whitener(samples: FloatArray, instrument_variance: FloatArray) -> Whitener:
    """For geological noise like the rows of ``samples``, plus the instrument's.

    A few hundred realisations do not span a thousand readings, and their covariance would call the
    other directions free of geology. So it is shrunk: each reading gets a share of its variance as
    uncorrelated noise, the share under which realisations that were left out are likeliest.
    """
    variance = samples.var(axis=0, ddof=1)
    # Without any noise there is no scale, and every reading counts alike.
    floor = 1e-12 * (np.max(variance + instrument_variance) or 1.0)
    kept, left_out = np.split(samples, [len(samples) * 4 // 5])

    def deviance(weights: FloatArray) -> float:
        trial = _whitener(kept, weights)
        log_determinant = np.log1p(trial.sizes**2).sum() - 2 * np.log(weights).sum()
        return log_determinant + _misfit(trial, left_out - kept.mean(0), instrument_variance)

    diagonals = instrument_variance + _SHRINKAGES[:, None] * variance + floor
    return _whitener(samples, min(diagonals**-0.5, key=deviance))


def fresh_chi2(whiten: Whitener, samples: FloatArray, instrument_variance: FloatArray) -> float:
    """The mean square that fresh noise will have once whitened, by cross-validation."""
    misfits = []
    for rows in np.array_split(np.arange(len(samples)), _N_FOLDS):
        kept = np.delete(samples, rows, axis=0)
        residuals = samples[rows] - kept.mean(axis=0)
        misfits.append(_misfit(_whitener(kept, whiten.weights), residuals, instrument_variance))
    return float(np.mean(misfits)) / samples.shape[1]


def _whitener(samples: FloatArray, weights: FloatArray) -> Whitener:
    deviations = (samples - samples.mean(axis=0)) * weights / np.sqrt(len(samples) - 1)
    _, sizes, directions = np.linalg.svd(deviations, full_matrices=False)
    return Whitener(weights, directions.T, sizes)


def _misfit(whiten: Whitener, residuals: FloatArray, instrument_variance: FloatArray) -> float:
    """The expected squared length of a whitened residual, with the instrument's noise added."""
    instrumental = whiten.power(sparse.diags_array(np.sqrt(instrument_variance))).sum()
    return float(np.sum(whiten(residuals.T) ** 2) / len(residuals) + instrumental)
