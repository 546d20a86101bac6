"""The interpretation of an area: a map of depth to rock, and its caves in perspective."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LightSource
from matplotlib.ticker import MaxNLocator

from .. import _checks
from .._checks import FloatArray
from .._errors import InputError, argument
from ..interpretation import FoundBody, Interpretation, elevations_of, stations_of
from ._common import DEPTH_COLORS, HALO, axes
from ._interpretation import HOLE, body_label, drilled, mark_doubt, model_depth, wall_style
from ._perspective import frame, space_of

_CAVE, _FAINT_CAVE, _ROCKHEAD = "#4f94cc", "#c5d3df", "#b08d57"


def rockhead_map(found: Interpretation, *, ax: Axes | None = None) -> Axes:
    """Draw a map of the depth to rock under an area, with its caves and the holes to drill.

    Parameters
    ----------
    found : karst_ext.interpretation.Interpretation
        Of electrodes over an area.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    plan, ax = _stations(found), axes(ax, (9.0, 5.0))
    filled = ax.tricontourf(
        plan[:, 0], plan[:, 1], found.depth_to_rock(plan), levels=12, cmap=DEPTH_COLORS
    )
    bar = ax.inset_axes((1.02, 0.0, 0.03, 1.0))  # As tall as the map, whatever its shape.
    ax.figure.colorbar(filled, bar, label="Depth to rock (m)").locator = MaxNLocator(5)
    ax.plot(*found.scheme.electrodes[found.scheme.in_spread, :2].T, "k.", markersize=2)
    label: dict[str, Any] = {"textcoords": "offset points", "size": "small", "path_effects": HALO}
    for rank, body in enumerate(found.bodies, 1):
        is_proposed, text = body in found.holes, body_label(rank, body)
        ax.plot(*body.outline().T, wall_style(body, found), linewidth=1, path_effects=HALO)
        if is_proposed:
            ax.plot(body.x, body.y, "v", color=HOLE, markeredgecolor="white", markersize=9)
            text += f", roof {body.roof:.1f} m"
        color = HOLE if is_proposed else "black"
        ax.annotate(text, (body.x, body.y), (0, 9), ha="center", color=color, **label)
    for hole in drilled(found):
        ax.plot(*hole.collar[:2], "o", color="white", markeredgecolor="black")
        ax.annotate(hole.name or "", tuple(hole.collar[:2]), (5, 3), parse_math=False, **label)
    ax.set(aspect="equal", xlabel="x (m)", ylabel="y (m)")
    ax.ticklabel_format(style="plain", useOffset=False)
    ax.use_sticky_edges = False
    ax.margins(0.02)
    mark_doubt(ax, found)
    return ax


def chambers(found: Interpretation, *, ax: Axes | None = None) -> Axes:
    """Draw the caves under an area in perspective, with the rockhead and the holes to drill.

    Parameters
    ----------
    found : karst_ext.interpretation.Interpretation
        Of electrodes over an area.
    ax : mpl_toolkits.mplot3d.Axes3D, optional
        Where to draw. By default a new figure.

    Returns
    -------
    mpl_toolkits.mplot3d.Axes3D
        The axes that were drawn on.
    """
    plan, space = _stations(found), space_of(ax)
    top = elevations_of(found, plan)
    floor = top.min() - max([model_depth(found) / 2, *(1.1 * body.floor for body in found.bodies)])
    for body in found.bodies:
        x, y, z = _wall(body, elevations_of(found, [(body.x, body.y)])[0])
        color = _CAVE if body.source or body in found.holes else _FAINT_CAVE
        space.plot(*body.outline().T, floor, color="0.6", linewidth=1, zorder=1)
        space.plot_surface(x, y, z, color=color, lightsource=LightSource(150, 55), lw=0, zorder=2)
    rockhead = top - found.depth_to_rock(plan)
    space.plot_trisurf(*plan.T, rockhead, color=_ROCKHEAD, alpha=0.25, linewidth=0, zorder=3)
    for body in found.holes:
        collar = elevations_of(found, [(body.x, body.y)])[0]
        space.plot([body.x] * 2, [body.y] * 2, [collar, collar - body.roof], color=HOLE, zorder=4)
        text = body_label(found.bodies.index(body) + 1, body)
        space.text(body.x, body.y, collar, text, color=HOLE, path_effects=HALO, zorder=6)
    space.plot(*found.scheme.electrodes[found.scheme.in_spread].T, "k.", markersize=1.5, zorder=5)
    frame(space, np.append(plan.min(axis=0), floor), np.append(plan.max(axis=0), top.max()))
    return space


def _stations(found: Interpretation) -> FloatArray:
    _checks.instance("found", found, Interpretation)
    if found.scheme.is_line:
        raise InputError(f"{argument('found')} is of one line: draw it with plot.interpretation")
    return stations_of(found)


def _wall(body: FoundBody, ground: float) -> tuple[FloatArray, FloatArray, FloatArray]:
    """x, y and z of rings round it, from its roof to its floor."""
    turn = np.linspace(0, np.pi, 17)[:, None]
    x, y = (body.outline() - (body.x, body.y)).T[:, None] * np.sin(turn)
    depth = body.roof + (body.floor - body.roof) * (1 - np.cos(turn)) / 2
    return body.x + x, body.y + y, np.broadcast_to(ground - depth, x.shape)
