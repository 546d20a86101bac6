"""The cells of a model under a scheme: layers that follow the ground."""

import math
from itertools import pairwise

import numpy as np
from scipy.spatial import KDTree

from .. import _checks
from .._checks import FloatArray
from .._errors import InputError, argument
from ..meshes import Grid, Line, Surface, widening
from ._arrays import pseudo_locations
from ._scheme import Scheme, ground_of, line_of

#: Up to this many cells are half a spacing wide, and otherwise a whole one. It is
#: about what two cores invert in a minute.
_COMFORTABLE = 20_000
#: How much thicker each layer is than the last, since resolution falls with depth.
_THICKENING = {2: 1.06, 3: 1.25}
#: A grid of more cells than this has layers that thicken by the second figures. That is still
#: finer than the data resolve, and saves nearly half of the work on a line of 120 electrodes.
_FINE, _FAST_THICKENING = {2: 6000, 3: _COMFORTABLE}, {2: 1.15, 3: 1.35}
#: In 3D, cells widen by this factor away from the electrodes: in the margins, and between rows that
#: are over so many spacings apart. Like the layers, they stay narrower than what the data resolve.
_WIDENING, _FAR_APART = 1.4, 3.0
#: The model reaches this many times the deepest reading's median depth of investigation. For a
#: Wenner array, four fifths of the signal come from above that (Edwards 1977).
_DEPTH = 2.0
#: So many cells' mesh and its tables take about a gigabyte.
MAX_CELLS = 1_000_000


def grid_under(scheme: Scheme, cell_size: float | None, depth: float | None) -> Grid:
    """Cells under the electrodes and a margin round them: 2D for a line, and otherwise 3D."""
    cell_size = _checks.optional_positive("cell_size", cell_size)
    depth = _checks.optional_positive("depth", depth)
    spread, spacing = scheme.in_spread, scheme.spacing
    if scheme.is_line:
        dim, line, ground = 2, line_of(scheme), ground_of(scheme)
        plan = scheme.line_coordinates[spread, :1]
    else:
        dim, line = 3, along_rows(scheme.electrodes[spread, :2])
        plan = line.coordinates(scheme.electrodes[spread, :2])
        ground = Surface(np.column_stack([plan, (scheme.electrodes[:, 2] + scheme.depths)[spread]]))
    spans = np.ptp(plan, axis=0)
    if depth is None:
        seen = _DEPTH * pseudo_locations(scheme)[:, 1].max()
        depth = max(min(seen, math.hypot(*spans)), 2 * spacing) + scheme.depths[spread].max()
    for size in [cell_size] if cell_size else [spacing / 2, spacing]:
        if (spans.max() + 4 * spacing) / size > MAX_CELLS:
            raise _too_many(size)
        edges = [_columns(x, size, spacing, depth, dim) for x in plan.T]
        n_columns = math.prod(len(axis) - 1 for axis in edges)
        # However wide the cells of an area are, the shortest readings feel a thin crust.
        top = size / 2 if dim == 2 else np.clip(spacing / 4, size / 6, size / 2)
        heights = -widening(top, _THICKENING[dim], depth)[::-1]
        if n_columns * len(heights) > _FINE[dim]:
            heights = -widening(top, _FAST_THICKENING[dim], depth)[::-1]
        if n_columns * len(heights) <= _COMFORTABLE:
            break
    if n_columns * len(heights) > MAX_CELLS:
        raise _too_many(size)
    return Grid((*edges, np.r_[heights, 0.0]), ground, line)


def _too_many(size: float) -> InputError:
    return InputError(
        f"cells of {size:g} m would be past the limit of {MAX_CELLS:,}: give a larger "
        f"{argument('cell_size')}, or split the survey"
    )


def _columns(x: FloatArray, size: float, spacing: float, depth: float, dim: int) -> FloatArray:
    """The edges along one horizontal axis, on which the electrodes stand at ``x``."""
    margin = max(2 * spacing, (depth - np.ptp(x)) / 2)
    if dim == 2:
        return through(x, size, margin)
    places = np.unique(x)
    gaps = np.flatnonzero(np.diff(places) > _FAR_APART * max(spacing, size))
    rows = [through(row, size, size)[1:-1] for row in np.split(places, gaps + 1)]
    outer = widening(size, _WIDENING, max(margin, depth / 4))
    edges = [rows[0][0] - outer[::-1], rows[0]]
    for before, row in pairwise(rows):
        half = (row[0] - before[-1]) / 2
        steps = widening(size, _WIDENING, half)
        steps *= half / steps[-1]
        edges += [before[-1] + steps, row[0] - steps[-2::-1], row]
    return np.concatenate([*edges, rows[-1][-1] + outer])


def along_rows(plan: FloatArray) -> Line:
    """The bearing, within 45 degrees of x, that lines up with the rows of electrodes."""
    plan = np.unique(plan, axis=0)
    steps = plan[KDTree(plan).query(plan, k=2)[1][:, 1]] - plan
    angle = round(float(np.angle(np.exp(4j * np.arctan2(*steps.T[::-1])).sum())) / 4, 9)
    return Line(tuple(plan[0]), (np.cos(angle), np.sin(angle)))


def through(x: FloatArray, size: float, margin: float) -> FloatArray:
    """Edges about ``size`` apart that pass through the electrodes where they can, and beyond."""
    knots = [x.min()]
    for value in np.unique(x):
        if value - knots[-1] > 0.7 * size:
            knots.append(value)
    if len(knots) > 1:
        knots[-1] = x.max()
    counts = np.maximum(np.round(np.diff(knots) / size), 1).astype(int)
    inner = np.interp(np.arange(counts.sum() + 1), np.r_[0, np.cumsum(counts)], knots)
    outer = widening(size, 1.0 if margin <= 4 * size else 1.2, margin)
    return np.r_[inner[0] - outer[::-1], inner, inner[-1] + outer]
