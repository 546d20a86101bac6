"""Boxes under a `Grid`: a model's own, or one that is built for a scheme and its ground.

The boxes are cut in the grid's survey coordinates, and then bent to follow its surface.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..._checks import BoolArray, FloatArray
from ...geology import Ground, crossed, extent, mean_shapes, normals, planes
from ...meshes import ROUND_THE_CELL, Grid, Line, Mesh, Surface, lattice, widening
from .._grid import along_rows, through
from .._positions import positions
from .._scheme import Scheme
from .boxes import Bricks, box_elements, cut, numbered, within
from .elements import Domain
from .grading import Grading

#: Padding, in lengths of the grid. Conductive cover carries current about its thickness times the
#: contrast sideways, and this keeps pole-pole readings within 0.2% at 1:100.
_PADDING = 100.0
#: As far as `Scheme.is_line` lets electrodes stray. A line's surface is level across it.
_STRAIGHT = 0.05
#: A model's cells merge into elements up to this share of their distance from electrodes.
#: Over a random model that varied twofold within a few cells, 0.3 moved readings by up to 0.5%, and
#: 0.5 by 2.3%.
_MERGING = 0.3
#: A box that a contact crosses is this share of the size that is allowed elsewhere, though it need
#: not be smaller than those at the electrodes. On a body's wall it is also within the second share
#: of the body's size, times the elements' growth. benchmarks/volume_accuracy.py has the errors.
_AT_CONTACTS, _ON_BODIES = 0.25, 0.09
#: Those of the unit cube, in VTK's order.
_CORNERS = lattice([np.arange(2.0)] * 3)[ROUND_THE_CELL]


def under_model(model: Grid, grading: Grading) -> Domain:
    """For a model that goes on unchanged beyond its sides and bottom."""
    grading = _flattened(grading, model)
    grid = _padded(model, grading)
    grading = _between_nodes(grading, grid)
    low, high = np.transpose([edges[[0, -1]] for edges in model.edges])

    def merges_too_much(lower: FloatArray, upper: FloatArray) -> BoolArray:
        (distances, allowed), sizes = grading.around(lower, upper), upper - lower
        inside = ((upper > low) & (lower < high)).all(axis=1)
        is_wide = sizes[:, :2].max(axis=1) > _MERGING * distances
        return (sizes.max(axis=1) > allowed) | (inside & is_wide)

    boxes = Bricks.merging(grid.edges, merges_too_much, grading.order)
    boxes = boxes.halved(grading.too_large, grading.order)
    endless = tuple(np.r_[-np.inf, edges[1:-1], np.inf] for edges in model.edges)
    lower, upper, owners = cut(boxes.lower, boxes.upper, endless)
    shares = ((upper - lower) / (boxes.upper - boxes.lower)[owners]).prod(axis=1)
    places = owners, model.nearest((lower + upper) / 2)
    shape = len(boxes.levels), model.mesh.n_cells
    return _draped(grid, boxes, grading, model.mesh, sparse.csr_array((shares, places), shape))


def following(core: Grid, grading: Grading, ground: Ground | None) -> Domain:
    """With boxes that are the cells, and are small where the ground's contacts cross them."""
    grading, smallest = _flattened(grading, core), np.median(grading.finest)
    grid = _padded(core, grading)
    grid = grid if ground is None else _with_walls(grid, ground)
    grading = _between_nodes(grading, grid)
    shapes = [] if ground is None else mean_shapes(ground)
    extents = [np.sort(np.ptp(extent(shape, np.eye(3)), axis=0)) for shape in shapes]
    on_walls = [_ON_BODIES * grading.growth * np.sqrt(sizes[1:].prod()) for sizes in extents]

    def too_large(lower: FloatArray, upper: FloatArray) -> BoolArray:
        allowed, sizes = grading.around(lower, upper)[1], (upper - lower).max(axis=1)
        large, at_contacts = sizes > allowed, np.maximum(_AT_CONTACTS * allowed, smallest)
        if shapes:  # Just within the corners, so that a wall on a box's side does not count.
            corners = within(lower, upper, 1e-6 + (1 - 2e-6) * _CORNERS)
            corners = grid.unflatten(corners.reshape(-1, 3)).reshape(corners.shape)
        for shape, on_wall in zip(shapes, on_walls, strict=True):
            doubtful = ~large & (sizes > np.minimum(at_contacts, on_wall))
            large[doubtful] = crossed(shape, corners[doubtful])
        return large

    boxes = Bricks.merging(grid.edges, too_large, grading.order).halved(too_large, grading.order)
    cells, nodes = numbered(within(boxes.lower, boxes.upper, _CORNERS), 0.0)
    mesh = Mesh(grid.unflatten(nodes), cells)
    across = None
    if ground is not None and ground.units:
        across = normals(ground, mesh)
        across[:, :2] = replace(grid.line, origin=(0.0, 0.0)).coordinates(across[:, :2])
    return _draped(grid, boxes, grading, mesh, sparse.eye_array(mesh.n_cells, format="csr"), across)


def bare_grid(scheme: Scheme, ground: Ground | None) -> Grid:
    """A grid without cells, along the electrodes' rows, under the ground's surface or theirs."""
    spread, depths = positions(scheme, 3)[scheme.in_spread], scheme.depths[scheme.in_spread]
    line = along_rows(spread[:, :2]) if np.ptp(spread[:, :2], axis=0).any() else Line()
    line = Line() if line.direction == (1.0, 0.0) else line
    given = scheme.surface if ground is None or ground.topography is None else ground.topography
    if given is not None and np.ndim(given) == 0:
        return Grid((), Surface(given), line)
    is_mapped = np.asarray(given).shape[1:] == (3,)
    points = np.array(given) if is_mapped else spread + np.outer(depths, [0, 0, 1])
    points = np.column_stack([line.coordinates(points[:, :2]), points[:, 2]])
    return Grid((), Surface(points, _STRAIGHT if scheme.is_line and not is_mapped else 1e-9), line)


def round_electrodes(grid: Grid, grading: Grading, spacing: float) -> Grid:
    """With cells a spacing wide instead of its own, and the rows of electrodes on their edges."""
    plan = grid.line.coordinates(grading.points[grading.in_spread, :2])
    depths = grid.ground(plan) - grading.points[grading.in_spread, 2]
    heights = np.r_[-widening(spacing, 1.0, depths.max() + spacing)[::-1], 0.0]
    return Grid((*(through(x, spacing, spacing) for x in plan.T), heights), grid.ground, grid.line)


def _draped(
    grid: Grid,
    boxes: Bricks,
    grading: Grading,
    mesh: Mesh,
    shares: sparse.csr_array,
    across: FloatArray | None = None,
) -> Domain:
    is_bent = grid.warp or not grid.ground.is_level
    elements = box_elements(
        boxes, grading, (lambda flat: grid.unflatten(flat)[:, 2]) if is_bent else None, across
    )
    under_top = replace(grid, ground=Surface(0.0)).unflatten(grading.points)
    return Domain(mesh, elements, shares, under_top if grid.ground.is_level else None)


def _flattened(grading: Grading, grid: Grid) -> Grading:
    """In survey coordinates, with each electrode that is not buried on the grid's surface."""
    points = grid.flatten(grading.points)
    points[:, 2] = np.where(grading.is_buried, np.minimum(points[:, 2], 0.0), 0.0)
    return replace(grading, points=points)


def _padded(grid: Grid, grading: Grading) -> Grid:
    """With cells that grow as fast as elements may, far beyond the grid and all electrodes."""
    length = _PADDING * max(np.ptp(edges) for edges in grid.edges)

    def outward(edges: FloatArray, x: FloatArray) -> FloatArray:
        nearest = x[x <= edges[-1]].max(initial=edges[0])
        added, end = [edges[-1]], edges[-1] + max(length, 4 * (x.max() - edges[-1]))
        while added[-1] < end:
            step = grading.finest.min() + grading.grown(added[-1] - nearest)
            added.append(added[-1] + 0.95 * step)
        return np.array(added[1:])

    padded = [
        np.r_[-outward(-edges[::-1], -x)[::-1], edges, outward(edges, x) if axis < 2 else []]
        for axis, (edges, x) in enumerate(zip(grid.edges, grading.points.T, strict=True))
    ]
    return replace(grid, edges=tuple(padded))


def _with_walls(grid: Grid, ground: Ground) -> Grid:
    """With an edge on each wall of the ground that is square to the grid."""
    walls = planes(ground)
    is_square = [grid.line == Line()] * 2 + [grid.ground.is_level]
    walls[2] = walls[2] - grid.unflatten(np.zeros((1, 3)))[0, 2]
    edges = list(grid.edges)
    for axis in np.flatnonzero(is_square):
        for wall in np.unique(walls[axis]):
            after = np.searchsorted(edges[axis], wall)
            if 0 < after < len(edges[axis]):
                gaps = np.abs(edges[axis][after - 1 : after + 1] - wall)
                if gaps.min() > 1e-3 * gaps.sum():
                    edges[axis] = np.insert(edges[axis], after, wall)
    return replace(grid, edges=tuple(edges))


def _between_nodes(grading: Grading, grid: Grid) -> Grading:
    cells = np.unravel_index(grid.nearest(grading.points), grid.shape, order="F")
    ends = [edges[[cell, cell + 1]] for edges, cell in zip(grid.edges, cells, strict=True)]
    lower, upper = np.stack(ends, axis=2)
    return grading.between_nodes(lower, upper)
