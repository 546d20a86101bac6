"""Levelling: a meter's drift, from the differences between its visits to the same places.

Drift is zero at the start of a pass. It is a ramp plus an integrated random walk, which makes its
estimate a cubic smoothing spline (Wahba, 1978, doi:10.1111/j.2517-6161.1978.tb01050.x). The sizes
of both, and of the differences' noise, are averaged over by their marginal likelihood.
"""

from itertools import pairwise, product

import numpy as np
from scipy.special import logsumexp, softmax

from .._checks import FloatArray, IntArray
from .._numerics.robust import scaled_mad
from ._track import Track, medians_by, resample

# Where no source is given, these are judgements. examples/fdem_walk.py tests what comes of them.
#: Sizes of the drift and of a visit's error, as multiples of the error that is expected of a visit.
_DRIFTS, _ERRORS = 4.0 ** np.arange(5), 2.0 ** np.arange(-2, 5)
#: The size of the curved part against the ramp's.
_BENDS = (0.0, 1.0, 4.0)
#: Drift is removed if it makes the differences this many times likelier: "strong" evidence on the
#: scale of Kass and Raftery (1995, doi:10.1080/01621459.1995.10476572).
_EVIDENCE = 20.0
#: The drift is linear between this many times, evenly spread over a pass.
_N_KNOTS = 41
#: In m: how far apart two visits to one place may truly be, with an ordinary receiver.
_POSITION_ERROR = 0.5


def estimate_drift(
    track: Track, table: FloatArray, revisits: tuple[FloatArray, FloatArray, IntArray]
) -> FloatArray:
    """The drift of each column at each of the track's readings. It is zero unless proven."""
    early, late, visits = revisits
    values = track.smoothed(table)
    if not len(visits):
        return np.zeros_like(values)
    before, after = (resample(track.times, values, times) for times in (early, late))
    differences = medians_by(visits, after - before)
    knots = np.linspace(track.times[0], track.times[-1], _N_KNOTS)
    ends = [resample(knots, np.eye(_N_KNOTS), medians_by(visits, t)) for t in (early, late)]

    # A visit errs by the noise, and by the ground's slope times the error of its position.
    slopes = np.abs(np.gradient(values, axis=0)) * _POSITION_ERROR / max(track.step, 0.1)
    steepest = np.maximum(*(resample(track.times, slopes, times) for times in (early, late)))
    raw = np.diff(table[track.rows], 2, axis=0).T
    noise = [scaled_mad(c[np.isfinite(c)]) / np.sqrt(6) if np.isfinite(c).any() else 0 for c in raw]
    floor = np.hypot(noise, 1e-3 * np.abs(values).mean(axis=0)) + 1e-12
    errors = np.hypot(floor, medians_by(visits, steepest))

    fits = [_fit(ends[1] - ends[0], *pair) for pair in zip(differences.T, errors.T, strict=True)]
    curves, evidence = zip(*fits, strict=True)
    # The coils of one meter drift together, but their errors are not independent either.
    if max(evidence) < np.log(_EVIDENCE * len(evidence)):
        return np.zeros_like(values)
    return resample(knots, np.transpose(curves), track.times)


def carried_over(passes: list[Track], drifts: list[FloatArray]) -> list[FloatArray]:
    """The drifts of passes in order of time, each counted from the start of the first.

    A pass that soon follows another, and drifts the same way, is the same meter still warming or
    cooling. No crossing ties the two, so it is taken to have drifted at its own mean rate before.
    """
    found, start = drifts[:1], 0.0
    for (earlier, track), (before, drift) in zip(pairwise(passes), pairwise(drifts), strict=True):
        pause, first = track.times[0] - earlier.times[-1], np.ptp(earlier.times)
        goes_on = 0 <= pause < first and before[-1].sum() * drift[-1].sum() > 0
        start = (start + first + pause) * goes_on
        # It cannot have drifted faster than the earlier pass was seen to.
        rate = (
            min(1 / np.ptp(track.times), abs(before[-1].sum() / drift[-1].sum()) / first)
            if goes_on
            else 0
        )
        found.append(drift + drift[-1] * rate * start)
    return found


def _fit(
    design: FloatArray, differences: FloatArray, errors: FloatArray
) -> tuple[FloatArray, float]:
    """The drift at the knots, and the ln of how much likelier it makes the differences."""
    t = np.linspace(0, 1, _N_KNOTS)
    low, high = np.minimum.outer(t, t), np.maximum.outer(t, t)
    ramp, bend, unit = np.outer(t, t), low**2 * (3 * high - low) / 2, np.median(errors)
    sizes = list(product(_DRIFTS, _BENDS))
    priors = np.array([0 * ramp, *((size * unit) ** 2 * (ramp + b**2 * bend) for size, b in sizes)])
    weights = 1 / errors
    for _ in range(3):
        matrix, data = design * weights[:, None], differences * weights
        gram, pull = matrix.T @ matrix, matrix.T @ data
        scaled = priors / _ERRORS[:, None, None, None] ** 2
        system = np.eye(_N_KNOTS) + scaled @ gram
        curves = np.linalg.solve(system, (scaled @ pull)[..., None])[..., 0]
        misfits = (data @ data - curves @ pull) / _ERRORS[:, None] ** 2
        volumes = np.linalg.slogdet(system)[1] + 2 * len(data) * np.log(_ERRORS[:, None])
        log_odds = -(misfits + volumes) / 2 - np.abs(np.log(_ERRORS[:, None]))
        curve = np.tensordot(softmax(log_odds[:, 1:]), curves[:, 1:], 2)
        # A visit that lies far off, as over metal, gets less weight.
        misses = np.abs(differences - design @ curve) / errors
        weights = 1 / (errors * np.maximum(misses / (3 * max(scaled_mad(misses), 1.0)), 1.0) ** 2)
    return curve, logsumexp(log_odds[:, 1:]) - np.log(len(sizes)) - logsumexp(log_odds[:, 0])
