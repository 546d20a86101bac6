"""A pyGIMLi inversion with a true reference term."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from .. import _checks
from .._checks import FloatArray
from .._errors import InputError, warn
from .._numerics.normal_equations import NormalEquations
from ..inversion import Appraisal, contradictions, prior_share
from ..priors import Prior, Reference, checked_options
from ._core import ensure_threads, pg
from ._matrices import as_array, as_operator, copy_of
from ._pull import Pull

#: Shares of a step in pyGIMLi's line search: what counts as whole, the least that it takes, and
#: the one that it tries if its first estimate is less than that.
_NEARLY_WHOLE, _SHORTEST, _PROBE = 0.95, 0.03, 0.3


class PriorInversion(pg.Inversion):
    """``pg.Inversion`` with a pull toward a prior, whose weight is separate from ``lam``.

    It minimises pyGIMLi's own objective plus
    ``weight * sum(weights * (ln(model) - ln(reference))**2)``, with the constraints relaxed
    across known boundaries. It takes any operator on a 2D or 3D mesh, and serves a manager as
    ``ERTManager(data, fw=PriorInversion(prior))``. pyGIMLi's start model, reference model and
    other settings apply as before.

    Parameters
    ----------
    prior : karst_ext.priors.Prior or karst_ext.priors.Reference
        The evidence, which is laid on the operator's ``paraDomain`` at each run; or what its ``on``
        gives for cells in the order of the parameters.
    fop : pygimli.Modelling, optional
        The forward operator. A manager sets its own.
    weight : float, default 1
        The weight of the term, eta in Wang et al. (2016). At 1 the evidence counts as its errors
        say; 0 turns the prior off.
    smoothing : {"model", "step"}, default "model"
        Whether the constraints act on the ``"model"``, or on each ``"step"`` as in Wang et al.
        (2016).
    quantity : {"resistivity", "conductivity"}, default "resistivity"
        What the model holds: ``"resistivity"`` or ``"conductivity"``. For another positive
        property, such as slowness, give the evidence in its unit and call it resistivity.
    **kwargs : dict
        Passed to ``pg.Inversion``.

    References
    ----------
    Wang et al. (2016), doi:10.11779/CJGE201609016.
    """

    def __init__(
        self,
        prior: Prior | Reference,
        fop: Any = None,
        *,
        weight: float = 1.0,
        smoothing: str = "model",
        quantity: str = "resistivity",
        **kwargs: Any,
    ) -> None:
        _checks.instance("prior", prior, Prior, Reference, cure="give Prior([...])")
        self._prior = prior
        self._weight, self._smoothing = checked_options(weight, smoothing)
        _checks.choice("quantity", quantity, ("resistivity", "conductivity"))
        self._power = 1 if quantity == "resistivity" else -1
        self._laid: Pull | None = None
        super().__init__(fop=fop, **kwargs)

    @property
    def reference(self) -> Reference:
        """The prior on the cells of ``paraDomain``, as of the last run."""
        return self._pull.reference

    def run(self, dataVals: Any, errorVals: Any = None, **kwargs: Any) -> Any:
        """Invert, with the arguments of ``pg.Inversion.run``."""
        if self.fop is None:
            raise InputError("the inversion has no forward operator: pass fop=, or use a manager")
        if self._weight and self.inv.optimizeLambda():
            raise InputError("pyGIMLi's L-curve ignores the prior: leave out setOptimizeLambda")
        start: Any = kwargs.get("startModel")
        if np.ndim(start) and len(start) != self.fop.parameterCount:
            raise InputError(
                f"startModel has {len(start)} values, but there are {self.fop.parameterCount} "
                "parameters (of several regions, the one with the lowest marker is background)"
            )
        ensure_threads(self.fop)
        self._laid = Pull(self._prior, self.fop, self._power)
        if self._smoothing == "step":
            self.inv.setLocalRegularization(True)
        return super().run(dataVals, errorVals, **kwargs)

    def oneStep(self) -> None:
        """Take one Gauss-Newton step, with pyGIMLi's line search on the whole objective."""
        if not self._weight:
            self.inv.oneStep()
            return
        values, response = pg.Vector(self.inv.model()), pg.Vector(self.response)
        self._count_step()
        if self.inv.recalcJacobian() and self.iter > 1:  # The run's start made the first.
            self.fop.createJacobian(values)
        step = self._system(values, response, self.reference, self.inv.localRegularization()).step

        def trial(length: float) -> tuple[pg.Vector, pg.Vector, FloatArray]:
            moved = self.modelTrans.update(values, pg.Vector(length * step))
            predicted = pg.Vector(self.fop.response(moved))
            return moved, predicted, np.r_[self._misfits(predicted), self._penalties(moved)]

        before, taken = np.r_[self._misfits(response), self._penalties(values)], trial(1.0)
        if self.inv.lineSearch():
            length = _step_length(before, taken[2], lambda: trial(_PROBE)[2])
            taken = taken if length >= _NEARLY_WHOLE else trial(length)
        self.inv.setModel(taken[0])
        self.inv.setResponse(taken[1])

    def phi(self, model: Any = None, response: Any = None) -> float:
        """The objective, with the reference term."""
        if not self._weight:
            return super().phi(model, response)
        penalties = self._penalties(pg.Vector(self.inv.model() if model is None else model))
        return float(self.phiData(response) + penalties @ penalties)

    def appraise(self) -> Appraisal:
        """Say what in the last model comes from the prior, and warn of contradicted evidence.

        This takes a few Gauss-Newton steps for each piece of evidence.

        Returns
        -------
        karst_ext.inversion.Appraisal
            With the shares in the order of the cells of ``paraDomain``.
        """
        reference, values = self.reference, pg.Vector(self.inv.model())
        if not self._weight:
            return Appraisal(np.zeros(len(reference.weights)), ())

        def linearise(at: FloatArray, under: Reference) -> NormalEquations:
            return self._system_at(self.modelTrans.inv(pg.Vector(at)), under)

        model = copy_of(self.modelTrans.fwd(values))
        found = contradictions(linearise, model, reference, len(self.dataVals))
        system = self._system_at(values, reference)
        slopes = self._pull.residuals(reference, self.modelTrans, values).slopes

        def response(rise: FloatArray) -> FloatArray:
            return slopes @ system.solve((self._weight * reference.weights * rise) @ slopes)

        return Appraisal(prior_share(reference, response), found)

    def resolutionMatrix(self) -> FloatArray:
        """The last model's resolution, with the prior and the relaxed constraints.

        pyGIMLi's function of this name reads the operator's constraints alone, so for a guided
        inversion it gives the resolution that the model would have had without the prior.

        Returns
        -------
        (n_parameters, n_parameters) array
            Each row says how one transformed parameter follows the true ones.
        """
        values = pg.Vector(self.inv.model())
        penalty = self._system_at(values, self.reference).hessian @ np.eye(len(values))
        jacobian = as_array(self.fop.jacobian()) @ np.diag(self._model_weights(values))
        jacobian *= self._response_weights(self.response)[:, None]
        data = jacobian.T @ jacobian
        return np.linalg.solve(data + penalty, data)

    @property
    def _pull(self) -> Pull:
        if self._laid is None:
            raise InputError("the prior is laid on the mesh by a run: run the inversion first")
        return self._laid

    def _count_step(self) -> None:
        """The compiled inversion counts only its own steps, and takes none at a perfect fit."""
        self.inv.setResponse(self.inv.data())
        self.inv.oneStep()

    def _relaxation(self, reference: Reference) -> FloatArray:
        """The root of lambda for each constraint, lowered across known boundaries."""
        constraints, parameters = self.fop.constraints(), self._pull.parameters
        factors = np.full(constraints.rows(), np.sqrt(self.inv.getLambda()))
        if not (self._weight and reference.prior.sharp_boundaries) or parameters is None:
            return factors
        if not isinstance(constraints, pg.matrix.SparseMapMatrix):
            warn("these constraints are not sparse, so they are not relaxed at boundaries")
            return factors
        first_cells = np.unique(parameters, return_index=True)[1]
        to_cells = sparse.eye_array(len(parameters), format="csr")[first_cells]
        return factors * reference.relaxation(as_array(constraints) @ to_cells)

    def _penalties(self, values: pg.Vector) -> FloatArray:
        """The residuals that the objective adds to those of the data."""
        reference = self.reference
        residuals = self._pull.residuals(reference, self.modelTrans, values).values
        pulled = np.sqrt(self._weight * reference.weights) * residuals
        if self.inv.localRegularization():
            return pulled
        return np.r_[pulled, self._relaxation(reference) * copy_of(self.inv.roughness(values))]

    def _data_weights(self) -> FloatArray:
        """From the compiled inversion, whose errors robust weighting changes."""
        return 1 / copy_of(self.dataTrans.error(pg.Vector(self.dataVals), self.inv.error()))

    def _response_weights(self, response: pg.Vector) -> FloatArray:
        return self._data_weights() * copy_of(self.dataTrans.deriv(response))

    def _model_weights(self, values: pg.Vector) -> FloatArray:
        return 1 / copy_of(self.modelTrans.deriv(values))

    def _misfits(self, response: pg.Vector) -> FloatArray:
        observed, predicted = (self.dataTrans.fwd(pg.Vector(v)) for v in (self.dataVals, response))
        return self._data_weights() * copy_of(observed - predicted)

    def _system_at(self, values: pg.Vector, reference: Reference) -> NormalEquations:
        """At any model, with the constraints acting on the model itself."""
        response = pg.Vector(self.fop.response(values))
        self.fop.createJacobian(values)
        return self._system(values, response, reference, is_local=False)

    def _system(
        self, values: pg.Vector, response: pg.Vector, reference: Reference, is_local: bool
    ) -> NormalEquations:
        """With the operator's present Jacobian. Local constraints act on the step alone."""
        jacobian, constraints = as_operator(self.fop.jacobian()), self.fop.constraints()
        left, right = self._response_weights(response), self._model_weights(values)
        relaxation, misfits = self._relaxation(reference), self._misfits(response)
        residuals, slopes = self._pull.residuals(reference, self.modelTrans, values)
        pull = slopes.T @ sparse.diags_array(self._weight * reference.weights)
        # pyGIMLi's roughness is cWeight * (C @ (mWeight * model)), less that of its reference.
        factors = [
            sparse.diags_array(relaxation * copy_of(self.inv.cWeight())),
            sparse.diags_array(copy_of(self.inv.mWeight())),
            pull @ slopes,
        ]
        if isinstance(constraints, pg.matrix.SparseMapMatrix):
            factors.append(as_array(constraints))
        else:
            factors = [*map(aslinearoperator, factors), as_operator(constraints)]
        rows, columns, pull_hessian, differences = factors
        roughening = rows @ differences @ columns
        roughness = relaxation * copy_of(self.inv.roughness(values)) * (not is_local)
        return NormalEquations(
            float(misfits @ misfits),
            -right * jacobian.rmatvec(left * misfits),
            lambda v: right * jacobian.rmatvec(left**2 * jacobian.matvec(right * v)),
            roughening.T @ roughness + pull @ residuals,
            roughening.T @ roughening + pull_hessian,
        )


def _step_length(before: FloatArray, after: FloatArray, probe: Callable[[], FloatArray]) -> float:
    """The share of a step that pyGIMLi would take, from the residuals at its two ends.

    They are taken to change linearly. If that promises no gain, a parabola is put through the
    objective at the ends and at a probe between them.
    """
    change = after - before
    length = round(-float(before @ change / (change @ change)), 2) if change.any() else 1.0
    if length < _SHORTEST:
        objectives = [residuals @ residuals for residuals in (before, probe(), after)]
        curvature, slope, _ = np.polyfit([0, _PROBE, 1], objectives, 2)
        length = -slope / (2 * curvature) if curvature else 0.0
    return max(length, _SHORTEST)
