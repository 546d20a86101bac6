"""Inverted resistivity with its evidence, the bodies in it, and how the inversion went."""

from collections.abc import Callable, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.markers import TICKUP
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import BoolArray, FloatArray
from .._errors import InputError
from ..inversion import FIELD_UNITS, Anomaly, Result, SpectralResult, grid_of, image_of, unit_of
from ..priors import Body, Borehole, Horizon, LithologyLog, pieces_of
from ..spectra import FRACTIONS
from ._colorbars import color_limits
from ._common import HALO, PHASE_COLORS, RESISTIVITY_COLORS, RESISTIVITY_LABEL, axes
from ._model import model
from ._perspective import perspective, skin
from ._slices import Slice, slice_of

_STYLES: dict[str, dict[str, Any]] = {
    "resistivity": {"label": RESISTIVITY_LABEL, "cmap": RESISTIVITY_COLORS},
    "reference": {"label": "Reference (Ω m)", "cmap": RESISTIVITY_COLORS},
    "prior_share": {"label": "Share from the prior", "cmap": "magma_r", "log": False},
    "confidence": {"label": "Confidence", "cmap": "magma_r", "log": False},
    "coverage": {"label": "Coverage", "cmap": "cividis"},
    "resolution": {"label": "Resolution", "cmap": "cividis", "log": False},
    "phase": {"label": "Phase (mrad)", "cmap": f"{PHASE_COLORS}_r", "log": False},
    "chargeability": {"label": "Chargeability (mV/V)", "cmap": PHASE_COLORS, "log": False},
}
_HATCHED: dict[str, Any] = {"facecolor": "none", "edgecolor": (1, 1, 1, 0.6), "hatch": "///"}
#: Grey and dotted, since a merely paler colour could be read as another value.
_FADED: dict[str, Any] = {"facecolor": (0.87, 0.87, 0.87, 0.88), "edgecolor": "0.6", "hatch": ".."}


def inversion(
    result: Result,
    quantity: str = "resistivity",
    *,
    x: float | None = None,
    y: float | None = None,
    z: float | None = None,
    depth: float | None = None,
    along: ArrayLike | None = None,
    ax: Axes | None = None,
    limits: tuple[float, float] | None = None,
    cmap: str | None = None,
    evidence: bool = True,
    colorbar: bool = True,
) -> Axes:
    """Draw the section of a line, or a slice of a 3D model, with holes, picks and known bodies.

    A property is hatched where more than half of it comes from the prior, and greyed out where it
    is poorly covered. Evidence that the data contradict is red. Electrodes are ticks or dots.

    Parameters
    ----------
    result : karst_ext.inversion.Result
        From `karst_ext.inversion.invert`.
    quantity : str, default "resistivity"
        ``"resistivity"``, ``"phase"``, ``"chargeability"``, ``"reference"``, ``"prior_share"``,
        ``"confidence"``, ``"coverage"`` or ``"resolution"``.
    x, y, z, depth : float, optional
        For a 3D model, one of these or ``along`` places the slice, in m. ``depth`` gives a map that
        far below the ground. By default it is a section down the middle.
    along : (n, 2) array, optional
        Two or more points x, y in m, for an upright section through them.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure.
    limits : (float, float), optional
        The ends of the colour scale, in its label's unit. By default they leave out poorly covered
        ground and the extreme 0.5% of cells.
    cmap : str, optional
        The name of a Matplotlib colour map.
    evidence : bool, default True
        Whether to draw the evidence, the hatching and the fading.
    colorbar : bool, default True
        Whether to add a colour bar.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    style = _STYLES[_checks.choice("quantity", quantity, _STYLES)] | (
        {"cmap": cmap} if cmap else {}
    )
    image = image_of(result, quantity) if quantity in FIELD_UNITS else None
    values = result.cell_data.get(quantity)
    if values is None:
        raise InputError(f"there is no {quantity} to draw: the inversion had no prior values")
    view = slice_of(grid_of(result), result.data.scheme, x=x, y=y, z=z, depth=depth, along=along)
    if image:
        values = FIELD_UNITS[quantity][1] * values
        limits = limits or _limits(values, image.poorly_covered, quantity == "resistivity")
    elif limits is None:
        limits = tuple(np.nanpercentile(values, (0.5, 99.5))) if style.get("log", True) else (0, 1)
    ax = _section(view, values, ax=ax, limits=limits, colorbar=colorbar, **style)
    colors = ax.collections[-1].to_rgba if quantity in ("resistivity", "reference") else None
    if evidence:
        if image:
            marks = {"Mostly from the prior": image.prior_share > 0.5}
            _mark_doubts(ax, view, marks, {"Poorly covered": image.poorly_covered})
        _draw_evidence(ax, view, result, colors)
    return ax


def spectral_section(
    found: SpectralResult,
    name: str,
    *,
    x: float | None = None,
    y: float | None = None,
    z: float | None = None,
    depth: float | None = None,
    along: ArrayLike | None = None,
    ax: Axes | None = None,
    limits: tuple[float, float] | None = None,
) -> Axes:
    """Draw one parameter of the cells' spectra, in grey where it is undetermined.

    Parameters
    ----------
    found : karst_ext.inversion.SpectralResult
        From `karst_ext.inversion.invert_spectra`.
    name : str
        The parameter, such as ``"m"`` or ``"tau"``.
    x, y, z, depth : float, optional
        For a 3D model, the place of the slice in m, as in `inversion`.
    along : (n, 2) array, optional
        Or points x, y in m, for an upright section through them.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure.
    limits : (float, float), optional
        The ends of the colour scale, in the parameter's unit.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    values = found.parameters[_checks.choice("name", name, found.parameters)]
    first, is_log = found.results[0], name not in FRACTIONS
    view = slice_of(grid_of(first), first.data.scheme, x=x, y=y, z=z, depth=depth, along=along)
    label = f"{name} ({unit_of(name).replace('ohm', 'Ω')})" if unit_of(name) else name
    colors = RESISTIVITY_COLORS if name == "rho0" else PHASE_COLORS
    if limits is None:
        low, high = limits = _limits(values, found.undetermined[name], is_log)
        if name.startswith("tau") and high < 10 * low:  # A narrower scale would draw only scatter.
            limits = np.sqrt(low * high / 10), np.sqrt(low * high * 10)
        limits = (0.0, 1.0) if name == "c" else limits
    ax = _section(view, values, ax=ax, limits=limits, log=is_log, label=label, cmap=colors)
    _mark_doubts(ax, view, {}, {"Undetermined": found.undetermined[name]})
    return ax


def bodies(result: Result, found: Sequence[Anomaly], *, ax: Axes | None = None) -> Axes:
    """Draw the bodies of an image: outlined on a section, or solid in 3D, with the holes.

    Parameters
    ----------
    result : karst_ext.inversion.Result
        From `karst_ext.inversion.invert`.
    found : sequence of karst_ext.inversion.Anomaly
        From ``result.bodies``.
    ax : matplotlib.axes.Axes, optional
        Where to draw. For a 3D result it must have ``projection="3d"``.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    if result.mesh.dim == 3:
        return perspective(result, found, ax)
    ax = inversion(result, ax=ax)
    for number, body in enumerate(found, 1):
        ax.add_collection(LineCollection(list(skin(result.mesh, body.cells)), colors="tab:orange"))
        x, z = body.center
        ax.text(x, z, str(number), ha="center", va="center", path_effects=HALO)
    return ax


def convergence(result: Result, *, ax: Axes | None = None) -> Axes:
    """Draw chi2 against the iteration, with the noise level as a dashed line.

    Parameters
    ----------
    result : karst_ext.inversion.Result
        From `karst_ext.inversion.invert`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax = axes(ax, (5.0, 3.5))
    ax.semilogy(result.chi2_history, "o-")
    ax.axhline(1.0, color="gray", linestyle="--", linewidth=1)
    ax.set(xlabel="Iteration", ylabel="χ² per reading")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    return ax


def label_of(quantity: str) -> str:
    """That of its colour bar."""
    return _STYLES[quantity]["label"]


def _limits(values: FloatArray, doubtful: BoolArray, log: bool) -> tuple[float, float]:
    shown = values if doubtful.all() else values[~doubtful]
    return color_limits(np.nanpercentile(shown, (0.5, 99.5)), log)


def _section(view: Slice, values: FloatArray, **style: Any) -> Axes:
    """The values in a plane, with the electrodes that stand in it."""
    ax = model(view.mesh, view.values(values), **style)
    ax.autoscale(False)
    marker: dict[str, Any] = {"marker": TICKUP, "markersize": 4}
    if view.is_map:
        marker = {"marker": ".", "markersize": 2.5, "markeredgewidth": 0}
    ax.plot(*view.electrodes.T, color="black", linestyle="", clip_on=False, zorder=4, **marker)
    ax.set(xlabel=view.labels[0], ylabel=view.labels[1])
    if view.model.dim == 3:
        ax.ticklabel_format(style="plain", useOffset=False)
        if np.abs(ax.get_xlim()).max() > 1e4:  # Map coordinates make long labels.
            ax.xaxis.set_major_locator(MaxNLocator(3))
        ax.set_title(view.title, fontsize="medium")
    return ax


def _mark_doubts(
    ax: Axes, view: Slice, hatched: dict[str, BoolArray], faded: dict[str, BoolArray]
) -> None:
    """Hatch and fade the cells that the data do not decide, with a key of their labels."""
    mesh, key = view.mesh, {}
    ground = Patch(facecolor=plt.get_cmap(RESISTIVITY_COLORS)(0.4))
    for label, cells in (hatched | faded).items():
        style = _HATCHED if label in hatched else _FADED
        where = view.values(cells.astype(float)) == 1
        if where.any():
            area = Path.make_compound_path_from_polys(mesh.nodes[mesh.cells[where]])
            ax.add_artist(PathPatch(area, linewidth=0, **style))
            key[label] = (ground, Patch(linewidth=0, **style))
    if key:
        is_wide = np.ptp(ax.get_xlim()) > 2 * np.ptp(ax.get_ylim())
        ax.legend(key.values(), key, loc="lower right", ncols=1 + int(is_wide), fontsize="x-small")


def _draw_evidence(ax: Axes, view: Slice, result: Result, colors: Callable | None) -> None:
    mesh = view.mesh
    for _, name, piece, claim, _ in pieces_of(result.reference):
        color = "red" if name in result.contradicted else "black"
        if isinstance(piece, Borehole):
            _draw_hole(ax, view, piece, color, colors)
        elif isinstance(piece, LithologyLog):
            trace = Borehole(piece.collar, [(0.0, piece.depths.max())], [1.0], name=piece.name)
            _draw_hole(ax, view, trace, color, None)
        elif isinstance(piece, Horizon) and not view.is_map:
            picks = view.project(np.asarray(claim.picks))
            ax.plot(*picks.T, ".", color=color, markersize=3)
        elif isinstance(piece, Body):
            inside = np.flatnonzero(view.values(1.0 * np.asarray(claim.sides)) == 1)
            ax.add_collection(LineCollection(list(skin(mesh, inside)), colors=color, linewidths=1))


def _draw_hole(ax: Axes, view: Slice, hole: Borehole, color: str, colors: Callable | None) -> None:
    ends = view.project(hole.positions(np.linspace(0.0, hole.intervals.max(), 200)))
    ends = ends[~np.isnan(ends[:, 0])]
    if not len(ends):
        return
    if view.is_map:
        ax.plot(*ends[0], "o", color=color, markerfacecolor="none", path_effects=HALO)
    elif colors is None:
        ax.plot(*ends[[0, -1]].T, color=color, linewidth=1.5, path_effects=HALO)
    else:
        ax.plot(*ends[[0, -1]].T, color=color, linewidth=6, solid_capstyle="butt")
        known = ~np.isnan(hole.resistivity)
        segments = view.project(hole.positions(hole.intervals[known].ravel())).reshape(-1, 2, 2)
        log = LineCollection(list(segments), colors=colors(hole.resistivity[known]), linewidths=4)
        ax.add_collection(log).set(zorder=3, capstyle="butt", antialiased=False)
    if hole.name:
        offset: dict[str, Any] = {"xytext": (5, -3), "textcoords": "offset points", "va": "top"}
        ax.annotate(hole.name, ends[0], color=color, path_effects=HALO, parse_math=False, **offset)
