"""The spread of an ensemble, and the chance of detecting targets."""

from collections.abc import Iterable
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import FloatArray, IntArray
from .._errors import InputError, argument
from ..ensembles import Detection, Ensemble
from ..ert import Scheme, pseudo_locations
from ..fdem import Survey
from ._common import APPARENT_RESISTIVITY_LABEL, axes
from ._pseudosection import pseudosection

#: Curves whose pseudo-depths are within this ratio are at one level.
_SAME_LEVEL = 1.02
_PROBABILITY_LABEL = "Probability of detection"
_DEPTH_LABEL = "Depth of the target's centre (m)"


def quantile_bands(
    runs: Ensemble,
    rows: ArrayLike | None = None,
    *,
    ax: Axes | None = None,
    x: ArrayLike | None = None,
    observed: ArrayLike | None = None,
    probabilities: ArrayLike = (0.5, 0.9),
    part: str = "amplitude",
    color: Any = None,
    label: str | None = None,
) -> Axes:
    """Draw a curve's median, and the bands that hold given shares of the realisations.

    Parameters
    ----------
    runs : karst_ext.ensembles.Ensemble
        The realisations.
    rows : array of bool or int, optional
        The readings of one curve, as indices or a mask; all by default. For a resistivity scheme
        they make a profile if they are at one pseudo-depth, and a sounding if at one place. For
        an FDEM line, the number of one coil; by default each coil gets a curve.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure.
    x : (n,) array, optional
        Where to draw each of those readings, instead of its place or pseudo-depth.
    observed : array, optional
        Values shaped like one realisation's, such as field data, to draw as points.
    probabilities : sequence of float, optional
        The share of realisations in each band.
    part : {"amplitude", "phase"}, default "amplitude"
        Which part of the values to draw.
    color, label : str, optional
        Any Matplotlib colour for the curve and its bands, and its name in the legend.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    _checks.instance("runs", runs, Ensemble)
    shares = np.atleast_1d(_checks.positive("probabilities", probabilities))
    _checks.require("probabilities", shares, shares < 1, "fractions below 1")
    curves = runs.quantile([0.5, *(1 - shares) / 2, *(1 + shares) / 2], part)
    scale, y_label = _unit(runs, part)
    points = (
        np.full(curves[0].shape, np.nan) if observed is None else _observed(runs, observed, part)
    )
    table = scale * np.vstack([curves.reshape(len(curves), -1), points.ravel()])
    ax = axes(ax)
    for picked, default_x, x_label, name in _curves(runs, rows, x is None):
        along = default_x if x is None else _checks.finite("x", x)
        _checks.one_each("x", along, len(picked), "reading")
        order = np.argsort(along, kind="stable")
        along, (median, *edges, seen) = along[order], table[:, picked[order]]
        shade = ax.plot(along, median, color=color, label=label or name)[0].get_color()
        for low, high in zip(edges[: len(shares)], edges[len(shares) :], strict=True):
            ax.fill_between(along, low, high, color=shade, alpha=0.2, linewidth=0)
        if observed is not None:
            ax.plot(along, seen, "o", color=shade, markeredgecolor="k", markersize=4)
        ax.set(xlabel=x_label, ylabel=y_label)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize="small")
    return ax


def spread(
    runs: Ensemble, part: str = "amplitude", *, ax: Axes | None = None, **style: Any
) -> Axes:
    """Draw a pseudosection of an ensemble's geological noise.

    Parameters
    ----------
    runs : karst_ext.ensembles.Ensemble
        The realisations of a resistivity scheme.
    part : {"amplitude", "phase"}, default "amplitude"
        Whose standard deviation to draw: in per cent, or in mrad.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure.
    **style : dict
        Passed to `pseudosection`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    _checks.instance("runs", runs, Ensemble)
    if not isinstance(runs.scheme, Scheme):
        raise InputError("a pseudosection needs the ensemble of a resistivity scheme")
    if _checks.choice("part", part, ("amplitude", "phase")) == "amplitude":
        values, label = 100 * runs.relative_error, "Standard deviation (%)"
    else:
        values, label = 1e3 * runs.phase_error, "Standard deviation of phase (mrad)"
    defaults: dict[str, Any] = {"log": False, "cmap": "inferno", "label": label}
    return pseudosection(runs.scheme, values=values, ax=ax, **defaults | style)


def detection(detections: Iterable[Detection], *, ax: Axes | None = None) -> Axes:
    """Draw the probability of detection against depth, with its 95% interval.

    There is a curve for each survey and size of target.

    Parameters
    ----------
    detections : sequence of karst_ext.ensembles.Detection
        From `karst_ext.ensembles.compare`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    listed = _checked_detections(detections)
    names = list(dict.fromkeys(one.name for one in listed))
    markers = dict(zip(_sizes(listed), cycle(["o-", "s--", "^:", "D-.", "v-", "P--"])))
    ax = axes(ax, (6.5, 4.5))
    handles = []
    for number, name in enumerate(names):
        for size, marker in markers.items():
            curve = [one for one in listed if one.name == name and _size(one) == size]
            table = sorted((one.depth, one.probability, *one.interval()) for one in curve)
            depth, chance, low, high = np.reshape(table, (-1, 4)).T
            bars = [chance - low, high - chance]
            ax.errorbar(depth, chance, bars, fmt=marker, color=f"C{number}", elinewidth=0.7)
        if name:
            handles.append(Line2D([], [], color=f"C{number}", linewidth=4, label=name))
    for size, marker in markers.items():
        handles += ax.plot([], [], marker, color="0.3", label=_size_label(size))
    for rate in sorted({one.false_alarm_rate for one in listed}):
        label = f"{100 * rate:.3g}% false alarms"
        handles.append(ax.axhline(rate, color="0.6", linewidth=1, zorder=0, label=label))
    ax.set(xlabel=_DEPTH_LABEL, ylabel=_PROBABILITY_LABEL, ylim=(-0.02, 1.02))
    ax.yaxis.set_major_formatter(PercentFormatter(1.0))
    ax.legend(handles=handles, fontsize="small")
    return ax


def detection_map(
    detections: Iterable[Detection],
    name: str | None = None,
    *,
    ax: Axes | None = None,
    colorbar: bool = True,
) -> Axes:
    """Draw one survey's probability of detection for each depth and size of target.

    Targets that differ in neither depth nor size, but in position or filling, are averaged.

    Parameters
    ----------
    detections : sequence of karst_ext.ensembles.Detection
        From `karst_ext.ensembles.compare`.
    name : str, optional
        The survey to draw, if there are several.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure.
    colorbar : bool, default True
        Whether to add a colour bar.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    listed = _checked_detections(detections)
    names = list(dict.fromkeys(one.name for one in listed))
    name = _checks.choice(
        "name", names[0] if name is None and len(names) == 1 else str(name), names
    )
    listed = [one for one in listed if one.name == name]
    sizes = _sizes(listed)
    depths, rows = np.unique([round(one.depth, 3) for one in listed], return_inverse=True)
    totals, counts = np.zeros((2, len(depths), len(sizes)))
    for row, one in zip(rows, listed, strict=True):
        totals[row, sizes.index(_size(one))] += one.probability
        counts[row, sizes.index(_size(one))] += 1
    grid = totals / np.where(counts > 0, counts, np.nan)

    ax = axes(ax, (6.0, 4.5))
    image = ax.imshow(grid, vmin=0, vmax=1, cmap="viridis", aspect="auto")
    for row, column in np.argwhere(counts):
        chance = grid[row, column]
        ink = "k" if chance > 0.55 else "w"
        ax.text(column, row, f"{chance:.0%}", ha="center", va="center", color=ink)
    ax.set_xticks(range(len(sizes)), map(_size_label, sizes))
    ax.set_yticks(range(len(depths)), [f"{depth:.3g}" for depth in depths])
    ax.set(xlabel="Width by height", ylabel=_DEPTH_LABEL, title=name)
    if colorbar:
        ax.figure.colorbar(image, ax=ax, label=_PROBABILITY_LABEL, format=PercentFormatter(1.0))
    return ax


def _unit(runs: Ensemble, part: str) -> tuple[float, str]:
    """The factor from SI to the field's unit, and the axis label."""
    if part == "phase":
        return 1e3, "Phase (mrad)"
    if isinstance(runs.scheme, Survey):
        return 1e3, "ECa (mS/m)"
    return 1.0, "Value" if runs.scheme is None else APPARENT_RESISTIVITY_LABEL


def _observed(runs: Ensemble, observed: ArrayLike, part: str) -> FloatArray:
    values = _checks.numbers("observed", observed, allow_complex=True)
    if values.shape != runs.values.shape[1:]:
        raise InputError(
            f"{argument('observed')} must have shape {runs.values.shape[1:]}, not {values.shape}"
        )
    return getattr(Ensemble(values[None], runs.seeds[:1]), part)[0]


def _curves(
    runs: Ensemble, rows: ArrayLike | None, needs_x: bool
) -> list[tuple[IntArray, FloatArray, str, str | None]]:
    """Each curve's flat indices, default positions, label of those, and name."""
    scheme, flat = runs.scheme, np.arange(runs.values[0].size)
    options = np.arange(len(scheme.coils)) if isinstance(scheme, Survey) else flat
    try:
        picked = options if rows is None else np.atleast_1d(options[np.asarray(rows)])
    except IndexError as error:
        raise InputError(
            f"{argument('rows')} must be a mask or indices, of {len(options)} in all"
        ) from error
    if not picked.size:
        raise InputError("rows picks no reading")
    if isinstance(scheme, Survey):
        columns = flat.reshape(scheme.eca.shape).T
        return [(columns[i], scheme.distance, "Distance (m)", scheme.coils[i].name) for i in picked]
    if scheme is None or not needs_x:
        return [(picked, picked.astype(float), "Reading" if needs_x else "", None)]
    x, depth = pseudo_locations(scheme)[picked].T
    if depth.max() <= _SAME_LEVEL * depth.min():
        return [(picked, x, "x (m)", None)]
    if np.ptp(x) <= scheme.spacing:
        return [(picked, depth, "Pseudo-depth (m)", None)]
    raise InputError(
        "the readings are not one curve: pick rows at one pseudo-depth or one place (see "
        "karst_ext.ert.pseudo_locations), or give x"
    )


def _checked_detections(detections: Iterable[Detection]) -> list[Detection]:
    listed = list(detections) if isinstance(detections, Iterable) else [detections]
    if not listed or not all(isinstance(one, Detection) for one in listed):
        raise InputError(
            f"{argument('detections')} must be the results of karst_ext.ensembles.compare"
        )
    return listed


def _size(one: Detection) -> tuple[float, float]:
    return round(one.width, 3), round(one.height, 3)


def _sizes(detections: list[Detection]) -> list[tuple[float, float]]:
    return sorted({_size(one) for one in detections}, key=lambda size: (size[0] * size[1], size))


def _size_label(size: tuple[float, float]) -> str:
    return f"{size[0]:.3g} by {size[1]:.3g} m"
