"""Whether the readings bear out the surveyed positions of their electrodes."""

from functools import partial

import numpy as np

from ..._checks import FloatArray, IntArray
from ..._errors import InputError, argument, keyword
from ..._numerics.geometry import principal_axes
from ...ert import REMOTE
from .._text.source import Source
from .spread import Spread, isolated, step_of
from .taping import FittedLine

#: A file's line is straight, and its spacing is the survey's, to within this share of the spacing.
_SLACK = 0.25
#: Topography changes a geometric factor by some tens of per cent. A match is in doubt if it
#: doubles, halves or turns more than this share of them (see benchmarks/positions.py).
_CHANGED = 0.05
#: No spacing is recorded wrongly by so large a factor, but a unit can be.
_WRONG_UNIT = 200.0


def checked(
    nominal: Spread, moved: Spread, resistances: FloatArray, spacing: float | None, source: Source
) -> Spread:
    """``moved`` if the readings bear it out, or a taped line in place of scattered positions."""
    before, after = _factors(nominal), _factors(moved)
    with np.errstate(all="ignore"):
        ratios = (after / before)[np.isfinite(before)]
        scale = np.median(np.abs(ratios)) if len(ratios) else 1.0
        changed = ~(np.abs(np.log(ratios / scale)) < np.log(2))
    unevenness = partial(_unevenness, nominal.abmn, resistances)
    misfit = unevenness(after)
    is_worse = misfit > unevenness(before)
    is_tangled = changed.any() and _reversals(moved) > _reversals(nominal)
    is_wrong = is_worse and (is_tangled or changed.sum() > _CHANGED * len(changed))
    collides = np.isnan(after).any() and not np.isnan(before).any()
    line = _fitted(nominal, moved)
    if spacing is not None:
        if line is None:
            raise InputError(
                f"{argument('electrodes')} do not follow one line in the file's order, so "
                f"{keyword('spacing')} cannot be laid along it: give one or the other"
            )
        return _taped(line, moved, source)
    if line is not None and line.is_scattered:
        taped = line.laid(moved, line.stretch)
        if collides or not unevenness(_factors(taped)) >= misfit:
            step = float(f"{line.stretch * step_of(nominal.electrodes):.2g}")
            if nominal.located and line.fits_length and (collides or is_wrong):
                source.warn("the surveyed positions are too scattered to be used as they are")
                return _taped(line, moved, source)
            advice = (
                f"the surveyed positions scatter by {line.scatter:.2g} m about their line, as a "
                "handheld GPS's do, which spoils the geometric factors; if the electrodes were "
                f"taped, add {keyword('spacing', step)} to lay them along the fitted line"
            )
            if collides:
                raise InputError(advice)
            source.warn(advice)
            return moved
    if collides:
        raise InputError(
            f"{argument('electrodes')} puts two electrodes of a reading at one place: correct it"
        )
    if is_wrong:
        raise InputError(
            f"{argument('electrodes')} does not fit the file: it changes the geometric factors of "
            f"{changed.mean():.0%} of the readings beyond reason, and makes their values erratic; "
            "check its order and numbers, and which column is which"
        )
    if nominal.located and not 1 / _WRONG_UNIT < scale < _WRONG_UNIT:
        raise InputError(
            f"{argument('electrodes')} are {scale:.2g} times as far apart as the file's own: "
            "give them in metres"
        )
    if nominal.located and abs(scale - 1) > _SLACK:
        source.warn(f"the surveyed electrodes are {scale:.3g} times as far apart as the file's own")
    return moved


def _reversals(spread: Spread) -> int:
    """How often the cable doubles back, as it does at two electrodes that are swapped."""
    steps = np.diff(spread.electrodes, axis=0)
    return int(((steps[1:] * steps[:-1]).sum(axis=1) < 0).sum())


def _fitted(nominal: Spread, moved: Spread) -> FittedLine | None:
    """The line through the surveyed points, if the file's electrodes are on one and so are they."""
    near = ~isolated(moved.electrodes)
    plan = nominal.electrodes[near, :2]
    along, across = ((plan - plan[0]) @ principal_axes(plan).T).T
    if len(set(along)) < 6 or np.ptp(across) > _SLACK * step_of(plan):
        return None
    line = FittedLine(near, along, nominal.electrodes[near, 2], moved.electrodes[near])
    return line if line.is_line else None


def _taped(line: FittedLine, moved: Spread, source: Source) -> Spread:
    taped = line.laid(moved, 1.0)
    shift = np.linalg.norm(taped.electrodes - moved.electrodes, axis=1).max()
    source.warn(
        "the electrodes are laid at their taped distances along the line fitted to the survey, up "
        f"to {shift:.2g} m from their surveyed places"
        + ("" if line.fits_length else f"; but the survey is {line.stretch:.3g} times as long")
    )
    return taped


def _factors(spread: Spread) -> FloatArray:
    """Geometric factors but for a constant, of electrodes that `Scheme` might refuse.

    They are NaN where two electrodes of a reading coincide.
    """
    places = np.vstack([spread.electrodes, np.full(3, np.nan)])[spread.abmn]
    distances = np.linalg.norm(places[:, :, None] - places[:, None], axis=-1)
    with np.errstate(all="ignore"):
        total = np.nansum([[1, -1], [-1, 1]] / distances[:, :2, 2:], axis=(1, 2))
        return np.where((distances + np.eye(4) == 0).any(axis=(1, 2)), np.nan, 1 / total)


def _unevenness(abmn: IntArray, resistances: FloatArray, factors: FloatArray) -> float:
    """How erratic apparent resistivities are, which any wrong geometry makes them more.

    It adds the share of the rarer sign, the mean deviation of their logarithms, and the mean step
    in that between neighbouring readings of one shape. It is NaN without values.
    """
    with np.errstate(all="ignore"):
        resistivity = resistances * factors
    known = np.isfinite(resistivity) & (resistivity != 0)
    if not known.any():
        return np.nan
    values, abmn = resistivity[known], abmn[known]
    logs, position = np.log(np.abs(values)), abmn[:, 2:].max(axis=1)
    shapes = np.where(abmn == REMOTE, np.inf, abmn - position[:, None])
    order = np.lexsort([position, *shapes.T])
    steps = np.abs(np.diff(logs[order]))[(shapes[order][1:] == shapes[order][:-1]).all(axis=1)]
    negative = float((values < 0).mean()) if (resistances < 0).any() else 0.0
    deviation = np.abs(logs - np.median(logs)).mean()
    return float(min(negative, 1 - negative) + deviation + steps.sum() / max(len(steps), 1))
