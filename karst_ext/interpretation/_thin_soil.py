"""The mean depth of thin soil, by its profile of evidence.

Of soil much thinner than the electrode spacing, the readings give little but the conductance: depth
over resistivity. The best fit then drifts toward too thin a soil, under which the rock's own
variation explains most. The evidence has no such drift, so it is found at several depths.
What it then says rests on fine points of the model, and so it is given less weight than the prior.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import CubicSpline

from .._checks import FloatArray
from ._posterior import Posterior, fit
from ._values import CellValues

#: Soil is thin below this many spacings, about the depth that the shortest readings see.
_THIN = 0.5
#: The step in ln depth, the fall in ln evidence at which the profile ends, and its most points.
_STEP, _FALL, _MOST_POINTS = 0.45, 4.0, 4
#: The weight of the readings' part in that evidence, at which the tuning lines' intervals hold.
_TEMPER = 0.35
#: How firmly ln depth is held at each point, and afterwards, when bodies may still move it.
_FIRMLY, _LOOSELY = 0.01, 0.07


@dataclass(frozen=True, eq=False)
class MeanDepth:
    """Holds the mean of ln depth to rock. ``doubt`` is what that hides of its uncertainty."""

    row: FloatArray
    value: float
    std: float
    doubt: float = 0.0
    name: str = "the soil's mean depth"

    def residual(self, values: CellValues) -> FloatArray:
        return np.array([self.value - self.row @ values.parameters[: len(self.row)]]) / self.std

    def slopes(self, values: CellValues) -> FloatArray:
        return np.pad(self.row, (0, len(values.parameters) - len(self.row)))[:, None] / self.std


def with_mean_depth(posterior: Posterior) -> Posterior:
    """The fit, held at the mean depth that the evidence favours if the soil is thin."""
    model, extent = posterior.model, posterior.model.extent
    row = model.rockhead_rows(extent.electrodes).mean(axis=0)
    start = float(row @ posterior.parameters[: len(row)])
    is_known = (
        np.sum(posterior.whiten(np.pad(row, (0, len(model.mean) - len(row)))) ** 2) < _LOOSELY**2
    )
    if is_known or np.exp(start) > _THIN * extent.spacing:
        return posterior
    levels = [model.slices[unit].start for unit in ("rockhead", "soil")]
    others = posterior.at.observations.constraints

    def held(near: Posterior, mean: MeanDepth, max_steps: int = 3) -> Posterior:
        at = near.at.against(replace(near.at.observations, constraints=[*others, mean]))
        if abs(mean.value - row @ near.parameters[: len(row)]) > _LOOSELY:
            aim = Posterior(at, near.levels)
            at = aim.polished(at.moved(aim.parameters + aim.damped(aim.step)).corrected())
        return fit(at, near.levels, max_steps)

    fits = {0: held(posterior, MeanDepth(row, start, _FIRMLY))}
    for way in 1, -1:
        number = 0
        while len(fits) < _MOST_POINTS:
            best = max(one.expected_log_evidence for one in fits.values())
            if fits[number].expected_log_evidence < best - _FALL or (way < 0 and number < 0):
                break
            number += way
            fits[number] = held(fits[number - way], MeanDepth(row, start + number * _STEP, _FIRMLY))

    numbers = np.array(sorted(fits))
    offsets, spreads = (posterior.parameters - model.mean)[levels], posterior.prior_std[levels]
    change, std = _moments(
        _STEP * numbers,
        np.array([fits[n].expected_log_evidence for n in numbers]),
        lambda changes: -np.sum(((offsets + changes[:, None]) / spreads) ** 2, axis=1) / 2,
    )
    nearest = fits[int(np.clip(round(change / _STEP), numbers[0], numbers[-1]))]
    return held(nearest, MeanDepth(row, start + change, _LOOSELY, std), 8)


def _moments(
    places: FloatArray, log_evidence: FloatArray, log_prior: Callable[[FloatArray], FloatArray]
) -> tuple[float, float]:
    """The mean and the standard deviation of a profile. Beyond its ends it is level or falls on."""
    fine = np.linspace(places[0] - 3, places[-1] + 3, 600)
    readings = _TEMPER * (log_evidence - log_prior(places))
    logs = CubicSpline(places, readings, bc_type="natural")(fine.clip(places[0], places[-1]))
    falls = np.maximum(np.diff(readings)[[0, -1]] * (1, -1) / _STEP, 0.0)
    for fall, beyond in zip(falls, (places[0] - fine, fine - places[-1]), strict=True):
        logs -= fall * np.maximum(beyond, 0)
    logs += log_prior(fine)
    weights = np.exp(logs - logs.max())
    mean = np.average(fine, weights=weights)
    return float(mean), float(np.sqrt(np.average((fine - mean) ** 2, weights=weights)))
