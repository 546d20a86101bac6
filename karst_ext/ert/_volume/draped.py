"""Boxes under a `Grid`: a model's own, or one that is built for a scheme and its ground."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ..._checks import BoolArray, FloatArray
from ...geology import Ground, crossed, planes
from ...meshes import ROUND_THE_CELL, Grid, Line, Mesh, Surface, widening
from .._grid import along_rows, through
from .._positions import positions
from .._scheme import Scheme
from .boxes import CORNERS, Bricks, box_elements, cut, numbered
from .elements import Grading, VolumeElements

#: Padding, in lengths of the grid. Conductive cover carries current about this far sideways.
_PADDING = 100.0
#: Electrodes within this share of their length from a line give a surface that is level across it.
_STRAIGHT = 0.05
#: A model's cells merge into elements up to this share of their distance from the electrodes.
_MERGING = 0.3
#: A box that a contact crosses is this share of the size that is allowed elsewhere.
_AT_CONTACTS = 0.2


@dataclass(frozen=True, eq=False)
class DrapedBoxes:
    """Boxes in the survey coordinates of a padded grid."""

    grid: Grid
    boxes: Bricks
    grading: Grading
    #: The grid whose cells have the values, if those are not the boxes themselves.
    model: Grid | None

    @classmethod
    def under(cls, model: Grid, grading: Grading) -> "DrapedBoxes":
        """For a model that goes on unchanged beyond its sides and bottom."""
        grid = _padded(model, grading)
        low, high = np.transpose([edges[[0, -1]] for edges in model.edges])

        def too_large(lower: FloatArray, upper: FloatArray) -> BoolArray:
            return (upper - lower).max(axis=1) > grading.around(lower, upper)[1]

        def merges_too_much(lower: FloatArray, upper: FloatArray) -> BoolArray:
            distances, allowed = grading.around(lower, upper)
            inside = ((upper > low) & (lower < high)).all(axis=1)
            widths = (upper - lower)[:, :2].max(axis=1)
            return ((upper - lower).max(axis=1) > allowed) | inside & (
                widths > _MERGING * distances
            )

        boxes = Bricks.merging(grid.edges, merges_too_much).halved(too_large)
        return cls(grid, boxes, grading, model)

    @classmethod
    def following(cls, core: Grid, grading: Grading, ground: Ground | None) -> "DrapedBoxes":
        """With boxes that are the cells, and are small where the ground's contacts cross them."""
        grid = _padded(core, grading)
        grid = grid if ground is None else _with_walls(grid, ground)

        def too_large(lower: FloatArray, upper: FloatArray) -> BoolArray:
            allowed, sizes = grading.around(lower, upper)[1], (upper - lower).max(axis=1)
            large = sizes > allowed
            doubtful = np.flatnonzero(
                ~large & (sizes > np.maximum(_AT_CONTACTS * allowed, grading.finest.min()))
            )
            if ground is not None and len(doubtful):
                corners = lower[doubtful, None] + (upper - lower)[doubtful, None] * CORNERS
                corners = grid.unflatten(corners.reshape(-1, 3)).reshape(corners.shape)
                slack = 1e-6 * sizes[doubtful, None]
                large[doubtful] = crossed(
                    ground, corners.min(axis=1) + slack, corners.max(axis=1) - slack
                )
            return large

        return cls(grid, Bricks.merging(grid.edges, too_large).halved(too_large), grading, None)

    @property
    def mesh(self) -> Mesh:
        """The cells that have values."""
        return self._own_mesh if self.model is None else self.model.mesh

    @property
    def is_level(self) -> bool:
        return self.grid.ground.is_level

    @property
    def under_top(self) -> FloatArray:
        """The electrodes' places, with z counted from the surface."""
        return self.levelled().grid.unflatten(self.grading.points)

    def levelled(self) -> "DrapedBoxes":
        """The same boxes under level ground."""
        return replace(self, grid=replace(self.grid, ground=Surface(0.0)))

    def elements(self, order: int) -> VolumeElements:
        """Each has the mean slope of its box."""
        corners = self._own_mesh.nodes[self._own_mesh.cells]
        edges = (2 * CORNERS[ROUND_THE_CELL].T - 1) @ (corners - corners[:, :1]) / 4
        return box_elements(self.boxes, edges, self._shares(), self.grading, order)

    @cached_property
    def _own_mesh(self) -> Mesh:
        cells, nodes = numbered(self.boxes.points(CORNERS[ROUND_THE_CELL]), 0.0)
        return Mesh(self.grid.unflatten(nodes), cells)

    def _shares(self) -> sparse.csr_array:
        boxes = self.boxes
        if self.model is None:
            return sparse.eye_array(len(boxes.levels), format="csr")
        inner = [np.r_[-np.inf, edges[1:-1], np.inf] for edges in self.model.edges]
        lower, upper, owners = cut(boxes.lower, boxes.upper, tuple(inner))
        shares = ((upper - lower) / (boxes.upper - boxes.lower)[owners]).prod(axis=1)
        places = owners, self.model.nearest((lower + upper) / 2)
        return sparse.csr_array((shares, places), (len(boxes.levels), np.prod(self.model.shape)))


def core_grid(scheme: Scheme, ground: Ground | None) -> Grid:
    """A grid round the electrodes, with their rows on its edges."""
    spread, depths = positions(scheme, 3)[scheme.in_spread], scheme.depths[scheme.in_spread]
    line = along_rows(spread[:, :2]) if np.ptp(spread[:, :2], axis=0).any() else Line()
    line = Line() if line.direction == (1.0, 0.0) else line
    plan = line.coordinates(spread[:, :2])
    if ground is None or ground.topography is None:
        surface = Surface(np.column_stack([plan, spread[:, 2] + depths]), _STRAIGHT)
    elif np.ndim(ground.topography):
        given = np.array(ground.topography)
        surface = Surface(np.column_stack([line.coordinates(given[:, :2]), given[:, 2]]))
    else:
        surface = Surface(ground.topography)
    edges = [through(x, scheme.spacing, scheme.spacing) for x in plan.T]
    heights = -widening(scheme.spacing, 1.0, depths.max() + scheme.spacing)[::-1]
    return Grid((*edges, np.r_[heights, 0.0]), surface, line)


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
