"""The demo's picture: the truth, the smooth image, and the answer."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from .. import interpretation, inversion, plot
from . import _site as site

_DEPTH = 17.0
_LIMITS = (25.0, 2000.0)


def draw_overview(
    path: Path, seed: int, image: inversion.Result, found: interpretation.Interpretation
) -> None:
    figure = Figure(figsize=(9.5, 8.0), layout="constrained")
    truth, smooth, answer = figure.subplots(3, sharex=True, sharey=True)
    x = np.linspace(0.0, site.LENGTH, 471)
    cells = site.cells_under(x, np.arange(0.0, _DEPTH + 7, 0.15))
    plot.model(cells, site.ground(seed).resistivity(cells, seed), ax=truth, limits=_LIMITS)
    plot.inversion(image, ax=smooth, limits=_LIMITS)
    plot.interpretation(found, ax=answer, depth=_DEPTH)

    rockhead = site.elevation(x) - site.depth_to_rock(x, seed)
    places = {"pocket of soil": site.POCKET_X}
    for name, (_, wall) in site.bodies().items():
        along, depth = np.vstack([wall, wall[:1]]).T
        places[name] = wall[depth[:-1].argmin(), 0]
        for ax, color in (smooth, "white"), (answer, "darkorange"):
            top = np.maximum(depth, site.depth_to_rock(along, seed))
            ax.plot(along, site.elevation(along) - top, color=color, linewidth=1.2)
    smooth.plot(x, rockhead, color="white", linewidth=1.2)
    answer.plot(x, rockhead, color="darkorange", linewidth=1.2)
    for name, along in places.items():
        truth.text(along, site.elevation(along) + 1.5, name, ha="center", size="small")

    titles = (
        "The truth",
        "The smooth image, with the truth in white",
        "Where to drill, from the same readings, with the truth in orange",
    )
    for ax, title in zip((truth, smooth, answer), titles, strict=True):
        ax.set(title="", xlabel=ax.get_xlabel() if ax is answer else "", ylabel="Elevation (m)")
        ax.set_title(title, loc="left")
    answer.set_ylim(top=site.elevation(x).max() + 7)
    figure.savefig(path, dpi=130, bbox_inches="tight")
