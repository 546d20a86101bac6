"""Coil pairs, and the instruments that are made of them."""

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.constants import mu_0

from .. import _checks
from .._checks import FloatArray
from .._errors import InputError, argument

ORIENTATIONS = ("HCP", "VCP", "PRP")
#: In Hz: the highest that the quasi-static solution is used for.
MAX_FREQUENCY = 1e6
MAX_COILS = 200


@dataclass(frozen=True)
class Coil:
    """A transmitter and a receiver, both small loops, at one height above the ground.

    Parameters
    ----------
    orientation : {"HCP", "VCP", "PRP"}
        Horizontal coplanar (vertical dipoles), vertical coplanar, or perpendicular (a vertical
        dipole, and a receiver that points at it).
    spacing : float
        From transmitter to receiver, in m.
    frequency : float
        In Hz.
    height : float, default 0
        Above the ground, in m.
    bucking : float, optional
        Distance in m from the transmitter to a bucking coil, which is wired against the receiver
        to cancel the primary field. Its own Hs/Hp is then subtracted from the receiver's.

    Examples
    --------
    >>> Coil("HCP", spacing=1.48, frequency=1e4, height=1.0).name
    'HCP1.48f10000h1'
    """

    orientation: str
    spacing: float
    frequency: float
    height: float = 0.0
    _: KW_ONLY
    bucking: float | None = None

    def __post_init__(self) -> None:
        _checks.assign(
            self,
            orientation=_checks.choice("orientation", str(self.orientation).upper(), ORIENTATIONS),
            spacing=_within("spacing", self.spacing, 0.01, 1000.0, "m"),
            frequency=_within("frequency", self.frequency, 0.01, MAX_FREQUENCY, "Hz"),
            height=_within("height", self.height, 0.0, 1000.0, "m"),
        )
        if self.bucking is not None:
            nearest, farthest = 0.05 * self.spacing, 0.95 * self.spacing
            _checks.assign(self, bucking=_within("bucking", self.bucking, nearest, farthest, "m"))

    @property
    def name(self) -> str:
        """The coil's column header: orientation, spacing, frequency, height and any bucking."""
        bucking = "" if self.bucking is None else f"b{self.bucking:.10g}"
        return (
            f"{self.orientation}{self.spacing:.10g}f{self.frequency:.10g}h{self.height:.10g}"
            f"{bucking}"
        )


@dataclass(frozen=True)
class _Preset:
    spacings: dict[str, tuple[float, ...]]
    frequencies: tuple[float, ...]
    bucking: float | None = None


def _coplanar(*spacings: float) -> dict[str, tuple[float, ...]]:
    return {"HCP": spacings, "VCP": spacings}


def _dualem(*spacings: float) -> _Preset:
    return _Preset({"HCP": spacings, "PRP": tuple(round(s + 0.1, 1) for s in spacings)}, (9e3,))


#: In Hz. A GEM-2's operator chooses them, and these stand in unless others are given.
_GEM_FREQUENCIES = (475.0, 1525.0, 5325.0, 18325.0, 63025.0)
_PRESETS = {
    "cmd-explorer": _Preset(_coplanar(1.48, 2.82, 4.49), (10e3,)),
    "cmd-mini-explorer": _Preset(_coplanar(0.32, 0.71, 1.18), (30e3,)),
    # The frequency is the one at which its published F-0m factors come out of their definition.
    "cmd-mini-explorer-6l": _Preset(_coplanar(0.2, 0.33, 0.5, 0.72, 1.03, 1.5), (25e3,)),
    "dualem-1s": _dualem(1.0),
    "dualem-21s": _dualem(1.0, 2.0),
    "dualem-21hs": _dualem(0.5, 1.0, 2.0),
    "dualem-421s": _dualem(1.0, 2.0, 4.0),
    "dualem-642s": _dualem(2.0, 4.0, 6.0),
    "em31": _Preset(_coplanar(3.66), (9.8e3,)),
    "em31-sh": _Preset(_coplanar(2.0), (9.8e3,)),
    "em38": _Preset(_coplanar(1.0), (14.6e3,)),
    "em38-mk2": _Preset(_coplanar(0.5, 1.0), (14.5e3,)),
    "gem-2": _Preset(_coplanar(1.66), _GEM_FREQUENCIES),
    "gem-2-bucked": _Preset(_coplanar(1.66), _GEM_FREQUENCIES, bucking=1.035),
    # Four feet, which is also what the conductivities and quadratures in its files imply.
    "profiler": _Preset(_coplanar(1.219), (15e3,)),
}

#: The names that `instrument` knows.
INSTRUMENTS = tuple(_PRESETS)


def instrument(
    name: str,
    height: float,
    *,
    orientation: str | None = None,
    frequencies: ArrayLike | None = None,
) -> tuple[Coil, ...]:
    """Look up the coils of a commercial conductivity meter.

    Parameters
    ----------
    name : str
        One of `INSTRUMENTS`, in any letter case.
    height : float
        Of the coils above the ground, in m.
    orientation : {"HCP", "VCP", "PRP"}, optional
        Keep only the coils of this orientation.
    frequencies : sequence of float, optional
        In Hz, in place of the preset's. A GEM-2's or a Profiler's are chosen by its operator.

    Returns
    -------
    tuple of Coil
        HCP and then VCP or PRP, each by rising spacing.

    Examples
    --------
    >>> [coil.name for coil in instrument("em31", height=1.0)]
    ['HCP3.66f9800h1', 'VCP3.66f9800h1']
    """
    key = "-".join(str(name).lower().replace("_", " ").split())
    preset = _PRESETS[_checks.choice("instrument", key, INSTRUMENTS)]
    orientations = list(preset.spacings)
    if orientation is not None:
        orientations = [_checks.choice("orientation", str(orientation).upper(), orientations)]
    chosen = preset.frequencies if frequencies is None else frequencies
    return checked_coils(
        Coil(kind, spacing, frequency, height, bucking=preset.bucking)
        for kind in orientations
        for spacing in preset.spacings[kind]
        for frequency in np.ravel(_checks.positive("frequencies", chosen))
    )


Coils = Coil | Iterable[Coil]


def eca_factors(coils: tuple[Coil, ...]) -> FloatArray:
    """The low-induction ECa of each coil, in S/m, for unit quadrature."""
    areas = np.array([coil.spacing**2 - (coil.bucking or 0.0) ** 2 for coil in coils])
    return 4 / (2 * np.pi * np.array([coil.frequency for coil in coils]) * mu_0 * areas)


def checked_coils(coils: Coil | Iterable[Coil]) -> tuple[Coil, ...]:
    """One coil or several, as a tuple."""
    listed = tuple(coils) if isinstance(coils, Iterable) else (coils,)
    if not listed or not all(isinstance(coil, Coil) for coil in listed):
        raise InputError(
            f"{argument('coils')} must be one or more karst_ext.fdem.Coil, such as "
            "karst_ext.fdem.instrument('cmd-explorer', height=1.0)"
        )
    if len(listed) > MAX_COILS:
        raise InputError(f"there are {len(listed)} coils, and the limit is {MAX_COILS}")
    return listed


def _within(name: str, value: float, low: float, high: float, unit: str) -> float:
    number = _checks.scalar(name, _checks.numbers(name, value))
    if not low <= number <= high:
        raise InputError(f"{argument(name)} must be from {low:g} to {high:g} {unit}, not {value}")
    return number + 0.0  # Negative zero would show in the coil's name.
