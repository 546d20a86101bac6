"""A long line or a large area as overlapping stretches, so that cost grows only as size does.

A reading feels little ground beyond its own electrodes. Each stretch is therefore inverted with
every reading that touches its middle part, and the models are blended where those parts meet.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from .._checks import FloatArray, IntArray
from ..ert import Scheme, apparent
from ..meshes import Grid, lattice
from ..priors import Reference, pieces_of, revised
from ._forward import GridForward
from ._image import Image
from ._objective import mean_square

#: A middle part is about this many spacings long, or twice the margin if that is more.
#: Shorter ones repeat too many readings, and longer ones pay for their dense matrices.
_MIDDLE = 80
#: The margin on either side is the longest reading, but at least this many spacings. Current
#: runs far in a conductive cover: with 12, the seams in benchmarks/ert_lines.py misfit by 8%.
_MARGIN = 32
#: An area is cut into strips of at most about so many readings, beyond which a step's cost grows as
#: their cube. It is not cut unless the largest strip has under this share of all.
_STRIP_READINGS, _WORTH_CUTTING = 8000, 0.65


@dataclass(frozen=True, eq=False)
class Window:
    """One stretch of a survey, or all of it."""

    #: Its readings, and those of them that it speaks for.
    rows: IntArray
    owned: IntArray
    #: Its columns of the whole grid, those cells' numbers there, and its share in each.
    grid: Grid
    cells: IntArray
    shares: FloatArray


def windows_of(scheme: Scheme, grid: Grid) -> list[Window]:
    """The stretches of a long line, the strips of a large area, or else one window."""
    rows, cells = np.arange(len(scheme)), np.arange(math.prod(grid.shape))
    near = (scheme.abmn >= 0) & scheme.in_spread[scheme.abmn]
    whole = [Window(rows, rows, grid, cells, np.ones(len(cells)))]
    if not near.any(axis=1).all():
        return whole
    plan = scheme.line_coordinates if grid.dim == 2 else grid.flatten(scheme.electrodes)
    places = np.where(near[..., None], plan[scheme.abmn, : grid.dim - 1], np.nan)
    firsts, lasts = np.nanmin(places, axis=1).T, np.nanmax(places, axis=1).T
    if grid.dim == 2:
        (first,), (last,) = firsts, lasts
        margin = max((last - first).max(), _MARGIN * scheme.spacing)
        count = round((last.max() - first.min()) / max(_MIDDLE * scheme.spacing, 2 * margin))
        return _stretches(grid, 0, first, last, count, margin) if count > 2 else whole
    # Beside its electrodes a reading feels the ground about as far as it does below them.
    best, depth = whole, -grid.edges[2][0]
    for axis, (first, last) in enumerate(zip(firsts, lasts, strict=True)):
        margin = max((last - first).max(), depth)
        for count in range(2, int(np.ptp(grid.edges[axis]) / margin) + 1):
            if _most_readings(best) <= _STRIP_READINGS:
                break
            strips = _stretches(grid, axis, first, last, count, margin)
            if _most_readings(strips) < min(_most_readings(best), _WORTH_CUTTING * len(scheme)):
                best = strips
    return best


def _most_readings(windows: Sequence[Window]) -> int:
    return max(len(window.rows) for window in windows)


def _stretches(
    grid: Grid, axis: int, first: FloatArray, last: FloatArray, count: int, margin: float
) -> list[Window]:
    """``first`` and ``last`` are the ends of each reading along the axis that is cut."""
    middles, edges, windows = (first + last) / 2, grid.edges[axis], []
    seams = np.r_[-np.inf, np.linspace(first.min(), last.max(), count + 1)[1:-1], np.inf]
    # Across a gap in the line, a part without readings of its own joins the next.
    occupied = np.flatnonzero(np.histogram(middles, seams)[0])
    seams = np.r_[-np.inf, seams[occupied[1:]], np.inf]
    for start, stop in pairwise(seams):
        rows = np.flatnonzero((first >= start - margin) & (last <= stop + margin))
        owned = np.flatnonzero((middles[rows] >= start) & (middles[rows] < stop))
        low, high = np.searchsorted(edges, [start - 1.2 * margin, stop + 1.2 * margin])
        cut = (edges[low : high + 1] if n == axis else e for n, e in enumerate(grid.edges))
        part = replace(grid, edges=tuple(cut))
        x = lattice([(e[1:] + e[:-1]) / 2 for e in part.edges])[:, axis]
        shares = np.clip(0.5 + 2 * np.minimum(x - start, stop - x) / margin, 0.0, 1.0)
        windows.append(Window(rows, owned, part, part.groups(grid), shares))
    return windows


def readings_of(
    scheme: Scheme, grid: Grid, values: Mapping[str, FloatArray]
) -> dict[str, FloatArray]:
    """The apparent values that models of resistivity, and perhaps of polarisation, give."""
    found = {quantity: np.empty(len(scheme)) for quantity in values}
    for window in windows_of(scheme, grid):
        rows = window.rows[window.owned]
        forward = GridForward(scheme.subset(rows), window.grid)
        resistivity = values["resistivity"][window.cells]
        found["resistivity"][rows] = apparent(forward.scheme, forward.accurate(resistivity))
        for quantity in values.keys() - {"resistivity"}:
            quick = forward.solve(resistivity)[0]
            model = values[quantity][window.cells]
            found[quantity][rows] = forward.polarisation(quantity, resistivity, quick, model)
    return found


def joined(
    parts: Sequence[Mapping[str, Image]],
    windows: Sequence[Window],
    scheme: Scheme,
    grid: Grid,
    references: Mapping[str, Reference],
    is_robust: bool,
) -> dict[str, Image]:
    """The whole line's images, with the readings and the misfit of the blended models."""
    images = {}
    for quantity, reference in references.items():
        found = [
            (w, part[quantity]) for w, part in zip(windows, parts, strict=True) if quantity in part
        ]
        images[quantity] = _blended(found, len(scheme), grid, reference)
    values = {quantity: np.nan_to_num(image.values) for quantity, image in images.items()}
    for quantity, predicted in readings_of(scheme, grid, values).items():
        image = replace(images[quantity], predicted=predicted)
        image.chi2_history[-1] = mean_square(
            (image.residuals / image.errors)[image.used], is_robust
        )
        images[quantity] = image
    return images


def _blended(
    found: Sequence[tuple[Window, Image]], n_data: int, grid: Grid, reference: Reference
) -> Image:
    """Cells that no window images, for want of IP data there, are NaN."""
    images, columns = [image for _, image in found], dict[str, Any]()
    total = np.zeros(grid.mesh.n_cells)
    for window, _ in found:
        total[window.cells] += window.shares
    for name in ("values", "coverage", "resolution", "prior_share"):
        blend = np.zeros_like(total)
        for window, image in found:
            own = np.log(np.abs(image.values)) if name == "values" else getattr(image, name)
            blend[window.cells] += window.shares * own
        columns[name] = blend / np.where(total > 0, total, np.nan if name == "values" else 1.0)
    columns["values"] = np.sign(images[0].values[0]) * np.exp(columns["values"])
    for name in ("observed", "errors", "stated_errors", "used"):
        columns[name] = np.full(n_data, False if name == "used" else np.nan)
        for window, image in found:
            columns[name][window.rows[window.owned]] = getattr(image, name)[window.owned]
    longest = max(len(image.chi2_history) for image in images)
    histories = [np.pad(i.chi2_history, (0, longest - len(i.chi2_history)), "edge") for i in images]
    return replace(
        images[0],
        chi2_history=np.mean(histories, axis=0),
        converged=all(image.converged for image in images),
        smoothing_weight=float(np.median([image.smoothing_weight for image in images])),
        contradicted=tuple(dict.fromkeys(name for i in images for name in i.contradicted)),
        reference=_with_reaches(reference, found),
        _grid=grid,
        **columns,
    )


def _with_reaches(reference: Reference, found: Sequence[tuple[Window, Image]]) -> Reference:
    """Each hole has the reach that the window in which it stands has fitted."""
    for piece in pieces_of(reference):
        if piece.claim.reach:
            _, image = max(found, key=lambda f: f[0].shares @ piece.claim.confidence[f[0].cells])
            reach = image.reference.reach.get(piece.name, piece.claim.reach)
            reference = revised(reference, piece, piece.claim.reaching(reach))
    return reference
