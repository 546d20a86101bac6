"""The report's figures: a map of the site, and each line's section, fit and detection limits."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogFormatter, MaxNLocator

from .. import plot
from .._checks import FloatArray
from ..ert import line_of
from ..interpretation import Interpretation
from ..inversion import Result
from ..plot import HALO, HOLE
from ._site import candidates, is_on_one_map

#: In inches. On a printed page the lettering is then about 8 points.
_WIDTH = 9.0
_LABEL: dict[str, Any] = {"textcoords": "offset points", "parse_math": False, "path_effects": HALO}
_MARKERS: dict[str, dict[str, Any]] = {
    "Start of a line": {"marker": "s", "color": "black", "markersize": 4},
    "Proposed hole": {"marker": "v", "color": HOLE, "markersize": 10},
    "Less likely body": {"marker": "v", "color": "0.3", "markerfacecolor": "white"},
    "Drilled": {"marker": "o", "color": "black", "markerfacecolor": "0.7"},
}


def _figure(height: float) -> Figure:
    """One that pyplot does not know of, so that it opens no window."""
    return Figure(figsize=(_WIDTH, height), layout="constrained")


def map_figure(lines: Mapping[str, Interpretation]) -> Figure:
    """The electrodes and holes in plan. Lines without positions are drawn one under another."""
    is_map = is_on_one_map(lines)
    figure = _figure(4.6 if is_map else 1.3 + 0.55 * len(lines))
    ax, used = figure.subplots(), set()

    def mark(kind: str, place: Any, text: str) -> None:
        style = _MARKERS[kind]
        ax.plot(*place, **style, zorder=3)
        ax.annotate(text, place, (0, 9), ha="center", color=style["color"], **_LABEL)
        used.add(kind)

    for row, (name, found) in enumerate(lines.items()):
        scheme = found.scheme
        plan = (scheme.electrodes if is_map else scheme.line_coordinates)[scheme.in_spread, :2]
        plan = plan if is_map else plan * (1, 0) - (0, row)
        ax.plot(*plan.T, ".", color="0.55" if found.doubts else "C0", markersize=4)
        start = plan[scheme.line_coordinates[scheme.in_spread, 0].argmin()]
        if scheme.is_line:
            mark("Start of a line", start, "")
        ax.annotate(_short(name), start, (0, -14), ha="center", style="italic", **_LABEL)
        for one in candidates({name: found}):
            if not one.body.source:
                kind = "Proposed hole" if one.is_proposed else "Less likely body"
                point = np.array([one.body.x, one.body.y, 0.0])
                mark(kind, _spot(found, point, is_map, row), str(one.number))
        for hole in plot.drilled(found):
            if len(hole.collar) == 3 or not scheme.is_on_map:
                mark("Drilled", _spot(found, hole.collar, is_map, row), _short(hole.name or ""))

    if is_map:
        _frame_map(ax, next(iter(lines.values())).scheme.crs)
    else:
        ax.set(xlabel="Distance along the line (m)", yticks=[], ylim=(0.3 - len(lines), 0.7))
    handles = [Line2D([], [], ls="", label=k, **v) for k, v in _MARKERS.items() if k in used]
    figure.legend(handles=handles, loc="outside upper right", ncols=4, frameon=False)
    return figure


def _spot(found: Interpretation, point: FloatArray, is_map: bool, row: int) -> FloatArray:
    """Where a point x, z or x, y, z is drawn."""
    return point[:2] if is_map else np.array([line_of(found.scheme).project(point)[0], -row])


def _short(name: str) -> str:
    return name if len(name) <= 24 else f"{name[:23]}…"


def _frame_map(ax: Axes, crs: str | None) -> None:
    east, north = ("Easting", "Northing") if crs else "xy"
    ax.set(xlabel=f"{east} (m)", ylabel=f"{north} (m)")
    ax.set_aspect("equal", adjustable="datalim")
    ax.ticklabel_format(style="plain", useOffset=False)
    ax.xaxis.set_major_locator(MaxNLocator(6))
    margin = 0.07 * max(ax.dataLim.size)
    ax.update_datalim(ax.dataLim.padded(margin).get_points())
    ax.grid(alpha=0.3)


def section_figure(found: Interpretation, image: Result | None, title: str = "") -> Figure:
    """The section over the smooth image, if there is one. An area also gets a map and a view."""
    is_line = found.scheme.is_line
    trace = None if is_line else plot.default_trace(found)
    nodes = found.mesh.nodes
    length = np.ptp(nodes[:, 0]) if trace is None else np.linalg.norm(trace[1] - trace[0])
    height = float(np.clip(0.75 * _WIDTH * np.ptp(nodes[:, -1]) / length, 0.9, 3.6)) + 0.85
    rows = {} if is_line else {"MP": _map_height(found)}
    rows |= {"AA": height + 0.4} | ({} if image is None else {"BB": height})
    figure = _figure(sum(rows.values()))
    panels = figure.subplot_mosaic(
        ";".join(rows),
        height_ratios=[rows[row] if row == "MP" else height for row in rows],
        per_subplot_kw={} if is_line else {"P": {"projection": "3d"}},
    )
    section = plot.interpretation(found, ax=panels["A"])
    if trace is not None:
        plot.rockhead_map(found, ax=panels["M"]).plot(*trace.T, "w--", linewidth=1)
        plot.chambers(found, ax=panels["P"])
        section.set_title("The section along the dashed line", loc="left", size="medium")
    if title:
        figure.suptitle(title, parse_math=False)
    if image is not None:
        smooth = plot.inversion(image, ax=panels["B"], along=trace)
        smooth.set(xlim=section.get_xlim(), ylim=section.get_ylim(), title="")
        smooth.set(xlabel=section.get_xlabel(), ylabel=section.get_ylabel())
        smooth.ticklabel_format(style="plain", useOffset=False)
        smooth.set_title("The smooth image of the same readings", loc="left", size="medium")
    return figure


def _map_height(found: Interpretation) -> float:
    east, north = np.ptp(found.scheme.electrodes[found.scheme.in_spread, :2], axis=0)
    return float(np.clip(0.4 * _WIDTH * north / east + 0.9, 2.9, 4.0))


def fit_figure(found: Interpretation) -> Figure:
    """The readings and their misfit as pseudosections, or for an area one against the other."""
    measured = np.concatenate([data.amplitude for data in found.data])
    misfit = 100 * found.residuals
    limit = 300 * found.misfit
    if not found.scheme.is_line:
        figure = _figure(2.8)
        ax = figure.subplots()
        ax.plot(np.abs(measured), misfit, ".", markersize=3)
        ax.set(xscale="log", xlabel=plot.APPARENT_RESISTIVITY_LABEL, ylabel="Misfit (%)")
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_formatter(LogFormatter(minor_thresholds=(1.5, 0.5)))
        ax.grid(alpha=0.3)
        return figure
    figure = _figure(4.0)
    above, below = figure.subplots(2, sharex=True)
    shown = np.where(found.used, np.abs(measured), np.nan)
    plot.pseudosection(found.scheme, ax=above, values=shown, label="Measured (Ω m)").set_xlabel("")
    style: dict[str, Any] = {"log": False, "limits": (-limit, limit), "cmap": "coolwarm"}
    plot.pseudosection(found.scheme, ax=below, values=misfit, label="Misfit (%)", **style)
    below.set_xlabel("Distance along the line (m)")
    below.ticklabel_format(style="plain", useOffset=False)
    return figure


def missed_figure(found: Interpretation) -> Figure:
    figure = Figure(figsize=(0.45 * _WIDTH, 3.2), layout="constrained")
    plot.smallest_cave(found, ax=figure.subplots())
    return figure
