"""The readings that a model on a grid gives."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from .. import ert
from .._checks import Array, FloatArray, IntArray
from ..meshes import Grid, Mesh

#: From brine to air, in ohm m. A trial step beyond these is cut off, to keep the solver sound.
_LOG_LIMITS = np.log([1e-4, 1e9])
#: The same for the size of a phase in rad or a chargeability in V/V.
_POLARISATION_LIMITS = np.log([1e-7, 0.99])
#: A line's padding in survey lengths, and its cells' growth; quadratic elements bear doubling.
_PADDING = 4.0, 2.0
#: Polarisable ground has a negative phase and a positive chargeability.
SIGNS = {"phase": -1.0, "chargeability": 1.0}

#: From resistivity to resistances, and to a function for their costlier derivatives by its log.
Solve = Callable[[Array], tuple[Array, Callable[[], FloatArray]]]


class GridForward:
    """The solvers for a scheme over models on a grid.

    Steps are taken with coarse linear elements, and on a line with few wavenumbers. The accurate
    solver then corrects their readings, so that the data are fitted by its own. In 3D that has
    linear elements too, of half the size.
    """

    def __init__(self, scheme: ert.Scheme, grid: Grid) -> None:
        self.scheme, self.grid = scheme, grid

    @cached_property
    def solve(self) -> Solve:
        """The quick solver."""
        mesh, groups = self._domain
        solver = ert.RoughSolver(self.scheme, mesh, order=1)

        def solve(resistivity: Array) -> tuple[Array, Callable[[], FloatArray]]:
            solution = solver.solve(resistivity[groups])
            return solution.resistance, lambda: solution.jacobian(groups, single=self.grid.dim == 3)

        return solve

    def accurate(self, resistivity: FloatArray) -> FloatArray:
        """Resistances by the accurate solver."""
        return self._accurate.resistance(resistivity[self._domain[1]])

    def polarisation(
        self, quantity: str, resistivity: FloatArray, resistance: FloatArray, values: FloatArray
    ) -> FloatArray:
        """Apparent phases or chargeabilities, given the quick solver's ``resistance`` without them.

        Chargeability is that of Seigel, as in Oldenburg and Li (1994), doi:10.1190/1.1443692: the
        share of the voltage that is still missing when the current has just been switched on.
        """
        if quantity == "chargeability":
            return 1 - self.solve(resistivity * (1 - values))[0] / resistance
        return np.angle(self.solve(resistivity * np.exp(1j * values))[0] / resistance)

    @cached_property
    def _accurate(self) -> "ert.Solver":
        return ert.Solver(self.scheme, self._domain[0], order=2 if self.grid.dim == 2 else 1)

    @cached_property
    def _domain(self) -> tuple[Mesh | Grid, IntArray]:
        """The solvers' cells, and the model's cell for each. The 3D solver does its own padding."""
        if self.grid.dim == 3:
            return self.grid, np.arange(self.grid.mesh.n_cells)
        used = np.unique(self.scheme.abmn[self.scheme.abmn >= 0])
        electrodes = self.grid.flatten(self.scheme.line_coordinates[used, ::2])
        domain = self.grid.padded(electrodes, *_PADDING)
        return domain.mesh, domain.groups(self.grid)


class Evaluation:
    """A model of ln resistivity, its ln apparent resistivities, and their Jacobian on demand."""

    #: The Jacobian's columns are to be multiplied by these.
    scales: FloatArray | None = None
    #: How large a change of the model must be to show, relative to one of resistivity.
    coarseness = 1.0

    def __init__(
        self, forward: GridForward, model: FloatArray, correction: FloatArray | float = 1.0
    ) -> None:
        self.forward, self._correction = forward, correction
        self.model = np.clip(model, *_LOG_LIMITS)
        self.resistance, derivatives = forward.solve(np.exp(self.model))
        self._derivatives: Callable[[], FloatArray] | None = derivatives

    def moved(self, step: FloatArray) -> "Evaluation":
        """That of another model nearby."""
        return Evaluation(self.forward, self.model + step, self._correction)

    def correct(self) -> None:
        """Make the readings those of the accurate solver, here and, nearly so, nearby."""
        self._correction = self.forward.accurate(np.exp(self.model)) / self.resistance

    def shift(self, change: float) -> None:
        """Add a constant to the model, which takes no new solution."""
        _ = self.jacobian
        self.model, self.resistance = self.model + change, self.resistance * np.exp(change)

    def release(self) -> None:
        """Free the memory of the Jacobian, and of the factors from which it comes."""
        self._derivatives = None
        vars(self).pop("jacobian", None)

    @property
    def apparent_resistivity(self) -> FloatArray:
        return self.resistance * self._correction * self.forward.scheme.geometric_factors

    @property
    def predicted(self) -> FloatArray:
        return np.log(np.abs(self.apparent_resistivity))

    @cached_property
    def jacobian(self) -> FloatArray:
        jacobian = (self._derivatives or self.forward.solve(np.exp(self.model))[1])()
        jacobian /= self.resistance[:, None].astype(jacobian.dtype)
        self._derivatives = None
        return jacobian


class PolarisationEvaluation:
    """A model of the log size of phase or chargeability, on a fixed model of resistivity.

    To first order an apparent value is the cells' own, weighted by the resistivity's Jacobian.
    That aims the steps, and the readings themselves are not linearised.
    """

    #: A linear colour scale hides the weakly polarised cells, whose logs are the last to settle.
    coarseness = 3.0

    def __init__(self, base: Evaluation, quantity: str, model: FloatArray) -> None:
        self._base, self._quantity = base, quantity
        self.model, self.jacobian = np.clip(model, *_POLARISATION_LIMITS), base.jacobian
        self.scales, sign = np.exp(self.model), SIGNS[quantity]
        if not np.ptp(self.model):  # Uniform polarisation is read as it is, over any ground.
            self.predicted = np.full(len(base.resistance), self.scales[0])
            return
        self.predicted = sign * base.forward.polarisation(
            quantity, np.exp(base.model), base.resistance, sign * self.scales
        )

    def moved(self, step: FloatArray) -> "PolarisationEvaluation":
        """That of another model. A rise is taken as linear, as the readings are in it."""
        tempered = np.minimum(step, np.log1p(np.abs(step)))
        return PolarisationEvaluation(self._base, self._quantity, self.model + tempered)

    def correct(self) -> None:
        """The quick solver's error all but cancels in a phase or a chargeability."""

    def release(self) -> None:
        """The Jacobian belongs to the resistivity."""


#: A model with its readings.
Point = Evaluation | PolarisationEvaluation
