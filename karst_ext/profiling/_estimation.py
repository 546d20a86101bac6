"""Judge the noise from the curves themselves, without taking geology for it."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from .._checks import FloatArray, IntArray
from .._errors import keyword, warn
from .._numerics.robust import clipped_std
from ._layout import StationLayout
from ._noise import Noise
from ._search import Search

#: The relative error of curves that are too short to show their own.
_ASSUMED_ERROR = 0.03
#: With fewer third differences than this, curves count as too short.
_FEWEST_SAMPLES = 5
#: An estimate with fewer degrees of freedom is also made beneath the strongest anomaly.
_AMPLE_FREEDOM = 60
#: No reading is trusted beyond this, be it from a meter or from a solver.
_FLOOR = 5e-4

#: Degrees of freedom in one sample: tails are cut, and third differences overlap.
_RESIDUAL_WORTH = 0.85
_DIFFERENCE_WORTH = 0.37


def judge(layout: StationLayout, values: FloatArray, recorded: FloatArray | None) -> Noise:
    """The noise of logarithmic ``values``, which may have ``recorded`` errors."""
    stated = Noise.uniform(values, _ASSUMED_ERROR if recorded is None else recorded)

    def from_samples(samples: Samples) -> Noise:
        return _estimate(layout, samples, stated.reading, recorded is not None)

    samples = _roughness(layout, values)
    if len(samples.stations) < _FEWEST_SAMPLES:
        if recorded is None:
            warn(
                f"the curves are too short to show their noise, so {_ASSUMED_ERROR:.0%} is "
                f"assumed: give {keyword('relative_error')}"
            )
        return stated
    noise = from_samples(samples)
    if noise.freedom < _AMPLE_FREEDOM:
        # On a short line one anomaly roughens most stations, so look beneath it as well.
        remains = Search(layout, values, Noise.uniform(values, 1.0)).beneath_strongest()
        noise = min(noise, from_samples(_leftovers(values, *remains)), key=_least_visible)
    if sources := Search(layout, values, noise).sources():
        quiet = values - sum(source.effect for source in sources)
        noise = min(noise, from_samples(_roughness(layout, quiet)), key=_least_visible)
    return noise


def _least_visible(noise: Noise) -> float:
    """In proportion to the smallest anomaly that would stand clear of this noise."""
    return float(np.hypot(noise.typical, noise.station)) * noise.threshold(1e-4)


@dataclass(frozen=True, eq=False)
class Samples:
    """Combinations of the curves that hold little but noise, at unit gain."""

    #: The station at which each is taken.
    stations: IntArray
    #: ``(2, n)``: of A - B, and of A + B. Their worth is in degrees of freedom.
    values: FloatArray
    worth: FloatArray


def _roughness(layout: StationLayout, values: FloatArray) -> Samples:
    """Third differences along each curve, which cancel whatever is smooth."""
    complete = np.flatnonzero(np.isfinite(values).all(axis=1))
    runs = complete[np.arange(len(complete) - 3)[:, None] + np.arange(4)]
    runs = runs[np.ptp(layout.spacing_index[runs], axis=1) == 0]
    x = layout.x[runs]
    weights = 1 / (x[:, :, None] - x[:, None, :] + np.eye(4)).prod(axis=2)
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    differences = _mixed((weights[:, :, None] * values[runs]).sum(axis=1))
    return Samples(runs[:, 1], differences, np.full(differences.shape, _DIFFERENCE_WORTH))


def _leftovers(values: FloatArray, residual: FloatArray, basis: FloatArray) -> Samples:
    """What remains of the flattened values once the orthonormal ``basis`` is fitted."""
    complete = np.flatnonzero(np.isfinite(values).all(axis=1))
    fitted = (_mixed(basis.reshape(len(values), 2, -1)[complete]) ** 2).sum(axis=2)
    left = np.maximum(1 - fitted, 1e-6)
    remainder = _mixed(residual.reshape(-1, 2)[complete]) / np.sqrt(left)
    return Samples(complete, remainder, _RESIDUAL_WORTH * left)


def _estimate(layout: StationLayout, samples: Samples, errors: FloatArray, recorded: bool) -> Noise:
    """Scale ``errors`` to the bulk of the samples, spacing by spacing.

    A - B shows the noise of single readings. A + B, averaged over the spacings, also shows what
    the readings on one MN share. ``recorded`` errors are only ever raised, and only if the
    samples clearly call for it.
    """
    spacing, dipole = layout.spacing_index[samples.stations], layout.dipole[samples.stations]
    expected = np.sqrt((errors[samples.stations] ** 2).mean(axis=1))

    def scaled(parts: slice) -> Noise:
        values, worth = samples.values[parts] / expected, samples.worth[parts]
        scales, freedom = _scales(values, worth, spacing, len(layout.spans))
        if recorded:
            rougher = scales > 1 + 2 / np.sqrt(freedom)
            scales, freedom = np.where(rougher, scales, 1.0), freedom if rougher.any() else np.inf
        return Noise(np.maximum(errors * scales[layout.spacing_index, None], _FLOOR), 0.0, freedom)

    noise = scaled(slice(1))
    variance = (noise.reading[samples.stations] ** 2).mean(axis=1)
    group = np.unique(dipole, return_inverse=True)[1]
    precision = np.bincount(group, 1 / variance)
    excess = clipped_std(np.bincount(group, samples.values[1] / variance) / np.sqrt(precision)) ** 2
    freedom = max(len(precision) * samples.worth[1].mean(), 1.0)
    if excess < special.fdtri(freedom, min(noise.freedom, 1e6), 0.9):
        return scaled(slice(2))
    station = float(np.sqrt((excess - 1) / np.median(precision) / 2))
    doubt = max(1 / noise.freedom, (1 - 1 / excess) ** 2 / freedom)
    return Noise(noise.reading, station, 1 / doubt)


def _mixed(pairs: FloatArray) -> FloatArray:
    a, b = pairs[:, 0], pairs[:, 1]
    return np.stack([a - b, a + b]) / np.sqrt(2)


def _scales(
    values: FloatArray, worth: FloatArray, spacing: IntArray, n_spacings: int
) -> tuple[FloatArray, float]:
    """The scale of each spacing's samples, drawn towards the others' as far as they agree."""
    present = np.unique(spacing)
    freedom = np.maximum(np.bincount(spacing, worth.sum(axis=0))[present], 0.5)
    own = np.log([clipped_std(values[:, spacing == index]) for index in present]) + 0.5 / (
        freedom + 1
    )
    error = 0.5 / freedom
    mean = np.average(own, weights=freedom)
    spread = max(((own - mean) ** 2 / error).sum() - 2 * (len(own) - 1), 0.0) / (1 / error).sum()
    trust = spread / (spread + error) if len(own) > 1 else np.zeros(1)
    relative = np.exp(np.interp(np.arange(n_spacings), present, trust * (own - mean)))
    pooled = clipped_std(values / relative[spacing])
    return pooled * relative, float(1 / (1 / freedom.sum() + np.mean(trust / freedom) / 2))
