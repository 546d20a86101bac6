"""A 3D image as a set of depth slices and upright sections."""

from collections.abc import Sequence
from itertools import cycle
from string import ascii_uppercase
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure, SubFigure
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import FloatArray
from .._errors import InputError, argument
from ..inversion import Image, Result, grid_of, image_of
from ._colorbars import add_colorbar
from ._common import HALO
from ._inversion import inversion, label_of
from ._slices import slice_of

#: The number of maps on a page, unless depths are given.
_SLICES = 6
#: The default slices go down while this share of the best layer's resolved cells is resolved.
_STILL_SEEN = 0.15
#: In inches: a page's width, the room round each map for its labels, and the most for a section.
_WIDTH, _LABELS, _TALLEST = 10.0, 0.45, 2.4


def depth_slices(
    result: Result,
    quantity: str = "resistivity",
    depths: ArrayLike | None = None,
    *,
    limits: tuple[float, float] | None = None,
    cmap: str | None = None,
) -> Figure:
    """Draw a whole page: maps of a 3D model at several depths below the ground.

    Parameters
    ----------
    result : karst_ext.inversion.Result
        The inversion of electrodes over an area.
    quantity : {"resistivity", "phase", "chargeability"}, default "resistivity"
        The image to draw.
    depths : array, optional
        In m. By default six, down to the deepest ground that the data resolve.
    limits : (float, float), optional
        The ends of the colour scale, which all maps share, as in `inversion`.
    cmap : str, optional
        The name of a Matplotlib colour map.

    Returns
    -------
    matplotlib.figure.Figure
        The page.
    """
    if result.mesh.dim != 3:
        raise InputError("the result is a 2D section, which has no depth slices: see plot.sheet")
    levels = slice_depths(result, image_of(result, quantity), depths)
    size = _WIDTH + 1.7, map_layout(result, len(levels), _WIDTH)[1]
    figure = plt.figure(figsize=size, layout="constrained")
    draw_maps(figure, result, levels, [], {"quantity": quantity, "limits": limits, "cmap": cmap})
    return figure


def slice_depths(result: Result, image: Image, given: ArrayLike | None) -> FloatArray:
    """Those given, or the middles of layers from the top to the deepest that is resolved."""
    if given is not None:
        depths = _checks.non_negative("depths", given).ravel()
        if not len(depths):
            raise InputError(f"{argument('depths')} must hold at least one depth")
        return depths
    edges = grid_of(result).edges[2][::-1]
    last = min(max(_seen_layers(result, image) - 1, _SLICES - 1), len(edges) - 2)
    layers = np.linspace(int(last >= _SLICES), last, _SLICES)
    middles = -(edges[1:] + edges[:-1])[np.unique(layers.round().astype(int))] / 2
    return np.array([float(f"{depth:.2g}") for depth in middles])


def usual_traces(result: Result) -> list[FloatArray]:
    """A section along each axis of the grid, where most electrodes stand near the middle."""
    grid, scheme = grid_of(result), result.data.scheme
    plan, traces = grid.flatten(scheme.electrodes[scheme.in_spread])[:, :2], []
    for axis in np.argsort([-np.ptp(edges) for edges in grid.edges[:2]], kind="stable"):
        places = plan[:, 1 - axis]
        counts = (np.abs(places - places[:, None]) < scheme.spacing / 2).sum(axis=1)
        offsets = np.abs(places - (places.min() + places.max()) / 2)
        ends = np.full((2, 2), places[np.argmax(counts * (1 - offsets / (np.ptp(places) or 1)))])
        ends[:, axis] = grid.edges[axis][[0, -1]]
        traces.append(grid.line.plan(ends))
    return traces


def map_layout(result: Result, count: int, width: float) -> tuple[int, float]:
    """The columns of maps that fill a page best, and the height in inches that they all take."""
    east, north = np.ptp(result.mesh.nodes[:, :2], axis=0)
    columns = np.arange(1, count + 1)
    rows = np.ceil(count / columns)
    heights = np.minimum(width / columns * north / east, 0.75 * width / rows)
    best = np.argmax(heights * count / (rows * columns))
    return int(columns[best]), float(rows[best] * (heights[best] + _LABELS) + _LABELS)


def draw_maps(
    page: Figure | SubFigure,
    result: Result,
    depths: FloatArray,
    traces: Sequence[FloatArray],
    style: dict[str, Any],
) -> None:
    """The maps with one colour bar and one key, and the sections' traces on the first."""
    columns = map_layout(result, len(depths), _WIDTH)[0]
    panels = page.subplots(-(-len(depths) // columns), columns, squeeze=False).ravel()
    for ax in panels[len(depths) :]:
        ax.remove()
    keys = []
    for number, (ax, depth) in enumerate(zip(panels, depths, strict=False)):
        inversion(result, depth=depth, ax=ax, colorbar=False, **style)
        keys += [key] if (key := ax.get_legend()) else []
        if number % columns:
            ax.set(ylabel="", yticklabels=[])
        if number + columns < len(depths):
            ax.set(xlabel="", xticklabels=[])
    for key in sorted(keys, key=lambda key: len(key.texts))[:-1]:
        key.remove()
    add_colorbar(panels[0].collections[0], label_of(style["quantity"]), panels[: len(depths)])
    for ax in panels:
        ax.set_anchor("C")
    halo: dict[str, Any] = {"path_effects": HALO}
    for trace, name in zip(traces, cycle(ascii_uppercase)):
        panels[0].plot(*trace.T, color="red", linewidth=0.8, zorder=5)
        for end, text in zip(trace[[0, -1]], (name, f"{name}'"), strict=True):
            inward = end + 0.04 * (trace.mean(axis=0) - end)
            panels[0].annotate(
                text, inward, color="red", ha="center", va="center", zorder=6, **halo
            )


def section_sizes(
    result: Result, image: Image, traces: Sequence[FloatArray], width: float
) -> tuple[float, list[float]]:
    """The length in m that a page's ``width`` stands for, and each section's height in inches."""
    boxes = [_section_box(result, image, trace) for trace in traces]
    lengths, heights = np.reshape([np.ptp(box, axis=0) for box in boxes], (-1, 2)).T
    span = max(lengths.max(initial=1e-9), heights.max(initial=0.0) * width / _TALLEST)
    return span, list(heights * width / span)


def draw_sections(
    page: SubFigure,
    result: Result,
    image: Image,
    traces: Sequence[FloatArray],
    span: float,
    style: dict[str, Any],
) -> None:
    """One above another, all to one scale, at which the page is ``span`` metres wide."""
    boxes = [_section_box(result, image, trace) for trace in traces]
    if not boxes:
        return
    rows = page.add_gridspec(len(boxes), height_ratios=[np.ptp(box[:, 1]) for box in boxes])
    for number, (trace, box, name) in enumerate(zip(traces, boxes, cycle(ascii_uppercase))):
        share = min(np.ptp(box[:, 0]) / span, 0.999)
        ax = page.add_subplot(rows[number].subgridspec(1, 2, width_ratios=(share, 1 - share))[0])
        inversion(result, along=trace, ax=ax, colorbar=False, **style)
        ax.set(ylim=(box[0, 1], box[1, 1] + 0.04 * np.ptp(box[:, 1])), anchor="W")
        if key := ax.get_legend():
            key.remove()
        ends = [f"({x:.0f}, {y:.0f})" for x, y in trace[[0, -1]] + 0.0]
        ax.set_title(f"{name} {ends[0]} to {name}' {ends[1]}", fontsize="medium")


def _section_box(result: Result, image: Image, trace: FloatArray) -> FloatArray:
    """The corners of a section, without the ground that lies well below all that is resolved."""
    grid = grid_of(result)
    nodes = slice_of(grid, result.data.scheme, along=trace).mesh.nodes
    levels = nodes.reshape(len(grid.edges[2]), -1, 2)[-_seen_layers(result, image) - 2 :]
    return np.array([levels.min(axis=(0, 1)), levels.max(axis=(0, 1))])


def _seen_layers(result: Result, image: Image) -> int:
    """How many layers there are from the top to the deepest that is resolved."""
    seen = (~image.poorly_covered).reshape(grid_of(result).shape[2], -1).sum(axis=1)[::-1]
    return int(np.flatnonzero(seen >= _STILL_SEEN * seen.max())[-1]) + 1
