"""A page for one image of an inversion: the section, and under it how well it fits."""

from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from .._errors import InputError, argument
from ..inversion import FIELD_UNITS, Image, Result, SpectralResult, grid_of, image_of
from ._colorbars import add_colorbar, color_limits
from ._inversion import inversion, spectral_section
from ._pseudosection import pseudosection
from ._slices import checked_trace
from ._volume import draw_maps, draw_sections, map_layout, section_sizes, slice_depths, usual_traces

#: In inches: an A4 page on its side, the part of it for the section, and that one's height.
_PAGE, _WIDTH, _HEIGHTS = 11.7, 9.8, (1.8, 4.6)


def sheet(
    result: Result,
    quantity: str = "resistivity",
    *,
    title: str = "",
    limits: tuple[float, float] | None = None,
    cmap: str | None = None,
    depths: ArrayLike | None = None,
    sections: Sequence[ArrayLike] | None = None,
) -> Figure:
    """Draw a whole page: the section, over the measured and predicted pseudosections and misfit.

    A 3D model is shown in depth slices and sections, over predicted against measured values.

    Parameters
    ----------
    result : karst_ext.inversion.Result
        From `karst_ext.inversion.invert`.
    quantity : {"resistivity", "phase", "chargeability"}, default "resistivity"
        The image to draw.
    title : str, optional
        The heading of the page. The fit is written under it.
    limits : (float, float), optional
        The ends of the colour scale, in its label's unit. By default they leave out poorly covered
        ground and the extreme 0.5% of cells.
    cmap : str, optional
        The name of a Matplotlib colour map.
    depths : array, optional
        Of a 3D model's slices, as in `depth_slices`.
    sections : list of (n, 2) arrays, optional
        The points x, y of each section through a 3D model, in m. By default two cross near the
        middle, on rows of electrodes if there are any.

    Returns
    -------
    matplotlib.figure.Figure
        The page.
    """
    image = image_of(result, quantity)
    style = {"quantity": quantity, "limits": limits, "cmap": cmap}
    if result.mesh.dim == 3:
        figure = _volume(result, image, style, depths, sections)
    elif depths is None and sections is None:
        figure = _line(result, image, style)
    else:
        raise InputError(
            f"the result is a 2D section: leave out {argument('depths')} and {argument('sections')}"
        )
    heading = f"{title}: {quantity}" if title else quantity.capitalize()
    figure.suptitle(f"{heading}\n{_fit(result, image)}", parse_math=False)
    return figure


def spectral_sheet(found: SpectralResult, *, title: str) -> Figure:
    """A page with a section of each parameter, which in 3D runs down the middle."""
    *plan, depth = np.ptp(found.mesh.nodes, axis=0)
    height = np.clip(_WIDTH * depth / max(plan), 1.2, _HEIGHTS[1]) + 0.7
    count = len(found.parameters)
    figure, panels = plt.subplots(
        count, figsize=(_PAGE, count * height + 0.5), squeeze=False, layout="constrained"
    )
    for name, ax in zip(found.parameters, panels[:, 0], strict=True):
        spectral_section(found, name, ax=ax)
    low, high = (found.results[end].data.frequency for end in (0, -1))
    figure.suptitle(
        f"{title}: {len(found.results)} frequencies from {low:g} to {high:g} Hz", parse_math=False
    )
    return figure


def _line(result: Result, image: Image, style: dict[str, Any]) -> Figure:
    mesh, seen = result.mesh, ~image.poorly_covered
    (left, bottom), (right, top) = mesh.nodes.min(axis=0), mesh.nodes.max(axis=0)
    if seen.any():  # Ground that the data do not see need not take the room.
        bottom = max(bottom, top - 1.3 * (top - mesh.bounds[0, seen, 1].min()))
    natural = _WIDTH * (top - bottom) / (right - left)
    stretch = int(np.ceil(_HEIGHTS[0] / natural)) if natural < _HEIGHTS[0] / 1.5 else 1
    height = min(natural * stretch, _HEIGHTS[1])
    shares = "prior_share" in result.cell_data and image.quantity == "resistivity"
    heights = [height] * (1 + shares) + [1.7, 1.7]
    figure = plt.figure(
        figsize=(_PAGE, sum(heights) + 1.1 + 0.6 * len(heights)), layout="constrained"
    )
    rows = figure.add_gridspec(2, height_ratios=(sum(heights[:-2]) + 0.7 * (1 + shares), 4.6))
    sections, fit = (figure.add_subfigure(rows[number]) for number in range(2))
    panels = sections.subplots(1 + shares, squeeze=False)[:, 0]
    inversion(result, ax=panels[0], **style)
    if shares:
        inversion(result, "prior_share", ax=panels[1])
    for ax in panels:
        ax.set(ylim=(bottom, top + 0.04 * (top - bottom)), aspect=stretch)
        ax.set_ylabel("z (m)" + f", stretched {stretch} times" * (stretch > 1))
    _name_the_ends(panels[0], result)

    (measured, predicted), (misfit, counts) = fit.subplots(2, 2)
    scheme, factor = result.data.scheme, FIELD_UNITS[image.quantity][1]
    part = "amplitude" if image.quantity == "resistivity" else image.quantity
    shown = [factor * np.where(image.used, v, np.nan) for v in (image.observed, image.predicted)]
    ends = color_limits(np.nanpercentile(shown[0], (1, 99)), log=part == "amplitude")
    for ax, values, name in zip(
        (measured, predicted), shown, ("Measured", "Predicted"), strict=True
    ):
        pseudosection(scheme, part, values=values, ax=ax, limits=ends, colorbar=ax is predicted)
        ax.set_title(name, fontsize="medium")
    residuals, label = _residuals(image)
    most = max(float(np.nanpercentile(np.abs(residuals), 98)), 0.01)
    options: dict[str, Any] = {"limits": (-most, most), "cmap": "RdBu_r", "colorbar": False}
    pseudosection(scheme, values=residuals, ax=misfit, log=False, **options)
    add_colorbar(misfit.collections[-1], label, misfit)
    _histogram(counts, image)
    return figure


def _volume(
    result: Result,
    image: Image,
    style: dict[str, Any],
    depths: ArrayLike | None,
    sections: Sequence[ArrayLike] | None,
) -> Figure:
    levels = slice_depths(result, image, depths)
    traces = usual_traces(result) if sections is None else [checked_trace(s) for s in sections]
    scale, heights = section_sizes(result, image, traces, _WIDTH)
    rows = [map_layout(result, len(levels), _WIDTH)[1], sum(heights) + 0.75 * len(traces), 2.3]
    figure = plt.figure(figsize=(_PAGE, sum(rows) + 0.8), layout="constrained")
    parts = figure.add_gridspec(3, height_ratios=np.maximum(rows, 0.01))
    maps, upright, fit = (figure.add_subfigure(parts[number]) for number in range(3))
    draw_maps(maps, result, levels, traces, style)
    draw_sections(upright, result, image, traces, scale, style)

    pairs, counts = fit.subplots(1, 2)
    unit, factor = FIELD_UNITS[image.quantity]
    observed, predicted = (factor * v[image.used] for v in (image.observed, image.predicted))
    if is_log := image.quantity == "resistivity":
        observed, predicted = np.abs(observed), np.abs(predicted)
    ends = observed.min(), observed.max()
    pairs.plot(observed, predicted, ".", color="tab:gray", markersize=2, rasterized=True)
    pairs.plot(ends, ends, "k-", linewidth=0.7)
    axis, unit = "log" if is_log else "linear", unit.replace("ohm", "Ω")
    pairs.set(xlabel=f"Measured ({unit})", ylabel="Predicted", xscale=axis, yscale=axis)
    _histogram(counts, image)
    return figure


def _residuals(image: Image) -> tuple[np.ndarray, str]:
    unit, factor = ("%", 100) if image.quantity == "resistivity" else FIELD_UNITS[image.quantity]
    return factor * np.where(image.used, image.residuals, np.nan), f"Misfit ({unit})"


def _histogram(ax: Axes, image: Image) -> None:
    residuals, label = _residuals(image)
    ax.hist(residuals[image.used], bins=60, color="tab:gray")
    ax.set(xlabel=label, ylabel="Readings")


def _fit(result: Result, image: Image) -> str:
    electrodes = np.unique(result.data.scheme.abmn)
    text = (
        f"{np.sum(electrodes >= 0)} electrodes, {image.used.sum()} of {len(image.used)} readings, "
        f"RMS misfit {image.in_words(image.misfit)}, χ² {image.chi2:.2f} with errors of about "
        f"{image.in_words(np.nanmedian(image.errors))}"
    )
    return text + ", not converged" * (not image.converged)


def _name_the_ends(ax: Axes, result: Result) -> None:
    """Give the map coordinates of the first and last electrodes, if they have any."""
    scheme = result.data.scheme
    if not scheme.is_on_map:
        return
    along = scheme.line_coordinates[scheme.in_spread, :1]
    for x, side in ((along.min(), "left"), (along.max(), "right")):
        east, north = grid_of(result).line.plan(np.array([x]))
        system = f" ({scheme.crs})" if scheme.crs and side == "left" else ""
        text = f"x = {x:.0f} m at E {east:.1f}, N {north:.1f}{system}"
        ax.set_title(text, loc=side, fontsize="small")  # type: ignore[arg-type]
