"""Where the electrodes stand and which four make each reading."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from .. import _checks
from .._checks import FloatArray, IntArray
from .._errors import InputError, argument, keyword, warn
from .._numerics.geometry import principal_axes
from ..meshes import Line, Surface

#: The number that stands in ``abmn`` for an electrode at infinity.
REMOTE = -1
#: The most that a scheme may have.
MAX_ELECTRODES = 100_000
#: The current column, potential column and sign of the four terms of a reading.
TERMS = ((0, 2, 1.0), (0, 3, -1.0), (1, 2, -1.0), (1, 3, 1.0))

#: Neighbours on a steeper slope than this (70 degrees) are taken to be in a borehole.
STEEPEST_GROUND = 2.75
#: Straying from a line by less than this share of the spacing is of no account.
_STRAY = 0.25
#: A remote electrode stands this many spacings outside the others: more than a few skipped ones.
_ISOLATED = 5.0
#: Its gap is also this many times any other. A sounding's 1, 2, 5 series reaches three times.
_ABRUPT = 4.0


@dataclass(frozen=True, eq=False, init=False)
class Scheme:
    """Electrodes and the four-electrode readings made with them.

    Parameters
    ----------
    electrodes : (n, 2) or (n, 3) array
        Positions in m, as x, z or x, y, z, with z up.
    abmn : (n_data, 4) array of int
        Zero-based rows of ``electrodes``: current in at A and out at B, voltage of M less N. An
        electrode at infinity is -1.
    surface : float or array, optional
        The ground surface, for schemes with buried electrodes: its elevation, ``(m, 2)`` points
        x, z, or ``(m, 3)`` points x, y, z. By default it passes through the electrodes. Electrodes
        stacked as in a borehole cannot all be on it; if none is above z = 0 they are taken, with a
        warning, to lie under level ground at z = 0, and otherwise ``surface`` must be given.
    crs : str, optional
        The map projection that x and y are in, such as ``"EPSG:32648"``. It is only recorded.

    Examples
    --------
    >>> wenner = Scheme([[0, 0], [2, 0], [4, 0], [6, 0]], [[0, 3, 1, 2]])
    >>> float(wenner.geometric_factors[0].round(3))  # 2 pi a
    12.566
    """

    electrodes: FloatArray
    abmn: IntArray
    surface: FloatArray | None
    crs: str | None

    def __init__(
        self,
        electrodes: ArrayLike,
        abmn: ArrayLike,
        surface: ArrayLike | None = None,
        *,
        crs: str | None = None,
    ) -> None:
        if crs is not None and not isinstance(crs, str):
            raise InputError(f"{argument('crs')} must be text such as 'EPSG:32648', not {crs!r}")
        positions = checked_electrodes(electrodes)
        _checks.assign(
            self,
            electrodes=positions,
            abmn=_checked_abmn(abmn, len(positions)),
            surface=_checked_surface(surface, positions),
            crs=" ".join((crs or "").split()) or None,
        )
        self._check_in_ground()

    def __len__(self) -> int:
        return len(self.abmn)

    def __repr__(self) -> str:
        return f"Scheme({len(self.electrodes)} electrodes, {len(self)} readings)"

    def subset(self, rows: ArrayLike, *, drop_unused: bool = False) -> "Scheme":
        """Select some of the readings, by default on the same electrodes.

        Parameters
        ----------
        rows : array of bool or int
            A mask, or the indices of the readings to keep.
        drop_unused : bool, default False
            Keep only the electrodes of those readings, and renumber them. That takes one line out
            of a survey of several.

        Returns
        -------
        Scheme
            Those readings, in the order given.
        """
        if not np.size(rows) or not len(abmn := self.abmn[np.asarray(rows)]):
            raise InputError("rows picks no readings: give at least one index or True")
        if not drop_unused:
            return replace(self, abmn=abmn)
        used = np.unique(abmn[abmn != REMOTE])
        abmn = np.where(abmn == REMOTE, REMOTE, np.searchsorted(used, abmn))
        return replace(self, electrodes=self.electrodes[used], abmn=abmn)

    @cached_property
    def geometric_factors(self) -> FloatArray:
        """Signed factors, in metres, that turn resistance into apparent resistivity.

        They are those of a half-space, with straight distances between the electrodes and a
        mirror image for buried ones, so the effect of terrain stays in the data. A reading that
        is zero over a half-space has an infinite factor.
        """
        total, size = np.zeros((2, len(self)))
        depths = self.depths
        for current, potential, sign in TERMS:
            rows = (self.abmn[:, [current, potential]] != REMOTE).all(axis=1)
            source, receiver = self.abmn[rows, current], self.abmn[rows, potential]
            squared = ((self.electrodes[source] - self.electrodes[receiver]) ** 2).sum(axis=1)
            term = squared**-0.5 + (squared + 4 * depths[source] * depths[receiver]) ** -0.5
            total[rows] += sign * term
            size[rows] += term
        null = np.abs(total) < 1e-12 * size
        return _checks.numbers("factors", np.where(null, np.inf, 4 * np.pi / (total + null)))

    @property
    def depths(self) -> FloatArray:
        """Depth of each electrode below the ground surface, in metres."""
        depths = self._signed_depths()
        return np.where(depths > self._tolerance, depths, 0.0)

    @property
    def is_line(self) -> bool:
        """Whether the electrodes, far-off remote ones apart, follow one nearly straight line.

        They may wander from it by 5% of its length, but no two may stand side by side.
        """
        along, across, _ = self.line_coordinates[self.in_spread].T
        order = np.argsort(along)
        slack = _STRAY * self.spacing
        in_file = np.abs(np.diff(across[order])) <= slack + 0.6 * np.diff(along[order])
        return bool(in_file.all() and np.abs(across).max() <= slack + 0.05 * np.ptp(along))

    @property
    def is_on_map(self) -> bool:
        """Whether the electrodes have map coordinates, and not only a distance along a line."""
        plan = self.electrodes[self.in_spread, :-1]
        return plan.shape[1] == 2 and bool(self.crs or plan[:, 1].any())

    @cached_property
    def spacing(self) -> float:
        """The median distance from an electrode to its nearest neighbour, in metres."""
        return float(np.median(self._nearest[0]))

    @cached_property
    def in_spread(self) -> _checks.BoolArray:
        """False for each remote electrode given at its true place, true for the others.

        A remote electrode stands more than five spacings outside the others, and its gap is four
        times any among them, however few readings use it. At most two are remote, or a tenth of a
        large survey's. One whose partner in a reading is far more distant still is a pole.
        """
        plan = self.electrodes[:, :-1]
        gaps = np.linalg.norm(plan - plan[self._nearest[1]], axis=1)
        order, remote = np.argsort(-gaps), np.zeros(len(plan), dtype=bool)
        for count in range(min(max(2, len(plan) // 10), len(plan) - 2), 0, -1):
            far, rest = order[:count], order[count:]
            if gaps[far[-1]] > max(_ISOLATED * self.spacing, _ABRUPT * gaps[rest[0]]):
                turned = plan @ principal_axes(plan[rest]).T
                outside = turned - np.clip(turned, turned[rest].min(0), turned[rest].max(0))
                remote = np.linalg.norm(outside, axis=1) > _ISOLATED * self.spacing
                break
        pairs = self.abmn.reshape(-1, 2)
        reach = np.append(gaps, np.inf)[pairs]
        remote[pairs[reach[:, ::-1] > _ABRUPT * reach]] = False
        return ~remote

    @cached_property
    def line_coordinates(self) -> FloatArray:
        """The (n, 3) distance along the line, offset across it and z of each electrode, in m.

        A line along x keeps its x, and one along y keeps its y. On any other bearing, distance
        counts from the end nearer to the first electrode.
        """
        x, z = self.electrodes[:, 0], self.electrodes[:, -1]
        if self.electrodes.shape[1] == 2:
            return np.column_stack([x, np.zeros_like(z), z])
        return np.column_stack([line_of(self).coordinates(self.electrodes[:, :2]), z])

    @cached_property
    def _nearest(self) -> tuple[FloatArray, IntArray]:
        """The distance to each electrode's nearest neighbour, and its number."""
        distances, numbers = KDTree(self.electrodes).query(self.electrodes, k=2)
        return distances[:, 1], numbers[:, 1]

    @property
    def _tolerance(self) -> float:
        """How far from the surface, above or below, an electrode still counts as on it."""
        return 0.01 * self.spacing

    def _signed_depths(self) -> FloatArray:
        if self.surface is None:
            return np.zeros(len(self.electrodes))
        if self.surface.shape[1:] == (3,):
            return Surface(self.surface)(self.electrodes[:, :2]) - self.electrodes[:, -1]
        return ground_of(self).at(self.line_coordinates[:, 0]) - self.electrodes[:, -1]

    def _check_in_ground(self) -> None:
        depths = self._signed_depths()
        highest = int(np.argmin(np.where(self.in_spread, depths, 0.0)))
        if self.in_spread[highest] and depths[highest] < -self._tolerance:
            raise InputError(
                f"electrode {highest} is in the air, {-depths[highest]:g} m above the ground "
                "surface: correct its z or the surface"
            )


def line_of(scheme: Scheme) -> Line:
    """The line on the map from which `Scheme.line_coordinates` count."""
    if scheme.electrodes.shape[1] == 2:
        return Line()
    plan = scheme.electrodes[scheme.in_spread, :2]
    east, north = np.median(plan, axis=0)
    for line in (Line((0.0, north), (1.0, 0.0)), Line((east, 0.0), (0.0, 1.0))):
        if np.abs(line.coordinates(plan)[:, 1]).max() <= _STRAY * scheme.spacing:
            return line
    middle, direction = plan.mean(axis=0), principal_axes(plan)[0]
    if (plan[0] - middle) @ direction > 0:
        direction = -direction
    start = ((plan - middle) @ direction).min()
    return Line(tuple(middle + start * direction), tuple(direction))


def ground_points(scheme: Scheme) -> FloatArray:
    """Distance and elevation of the ground along a line: the scheme's own, or its electrodes'."""
    if scheme.surface is None or scheme.surface.shape[1:] == (3,):
        points = scheme.line_coordinates[:, ::2] + np.outer(scheme.depths, [0, 1])
        points = points[scheme.in_spread]
        return points[np.argsort(points[:, 0])]
    return scheme.surface if scheme.surface.ndim else np.array([[0.0, scheme.surface]])


def ground_of(scheme: Scheme) -> Surface:
    """The surface through `ground_points`."""
    return Surface(ground_points(scheme))


def apparent(scheme: Scheme, resistance: _checks.Array) -> _checks.Array:
    """Resistances times the geometric factors, and NaN where those are infinite."""
    factors = scheme.geometric_factors
    return resistance * np.where(np.isinf(factors), np.nan, factors)


def check_scheme(scheme: object) -> None:
    """Refuse anything but a `Scheme`, such as a framework's survey or data in its place."""
    _checks.instance("scheme", scheme, Scheme)


def checked_electrodes(electrodes: ArrayLike) -> FloatArray:
    """Distinct, finite positions of shape ``(n, 2)`` or ``(n, 3)``."""
    positions = _checks.finite("electrodes", electrodes)
    if positions.ndim != 2 or positions.shape[1] not in (2, 3) or len(positions) < 2:
        raise InputError(
            "electrodes must have shape (n, 2) for x, z or (n, 3) for x, y, z, with n of at "
            f"least 2, not {positions.shape}"
        )
    if len(positions) > MAX_ELECTRODES:
        raise InputError(f"electrodes has {len(positions):,} rows; the limit is {MAX_ELECTRODES:,}")
    _checks.require("electrodes", positions, np.abs(positions) < 1e9, "within 1e9 m of the origin")
    distance, neighbour = KDTree(positions).query(positions, k=2)
    if distance[:, 1].min() < 1e-6:
        first, second = sorted(neighbour[distance[:, 1].argmin()])
        raise InputError(
            f"electrodes {first} and {second} coincide at {positions[first].tolist()}: list each "
            "position once"
        )
    return positions


def _checked_abmn(abmn: ArrayLike, n_electrodes: int) -> IntArray:
    given = _checks.finite("abmn", abmn)
    if given.ndim != 2 or given.shape[1] != 4 or not len(given):
        raise InputError(f"abmn must have shape (n_data, 4) with n_data > 0, not {given.shape}")
    _checks.require(
        "abmn",
        given,
        (given == np.round(given)) & (given >= REMOTE) & (given < n_electrodes),
        f"zero-based electrode numbers up to {n_electrodes - 1}, or -1 for a remote electrode",
    )
    rows = given.astype(np.int64)
    ordered = np.sort(rows, axis=1)
    faults = {
        "uses one electrode twice": ((np.diff(ordered) == 0) & (ordered[:, 1:] != REMOTE)).any(1),
        "has both current electrodes remote": (rows[:, :2] == REMOTE).all(axis=1),
        "has both potential electrodes remote": (rows[:, 2:] == REMOTE).all(axis=1),
    }
    for fault, bad in faults.items():
        if bad.any():
            raise InputError(f"abmn[{bad.argmax()}] = {rows[bad.argmax()].tolist()} {fault}")
    rows.flags.writeable = False
    return rows


def _checked_surface(surface: ArrayLike | None, electrodes: FloatArray) -> FloatArray | None:
    if surface is None:
        return _implied_surface(electrodes)
    points = _checks.finite("surface", surface)
    if points.ndim == 0:
        return points
    if points.ndim != 2 or points.shape[1] not in (2, electrodes.shape[1]) or len(points) < 2:
        raise InputError(
            "surface must be an elevation, (m, 2) points x, z or, if the electrodes have a y, "
            f"(m, 3) points x, y, z, not {points.shape}"
        )
    if points.shape[1] == 3:
        return points
    points = _checks.numbers("surface", points[np.argsort(points[:, 0], kind="stable")])
    if (np.diff(points[:, 0]) <= 0).any():
        raise InputError("surface has two points at the same x: give one elevation for each x")
    return points


def _implied_surface(electrodes: FloatArray) -> FloatArray | None:
    plan, z = electrodes[:, :-1], electrodes[:, -1]
    run, neighbour = KDTree(plan).query(plan, k=2)
    if (np.abs(z[:, None] - z[neighbour]) <= STEEPEST_GROUND * run).all():
        return None
    if z.max() > 0:
        raise InputError(
            "some electrodes lie nearly above one another, as in a borehole: give the ground "
            f"surface's elevation as {keyword('surface')}"
        )
    warn(
        "some electrodes lie nearly above one another, so they are taken as buried under level "
        f"ground at z = 0; pass {keyword('surface')} to confirm or change that",
        stacklevel=4,
    )
    return _checks.numbers("surface", 0.0)
