"""From a model's parameters to the resistivity of cells.

Cells hold the complex logarithm of resistivity, whose imaginary part is the phase.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy import sparse

from .._checks import Array, FloatArray, IntArray
from .._numerics.threads import in_threads
from ._bodies import PHASE, RESISTIVITY, BodyModel, ramp
from ._model import UNITS, GroundModel

#: The rockhead is blurred, with its conductance kept, by this share of its depth and by up to this
#: many spacings: about a quarter of a cell. Any sharper, the misfit would ripple from cell to cell.
_BLUR = 0.04, 0.025
#: Weathering fades out over about this many spacings below the rockhead.
_WEATHERED_DEPTH = 1.1
#: Cells whose resistivity follows a knot by less than this are left out of its sensitivities.
_FAINT = 1e-6
#: Of central differences in ln depth to rock and in a body's parameters.
_STEP = 1e-5


class CellValues:
    """The ground that one set of parameters gives, and its derivatives by them."""

    def __init__(self, model: GroundModel, parameters: FloatArray) -> None:
        self.model, self.parameters = model, parameters
        self.soil, self.rock = self._field("soil"), self._field("rock")
        self._log_depth = self._field("rockhead").real
        self.soil_share = _soil_share(model, self._log_depth)
        self._weathering = parameters[model.slices["weathering"].start]
        self.weathered_rock = self.rock - self._weathering * _weathered(model, self._log_depth)

        filled, self._mixtures = self.weathered_rock.copy(), []
        for body, values in self.bodies():
            cells = body.reached(values, model.cells)
            fill = values[RESISTIVITY] + (1j * values[PHASE] if model.is_complex else 0)
            shares = body.shares(values, model.cells[cells])
            filled[cells], *slopes = _mixed(filled[cells], fill, shares, body.mixing)
            self._mixtures.append((cells, *slopes))
        #: The natural logarithm of each cell's resistivity.
        self.log_resistivity, self._by_soil, self._by_share = _mixed(
            filled, self.soil, self.soil_share, -1.0
        )

    def bodies(self) -> list[tuple[BodyModel, FloatArray]]:
        """Each body and its parameters."""
        pairs = zip(self.model.bodies, self.model.body_slices(), strict=True)
        return [(body, self.parameters[where]) for body, where in pairs]

    def derivative(self) -> FloatArray:
        """``(n_cells, n_parameters)``, of real `log_resistivity`."""
        model = self.model
        matrix = np.zeros((len(model.cells), len(self.parameters)))
        for unit, weights in self._unit_slopes.items():
            by_field = model.to_cells[unit] @ model.bases[unit]
            matrix[:, model.slices[unit]] = weights.real[:, None] * by_field
        for where, cells, columns in self._other_slopes():
            matrix[cells, where] = columns.real
        return matrix

    def chain(self, sensitivities: Array) -> Array:
        """Derivatives by the parameters, as rows, from rows of derivatives by the cells' values.

        Single precision is ample to aim a step, and twice as quick.
        """
        model = self.model
        single = np.complex64 if model.is_complex else np.float32
        rows = np.zeros((len(self.parameters), sensitivities.shape[1]), single)
        quick = np.ascontiguousarray(sensitivities, dtype=single)
        slopes = self._unit_slopes

        def add_unit(unit: str) -> None:
            at_knots = _gathered(model.to_cells[unit], slopes[unit].real, quick)
            if np.iscomplexobj(slopes[unit]):
                at_knots += 1j * _gathered(model.to_cells[unit], slopes[unit].imag, quick)
            block = (model.quick_bases[unit].T @ at_knots.view(np.float32)).view(single)
            rows[model.slices[unit]] = block
            if unit in model.phase_columns:
                rows[model.slices[f"{unit} phase"]] = 1j * block[model.phase_columns[unit]]

        in_threads(add_unit, UNITS[::-1])
        for where, cells, columns in self._other_slopes():
            rows[where] = columns.T.astype(single) @ quick[cells]
        return rows

    def _field(self, unit: str) -> Array:
        model = self.model
        field = model.bases[unit] @ self.parameters[model.slices[unit]]
        if unit in model.phase_columns:
            factors = np.zeros(model.bases[unit].shape[1])
            factors[model.phase_columns[unit]] = self.parameters[model.slices[f"{unit} phase"]]
            field = field + 1j * (model.bases[unit] @ factors)
        return model.to_cells[unit] @ field

    @cached_property
    def _unit_slopes(self) -> dict[str, Array]:
        """How each cell follows each unit's field."""
        by_rock = 1 - self._by_soil
        for cells, by_fill, _ in self._mixtures:
            by_rock[cells] *= 1 - by_fill
        deeper, shallower = self._log_depth + _STEP, self._log_depth - _STEP
        soil, weathered = (
            (share(self.model, deeper) - share(self.model, shallower)) / (2 * _STEP)
            for share in (_soil_share, _weathered)
        )
        by_depth = self._by_share * soil - by_rock * self._weathering * weathered
        return {"rockhead": by_depth, "soil": self._by_soil, "rock": by_rock}

    def _other_slopes(self) -> Iterator[tuple[slice, IntArray, Array]]:
        """For the weathering and each body: its parameters, its cells, and how those follow."""
        model, weathered = self.model, _weathered(self.model, self._log_depth)
        cells = np.flatnonzero(weathered)
        slopes = -(self._unit_slopes["rock"] * weathered)[cells, None]
        yield model.slices["weathering"], cells, slopes

        showing = 1 - self._by_soil
        bodies = zip(self.bodies(), model.body_slices(), self._mixtures, strict=True)
        for (body, values), where, (cells, by_fill, by_share) in reversed(list(bodies)):
            boxes, columns = model.cells[cells], []
            for number, step in enumerate(_STEP * np.eye(len(values))):
                if number in (RESISTIVITY, PHASE):
                    columns.append(
                        by_fill * (1 if number == RESISTIVITY else 1j if model.is_complex else 0)
                    )
                else:
                    change = body.shares(values + step, boxes) - body.shares(values - step, boxes)
                    columns.append(by_share * change / (2 * _STEP))
            yield where, cells, (showing[cells] * np.array(columns)).T
            showing[cells] *= 1 - by_fill


def _gathered(to_cells: sparse.csr_array, slopes: FloatArray, rows: Array) -> Array:
    """The sum on each knot of the cells' rows times their slopes, in single precision."""
    matrix = sparse.csr_array(to_cells * slopes[:, None], dtype=np.float32)
    matrix.data[np.abs(matrix.data) < _FAINT] = 0
    matrix.eliminate_zeros()
    return (matrix.T @ rows.view(np.float32)).view(rows.dtype)


def _soil_share(model: GroundModel, log_depth: FloatArray) -> FloatArray:
    cells, depth = model.cells, np.exp(np.minimum(log_depth, 20))

    def soil_below(level: FloatArray) -> FloatArray:
        blur = _BLUR[0] * level + np.minimum(_BLUR[1] * model.extent.spacing, level / 5) + 1e-9
        return blur * np.logaddexp(0, (depth - level) / blur)

    return np.clip((soil_below(cells.top) - soil_below(cells.bottom)) / cells.height, 0.0, 1.0)


def _weathered(model: GroundModel, log_depth: FloatArray) -> FloatArray:
    """From 1 at the rockhead to 0 at the foot of the weathered zone."""
    below = model.cells.depth - np.exp(np.minimum(log_depth, 20))
    return ramp(0.5 - below / (_WEATHERED_DEPTH * model.extent.spacing))


def _mixed(
    host: Array, guest: Array, share: FloatArray, power: float
) -> tuple[Array, Array, Array]:
    """The power mean of two ln resistivities, and its slopes by the guest's and by its share."""
    ratio = np.exp(power * (guest - host))
    total = 1 - share + share * ratio
    return host + np.log(total) / power, share * ratio / total, (ratio - 1) / (power * total)
