"""The Hankel transforms, as one constant matrix on a short grid of wavenumbers.

Hs/Hp is linear in the reflection coefficient r(λ), and r is smooth in ln λ. So a few dozen values
of r, shared by all coils of one frequency, can do the work of a long digital filter. Their weights
are fitted to that filter's results over a wide family of grounds, and the grid grows until grounds
that took no part in the fit are reproduced too. The rule depends on the coils and on a range of
conductivity, not on a model: within the range, the response is a smooth function of the ground.

Raising a coil by h multiplies r by exp(-2 λ h), much as a resistive top layer does, and the family
holds such layers. So rules are fitted only at a ladder of heights, and serve those in between.
"""

from dataclasses import replace
from functools import lru_cache

import libdlf
import numpy as np
from scipy.constants import mu_0
from scipy.special import wrightomega

from .._checks import Array, FloatArray
from .._errors import warn
from ._coils import Coil
from ._kernel import transform

#: The range of the standard rule, in S/m. Inversions stay inside it.
MIN_CONDUCTIVITY, MAX_CONDUCTIVITY = 1e-5, 10.0

#: The relative error of Hs/Hp at which the grid of wavenumbers stops growing.
_TOLERANCE = 2e-6
#: In the family of grounds, those up to the first count are faint, those up to the second are
#: fitted, and the rest only test the fit.
_N_FAINT, _N_FITTED, _N_GROUNDS = 150, 700, 1100
#: Multiples of the widest vector registers.
_GRID_SIZES = (32, 40, 48, 56, 64, 80, 96, 128, 192)
#: In m. Rules are fitted at zero and at this height times the powers of two.
_LOWEST_RUNG = 0.25


@lru_cache(maxsize=1024)
def hankel_rule(
    coils: tuple[Coil, ...], ceiling: float, phase: float, lift: float = 0.0
) -> tuple[FloatArray, FloatArray]:
    """Wavenumbers in 1/m, and weights with Hs/Hp = weights @ r, for coils of one frequency.

    It holds for conductivities of up to ``ceiling`` S/m, with phases within ``phase`` radians. The
    coils are raised by ``lift`` m, or lowered as far as the ground.
    """
    heights = np.maximum([coil.height + lift for coil in coils], 0.0)
    rungs = 2 ** np.floor(np.log2(heights.clip(_LOWEST_RUNG))) * (heights >= _LOWEST_RUNG)
    wavenumbers, weights = _rule_on_rungs(coils, tuple(rungs), ceiling, phase)
    return wavenumbers, weights * np.exp(-2 * np.outer(heights - rungs, wavenumbers))


@lru_cache(maxsize=256)
def _rule_on_rungs(
    coils: tuple[Coil, ...], rungs: tuple[float, ...], ceiling: float, phase: float
) -> tuple[FloatArray, FloatArray]:
    lowered = [replace(coil, height=rung) for coil, rung in zip(coils, rungs, strict=True)]
    distinct = tuple(dict.fromkeys(lowered))
    wavenumbers, weights = _fitted_rule(distinct, ceiling, phase)
    return wavenumbers, weights[[distinct.index(coil) for coil in lowered]]


@lru_cache(maxsize=256)
def _fitted_rule(
    coils: tuple[Coil, ...], ceiling: float, phase: float
) -> tuple[FloatArray, FloatArray]:
    conductivity, thicknesses = _grounds(ceiling, phase)
    k2 = 2j * np.pi * coils[0].frequency * mu_0 * conductivity
    truth = np.column_stack([_filtered(coil, k2, thicknesses) for coil in coils])
    for size in _GRID_SIZES:
        wavenumbers = _grid(coils, size)
        r = transform(wavenumbers, np.eye(size), k2, thicknesses)[0]
        weights = np.array(
            [
                _fit(r[:_N_FITTED] / column[:_N_FITTED, None], wavenumbers * coil.spacing)
                for coil, column in zip(coils, truth.T, strict=True)
            ]
        )
        error = np.abs(r @ weights.T / truth - 1)[_N_FAINT:].max()
        if error < _TOLERANCE:
            break
    if error > 1e-3:
        warn(
            f"at {coils[0].frequency:g} Hz these coils reach so high an induction number that "
            f"Hs/Hp over very conductive ground is good only to {error:.0e}"
        )
    return wavenumbers, weights


def _grounds(ceiling: float, phase: float) -> tuple[Array, FloatArray]:
    """A fixed family of four-layer grounds, many with layers at the ends of the range.

    The first few are faint: they lie below the range, and keep the rule sound down to insulators.
    """
    generator = np.random.default_rng(0)
    spread = np.clip(generator.uniform(-0.15, 1.15, (_N_GROUNDS, 4)), 0, 1)
    magnitude = MIN_CONDUCTIVITY * (ceiling / MIN_CONDUCTIVITY) ** spread
    magnitude[:_N_FAINT] *= 10 ** generator.uniform(-9, -1, (_N_FAINT, 1))
    angle = phase * np.clip(generator.uniform(-1.2, 1.5, (_N_GROUNDS, 4)), -1, 1)
    return magnitude * np.exp(1j * angle), 10 ** generator.uniform(-2.5, 2.5, (_N_GROUNDS, 3))


def _filtered(coil: Coil, k2: Array, thicknesses: FloatArray) -> Array:
    """Hs/Hp by long filters. Key's is the more accurate; only Anderson's reaches faint ground."""

    def at(spacing: float, rows: slice, base: Array, j0: Array, j1: Array) -> Array:
        bessel = {"HCP": j0, "VCP": j1 / base, "PRP": j1}[coil.orientation]
        weights = -(base**2) * bessel * np.exp(-2 * coil.height * base / spacing)
        return transform(base / spacing, weights[None], k2[rows], thicknesses[rows])[0][:, 0]

    def everywhere(spacing: float) -> Array:
        faint = at(spacing, slice(_N_FAINT), *libdlf.hankel.anderson_801_1982())
        return np.append(faint, at(spacing, slice(_N_FAINT, None), *libdlf.hankel.key_401_2009()))

    return everywhere(coil.spacing) - (everywhere(coil.bucking) if coil.bucking else 0.0)


def _grid(coils: tuple[Coil, ...], size: int) -> FloatArray:
    """Even in ln λ above a knee, and ever coarser below it, where little of the integral is left.

    The nodes are even in t, where ln(λ / knee) = t - 2 exp(-t / 2).
    """
    knee = 0.1 / max(max(coil.spacing, 2 * coil.height) for coil in coils)
    highest = 60 / min((coil.bucking or coil.spacing) + 10 * coil.height for coil in coils)
    ends = np.log([1e-3, highest / knee])
    first, last = ends + 2 * wrightomega(-ends / 2)
    t = np.linspace(first, last, size)
    return knee * np.exp(t - 2 * np.exp(-t / 2))


def _fit(ratios: Array, arguments: FloatArray) -> FloatArray:
    """The real weights that bring ``ratios @ weights`` closest to one, at these values of λ s."""
    importance = np.where(np.arange(len(ratios)) < _N_FAINT, 1e-3, 1.0)
    natural_size = arguments**2 * np.minimum(arguments, 1.0)
    scaled = ratios * importance[:, None] * natural_size
    matrix = np.vstack([scaled.real, scaled.imag, 1e-9 * np.eye(arguments.size)])
    wanted = np.pad(importance, (0, len(matrix) - len(importance)))
    return natural_size * np.linalg.lstsq(matrix, wanted, rcond=1e-16)[0]
