"""Conversions between the quantities that conductivity meters report."""

from dataclasses import replace
from functools import lru_cache

import libdlf
import numpy as np
from numpy.typing import ArrayLike
from scipy.constants import mu_0
from scipy.interpolate import CubicSpline

from .. import _checks
from .._checks import FloatArray
from .._errors import InputError, argument
from ._coils import Coil, Coils, checked_coils, eca_factors

#: In m: the heights at which GF Instruments calibrates a CMD.
_GF_HEIGHTS = {"F-0m": 0.0, "F-1m": 1.0}
#: In S/m: the half-space over which it does so.
_GF_CONDUCTIVITY = 0.05
_QUANTITIES = ("quadrature", "eca", "halfspace", *_GF_HEIGHTS)
#: In S/m: the half-space curve's ends, and the highest root that is sought on it.
_LOWEST, _HIGHEST, _HIGHEST_ROOT = 1e-6, 1e4, 10.0


def convert(coils: Coils, values: ArrayLike, source: str, target: str) -> FloatArray:
    """Express conductivity-meter readings as another quantity.

    ``source`` and ``target`` are each one of:

    ``"quadrature"``
        Im(Hs/Hp), as a plain ratio. Of a complex Hs/Hp the imaginary part is taken.
    ``"eca"``
        The low-induction apparent conductivity, 4 Im(Hs/Hp) / (ω μ0 s²), in S/m.
    ``"halfspace"``
        The conductivity, in S/m, of the uniform ground that gives this quadrature with the coil
        at its height. Quadrature peaks as conductivity rises: the root below the peak is meant,
        and a reading that has none up to 10 S/m, such as a negative one, becomes NaN.
    ``"F-0m"``, ``"F-1m"``
        What a GF Instruments CMD shows, in S/m: quadrature, scaled so that a 0.05 S/m half-space
        reads 0.05 with the coils at 0 m or 1 m.

    Parameters
    ----------
    coils : Coil or sequence of Coil
        The coil pairs.
    values : (..., n_coils) array
        The readings. Gaps stay NaN.
    source, target : {"quadrature", "eca", "halfspace", "F-0m", "F-1m"}
        The quantity that the values are, and the one wanted.

    Returns
    -------
    (..., n_coils) array
        The readings as ``target``.

    Examples
    --------
    One part per thousand, in mS/m on the display:

    >>> coil = Coil("HCP", spacing=1.48, frequency=1e4, height=1.0)
    >>> (1e3 * convert(coil, [1e-3], "quadrature", "F-1m")).round(2)
    array([43.71])
    """
    coils = checked_coils(coils)
    _checks.choice("source", source, _QUANTITIES)
    _checks.choice("target", target, _QUANTITIES)
    readings = _checks.numbers("values", values, allow_complex=source == "quadrature")
    readings = readings.imag if np.iscomplexobj(readings) else readings
    if readings.shape[-1:] not in ((), (len(coils),)):
        raise InputError(
            f"{argument('values')} must have {len(coils)} columns, not shape {readings.shape}"
        )
    readings = readings * np.ones(len(coils))

    if source == "halfspace":
        quadrature = _quadrature_over(coils, readings)
    else:
        quadrature = readings / _factors(coils, source)
    if target == "halfspace":
        return np.stack([_halfspace(c, quadrature[..., i]) for i, c in enumerate(coils)], axis=-1)
    return quadrature * _factors(coils, target)


def _factors(coils: tuple[Coil, ...], quantity: str) -> FloatArray:
    if quantity in _GF_HEIGHTS:
        calibrated = [replace(coil, height=_GF_HEIGHTS[quantity]) for coil in coils]
        return _GF_CONDUCTIVITY / np.array([_quadrature(c, _GF_CONDUCTIVITY) for c in calibrated])
    return eca_factors(coils) if quantity == "eca" else np.ones(len(coils))


def _quadrature_over(coils: tuple[Coil, ...], conductivity: FloatArray) -> FloatArray:
    gaps = np.isnan(conductivity)
    filled = _checks.non_negative("values", np.where(gaps, 0.0, conductivity))
    _checks.require("values", filled, filled <= _HIGHEST, "from 0 to 10,000 S/m (not mS/m)")
    clipped = np.maximum(filled, _LOWEST)  # Below the table the curve is a straight line.
    columns = [_halfspace_curve(c)[0](np.log(clipped[..., i])) for i, c in enumerate(coils)]
    return np.where(gaps, np.nan, np.stack(columns, axis=-1) * filled / clipped)


def _quadrature(coil: Coil, conductivity: ArrayLike) -> FloatArray:
    """Im(Hs/Hp) over half-spaces, by Key's filter: reading a file must not wait for numba."""
    base, j0, j1 = libdlf.hankel.key_401_2009()
    bessel = {"HCP": j0, "VCP": j1 / base, "PRP": j1}[coil.orientation]
    k2 = 2j * np.pi * coil.frequency * mu_0 * np.asarray(conductivity)[..., None]

    def at(spacing: float) -> FloatArray:
        wavenumbers = base / spacing
        reflection = -k2 / (wavenumbers + np.sqrt(wavenumbers**2 + k2)) ** 2
        return reflection.imag @ (-(base**2) * bessel * np.exp(-2 * coil.height * wavenumbers))

    return at(coil.spacing) - (at(coil.bucking) if coil.bucking else 0.0)


def _halfspace(coil: Coil, quadrature: FloatArray) -> FloatArray:
    """Read the rising branch of the half-space curve backward, and polish by Newton's method."""
    curve, logs, table = _halfspace_curve(coil)
    solvable = (quadrature > 0) & (quadrature <= table[-1])
    wanted = np.where(solvable, quadrature, table[0])
    clipped = np.maximum(wanted, table[0])
    root = np.interp(np.log(clipped), np.log(table), logs)
    for _ in range(4):
        root = np.minimum(root - (curve(root) - clipped) / curve(root, 1), logs[-1])
    conductivity = np.exp(root) * wanted / clipped  # Below the table the curve is a straight line.
    return np.where(solvable, conductivity, np.where(quadrature == 0, 0.0, np.nan))


@lru_cache(maxsize=256)
def _halfspace_curve(coil: Coil) -> tuple[CubicSpline, FloatArray, FloatArray]:
    """Quadrature against ln conductivity: a spline, and its nodes short of the peak."""
    conductivity = np.geomspace(_LOWEST, _HIGHEST, 2001)
    logs, table = np.log(conductivity), _quadrature(coil, conductivity)
    end = np.argmax((np.diff(table) <= 0) | (conductivity[:-1] > 1.001 * _HIGHEST_ROOT))
    return CubicSpline(logs, table), logs[:end], table[:end]
