"""The best fit of one model, and how probable the data are under it.

Gauss-Newton steps find the parameters. Between them, the strength of each random medium and the
level of the noise are moved to where the data are likeliest, and the model's evidence is Laplace's
approximation there (MacKay 1992, doi:10.1162/neco.1992.4.3.415).
"""

import logging
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg

from .._checks import FloatArray, IntArray
from .._numerics.threads import in_threads
from ._bodies import FORM, PHASE, RESISTIVITY, ROOF, WIDTH
from ._model import GroundModel
from ._observations import Prediction

logger = logging.getLogger(__name__)

#: The ln spreads of the noise about its stated level, for amplitudes and for phases.
_NOISE_DOUBT = np.array([0.7, 1.2])
#: A step is trusted to explain this much of the residual's RMS. The rest counts as noise meanwhile,
#: which keeps the first steps short and the media's strengths sane.
_TRUSTED = 3.0
#: The fit has converged when a step promises less than this in ln evidence.
_ENOUGH = 1.0
#: Once it promises less than this, the levels are worth several updates for each step.
_NEAR, _MOST_RETUNINGS = 30.0, 5
#: The most that one step changes: each unit's field, and a body's parameters. Its place may move by
#: half its width, and its kind's own parameters by as much as its width's logarithm.
_MOST_FIELD = {"rockhead": 1.2, "soil": 1.2, "rock": 1.8}
_MOST_CHANGE = {ROOF: 0.35, WIDTH: 0.5, FORM: 0.6, RESISTIVITY: 1.0, PHASE: 0.1}
#: The most Gauss-Newton steps of a fit, and the most after each that reuse its derivatives.
_MAX_STEPS, _CHORD_STEPS = 14, 2
#: The most that one step changes the weathering, and the least share of a body's limits that it
#: gets.
_MOST_WEATHERING, _LEAST_TRUST = 0.3, 0.05
#: Levenberg-Marquardt damping, in units of the prior's precision: the least that is used, the
#: factor by which it changes, and how many values a step may try.
_LEAST_DAMPING, _DAMPING_FACTOR, _TRIES = 1.0, 4.0, 4
#: Random signs that estimate how many parameters each kind of reading determines, to about three
#: (Hutchinson 1989, doi:10.1080/03610918908812806).
_PROBES = 32


@dataclass(frozen=True, eq=False)
class Levels:
    """The strength of each of a model's scales, and the factors on the two kinds of error."""

    scales: FloatArray
    noise: FloatArray

    @classmethod
    def expected(cls, model: GroundModel) -> "Levels":
        return cls(np.array([scale.median for scale in model.scales]), np.ones(2))


class Posterior:
    """The Gaussian approximation to the posterior about one prediction."""

    def __init__(
        self,
        at: Prediction,
        levels: Levels,
        curvatures: list[FloatArray | None] | None = None,
        damping: float = 0.0,
    ) -> None:
        self.at, self.levels, self.model = at, levels, at.values.model
        self.parameters, self.kinds = at.values.parameters, at.observations.kinds
        blocks = [at.design[:, rows] for rows in self.kinds]
        self._curvatures = curvatures or in_threads(lambda b: b @ b.T if b.size else None, blocks)
        self.prior_std = self.model.std(levels.scales)
        #: One over the standard deviation of each row.
        self.weights = np.ones(len(at.residual))
        hessian = np.diag((1 + damping) / self.prior_std**2)
        for rows, noise, part in zip(self.kinds, [*levels.noise, 1], self._curvatures, strict=True):
            self.weights[rows] /= noise
            if part is not None:
                hessian += part / noise**2
        self.factor = linalg.cholesky(hessian.T, lower=True, overwrite_a=True, check_finite=False)
        gradient = self._gradient(at)
        self.step = self.solve(gradient)
        #: What the step promises in ln evidence, and the residual that it would leave.
        self.promise = float(self.step @ gradient) / 2
        self.residual = at.residual - self.step @ at.design

    def solve(self, right: FloatArray) -> FloatArray:
        """The posterior covariance times ``right``."""
        return linalg.cho_solve((self.factor, True), right, check_finite=False)

    def whiten(self, columns: FloatArray) -> FloatArray:
        """Columns whose squares sum to the variances of these combinations of the parameters."""
        return linalg.solve_triangular(self.factor, columns, lower=True, check_finite=False)

    def cost(self, at: Prediction) -> float:
        """Half the sum of the squared residuals and the prior's penalty."""
        offsets = self._offsets(at) / self.prior_std
        return float(np.sum((self.weights * at.residual) ** 2) + offsets @ offsets) / 2

    @cached_property
    def log_evidence(self) -> float:
        """Of the model, apart from a constant that all models of the same observations share."""
        volume = np.log(self.prior_std * self.factor.diagonal()).sum() - np.log(self.weights).sum()
        medians, doubts = self._level_priors
        offsets = np.log(np.append(self.levels.scales, self.levels.noise) / medians) / doubts
        return float(
            min(self.promise, _ENOUGH) - self.cost(self.at) - volume - offsets @ offsets / 2
        )

    @property
    def is_settled(self) -> bool:
        return self.promise < _ENOUGH

    @property
    def expected_log_evidence(self) -> float:
        """After the step, if all were linear."""
        return self.log_evidence + max(self.promise - _ENOUGH, 0.0)

    def covariance(self, chosen: slice | IntArray) -> FloatArray:
        """The columns of the posterior covariance that belong to some parameters."""
        numbers = np.arange(len(self.step))[chosen]
        return self.solve((np.arange(len(self.step))[:, None] == numbers).astype(float))

    def retuned(self, holds_scales: bool) -> "Posterior":
        """With the levels moved toward those of the greatest evidence."""
        model, levels = self.model, self.levels
        groups, offsets = model.groups + 1, self.parameters + self.step - model.mean
        root = linalg.lapack.dtrtri(self.factor, lower=True)[0]
        variances = np.einsum("ij,ij->j", root, root)
        determined = np.bincount(groups, 1 - variances / self.prior_std**2)[1:]
        counts, squares = list(determined), list(np.bincount(groups, offsets**2)[1:])
        probes = np.random.default_rng(0).choice([-1.0, 1.0], (len(self.residual), _PROBES))
        for rows, noise in zip(self.kinds, levels.noise, strict=False):
            spent = np.sum((root @ (self.at.design[:, rows] @ probes[rows])) ** 2)
            spent /= _PROBES * noise**2
            counts.append(max(len(self.residual[rows]) - spent, 0.0))
            squares.append(self.residual[rows] @ self.residual[rows])
        best = _likeliest(np.array(counts), np.array(squares), *self._level_priors)
        noise = np.maximum(best[-2:], _least_noise(self.at))
        scales = levels.scales if holds_scales or (noise > best[-2:]).any() else best[:-2]
        noise = np.maximum(noise, (self.at.observations.readings.least_noise, 0.5))
        return Posterior(self.at, Levels(scales, noise), self._curvatures)

    def with_scales(self, scales: FloatArray) -> "Posterior":
        return Posterior(self.at, Levels(scales, self.levels.noise), self._curvatures)

    def softened(self, damping: float) -> "Posterior":
        """For shorter steps. Its evidence and its covariance mean nothing."""
        return Posterior(self.at, self.levels, self._curvatures, damping) if damping else self

    def least_cost(self, at: Prediction) -> float:
        """What a step by these derivatives would leave of another prediction's cost."""
        gradient = self._gradient(at)
        return self.cost(at) - float(gradient @ self.solve(gradient)) / 2

    def polished(self, at: Prediction, trust: float = 1.0) -> Prediction:
        """A better prediction nearby, by steps that reuse these derivatives and so cost little.

        Its model may have further bodies, which stay as they are.
        """
        for _ in range(_CHORD_STEPS):
            gradient = self._gradient(at)
            step = self.solve(gradient)
            if step @ gradient < 2 * _ENOUGH:
                break
            parameters = at.values.parameters.copy()
            parameters[: len(step)] += self.damped(step, trust / 2)
            trial = at.moved(parameters)
            if not self.cost(trial) < self.cost(at):
                break
            at = trial
        return at

    def damped(self, full: FloatArray, trust: float = 1.0) -> FloatArray:
        """A step, held back in the parameters that would change by more than is linear."""
        model, limits = self.model, np.full(len(self.step), np.inf)
        for body, where in zip(model.bodies, model.body_slices(), strict=True):
            own = limits[where]
            own[:] = [_MOST_CHANGE.get(n, _MOST_CHANGE[WIDTH]) for n in range(len(own))]
            own[body.plan] *= np.exp(self.parameters[where.start + WIDTH])
        limits *= max(trust, _LEAST_TRUST)
        limits[model.slices["weathering"]] = _MOST_WEATHERING
        held = np.flatnonzero(np.isfinite(limits))
        spread, step = self.covariance(held), full
        for damping in 2.0 ** np.arange(-2, 14):
            if (np.abs(step) <= limits).all():
                break
            slack = spread[held] + np.diag(limits[held] ** 2 / damping)
            step = full - spread @ np.linalg.solve(slack, full[held])
        excess = max(
            np.abs(model.bases[unit] @ step[model.slices[unit]]).max() / most
            for unit, most in _MOST_FIELD.items()
        )
        return step / max(excess, 1.0)

    def _offsets(self, at: Prediction) -> FloatArray:
        return at.values.parameters[: len(self.parameters)] - self.model.mean

    def _gradient(self, at: Prediction) -> FloatArray:
        """Downhill, by this posterior's derivatives."""
        pull = self.at.design @ (self.weights**2 * at.residual)
        return pull - self._offsets(at) / self.prior_std**2

    @property
    def _level_priors(self) -> tuple[FloatArray, FloatArray]:
        medians, doubts = np.array([(s.median, s.doubt) for s in self.model.scales]).T
        return np.append(medians, [1.0, 1.0]), np.append(np.maximum(doubts, 1e-4), _NOISE_DOUBT)


def fit(
    at: Prediction,
    levels: Levels,
    max_steps: int = _MAX_STEPS,
    hopeless: float = -np.inf,
    holds_scales: bool = False,
) -> Posterior:
    """Iterate from a prediction. Give up if the ln evidence will stay under ``hopeless``.

    The evidence need not rise at every step, since it also depends on the derivatives. The fit
    ends once it has failed to twice, and gives the best so far.
    """
    best, setbacks, trust, damping = None, 0, 1.0, 0.0
    for number in range(max_steps + 1):
        noise = np.maximum(levels.noise, _least_noise(at))
        posterior = Posterior(at, Levels(levels.scales, noise)).retuned(holds_scales)
        for _ in range(0 if holds_scales or posterior.promise > _NEAR else _MOST_RETUNINGS):
            before, posterior = posterior.expected_log_evidence, posterior.retuned(False)
            if posterior.expected_log_evidence - before < _ENOUGH / 10:
                break
        levels, promise = posterior.levels, posterior.promise
        logger.debug("ln evidence %.1f, and %.1f to gain", posterior.log_evidence, promise)
        if best is None or holds_scales or posterior.log_evidence > best.log_evidence:
            best = posterior
        elif best.promise < _NEAR:
            setbacks += 1
        is_lost = posterior.expected_log_evidence + promise / 2 < hopeless
        is_done = promise < (_NEAR if holds_scales else _ENOUGH)
        if is_done or is_lost or setbacks == 2 or number == max_steps:
            break
        cost = posterior.cost(at)
        for _ in range(_TRIES):
            aim = posterior.softened(damping)
            at = aim.polished(at.moved(aim.parameters + aim.damped(aim.step, trust)), trust)
            fall = cost - posterior.cost(at)
            trust = min(1.5 * trust, 1.0) if fall > aim.promise / 4 else trust / 2
            damping = _next_damping(damping, fall / aim.promise)
            if fall > 0:
                break
        if fall < 0 or (fall < _ENOUGH / 2 and promise < _NEAR / 3):
            break
    assert best is not None
    return best


def _next_damping(damping: float, gain: float) -> float:
    """After a step that gained this share of its promise."""
    if gain > 0.8:
        return damping / _DAMPING_FACTOR if damping > _LEAST_DAMPING else 0.0
    if gain > 0.5:
        return damping
    return max(_DAMPING_FACTOR * damping, _LEAST_DAMPING) * (1 if gain > 0 else 2)


def _least_noise(at: Prediction) -> FloatArray:
    parts = [at.residual[rows] for rows in at.observations.kinds[:2]]
    return np.array([np.sqrt(part @ part / max(len(part), 1)) for part in parts]) / _TRUSTED


def _likeliest(
    counts: FloatArray, squares: FloatArray, medians: FloatArray, doubts: FloatArray
) -> FloatArray:
    """The likeliest standard deviations of so many values, under log-normal priors."""
    logs = np.log((squares + medians**2) / (counts + 1)) / 2
    for _ in range(20):
        ratio = squares * np.exp(-2 * logs)
        slope = ratio - counts - (logs - np.log(medians)) / doubts**2
        logs += np.clip(slope / (2 * ratio + doubts**-2), -1, 1)
    return np.exp(logs)
