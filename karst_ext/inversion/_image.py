"""One property of the ground on a mesh, with its fit and its appraisal."""

from dataclasses import dataclass

import numpy as np

from .._checks import BoolArray, FloatArray
from ..meshes import Grid
from ..priors import Reference
from ._resolution import unresolved

#: The unit of each image in tables and figures, and how many of it make the SI one.
FIELD_UNITS = {
    "resistivity": ("ohm m", 1.0),
    "phase": ("mrad", 1e3),
    "chargeability": ("mV/V", 1e3),
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Image:
    """A model of one property, such as ``result.phase``, on the mesh of its `Result`.

    Attributes
    ----------
    quantity : {"resistivity", "phase", "chargeability"}
        What the image shows.
    values : (n_cells,) array
        In ohm m; in rad, and negative; or in V/V.
    observed, predicted : (n_data,) arrays
        Apparent values, in the same unit. NaN where data are missing.
    errors : (n_data,) array
        The standard deviations that weighted them: in that unit, or for resistivity as a fraction.
    stated_errors : (n_data,) array
        Those before the inversion raised them.
    used : (n_data,) array of bool
        False for missing readings, those of the wrong sign, and outliers.
    coverage, resolution, prior_share : (n_cells,) array
        The appraisal of each cell, as in `Result`.
    contradicted : tuple of str
        The pieces of evidence that these data contradict, the worst first.
    reference : Reference
        The prior on the mesh. For a polarisation, its ``resistivity`` holds that one's size.
    chi2_history : array
        The `chi2` of the start model and after each iteration.
    converged : bool
        Whether the model had settled when the iterations ended.
    smoothing_weight : float
        The last one used.
    """

    quantity: str
    values: FloatArray
    observed: FloatArray
    predicted: FloatArray
    errors: FloatArray
    stated_errors: FloatArray
    used: BoolArray
    chi2_history: FloatArray
    converged: bool
    smoothing_weight: float
    coverage: FloatArray
    resolution: FloatArray
    prior_share: FloatArray
    contradicted: tuple[str, ...]
    reference: Reference
    _grid: Grid

    def __repr__(self) -> str:
        return f"Image({self.quantity}, chi2={self.chi2:.3g})"

    @property
    def chi2(self) -> float:
        """The mean of ``(residuals / errors)**2`` over the used readings."""
        return float(self.chi2_history[-1])

    @property
    def residuals(self) -> FloatArray:
        """Observed less predicted values, or for resistivity the log of their ratio."""
        if self.quantity != "resistivity":
            return self.observed - self.predicted
        return np.log(np.abs(self.observed / self.predicted))

    @property
    def misfit(self) -> float:
        """The RMS of the used readings' `residuals`."""
        return float(np.sqrt(np.mean(self.residuals[self.used] ** 2)))

    def in_words(self, error: float) -> str:
        """Word a misfit or an error of this image in the field's unit.

        Parameters
        ----------
        error : float
            A fraction for resistivity, and otherwise in rad or V/V.

        Returns
        -------
        str
            Such as "3.1%" or "0.52 mrad".
        """
        unit, factor = FIELD_UNITS[self.quantity]
        return f"{error:.1%}" if self.quantity == "resistivity" else f"{factor * error:.3g} {unit}"

    @property
    def poorly_covered(self) -> BoolArray:
        """The cells whose values are mere smoothing: neither the data nor evidence decide them."""
        known = (self.prior_share > 0.5) & (self.reference.weights > 0)
        return unresolved(self._grid, self.resolution) & ~known
