"""The cells of a model under a scheme: layers that follow the ground."""

import math

import numpy as np
from scipy.spatial import KDTree

from .. import _checks
from .._checks import FloatArray
from .._errors import InputError, argument
from ..meshes import Grid, Line, Surface, widening
from ._arrays import pseudo_locations
from ._scheme import Scheme, ground_of, line_of

#: By dimension: up to this many cells are half a spacing wide, and otherwise a whole one. It is
#: about what two cores invert in a minute.
_COMFORTABLE = {2: 20_000, 3: 10_000}
#: How much thicker each layer is than the last, since resolution falls with depth.
_THICKENING = {2: 1.06, 3: 1.1}
#: A section of more cells than this has layers that thicken by the second figure. That is still
#: finer than the data resolve, and saves nearly half of the work on a line of 120 electrodes.
_FINE, _FAST_THICKENING = 6000, 1.15
#: The model reaches this many times the deepest reading's median depth of investigation. For a
#: Wenner array, four fifths of the signal come from above that (Edwards 1977).
_DEPTH = 2.0
MAX_CELLS = 100_000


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
        n_columns = math.prod(float(s + 4 * spacing) / size for s in spans)
        heights = -widening(size / 2, _THICKENING[dim], depth)[::-1]
        if dim == 2 and n_columns * len(heights) > _FINE:
            heights = -widening(size / 2, _FAST_THICKENING, depth)[::-1]
        n_cells = n_columns * len(heights)
        if n_cells <= _COMFORTABLE[dim]:
            break
    if n_cells > MAX_CELLS:
        raise InputError(
            f"cells of {size:g} m would number {n_cells:.3g}, and the limit is {MAX_CELLS:,}: "
            f"give a larger {argument('cell_size')}, or split the survey"
        )
    margins = np.maximum(2 * spacing, (depth - spans) / 2)
    edges = [through(x, size, margin) for x, margin in zip(plan.T, margins, strict=True)]
    return Grid((*edges, np.r_[heights, 0.0]), ground, line)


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
