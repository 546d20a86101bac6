"""Where soundings are: coordinates in metres, and passes matched by position."""

import re
from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from ..._checks import BoolArray, FloatArray, IntArray
from ..._errors import keyword
from .. import _coordinates
from .._text.headers import LENGTH, Vocabulary
from .._text.numbers import dummies
from .._text.source import counted
from .._text.table import Table

VOCABULARY: Vocabulary = {**_coordinates.VOCABULARY, "fix": "gpsstat(us)? (gps)?fix(quality)?"}

#: Passes that are positioned by satellite are matched at least this far apart, in metres.
_GPS_ERROR = 1.0
#: No walk leaves this many metres between a coordinate of zero and all its others.
_LOST = 10_000.0


def locate(table: Table, crs: str | None) -> tuple[FloatArray, str | None]:
    """x and y in metres, NaN where a row has none, and their coordinate system."""
    if "latitude" in table and "longitude" in table and not _has_plan(table):
        plan, crs = _coordinates.from_degrees(table, crs)
    else:
        plan, crs = _plan(table), crs or _coordinates.stated_crs(table)
    if "fix" in table:  # NMEA's quality is 0 without a fix, and throughout without a receiver.
        lost = np.array([bool(re.fullmatch(r"0+([.,]0*)?", cell)) for cell in table.text("fix")])
        plan[lost & ~lost.all()] = np.nan
    return plan, crs


def _plan(table: Table) -> FloatArray:
    if "x" not in table:
        raise table.lacks("positions (x, or latitude and longitude)")
    x = table.numbers("x", LENGTH, "m")
    y = table.optional("y", LENGTH, "m")
    plan = np.column_stack([x, np.zeros_like(x) if y is None else y])
    plan[_is_lost(plan[:, 0]) | _is_lost(plan[:, 1])] = np.nan
    known = plan[~np.isnan(plan).any(axis=1) & plan.any(axis=1)]
    if len(known) > 2 and 0 < np.ptp(known, axis=0).max() < 0.05:
        raise table.source.error(
            "x and y span under 0.05 m, as degrees would: if so, give "
            + keyword("columns", {"x": "longitude", "y": "latitude"})
        )
    return plan


def _is_lost(coordinate: FloatArray) -> BoolArray:
    """Where a logger wrote zero or a dummy value for want of a fix."""
    marked = dummies(coordinate)
    others = np.abs(coordinate[(np.abs(coordinate) > 0) & ~marked])
    return marked | ((coordinate == 0) & (len(others) > 0 and others.min() > _LOST))


def _has_plan(table: Table) -> bool:
    return table.optional("x") is not None and table.optional("y") is not None


def with_elevation(table: Table, plan: FloatArray) -> FloatArray:
    """The plan and, if the table has it, the elevation. Gaps are filled from the rows around."""
    elevation = table.optional("elevation", LENGTH, "m")
    if elevation is None:
        return plan
    gaps, rows = np.isnan(elevation) | dummies(elevation), np.arange(len(table))
    if gaps.all():
        return plan
    table.warn_of(gaps, f"interpolated the elevation of {counted(int(gaps.sum()), 'row')}")
    return np.column_stack([plan, np.interp(rows, rows[~gaps], elevation[~gaps])])


def same_width(locations: Sequence[FloatArray]) -> list[FloatArray]:
    """Give passes without elevations those of the nearest soundings that have one."""
    with_z = [points for points in locations if points.shape[1] == 3]
    if len(with_z) in (0, len(locations)):
        return list(locations)
    known = np.vstack(with_z)
    tree = KDTree(known[:, :2])
    return [
        np.column_stack([points, known[tree.query(points)[1], 2]])
        if points.shape[1] == 2
        else points
        for points in locations
    ]


def match_distance(first: FloatArray, second: FloatArray) -> float:
    """Half the step between stations; more where the passes do not share their stations."""
    steps = np.hypot(*np.diff(first, axis=0).T)
    half_step = float(np.median(steps[steps > 0])) / 2 if steps.any() else 0.0
    on_stations = np.median(KDTree(first).query(second)[0]) < 1e-3
    return max(half_step, 1e-3 if on_stations else _GPS_ERROR)


def partners(first: FloatArray, second: FloatArray, distance: float) -> IntArray:
    """For each point of ``second`` its own point of ``first``, nearest pairs first, or -1."""
    found = np.full(len(second), -1)
    free = np.ones(len(first), dtype=bool)
    for _ in range(8):  # Each round sees a few neighbours only; a pause leaves many at one spot.
        left, right = np.flatnonzero(free), np.flatnonzero(found < 0)
        if not len(left) or not len(right):
            break
        gaps, near = KDTree(first[left]).query(second[right], 8, distance_upper_bound=distance)
        rows, ranks = np.nonzero(np.isfinite(gaps))
        ours, theirs = left[near[rows, ranks]], right[rows]
        for pair in np.lexsort((ours, theirs, gaps[rows, ranks])):
            if free[ours[pair]] and found[theirs[pair]] < 0:
                found[theirs[pair]], free[ours[pair]] = ours[pair], False
    return found


def walking_order(track: FloatArray, strays: FloatArray) -> IntArray:
    """The order of ``track`` and then ``strays`` that puts each stray beside its nearest point."""
    nearest = KDTree(track).query(strays)[1]
    heading = np.gradient(track, axis=0) if len(track) > 1 else np.zeros_like(track)
    ahead = ((strays - track[nearest]) * heading[nearest]).sum(axis=1)
    return np.lexsort((np.r_[np.zeros(len(track)), ahead], np.r_[np.arange(len(track)), nearest]))
