"""Readings of a set of coils at many places."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import FloatArray
from .._errors import InputError, argument
from ._coils import Coil, Coils, checked_coils


@dataclass(frozen=True, eq=False, init=False)
class Survey:
    """Conductivity-meter soundings on a line or a map, in the order in which they were given.

    Parameters
    ----------
    coils : Coil or sequence of Coil
        The coil pairs, one for each column of ``eca``.
    eca : (n, n_coils) array
        Low-induction apparent conductivity in S/m. NaN marks a gap, and readings may be negative.
        `convert` makes it from quadrature or from a CMD's display.
    locations : array
        In m: (n, 2) for x and y, or (n, 3) with the ground's elevation. (n,) is x along a line.
    inphase : (n, n_coils) array, optional
        Re(Hs/Hp) as a plain ratio, shaped like ``eca``.
    error : float or array, optional
        Standard deviation of ``eca`` in S/m: one number, one for each coil, or shaped like
        ``eca``. NaN or zero where it is not known.
    crs : str, optional
        The coordinate system of the locations, such as ``"EPSG:32630"``. It is only carried along.
    times : array, optional
        When each sounding was made, in s from any origin: (n,), or shaped like ``eca`` where the
        coils were carried in several passes. NaN where it is not known.
    calibrated : bool, default False
        Whether the readings and the coils' height can be taken as exact but for noise, as after
        `calibrate`. Otherwise `invert_layers` counts them among its unknowns.
    corrections : sequence of str, optional
        What `correct` has changed, a sentence for each step.

    Examples
    --------
    >>> from karst_ext.fdem import instrument
    >>> coils = instrument("cmd-explorer", height=1.0)
    >>> survey = Survey(coils, np.full((3, len(coils)), 0.02), [[0, 0], [3, 4], [6, 8]])
    >>> survey.distance
    array([ 0.,  5., 10.])
    """

    coils: tuple[Coil, ...]
    eca: FloatArray
    locations: FloatArray
    inphase: FloatArray | None
    error: FloatArray | None
    crs: str | None
    times: FloatArray | None
    calibrated: bool
    corrections: tuple[str, ...]

    def __init__(
        self,
        coils: Coils,
        eca: ArrayLike,
        locations: ArrayLike,
        *,
        inphase: ArrayLike | None = None,
        error: ArrayLike | None = None,
        crs: str | None = None,
        times: ArrayLike | None = None,
        calibrated: bool = False,
        corrections: Iterable[str] = (),
    ) -> None:
        coils = checked_coils(coils)
        readings = np.atleast_2d(_checks.numbers("eca", eca))
        if readings.shape[1:] != (len(coils),) or not len(readings):
            raise InputError(
                f"{argument('eca')} must have a row for each sounding and a column for each of the "
                f"{len(coils)} coils, not shape {np.shape(eca)}"
            )
        shape = readings.shape
        _checks.assign(
            self,
            coils=coils,
            eca=table("eca", readings, shape, signed=True),
            locations=_locations(locations, len(readings)),
            inphase=None if inphase is None else table("inphase", inphase, shape, signed=True),
            error=None if error is None else table("error", error, shape),
            crs=None if crs is None else str(crs),
            times=None if times is None else _times(times, shape),
            calibrated=bool(calibrated),
            corrections=tuple(corrections),
        )

    def __len__(self) -> int:
        return len(self.eca)

    def __repr__(self) -> str:
        return f"Survey({len(self)} soundings, {len(self.coils)} coils)"

    @property
    def distance(self) -> FloatArray:
        """Horizontal distance walked to each sounding, in m. On a line along x it is x itself."""
        x, y = self.locations[:, :2].T
        if np.ptp(y) == 0:
            return x
        return np.concatenate([[0.0], np.cumsum(np.hypot(np.diff(x), np.diff(y)))])

    @property
    def elevation(self) -> FloatArray:
        """The elevation of the ground at each sounding, in m. It is zero if none was given."""
        return self.locations[:, 2] if self.locations.shape[1] == 3 else np.zeros(len(self))

    def subset(self, rows: ArrayLike | slice) -> "Survey":
        """Select some of the soundings.

        Parameters
        ----------
        rows : array of bool or int, or slice
            A mask, the indices or a slice of the soundings to keep.

        Returns
        -------
        Survey
            Those soundings, with all their readings.
        """
        names = "eca", "locations", "inphase", "error", "times"
        return replace(self, **subset_of(self, names, rows))


def table(
    name: str, value: ArrayLike, shape: tuple[int, ...], *, signed: bool = False
) -> FloatArray:
    """A read-only row for each sounding, from as many, one row or one number. NaN passes."""
    values = _checks.numbers(name, value)
    _checks.require(name, values, ~np.isinf(values), "finite, or NaN")
    _checks.require(name, values, signed | ~(values < 0), "zero or positive")
    return _checks.one_or_each(name, values, shape)


def subset_of(instance: Any, names: Iterable[str], rows: ArrayLike | slice) -> dict[str, Any]:
    """These rows of each of an object's tables that it has."""
    picked = rows if isinstance(rows, slice) else np.atleast_1d(rows)
    return {
        name: getattr(instance, name)[picked]
        for name in names
        if getattr(instance, name) is not None
    }


def _locations(value: ArrayLike, n: int) -> FloatArray:
    locations = _checks.finite("locations", value)
    if locations.shape in ((n,), (n, 1)):
        locations = np.column_stack([locations, np.zeros(n)])
    locations = np.atleast_2d(locations)
    if locations.shape not in ((n, 2), (n, 3)):
        raise InputError(
            f"{argument('locations')} must have x, y and optionally elevation for each of the {n} "
            f"soundings, not shape {np.shape(value)}"
        )
    return _checks.numbers("locations", locations)


def _times(value: ArrayLike, shape: tuple[int, ...]) -> FloatArray:
    if np.asarray(value).dtype.kind in "mM":
        stamps = np.asarray(value)
        value = (stamps - np.zeros((), stamps.dtype)) / np.timedelta64(1, "s")
    times = _checks.numbers("times", value)
    if times.shape not in (shape[:1], shape):
        raise InputError(
            f"{argument('times')} must be shaped {shape[:1]}, for each sounding, or {shape}, for "
            f"each reading, not {times.shape}"
        )
    _checks.require("times", times, ~np.isinf(times), "finite, or NaN")
    return times


def reading_tables(survey: Survey) -> dict[str, Any]:
    """Those of a survey's tables that have a column for each coil, by name."""
    tables = {name: getattr(survey, name) for name in ("eca", "inphase", "error", "times")}
    return {name: values for name, values in tables.items() if np.ndim(values) == 2}


def checked_survey(survey: Survey) -> Survey:
    """The argument, if it is a survey."""
    _checks.instance("survey", survey, Survey, cure="karst_ext.io.read_fdem makes one from a file")
    return survey
