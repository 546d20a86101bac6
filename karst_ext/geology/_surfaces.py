"""Elevation as a function of place: level, picked or rough."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from scipy import special
from scipy.spatial import KDTree

from .. import _checks
from .._checks import FloatArray
from .._errors import InputError
from ..meshes import Surface

#: Points (x, z) or (x, y, z). As tuples they compare, hash and print exactly.
Picks = tuple[tuple[float, ...], ...]

#: From a standard normal field to relief.
_STYLES: dict[str, Callable[[FloatArray], FloatArray]] = {
    "rolling": lambda field: field,
    "pinnacles": lambda field: np.log1p(np.exp(2.5 * field)),
    "grikes": lambda field: 0.08 * field - np.exp(-np.square(field / 0.25)),
}
#: The plane waves whose sum is a rough boundary's Gaussian field.
_N_WAVES = 64
#: Places evaluated at a time, to stay in cache.
_CHUNK = 512
#: The field is cut off at this many standard deviations.
_EXTREME = 4.0


@dataclass(frozen=True)
class Rough:
    """A random boundary for a `Layer`, such as the top of weathered limestone.

    It is the same on every mesh, and in 2D it is the section at y = 0.

    Parameters
    ----------
    elevation : float or (n, 2) or (n, 3) array
        The mean: an elevation in m, or picks to interpolate.
    std : float
        The standard deviation of the relief, in m.
    length : float
        Its horizontal correlation length, in m. Pinnacles and grikes are a few lengths apart.
    style : {"rolling", "pinnacles", "grikes"}, default "rolling"
        Gaussian relief; peaks on a floor; or narrow slots in a pavement, which in 3D join up.
    seed : int or None, default 0
        Fixes the relief. With None, a `Ground` draws it anew for each of its own seeds.
    """

    elevation: Any
    std: float
    length: float
    _: KW_ONLY
    style: str = "rolling"
    seed: int | None = 0

    def __post_init__(self) -> None:
        if isinstance(self.elevation, Rough):
            raise InputError("elevation must be a number or picks, not another Rough")
        _checks.choice("style", self.style, _STYLES)
        _checks.assign(
            self,
            elevation=checked("elevation", self.elevation),
            std=_checks.non_negative_number("std", self.std),
            length=_checks.positive_number("length", self.length),
            seed=None if self.seed is None else _checks.count("seed", self.seed, 0),
        )

    def _relief(self, field: FloatArray) -> FloatArray:
        """Height above the mean, for values of the standard normal field."""
        style = _STYLES[self.style]
        typical = style(special.ndtri((np.arange(2000) + 0.5) / 2000))
        return self.std * (style(field.clip(-_EXTREME, _EXTREME)) - typical.mean()) / typical.std()

    def _field(self, places: FloatArray) -> FloatArray:
        """A sum of plane waves with the correlation (1 + r) exp(-r), which is 1/e at one length."""
        if self.seed is None:
            raise InputError(
                "a Rough boundary with seed=None takes shape only in a Ground's realisation: "
                "give it a seed"
            )
        rng = np.random.default_rng(self.seed)
        order = np.arange(_N_WAVES)
        sizes = 2.146 / self.length * np.sqrt(((order + 0.5) / _N_WAVES) ** (-2 / 3) - 1)
        headings = np.pi * (rng.random() + order * (np.sqrt(5) - 1) / 2)
        waves = sizes / (2 * np.pi) * np.array([np.cos(headings), np.sin(headings)])
        phases = rng.random(_N_WAVES)
        field = np.empty(len(places))
        for start in range(0, len(places), _CHUNK):
            turns = places[start : start + _CHUNK] @ waves[: places.shape[1]] + phases
            # Less the whole turns, single precision is ample, and several times quicker.
            angles = 2 * np.pi * (turns - np.rint(turns)).astype(np.float32)
            field[start : start + _CHUNK] = np.cos(angles).sum(axis=1)
        return field * np.sqrt(2 / _N_WAVES)


Boundary = float | Picks | Rough


def checked(name: str, value: Any, *, allow_infinite: bool = False) -> Boundary:
    """An elevation, picks in order of x, or a rough boundary."""
    if isinstance(value, Rough):
        return value
    array = _checks.numbers(name, value)
    good = ~np.isnan(array) if allow_infinite and not array.ndim else np.isfinite(array)
    _checks.require(name, array, good, "a number")
    if not array.ndim:
        return float(array)
    if array.ndim != 2 or array.shape[1] not in (2, 3) or not len(array):
        raise InputError(
            f"{name} must be an elevation, or points of shape (n, 2) or (n, 3), not {array.shape}"
        )
    array = np.unique(array, axis=0)
    repeated = (array[1:, :-1] == array[:-1, :-1]).all(axis=1)
    if repeated.any():
        raise InputError(
            f"{name} has two elevations at {array[repeated.argmax(), :-1].tolist()}: "
            "for a cliff, set the points a little apart"
        )
    return tuple(map(tuple, array.tolist()))


class BoundarySurface:
    """A boundary that is ready to evaluate in a space of ``dim`` dimensions.

    Attributes
    ----------
    lowest, highest : float
        Bounds on the elevation.
    knots : (n,) array
        In 2D, the x of the picks.
    resolution : float
        The distance over which the surface is about plane, knots apart.
    """

    def __init__(self, name: str, boundary: Boundary, dim: int) -> None:
        self._rough = boundary if isinstance(boundary, Rough) else None
        mean = np.array(boundary.elevation if isinstance(boundary, Rough) else boundary)
        if (mean.ndim and mean.shape[1] != dim) or (self._rough and dim == 1):
            raise InputError(
                f"{name} does not fit {dim}D: picks are (x, z) in 2D and (x, y, z) in 3D, "
                "and in 1D a boundary is one elevation"
            )
        elevations = mean[:, -1] if mean.ndim else mean
        self.lowest, self.highest = float(elevations.min()), float(elevations.max())
        self.knots = mean[:, 0] if mean.ndim and dim == 2 else np.empty(0)
        self.resolution = np.inf
        self._mean = Surface(mean)
        if dim == 3 and not self._mean.is_level:
            self.resolution = np.median(KDTree(mean[:, :2]).query(mean[:, :2], k=2)[0][:, 1]) / 8
        if self._rough:
            relief = self._rough._relief(np.linspace(-_EXTREME, _EXTREME, 801))
            self.lowest += relief.min() - 1e-3 * self._rough.std
            self.highest += relief.max() + 1e-3 * self._rough.std
            self.resolution = min(self.resolution, self._rough.length / (24 if dim == 2 else 10))

    def __call__(self, places: FloatArray) -> FloatArray:
        """Elevations at (..., dim - 1) places."""
        flat = places.reshape(int(np.prod(places.shape[:-1])), places.shape[-1])
        elevations = self._mean(flat)
        if self._rough:
            # Pieces of cells share most of their corners' places.
            names = flat[:, 0] if flat.shape[1] == 1 else flat[:, 0] + 1j * flat[:, 1]
            _, first, inverse = np.unique(names, return_index=True, return_inverse=True)
            elevations += self._rough._relief(self._rough._field(flat[first]))[inverse]
        return elevations.reshape(places.shape[:-1])
