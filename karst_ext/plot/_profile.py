"""Combined profiles: stacked curves over a section, and a pseudosection for each direction."""

from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import FloatArray, Seed
from .._errors import InputError, argument
from ..geology import Ground
from ..meshes import Surface, rectangles
from ..profiling import CombinedProfile, Curves, Target
from ._colorbars import add_colorbar, color_limits
from ._common import APPARENT_RESISTIVITY_LABEL, HALO
from ._model import model
from ._pseudosection import pseudosection

_MOST_PANELS = 12
_MOST_TARGETS = 10
#: Conductors are blue and resistors orange.
_COLORS = {True: "#0072B2", False: "#D55E00"}
_A = {"color": "black", "linewidth": 1.1, "marker": ".", "markersize": 2.5}
_B = {**_A, "color": "0.45", "linestyle": "--"}
_NORMAL = {"marker": "o", "color": _COLORS[True], "linestyle": "none", "markersize": 6}
_REVERSE = {"marker": "s", "color": _COLORS[False], "linestyle": "none", "markersize": 5.5}
_LOW = {**_NORMAL, "marker": "v", "markerfacecolor": "none", "markersize": 10}


def combined_profile(
    profile: CombinedProfile,
    ground: Ground | None = None,
    *,
    ao: ArrayLike | None = None,
    seed: Seed = 0,
    ax: Any = None,
) -> Any:
    """Stack the curves of each spacing, with crossings and lows, over a section with the targets.

    All curves are drawn to one relative scale. Targets are numbered by rank; a bar gives the
    depth range, and an arrow the dip direction.

    Parameters
    ----------
    profile : karst_ext.profiling.CombinedProfile
        The interpreted line.
    ground : karst_ext.geology.Ground, optional
        A model to draw in the section: the truth of a simulation, or a fitted one.
    ao : float or sequence of float, optional
        The spacings to show, in m. By default all, or twelve spread over the range.
    seed : int or numpy.random.Generator, default 0
        The realisation of ``ground``.
    ax : sequence of matplotlib.axes.Axes, optional
        One axes for each spacing, and optionally one more for the section.

    Returns
    -------
    array of Axes
        The curves by rising AO, then the section.
    """
    _checks.instance("profile", profile, CombinedProfile)
    shown = _chosen(profile, ao)
    if ax is None:
        heights = [1.0 if len(shown) > 3 else 1.8] * len(shown)
        figure, ax = plt.subplots(
            len(shown) + 1,
            sharex=True,
            figsize=(9.0, 3.2 + 0.85 * sum(heights)),
            height_ratios=[*heights, 2.4],
            layout="constrained",
        )
        figure.get_layout_engine().set(h_pad=0.03, hspace=0.0)  # type: ignore[call-arg, union-attr]
    panels = np.ravel(ax)
    if len(panels) - len(shown) not in (0, 1):
        raise InputError(f"{argument('ax')} must be {len(shown)} axes, or one more for the section")

    targets = profile.targets()[:_MOST_TARGETS]
    ranges = np.array([_range(curves) for curves in shown])
    half = max(np.max(ranges[:, 1] / ranges[:, 0]), 1.002) ** 0.58
    for panel, curves, middle in zip(panels, shown, np.sqrt(ranges.prod(axis=1)), strict=False):
        _draw_curves(panel, profile, curves)
        _set_scale(panel, middle / half, middle * half)
        for target in targets:
            panel.axvline(target.x, color=_COLORS[target.conductive], linewidth=0.6, alpha=0.5)
    panels[(len(shown) - 1) // 2].set_ylabel(APPARENT_RESISTIVITY_LABEL, labelpad=10)
    _add_legend(panels[0])

    scheme = profile.data.scheme
    surface = scheme.line_coordinates[scheme.in_spread][:, ::2]
    surface = surface[np.argsort(surface[:, 0])]
    if len(panels) > len(shown):
        bottoms = [1.15 * target.depth_range[1] for target in targets if target.depth_range]
        depth = max([0.6 * profile.curves[-1].ao, *bottoms])
        _draw_section(panels[-1], surface, depth, ground, seed)
        _draw_targets(panels[-1], surface, targets, depth)
    for panel in panels:
        panel.set_xlim(surface[0, 0], surface[-1, 0])
    panels[-1].set_xlabel("x (m)")
    return panels


def profile_pseudosections(profile: CombinedProfile, *, ax: Any = None) -> Any:
    """Draw the readings from A above those from B, on one colour scale.

    Parameters
    ----------
    profile : karst_ext.profiling.CombinedProfile
        The interpreted line.
    ax : sequence of matplotlib.axes.Axes, optional
        Two axes. By default those of a new figure.

    Returns
    -------
    array of matplotlib.axes.Axes
        The two axes.
    """
    _checks.instance("profile", profile, CombinedProfile)
    directions = profile.by_direction()
    if ax is None:
        ax = plt.subplots(2, sharex=True, figsize=(9.0, 6.0), layout="constrained")[1]
    panels = np.ravel(ax)
    if len(panels) != 2:
        raise InputError(f"{argument('ax')} must be two axes, not {len(panels)}")
    limits = color_limits(np.concatenate([data.amplitude for data in directions]), log=True)
    titles = "From A (AMN): current at lower x", "From B (MNB): current at higher x"
    for panel, data, title in zip(panels, directions, titles, strict=True):
        pseudosection(data, ax=panel, limits=limits, colorbar=False).set_title(title)
    panels[0].set_xlabel("")
    add_colorbar(panels[0].collections[-1], APPARENT_RESISTIVITY_LABEL, panels)
    return panels


def _chosen(profile: CombinedProfile, ao: ArrayLike | None) -> list[Curves]:
    if ao is None:
        count = len(profile.curves)
        picks = np.linspace(0, count - 1, min(count, _MOST_PANELS)).round().astype(int)
        return [profile.curves[pick] for pick in picks]
    if not np.size(ao):
        raise InputError(f"{argument('ao')} must name at least one spacing")
    shown = []
    for wanted in np.unique(ao):
        exact = [curves for curves in profile.curves if curves.ao == wanted]
        shown += exact or [profile.curves_at(wanted)]
    return shown


def _range(curves: Curves) -> tuple[float, float]:
    both = [curves.rho_a, curves.rho_b]
    return float(np.nanmin(both)), float(np.nanmax(both))


def _draw_curves(ax: Any, profile: CombinedProfile, curves: Curves) -> None:
    # A station with no reading at all must break the line, as a NaN does.
    steps = np.diff(curves.x)
    breaks = 1 + np.flatnonzero(steps > 1.6 * np.median(steps))
    for values, style in ((curves.rho_a, _A), (curves.rho_b, _B)):
        ax.plot(*np.insert([curves.x, values], breaks, np.nan, axis=1), **style)
    crossings = profile.crossings(curves.ao, curves.mn)
    for marks, style in (
        ([crossing for crossing in crossings if crossing.conductive], _NORMAL),
        ([crossing for crossing in crossings if not crossing.conductive], _REVERSE),
        (profile.lows(curves.ao, curves.mn), _LOW),
    ):
        ax.plot([mark.x for mark in marks], [mark.resistivity for mark in marks], **style)
    label = f"AO {curves.ao:g} m\nMN {curves.mn:g} m"
    ax.text(1.01, 0.5, label, transform=ax.transAxes, va="center", fontsize="small")


def _set_scale(ax: Axes, low: float, high: float) -> None:
    if high > 5 * low:
        ax.set_yscale("log")
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 3) if high < 50 * low else (1,), numticks=9))
        ax.yaxis.set_major_formatter("{x:g}")
        ax.yaxis.set_minor_formatter(NullFormatter())
    else:
        ax.locator_params(axis="y", nbins=3)
        ax.ticklabel_format(axis="y", useOffset=False)
    ax.set_ylim(low, high)
    ax.tick_params(axis="y", labelsize="small")


def _add_legend(ax: Axes) -> None:
    styles: dict[str, Any] = {
        "From A": _A,
        "From B": _B,
        "Normal crossing": _NORMAL,
        "Reverse crossing": _REVERSE,
        "Synchronous low": _LOW,
    }
    handles = [Line2D([], [], label=label, **style) for label, style in styles.items()]
    place: dict[str, Any] = {"loc": "lower center", "bbox_to_anchor": (0.5, 1.0)}
    ax.legend(handles=handles, ncols=5, frameon=False, fontsize="small", columnspacing=1, **place)


def _draw_section(
    ax: Axes, surface: FloatArray, depth: float, ground: Ground | None, seed: Seed
) -> None:
    bottom, top = surface[:, 1].min() - depth, surface[:, 1].max()
    if ground is None:
        ax.fill_between(surface[:, 0], surface[:, 1], bottom, color="0.93")
    else:
        x = np.linspace(surface[0, 0], surface[-1, 0], 301)
        mesh = rectangles(x, np.linspace(Surface(surface).at(x), bottom, 81, axis=1))
        values = ground.resistivity(mesh, seed, active_cells=np.arange(mesh.n_cells))
        model(mesh, values, ax=ax).set_aspect("auto")
    ax.plot(*surface.T, color="black", linewidth=1.0, marker="|", markersize=3)
    ax.set(ylim=(bottom, top + 0.18 * (top - bottom)), ylabel="z (m)")


def _draw_targets(ax: Axes, surface: FloatArray, targets: Sequence[Target], depth: float) -> None:
    kinds = {"Conductive target": True, "Resistive target": False}
    handles = [
        Line2D([], [], color=_COLORS[conductive], linewidth=2.5, label=label)
        for label, conductive in kinds.items()
        if any(target.conductive == conductive for target in targets)
    ]
    if handles:
        ax.legend(
            handles=handles,
            loc="upper right",
            bbox_to_anchor=(1, -0.12),
            ncols=2,
            frameon=False,
            fontsize="small",
            borderaxespad=0,
        )
    for rank, target in enumerate(targets, 1):
        color, level = _COLORS[target.conductive], float(Surface(surface).at(target.x))
        ax.annotate(
            str(rank), (target.x, level), (0, 5), textcoords="offset points", ha="center", c=color
        )
        span = level - np.array(target.depth_range or (0.0, depth))
        if target.depth_range:
            ax.plot([target.x] * 2, span, color=color, linewidth=2.5, marker="_", path_effects=HALO)
        else:
            ax.plot([target.x] * 2, span, color=color, linewidth=1.0, linestyle=":")
        if target.dip_direction != "undetermined":
            ax.annotate(
                "",
                (target.x, span.mean()),
                (20 if target.dip_direction == "+x" else -20, -20),
                textcoords="offset points",
                arrowprops={"arrowstyle": "<-", "color": color, "lw": 2, "path_effects": HALO},
            )
