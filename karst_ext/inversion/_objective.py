"""What the inversion minimises, and the line search that lowers it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from .._checks import BoolArray, FloatArray
from .._numerics.normal_equations import DataSpaceEquations, SignalCovariance
from .._numerics.robust import clipped_std
from ..priors import Reference
from ._forward import Point
from ._layering import Layering

#: A step is halved at most this often: to under a hundredth of its length.
_HALVINGS = 7
#: The shares of its promised gain for which a step needs no bending, and a bent one no halving.
#: With less than half, the minimum is nearer than two thirds of the way, and steps would zigzag.
_AS_PROMISED, _ENOUGH = 0.9, 0.5
#: Huber's threshold in standard deviations, which is 95% efficient for Gaussian noise.
_HUBER = 1.345
#: A blocky model's roughness is the sum of its jumps to this power. At 1 a ramp costs no more than
#: a step, and contacts stayed blurred in examples/ert_blocky.py.
_NORM = 0.5
#: Jumps below this share of their RMS still count by their squares, which bounds the weights.
_SOFTENING = 0.3
#: A cell has six neighbours in 3D, and its variations average out faster, so there a model varies
#: as much over an electrode spacing at this share of a line's smoothing weight.
_ALIKE_IN_3D = 0.3


@dataclass(frozen=True, eq=False, kw_only=True)
class Objective:
    """``|misfit|^2 + smoothing_weight |B C (m - anchor)|^2 + prior_weight |m - reference|_w^2``.

    m is the log of the property, C the roughness, and B its relaxation across known boundaries.
    With the last model as the anchor, smoothing acts on the step, as in Wang et al. (2016). Blocky
    models and the robust misfit come from reweighting its terms at each step. If ``is_layered``,
    the anchor is whichever layered model costs least; see `Layering`.
    """

    #: ln apparent resistivity or the size of a polarisation, its standard deviation, and the
    #: readings that count.
    observed: FloatArray
    errors: FloatArray
    used: BoolArray
    #: That of the model's grid.
    shape: tuple[int, ...]
    roughness: sparse.csr_array
    smoothing_weight: float
    anchor: FloatArray
    reference: Reference
    prior_weight: float
    is_blocky: bool = False
    is_robust: bool = False
    is_layered: bool = False
    #: Factors for the squares of the roughness, of the layers' jumps, and of the residuals.
    face_weights: FloatArray | float = 1.0
    layer_weights: FloatArray | float = 1.0
    reading_weights: FloatArray | float = 1.0

    def residual(self, at: Point) -> FloatArray:
        """Of all readings, in standard deviations."""
        return (self.observed - at.predicted) / self.errors

    def chi2(self, at: Point) -> float:
        """The `mean_square` of the residuals of the readings that count."""
        return mean_square(self.residual(at)[self.used], self.is_robust)

    def expected_chi2(self, equations: DataSpaceEquations) -> float:
        """The `chi2` that a step would leave if the problem were linear."""
        return mean_square((equations.remainder / self.errors)[self.used], self.is_robust)

    def reweighted(self, at: Point) -> "Objective":
        """With the weights that make squares act like lower powers near a model.

        This is iteratively reweighted least squares, as in Loke, Acworth and Dahlin (2003),
        doi:10.1071/EG03182. The roughness of this model stays as it was, so that the smoothing
        weight keeps its meaning.
        """
        objective = self
        if self.is_layered:
            objective = replace(self, anchor=self._layering.nearest(at.model)[0])
        if self.is_blocky:
            layers = objective.anchor.reshape(self.shape[-1], -1)[:, 0]
            objective = replace(
                objective,
                face_weights=_blocky_weights(self._relaxed @ (at.model - objective.anchor)),
                layer_weights=_blocky_weights(np.diff(layers)),
            )
        if self.is_robust:
            limit = _HUBER * np.sqrt(max(self.chi2(at), 1.0))
            sizes = np.maximum(np.abs(self.residual(at)), limit)
            objective = replace(objective, reading_weights=limit / sizes)
        return objective

    def relayered(self, at: Point, equations: DataSpaceEquations) -> "Objective":
        """With the layers that the step of these equations should lead to."""
        return replace(self, anchor=self._layering.best(at.model, self.anchor, equations))

    def linearised(self, at: Point, like: DataSpaceEquations | None = None) -> DataSpaceEquations:
        """The equations of the Gauss-Newton step from a model.

        ``like`` are equations at that model that differ only in the readings, their errors or the
        smoothing weight. Their costliest part is kept if it can be.
        """
        weight = self.smoothing_weight
        if like is None or (self.pull.any() and like.scale != weight):
            shape = self._smoothing + sparse.diags_array(self.pull / weight)
            least = self.errors * np.sqrt(min(weight, self.unit))
            signal = SignalCovariance(at.jacobian, shape, self.shape, at.scales, least)
        else:
            signal = like.signal
        gradient = weight * self._smoothing @ (at.model - self.anchor) + self.pull * self._offset(
            at.model
        )
        return DataSpaceEquations(
            signal, weight, gradient, self.observed - at.predicted, self.weights, like
        )

    def line_search(self, at: Point, equations: DataSpaceEquations) -> Point:
        """Go along a step until the objective falls. If it never does, stay put.

        Where the full step falls short of its promise, the path is bent to make up for what the
        linearisation missed there. This second-order correction costs no new Jacobian.
        """
        step, before = equations.step, self(at)
        promise = before - self._value(equations.remainder, at.model + step)
        straight = at.moved(_tempered(step))
        if before - self(straight) >= _AS_PROMISED * max(promise, 0.0):
            return straight
        bend = equations.response(self.observed - straight.predicted - equations.remainder)
        best = min(at, straight, key=self)
        for length in 0.5 ** np.arange(_HALVINGS + 1):
            trial = at.moved(_tempered(length * step + length**2 * bend))
            had_gained, best = best is not at, min(best, trial, key=self)
            if before - self(trial) >= _ENOUGH * max(promise, 0.0) * length * (2 - length):
                break
            if had_gained and best is not trial and length < 1:
                break
        return best

    def __call__(self, at: Point) -> float:
        return self._value(self.observed - at.predicted, at.model)

    @property
    def unit(self) -> float:
        """The factor for smoothing weights that were chosen on lines."""
        return 1.0 if len(self.shape) == 2 else _ALIKE_IN_3D

    @property
    def pull(self) -> FloatArray:
        """The weight of the reference in each cell."""
        return self.prior_weight * self.reference.weights

    @property
    def weights(self) -> FloatArray:
        """What each residual is multiplied by."""
        return self.used * np.sqrt(self.reading_weights) / self.errors

    def _value(self, residual: FloatArray, model: FloatArray) -> float:
        anchor, cost = self._layering.nearest(model) if self.is_layered else (self.anchor, 0.0)
        roughness = cost + (model - anchor) @ self._smoothing @ (model - anchor)
        penalty = self.smoothing_weight * roughness + self.pull @ self._offset(model) ** 2
        return float(np.sum((self.weights * residual) ** 2) + penalty)

    def _offset(self, model: FloatArray) -> FloatArray:
        return np.nan_to_num(model - np.log(self.reference.resistivity))

    @cached_property
    def _relaxed(self) -> sparse.csr_array:
        return sparse.diags_array(self.reference.relaxation(self.roughness)) @ self.roughness

    @cached_property
    def _layering(self) -> Layering:
        return Layering(self.shape, self._smoothing, self.layer_weights)

    @cached_property
    def _smoothing(self) -> sparse.csr_array:
        return self._relaxed.T @ self._relaxed.multiply(np.reshape(self.face_weights, (-1, 1)))


def _blocky_weights(jumps: FloatArray) -> FloatArray:
    """Factors that make the squares of jumps near these act like their roots, with the same sum."""
    if not jumps.any():
        return np.ones(len(jumps))
    weights = np.hypot(jumps, _SOFTENING * np.sqrt(np.mean(jumps**2))) ** (_NORM - 2)
    return weights * (jumps @ jumps) / (weights @ jumps**2)


def _tempered(step: FloatArray) -> FloatArray:
    """Beyond a factor e, a change is taken as linear in resistivity or conductivity.

    Otherwise a few cells in a strong body, which the data hardly feel, would cut every step short.
    """
    sizes = np.abs(step)
    return np.sign(step) * np.minimum(sizes, 1 + np.log(np.maximum(sizes, 1.0)))


def mean_square(residuals: FloatArray, is_robust: bool) -> float:
    """Of all the residuals, or for a robust misfit of their normal bulk."""
    return clipped_std(residuals) ** 2 if is_robust else float(np.mean(residuals**2))
