"""A large FDEM survey, inverted line by line."""

from collections.abc import Callable
from functools import partial
from inspect import signature
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import maximum_filter1d
from scipy.spatial import KDTree

from .. import _checks, fdem
from .._atomic import PathLike
from .._checks import Array, FloatArray, IntArray
from .._errors import InputError, argument
from .._numerics.workers import Results, Work
from ._batch import batch

_INVERSIONS: dict[str, Callable[..., fdem.Section]] = {
    "smooth": fdem.invert_smooth,
    "layers": fdem.invert_layers,
}
#: Options that may have a row for each sounding.
_BY_SOUNDING = ("reference", "relative_error", "absolute_error")
#: A shorter piece of track joins the one before it, to have enough readings to judge their noise.
_SHORTEST_LINE = 30
#: A line ends at a step of this many usual ones, or where headings over as many steps reverse.
_N_STEPS = 8


def invert_lines(
    survey: fdem.Survey,
    inversion: str = "smooth",
    *,
    lines: ArrayLike | None = None,
    executor: Any = None,
    checkpoint: PathLike | None = None,
    progress: bool = False,
    **options: Any,
) -> fdem.Section:
    """Invert each line of an FDEM survey on its own, and join the results in the survey's order.

    Soundings are coupled along their line only, and errors that are not given are estimated for
    each line. So are the meter's errors, which the section gives only as its ``bias``.

    Parameters
    ----------
    survey : karst_ext.fdem.Survey
        The readings.
    inversion : {"smooth", "layers"}, default "smooth"
        Chooses `karst_ext.fdem.invert_smooth` or `karst_ext.fdem.invert_layers`.
    lines : (n,) array, optional
        The name or number of each sounding's line. By default the track is cut where it jumps
        or turns back.
    executor : int, concurrent.futures.Executor or dask.distributed.Client, optional
        Where the runs go. A number means so many local workers, and by default all local cores are
        used.
    checkpoint : str or path, optional
        A CSV file that receives each result. The same call takes what is there and does the rest. A
        different problem is refused.
    progress : bool, default False
        Whether to show a progress bar on standard error.
    **options : dict
        For the inversion. An auger hole goes to the line of its nearest sounding.

    Returns
    -------
    karst_ext.fdem.Section
        Of all soundings. A line without any reading has NaN for its model.
    """
    _checks.instance("survey", survey, fdem.Survey)
    function = _INVERSIONS[_checks.choice("inversion", inversion, _INVERSIONS)]
    if unknown := [name for name in options if name not in signature(function).parameters]:
        raise InputError(f"{function.__name__} has no option {unknown[0]!r}")
    numbers = _line_numbers(survey, lines)
    order = np.argsort(numbers, kind="stable")
    # A line without any reading has no model.
    groups = [
        rows
        for rows in np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1)
        if np.isfinite(survey.eca[rows]).any()
    ] or [order]
    shares = zip(groups, _shared_out(options, survey, groups), strict=True)
    items = {f"line {i}": (survey.subset(rows), own) for i, (rows, own) in enumerate(shares)}
    problem = {
        "task": f"invert_lines {inversion}",
        "survey": [survey.coils, survey.eca, survey.locations, survey.inphase, survey.error],
        "lines": numbers,
        "options": options,
    }
    if survey.calibrated or survey.times is not None:  # Released checkpoints have neither.
        problem["calibration"] = [survey.calibrated, survey.times]
    results: Results = {}
    with batch("Lines", len(items), problem, executor, checkpoint, progress) as runs:
        runs.each(Work(partial(_inverter, function)), items, results.update)
    # A line's result is a table, and then any bias of its readings.
    layered, n_coils = inversion == "layers", len(survey.coils)
    width = results["line 0"].size // len(groups[0])
    if layered:
        width = n_coils + 4 * options.get("n_layers", 2)
    table, bias = np.full((len(survey), width), np.nan), None
    for name, rows in zip(items, groups, strict=True):
        values, rest = np.split(results[name].ravel(), [len(rows) * width])
        table[rows] = values.reshape(len(rows), width)
        if rest.size:
            bias = np.zeros((len(survey), rest.size // len(rows))) if bias is None else bias
            bias[rows] = rest.reshape(len(rows), -1)
    return _section(survey, table, bias, layered)


def _line_numbers(survey: fdem.Survey, lines: ArrayLike | None) -> IntArray:
    if lines is None:
        return _tracks(survey.locations[:, :2])
    if np.shape(lines) != (len(survey),):
        raise InputError(
            f"{argument('lines')} must name a line for each of the {len(survey)} soundings, not "
            f"have shape {np.shape(lines)}"
        )
    return np.unique(np.asarray(lines), return_inverse=True)[1]


def _tracks(points: FloatArray) -> IntArray:
    """Number the stretches of a walk between its jumps and its turns."""
    n, steps = len(points), np.linalg.norm(np.diff(points, axis=0), axis=1)
    if not steps.any():
        return np.zeros(n, np.int64)
    jumps = np.flatnonzero(steps > _N_STEPS * np.median(steps[steps > 0])) + 1
    starts = [0]
    for first, stretch in zip([0, *jumps], np.split(points, jumps), strict=True):
        for start in first + np.append(0, _turns(stretch)):
            if min(start - starts[-1], n - start) >= _SHORTEST_LINE:
                starts.append(start)
    return np.searchsorted(starts, np.arange(n), side="right") - 1


def _turns(points: FloatArray) -> IntArray:
    """The first point after each turn through more than a right angle."""
    middles = (points[:-1] + points[1:]) / 2
    headings = middles[_N_STEPS:] - middles[:-_N_STEPS]
    reversal = -np.vecdot(headings[:-_N_STEPS], headings[_N_STEPS:])
    sharpest = reversal == maximum_filter1d(reversal, 4 * _N_STEPS + 1)
    return np.flatnonzero(sharpest & (reversal > 0)) + _N_STEPS + 1


def _shared_out(
    options: dict[str, Any], survey: fdem.Survey, groups: list[IntArray]
) -> list[dict[str, Any]]:
    """The options of each line."""
    shares = [dict(options) for _ in groups]
    for name in _BY_SOUNDING:
        if np.ndim(options.get(name, 0)) == 2:
            table = np.asarray(options[name])
            if len(table) != len(survey):
                raise InputError(
                    f"{argument(name)} must have a row for each of the {len(survey)} soundings"
                )
            for own, rows in zip(shares, groups, strict=True):
                own[name] = table[rows]
    if options.get("augers") is not None:
        holes = np.atleast_2d(_checks.numbers("augers", options["augers"]))
        if holes.ndim != 2 or holes.shape[1] < 3 or not np.isfinite(holes[:, :2]).all():
            raise InputError(
                f"{argument('augers')} must have rows of x, y and the depths of the interfaces"
            )
        inverted = np.concatenate(groups)
        nearest = inverted[KDTree(survey.locations[inverted, :2]).query(holes[:, :2])[1]]
        for own, rows in zip(shares, groups, strict=True):
            here = np.isin(nearest, rows)
            own["augers"] = holes[here] if here.any() else None
            if np.shape(options.get("auger_std", 0)) == here.shape:
                own["auger_std"] = np.asarray(options["auger_std"])[here]
    return shares


def _inverter(function: Callable[..., fdem.Section]) -> Callable[[Any], Array]:
    def invert(item: tuple[fdem.Survey, dict[str, Any]]) -> Array:
        section = function(item[0], **item[1])
        columns = [section.flagged, np.full(len(section), section.inphase), section.error]
        columns += [section.conductivity, section.thicknesses]
        if section.depth_std is not None and section.conductivity_std is not None:
            columns += [section.conductivity_std, section.depth_std]
        return np.append(np.column_stack(columns), [] if section.bias is None else section.bias)

    return invert


def _section(
    survey: fdem.Survey, table: FloatArray, bias: FloatArray | None, layered: bool
) -> fdem.Section:
    """From the columns that `_inverter` made."""
    flagged, inphase, error, rest = np.split(table, [1, 2, 2 + len(survey.coils)], axis=1)
    parts = [part for half in np.hsplit(rest, 1 + layered) for part in np.array_split(half, 2, 1)]
    return fdem.Section(
        survey,
        parts[0],
        parts[1],
        error=error,
        inphase=bool((inphase == 1).any()),
        conductivity_std=parts[2] if layered else None,
        depth_std=parts[3] if layered else None,
        flagged=flagged[:, 0] != 0,
        bias=bias,
    )
