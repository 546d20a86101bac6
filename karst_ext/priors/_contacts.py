"""A grid whose cells end at the horizons and outlines that a prior knows."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from .._checks import BoolArray, FloatArray
from .._errors import InputError
from ..meshes import Grid, lattice
from ._cells import Places
from ._claims import lies_beyond
from ._evidence import Body, Horizon
from ._prior import Prior

#: Whether points in a grid's survey coordinates are under a horizon, or in a body.
Contains = Callable[[FloatArray], BoolArray]

#: Each layer is searched at so many heights, and a contact is then found to 2^-24 of that step.
_SAMPLES, _BISECTIONS = 8, 24
#: A body's wall gets an edge of its own unless one lies within this share of a cell.
_NEAR = 0.1


def following(grid: Grid, prior: Prior) -> Grid:
    """The grid with edges on the prior's horizons, and on its bodies' roofs, floors and walls."""
    tests = []
    for piece in prior.evidence if prior.sharp_boundaries else ():
        if isinstance(piece, Horizon | Body):
            contains = partial(_contains, piece, grid)
            with suppress(InputError):  # Laying the piece on the cells will say what is wrong.
                grid = _with_walls(grid, contains)
                tests.append(contains)
    contacts = [heights for contains in tests for heights in _roof_and_floor(grid, contains)]
    contacts = [heights for heights in contacts if not np.isnan(heights).all()]
    return grid.through(contacts) if contacts else grid


def _contains(piece: Horizon | Body, grid: Grid, flat: FloatArray) -> BoolArray:
    width = np.median(np.diff(grid.edges[0]))
    return lies_beyond(piece, Places(grid.unflatten(flat), -flat[:, -1], width, grid.line))


def _scan(grid: Grid, contains: Contains) -> tuple[FloatArray, BoolArray]:
    """``(n_columns, n_samples, dim)`` points up each column of nodes, and which are inside."""
    levels = grid.edges[-1]
    steps = (np.arange(_SAMPLES * (len(levels) - 1)) + 0.5) / _SAMPLES
    heights = np.interp(steps, np.arange(len(levels)), levels)
    points = lattice([*grid.edges[:-1], heights]).reshape(len(heights), -1, grid.dim).swapaxes(0, 1)
    return points, contains(points.reshape(-1, grid.dim)).reshape(points.shape[:2])


def _roof_and_floor(grid: Grid, contains: Contains) -> FloatArray:
    """Their heights in each column; NaN where there is none within the grid."""
    points, inside = _scan(grid, contains)
    last, found = inside.shape[1] - 1, np.full((2, len(points)), np.nan)
    ends = last - inside[:, ::-1].argmax(axis=1), inside.argmax(axis=1)
    for heights, end, outward, limit in zip(found, ends, (1, -1), (last, 0), strict=True):
        columns = np.flatnonzero(inside.any(axis=1) & (end != limit))
        if len(columns):
            inner, outer = (points[columns, end[columns] + step] for step in (0, outward))
            heights[columns] = _bisect(contains, inner, outer)[:, -1]
    return found


def _with_walls(grid: Grid, contains: Contains) -> Grid:
    """With an edge at each of a body's horizontal extremes."""
    points, inside = _scan(grid, contains)
    points, edges = points[inside], list(grid.edges)
    for axis in range(grid.dim - 1) if len(points) else ():
        for outward in (-1, 1):
            farthest = outward * points[:, axis]
            inner = points[farthest == farthest.max()]
            beyond = np.searchsorted(edges[axis], inner[0, axis]) + outward
            if not 0 <= beyond < len(edges[axis]):
                continue
            outer = inner.copy()
            outer[:, axis] = edges[axis][beyond]
            wall = outward * (outward * _bisect(contains, inner, outer)[:, axis]).max()
            if _NEAR < (wall - inner[0, axis]) / (outer - inner)[0, axis] < 1 - _NEAR:
                edges[axis] = np.sort(np.append(edges[axis], wall))
    return replace(grid, edges=tuple(edges))


def _bisect(contains: Contains, inner: FloatArray, outer: FloatArray) -> FloatArray:
    """Points just inside the contact that lies between each inner and outer point."""
    for _ in range(_BISECTIONS):
        middle = (inner + outer) / 2
        inside = contains(middle)[:, None]
        inner, outer = np.where(inside, middle, inner), np.where(inside, outer, middle)
    return inner
