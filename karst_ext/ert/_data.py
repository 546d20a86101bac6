"""Readings that belong to a scheme."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array, FloatArray, Seed
from .._errors import InputError
from ._scheme import Scheme, check_scheme

#: The fields of `Data` that hold a value for each reading.
COLUMNS = (
    "apparent_resistivity",
    "relative_error",
    "phase_error",
    "chargeability",
    "chargeability_error",
    "voltage",
    "current",
    "stacking_error",
    "decays",
    "window_edges",
)


@dataclass(frozen=True, eq=False, init=False)
class Data:
    """Resistivity and IP readings: one value for each row of a scheme, at one frequency.

    Parameters
    ----------
    scheme : Scheme
        The electrodes and readings.
    apparent_resistivity : (n,) array
        Resistance times ``scheme.geometric_factors``, in ohm m, with its sign. Complex for
        frequency-domain IP, where polarisable ground has a negative phase. NaN marks a gap.
    relative_error : float or (n,) array, optional
        Standard deviation of the amplitude as a fraction of it: one number, or one per row.
    phase_error : float or (n,) array, optional
        Standard deviation of the phase, in radians.
    chargeability : float or (n,) array, optional
        Time-domain apparent chargeability, in V/V.
    frequency : float, default 0
        In Hz. Zero means direct current, or that the source did not say.
    chargeability_error : float or (n,) array, optional
        Its standard deviation, in V/V.
    voltage, current : float or (n,) array, optional
        What the instrument measured, in V and A. They serve to judge a reading, and the
        apparent resistivity is not recomputed from them.
    stacking_error : float or (n,) array, optional
        The instrument's deviation between stacks, as a fraction of the reading. It is usually
        far below the true error.
    decays, window_edges : array, optional
        Time-domain IP: the ``(n, k)`` chargeabilities of successive windows in V/V, and the
        ``(k + 1,)`` or ``(n, k + 1)`` times that bound them, in s after the current stops.

    Examples
    --------
    A Wenner reading with 1 m between the electrodes has a geometric factor of 2 pi m:

    >>> from karst_ext.ert import Scheme
    >>> scheme = Scheme([[0, 0], [1, 0], [2, 0], [3, 0]], [[0, 3, 1, 2]])
    >>> Data(scheme, [100.0], relative_error=0.03).resistance.round(2)
    array([15.92])
    """

    scheme: Scheme
    apparent_resistivity: Array
    relative_error: FloatArray | None
    phase_error: FloatArray | None
    chargeability: FloatArray | None
    frequency: float
    chargeability_error: FloatArray | None
    voltage: FloatArray | None
    current: FloatArray | None
    stacking_error: FloatArray | None
    decays: FloatArray | None
    window_edges: FloatArray | None

    def __init__(
        self,
        scheme: Scheme,
        apparent_resistivity: ArrayLike,
        *,
        relative_error: ArrayLike | None = None,
        phase_error: ArrayLike | None = None,
        chargeability: ArrayLike | None = None,
        frequency: float = 0.0,
        chargeability_error: ArrayLike | None = None,
        voltage: ArrayLike | None = None,
        current: ArrayLike | None = None,
        stacking_error: ArrayLike | None = None,
        decays: ArrayLike | None = None,
        window_edges: ArrayLike | None = None,
    ) -> None:
        check_scheme(scheme)
        values = _checks.numbers("apparent_resistivity", apparent_resistivity, allow_complex=True)
        _checks.one_each("apparent_resistivity", values, len(scheme), "reading")
        _checks.require("apparent_resistivity", values, ~np.isinf(values), "finite, or NaN")
        _checks.assign(
            self,
            scheme=scheme,
            apparent_resistivity=values,
            relative_error=_column("relative_error", relative_error, len(scheme)),
            phase_error=_column("phase_error", phase_error, len(scheme)),
            chargeability=_column("chargeability", chargeability, len(scheme), signed=True),
            frequency=_checks.non_negative_number("frequency", frequency),
            chargeability_error=_column("chargeability_error", chargeability_error, len(scheme)),
            voltage=_column("voltage", voltage, len(scheme), signed=True),
            current=_column("current", current, len(scheme), signed=True),
            stacking_error=_column("stacking_error", stacking_error, len(scheme)),
            **_windows(decays, window_edges, len(scheme)),
        )

    def __len__(self) -> int:
        return len(self.scheme)

    def __repr__(self) -> str:
        return f"Data({self.scheme!r}, frequency={self.frequency:g})"

    @property
    def resistance(self) -> Array:
        """Voltage over current, in ohms, with its sign."""
        return self.apparent_resistivity / self.scheme.geometric_factors

    @property
    def amplitude(self) -> FloatArray:
        """Magnitude of the apparent resistivity, in ohm m, with the sign of its real part."""
        return np.copysign(np.abs(self.apparent_resistivity), self.apparent_resistivity.real)

    @property
    def phase(self) -> FloatArray:
        """Phase in radians, within a quarter turn: the value is amplitude * exp(i phase)."""
        return np.angle(self.apparent_resistivity * np.copysign(1.0, self.amplitude))

    def subset(self, rows: ArrayLike, *, drop_unused: bool = False) -> "Data":
        """Select some of the readings.

        Parameters
        ----------
        rows : array of bool or int
            A mask, or the indices of the readings to keep.
        drop_unused : bool, default False
            Keep only the electrodes of those readings, and renumber them. That takes one line out
            of a survey of several.

        Returns
        -------
        Data
            Those readings, with all their columns.
        """
        picked = np.asarray(rows)
        scheme = self.scheme.subset(picked, drop_unused=drop_unused)
        columns = {name: getattr(self, name) for name in COLUMNS}
        kept = {name: column[picked] for name, column in columns.items() if column is not None}
        return replace(self, scheme=scheme, **kept)

    def with_noise(
        self, relative_error: ArrayLike, phase_error: ArrayLike = 0.0, *, seed: Seed = None
    ) -> "Data":
        """Add Gaussian noise to the apparent resistivities, and record it as their errors.

        Parameters
        ----------
        relative_error : float or (n,) array
            The standard deviation of the amplitude, as a fraction of it.
        phase_error : float or (n,) array, default 0
            The standard deviation of the phase, in rad. Any above zero makes the data complex.
        seed : int or numpy.random.Generator, optional
            Fixes the random numbers. With None, they differ from call to call.

        Returns
        -------
        Data
            A noisy copy.
        """
        noisy = replace(
            self,
            relative_error=_checks.non_negative("relative_error", relative_error),
            phase_error=np.asarray(phase_error) if np.any(phase_error) else self.phase_error,
        )
        amplitude, phase = _checks.generator(seed).standard_normal((2, len(self)))
        factor = 1 + amplitude * np.asarray(relative_error)
        if np.any(phase_error):
            factor = factor * np.exp(1j * phase * np.asarray(phase_error))
        return replace(noisy, apparent_resistivity=self.apparent_resistivity * factor)


def _windows(
    decays: ArrayLike | None, edges: ArrayLike | None, n: int
) -> dict[str, FloatArray | None]:
    if decays is None and edges is None:
        return {"decays": None, "window_edges": None}
    if decays is None or edges is None or np.ndim(values := _checks.numbers("decays", decays)) != 2:
        raise InputError("give decays, with a row for each reading, together with window_edges")
    times = _checks.numbers("window_edges", edges)
    times = _checks.one_or_each("window_edges", times, (n, values.shape[1] + 1))
    rising = ~(np.diff(times, prepend=0) < 0)
    _checks.require("window_edges", times, rising, "rising from zero or more")
    return {
        "decays": _checks.one_or_each("decays", values, (n, values.shape[1])),
        "window_edges": times,
    }


def _column(name: str, value: ArrayLike | None, n: int, signed: bool = False) -> FloatArray | None:
    if value is None:
        return None
    column = _checks.numbers(name, value)
    _checks.require(name, column, ~np.isinf(column), "finite, or NaN")
    if not signed:
        _checks.require(name, column, ~(column < 0), "zero or positive")
    return _checks.one_or_each(name, column, n, "reading")
