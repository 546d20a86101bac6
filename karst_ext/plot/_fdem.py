"""Figures of FDEM readings and of the ground found from them."""

from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from .. import _checks
from .._checks import FloatArray
from .._errors import InputError, argument
from ..fdem import Coil, Section, Survey, convert
from ._common import CONDUCTIVITY_COLORS, DEPTH_COLORS, add_tiles, axes

_LINES = {"HCP": "-", "VCP": "--", "PRP": ":"}
_MARKERS = {"HCP": "o", "VCP": "^", "PRP": "s"}
_ECA_LABEL = "ECa (mS/m)"
_FLAGGED_LABEL = "Not fitted in 1D"
MAP_SIZE = (7.0, 6.0)


def fdem_readings(survey: Survey, *, coil: int | None = None, ax: Axes | None = None) -> Axes:
    """Draw every coil's ECa along the line, or a map of one coil's.

    Parameters
    ----------
    survey : karst_ext.fdem.Survey
        The readings, which are shown in mS/m.
    coil : int, optional
        The index of the coil to map. By default all are drawn against distance.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    if coil is not None:
        if _checks.count("coil", coil, minimum=0) >= len(survey.coils):
            raise InputError(
                f"{argument('coil')} must be an index below {len(survey.coils)}, not {coil}"
            )
        label = f"{_ECA_LABEL}, {_styles(survey.coils)[coil][0]}"
        return _map(survey, 1e3 * survey.eca[:, coil], label, CONDUCTIVITY_COLORS, ax)
    ax = axes(ax)
    order = np.argsort(survey.distance, kind="stable")
    for pair, eca, (label, color) in zip(
        survey.coils, 1e3 * survey.eca[order].T, _styles(survey.coils), strict=True
    ):
        alone = np.isnan(np.append(eca[1:], np.nan)) & np.isnan(np.append(np.nan, eca[:-1]))
        style = {"color": color, "linewidth": 1.2, "marker": ".", "markevery": alone.tolist()}
        ax.plot(survey.distance[order], eca, _LINES[pair.orientation], label=label, **style)
    ax.set(xlabel="Distance (m)", ylabel=_ECA_LABEL, xmargin=0)
    if np.isfinite(survey.eca).any():
        low, high = _fences(1e3 * survey.eca)
        ax.set_ylim(max(low, ax.get_ylim()[0]), min(high, ax.get_ylim()[1]))
    _legend_beside(ax)
    return ax


def fdem_section(
    section: Section,
    *,
    interfaces: Section | None = None,
    contour: float | None = None,
    max_depth: float | None = None,
    topography: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Draw the conductivity under a line, paled below the depth of investigation.

    Parameters
    ----------
    section : karst_ext.fdem.Section
        The model to draw. One from `karst_ext.fdem.invert_layers` gets its interfaces, their 95%
        intervals and its auger holes.
    interfaces : karst_ext.fdem.Section, optional
        A few-layer section of the same soundings, whose interfaces to draw on top.
    contour : float, optional
        A conductivity in S/m whose depth to draw.
    max_depth : float, optional
        In m. By default, a little past the depth of investigation.
    topography : bool, default True
        Whether to hang the section from the survey's elevations, if it has any.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    interfaces = section if interfaces is None and section.depth_std is not None else interfaces
    if interfaces is not None and len(interfaces) != len(section):
        raise InputError(
            f"{argument('interfaces')} must have the section's {len(section)} soundings"
        )
    order = np.argsort(section.survey.distance, kind="stable")
    x, seen = section.survey.distance[order], section.depth_of_investigation[order]
    draped = topography and bool(np.ptp(section.survey.elevation))
    ground, down = (section.survey.elevation[order], -1) if draped else (np.zeros(len(x)), 1)
    if max_depth is None:
        deepest = (
            0.0 if interfaces is None else np.nan_to_num(interfaces.depths).max(axis=1, initial=0)
        )
        max_depth = 1.15 * float(np.nanpercentile(np.fmax(seen, deepest), 90)) + 0.1
    bottom = _checks.positive_number("max_depth", max_depth)

    def level(depth: ArrayLike) -> FloatArray:
        return (ground + down * np.minimum(depth, bottom).T).T

    ax, edges = axes(ax), _edges(x)
    depths = np.pad(section.depths[order], ((0, 0), (1, 1)), constant_values=(0, bottom))
    values = np.where(depths[:, :-1] < bottom, 1e3 * section.conductivity[order], np.nan)
    _columns(ax, edges, level(depths), values)
    veil = level(np.column_stack([seen, np.full(len(x), bottom)])).repeat(2, axis=0)
    ax.fill_between(edges.ravel(), *veil.T, color="white", alpha=0.55, linewidth=0)
    if (seen < bottom).any():
        note = "Pale: below the depth of investigation"
        ax.text(0.005, 0.01, note, transform=ax.transAxes, va="bottom", fontsize="small")

    if interfaces is not None:
        for index, ends in enumerate(np.stack(interfaces.depth_interval(0.95)).T[:, order]):
            label = None if index else "Interface, with 95% interval"
            along, shallow, deep = _broken(edges, x, *level(ends).T)
            ax.fill_between(along, shallow, deep, color="crimson", alpha=0.16, linewidth=0)
            _curve(ax, edges, x, level(interfaces.depths[order, index]), "crimson", label)
            ax.plot(along, np.transpose([shallow, deep]), ":", color="crimson", linewidth=0.9)
        _holes_in_section(ax, interfaces, ground[np.argsort(order)], down)
    if contour is not None:
        depth = section.interface(contour)[order]
        within = np.where(depth < bottom, depth, np.nan)
        _curve(ax, edges, x, level(within), "k", f"{1e3 * contour:g} mS/m")
    flagged = (section.flagged | (interfaces or section).flagged)[order]
    if flagged.any():
        ax.plot(x[flagged], ground[flagged], "kv", ms=3, clip_on=False, label=_FLAGGED_LABEL)
    ax.set(xlabel="Distance (m)", ylabel="Elevation (m)" if draped else "Depth (m)")
    ax.set_xlim(edges.min(), edges.max())
    ax.set_ylim((ground.min() - bottom, ground.max()) if draped else (bottom, 0))
    if ax.get_legend_handles_labels()[0]:
        ax.legend(
            loc="lower right", bbox_to_anchor=(1, 1), fontsize="small", ncols=4, frameon=False
        )
    return ax


def fdem_interface_map(
    section: Section,
    *,
    contour: float | None = None,
    index: int = 0,
    std: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Draw a map of the depth to an interface, with a dot for each sounding.

    Flagged soundings are crosses, and absent depths are blank.

    Parameters
    ----------
    section : karst_ext.fdem.Section
        The inverted survey.
    contour : float, optional
        For a smooth section: the conductivity in S/m that marks the interface.
    index : int, default 0
        For a few-layer section: which interface, from 0 at the top.
    std : bool, default False
        Show the depth's standard deviation in its place.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    if contour is not None:
        if std:
            raise InputError("a contour has no standard deviation: use invert_layers")
        values, label = section.interface(contour), f"Depth to {1e3 * contour:g} mS/m (m)"
    elif section.depth_std is None:
        raise InputError("a smooth section has no interface of its own: give contour, in S/m")
    elif _checks.count("index", index, minimum=0) >= section.depths.shape[1]:
        raise InputError(
            f"{argument('index')} must be below {section.depths.shape[1]}, not {index}"
        )
    elif std:
        values, label = section.depth_std[:, index], "Standard deviation of depth (m)"
    else:
        values, label = section.depths[:, index], "Depth to interface (m)"
    values = np.where(section.flagged, np.nan, values)
    ax = _map(section.survey, values, label, "magma_r" if std else DEPTH_COLORS, ax)
    if contour is None and section.depth_std is not None and not section.flagged.all():
        # Differences far within the uncertainty must not fill the colour scale.
        half = np.median(section.depth_std[~section.flagged, index]) / 2
        dots, middle = ax.collections[-1], np.nanmedian(values)
        low, high = dots.get_clim()
        dots.set_clim(max(min(low, middle - half), 0), max(high, middle + half))
    if section.flagged.any():
        x, y = section.survey.locations[section.flagged, :2].T
        size = _dot_size(section.survey) / 2
        ax.scatter(x, y, size, "orangered", marker="x", lw=0.5, label=_FLAGGED_LABEL, zorder=0.5)
        ax.legend(fontsize="small", loc="upper right")
    if contour is None and not std:
        mark_augers(ax, section, index)
    return ax


def fdem_fit(section: Section, *, ax: Axes | None = None) -> Axes:
    """Draw predicted against observed readings, with flagged soundings in grey unless most are.

    They are shown as ECa, or as parts of Hs/Hp if the in-phase was fitted too.

    Parameters
    ----------
    section : karst_ext.fdem.Section
        The inverted survey.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax, survey = axes(ax, (6.5, 5.0)), section.survey
    pairs, unit = 1e3 * np.array([[survey.eca], [section.predicted]]), _ECA_LABEL
    if survey.inphase is not None and section.predicted_inphase is not None:
        quadrature = convert(survey.coils, pairs / 1e3, "eca", "quadrature")
        inphase = np.array([[survey.inphase], [section.predicted_inphase]])
        pairs, unit = 100 * np.hstack([quadrature, inphase]), "in-phase and quadrature (%)"
    good = ~section.flagged | (section.flagged.mean() > 0.5)
    size = float(np.clip(60 / np.sqrt(len(section)), 1.5, 5))
    style: dict[str, Any] = {"markersize": size, "markeredgewidth": 0, "alpha": 0.7}
    grey = None if good.all() else _FLAGGED_LABEL
    ax.plot(*pairs[:, :, ~good].reshape(2, -1), "o", color="0.75", label=grey, **style)
    for index, (label, color) in enumerate(_styles(survey.coils)):
        points = pairs[:, :, good, index].reshape(2, -1)
        ax.plot(*points, _MARKERS[survey.coils[index].orientation], c=color, label=label, **style)
    low, high = _fences(pairs[:, :, good])
    low, high = max(low, np.nanmin(pairs[:, :, good])), min(high, np.nanmax(pairs[:, :, good]))
    margin = 0.05 * (high - low) + 0.01
    ax.axline((low, low), slope=1, color="0.3", linewidth=0.8)
    limits = (low - margin, high + margin)
    ax.set(xlim=limits, ylim=limits, aspect="equal")
    ax.set(xlabel=f"Observed {unit}", ylabel=f"Predicted {unit}")
    misfit = np.nanmedian(section.relative_misfit)
    ax.text(0.03, 0.97, f"Median misfit {misfit:.1%}", transform=ax.transAxes, va="top")
    _legend_beside(ax, markerscale=6 / size)
    return ax


def _fences(values: FloatArray) -> tuple[float, float]:
    """Limits past which a few readings, as over metal, would squeeze all others into a corner."""
    low, high = np.nanpercentile(values, [5, 95])
    reach = 3 * (high - low) + 0.1 * abs(high) + 0.01
    return low - reach, high + reach


def _styles(coils: tuple[Coil, ...]) -> list[tuple[str, tuple[float, ...]]]:
    """A label for each coil, and a colour that follows how deep it sees."""
    kinds = sorted({(coil.spacing, -coil.frequency) for coil in coils})
    colors = mpl.colormaps["plasma"](np.linspace(0.85, 0.0, len(kinds)))
    styles = []
    for coil in coils:
        label = f"{coil.orientation} {coil.spacing:g} m"
        if len({other.frequency for other in coils}) > 1:
            label += f", {coil.frequency:g} Hz"
        if len({other.height for other in coils}) > 1:
            label += f", {coil.height:g} m up"
        styles.append((label, tuple(colors[kinds.index((coil.spacing, -coil.frequency))])))
    return styles


def _legend_beside(ax: Axes, markerscale: float = 1.0) -> None:
    ax.legend(
        loc="upper left",
        bbox_to_anchor=(1.0, 1.0),
        fontsize="small",
        frameon=False,
        ncols=1 + len(ax.lines) // 15,
        markerscale=markerscale,
    )


def _edges(x: FloatArray) -> FloatArray:
    """The left and right side of each sounding's column. A long gap in the line stays empty."""
    steps = np.diff(x)
    usual = np.median(steps[steps > 0]) if steps.any() else 1.0
    reach = np.pad(np.minimum(steps / 2, 5 * usual), 1, constant_values=usual / 2)
    return np.column_stack([x - reach[:-1], x + reach[1:]])


def _columns(ax: Axes, edges: FloatArray, levels: FloatArray, values: FloatArray) -> None:
    rows, layers = np.nonzero(values > 0)
    x = edges[rows][:, [0, 1, 1, 0]]
    z = levels[rows[:, None], layers[:, None] + (0, 0, 1, 1)]
    shown = values[rows, layers]
    low, high = np.percentile(shown, [1, 99])
    style = {"cmap": CONDUCTIVITY_COLORS, "norm": LogNorm(low / 1.1, high * 1.1)}
    cells = add_tiles(ax, np.dstack([x, z]), shown, rasterized=True, **style)
    bar = ax.figure.colorbar(cells, ax=ax, label="Conductivity (mS/m)", pad=0.02)
    bar.set_ticks(LogLocator(subs=(1, 2, 5) if high < 3000 * low else (1,)))
    bar.ax.yaxis.set_major_formatter(FormatStrFormatter("%g"))
    bar.ax.yaxis.set_minor_formatter(NullFormatter())


def _curve(
    ax: Axes, edges: FloatArray, x: FloatArray, y: FloatArray, color: str, label: str | None
) -> None:
    marker = "_" if len(x) < 3 else ""
    ax.plot(*_broken(edges, x, y), color=color, linewidth=1.2, marker=marker, label=label)


def _broken(edges: FloatArray, *curves: FloatArray) -> list[FloatArray]:
    """The curves, with NaN in each gap of the line."""
    gaps = 1 + np.flatnonzero(edges[1:, 0] - edges[:-1, 1] > 1e-6)
    return [np.insert(curve, gaps, np.nan) for curve in curves]


def _dot_size(survey: Survey) -> float:
    return float(np.clip(3e4 / len(survey), 2, 120))


def _map(survey: Survey, values: FloatArray, label: str, colors: str, ax: Axes | None) -> Axes:
    ax = axes(ax, MAP_SIZE)
    limits = np.nanpercentile(values, [2, 98]) if np.isfinite(values).any() else (0.0, 1.0)
    x, y = survey.locations[:, :2].T
    dots = ax.scatter(x, y, _dot_size(survey), values, cmap=colors, norm=Normalize(*limits), lw=0)
    ax.figure.colorbar(dots, ax=ax, label=label, extend="both", pad=0.02)
    return label_plan(ax)


def mark_augers(ax: Axes, section: Section, index: int = 0) -> None:
    """Put any holes on a map, each with its number and the section's depth less its own."""
    if (check := section.augers) is None:
        return
    ax.plot(*check.places.T, "o", color="w", markeredgecolor="k", markersize=5)
    box = {"facecolor": "w", "alpha": 0.7, "linewidth": 0, "pad": 1}
    for row, residual in enumerate((check.fitted - check.measured)[:, index]):
        text = f"{row + 1}" if np.isnan(residual) else f"{row + 1}: {residual:+z.2f} m"
        place = tuple(check.places[row])
        ax.annotate(text, place, (5, 5), textcoords="offset points", fontsize="x-small", bbox=box)


def _holes_in_section(ax: Axes, section: Section, ground: FloatArray, down: int) -> None:
    """Put any holes at their depths under the ``ground`` of each sounding."""
    if (check := section.augers) is None:
        return
    on_line = np.isfinite(check.places).all(axis=1)
    rows = KDTree(section.survey.locations[:, :2]).query(check.places[on_line])[1]
    heights = ground[rows, None] + down * check.measured[on_line]
    style: dict[str, Any] = {"color": "w", "markeredgecolor": "k", "markersize": 5}
    for index, column in enumerate(heights.T if on_line.any() else ()):
        ax.plot(
            section.survey.distance[rows], column, "o", label=None if index else "Auger", **style
        )


def label_plan(ax: Axes) -> Axes:
    """Give a map equal scales and whole coordinates."""
    ax.set(xlabel="x (m)", ylabel="y (m)")
    ax.set_aspect("equal", adjustable="datalim")
    ax.ticklabel_format(useOffset=False, style="plain")
    ax.locator_params(nbins=3)
    return ax
