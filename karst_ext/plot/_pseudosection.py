"""Resistivity data, each reading drawn at its median depth of investigation."""

from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import FloatArray
from .._errors import InputError, argument
from ..ert import Data, Scheme, pseudo_locations
from ._colorbars import add_colorbar, color_limits
from ._common import APPARENT_RESISTIVITY_LABEL, PHASE_COLORS, RESISTIVITY_COLORS, add_tiles, axes

#: Label, colour map and whether the scale is logarithmic. Strong polarisation is bright.
_STYLES = {
    "amplitude": (APPARENT_RESISTIVITY_LABEL, RESISTIVITY_COLORS, True),
    "phase": ("Apparent phase (mrad)", f"{PHASE_COLORS}_r", False),
    "chargeability": ("Apparent chargeability (mV/V)", PHASE_COLORS, False),
    "real": ("Real part (Ω m)", RESISTIVITY_COLORS, True),
    "imaginary": ("Imaginary part (Ω m)", f"{PHASE_COLORS}_r", False),
}
_NOT_POSITIVE = "crimson"


def pseudosection(
    data: Data | Scheme,
    part: str = "amplitude",
    *,
    ax: Axes | None = None,
    values: ArrayLike | None = None,
    log: bool | None = None,
    limits: tuple[float, float] | None = None,
    cmap: str | None = None,
    label: str | None = None,
    colorbar: bool = True,
) -> Axes:
    """Draw one tile for each reading of a line, without interpolating between them.

    Readings that fall on the same place, such as forward and reverse ones, share a tile side by
    side. Gaps are blank. On a logarithmic scale, values that are not positive are red.

    Parameters
    ----------
    data : karst_ext.ert.Data or karst_ext.ert.Scheme
        Data, or just a scheme if ``values`` are given.
    part : {"amplitude", "phase", "chargeability", "real", "imaginary"}, default "amplitude"
        What to draw. Phases are shown in mrad, and chargeabilities in mV/V.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure.
    values : (n_data,) array, optional
        One real number per reading to draw instead, such as a misfit, in the style of ``part``.
    log : bool, optional
        Whether the colour scale is logarithmic. By default that follows ``part``.
    limits : (float, float), optional
        The ends of the colour scale. By default the values' range.
    cmap, label : str, optional
        The colour map, and the colour bar's label. By default they follow ``part``.
    colorbar : bool, default True
        Whether to add a colour bar.

    Returns
    -------
    matplotlib.axes.Axes
        The tiles are the last of its ``collections``.
    """
    default_label, default_cmap, default_log = _STYLES[_checks.choice("part", part, _STYLES)]
    scheme = data.scheme if isinstance(data, Data) else data
    if not isinstance(scheme, Scheme) or (scheme is data and values is None):
        raise InputError(
            f"{argument('data')} must be a karst_ext.ert.Data, or a Scheme if values are given"
        )
    if not scheme.is_line:
        raise InputError("the electrodes are not on one line: draw one line at a time")
    shown = _part(data, part) if values is None else _checks.numbers("values", values)
    _checks.one_each("values", shown, len(scheme), "reading")
    if log is None:
        log = default_log and bool((shown > 0).sum() > 4 * (shown <= 0).sum())

    drawn = np.isfinite(shown)
    corners = _tiles(scheme)
    colors = plt.get_cmap(cmap or default_cmap).with_extremes(bad=_NOT_POSITIVE)
    norm = (LogNorm if log else Normalize)(*(limits or color_limits(shown, log)))
    ax = axes(ax)
    tiles = add_tiles(ax, corners[drawn], shown[drawn], cmap=colors, norm=norm)
    along = scheme.line_coordinates[scheme.in_spread, 0]
    ax.plot(along, np.zeros_like(along), "k|", markersize=4, clip_on=False)
    ax.set(xlim=(along.min(), along.max()), ylim=(corners[..., 1].max(), 0))
    ax.set(xlabel="x (m)", ylabel="Pseudo-depth (m)")
    if colorbar:
        add_colorbar(tiles, default_label if label is None else label, ax)
    return ax


def pseudosections(
    data: Sequence[Data], parts: Sequence[str] = ("amplitude", "phase"), *, ax: Any = None
) -> Any:
    """Draw a row of pseudosections for each frequency, with one colour scale for each part.

    Parameters
    ----------
    data : sequence of karst_ext.ert.Data
        One set for each frequency.
    parts : sequence of str, optional
        What each column shows; see `pseudosection`.
    ax : array of matplotlib.axes.Axes, optional
        A row for each frequency and a column for each part. By default those of a new figure.

    Returns
    -------
    array of matplotlib.axes.Axes
        The axes, shaped ``(len(data), len(parts))``.
    """
    sets, parts = [data] if isinstance(data, Data) else list(data), np.ravel(parts).tolist()
    if not sets or not all(isinstance(one, Data) for one in sets):
        raise InputError(
            f"{argument('data')} must be a list of karst_ext.ert.Data, one for each frequency"
        )
    shape = len(sets), len(parts)
    if ax is None:
        size = (6 * shape[1], 0.8 + 1.7 * shape[0])
        ax = plt.subplots(*shape, figsize=size, squeeze=False, layout="constrained")[1]
    if np.size(ax) != len(sets) * len(parts):
        raise InputError(f"{argument('ax')} must be {shape[0]} rows of {shape[1]} axes")
    grid = np.reshape(ax, shape)
    for column, part in zip(grid.T, parts, strict=True):
        label, _, log = _STYLES[_checks.choice("part", part, _STYLES)]
        limits = color_limits(np.concatenate([_part(one, part) for one in sets]), log)
        for panel, one in zip(column, sets, strict=True):
            pseudosection(one, part, ax=panel, log=log, limits=limits, colorbar=False)
            panel.text(0.01, 0.04, f"{one.frequency:g} Hz", transform=panel.transAxes)
            panel.set_xlabel("x (m)" if panel is column[-1] else "")
        add_colorbar(column[-1].collections[-1], label, column)
    return grid


def _part(data: Any, part: str) -> FloatArray:
    if part == "chargeability":
        if data.chargeability is None:
            raise InputError("the data have no chargeabilities to draw")
        return 1e3 * data.chargeability
    return {
        "amplitude": data.amplitude,
        "phase": 1e3 * data.phase,
        "real": data.apparent_resistivity.real,
        "imaginary": data.apparent_resistivity.imag,
    }[part]


def _tiles(scheme: Scheme) -> FloatArray:
    """(n_data, 4, 2) corners. Readings of about one depth form a row, and split it among them."""
    x, depth = pseudo_locations(scheme).T
    rows = _rows(depth, scheme.spacing)
    middles = np.bincount(rows, depth) / np.bincount(rows)
    edges = _edges(middles, lone=middles[0]).clip(min=0)
    left, right = np.empty((2, len(x)))
    for row in range(len(middles)):
        members = np.flatnonzero(rows == row)
        members = members[x[members].argsort(kind="stable")]
        left[members], right[members] = _sides(x[members], scheme.spacing)
    top, bottom = edges[rows], edges[rows + 1]
    return np.stack([[left, right, right, left], [top, top, bottom, bottom]]).T


def _rows(depth: FloatArray, spacing: float) -> _checks.IntArray:
    """Row numbers, counted down. A row spans under a fifth of the electrode spacing."""
    tops = [depth.min()]
    for value in np.unique(depth):
        if value > tops[-1] + 0.2 * spacing:
            tops.append(value)
    return np.searchsorted(tops, depth, side="right") - 1


def _sides(x: FloatArray, spacing: float) -> tuple[FloatArray, FloatArray]:
    """Left and right sides of one row's tiles, for sorted ``x``."""
    place = np.r_[0, np.cumsum(np.diff(x) > 0.05 * spacing)]
    counts = np.bincount(place)
    middles = np.bincount(place, x) / counts
    edges = _edges(middles, lone=spacing)
    step = np.median(np.diff(middles)) if len(middles) > 4 else spacing
    reach = 0.6 * max(step, spacing)
    left, right = np.maximum(edges[:-1], middles - reach), np.minimum(edges[1:], middles + reach)
    width = ((right - left) / counts)[place]
    start = left[place] + width * (np.arange(len(x)) - np.searchsorted(place, place))
    return start, start + width


def _edges(middles: FloatArray, lone: float) -> FloatArray:
    """Boundaries halfway between sorted middles; a single one gets the width ``lone``."""
    gaps = np.diff(middles) if len(middles) > 1 else [lone]
    padded = np.r_[middles[0] - gaps[0], middles, middles[-1] + gaps[-1]]
    return (padded[:-1] + padded[1:]) / 2
