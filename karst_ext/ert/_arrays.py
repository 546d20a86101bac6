"""The standard arrays, and where a reading is drawn in a pseudosection."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import FloatArray
from .._errors import InputError
from ._scheme import REMOTE, TERMS, Scheme, checked_electrodes

#: The most that an array is laid out with, so that a slip cannot exhaust the memory.
MAX_READINGS = 2_000_000

#: Places of A, B, M and N, in electrodes from the array's first; None is a remote electrode.
_Layout = Callable[[int], tuple[int, int | None, int, int | None]]


def wenner(electrodes: ArrayLike, max_n: int | None = None) -> Scheme:
    """Lay out a Wenner array: A, M, N and B at equal steps of n electrodes.

    Parameters
    ----------
    electrodes : (n, 2) or (n, 3) array
        Positions in m, as x, z or x, y, z, in their order along the line.
    max_n : int, optional
        The largest separation factor n. By default it is the largest that fits.

    Returns
    -------
    Scheme
        For each n from 1 up, the readings at every position along the line.

    Examples
    --------
    >>> wenner([[x, 0] for x in range(5)]).abmn.tolist()
    [[0, 3, 1, 2], [1, 4, 2, 3]]
    """
    return _roll(electrodes, max_n, lambda n: (0, 3 * n, n, 2 * n))


def schlumberger(electrodes: ArrayLike, max_n: int | None = None) -> Scheme:
    """Lay out a Wenner-Schlumberger array: A and B are n electrodes outside neighbours M and N.

    Parameters
    ----------
    electrodes : (n, 2) or (n, 3) array
        Positions in m, as x, z or x, y, z, in their order along the line.
    max_n : int, optional
        The largest separation factor n. By default it is the largest that fits.

    Returns
    -------
    Scheme
        For each n from 1 up, the readings at every position along the line.
    """
    return _roll(electrodes, max_n, lambda n: (0, 2 * n + 1, n, n + 1))


def dipole_dipole(electrodes: ArrayLike, max_n: int | None = None) -> Scheme:
    """Lay out a dipole-dipole array: dipoles BA and MN of neighbours, n electrodes apart.

    Parameters
    ----------
    electrodes : (n, 2) or (n, 3) array
        Positions in m, as x, z or x, y, z, in their order along the line.
    max_n : int, optional
        The largest separation factor n. By default it is the largest that fits.

    Returns
    -------
    Scheme
        For each n from 1 up, the readings at every position. Geometric factors are positive.
    """
    return _roll(electrodes, max_n, lambda n: (1, 0, n + 1, n + 2))


def pole_dipole(electrodes: ArrayLike, max_n: int | None = None) -> Scheme:
    """Lay out a pole-dipole array: A, and n electrodes further on the dipole MN.

    Parameters
    ----------
    electrodes : (n, 2) or (n, 3) array
        Positions in m, as x, z or x, y, z, in their order along the line.
    max_n : int, optional
        The largest separation factor n. By default it is the largest that fits.

    Returns
    -------
    Scheme
        For each n from 1 up, the readings at every position. B is at infinity.
    """
    return _roll(electrodes, max_n, lambda n: (0, None, n, n + 1))


def pole_pole(electrodes: ArrayLike, max_n: int | None = None) -> Scheme:
    """Lay out a pole-pole array: A, and n electrodes further on M.

    Parameters
    ----------
    electrodes : (n, 2) or (n, 3) array
        Positions in m, as x, z or x, y, z, in their order along the line.
    max_n : int, optional
        The largest separation factor n. By default it is the largest that fits.

    Returns
    -------
    Scheme
        For each n from 1 up, the readings at every position. B and N are at infinity.
    """
    return _roll(electrodes, max_n, lambda n: (0, None, n, None))


def _roll(electrodes: ArrayLike, max_n: int | None, layout: _Layout) -> Scheme:
    positions = checked_electrodes(electrodes)
    last = len(positions) if max_n is None else _checks.count("max_n", max_n)
    places = np.array([layout(n) for n in range(1, min(last, len(positions)) + 1)], dtype=float)
    counts = np.maximum(len(positions) - np.nanmax(places, axis=1), 0).astype(int)
    if not counts[0]:
        raise InputError(
            f"this array needs at least {np.nanmax(places[0]) + 1:g} electrodes, not "
            f"{len(positions)}"
        )
    if counts.sum() > MAX_READINGS:
        raise InputError(
            f"the array would have {counts.sum():,} readings; the limit is {MAX_READINGS:,}: "
            "lower max_n"
        )
    rows = [place + np.arange(count)[:, None] for place, count in zip(places, counts, strict=True)]
    return Scheme(positions, np.nan_to_num(np.vstack(rows), nan=REMOTE))


def pseudo_locations(scheme: Scheme) -> FloatArray:
    """Find where to draw each reading in a pseudosection.

    The distance is midway between the centres of the current and the potential electrodes, remote
    ones apart. The depth is the median depth of investigation: over a half-space, the ground above
    it gives half of the reading.

    Parameters
    ----------
    scheme : Scheme
        The electrodes and readings.

    Returns
    -------
    (n_data, 2) array
        Distance along the line and depth, positive down, in m.

    References
    ----------
    Edwards (1977), doi:10.1190/1.1440762.

    Examples
    --------
    >>> pseudo_locations(wenner([[x, 0] for x in range(4)])).round(3).tolist()
    [[1.5, 0.519]]
    """
    near = (scheme.abmn != REMOTE) & scheme.in_spread[scheme.abmn]
    near |= (scheme.abmn != REMOTE) & ~near.reshape(-1, 2, 2).any(axis=2).repeat(2, axis=1)
    along = np.where(near, scheme.line_coordinates[scheme.abmn, 0], np.nan)
    centers = np.nanmean(along.reshape(-1, 2, 2), axis=2).mean(axis=1)

    current, potential, signs = np.array(TERMS, dtype=int).T
    positions = scheme.electrodes[scheme.abmn]
    distances = np.linalg.norm(positions[:, current] - positions[:, potential], axis=2)
    distances[~(near[:, current] & near[:, potential])] = np.inf

    def signal_below(depth: FloatArray) -> FloatArray:
        return (signs / np.hypot(distances, 2 * depth[:, None])).sum(axis=1)

    shallow = np.zeros(len(scheme))
    deep = np.where(np.isfinite(distances), distances, 0).max(axis=1)
    whole = signal_below(shallow)
    for _ in range(40):
        middle = (shallow + deep) / 2
        go_deeper = signal_below(middle) * whole > whole**2 / 2
        shallow, deep = np.where(go_deeper, middle, shallow), np.where(go_deeper, deep, middle)
    return np.column_stack([centers, deep])
