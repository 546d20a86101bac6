"""A prior laid on an operator's cells, as residuals of an inversion's transformed parameters."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._checks import FloatArray, IntArray
from .._errors import InputError
from ..meshes import Line, Surface, as_mesh
from ..priors import Prior, Reference, reference_on
from ._core import pg
from ._fdem import FDEMOperator
from ._mapped import MappedOperator
from ._matrices import copy_of


class Residuals(NamedTuple):
    """How far each cell's log value is from the reference, and the derivative of that."""

    values: FloatArray
    slopes: sparse.csr_array


class Pull:
    """A prior on an operator, whose model holds resistivity to some ``power``.

    Attributes
    ----------
    reference
        On the cells of the operator's ``paraDomain``.
    parameters : (n_cells,) array or None
        The parameter of each cell. None if the parameters reach the cells through a map.
    """

    def __init__(self, prior: Prior | Reference, operator: Any, power: int) -> None:
        self._operator, self._power = operator, power
        if not operator.regionManager().regionCount() and isinstance(prior, Prior):
            raise InputError("the forward operator has no mesh: call its setMesh first")
        self.reference = prior if isinstance(prior, Reference) else _laid(prior, operator)
        self.parameters: IntArray | None = None
        if isinstance(operator, MappedOperator) and not operator._shares_parameters:
            n_wanted, n_found = operator.paraDomain.cellCount(), len(self.reference.weights)
        else:
            self.parameters = np.arange(len(self.reference.weights))
            if isinstance(prior, Prior):
                self.parameters = np.array(operator.regionManager().paraDomain().cellMarkers())
            n_wanted, n_found = operator.parameterCount, int(self.parameters.max()) + 1
        if n_wanted != n_found:
            raise InputError(
                f"the operator has {n_wanted} parameters, but the prior has {n_found}: it needs "
                "one real value for each cell or region"
            )

    def residuals(self, reference: Reference, transform: Any, values: pg.Vector) -> Residuals:
        """At a model, with derivatives by the transformed model.

        Parameters that are cell values are compared with the reference once transformed, so that
        the term is quadratic under any transform, and exact under the logarithm.
        """
        logs = self._power * np.nan_to_num(np.log(reference.resistivity))
        if self.parameters is None:
            by_transformed = sparse.diags_array(1 / copy_of(transform.deriv(values)))
            slopes = self._operator._log_derivative(copy_of(values)) @ by_transformed
            residuals = self._operator._log_values(copy_of(values)) - logs
            return Residuals(residuals, sparse.csr_array(slopes))
        weights = np.bincount(self.parameters, reference.weights)
        held, targets = weights > 0, copy_of(values)
        means = np.bincount(self.parameters, reference.weights * logs)[held] / weights[held]
        targets[held] = np.exp(means)
        transformed = transform.fwd(pg.Vector(targets))
        if not np.allclose(copy_of(transform.inv(transformed))[held], np.exp(means), 1e-4, 0):
            raise InputError(
                f"the prior's values, {targets[held].min():g} to {targets[held].max():g}, pass the "
                "model's limits: widen those"
            )
        scale = np.where(held, targets, 1.0) * copy_of(transform.deriv(pg.Vector(targets)))
        to_cells = sparse.diags_array(1 / scale, format="csr")[self.parameters]
        return Residuals(to_cells @ copy_of(transform.fwd(values) - transformed), to_cells)


def _laid(prior: Prior, operator: Any) -> Reference:
    """Depths count from the top of the whole mesh, whichever of its regions are sought."""
    if isinstance(operator, MappedOperator):
        return _laid(prior, operator._operator)
    if isinstance(operator, pg.frameworks.JointModelling):
        return _laid(prior, operator.fops[0])
    if isinstance(operator, FDEMOperator) and (reference := operator._reference(prior)):
        return reference
    regions = operator.regionManager()
    cells = as_mesh(regions.paraDomain())
    if cells.dim == 1:
        raise InputError("the operator's mesh must be 2D or 3D to take a prior, not 1D")
    return reference_on(prior, cells, Line(), Surface.over(as_mesh(regions.mesh())))
