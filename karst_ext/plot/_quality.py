"""What quality control kept and dropped, and the errors that it measured."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..ert import pseudo_locations
from ..inversion import FIELD_UNITS
from ..quality import Assessment
from ._colorbars import color_limits
from ._pseudosection import pseudosection

#: One for each reason. None of these colours is on the scale of resistivity.
_MARKS = list(zip("x+1234|_", ["red", "black", "darkorange", "magenta"] * 2, strict=True))


def quality(checked: Assessment, *, title: str = "") -> Figure:
    """Draw a whole page: the raw readings with those dropped, each electrode's losses, and errors.

    Parameters
    ----------
    checked : karst_ext.quality.Assessment
        From `karst_ext.quality.assess`.
    title : str, optional
        The heading of the page.

    Returns
    -------
    matplotlib.figure.Figure
        The page.
    """
    raw = checked.raw
    parts = ["amplitude"] + ["phase"] * np.iscomplexobj(raw.apparent_resistivity)
    parts += ["chargeability"] * (raw.chargeability is not None)
    parts = parts if raw.scheme.is_line else []
    models = list(checked.error_models)
    rows: list[Any] = [[name] * max(len(models), 1) for name in (*parts, "electrodes")]
    rows += [[f"{name} error" for name in models]] * bool(models)
    heights = [2.6] * len(parts) + [1.3] + [2.6] * bool(models)
    size = 11.7, sum(heights) + 0.5 * len(heights) + 0.6
    figure, panels = plt.subplot_mosaic(
        rows, figsize=size, height_ratios=heights, layout="constrained"
    )
    for part in parts:
        values = {"amplitude": raw.amplitude, "phase": 1e3 * raw.phase}.get(part)
        values = 1e3 * np.asarray(raw.chargeability) if values is None else values
        is_log = part == "amplitude" and bool((values[checked.kept] > 0).any())
        usable = values[checked.kept & ((values > 0) | (not is_log))]
        limits = color_limits(np.nanpercentile(usable, (1, 99)), is_log)
        pseudosection(raw, part, ax=panels[part], limits=limits, log=is_log)
    if parts:
        _mark_dropped(panels["amplitude"], checked)
    _electrodes(panels["electrodes"], checked)
    for name in models:
        _errors(panels[f"{name} error"], checked, name)
    counts = f"{np.sum(~checked.kept)} of {len(raw)} readings dropped"
    pairs = f"{checked.n_reciprocals} reciprocal pairs"
    figure.suptitle(f"{title}{': ' * bool(title)}{counts}, {pairs}", parse_math=False)
    return figure


def _mark_dropped(ax: Axes, checked: Assessment) -> None:
    places = pseudo_locations(checked.raw.scheme)
    for (reason, count), (marker, color) in zip(checked.dropped.items(), _MARKS, strict=False):
        label = f"{count}: {reason}"
        ax.plot(*places[checked.reasons == reason].T, marker, color=color, ms=4, label=label)
    if checked.dropped:
        ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, fontsize="small", frameon=False)


def _electrodes(ax: Axes, checked: Assessment) -> None:
    abmn, count = checked.raw.scheme.abmn, len(checked.raw.scheme.electrodes)
    uses, lost = (
        np.bincount(r.ravel() + 1, minlength=count + 1)[1:] for r in (abmn, abmn[~checked.kept])
    )
    colors = ["red" if number in checked.bad_electrodes else "tab:gray" for number in range(count)]
    ax.bar(np.arange(count) + 1, 100 * lost / np.maximum(uses, 1), color=colors)
    ax.set(xlabel="Electrode", ylabel="Dropped (%)", xlim=(0.5, count + 0.5), ylim=(0, 100))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))


def _errors(ax: Axes, checked: Assessment, name: str) -> None:
    """Each pair's scatter against its resistance, with the model's standard deviation."""
    resistance, values, scatter = np.abs(checked.pairs[name])
    std = checked.error_models[name].std(values, resistance)
    unit, factor = ("%", 100 / resistance) if name == "resistance" else FIELD_UNITS[name]
    ax.plot(
        resistance, factor * scatter, ".", color="tab:gray", ms=3, label="Pairs", rasterized=True
    )
    ax.plot(resistance, factor * std, ".", color="red", ms=2, label="Model", rasterized=True)
    ax.set(xscale="log", xlabel="Resistance (Ω)", ylabel=f"Error of {name} ({unit})")
    ax.set_yscale("symlog", linthresh=max(np.min(factor * std) / 3, 1e-3))
    ax.set_ylim(bottom=0)
    ax.legend(fontsize="small", markerscale=3)
