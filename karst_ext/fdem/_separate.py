"""Fit soundings one by one, and learn from them how noisy the readings are.

The unknowns z of a sounding have a standard normal prior, so each fit minimises
|(observed - predicted) / error|² + |z|².
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from .._checks import BoolArray, FloatArray, IntArray
from .._numerics.least_squares import Iterate, chunks, levenberg_marquardt
from ._readings import ERROR_RANGE, Observations

# These are judgements. examples/fdem_coverage.py tests the depth intervals that result from them.
#: The most soundings from which the levels of the errors are estimated.
_N_SAMPLED = 200
#: The range of the estimated scale of the prior.
_SCALE_RANGE = (0.2, 2.5)
#: How many readings the nominal relative error, absolute error and prior scale are each worth.
_PRIOR_COUNTS = np.array([0.5, 0.5, 0.2])
#: A site's soundings are alike, so the sample counts as no more than this many against any prior.
N_INDEPENDENT = 8


class Model(Protocol):
    """Ground as a function of unknowns."""

    @property
    def bounds(self) -> tuple[FloatArray, FloatArray]:
        """The least and greatest value of each unknown."""

    def __call__(self, z: FloatArray, rows: IntArray) -> tuple[FloatArray, FloatArray]:
        """Predicted channels (n, m) of these soundings, and their Jacobian (n, m, p)."""


def fit_separately(
    model: Model,
    start: FloatArray,
    observed: FloatArray,
    variance: FloatArray,
    advance: Callable[[int], object] = lambda n: None,
) -> tuple[FloatArray, FloatArray]:
    """The best unknowns of every sounding, and their predictions."""
    z, predicted = np.empty_like(start), np.empty_like(observed)
    for chunk in chunks(len(start)):
        rows = np.arange(len(start))[chunk]
        fit = Iterate.at(model, start[rows], rows)
        data = observed[rows], variance[rows] ** -0.5
        levenberg_marquardt(model, fit, rows, *data, model.bounds, 60, prior_std=np.ones(1))
        z[rows], predicted[rows] = fit.z, fit.predicted
        advance(len(rows))
    return z, predicted


def estimate_levels(
    model: Model, start: FloatArray, readings: Observations, scaled: BoolArray
) -> tuple[FloatArray, float]:
    """The two levels of the error model, and the prior's scale for the ``scaled`` unknowns.

    They maximise the marginal likelihood (MacKay, 1992, doi:10.1162/neco.1992.4.3.415) of an even
    sample of the soundings, whose fits are written back to ``start``.
    """
    sounded = np.flatnonzero(readings.present.any(axis=1))
    rows = sounded[np.linspace(0, len(sounded) - 1, min(len(sounded), _N_SAMPLED)).astype(int)]
    sample, fit, levels = readings.subset(rows), Iterate.at(model, start[rows], rows), np.ones(3)
    for n_steps in (3, *[1] * 10):
        spread = np.where(scaled, np.sqrt(levels[2]), 1.0)
        data = sample.observed, sample.variance(levels[:2]) ** -0.5
        levenberg_marquardt(model, fit, rows, *data, model.bounds, n_steps, prior_std=spread)
        before, levels = levels, _likelier_levels(fit, sample, scaled, levels)
        if np.allclose(before, levels, rtol=0.1, atol=0):
            break
    start[rows] = fit.z
    return levels[:2], float(np.sqrt(levels[2]))


def _likelier_levels(
    fit: Iterate, readings: Observations, scaled: BoolArray, levels: FloatArray
) -> FloatArray:
    """Fixed-point steps on the variance components of the linearised problem (MacKay, 1992)."""
    lower, upper = np.column_stack([ERROR_RANGE, _SCALE_RANGE]) ** 2
    if readings.present.sum(axis=1).max() < 3:  # Too few to tell noise from structure.
        lower[:2] = upper[:2] = 1.0
    unit = readings.variance() ** -0.5
    matrix = fit.jacobian * unit[..., None]
    data = (readings.observed - fit.predicted) * unit + (matrix @ fit.z[..., None])[..., 0]
    rough, rest = (matrix[..., part] @ matrix[..., part].mT for part in (scaled, ~scaled))
    parts = readings.parts * unit**2
    known = 1 - parts.sum(axis=0)
    # Soundings that no model explains say nothing about the noise on the others.
    excess = readings.excess(fit.predicted, readings.variance(levels[:2]))
    trust = np.maximum(excess / max(1.0, 4 * np.median(excess)), 1.0) ** -2
    trust *= min(1.0, N_INDEPENDENT / len(trust))
    for _ in range(4):
        covariance = rest + levels[2] * rough
        np.einsum("nii->ni", covariance)[...] += known + np.tensordot(levels[:2], parts, 1)
        precision = np.linalg.inv(covariance)
        pull = (precision @ data[..., None])[..., 0]
        seen = np.append(
            np.einsum("n,kni,ni->k", trust, parts, pull**2),
            np.einsum("n,ni,nij,nj->", trust, pull, rough, pull),
        )
        expected = np.append(
            np.einsum("n,kni,nii->k", trust, parts, precision),
            np.einsum("n,nij,nij->", trust, precision, rough),
        )
        freedom = levels * expected
        likeliest = levels * (seen + 1e-12) / (expected + 1e-12)
        levels = np.clip(likeliest ** (freedom / (freedom + _PRIOR_COUNTS)), lower, upper)
    return levels
