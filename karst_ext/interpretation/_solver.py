"""The grid under a survey, and the readings that its cells give."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .. import ert
from .._checks import Array, IntArray
from ..meshes import Grid, Mesh, widening
from ._cells import CellBoxes, Extent

#: Under a line and under an area: the width of the cells and the first layer's thickness in
#: spacings, and the layers' growth above and below `_UPPER`. A line's suit even patchy soil.
_GRIDS = (0.5, 1 / 8, 1.12, 1.22), (1.0, 1 / 6, 1.15, 1.3)
#: The depth in spacings at which resolution has fallen to about a spacing.
_UPPER = 4.0
#: A section's padding in survey lengths, and its cells' growth.
_PADDING = 2.5, 2.8


class SurveySolver:
    """A quick solver for the iterations, and an accurate one that measures its error.

    That error changes little with the model, so it is found now and then and added to the quick
    solver's readings: a defect correction.
    """

    def __init__(self, scheme: ert.Scheme) -> None:
        spacing = scheme.spacing
        width, first, *growth = _GRIDS[not scheme.is_line]
        core = ert.grid_under(scheme, width * spacing, None)
        *plan, depth = *core.edges[:-1], -core.edges[-1][0]
        upper = widening(first * spacing, growth[0], min(_UPPER * spacing, depth))
        lower = widening(growth[1] * (upper[-1] - upper[-2]), growth[1], depth - upper[-1])
        layers = -np.concatenate([[0.0], upper, upper[-1] + lower])[::-1]
        #: The ground that the readings see, and the same with its padding.
        self.core = replace(core, edges=(*plan, layers))
        if scheme.is_line:
            flat = core.flatten(scheme.line_coordinates[:, ::2])
            self.grid = self.core.padded(flat, *_PADDING)
        else:  # The 3D solver carries the outermost cells outward, so one more keeps bodies in.
            flat = core.flatten(scheme.electrodes)
            self.grid = self.core.padded(flat[scheme.in_spread], 0.0, 2.0)
        low, high = np.transpose([edges[[0, -1]] for edges in plan])
        self.extent = Extent(low, high, depth, spacing, flat[scheme.in_spread, :-1])
        self.cells = CellBoxes.of_grid(self.grid)
        mesh, self._owners = solver_mesh(self.grid)
        self._quick = ert.RoughSolver(scheme, mesh, order=1)
        self._accurate = ert.Solver(scheme, mesh, order=2 if scheme.is_line else 1)

    def solve(self, log_resistivity: Array) -> tuple[Array, Callable[[], Array]]:
        """Resistances, and a function for their logarithms' ``(n_cells, n_data)`` derivatives."""
        solution = self._quick.solve(_bounded(log_resistivity)[self._owners])

        def sensitivities() -> Array:
            rows = solution.jacobian(self._owners, single=True).T
            rows *= (1 / solution.resistance).astype(rows.dtype)
            return rows

        return solution.resistance, sensitivities

    def resistance(self, log_resistivity: Array) -> Array:
        """By the accurate solver."""
        return self._accurate.resistance(_bounded(log_resistivity)[self._owners])


def solver_mesh(grid: Grid) -> tuple[Mesh | Grid, IntArray]:
    """What a solver is given, and the grid's cell for each of its own.

    In a section that is two triangles for each cell, which is half what the solver would make.
    """
    if grid.dim == 3:
        return grid, np.arange(len(grid.cells))
    mesh = Mesh(grid.nodes, grid.cells[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3))
    return mesh, np.arange(len(grid.cells)).repeat(2)


def _bounded(log_resistivity: Array) -> Array:
    """Resistivities that the solver can take, however wild a trial step is."""
    size = np.exp(np.clip(log_resistivity.real, -9.0, 20.0))
    if np.iscomplexobj(log_resistivity):
        return size * np.exp(1j * np.clip(log_resistivity.imag, -1.0, 1.0))
    return size
