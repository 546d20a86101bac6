"""Fits with one body more or one fewer, and how two bodies lie to each other."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from .._checks import FloatArray
from ._bodies import WIDTH, BodyModel, measures
from ._observations import Prediction
from ._posterior import Levels, Posterior, fit
from ._scan import BodyTrial, resized
from ._screening import readmitted, screened
from ._values import CellValues

logger = logging.getLogger(__name__)

#: Bodies expected in a hundred spacings before any data: wet caves, air caves and fracture zones.
#: A line of 48 electrodes is then about as likely to cross a body as not. Air is given less than
#: its due, since a patch of sound rock mimics it.
_RATES = {("cave", False): 1.0, ("cave", True): 0.3, ("fracture zone", False): 0.25}
#: A line crosses the bodies of a strip about this many spacings wide, which gives an area's rates.
_STRIP = 5.0
#: One that promises more than this is far from linear.
STRONG = 25.0
#: A fit is given up once its ln odds are bound to stay under this: a chance of 2%.
_HOPELESS = -1.5
#: The first fit takes so many steps, and goes on so many times without its outliers.
_EARLY_STEPS, _SCREENINGS = 8, 2


@dataclass(frozen=True, eq=False)
class Finding:
    """One body of a fitted model, and the ln odds that it is there."""

    posterior: Posterior
    number: int
    log_odds: float

    @property
    def body(self) -> BodyModel:
        return self.posterior.model.bodies[self.number]

    @property
    def where(self) -> slice:
        return self.posterior.model.body_slices()[self.number]

    @property
    def values(self) -> FloatArray:
        return self.posterior.parameters[self.where]


def prior_log_odds(body: BodyModel, spacing: float) -> float:
    """Of a body within the Gaussian prior of its place, which stands in for a uniform one."""
    rate = _RATES[body.kind, body.is_air] / 100 / _STRIP ** (len(body.plan) - 1)
    return float(np.log(rate * np.prod(np.sqrt(2 * np.pi) * body.std[body.plan] / spacing)))


def first_fit(start: Prediction) -> Posterior:
    """The fit from the start, which also finds the outliers."""
    posterior = fit(start.corrected(), Levels.expected(start.values.model), 2, holds_scales=True)
    posterior = fit(posterior.at.corrected(), posterior.levels, _EARLY_STEPS)
    for number in range(_SCREENINGS):
        at = screened(posterior)
        if at is posterior.at and (number or posterior.is_settled):
            break
        posterior = fit(at, posterior.levels, _EARLY_STEPS)
    return posterior


def refitted(posterior: Posterior, start: Prediction) -> Posterior:
    """With the quick solver made exact again, and the readings that now fit taken back."""
    at = posterior.at.against(readmitted(posterior, start.observations))
    return fit(at.corrected(), posterior.levels)


def calmed(posterior: Posterior) -> Posterior:
    """With the rock no rougher than usual, since it may be mimicking a body."""
    usual = [
        scale.median * np.exp(scale.doubt) if scale.unit == "rock" else np.inf
        for scale in posterior.model.scales
    ]
    return posterior.with_scales(np.minimum(posterior.levels.scales, usual))


def with_more(calm: Posterior, trials: Sequence[BodyTrial], hopeless: float = -np.inf) -> Posterior:
    """The fit with further bodies, from the best of a few starts.

    A strong body's effect is far from linear, so it may be smaller than its trial, and the rock
    that mimicked it is better made uniform again.
    """
    old = calm.model
    model = old.with_bodies([*old.bodies, *(trial.body for trial in trials)])
    grounds, factors = [calm.parameters + calm.damped(calm.step)], [1.0]
    if trials[0].promise > STRONG:
        grounds.append(calm.parameters.copy())
        grounds[1][old.slices["rock"]][1:] = 0.0
        factors += [0.5, 0.25]
    starts = (
        np.concatenate([ground, *(resized(t.values, factor, t.body) for t in trials)])
        for ground, factor in product(grounds, factors)
    )
    options = [Prediction(calm.at.observations, CellValues(model, start)) for start in starts]
    at = calm.polished(min(options, key=lambda one: calm.least_cost(one) + calm.cost(one) / 20))
    scales = np.maximum(calm.levels.scales, Levels.expected(model).scales / 2)
    return fit(at, replace(calm.levels, scales=scales), hopeless=hopeless)


def without(best: Posterior, number: int, hopeless: float = -np.inf) -> Posterior:
    """The fit with one body fewer."""
    model = best.model
    others = model.with_bodies(model.bodies[:number] + model.bodies[number + 1 :])
    start = CellValues(others, np.delete(best.parameters, model.body_slices()[number]))
    return fit(Prediction(best.at.observations, start), best.levels, hopeless=hopeless)


def tried(base: Posterior, calm: Posterior, trial: BodyTrial) -> Finding:
    """A trial body, fitted from the calmed base and judged against the base itself."""
    par = base.log_evidence - prior_log_odds(trial.body, base.model.extent.spacing)
    posterior = with_more(calm, [trial], par + _HOPELESS)
    found = Finding(posterior, len(base.model.bodies), posterior.log_evidence - par)
    logger.info(
        "%s%s at %s promised %.1f, and has ln odds %.1f",
        "air " * trial.body.is_air,
        trial.body.kind,
        np.round(measures(found.values), 1),
        trial.promise,
        found.log_odds,
    )
    return found


def distance(first: Finding | BodyTrial, second: Finding | BodyTrial) -> float:
    """Between their places in plan."""
    return float(np.linalg.norm(first.values[first.body.plan] - second.values[second.body.plan]))


def gap(first: Finding | BodyTrial, second: Finding | BodyTrial) -> float:
    """Between their walls in plan."""
    return distance(first, second) - sum(np.exp(one.values[WIDTH]) / 2 for one in (first, second))


def is_same(first: Finding | BodyTrial, second: Finding | BodyTrial) -> bool:
    """Whether two bodies explain the same anomaly: both wet or both air, at the same place."""
    return gap(first, second) < 0 and first.body.is_air == second.body.is_air
