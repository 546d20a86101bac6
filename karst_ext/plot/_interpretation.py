"""The section that a driller reads: soil, rock, bodies, their uncertainty and the holes."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import ArrayLike

from .. import _checks, ert
from .._checks import FloatArray
from .._errors import InputError, argument
from .._numerics.geometry import principal_axes
from ..interpretation import FoundBody, Interpretation, elevations_of, stations_of
from ..meshes import Line
from ..priors import Borehole, LithologyLog
from ._common import HALO, axes
from ._slices import checked_trace

_SOIL, _ROCK, _ROCKHEAD, HOLE = "#d9b98a", "#eeeeea", "#6b4a1e", "#c00000"
_LOGGED = {"soil": "#8c6a38", "rock": "#777777", "cave": "#1f4e9c"}
#: The bands of the probability of being in a body, and their colours.
_LEVELS = 0.05, 0.25, 0.5, 0.75, 1.0
_BANDS = "#d5e5f4", "#9cc3e4", "#4f94cc", "#1c5a9e"
#: Points across and down the section at which that probability is found.
_SAMPLES = 300, 70


@dataclass(frozen=True, eq=False)
class Cut:
    """An upright section: its line on the map, and the distances at which it is drawn."""

    found: Interpretation
    line: Line
    x: FloatArray

    @classmethod
    def of(cls, found: Interpretation, along: ArrayLike | None) -> "Cut":
        scheme = found.scheme
        if scheme.is_line:
            if along is not None:
                raise InputError(f"the survey is one line: leave out {argument('along')}")
            first, *_, last = stations_of(found)
            return cls(found, ert.line_of(scheme), np.linspace(first, last, _SAMPLES[0]))
        trace = default_trace(found) if along is None else checked_trace(along)
        if len(trace) > 2:
            raise InputError(f"{argument('along')} must be the two ends of a straight section")
        length = np.linalg.norm(trace[1] - trace[0])
        line = Line(tuple(trace[0]), tuple((trace[1] - trace[0]) / length))
        return cls(found, line, np.linspace(0, length, _SAMPLES[0]))

    def places(self, x: ArrayLike) -> FloatArray:
        """Distances along it, as the interpretation takes them."""
        given = np.asarray(x, dtype=float)
        return given if self.found.scheme.is_line else self.line.plan(given[..., None])

    def ground(self, x: ArrayLike) -> FloatArray:
        return elevations_of(self.found, self.places(x).reshape(-1, *self.places(0.0).shape))

    def distance(self, point: FloatArray, reach: float) -> float:
        """Of a point x, z or x, y, z, or NaN if it is farther than ``reach`` beside an area's."""
        if len(point) == 2:
            return float(point[0])
        along, aside = self.line.coordinates(point[:2])
        return along if self.found.scheme.is_line or abs(aside) < reach else np.nan


def default_trace(found: Interpretation) -> FloatArray:
    """The ends of the section along an area's length, through its likeliest body."""
    plan = found.scheme.electrodes[found.scheme.in_spread, :2]
    middle = (found.bodies[0].x, found.bodies[0].y) if found.bodies else tuple(plan.mean(axis=0))
    direction = principal_axes(plan)[0]
    line = Line(middle, tuple(direction * np.sign(direction[np.abs(direction).argmax()])))
    along = line.coordinates(plan)[:, 0]
    return line.plan(np.array([[along.min()], [along.max()]]))


def interpretation(
    found: Interpretation,
    *,
    ax: Axes | None = None,
    depth: float | None = None,
    key: bool = True,
    along: ArrayLike | None = None,
) -> Axes:
    """Draw a section of the rockhead and the bodies, with their uncertainty and the holes to drill.

    Parameters
    ----------
    found : karst_ext.interpretation.Interpretation
        From `karst_ext.interpretation.interpret`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure.
    depth : float, optional
        How far down to draw, in m. By default past the caves, and most of the model's depth.
    key : bool
        Whether to put a legend under the section.
    along : (2, 2) array, optional
        For an area, x and y of the section's ends. By default it runs the length of the area,
        through the likeliest body.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    _checks.instance("found", found, Interpretation)
    cut, scheme = Cut.of(found, along), found.scheme
    ax, x, places, top = axes(ax, (10.0, 4.0)), cut.x, cut.places(cut.x), cut.ground(cut.x)
    floors = [1.2 * body.floor for body in found.holes if body.kind == "cave"]
    depth = _checks.optional_positive("depth", depth) or max([0.75 * model_depth(found), *floors])
    bottom = top.min() - depth

    ax.fill_between(x, top, bottom, color=_ROCK, linewidth=0)
    z = top - np.linspace(0, 1, _SAMPLES[1])[:, None] * (top - bottom)
    points = np.dstack(np.broadcast_arrays(*np.atleast_2d(places.T), z))
    ax.contourf(
        np.broadcast_to(x, z.shape), z, found.probability_at(points), _LEVELS, colors=_BANDS
    )
    rockhead = top - found.depth_to_rock(places)
    low, high = found.depth_to_rock_interval(places)
    ax.fill_between(x, top, rockhead, color=_SOIL, linewidth=0)
    ax.fill_between(x, top - low, top - high, color=_ROCKHEAD, alpha=0.25, linewidth=0)
    ax.plot(x, rockhead, color=_ROCKHEAD, linewidth=1.2)
    ax.plot(x, top, color="black", linewidth=1)
    if scheme.is_line:
        ax.plot(*scheme.line_coordinates[scheme.in_spread, ::2].T, "|", color="black", markersize=4)
    for rank, body in enumerate(found.bodies, 1):
        _draw_body(ax, body, rank, cut, depth)
    has_logs = _draw_logs(ax, cut)

    headroom = max(0.2 * (top.max() - bottom), 0.06 * np.ptp(x))
    ax.set(xlim=x[[0, -1]], ylim=(bottom, top.max() + headroom), aspect="equal")
    ax.set(
        xlabel=f"Distance along the {'line' if scheme.is_line else 'section'} (m)",
        ylabel="Elevation (m)",
    )
    ax.ticklabel_format(style="plain", useOffset=False)
    mark_doubt(ax, found)
    if key:
        _draw_key(ax, has_logs)
    return ax


def model_depth(found: Interpretation) -> float:
    """How far below the ground the fitted cells reach."""
    nodes = found.mesh.nodes
    return float(np.max(elevations_of(found, nodes[:, :-1].squeeze()) - nodes[:, -1]))


def mark_doubt(ax: Axes, found: Interpretation) -> None:
    if found.doubts:
        text = "Soil over rock does not\nexplain these readings: do not\ndrill on this figure alone"
        ax.text(
            0.01, 0.03, text, color=HOLE, transform=ax.transAxes, path_effects=HALO, size="small"
        )


def smallest_cave(found: Interpretation, *, ax: Axes | None = None) -> Axes:
    """Draw the smallest cave that the survey would have found, against the depth of its roof.

    Parameters
    ----------
    found : karst_ext.interpretation.Interpretation
        From `karst_ext.interpretation.interpret`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    _checks.instance("found", found, Interpretation)
    ax, spacing = axes(ax, (4.0, 4.0)), found.scheme.spacing
    cover = np.median(found.depth_to_rock(stations_of(found)))
    roofs = np.linspace(cover + spacing / 4, model_depth(found), 200)
    deepest, widest = cover + 2 * spacing, 2 * spacing
    for fill, label, style in ("water", "Clay or water", "C0-"), ("air", "Air", "C1--"):
        sizes = found.smallest_cave(roofs, fill)
        seen = np.isfinite(sizes)
        ax.plot(sizes[seen], roofs[seen], style, label=label)
        deepest, widest = roofs[seen].max(initial=deepest), sizes[seen].max(initial=widest)
    ax.set(xlim=(0, 1.05 * widest), ylim=(1.1 * deepest, 0))
    ax.set(xlabel="Diameter (m)", ylabel="Depth of the roof (m)")
    is_blind = np.isinf(found.smallest_cave(roofs)).all()
    ax.text(
        0.03,
        0.03,
        "Any cave could\nbe missed" if is_blind else "Could be\nmissed",
        transform=ax.transAxes,
        color="0.35",
    )
    ax.legend(loc="upper right", fontsize="small", title="Would be found", title_fontsize="small")
    ax.grid(alpha=0.3)
    return ax


def _draw_body(ax: Axes, body: FoundBody, rank: int, cut: Cut, depth: float) -> None:
    middle, is_proposed = (
        cut.distance(np.array([body.x, body.y, 0]), body.width / 2),
        body in cut.found.holes,
    )
    if np.isnan(middle):
        return
    if cut.found.scheme.is_line:
        x, down = body.outline().T
        ax.plot(x, cut.ground(x) - down, wall_style(body, cut.found), linewidth=0.9)
    collar = cut.ground(middle)[0]
    label: dict[str, Any] = {"ha": "center", "fontsize": "small", "path_effects": HALO}
    if not is_proposed:
        place = middle, collar - min(body.floor, 0.8 * depth)
        offset: dict[str, Any] = {"xytext": (0, -4), "textcoords": "offset points", "va": "top"}
        ax.annotate(body_label(rank, body), place, **offset, **label)
        return
    ax.plot([middle] * 2, [collar, collar - body.drill_to], color=HOLE, linewidth=1.5)
    ax.plot(middle, collar, marker=7, color=HOLE, markersize=9)
    text = f"{body_label(rank, body)}, {body.fill}\nroof {body.roof:.1f} m"
    place = (middle, collar)
    ax.annotate(text, place, (0, 11), textcoords="offset points", color=HOLE, **label)


def body_label(rank: int, body: FoundBody) -> str:
    return f"{rank}: known" if body.source else f"{rank}: {body.probability:.0%}"


def wall_style(body: FoundBody, found: Interpretation) -> str:
    """Dotted for a body that is less likely than not."""
    return "k-" if body.source or body in found.holes else "k:"


def drilled(found: Interpretation) -> list[Borehole | LithologyLog]:
    return [one for one in found.prior.evidence if isinstance(one, Borehole | LithologyLog)]


def _draw_logs(ax: Axes, cut: Cut) -> bool:
    places = [(h, cut.distance(h.collar, cut.found.scheme.spacing)) for h in drilled(cut.found)]
    holes = [(hole, x) for hole, x in places if np.isfinite(x)]
    for hole, x in holes:
        collar = cut.ground(x)[0]
        if isinstance(hole, Borehole):
            ends = cut.line.project(hole.positions([0.0, hole.intervals.max()]))
            ax.plot(*ends.T, color="black", linewidth=2, solid_capstyle="butt")
        else:
            for word, color in _LOGGED.items():
                for z in collar - hole.of(word):
                    ax.plot([x, x], z, color=color, linewidth=4, solid_capstyle="butt")
        if hole.name:
            offset: dict[str, Any] = {"xytext": (4, 3), "textcoords": "offset points"}
            ax.annotate(hole.name, (x, collar), size="small", parse_math=False, **offset)
    return bool(holes)


def _draw_key(ax: Axes, has_logs: bool) -> None:
    handles = [
        Patch(color=_SOIL, label="Soil"),
        Patch(color=_ROCKHEAD, alpha=0.25, linewidth=0, label="Rockhead, 95%"),
        Line2D([], [], color=HOLE, marker="v", label="Proposed hole"),
        *[Line2D([], [], color=_LOGGED["rock"], linewidth=4, label="Drilled")] * has_logs,
        *(
            Patch(color=color, label=f"{'In a body: ' * (not n)}over {_LEVELS[n]:.0%}")
            for n, color in enumerate(_BANDS)
        ),
    ]
    below = ax.get_xaxis_text1_transform(32)[0]
    place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (np.mean(ax.get_xlim()), 0)}
    style: dict[str, Any] = {"frameon": False, "fontsize": "small", "columnspacing": 1.2}
    ax.legend(handles=handles, ncols=len(handles), bbox_transform=below, **place, **style)
