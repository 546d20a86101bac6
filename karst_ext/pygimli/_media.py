"""Random media as parameterisations of any pyGIMLi operator on a mesh."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from .. import _checks
from .._checks import FloatArray, Seed
from ..geology import Ground
from ..media import RandomMedium
from ..meshes import Mesh
from ._core import pg
from ._mapped import MappedOperator
from ._matrices import refill


class FrozenMediumOperator(MappedOperator):
    """An operator over a smooth background, or over the units' values, of one fixed realisation.

    Parameters
    ----------
    operator : pygimli.frameworks.MeshModelling
        Such as ``ERTModelling``. Its model must be real. Its data, mesh and regions may be set
        later, as a manager does.
    ground : RandomMedium or Ground
        For a medium, the model is its local mean in ohm m, with the wrapped operator's parameters
        and smoothness constraints. For a `Ground`, it is the mean of the background and of each
        unit, unconstrained unless ``cType=0`` asks for damping.
    seed : int or Generator
        Chooses the realisation.
    """

    def __init__(self, operator: Any, ground: RandomMedium | Ground, seed: Seed) -> None:
        _checks.instance("ground", ground, Ground, RandomMedium)
        self._ground, self._seed = ground, seed
        self._shares_parameters, self._is_damped = isinstance(ground, RandomMedium), False
        super().__init__(operator)
        self.modelTrans = pg.trans.TransLog()
        if self._shares_parameters:
            self.setRegionManager(operator.regionManagerRef())
            if not operator.regionManager().haveLocalTrans():
                self.modelTrans = operator.modelTrans

    def createConstraints(self) -> Any:
        """The wrapped operator's for a smooth background, and none for units."""
        if self._shares_parameters:
            self._operator.ensureContent()
            if not self._operator.constraints().rows():
                self._operator.createConstraints()
            self.setConstraints(self._operator.constraints())
        else:
            super().createConstraints()  # This also gives the constraints their weights.
            refill(self.constraints(), self._is_damped * sparse.eye_array(self.parameterCount))
        return self.constraints()

    def setRegionProperties(self, regionNr: Any, **properties: Any) -> None:
        """Set ``zWeight``, ``limits`` and the like. Units take ``limits`` for all, as ``"*"``."""
        if self._shares_parameters:
            self._operator.setRegionProperties(regionNr, **properties)
            return
        limits = properties.pop("limits", None) if regionNr == "*" else None
        super().setRegionProperties(regionNr, **properties)
        if limits is not None:
            self.modelTrans = pg.trans.TransLogLU(*limits)
        if properties.get("cType") == 0:
            self._is_damped = True
            self.clearConstraints()

    def setCustomConstraints(self, C: Any) -> None:
        """Replace the constraints.

        Parameters
        ----------
        C : pyGIMLi matrix
            With a row for each constraint and a column for each parameter.
        """
        if self._shares_parameters:
            self._operator.setCustomConstraints(C)
        else:
            super().setCustomConstraints(C)

    def paraModel(self, model: ArrayLike) -> pg.Vector:
        """Give the cell values that a manager returns and draws as its model.

        Parameters
        ----------
        model : (n_parameters,) array
            The operator's parameters, such as an inversion returns.

        Returns
        -------
        pygimli.Vector
            For a medium, the smooth background. For a ground, the realisation with the units'
            values.
        """
        return (
            self._operator.paraModel(model) if self._shares_parameters else super().paraModel(model)
        )

    def _count_parameters(self) -> None:
        if not self._shares_parameters:
            super()._count_parameters()

    def _lay_out(self, cells: Mesh) -> FloatArray:
        ground, all_cells = self._ground, np.arange(cells.n_cells)
        if isinstance(ground, Ground):
            sampler = ground.on(cells, active_cells=all_cells)
            self._offset, factor, start = sampler.log_factor(self._seed)
            self._factor = sparse.csr_array(factor)
            return np.exp(start)
        self._offset = np.log(ground.sample(cells, self._seed) / ground.mean)
        self._factor = sparse.csr_array((np.ones(cells.n_cells), (all_cells, self._numbers)))
        return np.full(self._factor.shape[1], ground.mean)

    def _log_values(self, model: FloatArray) -> FloatArray:
        return self._offset + self._factor @ np.log(_checks.positive("model", model))

    def _log_derivative(self, model: FloatArray) -> sparse.csr_array:
        return self._factor @ sparse.diags_array(1 / model)


class CorrelatedOperator(MappedOperator):
    """An operator over uncorrelated parameters, which stand for a random medium.

    Its constraint is the sum of the squared parameters, so ``pg.Inversion`` with ``lam=1`` has the
    medium as its prior. `resistivity` turns the result into cell values.

    Parameters
    ----------
    operator : pygimli.frameworks.MeshModelling
        Such as ``ERTModelling``. Its model must be real. Its data, mesh and regions may be set
        later, as a manager does.
    medium : RandomMedium
        If it is conditioned, every model passes through its measurements.
    """

    def __init__(self, operator: Any, medium: RandomMedium) -> None:
        _checks.instance("medium", medium, RandomMedium)
        self._medium = medium
        super().__init__(operator)

    def _lay_out(self, cells: Mesh) -> FloatArray:
        self._offset, self._factor = self._medium.log_factor(cells)
        return np.zeros(self._factor.shape[1])

    def _log_values(self, model: FloatArray) -> FloatArray:
        return self._offset + self._factor @ model

    def _log_derivative(self, model: FloatArray) -> Any:
        return self._factor
