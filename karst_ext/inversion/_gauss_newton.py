"""The iterations, which are the same for resistivity and for polarisation."""

import logging
from dataclasses import replace

import numpy as np
from tqdm import tqdm

from .._checks import FloatArray
from .._numerics.normal_equations import DataSpaceEquations
from ..priors import Reference
from . import _screening
from ._appraisal import Appraisal, contradictions, prior_share
from ._forward import Evaluation, Point
from ._noise import NoiseEstimate, hopeless
from ._objective import Objective
from ._reaches import fit_reaches
from ._stopping import POOR_FIT, SETTLED, has_settled
from ._weight import discrepancy_principle, least_weight

logger = logging.getLogger(__name__)

#: For so many iterations outliers are sought, and may come back. Later they are sought only when
#: the model has settled, and stay out, so that a borderline one cannot come and go.
_APPEALS = 4
#: How often the inversion may settle, move its boreholes' reaches, and go on.
_REACH_ROUNDS = 2
#: The RMS of a step that any figure would show.
_LONG_STEP = 5 * SETTLED
#: Above this chi2 the misfit is thrice the errors, and hides the quick solver's own.
_COARSE_FIT = 9.0
#: The quick solver is corrected after so many steps, and always at the end.
_DRIFT = 4
#: Progress has slowed when an iteration leaves more than this share of chi2.
_SLOW = 0.7
#: The noise is estimated in at most so many iterations, so that the objective comes to rest.
_ESTIMATES = 5
#: Estimated errors are out of reach after so many slow steps in a row. One may be mere zigzag.
_PATIENCE = 2


class GaussNewton:
    """The current model, the objective there, and the equations of its step.

    With ``noise``, the errors are raised if the data need it: from the first step if
    ``estimates``, and otherwise once it is clear that they cannot be met with a smoothing weight
    of ``roughest``.
    """

    def __init__(
        self,
        objective: Objective,
        start: Point,
        *,
        smooths_steps: bool,
        aims_at_one: bool,
        noise: NoiseEstimate | None,
        estimates: bool = False,
        roughest: float = 1.0,
    ) -> None:
        self.at, self.history = start, [objective.chi2(start)]
        self.objective = objective.reweighted(start)
        self._candidates, self._estimates = objective.used, estimates
        self._start, self._noise = start.model, noise
        self._roughest = objective.unit * roughest
        self._smooths_steps, self._aims_at_one = smooths_steps, aims_at_one
        self._appeals, self._estimates_left = _APPEALS, _ESTIMATES
        self._uncorrected, self._is_at_floor, self._slow_steps = _DRIFT, False, 0
        self._equations = self.objective.linearised(start)

    def iterate(self, max_iterations: int, bar: tqdm, moves_reaches: bool) -> bool:
        """Step until the model settles, and say whether it did."""
        reach_rounds = _REACH_ROUNDS if moves_reaches and not self._smooths_steps else 0
        for _ in range(max_iterations):
            is_estimating = self._estimate_noise()
            if self._aims_at_one:
                self._choose_weight()
            if self.objective.is_layered:
                self._choose_layers()
            before, size = self.at.model, _rms(self._equations.step)
            misfit = self.objective.chi2(self.at)
            self._step()
            change = _rms(self.at.model - before) / self.at.coarseness
            # A long step that the line search refuses whole leaves the model stuck, not settled.
            is_stuck = not change and size > _LONG_STEP
            if is_estimating and change:
                change = max(change, 3 * SETTLED)
            self.history.append(self.objective.chi2(self.at))
            settled = self._review(change)
            chi2 = self.history[-1]
            weight = self.objective.smoothing_weight
            logger.info("chi2 %.3g, smoothing weight %.3g, change %.3g", chi2, weight, change)
            bar.set_postfix_str(f"chi2 {chi2:.3g}", refresh=False)
            bar.update()
            if self._is_out_of_reach(misfit):
                self._accept_misfit()
            elif self._gives_up_errors(settled):
                self._estimates, self._appeals = True, _APPEALS
            elif settled:
                is_last = len(self.history) > max_iterations
                if is_last or not reach_rounds or not self._move_reaches():
                    return not is_stuck
                reach_rounds -= 1
        self._correct()
        return False

    def appraise(self, label: str) -> Appraisal:
        """How the model stands to its prior. ``label`` says in warnings what the data are."""
        objective, equations = self.objective, self._equations

        def response(rise: FloatArray) -> FloatArray:
            change = np.zeros_like(rise)  # Smoothed steps follow the reference a part at a time.
            for _ in range(len(self.history) - 1 if self._smooths_steps else 1):
                pull = objective.pull * (rise - change)
                change += equations.solve(pull - equations.data_hessian(change))
            return change

        def linearise(model: FloatArray, reference: Reference) -> DataSpaceEquations:
            is_here = model is self.at.model
            if is_here and reference is objective.reference and not self._smooths_steps:
                return equations
            at = self.at if is_here else self.at.moved(model - self.at.model)
            anchor = self._start if self._smooths_steps else objective.anchor
            return replace(objective, reference=reference, anchor=anchor).linearised(at)

        n_data = int(objective.used.sum())
        return Appraisal(
            prior_share(objective.reference, response),
            contradictions(linearise, self.at.model, objective.reference, n_data, label),
        )

    def _adopt(self, objective: Objective) -> None:
        """Take an objective that differs only in its readings, their errors or its weight."""
        self.objective, self._equations = objective, objective.linearised(self.at, self._equations)

    def _choose_weight(self) -> None:
        least = self._noise.least_weight if self._noise and self._estimates else self._roughest
        least = least_weight(self.objective.chi2(self.at), least, self.objective.unit)
        if self._is_at_floor:  # It will likely stay there, which spares a trial.
            self._adopt(replace(self.objective, smoothing_weight=least))
        self.objective, self._equations = discrepancy_principle(
            self.objective, self.at, self._equations, least
        )
        self._is_at_floor = self.objective.smoothing_weight == least

    def _choose_layers(self) -> None:
        self._adopt(self.objective.relayered(self.at, self._equations))
        if self._aims_at_one:
            self._choose_weight()

    def _step(self) -> None:
        after = self.objective.line_search(self.at, self._equations)
        del self._equations
        if after is not self.at:
            self.at.release()
            self.at, self._uncorrected = after, self._uncorrected + 1
        if self._uncorrected >= _DRIFT and self.objective.chi2(after) < _COARSE_FIT:
            after.correct()
            self._uncorrected = 0
        self.objective = self.objective.reweighted(after)
        if self._smooths_steps:
            self.objective = replace(self.objective, anchor=after.model)
        self._equations = self.objective.linearised(after)

    def _review(self, change: float) -> bool:
        """Whether the model has settled, even once its readings are accurate and screened."""

        def is_settled(change: float) -> bool:
            is_reweighted = self.objective.is_blocky or self.objective.is_robust
            return has_settled(self.history, change, self._aims_at_one, is_reweighted)

        self._appeals -= 1
        if seems_settled := is_settled(change):
            self._correct()
        if (seems_settled or self._appeals >= 0) and self._screen():
            change = max(change, 2 * SETTLED)
        self.history[-1] = self.objective.chi2(self.at)
        return seems_settled and is_settled(change)

    def _correct(self) -> None:
        if self._uncorrected:
            self._uncorrected = 0
            self.at.correct()
            self._adopt(self.objective)
            self.history[-1] = self.objective.chi2(self.at)

    def _gives_up_errors(self, settled: bool) -> bool:
        """Whether the fit is poor, is hardly improving, and promises to stay poor."""
        before, chi2 = self.history[-2:]
        if self._estimates or not self._noise:
            return False
        if chi2 < POOR_FIT:
            return False
        if not settled and chi2 < _SLOW * before:
            return False
        if settled and not self.objective.pull.any():
            return True
        return self.objective.expected_chi2(self._unguided(self._roughest)) > POOR_FIT

    def _is_out_of_reach(self, before: float) -> bool:
        """Whether steps keep falling far short of errors that were estimated for a linear problem.

        Wrong positions do that: the readings predict one another well, but only wild ground would
        explain them. So might a false prior, which must not pass for noise.
        """
        if not (self._noise and self._estimates) or self.objective.pull.any():
            return False
        is_slow = self.history[-1] > max(POOR_FIT, _SLOW * before)
        self._slow_steps = self._slow_steps + 1 if is_slow else 0
        return self._slow_steps >= _PATIENCE

    def _accept_misfit(self) -> None:
        """End the estimate, with errors that are raised to the misfit that has been reached."""
        self._slow_steps = self._estimates_left = 0
        self._adopt(replace(self.objective, errors=self.objective.errors * self.history[-1] ** 0.5))
        self._drop_hopeless()
        self.history[-1] = self.objective.chi2(self.at)

    def _drop_hopeless(self) -> None:
        if isinstance(self.at, Evaluation):
            self._candidates = self._candidates & ~hopeless(self.objective.errors)
            self._adopt(replace(self.objective, used=self.objective.used & self._candidates))

    def _unguided(self, weight: float) -> DataSpaceEquations:
        """The equations without the prior's values, so that a false one cannot pass for noise."""
        free = replace(self.objective, prior_weight=0.0, smoothing_weight=weight)
        return free.linearised(self.at, None if self.objective.pull.any() else self._equations)

    def _estimate_noise(self) -> bool:
        """Take the estimate of the errors on, and say whether it is still changing."""
        noise = self._noise
        if not (noise and self._estimates and self._estimates_left):
            return False
        self._adopt(noise.update(self.objective, self._unguided(self.objective.smoothing_weight)))
        self._estimates_left = 0 if noise.is_steady else self._estimates_left - 1
        if not self._estimates_left:
            self._drop_hopeless()
        return not noise.is_steady

    def _screen(self) -> bool:
        """Set outliers aside, and say whether that changed the readings in use."""
        objective = self.objective
        used = _screening.inliers(objective, self._equations, self._candidates)
        if self._appeals < 0:
            used &= objective.used
        if changed := bool((used != objective.used).any()):
            self._adopt(replace(objective, used=used))
        return changed

    def _move_reaches(self) -> bool:
        """Fit the boreholes' open reaches, and say whether any moved."""
        objective = self.objective

        def linearise(reference: Reference) -> DataSpaceEquations:
            if reference is objective.reference:
                return self._equations
            return replace(objective, reference=reference).linearised(self.at)

        reference = fit_reaches(objective.reference, linearise)
        if moved := reference is not objective.reference:
            self.objective = replace(objective, reference=reference)
            self._equations = self.objective.linearised(self.at)
        return moved


def _rms(values: FloatArray) -> float:
    return float(np.sqrt(np.mean(values**2)))
