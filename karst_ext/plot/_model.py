"""Cell values on a 2D mesh."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from numpy.typing import ArrayLike

from .. import _checks
from .._errors import InputError, argument, keyword
from ..meshes import as_mesh, unpadded_cells
from ._colorbars import label_plainly
from ._common import RESISTIVITY_COLORS, RESISTIVITY_LABEL, add_tiles, axes


def model(
    mesh: Any,
    values: ArrayLike,
    *,
    ax: Axes | None = None,
    active_cells: ArrayLike | None = None,
    log: bool = True,
    limits: tuple[float, float] | None = None,
    cmap: str = RESISTIVITY_COLORS,
    label: str = RESISTIVITY_LABEL,
    colorbar: bool = True,
) -> Axes:
    """Draw one value for each cell of a 2D mesh, to scale.

    Parameters
    ----------
    mesh : Mesh, discretize mesh or pygimli.Mesh
        A 2D mesh of either framework, in m, with z up.
    values : (n_cells,) array
        One for each active cell. NaN is left blank.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure.
    active_cells : array of bool or int, optional
        The cells to keep, as a mask or as indices. All by default.
    log : bool, default True
        Whether the colour scale is logarithmic.
    limits : (float, float), optional
        The ends of the colour scale; by default the values' range.
    cmap, label : str, optional
        The colour map, and the colour bar's label.
    colorbar : bool, default True
        Whether to add a colour bar.

    Returns
    -------
    matplotlib.axes.Axes
        The cells are the last of its ``collections``.
    """
    mesh = as_mesh(mesh, active_cells)
    if mesh.dim != 2:
        raise InputError(
            f"{argument('mesh')} must be 2D to be drawn, not {mesh.dim}D: take a slice of it"
        )
    values = _checks.numbers("values", values)
    _checks.one_each("values", values, mesh.n_cells, "cell")
    if log:
        _checks.require(
            "values", values, ~(values <= 0), f"positive unless {keyword('log', False)}"
        )
    ax = axes(ax)
    corners = mesh.nodes[unpadded_cells(mesh)]
    norm = (LogNorm if log else Normalize)(*(limits or ()))
    cells = add_tiles(ax, corners, values, cmap=cmap, norm=norm, rasterized=True)
    (left, bottom), (right, top) = corners.min(axis=(0, 1)), corners.max(axis=(0, 1))
    ax.set(xlim=(left, right), ylim=(bottom, top), xlabel="x (m)", ylabel="z (m)", aspect="equal")
    if colorbar:
        # An inset follows the axes' height, which the equal aspect changes.
        bar = ax.figure.colorbar(cells, cax=ax.inset_axes((1.02, 0, 0.025, 1)), label=label)
        if log:
            label_plainly(bar)
    return ax
