"""What all figures share: colour maps, default axes, and saving."""

from io import BytesIO
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.patheffects import withStroke
from matplotlib.text import Text

from .._atomic import PathLike, replacing
from .._checks import FloatArray

#: Conductive ground is dark and resistive ground bright in every figure.
RESISTIVITY_COLORS = "viridis"
CONDUCTIVITY_COLORS = "viridis_r"
PHASE_COLORS = "magma"
DEPTH_COLORS = "cividis_r"
#: Keeps a line or a label legible on any colour.
HALO = [withStroke(linewidth=3, foreground="white")]

RESISTIVITY_LABEL = "Resistivity (Ω m)"
APPARENT_RESISTIVITY_LABEL = "Apparent resistivity (Ω m)"

#: For the names of files and holes in scripts that Matplotlib's own font lacks.
_FALLBACK_FONTS = (
    "Microsoft YaHei",
    "PingFang SC",
    "Arial Unicode MS",
    "Noto Sans CJK SC",
    "Noto Sans CJK JP",
    "WenQuanYi Zen Hei",
)


def axes(ax: Axes | None, size: tuple[float, float] = (9.0, 4.0)) -> Axes:
    """The given axes, or those of a new figure of ``size`` inches."""
    return ax if ax is not None else plt.subplots(figsize=size, layout="constrained")[1]


def add_tiles(ax: Axes, corners: Any, values: FloatArray, **style: Any) -> PolyCollection:
    """Draw polygons, coloured by their values, with no seams between them."""
    tiles = PolyCollection(corners, array=values, linewidths=0, antialiased=False, **style)
    ax.add_collection(tiles)
    return tiles


def rendered(figure: Figure, suffix: str = ".png") -> bytes:
    """A figure as the content of a file with this suffix. The figure is closed."""
    installed = set(fontManager.get_font_names())
    if fallbacks := [name for name in _FALLBACK_FONTS if name in installed]:
        for text in figure.findobj(Text):
            if not text.get_text().isascii():
                text.set_fontfamily([*text.get_fontfamily(), *fallbacks])
    content = BytesIO()
    figure.savefig(content, format=suffix[1:], dpi=150, bbox_inches="tight")
    plt.close(figure)
    return content.getvalue()


def save(figure: Figure, path: PathLike) -> None:
    """Write a figure atomically, and close it."""
    with replacing(path) as scratch:
        scratch.write_bytes(rendered(figure, scratch.suffix))
