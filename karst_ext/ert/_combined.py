"""The combined-profile array: two pole-dipole readings, AMN and MNB, at each station."""

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import FloatArray, IntArray
from .._errors import InputError, keyword, warn
from ._arrays import MAX_READINGS
from ._scheme import REMOTE, Scheme, checked_electrodes

#: Lengths along the line, in metres, that differ by less than this are the same.
_SAME = 1e-3
#: Pegs are evenly spaced if nine gaps in ten are this near a whole number of steps.
_UNEVEN = 0.25


def combined_profile(
    electrodes: ArrayLike, ao: ArrayLike, mn: ArrayLike, *, remote: ArrayLike | None = None
) -> Scheme:
    """Lay out a combined profile: readings AMN and MNB at every station where both fit.

    Parameters
    ----------
    electrodes : (n, 2) or (n, 3) array
        Positions along one line in m, as x, z or x, y, z, in any order.
    ao : float or sequence of float
        One or more distances AO = BO in metres, from the current electrode to the middle of MN.
        They are counted as the electrodes were laid out: horizontally, or along the ground.
    mn : float or sequence of float
        Length of the potential dipole in metres: one for all spacings, or one for each.
    remote : sequence of float, optional
        True place of the remote current electrode, as x, z or x, y, z. It becomes the last
        electrode. By default it is at infinity.

    Returns
    -------
    Scheme
        For each spacing and each station in turn, the reading from A (on the side of lower x)
        and then that from B. M is the electrode nearer the current, so factors are positive.

    Raises
    ------
    ValueError
        If the electrodes cannot make a spacing. The message names the nearest that they can.

    References
    ----------
    Liu et al. (2018), doi:10.11932/karst2017y39.

    Examples
    --------
    >>> electrodes = [[x, 0] for x in range(0, 50, 10)]
    >>> combined_profile(electrodes, ao=15, mn=10).abmn.tolist()
    [[0, -1, 1, 2], [3, -1, 2, 1], [1, -1, 2, 3], [4, -1, 3, 2]]
    """
    positions = checked_electrodes(electrodes)
    spacings = _checked_spacings(ao, mn)
    if len(positions) < 4:
        raise InputError(f"a combined profile needs at least 4 electrodes, not {len(positions)}")
    if 2 * len(positions) * len(spacings) > MAX_READINGS:
        raise InputError(
            f"{len(spacings):,} spacings on {len(positions):,} electrodes pass the limit of "
            f"{MAX_READINGS:,} readings: use fewer"
        )
    poles = np.arange(len(positions))
    as_poles = np.column_stack(np.broadcast_arrays(poles, REMOTE, np.roll(poles, 1), REMOTE))
    along = chainage(Scheme(positions, as_poles))
    order = np.argsort(along)
    a, m, n, b = order[np.vstack([_stations(along[order], *pair) for pair in spacings])].T
    _warn_of_odd_gaps(positions[order], along[order], order)
    far = np.full_like(a, REMOTE if remote is None else len(positions))
    abmn = np.column_stack([a, far, m, n, b, far, n, m]).reshape(-1, 4)
    if remote is None:
        return Scheme(positions, abmn)
    scheme = Scheme(_with_remote(positions, remote), abmn)
    if scheme.in_spread[-1]:
        raise InputError(
            f"remote is within five electrode spacings ({5 * scheme.spacing:g} m) of the line: "
            "it belongs several times the longest AO away"
        )
    return scheme


def chainage(scheme: Scheme) -> FloatArray:
    """Nominal distance of each electrode from the start of the line; NaN for remote ones.

    Lines are laid out in even steps, horizontally or along the ground, and surveyed afterwards.
    This undoes the slopes and the scatter, so that equal spacings come out equal.
    """
    x, _, z = scheme.line_coordinates.T
    order = np.flatnonzero(scheme.in_spread)[np.argsort(x[scheme.in_spread])]
    level = np.diff(x[order])
    if not scheme.is_line or scheme.depths[order].any() or level.min() <= 0:
        raise InputError(
            "a combined profile needs its electrodes on the ground along one straight line: "
            f"take one line at a time, with subset(rows, {keyword('drop_unused', True)}), "
            "and give a crooked one as distance and elevation"
        )
    # On an even slope both are regular: the one with the rounder step was measured out.
    gaps = min(level, np.hypot(level, np.diff(z[order])), key=_irregularity)
    step = np.median(gaps)
    if _irregularity(gaps)[0] > _UNEVEN:
        gaps = level
    elif np.abs(gaps - gaps.min() * np.round(gaps / gaps.min())).max() > 1e-6:
        steps = np.round(gaps / step)
        # Where most gaps agree exactly, the few odd ones must not shift the step.
        is_exact = np.median(np.abs(gaps - step)) < 1e-6
        gaps = steps * (step if is_exact else _rounded(gaps.sum() / steps.sum()))
    along = np.full_like(x, np.nan)
    along[order] = np.concatenate([[0.0], np.cumsum(gaps)])
    return along


def _warn_of_odd_gaps(positions: FloatArray, along: FloatArray, numbers: IntArray) -> None:
    nominal, steps = np.diff(along), np.diff(positions, axis=0)
    level, sloping = (np.linalg.norm(part, axis=1) for part in (steps[:, :-1], steps))
    misfit = np.abs(np.clip(nominal, level, sloping) - nominal)
    worst = misfit.argmax()
    if misfit[worst] > _UNEVEN * np.median(nominal):
        warn(
            f"electrodes {numbers[worst]} and {numbers[worst + 1]} are {level[worst]:g} m apart "
            f"but count as {nominal[worst]:g} m, so stations there have another AO or MN: check "
            "their positions",
            stacklevel=3,
        )


def _irregularity(gaps: FloatArray) -> tuple[float, float]:
    step = float(np.median(gaps))
    misfit = np.abs(gaps / step - np.maximum(np.round(gaps / step), 1))
    return round(float(np.quantile(misfit, 0.9)), 2), abs(step / float(f"{step:.2g}") - 1)


def _rounded(step: float) -> float:
    short = float(f"{step:.2g}")
    return short if abs(short / step - 1) < 0.01 else float(f"{step:.3g}")


def _checked_spacings(ao: ArrayLike, mn: ArrayLike) -> list[tuple[float, float]]:
    distances, lengths = np.atleast_1d(_checks.positive("ao", ao), _checks.positive("mn", mn))
    if distances.ndim > 1 or not distances.size or lengths.shape not in ((1,), distances.shape):
        raise InputError(
            "ao must be a number or a list of them, and mn one number or one for each ao, not "
            f"shapes {distances.shape} and {lengths.shape}"
        )
    pairs = np.column_stack(np.broadcast_arrays(distances, lengths))
    return list(dict.fromkeys(map(tuple, pairs.tolist())))


def _stations(along: FloatArray, ao: float, mn: float) -> IntArray:
    """Rows A, M, N, B of indices into the sorted positions ``along``."""
    ends = _find(along, along + mn)
    m = np.flatnonzero((ends > np.arange(len(along))) & (ends < len(along) - 1))
    m = m[m > 0]
    if not len(m):
        inner = along[1:-1]
        above = np.clip(np.searchsorted(inner, inner + mn), 1, len(inner) - 1)
        lengths = np.concatenate([inner[above] - inner, inner[above - 1] - inner])
        raise InputError(f"the electrodes cannot make MN = {mn:g} m; {_nearest(lengths, mn)}")
    n = ends[m]
    middle = along[m] + mn / 2
    a, b = _find(along, middle - ao), _find(along, middle + ao)
    fits = (a >= 0) & (a < m) & (b > n)
    if not fits.any():
        center = middle[np.abs(middle - (along[0] + along[-1]) / 2).argmin()]
        distances = center - along[along < center - mn / 2 - _SAME]
        possible = distances[_find(along, center + distances) >= 0]
        raise InputError(
            f"the electrodes cannot make AO = {ao:g} m with MN = {mn:g} m; {_nearest(possible, ao)}"
        )
    return np.column_stack([a, m, n, b])[fits]


def _find(along: FloatArray, wanted: FloatArray) -> IntArray:
    """Index of the electrode at each wanted place, or -1."""
    index = np.minimum(np.searchsorted(along, wanted - _SAME), len(along) - 1)
    return np.where(np.abs(along[index] - wanted) <= _SAME, index, -1)


def _nearest(possible: FloatArray, wanted: float) -> str:
    options = np.unique(possible[possible > _SAME].round(3))
    nearest = [*options[options < wanted][-1:], *options[options > wanted][:1]]
    if not nearest:
        return "they must be evenly spaced, with A and B outside MN"
    return f"the nearest that they can is {' or '.join(f'{value:g}' for value in nearest)} m"


def _with_remote(positions: FloatArray, remote: ArrayLike) -> FloatArray:
    place = _checks.finite("remote", remote)
    if place.shape not in ((2,), (3,)) or len(place) < positions.shape[1]:
        wanted = "x, z or x, y, z" if positions.shape[1] == 2 else "x, y, z like the electrodes"
        raise InputError(f"remote must be one position, {wanted}, not shape {place.shape}")
    if len(place) > positions.shape[1]:
        positions = np.insert(positions, 1, 0.0, axis=1)
    return np.vstack([positions, place])
