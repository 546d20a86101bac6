"""A measured spectrum."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array, FloatArray
from .._errors import InputError, argument

#: The most that one measurement may hold.
MAX_FREQUENCIES = 10_000


@dataclass(frozen=True, eq=False, init=False)
class Measurement:
    """The complex resistivity of one sample or reading at several frequencies.

    Parameters
    ----------
    frequency : (n,) array
        In Hz, positive, in any order. Repeats are allowed.
    resistivity : (n,) array of complex
        Complex, in ohm m. Polarisable ground has a negative phase.
    relative_error : float or (n,) array, optional
        Standard deviation of the amplitude as a fraction of it: one number, or one per frequency.
    phase_error : float or (n,) array, optional
        Standard deviation of the phase, in radians.
    """

    frequency: FloatArray
    resistivity: Array
    relative_error: FloatArray | None
    phase_error: FloatArray | None

    def __init__(
        self,
        frequency: ArrayLike,
        resistivity: ArrayLike,
        *,
        relative_error: ArrayLike | None = None,
        phase_error: ArrayLike | None = None,
    ) -> None:
        hertz = _checks.positive("frequency", frequency)
        if hertz.ndim != 1 or not 0 < len(hertz) <= MAX_FREQUENCIES:
            raise InputError(
                f"{argument('frequency')} must be a list of 1 to {MAX_FREQUENCIES:,} values, not "
                f"of shape {hertz.shape}"
            )
        values = _checks.positive("resistivity", resistivity, allow_complex=True)
        if values.shape != hertz.shape:
            raise InputError(
                f"{argument('resistivity')} must have one value for each of the {len(hertz)} "
                f"frequencies, not shape {values.shape}"
            )
        _checks.assign(
            self,
            frequency=hertz,
            resistivity=_checks.numbers("resistivity", values + 0j, allow_complex=True),
        )
        for name, given in (("relative_error", relative_error), ("phase_error", phase_error)):
            errors = None if given is None else _checks.standard_errors(name, given, len(hertz))
            _checks.assign(self, **{name: errors})

    def __len__(self) -> int:
        return len(self.frequency)

    def __repr__(self) -> str:
        low, high = self.frequency.min(), self.frequency.max()
        return f"Measurement({len(self)} frequencies, {low:g} to {high:g} Hz)"

    @property
    def amplitude(self) -> FloatArray:
        """Magnitude of the resistivity, in ohm m."""
        return np.abs(self.resistivity)

    @property
    def phase(self) -> FloatArray:
        """Phase of the resistivity, in radians."""
        return np.angle(self.resistivity)

    def subset(self, rows: ArrayLike) -> "Measurement":
        """Select some of the frequencies.

        Parameters
        ----------
        rows : array of bool or int
            A mask, such as ``measurement.frequency < 1000``, or indices.

        Returns
        -------
        Measurement
            Those frequencies, with their values and errors.
        """
        picked = np.asarray(rows)
        kept = {name: column[picked] for name, column in vars(self).items() if column is not None}
        return replace(self, **kept)
