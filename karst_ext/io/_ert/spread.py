"""Electrodes as a file gives them, and the corrections that they may need."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from ... import _checks
from ..._checks import BoolArray, FloatArray, IntArray
from ..._errors import InputError, argument, keyword
from ...ert import REMOTE, SAME_ELECTRODE, Scheme
from ...meshes import Surface
from .._text.source import Source

ROLES = "abmn"
#: The highest electrode number that a file may have.
MAX_NUMBER = 100_000
#: A remote electrode stands this many spacings from any other, as in `Scheme.in_spread`.
_ISOLATED = 5.0


@dataclass(frozen=True)
class Spread:
    """Electrodes as x, y, z, and the zero-based A, B, M, N of each reading.

    ``numbers`` are the file's own for the electrodes, where it has any. Electrodes that are not
    ``located`` stand a metre apart until the user places them.
    """

    electrodes: FloatArray
    abmn: IntArray
    numbers: FloatArray | None = None
    located: bool = True
    surface: ArrayLike | None = None
    keeps_y: bool = False
    crs: str | None = None

    @classmethod
    def from_positions(cls, positions: FloatArray) -> "Spread":
        """From ``(n_data, 4, 3)`` coordinates, with no finite x for a remote electrode."""
        placed = np.isfinite(positions[..., 0])
        points = positions[placed]
        _, first, index = np.unique(
            points.round(5) + 0.0, axis=0, return_index=True, return_inverse=True
        )
        abmn = np.full(placed.shape, REMOTE)
        abmn[placed] = index.ravel()
        return cls(points[first], abmn)

    @classmethod
    def from_numbers(cls, abmn: IntArray, first: int = 1) -> "Spread":
        """From electrode numbers that start at ``first``. Lower ones are remote."""
        x = np.arange(max(int(abmn.max()) - first + 1, 0), dtype=float)
        return cls(along_x(x), np.maximum(abmn - first, REMOTE), x + first, located=False)

    def scheme(self) -> Scheme:
        """The checked scheme, with each place once, and without y where that is zero throughout."""
        spread = self.merged()
        has_y = self.keeps_y or self.electrodes[:, 1].any()
        electrodes = spread.electrodes if has_y else spread.electrodes[:, ::2]
        return Scheme(electrodes, spread.abmn, self.surface, crs=self.crs)

    def picked(self, kept: IntArray) -> "Spread":
        """With these electrodes in this order, and any others at infinity."""
        index = np.full(len(self.electrodes) + 1, REMOTE)
        index[kept] = np.arange(len(kept))
        numbers = None if self.numbers is None else self.numbers[kept]
        return replace(
            self, electrodes=self.electrodes[kept], abmn=index[self.abmn], numbers=numbers
        )

    def without(self, remote: BoolArray) -> "Spread":
        """With these electrodes at infinity."""
        return self.picked(np.flatnonzero(~remote))

    def merged(self, tolerance: float = 0.0) -> "Spread":
        """With each electrode that is listed again replaced by its first entry."""
        if not len(self.electrodes):
            return self
        _, first, index = np.unique(self.electrodes, axis=0, return_index=True, return_inverse=True)
        near = KDTree(self.electrodes[first]).query_ball_point(
            self.electrodes[first], tolerance + 1e-6
        )
        same = np.array([first[group].min() for group in near])[index.ravel()]
        renamed = replace(self, abmn=np.append(same, REMOTE)[self.abmn])
        return renamed.picked(np.unique(same))

    @property
    def uses(self) -> IntArray:
        """The number of readings in which each electrode serves."""
        return np.bincount(self.abmn[self.abmn != REMOTE], minlength=len(self.electrodes))


def along_x(x: FloatArray, z: ArrayLike = 0.0) -> FloatArray:
    """Points x, 0, z."""
    return np.stack(np.broadcast_arrays(x, 0.0, z), axis=-1)


def far_marks(points: FloatArray) -> BoolArray:
    """Which points have coordinates such as 9999999 and 1e9, that stand for infinity."""
    plan = np.minimum(np.abs(points[:, :2]), 1e100)
    is_mark = np.isin(plan.round(), 10.0 ** np.arange(4, 9) - 1) | (plan >= 1e8)
    if not is_mark.any():
        return np.zeros(len(points), dtype=bool)
    return (is_mark & (np.abs(plan - np.median(plan, axis=0)) > 5000)).any(axis=1)


def isolated(points: FloatArray) -> BoolArray:
    """The one or two points that stand far from all others, and outside them."""
    plan = points[:, :2]
    distinct = np.unique(plan, axis=0)
    if len(distinct) < 5:
        return np.zeros(len(plan), dtype=bool)
    gaps = KDTree(distinct).query(plan, k=2)[0][:, 1]
    return gaps > _ISOLATED * np.sort(gaps)[-3]


def joined(spreads: Sequence[Spread]) -> Spread:
    """The readings of several files in turn, on the electrodes that they share."""
    if len(spreads) == 1:
        return spreads[0]
    if len(systems := {spread.crs for spread in spreads if spread.crs}) > 1:
        raise InputError(f"the files are in different systems, {sorted(systems)}: give them in one")
    starts = np.cumsum([0, *(len(spread.electrodes) for spread in spreads)])
    abmn = [
        np.where(s.abmn == REMOTE, REMOTE, s.abmn + n)
        for s, n in zip(spreads, starts, strict=False)
    ]
    numbers = [spread.numbers for spread in spreads if spread.numbers is not None]
    whole = Spread(
        np.vstack([spread.electrodes for spread in spreads]),
        np.vstack(abmn),
        np.concatenate(numbers) if len(numbers) == len(spreads) else None,
        spreads[0].located,
        next((spread.surface for spread in spreads if spread.surface is not None), None),
        any(spread.keeps_y for spread in spreads),
        min(systems, default=None),
    ).merged(SAME_ELECTRODE * min(step_of(spread.electrodes) for spread in spreads))
    if whole.numbers is not None and len(set(whole.numbers)) == len(whole.numbers):
        return whole.picked(np.argsort(whole.numbers))
    return replace(whole, numbers=None).picked(np.lexsort(whole.electrodes.T[::-1]))


def with_guessed_remote(spread: Spread, source: Source) -> Spread:
    """Look for a remote electrode that the file writes as if it were one of the line."""
    x = spread.electrodes[:, 0]
    if not spread.located or len(x) < 6:
        return spread
    for electrode in np.flatnonzero(spread.uses == len(spread.abmn)):
        rows, roles = np.nonzero(spread.abmn == electrode)
        if len(set(spread.abmn[rows, roles ^ 1])) < 3 or np.ptp(roles // 2):
            continue  # Its dipole stays, as in a gradient array, or it changes its part.
        others = np.delete(spread.electrodes, electrode, axis=0)
        if spread.numbers is None and x[electrode] == -1 and others[:, 0].min() >= 0:
            source.warn(
                "the electrode at x = -1 serves in every reading, so it is taken as remote, at "
                f"infinity; confirm with {keyword('remote', -1)}, or keep it "
                f"with {keyword('remote', False)}"
            )
            return spread.without(np.arange(len(x)) == electrode)
        if np.linalg.norm(others - spread.electrodes[electrode], axis=1).min() < 5 * step_of(
            others
        ):
            label = x[electrode] if spread.numbers is None else spread.numbers[electrode]
            source.warn(
                f"the electrode at x = {x[electrode]:g} serves in every reading; if it stands for "
                f"a remote one, give {keyword('remote', float(label))}"
            )
    return spread


def with_named_remote(spread: Spread, remote: object) -> Spread:
    """Send electrodes to infinity, named by role, or by number or x as the file has them."""
    if isinstance(remote, str) and re.fullmatch("[abmn]{1,2}", remote.lower()):
        abmn = spread.abmn.copy()
        abmn[:, [ROLES.index(role) for role in remote.lower()]] = REMOTE
        moved = replace(spread, abmn=abmn)
        return moved.without((moved.uses == 0) & (spread.uses > 0))
    try:
        names = np.array(remote, dtype=float).reshape(-1, 1)
    except (TypeError, ValueError):
        raise InputError(
            f"{argument('remote')} must be a role such as 'B', or an electrode's number or x, "
            f"not {remote!r}"
        ) from None
    kind = "x" if spread.numbers is None else "number"
    labels = spread.electrodes[:, 0] if spread.numbers is None else spread.numbers
    named = np.abs(labels - names) < 1e-3
    for name, n_found in zip(names[:, 0], named.sum(axis=1), strict=True):
        if n_found > 1 or (n_found == 0 and not (kind == "number" and name in (0, -1))):
            raise InputError(
                f"{keyword('remote', name)} is the {kind} of {n_found} electrodes: give one "
                f"{kind} that is in the file, or a role such as 'B'"
            )
    return spread.without(named.any(axis=0))


def with_spacing(spread: Spread, spacing: float) -> Spread:
    """Stretch the plan about its origin, so that neighbours stand ``spacing`` apart."""
    factor = spacing
    if spread.located:
        step = step_of(spread.electrodes[:, :2])
        if any(abs(known / spacing - 1) < 0.01 for known in (step, step_of(spread.electrodes))):
            return spread
        if len(np.unique(spread.electrodes[:, :2], axis=0)) <= len(spread.merged().electrodes) / 2:
            raise InputError(
                f"{keyword('spacing')} cannot correct electrodes in boreholes: "
                f"give {keyword('electrodes')}"
            )
        factor = spacing / step
    return replace(spread, electrodes=spread.electrodes * [factor, factor, 1], located=True)


def with_remote_at(spread: Spread, positions: FloatArray) -> Spread:
    """Give the remote current electrode, the remote potential electrode, or both, a place."""
    pairs = [pair for pair in ([0, 1], [2, 3]) if (spread.abmn[:, pair] == REMOTE).any()]
    points = np.atleast_2d(positions)
    if points.ndim != 2 or points.shape[1] not in (2, 3) or len(points) != len(pairs):
        raise InputError(
            f"{argument('remote_position')} must give x, z or x, y, z for each of the "
            f"{len(pairs)} remote electrodes, current before potential; name an electrode as "
            f"remote with {keyword('remote')}"
        )
    abmn = spread.abmn.copy()
    for index, pair in enumerate(pairs, len(spread.electrodes)):
        abmn[:, pair] = np.where(abmn[:, pair] == REMOTE, index, abmn[:, pair])
    points = points if points.shape[1] == 3 else along_x(*points.T)
    return replace(spread, electrodes=np.vstack([spread.electrodes, points]), abmn=abmn)


def with_elevations(spread: Spread, elevations: FloatArray) -> Spread:
    """Lay a level line on the ground: one elevation each, or points of distance and elevation."""
    x, y, z = spread.electrodes.T
    if np.ptp(z) > 0:
        raise InputError(
            f"the file has its own elevations: replace them with {keyword('electrodes')}"
        )
    if elevations.shape != x.shape and (elevations.ndim != 2 or elevations.shape[1] != 2):
        raise InputError(
            f"{argument('elevations')} must be one for each of the {len(x)} electrodes, or rows "
            f"of distance and elevation, not shape {elevations.shape}"
        )
    if not on_line(spread)[spread.uses < len(spread.abmn)].all():
        if elevations.ndim == 2:
            raise InputError("the electrodes are not on a line along x: give one elevation each")
        return replace(spread, electrodes=np.column_stack([x, y, elevations]))
    points = elevations if elevations.ndim == 2 else np.column_stack([x, elevations])
    return draped(spread, profile(points), along_ground=True)


def on_line(spread: Spread) -> BoolArray:
    """Which electrodes share the y of most."""
    return spread.electrodes[:, 1] == np.median(spread.electrodes[:, 1])


def profile(points: FloatArray) -> FloatArray:
    """Points of distance and elevation in order, each once."""
    ordered = np.unique(_checks.finite("the topography", points), axis=0)
    repeated = np.diff(ordered[:, 0]) == 0
    if repeated.any() or not len(ordered):
        place = f"two at x = {ordered[repeated.argmax(), 0]:g}" if len(ordered) else "none"
        raise InputError(f"the topography needs one elevation at each distance, but has {place}")
    return ordered


def too_steep(points: FloatArray) -> bool:
    """Whether a profile rises more than it runs, which distances along the ground cannot."""
    run, rise = np.diff(points, axis=0).T
    return bool((np.abs(rise) >= run).any())


def draped(spread: Spread, points: FloatArray, *, along_ground: bool) -> Spread:
    """Put electrodes on a profile, level beyond its ends, that shares their distances.

    Distances along the ground become horizontal ones, and the first electrode keeps its x.
    """
    x, y, _ = spread.electrodes.T
    z = Surface(points).at(x)
    if along_ground:
        if too_steep(points):
            raise InputError(
                "the elevations change by more than the distance along the ground: check the "
                f"spacing, or give true positions with {keyword('electrodes')}"
            )
        lost = np.interp(x, points[:, 0], points[:, 0] - horizontal_distances(points))
        x = x - (lost - lost.min())
    return replace(spread, electrodes=np.column_stack([x, y, z]))


def horizontal_distances(points: FloatArray) -> FloatArray:
    """Horizontal distance from the first point, on a profile that is measured along the ground."""
    run, rise = np.diff(points, axis=0).T
    return np.append(0, np.cumsum(np.sqrt(run**2 - rise**2)))


def ground_distances(points: FloatArray) -> FloatArray:
    """Distance along the ground to each point of a profile, from the first."""
    return np.append(0, np.cumsum(np.hypot(*np.diff(points, axis=0).T)))


def levelled(spread: Spread) -> Spread:
    """The line as it would lie on flat ground, with the same distances along the cable."""
    x, y, z = spread.electrodes.T
    points = profile(np.column_stack([x, z])[on_line(spread)])
    stretch = ground_distances(points) - (points[:, 0] - points[0, 0])
    flat = np.column_stack([x + np.interp(x, points[:, 0], stretch), y, np.zeros_like(z)])
    return replace(spread, electrodes=flat, surface=None)


def step_of(points: FloatArray) -> float:
    """The median distance from a place to the nearest other, or zero if there is but one."""
    distinct = np.unique(points, axis=0)
    return (
        float(np.median(KDTree(distinct).query(distinct, k=2)[0][:, 1]))
        if len(distinct) > 1
        else 0.0
    )
