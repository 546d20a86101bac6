"""A few layers as unknowns: which values are free, their bounds, their prior and their start."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .. import _checks
from .._checks import BoolArray, FloatArray, IntArray
from .._errors import InputError, argument
from .._numerics.least_squares import Iterate, levenberg_marquardt
from ._hankel import MAX_CONDUCTIVITY, MIN_CONDUCTIVITY
from ._readings import Channels, Observations, best_halfspace, nearest

#: Free, fixed, or (least, greatest).
Constraint = float | tuple[float, float] | None

#: Prior standard deviations of ln conductivity and ln thickness. Two of them span a factor of 50
#: each way, from clay to limestone, and a factor of 7, which is the whole reach of a meter's coils.
_CONDUCTIVITY_STD, _THICKNESS_STD = 2.0, 1.0
#: The expected change in ln conductivity and in ln thickness over one coil spacing. These are
#: judgements, and only a start: each survey's own are estimated.
CONDUCTIVITY_STEP, THICKNESS_STEP = 0.1, 0.3
#: Draws from the prior, of which the best starts a sounding's fit.
_N_CANDIDATES = 2000


@dataclass(frozen=True)
class Layers:
    """Each ln conductivity and then each ln thickness is ``center + spread z``, if it is free."""

    channels: Channels
    center: FloatArray
    free: BoolArray
    spread: FloatArray
    bounds: tuple[FloatArray, FloatArray]

    @property
    def n_layers(self) -> int:
        return len(self.center) // 2 + 1

    @property
    def is_thickness(self) -> BoolArray:
        return np.flatnonzero(self.free) >= self.n_layers

    def ground(self, z: FloatArray) -> tuple[FloatArray, FloatArray]:
        values = np.exp(self.center + z @ self._scatter)
        return values[:, : self.n_layers], values[:, self.n_layers :]

    @property
    def depth_is_free(self) -> BoolArray:
        """For each interface, whether any thickness above it is unknown."""
        return np.cumsum(self.free[self.n_layers :]) > 0

    def about(self, z: FloatArray) -> "Layers":
        """The same layers, with their prior centred on these unknowns."""
        least, greatest = self.bounds
        return replace(
            self, center=self.center + z @ self._scatter, bounds=(least - z, greatest - z)
        )

    def ln_depth_slopes(self, z: FloatArray) -> FloatArray:
        """The derivatives of each ln depth by the unknowns, (n, n_layers - 1, p)."""
        thicknesses = self.ground(z)[1][..., None]
        by_thickness = thicknesses * self._scatter.T[self.n_layers :]
        return by_thickness.cumsum(axis=1) / thicknesses.cumsum(axis=1)

    def relative_deviations(
        self, z: FloatArray, covariance: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """The standard deviations of ln conductivities and of ln depths."""
        first, second = (
            np.sqrt(np.maximum(np.sum((slopes @ covariance) * slopes, axis=2), 0.0))
            for slopes in (self._scatter.T[: self.n_layers], self.ln_depth_slopes(z))
        )
        return first, second

    def with_depths(self, z: FloatArray, depths: FloatArray) -> FloatArray:
        """The unknowns, with thicknesses as near to giving these depths as their bounds allow."""
        z = z.copy()
        for column in np.flatnonzero(self.is_thickness):
            index = np.flatnonzero(self.free)[column]
            layer = index - self.n_layers
            thickness = depths[:, layer] - self.ground(z)[1][:, :layer].sum(axis=1)
            wanted = (np.log(thickness.clip(1e-9)) - self.center[index]) / self.spread[column]
            z[:, column] = wanted.clip(self.bounds[0][column], self.bounds[1][column])
        return z

    def conductivity_changes(
        self, z: FloatArray, wanted: FloatArray, variance: FloatArray
    ) -> FloatArray:
        """The least changes of the unknowns that give these readings, with thicknesses held."""

        def predict(changes: FloatArray, rows: IntArray) -> tuple[FloatArray, FloatArray]:
            return self(z[rows] + changes, rows)

        rows, (least, greatest) = np.arange(len(z)), self.bounds
        room = (least - z) * ~self.is_thickness, (greatest - z) * ~self.is_thickness
        state = Iterate.at(predict, np.zeros_like(z), rows)
        data = wanted, variance**-0.5
        levenberg_marquardt(predict, state, rows, *data, room, 20, prior_std=np.ones(1))
        return state.z

    def __call__(self, z: FloatArray, rows: IntArray) -> tuple[FloatArray, FloatArray]:
        predicted, slopes = self.channels(*self.ground(z), len(self.center))
        return predicted, slopes[..., self.free] * self.spread

    @property
    def _scatter(self) -> FloatArray:
        return np.eye(len(self.center))[self.free] * self.spread[:, None]


def layered_model(
    channels: Channels,
    readings: Observations,
    n_layers: int,
    conductivity: Sequence[Constraint] | None,
    thicknesses: Sequence[Constraint] | None,
) -> Layers:
    """A wide prior: the site's usual conductivity, and interfaces spread over the coils' reach."""
    spacings = [coil.spacing for coil in channels.coils]
    depths = np.geomspace(min(spacings) / 6, 1.2 * max(spacings), n_layers + 1)[1:-1]
    usual = np.median(best_halfspace(channels, readings))
    center = np.append(np.full(n_layers, usual), np.log(np.diff(depths, prepend=0.0)))
    spread = np.repeat([_CONDUCTIVITY_STD, _THICKNESS_STD], [n_layers, n_layers - 1])
    lower, upper = np.log(
        _limits("conductivity", conductivity, n_layers, (MIN_CONDUCTIVITY, MAX_CONDUCTIVITY), "S/m")
        + _limits("thicknesses", thicknesses, n_layers - 1, (1e-3, 1e4), "m")
    ).T
    free = lower < upper
    if not free.any():
        raise InputError("every value is fixed: free one, or call apparent_conductivity")
    margin = np.minimum((upper - lower) / 2, spread)
    center = np.minimum(np.maximum(center, lower + margin), upper - margin)
    least, greatest = ((np.array([lower, upper]) - center) / spread)[:, free]
    return Layers(channels, center, free, spread[free], (least, greatest))


def _limits(
    name: str,
    constraints: Sequence[Constraint] | None,
    n: int,
    widest: tuple[float, float],
    unit: str,
) -> list[tuple[float, float]]:
    if constraints is None:
        return [widest] * n
    if not isinstance(constraints, Sequence | np.ndarray) or len(constraints) != n:
        raise InputError(
            f"{argument(name)} must list {n} entries: each None, a number or (least, greatest)"
        )
    limits = []
    for index, entry in enumerate(constraints):
        ends = _checks.numbers(f"{name}[{index}]", widest if entry is None else entry)
        if ends.shape == (2,):
            ends = np.where(ends == (0.0, np.inf), widest, ends)
        if (
            ends.shape not in ((), (2,))
            or not widest[0] <= ends.flat[0] <= ends.flat[-1] <= widest[1]
        ):
            raise InputError(
                f"{name}[{index}] must be None, a number or (least, greatest), from "
                f"{widest[0]:g} to {widest[1]:g} {unit}, not {entry!r}"
            )
        limits.append((ends.flat[0], ends.flat[-1]))
    return limits


def candidates(model: Layers) -> FloatArray:
    """Many draws from the prior, always the same ones."""
    draws = np.random.default_rng(0).standard_normal((_N_CANDIDATES, len(model.spread)))
    return np.clip(draws, *model.bounds)


def best_candidates(model: Layers, readings: Observations) -> FloatArray:
    """Start each sounding from the best of the `candidates`, to avoid false minima."""
    draws = candidates(model)
    responses = model(draws, np.arange(len(draws)))[0]
    return draws[nearest(readings, responses, np.sum(draws**2, axis=1))]
