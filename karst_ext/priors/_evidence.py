"""What is known about the ground before an inversion: holes, picks, bodies and soundings."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import FloatArray
from .._errors import InputError
from ._validation import (
    checked_collar,
    checked_fraction,
    checked_hole_depths,
    checked_hull_picks,
    checked_pick_levels,
    checked_polarisation,
    checked_unit_vector,
)

#: The words that a `LithologyLog` takes.
LITHOLOGIES = ("soil", "rock", "cave", "air cave", "clay cave", "water cave")


@dataclass(frozen=True, eq=False, init=False)
class Borehole:
    """Resistivity along a straight hole, from a log or from core.

    Parameters
    ----------
    collar : (2,) or (3,) array
        The top of the hole in metres, z up: x, z on a line, or x, y, z.
    depths : (n,) or (n, 2) array
        Distance along the hole from its collar, in metres and in any order: ``(n,)`` samples of
        a log, or ``(n, 2)`` tops and bottoms of intervals.
    resistivity : float or (n,) array
        One value for each sample or interval, in ohm m. NaN marks a gap.
    relative_error : float or (n,) array, default 0.1
        Standard deviation of ln resistivity in a cell that the hole passes through: one number,
        or one for each value.
    reach : float, optional
        Distance from the hole, in metres, at which its confidence has fallen to 1/e. By default a
        third of the hole's length, from which ``invert`` goes on to the reach that the data
        favour.
    direction : (2,) or (3,) array, optional
        A vector down the hole, with as many entries as ``collar``. By default it is vertical.
    name : str, optional
        Used in messages and figures.
    phase, chargeability : float or (n,) array, optional
        For an inversion of IP data, in rad (negative) and V/V: one number, or one for each value.
        ``relative_error`` holds for them too.

    Examples
    --------
    >>> core = Borehole((30.0, 0.0), [(0, 4), (4, 10)], [50, 900], name="B1")
    >>> core.positions([10.0])
    array([[ 30., -10.]])
    """

    collar: FloatArray
    depths: FloatArray
    resistivity: FloatArray
    relative_error: FloatArray
    reach: float | None
    direction: FloatArray
    name: str | None
    phase: FloatArray | None
    chargeability: FloatArray | None

    def __init__(
        self,
        collar: ArrayLike,
        depths: ArrayLike,
        resistivity: ArrayLike,
        *,
        relative_error: ArrayLike = 0.1,
        reach: float | None = None,
        direction: ArrayLike | None = None,
        name: str | None = None,
        phase: ArrayLike | None = None,
        chargeability: ArrayLike | None = None,
    ) -> None:
        top = checked_collar(collar)
        along = checked_hole_depths(depths, top[-1])
        values = _checks.one_or_each(
            "resistivity", _checks.numbers("resistivity", resistivity), len(along)
        )
        known = ~np.isnan(values)
        _checks.positive("resistivity", np.where(known, values, 1.0))
        if not known.any():
            raise InputError("resistivity is all NaN: give at least one value")
        errors = _checks.positive("relative_error", relative_error)
        _checks.assign(
            self,
            collar=top,
            depths=along,
            resistivity=values,
            relative_error=_checks.one_or_each("relative_error", errors, len(along)),
            reach=_checks.optional_positive("reach", reach),
            direction=checked_unit_vector(direction, len(top)),
            name=name,
            phase=checked_polarisation("phase", phase, len(along)),
            chargeability=checked_polarisation("chargeability", chargeability, len(along)),
        )

    def __repr__(self) -> str:
        return f"Borehole(collar={self.collar.tolist()}, {len(self.depths)} values)"

    @property
    def intervals(self) -> FloatArray:
        """The (n, 2) top and bottom, in m, of the stretch of hole that each value stands for.

        A sample of a log reaches halfway to its neighbours, but not across a break in the log.
        """
        if self.depths.ndim == 2:
            return self.depths
        levels, index = np.unique(self.depths, return_inverse=True)
        if len(levels) == 1:
            return np.column_stack([self.depths, self.depths])
        steps = np.diff(levels)
        halves = np.minimum(steps, 5 * np.median(steps)) / 2
        tops = np.maximum(levels - np.r_[halves[0], halves], 0.0)
        return np.column_stack([tops, levels + np.r_[halves, halves[-1]]])[index]

    def positions(self, depths: ArrayLike) -> FloatArray:
        """Locate points along the hole.

        Parameters
        ----------
        depths : (...) array
            Distances from the collar along the hole, in m.

        Returns
        -------
        (..., 2) or (..., 3) array
            Their coordinates in m, like those of ``collar``.
        """
        return self.collar + _checks.finite("depths", depths)[..., None] * self.direction


@dataclass(frozen=True, eq=False, init=False)
class LithologyLog:
    """A driller's log of an upright hole: soil, rock and caves, without resistivities.

    `karst_ext.interpretation.interpret` honours it in full. To an inversion it says only where
    resistivity may jump.

    Parameters
    ----------
    collar : (2,) or (3,) array
        The top of the hole in m, z up: x, z on a line, or x, y, z.
    depths : (n, 2) array
        The top and bottom of each interval, in m below the collar.
    lithology : sequence of str
        For each interval ``"soil"``, ``"rock"`` or ``"cave"``. A cave whose fill is known is an
        ``"air cave"``, a ``"clay cave"`` or a ``"water cave"``.
    name : str, optional
        Used in messages and figures.

    Examples
    --------
    >>> LithologyLog((30.0, 0.0), [(0, 2.5), (2.5, 20)], ["soil", "rock"]).of("rock")
    array([[ 2.5, 20. ]])
    """

    collar: FloatArray
    depths: FloatArray
    lithology: tuple[str, ...]
    name: str | None

    def __init__(
        self,
        collar: ArrayLike,
        depths: ArrayLike,
        lithology: Sequence[str],
        *,
        name: str | None = None,
    ) -> None:
        top = checked_collar(collar)
        intervals = checked_hole_depths(depths, top[-1])
        if intervals.shape != (len(lithology), 2) or isinstance(lithology, str):
            raise InputError(
                f"depths must be a top and a bottom for each word of lithology, not shape "
                f"{intervals.shape} for {lithology!r}"
            )
        order = np.argsort(intervals[:, 0])
        words = tuple(_checks.choice("lithology", str(lithology[i]), LITHOLOGIES) for i in order)
        intervals = _checks.numbers("depths", intervals[order])
        _checks.assign(self, collar=top, depths=intervals, lithology=words, name=name)

    def of(self, lithology: str) -> FloatArray:
        """Select the intervals of one lithology.

        Parameters
        ----------
        lithology : str
            Such as ``"rock"``. ``"cave"`` takes in every fill.

        Returns
        -------
        (k, 2) array
            Their tops and bottoms, in m below the collar.
        """
        return self.depths[[word.endswith(lithology) for word in self.lithology]]


@dataclass(frozen=True, eq=False, init=False)
class Horizon:
    """A boundary picked on radar or seismic lines, and interpolated linearly between the picks.

    Give ``depths``, or ``elevations``, or ``times`` with ``velocity``. NaN marks a missing pick.

    Parameters
    ----------
    positions : (n,) or (n, 2) array
        Where the picks were made, in metres: ``(n,)`` x on a line, or ``(n, 2)`` x, y.
    depths : float or (n,) array, optional
        Metres below the ground surface, positive down.
    elevations : float or (n,) array, optional
        z of the boundary in metres, positive up.
    times, velocity : float or (n,) array, optional
        Two-way travel times in s, and the mean velocity above the boundary in m/s: one number,
        or one for each pick.
    above, below : float, optional
        Resistivity on either side in ohm m, where it is known. With neither, the horizon only
        lets the model jump.
    confidence : float, default 1
        From 0 to 1: how sure it is that resistivity changes here.
    relative_error : float, default 0.5
        Standard deviation of ln resistivity in a cell, about ``above`` and ``below``.
    reach : float, optional
        Distance in metres at which confidence has fallen to 1/e: beyond the outermost picks, and
        for ``above`` and ``below`` also from the boundary. By default the picks' mean depth.
    name : str, optional
        Used in messages and figures.

    Examples
    --------
    >>> Horizon([0, 10], times=[80e-9, 100e-9], velocity=1e8).depths
    array([4., 5.])
    """

    positions: FloatArray
    depths: FloatArray | None
    elevations: FloatArray | None
    above: float | None
    below: float | None
    confidence: float
    relative_error: float
    reach: float | None
    name: str | None

    def __init__(
        self,
        positions: ArrayLike,
        depths: ArrayLike | None = None,
        *,
        elevations: ArrayLike | None = None,
        times: ArrayLike | None = None,
        velocity: ArrayLike | None = None,
        above: float | None = None,
        below: float | None = None,
        confidence: float = 1.0,
        relative_error: float = 0.5,
        reach: float | None = None,
        name: str | None = None,
    ) -> None:
        plan = _checks.finite("positions", positions)
        plan = plan[:, None] if plan.ndim == 1 else plan
        if plan.ndim != 2 or plan.shape[1] not in (1, 2):
            raise InputError(f"positions must be (n,) x or (n, 2) x, y, not shape {plan.shape}")
        levels = checked_pick_levels(depths, elevations, times, velocity, len(plan))
        picked = ~np.isnan(levels)
        if not picked.any():
            raise InputError("the horizon has no picks: give at least one that is not NaN")
        levels = _checks.finite("picks", levels[picked])
        _checks.assign(
            self,
            positions=_checks.numbers("positions", plan[picked]),
            depths=levels if elevations is None else None,
            elevations=None if elevations is None else levels,
            above=_checks.optional_positive("above", above),
            below=_checks.optional_positive("below", below),
            confidence=checked_fraction("confidence", confidence),
            relative_error=_checks.positive_number("relative_error", relative_error),
            reach=_checks.optional_positive("reach", reach),
            name=name,
        )

    def __repr__(self) -> str:
        return f"Horizon({len(self.positions)} picks)"


@dataclass(frozen=True, eq=False)
class Body:
    """A cave, fissure or other body whose outline is known.

    Parameters
    ----------
    outline : karst_ext.geology.Shape, array or Horizon
        A shape from `karst_ext.geology`; or picks, ``(n, 2)`` x, z or ``(n, 3)`` x, y, z, whose
        convex hull is the body; or a `Horizon` that is its top, with ``thickness``.
    resistivity : float, optional
        In ohm m. Without it the model may jump at the outline, and the data find the value.
    thickness : float, optional
        Vertical thickness under a top surface, in metres.
    confidence : float, default 1
        From 0 to 1: how sure it is that the body is there.
    relative_error : float, default 0.3
        Standard deviation of ln resistivity in a cell of the body.
    name : str, optional
        Used in messages and figures.
    phase, chargeability : float, optional
        For an inversion of IP data, in rad (negative) and V/V. ``relative_error`` holds for them
        too.
    """

    outline: Any
    resistivity: float | None = None
    _: KW_ONLY
    thickness: float | None = None
    confidence: float = 1.0
    relative_error: float = 0.3
    name: str | None = None
    phase: float | None = None
    chargeability: float | None = None

    def __post_init__(self) -> None:
        for name in ("phase", "chargeability"):
            if (value := checked_polarisation(name, getattr(self, name), 1)) is not None:
                _checks.assign(self, **{name: _checks.finite_number(name, value[0])})
        if isinstance(self.outline, Horizon) != (self.thickness is not None):
            raise InputError("give thickness with a Horizon as the body's top, and only then")
        if not isinstance(self.outline, Horizon) and not hasattr(self.outline, "contains"):
            _checks.assign(self, outline=checked_hull_picks(self.outline))
        _checks.assign(
            self,
            resistivity=_checks.optional_positive("resistivity", self.resistivity),
            thickness=_checks.optional_positive("thickness", self.thickness),
            confidence=checked_fraction("confidence", self.confidence),
            relative_error=_checks.positive_number("relative_error", self.relative_error),
        )


@dataclass(frozen=True, eq=False)
class Soundings:
    """An inverted FDEM survey as evidence. `Prior` also takes the section itself.

    Confidence is full down to half of each sounding's depth of investigation, and nil below the
    whole of it. Soundings that the section flags are left out.

    Parameters
    ----------
    section : karst_ext.fdem.Section
        The result of an FDEM inversion.
    relative_error : float, default 0.3
        Standard deviation of ln resistivity in a cell under a sounding.
    reach : float, optional
        Distance from a sounding, in metres, at which its confidence has fallen to 1/e. By
        default the median depth of investigation.
    name : str, optional
        Used in messages and figures.
    """

    section: Any
    _: KW_ONLY
    relative_error: float = 0.3
    reach: float | None = None
    name: str | None = None

    def __post_init__(self) -> None:
        if not hasattr(self.section, "depth_of_investigation"):
            raise InputError(
                "evidence must be a Borehole, LithologyLog, Horizon, Body or "
                f"karst_ext.fdem.Section, not {type(self.section).__name__}"
            )
        _checks.assign(
            self,
            relative_error=_checks.positive_number("relative_error", self.relative_error),
            reach=_checks.optional_positive("reach", self.reach),
        )


Evidence = Borehole | LithologyLog | Horizon | Body | Soundings
