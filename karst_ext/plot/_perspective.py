"""The bodies of a 3D image, seen in perspective under the ground."""

from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LightSource
from matplotlib.ticker import MaxNLocator
from mpl_toolkits.mplot3d.art3d import Line3DCollection, Poly3DCollection

from .._checks import FloatArray, IntArray
from .._errors import InputError
from ..inversion import Anomaly, Result, grid_of
from ..meshes import Mesh
from ..priors import Borehole

#: The corners of each side of a quadrilateral and of a hexahedron.
_SIDES: dict[int, list] = {
    2: [(0, 1), (1, 2), (2, 3), (3, 0)],
    3: [(0, 3, 2, 1), (4, 5, 6, 7), (0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7)],
}
#: Matplotlib has so many colours, and more bodies would not be read in a key.
_MOST_NAMED = 10


def perspective(result: Result, found: Sequence[Anomaly], ax: Axes | None) -> Axes:
    """Solid bodies with their shadows straight below, under the electrodes and the holes."""
    space = space_of(ax)
    mesh, scheme = result.mesh, result.data.scheme
    low, high = mesh.nodes.min(axis=0), mesh.nodes.max(axis=0)
    if found:
        _draw_bodies(space, result, found, low[2])
    grid = grid_of(result)
    top = mesh.nodes.reshape(*(n + 1 for n in grid.shape[::-1]), 3)[-1]
    rim = [top[0], top[-1], top[:, 0], top[:, -1]]
    space.add_collection(Line3DCollection(rim, colors="0.4", linewidths=0.8, zorder=3), False)
    space.plot(*scheme.electrodes[scheme.in_spread].T, "k.", markersize=2, zorder=4)
    for hole in result.prior.evidence:
        if isinstance(hole, Borehole):
            ends = hole.positions([0.0, hole.intervals.max()])
            space.plot(*ends.T, "k-", linewidth=1, zorder=4)
            space.text(*ends[0], hole.name or "", zorder=5, parse_math=False)
    frame(space, low, high)
    return space


def space_of(ax: Axes | None) -> Any:
    """The given 3D axes or new ones, which draw in the order of ``zorder``."""
    space: Any = ax or plt.figure(figsize=(9, 6), layout="constrained").add_subplot(projection="3d")
    if space.name != "3d":
        raise InputError("ax must have projection='3d' to show the bodies of a 3D result")
    space.computed_zorder = False
    return space


def frame(space: Any, low: FloatArray, high: FloatArray) -> None:
    """Show this box to scale, from beside its length."""
    for name, start, stop in zip("xyz", low, high, strict=True):
        space.set(**{f"{name}lim": (start, stop), f"{name}label": f"{name} (m)"})
        count = np.clip(round(6 * (stop - start) / np.max(high - low)), 1, 4)
        getattr(space, f"{name}axis").set_major_locator(MaxNLocator(count, steps=[1, 2, 5, 10]))
    space.ticklabel_format(style="plain", useOffset=False)
    space.xaxis.labelpad = space.yaxis.labelpad = 12
    space.set_box_aspect(high - low)
    space.view_init(elev=22, azim=-65 if high[0] - low[0] >= high[1] - low[1] else -25)


def _draw_bodies(space: Any, result: Result, found: Sequence[Anomaly], floor: float) -> None:
    """All sides are one collection, so that the nearer hide the farther."""
    skins = [skin(result.mesh, body.cells) for body in found]
    colors = [f"C{n}" if n < _MOST_NAMED else "silver" for n in range(len(found))]
    sides, painted = np.concatenate(skins), np.repeat(colors, [len(one) for one in skins]).tolist()
    shadows = sides * [1, 1, 0] + [0, 0, floor]
    flat: dict[str, Any] = {"linewidths": 0, "antialiased": False, "rasterized": True}
    space.add_collection3d(Poly3DCollection(shadows, facecolors="0.75", zorder=1, **flat))
    light = LightSource(azdeg=150, altdeg=55)
    space.add_collection3d(
        Poly3DCollection(sides, facecolors=painted, shade=True, lightsource=light, zorder=2, **flat)
    )
    for number, (body, color) in enumerate(zip(found[:_MOST_NAMED], colors, strict=False), 1):
        label = f"{number}: {body.resistivity:.3g} Ω m, {body.volume:,.0f} m³"
        if result.reference.weights.any():
            label += f", {body.prior_share:.0%} from the prior"
        space.plot([], [], [], "s", color=color, label=label)
    space.legend(loc="upper left", fontsize="small")


def skin(mesh: Mesh, cells: IntArray) -> FloatArray:
    """The corners of those sides of the cells that no two of them share."""
    sides = mesh.cells[cells][:, _SIDES[mesh.dim]].reshape(-1, 2 ** (mesh.dim - 1))
    _, first, counts = np.unique(np.sort(sides), axis=0, return_index=True, return_counts=True)
    return mesh.nodes[sides[first[counts == 1]]]
