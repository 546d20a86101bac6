"""Which surveyed position belongs to which electrode of a data file."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from ..._checks import BoolArray, FloatArray, IntArray
from ..._errors import InputError, argument, keyword
from ...ert import REMOTE
from .._text.source import Source, counted
from .checking import checked
from .spread import Spread, isolated, step_of, with_remote_at
from .surveyed import Surveyed

#: A surveyed point is the file's own within this share of the spacing: too little to reach a
#: neighbour's place.
_SAME_PLACE = 0.25


def placed(
    spread: Spread, survey: Surveyed, resistances: FloatArray, spacing: float | None, source: Source
) -> Spread:
    """The readings on their surveyed positions, or with ``spacing`` on the line through those."""
    spread, survey = _without_marked(spread, survey)
    rows = _rows(spread, survey, source)
    spread, rows = spread.without(rows < 0), rows[rows >= 0]
    points = survey.points[rows]
    if has_no_z := np.isnan(points[:, 2]).any():
        points[:, 2] = spread.electrodes[:, 2]
    moved = replace(spread, electrodes=points, located=True, keeps_y=survey.has_y, crs=survey.crs)
    result = checked(spread, moved, resistances, spacing, source)
    is_far = isolated(survey.points)
    unused = ~np.isin(np.arange(len(is_far)), rows)
    if survey.numbers is not None:  # Numbers beyond the file's may be another line's.
        unused[: rows.min()] = False
        unused[rows.max() :] &= is_far[rows.max() :]
    if result is moved and not has_no_z:
        result = _with_unused(result, rows, survey.points, unused & ~is_far)
    return _with_remotes(result, survey.points[unused & is_far], source)


def _without_marked(spread: Spread, survey: Surveyed) -> tuple[Spread, Surveyed]:
    """Send to infinity the electrodes that the survey marks so."""
    marked = np.isinf(survey.points[:, 0])
    if spread.numbers is not None and survey.numbers is not None:
        spread = spread.without(np.isin(spread.numbers, survey.numbers[marked]))
    elif spread.numbers is not None and len(marked) == len(spread.electrodes):
        spread = spread.without(marked)
    numbers = None if survey.numbers is None else survey.numbers[~marked]
    return spread, replace(survey, points=survey.points[~marked], numbers=numbers)


def _rows(spread: Spread, survey: Surveyed, source: Source) -> IntArray:
    """The survey's row for each electrode, or -1 for an unused one that it lacks."""
    if spread.numbers is not None and survey.numbers is not None:
        return _by_number(spread, spread.numbers, survey.numbers, source)
    rows = _by_place(spread, survey) if spread.located else None
    if rows is not None:
        if (np.diff(rows[~isolated(spread.electrodes) & (rows >= 0)]) < 0).any():
            source.warn("the electrodes are listed in another order, and are matched by position")
        return rows
    is_far = isolated(survey.points)
    ours = isolated(spread.electrodes) & spread.located
    n_electrodes, near = len(spread.electrodes), np.flatnonzero(~is_far)
    rows = np.arange(n_electrodes)
    if ours.any() and (ours.sum(), n_electrodes) == (is_far.sum(), len(is_far)):
        rows[ours], rows[~ours] = np.flatnonzero(is_far), near
        return rows
    if n_electrodes == len(is_far):
        return rows
    if n_electrodes == len(near) or (not spread.located and n_electrodes < len(near)):
        return near[:n_electrodes]
    used = spread.uses > 0
    if used.sum() == len(near):
        return np.where(used, near[np.cumsum(used) - 1], -1)
    if (slots := _slots(spread, len(near), source)) is not None:
        return near[slots]
    raise InputError(
        f"{argument('electrodes')} has {len(is_far)} positions, but the file uses {used.sum()}: "
        "give one for each, without those at infinity"
    )


def _by_number(spread: Spread, ours: FloatArray, theirs: FloatArray, source: Source) -> IntArray:
    used, listed = spread.uses > 0, theirs[~np.isnan(theirs)]
    if len(missing := np.setdiff1d(ours[used], listed)):
        # The survey may count from 1 and the file from 0, or either may have its own series.
        is_other_series = len(missing) == used.sum() or np.ptp(listed) + 1 == len(listed)
        if ours.min() == 0 and np.isin(ours[used] + 1, listed).all():
            renamed = ours + 1
        elif is_other_series and len(listed) == len(ours):
            renamed = listed[np.argsort(np.argsort(ours))]
        else:
            raise InputError(
                f"{argument('electrodes')} lacks {counted(len(missing), 'electrode')} of the file, "
                f"such as number {missing[0]:g}: add them, or name a remote one "
                f"with {keyword('remote')}"
            )
        source.warn(
            f"its electrode {ours.min():g} is taken as number {renamed.min():g} of the survey"
        )
        ours = renamed
    return np.where(np.isin(ours, listed), np.searchsorted(listed, ours), -1)


def _by_place(spread: Spread, survey: Surveyed) -> IntArray | None:
    """The match of a survey that is in the file's own coordinates, if it is."""
    step = step_of(spread.electrodes)
    for axes in ([0, 1, 2], [0, 1]):  # The file may lack the elevations.
        distances, rows = KDTree(np.nan_to_num(survey.points[:, axes])).query(
            spread.electrodes[:, axes]
        )
        is_near = distances < _SAME_PLACE * step
        n_distinct = len(np.unique(spread.electrodes[is_near], axis=0))
        if is_near[spread.uses > 0].all() and len(set(rows[is_near])) == n_distinct:
            return np.where(is_near, rows, -1)
    ours, theirs = spread.electrodes[:, 0], survey.points[:, 0]
    if (
        survey.numbers is not None
        or survey.has_y
        or not len(ours) == len(set(ours)) == len(theirs) == len(set(theirs))
    ):
        return None
    # On a slope, taped distances run ahead of horizontal ones, but keep their order.
    is_alike = np.abs(np.sort(ours) - np.sort(theirs)).max() < _SAME_PLACE * np.ptp(ours)
    return np.argsort(theirs)[np.argsort(np.argsort(ours))] if is_alike else None


def _slots(spread: Spread, n_rows: int, source: Source) -> IntArray | None:
    """Each electrode's place along the cable, for an even line with some that no reading uses."""
    x, y, z = spread.electrodes.T
    if np.ptp(y) > 0 or (np.diff(x) <= 0).any():
        return None
    steps = np.hypot(np.diff(x), np.diff(z))
    counts = steps / steps.min()
    if np.abs(counts - counts.round()).max() > _SAME_PLACE:
        return None
    slots = np.append(0, np.cumsum(counts.round())).astype(np.int64)
    if slots[-1] + 1 == n_rows:
        return slots
    first = x[0] / steps.min()
    # A line whose first electrode is one spacing from zero may count from either.
    is_certain = first == 0 or (first % 1 == 0 and first > 0 and slots[-1] + first + 1 == n_rows)
    if not is_certain or slots[-1] + first >= n_rows:
        return None
    source.warn(f"the first of the {n_rows} surveyed electrodes is taken as the one at x = 0")
    return slots + int(first)


def _with_unused(spread: Spread, rows: IntArray, points: FloatArray, unused: BoolArray) -> Spread:
    """With the surveyed electrodes that no reading uses, as they still show the ground."""
    listed = np.append(rows, np.flatnonzero(unused))
    order = np.argsort(listed, kind="stable")
    index = np.append(np.argsort(order)[: len(rows)], REMOTE)
    return replace(spread, electrodes=points[listed[order]], abmn=index[spread.abmn], numbers=None)


def _with_remotes(spread: Spread, points: FloatArray, source: Source) -> Spread:
    """Take surveyed points far off the line for the electrodes that the file has at infinity."""
    if not len(points):
        return spread
    n_remote = (spread.abmn.reshape(-1, 2, 2) == REMOTE).any(axis=(0, 2)).sum()
    if n_remote != 1 or len(points) != 1:
        source.warn(
            f"left out {counted(len(points), 'surveyed point')} far from the others; give a remote "
            f"electrode's place as {keyword('remote_position')}"
        )
        return spread
    source.warn("the surveyed point far from the others is taken as the remote electrode")
    return with_remote_at(
        spread, np.where(np.isnan(points), np.median(spread.electrodes[:, 2]), points)
    )
