"""The path that a meter was carried along, and the places where that path meets itself."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.spatial import KDTree

from .._checks import Array, FloatArray, IntArray
from ._survey import Survey

# Where no source is given, these are judgements. examples/fdem_walk.py tests what comes of them.
#: A path needs this many readings before anything is learnt from it.
_LEAST_READINGS = 20
#: Two visits to a place tell of drift if they are this share of the pass apart in time: the first
#: where tracks cross, and the second where they run side by side. Neighbouring lines, whose
#: difference is the ground's, follow each other sooner.
_CROSSING_AFTER, _PARALLEL_AFTER = 0.1, 0.3
#: Two tracks meet if they pass within this many metres, which a grid of one metre never does.
_SAME_PLACE = 0.75
#: A pass is cut into this many periods. Meetings of the same two periods count as one visit.
_N_PERIODS = 40


@dataclass(frozen=True)
class Track:
    """One pass: its ``rows`` of the survey in order of time, and the ``columns`` of its coils.

    ``times`` rise strictly. They are in s if the pass is ``timed``, and else count the readings.
    """

    rows: IntArray
    columns: IntArray
    times: FloatArray
    places: FloatArray
    timed: bool

    @cached_property
    def interval(self) -> float:
        """The usual time from one reading to the next."""
        return float(np.median(np.diff(self.times)))

    @cached_property
    def step(self) -> float:
        """The usual distance in m from one reading to the next, while the meter moves."""
        return float(np.percentile(np.hypot(*np.diff(self.path, axis=0).T), 60))

    @cached_property
    def path(self) -> FloatArray:
        """The places, with those between the fixes of a slower receiver interpolated."""
        fixes = np.append(True, np.diff(self.places, axis=0).any(axis=1))
        since = np.arange(len(fixes)) - np.maximum.accumulate(fixes * np.arange(len(fixes)))
        # A longer run at one place is a halt.
        fixes |= since >= np.median(np.diff(np.flatnonzero(np.append(fixes, True))))
        return resample(self.times[fixes], self.places[fixes], self.times)

    @cached_property
    def velocity(self) -> FloatArray:
        """In m for each unit of time, over about two metres of path so as to quiet the receiver."""
        steps = np.diff(self.path, axis=0) / np.diff(self.times)[:, None]
        joined = np.append(self.joined, False)[:, None] * 1.0
        width = float(np.clip(1 / max(self.step, 1e-9), 1, 20))
        total, weight = (
            gaussian_filter1d(values, width, axis=0)
            for values in (np.vstack([steps, [0, 0]]) * joined, joined)
        )
        return total / np.maximum(weight, 1e-9)

    @cached_property
    def joined(self) -> Array:
        """Whether each reading but the last is followed by the next without a pause or a leap."""
        steps = np.hypot(*np.diff(self.path, axis=0).T)
        return (np.diff(self.times) < 5 * self.interval) & (steps <= 5 * self.step + 1)

    def smoothed(self, table: FloatArray) -> FloatArray:
        """This pass's rows of a table of the survey, with gaps bridged and noise quieted."""
        values = table[self.rows]
        for column in values.T:
            known = np.isfinite(column)
            column[:] = (
                np.interp(self.times, self.times[known], column[known]) if known.any() else 0
            )
        return gaussian_filter1d(values, 1.0, axis=0, mode="nearest")

    def revisits(self) -> tuple[FloatArray, FloatArray, IntArray]:
        """The earlier and later times of each meeting with itself, and a number for each visit.

        Crossings, tie lines, repeated lines and returns to a base all count.
        """
        elapsed = self.elapsed
        periods = np.minimum(elapsed * _N_PERIODS, _N_PERIODS - 1).astype(int)
        radius, pairs = _SAME_PLACE * max(self.step, 1.0), [np.empty((0, 2), int)]
        for period in np.unique(periods):
            early = np.flatnonzero(periods == period)
            late = np.flatnonzero(periods > period + _CROSSING_AFTER * _N_PERIODS)
            if len(late):
                tree = KDTree(self.path[late], balanced_tree=False, compact_nodes=False)
                gaps, nearest = tree.query(self.path[early], distance_upper_bound=radius)
                pairs.append(np.column_stack([early[gaps < radius], late[nearest[gaps < radius]]]))
        first, second = np.vstack(pairs).T
        # Move each pair along its two tracks to where these come closest.
        moves = np.dstack([self.velocity[first], -self.velocity[second]]) * self.interval
        gram = moves.mT @ moves + 0.01 * radius**2 * np.eye(2)
        apart = (self.path[second] - self.path[first])[..., None]
        steps = np.linalg.solve(gram, moves.mT @ apart)
        crossing = np.abs(np.linalg.det(moves)) > 0.5 * np.prod(
            np.linalg.norm(moves, axis=1), axis=1
        )
        met = np.linalg.norm(apart - moves @ steps, axis=(1, 2)) < _SAME_PLACE
        met &= crossing | (elapsed[second] - elapsed[first] > _PARALLEL_AFTER)
        first, second, shifts = first[met], second[met], steps[met, :, 0] * self.interval
        visits = np.unique(periods[first] * _N_PERIODS + periods[second], return_inverse=True)[1]
        return self.times[first] + shifts[:, 0], self.times[second] + shifts[:, 1], visits

    @property
    def elapsed(self) -> FloatArray:
        """The share of the pass that had gone by at each reading."""
        return (self.times - self.times[0]) / np.ptp(self.times)


def tracks(survey: Survey) -> list[Track]:
    """The passes of a survey: its coils grouped by their time stamps.

    Without time stamps, the rows are taken to be in the order of the walk, if they look so.
    """
    n, n_coils = survey.eca.shape
    timed = survey.times is not None and bool(np.isfinite(survey.times).any())
    stamps = survey.times if survey.times is not None and timed else np.arange(n, dtype=float)
    stamps = np.broadcast_to(stamps.reshape(n, -1), (n, n_coils))
    groups: dict[bytes, list[int]] = {}
    for index, column in enumerate(np.nan_to_num(stamps.T, nan=np.inf)):
        groups.setdefault(column.tobytes(), []).append(index)
    found = []
    for columns in groups.values():
        times = stamps[:, columns[0]]
        rows = np.argsort(times, kind="stable")[: np.isfinite(times).sum()]
        distinct, first = np.unique(times[rows], return_index=True)
        if len(distinct) >= _LEAST_READINGS and np.ptp(survey.locations[rows, :2], axis=0).any():
            # Readings that share a coarse stamp are spread over the time until the next.
            ends = np.append(distinct, distinct[-1] + np.median(np.diff(distinct)))
            times = np.interp(np.arange(len(rows)), np.append(first, len(rows)), ends)
            found.append(Track(rows, np.array(columns), times, survey.locations[rows, :2], timed))
    return [track for track in found if timed or _is_walk(track)]


def _is_walk(track: Track) -> bool:
    """Whether the next row is usually among the nearest, as it is not in a sorted table."""
    places = np.unique(track.places, axis=0)
    return bool(track.step <= 3 * np.median(KDTree(places).query(places, [2])[0]))


def resample(times: FloatArray, values: FloatArray, wanted: FloatArray) -> FloatArray:
    """The columns of ``values``, interpolated linearly at other times."""
    return np.column_stack([np.interp(wanted, times, column) for column in values.T])


def medians_by(groups: IntArray, values: FloatArray) -> FloatArray:
    """The median row of each group, for groups numbered from zero."""
    order = np.argsort(groups, kind="stable")
    parts = np.split(values[order], np.flatnonzero(np.diff(groups[order])) + 1)
    return np.array([np.median(part, axis=0) for part in parts])
