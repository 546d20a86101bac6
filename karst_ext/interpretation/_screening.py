"""Which readings are outliers, by what the other readings predict for them."""

from dataclasses import replace

import numpy as np

from .._numerics.robust import scaled_mad
from ._observations import Prediction, SurveyObservations
from ._posterior import Posterior

#: An outlier lies this many standard deviations from what the other readings predict for it.
_OUTLIER, _PASSES = 5.0, 3


def screened(posterior: Posterior) -> Prediction:
    """The same ground without the outliers, which go worst first, since they spoil the others."""
    for _ in range(_PASSES):
        observations = _without_worst(posterior)
        if observations is posterior.at.observations:
            break
        posterior = Posterior(posterior.at.against(observations), posterior.levels).retuned(False)
    return posterior.at


def _without_worst(posterior: Posterior) -> SurveyObservations:
    """Without the readings that the others cannot predict, by leave-one-out residuals."""
    observations, weights = posterior.at.observations, posterior.weights
    leverage = np.sum(posterior.whiten(posterior.at.design * weights) ** 2, axis=0)
    scores = np.abs(weights * posterior.residual) / np.sqrt(np.maximum(1 - leverage, 1e-6))
    masks = [observations.amplitudes.copy(), observations.phases.copy()]
    for mask, rows in zip(masks, posterior.kinds, strict=False):
        if mask.any():
            limit = max(_OUTLIER * scaled_mad(scores[rows]), scores[rows].max() / 3)
            mask[mask] = scores[rows] <= limit
    if sum(mask.sum() for mask in masks) == posterior.kinds[1].stop:
        return observations
    return replace(observations, amplitudes=masks[0], phases=masks[0] & masks[1])


def readmitted(posterior: Posterior, given: SurveyObservations) -> SurveyObservations:
    """With those of the ``given`` readings that only seemed wrong for want of a body."""
    observations = posterior.at.observations
    every = replace(observations, amplitudes=given.amplitudes, phases=given.phases)
    residual, masks = posterior.at.against(every).residual, []
    for all_, used, rows, noise in zip(
        (every.amplitudes, every.phases),
        (observations.amplitudes, observations.phases),
        every.kinds,
        posterior.levels.noise,
        strict=False,
    ):
        masks.append(used.copy())
        masks[-1][all_] |= np.abs(residual[rows]) < (_OUTLIER - 1) * noise
    return replace(observations, amplitudes=masks[0], phases=masks[0] & masks[1])
