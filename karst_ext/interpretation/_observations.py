"""Everything that the fit must explain, as residuals in standard deviations and their slopes."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from .._checks import Array, BoolArray, FloatArray
from ._readings import SurveyReadings
from ._solver import SurveySolver
from ._values import CellValues


class Constraint(Protocol):
    """Evidence other than the line's readings."""

    @property
    def name(self) -> str:
        """What messages call it."""

    def residual(self, values: CellValues) -> FloatArray:
        """Observed less predicted, in standard deviations."""

    def slopes(self, values: CellValues) -> FloatArray:
        """``(n_parameters, n_rows)`` derivatives of the predictions, in the same unit."""


@dataclass(frozen=True, eq=False)
class SurveyObservations:
    """Amplitudes, phases and constraints, in that order. Each kind has a noise level of its own."""

    readings: SurveyReadings
    solver: SurveySolver
    amplitudes: BoolArray
    phases: BoolArray
    constraints: Sequence[Constraint] = ()
    #: The accurate solver's ln resistances less the quick one's.
    correction: Array = field(default_factory=lambda: np.zeros(1))

    @property
    def kinds(self) -> list[slice]:
        """The rows of the amplitudes, of the phases, and of the constraints."""
        first, second = np.cumsum([self.amplitudes.sum(), self.phases.sum()])
        return [slice(first), slice(first, second), slice(second, None)]

    def weighted(self, rows: Array) -> list[Array]:
        """The parts of changes of the complex ln resistances, over the errors, as two blocks."""
        readings = self.readings
        return [
            part[..., used] / error[used].astype(part.dtype)
            for part, used, error in (
                (rows.real, self.amplitudes, readings.error),
                (rows.imag, self.phases, readings.phase_error),
            )
        ]


class Response:
    """What the quick solver gives for one ground, whatever is then compared with it."""

    def __init__(self, solver: SurveySolver, values: CellValues) -> None:
        self.values = values
        self.resistance, self._sensitivities = solver.solve(values.log_resistivity)

    @cached_property
    def sensitivities(self) -> Array:
        """``(n_cells, n_readings)`` derivatives of the ln resistances by the cells' values."""
        rows = self._sensitivities()
        del self._sensitivities
        return rows

    @cached_property
    def slopes(self) -> Array:
        """``(n_parameters, n_readings)`` derivatives of the same by the parameters."""
        return self.values.chain(self.sensitivities)


class Prediction:
    """One ground's residuals and, on demand, their derivatives."""

    def __init__(self, observations: SurveyObservations, ground: CellValues | Response) -> None:
        self.response = (
            ground if isinstance(ground, Response) else Response(observations.solver, ground)
        )
        self.observations, self.values = observations, self.response.values
        readings = observations.readings
        observed = _log(readings.resistance) + 1j * np.nan_to_num(readings.phase)
        misfits = observed - _log(self.response.resistance) - observations.correction
        others = [constraint.residual(self.values) for constraint in observations.constraints]
        self.residual = np.concatenate([*observations.weighted(misfits), *others])

    def against(self, observations: SurveyObservations) -> "Prediction":
        """The same ground, compared with other observations."""
        return Prediction(observations, self.response)

    def corrected(self) -> "Prediction":
        """The same ground, with the quick solver made exact for it."""
        exact = self.observations.solver.resistance(self.values.log_resistivity)
        correction = _log(exact / self.response.resistance)
        return self.against(replace(self.observations, correction=correction))

    def moved(self, parameters: FloatArray) -> "Prediction":
        """Another ground of the same model."""
        return Prediction(self.observations, CellValues(self.values.model, parameters))

    @cached_property
    def design(self) -> FloatArray:
        """``(n_parameters, n_rows)`` derivatives of the predictions, in standard deviations."""
        blocks = self.observations.weighted(self.response.slopes)
        others = [constraint.slopes(self.values) for constraint in self.observations.constraints]
        return np.hstack([*blocks, *others], dtype=float)


def _log(resistance: Array) -> Array:
    """ln amplitude and phase, whatever the sign."""
    return np.log(resistance * np.copysign(1.0, resistance.real))
