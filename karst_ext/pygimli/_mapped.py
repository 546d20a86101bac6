"""The base of operators that turn parameters into cell values for another operator."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from .. import _checks
from .._checks import Array, FloatArray
from .._errors import InputError, argument
from ..meshes import Mesh, as_mesh
from ._core import ensure_threads, pg
from ._matrices import as_array, refill

#: The properties of a region that decide which cells are sought.
_CELL_PROPERTIES = ("background", "fix", "single")
#: Managers pass ``refineP2`` and ``secNodes`` to their operator by setting these.
_MANAGER_SETTINGS = ("_refineP2", "_refineSecNodes")


class MappedOperator(pg.Modelling):
    """Parameters, to a value in each cell, to the response of any operator on a mesh.

    A subclass defines `_lay_out`, `_log_values` and `_log_derivative`, and calls this constructor
    once it has stored what they need. By default the parameters are not transformed, and their
    constraint is the sum of their squares.

    Data, meshes and regions go to the wrapped operator, and may be set at any time on either.
    """

    #: Whether the parameters are the wrapped operator's own, one for each cell or region.
    _shares_parameters = False

    def __init__(self, operator: Any) -> None:
        if not (hasattr(type(operator), "paraDomain") and isinstance(operator, pg.Modelling)):
            raise InputError(
                f"{argument('operator')} must be a forward operator on a mesh, such as "
                f"ERTModelling, not {type(operator).__name__}; a manager has its operator in .fop"
            )
        super().__init__()
        self._operator = operator
        self._laid_on: tuple[Array, ...] = ()
        self.modelTrans = pg.trans.TransLin()
        self._jacobian = _product_with(operator.jacobian())
        self.setJacobian(self._jacobian)
        self._follow_cells()

    def _lay_out(self, cells: Mesh) -> FloatArray:
        """Prepare for these cells, and return the start model. New cells bring a new call."""
        raise NotImplementedError

    def _log_values(self, model: FloatArray) -> FloatArray:
        """The natural logarithm of the value in each cell."""
        raise NotImplementedError

    def _log_derivative(self, model: FloatArray) -> Any:
        """The (n_cells, n_parameters) derivative of `_log_values`, sparse or dense."""
        raise NotImplementedError

    def resistivity(self, model: ArrayLike) -> FloatArray:
        """Give the cell values that a model stands for.

        Parameters
        ----------
        model : (n_parameters,) array
            The operator's parameters, such as an inversion returns.

        Returns
        -------
        (n_cells,) array
            The wrapped operator's values, such as ohm m, in the cells of ``paraDomain``.
        """
        return self._wrapped_model(self._checked(model))[self._numbers]

    def response(self, model: ArrayLike) -> pg.Vector:
        """The wrapped operator's response to what a model stands for."""
        values = self._wrapped_model(self._checked(model))
        ensure_threads(self._operator)
        return self._operator.response(pg.Vector(values))

    def createJacobian(self, model: ArrayLike) -> None:
        """Store the derivatives of `response`, for ``jacobian()``."""
        parameters = self._checked(model)
        values = self._wrapped_model(parameters)
        ensure_threads(self._operator)
        self._operator.createJacobian(pg.Vector(values))
        chain = sparse.diags_array(values) @ self._average @ self._log_derivative(parameters)
        if isinstance(self._jacobian, _Product):
            self._jacobian.left, self._jacobian.right = self._operator.jacobian(), chain
        else:
            refill(self._jacobian, as_array(self._operator.jacobian()) @ chain)

    def createStartModel(self, dataVals: ArrayLike | None = None) -> pg.Vector:
        """The model that the medium or the ground itself describes."""
        self._require_cells()
        return pg.Vector(self._start)

    def regionManager(self) -> pg.core.RegionManager:
        """What counts the parameters and their constraints."""
        self._follow_cells()
        return super().regionManager()

    def setRegionProperties(self, regionNr: Any, **properties: Any) -> None:
        """Pass ``background``, ``fix`` and ``single`` on to the wrapped operator.

        The others describe a model with a value in each cell, so they are refused.
        """
        given = {name: value for name, value in properties.items() if value is not None}
        if given.get("cType") == 0:  # So they are, and Marquardt inversions insist on it.
            del given["cType"]
        if refused := sorted(given.keys() - _CELL_PROPERTIES):
            raise InputError(
                f"the parameters of this {type(self).__name__} are not cells, so "
                f"{' and '.join(refused)} cannot apply to them: leave that out"
            )
        if given:
            self._operator.setRegionProperties(regionNr, **given)

    def setCustomConstraints(self, C: Any) -> None:
        """Replace the constraints.

        Parameters
        ----------
        C : pyGIMLi matrix
            With a row for each constraint and a column for each parameter.
        """
        self._constraints = C
        self.setConstraints(C)

    @property
    def data(self) -> Any:
        """The wrapped operator's data."""
        return self._operator.data

    @data.setter
    def data(self, data: Any) -> None:
        self.setData(data)

    def setData(self, data: Any) -> None:
        """Give the wrapped operator its data."""
        self._operator.setData(data)

    def mesh(self) -> pg.Mesh:
        """The wrapped operator's forward mesh."""
        return self._operator.mesh()

    def setMesh(self, mesh: pg.Mesh, ignoreRegionManager: bool = False) -> None:
        """Give the wrapped operator its mesh."""
        if ignoreRegionManager:
            raise InputError(
                f"{type(self).__name__} needs the regions of its mesh, so it cannot go inside "
                "PetroModelling or MultiFrameModelling"
            )
        self._operator.setMesh(mesh)

    @property
    def paraDomain(self) -> pg.Mesh:
        """The cells that are sought, each marked with the parameter that it depends on most."""
        self._require_cells()
        domain = self._operator.paraDomain
        slopes = abs(sparse.csr_array(self._log_derivative(self._start)))
        domain.setCellMarkers(np.ravel(slopes.argmax(axis=1)).tolist())
        return domain

    def paraModel(self, model: ArrayLike) -> pg.Vector:
        """Give `resistivity` as the vector that a manager returns and draws as its model.

        Parameters
        ----------
        model : (n_parameters,) array
            The operator's parameters, such as an inversion returns.

        Returns
        -------
        pygimli.Vector
            A value for each cell of ``paraDomain``.
        """
        values = pg.Vector(self.resistivity(model))
        values.isParaModel = True
        return values

    def complex(self) -> bool:
        """Say whether models are complex.

        Returns
        -------
        bool
            False, since they are real.
        """
        return False

    def setVerbose(self, verbose: bool) -> None:
        """Make the wrapped operator talk, or not."""
        self._operator.setVerbose(verbose)

    def setThreadCount(self, count: int) -> None:
        """Set the wrapped operator's number of threads."""
        self._operator.setThreadCount(count)

    def drawModel(self, ax: Any, model: Any, **kwargs: Any) -> Any:
        """Draw a model, or its `paraModel`, as the wrapped operator draws its own."""
        in_cells = model if getattr(model, "isParaModel", False) else self.paraModel(model)
        return self._operator.drawModel(ax, in_cells, **kwargs)

    def drawData(self, ax: Any, *args: Any, **kwargs: Any) -> Any:
        """Draw data as the wrapped operator does."""
        return self._operator.drawData(ax, *args, **kwargs)

    def __setattr__(self, name: str, value: Any) -> None:
        if name in _MANAGER_SETTINGS:
            setattr(self._operator, name, value)
        else:
            super().__setattr__(name, value)

    def _count_parameters(self) -> None:
        """pyGIMLi counts parameters and constraints by a mesh: give it one cell for each."""
        regions = super().regionManager()
        regions.setMesh(pg.meshtools.createMesh1D(len(self._start)))
        regions.setConstraintType(0)
        self.clearConstraints()

    def _follow_cells(self) -> None:
        """Lay the parameters out anew if the wrapped operator's mesh or regions have changed."""
        regions = self._operator.regionManager()
        if not regions.regionCount():
            return
        domain = regions.paraDomain()
        numbers, centers = np.array(domain.cellMarkers()), np.array(domain.cellCenters())
        if self._laid_on and all(map(np.array_equal, (numbers, centers), self._laid_on)):
            return
        if not np.array_equal(np.unique(numbers), np.arange(self._operator.parameterCount)):
            raise InputError(
                f"{argument('operator')} must have one real parameter for each cell or region"
            )
        cells = as_mesh(domain)
        # Several cells may share a parameter, which then gets the mean of their logarithms.
        shares = cells.volumes / np.bincount(numbers, cells.volumes)[numbers]
        self._average = sparse.csr_array((shares, (numbers, np.arange(len(numbers)))))
        self._numbers = numbers
        self._start = self._lay_out(cells)
        self._laid_on = numbers, centers
        self._count_parameters()

    def _require_cells(self) -> None:
        self._follow_cells()
        if not self._laid_on:
            raise InputError("the operator has no parameter mesh yet: call its setMesh first")

    def _checked(self, model: ArrayLike) -> FloatArray:
        self._require_cells()
        values = _checks.finite("model", model)
        return _checks.one_each("model", values, len(self._start), "parameter")

    def _wrapped_model(self, parameters: FloatArray) -> FloatArray:
        return np.exp(self._average @ self._log_values(parameters))


class _Product(pg.core.MatrixBase):
    """One of pyGIMLi's matrices times an array, for a Jacobian that is known only by products."""

    def __init__(self, left: Any) -> None:
        super().__init__()
        self.left, self.right = left, np.empty((0, 0))

    def rows(self) -> int:
        return int(self.left.rows())

    def cols(self) -> int:
        return int(self.right.shape[1])

    def clear(self) -> None:
        self.right = np.empty((0, 0))

    def mult(self, vector: ArrayLike) -> pg.Vector:
        return self.left.mult(pg.Vector(self.right @ np.asarray(vector)))

    def transMult(self, vector: ArrayLike) -> pg.Vector:
        image = self.left.transMult(pg.Vector(vector))
        return pg.Vector(self.right.T @ np.asarray(image))


def _product_with(jacobian: Any) -> Any:
    """An empty matrix for a Jacobian's product: of the same kind, if pyGIMLi's tools read that."""
    for kind in (pg.Matrix, pg.SparseMapMatrix):
        if isinstance(jacobian, kind):
            return kind()
    return _Product(jacobian)
