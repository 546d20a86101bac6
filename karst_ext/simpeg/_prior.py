"""The reference term as a SimPEG regularization, and the directive that applies it."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from simpeg import directives, maps, regularization, utils
from simpeg.inverse_problem import BaseInvProblem

from .. import _checks
from .._checks import FloatArray
from .._errors import InputError, argument, keyword, warn
from .._numerics.normal_equations import NormalEquations
from ..inversion import Appraisal, contradictions, prior_share
from ..priors import Prior, Reference, checked_options
from ._guidance import Attachment, Guidance, guide_next_run
from ._layer_mesh import LayerMesh
from ._maps import derivative
from ._smoothness import Leaf, Smoothness, leaves, smoothness_terms

#: What a model may hold, as a power of resistivity and whether it is the natural logarithm.
_QUANTITIES = {
    "log_conductivity": (-1, True),
    "log_resistivity": (1, True),
    "conductivity": (-1, False),
    "resistivity": (1, False),
}


class PriorRegularization(regularization.BaseRegularization):
    """Pulls the model toward a prior, with a strength that the directives leave alone.

    The term is ``weight * sum(weights * (ln(resistivity) - ln(reference))**2)``. A
    `PriorDirective`, or `attach`, adds it to an inverse problem's objective, whatever beta and the
    sensitivity weights are. It serves any simulation with one value for each cell.

    Parameters
    ----------
    mesh : discretize mesh
        In 2D or 3D, or the ``layer_mesh`` of an `FDEMSimulation`.
    prior : karst_ext.priors.Prior or karst_ext.priors.Reference
        The evidence, or what its ``on`` gives for this mesh.
    quantity : str
        What the model holds: ``"log_conductivity"``, ``"log_resistivity"``, ``"conductivity"``
        or ``"resistivity"``. For the last two the term is linearised about the reference. For
        another positive property, give the evidence in its unit and call it resistivity.
    active_cells : array of bool or int, optional
        The cells that are ground, as a mask or as indices. All by default.
    mapping : simpeg.maps.IdentityMap, optional
        From the model to ``quantity`` in the active cells, as for SimPEG's regularizations.
    weight : float, default 1
        The weight of the term, eta in Wang et al. (2016). At 1 the evidence counts as its errors
        say; 0 turns the prior off.
    smoothing : {"model", "step"}, default "model"
        Whether the problem's own smoothness terms act on the ``"model"``, or on each ``"step"``
        as in Wang et al. (2016).

    References
    ----------
    Wang et al. (2016), doi:10.11779/CJGE201609016.
    """

    def __init__(
        self,
        mesh: Any,
        prior: Prior | Reference,
        *,
        quantity: str,
        active_cells: ArrayLike | None = None,
        mapping: maps.IdentityMap | None = None,
        weight: float = 1.0,
        smoothing: str = "model",
    ) -> None:
        _checks.instance("prior", prior, Prior, Reference, cure="give Prior([...])")
        self._quantity = _QUANTITIES[_checks.choice("quantity", quantity, _QUANTITIES)]
        self._weight, self._smoothing = checked_options(weight, smoothing)
        if isinstance(prior, Reference):
            reference = prior
        elif isinstance(mesh, LayerMesh):
            reference = mesh.reference(prior, active_cells)
        else:
            reference = prior.on(mesh, active_cells)
        super().__init__(mesh, active_cells=active_cells, mapping=mapping)
        if len(reference.weights) != self.regularization_mesh.nC:
            raise InputError(
                f"prior has {len(reference.weights)} cells, but the mesh has "
                f"{self.regularization_mesh.nC} active ones: lay it on this mesh"
            )
        self.reference_model = 0.0  # Unused, but SimPEG would put the start model here.
        #: The problem that it is attached to, and its place in the last run.
        self._problem: BaseInvProblem | None = None
        self._guidance: Guidance | None = None
        self._is_directed = self._is_silent = False
        self._use(reference)

    @property
    def reference(self) -> Reference:
        """The prior on the active cells."""
        return self._reference

    def attach(self, problem: BaseInvProblem) -> "PriorRegularization":
        """Guide every run of an inverse problem, as a `PriorDirective` guides one inversion's.

        The problem's regularization is left as it is between runs.

        Parameters
        ----------
        problem : simpeg.inverse_problem.BaseInvProblem
            One that is not running. It may have other priors.

        Returns
        -------
        PriorRegularization
            This term, whose value is from now on over beta, like that of the regularization.
        """
        if not isinstance(problem, BaseInvProblem):
            raise InputError(f"problem must be a BaseInvProblem, not {type(problem).__name__}")
        self._announce(problem)
        priors = Attachment.of(problem).priors
        priors.append(self)
        self._problem, self._guidance = problem, Guidance(problem, priors)
        return self

    def appraise(self, model: ArrayLike) -> Appraisal:
        """Say what in an inverted model comes from the prior, and warn of contradicted evidence.

        This takes a few accurate Gauss-Newton steps for each piece of evidence, so the
        simulation should store its Jacobian.

        Parameters
        ----------
        model : (nP,) array
            What the last inversion with this prior returned.

        Returns
        -------
        karst_ext.inversion.Appraisal
            With a share for each active cell.
        """
        if (guidance := self._guidance) is None:
            raise InputError("attach this term to an inverse problem, and run that, first")
        model, reference = _checks.finite("model", model), self._reference
        if not self._weight:
            return Appraisal(np.zeros(len(reference.weights)), ())
        projection, scale = derivative(self.mapping, model), self._scale
        weights, system = self._strength(guidance.problem), guidance.linearise(model)

        def response(rise: FloatArray) -> FloatArray:
            return projection @ system.solve((weights * scale * rise) @ projection) / scale

        def linearise(at: FloatArray, under: Reference) -> NormalEquations:
            self._use(under)
            return guidance.linearise(at)

        share = prior_share(reference, response)
        n_data = sum(misfit.nD for misfit in guidance.problem.dmisfit.objfcts)
        try:
            return Appraisal(share, contradictions(linearise, model, reference, n_data))
        finally:
            self._use(reference)

    def set_weights(self, **weights: ArrayLike) -> None:
        """Does nothing for ``sensitivity``, which a directive sets, and refuses other weights."""
        if set(weights) - {"sensitivity"}:
            raise InputError("a prior's weights come from its evidence, and from weight=")

    @property
    def W(self) -> sparse.csr_matrix:
        """The square roots of the weights; once attached, over that of beta."""
        beta = 1.0
        if self._problem is not None:
            beta = self._problem.beta * self._place_in(self._problem).outer or 1.0
        elif not self._is_directed:
            warn(
                "beta scales this PriorRegularization, unless a PriorDirective holds it or its "
                "attach(problem) is called"
            )
        return utils.sdiag(np.sqrt(self._cell_weights / beta) * (not self._is_silent))

    def f_m(self, m: FloatArray) -> FloatArray:
        """The model less the reference."""
        return self.mapping * m - self._target

    def f_m_deriv(self, m: FloatArray) -> sparse.csr_matrix:
        """The derivative of `f_m`."""
        return self.mapping.deriv(m)

    def _use(self, reference: Reference) -> None:
        power, is_log = self._quantity
        values = np.nan_to_num(reference.resistivity, nan=1.0) ** power
        self._reference = reference
        self._target = np.log(values) if is_log else values
        #: The change of the model for a unit change of ln resistivity.
        self._scale = power * (np.ones_like(values) if is_log else values)
        self._cell_weights = self._weight * reference.weights / self._scale**2

    def _place_in(self, problem: BaseInvProblem) -> Leaf:
        """Its multipliers, if the user has added it to the regularization."""
        return next((leaf for leaf in leaves(problem.reg) if leaf.term is self), Leaf(self, 1, 1))

    def _strength(self, problem: BaseInvProblem) -> FloatArray:
        """Each cell's weight in the objective. A multiplier shared with other terms is a beta."""
        return self._place_in(problem).own * self._cell_weights

    def _smoothness(self, problem: BaseInvProblem) -> list[Smoothness]:
        """The terms that it relaxes."""
        if self._weight and self._reference.prior.sharp_boundaries:
            return list(smoothness_terms(problem.reg, self))
        return []

    def _announce(self, problem: BaseInvProblem) -> None:
        """Warn of what the prior will do to a problem that its user may not expect."""
        if (multiplier := self._place_in(problem).own) != 1:
            warn(
                f"the prior has a multiplier of its own, {multiplier:g}, which scales its "
                f"{argument('weight')}: the evidence no longer counts as its errors say",
                stacklevel=3,
            )
        terms, cure = self._smoothness(problem), keyword("sharp_boundaries", False)
        if any(term.differences is None for term in terms):
            warn(
                "some smoothness terms are not relaxed at known boundaries, because their mapping "
                f"does not match the prior's cell for cell: use one mapping, or Prior({cure})",
                stacklevel=3,
            )
        elif not all(term.is_alike for term in terms):
            warn(
                "the smoothness terms act on another quantity than the prior's mapping gives. They "
                "are relaxed at known boundaries all the same: if that quantity does not jump "
                f"there, give Prior({cure})",
                stacklevel=3,
            )


class PriorDirective(directives.InversionDirective):
    """Guides an inversion by priors, and leaves its problem as it found it.

    While the optimizer runs, the priors are added to the objective and to the preconditioner, and
    the smoothness terms are relaxed across known boundaries.

    Parameters
    ----------
    *priors : PriorRegularization
        One or more `PriorRegularization` terms. Do not add them to the regularization as well:
        some stock directives fail on a term that they do not know.
    **kwargs : dict
        Passed to SimPEG's ``InversionDirective``.
    """

    def __init__(self, *priors: PriorRegularization, **kwargs: Any) -> None:
        for prior in priors or [None]:
            _checks.instance("priors", prior, PriorRegularization)
        for prior in priors:
            prior._is_directed = True
        self.priors = priors
        super().__init__(**kwargs)

    def initialize(self) -> None:
        """Guide the run that is starting."""
        for prior in self.priors:
            prior._announce(self.invProb)
        guide_next_run(self.invProb, self.priors)
