"""A medium's statistics from a log or a section."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize
from scipy.spatial import KDTree

from .. import _checks
from .._checks import FloatArray, IntArray, Seed
from .._errors import InputError, argument, warn
from ..meshes import as_mesh
from ._boxes import from_table
from ._covariance import Covariance, Exponential
from ._field import Field
from ._measurements import checked_points
from ._medium import RandomMedium

#: The fewest values from which an estimate is attempted.
_MIN_VALUES = 20
#: The most pairs of points that are drawn for the variogram.
_N_PAIRS = 100_000
#: The realisations of the parametric bootstrap.
_N_TRIALS = 30


@dataclass(frozen=True)
class Estimate:
    """The statistics of one unit, as `estimate` returns them.

    Attributes
    ----------
    medium : RandomMedium
        With the estimated ``mean``, ``epsilon`` and ``lengths``.
    mean_std, epsilon_std : float
        Standard errors of the mean, in its unit, and of epsilon. They come from repeating the
        estimate on realisations at the same points (a parametric bootstrap).
    lengths_std : tuple of float
        Standard errors of the correlation lengths, in m.
    """

    medium: RandomMedium
    mean_std: float
    epsilon_std: float
    lengths_std: tuple[float, ...]


def estimate(
    points: Any,
    values: ArrayLike,
    *,
    covariance: Covariance | None = None,
    dip: float = 0.0,
    rotation: float = 0.0,
    relative_error: float = 0.0,
    seed: Seed = 0,
) -> Estimate:
    """Estimate the mean, epsilon and correlation lengths of one unit.

    It fits the model's variogram to that of the logarithms, by pairwise composite likelihood.
    Leave out other units and caves, which would pass for long or strong variations. An inverted
    section is smoother than the ground: its epsilon is too low and its lengths are too long.

    Parameters
    ----------
    points : (n,) or (n, dim) array, or a mesh
        The depths of a log, positions in m, or a mesh whose cells hold the values.
    values : (n,) array
        Positive, with NaN for gaps.
    covariance : Covariance, optional
        The model, which is taken as given. `Exponential` by default.
    dip, rotation : float, default 0
        The orientation of the medium in rad, as for `RandomMedium`. It is taken as given.
    relative_error : float, default 0
        Noise in the values, as a fraction. It is kept out of the medium.
    seed : int or Generator, default 0
        For the choice of pairs and for the standard errors.

    Returns
    -------
    Estimate
        The medium, with lengths in m, and standard errors from a parametric bootstrap.

    Warns
    -----
    UserWarning
        If the points are too far apart, or span too little, to tell a length.
    """
    points, logs = _checked(points, values)
    noise = _checks.non_negative_number("relative_error", relative_error)
    template = RandomMedium(
        1.0, 0.0, 1.0, covariance=covariance or Exponential(), dip=dip, rotation=rotation
    )
    places = (points - points.mean(axis=0)) @ template._axes(points.shape[1])[0].T
    if np.any(np.ptp(places, axis=0) <= 1e-9 * np.ptp(places)):
        raise InputError(
            f"{argument('points')} must spread along every axis: for one log, give just its depths"
        )
    if logs.std() <= max(noise, 1e-12):
        raise InputError(
            f"{argument('values')} vary by no more than their error, so the ground is uniform"
        )
    rng = _checks.generator(seed)
    variogram = _Variogram(places, template.covariance, noise, rng)
    found = variogram.fit(logs)
    mean, epsilon, lengths = found[0], found[1], found[2:]
    medium = replace(template, mean=mean, epsilon=epsilon, lengths=tuple(lengths))
    variogram.warn_of_limits(lengths)

    widths = np.broadcast_to(np.minimum(variogram.spacing, lengths / 2), places.shape)
    field = Field(from_table(places, widths), lengths, medium.covariance, epsilon)
    trials = [
        variogram.fit(medium.log_std * field.draw(int(key)) + rng.normal(0, noise, len(logs)))
        for key in rng.integers(2**63, size=_N_TRIALS)
    ]
    stds = (found * np.log(trials).std(axis=0, ddof=1)).tolist()
    return Estimate(medium, stds[0], stds[1], tuple(stds[2:]))


def _checked(points: Any, values: ArrayLike) -> tuple[FloatArray, FloatArray]:
    values = _checks.numbers("values", values)
    points = checked_points(as_mesh(points).centers if hasattr(points, "dim") else points, values)
    known = ~np.isnan(values)
    _checks.positive("values", np.where(known, values, 1))
    if known.sum() < _MIN_VALUES:
        raise InputError(f"an estimate needs at least {_MIN_VALUES} values, not {known.sum()}")
    return points[known], np.log(values[known])


class _Variogram:
    """Pairs of points, binned by their lag along each axis."""

    def __init__(
        self, places: FloatArray, model: Covariance, noise: float, rng: np.random.Generator
    ) -> None:
        self._model, self._noise = model, noise
        self._extent = np.ptp(places, axis=0)
        self._pairs = _pairs(places / self._extent, rng)
        lags = np.abs(places[self._pairs[0]] - places[self._pairs[1]])
        apart = lags > 1e-6 * self._extent
        self.spacing = np.array(
            [np.quantile(lag[keep], 0.05) for lag, keep in zip(lags.T, apart.T, strict=True)]
        )
        bins_per_e = (8, 4, 2.5)[places.shape[1] - 1]
        classes = np.rint(bins_per_e * np.log1p(4 * lags / self.spacing)).astype(int)
        names = np.ravel_multi_index(tuple(classes.T), classes.max(axis=0) + 1)
        _, self._bins, self._counts = np.unique(names, return_inverse=True, return_counts=True)
        self._lags = np.column_stack(
            [np.bincount(self._bins, lag) / self._counts for lag in lags.T]
        )

    def fit(self, logs: FloatArray) -> FloatArray:
        """The mean, epsilon and lengths."""
        halves = np.square(logs[self._pairs[0]] - logs[self._pairs[1]]) / 2
        observed = np.bincount(self._bins, halves) / self._counts / logs.var()
        weights = self._counts / self._counts.sum()
        floor = self._noise**2 / logs.var() + 1e-6

        def misfit(parameters: FloatArray) -> float:
            variance, lengths = np.exp(parameters[0]) * logs.var(), np.exp(parameters[1:])
            correlation = self._model.correlation(np.linalg.norm(self._lags / lengths, axis=1))
            covariance = np.log1p(np.maximum(np.expm1(variance) * correlation, -0.99))
            expected = (variance - covariance) / logs.var() + floor
            return float(weights @ (np.log(expected) + observed / expected))

        # Without a ceiling, a short record lets the variance and the lengths grow together.
        ceiling = np.log(min(3.0, 3.2 / logs.var()))
        limits = np.log([self.spacing / 20, self._extent * 100])
        starts = [np.append(min(0, ceiling), np.log(self._extent / n)) for n in (3, 10, 30, 100)]
        bounds = [(ceiling - 6, ceiling), *limits.T]
        best = np.exp(optimize.minimize(misfit, min(starts, key=misfit), bounds=bounds).x)
        variance = best[0] * logs.var()
        return np.array(
            [np.exp(logs.mean() + variance / 2), np.sqrt(np.expm1(variance)), *best[1:]]
        )

    def warn_of_limits(self, lengths: FloatArray) -> None:
        for axis, row in enumerate(zip(lengths, self.spacing, self._extent, strict=True)):
            length, spacing, extent = row
            if not spacing / 2 < length < extent / 5:
                warn(
                    f"lengths[{axis}] = {length:.3g} m is poorly known: these points tell "
                    f"lengths from {spacing / 2:.3g} to {extent / 5:.3g} m",
                    stacklevel=3,
                )


def _pairs(places: FloatArray, rng: np.random.Generator) -> IntArray:
    """(2, n) indices of points in a unit box, at lags of all sizes, many of them along an axis."""
    n_points, dim = places.shape
    n_pairs = min(_N_PAIRS, 40 * n_points)
    first = rng.integers(n_points, size=n_pairs)
    tree = KDTree(places)
    nearest = np.median(tree.query(places[first[:500]], k=2)[0][:, 1])
    steps = max(nearest / 2, 1e-6) ** rng.random((n_pairs, dim)) * rng.choice(
        (-1, 1), (n_pairs, dim)
    )
    steps *= (rng.random((n_pairs, 1)) < 0.3) | (rng.integers(dim, size=(n_pairs, 1)) == range(dim))
    targets = places[first] + steps
    inside = ((targets >= places.min(axis=0) - 1e-9) & (targets <= places.max(axis=0) + 1e-9)).all(
        axis=1
    )
    pairs = np.array([first[inside], tree.query(targets[inside])[1]])
    return pairs[:, (places[pairs[0]] != places[pairs[1]]).any(axis=1)]
