"""Figures of gridded FDEM surveys, and of their agreement with auger holes."""

import numpy as np
from matplotlib.axes import Axes

from .. import _checks
from .._errors import InputError, argument
from ..fdem import Raster, Section
from ._common import CONDUCTIVITY_COLORS, DEPTH_COLORS, axes
from ._fdem import MAP_SIZE, label_plan


def fdem_map(raster: Raster, band: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw one band of a gridded survey, in plan.

    Parameters
    ----------
    raster : karst_ext.fdem.Raster
        From `karst_ext.fdem.grid` or `karst_ext.fdem.depth_map`.
    band : str, optional
        Its name, which labels the colour bar. By default the first.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    _checks.instance("raster", raster, Raster)
    name = _checks.choice("band", band or next(iter(raster.bands), ""), raster.bands)
    ax, values, half = axes(ax, MAP_SIZE), raster.bands[name], raster.cell_size / 2
    low, high = np.nanpercentile(values, [0.5, 99.5]) if np.isfinite(values).any() else (0, 1)
    colors = "magma_r"
    if "mS/m" in name:
        colors = CONDUCTIVITY_COLORS
    elif name.startswith("depth") and "std" not in name:
        colors = DEPTH_COLORS
    # Differences of a few per cent must not fill the colour scale.
    margin = max(0.1 * abs(high + low) - (high - low), 0) / 2
    extent = (raster.x[0] - half, raster.x[-1] + half, raster.y[0] - half, raster.y[-1] + half)
    image = ax.imshow(values, colors, origin="lower", extent=extent, interpolation="nearest")
    image.set_clim(low - margin, high + margin)
    label = name[0].upper() + name[1:].replace("_std", ", standard deviation").replace("_", " ")
    ax.figure.colorbar(image, ax=ax, label=label, extend="both", pad=0.02)
    return label_plan(ax)


def fdem_augers(section: Section, *, index: int = 0, ax: Axes | None = None) -> Axes:
    """Draw each auger hole's residual: of the meter alone, left out, and in the result.

    Parameters
    ----------
    section : karst_ext.fdem.Section
        From `karst_ext.fdem.invert_layers` with ``augers``.
    index : int, default 0
        Which interface, from 0 at the top.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    _checks.instance("section", section, Section)
    if (check := section.augers) is None:
        raise InputError(f"the section has no holes: give {argument('augers')} to invert_layers")
    if _checks.count("index", index, minimum=0) >= (n := check.measured.shape[1]):
        raise InputError(f"{argument('index')} must be below {n}, not {index}")
    ax, numbers = axes(ax, (6.5, 4.0)), 1 + np.arange(len(check.places))
    alone, left_out, fitted = (
        (values - check.measured)[:, index]
        for values in (check.meter_alone, check.left_out, check.fitted)
    )
    centers = check.left_out[:, index]
    factor = np.exp(1.96 * check.left_out_std[:, index] / centers)
    bars = [centers - centers / factor, centers * factor - centers]
    ax.axhline(0, color="0.3", linewidth=0.8)
    ax.plot(numbers - 0.15, alone, "x", color="0.45", label="Meter alone")
    ax.errorbar(numbers, left_out, bars, fmt="o", mfc="w", capsize=3, label="Hole left out, 95%")
    ax.plot(numbers + 0.15, fitted, "o", color="crimson", label="Result")
    ax.set(xlabel="Auger hole", ylabel="Depth less the hole's (m)")
    ax.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)  # type: ignore[call-arg]
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), fontsize="small", ncols=3, frameon=False)
    return ax
